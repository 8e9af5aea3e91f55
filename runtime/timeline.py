"""Calendars and periods: units of time, dates as values of t, weeks and months, and the grid of output times."""

from __future__ import annotations

import math
from collections.abc import Callable
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import Diagnostic, refuse
from .limits import LARGEST_ARRAY

Unit = Literal["day", "week", "year"]
Period = Literal["iso-weeks", "epi-weeks", "months", "quarters", "years"]
DAYS_IN = {"hour": 1 / 24, "day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}
ASK_FOR_LESS = "ask for less: a larger --every, fewer strata in --by, or chosen columns with --only"

_USUAL_END = {"day": 365.0, "week": 52.0, "year": 10.0}
_USUAL_SPACING = {"day": 1.0, "week": 1.0, "year": 1 / 52}  # the last shows a season, and meets each whole year
_MOST_KEPT = 100_000  # times
_NUMBERS = (int, float)
_SECONDS = 86400
_SHORTEST_MONTH = 28
_NO_MORE_DATES = date.max.toordinal() + 1
_NEAR_YEARS = 300  # a time within this many of the year of `start` is more likely a year than a number of them


class After(NamedTuple):
    """A time that counts from a date, as `2020-03-01 + 2 weeks` does."""

    date: date
    later: float


class UsualSpacing(int):
    """The default of `every`. It is the 1 that it looks like, unless the model is in years."""


USUAL_SPACING = UsualSpacing(1)
Duration = float | str | timedelta
Time = Duration | date | After
TimeReader = Callable[[Any, str], Any]  # works out an argument that is text, given what to call it


def as_given(time: Any, what: str) -> Any:
    """The reader for times that are no text."""
    return time


class Calendar(NamedTuple):
    """What `t` means: its unit, and the date at whose beginning it is 0."""

    start: date | None = None
    unit: Unit = "day"

    @property
    def usual_end(self) -> float:
        return _USUAL_END[self.unit]

    @property
    def usual_spacing(self) -> float:
        return _USUAL_SPACING[self.unit]

    def duration(self, count: Any, unit: str = "day") -> Any:
        """So many hours, days, weeks, months or years, as a value of t."""
        return count * DAYS_IN[unit] / DAYS_IN[self.unit] if unit != self.unit else count

    def days(self, t: Any) -> Any:
        """To the millisecond, so that a whole day stays whole in any unit."""
        return t if self.unit == "day" else np.round(t * DAYS_IN[self.unit], 8)

    def counted(self, t: float, digits: int = 6) -> str:
        """As in `14 days`."""
        number = f"{t:.{digits}g}"
        return f"{number} {self.unit}{'' if number == '1' else 's'}"

    def span(self, length: Duration, what: str) -> float:
        if isinstance(length, np.timedelta64 | timedelta):
            return float(self.duration(np.timedelta64(length) / np.timedelta64(1, "D")))
        try:
            return float(length)
        except (TypeError, ValueError):
            raise refuse("E501", f"{what} is '{length}', which is neither a number nor a duration") from None

    def time(self, time: Time, what: str) -> float:
        """A number, a duration or a date, as a value of t."""
        if isinstance(time, After):
            return self.time(time.date, what) + time.later
        if isinstance(time, np.datetime64):
            time = time.astype("M8[D]").item()
        if not isinstance(time, date):
            return self.span(time, what)
        if self.start is None:
            raise refuse("E210", f"{what} is a date, and the spec has no 'start'")
        return float(self.duration(time.toordinal() - self.start.toordinal()))

    def doubts(self, time: object, what: str) -> list[Diagnostic]:
        """A warning, if a number of years looks like a year of the calendar."""
        if self.unit != "year" or self.start is None or not isinstance(time, _NUMBERS):
            return []
        if time < 1000 or not abs(time - self.start.year) < _NEAR_YEARS:
            return []
        message = f"{what} is {time:g} years after the start"
        return [Diagnostic("W204", message, hint=f"for that year of the calendar, write {int(time)}-01-01")]

    def instants(self, times: NDArray[Any]) -> NDArray[Any]:
        """As numpy's datetimes: whole days where all are, else to the second."""
        days = self.days(times)
        if (days == np.floor(days)).all():
            return np.asarray(np.datetime64(self.start, "D") + days.astype("timedelta64[D]"))
        return np.asarray(np.datetime64(self.start, "s") + np.round(days * _SECONDS).astype("timedelta64[s]"))

    def times_of(self, days: NDArray[Any]) -> NDArray[np.float64]:
        """Of numpy's whole days."""
        return np.asarray(self.duration((days - np.datetime64(self.start, "D")).astype(float)))

    def dates(self, times: NDArray[Any]) -> NDArray[Any]:
        """The same for a table. In weeks or years, the time of day is left out if the days tell the rows apart."""
        instants = self.instants(times)
        days = instants.astype("M8[D]")
        return days if self.unit != "day" and len(np.unique(days)) == len(np.unique(times)) else instants

    def date_text(self, t: float) -> str | None:
        if self.start is None or not date.min.toordinal() <= self.start.toordinal() + self.days(t) < _NO_MORE_DATES:
            return None
        return (datetime.combine(self.start, datetime.min.time()) + timedelta(float(self.days(t)))).date().isoformat()

    def time_of_years(self, years: Any) -> Any:
        """Of decimal years, such as 1950.5."""
        return self.duration(years - self._start_as_year, "year")

    @property
    def _start_as_year(self) -> float:
        assert self.start is not None
        return self.start.year + (self.start.timetuple().tm_yday - 1) / DAYS_IN["year"]

    def period_name(self, t: float, period: Period) -> str:
        """Of the one that begins at `t`, as in 2020-W10."""
        if period == "years":
            return f"{self._start_as_year + self.days(t) / DAYS_IN['year']:.0f}"
        first: date = self.instants(np.array([t]))[0].astype("M8[D]").item()
        if period in ("months", "quarters"):
            return f"{first.year}-{first.month:02}" if period == "months" else f"{first.year}-Q{(first.month + 2) // 3}"
        middle = first + timedelta(3)  # a week belongs to the year that has most of it
        return f"{middle.year}-W{(middle.timetuple().tm_yday + 6) // 7:02}"

    def last_days(self, times: NDArray[Any], period: Period) -> NDArray[np.float64]:
        """The time of the last day of each period that begins at one of these."""
        if period != "years":
            return Cadence.of(self, period).shifted(times, 1, days=-1)
        years = np.round(self._start_as_year + self.days(times) / DAYS_IN["year"]).astype(int)
        return self.times_of((years + 1 - 1970).astype("M8[Y]").astype("M8[D]") - 1)

    def whole_months(self, times: NDArray[Any]) -> NDArray[Any] | None:
        """The month of each time as a number, if all are one day of their months, or all are the last."""
        days = self.instants(times)
        if days.dtype != np.dtype("M8[D]"):
            return None
        months = days.astype("M8[M]")
        offsets = (days - months).astype(int)
        is_one_day = (offsets == offsets[0]).all() and offsets[0] < _SHORTEST_MONTH
        return months.astype(float) if is_one_day or self.are_month_starts(times + self.duration(1.0)) else None

    def month_starts(self, times: NDArray[Any]) -> NDArray[np.float64]:
        return self.times_of(self.instants(times).astype("M8[M]").astype("M8[D]"))

    def are_month_starts(self, times: NDArray[Any]) -> bool:
        days = self.instants(times)
        return bool((days == days.astype("M8[M]")).all())

    def rows(self, until: Time, every: Duration) -> NDArray[Any]:
        """0, every, 2 × every and so on, and `until` itself."""
        if isinstance(every, UsualSpacing):
            every = _USUAL_SPACING[self.unit]
        is_short = isinstance(until, _NUMBERS) and isinstance(every, _NUMBERS) and until < _MOST_KEPT * every
        return _kept_rows(self, until, every).copy() if is_short else _rows(self, until, every)


class Cadence(NamedTuple):
    """The step from one period to the next: a fixed length, or so many months of the calendar."""

    calendar: Calendar
    length: float  # for months, their mean
    months: int = 0
    at_ends: bool = False  # its times are the last days of months

    @staticmethod
    def of(calendar: Calendar, period: Period) -> Cadence:
        if period in ("months", "quarters"):
            months = 1 if period == "months" else 3
            return Cadence(calendar, calendar.duration(months, "month"), months)
        return Cadence(calendar, calendar.duration(1.0, "year" if period == "years" else "week"))

    @staticmethod
    def of_months(calendar: Calendar, months: int, times: NDArray[Any]) -> Cadence:
        at_ends = calendar.are_month_starts(times + calendar.duration(1.0))
        return Cadence(calendar, calendar.duration(months, "month"), months, at_ends)

    @property
    def text(self) -> str:
        """As a spec could write it."""
        if self.months:
            return f"{self.months} month{'s' if self.months > 1 else ''}"
        days = float(self.calendar.days(self.length))
        return Calendar().counted(days) if days.is_integer() and days < 365 else self.calendar.counted(self.length)

    def shifted(self, times: NDArray[Any], count: Any, days: int = 0) -> NDArray[np.float64]:
        """Each time, `count` periods and so many `days` later."""
        calendar = self.calendar
        if self.months:
            dates = calendar.instants(np.asarray(times)).astype("M8[D]") + int(self.at_ends)
            months = dates.astype("M8[M]")
            later = (months + count * self.months).astype("M8[D]") + (dates - months) - int(self.at_ends)
            return calendar.times_of(later + days)
        if calendar.unit != "day" and not (calendar.days(self.length) % 1 or np.any(calendar.days(times) % 1)):
            # In whole days, so that it meets a date exactly.
            return np.asarray(calendar.duration(calendar.days(times) + count * calendar.days(self.length) + days))
        return np.asarray(times + count * self.length + calendar.duration(days))


def first_day(year: int, number: int, period: Period) -> date | None:
    """Of a year's week, month or quarter, if it has one of that number.

    Week 1 is the one with 4 January. It begins on a Monday for ISO 8601, and on a Sunday for the CDC and Brazil.
    """
    if period in ("months", "quarters"):
        month = number if period == "months" else 3 * number - 2
        return date(year, month, 1) if 1 <= month <= 12 else None
    fourth = date(year, 1, 4)
    first = fourth + timedelta(7 * (number - 1) - (fourth.weekday() + (period == "epi-weeks")) % 7)
    return first if (first + timedelta(3)).year == year else None


def _rows(calendar: Calendar, until: Time, spacing: Duration) -> NDArray[Any]:
    end, every = calendar.time(until, "until"), calendar.span(spacing, "every")
    if not 0 <= end < math.inf:
        raise refuse("E501", f"until is {calendar.date_text(end) or f'{end:g}'}, and must not be before the start")
    if not 0 < every < math.inf:
        raise refuse("E501", f"every is {every:g}, and must be above 0")
    if 16 * end / every > LARGEST_ARRAY:
        raise refuse(
            "E504", f"{end / every:.3g} output times are more than the limit of 2 GB allows", hint=ASK_FOR_LESS
        )
    if calendar.start and not calendar.date_text(end):
        raise refuse("E501", f"until is {calendar.counted(end)} from the start, which is past the year 9999")
    counts, days = np.arange(math.ceil(end / every - 1e-9) + 1), float(calendar.days(every))
    times = counts * every
    if days.is_integer() and days:
        times = calendar.duration(counts * days)  # so that a row meets a date exactly
    elif not every.is_integer():
        times = np.round(times, min(13 - math.floor(math.log10(max(end, every))), 300))  # 0.3, not 0.30000000000000004
    times[-1] = end
    return times if times[0] == 0 else np.array([0.0, end])


_kept_rows = lru_cache(maxsize=16)(_rows)
