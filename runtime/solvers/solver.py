"""A whole solve, of a run or of a batch, on either back end: from one moment at which something happens to the next."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator
from functools import cache

import numpy as np

from ...errors import Diagnostic
from ..problem import Problem
from ..program import Array
from . import watch
from .discontinuities import stops_of
from .events import Events
from .integrator import ScipyIntegrator
from .lockstep import Lockstep
from .members import ARRIVED, FAILED, RUNNING, Integrator, Members
from .tolerances import Tolerances

_BLOCK = 4_000_000  # numbers; rows are handed on in blocks, so that a reduced result never holds them all


class Solver:
    """`times` begin at 0. A batch whose members switch at different times brings its own `stops`."""

    def __init__(
        self, problem: Problem, times: Array, tolerances: Tolerances, native: bool = False, stops: Array | None = None
    ) -> None:
        program, self.times = problem.program, times
        stops = stops_of(problem, times)[None] if stops is None else stops
        self.members = members = Members(problem, tolerances, stops, float(times[-1]))
        self.integrator: Integrator
        if native:
            self.integrator = _native()(members)
        else:
            self.integrator = Lockstep(members) if program.build.varying else ScipyIntegrator(members)
        self.events: Events | None = None
        if program.events or program.surfaces:
            with np.errstate(all="ignore"):
                self.events = Events(members, times)
                self.events.start()

    def fill(self, times: Array, rows: Array) -> None:
        """Write the states (member, time, cell) at the next of the times, each after the events of its moment."""
        members = self.members
        if self.events:
            self._through_events(self.events, times, rows)
        else:
            members.until.fill(times[-1])
            members.outcome.fill(RUNNING)
            self.integrator.advance(times, rows)
        rows[:, -1] = members.y
        members.row.fill(0)

    @np.errstate(all="ignore")
    def _through_events(self, events: Events, times: Array, rows: Array) -> None:
        members = self.members
        members.outcome[members.outcome != FAILED] = ARRIVED
        # After a crossing at the very end there may be another, which the integrator finds without moving.
        while (going := (members.outcome != FAILED) & ((members.t < times[-1]) | (members.outcome != ARRIVED))).any():
            members.until[:] = np.maximum(np.minimum(events.next_moment(), times[-1]), members.t)
            members.outcome[going] = RUNNING
            self.integrator.advance(times, rows)
            events.settle()

    def blocks(self, whole: bool) -> Iterator[Array]:
        """A run's states (time, cell). With `whole`, the caller keeps every row, so they come as one block."""
        members, size = self.members, self.members.program.size
        length = len(self.times) if whole else max(_BLOCK // size, 2)
        for first in range(0, len(self.times), length):
            times = self.times[first : first + length]
            rows = np.empty((1, len(times), size))
            self.fill(times, rows)
            if members.has_marks():
                watch.observe_rows(members, times, rows[0])
            yield rows[0]

    def remarks(self, columns: Collection[str]) -> list[tuple[Array, Diagnostic]]:
        """On events, and on those outputs that are among the columns; each with the members that it is about."""
        return self.events.remarks + self.events.undecided(columns) if self.events else []

    def warnings(self, columns: Collection[str]) -> list[Diagnostic]:
        """Those of a run that has ended."""
        remarks = [remark for _, remark in self.remarks(columns)]
        return remarks + watch.warnings_of(self.members) if self.members.has_marks() else remarks


@cache
def _native() -> type:
    from .native.integrator import NativeIntegrator

    return NativeIntegrator


@cache
def native_runs() -> Callable[[Problem, Array, Tolerances], Array | None]:
    """`native.at_once`, which is imported only where it is used."""
    from .native.at_once import at_once

    return at_once


def solve(problem: Problem, times: Array, tolerances: Tolerances, native: bool = False) -> Array:
    """A run's states (time, cell)."""
    rows = np.empty((1, len(times), problem.program.size))
    Solver(problem, times, tolerances, native).fill(times, rows)
    return np.asarray(rows[0])


def steps_of(problem: Problem, times: Array, tolerances: Tolerances) -> Array:
    """The times at which a run's steps begin or end, on scipy."""
    solver, knots = Solver(problem, times, tolerances), times.tolist()
    assert isinstance(solver.integrator, ScipyIntegrator)
    solver.integrator.knots = knots
    solver.fill(times, np.empty((1, len(times), problem.program.size)))
    return np.unique(knots)
