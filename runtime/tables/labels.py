"""Where a table has the labels of a stratum, down a column or along its header, and the cell of each row."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from ...errors import Place, listing, refuse
from ..sources import Stratum, TableSource
from .bands import is_band
from .cells import clipped, header_key, header_words, is_total, is_year, quoted
from .matching import (
    DROPPED,
    UNKNOWN,
    bands_in,
    find_positions,
    ignored_cells,
    is_mangled,
    is_not_stated,
    match_labels,
    unknown_label,
)
from .numbers import is_number
from .table import DataTable
from .totals import is_sum_of_others, sums_by_label

# Words by which a header says that it is the first or the second index of a stratum that is there twice.
_FIRST = frozenset(
    {"from", "origin", "orig", "origem", "origen", "source", "src", "participant", "part", "contactor", "row", "i"}
)
_SECOND = frozenset(
    {
        "to",
        "destination",
        "dest",
        "dst",
        "destino",
        "para",
        "target",
        "contact",
        "contactee",
        "cnt",
        "column",
        "col",
        "j",
        "2",
    }
)
YEAR_WORDS = ("year", "yr", "ano", "anio", "jahr", "annee")
_SAMPLE = 200


def read_cells(
    table: DataTable, columns: Sequence[int], strata: Sequence[Stratum], source: TableSource
) -> tuple[DataTable, NDArray[np.intp]]:
    """The table without its totals and what is ignored, and for each row the position of its label in each stratum."""
    table = _without_ignored(table, columns, source)
    positions = np.empty((len(table.rows), len(strata)), np.intp)
    for axis, (column, stratum) in enumerate(zip(columns, strata, strict=True)):
        cells = table.cells(column)
        locate = partial(_first_place, table, cells)
        known = match_labels(cells, stratum, table, source, locate)
        strangers = [cell for cell, position in known.items() if position == UNKNOWN]
        if len(strangers) == 1 and _is_unnamed_total(table, column, known, stratum, source):
            table.account.note(f"{quoted(strangers[0])} is the total of the others, and is left out.")
            known[strangers.pop()] = DROPPED
        if strangers:
            raise unknown_label(table, locate(strangers[0]), strangers[0], stratum, list(known))
        positions[:, axis] = np.fromiter(map(known.__getitem__, cells), np.intp, len(cells))
    kept = (positions >= 0).all(axis=1)
    if not kept.any():
        raise refuse("E413", f"{table.name} has nothing but totals and what `ignore` drops", table.place())
    return (table, positions) if kept.all() else (table.take(np.flatnonzero(kept).tolist()), positions[kept])


def _is_unnamed_total(
    table: DataTable, column: int, known: dict[str, int], stratum: Stratum, source: TableSource
) -> bool:
    """Whether the one cell that is no label has the sum of all the labels."""
    cells = [cell for cell, position in known.items() if position != DROPPED]
    at = [known[cell] for cell in cells].index(UNKNOWN)
    if is_not_stated(cells[at]) or is_band(cells[at]) or len({known[cell] for cell in cells}) <= len(stratum.labels):
        return False
    return any(is_sum_of_others(values, at) for values in sums_by_label(table, column, cells, source))


def _first_place(table: DataTable, cells: Sequence[str], cell: str) -> Place:
    return table.place(cells.index(cell))


def _without_ignored(table: DataTable, columns: Sequence[int], source: TableSource) -> DataTable:
    """A word that is no label of a stratum drops its rows from whichever column has it, as from a sum."""
    if not source.ignore:
        return table
    seen = {*table.header, *(cell for column in columns for cell in table.cells(column))}
    for word in source.ignore:
        one = TableSource(ignore=(word,))
        if ignored_cells(seen, one) or not word:
            continue
        cells = ignored_cells({cell for row in table.grid.rows for cell in row}, one)
        if not cells or is_number(word):
            message = f"`ignore` names {quoted(word)}, which is no label in {table.name}"
            table.account.warn(
                "W406", message, source.place or table.place(), "choose rows by a number with `where`" if cells else ""
            )
        elif len(rows := [at for at, row in enumerate(table.rows) if cells.isdisjoint(row)]) < len(table.rows):
            table.account.note(f"{quoted(word)} is ignored, in {len(table.rows) - len(rows):,} rows.")
            table = table.take(rows)
    return table


def header_labels(
    table: DataTable, names: dict[int, str], stratum: Stratum, source: TableSource, *, is_strict: bool
) -> dict[int, int]:
    """For each column that has a label among these `names`, the position of that label.

    Another column of numbers is refused if it may be a misspelt label, and always if it is `is_strict`.
    """
    is_banded = bool(bands_in(stratum))
    names = {
        at: name for at, name in names.items() if not _is_aside(table, at, name, stratum, is_banded or not is_strict)
    }
    known = match_labels(list(names.values()), stratum, table, source, lambda _: table.place())
    for name, position in known.items():
        if position == UNKNOWN:
            raise unknown_label(table, table.place(), name, stratum, list(known))
    columns = {at: known[name] for at, name in names.items() if known[name] >= 0}
    written = Counter((position, names[at] if source.combine else "") for at, position in columns.items())
    for (position, _), count in written.items():
        if count > 1:
            message = f"{table.name} has more than one column for {quoted(stratum.labels[position])}"
            raise refuse("E412", message, table.place())
    return columns


def _is_aside(table: DataTable, column: int, name: str, stratum: Stratum, is_lenient: bool) -> bool:
    """Whether a column that has no label says something else, as a name, a year or a row number does."""
    if find_positions([name], stratum)[0] >= 0 or is_total(name):
        return False
    cells = table.cells(column)
    may_be_label = is_not_stated(name) or is_band(name) or is_number(name) or is_mangled(name)
    is_year_column = header_key(name) in YEAR_WORDS and all(map(is_year, cells))
    if (is_description(table, column) and not (may_be_label and is_lenient)) or is_year_column:
        return True
    if is_lenient and not may_be_label:
        table.account.note(f"The column {quoted(name)} has no label of {stratum.name}, and is passed over.")
    return is_lenient and not may_be_label


def is_description(table: DataTable, column: int) -> bool:
    """Whether a column holds words, such as names beside codes, or the row numbers that pandas and R add."""
    cells = table.cells(column)
    return not any(map(is_number, cells)) or (not table.header[column] and counts_up(cells))


def counts_up(cells: Sequence[str]) -> bool:
    return any(list(cells) == [str(start + at) for at in range(len(cells))] for start in (0, 1))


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
