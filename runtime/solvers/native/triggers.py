"""A crossing that sets off one action or none, dealt with as `Events.settle` would, but with no return to Python.

It is tried in scratch. If anything more follows from it, the member stays as it was, for `Events` to settle.
"""

from __future__ import annotations

from ..discontinuities import CLOSE
from ..surfaces import AHEAD, LEAST, LITTLE, SOON, UNDERFLOW
from .job import Job, Sizes, is_finite
from .machine import Pointer, action, at, conditions, copy, gaps, native, pick, rhs
from .records import observe_jump
from .steps import is_outside

_NONE, _SEVERAL = -1, -2  # in place of an event's number
_INFINITY = float("inf")


@native
def trigger_room(size: Sizes) -> int:
    return (6 * size.gaps + 3 * size.conditions + 2 + 3 * size.state + size.work) * size.settles


@native
def settled(job: Job, size: Sizes, m: int, room: Pointer) -> bool:
    """Whether the member, which has CROSSED, may run on."""
    t, y, p = at(job.t, m), at(job.y, m * size.state), at(job.values, m * job.width)
    if not size.settles or job.until[m] - t[0] <= 5 * CLOSE * job.last or job.firings[m] % job.review + 2 >= job.review:
        return False
    if _is_doubtful(job, size, m, room):
        return False
    count, held = size.gaps, at(job.holds, m * size.conditions)
    modes, moved = room, at(room, 3 * count)  # after the modes come their bounds
    holds, later = at(moved, count), at(moved, count + size.conditions)
    fired = at(later, size.conditions)  # the event's number, and then each cell that has turned true
    after, heading = at(fired, 1 + size.conditions), at(fired, 1 + size.conditions + size.state)
    work = at(heading, 2 * count)  # `heading` has the gaps a little later, without the action and with it
    own, low, high = at(job.modes, m * count), at(job.bounds, m * count), at(job.bounds, (job.members + m) * count)
    for k in range(count):
        modes[k], modes[count + k], modes[2 * count + k] = own[k], low[k], high[k]
    if not _follow(count, at(job.gaps, m * count), modes):
        return False
    conditions(t, y, modes, p, job.layout, work, holds)
    event = _turned(job, size, held, holds, at(fired, 1))
    if event == _SEVERAL:
        return False
    if event != _NONE:
        fired[0] = event
        _look_ahead(job, size, m, y, modes, LITTLE, work, heading)
        action(t, y, fired, p, job.layout, work, after)
        gaps(t, after, modes, p, job.layout, work, moved)
        if not (is_finite(after, 1, size.state) and _follow(count, moved, modes)):
            return False
        conditions(t, after, modes, p, job.layout, work, later)
        if _turned(job, size, holds, later, at(fired, 1)) != _NONE:
            return False
        _look_ahead(job, size, m, after, modes, LITTLE, work, at(heading, count))
        observe_jump(job, size, y, after, at(job.record, 3 * m * (size.state + size.groups)))
        copy(after, 1, y, 1, size.state)
    for k in range(size.conditions):
        held[k] = pick(event == _NONE, holds[k], later[k]) != 0
    when, left = at(job.crossed, m * count), at(job.crossed, (job.members + m) * count)
    for k in range(count):
        seen = job.gaps[m * count + k]
        if is_outside(seen, low[k], high[k]):
            when[k], left[k] = t[0], pick(own[k] != 0, own[k], left[k])
            is_turned = event != _NONE and left[k] * heading[k] < 0 < left[k] * heading[count + k]
            left[k] = pick(modes[k] == _sign(seen) and not is_turned, left[k], 0.0)
        elif modes[k] != own[k]:
            left[k] = 0.0
        own[k], low[k], high[k] = modes[k], modes[count + k], modes[2 * count + k]
    job.firings[m] += 1 + (event != _NONE)
    return True


@native
def _is_doubtful(job: Job, size: Sizes, m: int, room: Pointer) -> bool:
    """Whether `Surfaces.crossings` may find another gap about to cross, or this crossing to be noise."""
    count, ahead = size.gaps, room
    if count > 1:
        y, modes = at(job.y, m * size.state), at(job.modes, m * count)
        _look_ahead(job, size, m, y, modes, AHEAD, at(room, count), ahead)
    crossing, is_back = 0, False
    for k in range(count):
        j, other = m * count + k, (job.members + m) * count + k
        is_crossed = is_outside(job.gaps[j], job.bounds[j], job.bounds[other])
        crossing += is_crossed or (count > 1 and is_outside(ahead[k], job.bounds[j], job.bounds[other]))
        is_recent = job.crossed[other] != 0 and job.t[m] - job.crossed[j] < SOON * job.last
        is_back |= is_crossed and is_recent and job.crossed[other] * job.gaps[j] >= 0
    return is_back or crossing > 1


@native
def _look_ahead(
    job: Job, size: Sizes, m: int, y: Pointer, modes: Pointer, share: float, room: Pointer, ahead: Pointer
) -> None:
    """The gaps after this share of the run, at the present velocity."""
    n, wait, p = size.state, share * job.last, at(job.values, m * job.width)
    t, velocity, trial, work = room, at(room, 1), at(room, 1 + n), at(room, 1 + 2 * n)
    t[0] = job.t[m]
    rhs(t, y, modes, p, job.layout, work, velocity)
    t[0] += wait
    for i in range(n):
        trial[i] = y[i] + wait * velocity[i]
    gaps(t, trial, modes, p, job.layout, work, ahead)


@native
def _sign(value: float) -> float:
    return pick(value > 0, 1.0, pick(value < 0, -1.0, 0.0))


@native
def _follow(count: int, values: Pointer, modes: Pointer) -> bool:
    """Give each gap that has left its bounds the mode of its sign. False if one is undefined, or may be noise."""
    low, high, is_clear = at(modes, count), at(modes, 2 * count), True
    for k in range(count):
        if is_outside(values[k], low[k], high[k]):
            is_clear &= abs(values[k]) >= UNDERFLOW or values[k] == 0
            modes[k] = _sign(values[k])
            low[k] = pick(values[k] < 0, -_INFINITY, modes[k] * LEAST)
            high[k] = pick(values[k] > 0, _INFINITY, modes[k] * LEAST)
    return is_clear


@native
def _turned(job: Job, size: Sizes, before: Pointer, now: Pointer, cells: Pointer) -> int:
    """The event whose condition has turned true, in these `cells`."""
    event = _NONE
    for k in range(size.conditions):
        cells[k] = now[k] != 0 and before[k] == 0
        if cells[k]:
            event = job.owners[k] if event == _NONE or event == job.owners[k] else _SEVERAL
    return event
