"""A column of values as numbers, with the publisher's markers for what is missing and what is zero."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ...errors import listing
from ..sources import TableSource
from .cells import Stored, header_words, label_key, quoted
from .numbers import Fault, is_number, proven_marks, read_numbers
from .table import DataTable

_MAY_BE_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_UNDER_A_THOUSAND = re.compile(r"[1-9][0-9]{0,2}")
_SAMPLE = 20
_PEOPLE = re.compile(r"n|pop.*|pob.*|hab.*|people|persons|pessoas|residents|einwohner|count|total")


def read_values(
    cells: Sequence[str], table: DataTable, source: TableSource, names: Sequence[str] = ()
) -> tuple[NDArray[np.float64], dict[int, Fault]]:
    """NaN where missing or faulty, and the faults by position. `names` are what the values are called."""
    if source.missing or source.zero:
        cells = _unmarked(cells, table, source)
    values, faults = read_numbers(cells, table.grid, source.decimal)
    if source.decimal is None:
        _doubt_marks(cells, values, table, names)
    if source.combine == "sum" and (share := next((cell for cell in cells[:_SAMPLE] if cell.endswith("%")), None)):
        message = f"`combine: sum` adds up shares of {table.name}, such as {quoted(share)}"
        table.account.warn(
            "W406", message, source.place or table.place(), "choose rows with `where`, or average by `weights`"
        )
    return values, faults


def _unmarked(cells: Sequence[str], table: DataTable, source: TableSource) -> list[str]:
    meanings = dict.fromkeys(map(_key, source.missing), "") | dict.fromkeys(map(_key, source.zero), "0")
    marked = {cell: meanings[key] for cell in set(cells) if (key := _key(cell)) in meanings}
    for meaning, word in (("", "missing"), ("0", "zero")):
        if markers := sorted(cell for cell in marked if marked[cell] == meaning):
            count = sum(cell in markers for cell in cells)
            table.account.note(f"{listing(map(quoted, markers))} is {word}, in {count:,} cells.")
    return [marked.get(cell, cell) for cell in cells]


def _key(marker: str) -> str:
    """-99 is also written -99.0."""
    return re.sub(r"(?<=[0-9])[.,]0{1,2}$", "", label_key(marker))


def _doubt_marks(cells: Sequence[str], values: NDArray[np.float64], table: DataTable, names: Sequence[str]) -> None:
    """By custom 12.500 is twelve and a half, but beside 980, or as a number of people, it is likelier not."""
    first = next((at for at, cell in enumerate(cells) if "." in cell or "," in cell), None)
    if first is None or isinstance(cells[first], Stored) or not _MAY_BE_THOUSANDS.fullmatch(cells[first]):
        return
    numbers = {cell for cell in set(cells) if cell != "0" and is_number(cell)}
    whole = {cell for cell in numbers if _UNDER_A_THOUSAND.fullmatch(cell)}
    if values[first] >= 1000 or not all(map(_MAY_BE_THOUSANDS.fullmatch, numbers - whole)):
        return
    is_people = any(_PEOPLE.fullmatch(word) for name in names for word in header_words(name))
    # A program that writes 980 would write 12.5, whatever other columns have.
    is_padded = bool(whole) and any(cell.endswith("0") for cell in numbers - whole)
    if is_padded or ((whole or is_people) and not proven_marks(table.grid)):
        cell = cells[first]
        message = f"{quoted(cell)} in {table.name} is read as {values[first]:g}, and may mean {cell[:-4]}{cell[-3:]}"
        hint = 'say which is the decimal mark, with `decimal: "."` or `decimal: ","`'
        table.account.warn("W407", message, table.place(first % len(table.rows)), hint)
