"""Labels: reading those of a stratum, finding the columns that hold them, and matching cells to them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, listing, refuse
from ..sources import Stratum, TableSource
from .cells import clipped, header_key, header_words, is_total, label_key, quoted
from .decoding import looks_garbled
from .table import DataTable, open_table

if TYPE_CHECKING:
    import pandas as pd

# Words by which a header says that it is the first or the second index of a stratum that is there twice.
_FIRST = frozenset({"from", "origin", "orig", "origem", "origen", "source", "src", "participant", "part", "row", "i"})
_SECOND = frozenset(
    {"to", "destination", "dest", "dst", "destino", "para", "target", "contact", "cnt", "column", "col", "j", "2"}
)
_SAMPLE = 200


def read_labels(source: TableSource) -> tuple[tuple[str, ...], str]:
    """A stratum's labels in the order of the file, and the header that they came from (empty if there is none)."""
    table = open_table(source, [source.column])
    if source.row is not None:
        table, column = (table.select(source) if source.where else table).turned(source.row)
    elif source.column is not None:
        column = table.column(source.column)
    else:
        column = 0
        # A header is a word: 0-4 above 5-9 is the first label.
        if all(cell[:1].isdigit() for cell in [table.header[0], *table.cells(0)]):
            table = table.without_header()
    if source.row is None:
        table = table.select(source)

    cells = table.cells(column)
    if not cells or "" in cells:
        message = f"a label is blank in {table.name}, {table.noun} {quoted(table.header[column])}"
        raise refuse("E411", message, table.place(cells.index("") if cells else None))
    if len(cells) > 2 and is_total(cells[-1]):
        message = f"the last label of {table.name} is {quoted(cells[-1])}, which would count everyone twice"
        raise refuse("E411", message, table.place(len(cells) - 1), "delete the totals from the file")
    labels = tuple(map(str, dict.fromkeys(cells)))
    if table.grid.guessed_encoding and (garbled := next(filter(looks_garbled, labels), None)):
        message = f"{table.name} is not UTF-8, and its label {quoted(garbled)} looks wrong in a Western code page"
        hint = "name the file's own, as in `encoding: cp1250`, or save it as UTF-8"
        raise refuse("E401", message, table.place(cells.index(garbled)), hint)
    return labels, str(table.header[column])


def distinct_values(source: TableSource, column: str, frame: pd.DataFrame | None = None) -> list[str]:
    """The values of a column in the rows that `source` keeps, in order, without blanks."""
    table = open_table(source, [column], frame=frame).select(source)
    values = [str(cell) for cell in dict.fromkeys(table.cells(table.column(column))) if cell]
    if not values:
        raise refuse("E413", f"{table.name} has no values of {quoted(column)}", table.place())
    return values


def find_positions(cells: Sequence[str], stratum: Stratum) -> NDArray[np.intp]:
    """The position of each cell among the labels of `stratum`, or -1."""
    known = {label: at for at, label in enumerate(stratum.labels)}
    if strangers := set(cells).difference(known):
        keys = [label_key(label) for label in stratum.labels]
        counts = Counter(keys)
        loose = {key: at for at, key in enumerate(keys) if counts[key] == 1}
        known |= {cell: loose.get(label_key(cell), -1) for cell in strangers}
    return np.fromiter(map(known.__getitem__, cells), np.intp, len(cells))


def read_cells(table: DataTable, columns: Sequence[int], strata: Sequence[Stratum]) -> NDArray[np.intp]:
    """For each row, the position of its label in each stratum."""
    positions = np.empty((len(table.rows), len(strata)), np.intp)
    for axis, (column, stratum) in enumerate(zip(columns, strata, strict=True)):
        cells = table.cells(column)
        positions[:, axis] = find_positions(cells, stratum)
        if (unknown := np.flatnonzero(positions[:, axis] < 0)).size:
            raise unknown_label(table, int(unknown[0]), cells[unknown[0]], stratum)
    return positions


def unknown_label(table: DataTable, row: int | None, cell: str, stratum: Stratum, hint: str = "") -> InputError:
    if not cell:
        return refuse("E411", f"a label of {stratum.name} is blank in {table.name}", table.place(row), hint)
    padded = [label for label in stratum.labels if label.lstrip("0") == cell]
    if is_total(cell):
        hint = "delete the totals from the file"
    elif padded:
        hint = f"did you mean {quoted(padded[0])}? A spreadsheet drops leading zeros"
    message = f"{quoted(cell)} in {table.name} is not a label of {stratum.name}"
    return refuse("E411", message, table.place(row), hint or table.hint(cell, stratum.labels, "labels"))


def cell_name(strata: Sequence[Stratum], cell: Sequence[int] | NDArray[np.intp]) -> str:
    return ", ".join(clipped(stratum.labels[at]) for stratum, at in zip(strata, cell, strict=True))


def label_columns(
    table: DataTable, source: TableSource, strata: Sequence[Stratum], taken: Collection[int]
) -> list[int]:
    """The column of labels for each stratum. Those in `taken` hold something else, unless they are named outright."""
    counts = Counter(stratum.name for stratum in strata)
    distinct = {stratum.name: stratum for stratum in strata}
    by_stratum = {name: _named_columns(table, source, stratum, strata) for name, stratum in distinct.items()}
    for name, stratum in distinct.items():
        if not by_stratum[name]:
            used = {*taken, *(column for columns in by_stratum.values() for column in columns)}
            free = [at for at in range(len(table.header)) if at not in used]
            rivals = [other for other in distinct.values() if other is not stratum and not by_stratum[other.name]]
            by_stratum[name] = _columns_by_content(table, stratum, counts[name], free, rivals)
    remaining = {name: iter(columns) for name, columns in by_stratum.items()}
    return [next(remaining[stratum.name]) for stratum in strata]


def _named_columns(table: DataTable, source: TableSource, stratum: Stratum, strata: Sequence[Stratum]) -> list[int]:
    count = sum(other.name == stratum.name for other in strata)
    if given := dict(source.labels).get(stratum.name):
        if len(given) != count or len(set(given)) != count:
            message = f"`labels` must name {count} different columns for {stratum.name}, not {listing(given)}"
            raise refuse("E414", message, source.place or table.place())
        return [table.column(name) for name in given]
    if count > 1:
        return []
    others = {name for other in strata if other.name != stratum.name for name in (other.name, other.column)}
    for name in (stratum.name, stratum.column):
        if name and name not in others and table.matches(name):
            return [table.column(name)]
    return []


def _columns_by_content(
    table: DataTable, stratum: Stratum, count: int, free: list[int], rivals: Sequence[Stratum]
) -> list[int]:
    sample = table.take(range(0, len(table.rows), len(table.rows) // _SAMPLE + 1))

    def holds(column: int, labels: Stratum) -> bool:
        return bool((find_positions(sample.cells(column), labels) >= 0).mean() >= 0.5)

    columns = [at for at in free if holds(at, stratum)]
    if count == 1 and not rivals and free[:1] == [0] and (not columns or (columns[0] == 0 and table.header[0])):
        return [0]
    if len(columns) > count:
        stratum_key = header_key(stratum.name)
        columns = [at for at in columns if side_of(table.header[at]) or stratum_key in header_key(table.header[at])]
    if len(columns) < count and len(free) == count and not rivals:
        columns = free  # so that the error names a label that does not match
    if len(columns) != count or any(holds(at, rival) for at in columns for rival in rivals):
        names = listing(clipped(name) for name in table.header if name)
        example = "COLUMN" if count == 1 else "[FIRST, SECOND]"
        message = f"cannot tell where {table.name} has the labels of {stratum.name}; its {table.noun}s are {names}"
        raise refuse("E414", message, table.place(), f"say so with `labels: {{{stratum.name}: {example}}}`")
    return sorted(columns, key=lambda at: side_of(table.header[at], stratum.name))


def side_of(header: str, stratum: str = "") -> int:
    """-1 for a header that marks the first index, 1 for the second, and 0 for one that says nothing."""
    if stratum and header_key(header) == header_key(stratum):
        return 0
    words = set(header_words(re.sub(r"(?<=[a-z])(?=[A-Z0-9])", " ", header)))
    return bool(words & _SECOND) - bool(words & _FIRST)
