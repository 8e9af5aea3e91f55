"""The values of a table, each with its time and its labels, whatever the layout."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...errors import refuse
from ..sources import Stratum
from .cells import is_missing, is_total, is_year, quoted
from .entries import TableEntries
from .labels import cell_name
from .table import DataTable
from .times import Dating


@dataclass(frozen=True, slots=True)
class DatedCells:
    """Entries with a time each, in the order of the file."""

    entries: TableEntries
    strata: Sequence[Stratum]
    t: NDArray[np.float64]
    dating: Dating
    is_named: bool = True  # the table has the name of the series; else its values answer to any
    span: tuple[float, ...] = ()  # of a line list: the times of its first row and its last, selected or not

    def moment(self, t: float, cell: NDArray[np.intp]) -> str:
        return self.dating.when(t) + (f" ({cell_name(self.strata, cell)})" if self.strata else "")


def dated_rows(table: DataTable, times: Sequence[str], columns: Sequence[int]) -> DataTable:
    """The table without totals over time, and without rows that have neither a time nor a value."""
    distinct = set(times)
    totals, undated = set(filter(is_total, distinct)), set(filter(is_missing, distinct))
    if any(cell.startswith("..") for cell in distinct):  # TabNet sets its months in below the total of their year
        totals |= set(filter(is_year, distinct))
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
