"""A large matrix product that changes the rates little, as movement between regions does, worked out once a step.

The stages take it from a polynomial through its values at the last steps' ends. The true value at the end then corrects
the step, as in an Adams method, and the correction counts as error. Where that error would hold the steps back, the
product is worked out at every stage for a while.
"""

from __future__ import annotations

from typing import NamedTuple

from ...program import HUGE
from .job import Sizes
from .machine import Pointer, at, fma, larger, native, pick

_NODES = 8
_SLOTS = _NODES + 1  # a ring, with room for the end of a step that may yet be rejected
_WORST = 1000  # times the square of the step's other error: the steps are then half as long as they could be
_KNOWN, _PAUSE, _LAST_PAUSE, _IS_ON = range(4)
GROWTH = 1.5  # of the step, at most


class History(NamedTuple):
    counts: Pointer
    times: Pointer
    weights: Pointer
    slope: Pointer  # the true one, at the end of the step
    products: Pointer


@native
def history_room(size: Sizes) -> int:
    return 4 + 2 * _SLOTS + size.state + _SLOTS * size.slow if size.slow else 0


@native
def history_at(size: Sizes, memory: Pointer) -> History:
    slope = at(memory, 4 + 2 * _SLOTS)
    return History(memory, at(memory, 4), at(memory, 4 + _SLOTS), slope, at(slope, size.state))


@native
def _slot(history: History, back: int) -> int:
    """That of the last value but `back`; -1 for the next."""
    return (int(history.counts[_KNOWN]) - 1 - back) % _SLOTS


@native
def forget(history: History) -> None:
    history.counts[_KNOWN], history.counts[_IS_ON] = 0.0, 0.0


@native
def note(size: Sizes, history: History, t: float, work: Pointer) -> None:
    """The product that the model has just left in its scratch."""
    history.times[_slot(history, -1)] = t
    product, kept = at(work, size.slow_start), at(history.products, _slot(history, -1) * size.slow)
    for i in range(size.slow):  # a rejected step's may be undefined, and is read with the weight 0
        kept[i] = pick(abs(product[i]) < HUGE, product[i], 0.0)


@native
def keep(history: History) -> None:
    history.counts[_KNOWN] += 1


@native
def choose(history: History, t: float, h: float) -> None:
    """Whether the next step extrapolates."""
    counts = history.counts
    counts[_PAUSE] = larger(counts[_PAUSE] - 1, 0.0)
    is_known = counts[_KNOWN] >= _NODES and 2 * h < t - history.times[_slot(history, _NODES - 1)]
    counts[_IS_ON] = pick(is_known and counts[_PAUSE] == 0, 1.0, 0.0)


@native
def is_on(history: History) -> bool:
    return bool(history.counts[_IS_ON] != 0)


@native
def extrapolate(size: Sizes, history: History, t: float, work: Pointer) -> None:
    """Put the product where the model looks for it."""
    times, weights, out = history.times, history.weights, at(work, size.slow_start)
    for slot in range(_SLOTS):
        weights[slot] = 0.0
    for back in range(_NODES):
        slot, weight = _slot(history, back), 1.0
        for other in range(_NODES):
            node = times[_slot(history, other)]
            weight *= pick(other == back, 1.0, (t - node) / (times[slot] - node))
        weights[slot] = weight
    for i in range(size.slow):
        total = 0.0
        for slot in range(_SLOTS):
            total = fma(weights[slot], history.products[slot * size.slow + i], total)
        out[i] = total


@native
def mean_miss(history: History, t: float, h: float) -> float:
    """The polynomial's mean error over the step, as a share of that at its end. It is by Simpson's rule."""
    total = 0.0
    for point in range(1, 9):
        miss = pick(point == 8, 1.0, pick(point & 1 == 1, 4.0, 2.0))
        for back in range(_NODES):
            node = history.times[_slot(history, back)]
            miss *= (t + point * h / 8 - node) / (t + h - node)
        total += miss
    return total / 24


@native
def judge(history: History, miss: float, other: float) -> None:
    """From the squares of its own error and of the step's other. Each pause is twice as long as the last."""
    counts = history.counts
    if not miss < _WORST * other + 0.01:
        counts[_PAUSE] = counts[_LAST_PAUSE] = larger(2 * counts[_LAST_PAUSE], 4.0)
