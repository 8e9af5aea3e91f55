"""What a model predicts for each observation, and how that changes with each unknown."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...errors import Diagnostic, EpispecError
from ..problem import Problem
from ..program import Array, Unknown
from ..runs.simulation import evaluate_outputs
from ..solvers.solver import Solver, solve
from ..solvers.timetable import event_times
from ..solvers.tolerances import Tolerances
from .data import ObservedSeries

_STEP = 1e-4  # relative, of central differences through the solver
_DIFFERENCE_RTOL = 1e-10  # so that the solver's error stays far below such a difference
_LEAST_SIZE = 1e-6  # of its range: an unknown that is smaller is stepped as if it had this size
_SIZE_OF_ZERO = 1e-3  # likewise, for an unknown that is exactly 0


@dataclass(frozen=True, slots=True)
class Prediction:
    """For all observations in a row, with a column for each unknown. NaN is a dispersion left to the fit."""

    mean: Array
    dispersion: Array
    mean_gradient: Array
    dispersion_gradient: Array
    trials: Array  # NaN but for the binomial families


class Predictor:
    """`sensitive` is the same problem for the program that has the sensitivity equations, if they are exact."""

    def __init__(
        self,
        problem: Problem,
        sensitive: Problem | None,
        unknowns: Sequence[Unknown],
        series: Sequence[ObservedSeries],
        tolerances: tuple[float | None, float | None] = (None, None),
        native: bool = False,
    ) -> None:
        self.problem, self.sensitive, self.unknowns, self.series = problem, sensitive, unknowns, series
        self.tolerances, self.native = tolerances, native
        self.bounds = np.array([u.lower for u in unknowns]), np.array([u.upper for u in unknowns])

    @cached_property
    def times(self) -> Array:
        return np.unique(np.concatenate([[0.0], *[times for one in self.series for times in (one.t, one.since)]]))

    @cached_property
    def _rows(self) -> list[tuple[Array | slice, Array | slice, Array | slice]]:
        return [self._periods(one) for one in self.series]

    @cached_property
    def _columns(self) -> list[dict[str, Array]]:
        """For each series, its covariates at its periods. The module works out all series at once, so others get 1."""
        program, every = self.problem.program, []
        observed = program.fits[program.build.fit or ""].observed
        for series, (now, _, order) in zip(self.series, self._rows, strict=True):
            columns = {
                covariate.key: np.ones((len(self.times[now]), *program.shape(one.strata)))
                for one in observed
                for covariate in one.covariates
            }
            for covariate, values in zip(series.observed.covariates, series.covariates.T, strict=True):
                columns[covariate.key][order, *series.cells.T] = values
            every.append(columns)
        return every

    def _periods(self, series: ObservedSeries) -> tuple[Array | slice, Array | slice, Array | slice]:
        """The rows at which its distinct periods end and begin, and the period of each observation."""
        count, now = len(self.times), np.searchsorted(self.times, series.t)
        if series.since is series.t and not series.cells.shape[1] and now[-1] - now[0] == len(now) - 1:
            return (rows := slice(now[0], now[-1] + 1)), rows, slice(None)  # views are quicker
        distinct, order = np.unique(now * count + np.searchsorted(self.times, series.since), return_inverse=True)
        return distinct // count, distinct % count, order

    def moves_events(self, theta: Array) -> bool:
        """Whether the time of some event depends on the unknowns."""
        if not any(event.times for event in self.problem.program.events):
            return False
        ends = (self.problem.changed(self.values(end)) for pair in self.neighbours(theta, _STEP) for end in pair)
        return len({np.array(event_times(end)).tobytes() for end in ends}) > 1

    def slides(self, theta: Array) -> list[Diagnostic]:
        """Warnings of what reads one side of a surface that the solution slides along."""
        if not any(surface.may_slide for surface in self.problem.program.surfaces):
            return []
        problem = self.problem.changed(self.values(theta))
        solver = Solver(problem, self.times, Tolerances.of(problem.program, problem.y0, *self.tolerances), self.native)
        next(solver.blocks(whole=True))
        return [doubt for _, doubt in solver.remarks(problem.program.columns) if doubt.code == "W610"]

    def of(self, series: Sequence[ObservedSeries]) -> Predictor:
        return Predictor(self.problem, self.sensitive, self.unknowns, series, self.tolerances, self.native)

    def values(self, theta: Array) -> dict[str, Any]:
        """The parameters that the unknowns make up."""
        values: dict[str, Any] = {}
        for unknown, value in zip(self.unknowns, theta.tolist(), strict=True):
            if unknown.cell:
                table = values.setdefault(unknown.parameter, np.array(self.problem.value(unknown.parameter)))
                table[unknown.cell] = value
            else:
                values[unknown.parameter] = value
        return values

    def __call__(self, theta: Array, gradients: bool = True) -> Prediction:
        if not gradients or self.sensitive:
            try:
                return self._predict(theta, gradients, self.tolerances[0])
            except EpispecError:
                # A gradient may be infinite where no value is; and swings about a surface may never end.
                program = self.problem.program
                if not (gradients and (program.guards_division or any(one.may_slide for one in program.surfaces))):
                    raise
        return self.by_differences(theta)

    def by_differences(self, theta: Array) -> Prediction:
        """For when the sensitivity equations are not exact: with `rt()`, or a `floor` of the state in a rate."""
        rtol = min(self.tolerances[0] or 1.0, _DIFFERENCE_RTOL)
        middle = self._predict(theta, False, rtol)
        for k, (low, high) in enumerate(self.neighbours(theta, _STEP)):
            below, above = self._predict(low, False, rtol), self._predict(high, False, rtol)
            middle.mean_gradient[:, k] = (above.mean - below.mean) / (high[k] - low[k])
            middle.dispersion_gradient[:, k] = np.nan_to_num(above.dispersion - below.dispersion) / (high[k] - low[k])
        return middle

    def neighbours(self, theta: Array, share: float) -> list[tuple[Array, Array]]:
        pairs = []
        for k, unknown in enumerate(self.unknowns):
            least = _LEAST_SIZE * min(unknown.upper - unknown.lower, 1.0) if theta[k] else _SIZE_OF_ZERO
            step = share * max(abs(theta[k]), least)
            low, high = theta.copy(), theta.copy()
            low[k], high[k] = max(theta[k] - step, unknown.lower), min(theta[k] + step, unknown.upper)
            pairs.append((low, high))
        return pairs

    def _predict(self, theta: Array, gradients: bool, rtol: float | None) -> Prediction:
        problem = (self.sensitive if gradients and self.sensitive else self.problem).changed(self.values(theta))
        tolerances = Tolerances.of(problem.program, problem.y0, rtol, self.tolerances[1])
        states = solve(problem, self.times, tolerances, self.native)
        # For the mean, the dispersion and the trials: the value, then its gradient by each unknown.
        table, done = np.zeros((3, 1 + len(theta), sum(len(one.t) for one in self.series))), 0
        for one, (now, before, order), columns in zip(self.series, self._rows, self._columns, strict=True):
            outputs = evaluate_outputs(problem, self.times[now], states[now], states[before], False, **columns)
            picks, rows = (order, *one.cells.T), slice(done, done := done + len(one.t))
            for k, name in enumerate((one.observed.mean, one.observed.dispersion, one.observed.trials)):
                table[k, 0, rows] = outputs[name][picks] if name else np.nan
                if name and gradients:
                    for j, slope in enumerate(problem.program.slopes[name]):
                        table[k, 1 + j, rows] = outputs[slope][picks]
        return Prediction(table[0, 0], table[1, 0], table[0, 1:].T, table[1, 1:].T, table[2, 0])
