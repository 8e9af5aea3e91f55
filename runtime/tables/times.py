"""The times of a table as values of t, from any spelling: numbers, dates, weeks, months, years or serial numbers."""

from __future__ import annotations

import datetime
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, Place, refuse
from ..sources import TableSource
from ..timeline import Calendar, Period
from .cells import quoted
from .dates import Complaint, parse_date, read_dates
from .numbers import is_number, read_numbers
from .periods import read_periods
from .table import DataTable

_LATEST_TIME = 1e15  # a float tells whole days apart only up to 9e15
_SERIAL_ZERO = datetime.date(1899, 12, 30)  # of a spreadsheet, which takes 1900 for a leap year
_SERIALS = (61, 2_958_465)  # from March 1900 to the year 9999
_MOST_DECIMALS = 9
_SAMPLE = 20
_SAID = {"iso-weeks": "ISO weeks, Monday to Sunday", "epi-weeks": "epidemiological weeks, Sunday to Saturday"}

Array = NDArray[np.float64]


@dataclass(frozen=True, slots=True)
class Dating:
    """How a table gives its times."""

    calendar: Calendar
    has_dates: bool = False  # of the calendar, and not only numbers
    period: Period | None = None  # what each time names; it is then that of the period's beginning
    rounding: float = 0.0  # the last decimal place of times that are numbers, as a value of t
    header: str = ""
    slack: float = 0.0  # within which a time meets a date: a year of 365.25 days begins up to a day from 1 January

    def when(self, t: float) -> str:
        if self.period:
            return self.calendar.period_name(t, self.period)
        return str(self.calendar.dates(np.array([t]))[0]).replace("T", " ")[:16] if self.has_dates else f"t = {t:g}"


@dataclass(frozen=True, slots=True)
class TimeCells:
    """The text of each time, and its line."""

    texts: Sequence[str]
    lines: Sequence[int]
    evidence: Sequence[str]  # of how they are written: those of the rows that were not selected too
    header: str = ""


def read_times(
    cells: TimeCells, labels: NDArray[np.intp], table: DataTable, source: TableSource, calendar: Calendar
) -> tuple[Array, Dating]:
    """`labels` are the positions of each time's row in the strata."""

    def complain(code: str, cell: str, problem: str, hint: str) -> InputError:
        line = cells.lines[cells.texts.index(cell)] if cell in cells.texts else 0
        return refuse(code, f"{quoted(cell)} in {table.name} {problem}", Place(table.grid.file, line), hint)

    if are_numbers(cells.texts, source):
        t = _numbers(cells, table, source)
        table.account.note(f"Times are numbers of {calendar.unit}s since the start.")
        return t, Dating(calendar, rounding=_rounding(t), header=cells.header)
    if calendar.start is None:
        message = f"{table.name} has dates, but the spec does not say which date t = 0 is"
        hint = "add `start:` to the spec, as in start: 2020-03-01"
        raise refuse("E416", message, source.place or table.place(), hint)
    if source.dates == "years":
        return _years(cells, table, source, calendar, complain)
    if source.dates == "serial":
        days, clocks = _serials(cells, table, source, calendar.start, complain)
    elif named := read_periods(
        cells.texts, cells.evidence, cells.header, source, source.year or calendar.start.year, complain
    ):
        period, firsts = named
        table.account.note(f"Times are {_SAID.get(period, period)}.")
        _doubt_seasons(firsts, cells, table)
        offsets = {cell: (first - calendar.start).days for cell, first in firsts.items()}
        days = np.fromiter(map(offsets.__getitem__, cells.texts), np.float64, len(cells.texts))
        return calendar.duration(days), Dating(calendar, True, period, header=cells.header)
    else:
        days, clocks = read_dates(cells.texts, cells.evidence, source, calendar.start, complain)
    table.account.note(f"Times are dates: {quoted(cells.texts[0])} is {Calendar(calendar.start).date_text(days[0])}.")
    if clocks.any() and _is_hourly(days, clocks, labels, source):
        days = days + clocks
    elif clocks.any():
        table.account.note("The time of day is dropped.")
    return calendar.duration(days), Dating(calendar, True, header=cells.header)


def _doubt_seasons(firsts: dict[str, datetime.date], cells: TimeCells, table: DataTable) -> None:
    """In a file by season, week 1 follows week 52 under one year, and is really in the next."""
    steps = [(after - before).days for before, after in pairwise(firsts.values())]
    back = next((at for at, step in enumerate(steps) if -372 < step < -330), None)
    if back is not None and 2 * sum(0 < step <= 31 for step in steps) >= len(steps):
        before, after = list(firsts)[back : back + 2]
        message = f"{quoted(after)} follows {quoted(before)} in {table.name}, and is read as nearly a year before it"
        place = Place(table.grid.file, cells.lines[cells.texts.index(after)])
        table.account.warn(
            "W408", message, place, "if the year is that of a season, write each row's own; if not, sort the rows"
        )


def are_numbers(texts: Sequence[str], source: TableSource) -> bool:
    """Whether they are values of t. A number such as 20200314 is a date."""
    if source.dates not in (None, "day-first", "month-first"):
        return source.dates == "none"
    sample = texts[:_SAMPLE]
    return 2 * sum(is_number(cell) and not parse_date(cell) for cell in sample) > len(sample)


def _numbers(cells: TimeCells, table: DataTable, source: TableSource) -> Array:
    # 1950.019 is no million, whatever the file's separator.
    decimal = source.decimal or (
        "." if source.dates in ("years", "serial") and "," not in "".join(cells.texts) else None
    )
    t, faults = read_numbers(cells.texts, table.grid, decimal)
    for at, fault in faults.items():
        hint = fault.hint if fault.code == "E408" else "a time is a number, or a date like 2020-03-14"
        raise refuse(
            fault.code, f"a time in {table.name} {fault.problem}", Place(table.grid.file, cells.lines[at]), hint
        )
    if not (largest := np.abs(t).max()) <= _LATEST_TIME:
        raise refuse("E407", f"a time in {table.name} is {largest:g}, which is too large a number", table.place())
    return t


def _rounding(numbers: Array) -> float:
    """Whole numbers are exact."""
    places = next((k for k in range(_MOST_DECIMALS) if np.array_equal(numbers.round(k), numbers)), _MOST_DECIMALS)
    return 10.0**-places if places else 0.0


def _years(
    cells: TimeCells, table: DataTable, source: TableSource, calendar: Calendar, complain: Complaint
) -> tuple[Array, Dating]:
    years = _numbers(cells, table, source)
    if (odd := np.flatnonzero((years < 1000) | (years >= 9999))).size:
        raise complain("E409", cells.texts[int(odd[0])], "is not a year", "the spec says `dates: years`")
    rounding = _rounding(years)
    is_whole = not rounding and source.dated != "end"
    table.account.note(f"Times are {'whole' if is_whole else 'decimal'} years.")
    period: Period | None = "years" if is_whole else None
    return calendar.time_of_years(years), Dating(
        calendar,
        False,
        period,
        calendar.duration(rounding, "year"),
        cells.header,
        0 if is_whole else calendar.duration(0.99),
    )


def _serials(
    cells: TimeCells, table: DataTable, source: TableSource, start: datetime.date, complain: Complaint
) -> tuple[Array, Array]:
    serials = _numbers(cells, table, source)
    if (odd := np.flatnonzero((serials < _SERIALS[0]) | (serials > _SERIALS[1]))).size:
        raise complain("E409", cells.texts[int(odd[0])], "is not a serial date", "the spec says `dates: serial`")
    days, seconds = np.divmod(np.round(serials * 86400), 86400)
    return days - (start - _SERIAL_ZERO).days, seconds / 86400


def _is_hourly(days: Array, clocks: Array, labels: NDArray[np.intp], source: TableSource) -> bool:
    """The time of day counts only in a series with several readings a day; otherwise it is when a report was filed."""
    daily = len(np.unique(np.column_stack([labels, days]), axis=0))
    stamps = len(np.unique(np.column_stack([labels, days, clocks]), axis=0))
    # Rows to be summed that each have their own stamp are cases or districts, not the hours of one series.
    return stamps >= 1.5 * daily and (source.combine is None or (source.combine == "sum" and len(days) >= 2 * stamps))
