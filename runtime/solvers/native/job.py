"""One call of a native integrator: the arrays of `Members`, as pointers."""

from __future__ import annotations

from typing import NamedTuple

from ...limits import LARGEST_DENSE_SYSTEM
from ...program import BY_PEAK, HUGE, MULTIPLIES
from ..discontinuities import CLOSE
from ..tolerances import BOTTOM, DEEP, OF_FAINTEST, OF_PEAK
from ..watch import AT_ONCE, CERTAIN, FADED, NOISE, SLIP, WAVE
from .machine import Pointer, at, inlined, larger, model_size, pick, smaller, wholes

# In words: where a tuple keeps its items, and where an array keeps the pointer to its numbers.
_ITEMS, _DATA = tuple.__basicsize__ // 8, object.__basicsize__ // 8


class Sizes(NamedTuple):
    state: int
    own: int  # without the copies that hold sensitivities
    gaps: int
    groups: int
    work: int
    has_jacobian: int  # else its derivative is a product with a vector


class Job(NamedTuple):
    """The pointers come in the order in which `NativeIntegrator` hands them over."""

    t: Pointer
    until: Pointer
    y: Pointer
    row: Pointer
    outcome: Pointer
    record: Pointer
    modes: Pointer
    bounds: Pointer
    gaps: Pointer
    stops: Pointer
    scales: Pointer  # for each member: atol, one individual, and the common peak
    values: Pointer
    layout: Pointer
    cells: Pointer  # the kind of each cell; then its group, or -1; then how many the gaps read, and which
    times: Pointer
    rows: Pointer
    members: int
    width: int  # of `values`
    stop_count: int
    stop_stride: int
    row_count: int
    rtol: float
    follows: bool
    longest: float
    last: float


@inlined
def sizes() -> Sizes:
    return Sizes(model_size(0), model_size(1), model_size(2), model_size(3), model_size(4), model_size(5))


@inlined
def opened(arrays: Pointer) -> Job:
    """From a Python tuple of arrays, read in place: asking each for its address would cost as much as a solve."""
    a = at(arrays, _ITEMS)
    numbers = a[16][_DATA]
    return Job(
        a[0][_DATA], a[1][_DATA], a[2][_DATA], wholes(a[3][_DATA]), wholes(a[4][_DATA]), a[5][_DATA], a[6][_DATA],
        a[7][_DATA], a[8][_DATA], a[9][_DATA], a[10][_DATA], a[11][_DATA], wholes(a[12][_DATA]), wholes(a[13][_DATA]),
        a[14][_DATA], a[15][_DATA],
        int(numbers[0]), int(numbers[1]), int(numbers[2]), int(numbers[3]), int(numbers[4]),
        numbers[5], numbers[6] != 0, numbers[7], numbers[8],
    )  # fmt: skip


@inlined
def stretch(job: Job, m: int, t: float) -> tuple[float, float, float]:
    """Where a member must next stop, and the times between which its rates are evaluated until then."""
    stops, before, after = at(job.stops, m * job.stop_stride), 0, job.stop_count - 1
    while after - before > 1:
        middle = (before + after) >> 1
        before, after = (middle, after) if stops[middle] <= t else (before, middle)
    margin = smaller(2 * CLOSE * job.last, (stops[after] - stops[before]) / 4)
    return smaller(stops[after], job.until[m]), stops[before] + margin, stops[after] - margin


@inlined
def observe(
    job: Job, size: Sizes, lanes: int, t: Pointer, y: Pointer, scales: Pointer, record: Pointer, floors: Pointer
) -> None:
    """As `watch.observe` and `Tolerances.floors` do. After the floors is room for one more than the groups."""
    n, rtol = size.state, job.rtol
    span = (n + size.groups) * lanes
    totals, faintest = at(floors, n * lanes), at(floors, span)
    for l in range(lanes):
        faintest[l] = HUGE
    for i in range(n if job.follows else 0):
        for l in range(lanes):
            j = i * lanes + l
            is_followed = (job.cells[i] == MULTIPLIES) & (y[j] != 0) & (rtol * record[j] > DEEP * scales[l])
            faintest[l] = smaller(pick(is_followed, abs(y[j]), HUGE), faintest[l])
    for i in range(n):
        kind = job.cells[i]
        by_peak, multiplies = job.follows & (kind >= BY_PEAK), kind == MULTIPLIES
        for l in range(lanes):
            j, atol, now = i * lanes + l, scales[l], larger(t[l], AT_ONCE)
            value, mark = y[j], record[2 * span + j]
            peak = record[j] = larger(abs(value), record[j])
            deep = larger(DEEP * atol, BOTTOM)
            lowest = pick(rtol * peak > deep, BOTTOM, larger(smaller(OF_FAINTEST * faintest[l], deep), BOTTOM))
            floor = pick(multiplies, lowest, smaller(larger(OF_PEAK * rtol * peak, deep), atol))
            floor = floors[j] = pick(by_peak, floor, atol)
            is_negative = value < -(NOISE * floor + SLIP * rtol * larger(peak, scales[2 * lanes + l]))
            record[span + j] = pick(is_negative & (record[span + j] == 0), now, record[span + j])
            is_faint = multiplies & (10 * value < floor) & (value != 0) & (peak > CERTAIN * floor)
            mark = pick(is_faint & (mark == 0) & (n <= LARGEST_DENSE_SYSTEM), FADED, mark)
            record[2 * span + j] = pick((mark == FADED) & (value > CERTAIN * floor), now, mark)
    for j in range(size.groups * lanes):
        totals[j] = 0.0
    for i in range(size.own):
        total = at(totals, max(job.cells[n + i], 0) * lanes)
        if job.cells[n + i] >= 0:
            for l in range(lanes):
                total[l] += y[i * lanes + l]
    for group in range(size.groups):
        for l in range(lanes):
            j, one = (n + group) * lanes + l, scales[lanes + l]
            value, mark = floors[j], record[2 * span + j]
            peak = record[j] = larger(abs(value), record[j])
            mark = pick((value < one) & (value != 0) & (peak >= larger(one, 2 * value)) & (mark == 0), FADED, mark)
            record[2 * span + j] = pick((mark == FADED) & (value > WAVE * one), t[l], mark)


@inlined
def is_finite(y: Pointer, stride: int, count: int) -> bool:
    is_sound = True
    for i in range(count):
        is_sound &= abs(y[i * stride]) < HUGE
    return is_sound
