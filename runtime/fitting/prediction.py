"""What a model predicts for each observation, and how that changes with each unknown."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...errors import EpispecError
from ..problem import Problem
from ..program import Array, Unknown
from ..runs.simulation import evaluate_outputs
from ..solvers.discontinuities import CLOSE, solved_switches
from ..solvers.events import timetable
from ..solvers.integrator import Tolerances
from ..solvers.solver import Jump, solve
from .data import ObservedSeries

_STEP = 1e-4  # relative, of central differences through the solver
_DIFFERENCE_RTOL = 1e-10  # so that the solver's error stays far below such a difference
_SWITCH_STEP = 1e-6  # the time of a switch is computed without the solver, so a smaller step serves
_LEAST_SIZE = 1e-6  # of its range: an unknown that is smaller is stepped as if it had this size
_SIZE_OF_ZERO = 1e-3  # likewise, for an unknown that is exactly 0


@dataclass(frozen=True, slots=True)
class Prediction:
    """For all observations in a row, with a column for each unknown. NaN is a dispersion left to the fit."""

    mean: Array
    dispersion: Array
    mean_gradient: Array
    dispersion_gradient: Array


class _TiedSwitchesError(Exception):
    """Two switches fall together and move apart, so the jump cannot be shared out between them."""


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
        return len(set(map(timetable, ends))) > 1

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
            except _TiedSwitchesError:
                pass
            except EpispecError:
                # A gradient may be infinite where no value is.
                if not (gradients and self.problem.program.guards_division):
                    raise
        return self.by_differences(theta)

    def by_differences(self, theta: Array) -> Prediction:
        """For when the sensitivity equations are not exact: a condition on the state, an event, or `rt()`."""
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
        size = self.problem.program.size
        tolerances = Tolerances.of(problem.program, problem.y0[:size], rtol, self.tolerances[1])
        jump = self._jump(problem, theta, size) if gradients and problem.program.switches else None
        states = solve(problem, self.times, tolerances, self.native, jump)
        # For the mean and the dispersion: the value, then its gradient by each unknown.
        table, done = np.zeros((2, 1 + len(theta), sum(len(one.t) for one in self.series))), 0
        for one, (now, before, order) in zip(self.series, self._rows, strict=True):
            outputs = evaluate_outputs(problem, self.times[now], states[now], states[before], copy=False)
            picks, rows = (order, *one.cells.T), slice(done, done := done + len(one.t))
            for k, name in enumerate((one.observed.mean, one.observed.dispersion)):
                table[k, 0, rows] = outputs[name][picks] if name else np.nan
                if name and gradients:
                    for j, slope in enumerate(problem.program.slopes[name]):
                        table[k, 1 + j, rows] = outputs[slope][picks]
        return Prediction(table[0, 0], table[1, 0], table[0, 1:].T, table[1, 1:].T)

    def _jump(self, problem: Problem, theta: Array, size: int) -> Jump | None:
        """Where an unknown moves a switch by dτ, the state after it moves by (rate before - rate after) dτ."""
        if not hasattr(problem.program.module, "switch_times"):
            return None
        times = solved_switches(problem)
        moves = np.array(
            [
                np.subtract(*[solved_switches(self.problem.changed(self.values(x))) for x in (high, low)])
                / (high[k] - low[k])
                for k, (low, high) in enumerate(self.neighbours(theta, _SWITCH_STEP))
            ]
        )
        gap = 2 * CLOSE * self.times[-1]
        moving = times[moves.any(axis=0)]
        if not len(moving):
            return None
        if (np.abs(moving) <= 2 * gap).any():
            raise _TiedSwitchesError
        module = problem.program.module

        def jump(t: float, y: Array) -> Array:
            here = moves[:, np.abs(times - t) <= 2 * gap]
            if not here.any():
                return y
            if not np.allclose(here, here[:, :1]):
                raise _TiedSwitchesError
            change = (module.rhs(t - gap, y, problem.p) - module.rhs(t + gap, y, problem.p))[:size]
            return np.concatenate([y[:size], y[size:] + np.outer(here[:, 0], change).ravel()])

        return jump
