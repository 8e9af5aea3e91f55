"""Matching the cells of a table to the labels of a stratum: as written, loosely, or as age bands."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, Place, listing, refuse
from ..sources import Stratum, TableSource
from .bands import EVERYONE, Band, Numbers, bands_of, first_gap, is_band, overlap
from .cells import header_key, label_key, may_be_total, quoted, unaccented
from .dates import month_named
from .table import DataTable

UNKNOWN, DROPPED = -1, -2
_MOST_BANDS = 200
_NOT_STATED = re.compile(
    r"(idade|age)?(unknown|unk|notstated|missing|ign(orad[oa]s?)?|unbekannt|desconocid[oa]|inconnu)"
)

Locate = Callable[[str], Place]


def find_positions(cells: Sequence[str], stratum: Stratum) -> NDArray[np.intp]:
    """The position among the labels of `stratum` of each cell, or of the band that holds it; else UNKNOWN."""
    known = _same_labels(cells, stratum, "among bands")
    known |= _within_bands(known, stratum, "among bands")
    return np.fromiter(map(known.__getitem__, cells), np.intp, len(cells))


def match_labels(
    cells: Sequence[str], stratum: Stratum, table: DataTable, source: TableSource, locate: Locate
) -> dict[str, int]:
    """The same for cells that must be labels. Totals and what is ignored are DROPPED, and finer bands must fit."""
    known = _same_labels(cells, stratum, numbers_in(source))
    labels, ignored = set(stratum.labels) if source.ignore else set(), ignored_cells(known, source)
    for cell, position in known.items():
        if (cell in ignored and cell not in labels) or (position == UNKNOWN and may_be_total(cell)):
            known[cell] = DROPPED
            table.account.note(f"{quoted(cell)} is {'ignored' if cell in ignored else 'a total, and is left out'}.")
    finer = _within_bands(known, stratum, numbers_in(source))
    if finer:
        _check_parts(known | finer, finer, stratum, table, source, locate)
    if loose := [cell for cell, position in known.items() if position >= 0 and cell != stratum.labels[position]]:
        pairs = (f"{quoted(cell)} is {quoted(stratum.labels[known[cell]])}" for cell in loose)
        table.account.note(f"In {stratum.name}, {listing(pairs, 6)}.")
    return known | finer


def numbers_in(source: TableSource) -> Numbers:
    return "ages" if source.combine == "count" else "ages or limits"


def is_mangled(cell: str) -> bool:
    """Whether it is what a spreadsheet makes of a band: 5-9 becomes 5-Sep, and 10-14 Oct-14."""
    match = re.fullmatch(r"\d\d?[-/](\w{3})|(\w{3})[-/]\d\d", cell)
    return bool(match and month_named(match[1] or match[2]))


def ignored_cells(cells: Collection[str], source: TableSource) -> set[str]:
    keys = set(map(unaccented, source.ignore))
    return {cell for cell in cells if unaccented(cell) in keys} if keys else set()


def bands_in(stratum: Stratum) -> dict[str, Band]:
    """Its labels that are bands, if they part the ages among them."""
    if len(stratum.labels) > _MOST_BANDS or not any(map(is_band, stratum.labels)):
        return {}
    bands = bands_of(stratum.labels)
    return {} if overlap(bands) or len(set(bands.values())) < len(bands) else bands


def is_not_stated(cell: str) -> bool:
    """Whether it is the label of people whose age or group is unknown."""
    return _NOT_STATED.fullmatch(header_key(cell)) is not None


def unknown_label(
    table: DataTable, place: Place, cell: str, stratum: Stratum, others: Sequence[str] = ()
) -> InputError:
    """`others` are the cells that it stands among."""
    if not cell:
        return refuse("E411", f"a label of {stratum.name} is blank in {table.name}", place, 'drop it with `ignore: ""`')
    message, drop = f"{quoted(cell)} in {table.name} is not a label of {stratum.name}", f"`ignore: [{quoted(cell)}]`"
    band = bands_of([*others, cell], "ages or limits").get(cell)
    if met := [label for label, own in bands_in(stratum).items() if band and own.meets(band)]:
        message = f"the band {quoted(cell)} in {table.name} does not nest in {stratum.name}: it overlaps {listing(met)}"
        return refuse("E417", message, place, f"give the model bands that are made of the file's, or add {drop}")
    if padded := [label for label in stratum.labels if label.lstrip("0") == cell]:
        hint = f"did you mean {quoted(padded[0])}? A spreadsheet drops leading zeros"
        return refuse("E411", message, place, hint)
    if bands_in(stratum) and not band and any(map(str.isdigit, cell)):
        cause = "a spreadsheet has turned a band into a date: " if is_mangled(cell) else ""
        return refuse("E411", message, place, f"{cause}write it as a band, such as 0-4 or 75+")
    near = "" if band else table.hint(cell, stratum.labels, "labels")
    return refuse("E411", message, place, f"{near} (or drop it with {drop})" if near else f"drop it with {drop}")


def _same_labels(cells: Sequence[str], stratum: Stratum, numbers: Numbers) -> dict[str, int]:
    """Each looser way of comparing is tried on what is left, and counts where only one label fits."""
    exact = {label: at for at, label in enumerate(stratum.labels)}
    known = {cell: exact.get(cell, UNKNOWN) for cell in dict.fromkeys(cells)}
    for key in (label_key, _loose_key):
        if not (strangers := [cell for cell, position in known.items() if position == UNKNOWN]):
            return known
        keys = [key(label) for label in stratum.labels]
        counts = Counter(keys)
        loose = {one: at for at, one in enumerate(keys) if counts[one] == 1}
        known |= {cell: loose.get(key(cell), UNKNOWN) for cell in strangers}
    if UNKNOWN in known.values() and (own := bands_in(stratum)):
        by_bounds = {band: exact[label] for label, band in own.items()}
        bands = bands_of(known, numbers)
        known |= {cell: by_bounds.get(band, UNKNOWN) for cell, band in bands.items() if known[cell] == UNKNOWN}
    return known


def _loose_key(cell: str) -> str:
    """Without accents, and with 2.0 for 2, as a program writes a column of numbers."""
    return re.sub(r"^(-?\d+)\.0+(e\+00)?$", r"\1", unaccented(cell))


def _within_bands(known: dict[str, int], stratum: Stratum, numbers: Numbers) -> dict[str, int]:
    if UNKNOWN not in known.values() or not (own := bands_in(stratum)):
        return {}
    bands = bands_of((cell for cell, position in known.items() if position != DROPPED), numbers)
    return {
        cell: stratum.labels.index(label)
        for cell, band in bands.items()
        for label, whole in own.items()
        if known[cell] == UNKNOWN and whole.holds(band) and band != EVERYONE
    }


def _check_parts(
    known: dict[str, int],
    finer: dict[str, int],
    stratum: Stratum,
    table: DataTable,
    source: TableSource,
    locate: Locate,
) -> None:
    """The parts of a band must not overlap, or people would count twice, and must leave none of it out."""
    if UNKNOWN in known.values():
        return  # the cell that does not nest is the fault to name
    first = next(iter(finer))
    if source.combine is None:
        message = f"{table.name} has finer bands than {stratum.name}: {quoted(first)} is part of "
        hint = "add up counts with `combine: sum`; average rates or contacts with `weights: {file: POPULATION}`"
        raise refuse("E417", message + quoted(stratum.labels[finer[first]]), locate(first), hint)
    bands = bands_of((cell for cell, position in known.items() if position >= 0), numbers_in(source))
    own = bands_in(stratum)
    for position in dict.fromkeys(finer.values()):
        label = stratum.labels[position]
        parts = {cell: band for cell, band in bands.items() if known[cell] == position}
        if both := overlap(parts):
            message = f"the bands {quoted(both[0])} and {quoted(both[1])} of {table.name} overlap"
            raise refuse("E417", message, locate(both[1]), "leave one out with `ignore`")
        is_sparse = source.combine == "count" or source.default is not None
        if not is_sparse and (age := first_gap(own[label], list(parts.values()))) is not None:
            message = f"the bands of {table.name} do not make up {quoted(label)}: none has the age {age:g}"
            hint = "if nobody is of that age, add `default: 0`"
            raise refuse("E417", message, locate(next(iter(parts))), hint)
        table.account.note(f"In {stratum.name}, {quoted(label)} is the sum of {listing(parts, 8)}.")
