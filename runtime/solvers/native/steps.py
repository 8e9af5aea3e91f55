"""What either native integrator does with a step once it is taken: search it for a crossing, and write its rows.

The search is that of `solvers.crossings`. A step's polynomial has coefficient `d` of cell `i` at
`(d * cells + i) * lanes`, and a member's search keeps its stride, and then its gaps at the end of the last step.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ..crossings import EARLIEST, FIRST_STRIDE, LEAST_STRIDE, MOST_CUTS
from .job import Job, Sizes
from .machine import Pointer, at, copy, fma, gaps, gaps_lanes, larger, native, pick, prefetch, smaller
from .sliding import shares, velocity

_EPSILON = float(np.finfo(float).eps)


class Step(NamedTuple):
    member: int
    start: float
    length: float
    polynomial: Pointer
    degree: int
    lanes: int


@native
def search_room(size: Sizes) -> int:
    """The scratch that a search needs: a time, gaps at five points, a state, a velocity and the model's own."""
    return 1 + 5 * size.gaps + 2 * size.state + size.work


@native
def value(step: Step, n: int, i: int, share: float) -> float:
    result = step.polynomial[(step.degree * n + i) * step.lanes]
    for d in range(1, step.degree + 1):
        result = fma(result, share, step.polynomial[((step.degree - d) * n + i) * step.lanes])
    return float(result)


@native
def _watched(job: Job, size: Sizes, m: int, t: Pointer, y: Pointer, room: Pointer, out: Pointer) -> None:
    """Each gap, or on a surface along which it slides, the upper side's share."""
    gaps(t, y, at(job.modes, m * size.gaps), at(job.values, m * job.width), job.layout, room, out)
    if job.slides:
        velocity(job, size, m, t, y, room)
        for k in range(size.gaps):
            out[k] = pick(job.sliding[m * size.gaps + k] != 0, shares(job, size)[k], out[k])


@native
def _evaluate(job: Job, size: Sizes, step: Step, t: float, room: Pointer, out: Pointer) -> None:
    y, reads, m = at(room, 1 + 5 * size.gaps), at(job.cells, 2 * size.state), step.member
    room[0], share = t, (t - step.start) / step.length
    for k in range(size.state if job.slides else reads[0]):
        cell = k if job.slides else reads[1 + k]
        y[cell] = value(step, size.state, cell, share)
    _watched(job, size, m, room, y, at(y, size.state), out)


@native
def is_outside(gap: float, low: float, high: float) -> bool:
    return (gap < low) | (gap > high) | ((gap != gap) != (low != low))


@native
def _any_outside(job: Job, size: Sizes, m: int, values: Pointer) -> bool:
    low, high = at(job.bounds, m * size.gaps), at(job.bounds, (job.members + m) * size.gaps)
    is_out = False
    for k in range(size.gaps):
        is_out |= is_outside(values[k], low[k], high[k])
    return is_out


@native
def starts_outside(job: Job, size: Sizes, m: int, search: Pointer, room: Pointer) -> bool:
    """Begin a member's search."""
    if not size.gaps:
        return False
    search[0], out = FIRST_STRIDE * job.last, at(job.gaps, m * size.gaps)
    _watched(job, size, m, at(job.t, m), at(job.y, m * size.state), room, out)
    copy(out, 1, at(search, 1), 1, size.gaps)
    return _any_outside(job, size, m, out)


@native
def _bend(g: Pointer, apart: int) -> float:
    """The largest second difference of five values; undefined if any of them is."""
    first, second = abs(g[0] - 2 * g[apart] + g[2 * apart]), abs(g[apart] - 2 * g[2 * apart] + g[3 * apart])
    third = abs(g[2 * apart] - 2 * g[3 * apart] + g[4 * apart])
    return float(larger(larger(first, second), third) + 0 * (first + third))


@native
def _may_hide(job: Job, size: Sizes, m: int, values: Pointer) -> bool:
    count, may = size.gaps, False
    for k in range(count):
        g, low, high = at(values, k), job.bounds[m * count + k], job.bounds[(job.members + m) * count + k]
        bend = _bend(g, count)
        for point in range(4):
            a, b = g[point * count], g[(point + 1) * count]
            may |= (smaller(smaller(a, b) - low, high - larger(a, b)) < bend) & (abs(b - a) < bend)
    return may


@native
def _locate(job: Job, size: Sizes, step: Step, low: float, high: float, before: Pointer, room: Pointer) -> float:
    """`before` has the gaps at `low`, and then those at `high`. The latter end up with the member."""
    m, count = step.member, size.gaps
    after, trial = at(job.gaps, m * count), at(before, count)
    copy(trial, 1, after, 1, count)
    early, late, was_out, turn = 1.0, 1.0, False, 0
    while True:
        ulp = _EPSILON * larger(low, EARLIEST * step.length) / 2
        middle, share, turn = low + (high - low) / 2, 1.0, turn + 1
        if high - low <= ulp or not low < middle < high:
            return high
        for k in range(count):
            least, most = job.bounds[m * count + k], job.bounds[(job.members + m) * count + k]
            if is_outside(after[k], least, most):
                bound = pick(after[k] < least, least, most)
                near, far = early * abs(before[k] - bound), late * abs(after[k] - bound)
                share = smaller(share, near / (near + far))
        t = smaller(larger(low + share * (high - low), low + 2 * ulp), high - 2 * ulp)
        if (turn > 8 and turn & 1 == 0) or share != share or not low < t < high:
            t = middle
        _evaluate(job, size, step, t, room, trial)
        is_out = _any_outside(job, size, m, trial)
        copy(trial, 1, after if is_out else before, 1, count)
        weight = pick(is_out == was_out, pick(is_out, early, late) / 2, 1.0)
        low, high, early, late = (low, t, weight, 1.0) if is_out else (t, high, 1.0, weight)
        was_out = is_out


@native
def crossing(job: Job, size: Sizes, step: Step, end: float, search: Pointer, room: Pointer) -> float:
    """The first moment up to `end` at which a gap is outside its bounds; -1 if there is none."""
    count, values, low, cuts = size.gaps, at(room, 1), step.start, 0
    while count and low < end:
        least = larger(pick(cuts > MOST_CUTS, LEAST_STRIDE * step.length, 0.0), 16 * _EPSILON * end)
        high = smaller(low + larger(search[0], least), end)
        quarter = (high - low) / 4
        copy(at(search, 1), 1, values, 1, count)
        for point in range(1, 5):
            _evaluate(job, size, step, pick(point == 4, high, low + point * quarter), room, at(values, point * count))
        if search[0] > least and _may_hide(job, size, step.member, values):
            search[0], cuts = quarter, cuts + 1
            continue
        for point in range(4):
            if _any_outside(job, size, step.member, at(values, (point + 1) * count)):
                beyond = pick(point == 3, high, low + (point + 1) * quarter)
                return _locate(job, size, step, low + point * quarter, beyond, at(values, point * count), room)
        copy(at(values, 4 * count), 1, at(search, 1), 1, count)
        search[0], low = larger(search[0], 2 * (high - low)), high
    return -1.0


@native
def screen_room(size: Sizes, lanes: int) -> int:
    return (1 + 5 * size.gaps + size.state) * lanes


@native
def screen(
    job: Job, size: Sizes, lanes: int, t: Pointer, h: Pointer, polynomial: Pointer, modes: Pointer, p: Pointer,
    room: Pointer, doubts: Pointer,
) -> None:  # fmt: skip
    """The gaps of all lanes at once, which come first in `room`. A lane's step is clear if it has no `doubts`.

    After the modes come the lower and the upper bounds.
    """
    n, span, reads = size.state, size.gaps * lanes, at(job.cells, 2 * size.state)
    y, now = at(room, 5 * span), at(room, 5 * span + n * lanes)
    for point in range(5):
        for l in range(lanes):
            now[l] = fma(point / 4, h[l], t[l])
        for k in range(reads[0]):
            i = reads[1 + k]
            for l in range(lanes):
                y[i * lanes + l] = value(Step(0, 0.0, 0.0, at(polynomial, l), 4, lanes), n, i, point / 4)
        gaps_lanes(now, y, modes, p, job.layout, room, at(room, point * span))
    for l in range(lanes):
        doubts[l] = 0.0
    for k in range(size.gaps):
        for l in range(lanes):
            g, low, high = at(room, k * lanes + l), modes[span + k * lanes + l], modes[2 * span + k * lanes + l]
            least = smaller(smaller(smaller(g[0], g[span]), smaller(g[2 * span], g[3 * span])), g[4 * span])
            most = larger(larger(larger(g[0], g[span]), larger(g[2 * span], g[3 * span])), g[4 * span])
            bend = _bend(g, span)
            doubts[l] += pick((least - low >= bend) & (high - most >= bend), 0.0, 1.0)


@native
def write_rows(job: Job, n: int, step: Step, inverse: float, end: float) -> None:
    """Those before `end`. `inverse` is that of the step's length."""
    row, rows = job.row[step.member], at(job.rows, step.member * job.member_stride)
    if step.lanes > 1 and job.row_stride == 1:  # four at once; any that come too early are written again
        while row + 4 <= job.row_count:
            t = at(job.times, row)
            passed = (t[0] < end) + (t[1] < end) + (t[2] < end) + (t[3] < end)
            a, b = (t[0] - step.start) * inverse, (t[1] - step.start) * inverse
            c, d = (t[2] - step.start) * inverse, (t[3] - step.start) * inverse
            for i in range(n):
                out = at(rows, i * job.cell_stride + row)
                values = value(step, n, i, a), value(step, n, i, b), value(step, n, i, c), value(step, n, i, d)
                out[0], out[1], out[2], out[3] = values
                prefetch(at(out, 16))
            row += passed
            if passed < 4:
                job.row[step.member] = row
                return
    while row < job.row_count and job.times[row] < end:
        out, share = at(rows, row * job.row_stride), (job.times[row] - step.start) * inverse
        for i in range(n):
            out[i * job.cell_stride] = value(step, n, i, share)
        row += 1
    job.row[step.member] = row
