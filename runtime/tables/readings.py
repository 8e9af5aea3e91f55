"""The dated cells of a table, whether its times run down a column or along the header."""

from __future__ import annotations

from collections.abc import Sequence

from ..sources import Stratum, TableSource
from ..timeline import Calendar
from .cells import header_key
from .dated_cells import DatedCells
from .dates import parse_date
from .long_layout import read_long, without_name
from .table import DataTable
from .time_columns import find_time_columns
from .wide_layout import read_wide, split_times


def find_readings(
    whole: DataTable, source: TableSource, name: str, strata: Sequence[Stratum], calendar: Calendar
) -> DatedCells:
    table = whole.select(source)
    if source.combine == "count" and not source.time and any(parse_date(cell) for cell in whole.header):
        table = whole = whole.without_header()
    if not split_times(table, source, name) and (parts := find_time_columns(table, source, name, calendar)):
        return read_long(table, whole, parts, source, name, strata, calendar)
    return read_wide(table, source, name, strata, calendar)


def has_series(table: DataTable, name: str) -> bool:
    """Whether a column, a row, or the columns of some labels are called so."""
    in_header = bool(table.matches(name)) or any(without_name(name, header) for header in table.header)
    return in_header or header_key(name) in map(header_key, set(table.cells(0)))
