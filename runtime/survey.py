"""The numbers behind `epispec analyze`: equilibria, early growth, final size, and how R0 responds to parameters."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.optimize import brentq

from ..errors import EpispecError, InputError, failure, nearest, refuse
from .limits import LARGEST_DENSE_SYSTEM
from .problem import Binder, Problem
from .program import Build, Equilibrium, R0Value, Survey
from .r0 import basic_reproduction, cells_of, infection_of, reproduction_of
from .runs.simulation import simulate
from .solvers.integrator import Tolerances
from .solvers.steady_states import growth_at, resting_states


def survey(
    binder: Binder, build: Build, parameters: Mapping[str, Any] | None, solve: str | None, r0: float | None
) -> Survey:
    if (solve is None) != (r0 is None):
        raise refuse("E501", "--solve and --r0 go together", hint="as in --solve beta --r0 2.5")
    build, values = binder.resolve(build._replace(events=False), parameters)
    problem = binder.bind(build, values)
    found = Survey(build, {name: problem.value(name) for name in problem.program.inputs}, frozenset(values), ())
    try:
        reproduction = reproduction_of(binder, build, values)
    except InputError as error:
        if solve:
            raise
        equilibria, notes = _equilibria(problem, None)
        return replace(found, equilibria=equilibria, notes=(f"There is no R0: {error.diagnostics[0].message}.", *notes))
    problem = binder.bind(reproduction.build, values)
    equilibria, notes = _equilibria(problem, reproduction)
    persists = any(equilibrium.is_endemic for equilibrium in equilibria)
    return replace(
        found,
        equilibria=equilibria,
        reproduction=reproduction,
        growth_rate=_growth_rate(reproduction),
        final_size=None if persists else _final_size(binder.bind(build._replace(outputs="outbreak"), values)),
        susceptible=_at_start(problem),
        elasticities=_elasticities(problem, reproduction),
        solved=(solve, r0, _solved(binder, build, values, solve, r0)) if solve and r0 is not None else None,
        notes=notes,
    )


def _equilibria(problem: Problem, reproduction: R0Value | None) -> tuple[tuple[Equilibrium, ...], tuple[str, ...]]:
    program, start = problem.program, problem.y0
    if program.size > LARGEST_DENSE_SYSTEM:
        return (), (f"Equilibria are sought for at most {LARGEST_DENSE_SYSTEM} equations.",)
    infected = cells_of(program, infection_of(program).infected if reproduction else ())
    cells, states = resting_states(problem, start)
    if reproduction:  # without infection there is often a line of equilibria; the one that counts is that of R0
        states = [state for state in states if state[infected].max() > 1e-9 * state.max()]
        if reproduction.at == "equilibrium":
            states.insert(0, np.concatenate([np.ravel(part) for part in reproduction.state.values()]))
    parts = [
        part for part in program.compartments if np.isin(np.arange(part.cells.start, part.cells.stop), cells).any()
    ]
    return tuple(
        Equilibrium(
            {part.name: state[part.cells].reshape(part.shape)[()] for part in parts},
            bool(state[infected].any()),
            growth_at(problem, state),
        )
        for state in states
    ), ()


def _at_start(problem: Problem) -> dict[str, float]:
    start = problem.program.module.without_infection(problem.p)
    return {part.name: float(part.of(start).sum()) for part in problem.program.compartments}


def _growth_rate(reproduction: R0Value) -> float | None:
    """The leading eigenvalue of F - V."""
    change = reproduction.F - reproduction.V
    if isinstance(change, np.ndarray):
        return float(np.linalg.eigvals(change).real.max())
    from scipy.sparse.linalg import ArpackError, eigs

    with suppress(ArpackError):
        return float(
            eigs(change, k=1, which="LR", v0=np.ones(change.shape[0]), ncv=30, tol=1e-7, maxiter=300)[0][0].real
        )
    return None


def _final_size(problem: Problem) -> dict[str, float] | None:
    """How many of each susceptible compartment are infected before the outbreak ends, if it does."""
    tolerances = Tolerances(
        1e-9 if problem.program.size <= LARGEST_DENSE_SYSTEM else 1e-6,
        1e-3 * Tolerances.of(problem.program, problem.y0).atol,
    )
    end = problem.program.until or 365.0
    with suppress(EpispecError):
        for _ in range(5):
            run = simulate(problem, np.linspace(0, end, 201), tolerances, by=())
            now = run["now:infected"]
            if not now.max() > 0:
                return None
            if now[-1] < 1e-8 * now.max():
                return {output.name[5:]: float(run[output.name][-1]) for output in problem.program.outputs[1:]}
            end *= 4
    return None


def _elasticities(problem: Problem, reproduction: R0Value) -> dict[str, float]:
    """d log R0 / d log p for each parameter that no other gives; a table is scaled as a whole."""
    found = {}
    for name, entry in problem.program.inputs.items() if reproduction.value else ():
        if ":" not in name and (not entry.is_derived or name in reproduction.given):
            with suppress(EpispecError):
                scaled = [
                    basic_reproduction(problem.changed({name: problem.value(name) * k}), reproduction.at)
                    for k in (0.999, 1.001)
                ]
                found[name] = (scaled[1].value - scaled[0].value) / (0.002 * reproduction.value)
    return found


def _solved(binder: Binder, build: Build, values: Mapping[str, Any], name: str, wanted: float) -> float:
    """The value nearest to the spec's at which R0 is `wanted`."""
    problem = binder.bind(build, values)
    if name not in problem.program.settable:
        raise refuse(
            "E201", f"there is no parameter '{name}'", hint=nearest(name, problem.program.settable, "parameters")
        )
    if not 0 < wanted < math.inf:
        raise refuse("E501", "the R0 to solve for must be above 0")
    now = abs(float(np.mean(problem.value(name)))) if name in problem.program.inputs else 1.0

    def excess(value: float) -> float:
        with suppress(EpispecError):
            found = reproduction_of(binder, build, {**values, name: value})
            states[value] = found.at
            return found.value - wanted
        return math.nan

    known: dict[float, float] = {}
    states: dict[float, str] = {}
    for reach in range(41):
        tried = [(now or 0.01) * 1.5 ** (way * reach * (1 + reach / 20)) for way in (-1, 1)] + [0.0, 1.0] * (reach == 3)
        # R0 jumps where its state changes or it ends, and the answer may lie just short of there.
        tried += [(low + high) / 2 for low, high in pairwise(sorted(known)) if states.get(low) != states.get(high)][:4]
        known |= {value: excess(value) for value in tried if value not in known}
        for low, high in sorted(pairwise(sorted(known)), key=lambda pair: abs(pair[0] - now)):
            if known[low] * known[high] <= 0:
                value = float(brentq(excess, low, high, xtol=1e-300, rtol=1e-12))
                if abs(excess(value)) < 1e-6 * wanted:  # and not a jump across it
                    return value
    reached = [wanted + gap for gap in known.values() if math.isfinite(gap)] or [math.nan]
    raise failure(
        "E307",
        f"no value of {name} gives R0 = {wanted:g}",
        f"it takes R0 from {min(reached):.4g} to {max(reached):.4g}",
    )
