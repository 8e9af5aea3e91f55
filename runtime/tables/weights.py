"""A table in finer age bands than its stratum, averaged by population."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...errors import refuse
from ..sources import Stratum, TableSource
from .account import Account
from .bands import bands_of
from .cells import quoted
from .matching import UNKNOWN, bands_in, find_positions, ignored_cells, match_labels, unknown_label
from .parameters import read_dense
from .table import DataTable, open_table


def read_weighted(source: TableSource, name: str, strata: Sequence[Stratum], account: Account) -> NDArray[np.float64]:
    """The first axis of age is averaged, and a second is summed: a person meets everyone in the other's band."""
    assert source.weights is not None
    banded = [stratum for stratum in strata if bands_in(stratum)]
    if len({stratum.name for stratum in banded}) != 1:
        message = f"`weights` regroups the age bands of one stratum, and {name} has {'several' if banded else 'none'}"
        raise refuse("E417", message, source.place, "write its labels as bands, such as 0-4 and 75+")
    coarse = banded[0]
    # A table that is read by position has no bands of its own, and so has those of its population.
    labelled = source.weights if source.by_position else source
    fine, positions = _finer_stratum(open_table(labelled, [labelled.column]).select(labelled), coarse, labelled)
    values = read_dense(source, name, [fine if one.name == coarse.name else one for one in strata], account)
    people = read_dense(replace(source.weights, combine="sum"), "the weights", [fine], account)

    sums = (positions == np.arange(len(coarse.labels))[:, None]).astype(float)
    if (people < 0).any() or not (sums @ people > 0).all():
        label = coarse.labels[int(np.argmin(sums @ people) if people.min() >= 0 else positions[people.argmin()])]
        raise refuse("E417", f"the weights of {name} have nobody in {quoted(label)}", source.weights.place)
    first, *others = (axis for axis, stratum in enumerate(strata) if stratum.name == coarse.name)
    for axis in (first, *others):
        regrouping = sums * people / (sums @ people)[:, None] if axis == first else sums
        values = np.moveaxis(np.tensordot(regrouping, values, (1, axis)), 0, axis)
    summed = ", and its columns are summed" if others else ""
    account.note(f"Its {len(fine.labels)} bands are averaged into {len(coarse.labels)} by the weights{summed}.")
    return np.ascontiguousarray(values)


def _finer_stratum(table: DataTable, coarse: Stratum, source: TableSource) -> tuple[Stratum, NDArray[np.intp]]:
    """The bands that the table has, along its header or down a column, and where each belongs."""
    whole = table.without_header()
    named = [
        table.cells(at) for name in dict(source.labels).get(coarse.name, [coarse.name]) for at in table.matches(name)
    ]
    lines = [table.header, *named, *(whole.cells(at) for at in range(len(table.header)))]
    cells = max(lines, key=lambda line: len(set(find_positions(line, coarse).tolist()) - {UNKNOWN}))
    bands = bands_of(named[0] if named else cells, "ages or limits" if named else "among bands")
    cells = sorted(bands.keys() - ignored_cells(bands, source), key=lambda cell: (bands[cell], cell))
    known = match_labels(
        cells, coarse, replace(table, account=Account()), replace(source, combine="sum"), lambda _: table.place()
    )
    for cell in cells:
        if known[cell] == UNKNOWN:
            raise unknown_label(table, table.place(), cell, coarse, cells)
    labels = tuple({bands[cell]: cell for cell in cells if known[cell] >= 0}.values())
    if absent := set(range(len(coarse.labels))) - {known[label] for label in labels}:
        message = f"{table.name} has no band within {quoted(coarse.labels[min(absent)])}"
        raise refuse("E417", message, table.place(), "for a table without labels, add `by: position`")
    return Stratum(coarse.name, labels, coarse.column), np.array([known[label] for label in labels])
