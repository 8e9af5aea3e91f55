"""The labels of a stratum, read from a file."""

from __future__ import annotations

from typing import TYPE_CHECKING

from ...errors import listing, refuse
from ..sources import TableSource
from .account import Account
from .bands import are_out_of_order, is_band
from .cells import is_total, is_year, may_be_total, quoted
from .decoding import looks_garbled
from .matching import ignored_cells
from .numbers import is_number
from .table import DataTable, open_table
from .totals import is_beyond_chance, is_sum_of_others, likely_totals, sums_by_label

if TYPE_CHECKING:
    import pandas as pd


def read_labels(source: TableSource, account: Account | None = None) -> tuple[tuple[str, ...], str]:
    """A stratum's labels in the order of the file, and the header that they came from (empty if there is none)."""
    table = open_table(source, [source.column], account=account)
    if source.row is not None:
        table, column = (table.select(source) if source.where else table).turned(source.row)
        table = _from_first_band(table, column)
    else:
        column = 0 if source.column is None else table.column(source.column)
        # A header is a word: 0-4 above 5-9 is the first label.
        first, *others = table.header
        is_label = is_band(first) or all(cell[:1].isdigit() for cell in [first, *table.cells(0)])
        is_label = is_label or (len(others) == 1 and bool(first) and is_number(others[0]) and not is_year(others[0]))
        table = (table.without_header() if source.column is None and is_label else table).select(source)

    table = _without_totals(table, column, source)
    cells = table.cells(column)
    if not cells or "" in cells:
        message = f"a label is blank in {table.name}, {table.noun} {quoted(table.header[column])}"
        raise refuse("E411", message, table.place(cells.index("") if cells else None), 'drop it with `ignore: ""`')
    labels = tuple(map(str, dict.fromkeys(cells)))
    if table.grid.guessed_encoding and (garbled := next(filter(looks_garbled, labels), None)):
        message = f"{table.name} is not UTF-8, and its label {quoted(garbled)} looks wrong in a Western code page"
        hint = "name the file's own, as in `encoding: cp1250`, or save it as UTF-8"
        raise refuse("E401", message, table.place(cells.index(garbled)), hint)
    if are_out_of_order(labels):
        message = f"the age bands of {table.name} are not in the order of age: {listing(labels, 5)}"
        hint = "lists of values and a + 1 follow this order: write the labels in the spec, and tables still match them"
        table.account.warn("W406", message, table.place(), hint)
    return labels, str(table.header[column])


def distinct_values(source: TableSource, column: str, frame: pd.DataFrame | None = None) -> list[str]:
    """The values of a column in the rows that `source` keeps, in order, without blanks."""
    table = open_table(source, [column], frame=frame).select(source)
    cells = dict.fromkeys(table.cells(table.column(column)))
    ignored = ignored_cells(cells, source)
    if not (values := [str(cell) for cell in cells if cell and cell not in ignored]):
        raise refuse("E413", f"{table.name} has no values of {quoted(column)}", table.place())
    return values


def _from_first_band(table: DataTable, column: int) -> DataTable:
    """Along a header, what stands before the bands says which row it is."""
    cells = table.cells(column)
    if sum(map(is_band, cells)) < 2:
        return table
    first = next(at for at, cell in enumerate(cells) if is_band(cell) or is_number(cell))
    return table.take(range(first, len(cells)))


def _without_totals(table: DataTable, column: int, source: TableSource) -> DataTable:
    cells = table.cells(column)
    labels = dict.fromkeys(cells)
    ignored = ignored_cells(labels, source)
    dropped = ignored | set(filter(is_total, labels))
    if len(kept := [label for label in labels if label not in dropped]) < 2:
        dropped = ignored  # with one part or none, "all" is a label like another
    elif not any(is_band(label) or is_number(label) for label in kept):
        dropped |= _unnamed_total(table, column, source, kept)
    for label in sorted(dropped):
        table.account.note(f"{quoted(label)} is {'ignored' if label in ignored else 'a total, and no label'}.")
    return table.take([at for at, cell in enumerate(cells) if cell not in dropped]) if dropped else table


def _unnamed_total(table: DataTable, column: int, source: TableSource, labels: list[str]) -> set[str]:
    """A nation stands first or last among its states. Where the numbers leave a doubt, it only warns."""
    doubted = list(filter(may_be_total, labels))
    for values in sums_by_label(table, column, labels, source):
        for at in (0, -1):
            if is_sum_of_others(values, at) and (is_beyond_chance(values[at]) or labels[at] in doubted):
                return {labels[at]}
        doubted = [labels[at] for at in likely_totals(values)] or doubted
    if doubted:
        message = f"{table.name} may have totals among its labels, which would count people twice"
        hint = f"if so, add `ignore: [{listing(map(quoted, doubted), 30)}]`; if not, write the labels in the spec"
        table.account.warn("W403", message, table.place(table.cells(column).index(doubted[0])), hint)
    return set()
