"""Whether the plain numbers of a time column can be the model's own times."""

from __future__ import annotations

import datetime

import numpy as np
from numpy.typing import NDArray

from ...errors import refuse
from ..timeline import Calendar
from .cells import quoted
from .periods import WHICH_WEEKS
from .table import DataTable
from .time_columns import is_called_date, part_named, parts_hint, parts_in

_IF_NOT = "if they are the model's own times, add `dates: none`"
_NEAR_YEARS = 150


def check_model_time(t: NDArray[np.float64], table: DataTable, column: int, calendar: Calendar) -> None:
    """Refuse numbers that are evidently something else, and warn of those that may be."""
    header, is_whole = table.header[column], bool((t == np.floor(t)).all())
    part, parts, start = part_named(header), parts_in(table), calendar.start
    low, high = float(t.min()), float(t.max())
    is_sure = True
    if is_whole and low >= 180_001 and high <= 219_953 and ((t % 100 >= 1) & (t % 100 <= 53)).all():
        what, hint = "a year with its week or month", f"add {WHICH_WEEKS}, or `dates: months`"
    elif (
        part in ("day", "week", "month")
        and high <= {"day": 31, "week": 53, "month": 12}[part]
        and _is_inner(part, parts)
    ):
        what, hint = f"the {part} of its {'month' if part == 'day' else 'year'}", parts_hint({"year": "YEAR"} | parts)
    elif low >= 1500 and high < 2200 and (part == "year" or calendar.unit == "year" or _is_near(low, start, is_whole)):
        what, hint = "a year", "add `dates: years`" + ("" if start else ", and `start` to the spec")
        is_sure = part == "year" or (start is not None and (not is_whole or calendar.unit == "year" or header != "t"))
    elif low >= 20_000 and high < 80_000 and (is_called_date(header) or _is_near(1900 + low / 365.25, start, True)):
        what, hint, is_sure = "a spreadsheet's serial date", "add `dates: serial`", header != "t"
    elif part and part != calendar.unit:
        what, is_sure = f"a number of {part}s, and the model is in {calendar.unit}s", start is not None
        hint = f"add {WHICH_WEEKS}, or `time_unit: week`" if part == "week" else f"write the times in {calendar.unit}s"
    elif start and not calendar.date_text(high):
        what, hint = "past the year 9999", "write dates like 2020-03-14"
    else:
        return
    message = f"{quoted(table.cells(column)[0])} in the column {quoted(header)} of {table.name}"
    if is_sure:
        raise refuse("E409", f"{message} is {what}, not a time since the start", table.place(0), f"{hint}; {_IF_NOT}")
    table.account.warn("W408", f"{message} is taken for t, but may be {what}", table.place(0), f"{hint}; {_IF_NOT}")


def _is_inner(part: str, parts: dict[str, str]) -> bool:
    """Whether another column has what it is a part of."""
    return part in parts and ("month" if part == "day" else "year") in parts


def _is_near(year: float, start: datetime.date | None, is_whole: bool) -> bool:
    return not is_whole if start is None else abs(year - start.year) < _NEAR_YEARS
