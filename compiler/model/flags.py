"""The expression of a flag that takes a time, as in `--until "20 years"`."""

from __future__ import annotations

import math
from collections.abc import Iterator
from datetime import date

from ...errors import Diagnostics, refuse
from ...runtime.timeline import After, Calendar, Unit
from ..limits import deep_recursion
from ..syntax.document import Text, loose_text
from ..syntax.parser import Phrase, parse
from .expressions import read_number
from .scope import Scope
from .times import read_date, refuse_doubtful_date, unit_named


@deep_recursion()
def read_time_flag(value: str, flag: str, unit: Unit) -> float | After:
    """A scenario may have a `start` of its own, so a time that has a date stays counted from that date."""
    text = loose_text(value, flag)
    phrases = list(_phrases(parse(text)))
    refuse_doubtful_date(phrases[0], Calendar(date.min), is_time=True)
    for phrase in phrases:
        if phrase.kind == "reference" and phrase.text != "pi" and not unit_named(phrase.text):
            hint = 'write a number, a date like 2020-03-24, or arithmetic such as 1/4 or "20 years"'
            raise refuse("E501", f"{flag} cannot use '{phrase.text}'", phrase.place, hint)
    first = next((read_date(phrase.text, phrase.place) for phrase in phrases if phrase.kind == "date"), None)
    time = _value(text, Calendar(first, unit), flag)
    if first is None:
        return time
    calendar = Calendar(date.min, unit)
    moved = _value(text, calendar, flag) - time
    if math.isclose(moved, calendar.time(first, flag)):
        return After(first, time)
    if abs(moved) > 1e-6:
        raise refuse("E501", f"{flag} is neither a time nor a duration", text.place, "add a duration to one date")
    return time


def _phrases(phrase: Phrase) -> Iterator[Phrase]:
    yield phrase
    for part in phrase.parts:
        yield from _phrases(part)


def _value(text: Text, calendar: Calendar, flag: str) -> float:
    faults = Diagnostics()
    value = read_number(text, Scope({}, {}, calendar, faults), flag)
    faults.settle()
    return value
