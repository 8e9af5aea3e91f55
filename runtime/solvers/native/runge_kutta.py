"""The explicit native integrator: an adaptive Runge-Kutta pair with dense output, which notices stiffness.

Members advance side by side in `lanes`, so that the arithmetic is vectorised. Each has its own time and step, so its
result does not depend on its neighbours. Cell `i` of lane `l` is at `i * lanes + l`.
"""

from __future__ import annotations

import numpy as np

from ...limits import LARGEST_DENSE_SYSTEM, LARGEST_FACTORED, MOST_NATIVE_STEPS
from ..discontinuities import CLOSE
from ..members import ARRIVED, CROSSED, FAILED, RUNNING, STIFF
from ..tableau import DENSE, ERROR, NODES, STAGES
from .job import Job, Sizes, is_finite, observe, sizes, stretch
from .machine import (
    Pointer,
    aligned,
    at,
    calloc,
    copy,
    fma,
    free,
    inlined,
    larger,
    pick,
    rhs,
    rhs_lanes,
    smaller,
    sqrt,
    wholes,
)
from .steps import Step, crossing, search_room, starts_outside, value, write_rows

_WEIGHTS = np.array([(*row, *[0.0] * (6 - len(row))) for row in ((), *STAGES)])
_NODES = np.array([0.0, *NODES])
_LAST_TWO = (*(_WEIGHTS[6] - _WEIGHTS[5]).tolist(), 0.0)  # the last two stages are at one time, this far apart
_SQUARED, _CUBED, _FOURTH = DENSE[1:]
_EACH = 14  # numbers for each lane
_STIFF_CHECK = 8  # steps between two looks
_HELD_BACK = 1.5  # the step times the fastest rate, past which stability and not accuracy sets it
_WORTH_BDF, _WORTH_KRYLOV = 300, 3000  # steps that lie ahead


@inlined
def explicit(job: Job, lanes: int) -> None:
    """Advance each member that is RUNNING, until it has ARRIVED or CROSSED, or is STIFF, or has FAILED."""
    size = sizes()
    cells, watched = size.state * lanes, (size.state + size.groups) * lanes
    # Parts of one block cannot overlap, which LLVM must know to vectorise.
    fixed = 14 * cells + 4 * watched + (_EACH + 3 + 2 * size.gaps + 2) * lanes + search_room(size)
    block = calloc(fixed + job.width * lanes + 8, 8)
    k = aligned(block)
    y, trial, polynomial, floors = at(k, 7 * cells), at(k, 8 * cells), at(k, 9 * cells), at(k, 14 * cells)
    record, each = at(floors, watched + lanes), at(floors, 4 * watched + lanes)
    t, h, wanted, now = each, at(each, lanes), at(each, 2 * lanes), at(each, 3 * lanes)
    end, early, late, error = at(each, 4 * lanes), at(each, 5 * lanes), at(each, 6 * lanes), at(each, 7 * lanes)
    factor, alarms = at(each, 8 * lanes), at(each, 9 * lanes)
    member, outcome = wholes(at(each, 10 * lanes)), wholes(at(each, 11 * lanes))
    scales, modes = at(each, _EACH * lanes), at(each, (_EACH + 3) * lanes)
    searches = at(modes, size.gaps * lanes)
    room, packed = at(searches, (size.gaps + 1) * lanes), at(k, fixed)

    waiting = 0
    while waiting < job.members:
        taken = 0
        while taken < lanes and waiting < job.members:
            if job.outcome[waiting] == RUNNING:
                if starts_outside(job, size, waiting, at(searches, taken * (size.gaps + 1)), room):
                    job.outcome[waiting] = CROSSED
                elif job.t[waiting] < job.until[waiting]:
                    member[taken], taken = waiting, taken + 1
                else:
                    job.outcome[waiting] = ARRIVED
            waiting += 1
        if not taken:
            break
        for l in range(lanes):
            m = member[min(l, taken - 1)]
            copy(at(job.y, m * size.state), 1, at(y, l), lanes, size.state)
            copy(at(job.record, m * 3 * (size.state + size.groups)), 1, at(record, l), lanes, 3 * watched // lanes)
            copy(at(job.modes, m * size.gaps), 1, at(modes, l), lanes, size.gaps)
            copy(at(job.scales, 3 * m), 1, at(scales, l), lanes, 3)
            copy(at(job.values, m * job.width), 1, at(packed, l), lanes, job.width if lanes > 1 else 0)
            t[l], wanted[l], alarms[l], outcome[l] = job.t[m], 0.0, 0.0, RUNNING if l < taken else ARRIVED
            end[l], early[l], late[l] = stretch(job, m, t[l])
        p = packed if lanes > 1 else at(job.values, member[0] * job.width)
        running, steps, is_fresh = taken, 0, True

        while True:
            observe(job, size, lanes, t, y, scales, record, floors)
            if not running:
                break
            for l in range(lanes):
                h[l] = pick(outcome[l] == RUNNING, smaller(smaller(wanted[l], job.longest), end[l] - t[l]), 0.0)
            # Stage 0 is the slope at the start, which is the last step's last unless there was a stop.
            for stage in range(0 if is_fresh else 1, 7 if steps else 1):
                _advance(stage, size.state, lanes, y, h, k, trial)
                for l in range(lanes):
                    now[l] = smaller(larger(fma(_NODES[stage], h[l], t[l]), early[l]), late[l])
                if lanes > 1:
                    rhs_lanes(now, trial, modes, p, job.layout, room, at(k, stage * cells))
                else:
                    rhs(now, trial, modes, p, job.layout, room, at(k, stage * cells))
            is_fresh, steps = False, steps + 1
            if steps == 1:
                for l in range(taken):
                    wanted[l] = _first_step(job, size.state, lanes, at(y, l), at(k, l), scales[l])
                continue

            _estimate(job.rtol, size.state, lanes, y, trial, k, h, floors, polynomial, error)
            for l in range(lanes):
                root = sqrt(sqrt(sqrt(sqrt(error[l] + 1e-20))))  # vectorised, as no power is
                factor[l] = smaller(larger(0.9 / (root * sqrt(root)), 0.2), 10.0)
            for l in range(taken):
                if outcome[l] != RUNNING:
                    error[l] = 2.0
                    continue
                m = member[l]
                if error[l] <= 1:
                    step = Step(m, t[l], h[l], at(polynomial, l), 4, lanes)
                    arrives = t[l] + h[l] >= end[l] - CLOSE * job.last / 8
                    t[l] = pick(arrives, end[l], t[l] + h[l])
                    wanted[l] = larger(h[l] * factor[l], pick(arrives, wanted[l], 0.0))
                    moment = crossing(job, size, step, t[l], at(searches, l * (size.gaps + 1)), room)
                    if moment >= 0:
                        t[l], outcome[l] = moment, CROSSED
                        for i in range(size.state):
                            trial[i * lanes + l] = value(step, size.state, i, (moment - step.start) / h[l])
                    elif arrives and t[l] >= job.until[m]:
                        outcome[l] = ARRIVED
                    elif arrives:
                        end[l], early[l], late[l] = stretch(job, m, t[l])
                        is_fresh = True
                    write_rows(job, size.state, step, t[l])
                else:
                    wanted[l] = h[l] * factor[l]
                if outcome[l] == RUNNING and steps % _STIFF_CHECK == 0:
                    worth = _WORTH_BDF if size.own <= LARGEST_FACTORED else _WORTH_KRYLOV
                    is_slow = end[l] - t[l] > worth * h[l] and _is_held_back(
                        size, lanes, at(k, l), at(y, l), at(floors, l)
                    )
                    alarms[l] = pick(is_slow, alarms[l] + 1, 0.0)
                    outcome[l] = STIFF if alarms[l] > 1 else RUNNING
                if outcome[l] == RUNNING and (not wanted[l] > 4e-16 * t[l] + 1e-300 or steps > MOST_NATIVE_STEPS):
                    outcome[l] = FAILED
                running -= outcome[l] != RUNNING
            for i in range(size.state):
                for l in range(lanes):
                    j, is_good = i * lanes + l, (error[l] <= 1) & (l < taken)
                    y[j], k[j] = pick(is_good, trial[j], y[j]), pick(is_good, k[6 * cells + j], k[j])

        for l in range(taken):
            m = member[l]
            job.outcome[m] = outcome[l] if is_finite(at(y, l), lanes, size.state) else FAILED
            if job.outcome[m] != FAILED:
                job.t[m] = t[l]
                copy(at(y, l), lanes, at(job.y, m * size.state), 1, size.state)
                copy(at(record, l), lanes, at(job.record, m * 3 * (size.state + size.groups)), 1, 3 * watched // lanes)
    free(block)


@inlined
def _advance(stage: int, n: int, lanes: int, y: Pointer, h: Pointer, k: Pointer, trial: Pointer) -> None:
    """The state at which a stage takes its slope. A slope that the stage does not use is not even read."""
    cells = n * lanes
    a1, a2, a3 = _WEIGHTS[stage, 0], _WEIGHTS[stage, 1], _WEIGHTS[stage, 2]
    a4, a5, a6 = _WEIGHTS[stage, 3], _WEIGHTS[stage, 4], _WEIGHTS[stage, 5]
    for i in range(n):
        for l in range(lanes):
            j = i * lanes + l
            rise = a1 * k[j] if stage > 0 else 0.0
            rise = fma(a2, k[cells + j], rise) if stage > 1 else rise
            rise = fma(a3, k[2 * cells + j], rise) if stage > 2 else rise
            rise = fma(a4, k[3 * cells + j], rise) if stage > 3 else rise
            rise = fma(a5, k[4 * cells + j], rise) if stage > 4 else rise
            rise = fma(a6, k[5 * cells + j], rise) if stage > 5 else rise
            trial[j] = fma(h[l], rise, y[j])


@inlined
def _combined(w: Pointer, k: Pointer, cells: int) -> float:
    early = fma(w[3], k[3 * cells], fma(w[2], k[2 * cells], fma(w[1], k[cells], w[0] * k[0])))
    return fma(w[6], k[6 * cells], fma(w[5], k[5 * cells], fma(w[4], k[4 * cells], early)))


@inlined
def _first_step(job: Job, n: int, lanes: int, y: Pointer, slope: Pointer, atol: float) -> float:
    """A hundredth of the time in which the state would change by itself (Hairer, Nørsett and Wanner, 1993, II.4)."""
    size, speed = 1.0, 1e-300
    for i in range(n):
        scale = atol + job.rtol * abs(y[i * lanes])
        size, speed = larger(abs(y[i * lanes]) / scale, size), larger(abs(slope[i * lanes]) / scale, speed)
    return larger(smaller(0.01 * size / speed, 0.01 * job.last), 1e-10 * job.last)


@inlined
def _estimate(
    rtol: float, n: int, lanes: int, y: Pointer, trial: Pointer, k: Pointer, h: Pointer, floors: Pointer,
    polynomial: Pointer, error: Pointer,
) -> None:  # fmt: skip
    """The step's polynomial, and the square of each lane's error in tolerances. A large system's is a mean."""
    cells = n * lanes
    for i in range(n):
        for l in range(lanes):
            j = i * lanes + l
            scale = fma(rtol, larger(abs(y[j]), abs(trial[j])), floors[j])
            miss = h[l] * _combined(ERROR, at(k, j), cells) / scale
            polynomial[j], polynomial[cells + j] = miss * miss, h[l] * k[j]
            polynomial[2 * cells + j] = h[l] * _combined(_SQUARED, at(k, j), cells)
            polynomial[3 * cells + j] = h[l] * _combined(_CUBED, at(k, j), cells)
            polynomial[4 * cells + j] = h[l] * _combined(_FOURTH, at(k, j), cells)
    for l in range(lanes):
        total = 0.0
        for i in range(n):
            total += polynomial[i * lanes + l]
        error[l] = total / n if n > LARGEST_DENSE_SYSTEM else total
    copy(y, 1, polynomial, 1, cells)


@inlined
def _is_held_back(size: Sizes, lanes: int, k: Pointer, y: Pointer, floors: Pointer) -> bool:
    """The last two slopes differ by about the fastest rate times their states' difference (Hairer and Wanner)."""
    cells, slopes, states = size.state * lanes, 0.0, 0.0
    for i in range(size.own):
        j = i * lanes
        scale = floors[j] + 1e-6 * abs(y[j])
        slopes = larger(abs(k[6 * cells + j] - k[5 * cells + j]) / scale, slopes)
        states = larger(abs(_combined(_LAST_TWO, at(k, j), cells)) / scale, states)
    return slopes > _HELD_BACK * states
