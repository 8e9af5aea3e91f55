"""The dated cells of a table, whether its times run down a column or along the header."""

from __future__ import annotations

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, Place, listing, refuse
from ..sources import Stratum, TableSource
from ..timeline import Calendar
from .cells import clipped, header_key, header_words, is_missing, is_total, quoted
from .dates import parse_date, read_dates
from .entries import TableEntries
from .labels import label_columns, read_cells
from .numbers import is_number, read_numbers
from .table import DataTable

_DATE_WORDS = ("date", "data", "fecha", "datum", "datahora", "day", "dia")
_SERIAL_DATE = re.compile(r"[2-7][0-9]{4}([.,][0-9]*)?")
_SAMPLE = 20
_LATEST_TIME = 1e15  # a float tells whole days apart only up to 9e15


@dataclass(frozen=True, slots=True)
class DatedCells:
    """Entries with a time each, in the order of the file."""

    entries: TableEntries
    t: NDArray[np.float64]
    calendar: Calendar | None  # None where the file's times are numbers
    wide: bool
    header: str = ""  # of the time column

    def when(self, t: float) -> str:
        return (self.calendar and self.calendar.date_text(t)) or f"t = {t:g}"


def find_readings(
    whole: DataTable, source: TableSource, column: str, strata: Sequence[Stratum], calendar: Calendar
) -> DatedCells:
    table, start = whole.select(source), calendar.start
    time = _time_column(table, source, column, start)
    if time is None:
        if source.difference and header_key(column) not in map(header_key, source.difference):
            message = f"`difference` names {listing(source.difference)}, but {table.name} is read as {quoted(column)}"
            raise refuse("E406", message, source.place or table.place(), "a wide file has one series; use one name")
        return _wide(table, source, strata, calendar)

    values = table.column(column)
    for name in source.difference:
        table.column(name)  # a misspelt name would leave cumulative counts to be fitted as new ones
    table = _dated_rows(table, time, values)
    sides = label_columns(table, source, strata, {time, values})
    table, cells = read_cells(table, sides, strata, source)
    entries = TableEntries.of_columns(table, [values], cells, [time, *sides])
    if not _holds_dates(table, time, named=True):
        return DatedCells(entries, _numeric_times(table, time, source), None, False, table.header[time])
    days, clocks = _dates(table, table.cells(time), table.lines, whole.cells(time), source, start)
    return DatedCells(
        entries, calendar.duration(_times(days, clocks, cells, source)), calendar, False, table.header[time]
    )


def _time_column(table: DataTable, source: TableSource, values: str, start: datetime.date | None) -> int | None:
    """None stands for the wide layout."""
    if source.time is not None:
        return table.column(source.time)
    if sum(map(_is_date, table.header)) > 1 and not table.matches(values):
        return None
    dated = [at for at in range(len(table.header)) if _holds_dates(table, at, named=_is_called_date(table.header[at]))]
    # A capital T may as well be a temperature or a compartment.
    called_t = [at for at in table.matches("t") if at not in table.matches(values)]
    if called_t and (not dated or (start is None and table.header[called_t[0]] == "t")):
        return table.column(table.header[called_t[0]])
    if any(table.cells(at) != table.cells(dated[0]) for at in dated[1:]):
        plain = [at for at in dated if header_key(table.header[at]) in _DATE_WORDS]
        if len(plain) != 1:
            message = f"{table.name} has dates in several columns: {listing(table.header[at] for at in dated)}"
            raise refuse("E416", message, table.place(), "choose one with `time`")
        return plain[0]
    if dated:
        return dated[0]
    if any(map(_is_date, table.header)) and not any(map(is_number, table.header)):
        return None

    table.column(values)
    for at, header in enumerate(table.header):
        if header_key(header) in _DATE_WORDS and (cell := next(filter(None, table.cells(at)), "")):
            _check_not_serial(table, at)
            message = f"{quoted(cell)} in the column {quoted(header)} of {table.name} is not a date"
            hint = f"write dates like 2020-03-14; if these are days since the start, add `time: {clipped(header)}`"
            raise refuse("E409", message, table.place(0), hint)
    message = f"{table.name} has no column of dates and none called t, only {listing(map(clipped, table.header))}"
    raise refuse("E416", message, table.place(), "name the column of times with `time`")


def _is_date(cell: str) -> bool:
    return parse_date(cell) is not None


def _is_called_date(header: str) -> bool:
    return any(word.startswith(_DATE_WORDS) or word.endswith("date") for word in header_words(header))


def _holds_dates(table: DataTable, column: int, *, named: bool) -> bool:
    """20200314 is a date only in a column that is `named` as one; elsewhere it is a count or a code."""
    cells = [cell for row in table.rows[:_SAMPLE] if not is_missing(cell := row[column].strip())]
    dates = sum(_is_date(cell) and (named or not cell.isdigit()) for cell in cells)
    return dates > 0 and 2 * dates >= len(cells)


def _dated_rows(table: DataTable, time: int, values: int) -> DataTable:
    """The table without a last row of totals, and without rows that have neither a time nor a value."""
    times, texts = table.cells(time), table.cells(values)
    if is_total(times[-1]) or (not times[-1] and is_total(table.rows[-1][0].strip())):
        times.pop()
    undated = {cell for cell in set(times) if is_missing(cell)}
    for at, cell in enumerate(times):
        if cell in undated and not is_missing(texts[at]):
            raise refuse("E409", f"the value {quoted(texts[at])} in {table.name} has no time", table.place(at))
    if not (kept := [at for at, cell in enumerate(times) if cell not in undated]):
        raise refuse("E413", f"{table.name} has no rows with a time", table.place())
    return table.take(kept)


def _numeric_times(table: DataTable, column: int, source: TableSource) -> NDArray[np.float64]:
    t, faults = read_numbers(table.cells(column), table.grid, source.decimal)
    for at, fault in faults.items():
        hint = fault.hint or "a time is a number of days, or a date like 2020-03-14"
        raise refuse(fault.code, f"a time in {table.name} {fault.problem}", table.place(at), hint)
    _check_not_serial(table, column)
    if (largest := np.abs(t).max()) > _LATEST_TIME:
        raise refuse("E407", f"a time in {table.name} is {largest:g}, which is too large a number", table.place())
    return t


def _check_not_serial(table: DataTable, column: int) -> None:
    """A spreadsheet counts days from 1900 or from 1904, and a file of bare counts does not say which."""
    cells = table.cells(column)
    if _is_called_date(table.header[column]) and all(map(_SERIAL_DATE.fullmatch, cells)):
        message = f"the dates of {table.name} are a spreadsheet's serial numbers, such as {clipped(cells[0])}"
        raise refuse("E409", message, table.place(0), "format the column as dates, and save the file again")


def _wide(table: DataTable, source: TableSource, strata: Sequence[Stratum], calendar: Calendar) -> DatedCells:
    if source.row is not None:
        table = table.keep(0, [source.row])
    first = next(at for at, header in enumerate(table.header) if _is_date(header))
    # A later header with a digit in it is a mistyped date, which must not be passed over.
    columns = [at for at in range(first, len(table.header)) if any(map(str.isdigit, table.header[at]))]
    headers = [table.header[at] for at in columns]
    days, clocks = _dates(table, headers, [table.header_line] * len(headers), headers, source, calendar.start)
    t = _times(days, clocks, np.empty((len(days), 0), np.intp), TableSource())
    if len(set(t.tolist())) < len(t):
        twice = next(header for at, header in enumerate(headers) if t[at] in t[:at])
        raise refuse("E412", f"{table.name} has more than one column for {quoted(twice)}", table.place())

    sides = label_columns(table, source, strata, set(columns))
    table, cells = read_cells(table, sides, strata, source)
    entries = TableEntries.of_columns(table, columns, np.tile(cells, (len(columns), 1)), sides)
    return DatedCells(entries, calendar.duration(np.repeat(t, len(table.rows))), calendar, wide=True)


def _dates(
    table: DataTable,
    cells: Sequence[str],
    lines: Sequence[int],
    column: Sequence[str],
    source: TableSource,
    start: datetime.date | None,
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    def complain(code: str, cell: str, problem: str, hint: str) -> InputError:
        line = lines[cells.index(cell)] if cell in cells else 0
        return refuse(code, f"{quoted(cell)} in {table.name} {problem}", Place(table.grid.file, line), hint)

    if start is None:
        message = f"{table.name} has dates, but the spec does not say which date t = 0 is"
        raise refuse(
            "E416", message, source.place or table.place(), "add `start:` to the spec, as in start: 2020-03-01"
        )
    return read_dates(cells, column, source, start, complain)


def _times(
    days: NDArray[np.float64], clocks: NDArray[np.float64], cells: NDArray[np.intp], source: TableSource
) -> NDArray[np.float64]:
    """The time of day counts only in a series with several readings a day; otherwise it is when a report was filed."""
    if not clocks.any():
        return days
    daily = len(np.unique(np.column_stack([cells, days]), axis=0))
    stamps = len(np.unique(np.column_stack([cells, days, clocks]), axis=0))
    # Rows to be summed that each have their own stamp are cases or districts, not the hours of one series.
    is_hourly = stamps >= 1.5 * daily and (source.combine is None or len(days) >= 2 * stamps)
    return days + clocks if is_hourly else days
