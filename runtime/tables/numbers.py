"""Numbers as people write them, with either decimal mark and with or without thousands marks."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .cells import Broken, CellGrid, Stored, clipped, is_missing, quoted, unescaped

_NOT_PLAIN = re.compile(r"[^0-9.eE+\-]")
_TYPOGRAPHY = str.maketrans("\xa0\u202f\u2009'’−–－．，０１２３４５６７８９", "     ---.,0123456789")
_DAY_AND_MONTH = re.compile(r"[0-3]\d\.[01]\d")


def _grammar(decimal: str, thousands: str) -> re.Pattern[str]:
    # The second form of grouping is the Indian one: 12,34,567.
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} ]\d{{3}})+|[1-9]\d?(?:[{thousands}]\d\d)+[{thousands}]\d{{3}}"
    fraction = rf"[{decimal}]\d*"
    return re.compile(
        rf"([+-]?(?:(?:{grouped})(?:{fraction})?|(?:\d+(?:{fraction})?|[{decimal}]\d+)(?:[eE][+-]?\d+)?))( ?%)?",
        re.ASCII,
    )


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


@dataclass(frozen=True, slots=True)
class Fault:
    """Why a cell gives no number. `problem` completes a sentence that starts with the cell's whereabouts."""

    code: str
    problem: str
    hint: str


def read_numbers(
    cells: Sequence[str], grid: CellGrid, decimal: str | None
) -> tuple[NDArray[np.float64], dict[int, Fault]]:
    """The values of cells that belong together, NaN where missing or faulty, and the faults by position."""
    point_expected = decimal == "." or (decimal is None and grid.separator in (",", " "))
    if point_expected and (plain := _read_plain(cells, grid, decimal)) is not None:
        return plain, {}

    typed = {cell: _readings(cell) for cell in {cell for cell in cells if not isinstance(cell, Stored)}}
    mark = decimal
    if mark is None and (doubtful := [cell for cell, readings in typed.items() if len(set(readings.values())) > 1]):
        mark = _decide_mark(doubtful, _proven_marks(typed.values()), grid)
    outcomes = {cell: _outcome(cell, readings, mark, decimal) for cell, readings in typed.items()}

    values = np.full(len(cells), np.nan)
    faults = {}
    for at, cell in enumerate(cells):
        outcome = _outcome(cell, _readings(cell), ".", None) if isinstance(cell, Stored) else outcomes[cell]
        if isinstance(outcome, Fault):
            faults[at] = outcome
        else:
            values[at] = outcome
    return values, faults


def is_number(cell: str) -> bool:
    return bool(_readings(cell))


def _read_plain(cells: Sequence[str], grid: CellGrid, decimal: str | None) -> NDArray[np.float64] | None:
    """The quick way, for numbers as a program writes them. The first test keeps out `1_000` and `inf`."""
    joined = "".join(cells)
    if _NOT_PLAIN.search(joined):
        return None
    try:
        values = np.fromiter(map(float, cells), np.float64, len(cells))
    except ValueError:
        return None
    if decimal is None and "." in joined and any("," in "".join(row) for row in grid.rows):
        return None  # quoted decimal commas elsewhere would make these points thousands marks
    return values if np.isfinite(values).all() else None


def _readings(cell: str) -> dict[str, float]:
    """The value of `cell` under each decimal mark that it can be read with."""
    if len(cell) > 400:
        return {}
    text = unescaped(cell).lstrip("'").translate(_TYPOGRAPHY)
    readings = {}
    for mark, thousands in (".,", ",."):
        if match := _GRAMMARS[mark].fullmatch(text):
            value = float(match[1].replace(thousands, "").replace(" ", "").replace(mark, "."))
            readings[mark] = value / 100 if match[2] else value
    return readings


def _proven_marks(readings: Iterable[dict[str, float]]) -> set[str]:
    return {mark for reading in readings if len(reading) == 1 for mark in reading}


def proven_marks(grid: CellGrid) -> set[str]:
    """Those that some number of the file can only be read with."""
    cells = {cell.strip() for row in grid.rows for cell in row if ("," in cell or "." in cell) and type(cell) is str}
    proven = _proven_marks(_readings(cell) for cell in cells if not _DAY_AND_MONTH.fullmatch(cell))
    if grid.separator == ";" and any("," in cell and len(_readings(cell)) == 2 for cell in cells):
        proven.add(",")
    return proven


def _decide_mark(doubtful: Sequence[str], proven: set[str], grid: CellGrid) -> str | None:
    """The decimal mark for cells like 1.234 and 1,234: by their column, else by the file, else by custom."""
    commas = any("," in cell for cell in doubtful)
    points = any("." in cell for cell in doubtful)
    if commas and grid.separator == ";":
        return None if "." in proven else ","
    if not proven:
        proven = proven_marks(grid)
        if points and not commas and grid.separator in (",", " ") and proven != {","}:
            return "."
    return next(iter(proven)) if len(proven) == 1 else None


def _outcome(cell: str, readings: dict[str, float], mark: str | None, stated: str | None) -> float | Fault:
    if not readings:
        return math.nan if is_missing(cell) else _no_number(cell)
    if stated and stated not in readings:
        return Fault("E407", f'is {quoted(cell)}, which is not a number with `decimal: "{stated}"`', "")
    if mark is None and len(set(readings.values())) > 1:
        small, large = sorted(readings.values(), key=abs)
        hint = 'say which is the decimal mark, with `decimal: "."` or `decimal: ","`'
        return Fault("E408", f"is {quoted(cell)}, which may mean {small:g} or {large:g}", hint)
    value = readings[mark] if mark in readings else next(iter(readings.values()))
    return value if math.isfinite(value) else Fault("E407", f"is {quoted(cell)}, which is too large a number", "")


def _no_number(cell: str) -> Fault:
    marker = json.dumps(clipped(cell), ensure_ascii=False)
    if isinstance(cell, Broken) and cell.startswith("="):
        hint = "open the workbook in a spreadsheet and save it, which works the formulas out"
        return Fault("E407", f"is a formula with no stored value, in the cell {cell.address}", hint)
    if isinstance(cell, Broken):
        hint = f"mend the formula, or take it for a gap with `missing: {marker}`"
        return Fault("E407", f"is the error {clipped(cell)}, in the cell {cell.address}", hint)
    hint = f"if it marks a gap, add `missing: {marker}`"
    if cell in ("-", "–", "—"):
        hint = f"publishers use a dash both for zero and for unknown: add `zero: {marker}` or `missing: {marker}`"
    return Fault("E407", f"is {quoted(cell)}, which is not a number", hint)
