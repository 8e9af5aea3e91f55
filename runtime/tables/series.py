"""One value for each time and cell: the numbers are read, rows are added up or counted, and totals taken."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...errors import Place, listing, refuse
from ..sources import TableSource
from .cells import quoted
from .dated_cells import DatedCells
from .markers import read_values
from .numbers import is_number
from .totals import counted_once

_LARGEST_VALUE = 1e300  # leaves room below overflow for running totals


@dataclass(frozen=True, slots=True)
class Series:
    """One value, perhaps NaN, for each cell and time, sorted by cell and then by time."""

    t: NDArray[np.float64]
    cells: NDArray[np.intp]
    values: NDArray[np.float64]
    lines: NDArray[np.intp]

    def take(self, chosen: NDArray[np.bool_] | NDArray[np.intp]) -> Series:
        return Series(self.t[chosen], self.cells[chosen], self.values[chosen], self.lines[chosen])

    def followers(self) -> NDArray[np.intp]:
        """The readings that come after another of the same cell."""
        return np.flatnonzero((self.cells[1:] == self.cells[:-1]).all(axis=1)) + 1


def one_for_each_time(readings: DatedCells, source: TableSource, name: str, inside: NDArray[np.bool_]) -> Series:
    """Read the numbers and merge rows of one time. Where they are not `inside`, whatever is faulty is missing."""
    entries, table = readings.entries, readings.entries.table
    values, faults = read_values(entries.texts, table, source)
    order = np.lexsort((readings.t, *entries.cells.T[::-1]))
    rows = Series(readings.t, entries.cells, values, np.asarray(table.lines, np.intp)[entries.rows]).take(order)
    later = rows.followers()
    is_first = np.ones(len(order), bool)
    is_first[later] = rows.t[later] != rows.t[later - 1]
    groups, counted = np.cumsum(is_first) - 1, np.ones(len(order), bool)
    if source.combine == "sum" and not is_first.all():
        counted = counted_once(table, entries.rows[order], groups, rows.values, entries.used)
        table.account.note(f"{counted.sum():,} cells are added up into {is_first.sum():,}.")

    matters = np.empty(len(order), bool)
    matters[order] = counted & inside[order]
    for at, fault in faults.items():
        if matters[at]:
            message = f"{quoted(name)} for {readings.moment(readings.t[at], entries.cells[at])} in {table.name}"
            raise refuse(fault.code, f"{message} {fault.problem}", entries.place(at), fault.hint)
    if source.combine is None and (clashes := np.flatnonzero(~is_first & inside[order])).size:
        at = int(clashes[0])
        moment = readings.moment(rows.t[at], rows.cells[at])
        message = f"{table.name} has several rows for {moment}, as on lines {rows.lines[at - 1]} and {rows.lines[at]}"
        hint = _repeat_hint(readings, int(entries.rows[order[at - 1]]), int(entries.rows[order[at]]))
        raise refuse("E412", message, entries.place(int(order[at])), hint)

    parts, sums = np.bincount(groups, counted).astype(np.intp), np.bincount(groups, np.where(counted, rows.values, 0))
    if (np.abs(sums) > _LARGEST_VALUE).any():
        raise refuse("E407", f"{quoted(name)} in {table.name} has too large a number", table.place())
    if source.combine is None:
        sums[parts > 1] = np.nan
    series = Series(rows.t[is_first], rows.cells[is_first], sums.astype(np.float64), rows.lines[is_first])
    if source.combine == "sum":
        is_whole = np.bincount(groups, ~counted) > 0  # a total stands for all its parts
        chosen = inside[order][is_first] & ~np.isnan(sums) & ~is_whole
        _warn_of_uneven_sums(series.take(chosen), parts[chosen], readings)
    return series


def _repeat_hint(readings: DatedCells, one: int, other: int) -> str:
    table = readings.entries.table
    cells = zip(table.header, table.rows[one], table.rows[other], strict=True)
    differing = [header for header, a, b in cells if header and a != b and not is_number(a.strip() or b.strip())]
    choice = f" (these differ in {listing(differing, 4)})" if differing else ""
    how = "`where`" if readings.is_named else "`row` or `where`"
    return f"choose rows with {how}{choice}, add them up with `combine: sum`, or observe a stratum, as in I[age]"


def _warn_of_uneven_sums(series: Series, parts: NDArray[np.intp], readings: DatedCells) -> None:
    table = readings.entries.table
    later = series.followers()
    if (changes := later[parts[later] != parts[later - 1]]).size:
        at = int(changes[0])
        before, after = (readings.moment(series.t[it], series.cells[it]) for it in (at - 1, at))
        message = f"the sums of {table.name} take in {parts[at - 1]} rows for {before} but {parts[at]} for {after}"
        hint = "a row that is absent counts as zero; if its value is unknown, give it a row with a blank"
        table.account.warn("W402", message, Place(table.grid.file, int(series.lines[at])), hint)
