"""The floors of the error and the record of each cell, as `Tolerances.floors` and `watch.observe` keep them."""

from __future__ import annotations

from ...limits import LARGEST_DENSE_SYSTEM
from ...program import BY_PEAK, HUGE, MULTIPLIES
from ..tolerances import BOTTOM, DEEP, OF_FAINTEST, OF_PEAK
from ..watch import AT_ONCE, CERTAIN, FADED, NOISE, OF_ATOL, SLIP, WAVE
from .job import Job, Sizes
from .machine import Pointer, at, larger, native, pick, smaller, unchanged


@native
def begin(size: Sizes, lanes: int, scales: Pointer, floors: Pointer) -> None:
    for i in range(size.state):
        for l in range(lanes):
            floors[i * lanes + l] = scales[l]


@native
def observe(
    job: Job, size: Sizes, lanes: int, t: Pointer, y: Pointer, scales: Pointer, record: Pointer, floors: Pointer
) -> None:
    """After the floors is room for one more number than there are groups."""
    n, span = size.state, (size.state + size.groups) * lanes
    has_negative = False
    for j in range(size.own * lanes):
        record[j] = larger(abs(y[j]), unchanged(record[j]))
        has_negative |= y[j] < 0
    for j in range(n * lanes, span):
        floors[j] = 0.0
    for i in range(size.own):
        if job.cells[n + i] >= 0:
            total = at(floors, (n + job.cells[n + i]) * lanes)
            for l in range(lanes):
                total[l] += y[i * lanes + l]
    for l in range(lanes):
        floors[span + l] = HUGE
    for group in range(size.groups):
        for l in range(lanes):
            j, one = (n + group) * lanes + l, scales[lanes + l]
            record[j] = larger(abs(floors[j]), unchanged(record[j]))
            is_faint = (floors[j] < one) & (floors[j] != 0) & (record[j] >= larger(one, 2 * floors[j]))
            record[2 * span + j] = _marked(record[2 * span + j], is_faint, floors[j] > WAVE * one, t[l])
            floors[span + l] = smaller(pick(floors[j] != 0, abs(floors[j]), HUGE), unchanged(floors[span + l]))
    if job.follows:
        _follow(job, size.own, lanes, y, scales, record, floors, at(floors, span))
    for i in range(size.own if has_negative else 0):
        for l in range(lanes):
            j = i * lanes + l
            noise = NOISE * larger(floors[j], OF_ATOL * scales[l])
            noise += SLIP * job.rtol * larger(record[j], scales[2 * lanes + l])
            record[span + j] = pick((y[j] < -noise) & (record[span + j] == 0), larger(t[l], AT_ONCE), record[span + j])
    for i in range(size.own):
        if job.cells[i] >= MULTIPLIES and n <= LARGEST_DENSE_SYSTEM:
            for l in range(lanes):
                j = i * lanes + l
                is_faint = (10 * y[j] < floors[j]) & (y[j] != 0) & (record[j] > CERTAIN * floors[j])
                record[2 * span + j] = _marked(record[2 * span + j], is_faint, y[j] > CERTAIN * floors[j], t[l])


@native
def observe_jump(job: Job, size: Sizes, before: Pointer, after: Pointer, record: Pointer) -> None:
    n, marks = size.state, at(record, 2 * (size.state + size.groups))
    for j in range(n + size.groups):
        then, now = (
            (before[j], after[j]) if j < n else (_total(job, size, j - n, before), _total(job, size, j - n, after))
        )
        is_seeded = now > 2 * abs(then)
        marks[j] = pick((marks[j] == FADED) & (is_seeded | (now == 0)), 0.0, marks[j])
        record[j] = pick(is_seeded if j >= n else now == 0 and job.cells[j] == MULTIPLIES, 0.0, record[j])


@native
def _total(job: Job, size: Sizes, group: int, y: Pointer) -> float:
    total = 0.0
    for i in range(size.own):
        total += pick(job.cells[size.state + i] == group, y[i], 0.0)
    return total


@native
def _marked(mark: float, is_faint: bool, is_back: bool, t: float) -> float:
    return pick(is_faint & (mark == 0), FADED, pick(is_back & (mark == FADED), larger(t, AT_ONCE), unchanged(mark)))


@native
def _follow(
    job: Job, n: int, lanes: int, y: Pointer, atol: Pointer, peak: Pointer, floors: Pointer, faintest: Pointer
) -> None:
    """`faintest` comes as that of the groups."""
    for i in range(n):
        if job.cells[i] == MULTIPLIES:
            for l in range(lanes):
                j = i * lanes + l
                is_followed = (y[j] != 0) & (job.rtol * peak[j] > DEEP * atol[l])
                faintest[l] = smaller(pick(is_followed, abs(y[j]), HUGE), unchanged(faintest[l]))
    for i in range(n):
        multiplies = job.cells[i] == MULTIPLIES
        for l in range(lanes if multiplies or job.cells[i] == BY_PEAK else 0):
            j, deep = i * lanes + l, larger(DEEP * atol[l], BOTTOM)
            lowest = pick(job.rtol * peak[j] > deep, BOTTOM, larger(smaller(OF_FAINTEST * faintest[l], deep), BOTTOM))
            floors[j] = pick(multiplies, lowest, smaller(larger(OF_PEAK * job.rtol * peak[j], deep), atol[l]))
