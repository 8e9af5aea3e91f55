"""The first moment in a step at which a gap leaves its bounds, found on the step's interpolant.

A stride is looked at in five points. It is clear if no gap bends enough to leave its bounds and come back unseen;
otherwise it is cut shorter. The native back end does the same, one member at a time.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from ..program import Array

GapsAt = Callable[[Array], Array]  # from times (point, member) to gaps (point, member, gap)
SHARES = np.linspace(0, 1, 5)
FIRST_STRIDE = 1e-3  # of the run. Strides double from there, so that no swing of a gap passes for a straight line
# In rounding noise no stride is ever clear. So after this many cuts in one step, a stride of this share of it passes.
MOST_CUTS, LEAST_STRIDE = 200, 2.0**-10
EARLIEST = 1e-6  # of the step: near t = 0, floats are finer than any use


def some(flags: Array) -> Array:
    """Whether any holds, along the last axis."""
    return np.asarray(flags.any(axis=-1))


def outside(gaps: Array, bounds: Array) -> Array:
    """A gap that is undefined has undefined bounds, and leaves them by having a value."""
    return np.asarray((gaps < bounds[0]) | (gaps > bounds[1]) | (np.isnan(gaps) != np.isnan(bounds[0])))


def may_hide(gaps: Array, room: Array) -> Array:
    """For five evenly spaced values, with their distances from a bound: whether it may be passed twice between two."""
    rises = gaps[1:] - gaps[:-1]
    bend = np.abs(rises[1:] - rises[:-1]).max(axis=0)
    return np.asarray(((np.minimum(room[1:], room[:-1]) < bend) & (np.abs(rises) < bend)).any(axis=0))


class Scan:
    """It follows the gaps from step to step. Once a member has `crossed`, the moment lies in its `bracket`."""

    def __init__(self, gaps: Array, bounds: Array, last: float) -> None:
        count = len(gaps)
        self.gaps, self.bounds = gaps.copy(), bounds  # at the end of what has been cleared
        self.stride = np.full(count, FIRST_STRIDE * last)
        self.crossed = np.zeros(count, bool)
        self.bracket, self.beyond = np.zeros((2, count)), gaps.copy()  # the second: the gaps at the bracket's far end
        self.finest = np.zeros(count)

    def step(self, gaps_at: GapsAt, start: Array, end: Array) -> None:
        low, cuts = start, np.zeros(len(start))
        while (is_open := (low < end) & ~self.crossed).any():
            least = np.maximum((cuts > MOST_CUTS) * LEAST_STRIDE * (end - start), 16 * np.spacing(end))
            high = np.minimum(low + np.maximum(self.stride, least), end)
            points = low + SHARES[:, None] * (high - low)
            points[-1] = high
            gaps = np.concatenate([self.gaps[None], gaps_at(points[1:])])
            room = np.minimum(gaps - self.bounds[0], self.bounds[1] - gaps)
            is_clear = is_open & ~(may_hide(gaps, room).any(axis=-1) & (self.stride > least))
            np.copyto(self.stride, np.maximum(self.stride, 2 * (high - low)), where=is_clear)
            np.copyto(self.stride, (high - low) / 4, where=is_open & ~is_clear)
            cuts += ~is_clear
            if not (room[1:] >= 0).all():
                is_out = outside(gaps[1:], self.bounds).any(axis=-1) & is_clear
                who = np.flatnonzero(is_out.any(axis=0))
                point = is_out.argmax(axis=0)[who]
                self.bracket[:, who] = points[point, who], points[point + 1, who]
                self.gaps[who], self.beyond[who] = gaps[point, who], gaps[point + 1, who]
                self.crossed[who], self.finest[who] = True, EARLIEST * (end - start)[who]
            np.copyto(self.gaps, gaps[-1], where=(is_clear & ~self.crossed)[:, None])
            low = np.where(is_clear, high, low)

    def locate(self, gaps_at: GapsAt) -> Array:
        """For those who crossed, the first float at which they are outside; `beyond` then has their gaps there.

        It is false position, in which an end that stays put twice loses half its weight (Dowell and Jarratt, 1971).
        """
        (low, high), weights = self.bracket, np.ones((2, len(self.gaps), 1))
        was_out, turn = np.zeros(len(low), bool), 0
        while (is_open := self.crossed & (high - low > (ulp := np.spacing(np.maximum(low, self.finest))))).any():
            bound = np.where(self.beyond < self.bounds[0], *self.bounds)
            before, after = weights[0] * np.abs(self.gaps - bound), weights[1] * np.abs(self.beyond - bound)
            share = np.where(outside(self.beyond, self.bounds), before / (before + after), 1.0).min(axis=-1)
            turn += 1
            share = np.where(np.isnan(share) | (turn > 8 and turn % 2 == 0), 0.5, share)
            t = np.where(is_open, np.minimum(np.maximum(low + share * (high - low), low + ulp), high - ulp), high)
            t = np.where(is_open & ~((low < t) & (t < high)), (low + high) / 2, t)
            gaps = gaps_at(t[None])[0]
            is_out = some(outside(gaps, self.bounds))
            kept = np.where((is_out == was_out)[:, None], weights / 2, 1.0)
            weights[0], weights[1] = np.where(is_out[:, None], kept[0], 1.0), np.where(is_out[:, None], 1.0, kept[1])
            for end, values, moves in ((low, self.gaps, is_open & ~is_out), (high, self.beyond, is_open & is_out)):
                end[moves], values[moves] = t[moves], gaps[moves]
            was_out = is_out
        return np.asarray(high)
