"""Solutions on their way, side by side. A run is a batch of one member.

An integrator takes each member from `t` to `until`, or to the first moment at which one of its gaps leaves its bounds.
The native back end reads and writes these arrays in place, so none is ever replaced by another.
"""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from ...errors import EpispecError
from ..problem import Problem
from ..program import FEW, Array
from .discontinuities import CLOSE
from .tolerances import Tolerances

ARRIVED, CROSSED, RUNNING, STIFF, SLOW, FAILED = range(6)
PEAK, NEGATIVE, RETURNED = range(3)  # the rows of a record; see `watch`
_REVIEW = 200  # and four more for each cell of a condition
_NONE = np.zeros((2, 1, 0))


class Members:
    # Each (member, gap), or two of those. A run without surfaces shares these, which hold nothing.
    modes: Array = _NONE[0]
    bounds: Array = _NONE
    gaps: Array = _NONE[0]  # as the integrator saw them when it stopped at a crossing
    sliding: Array = _NONE[0].astype(bool)
    hovering: Array = sliding  # it slides, but its mode acts through another cell
    leaders: Array = _NONE[0].astype(np.int64)  # 1 more than the gap whose side it takes: itself, or another spelling
    sides: Array = _NONE  # its modes below and above its leader's surface
    crossed: Array = _NONE  # when it last crossed; and the side that it left, or 0 if an action has moved or turned it
    holds: Array = _NONE[0]  # (member, cell): 1 where an event's condition holds
    firings: Array = leaders  # for each member, its crossings and the actions that they have set off
    review = 0  # firings between two looks at their pace

    def __init__(self, problem: Problem, tolerances: Tolerances, stops: Array, last: float) -> None:
        program = problem.program
        self.problem, self.program, self.tolerances, self.last = problem, program, tolerances, last
        self.stops = stops  # (member or 1, stop): 0, each switch, and the end, which may be repeated
        self.kinds = program.kinds
        self.y = np.array(problem.y0.T, ndmin=2, order="C")
        self.count = count = len(self.y)
        self.t, self.until = np.zeros(count), np.zeros(count)
        self.row = np.zeros(count, np.int64)  # the next to be written
        self.outcome = np.zeros(count, np.int64)
        self.record = np.zeros((count, 3, program.size + program.groups))
        if program.surfaces or count > 1:
            shape = count, program.gap_count
            self.modes, self.gaps = np.zeros((2, *shape))
            self.bounds, self.sides, self.crossed = np.zeros((3, 2, *shape))
            self.sliding, self.hovering = np.zeros((2, *shape), bool)
            self.leaders = np.zeros(shape, np.int64)
        if program.surfaces or program.events:
            self.holds, self.firings = np.zeros((count, len(program.owners))), np.zeros(count, np.int64)
            self.review = _REVIEW + 4 * max([program.gap_count, *[math.prod(e.shape) for e in program.events]])

    @property
    def near(self) -> float:
        """Times that differ by less are one moment."""
        return 5 * CLOSE * self.last

    def has_marks(self) -> bool:
        """Whether the first member's record has a time."""
        marks = self.record[0, NEGATIVE:].ravel()
        return bool((max(marks.tolist()) if len(marks) < FEW else marks.max()) > 0)

    def fail(self, who: Array, error: EpispecError) -> None:
        """A run fails at once. A member of a batch is set aside, so that it can be solved alone for the cause."""
        if not self.program.build.varying:
            raise error
        self.outcome[who] = FAILED

    def stretches(self) -> tuple[Array, Array, Array]:
        """For each member: the next stop, and the times between which its rates are evaluated until then.

        Those lie just inside the stretch, so that a step never sees the other side of a switch.
        """
        if len(self.stops) == 1:
            after = np.minimum(self.stops[0].searchsorted(self.t, "right"), self.stops.shape[1] - 1)
            low, high = self.stops[0, after - 1], self.stops[0, after]
        else:
            after = np.minimum((self.stops <= self.t[:, None]).sum(axis=1), self.stops.shape[1] - 1)
            low, high = self.stops[np.arange(self.count), [after - 1, after]]
        margin = np.minimum(2 * CLOSE * self.last, (high - low) / 4) if self.program.switches else 0.0
        return high, low + margin, high - margin


class Integrator(Protocol):
    def advance(self, times: Array, rows: Array) -> None:
        """Move each member that is RUNNING, and write its `rows` (member, time, state) for the times that it passes.

        The row for the moment at which it stops is left, since an event may change it.
        """
