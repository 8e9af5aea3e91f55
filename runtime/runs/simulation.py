"""One run: the solver's rows become compartments and outputs, summed as asked, with what deserves a warning."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...errors import Diagnostic, nearest, refuse, warn
from ..binder import Binder
from ..layers import Layers
from ..limits import LARGEST_ARRAY
from ..parallel import Progress
from ..problem import Problem
from ..program import HUGE, PLAIN, Array, Build, Column, Output, Program
from ..solvers.backends import is_native
from ..solvers.solver import Solver, native_runs
from ..solvers.tolerances import Tolerances
from ..timeline import ASK_FOR_LESS, USUAL_SPACING, Duration, Time
from .results import Run
from .trajectory import By, Trajectory, check_strata, strata_list, summed

WITH_RT = Build(outputs="with rt")


def run(
    binder: Binder,
    layers: Layers,
    until: Time | None = None,
    every: Duration = USUAL_SPACING,
    backend: str | None = None,
    tolerances: tuple[float | None, float | None] = (None, None),
    by: By | None = None,
    only: By | None = None,
    rt: bool = False,
    progress: Progress | None = None,
) -> Run:
    """The run that a user asks for, whose warnings are given."""
    problem = binder.bind(layers, WITH_RT if rt else PLAIN)
    program = problem.program
    times, bounds = program.times(until, every), Tolerances.of(program, problem.y0, *tolerances)
    native = is_native(backend, program, 1, binder.spent)
    result = _at_once(problem, times, bounds) if native and by is only is None and program.is_uneventful else None
    if result is None:
        strata = None if by is None else strata_list(by)
        result = simulate(problem, times, bounds, strata, strata_list(only), progress, native)
    if result.warnings:
        warn(result.warnings)
    return result


def _at_once(problem: Problem, times: Array, tolerances: Tolerances) -> Run | None:
    program, warnings = problem.program, problem.warnings
    if 8 * len(times) * program.width > LARGEST_ARRAY or (states := native_runs()(problem, times, tolerances)) is None:
        return None
    values = {part.name: states[part.start] for part in program.compartments}
    if program.outputs:
        values |= evaluate_outputs(problem, times, states.T, np.concatenate([states.T[:1], states.T[:-1]]))
        warnings += tuple(_not_finite(program, values))
    return Run(Trajectory(program, times, program.columns, values), warnings, problem)


def simulate(
    problem: Problem,
    times: Array,
    tolerances: Tolerances,
    by: Sequence[str] | None = None,
    only: Sequence[str] | None = None,
    progress: Progress | None = None,
    native: bool = False,
) -> Run:
    program = problem.program
    columns = chosen_columns(program, by, only)
    is_whole = columns is program.columns
    check_size(
        len(times) * (program.width if is_whole else sum(math.prod(program.shape(c.strata)) for c in columns.values()))
    )
    solver = Solver(problem, times, tolerances, native)
    values: dict[str, Array] = {}
    done, previous = 0, None
    for block in solver.blocks(is_whole):
        now = times[done : done + len(block)]
        arrays = {part.name: part.of(block) for part in program.compartments}
        if program.outputs:
            before = np.concatenate([block[:1] if previous is None else previous, block[:-1]])
            arrays |= evaluate_outputs(problem, now, block, before)
            previous = block[-1:]
        if is_whole and len(block) == len(times):
            values = arrays
            break
        for name, column in columns.items():
            rows = arrays[name] if by is None else summed(arrays[name], column.origin, column.strata)
            if len(block) == len(times):
                values[name] = rows
            else:
                values.setdefault(name, np.empty((len(times), *rows.shape[1:])))[done : done + len(block)] = rows
        done += len(block)
        if progress:
            progress(done / len(times))
    return Run(
        Trajectory(program, times, columns, values),
        (*problem.warnings, *solver.warnings(columns), *_not_finite(program, values)),
        problem,
    )


def check_size(numbers: float) -> None:
    if 8 * numbers > LARGEST_ARRAY:
        raise refuse(
            "E504", f"the result would take {8e-9 * numbers:.1f} GB, more than the limit of 2 GB", hint=ASK_FOR_LESS
        )


def chosen_columns(program: Program, by: Sequence[str] | None, only: Sequence[str] | None) -> dict[str, Column]:
    columns = program.columns
    for name in only or ():
        if name not in columns:
            raise refuse("E501", f"there is no compartment or output '{name}'", hint=nearest(name, columns, "columns"))
    if only:
        capacities = [output.capacity for name in only if (output := columns[name].output) and output.capacity]
        columns = {name: columns[name] for name in [*only, *capacities]}
    if by is None or (not program.strata and not by):
        return columns
    check_strata(program, by)
    return {name: column.within(by) for name, column in columns.items()}


def evaluate_outputs(
    problem: Problem, times: Array, states: Array, before: Array, copy: bool = True, **columns: Array
) -> dict[str, Array]:
    """Each output as an array (time, *strata). `before` has the states that incidence counts from.

    `columns` are those of a fit's data that its formulas use, likewise as arrays (time, *strata).
    """
    program = problem.program
    rt = None
    if program.uses_rt:
        from ..thresholds.r0 import along_run

        rt = along_run(problem, times, states)
    with np.errstate(all="ignore"):
        outputs = program.module.outputs(times, states.T, problem.p, before.T, rt, **columns)
    is_ready = not (copy or program.guards_division or program.strata)
    if is_ready and all(getattr(value, "ndim", 0) for value in outputs.values()):
        return outputs
    return {output.name: _full(outputs[output.name], output, len(times), program) for output in program.outputs}


def _full(value: Array, output: Output, rows: int, program: Program) -> Array:
    full = np.empty((rows, *program.shape(output.strata)))
    full[...] = value
    if program.guards_division and np.abs(full).max() >= HUGE:
        full[np.abs(full) >= HUGE] *= np.inf
    return full


def _not_finite(program: Program, values: dict[str, Array]) -> list[Diagnostic]:
    return [
        Diagnostic("W603", f"the output {output.name} is infinite or undefined at some times")
        for output in program.outputs
        if output.name in values and not np.isfinite(values[output.name]).all()
    ]
