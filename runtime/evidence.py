"""The numbers that claims are judged by: R0, fits, and measures of a run."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from .problem import Binder, Problem, prepare
from .program import Array, Build, Program, R0Value
from .r0 import reproduction_of
from .runs.simulation import simulate
from .solvers.integrator import Tolerances
from .solvers.steady_states import growth_at
from .timeline import output_times

_RTOL = 1e-10  # a claim may be written to many digits


class Computations:
    """Implements `protocol.Evidence`."""

    def __init__(self, binder: Binder, base: Build) -> None:
        self.binder, self.base = binder, base
        self._fits: dict[str, tuple[Mapping[str, Any], float]] = {}

    def reproduction(self, build: Build, values: Mapping[str, Any]) -> R0Value:
        return reproduction_of(self.binder, build, values)

    def inputs(self, build: Build) -> Mapping[str, Any]:
        problem = self.binder.bind(build._replace(events=False))
        return {name: problem.value(name) for name in problem.program.inputs}

    def growth(self, build: Build, state: Array) -> float:
        """How fast a small departure from an equilibrium grows, among those that keep conserved totals."""
        return growth_at(self.binder.bind(build._replace(events=False)), state)

    def fitted(self, name: str) -> tuple[Mapping[str, Any], float]:
        from .fitting.estimation import Options, estimate, fit_problem

        if name not in self._fits:
            options = Options(rtol=1e-9, backend="scipy")
            posed = fit_problem(self.binder, self.base, name, None, options)
            fit = estimate(posed, posed.data(), options)
            self._fits[name] = fit.parameters, fit.r2
        return self._fits[name]

    def measure(self, program: Program, values: Mapping[str, Any], function: str, time: float, daily: bool) -> float:
        """`function` of the program's one output; `time` is that of `at`. With `daily`, only whole days are seen."""
        problem = prepare(program, {**self.binder.tables(program, unless=values), **values})
        daily |= program.outputs[0].is_incidence
        times = output_times(program, None, 1.0)
        if function == "at":
            return float(_series(problem, np.unique([0, max(time - 1, 0), time]))[-1])
        if function == "final":
            return float(_series(problem, times)[-1])
        times = times if daily else np.linspace(0, times[-1], 4001)
        for _ in range(1 if daily else 3):  # each round looks closely at the best place of the last
            series = _series(problem, times)
            if function == "first_time" and not series.any():
                return math.inf
            row = int(np.argmax(series != 0 if function == "first_time" else series))
            found = float(series[row] if function == "peak" else times[row])
            times = np.unique([0, *np.linspace(times[max(row - 1, 0)], times[min(row + 1, len(times) - 1)], 201)])
        return found


def _series(problem: Problem, times: Array) -> Array:
    name = problem.program.outputs[0].name
    tolerances = Tolerances(_RTOL, 1e-4 * Tolerances.of(problem.program, problem.y0).atol)
    return simulate(problem, times, tolerances, only=[name])[name]
