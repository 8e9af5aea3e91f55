"""Many members as one numpy system. Their steps end together, and the member with the largest error sets how soon."""

from __future__ import annotations

import numpy as np

from ..program import HUGE, Array
from . import watch
from .crossings import Scan, outside
from .discontinuities import CLOSE
from .field import Field
from .members import ARRIVED, CROSSED, FAILED, RUNNING, Members
from .tableau import DENSE, ERROR, NODES, STAGES
from .tolerances import longest_step

_MOST_STEPS = 3000  # and some for each stop; past it the members are likely stiff, and better solved one by one
_FIRST_STEP = 1e-4  # of the run; it grows up to tenfold at each step
_SMALLEST_STEP = 1e-13  # of the run; below it a step is lost in the rounding of t
_SHORT_STEP = 1e-3  # of the run; a member that overflows even in such a step is to blame itself
_LEAST_ERROR, _MOST_ERROR = 1e-10, 1e10  # stand for none and for an undefined one, so that the next step is finite
_NOTED = 8  # steps that are shown to the watch at once
_WEIGHTS, _NODES, _DENSE = [np.array(row) for row in STAGES], np.array(NODES)[:, None], np.array(DENSE)


class Lockstep:
    """Inside, a state is (cell, member), as the module has it."""

    def __init__(self, members: Members) -> None:
        self.members, self.field = members, Field(members)
        self.longest = longest_step(members.program, members.last)
        self.wanted = _FIRST_STEP * members.last

    @np.errstate(all="ignore")
    def advance(self, times: Array, rows: Array) -> None:
        members = self.members
        self.budget = _MOST_STEPS + 3 * members.stops.shape[1] + members.last / self.longest
        scan = None
        if members.modes.size:
            gaps = self.field.watched(members.t, members.y)
            is_out = (members.outcome == RUNNING) & outside(gaps, members.bounds).any(axis=1)
            members.outcome[is_out], members.gaps[is_out] = CROSSED, gaps[is_out]
            scan = Scan(gaps, members.bounds, members.last)
        # The last step of each member that crosses: its start and length, and its polynomial.
        self.spans, self.polynomials = np.ones((2, members.count)), np.zeros((5, *members.y.T.shape))
        while (going := (members.outcome == RUNNING) & (members.t < members.until)).any():
            stop, early, late = members.stretches()
            self.stretch(np.where(going, np.minimum(stop, members.until), members.t), (early, late), scan, times, rows)
        members.outcome[members.outcome == RUNNING] = ARRIVED
        if scan and scan.crossed.any():
            moment = scan.locate(lambda t: self.gaps_at(t, self.spans[0], self.spans[1], self.polynomials))
            who = scan.crossed
            members.t[who], members.gaps[who] = moment[who], scan.beyond[who]
            members.y[who] = _value(self.polynomials, (moment - self.spans[0]) / self.spans[1]).T[who]
            watch.observe_now(members)
        members.row[:] = times.searchsorted(members.t)
        members.outcome[~(np.abs(members.y).max(axis=1) < HUGE)] = FAILED

    def stretch(self, end: Array, inside: tuple[Array, Array], scan: Scan | None, times: Array, rows: Array) -> None:
        """Each member joins when the others reach its time, and drops out at its `end`."""
        members, (early, late) = self.members, inside
        t, y = members.t, np.array(members.y.T, order="C")
        slopes, trial, polynomial = np.empty((7, *y.shape)), np.empty(y.shape), np.empty((5, *y.shape))
        flat = slopes.reshape(7, -1)
        slopes[0] = self.velocity(np.clip(t, early, late), y)
        floors = self.field.floors()
        noted: list[tuple[Array, Array]] = []
        while (going := (t < end) & (members.outcome == RUNNING)).any():
            now = t[going].min()
            span = min(self.wanted, self.longest, end[going].max() - now)
            self.budget -= 1
            if self.budget < 0 or not self.wanted > _SMALLEST_STEP * members.last:
                members.outcome[members.outcome == RUNNING] = FAILED
                break
            reached = np.where(now + span >= end - CLOSE * members.last / 8, end, now + span)
            going &= t < reached
            h = np.where(going, reached - t, 0.0)
            moments = np.minimum(np.maximum(t + _NODES * h, early), late)
            for stage in range(1, 7):  # in place, for new arrays of this size cost as much as the arithmetic
                np.dot(_WEIGHTS[stage - 1], flat[:stage], out=trial.reshape(-1))
                trial *= h
                trial += y
                slopes[stage] = self.velocity(moments[stage - 1], trial)
            scale = floors.T + members.tolerances.rtol * np.maximum(np.abs(y), np.abs(trial))
            errors = np.where(going, h * (np.abs(np.dot(ERROR, flat)).reshape(y.shape) / scale).max(axis=0), 0.0)
            if span < _SHORT_STEP * members.last:
                members.outcome[~(errors < np.inf)] = FAILED
                going &= errors < np.inf
            error = float(errors.max(initial=_LEAST_ERROR, where=going))
            error = error if error < _MOST_ERROR else _MOST_ERROR
            factor = min(max(0.9 * error**-0.2, 0.2), 10.0)
            self.wanted = span * factor if error > 1 or span == self.wanted else max(span * factor, self.wanted)
            if error > 1:
                continue
            polynomial[0] = y
            np.dot(_DENSE, flat, out=polynomial[1:].reshape(4, -1))
            polynomial[1:] *= h
            self.fill(going, h, reached, polynomial, times, rows)
            if scan:
                going &= ~self.crosses(scan, h, np.where(going, reached, t), polynomial)
            np.copyto(t, reached, where=going)
            moving = going.all() or going
            np.copyto(y, trial, where=moving)
            np.copyto(slopes[0], slopes[6], where=moving)
            noted.append((t.copy(), y.copy()))
            if len(noted) == _NOTED:
                self.observe(noted, floors)
                floors = self.field.floors(y.T)
        self.observe(noted, floors)
        members.y[:] = y.T

    def observe(self, noted: list[tuple[Array, Array]], floors: Array) -> None:
        if noted:
            t, y = map(np.array, zip(*noted, strict=True))
            watch.observe(self.members, t, y.transpose(0, 2, 1), floors)
            noted.clear()

    def velocity(self, t: Array, y: Array) -> Array:
        return self.field.velocity(t, y.T).T

    def gaps_at(self, points: Array, start: Array, h: Array, polynomial: Array) -> Array:
        return np.array([self.field.watched(t, _value(polynomial, (t - start) / h).T) for t in points])

    def crosses(self, scan: Scan, h: Array, reached: Array, polynomial: Array) -> Array:
        members = self.members
        scan.step(lambda points: self.gaps_at(points, members.t, h, polynomial), members.t, reached)
        who = scan.crossed & (members.outcome == RUNNING)
        self.spans[:, who], self.polynomials[:, :, who] = (members.t[who], h[who]), polynomial[:, :, who]
        members.outcome[who] = CROSSED
        return np.asarray(who)

    def fill(self, going: Array, h: Array, reached: Array, polynomial: Array, times: Array, rows: Array) -> None:
        """Rows past a crossing are written again later."""
        t = self.members.t
        if not going.any():
            return
        first, last = times.searchsorted([t[going].min(), reached[going].max()])
        wanted, by_time = times[first:last, None], rows.transpose(1, 2, 0)[first:last]
        if going.all() and not (np.ptp(t) or np.ptp(h)):
            powers = ((wanted - t[0]) / h[0]) ** np.arange(5)
            by_time[:] = (powers @ polynomial.reshape(5, -1)).reshape(by_time.shape)
        else:
            is_within = going & (t <= wanted) & (wanted < reached)
            np.copyto(by_time, _value(polynomial, ((wanted - t) / h)[:, None]), where=is_within[:, None])


def _value(polynomial: Array, share: Array) -> Array:
    value = polynomial[4] * share
    for coefficient in polynomial[3:0:-1]:
        value += coefficient
        value *= share
    return np.asarray(value + polynomial[0])
