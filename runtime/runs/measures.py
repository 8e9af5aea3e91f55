"""The measures that make one number of a series, for a run's summary, an ensemble's members and claims.

NaN is a time at which the series is undefined, as a ratio is before anyone is infected. It is no peak, and no
condition holds there. A total that includes it is NaN, and so is the peak of a series that is never defined.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..program import Array

# A plateau is within this share of the peak, and begins abruptly: its rise is this many times its own unevenness.
_LEVEL, _ABRUPT = 1e-10, 1e4
Reduction = Callable[[Array, Array], Array]  # from series, whose last axis is time, and those times


def peak_row(series: Array) -> Array:
    """The first row with the largest value. On a plateau, where rounding would choose, it is the plateau's first."""
    undefined = np.isnan(series)
    series = np.where(undefined, -np.inf, series) if undefined.any() else series
    row = series.argmax(axis=-1, keepdims=True)
    with np.errstate(invalid="ignore"):
        top = np.take_along_axis(series, row, axis=-1)
        first = (series >= top - _LEVEL * np.abs(top)).argmax(axis=-1, keepdims=True)
        around = np.take_along_axis(series, np.clip(first + np.arange(-2, 3), 0, series.shape[-1] - 1), axis=-1)
        rise = np.where(first > 0, around[..., 2:3] - around[..., :1], np.inf)
        is_plateau = rise > _ABRUPT * np.ptp(around[..., 2:], axis=-1, keepdims=True)
    return np.asarray(np.where(is_plateau & np.isfinite(top), first, row)[..., 0])


def _peak(series: Array, t: Array) -> Array:
    return np.asarray(np.fmax.reduce(series, axis=-1))


def _peak_time(series: Array, t: Array) -> Array:
    return np.where(np.isnan(series).all(axis=-1), np.nan, t[peak_row(series)])


def _last(series: Array, t: Array) -> Array:
    return series[..., -1].copy()  # a view would keep the whole series alive


def _total(series: Array, t: Array) -> Array:
    return np.asarray(series.sum(axis=-1))


def _first_time(series: Array, t: Array) -> Array:
    holds = (series != 0) & ~np.isnan(series)
    return np.where(holds.any(axis=-1), t[holds.argmax(axis=-1)], np.inf)


class MeasureRule(NamedTuple):
    of: Reduction
    in_summaries: bool  # of an ensemble
    in_claims: bool
    moment: Reduction | None = None  # the time that it is about, if that may lie between two rows
    takes_time: bool = False  # as a second argument, at which the series ends


MEASURES = {
    "at": MeasureRule(_last, in_summaries=False, in_claims=True, takes_time=True),
    "peak": MeasureRule(_peak, in_summaries=True, in_claims=True, moment=_peak_time),
    "peak_time": MeasureRule(_peak_time, in_summaries=True, in_claims=True, moment=_peak_time),
    "final": MeasureRule(_last, in_summaries=True, in_claims=True),
    "total": MeasureRule(_total, in_summaries=True, in_claims=False),
    "first_time": MeasureRule(_first_time, in_summaries=False, in_claims=True, moment=_first_time),
}
CLAIM_ARGUMENTS = {name: 2 if measure.takes_time else 1 for name, measure in MEASURES.items() if measure.in_claims}
