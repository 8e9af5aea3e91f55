"""What happens at the moments at which an integrator stops: modes change, conditions turn, and actions are taken.

It is the same for a run and for the members of a sweep, on either back end.
"""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from ...errors import Diagnostic, failure
from ..limits import MOST_FIRINGS
from ..program import HUGE, Array
from . import jumps, watch
from .crossings import some
from .field import Field
from .members import CROSSED, FAILED, Members
from .surfaces import Surfaces
from .timetable import Timetable


@dataclass(slots=True)
class _Action:
    """An event that has been triggered, in some of the members."""

    event: int
    due: Array  # infinite for the others
    cells: Array | None  # those of its condition that turned
    shift: Array  # of the moment at which it is due
    trigger: tuple[Array, Array, Array]  # the time, the state and the shift at the trigger


class Events:
    def __init__(self, members: Members, times: Array) -> None:
        self.members, self.times, self.events = members, times, members.program.events
        self.field = Field(members)
        self.surfaces = Surfaces(members, self.field)
        self.timetable = Timetable(members) if any(event.times for event in self.events) else None
        self.module: Any = members.program.module
        self.has_peaks = any(surface.is_peak for surface in members.program.surfaces)
        self.conditional = [k for k, event in enumerate(self.events) if not event.times]
        starts = members.program.owners.searchsorted(np.arange(len(self.events) + 1)).tolist()
        self.cells = [slice(*pair) for pair in pairwise(starts)]  # of each event, in `Members.holds`
        self.waiting: list[_Action] = []
        self.remarks: list[tuple[Array, Diagnostic]] = []  # each with the members that it is about
        self.slid_since = np.full(members.modes.shape, np.inf)
        self.reviewed = np.zeros(members.count)
        self.counted = members.firings.copy()  # any more have been settled by the integrator

    def start(self) -> None:
        members = self.members
        self.surfaces.refresh(members.gaps)
        jumps.at_start(self.surfaces)
        for k, who, time in self.timetable.missed() if self.timetable else ():
            self.remark(k, who, f"this event is at t = {time:g}, before the start, so it never happens")
        for k, cells in self.conditions().items():
            members.holds[:, self.cells[k]] = cells & (not self.events[k].at_start)
            if self.events[k].at_start is None and cells.any():
                trial = self.triggered(k, some(cells), cells, jumps.no_shift(members), waits=False)
                who = cells.any(axis=1) & (self.acted(trial, members.y) != members.y).any(axis=1)
                hint = "write 'at_start: true' to fire then, or 'at_start: false' to wait until it turns true"
                self.remark(k, who, "this condition holds from the start, so its event does not fire then", hint)
        self.take_turns(jumps.no_shift(members))

    def remark(self, k: int, who: Array, message: str, hint: str = "") -> None:
        if who.any():
            self.remarks.append((who, Diagnostic("W609", message, self.events[k].place, hint)))

    def undecided(self, names: Collection[str]) -> list[tuple[Array, Diagnostic]]:
        """What reads a comparison along which some members have slid, of the conditions and of these outputs."""
        program, doubts = self.members.program, []
        readers = [(f"the output {one.label}", k) for one in program.outputs if one.name in names for k in one.surfaces]
        readers += [("another condition", k) for k, one in enumerate(program.surfaces) if one.may_slide and one.is_read]
        for reader, surface in ((reader, program.surfaces[k]) for reader, k in readers):
            since = surface.of(self.slid_since).reshape(self.members.count, -1).min(axis=1)
            if since.min() < np.inf:
                when = f"from t = {since.min():.4g} the run slides along the edge of '{surface.text}'"
                message = f"{when}, where {reader} reads one side and not their mixture"
                hint = (
                    "the rates themselves are mixed: use incidence(...) or cumulative(...) of the flow or the formula"
                )
                doubts.append((since < np.inf, Diagnostic("W610", message, hint=hint)))
        return doubts

    def next_moment(self) -> Array:
        """For each member. One that rounding has put a hair away from a row is at that row."""
        members, times = self.members, self.times
        moment: Array = self.timetable.next.min(axis=1) if self.timetable else np.full(members.count, np.inf)
        for action in self.waiting:
            moment = np.minimum(moment, action.due)
        nearest = times[np.minimum(times.searchsorted(moment - members.near), len(times) - 1)]
        moment = np.where(np.abs(nearest - moment) <= members.near, nearest, moment)
        return np.minimum(moment, self.surfaces.next_stop()) if members.sliding.any() or self.has_peaks else moment

    def settle(self) -> None:
        """Deal with whatever has stopped the members."""
        members, shift = self.members, jumps.no_shift(self.members)
        if (who := members.outcome == CROSSED).any():
            crossings = self.surfaces.crossings(who)
            if (has_run_on := who & (members.firings != self.counted)).any():  # the module may round otherwise
                self.surfaces.widen(has_run_on[:, None] & ~crossings, self.surfaces.now())
            crossed, shift = jumps.first_crossing(self.surfaces, crossings)
            members.y[:] = jumps.carried(self.field, shift)
            self.surfaces.cross(crossed, later=crossings & ~crossed)
            members.y[:] = jumps.carried(self.field, -shift)
            self.count(who, members.program.surface_at(int(crossed.any(axis=0).argmax())).text)
        np.copyto(self.slid_since, members.t[:, None], where=members.sliding & np.isinf(self.slid_since))
        self.surfaces.check_sliding()
        self.take_turns(shift)
        self.counted[:] = members.firings

    def take_turns(self, shift: Array) -> None:
        """Every action of this moment, and every one that those set off."""
        members = self.members
        timed = [self.triggered(k, who, None, own) for k, who, own in self.timetable.take()] if self.timetable else []
        self.waiting += sorted(timed + self.turned(shift), key=lambda action: action.event)
        while chosen := self.chosen():
            for action, who in chosen:
                before, gaps, heading = members.y.copy(), self.surfaces.now(), self.surfaces.heading()
                np.copyto(members.y, self.acted(action, jumps.carried(self.field, action.shift)), where=who[:, None])
                action.due[who] = np.inf
                text = self.events[action.event].text
                if (is_bad := who & ~(np.abs(members.y[:, : members.program.own_size]).max(axis=1) < HUGE)).any():
                    message = f"the event '{text}' gives no finite number at t = {members.t[is_bad][0]:g}"
                    members.fail(is_bad, failure("E601", message))
                self.surfaces.refresh(gaps, is_jump=who[:, None])
                members.crossed[1][(heading < 0) & (self.surfaces.heading() > 0)] = 0  # its return is no noise
                members.y[:] = jumps.carried(self.field, -action.shift)
                watch.observe_jump(members, before)
                if action.cells is not None:
                    self.count(who, text)
                self.waiting += self.turned(action.shift)

    def chosen(self) -> list[tuple[_Action, Array]]:
        """For each member, the first action that is due and has the highest priority."""
        members = self.members
        self.waiting = [action for action in self.waiting if action.due.min() < np.inf]
        if not self.waiting:
            return []
        now = np.where(members.outcome == FAILED, -np.inf, members.t + members.near)
        due = [(action, who) for action in self.waiting if (who := action.due <= now).any()]
        if len(due) < 2:
            return due
        priorities = np.full((len(self.events), members.count), -np.finfo(float).max)
        ranked = [k for k, event in enumerate(self.events) if event.has_priority]
        values = self.module.event_priorities(members.t, members.y.T, members.problem.p) if ranked else []
        for k, value in zip(ranked, values, strict=True):
            priorities[k] = np.fmax(value, priorities[k])
        first = np.argmax([np.where(who, priorities[action.event], -np.inf) for action, who in due], axis=0)
        return [(action, its) for k, (action, who) in enumerate(due) if (its := who & (first == k)).any()]

    def conditions(self) -> dict[int, Array]:
        members = self.members
        if not self.conditional:
            return {}
        values = self.module.held_conditions(
            members.t, members.y.T, members.problem.p, self.field.shaped(members.modes)
        )
        holds = {}
        for k, value in zip(self.conditional, values, strict=True):
            cells = np.empty((members.count, *self.events[k].shape), bool)
            holds[k] = np.not_equal(value, 0, out=cells).reshape(members.count, -1)
        return holds

    def turned(self, shift: Array) -> list[_Action]:
        """The actions of the conditions that have turned true. Those that are not persistent are called off."""
        held, holds, rising = self.members.holds, self.conditions(), {}
        for action in self.waiting:
            if action.cells is not None and not self.events[action.event].is_persistent:
                action.cells &= holds[action.event]
                action.due[~action.cells.any(axis=1)] = np.inf
        for k, cells in holds.items():
            rising[k] = cells > held[:, self.cells[k]]
            held[:, self.cells[k]] = cells
        return [self.triggered(k, some(cells), cells, shift) for k, cells in rising.items() if cells.any()]

    def triggered(self, k: int, who: Array, cells: Array | None, shift: Array, waits: bool = True) -> _Action:
        members = self.members
        y = jumps.carried(self.field, shift)
        action = _Action(k, np.where(who, members.t, np.inf), cells, shift, (members.t.copy(), y, shift))
        if waits and self.events[k].has_delay:
            delayed = [j for j, event in enumerate(self.events) if event.has_delay]
            values = self.module.event_delays(members.t, y.T, members.problem.p, *self.shifts(shift, shift))
            delay, *slopes = (np.broadcast_to(x, members.count) for x in values[delayed.index(k) :: len(delayed)])
            if (is_bad := who & ~(delay >= 0)).any():
                message = f"at t = {members.t[is_bad][0]:g}, the event '{self.events[k].text}' would wait"
                wait = f"{delay[is_bad][0]:g} {members.program.calendar.unit}s"
                members.fail(is_bad, failure("E601", f"{message} {wait}", "'after' must be 0 or more"))
            action.due[who] += np.fmax(delay[who], 0)
            action.shift = shift + np.transpose(slopes) if slopes else shift
        return action

    def shifts(self, now: Array, then: Array) -> tuple[Array, ...]:
        """The last argument of an event's functions, which only those with sensitivities take."""
        return (np.concatenate([now, then], axis=1).T,) if self.members.program.has_sensitivities else ()

    def acted(self, action: _Action, y: Array) -> Array:
        members, shape = self.members, self.events[action.event].shape
        fired = None if action.cells is None else action.cells.reshape(-1, *shape).astype(float)
        time, state, shift = action.trigger
        function = getattr(self.module, f"event_{action.event + 1}")
        arguments = (members.t, y.T, members.problem.p, fired, (time, state.T), *self.shifts(action.shift, shift))
        return np.asarray(function(*arguments).T)

    def count(self, who: Array, text: str) -> None:
        """Stop those who, at their pace since the last review, would pass the limit."""
        members = self.members
        members.firings += who
        if (is_reviewed := who & (members.firings % members.review == 0)).any():
            reach = (members.t - self.reviewed) * np.maximum(MOST_FIRINGS - members.firings, 0)
            if (is_hopeless := is_reviewed & (reach <= (members.last - members.t) * members.review)).any():
                when = f"by t = {members.t[is_hopeless][0]:g}"
                message = f"{when}, conditions turn so often that they would pass the limit of {MOST_FIRINGS:,}"
                hint = f"see '{text}'. Give a measure one threshold to start at and a lower one to end at, with events"
                members.fail(is_hopeless, failure("E603", message, hint))
            self.reviewed[is_reviewed] = members.t[is_reviewed]
