"""The explicit native integrator: an adaptive Runge-Kutta pair with dense output, which notices stiffness.

Members advance side by side in `lanes`, so that the arithmetic is vectorised. Each has its own time and step, so its
result does not depend on its neighbours. Cell `i` of lane `l` is at `i * lanes + l`.
"""

from __future__ import annotations

from typing import NamedTuple, cast

import numpy as np

from ...limits import LARGEST_DENSE_SYSTEM, LARGEST_FACTORED, NATIVE_STEPS
from ..discontinuities import CLOSE
from ..members import ARRIVED, CROSSED, FAILED, RUNNING, SLOW, STIFF
from ..tableau import DENSE, ERROR, NODES, STAGES
from . import multirate
from .job import Job, Sizes, is_finite, rolled, sizes, stretch
from .machine import (
    Pointer,
    aligned,
    at,
    calloc,
    copy,
    fma,
    free,
    larger,
    native,
    pick,
    rhs,
    rhs_given,
    rhs_lanes,
    shrinking,
    smaller,
    unchanged,
    wholes,
)
from .records import begin, observe
from .sliding import hold, velocity
from .steps import Step, crossing, screen, screen_room, search_room, starts_outside, value, write_rows
from .triggers import settled, trigger_room

_WEIGHTS = np.array([(*row, *[0.0] * (6 - len(row))) for row in ((), *STAGES)])
_NODES = np.array([0.0, *NODES])
_LAST_TWO = (*(_WEIGHTS[6] - _WEIGHTS[5]).tolist(), 0.0)  # the last two stages are at one time, this far apart
_FOURTH = DENSE[3]  # the weights of the interpolant's last term
_FIRST = cast(int, np.int64(0))  # numba would compile once for each plain int
_SAFETY = 0.865
_REVIEW = 8  # steps between two looks for stiffness or a stall
_HELD_BACK = 1.5  # the step times the fastest rate, past which stability and not accuracy sets it
_WORTH_BDF, _WORTH_KRYLOV = 300, 3000  # steps that lie ahead


class _Lanes(NamedTuple):
    """Scratch. Its parts lie in one block, so that LLVM knows that they do not overlap, and can vectorise."""

    lanes: int
    k: Pointer  # the slopes of the seven stages
    y: Pointer
    trial: Pointer
    polynomial: Pointer
    floors: Pointer
    record: Pointer
    scales: Pointer
    modes: Pointer  # and then the bounds
    searches: Pointer  # one lane's after another's
    t: Pointer
    h: Pointer
    wanted: Pointer  # the next step, were there no stop
    now: Pointer  # the time of a stage; after the last, the inverse of the step
    end: Pointer  # of the stretch; then the earliest and the latest time at which its rates are evaluated
    error: Pointer
    doubts: Pointer  # about a crossing
    alarms: Pointer  # of stiffness, in a row
    effort: Pointer  # the steps whose length the error has set
    member: Pointer
    outcome: Pointer
    screening: Pointer
    room: Pointer
    history: Pointer
    p: Pointer


@native
def _laid_out(size: Sizes, lanes: int, k: Pointer) -> _Lanes:
    cells, watched = size.state * lanes, (size.state + size.groups) * lanes
    floors = at(k, 14 * cells)
    scales = at(floors, 4 * watched + lanes)
    searches = at(scales, (3 + 3 * size.gaps) * lanes)
    t = at(searches, (1 + size.gaps) * lanes)
    room = at(t, 13 * lanes + screen_room(size, lanes))
    return _Lanes(
        lanes, k, at(k, 7 * cells), at(k, 8 * cells), at(k, 9 * cells), floors, at(floors, watched + lanes), scales,
        at(scales, 3 * lanes), searches, t, at(t, lanes), at(t, 2 * lanes), at(t, 3 * lanes), at(t, 4 * lanes),
        at(t, 7 * lanes), at(t, 8 * lanes), at(t, 9 * lanes), at(t, 10 * lanes), wholes(at(t, 11 * lanes)),
        wholes(at(t, 12 * lanes)), at(t, 13 * lanes), room, at(room, _room(size)),
        aligned(at(room, _room(size) + multirate.history_room(size))),
    )  # fmt: skip


@native
def explicit(job: Job, lanes: int) -> None:
    """Advance each member that is RUNNING, until it has ARRIVED or CROSSED, or is STIFF or SLOW, or has FAILED."""
    size = sizes()
    each = 18 * size.state + 4 * size.groups + 4 * size.gaps + 18 + (job.width if lanes > 1 else 0)
    shared = screen_room(size, lanes) + _room(size) + multirate.history_room(size)
    block = calloc(each * lanes + shared + 16, 8)
    w, waiting = _laid_out(size, lanes, aligned(block)), job.first
    while waiting < job.end:
        taken = 0
        while taken < lanes and waiting < job.end:
            if _sets_out(job, size, waiting, at(w.searches, taken * (size.gaps + 1)), w.room):
                w.member[taken], taken = waiting, taken + 1
            waiting += 1
        if taken:
            _load(job, size, w, taken)
            _run(job, size, w, taken)
            _unload(job, size, w, taken)
        for l in range(taken if size.settles else 0):
            waiting = min(waiting, w.member[l]) if job.outcome[w.member[l]] == CROSSED else waiting
    free(block)


@native
def _room(size: Sizes) -> int:
    return max(search_room(size), trigger_room(size))


@native
def _sets_out(job: Job, size: Sizes, m: int, search: Pointer, room: Pointer) -> bool:
    """Whether a member has a step to take, once any plain crossing is settled."""
    while job.outcome[m] == RUNNING or (job.outcome[m] == CROSSED and settled(job, size, m, room)):
        if not starts_outside(job, size, m, search, room):
            job.outcome[m] = RUNNING if job.t[m] < job.until[m] else ARRIVED
            break
        job.outcome[m] = CROSSED
    return bool(job.outcome[m] == RUNNING)


@native
def _load(job: Job, size: Sizes, w: _Lanes, taken: int) -> None:
    """A lane without a member copies the last one, and stands still."""
    lanes, marks, count = w.lanes, 3 * (size.state + size.groups), size.gaps
    for l in range(lanes):
        m = w.member[min(l, taken - 1)]
        copy(at(job.y, m * size.state), 1, at(w.y, l), lanes, size.state)
        copy(at(job.record, m * marks), 1, at(w.record, l), lanes, marks)
        copy(at(job.scales, 3 * m), 1, at(w.scales, l), lanes, 3)
        copy(at(job.values, m * job.width), 1, at(w.p, l), lanes, job.width if lanes > 1 else 0)
        copy(at(job.modes, m * count), 1, at(w.modes, l), lanes, count)
        for side in range(2):
            copy(
                at(job.bounds, (side * job.members + m) * count),
                1,
                at(w.modes, (side + 1) * count * lanes + l),
                lanes,
                count,
            )
        w.t[l], w.h[l], w.alarms[l], w.effort[l] = job.t[m], 0.0, 0.0, 0.0
        w.outcome[l] = RUNNING if l < taken else ARRIVED
        w.end[l], w.end[lanes + l], w.end[2 * lanes + l] = stretch(job, m, w.t[l])
    begin(size, lanes, w.scales, w.floors)


@native
def _unload(job: Job, size: Sizes, w: _Lanes, taken: int) -> None:
    """A member that has failed stays as it was, so that it can be tried another way."""
    marks = 3 * (size.state + size.groups)
    for l in range(taken):
        m = w.member[l]
        job.outcome[m] = w.outcome[l] if is_finite(at(w.y, l), w.lanes, size.state) else FAILED
        if job.outcome[m] != FAILED:
            job.t[m] = w.t[l]
            copy(at(w.y, l), w.lanes, at(job.y, m * size.state), 1, size.state)
            copy(at(w.record, l), w.lanes, at(job.record, m * marks), 1, marks)


@native
def _run(job: Job, size: Sizes, w: _Lanes, taken: int) -> None:
    n, lanes = size.state, w.lanes
    p = w.p if lanes > 1 else at(job.values, w.member[0] * job.width)
    running, steps, is_fresh = taken, 0, True
    history, has_slow = multirate.history_at(size, w.history), _has_slow(job, w)
    while True:
        observe(job, size, lanes, w.t, w.y, w.scales, w.record, w.floors)
        if not running:
            return
        if is_fresh:  # else the slope at the start is the last step's last
            if has_slow:
                multirate.forget(history)
            _stage(job, n, w, p, _FIRST)
            if has_slow:
                multirate.note(size, history, w.t[0], w.room)
                multirate.keep(history)
        if job.slides:
            hold(job, size, w.y, w.floors)
        for l in range(0 if steps else taken):
            w.wanted[l] = _first_step(job, n, lanes, at(w.y, l), at(w.k, l), w.scales[l])
        for l in range(lanes):
            longest = smaller(job.longest, w.end[l] - w.t[l])
            w.h[l] = pick(w.outcome[l] == RUNNING, smaller(w.wanted[l], longest), 0.0)
        if has_slow:
            multirate.choose(history, w.t[0], w.h[0])
        # Written out, so that each stage's weights are constants.
        _stage(job, n, w, p, _FIRST + 1)
        _stage(job, n, w, p, _FIRST + 2)
        _stage(job, n, w, p, _FIRST + 3)
        _stage(job, n, w, p, _FIRST + 4)
        _stage(job, n, w, p, _FIRST + 5)
        _stage(job, n, w, p, _FIRST + 6)
        _estimate(job, n, lanes, w.y, w.trial, w.k, w.h, w.floors, w.polynomial, w.error)
        most = _correct(job, size, w, p) if has_slow else 10.0
        if lanes > 1 and size.gaps:
            screen(job, size, lanes, w.t, w.h, w.polynomial, w.modes, p, w.screening, w.doubts)
        for l in range(lanes):
            w.error[l] = pick(w.outcome[l] == RUNNING, unchanged(w.error[l]), 2.0)
            factor = smaller(larger(_SAFETY * shrinking(w.error[l]), 0.2), most)
            w.effort[l] += pick(w.h[l] == w.wanted[l], 1.0, 0.0)
            is_cut_short = (w.error[l] <= 1) & (w.h[l] < w.wanted[l]) & (factor > 1)
            w.wanted[l] = larger(w.h[l] * factor, pick(is_cut_short, w.wanted[l], 0.0))
            w.now[l] = 1 / w.h[l]
        is_fresh, steps = False, steps + 1
        for l in range(taken):
            if w.error[l] <= 1:
                is_fresh |= _accept(job, size, w, l)
        for l in range(0 if steps % _REVIEW else taken):
            w.outcome[l] = _review(size, w, l) if w.outcome[l] == RUNNING else w.outcome[l]
        running = 0
        for l in range(lanes):
            running += w.outcome[l] == RUNNING
        for i in range(rolled(job, lanes, n)):
            for l in range(lanes):
                j, is_good = i * lanes + l, w.error[l] <= 1
                w.y[j] = pick(is_good, w.trial[j], unchanged(w.y[j]))
                w.k[j] = pick(is_good, w.k[6 * n * lanes + j], unchanged(w.k[j]))


@native
def _has_slow(job: Job, w: _Lanes) -> bool:
    return w.lanes == 1 and not job.slides and sizes().slow > 0


@native
def _correct(job: Job, size: Sizes, w: _Lanes, p: Pointer) -> float:
    """End a step of a model with a slow product, and return how much the next may grow."""
    n, history, t, h = size.state, multirate.history_at(size, w.history), w.t[0], w.h[0]
    if multirate.is_on(history):
        rhs(w.now, w.trial, w.modes, p, job.layout, w.room, history.slope)
        span, miss, last = h * multirate.mean_miss(history, t, h), 0.0, at(w.k, 6 * n)
        for i in range(n):
            change = span * (history.slope[i] - last[i])
            w.trial[i], w.polynomial[4 * n + i] = w.trial[i] + change, w.polynomial[4 * n + i] + change
            last[i] = history.slope[i]
            miss += (change / fma(job.rtol, larger(abs(w.y[i]), abs(w.trial[i])), w.floors[i])) ** 2
        miss = miss / n if n > LARGEST_DENSE_SYSTEM else miss
        multirate.judge(history, miss, w.error[0])
        w.error[0] += miss
    multirate.note(size, history, t + h, w.room)
    if w.error[0] <= 1:
        multirate.keep(history)
    return multirate.GROWTH if multirate.is_on(history) else 10.0


@native
def _accept(job: Job, size: Sizes, w: _Lanes, l: int) -> bool:
    """Move a lane's time on, as far as any crossing, and write its rows. True if it has begun another stretch."""
    lanes, m, search = w.lanes, w.member[l], at(w.searches, l * (size.gaps + 1))
    step = Step(m, w.t[l], w.h[l], at(w.polynomial, l), 4, lanes)
    arrives = w.t[l] + w.h[l] >= w.end[l] - CLOSE * job.last / 8
    t = pick(arrives, w.end[l], w.t[l] + w.h[l])
    if size.gaps and lanes > 1 and not (arrives or w.doubts[l] or w.h[l] > search[0]):
        copy(at(w.screening, 4 * size.gaps * lanes + l), lanes, at(search, 1), 1, size.gaps)
        search[0] = larger(search[0], 2 * w.h[l])
    elif size.gaps:
        moment = crossing(job, size, step, t, search, w.room)
        if moment >= 0:
            t, w.outcome[l], arrives = moment, CROSSED, False
            for i in range(size.state):
                w.trial[i * lanes + l] = value(step, size.state, i, (moment - step.start) / step.length)
    w.t[l] = t
    write_rows(job, size.state, step, w.now[l], t)
    if arrives and t >= job.until[m]:
        w.outcome[l] = ARRIVED
    elif arrives:
        w.end[l], w.end[lanes + l], w.end[2 * lanes + l] = stretch(job, m, t)
        return True
    return False


@native
def _review(size: Sizes, w: _Lanes, l: int) -> int:
    if not w.wanted[l] > 4e-16 * w.t[l] + 1e-300:
        return FAILED
    if w.effort[l] > NATIVE_STEPS:
        return SLOW
    is_slow = w.end[l] - w.t[l] > (_WORTH_BDF if size.own <= LARGEST_FACTORED else _WORTH_KRYLOV) * w.wanted[l]
    is_slow = is_slow and _is_held_back(size, w.lanes, at(w.k, l), at(w.y, l), at(w.floors, l))
    w.alarms[l] = pick(is_slow, w.alarms[l] + 1, 0.0)
    return STIFF if w.alarms[l] > 1 else RUNNING


@native
def _stage(job: Job, n: int, w: _Lanes, p: Pointer, stage: int) -> None:
    lanes, slope = w.lanes, at(w.k, stage * n * w.lanes)
    _advance(job, stage, n, lanes, w.y, w.h, w.k, w.trial)
    for l in range(lanes if sizes().reads_time else 0):
        w.now[l] = smaller(larger(fma(_NODES[stage], w.h[l], w.t[l]), w.end[lanes + l]), w.end[2 * lanes + l])
    if lanes > 1:
        rhs_lanes(w.now, w.trial, w.modes, p, job.layout, w.room, slope)
    elif job.slides:
        velocity(job, sizes(), w.member[0], w.now, w.trial, slope)
    elif _has_slow(job, w) and multirate.is_on(multirate.history_at(sizes(), w.history)):
        time = fma(_NODES[stage], w.h[0], w.t[0])
        multirate.extrapolate(sizes(), multirate.history_at(sizes(), w.history), time, w.room)
        rhs_given(w.now, w.trial, w.modes, p, job.layout, w.room, slope)
    else:
        rhs(w.now, w.trial, w.modes, p, job.layout, w.room, slope)


@native
def _advance(job: Job, stage: int, n: int, lanes: int, y: Pointer, h: Pointer, k: Pointer, trial: Pointer) -> None:
    """The state at which a stage takes its slope. A slope that the stage does not use is not even read."""
    cells = n * lanes
    a1, a2, a3 = _WEIGHTS[stage, 0], _WEIGHTS[stage, 1], _WEIGHTS[stage, 2]
    a4, a5, a6 = _WEIGHTS[stage, 3], _WEIGHTS[stage, 4], _WEIGHTS[stage, 5]
    for i in range(rolled(job, lanes, n)):
        for l in range(lanes):
            j = i * lanes + l
            rise = a1 * k[j] if stage > 0 else 0.0
            rise = fma(a2, k[cells + j], rise) if stage > 1 else rise
            rise = fma(a3, k[2 * cells + j], rise) if stage > 2 else rise
            rise = fma(a4, k[3 * cells + j], rise) if stage > 3 else rise
            rise = fma(a5, k[4 * cells + j], rise) if stage > 4 else rise
            rise = fma(a6, k[5 * cells + j], rise) if stage > 5 else rise
            trial[j] = fma(h[l], rise, y[j])


@native
def _combined(w: Pointer, k: Pointer, cells: int) -> float:
    early = fma(w[3], k[3 * cells], fma(w[2], k[2 * cells], fma(w[1], k[cells], w[0] * k[0])))
    return fma(w[6], k[6 * cells], fma(w[5], k[5 * cells], fma(w[4], k[4 * cells], early)))


@native
def _first_step(job: Job, n: int, lanes: int, y: Pointer, slope: Pointer, atol: float) -> float:
    """A hundredth of the time in which the state would change by itself (Hairer, Nørsett and Wanner, 1993, II.4)."""
    size, speed = 1.0, 1e-300
    for i in range(n):
        scale = atol + job.rtol * abs(y[i * lanes])
        size, speed = larger(abs(y[i * lanes]) / scale, size), larger(abs(slope[i * lanes]) / scale, speed)
    return larger(smaller(0.01 * size / speed, 0.01 * job.last), 1e-10 * job.last)


@native
def _estimate(
    job: Job, n: int, lanes: int, y: Pointer, trial: Pointer, k: Pointer, h: Pointer, floors: Pointer,
    polynomial: Pointer, error: Pointer,
) -> None:  # fmt: skip
    """The step's polynomial, and the square of each lane's error in tolerances. A large system's is a mean."""
    cells = n * lanes
    for i in range(rolled(job, lanes, n)):
        for l in range(lanes):
            j = i * lanes + l
            scale = fma(job.rtol, larger(abs(y[j]), abs(trial[j])), floors[j])
            miss = _combined(ERROR, at(k, j), cells) / scale
            polynomial[j] = miss * miss
    for l in range(lanes):
        total = 0.0
        for i in range(n):
            total += polynomial[i * lanes + l]
        error[l] = h[l] * (h[l] * (total / n if n > LARGEST_DENSE_SYSTEM else total))
    for i in range(rolled(job, lanes, n)):
        for l in range(lanes):
            polynomial[4 * cells + i * lanes + l] = h[l] * _combined(_FOURTH, at(k, i * lanes + l), cells)
    for i in range(rolled(job, lanes, n)):  # the other terms follow from the values and the slopes at both ends
        for l in range(lanes):
            j = i * lanes + l
            first, rise, fourth = h[l] * k[j], trial[j] - y[j], polynomial[4 * cells + j]
            cubed = fma(-2.0, rise + fourth, fma(h[l], k[6 * cells + j], first))
            polynomial[j], polynomial[cells + j], polynomial[3 * cells + j] = y[j], first, cubed
            polynomial[2 * cells + j] = rise - first - cubed - fourth


@native
def _is_held_back(size: Sizes, lanes: int, k: Pointer, y: Pointer, floors: Pointer) -> bool:
    """The last two slopes differ by about the fastest rate times their states' difference (Hairer and Wanner)."""
    cells, slopes, states = size.state * lanes, 0.0, 0.0
    for i in range(size.own):
        j = i * lanes
        scale = floors[j] + 1e-6 * abs(y[j])
        slopes = larger(abs(k[6 * cells + j] - k[5 * cells + j]) / scale, slopes)
        states = larger(abs(_combined(_LAST_TWO, at(k, j), cells)) / scale, states)
    return slopes > _HELD_BACK * states
