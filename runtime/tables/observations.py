"""Series in time: the observations that a fit is compared with, and parameters that change from day to day."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ...errors import Diagnostic, Place, listing, refuse
from ..sources import Stratum, TableSource
from ..timeline import Calendar
from .account import Account
from .cells import header_key, is_total, quoted
from .entries import check_size
from .labels import cell_name
from .markers import read_values
from .numbers import is_number
from .readings import DatedCells, find_readings
from .table import open_table

if TYPE_CHECKING:
    import pandas as pd

_PLAIN_DAYS = 1e4  # a later time may be a spreadsheet's serial date, which needs the full reading
_GAP = 1.5  # times the spacing: halfway to a missed row, so months of uneven length do not count
_LARGEST_VALUE = 1e300  # leaves room below overflow for running totals


@dataclass(frozen=True, slots=True)
class Observations:
    """The values of one column that are not missing, sorted by time and then by cell."""

    name: str  # of the file, for messages
    t: NDArray[np.float64]
    cells: NDArray[np.intp]  # for each value, the position of its label in each stratum
    values: NDArray[np.float64]
    lines: NDArray[np.intp]
    spacing: float | None  # the commonest step between times, blank rows included
    spans: NDArray[np.float64] | None  # for a differenced column, the time since the previous reading
    header: str = ""  # of the time column
    warnings: tuple[Diagnostic, ...] = ()


@dataclass(frozen=True, slots=True)
class _Series:
    """One value, perhaps NaN, for each cell and time, sorted by cell and then by time."""

    t: NDArray[np.float64]
    cells: NDArray[np.intp]
    values: NDArray[np.float64]
    lines: NDArray[np.intp]

    def take(self, chosen: NDArray[np.bool_] | NDArray[np.intp]) -> _Series:
        return _Series(self.t[chosen], self.cells[chosen], self.values[chosen], self.lines[chosen])

    def followers(self) -> NDArray[np.intp]:
        """The readings that come after another of the same cell."""
        return np.flatnonzero((self.cells[1:] == self.cells[:-1]).all(axis=1)) + 1


def read_observations(
    source: TableSource,
    column: str,
    strata: Sequence[Stratum],
    calendar: Calendar,
    *,
    frame: pd.DataFrame | None = None,
    first: float | None = None,
    last: float | None = None,
) -> Observations:
    """The values of `column` with first <= t <= last, from the file or else from `frame`."""
    window = (-np.inf if first is None else first, np.inf if last is None else last)
    if frame is not None and not strata and (plain := _plain_frame(frame, source, column, window)):
        return plain
    table = open_table(source, [column, source.time], frame=frame)
    readings = find_readings(table, source, column, strata, calendar)
    return _observe(readings, source, column, strata, window)


def _plain_frame(
    frame: pd.DataFrame, source: TableSource, column: str, window: tuple[float, float]
) -> Observations | None:
    """A frame of evenly spaced `t` and finite numbers needs no reading, which would take longer than a native fit."""
    names = list(getattr(frame, "columns", ()))
    has_keys = (
        source.missing
        or source.zero
        or source.where
        or source.difference
        or source.accumulate
        or source.time not in (None, "t")
    )
    if has_keys or len(frame) < 2 or names.count("t") != 1 or names.count(column) != 1 or frame.index.dtype.kind != "i":
        return None
    cells = frame.to_numpy()
    if cells.dtype.kind not in "if":
        return None
    t, values = (cells[:, names.index(name)].astype(float) for name in ("t", column))
    steps, rows = t[1:] - t[:-1], np.flatnonzero((window[0] <= t) & (t <= window[1]))
    if not (
        len(rows) and steps[0] > 0 and (steps == steps[0]).all() and np.isfinite(values).all() and t[-1] < _PLAIN_DAYS
    ):
        return None
    return Observations(
        "the DataFrame", t[rows], np.zeros((len(rows), 0), np.intp), values[rows], rows + 1, float(steps[0]), None
    )


def read_series(
    source: TableSource, strata: Sequence[Stratum], calendar: Calendar, account: Account | None = None
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Increasing times, and values of shape (times, *strata). A time with a blank is left out."""
    table = open_table(source, [source.column, source.time], account=account)
    column = source.column or (table.header[-1] if len(table.header) == len(strata) + 2 else "")
    readings = find_readings(table, source, column, strata, calendar)
    if not column and not readings.wide:
        raise refuse("E414", f"cannot tell which column of {table.name} is the series", table.place(), "add `column`")
    observed = _observe(readings, source, column, strata, (-np.inf, np.inf))
    t, rows = np.unique(observed.t, return_inverse=True)
    shape = (len(t), *(len(stratum.labels) for stratum in strata))
    check_size(quoted(column), shape, source.place)

    values = np.full(shape, np.nan if source.default is None else source.default, np.float64)
    listed = np.isin(readings.t, t)
    written = (np.searchsorted(t, readings.t[listed]), *readings.entries.cells[listed].T)
    values[written] = 0
    if np.isnan(values).any():
        at, *cell = np.argwhere(np.isnan(values))[0].tolist()
        message = f"{table.name} has no row for {_moment(readings, strata, t[at], np.array(cell))}"
        raise refuse("E413", message, table.place(), "add it, or give `default` a value for what the file leaves out")
    values[written] = np.nan
    values[(rows, *observed.cells.T)] = observed.values
    whole = ~np.isnan(values.reshape(len(t), -1)).any(axis=1)
    if not whole.any():
        raise refuse("E413", f"{table.name} has a blank in {quoted(column)} at every time", table.place())
    return t[whole], values[whole]


def _observe(
    readings: DatedCells, source: TableSource, column: str, strata: Sequence[Stratum], window: tuple[float, float]
) -> Observations:
    table = readings.entries.table
    accumulates = header_key(column) in map(header_key, source.accumulate)
    inside = ((window[0] <= readings.t) | accumulates) & (readings.t <= window[1])
    series, warnings = _one_for_each_time(readings, source, column, strata, inside)
    spacing = _commonest_spacing(series)
    if accumulates:
        series = _accumulated(series.take(series.t <= window[1]), spacing, readings, column)
    series = series.take(~np.isnan(series.values))

    spans = None
    if header_key(column) in map(header_key, source.difference):
        later = series.followers()
        spans = series.t[later] - series.t[later - 1]
        changes = series.values[later] - series.values[later - 1]
        series = _Series(series.t[later], series.cells[later], changes, series.lines[later])

    order = np.argsort(series.t, kind="stable")
    order = order[(window[0] <= series.t[order]) & (series.t[order] <= window[1])]
    series = series.take(order)
    if not order.size:
        covered = f"its times run from {readings.when(readings.t.min())} to {readings.when(readings.t.max())}"
        within = "" if inside.all() else " in the period asked for"
        raise refuse("E413", f"{table.name} has no values of {quoted(column)}{within}", table.place(), covered)
    if spans is not None:
        spans = spans[order]
        warnings += _falls(series, readings, column, strata)
    return Observations(
        table.name,
        series.t,
        series.cells,
        series.values,
        series.lines,
        spacing,
        spans,
        readings.header,
        (*table.account.warnings, *warnings),
    )


def _accumulated(series: _Series, spacing: float | None, readings: DatedCells, column: str) -> _Series:
    """Running totals from each cell's first row. After a gap they would all be too low, so a gap is refused."""
    later = series.followers()
    gaps = np.isnan(series.values)
    gaps[later] |= series.t[later] - series.t[later - 1] > _GAP * (spacing or np.inf)
    if gaps.any():
        k = int(np.argmax(gaps))
        message = f"{quoted(column)} cannot be accumulated: it has a gap at or just before {readings.when(series.t[k])}"
        raise refuse("E413", message, Place(readings.entries.table.name, int(series.lines[k])), "fit it as incidence")
    firsts = np.setdiff1d(np.arange(1, len(series.t)), later)
    totals = np.concatenate([np.cumsum(values) for values in np.split(series.values, firsts)])
    return _Series(series.t, series.cells, totals, series.lines)


def _one_for_each_time(
    readings: DatedCells, source: TableSource, column: str, strata: Sequence[Stratum], inside: NDArray[np.bool_]
) -> tuple[_Series, list[Diagnostic]]:
    """Read the numbers and merge rows of one time. Outside the window, whatever is faulty is merely missing."""
    entries, table = readings.entries, readings.entries.table
    values, faults = read_values(entries.texts, table, source)
    for at, fault in faults.items():
        if inside[at]:
            moment = _moment(readings, strata, readings.t[at], entries.cells[at])
            message = f"{quoted(column)} for {moment} in {table.name} {fault.problem}"
            raise refuse(fault.code, message, entries.place(at), fault.hint)

    order = np.lexsort((readings.t, *entries.cells.T[::-1]))
    rows = _Series(readings.t, entries.cells, values, np.asarray(table.lines, np.intp)[entries.rows]).take(order)
    later = rows.followers()
    repeats = later[rows.t[later] == rows.t[later - 1]]
    if source.combine is None and (clashes := repeats[inside[order][repeats]]).size:
        at = int(clashes[0])
        moment = _moment(readings, strata, rows.t[at], rows.cells[at])
        message = f"{table.name} has several rows for {moment}, as on lines {rows.lines[at - 1]} and {rows.lines[at]}"
        hint = _repeat_hint(readings, int(entries.rows[order[at - 1]]), int(entries.rows[order[at]]))
        raise refuse("E412", message, entries.place(int(order[at])), hint)

    starts = np.setdiff1d(np.arange(len(order)), repeats)
    parts = np.diff(starts, append=len(order))
    with np.errstate(over="ignore", invalid="ignore"):
        sums = np.add.reduceat(rows.values, starts)
    if (np.abs(sums) > _LARGEST_VALUE).any():
        raise refuse("E407", f"{quoted(column)} in {table.name} has too large a number", table.place())
    if source.combine is None:
        sums[parts > 1] = np.nan
    series = _Series(rows.t[starts], rows.cells[starts], sums, rows.lines[starts])
    if not repeats.size or source.combine is None:
        return series, []
    counted = inside[order][starts] & ~np.isnan(sums)
    groups = [order[begin : begin + size] for begin, size in zip(starts[counted], parts[counted], strict=True)]
    uneven = _uneven_sums(series.take(counted), parts[counted], readings, strata)
    return series, [*uneven, *_summed_totals(readings, values, groups)]


def _moment(readings: DatedCells, strata: Sequence[Stratum], t: float, cell: NDArray[np.intp]) -> str:
    return readings.when(t) + (f" ({cell_name(strata, cell)})" if strata else "")


def _repeat_hint(readings: DatedCells, one: int, other: int) -> str:
    table = readings.entries.table
    cells = zip(table.header, table.rows[one], table.rows[other], strict=True)
    differing = [header for header, a, b in cells if header and a != b and not is_number(a.strip() or b.strip())]
    choice = f" (these differ in {listing(differing, 4)})" if differing else ""
    return f"choose rows with `where`{choice}, add them up with `combine: sum`, or observe a stratum, as in I[age]"


def _commonest_spacing(series: _Series) -> float | None:
    """Steps are taken within each cell, because districts may report weekly on different days."""
    later = series.followers()
    steps = series.t[later] - series.t[later - 1] if later.size else np.diff(np.unique(series.t))
    if not steps.size:
        return None
    _, firsts, counts = np.unique(steps.round(9), return_index=True, return_counts=True)
    return float(f"{steps[firsts[counts.argmax()]]:.12g}")


def _falls(series: _Series, readings: DatedCells, column: str, strata: Sequence[Stratum]) -> Iterator[Diagnostic]:
    table = readings.entries.table
    if (falls := np.flatnonzero(series.values < 0)).size:
        each = (
            f"by {-series.values[at]:g} on {_moment(readings, strata, series.t[at], series.cells[at])}" for at in falls
        )
        message = f"the cumulative {quoted(column)} of {table.name} falls {listing(each, 5)}"
        hint = "a fall is kept as a negative count; correct the file, or leave those days out"
        yield Diagnostic("W401", message, Place(table.grid.file, int(series.lines[falls[0]])), hint)


def _uneven_sums(
    series: _Series, parts: NDArray[np.intp], readings: DatedCells, strata: Sequence[Stratum]
) -> Iterator[Diagnostic]:
    table = readings.entries.table
    later = series.followers()
    if (changes := later[parts[later] != parts[later - 1]]).size:
        at = int(changes[0])
        before, after = (_moment(readings, strata, series.t[it], series.cells[it]) for it in (at - 1, at))
        message = f"the sums of {table.name} take in {parts[at - 1]} rows for {before} but {parts[at]} for {after}"
        hint = "a row that is absent counts as zero; if its value is unknown, give it a row with a blank"
        yield Diagnostic("W402", message, Place(table.grid.file, int(series.lines[at])), hint)


def _summed_totals(
    readings: DatedCells, values: NDArray[np.float64], groups: Sequence[NDArray[np.intp]]
) -> Iterator[Diagnostic]:
    """Warn if, in most sums, the largest row looks like the total of the others."""
    entries, table = readings.entries, readings.entries.table

    def has_total(group: NDArray[np.intp]) -> bool:
        largest = group[values[group].argmax()]
        if np.count_nonzero(values[group]) > 2 and 2 * values[largest] == values[group].sum():
            return True
        row = table.rows[entries.rows[largest]]
        if any(is_total(cell.strip()) for cell in row):
            return True
        # A national row leaves blank the state that all others name. In the wide layout that is a mainland's row.
        others = [table.rows[at] for at in entries.rows[group[group != largest]]]
        blanks = [at for at, cell in enumerate(row) if not cell.strip()]
        return not readings.wide and any(all(other[at].strip()[:1].isalpha() for other in others) for at in blanks)

    telling = [group for group in groups if len(group) > 1 and values[group].any()][-50:]
    suspect = [group for group in telling if has_total(group)]
    if 2 * len(suspect) > len(telling):
        largest = int(suspect[0][values[suspect[0]].argmax()])
        message = f"`combine: sum` adds a row of {table.name} that looks like the total of the others"
        yield Diagnostic("W403", message, entries.place(largest), "choose either the totals or the parts with `where`")
