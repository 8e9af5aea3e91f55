"""Phases cut from a series in time, where its moving average crosses its quantiles."""

from __future__ import annotations

import numpy as np

from ..program import Array

_ROUNDING = 1e-9  # days are not whole numbers in a model in years


def phase_starts(times: Array, values: Array, quantiles: int, smooth: float, shortest: float) -> list[float]:
    """A phase begins when the centred mean over `smooth` is in another band, once the last has lasted `shortest`."""
    reach, shortest = smooth / 2 * (1 + _ROUNDING), shortest * (1 - _ROUNDING)
    low = np.searchsorted(times, times - reach, side="left")
    high = np.searchsorted(times, times + reach, side="right")
    means = np.array([values[first:last].mean() for first, last in zip(low, high, strict=True)]).round(12)
    cuts = np.quantile(means, np.arange(1, quantiles) / quantiles)
    cuts[cuts == means.min()] = np.nextafter(means.min(), np.inf)  # or the lowest would share a band with all above it
    bands = np.searchsorted(cuts, means, side="right")
    starts, band = [float(times[0])], bands[0]
    for time, now in zip(times.tolist(), bands, strict=True):
        if now != band and time - starts[-1] >= shortest:
            starts.append(time)
            band = now
    return starts
