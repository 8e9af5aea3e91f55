"""The interval of time that each count covers. It is settled here, and nothing later guesses it."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...errors import refuse
from ..sources import TableSource
from ..timeline import DAYS_IN, Cadence
from .cells import quoted
from .dated_cells import DatedCells
from .series import Series
from .times import Dating

_SLACK = 1e-9  # of a period: what rounding in floats may add
_SPARSER = 1.5  # times the spacing: halfway to a missed row
_USUAL_DAYS = (1, 7, 14, 28, *(DAYS_IN["year"] / count for count in (52, 26, 24, 12, 4)))  # for rounded years
_STARTS = re.compile(r"start|begin|commenc|in[ií]cio|_ini", re.IGNORECASE)
_WHICH_END = "say which it is: 'dated: start' or 'dated: end'"

Array = NDArray[np.float64]


@dataclass(frozen=True, slots=True)
class Intervals:
    since: Array  # NaN where nothing shows it
    until: Array


def cadence_of(series: Series, dating: Dating, source: TableSource) -> Cadence | None:
    """The period that the spec gives, or the one that each time names, or else the commonest step between times."""
    calendar = dating.calendar
    months = (
        calendar.whole_months(series.t) if dating.has_dates and dating.period in (None, "months", "quarters") else None
    )
    if isinstance(source.period, float):
        count = source.period / calendar.duration(1, "month")
        is_months = months is not None and math.isclose(count, round(count))
        return Cadence.of_months(calendar, round(count), series.t) if is_months else Cadence(calendar, source.period)
    if dating.period:
        return Cadence.of(calendar, dating.period)
    later = series.followers()
    if months is not None and (steps := _steps(months, later)).size:
        return Cadence.of_months(calendar, round(_commonest(steps)), series.t)
    if not (steps := _steps(series.t, later)).size:
        return None
    return Cadence(calendar, _unrounded(_commonest(steps), steps, dating, source))


def _steps(times: Array, later: NDArray[np.intp]) -> Array:
    """Within each cell, because districts may report weekly on different days."""
    return times[later] - times[later - 1] if later.size else np.diff(np.unique(times))


def _commonest(steps: Array) -> float:
    _, firsts, counts = np.unique((steps / steps.max()).round(9), return_index=True, return_counts=True)
    return float(f"{steps[firsts[counts.argmax()]]:.12g}")


def _unrounded(usual: float, steps: Array, dating: Dating, source: TableSource) -> float:
    """1950.019, 1950.038, 1950.058 are evenly spaced but for their rounding, and the spacing is a week."""
    counts, rounding = np.round(steps / usual), dating.rounding
    if not 0 < 5 * rounding <= usual or (np.abs(steps - counts * usual) > 1.01 * (counts + 1) * rounding).any():
        return usual
    is_exact = np.allclose(steps, counts * usual, rtol=1e-7, atol=0)
    mean = usual if is_exact else float(steps.sum() / counts.sum())
    if (source.dates == "years" or dating.calendar.unit == "year") and not (is_exact and 15 * rounding > usual):
        lengths = [dating.calendar.duration(days) for days in _USUAL_DAYS]
        return next((length for length in lengths if abs(length - mean) * counts.sum() <= 1.01 * rounding), mean)
    return mean


def last_days(t: Array, dating: Dating) -> Array:
    """The time by which `from`, `to` and `holdout` choose: the last day of a period that is named, or else its own."""
    if dating.period is None:
        return t
    return dating.calendar.last_days(t, dating.period)


def instants(t: Array, dating: Dating, source: TableSource, is_total: bool) -> Array:
    """When a level was taken. That of a week or a month is its end."""
    if dating.period is None or (source.dated == "start" and not is_total):
        return t
    return Cadence.of(dating.calendar, dating.period).shifted(t, 1)


def intervals(series: Series, readings: DatedCells, source: TableSource, cadence: Cadence | None) -> Intervals:
    dating, later = readings.dating, series.followers()
    is_start = source.dated == "start"
    t = instants(series.t, dating, source, is_total=False)
    if source.period == "since-last":
        other = np.full(len(t), np.nan)
        other[later - is_start] = t[later - (not is_start)]
    elif cadence is None:
        message = f"one time in {readings.entries.table.name} does not show what period it covers"
        raise refuse("E701", message, source.place, "add 'period:'")
    else:
        other = _snapped(cadence.shifted(t, 1 if is_start else -1), t, dating.rounding, cadence.length)
    readings.entries.table.account.note(_covers(source, dating, cadence))
    return Intervals(t, other) if is_start else Intervals(other, t)


def _covers(source: TableSource, dating: Dating, cadence: Cadence | None) -> str:
    if source.period == "since-last" or cadence is None:
        return (
            f"Each count covers the time {'until the next row' if source.dated == 'start' else 'since the row before'}."
        )
    if dating.period and source.period is None:
        return "Each count covers the period that its time names."
    guess = "" if source.period or source.combine == "count" else ", the commonest spacing"
    return f"Each count covers the {cadence.text} {'from' if source.dated == 'start' else 'up to'} its time{guess}."


def _snapped(ends: Array, t: Array, rounding: float, length: float) -> Array:
    """So that the end of one period is exactly the start of the next, and none begins a rounding before t = 0."""
    known = np.unique(np.append(t, 0.0))
    right = np.searchsorted(known, ends).clip(0, len(known) - 1)
    nearest = np.where(
        known[right] - ends < ends - known[(right - 1).clip(0)], known[right], known[(right - 1).clip(0)]
    )
    ends = np.where(np.abs(nearest - ends) <= _SLACK * length, nearest, ends)
    return np.where((ends < 0) & (ends >= -rounding) & (5 * rounding <= length), 0.0, ends)


def warn_of_periods(
    series: Series, readings: DatedCells, source: TableSource, cadence: Cadence | None, name: str
) -> None:
    """Of all that leaves in doubt what the counts cover."""
    dating, table = readings.dating, readings.entries.table
    place = source.place or table.place()
    if source.period == "since-last" and np.isnan(series.values).any():
        message = f"{quoted(name)} has blanks in {table.name}, and no count is taken to cover their time"
        table.account.warn(
            "W709", message, place, "if a count includes what the blanks above it lack, delete their rows"
        )
    if cadence is None:
        return
    if source.period is None and source.combine != "count":
        _warn_of_spacing(series, readings, source, cadence, name)
    if source.dated or dating.period or source.combine == "count":
        return
    calendar = dating.calendar
    are_firsts = dating.has_dates and cadence.months and calendar.are_month_starts(series.t)
    if source.dates == "years" and math.isclose(cadence.length, calendar.duration(1, "month")):
        are_firsts = True
    if are_firsts:
        message = (
            f"the times of {table.name} are the first days of months, and each is taken to end the period before it"
        )
        table.account.warn(
            "W709",
            message,
            place,
            f"if {dating.when(series.t[0])} stands for its own month, add 'dated: start'; if not, 'dated: end'",
        )
    elif calendar.days(cadence.length) > 1 and _STARTS.search(dating.header):
        message = f"each time in the column {quoted(dating.header)} is taken as the end of its period"
        table.account.warn("W709", message, place, _WHICH_END)


def _warn_of_spacing(series: Series, readings: DatedCells, source: TableSource, cadence: Cadence, name: str) -> None:
    dating, table = readings.dating, readings.entries.table
    place, own = source.place or table.place(), f"'period: {cadence.text}'"
    if usual := _sparser_spacing(series.take(~np.isnan(series.values)), cadence):
        apart = Cadence(dating.calendar, usual).text
        message = f"{quoted(name)} has values {apart} apart, and each is taken to cover {cadence.text}"
        hint = f"if they are totals, give this series 'period: {apart}' or 'period: since-last'; if not, {own}"
        table.account.warn("W709", message, place, hint)
        return
    later = series.followers()
    room = 2 * dating.rounding if 5 * dating.rounding <= cadence.length else 0
    is_odd = np.abs(cadence.shifted(series.t[later - 1], 1) - series.t[later]) > room + 1e-6 * cadence.length
    if dating.period is None and is_odd.any():
        at = int(later[is_odd.argmax()])
        gap = f"{dating.when(series.t[at - 1])} to {readings.moment(series.t[at], series.cells[at])}"
        message = (
            f"the rows of {table.name} are unevenly spaced, as from {gap}, and each is taken to cover {cadence.text}"
        )
        hint = f"if each covers the time since the row before, add 'period: since-last'; if rows are missing, {own}"
        table.account.warn("W709", message, place, hint)


def _sparser_spacing(series: Series, cadence: Cadence) -> float | None:
    """The shortest step between the values of a cell, if some cell never has values as often as the period is long."""
    steps = np.full(len(series.t), np.inf)
    later = series.followers()
    steps[later] = series.t[later] - series.t[later - 1]
    firsts = np.flatnonzero(np.isinf(steps))
    if not len(firsts):
        return None
    shortest, counts = np.minimum.reduceat(steps, firsts), np.diff(firsts, append=len(steps))
    is_sparse = (counts > 2) & (shortest > _SPARSER * cadence.length)
    return float(shortest[is_sparse.argmax()]) if is_sparse.any() else None
