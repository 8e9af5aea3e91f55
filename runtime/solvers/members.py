"""Solutions on their way, side by side. A run is a batch of one member.

An integrator takes each member from `t` to `until`, or to the first moment at which one of its gaps leaves its bounds.
The native back end reads and writes these arrays in place, so none is ever replaced by another.
"""

from __future__ import annotations

from typing import Protocol

import numpy as np

from ...errors import EpispecError
from ..problem import Problem
from ..program import Array
from .discontinuities import CLOSE
from .tolerances import FEW, Tolerances

ARRIVED, CROSSED, RUNNING, STIFF, SLOW, FAILED = range(6)
PEAK, NEGATIVE, RETURNED = range(3)  # the rows of a record; see `watch`


class Members:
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
        self.modes = np.zeros((count, program.gap_count))
        self.bounds = np.zeros((2, count, program.gap_count))
        self.gaps = np.zeros((count, program.gap_count))  # as the integrator saw them when it stopped at a crossing
        self.sliding = np.zeros((count, program.gap_count), bool)
        # For a gap that slides: 1 more than its leader, which is itself unless one surface is spelt in two ways; and its
        # modes below and above the leader's surface.
        self.leaders = np.zeros((count, program.gap_count), np.int64)
        self.sides = np.zeros((2, count, program.gap_count))
        self.hovering = np.zeros((count, program.gap_count), bool)  # it slides, but the mode acts through another cell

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
