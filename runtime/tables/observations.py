"""The observations of one series, each with the interval of time that it covers."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ...errors import Place, listing, refuse
from ..sources import Stratum, TableSource
from ..timeline import Cadence, Calendar
from .account import Account
from .cells import header_key, quoted
from .coverage import Intervals, cadence_of, instants, intervals, last_days, warn_of_periods
from .dated_cells import DatedCells
from .line_lists import by_period, counted
from .readings import find_readings
from .series import Series, one_for_each_time
from .table import open_table
from .times import Dating

if TYPE_CHECKING:
    import pandas as pd

_PLAIN_TIMES = 1500  # a later time may be a year or a serial date, which needs the full reading
_GAP = 1.5  # times the spacing: halfway to a missed row

Array = NDArray[np.float64]
Window = tuple[float, float]
ALWAYS = (-np.inf, np.inf)


@dataclass(frozen=True, slots=True)
class Observations:
    """The values that are not missing, sorted by time and then by cell. Each covers the time from `since` to `t`."""

    name: str  # of the file, for messages
    dating: Dating
    cadence: Cadence | None  # the usual step from one time to the next
    dated: Array  # the time that the table gives it
    since: Array  # for a level, the same as `t`
    t: Array
    cells: NDArray[np.intp]  # for each value, the position of its label in each stratum
    values: Array
    lines: NDArray[np.intp]

    def take(self, chosen: NDArray[np.bool_] | NDArray[np.intp]) -> Observations:
        arrays: Iterable[Any] = (
            array[chosen] for array in (self.dated, self.since, self.t, self.cells, self.values, self.lines)
        )
        dated, since, t, cells, values, lines = arrays
        return replace(self, dated=dated, since=since, t=t, cells=cells, values=values, lines=lines)


def read_observations(
    source: TableSource,
    name: str,
    strata: Sequence[Stratum],
    calendar: Calendar,
    account: Account | None = None,
    *,
    frame: pd.DataFrame | None = None,
    window: Window = ALWAYS,
    are_counts: bool = False,
) -> Observations:
    """The series `name`, from the file or else from `frame`. If they `are_counts`, each value covers a period."""
    if (
        frame is not None
        and not (strata or are_counts)
        and (plain := _plain_frame(frame, source, name, calendar, window))
    ):
        return plain
    table = open_table(
        source, [None if source.combine == "count" else name, *source.time], account=account, frame=frame
    )
    return observe(find_readings(table, source, name, strata, calendar), source, name, window, are_counts)


def _plain_frame(
    frame: pd.DataFrame, source: TableSource, name: str, calendar: Calendar, window: Window
) -> Observations | None:
    """A frame of evenly spaced `t` and finite numbers needs no reading, which would take longer than a native fit."""
    names = list(getattr(frame, "columns", ()))
    has_keys = source != TableSource(source.file, source.dataset, source.place)
    if has_keys or len(frame) < 2 or names.count("t") != 1 or names.count(name) != 1 or frame.index.dtype.kind != "i":
        return None
    cells = frame.to_numpy()
    if cells.dtype.kind not in "if":
        return None
    t, values = (cells[:, names.index(column)].astype(float) for column in ("t", name))
    steps, rows = t[1:] - t[:-1], np.flatnonzero((window[0] <= t) & (t <= window[1]))
    if not (
        len(rows) and steps[0] > 0 and (steps == steps[0]).all() and np.isfinite(values).all() and t[0] < _PLAIN_TIMES
    ):
        return None
    cadence, t, labels = Cadence(calendar, float(steps[0])), t[rows], np.zeros((len(rows), 0), np.intp)
    return Observations("the DataFrame", Dating(calendar), cadence, t, t, t, labels, values[rows], rows + 1)


def observe(readings: DatedCells, source: TableSource, name: str, window: Window, are_counts: bool) -> Observations:
    accumulates = header_key(name) in map(header_key, source.accumulate)
    differs = header_key(name) in map(header_key, source.difference)
    if readings.dating.period == "years" and not (are_counts or accumulates or differs):
        # The level of a year is at the number that it is.
        slack = readings.dating.calendar.duration(0.99)
        readings = replace(readings, dating=replace(readings.dating, period=None, slack=slack))
    if source.combine == "count":
        readings = by_period(readings, source)
    table, dating = readings.entries.table, readings.dating
    reach = (-np.inf if accumulates else window[0], window[1])
    cadence: Cadence | None
    if source.combine == "count":
        series, cadence = counted(readings, source, reach)
    else:
        series = one_for_each_time(readings, source, name, _is_inside(readings.t, dating, reach))
        cadence = cadence_of(series, dating, source)

    if accumulates:
        series = _accumulated(series.take(_is_inside(series.t, dating, reach)), readings, source, cadence, name)
    if differs:
        series, covered = _differenced(series.take(~np.isnan(series.values)), dating, source, are_counts)
    elif are_counts:
        covered = intervals(series, readings, source, cadence)
        warn_of_periods(series.take(_is_inside(series.t, dating, window)), readings, source, cadence, name)
    elif accumulates and source.dated == "start" and cadence:  # a total takes in the period that its time begins
        covered = Intervals(*[cadence.shifted(series.t, 1)] * 2)
    else:
        covered = Intervals(*[instants(series.t, dating, source, accumulates)] * 2)
        if dating.period and not source.interpolate:
            table.account.note(
                f"Each value is that at the {'start' if covered.until is series.t else 'end'} of its period."
            )

    is_inside, is_blank = _is_inside(series.t, dating, window), np.isnan(series.values)
    is_open = np.isnan(covered.until - covered.since) & ~is_blank
    for count, what in [
        ((~is_inside).sum(), "outside `from` and `to`"),
        ((is_inside & is_blank).sum(), "missing"),
        ((is_inside & is_open).sum(), "at the end of the rows, so that nothing shows their period"),
    ]:
        if count:
            table.account.note(f"Left out as {what}: {count:,} of {len(series.t):,} values.")
    order = np.argsort(series.t, kind="stable")
    order = order[(is_inside & ~is_blank & ~is_open)[order]]
    if not order.size:
        covers = f"its times run from {dating.when(readings.t.min())} to {dating.when(readings.t.max())}"
        within = "" if window == ALWAYS else " in the period asked for"
        raise refuse("E413", f"{table.name} has no values of {quoted(name)}{within}", table.place(), covers)
    series, since, until = series.take(order), covered.since[order], covered.until[order]
    if differs:
        _warn_of_falls(series, readings, name)
    since = until if covered.since is covered.until else since
    return Observations(table.name, dating, cadence, series.t, since, until, series.cells, series.values, series.lines)


def _is_inside(t: Array, dating: Dating, window: Window) -> NDArray[np.bool_]:
    if window == ALWAYS:
        return np.ones(len(t), bool)
    stamps = last_days(t, dating)
    return (window[0] - dating.slack <= stamps) & (stamps <= window[1] + dating.slack)


def _accumulated(
    series: Series, readings: DatedCells, source: TableSource, cadence: Cadence | None, name: str
) -> Series:
    """Running totals from each cell's first row. After a gap they would all be too low, so a gap is refused."""
    later = series.followers()
    gaps = np.isnan(series.values)
    if cadence and source.period != "since-last":
        gaps[later] |= series.t[later] - series.t[later - 1] > _GAP * cadence.length
    table = readings.entries.table
    if gaps.any():
        k = int(np.argmax(gaps))
        message = (
            f"{quoted(name)} cannot be accumulated: it has a gap at or just before {readings.dating.when(series.t[k])}"
        )
        hint = "fit it as incidence; or if no count is missing, add `period: since-last`"
        raise refuse("E413", message, Place(table.grid.file, int(series.lines[k])), hint)
    firsts = np.setdiff1d(np.arange(1, len(series.t)), later)
    table.account.note("The counts are turned into running totals.")
    return replace(series, values=np.concatenate([np.cumsum(values) for values in np.split(series.values, firsts)]))


def _differenced(series: Series, dating: Dating, source: TableSource, are_counts: bool) -> tuple[Series, Intervals]:
    """Each change covers the time since the reading before."""
    later, t = series.followers(), instants(series.t, dating, source, is_total=True)
    changes = replace(series.take(later), values=series.values[later] - series.values[later - 1])
    since, until = t[later - 1], t[later]
    if not are_counts:
        return changes, Intervals(until, until)
    if source.dated == "start" and dating.period is None:
        months = dating.calendar.whole_months(t) if dating.has_dates else None
        ends = t + np.nan if months is None else Cadence.of_months(dating.calendar, 1, t).shifted(t, 1)
        since, until = (until, 2 * until - since) if months is None else (ends[later - 1], ends[later])
    return changes, Intervals(since, until)


def _warn_of_falls(series: Series, readings: DatedCells, name: str) -> None:
    table = readings.entries.table
    table.account.note("The running totals are turned into counts.")
    if (falls := np.flatnonzero(series.values < 0)).size:
        each = [f"by {-series.values[at]:g} on {readings.moment(series.t[at], series.cells[at])}" for at in falls[:5]]
        more = f" and {len(falls) - 5} more" if len(falls) > 5 else ""
        message = f"the cumulative {quoted(name)} of {table.name} falls {listing(each)}{more}"
        hint = "a fall is kept as a negative count; correct the file, or leave those days out"
        table.account.warn("W401", message, Place(table.grid.file, int(series.lines[falls[0]])), hint)
