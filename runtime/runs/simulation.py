"""One run: the solver's rows become compartments and outputs, summed as asked, with what deserves a warning."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...errors import Diagnostic, nearest, refuse, warn
from ..binder import Binder
from ..layers import Layers
from ..limits import LARGEST_ARRAY, LARGEST_DENSE_SYSTEM
from ..parallel import Progress
from ..problem import Problem
from ..program import HUGE, PLAIN, Array, Build, Column, Output, Program
from ..solvers.backends import is_native
from ..solvers.integrator import Tolerances
from ..solvers.solver import Solver
from ..timeline import ASK_FOR_LESS, Time
from .results import Run
from .trajectory import By, Trajectory, check_strata, strata_list, summed

WITH_RT = Build(outputs="with rt")


def run(
    binder: Binder,
    layers: Layers,
    until: Time | None = None,
    every: float = 1,
    backend: str | None = None,
    tolerances: tuple[float | None, float | None] = (None, None),
    by: By | None = None,
    only: By | None = None,
    rt: bool = False,
    progress: Progress | None = None,
) -> Run:
    """The run that a user asks for, whose warnings are given."""
    problem = binder.bind(layers, WITH_RT if rt else PLAIN)
    result = simulate(
        problem,
        problem.program.times(until, every),
        Tolerances.of(problem.program, problem.y0, *tolerances),
        None if by is None else strata_list(by),
        strata_list(only),
        progress,
        is_native(backend, problem.program, 1, binder.spent),
    )
    warn(result.warnings)
    return result


# In units of atol. Within the first a negative number may be the solver's error; above the second a number is certain.
NOISE, CERTAIN = 100, 1e4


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
    watch, solver = _Watch(problem, tolerances), Solver(problem, times, tolerances, native, is_whole)
    values: dict[str, Array] = {}
    done, previous = 0, None
    for block in solver:
        now = times[done : done + len(block)]
        if solver.integrator.is_doubtful:
            watch.look(now, block)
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
        (*problem.warnings, *solver.warnings, *watch.warnings(values)),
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
    problem: Problem, times: Array, states: Array, before: Array, copy: bool = True
) -> dict[str, Array]:
    """Each output as an array (time, *strata). `before` has the states that incidence counts from."""
    program = problem.program
    rt = None
    if program.uses_rt:
        from ..r0 import along_run

        rt = along_run(problem, times, states)
    with np.errstate(all="ignore"):
        outputs = program.module.outputs(times, states.T, problem.p, before.T, rt)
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


class _Watch:
    """Looks for signs that a run's numbers do not mean what they seem to."""

    def __init__(self, problem: Problem, tolerances: Tolerances) -> None:
        self.problem, self.atol = problem, tolerances.atol
        self.rtol = tolerances.rtol
        self.doubts: dict[tuple[str, str], Diagnostic] = {}
        self.highest: Array | float = 0.0
        self.faded: Array | bool = False

    def look(self, times: Array, block: Array) -> None:
        is_small = block.shape[1] <= LARGEST_DENSE_SYSTEM
        lowest = block.min()
        if lowest < -NOISE * self.atol:
            noise = NOISE * self.atol + 10 * self.rtol * np.maximum(self.highest, block.max(axis=0))
            self.report("W601", times, block < -noise)
        if not is_small:
            self.highest = max(float(self.highest), block.max())  # their error is controlled on average
            return
        # Below atol the solver loses track of a number; that matters if it then grows back.
        large = block > CERTAIN * self.atol
        faded = (
            (block < self.atol / 10)
            & (block != 0)
            & (np.logical_or.accumulate(large) | (self.highest > CERTAIN * self.atol))
        )
        if faded.any() or np.any(self.faded):
            faded = np.logical_or.accumulate(faded) | self.faded
            self.faded = faded[-1]
            self.report("W602", times, faded & large)
        self.highest = np.maximum(self.highest, block.max(axis=0))

    def report(self, code: str, times: Array, flagged: Array) -> None:
        program = self.problem.program
        for part in program.compartments if flagged.any() else ():
            if flagged[:, part.cells].any() and not (self.problem.y0[part.cells] < 0).any():
                row, cell = np.argwhere(flagged[:, part.cells])[0]
                name = program.cell_name(part.name, part.strata, np.unravel_index(cell, part.shape))
                message, hint = {
                    "W601": (f"{name} is negative at t = {times[row]:g}", "a flow out of it goes on when it is empty"),
                    "W602": (
                        f"{name} falls below atol = {self.atol:g} and has grown back by t = {times[row]:g}",
                        "the time of its return may be wrong: check it with a much smaller atol",
                    ),
                }[code]
                self.doubts.setdefault((code, part.name), Diagnostic(code, message, None, hint))

    def warnings(self, values: dict[str, Array]) -> tuple[Diagnostic, ...]:
        for output in self.problem.program.outputs:
            if output.name in values and not np.isfinite(values[output.name]).all():
                message = f"the output {output.name} is infinite or undefined at some times"
                self.doubts["W603", output.name] = Diagnostic("W603", message)
        return tuple(self.doubts.values())
