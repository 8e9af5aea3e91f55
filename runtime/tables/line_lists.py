"""A list with a row for each case, as counts. A period without a row has none."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...errors import refuse
from ..limits import MOST_PERIODS
from ..sources import TableSource
from ..timeline import Cadence
from .coverage import last_days
from .dated_cells import DatedCells
from .series import Series

_SLACK = 1e-9  # of a period


def by_period(readings: DatedCells, source: TableSource) -> DatedCells:
    """With `period: 1 month`, each date stands for its month."""
    dating, calendar = readings.dating, readings.dating.calendar
    if not dating.has_dates or dating.period or source.period != calendar.duration(1.0, "month"):
        return readings
    t, span = (calendar.month_starts(np.asarray(times)) for times in (readings.t, readings.span))
    return replace(readings, t=t, span=tuple(span.tolist()), dating=replace(dating, period="months"))


def counted(readings: DatedCells, source: TableSource, window: tuple[float, float]) -> tuple[Series, Cadence]:
    """From the first case to the last, or as far as `window` goes. Each time is what a table of counts would have."""
    dating, table = readings.dating, readings.entries.table
    calendar, cadence = dating.calendar, _cadence(readings, source)
    is_start = dating.period is not None or source.dated == "start"
    t = np.append(readings.t, readings.span)  # rows that are not selected still show how far the list goes
    first, last = float(t.min()), float(t.max())
    if dating.has_dates and not dating.period:  # whole periods of days, from the first
        first, last = (edge if math.isfinite(edge) else own for edge, own in zip(window, (first, last), strict=True))
        origin = first if is_start else float(cadence.shifted(np.array(first), 1, days=-1))
    else:
        origin = first if dating.period else 0.0
    numbers = (t - origin) / cadence.length
    numbers = (
        np.round(numbers) if dating.period else np.floor(numbers + _SLACK) if is_start else np.ceil(numbers - _SLACK)
    )
    edges = [(edge - origin) / cadence.length for edge in window if math.isfinite(edge)]
    low, high = math.floor(min([numbers.min(), *edges])) - 1, math.ceil(max([numbers.max(), *edges])) + 1
    shape = tuple(len(stratum.labels) for stratum in readings.strata)
    if (high - low) * math.prod(shape) > MOST_PERIODS:
        message = f"{table.name} would make more than the limit of {MOST_PERIODS:,} counts"
        raise refuse(
            "E415", message, table.place(), f"its times run from {dating.when(t.min())} to {dating.when(t.max())}"
        )

    every = np.arange(low, high + 1)
    times = cadence.shifted(np.full(len(every), origin), every)
    stamps = last_days(times, dating)
    is_kept = (stamps >= window[0]) if math.isfinite(window[0]) else (every >= numbers.min())
    is_kept &= (stamps <= window[1]) if math.isfinite(window[1]) else (every <= numbers.max())
    if dating.has_dates and not dating.period:  # the last period is left out unless the list reaches its end
        is_kept &= (cadence.shifted(times, 1, days=-1) if is_start else times) <= last + calendar.duration(0.5)
    counts = np.zeros((*shape, len(every)))
    np.add.at(counts, (*readings.entries.cells.T, (numbers[: len(readings.t)] - low).astype(np.intp)), 1)
    table.account.note(
        f"{len(readings.t):,} rows are counted, {counts[..., is_kept].sum():,.0f} of them in these periods."
    )
    cells = np.repeat(
        np.array(list(np.ndindex(shape)), np.intp).reshape(math.prod(shape), -1 if shape else 0), is_kept.sum(), axis=0
    )
    values = counts[..., is_kept].ravel()
    return Series(np.tile(times[is_kept], math.prod(shape)), cells, values, np.zeros(len(values), np.intp)), cadence


def _cadence(readings: DatedCells, source: TableSource) -> Cadence:
    dating, calendar = readings.dating, readings.dating.calendar
    days = calendar.days(source.period) if isinstance(source.period, float) else 1.0
    if dating.period and source.period in (None, Cadence.of(calendar, dating.period).length):
        return Cadence.of(calendar, dating.period)
    if source.period == "since-last" or dating.period or (dating.has_dates and days % 1):
        hint = "a line list of dates is counted in whole days or by the month, and one of weeks in those"
        raise refuse("E416", f"{readings.entries.table.name} cannot be counted in this `period`", source.place, hint)
    if isinstance(source.period, float):
        return Cadence(calendar, source.period)
    return Cadence(calendar, calendar.duration(1.0) if dating.has_dates else calendar.usual_spacing)
