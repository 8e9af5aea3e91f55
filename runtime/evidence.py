"""The numbers that claims are judged by: R0, fits, and measures of a run."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from .problem import Binder, prepare
from .program import Array, Build, Program, R0Value
from .r0 import reproduction_of
from .runs.measuring import measure
from .solvers.steady_states import growth_at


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
        return measure(problem, function, time, daily)
