"""Days and dates, and the grid of output times."""

from __future__ import annotations

import math
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..errors import refuse
from .limits import LARGEST_ARRAY

Time = float | str | date
_MOST_KEPT = 100_000  # times
_NUMBERS = (int, float)
ASK_FOR_LESS = "ask for less: a larger --every, fewer strata in --by, or chosen columns with --only"


def day(time: Time, start: date | None, what: str) -> float:
    """A number of days or a date, as a value of t."""
    try:
        moment: Any = time if isinstance(time, date) else float(time)
    except (TypeError, ValueError):
        try:
            moment = date.fromisoformat(str(time).strip())
        except ValueError:
            raise refuse("E501", f"{what} is '{time}', which is neither a number nor a date like 2020-03-24") from None
    if not isinstance(moment, date):
        return float(moment)
    if start is None:
        raise refuse("E210", f"{what} is a date, and the spec has no 'start'")
    return float(moment.toordinal() - start.toordinal())


def output_times(until: Time, every: float, start: date | None) -> NDArray[Any]:
    """0, every, 2 × every and so on, and `until` itself."""
    is_short = isinstance(until, _NUMBERS) and isinstance(every, _NUMBERS) and until < _MOST_KEPT * every
    return _kept_times(until, every, start).copy() if is_short else _times(until, every, start)


def _times(until: Time, every: float, start: date | None) -> NDArray[Any]:
    end = day(until, start, "until")
    if not 0 <= end < math.inf:
        raise refuse("E501", f"until is {until}, and must not be before the start")
    if not 0 < every < math.inf:
        raise refuse("E501", f"every is {every:g}, and must be above 0")
    if 16 * end / every > LARGEST_ARRAY:
        raise refuse(
            "E504", f"{end / every:.3g} output times are more than the limit of 2 GB allows", hint=ASK_FOR_LESS
        )
    if start and end > (date.max - start).days:
        raise refuse("E501", f"until is {end:g} days from the start, which is past the year 9999")
    every = float(every)
    times = np.arange(math.ceil(end / every - 1e-9) + 1) * every
    if not every.is_integer():
        times = np.round(times, min(13 - math.floor(math.log10(max(end, every))), 300))  # 0.3, not 0.30000000000000004
    times[-1] = end
    return times if times[0] == 0 else np.array([0.0, end])


_kept_times = lru_cache(maxsize=16)(_times)


def dates_of(times: NDArray[Any], start: date) -> NDArray[Any]:
    """As numpy's datetimes: whole days where all are, else to the second."""
    if (times == np.floor(times)).all():
        return np.asarray(np.datetime64(start, "D") + times.astype("timedelta64[D]"))
    return np.asarray(np.datetime64(start, "s") + np.round(times * 86400).astype("timedelta64[s]"))


def date_text(t: float, start: date | None) -> str | None:
    return None if start is None else (datetime.combine(start, datetime.min.time()) + timedelta(t)).date().isoformat()
