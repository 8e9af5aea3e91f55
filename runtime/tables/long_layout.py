"""A table whose times run down a column."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache

import numpy as np

from ...errors import InputError, refuse
from ..sources import Stratum, TableSource
from ..timeline import Calendar
from .account import Account
from .cells import header_key, is_missing, is_total
from .dated_cells import DatedCells, dated_rows
from .entries import TableEntries
from .labels import header_labels, label_columns, read_cells
from .matching import UNKNOWN, find_positions
from .plain_times import check_model_time
from .table import DataTable
from .time_columns import Parts, joined
from .times import TimeCells, read_times


def read_long(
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
    table = dated_rows(table, _time_texts(table, parts), list(columns))
    sides = label_columns(table, source, down, used | columns.keys())
    table, cells = read_cells(table, sides, down, source)
    header = ", ".join(table.header[at] for at in parts.values())
    texts = TimeCells(_time_texts(table, parts), table.lines, _time_texts(whole, parts), header)
    t, dating = read_times(texts, cells, table, source, calendar)
    if "time" in parts and not dating.has_dates and source.dates not in ("years", "none"):
        check_model_time(t, table, parts["time"], calendar)
    if not columns:
        span = _span(texts, table, source, calendar) if source.where else ()
        return DatedCells(TableEntries.of_rows(table, cells, [*used, *sides]), strata, t, dating, span=span)
    cells = np.tile(cells, (len(columns), 1))
    if axis is not None:
        cells = np.insert(cells, axis, np.repeat(list(columns.values()), len(table.rows)), axis=1)
    entries = TableEntries.of_columns(table, list(columns), cells, [*used, *sides])
    return DatedCells(entries, strata, np.tile(t, len(columns)), dating)


def _span(texts: TimeCells, table: DataTable, source: TableSource, calendar: Calendar) -> tuple[float, ...]:
    """That of all rows, unless those that are not selected have a faulty time."""
    every = [cell for cell in dict.fromkeys(texts.evidence) if not (is_missing(cell) or is_total(cell))]
    with suppress(InputError):
        cells, labels = replace(texts, texts=every, lines=[0] * len(every)), np.empty((len(every), 0), np.intp)
        t, _ = read_times(cells, labels, replace(table, account=Account()), source, calendar)
        return float(t.min()), float(t.max())
    return ()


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
    prefixed = {at: rest for at, header in headers.items() if (rest := without_name(name, header))}
    for axis, stratum in reversed(list(enumerate(strata))):
        is_down = any((find_positions(table.cells(at)[:1], stratum) >= 0).all() for at in table.matches(stratum.name))
        if is_down or stratum.name in dict(source.labels):
            continue
        # Columns that are called by their labels alone are the series', but not those of one that `column` names.
        for names in [prefixed] if source.column else [prefixed, headers]:
            found = len(set(find_positions(list(names.values()), stratum).tolist()) - {UNKNOWN})
            if found >= min(2, len(stratum.labels)):
                sides = label_columns(table, source, [*strata[:axis], *strata[axis + 1 :]], used)
                names = {at: label for at, label in names.items() if at not in (*sides, *table.matches(name))}
                table.account.note(f"Each label of {stratum.name} has a column of its own.")
                return axis, header_labels(table, names, stratum, source, is_strict=found < len(stratum.labels))
    if not name:
        if len(table.header) != len(strata) + len(used) + 1:
            raise refuse(
                "E414", f"cannot tell which column of {table.name} is the series", table.place(), "add `column`"
            )
        return None, {max(set(range(len(table.header))) - used): 0}
    for other in (*source.difference, *source.accumulate):
        table.column(other)  # a misspelt name would leave cumulative counts to be fitted as new ones
    return None, {table.column(name): 0}


def without_name(name: str, header: str) -> str:
    """What is left of a header such as `cases_0-4` or `child cases` without the name of the series."""
    size = len(name)
    if not name or len(header) <= size + 1:
        return ""
    if header_key(header[:size]) == header_key(name) and not header[size].isalnum():
        rest = header[size:].strip(" _.:-")
        return rest[1:-1] if rest[:1] + rest[-1:] in ("()", "[]") and "," not in rest else rest
    is_last = header_key(header[-size:]) == header_key(name) and not header[-size - 1].isalnum()
    return header[:-size].strip(" _.:-") if is_last else ""
