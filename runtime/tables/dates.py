"""Dates as people write them, read a column at a time because one date often cannot be read alone."""

from __future__ import annotations

import datetime
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError
from ..sources import TableSource
from ..timeline import first_day
from .cells import Stored, header_key, quoted

_MONTH_NAMES = (
    "january february march april may june july august september october november december",
    "janeiro fevereiro marco abril maio junho julho agosto setembro outubro novembro dezembro",
    "enero febrero marzo abril mayo junio julio agosto septiembre octubre noviembre diciembre",
    "januar februar marz april mai juni juli august september oktober november dezember",
    "janvier fevrier mars avril mai juin juillet aout septembre octobre novembre decembre",
)
_WEEKDAY_NAMES = (
    "monday tuesday wednesday thursday friday saturday sunday",
    "segunda terca quarta quinta sexta sabado domingo",
)


def _abbreviations(languages: Iterable[str]) -> dict[str, int]:
    """All but those that could be either of two, as `jui` could."""
    names = (pair for language in languages for pair in enumerate(language.split(), 1))
    pairs = {(name[:length], number) for number, name in names for length in range(3, len(name) + 1)}
    counts = Counter(word for word, _ in pairs)
    return {word: number for word, number in pairs if counts[word] == 1}


_MONTHS = _abbreviations(_MONTH_NAMES) | {"mrz": 3}
_WEEKDAYS = _abbreviations(_WEEKDAY_NAMES)
_FILLERS = frozenset({"de", "of", "the", "feira", "st", "nd", "rd", "th", "o", "x"})  # R puts X before a header
_CLOCK = re.compile(
    r"(?:t|,? +(?:at +)?)(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))? *(?:([ap])\.?m\.?)?"
    r" *(?:z|utc|gmt)? *(?:[+-]\d\d:?\d{0,2})?$"
)
_COMPACT = re.compile(r"((?:19|20)\d\d)([01]\d)([0-3]\d)")
_EAST_ASIAN = re.compile(r"(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일](?:\(.\))?")
_ISO_WEEK_DAY = re.compile(r"([12][0-9]{3})-?w([0-9]{2})-([1-7])")
_LEAP_YEAR = 2000

# Makes the error for a cell from a code, the cell, what is wrong with it and a hint.
Complaint = Callable[[str, str, str, str], InputError]


@dataclass(frozen=True, slots=True)
class Spelling:
    """The parts of one written date. While `ordered` is false, day and month may be each other's."""

    day: int
    month: int
    year: int | None
    ordered: bool
    weekday: int | None = None  # Monday is 1
    clock: float = 0.0  # the time of day, in days

    def in_year(self, year: int) -> datetime.date | None:
        try:
            return datetime.date(year, self.month, self.day)
        except (ValueError, OverflowError):
            return None


def month_named(cell: str) -> int | None:
    """The number of the month, if its name is all that the cell has."""
    return _MONTHS.get(header_key(cell)) if len(cell) < 12 else None


def parse_date(cell: str) -> Spelling | None:
    if len(cell) > 70:
        return None
    text, clock = cell.casefold(), 0.0
    if not text.isascii():
        text = _EAST_ASIAN.sub(r"\1-\2-\3", unicodedata.normalize("NFKC", text))
    if (week := _ISO_WEEK_DAY.fullmatch(text)) and (monday := first_day(int(week[1]), int(week[2]), "iso-weeks")):
        text = str(monday + datetime.timedelta(int(week[3]) - 1))
    if match := _CLOCK.search(text):
        hour = int(match[1])
        if match[4]:
            hour = hour % 12 + (12 if match[4] == "p" else 0)
        clock = (hour * 3600 + int(match[2]) * 60 + float((match[3] or "0").replace(",", "."))) / 86400
        text = text[: match.start()]
    if clock > 1 or re.search(r"[^\w\s,./\-–'()°]", text):
        return None
    compact = _COMPACT.fullmatch(text)
    digits = list(compact.groups()) if compact else re.findall(r"[0-9]+", text)
    words = [word for word in map(header_key, re.findall(r"[^\W0-9_]+", text)) if word not in _FILLERS]
    months = [_MONTHS[word] for word in words if word in _MONTHS]
    weekdays = [_WEEKDAYS[word] for word in words if word in _WEEKDAYS]
    if len(months) > 1 or len(weekdays) > 1 or len(months) + len(weekdays) < len(words):
        return None
    weekday = weekdays[0] if weekdays else None
    numbers = [int(part) for part in digits]
    match [len(part) for part in digits], months:
        case [4, 1 | 2, 1 | 2], []:
            return Spelling(numbers[2], numbers[1], numbers[0], True, weekday, clock)
        case [1 | 2, 1 | 2, 2 | 4], []:
            return Spelling(numbers[0], numbers[1], numbers[2], False, weekday, clock)
        # Without one of these signs, it is more likely an age band or a decimal.
        case [1 | 2, 1 | 2], [] if "/" in text or text.endswith(".") or weekday:
            return Spelling(numbers[0], numbers[1], None, False, weekday, clock)
        case [4, 1 | 2], [month]:
            return Spelling(numbers[1], month, numbers[0], True, weekday, clock)
        case [1 | 2, 2 | 4], [month]:
            return Spelling(numbers[0], month, numbers[1], True, weekday, clock)
        case [1 | 2], [month]:
            return Spelling(numbers[0], month, None, True, weekday, clock)
    return None


def read_dates(
    cells: Sequence[str], column: Sequence[str], source: TableSource, start: datetime.date, complain: Complaint
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Whole days since `start`, and times of day. All of `column` is evidence of how `cells` are written."""
    written = {cell: spelling for cell in dict.fromkeys(column) if (spelling := parse_date(cell))}
    for cell in cells:
        if cell not in written:
            raise complain("E409", cell, "is not a date", "write it like 2020-03-14")
    if source.dates is None:
        _check_year_is_last(written, complain)
    _check_not_half_converted(written, complain)
    near = source.year or start.year
    written = {cell: _with_century(spelling, near) for cell, spelling in written.items()}
    if _is_month_first(written, source, complain):
        written = {cell: _swapped(spelling) for cell, spelling in written.items()}

    spellings = {cell: written[cell] for cell in cells}
    for cell, spelling in spellings.items():
        if spelling.in_year(_LEAP_YEAR) is None:
            raise complain("E409", cell, "is not a day of the calendar", _order_hint(source, spelling))
    years = _supply_years(cells, spellings, source.year, complain)
    days = {}
    for cell, spelling in spellings.items():
        if (date := spelling.in_year(spelling.year or years.get(cell, 0))) is None:
            raise complain("E409", cell, "is not a day of the calendar", "")
        days[cell] = (date - start).days
    return np.array([days[cell] for cell in cells], float), np.array([spellings[cell].clock for cell in cells], float)


def _order_hint(source: TableSource, spelling: Spelling) -> str:
    return f"the spec says `dates: {source.dates}`" if source.dates and not spelling.ordered else ""


def _swapped(spelling: Spelling) -> Spelling:
    return spelling if spelling.ordered else replace(spelling, day=spelling.month, month=spelling.day)


def _with_century(spelling: Spelling, near: int) -> Spelling:
    if spelling.year is None or spelling.year >= 100:
        return spelling
    return replace(spelling, year=spelling.year + 100 * round((near - spelling.year) / 100))


def _is_month_first(written: dict[str, Spelling], source: TableSource, complain: Complaint) -> bool:
    if source.dates:
        return source.dates == "month-first"
    unsettled = {cell: it for cell, it in written.items() if not it.ordered and it.day != it.month}
    if not unsettled:
        return False

    def fits(spelling: Spelling) -> bool:
        date = spelling.in_year(spelling.year or _LEAP_YEAR)
        return date is not None and (spelling.year is None or spelling.weekday in (None, date.isoweekday()))

    day_first = [cell for cell, it in unsettled.items() if fits(it) and not fits(_swapped(it))]
    month_first = [cell for cell, it in unsettled.items() if fits(_swapped(it)) and not fits(it)]
    if day_first and month_first:
        problem = f"has its month first, but {quoted(day_first[0])} has its day first"
        raise complain("E410", month_first[0], problem, "write all dates one way, best like 2020-03-14")
    if not day_first and not month_first and (both := [cell for cell, it in unsettled.items() if fits(it)]):
        problem = "may have its day or its month first, and no other date settles it"
        raise complain("E410", both[0], problem, "add `dates: day-first` or `dates: month-first`")
    return bool(month_first)


def _check_year_is_last(written: dict[str, Spelling], complain: Complaint) -> None:
    """20-03-01, 20-03-02 read as the 20th of March of successive years, but are far likelier successive days."""
    short = {cell: (it.day, it.month, it.year) for cell, it in written.items() if it.year is not None and it.year < 100}
    if len(short) < 2 or any(month > 12 or not 1 <= last <= 31 for _, month, last in short.values()):
        return
    firsts, _, lasts = map(set, zip(*short.values(), strict=True))
    if len(firsts) < len(lasts) and max(firsts) - min(firsts) <= len(firsts):
        hint = "write years with four digits, or add `dates: day-first` if the year is last"
        raise complain("E410", next(iter(short)), "may have its year or its day first", hint)


def _check_not_half_converted(written: dict[str, Spelling], complain: Complaint) -> None:
    """A spreadsheet of the other custom converts the dates that it can, wrongly, and leaves the rest as text."""
    stored = [cell for cell in written if isinstance(cell, Stored)]
    typed = [it for it in written.values() if not it.ordered]
    if not stored or not typed or any(written[cell].day > 12 for cell in stored):
        return
    if all(max(it.day, it.month) > 12 for it in typed):
        problem = "is stored as a date while days after the 12th are text, so its day and month may be swapped"
        raise complain("E410", stored[0], problem, "use the file that the spreadsheet was imported from")


def _supply_years(
    cells: Sequence[str], spellings: dict[str, Spelling], year: int | None, complain: Complaint
) -> dict[str, int]:
    """The year of each date that has none, given that of the earliest."""
    bare = {cell: spelling for cell, spelling in spellings.items() if spelling.year is None}
    if not bare:
        return {}
    example = next(iter(bare))
    if len(bare) < len(spellings):
        raise complain("E410", example, "has no year, unlike other dates", "write its year")
    if year is None:
        hint = (
            "give the year of the earliest date, as in `year: 2020`; if it is a month and a year, add `dates: months`"
        )
        raise complain("E410", example, "has no year", hint)
    if not datetime.MINYEAR <= year <= datetime.MAXYEAR - 5:
        raise complain("E410", example, f"cannot be in the year {year}", "correct the key `year`")
    if all(spelling.weekday for spelling in bare.values()):
        return _years_by_weekday(bare, year, complain)

    days = {cell: (datetime.date(_LEAP_YEAR, it.month, it.day)).timetuple().tm_yday for cell, it in bare.items()}
    earliest = earliest_day([days[cell] for cell in cells])
    if earliest is None:
        problem = "has no year, and the order of the rows does not show where one year ends"
        raise complain("E410", example, problem, "write the years in the file")
    return {cell: year + (day < earliest) for cell, day in days.items()}


def _years_by_weekday(bare: dict[str, Spelling], year: int, complain: Complaint) -> dict[str, int]:
    years = {}
    for cell, spelling in bare.items():
        # A date keeps its weekday for no two of five successive years.
        dates = filter(None, map(spelling.in_year, range(year, year + 5)))
        years[cell] = next((date.year for date in dates if date.isoweekday() == spelling.weekday), 0)
    earliest = min(years, key=years.__getitem__)
    if years[earliest] != year:
        raise complain("E410", earliest, f"does not fall on that weekday in {year}", "correct the key `year`")
    return years


def earliest_day(days: Sequence[int]) -> int | None:
    """Which day of the year a series begins on, provided that it plainly covers no more than a year."""
    if max(days) - min(days) < 183:
        return min(days)
    order = list(dict.fromkeys(days))
    repeats = len(list(groupby(days))) > len(order)
    for series in (order, order[::-1]) if len(order) > 2 else ():
        *steps, closing = [(later - day) % 366 for day, later in pairwise([*series, series[0]])]
        # Dates that come round again belong to another series only if a clear gap parts the end from the start.
        if sum(steps) + closing == 366 and (not repeats or closing > 2 * max(steps)):
            return series[0]
    return None
