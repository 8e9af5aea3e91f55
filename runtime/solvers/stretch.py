"""A run's equations from one stop to the next, in the form that scipy's solvers take."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..limits import LARGEST_DENSE_SYSTEM, MOST_EVALUATIONS
from ..program import HUGE, Array
from . import watch
from .failures import out_of_budget
from .field import Field
from .noise import jacobian_of, relieve
from .tolerances import longest_step

_REVIEW = 10_000  # evaluations
_UNSURE = 50  # of the latest states, which a rejected step may yet go back on
_NOTED = 1_000_000  # numbers that are kept before they are looked at


class RelievedError(Exception):
    """Some cells have other floors now, so the solver must start anew."""


class Budget:
    """The evaluations that a solve has left. It ends early if, at the pace since the last review, they cannot last."""

    def __init__(self, last: float) -> None:
        self.left, self.reviewed, self.last = MOST_EVALUATIONS, 0.0, last

    def review(self, t: float) -> None:
        is_hopeless = (t - self.reviewed) * (self.left + _REVIEW) < (self.last - t) * _REVIEW / 10
        self.reviewed = t
        if self.left <= 0 or is_hopeless:
            raise out_of_budget(t)


class Stretch:
    """With `is_careful`, rates do not see the trace below zero that rounding leaves, which a root cannot take."""

    def __init__(self, field: Field, end: float, floors: Array, budget: Budget, is_careful: bool) -> None:
        members = field.members
        self.field, self.members, self.problem, self.budget = field, members, members.problem, budget
        self.start, self.end, self.y = float(members.t[0]), end, members.y[0].copy()
        self.early, self.late = (float(time[0]) for time in members.stretches()[1:])
        self.rtol, self.floors, self.is_careful = members.tolerances.rtol, floors, is_careful
        self.longest = longest_step(members.program, members.last)
        self.ceiling = HUGE if members.program.guards_division else math.inf
        self.times: list[float] = []
        self.states: list[Any] = []

    def rhs(self, noting: bool = False) -> Any:
        """A function of t and y. With `noting`, it notes the first state that it is asked about at each time.

        That is a step's prediction, which is within a few tolerances of its result.
        """
        members, early, late = self.members, self.early, self.late
        function, arguments, is_flat = self._function()
        note_time, note_state, is_amount = self.times.append, self.states.append, members.problem.y0 >= 0
        batch = left = min(max(_NOTED // len(self.y), 200), _REVIEW)
        latest = math.nan

        def fast(t: float, y: Array) -> Any:
            nonlocal left, latest
            if not (left := left - 1):
                left = batch
                self.spend(batch, t, y)
            # Python's floats are several times quicker than numpy's, one at a time.
            state = y.tolist() if is_flat else y
            if noting and t != latest:
                note_time(latest := t)
                note_state(state if is_flat else y.copy())
            return function(early if t < early else late if t > late else t, state, *arguments)

        def careful(t: float, y: Array) -> Any:
            return fast(t, np.where(is_amount, np.maximum(y, 0), y))

        return careful if self.is_careful else fast

    def spend(self, evaluations: int, t: float, y: Array) -> None:
        if len(self.times) > _UNSURE:
            self.observe(keep=_UNSURE)
        self.budget.left -= evaluations
        if self.budget.left % _REVIEW < evaluations:
            if relieve(self.field, t, y):
                raise RelievedError
            self.budget.review(t)

    def _function(self) -> tuple[Any, tuple[Any, ...], bool]:
        field, module = self.field, self.field.module
        if self.members.sliding.any():
            return (lambda t, y: field.velocity(np.array([t]), y[None])[0]), (), False
        function = module.held_rhs if field.is_held else module.rhs
        arguments = (field.p, field.shaped(self.members.modes[0])) if field.is_held else (field.p,)
        return getattr(function, "__wrapped__", function), arguments, not hasattr(module, "split")

    def jacobian(self, t: float, y: Array) -> Any:
        """Good enough for Newton's method: each copy for an unknown has the state's own, and no others."""
        size, copies = self.field.program.own_size, len(y) // self.field.program.own_size
        own = jacobian_of(self.field, min(max(t, self.early), self.late), y)
        if len(y) > LARGEST_DENSE_SYSTEM:
            from scipy.sparse.linalg import LinearOperator

            times = own.dot if isinstance(own, np.ndarray) else own
            return LinearOperator((len(y),) * 2, lambda v: times(v.reshape(copies, size).T).T.ravel(), dtype=float)
        # Pivoting would put rounding noise into a cell that is exactly 0, and an unseeded strain would come alive.
        own[:, y[:size] == 0] = 0
        return own if copies == 1 else np.kron(np.eye(copies), own)

    def observe(self, keep: int = 0) -> None:
        """Show the noted states to the watch, but for the last `keep`, and for trials that a later one went back on."""
        times = np.array(self.times)
        earliest_later = np.append(np.minimum.accumulate(times[::-1])[::-1][1:], np.inf)
        steps = np.flatnonzero((times < earliest_later)[: len(times) - keep])
        if len(steps):
            states = np.array(self.states)[steps]
            watch.observe(self.members, times[steps, None], states[:, None], self.floors[None])
        del self.times[: len(times) - keep], self.states[: len(times) - keep]

    def is_relieved(self) -> bool:
        """After a failure: whether some cells were to blame at the last state that was finite, and are relieved."""
        for t, state in zip(reversed(self.times), reversed(self.states), strict=True):
            if np.isfinite(y := np.array(state)).all():
                return relieve(self.field, t, y)
        return False

    def note(self, t: float, y: Array) -> None:
        self.times.append(t)
        self.states.append(y)
        if len(self.times) * len(y) > _NOTED:
            self.observe()
