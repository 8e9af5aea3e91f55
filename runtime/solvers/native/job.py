"""One call of a native integrator: the arrays of `Members`, as pointers."""

from __future__ import annotations

from typing import NamedTuple

from ...program import HUGE
from ..discontinuities import CLOSE
from .machine import Pointer, at, model_size, native, smaller, wholes

# In words: where a tuple keeps its items, and where an array keeps the pointer to its numbers.
_ITEMS, _DATA = tuple.__basicsize__ // 8, object.__basicsize__ // 8


class Sizes(NamedTuple):
    state: int
    own: int  # without the copies that hold sensitivities
    gaps: int
    groups: int
    work: int
    has_jacobian: int  # else its derivative is a product with a vector
    slow: int  # the cells of a large matrix product in its scratch, which `rhs_given` does not work out
    slow_start: int
    settles: int  # it has `conditions` and `action`, and its crossings are those of `triggers`
    conditions: int  # their cells
    reads_time: int  # in its rates or gaps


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
    crossed: Pointer
    holds: Pointer
    owners: Pointer  # the event of each cell of the conditions
    firings: Pointer
    times: Pointer
    rows: Pointer
    members: int
    first: int  # of those that this call takes
    end: int
    width: int  # of `values`
    stop_count: int
    stop_stride: int
    row_count: int
    member_stride: int  # of `rows`
    row_stride: int
    cell_stride: int
    cell_count: int  # see `rolled`
    rtol: float
    follows: bool
    longest: float
    last: float
    review: int
    sliding: Pointer  # `Members.leaders`, and 0 for a gap that does not slide
    sides: Pointer
    slides: bool
    mixing: Pointer  # scratch for that


@native
def sizes() -> Sizes:
    return Sizes(
        model_size(0),
        model_size(1),
        model_size(2),
        model_size(3),
        model_size(4),
        model_size(5),
        model_size(6),
        model_size(7),
        model_size(8),
        model_size(9),
        model_size(10),
    )


@native
def opened(arrays: Pointer, slides: bool, mixing: Pointer) -> Job:
    """From a Python tuple of arrays, read in place: asking each for its address would cost as much as a solve."""
    a = at(arrays, _ITEMS)
    numbers = a[20][_DATA]
    return Job(
        a[0][_DATA], a[1][_DATA], a[2][_DATA], wholes(a[3][_DATA]), wholes(a[4][_DATA]), a[5][_DATA], a[6][_DATA],
        a[7][_DATA], a[8][_DATA], a[9][_DATA], a[10][_DATA], a[11][_DATA], wholes(a[12][_DATA]), wholes(a[13][_DATA]),
        a[14][_DATA], a[15][_DATA], wholes(a[16][_DATA]), wholes(a[17][_DATA]), a[18][_DATA], a[19][_DATA],
        int(numbers[0]), int(numbers[1]), int(numbers[2]), int(numbers[3]), int(numbers[4]),
        int(numbers[5]), int(numbers[6]), int(numbers[7]) >> 3, int(numbers[8]) >> 3, int(numbers[9]) >> 3,
        int(numbers[10]), numbers[11], numbers[12] != 0, numbers[13], numbers[14], int(numbers[15]),
        wholes(a[21][_DATA]), a[22][_DATA], slides, mixing,
    )  # fmt: skip


@native
def rolled(job: Job, lanes: int, cells: int) -> int:
    """The count for a loop over all cells. In lanes LLVM is not told it: unrolled, a step is too long for a CPU's cache
    of decoded instructions, and takes twice the time.
    """
    return job.cell_count if lanes > 1 else cells


@native
def stretch(job: Job, m: int, t: float) -> tuple[float, float, float]:
    """Where a member must next stop, and the times between which its rates are evaluated until then."""
    stops, before, after = at(job.stops, m * job.stop_stride), 0, job.stop_count - 1
    while after - before > 1:
        middle = (before + after) >> 1
        before, after = (middle, after) if stops[middle] <= t else (before, middle)
    margin = smaller(2 * CLOSE * job.last, (stops[after] - stops[before]) / 4)
    return smaller(stops[after], job.until[m]), stops[before] + margin, stops[after] - margin


@native
def is_finite(y: Pointer, stride: int, count: int) -> bool:
    is_sound = True
    for i in range(count):
        is_sound &= abs(y[i * stride]) < HUGE
    return is_sound
