"""Weeks, months and quarters as publishers write them. Each is read as the day on which it begins."""

from __future__ import annotations

import datetime
import re
import unicodedata
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from ..sources import TableSource
from ..timeline import Period, first_day
from .cells import unaccented
from .dates import Complaint, earliest_day, month_named, parse_date

WEEKS: tuple[Period, ...] = ("iso-weeks", "epi-weeks")
WHICH_WEEKS = "`dates: iso-weeks` (Monday to Sunday) or `dates: epi-weeks` (Sunday to Saturday)"

_YEAR = r"(?P<year>(?:1[5-9]|2[01])\d\d)"
_GAP = r"[-/ ._]*"
_WEEK = rf"(?:(?P<epi>ew|se|epi ?week|semana epidemiologica)|w|wk|week|kw|woche|semana|semaine){_GAP}(?P<number>\d\d?)"
_NAME = r"(?P<name>[a-z]{3,10})\.?"
_QUARTER = r"[qt](?P<number>[1-4])"
_FORMS: dict[str, list[re.Pattern[str]]] = {
    kind: [re.compile(form) for form in forms]
    for kind, forms in {
        "weeks": [
            f"{_YEAR}{_GAP}{_WEEK}",
            f"{_WEEK}(?:,|{_GAP}| de | of ) ?{_YEAR}",
            rf"{_YEAR}年第?(?P<number>\d\d?)[週周]",
        ],
        "quarters": [f"{_YEAR}{_GAP}{_QUARTER}", f"{_QUARTER}{_GAP}{_YEAR}"],
        "months": [
            rf"{_YEAR}{_GAP}m(?P<number>\d\d?)",
            rf"{_YEAR}[年년] ?(?P<number>\d\d?)[月월]",
            f"{_YEAR}{_GAP}{_NAME}",
            f"{_NAME}(?:, | de |{_GAP}){_YEAR}",
        ],
        # A year and a number, which the rest of the column or a key must explain.
        "numbered": [rf"{_YEAR}[-/_ ](?P<number>\d\d?)", rf"(?P<number>\d\d?)[-/_ ]{_YEAR}"],
        "joined": [rf"{_YEAR}\.?(?P<number>\d\d)(?:\.0)?", rf"{_YEAR}-?s(?P<number>\d\d)"],
    }.items()
}
_SHORT_MONTH = re.compile(
    rf"{_NAME}[-/ '.]*(?P<short>\d\d)|(?P<first>\d\d)[-/ .](?P<last>[a-z]{{3,10}})\.?|(\d\d?)[-/.](\d\d)"
)
_WEEK_ALONE = re.compile(rf"{_WEEK}|(?P<bare>\d\d?)(?:\.0)?")
_WEEK_WORDS = re.compile(r"week|semana|woche|semaine|\b(se|sem|kw|wk)\b")


class Written(NamedTuple):
    kind: str  # a key of `_FORMS`, or "epi-weeks"
    year: int
    number: int


def parse_period(cell: str) -> Written | None:
    if len(cell) > 40 or not re.search(r"\d{4}", cell):
        return None
    text = unicodedata.normalize("NFC", unaccented(cell)).lstrip(". ")
    for kind, forms in _FORMS.items():
        for match in filter(None, (form.fullmatch(text) for form in forms)):
            parts = match.groupdict()
            if number := month_named(parts["name"]) if "name" in parts else int(parts["number"]):
                return Written("epi-weeks" if parts.get("epi") else kind, int(parts["year"]), number)
    return None


def is_period(cell: str) -> bool:
    """Without a key. `202010` may be a week, a month or a code."""
    written = parse_period(cell)
    return written is not None and written.kind != "joined"


def week_number(cell: str) -> int | None:
    """Of `10`, `W10` or `Semana 10`."""
    match = _WEEK_ALONE.fullmatch(unaccented(cell)) if len(cell) < 40 else None
    return int(match["number"] or match["bare"]) if match else None


def month_number(cell: str) -> int | None:
    """Of `3`, `03` or `March`."""
    match = re.fullmatch(r"m?(\d\d?)(\.0|月|월)?", cell.casefold(), re.ASCII)
    return int(match[1]) if match else month_named(cell)


def read_periods(
    cells: Sequence[str], column: Sequence[str], header: str, source: TableSource, near: int, complain: Complaint
) -> tuple[Period, dict[str, datetime.date]] | None:
    """What the cells are, and the first day of each; None if they are no periods. All of `column` is evidence."""
    distinct = list(dict.fromkeys(cells))
    if source.dates in WEEKS or source.dates == "months" or all(map(month_named, distinct)):
        written = _without_years(cells, column, source, complain) or _short_months(column, source, near)
    elif source.dates is None and not is_period(distinct[0]) and not is_period(distinct[-1]):
        written = _short_months(column, source, near)
        if not written:
            return None
    elif source.dates is None:
        written = {}
    else:
        return None
    written = written or {cell: one for cell in dict.fromkeys(column) if (one := parse_period(cell))}
    kind = _kind(written, header, source, complain)
    firsts = {}
    for cell in distinct:
        one, noun = written.get(cell), kind.removeprefix("iso-").removeprefix("epi-").removesuffix("s")
        if one is None or one.kind.removeprefix("epi-") not in (f"{noun}s", "numbered", "joined"):
            hint = f"the spec says `dates: {source.dates}`" if source.dates else "write all times one way"
            raise complain("E409", cell, f"is not a {noun}", hint)
        if (first := first_day(one.year, one.number, kind)) is None:
            other = WEEKS[kind == "iso-weeks"]
            hint = (
                f"it is one with `dates: {other}`" if kind in WEEKS and first_day(one.year, one.number, other) else ""
            )
            raise complain("E409", cell, f"is none of the {kind} of {one.year}", hint)
        firsts[cell] = first
    return kind, firsts


def _kind(written: dict[str, Written], header: str, source: TableSource, complain: Complaint) -> Period:
    if source.dates in ("iso-weeks", "epi-weeks", "months"):
        return source.dates
    cell, first = next(iter(written.items()))
    if first.kind == "weeks" and "mmwr" in header.casefold():  # the CDC's name for its weeks
        return "epi-weeks"
    if first.kind in ("weeks", "epi-weeks", "quarters", "months"):
        return {"weeks": WEEKS[0], "epi-weeks": WEEKS[1], "quarters": "quarters"}.get(first.kind, "months")
    if len({one.year for one in written.values()}) > 1 and all(
        one.number == (one.year + 1) % 100 for one in written.values()
    ):
        raise complain("E409", cell, "is a season of two years", "write the date on which each season ends")
    late = next((cell for cell, one in written.items() if one.number > 12), None)
    if late or first.kind == "joined" or _WEEK_WORDS.search(unaccented(header).replace("_", " ")):
        raise complain("E410", late or cell, "may be a week", f"if so, add {WHICH_WEEKS}; if not, `dates: months`")
    return "months"


def _without_years(
    cells: Sequence[str], column: Sequence[str], source: TableSource, complain: Complaint
) -> dict[str, Written]:
    """Week numbers or months alone, which count on from the key `year`. Nothing, if they are not that."""
    is_weeks = source.dates in WEEKS
    numbers = {cell: number for cell in set(column) if (number := (week_number if is_weeks else month_number)(cell))}
    if not numbers.keys() >= set(cells):
        return {}
    if source.year is None:
        hint = "name a column of years beside it, as in `time: [year, week]`, or give the first with `year: 2020`"
        raise complain("E410", cells[0], "has no year", hint if is_weeks else hint.replace("week", "month"))
    days = {cell: int((number - 1) * (6.9 if is_weeks else 30.5)) + 1 for cell, number in numbers.items()}
    earliest = earliest_day([days[cell] for cell in column if cell in days])
    if earliest is None:
        problem = "has no year, and the order of the rows does not show where one year ends"
        raise complain("E410", cells[0], problem, "write the years in the file")
    kind = "weeks" if is_weeks else "months"
    return {cell: Written(kind, source.year + (days[cell] < earliest), number) for cell, number in numbers.items()}


def _short_months(column: Sequence[str], source: TableSource, near: int) -> dict[str, Written]:
    """`Nov-20` is a month, and not the 20th, if the column runs on by months and agrees with any key `year`."""
    written, is_named, is_month_first = {}, True, True
    for cell in dict.fromkeys(column):
        match = _SHORT_MONTH.fullmatch(unaccented(cell)) if len(cell) < 20 else None
        name = match and (match["name"] or match["last"])
        month = (month_named(name) if name else int(match[5])) if match else None
        if match and month:
            short = int(match["short"] or match["first"] or match[6])
            written[cell] = Written("months", short + 100 * round((near - short) / 100), month)
            is_named, is_month_first = is_named and bool(name), is_month_first and not match["first"]
        elif parse_date(cell):
            return {}
    if source.dates == "months" or not written:
        return written if source.dates == "months" else {}
    shorts = {one.year % 100 for one in written.values()}
    if source.dates or any(one.number > 12 for one in written.values()):
        return {}
    if is_named and not shorts <= set(range(1, 32)):
        return written
    if source.year is not None:
        is_meant = source.year == min(one.year for one in written.values())
    else:
        is_meant = is_named and (is_month_first or len(shorts) > 1)
    return written if is_meant and _run_by_months(list(written.values())) else {}


def _run_by_months(months: Sequence[Written]) -> bool:
    """In the order of the file; or, where that is the alphabet's, with hardly a month left out."""
    counts = [12 * one.year + one.number for one in months]
    steps = [abs(after - before) for before, after in pairwise(counts)]
    span = max(counts) - min(counts) + 1
    return 2 * sum(step in (1, 3) for step in steps) >= len(steps) or (len(counts) >= 0.9 * span and span < 12 * 20)
