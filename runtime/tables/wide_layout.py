"""A table whose times run along its header, whole or in part."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...errors import listing, refuse
from ..sources import Stratum, TableSource
from ..timeline import Calendar
from .cells import header_key, is_total, is_year, may_be_total, quoted
from .dated_cells import DatedCells, dated_rows
from .dates import month_named
from .entries import TableEntries
from .labels import label_columns, read_cells
from .matching import ignored_cells
from .periods import WEEKS, week_number
from .table import DataTable
from .time_columns import Parts, is_time, joined, year_column
from .times import TimeCells, read_times


def split_times(table: DataTable, source: TableSource, name: str) -> tuple[str, Parts] | None:
    """If years run one way and months or weeks the other: the part along the header, and the column of the other."""
    if table.matches(name) or source.combine == "count" or len(source.time) > 1:
        return None
    if sum(bool(month_named(header)) for header in table.header) > 1:
        return None if (column := year_column(table)) is None else ("month", {"year": column})
    if not any(map(is_year, table.header)):
        return None
    cells = [cell for cell in table.cells(0) if cell and not is_total(cell)]
    if source.dates in WEEKS and all(week_number(cell) is not None for cell in cells):
        return "year", {"week": 0}
    return ("year", {"month": 0}) if all(map(month_named, cells)) else None


def read_wide(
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

    across, down = split_times(table, source, name) or ("time", {})
    first = next(at for at, header in enumerate(table.header) if _is_across(header, across, source))
    # A later header with a digit in it is a mistyped date, which must not be passed over.
    timed = {
        at: header for at, header in enumerate(table.header) if any(map(str.isdigit, header)) or month_named(header)
    }
    ignored = ignored_cells(timed.values(), source)
    columns = [at for at, header in timed.items() if at >= first and not (may_be_total(header) or header in ignored)]
    for level in table.aliases:
        for at in (at for at, cell in enumerate(level) if at not in timed and _is_across(cell, across, source)):
            message = f"{quoted(level[at])} in {table.name} has {quoted(table.header[at])} below it, unlike other times"
            raise refuse("E410", message, table.place(), "give the table a header of one row")
    if across == "month" and (np.diff([month_named(table.header[at]) or 0 for at in columns]) == -11).any():
        message = f"the months of {table.name} run on from December to January, so a row is a season and not a year"
        raise refuse("E410", message, table.place(), "write each month with its own year")
    if down:
        table = dated_rows(table, table.cells(*down.values()), columns)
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


def _is_across(header: str, part: str, source: TableSource) -> bool:
    if part == "year":
        return is_year(header)
    return bool(month_named(header)) or (part == "time" and is_time(header, source))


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
