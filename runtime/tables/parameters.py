"""A parameter's values, read from a matrix or from a table in long form."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ...errors import listing, refuse
from ..sources import Stratum, TableSource
from .account import Account
from .bands import bands_of, is_band
from .cells import clipped, is_total, quoted
from .entries import TableEntries, check_size, dense, sparse
from .labels import counts_up, label_columns, read_cells
from .markers import read_values
from .matching import bands_in, find_positions
from .matrices import check_order, check_own_order, matrix_by_label, matrix_by_position
from .numbers import is_number
from .table import DataTable, open_table

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def read_parameter(
    source: TableSource, name: str, strata: Sequence[Stratum], account: Account | None = None
) -> NDArray[np.float64] | csr_array:
    """An array with an axis for each stratum; a sparse one for long form over two strata with `default: 0`."""
    if source.is_sparse and len(strata) == 2:
        return sparse(_entries(source, name, strata, account), source, name, strata)
    return read_dense(source, name, strata, account)


def read_dense(
    source: TableSource, name: str, strata: Sequence[Stratum], account: Account | None
) -> NDArray[np.float64]:
    check_size(name, [len(stratum.labels) for stratum in strata], source.place)
    entries = _entries(source, name, strata, account)
    values, table = dense(entries, source, name, strata), entries.table
    is_square = len(strata) == 2 and strata[0] == strata[1] and bool(bands_in(strata[0]))
    if is_square and source.combine == "sum" and any(len(bands_of(cells)) > len(values) for cells in _lines(entries)):
        message = f"the rows of {table.name} are added up as well as its columns, which is right only for totals"
        hint = "for the contacts of one person, write `weights: {file: POPULATION}` in place of `combine`"
        table.account.warn("W406", message, source.place or table.place(), hint)
    return values


def _lines(entries: TableEntries) -> list[list[str]]:
    """The bands of each column that has labels."""
    columns = (dict.fromkeys(entries.table.cells(at)) for at in sorted(entries.used))
    return [[cell for cell in cells if is_band(cell) and not is_total(cell)] for cells in columns]


def read_columns(source: TableSource, is_wanted: Callable[[str], bool]) -> dict[str, NDArray[np.float64]]:
    """A table of numbers, by its headers. Row names and words are passed over, unless their header `is_wanted`."""
    table = open_table(source)
    columns: dict[str, NDArray[np.float64]] = {}
    for k, name in enumerate(table.header):
        if table.rows and not is_wanted(name) and describes_rows(name, table.cells(k)):
            continue
        values, faults = read_values(table.cells(k), table, source)
        if not len(values) or not np.isfinite(values).all():
            row = int(np.argmin(np.isfinite(values))) if len(values) else None
            fault = None if row is None else faults.get(row)
            message = f"{name} in {table.name} {fault.problem}" if fault else f"{table.name} lacks a number for {name}"
            raise refuse("E413", message, table.place(row))
        if columns.setdefault(str(name), values) is not values:
            raise refuse("E412", f"{table.name} has two columns called {name}", table.place())
    return columns


def describes_rows(name: str, cells: Sequence[str]) -> bool:
    """Whether a column has words, or the row names of R or pandas under any header that they give those."""
    is_unnamed = re.fullmatch(r"|Unnamed: 0|\.\.\.1|row\.names", name) is not None
    has_values = any(is_number(cell) or re.fullmatch(r"[\d.]+ ?[*/] ?[\d.]+", cell) for cell in cells)
    return is_unnamed or not has_values or (name in ("X", "index") and counts_up(cells))


def looks_transposed(contacts: NDArray[np.float64], population: NDArray[np.float64]) -> bool:
    """Whether a contact matrix is far from reciprocal as it is given, and much closer to it when turned.

    Reciprocity is population[a] * contacts[a, b] = population[b] * contacts[b, a]: both count the same meetings.
    """
    if contacts.shape != (population.size,) * 2 or not (np.isfinite(contacts).all() and np.isfinite(population).all()):
        return False
    given, turned = _imbalance(contacts, population), _imbalance(contacts.T, population)
    return given > 0.1 and turned < 0.8 * given


def _imbalance(contacts: NDArray[np.float64], population: NDArray[np.float64]) -> float:
    """The share of the meetings between different groups that only one side reports."""
    with np.errstate(all="ignore"):
        meetings = np.abs(population.reshape(-1, 1) * contacts)
        np.fill_diagonal(meetings, 0)
        return float(np.abs(meetings - meetings.T).sum() / (2 * meetings.sum()))


def _entries(source: TableSource, name: str, strata: Sequence[Stratum], account: Account | None) -> TableEntries:
    is_matrix = source.column is None and source.row is None and bool(strata)
    table = open_table(source, [source.column], labels=strata[-1].labels if is_matrix else (), account=account)
    if source.combine == "count":
        table = table.select(source)
        columns = label_columns(table, source, strata, ())
        return TableEntries.of_rows(*read_cells(table, columns, strata, source), columns)
    if is_matrix and source.by_position:
        return matrix_by_position(table, source, strata)
    is_along = len(strata) == 1 and not source.by_position and _runs_along_header(table, strata[0])
    if source.row is not None and source.column is None and not is_along:
        table, column = (table.select(source) if source.where else table).turned(source.row)
        return _long_form(table, source, strata, column)

    if source.column is None and len(strata) < 2 and not is_along and _lacks_header(table, strata):
        table = table.without_header()
    table = table.select(source)
    if source.row is not None:
        table = table.keep(0, [source.row])
    if source.column is not None:
        return _long_form(table, source, strata, table.column(source.column))
    if len(strata) > 1 or is_along:
        return matrix_by_label(table, source, strata)
    return _long_form(table, source, strata, _only_values(table, source, name, strata))


def _lacks_header(table: DataTable, strata: Sequence[Stratum]) -> bool:
    if not is_number(table.header[-1]) or table.aliases:
        return False
    if not strata:
        return len(table.header) == 1
    cells = table.without_header().cells(0)
    return (len(table.header) == 2 or is_band(cells[0])) and bool(find_positions(cells, strata[0])[0] >= 0)


def _runs_along_header(table: DataTable, stratum: Stratum) -> bool:
    """Rather than down a column. Numbers in the first row of a file without a header may be labels by chance."""
    positions = find_positions(table.header, stratum).tolist()
    if not table.rows or sum(position >= 0 for position in positions) < min(2, len(stratum.labels)):
        return False
    is_down = (find_positions(table.cells(0), stratum) >= 0).all() and (
        is_number(table.header[-1]) or len(positions) > 2
    )
    return not is_down or (len(table.rows) == 1 and len(set(positions) - {-1}) == len(stratum.labels) > 1)


def _only_values(table: DataTable, source: TableSource, name: str, strata: Sequence[Stratum]) -> int:
    """The column of values of a table that has just one."""
    if strata and len(table.header) == 1:
        message = f"{table.name} has no labels of {strata[0].name} beside its values"
        raise refuse("E411", message, table.place(), "add a column of labels, or say `by: position`")
    aside = {*label_columns(table, source, strata, ()), *(table.column(header) for header, _ in source.where)}
    others = [at for at in range(len(table.header)) if at not in aside]
    if len(others) > 1:
        others = [at for at in others if table.header[at] and any(map(is_number, table.cells(at)))]
    if len(others) != 1:
        message = f"cannot tell which column of {table.name} holds {name}: {listing(map(clipped, table.header))}"
        raise refuse("E414", message, table.place(), "name it with `column`, or name a row with `row`")
    return others[0]


def _long_form(table: DataTable, source: TableSource, strata: Sequence[Stratum], column: int) -> TableEntries:
    if not table.rows:
        raise refuse("E413", f"{table.name} has no values", table.place())
    if not (source.by_position and strata):
        columns = label_columns(table, source, strata, {column})
        table, cells = read_cells(table, columns, strata, source)
        return TableEntries.of_columns(table, [column], cells, columns)

    if column and (totals := list(filter(is_total, table.cells(0)))):
        table.account.note(f"{quoted(totals[0])} is a total, and is left out.")
        table = table.take([at for at, cell in enumerate(table.cells(0)) if cell not in totals])
    rows = np.arange(len(table.rows))
    if len(strata) > 1:
        message = "with `by: position`, one row or column can fill only one stratum"
        raise refuse("E414", message, source.place or table.place(), "give the table as a matrix, or label its rows")
    if len(rows) != len(strata[0].labels):
        message = f"{table.name} has {len(rows)} values, but {strata[0].name} has {len(strata[0].labels)} labels"
        raise refuse("E414", message, table.place())
    for at in set(range(len(table.header))) - {column}:
        if at in (0, *table.matches(strata[0].name)) or is_band(table.rows[0][at].strip()):
            check_order(table, table.cells(at), strata[0])
    check_own_order(table, strata[0])
    return TableEntries.of_columns(table, [column], rows.reshape(-1, 1))
