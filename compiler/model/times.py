"""Times in a spec or a flag: the calendar, dates, and durations such as `70 years`."""

from __future__ import annotations

import re
from collections.abc import Mapping
from datetime import date, timedelta
from typing import cast

from ...errors import Place, refuse
from ...runtime.timeline import DAYS_IN, Calendar, Unit
from ..syntax import tree
from ..syntax.document import Node, Text, as_text
from ..syntax.parser import Phrase
from ..syntax.tree import Expr
from . import keys

_ISO = re.compile(r"([0-9]{4})-([0-9]{1,2})-([0-9]{1,2})")
_YEAR = re.compile(r"([1-9][0-9]{2,3})(\.[0-9]+)?")
_MONTH = re.compile(r"(19|20)[0-9]{2}[-/](0[1-9]|1[0-2])")
_SEASON = re.compile(r"((?:19|20)[0-9]{2})[-/][0-9]{1,2}")
_NEAR_YEARS = 50
_SHORT_DATE = re.compile(r"([1-9]|[12][0-9]|3[01])([-/])([1-9]|[12][0-9]|3[01])\2[0-9]{2}")


def read_calendar(fields: Mapping[str, Node]) -> Calendar:
    unit = cast(Unit, keys.SPEC["time_unit"].choice(fields["time_unit"])) if "time_unit" in fields else "day"
    return Calendar(_start(as_text(fields["start"], "'start'"), unit) if "start" in fields else None, unit)


def _start(text: Text, unit: Unit) -> date:
    if not (year := _YEAR.fullmatch(text.value.strip())):
        return read_date(text.value, text.place)
    if unit != "year":
        hint = f"write {year[1]}-01-01; only with 'time_unit: year' may it be a year"
        raise refuse("E210", f"'{text.value}' is not an ISO date", text.place, hint)
    return date(int(year[1]), 1, 1) + timedelta(min(round(float(year[2] or 0) * DAYS_IN["year"]), 364))


def read_date(text: str, place: Place | None) -> date:
    match = _ISO.fullmatch(text.strip())
    try:
        if match:
            return date(*map(int, match.groups()))
    except ValueError as error:
        raise refuse("E210", f"{text} is not a date: {error}", place) from None
    if _MONTH.fullmatch(text):
        hint = f"write {text.replace('/', '-')}-01; for arithmetic, put spaces around the sign"
        raise refuse("E210", f"{text} is a month, and a date needs its day", place, hint)
    raise refuse("E210", f"'{text}' is not an ISO date", place, "write year-month-day, as in 2020-03-24")


def time_of_date(phrase: Phrase, calendar: Calendar) -> float:
    day = read_date(phrase.text, phrase.place)
    if calendar.start is None:
        raise refuse("E210", "a date needs the date of t = 0", phrase.place, "add 'start:' to the spec")
    return calendar.time(day, "a date")


def refuse_doubtful_date(phrase: Phrase, calendar: Calendar, is_time: bool = False) -> None:
    """`2020-11` and `10-11-20` could be arithmetic, so the grammar leaves them. Where dates are in use, they are not.

    `1/12/30` is a usual way to write a rate, so with strokes it is refused only as a time.
    """
    is_date = bool(_MONTH.fullmatch(phrase.text) or _SHORT_DATE.fullmatch(phrase.text))
    if is_date and ((calendar.start and "-" in phrase.text) or (is_time and (calendar.start or "-" in phrase.text))):
        read_date(phrase.text, phrase.place)
    season = _SEASON.fullmatch(phrase.text)
    if is_time and season and calendar.start and abs(int(season[1]) - calendar.start.year) < _NEAR_YEARS:
        read_date(phrase.text, phrase.place)


def unit_named(word: str) -> str | None:
    """The unit of time that a word such as `weeks` is."""
    return unit if (unit := word.removesuffix("s")) in DAYS_IN else None


def duration(count: Expr, unit: str, calendar: Calendar) -> Expr:
    """As one would write it by hand: 70 * 365.25, or 8 / 365.25."""
    if unit == calendar.unit:
        return count
    above, below = ([1.0], [24.0]) if unit == "hour" else ([DAYS_IN[unit]], [])
    below.append(DAYS_IN[calendar.unit])
    return tree.product([count, *(tree.number(x) for x in above if x != 1)], [tree.number(x) for x in below if x != 1])
