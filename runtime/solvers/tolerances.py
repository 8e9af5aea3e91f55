"""How small an error must be, for each cell of the state.

A step may be wrong by `floor + rtol * |y|`. With an explicit `atol`, that is the floor. Otherwise the floor follows the
largest value that the cell has had, so that its unit does not matter; and it drops away for a cell that can multiply,
whose smallest values decide when it returns. The native back end has the same rule.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from ...errors import refuse
from ..program import FEW, FIXED, MULTIPLIES, NOISY, Array, Program

BOTTOM = 1e-300  # the floor of what can multiply; not far below it, a float loses its digits
DEEP = 1e-24  # of atol: the floor of a cell that has been empty so far. A lower one would make its first steps tiny
OF_FAINTEST = 1e-18  # but if it can multiply, it may be filling from something, or within a group, that is fainter
OF_PEAK = 1e-3  # a cell that cannot multiply is followed to rtol down to this share of its peak
_IN_FRACTIONS = 1e-15  # small enough for one person, who may arrive later


class Tolerances(NamedTuple):
    rtol: float
    atol: Any  # one number, or one for each member
    follows: bool = False  # small numbers, so that `atol` is only the highest floor

    @staticmethod
    def of(program: Program, y0: Array, rtol: float | None = None, atol: float | None = None) -> Tolerances:
        if rtol is not None and not 1e-14 < rtol < 1:
            raise refuse("E501", f"rtol is {rtol:g}, and must be between 1e-14 and 1")
        if atol is not None and not 0 < atol < math.inf:
            raise refuse("E501", f"atol is {atol:g}, and must be above 0")
        if given := atol or program.atol:
            return Tolerances(rtol or program.rtol, given)
        return Tolerances(rtol or program.rtol, _highest_floor(program, y0[: program.own_size]), follows=True)

    def floors(self, kinds: Array, y: Array, peak: Array, totals: Array) -> Array:
        """For cells (member, cell) that are at `y` and have reached `peak`, and whose groups have these `totals`."""
        atol = np.reshape(self.atol, (-1, 1))
        if not self.follows:
            return np.broadcast_to(atol, y.shape)
        deep, multiplies = np.maximum(DEEP * atol, BOTTOM), kinds == MULTIPLIES
        is_followed = multiplies & (self.rtol * peak > deep)
        faintest = np.abs(y).min(axis=1, keepdims=True, initial=np.inf, where=is_followed & (y != 0))
        faintest = np.minimum(faintest, np.abs(totals).min(axis=1, keepdims=True, initial=np.inf, where=totals != 0))
        by_peak = np.minimum(np.maximum(OF_PEAK * self.rtol * peak, deep), atol)
        floors = np.where(multiplies, np.maximum(np.minimum(OF_FAINTEST * faintest, deep), BOTTOM), by_peak)
        return np.where(is_followed, BOTTOM, np.where((kinds == FIXED) | (kinds == NOISY), atol, floors))


def _highest_floor(program: Program, y0: Array) -> Any:
    if y0.ndim == 1 and len(y0) < FEW:
        sizes = [abs(value) for value in y0.tolist() if value]
        atol = program.rtol * max(min([1.0, *sizes]), 1e-280)
        return atol if max(sizes, default=0) > 1 else min(atol, _IN_FRACTIONS)
    size = np.abs(y0)
    atols = program.rtol * np.maximum(size.min(axis=0, initial=1.0, where=size > 0), 1e-280)
    return np.where(size.max(axis=0) > 1, atols, np.minimum(atols, _IN_FRACTIONS))[()]


def longest_step(program: Program, last: float) -> float:
    """A rate that drifts in time may have a swell that no switch marks, which a solver at rest would step over."""
    if not (program.drifts and last):
        return math.inf
    return float(max(min(program.calendar.duration(1.0), last / 365), last / 20_000))
