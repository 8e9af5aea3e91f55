"""Rows of totals: known by a word, or by being the sum of the others. Nobody is counted twice."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from ..sources import TableSource
from .bands import bands_of, is_band, overlap
from .cells import is_total, quoted
from .numbers import is_number, read_numbers
from .table import DataTable

_ROUNDING = 1e-9
_NEAR = 0.02  # a total may hold this share of people whose group is unknown
_NO_CHANCE = 1000  # a sum with this many different values is not met by chance
_SAMPLE = 50
_CHOOSE = "choose either the totals or the parts, with `where` or `ignore`"

Positions = NDArray[np.intp]


def sum_of_others(table: DataTable, rows: NDArray[np.bool_], source: TableSource, labels: int) -> float | None:
    """The number that these rows have, if in some column it is what all the others add up to."""
    for column in range(len(table.header)):
        if column != labels and is_number(table.rows[int(rows.argmax())][column].strip()):
            values, _ = read_numbers(table.cells(column), table.grid, source.decimal)
            with np.errstate(all="ignore"):
                whole, parts = float(np.nansum(values[rows])), np.nan_to_num(values[~rows])
                if np.count_nonzero(parts) > 1 and whole > 0 and math.isclose(whole, parts.sum(), rel_tol=_ROUNDING):
                    return whole
    return None


def is_beyond_chance(total: float) -> bool:
    """Whether it has too many digits to be a sum by accident, as 300 might be of 100 and 200."""
    return float(f"{total:.12g}".replace(".", "").partition("e")[0].rstrip("0") or 0) >= _NO_CHANCE


def counted_once(
    table: DataTable, rows: Positions, groups: Positions, values: NDArray[np.float64], used: Collection[int]
) -> NDArray[np.bool_]:
    """Which of the values to add up, each within its group. `rows` are their rows, and `used` the columns in use.

    Where a group has a total, that takes the place of its parts, for it also holds those whose label is unknown.
    """
    kept, sizes = np.ones(len(values), bool), np.nan_to_num(values)
    is_by_age = False
    for column in range(len(table.header)):
        if column in used and not is_band(table.rows[-1][column].strip()):
            continue
        cells = table.cells(column)
        distinct = set(cells)
        totals = set(filter(is_total, distinct))
        is_by_age = is_by_age or (any(map(is_band, cells[-3:])) and _tells_apart(cells, rows, groups))
        if column in used:
            continue
        _check_bands(table, distinct - totals, cells)
        if not totals or totals == distinct:
            continue
        marked = np.fromiter((cell in totals for cell in cells), bool, len(cells))[rows]
        wholes, parts = (kept & side & ~np.isnan(values) for side in (marked, ~marked))
        has_total, has_parts = (np.bincount(groups, side)[groups] > 0 for side in (wholes, kept & ~marked))
        # One that is less than the parts is that of only some of them.
        is_whole = (
            has_total
            & (np.bincount(groups, sizes * wholes) >= (1 - _NEAR) * np.bincount(groups, sizes * parts))[groups]
        )
        dropped = kept & has_parts & np.where(is_whole, ~marked, marked)
        if dropped.any():
            first = int(np.argmax(kept & marked & has_parts))
            outcome = "it is used in place of them" if is_whole[first] else "it is left out"
            message = f"{quoted(cells[rows[first]])} in {table.name} is a total of rows that are added up, so {outcome}"
            table.account.warn("W403", message, table.place(int(rows[first])), _CHOOSE)
            kept &= ~dropped
    if is_by_age:  # no band is the total of the others
        return kept
    kept[kept] = _without_unnamed(table, rows[kept], np.unique(groups[kept], return_inverse=True)[1], sizes[kept], used)
    return kept


def _tells_apart(cells: Sequence[str], rows: Positions, groups: Positions) -> bool:
    """Whether no two rows of a group have the same cell."""
    return len(set(zip(groups.tolist(), (cells[row] for row in rows.tolist()), strict=True))) == len(rows)


def _check_bands(table: DataTable, distinct: set[str], cells: Sequence[str]) -> None:
    if len(distinct) < 200 and (both := overlap(bands_of(sorted(filter(is_band, distinct))))):
        message = (
            f"`combine: sum` adds the bands {quoted(both[0])} and {quoted(both[1])} of {table.name}, which overlap"
        )
        table.account.warn("W403", message, table.place(cells.index(both[1])), _CHOOSE)


@np.errstate(all="ignore")
def _without_unnamed(
    table: DataTable, rows: Positions, groups: Positions, values: NDArray[np.float64], used: Collection[int]
) -> NDArray[np.bool_]:
    """A nation among its states is no word for a total, but in each sum it is the largest row, and half of it."""
    order = np.lexsort((values, groups))
    largest = order[np.cumsum(np.bincount(groups)) - 1]
    top, sums, filled = values[largest], np.bincount(groups, values), np.bincount(groups, values != 0)
    telling, is_exact = filled > 2, np.isclose(2 * top, sums, rtol=_ROUNDING, atol=0)
    kept = np.ones(len(values), bool)
    # Made-up parts in fixed shares, as 20%, 30% and 50%, add up at every time, so those count as one sum.
    shares = np.unique((np.bincount(groups, values**2)[telling] / top[telling] ** 2).round(6))
    is_one = telling.sum() == 1 and is_beyond_chance(float(top[telling][0]))
    if is_exact.all() and (len(shares) > 3 or is_one or (len(shares) > 1 and any(map(is_beyond_chance, top.tolist())))):
        message = f"a row of {table.name} is the total of the others that are added up, so it is used in place of them"
        kept = np.isin(np.arange(len(values)), largest)
    else:
        # Among few sums, one row may be near the sum of the others by chance.
        is_near = np.isclose(2 * top, sums, rtol=_NEAR / 2, atol=0) & ((filled > 5) | (telling.sum() > 3))
        several = np.flatnonzero((np.bincount(groups) > 1) & (filled > 0))[-_SAMPLE:]
        looks = [
            bool(telling[k] and (is_exact[k] or is_near[k]))
            or _lacks_name(table, rows[groups == k], rows[largest[k]], used)
            for k in several.tolist()
        ]
        if 2 * sum(looks) <= len(looks):
            return kept
        message = f"`combine: sum` adds a row of {table.name} that looks like the total of the others"
        telling = np.arange(len(top)) == several[looks.index(True)]
    table.account.warn("W403", message, table.place(int(rows[largest[telling.argmax()]])), _CHOOSE)
    return kept


def _lacks_name(table: DataTable, rows: Positions, largest: int, used: Collection[int]) -> bool:
    """A national row leaves blank the state that all others name. With times along the header, that is a mainland."""
    if len(used) > len(table.header) / 2 and len(used) > 3:
        return False
    others = [table.rows[at] for at in rows.tolist() if at != largest]
    blanks = [at for at, cell in enumerate(table.rows[largest]) if not cell.strip()]
    return bool(others) and any(all(other[at].strip()[:1].isalpha() for other in others) for at in blanks)
