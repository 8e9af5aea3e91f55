"""Tables whose values fill a rectangle, matched to strata by label or by position."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ...errors import listing, refuse
from ..sources import Stratum, TableSource
from .bands import are_out_of_order, bands_of
from .cells import clipped, is_missing, quoted
from .entries import TableEntries
from .labels import counts_up, header_labels, is_description, label_columns, read_cells
from .matching import bands_in, find_positions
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
    table, labels = read_cells(table, sides, down, source)
    names = {at: name for at, name in enumerate(table.header) if at not in aside}
    columns = header_labels(table, names, across, source, is_strict=True)
    if not columns:
        raise refuse("E411", f"the header of {table.name} has no label of {across.name} to use", table.place())

    rows = np.tile(np.arange(len(table.rows)), len(columns))
    cells = np.insert(labels[rows], axis, np.repeat(list(columns.values()), len(table.rows)), axis=1)
    return TableEntries.of_columns(table, list(columns), cells, sides)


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
    numbered = counts_up(table.header[-width:]) and (width > 4 or len(table.rows) == height)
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

    for stratum in strata:
        check_own_order(table, stratum)
    rows, along = np.tile(np.arange(height), width), np.repeat(np.arange(width), height)
    cells = np.column_stack([rows, along] if len(strata) == 2 else [rows + along])
    return TableEntries.of_columns(table, columns, cells)


def check_order(table: DataTable, cells: Sequence[str], stratum: Stratum) -> None:
    """Refuse to read by position what the file itself labels in another order."""
    if _are_labels(cells, stratum) and (np.diff(find_positions(cells, stratum)) < 0).any():
        message = f"{table.name} has the labels of {stratum.name} in another order than the stratum"
        raise refuse("E414", message, table.place(), "remove `by: position`, so that they are matched by label")
    if are_out_of_order(cells) and not _are_labels(cells, stratum):
        message = f"the age bands of {table.name} are not in the order of age: {listing(map(clipped, cells), 5)}"
        hint = f"write the labels of {stratum.name} as bands and remove `by: position`, or sort the file"
        raise refuse("E414", message, table.place(), hint)
    _check_same_bands(table, cells, stratum)


def _check_same_bands(table: DataTable, cells: Sequence[str], stratum: Stratum) -> None:
    theirs, ours = bands_of(cells), bands_in(stratum)
    if len(theirs) == len(ours) == len(stratum.labels):
        for (cell, band), (label, own) in zip(theirs.items(), ours.items(), strict=True):
            if abs(band.low - own.low) > 12:  # months
                message = f"{quoted(cell)} in {table.name} is read by position as {quoted(label)}"
                table.account.warn(
                    "W406", message, table.place(), "remove `by: position`, to match bands by their bounds"
                )
                return


def check_own_order(table: DataTable, stratum: Stratum) -> None:
    """A table without labels is in the order of age, and labels from a file may have been sorted as text."""
    is_labelled = _are_labels(table.cells(0), stratum) or _are_labels(table.header[-len(stratum.labels) :], stratum)
    if stratum.column is not None and not is_labelled and are_out_of_order(stratum.labels):
        message = f"{table.name} is read by position, but the bands of {stratum.name} are not in the order of age"
        raise refuse("E414", message, table.place(), f"write the labels of {stratum.name} in the spec, in order")


def _are_labels(cells: Sequence[str], stratum: Stratum) -> bool:
    return sorted(find_positions(cells, stratum).tolist()) == list(range(len(stratum.labels)))


def _is_side(table: DataTable, column: int, stratum: Stratum) -> bool:
    cells = table.cells(column)
    named = column in table.matches(stratum.name) or (any(table.header) and not table.header[column])
    return named or is_description(table, column) or counts_up(cells) or _are_labels(cells, stratum)
