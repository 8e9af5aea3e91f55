"""Which columns of a table have its times."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

from ...errors import InputError, listing, refuse
from ..sources import TableSource
from ..timeline import Calendar
from .cells import clipped, header_key, header_words, is_missing, is_total, is_year, quoted
from .dates import month_named, parse_date
from .labels import YEAR_WORDS
from .numbers import is_number
from .periods import WEEKS, WHICH_WEEKS, is_period, month_number, parse_period, week_number
from .table import DataTable

_DATE_WORDS = ("date", "data", "fecha", "datum", "datahora", "day", "dia")
_PARTS = {
    "week": re.compile(r"(?!bi).*(week|woche)s?|semana.*|semaine|se|sem|kw|wk|ww?|週"),
    "month": re.compile(r".*(months?|monat)|mese?|mois|mon|mm?|月"),
    "quarter": re.compile(r"quarters?|quartal|qtr|trimestre"),
    "day": re.compile(r"days?|dia|tag|jour|doy"),
    "year": re.compile(rf".*(years?|jahr)|年|{'|'.join(YEAR_WORDS)}"),
}
_WHOLES = ({"year", "week"}, {"year", "month"}, {"year", "quarter"}, {"year", "month", "day"})
_SAMPLE = 20

Parts = dict[str, int]  # the column of each of year, month, week and day; or of the whole "time"


def find_time_columns(table: DataTable, source: TableSource, values: str, calendar: Calendar) -> Parts:
    """Nothing, if the times run along the header."""
    if len(source.time) > 1:
        return _parts_named(table, source)
    if source.time:
        return _with_year(table, table.column(source.time[0]), source)
    headers = [header for header in table.header if is_time(header, source) or month_named(header)]
    if len(headers) > 1 and not table.matches(values):
        return {}
    if (column := _column_of_times(table, source, values, calendar)) is not None:
        return _with_year(table, column, source)
    if headers and (source.dates or not any(map(is_number, table.header))):
        return {}
    if sum(bool(is_year(header) or parse_period(header)) for header in table.header) > 1 and not table.matches(values):
        message = f"the header of {table.name} has numbers such as {quoted(table.header[-2])}, which may be times"
        raise refuse("E416", message, table.place(), f"say which: `dates: years`, `dates: months`, {WHICH_WEEKS}")
    if source.combine != "count" and not any(map(part_named, table.header)):
        table.column(values)
    raise _no_times(table)


def is_time(cell: str, source: TableSource) -> bool:
    """Whether a cell can be nothing else, given the key `dates`."""
    if source.dates in ("years", "serial", "none"):
        return is_number(cell)
    is_keyed = source.dates in (*WEEKS, "months") and parse_period(cell) is not None
    is_week = source.dates in WEEKS and not is_number(cell) and week_number(cell) is not None
    return is_keyed or is_week or is_period(cell) or parse_date(cell) is not None or _is_short_month(cell)


def part_named(header: str) -> str | None:
    """The part of a date that a header names, as `MMWR week` does."""
    words = header_words(header)
    found = [part for part, form in _PARTS.items() if any(map(form.fullmatch, words))]
    return found[0] if len(found) == 1 else None


def year_column(table: DataTable) -> int | None:
    """The one column that is called a year and has years."""
    named = [at for at, header in enumerate(table.header) if part_named(header) == "year" or not at]
    columns = [
        at for at in named if (cells := _sample(table, at)) and all(is_year(c.removesuffix(".0")) for c in cells)
    ]
    columns = [at for at in columns if part_named(table.header[at]) == "year"] or columns
    return columns[0] if len(columns) == 1 else None


def joined(parts: dict[str, str]) -> str:
    """One time as ISO writes it. Where a part is faulty, they stay side by side, so that the refusal shows them."""
    if "time" in parts:
        return parts["time"]
    if totals := list(filter(is_total, parts.values())):
        return totals[0]
    if any(map(is_missing, parts.values())):
        return ""
    year, day = parts["year"].removesuffix(".0"), parts.get("day", "").removesuffix(".0")
    if "week" in parts and (week := week_number(parts["week"])) is not None:
        return f"{year}-W{week:02}"
    if "month" in parts and (month := month_number(parts["month"])) is not None:
        return f"{year}-{month:02}-{day:0>2}" if day else f"{year}M{month:02}"
    if quarter := re.fullmatch(r"[QqTt]?([1-4])", parts.get("quarter", "")):
        return f"{year}-Q{quarter[1]}"
    return " | ".join(parts.values())


def _sample(table: DataTable, column: int) -> list[str]:
    return [cell for row in table.rows[:_SAMPLE] if not (is_missing(cell := row[column].strip()) or is_total(cell))]


def _is_short_month(cell: str) -> bool:
    """`Nov-98`, which is no day."""
    return bool(re.fullmatch(r"[^\W\d]{3,10}\W{1,2}\d\d", cell) and month_named(cell[:-3]))


def _parts_named(table: DataTable, source: TableSource) -> Parts:
    """By their headers, or else in the order year, month or week, day."""
    columns = [table.column(name) for name in source.time]
    names = [part_named(table.header[at]) for at in columns]
    usual = ["year", "week" if source.dates in WEEKS else "month", "day"][: len(columns)]
    rest = iter(part for part in usual if part not in names)
    parts = {name or next(rest, ""): at for name, at in zip(names, columns, strict=True)}
    place = source.place or table.place()
    if len(parts) < len(columns) or set(parts) not in _WHOLES:
        message = f"`time` names {listing(source.time)}, which do not make up a date"
        raise refuse("E416", message, place, "write [YEAR, WEEK], [YEAR, MONTH] or [YEAR, MONTH, DAY]")
    is_assumed = len(parts) == 2 and "month" in parts and "month" not in names and source.dates != "months"
    if is_assumed and not all(map(month_named, _sample(table, parts["month"]))):
        message = f"nothing says what the numbers in {quoted(table.header[parts['month']])} of {table.name} are"
        raise refuse("E410", message, place, f"add `dates: months`, {WHICH_WEEKS}; or call the column quarter")
    if "week" in parts and source.dates not in WEEKS:
        raise refuse("E410", f"the weeks of {table.name} can be counted in two ways", place, f"add {WHICH_WEEKS}")
    return parts


def _with_year(table: DataTable, column: int, source: TableSource) -> Parts:
    """Week numbers and the names of months take their years from a column of those, if there is one."""
    cells, year = _sample(table, column), year_column(table)
    if cells and year is not None and year != column:
        if source.dates in WEEKS and all(week_number(cell) is not None for cell in cells):
            return {"year": year, "week": column}
        if all(map(month_number if source.dates == "months" else month_named, cells)):
            return {"year": year, "month": column}
    return {"time": column}


def _column_of_times(table: DataTable, source: TableSource, values: str, calendar: Calendar) -> int | None:
    others = [at for at in range(len(table.header)) if source.combine == "count" or at not in table.matches(values)]

    def holding(test: Callable[[str, int], object]) -> list[int]:
        samples = {at: _sample(table, at) for at in others}
        return [
            at for at, cells in samples.items() if cells and 2 * sum(bool(test(c, at)) for c in cells) >= len(cells)
        ]

    def called(*names: str) -> list[int]:
        return [at for name in names for at in table.matches(name) if at in others]

    numeric = holding(lambda cell, _: is_number(cell))
    if source.dates in ("years", "serial", "none"):
        hinted = [at for at in others if is_called_date(table.header[at]) or part_named(table.header[at]) == "year"]
        return next((at for at in (*called("t", "time"), *hinted) if at in numeric), None)
    if source.dates in (*WEEKS, "months"):
        part = "month" if source.dates == "months" else "week"
        spelt = holding(
            lambda cell, _: parse_period(cell) or _is_short_month(cell) or re.fullmatch(r"\d\d?/\d\d", cell)
        )
        named = [at for at in others if part_named(table.header[at]) == part]
        if spelt:
            return _only(table, [at for at in spelt if at in named] or spelt)
        return _only(table, [at for at in holding(_is_part) if at in named])
    # 20200314 is a date only in a column that is named as one; elsewhere it is a count or a code.
    dated = holding(lambda cell, at: parse_date(cell) and (is_called_date(table.header[at]) or not cell.isdigit()))
    # A capital T may as well be a temperature or a compartment.
    if (own := called("t")) and (not dated or (calendar.start is None and table.header[own[0]] == "t")):
        return table.column(table.header[own[0]])
    if dated:
        return _only(table, dated)
    periods = holding(lambda cell, _: is_period(cell) or _is_short_month(cell))
    plain = [at for at in called("time", "times") if at in numeric]
    if calendar.start is None and plain:
        return plain[0]
    return _only(table, periods or plain or holding(lambda cell, _: month_named(cell)))


def _is_part(cell: str, column: int) -> bool:
    return bool(week_number(cell) or month_number(cell))


def _only(table: DataTable, columns: Sequence[int]) -> int | None:
    if any(table.cells(at) != table.cells(columns[0]) for at in columns[1:]):
        plain = [at for at in columns if header_key(table.header[at]) in _DATE_WORDS]
        if len(plain) != 1:
            message = f"{table.name} has dates in several columns: {listing(table.header[at] for at in columns)}"
            raise refuse("E416", message, table.place(), "choose one with `time`")
        return plain[0]
    return columns[0] if columns else None


def is_called_date(header: str) -> bool:
    return any(word.startswith(_DATE_WORDS) or word.endswith("date") for word in header_words(header))


def parts_in(table: DataTable) -> dict[str, str]:
    """The header of each part of a date that the table has."""
    named = {part: header for header in reversed(table.header) if (part := part_named(header))}
    order = (
        ("year", "month", "day") if "month" in named and ("day" in named or "week" not in named) else ("year", "week")
    )
    return {part: named[part] for part in order if part in named}


def parts_hint(parts: dict[str, str]) -> str:
    hint = f"write `time: [{', '.join(map(clipped, parts.values()))}]`"
    return f"{hint}, and {WHICH_WEEKS}" if "week" in parts else hint


def _no_times(table: DataTable) -> InputError:
    parts = parts_in(table)
    if "year" in parts and len(parts) > 1:
        return refuse("E416", f"{table.name} has its times in several columns", table.place(), parts_hint(parts))
    for at, header in enumerate(table.header):
        cell, name = next(iter(_sample(table, at)), ""), clipped(header)
        if not cell or not (header_key(header) in _DATE_WORDS or part_named(header)):
            continue
        hint = f"write dates like 2020-03-14; if these are times since the start, add `time: {name}`"
        if re.fullmatch(r"[2-7][0-9]{4}([.,][0-9]*)?", cell):
            hint = "if these are a spreadsheet's serial numbers, add `dates: serial`"
        elif is_year(re.split("[.,]", cell)[0]):
            hint = "if these are years, add `dates: years`"
        elif part_named(header) in ("week", "month"):
            kinds = WHICH_WEEKS if part_named(header) == "week" else "`dates: months`"
            hint = f"add {kinds}; or name the column with `time`, if these are times since the start"
        return refuse(
            "E409", f"{quoted(cell)} in the column {quoted(header)} of {table.name} is not a date", table.place(0), hint
        )
    message = f"{table.name} has no column of dates and none called t, only {listing(map(clipped, table.header))}"
    return refuse("E416", message, table.place(), "name the column of times with `time`")
