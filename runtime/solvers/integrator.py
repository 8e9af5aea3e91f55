"""Integrates a generated module with scipy, from one switch to the next.

Up to `LARGEST_DENSE_SYSTEM` equations go to LSODA, which changes method when they turn stiff. Larger systems go to
RK45, and on to a matrix-free BDF if stiffness holds it back.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ...errors import ComputationError, failure, refuse
from ..limits import LARGEST_DENSE_SYSTEM, MOST_EVALUATIONS, MOST_STEPS
from ..problem import Problem
from ..program import HUGE, Array, Module, Program
from .discontinuities import CLOSE

_REVIEW = 20_000  # evaluations
_CHUNK = 4_000_000  # numbers; rows are handed on in blocks, so that a reduced result never holds them all


class Tolerances(NamedTuple):
    rtol: float
    atol: float

    @staticmethod
    def of(program: Program, y0: Array, rtol: float | None = None, atol: float | None = None) -> Tolerances:
        if rtol is not None and not 1e-14 < rtol < 1:
            raise refuse("E501", f"rtol is {rtol:g}, and must be between 1e-14 and 1")
        if atol is not None and not 0 < atol < math.inf:
            raise refuse("E501", f"atol is {atol:g}, and must be above 0")
        return Tolerances(rtol or program.rtol, atol or float(default_atol(program, y0)))


def default_atol(program: Program, y0: Array) -> Any:
    """One for each member of a batch. In fractions it is small enough for one person, who may arrive later."""
    if program.atol:
        return program.atol
    sizes = np.abs(y0)
    atol = program.rtol * np.maximum(sizes.min(axis=0, initial=1.0, where=sizes > 0), 1e-280)
    return np.where(sizes.max(axis=0) > 1, atol, np.minimum(atol, 1e-15))


def longest_step(program: Program, last: float) -> float:
    """0 for no limit. A rate may hold a pulse that no switch marks, which a solver at rest would step over."""
    return program.resolution and max(program.resolution * min(1.0, last / 365), last / 20_000)


class _OutOfBudgetError(Exception):
    pass


class Integrator:
    """With `whole`, the caller keeps every row, so they need not come in blocks."""

    is_doubtful = True  # the rows may hold something that deserves a warning

    def __init__(self, problem: Problem, tolerances: Tolerances, last: float, whole: bool) -> None:
        self.problem, self.tolerances, self.last = problem, tolerances, last
        self.functions: Module = problem.program.module
        self.block_rows = 2**62 if whole else max(_CHUNK // len(problem.y0), 2)
        self.budget, self.steps, self.reached = MOST_EVALUATIONS, MOST_STEPS, 0.0
        self.max_step = longest_step(problem.program, last)

    @staticmethod
    def pieces(low: float, high: float, times: Array, rows: int) -> list[tuple[float, float, Array]]:
        """The stretch, cut so that no piece has more than `rows` output times, give or take one."""
        if len(times) <= rows + 1:
            return [(low, high, times)]
        cuts = list(range(0, len(times) - 1, rows))
        ends = [low, *times[cuts[1:]].tolist(), high]
        return [(ends[k], ends[k + 1], wanted) for k, wanted in enumerate(np.split(times, cuts[1:]))]

    def integrate(self, low: float, high: float, y: Array, times: Array) -> Iterator[tuple[Array, Array]]:
        """Blocks of rows for `times`, each with the latest state."""
        if self.problem.program.guards_division or len(y) > LARGEST_DENSE_SYSTEM:
            with np.errstate(all="ignore"):
                slope = self.problem.program.module.rhs(max(low, self._clamp(low, high)[0]), y, self.problem.p)
            if np.abs(slope).max() >= self._ceiling or (len(y) > LARGEST_DENSE_SYSTEM and np.isnan(slope).any()):
                raise self._not_finite(low, slope)
        if len(y) > LARGEST_DENSE_SYSTEM:
            yield from self._stepping(low, high, y, times)
            return
        for first, last, wanted in self.pieces(low, high, times, self.block_rows):
            stretch = (first, last, y, wanted)
            try:
                blocks = [self._lsoda(*stretch)]
            except _OutOfBudgetError:  # LSODA can stall for good after a condition on the state has switched
                blocks = list(self._stepping(*stretch))
            yield from blocks
            y = blocks[-1][1]

    def _clamp(self, low: float, high: float) -> tuple[float, float]:
        """Rates are evaluated just inside a stretch, so that it never sees the other side of a switch."""
        margin = min(2 * CLOSE * self.last, (high - low) / 4)
        return (low + margin, high - margin) if self.problem.program.switches else (-math.inf, math.inf)

    def _lsoda(self, low: float, high: float, y: Array, times: Array) -> tuple[Array, Array]:
        from scipy.integrate import ODEintWarning

        first = int(not len(times) or times[0] != low)
        grid = times if not first and times[-1] == high else np.unique(np.concatenate([[low], times, [high]]))
        if low:  # LSODA refuses a first time that only rounding tells from the start
            grid = np.where(grid - low < 1e-14 * low, low, grid)
        module, p = self.functions, self.problem.p
        rhs = getattr(module.rhs, "__wrapped__", module.rhs)
        early, late = self._clamp(low, high)
        is_flat = module is self.problem.program.module and not hasattr(module, "split")
        budget, start = self.budget, self.problem.y0

        def fast(y: Array, t: float) -> Array:
            nonlocal budget
            if not (budget := budget - 1) % _REVIEW:
                # At the pace since the last review, would the budget last?
                is_hopeless = (t - self.reached) * (budget + _REVIEW) < (self.last - t) * _REVIEW / 10
                self.reached = t
                if budget <= 0 or is_hopeless:
                    raise _OutOfBudgetError
            # Python's floats are several times quicker than numpy's, one at a time.
            return rhs(early if t < early else late if t > late else t, y.tolist() if is_flat else y, p)

        def careful(y: Array, t: float) -> Array:
            """Without the trace below zero that rounding leaves, which a root or a logarithm cannot take."""
            return fast(np.where(start >= 0, np.maximum(y, 0), y), t)

        def jacobian(y: Array, t: float) -> Any:
            return module.jacobian(min(max(t, early), late), y, p)

        attempts = [(fast, jacobian if hasattr(module, "jacobian") else None), (careful, None)]
        faults: list[ComputationError] = []
        with np.errstate(all="ignore"), warnings.catch_warnings():
            warnings.simplefilter("ignore", ODEintWarning)
            for function, derivative in attempts:
                rows, fault = self._attempt(function, derivative, y, grid)
                self.budget = budget
                is_trace = function is fast or (rows[..., start >= 0] > -1e-4 * np.abs(rows).max()).all()
                if fault is None and is_trace:
                    return rows[first : first + len(times)], rows[-1]
                faults += [fault] if fault else []
        raise faults[0]

    def _attempt(self, rhs: Any, jacobian: Any, y: Array, grid: Array) -> tuple[Array, ComputationError | None]:
        from scipy.integrate import odeint

        try:
            rows, report = odeint(
                rhs,
                y,
                grid,
                Dfun=jacobian,
                rtol=self.tolerances.rtol,
                atol=self.tolerances.atol,
                tcrit=grid[-1:],
                hmax=self.max_step,
                mxstep=MOST_EVALUATIONS,
                full_output=True,
            )
        except ArithmeticError:
            return y, self._not_finite(None, None)
        if report["message"] != "Integration successful.":
            row = int(np.argmax(report["tcur"] < grid[1:]))
            return rows, self._stuck(float(report["tcur"][row]), rows[row + 1])
        if not np.abs(rows).max() < self._ceiling:
            row = int(np.argmin(np.abs(rows).max(axis=1) < self._ceiling))
            return rows, self._not_finite(float(grid[row]), rows[row])
        return rows, None

    @property
    def _ceiling(self) -> float:
        return HUGE if self.problem.program.guards_division else math.inf

    def _stepping(self, low: float, high: float, y: Array, times: Array) -> Iterator[tuple[Array, Array]]:
        from scipy.integrate import RK45

        module, p, (early, late) = self.functions, self.problem.p, self._clamp(low, high)
        rtol, atol, max_step = self.tolerances.rtol, self.tolerances.atol, self.max_step or math.inf

        def rhs(t: float, y: Array) -> Array:
            return module.rhs(min(max(t, early), late), y, p)

        def jacobian(t: float, y: Array) -> Any:
            return module.jacobian(min(max(t, early), late), y, p)

        with np.errstate(all="ignore"):
            stepper: Any = RK45(rhs, low, y, high, rtol=rtol, atol=atol, max_step=max_step)
        done = steps = 0
        while stepper.status == "running":
            with np.errstate(all="ignore"):
                stepper.step()
                steps, self.steps, self.reached = steps + 1, self.steps - 1, stepper.t
                if stepper.status == "failed":
                    raise self._stuck(stepper.t, stepper.y)
                if self.steps < 0 or (steps == 5000 and stepper.t - low < (high - low) / 1000):
                    raise self._out_of_budget()
                if not np.abs(stepper.y).max() < self._ceiling:
                    raise self._not_finite(stepper.t, stepper.y)
            end = int(np.searchsorted(times, stepper.t, side="right"))
            for k in range(done, end, rows := max(_CHUNK // len(y), 1)):
                yield np.ascontiguousarray(stepper.dense_output()(times[k : min(k + rows, end)]).T), stepper.y
            done = end
            is_slow = steps % 60 == 0 and high - stepper.t > 1500 * stepper.step_size
            if is_slow and isinstance(stepper, RK45) and hasattr(module, "jacobian"):
                from .krylov import KrylovBDF, fastest_rate

                t, y, step = stepper.t, stepper.y, float(stepper.step_size or 0)
                if step * fastest_rate(jacobian(t, y), len(y)) > 1.5:
                    stepper = KrylovBDF(rhs, jacobian, t, y, high, step, (rtol, atol), max_step)
        yield np.empty((0, len(y))), stepper.y

    def _culprit(self, y: Array | None) -> str:
        program = self.problem.program
        if y is None:
            return "a rate"
        worst = int(np.argmax(np.where(np.isfinite(y), np.abs(y), np.inf)))
        for block in program.compartments:
            if block.cells.start <= worst < block.cells.stop:
                return program.cell_name(block.name, block.strata, np.unravel_index(worst - block.start, block.shape))
        return "a cumulative total"

    def _not_finite(self, t: float | None, y: Array | None) -> ComputationError:
        when = "" if t is None else f" by t = {t:g}"
        hint = "look for growth without limit, a division by an empty compartment, or log or sqrt of a negative number"
        return failure("E601", f"{self._culprit(y)} is no longer a finite number{when}", hint)

    def _stuck(self, t: float, y: Array) -> ComputationError:
        if not np.abs(y).max() < 1e9 * max(np.abs(self.problem.y0).max(), 1):
            return self._not_finite(t, y)
        hint = "look for a rate that is infinite or undefined there, or loosen --rtol and --atol"
        return failure("E602", f"the solver could not get past t = {t:g}", hint)

    def _out_of_budget(self) -> ComputationError:
        hint = "a condition on the state may be switching back and forth: smooth it with logistic(), or use an event"
        return failure("E603", f"the solver used up its step budget by t = {self.reached:g}", hint)
