"""Rows of totals: known by a word, or by being the sum of the others. Nobody is counted twice."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from ..sources import TableSource
from .bands import bands_of, is_band, overlap
from .cells import may_be_total, quoted
from .numbers import is_number, read_numbers
from .table import DataTable

_ROUNDING = 1e-9
_NEAR = 0.02  # a total may hold this share of people whose group is unknown
_NO_CHANCE = 1000  # a sum with this many different values is not met by chance
_FEW = 3  # sums, or parts of one, which may agree by chance
_SAMPLE = 50
_CHOOSE = "choose either the totals or the parts, with `where` or `ignore`"

Positions = NDArray[np.intp]
Array = NDArray[np.float64]


def sums_by_label(table: DataTable, labels: int, order: Sequence[str], source: TableSource) -> Iterator[Array]:
    """For each column of numbers, its sum over the rows of each of these labels."""
    places = {label: at for at, label in enumerate(order)}
    groups = np.array([places.get(cell, len(order)) for cell in table.cells(labels)])
    for column in range(len(table.header)):
        if column != labels and is_number(table.rows[0][column].strip()):
            values, _ = read_numbers(table.cells(column), table.grid, source.decimal)
            sums = np.bincount(groups, np.nan_to_num(values), len(order) + 1)[:-1]
            if np.isfinite(sums).all() and (sums >= 0).all():
                yield np.asarray(sums, float)


@np.errstate(all="ignore")
def is_sum_of_others(values: Array, at: int, within: float = _ROUNDING) -> bool:
    others = np.delete(values, at)
    return int(np.count_nonzero(others)) > 1 and math.isclose(values[at], others.sum(), rel_tol=within)


def is_beyond_chance(total: float) -> bool:
    """Whether it has too many digits to be a sum by accident, as 300 might be of 100 and 200."""
    return float(f"{total:.12g}".replace(".", "").partition("e")[0].rstrip("0") or 0) >= _NO_CHANCE


@np.errstate(all="ignore")
def likely_totals(values: Array) -> list[int]:
    """The places of a total that stands first or last, and of subtotals that each stand above or below their parts."""
    count = len(values)
    if count < _FEW:
        return []
    if is_sum_of_others(values, 0, _NEAR / 2) or (count > _FEW and is_sum_of_others(values, -1, _NEAR / 2)):
        return [0 if values[0] > values[-1] else count - 1]
    for places in (np.arange(count), np.arange(count)[::-1]):
        ordered = values[places]
        first = int(math.isclose(2 * ordered[0], ordered[1:].sum(), rel_tol=_NEAR))  # a grand total above them
        if len(heads := _heads(ordered.tolist(), first)) > 1 and count - first > 2 * len(heads):
            return sorted(places[[0, *heads] if first else heads].tolist())
    return []


def _heads(values: list[float], at: int) -> list[int]:
    """From `at` to the end, each is the sum of the rows that follow it, up to the next. Nothing, if that fails."""
    heads = []
    while at < len(values):
        heads.append(at)
        rest, at = values[at], at + 1
        slack = _ROUNDING * rest if rest < _NO_CHANCE else 2  # large counts are often rounded
        while at < len(values) and (rest > slack or values[at] == 0):
            rest, at = rest - values[at], at + 1
        if abs(rest) > slack or at == heads[-1] + 1:
            return []
    return heads


@np.errstate(all="ignore")
def counted_once(
    table: DataTable, rows: Positions, groups: Positions, values: Array, used: Collection[int]
) -> NDArray[np.bool_]:
    """Which of the values to add up, each within its group. `rows` are their rows, and `used` the columns in use."""
    kept, is_by_age = np.ones(len(values), bool), False
    for column in range(len(table.header)):
        has_bands = any(is_band(row[column].strip()) for row in table.rows[-_FEW:])
        if has_bands or column not in used:
            cells = table.cells(column)
            is_by_age = is_by_age or (has_bands and _tells_apart(cells, rows, groups))
            if column not in used:
                kept &= ~_doubled(table, cells, rows, groups, np.where(kept, values, np.nan), kept)
    if not is_by_age:  # no band is the total of the others
        groups = np.unique(groups[kept], return_inverse=True)[1]
        kept[kept] = _without_unnamed(table, rows[kept], groups, np.nan_to_num(values[kept]), used)
    return kept


def _doubled(
    table: DataTable, cells: Sequence[str], rows: Positions, groups: Positions, values: Array, kept: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """What one column's totals make needless. A total takes the place of its parts, for it also holds the unknown."""
    distinct = set(cells)
    totals = set(filter(may_be_total, distinct))
    if len(distinct) < 200 and (both := overlap(bands_of(sorted(filter(is_band, distinct - totals))))):
        message = (
            f"`combine: sum` adds the bands {quoted(both[0])} and {quoted(both[1])} of {table.name}, which overlap"
        )
        table.account.warn("W403", message, table.place(cells.index(both[1])), _CHOOSE)
    if not totals or totals == distinct:
        return np.zeros(len(values), bool)

    def in_group(weights: NDArray[np.bool_] | Array) -> Array:
        return np.asarray(np.bincount(groups, weights)[groups], float)

    marked, sizes = np.fromiter((cell in totals for cell in cells), bool, len(cells))[rows], np.nan_to_num(values)
    has_parts = in_group(kept & ~marked) > 0
    # One that is less than the parts is that of only some of them.
    is_whole = (in_group(marked & ~np.isnan(values)) > 0) & (
        in_group(sizes * marked) >= (1 - _NEAR) * in_group(sizes * ~marked)
    )
    dropped = kept & has_parts & np.where(is_whole, ~marked, marked)
    if dropped.any():
        first = int(np.argmax(kept & marked & has_parts))
        outcome = "it is used in place of them" if is_whole[first] else "it is left out"
        message = f"{quoted(cells[rows[first]])} in {table.name} is a total of rows that are added up, so {outcome}"
        table.account.warn("W403", message, table.place(int(rows[first])), _CHOOSE)
    return dropped


def _tells_apart(cells: Sequence[str], rows: Positions, groups: Positions) -> bool:
    """Whether no two rows of a group have the same cell."""
    return len(set(zip(groups.tolist(), (cells[row] for row in rows.tolist()), strict=True))) == len(rows)


def _without_unnamed(
    table: DataTable, rows: Positions, groups: Positions, values: Array, used: Collection[int]
) -> NDArray[np.bool_]:
    """A nation among its states is no word for a total, but in each sum it is the largest row, and half of it."""
    largest = np.lexsort((values, groups))[np.cumsum(np.bincount(groups)) - 1]
    top, filled = values[largest], np.bincount(groups, values != 0)
    telling = np.flatnonzero(filled >= _FEW)
    # Made-up parts in fixed shares, as 20%, 30% and 50%, add up at every time, and so are no more telling than one sum.
    shares = len(np.unique((np.bincount(groups, values**2)[telling] / top[telling] ** 2).round(6)))
    has_digits = (shares > 1 or len(telling) == 1) and any(map(is_beyond_chance, top[telling].tolist()))
    if (shares > _FEW or has_digits) and np.allclose(2 * top, np.bincount(groups, values), rtol=_ROUNDING, atol=0):
        message = f"a row of {table.name} is the total of the others that are added up, so it is used in place of them"
        table.account.warn("W403", message, table.place(int(rows[largest[telling[0]]])), _CHOOSE)
        return np.isin(np.arange(len(values)), largest)

    sample, suspects = np.flatnonzero((np.bincount(groups) > 1) & (filled > 0))[-_SAMPLE:].tolist(), []
    for group in sample:
        members = np.flatnonzero(groups == group)
        is_half = is_sum_of_others(values[members], int(values[members].argmax()))
        if is_half or likely_totals(values[members]) or _lacks_name(table, rows[members], rows[largest[group]], used):
            suspects.append(int(rows[largest[group]]))
    if 2 * len(suspects) > len(sample):
        message = f"`combine: sum` adds a row of {table.name} that looks like the total of others"
        table.account.warn("W403", message, table.place(suspects[0]), _CHOOSE)
    return np.ones(len(values), bool)


def _lacks_name(table: DataTable, rows: Positions, largest: int, used: Collection[int]) -> bool:
    """A national row leaves blank the state that all others name. With times along the header, that is a mainland."""
    if len(used) > max(len(table.header) / 2, _FEW):
        return False
    others = [table.rows[at] for at in rows.tolist() if at != largest]
    blanks = [at for at, cell in enumerate(table.rows[largest]) if not cell.strip()]
    return bool(others) and any(all(other[at].strip()[:1].isalpha() for other in others) for at in blanks)
