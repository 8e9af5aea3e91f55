"""Tables whose values fill a rectangle, matched to strata by label or by position."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...errors import refuse
from ..sources import Stratum, TableSource
from .cells import is_missing, quoted
from .entries import TableEntries
from .labels import find_positions, label_columns, read_cells, unknown_label
from .numbers import is_number
from .table import DataTable


def matrix_by_label(table: DataTable, source: TableSource, strata: Sequence[Stratum]) -> TableEntries:
    """The last stratum runs along the header, unless only the labels of another do."""
    matched = [int((find_positions(table.header, stratum) >= 0).sum()) for stratum in strata]
    axis = len(strata) - 1 if matched[-1] else int(np.argmax(matched))
    across, down = strata[axis], [*strata[:axis], *strata[axis + 1 :]]
    if not matched[axis]:
        message = f"the header of {table.name}, which starts with {quoted(table.header[0])}, has no label of "
        hint = "a table without labels needs `by: position`, and one in long form needs `column`"
        raise refuse("E411", message + strata[-1].name, table.place(), hint)

    positions = find_positions(table.header, across)
    if down and (positions >= 0).all() and len(positions) <= len(across.labels):
        message = f"{table.name} has no column for the labels of {down[0].name}"
        raise refuse("E411", message, table.place(), "add one, or say `by: position`")
    # The corner may be a label by chance, as when it is called 0.
    taken = {int(at) for at in np.flatnonzero(positions >= 0) if at}
    sides = label_columns(table, source, down, taken)
    aside = {*sides, *(table.column(name) for name, _ in source.where)}
    columns = []
    for at, header in enumerate(table.header):
        if at not in aside and positions[at] >= 0:
            columns.append(at)
        elif at not in aside and not _is_description(table, at):
            raise unknown_label(table, None, header, across)
    if len(set(positions[columns].tolist())) < len(columns):
        twice = across.labels[int(np.bincount(positions[columns]).argmax())]
        raise refuse("E412", f"{table.name} has more than one column for {quoted(twice)}", table.place())

    rows = np.tile(np.arange(len(table.rows)), len(columns))
    along = np.repeat(positions[columns], len(table.rows))
    cells = np.insert(read_cells(table, sides, down)[rows], axis, along, axis=1)
    return TableEntries(table, [cell for at in columns for cell in table.cells(at)], rows, cells)


def matrix_by_position(table: DataTable, source: TableSource, strata: Sequence[Stratum]) -> TableEntries:
    """A header and leading columns are left out only if they cannot be values, so a wrong size is never trimmed."""
    shape = [len(stratum.labels) for stratum in strata]
    if len(strata) > 2:
        raise refuse("E414", "`by: position` reads a table over one or two strata", source.place or table.place())
    if source.where:
        table = table.select(source)
    headed = bool(source.where) or not all(is_number(cell) or is_missing(cell) for cell in table.header[1:])
    if len(table.header) == 1:
        headed = not is_number(table.header[0])
    lying = len(strata) == 1 and len(table.rows) <= 1 < shape[0] <= len(table.header)
    height, width = shape if len(strata) == 2 else (1, shape[0]) if lying else (shape[0], 1)
    # A header of numbers shows by an empty corner or by counting; a short row may count by chance.
    numbered = _counts(table.header[-width:]) and (width > 4 or len(table.rows) == height)
    if not (headed or numbered or not table.header[0] or _are_labels(table.header[-width:], strata[-1])):
        table = table.without_header()

    aside = {table.column(name) for name, _ in source.where}
    columns = [at for at in range(len(table.header)) if at not in aside]
    while len(columns) > width and _is_side(table, columns[0], strata[0]):
        check_order(table, table.cells(columns.pop(0)), strata[0])
    if (len(table.rows), len(columns)) != (height, width):
        needed = " by ".join(f"{len(stratum.labels)} ({stratum.name})" for stratum in strata)
        message = f"{table.name} has {len(table.rows)} rows of {len(columns)} values, where {needed} are needed"
        raise refuse("E414", message, table.place(), "pick one with `column` or `row`" if len(strata) == 1 else "")
    check_order(table, [table.header[at] for at in columns], strata[-1])

    rows, along = np.tile(np.arange(height), width), np.repeat(np.arange(width), height)
    cells = np.column_stack([rows, along] if len(strata) == 2 else [rows + along])
    return TableEntries(table, [cell for at in columns for cell in table.cells(at)], rows, cells)


def check_order(table: DataTable, cells: Sequence[str], stratum: Stratum) -> None:
    """Refuse to read by position what the file itself labels in another order."""
    if _are_labels(cells, stratum) and (np.diff(find_positions(cells, stratum)) < 0).any():
        message = f"{table.name} has the labels of {stratum.name} in another order than the stratum"
        raise refuse("E414", message, table.place(), "remove `by: position`, so that they are matched by label")


def _are_labels(cells: Sequence[str], stratum: Stratum) -> bool:
    return sorted(find_positions(cells, stratum).tolist()) == list(range(len(stratum.labels)))


def _counts(cells: Sequence[str]) -> bool:
    return any(list(cells) == [str(start + at) for at in range(len(cells))] for start in (0, 1))


def _is_description(table: DataTable, column: int) -> bool:
    """Whether a column holds words, such as names beside codes, or the row numbers that pandas and R add."""
    cells = table.cells(column)
    return not any(map(is_number, cells)) or (not table.header[column] and _counts(cells))


def _is_side(table: DataTable, column: int, stratum: Stratum) -> bool:
    cells = table.cells(column)
    named = column in table.matches(stratum.name) or (any(table.header) and not table.header[column])
    return named or _is_description(table, column) or _counts(cells) or _are_labels(cells, stratum)
