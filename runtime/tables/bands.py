"""Age bands, known by their bounds however they are spelt."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Literal, NamedTuple

from .cells import unaccented

_OLDEST = 130  # a larger number is a year or a code
_CENTENARIAN = 100  # bands that reach this age leave out too few to matter
_OLD = 85  # and single years that reach this end with all who are older
_YEARS = r"years?|yrs?|y|anos?|ans?|jahren?|j|歳|岁"
_MONTHS = r"months?|mos?|m|mes|meses|mois|monaten?"
_UNIT = re.compile(rf"(?<![a-z])(?:{_YEARS}|({_MONTHS}))(?: old| of age| de idade)?(?![a-z])")
_PREFIX = re.compile(r"^(?:age[sd]?(?: ?group)?|idade|edad|alter|de|y)[ :]*(?=[^a-z ]|lt|ge)|\ba(?=\d\d)|^x(?=\d)")
_N = r"(\d{1,3})"
_RANGE = re.compile(rf"{_N} ?(?:-|~|〜|to|a|ate|bis|thru|\.\.| ) ?{_N}")
_INTERVAL = re.compile(r"([\[(]) ?(-?\d{1,3}|-inf)(?:\.0)? ?[,;] ?(\d{1,3}|inf)(?:\.0)? ?([\])])")
_BELOW = re.compile(
    rf"(?:{_N} ?(?:-|to|a|bis) ?)?(?:<|lt|under|below|less than|unter|menor(?:es)?(?: de)?|menos de|moins de) ?{_N}"
)
_UP_TO = re.compile(rf"(?:<=|≤|up to|ate|hasta|bis) ?{_N}|{_N} (?:and|or) (?:under|less|younger)")
_FROM = re.compile(
    rf"(?:>=|≥|ge|ab) ?{_N}|{_N} ?(?:\+|plus|(?:and|or|&) (?:over|older|above|more|up)|(?:e|ou) (?:mais|\+)"
    r"|[yo] mas|und (?:alter|mehr)|(?:et|ou) plus|以上)"
)
_ABOVE = re.compile(rf"(?:>|over|above|mais de|mas de|uber|plus de) ?{_N}")

# Among 0, 5, 10 each is the lower limit of a band, except in a line list, where they may be ages by chance.
Numbers = Literal["among bands", "ages", "ages or limits"]


class Band(NamedTuple):
    """From `low`, up to but not including `high`, in months."""

    low: float
    high: float

    def holds(self, other: Band) -> bool:
        return self.low <= other.low and other.high <= self.high

    def meets(self, other: Band) -> bool:
        return self.low < other.high and other.low < self.high


EVERYONE = Band(0, math.inf)


class _Written(NamedTuple):
    """A band as its own text has it. The others of its column may move a bound."""

    low: float
    high: float
    form: str  # "range" for 0-4, "above" for >75, "age" for a bare number, or "exact"
    unit: int = 12


def is_band(cell: str) -> bool:
    written = _parse(cell)
    return written is not None and written.form != "age"


def bands_of(cells: Iterable[str], numbers: Numbers = "among bands") -> dict[str, Band]:
    """The cells that are bands. `numbers` says when a bare number is one year of age."""
    written = {cell: one for cell in dict.fromkeys(cells) if len(cell) < 40 and (one := _parse(cell))}
    if numbers != "ages":  # 0.5 is somebody's age, and no band
        written = {cell: one for cell, one in written.items() if not re.fullmatch(r"\d+\.\d*[1-9]\d*", cell)}
    ages = sorted({one.low / 12 for one in written.values() if one.form == "age"})
    are_bare = all(one.form == "age" for one in written.values())
    if are_bare and numbers == "among bands" and ages[:10] != list(range(10)):
        return {}
    if (
        are_bare
        and numbers == "ages or limits"
        and len(ages) > 2
        and not ages[0]
        and all(age % 5 == 0 for age in ages[2:])
    ):
        limits = dict(pairwise([*(12 * age for age in ages), math.inf]))
        return {cell: Band(one.low, limits[one.low]) for cell, one in written.items()}
    # In 0-5, 5-10, 10-15 each band ends where the next begins; in 0-4, 5-9 it ends a year later.
    lows = {one.low for one in written.values() if one.form != "above"}
    ranges = [one for one in written.values() if one.form == "range" and one.high - one.low > one.unit]
    if sum(one.high - one.unit in lows for one in ranges) > sum(one.high in lows for one in ranges):
        written |= {cell: one._replace(high=one.high - one.unit) for cell, one in written.items() if one in ranges}
    ends = {one.high for one in written.values()}
    top = max(ends, default=0)
    is_open = top >= 12 * (_OLD if are_bare else _CENTENARIAN)
    return {
        cell: Band(
            one.low - one.unit if one.form == "above" and one.low not in ends else one.low,
            math.inf if is_open and one.high == top and one.low else one.high,
        )
        for cell, one in written.items()
    }


def overlap(bands: dict[str, Band]) -> tuple[str, str] | None:
    """Two that share an age, and are not the same band in two spellings."""
    ordered = sorted(bands, key=bands.__getitem__)
    return next(((a, b) for a, b in pairwise(ordered) if bands[a] != bands[b] and bands[a].meets(bands[b])), None)


def first_gap(whole: Band, parts: Sequence[Band]) -> float | None:
    """The first age of `whole`, in years, that none of its parts has."""
    reached = whole.low
    for part in sorted(set(parts)):
        if part.low > reached:
            break
        reached = part.high
    return None if reached >= whole.high else reached / 12


def are_out_of_order(cells: Sequence[str]) -> bool:
    """Whether they are all bands, and neither rise nor fall, as when they were sorted as text."""
    bands = bands_of(cells) if len(cells) < 200 and any(map(is_band, cells)) else {}
    ordered = list(bands.values())
    return len(bands) == len(cells) and ordered not in (sorted(ordered), sorted(ordered, reverse=True))


@lru_cache(maxsize=4096)
def _parse(cell: str) -> _Written | None:
    if not any(map(str.isdigit, cell)):
        return None
    text = _PREFIX.sub("", unaccented(cell).replace("_", " "))
    units = [1 if match[1] else 12 for match in _UNIT.finditer(text)]
    text = " ".join(_UNIT.sub(" ", text).split())
    if re.fullmatch(r"X\d+\.\d*", cell):  # R's name for 0-4 or 75+
        text = f"{text[:-1]}+" if text.endswith(".") else text.replace(".", "-")
    if re.fullmatch(r"\d+ \d{3}", text):  # a space may mark thousands
        return None
    if any(letter.isdigit() and not letter.isascii() for letter in text):
        return None
    first, last = (units[0], units[-1]) if units else (12, 12)
    if re.fullmatch(r"(0|[1-9]\d{0,2}|0\d)(\.\d+)?", text):
        written = _Written(int(float(text)), int(float(text)) + 1, "exact" if units else "age")
    elif not (bounds := _bounds(text)):
        return None
    else:
        written = bounds
    low, high = written.low * first, written.high * last
    is_age = 0 <= low < high and low <= 12 * _OLDEST and (high == math.inf or high <= 12 * 2 * _OLDEST)
    return _Written(low, high, written.form, last) if is_age else None


def _bounds(text: str) -> _Written | None:
    if match := _RANGE.fullmatch(text):
        return _Written(int(match[1]), int(match[2]) + 1, "range")
    if match := _INTERVAL.fullmatch(text):  # of whole years of age, as R's cut writes them
        return _Written(max(float(match[2]) + (match[1] == "("), 0), float(match[3]) + (match[4] == "]"), "exact")
    if match := _BELOW.fullmatch(text):
        return _Written(int(match[1] or 0), int(match[2]), "exact")
    if match := _UP_TO.fullmatch(text):
        return _Written(0, int(match[1] or match[2]) + 1, "exact")
    if match := _FROM.fullmatch(text):
        return _Written(int(match[1] or match[2]), math.inf, "exact")
    if match := _ABOVE.fullmatch(text):
        return _Written(int(match[1]) + 1, math.inf, "above")
    return None
