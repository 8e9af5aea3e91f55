"""The entries of a parameter's table, whatever its layout, and their assembly into an array."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ...errors import Place, refuse
from ..limits import LARGEST_ARRAY
from ..sources import Stratum, TableSource
from .labels import cell_name
from .markers import read_values
from .numbers import Fault
from .table import DataTable
from .totals import counted_once

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_NEEDS_NUMBERS = 'a parameter needs a number in every cell; if a blank is zero, add `zero: ""`'


@dataclass(frozen=True, slots=True)
class TableEntries:
    """Cells of `table`, each with its row there and its position along every stratum."""

    table: DataTable
    texts: Sequence[str]
    rows: NDArray[np.intp]
    cells: NDArray[np.intp]
    used: frozenset[int]  # the columns that have their values, labels and times

    @staticmethod
    def of_columns(
        table: DataTable, columns: Sequence[int], cells: NDArray[np.intp], others: Iterable[int] = ()
    ) -> TableEntries:
        """One column after another."""
        texts, rows = [cell for at in columns for cell in table.cells(at)], np.arange(len(table.rows))
        return TableEntries(table, texts, np.tile(rows, len(columns)), cells, frozenset([*columns, *others]))

    @staticmethod
    def of_rows(table: DataTable, cells: NDArray[np.intp], used: Iterable[int]) -> TableEntries:
        """Each row of a line list counts as one."""
        return TableEntries(table, ["1"] * len(table.rows), np.arange(len(table.rows)), cells, frozenset(used))

    def place(self, entry: int) -> Place:
        return self.table.place(int(self.rows[entry]))


def check_size(name: str, shape: Sequence[int], place: Place | None) -> None:
    if (size := 8 * math.prod(shape)) > LARGEST_ARRAY:
        message = f"{name} would take {size / 1e9:,.1f} GB as a dense table, and the limit is 2 GB"
        hint = "a table over two strata stays sparse in long form, with `column` and `default: 0`"
        raise refuse("E415", message, place, hint)


def dense(entries: TableEntries, source: TableSource, name: str, strata: Sequence[Stratum]) -> NDArray[np.float64]:
    shape = tuple(len(stratum.labels) for stratum in strata)
    positions, values = _values(entries, source, name, strata)
    default = 0.0 if source.combine == "count" else source.default
    result = np.full(math.prod(shape), np.nan if default is None else default, np.float64)
    result[positions] = values
    if (absent := result.size - len(positions)) and default is not None:
        entries.table.account.note(f"{absent:,} entries that the file leaves out are {default:g}.")
    elif absent:
        cell = [int(at) for at in np.unravel_index(np.isnan(result).argmax(), shape)]
        others = f", nor for {absent - 1:,} more" if absent > 1 else ""
        message = f"{entries.table.name} has no entry for {_entry_name(name, strata, cell)}{others}"
        hint = "add what is missing, or give `default` a value for whatever the file leaves out"
        raise refuse("E413", message, entries.table.place(), hint)
    return result.reshape(shape)


def sparse(entries: TableEntries, source: TableSource, name: str, strata: Sequence[Stratum]) -> csr_array:
    from scipy.sparse import csr_array

    height, width = (len(stratum.labels) for stratum in strata)
    positions, values = _values(entries, source, name, strata)
    rows, columns = np.divmod(positions[values != 0], width)
    return csr_array((values[values != 0], (rows, columns)), shape=(height, width))


def _values(
    entries: TableEntries, source: TableSource, name: str, strata: Sequence[Stratum]
) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
    """The distinct positions in the flattened array, and the value of each."""
    table = entries.table
    values, faults = read_values(entries.texts, table, source, [name, source.column or table.header[-1]])
    flat = np.zeros(len(values), np.intp)
    for axis, stratum in enumerate(strata):
        flat = flat * len(stratum.labels) + entries.cells[:, axis]
    positions, firsts, groups = np.unique(flat, return_index=True, return_inverse=True)
    if len(positions) < len(flat) and source.combine == "sum":
        values = np.where(counted_once(table, entries.rows, groups, values, entries.used), values, 0)
        table.account.note(f"{len(flat):,} cells are added up into {len(positions):,}.")
    if (unread := np.flatnonzero(np.isnan(values))).size:
        at = int(unread[0])
        fault = faults.get(at, Fault("E413", "is blank", _NEEDS_NUMBERS))
        message = f"{_entry_name(name, strata, entries.cells[at].tolist())} in {table.name} {fault.problem}"
        raise refuse(fault.code, message, entries.place(at), fault.hint)
    if len(positions) < len(flat) and source.combine is None:
        at = int((firsts[groups] != np.arange(len(flat))).argmax())
        entry = _entry_name(name, strata, entries.cells[at].tolist())
        message = f"{table.name} gives {entry} more than once, first on line {entries.place(firsts[groups[at]]).line}"
        raise refuse("E412", message, entries.place(at), "choose rows with `where`, or add them up with `combine: sum`")
    sums = np.bincount(groups, values).astype(np.float64)
    if not np.isfinite(sums).all():
        raise refuse("E407", f"the entries of {table.name} add up to too large a number", table.place())
    return positions, sums


def _entry_name(name: str, strata: Sequence[Stratum], cell: Sequence[int]) -> str:
    return f"{name}[{cell_name(strata, cell)}]" if strata else name
