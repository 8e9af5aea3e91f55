"""A run on scipy, from one stop to the next.

Up to `LARGEST_DENSE_SYSTEM` equations go to LSODA, which changes method when they turn stiff: in one call if no gap
reads the state, else step by step. Larger systems go to RK45, and on to a matrix-free BDF.
"""

from __future__ import annotations

import warnings
from typing import Any, cast

import numpy as np

from ...errors import ComputationError
from ..limits import LARGEST_DENSE_SYSTEM, MOST_EVALUATIONS
from ..program import FIXED, HUGE, MULTIPLIES, Array
from .crossings import Scan, outside
from .failures import not_finite, stuck
from .field import Field
from .members import ARRIVED, CROSSED, RUNNING, Members
from .stepping import crossing, step_through
from .stretch import Budget, RelievedError, Stretch
from .tolerances import BOTTOM

_INSTANT = 1e-13  # of t; LSODA refuses a shorter stretch
# LSODA's floors are fixed for a call, so while cells are filling from zero its calls are short: shares of the run.
_FIRST_LEAD, _LEAD_GROWTH, _LONGEST_LEAD = 1e-6, 100, 1 / 16
_LOOSER = 1e15  # in the first call, or its first steps would be far shorter still
_TRACE = 1e-4  # of the largest value: how far below zero rounding may have left a cell


class ScipyIntegrator:
    def __init__(self, members: Members) -> None:
        self.members, self.field, self.budget = members, Field(members), Budget(members.last)
        self.is_large = members.program.size > LARGEST_DENSE_SYSTEM
        self.lead, self.led_to = _FIRST_LEAD, -1.0
        self.latest: Stretch | None = None
        self.knots: list[float] | None = None  # a list here collects the ends of the steps

    @np.errstate(all="ignore")
    def advance(self, times: Array, rows: Array) -> None:
        members = self.members
        if members.modes.size and outside(gaps := self.field.watched(members.t, members.y), members.bounds).any():
            members.outcome[0], members.gaps[:] = CROSSED, gaps
        while members.outcome[0] == RUNNING and members.t[0] < members.until[0]:
            self.persist(float(min(members.stretches()[0][0], members.until[0])), times, rows[0])
        if members.outcome[0] == RUNNING:
            members.outcome[0] = ARRIVED

    def persist(self, end: float, times: Array, rows: Array) -> None:
        """Solve up to `end`, or some of the way, by the first means that works."""
        members = self.members
        kept = [(array, array.copy()) for array in (members.t, members.y, members.row, members.outcome, members.record)]
        # Being careful helps with a root of a trace below zero; RK45 where LSODA stalls for good at a jump in a rate.
        faults: list[ComputationError] = []
        is_careful, is_explicit = False, self.is_large
        while True:
            self.latest = None
            try:
                return self.attempt(end, times, rows, is_careful, is_explicit)
            except RelievedError:
                fault = None
            except (ArithmeticError, ComputationError) as error:
                fault = error if isinstance(error, ComputationError) else not_finite(members.problem, None, None)
                fault = None if self.latest and self.latest.is_relieved() else fault
            for array, before in kept:
                array[...] = before
            self.budget.reviewed = float(members.t[0])
            if fault is None:
                continue
            faults.append(fault)
            is_stalled = fault.diagnostics[0].code == "E603"
            if not (is_careful or is_stalled or self.is_large):
                is_careful = True
            elif members.tolerances.follows:  # the watch then tells of what returns from below atol
                members.tolerances = members.tolerances._replace(follows=False)
                self.budget, faults, is_careful = Budget(members.last), [], False
            elif is_stalled and not (is_explicit or is_careful):
                is_explicit = True
            else:
                raise faults[0]

    def attempt(self, end: float, times: Array, rows: Array, is_careful: bool, is_explicit: bool) -> None:
        members, program, start = self.members, self.members.program, float(self.members.t[0])
        floors, filling = self.field.floors()[0], None
        if program.guards_division or self.is_large or members.tolerances.follows:
            slope = self.field.velocity(np.maximum(members.t, members.stretches()[1]), members.y)[0]
            if (program.guards_division and np.abs(slope).max() >= HUGE) or (self.is_large and np.isnan(slope).any()):
                raise not_finite(members.problem, start, slope)
            if members.tolerances.follows and not self.is_large:
                end, floors, filling = self.lead_in(end, floors, slope)
        stretch = self.latest = Stretch(self.field, end, floors, self.budget, is_careful)
        reads_state = bool(program.surfaces) and not program.has_only_timers
        if end - start <= _INSTANT * start:
            self.stay(self.first_timer(start, end), times, rows)
        elif is_explicit or reads_state or self.knots is not None:
            step_through(stretch, not is_explicit, times, rows, self.knots)
        else:
            stretch.end = self.first_timer(start, end)
            if stretch.end - start <= _INSTANT * max(start, members.near):
                self.stay(stretch.end, times, rows)
            else:
                self.in_one_call(stretch, times, rows)
        y = members.y[0]
        if is_careful and (y[members.problem.y0 >= 0] < -_TRACE * np.abs([y, stretch.y]).max()).any():
            raise stuck(members.problem, start, y)
        if filling is not None:
            y[filling & (y < 0) & (y > -floors)] = 0
        stretch.note(float(members.t[0]), y.copy())
        stretch.observe()

    def lead_in(self, end: float, floors: Array, slope: Array) -> tuple[float, Array, Array | None]:
        """A nearer end while cells are filling; the floors until then; and the cells that are empty as yet."""
        members, kinds = self.members, self.members.kinds
        is_empty = (members.y[0] == 0) & (kinds != FIXED)
        t = float(members.t[0])
        is_starting = t != self.led_to and (is_empty & (slope != 0)).any()
        if is_starting:
            self.lead = _FIRST_LEAD
            floors = np.where(is_empty, np.minimum(_LOOSER * floors, members.tolerances.atol), floors)
        elif ((kinds == MULTIPLIES) & (floors > BOTTOM) & ~is_empty).any():
            self.lead = min(self.lead * _LEAD_GROWTH, _LONGEST_LEAD)
        else:
            return end, floors, None
        self.led_to = t + self.lead * members.last
        return min(end, self.led_to), floors, is_empty if is_starting else None

    def first_timer(self, start: float, end: float) -> float:
        """The first crossing, were the state to stay as it is; else `end`."""
        members = self.members
        if not members.modes.size:
            return end
        scan = Scan(self.field.watched(members.t, members.y), members.bounds, np.inf)
        moment = crossing(scan, self.field, lambda t: members.y.T.repeat(len(t), axis=1), start, end)
        return end if moment is None else moment

    def stay(self, end: float, times: Array, rows: Array) -> None:
        members, row = self.members, times.searchsorted(end)
        rows[members.row[0] : row] = members.y[0]
        members.t[0], members.row[0] = end, row

    def in_one_call(self, stretch: Stretch, times: Array, rows: Array) -> None:
        from scipy.integrate import ODEintWarning, odeint

        members, start = self.members, stretch.start
        first, last = int(members.row[0]), int(times.searchsorted(stretch.end))
        grid = np.concatenate([[start], times[first:last], [stretch.end]])
        grid[grid - start < _INSTANT * start] = start
        jacobian = None if stretch.is_careful else stretch.jacobian
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ODEintWarning)
            states, report = cast(Any, odeint)(
                stretch.rhs(noting=True),
                stretch.y,
                grid,
                Dfun=jacobian,
                rtol=stretch.rtol,
                atol=stretch.floors,
                tcrit=grid[-1:],
                hmax=stretch.longest if stretch.longest < np.inf else 0.0,
                mxstep=MOST_EVALUATIONS,
                full_output=True,
                tfirst=True,
            )
        if report["message"] != "Integration successful.":
            row = int(np.argmax((report["tcur"] < grid[1:]) & (grid[1:] > start)))
            raise stuck(members.problem, float(report["tcur"][row]), states[row + 1])
        if not np.abs(states).max() < stretch.ceiling:
            row = int(np.argmin(np.abs(states).max(axis=1) < stretch.ceiling))
            raise not_finite(members.problem, float(grid[row]), states[row])
        rows[first:last] = states[1:-1]
        members.t[0], members.y[0], members.row[0] = stretch.end, states[-1], last
