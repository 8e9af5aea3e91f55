"""When each event that has times is next due."""

from __future__ import annotations

import numpy as np

from ...errors import refuse
from ..limits import MOST_FIRINGS
from ..problem import Problem
from ..program import Array
from .members import Members


def event_times(problem: Problem, count: int = 1) -> tuple[Array, Array]:
    """The times of events, and the intervals after which they repeat (0 for never): each (member, copy, time).

    After their own values come their derivatives by each of a fit's unknowns.
    """
    program = problem.program
    copies = program.size // program.own_size

    def table(function: str) -> Array:
        values = getattr(program.module, function)(problem.p) if hasattr(program.module, function) else []
        cells = np.array([np.broadcast_to(value, count) for value in values], dtype=float)
        return cells.reshape(copies, len(values) // copies, count).transpose(2, 0, 1)

    times = table("event_times")
    repeating = [event for event in program.events if event.repeats]
    is_repeated = np.repeat([event.repeats for event in program.events], [event.times for event in program.events])
    intervals = np.zeros(times.shape)
    if repeating:
        intervals[:, :, is_repeated] = table("event_intervals").repeat([event.times for event in repeating], axis=2)
    return times, intervals


class Timetable:
    def __init__(self, members: Members) -> None:
        self.members, events = members, members.program.events
        self.events = np.repeat(np.arange(len(events)), [event.times for event in events])  # whose each time is
        self.times, self.intervals = event_times(members.problem, members.count)
        first, every = self.times[:, 0], self.intervals[:, 0]
        self.repeats = np.array([events[k].repeats for k in self.events], bool)
        for column in np.flatnonzero(self.repeats).tolist():
            if (is_bad := ~(every[:, column] > members.last / MOST_FIRINGS)).any():
                limit = f"must be above 0 and keep to the limit of {MOST_FIRINGS:,} firings"
                message = f"'every' is {every[is_bad, column][0]:g}, and {limit}"
                members.fail(is_bad, refuse("E503", message, events[self.events[column]].place))
        self.turns = np.where(self.repeats, np.ceil(np.maximum(-first / every - 1e-9, 0)), 0.0)  # that have passed
        self.is_missed = ~self.repeats & ~(first >= -members.near)
        self.next = np.where(self.is_missed | np.isnan(first), np.inf, first + self.turns * every)

    def missed(self) -> list[tuple[int, Array, float]]:
        """Each event that is before the start, the members for whom it is, and its time in the first of them."""
        columns = [(k, self.is_missed[:, k]) for k in np.flatnonzero(self.is_missed.any(axis=0)).tolist()]
        return [(int(self.events[k]), who, float(self.times[who, 0, k][0])) for k, who in columns]

    def take(self) -> list[tuple[int, Array, Array]]:
        """Each event that is due now, the members for whom it is, and the shift of its time."""
        is_due = self.next <= (self.members.t + self.members.near)[:, None]
        due = []
        for column in np.flatnonzero(is_due.any(axis=0)).tolist():
            shift = self.times[:, 1:, column] + self.turns[:, column, None] * self.intervals[:, 1:, column]
            due.append((int(self.events[column]), is_due[:, column], shift))
        if due:
            self.turns += is_due
            again = np.where(self.repeats, self.times[:, 0] + self.turns * self.intervals[:, 0], np.inf)
            self.next = np.where(is_due, again, self.next)
        return due
