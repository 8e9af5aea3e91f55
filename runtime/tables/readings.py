"""The dated cells of a table, whether its times run down a column or along the header."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ...errors import listing, refuse
from ..sources import Stratum, TableSource
from ..timeline import Calendar
from .cells import header_key, is_missing, is_total, is_year, quoted
from .dates import month_named
from .entries import TableEntries
from .labels import cell_name, header_labels, label_columns, read_cells
from .matching import find_positions
from .periods import WEEKS, week_number
from .table import DataTable
from .time_columns import Parts, check_model_time, find_time_columns, is_time, joined, year_column
from .times import Dating, TimeCells, read_times


@dataclass(frozen=True, slots=True)
class DatedCells:
    """Entries with a time each, in the order of the file."""

    entries: TableEntries
    strata: Sequence[Stratum]
    t: NDArray[np.float64]
    dating: Dating
    is_named: bool = True  # the table has the name of the series; else its values answer to any

    def moment(self, t: float, cell: NDArray[np.intp]) -> str:
        return self.dating.when(t) + (f" ({cell_name(self.strata, cell)})" if self.strata else "")


def find_readings(
    whole: DataTable, source: TableSource, name: str, strata: Sequence[Stratum], calendar: Calendar
) -> DatedCells:
    table = whole.select(source)
    if not _has_years_along(table, source, name) and (parts := find_time_columns(table, source, name, calendar)):
        return _long(table, whole, parts, source, name, strata, calendar)
    return _wide(table, source, name, strata, calendar)


def has_series(table: DataTable, name: str) -> bool:
    """Whether a column, a row, or the columns of some labels are called so."""
    in_header = bool(table.matches(name)) or any(_without(name, header) for header in table.header)
    return in_header or header_key(name) in map(header_key, set(table.cells(0)))


def _long(
    table: DataTable,
    whole: DataTable,
    parts: Parts,
    source: TableSource,
    name: str,
    strata: Sequence[Stratum],
    calendar: Calendar,
) -> DatedCells:
    used = set(parts.values())
    axis, columns = _value_columns(table, source, name, strata, used)
    down = [stratum for k, stratum in enumerate(strata) if k != axis]
    table = _dated_rows(table, _time_texts(table, parts), list(columns))
    sides = label_columns(table, source, down, used | columns.keys())
    table, cells = read_cells(table, sides, down, source)
    header = ", ".join(table.header[at] for at in parts.values())
    texts = TimeCells(_time_texts(table, parts), table.lines, _time_texts(whole, parts), header)
    t, dating = read_times(texts, cells, table, source, calendar)
    if "time" in parts and not dating.has_dates and source.dates not in ("years", "none"):
        check_model_time(t, table, parts["time"], calendar)
    if not columns:
        return DatedCells(TableEntries.of_rows(table, cells, [*used, *sides]), strata, t, dating)
    cells = np.tile(cells, (len(columns), 1))
    if axis is not None:
        cells = np.insert(cells, axis, np.repeat(list(columns.values()), len(table.rows)), axis=1)
    entries = TableEntries.of_columns(table, list(columns), cells, [*used, *sides])
    return DatedCells(entries, strata, np.tile(t, len(columns)), dating)


def _time_texts(table: DataTable, parts: Parts) -> list[str]:
    if "time" in parts:
        return table.cells(parts["time"])
    join = cache(lambda *cells: joined(dict(zip(parts, cells, strict=True))))
    return list(map(join, *map(table.cells, parts.values())))


def _value_columns(
    table: DataTable, source: TableSource, name: str, strata: Sequence[Stratum], used: set[int]
) -> tuple[int | None, dict[int, int]]:
    """The column of the series, or none for a line list; or else an axis, and a column for each of its labels."""
    if source.combine == "count":
        return None, {}
    aside = used | {table.column(header) for header, _ in source.where}
    headers = {at: header for at, header in enumerate(table.header) if at not in aside}
    prefixed = {at: rest for at, header in headers.items() if (rest := _without(name, header))}
    for axis, stratum in reversed(list(enumerate(strata))):
        is_down = any((find_positions(table.cells(at)[:1], stratum) >= 0).all() for at in table.matches(stratum.name))
        is_down = is_down or stratum.name in dict(source.labels)
        # Columns that are called by their labels alone are the series', but not those of one that `column` names.
        for names in () if is_down else (prefixed,) if source.column else (prefixed, headers):
            positions = set(find_positions(list(names.values()), stratum).tolist()) - {-1}
            if len(positions) >= min(2, len(stratum.labels)):
                is_whole = len(positions) == len(stratum.labels)
                taken = (
                    set()
                    if is_whole or names is prefixed
                    else {*label_columns(table, source, [*strata[:axis], *strata[axis + 1 :]], used)}
                )
                names = {at: label for at, label in names.items() if at not in taken | set(table.matches(name))}
                table.account.note(f"Each label of {stratum.name} has a column of its own.")
                return axis, header_labels(table, names, stratum, source, is_strict=not is_whole)
    if not name:
        if len(table.header) != len(strata) + len(used) + 1:
            raise refuse(
                "E414", f"cannot tell which column of {table.name} is the series", table.place(), "add `column`"
            )
        return None, {max(set(range(len(table.header))) - used): 0}
    for other in (*source.difference, *source.accumulate):
        table.column(other)  # a misspelt name would leave cumulative counts to be fitted as new ones
    return None, {table.column(name): 0}


def _without(name: str, header: str) -> str:
    """What is left of a header such as `cases_0-4` or `child cases` without the name of the series."""
    size = len(name)
    if not name or len(header) <= size + 1:
        return ""
    if header_key(header[:size]) == header_key(name) and not header[size].isalnum():
        rest = header[size:].strip(" _.:-")
        return rest[1:-1] if rest[:1] + rest[-1:] in ("()", "[]") and "," not in rest else rest
    return (
        header[:-size].strip(" _.:-")
        if header_key(header[-size:]) == header_key(name) and not header[-size - 1].isalnum()
        else ""
    )


def _dated_rows(table: DataTable, times: Sequence[str], columns: Sequence[int]) -> DataTable:
    """The table without totals over time, and without rows that have neither a time nor a value."""
    distinct = set(times)
    totals, undated = set(filter(is_total, distinct)), set(filter(is_missing, distinct))
    if not (totals or undated):
        return table
    cases = []
    for at in (at for at, cell in enumerate(times) if cell in undated):
        row = table.rows[at]
        if not columns:
            cases.append(at)
        elif not any(is_total(cell.strip()) for cell in row[:1]):
            for value in (row[column].strip() for column in columns if not is_missing(row[column].strip())):
                raise refuse("E409", f"the value {quoted(value)} in {table.name} has no time", table.place(at))
    if cases:
        message = f"{len(cases):,} of the {len(times):,} rows of {table.name} have no time, and are not counted"
        table.account.warn("W701", message, table.place(cases[0]), "fill them in, or delete them")
    if not (kept := [at for at, cell in enumerate(times) if cell not in undated and cell not in totals]):
        raise refuse("E413", f"{table.name} has no rows with a time", table.place())
    table.account.note(f"{len(times) - len(kept):,} of the rows are totals or have no time, and are left out.")
    return table.take(kept)


def _has_years_along(table: DataTable, source: TableSource, name: str) -> bool:
    """Whether it has a column for each year and a row for each month or week, or the other way round."""
    if table.matches(name) or source.combine == "count" or len(source.time) > 1:
        return False
    if sum(bool(month_named(header)) for header in table.header) > 1:
        return year_column(table) is not None
    return any(map(is_year, table.header)) and _part_down(table, source) is not None


def _part_down(table: DataTable, source: TableSource) -> str | None:
    cells = [cell for cell in table.cells(0) if cell and not is_total(cell)]
    if source.dates in WEEKS and all(week_number(cell) is not None for cell in cells):
        return "week"
    return "month" if all(map(month_named, cells)) else None


def _wide(
    table: DataTable, source: TableSource, name: str, strata: Sequence[Stratum], calendar: Calendar
) -> DatedCells:
    if source.combine == "count":
        raise refuse("E414", f"{table.name} has its times along the header, so it is no line list", table.place())
    is_named = source.row is None and any(header_key(cell) == header_key(name) != "" for cell in table.cells(0))
    if source.row is not None or is_named:
        table = table.keep(0, [source.row or name])
    if source.difference and not is_named and header_key(name) not in map(header_key, source.difference):
        message = f"`difference` names {listing(source.difference)}, but {table.name} is read as {quoted(name)}"
        raise refuse("E406", message, source.place or table.place(), "a wide file has one series; use one name")

    across, down = _wide_parts(table, source, name)
    first = next(at for at, header in enumerate(table.header) if _is_across(header, across, source))
    # A later header with a digit in it is a mistyped date, which must not be passed over.
    columns = [
        at
        for at, header in enumerate(table.header)
        if at >= first
        and not is_total(header.split(" ")[-1])
        and (any(map(str.isdigit, header)) or month_named(header))
    ]
    if down:
        table = _dated_rows(table, _time_texts(table, {"time": next(iter(down.values()))}), columns)
    sides = label_columns(table, source, strata, {*columns, *down.values()})
    table, cells = read_cells(table, sides, strata, source)
    entries = TableEntries.of_columns(table, columns, np.tile(cells, (len(columns), 1)), [*sides, *down.values()])
    headers = [table.header[at] for at in columns]
    if down:
        return _in_two_parts(entries, headers, across, down, source, strata, calendar)
    texts = TimeCells(headers, [table.header_line] * len(headers), headers)
    t, dating = read_times(texts, np.empty((len(headers), 0), np.intp), table, replace(source, combine=None), calendar)
    _, firsts = np.unique(t, return_index=True)
    if len(firsts) < len(t):
        twice = headers[int(np.setdiff1d(np.arange(len(t)), firsts)[0])]
        raise refuse("E412", f"{table.name} has more than one column for {quoted(twice)}", table.place())
    return DatedCells(entries, strata, np.repeat(t, len(table.rows)), dating, is_named)


def _wide_parts(table: DataTable, source: TableSource, name: str) -> tuple[str, Parts]:
    """What runs along the header, and the part of the time that runs down a column, if one does."""
    if not _has_years_along(table, source, name):
        return "time", {}
    if sum(bool(month_named(header)) for header in table.header) > 1:
        return "month", {"year": year_column(table) or 0}
    return "year", {_part_down(table, source) or "month": 0}


def _is_across(header: str, part: str, source: TableSource) -> bool:
    return (
        is_year(header) if part == "year" else bool(month_named(header)) or (part == "time" and is_time(header, source))
    )


def _in_two_parts(
    entries: TableEntries,
    headers: Sequence[str],
    across: str,
    down: Parts,
    source: TableSource,
    strata: Sequence[Stratum],
    calendar: Calendar,
) -> DatedCells:
    """A blank is left out, for it may be in a week that its year does not have."""
    table, ((part, column),) = entries.table, down.items()
    times = [joined({across: header, part: cell}) for header in headers for cell in table.cells(column)]
    kept = [at for at, text in enumerate(entries.texts) if text]
    if not kept:
        raise refuse("E413", f"{table.name} has no values", table.place())
    entries = replace(
        entries, texts=[entries.texts[at] for at in kept], rows=entries.rows[kept], cells=entries.cells[kept]
    )
    times = [times[at] for at in kept]
    texts = TimeCells(times, [table.lines[row] for row in entries.rows], times)
    t, dating = read_times(texts, entries.cells, table, source, calendar)
    return DatedCells(entries, strata, t, dating, is_named=False)
