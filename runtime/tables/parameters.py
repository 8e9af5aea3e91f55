"""A parameter's values, read from a matrix or from a table in long form."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ...errors import listing, refuse
from ..sources import Stratum, TableSource
from .account import Account
from .cells import clipped
from .entries import TableEntries, check_size, dense, sparse
from .labels import find_positions, label_columns, read_cells
from .matrices import check_order, matrix_by_label, matrix_by_position
from .numbers import is_number, read_numbers
from .table import DataTable, open_table

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def read_parameter(
    source: TableSource, name: str, strata: Sequence[Stratum], account: Account | None = None
) -> NDArray[np.float64] | csr_array:
    """An array with an axis for each stratum; a sparse one for long form over two strata with `default: 0`."""
    if source.default == 0 and source.column is not None and len(strata) == 2:
        return sparse(_entries(source, name, strata, account), source, name, strata)
    check_size(name, [len(stratum.labels) for stratum in strata], source.place)
    return dense(_entries(source, name, strata, account), source, name, strata)


def read_columns(source: TableSource) -> dict[str, NDArray[np.float64]]:
    """A table that is all numbers, by its headers."""
    table = open_table(source)
    columns: dict[str, NDArray[np.float64]] = {}
    for k, name in enumerate(table.header):
        values, _ = read_numbers(table.cells(k), table.grid, source.decimal)
        if not len(values) or not np.isfinite(values).all():
            row = int(np.argmin(np.isfinite(values))) if len(values) else None
            raise refuse("E413", f"{table.name} lacks a number for {name}", table.place(row))
        if columns.setdefault(str(name), values) is not values:
            raise refuse("E412", f"{table.name} has two columns called {name}", table.place())
    return columns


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
    if is_matrix and source.by_position:
        return matrix_by_position(table, source, strata)
    if source.row is not None and source.column is None:
        table, column = (table.select(source) if source.where else table).turned(source.row)
        return _long_form(table, source, strata, column)

    if source.column is None and len(strata) < 2 and _lacks_header(table, strata):
        table = table.without_header()
    table = table.select(source)
    if source.row is not None:
        table = table.keep(0, [source.row])
    if source.column is not None:
        return _long_form(table, source, strata, table.column(source.column))
    if len(strata) > 1 or (strata and _runs_along_header(table, strata[0])):
        return matrix_by_label(table, source, strata)
    return _long_form(table, source, strata, _only_values(table, source, name, strata))


def _lacks_header(table: DataTable, strata: Sequence[Stratum]) -> bool:
    if len(table.header) != len(strata) + 1 or not is_number(table.header[-1]):
        return False
    return all(find_positions(table.header, stratum)[0] >= 0 for stratum in strata) and not any(
        _runs_along_header(table, stratum) for stratum in strata
    )


def _runs_along_header(table: DataTable, stratum: Stratum) -> bool:
    in_header = int((find_positions(table.header, stratum) >= 0).sum())
    return len(table.rows) == 1 and in_header >= min(2, len(stratum.labels))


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
    rows = np.arange(len(table.rows))
    if not table.rows:
        raise refuse("E413", f"{table.name} has no values", table.place())
    if not (source.by_position and strata):
        cells = read_cells(table, label_columns(table, source, strata, {column}), strata)
        return TableEntries(table, table.cells(column), rows, cells)

    if len(strata) > 1:
        message = "with `by: position`, one row or column can fill only one stratum"
        raise refuse("E414", message, source.place or table.place(), "give the table as a matrix, or label its rows")
    if len(rows) != len(strata[0].labels):
        message = f"{table.name} has {len(rows)} values, but {strata[0].name} has {len(strata[0].labels)} labels"
        raise refuse("E414", message, table.place())
    for at in {0, *table.matches(strata[0].name)} - {column}:
        check_order(table, table.cells(at), strata[0])
    return TableEntries(table, table.cells(column), rows, rows.reshape(-1, 1))
