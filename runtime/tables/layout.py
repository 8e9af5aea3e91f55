"""Where in a file its table is: titles above it, a header of one row or several, and notes below."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass

from .cells import NOTE, CellGrid, header_key, is_missing, is_year, label_key, trimmed
from .dates import month_named, parse_date
from .numbers import is_number

_TITLE_ROWS, _NOTE_ROWS, _HEADER_ROWS = 50, 500, 6
_UNIT = re.compile(r"\([^\d()]+\)|\[[^\d\[\]]+\]")
_HEADING = re.compile(r"notas?|notes?|legenda?", re.IGNORECASE)

Row = Sequence[str]


@dataclass(frozen=True, slots=True)
class Layout:
    """Positions among the rows of a grid."""

    top: int  # the header's first row
    body: int  # the first row of data
    end: int  # the first of the notes
    header: tuple[str, ...]
    aliases: tuple[tuple[str, ...], ...]  # each row of a header that has several


def find_layout(grid: CellGrid, names: Sequence[str], labels: Sequence[str]) -> Layout:
    """The `names` of columns that are expected help to find the header, and so do `labels` that run along it."""
    rows = grid.rows
    top = _header_row(grid, names, labels)
    body = top + 1
    if top and grid.lines[top - 1] + 1 == grid.lines[top] and _spans_over(rows[top - 1], rows[top]):
        top -= 1
    while body + 1 < len(rows) and body - top < _HEADER_ROWS and _continues(rows[top:body], rows[body], rows[body + 1]):
        body += 1
    levels = [tuple(map(trimmed, row)) for row in rows[top:body]]
    header = _joined(levels)
    if len(header) > 1 and body < len(rows) and _are_units(rows[body]):
        body += 1
    return Layout(top, body, _end_of_rows(grid, top, body), header, tuple(levels[::-1]) if len(levels) > 1 else ())


def filled(row: Row) -> list[str]:
    return [cell for cell in map(str.strip, row) if cell]


def _are_units(row: Row) -> bool:
    """A dash stands for no unit, unless the row is full, and so may be one of zeros."""
    cells = filled(row)
    return all(_UNIT.fullmatch(cell) or (cell == "-" and len(cells) < len(row)) for cell in cells)


def _header_row(grid: CellGrid, names: Sequence[str], labels: Sequence[str]) -> int:
    rows = [filled(row) for row in grid.rows[:_TITLE_ROWS]]
    # A lone cell is a title if the table has several columns, unless it stands beside an empty corner.
    several = sum(len(row) > 1 for row in rows) >= min(2, len(rows))
    margin = min(_indent(row) for row in grid.rows[:_TITLE_ROWS])
    breadths = [len(row) + (_indent(cells) == margin + 1) for row, cells in zip(rows, grid.rows, strict=False)]
    candidates = [at for at, breadth in enumerate(breadths) if breadth > 1 or not several]

    if keys := set(map(header_key, names)):
        for at in candidates:
            # A row of values may begin with the name of its series.
            is_data = at > candidates[0] and all(is_number(cell) and not is_year(cell) for cell in rows[at][-2:][1:])
            if keys <= set(map(header_key, rows[at])) and not (is_data and len(rows[at]) > 1 and _is_dated(rows[:at])):
                return at
    known = set(map(label_key, labels))
    for at in candidates:
        if at + 1 == len(rows) or (len(known) > 1 and known <= set(map(label_key, rows[at]))):
            return at
        below = rows[at + 1]
        wordy = not any(is_number(cell) or is_missing(cell) for cell in below)
        apart = grid.lines[at + 1] > grid.lines[at] + 1
        spaced_out = at + 2 < len(rows) and grid.lines[at + 2] > grid.lines[at + 1] + 1
        if several:
            numbers_follow = any(is_number(cell) for row in rows[at + 2 : at + 4] for cell in row)
            above_header = wordy and numbers_follow and (breadths[at + 1] > breadths[at] or (apart and not spaced_out))
            is_title = above_header or (breadths[at + 1] > 2 * breadths[at] and apart)
        else:
            is_title = apart and not spaced_out and wordy and len(rows[at][0].split()) > 2 and at + 2 < len(rows)
        if not is_title and not NOTE.match(rows[at][0]):
            return at
    return 0


def _is_dated(rows: Sequence[Row]) -> bool:
    """Whether one of these rows could be a header of times."""
    return any(sum(any(map(str.isdigit, cell)) or bool(month_named(cell)) for cell in row[1:]) > 1 for row in rows)


def _indent(row: Row) -> int:
    return next(at for at, cell in enumerate(row) if cell.strip())


def _continues(header: Sequence[Row], row: Row, following: Row) -> bool:
    """Whether `row` is one more row of the header. A cell that spans rows is repeated, or is blank below."""
    upper = [cell.strip() for cell in header[-1]]
    cells, corner = [cell.strip() for cell in row], _indent(following)
    first = cells[corner] if corner < len(cells) else ""
    if len(cells) < 2 or cells == upper or parse_date(first) or is_number(first) or _are_units(row):
        return False
    if first and first in upper[corner : corner + 1] and (first != following[corner].strip() or len(header) > 1):
        return not any(is_number(cell) and not is_year(cell) for cell in (*upper, *cells))
    if len(header) > 1 and filled(cells) == [first]:
        return True  # pandas gives the name of the index a row of its own
    over_numbers = [cell for cell, below in zip(cells, following, strict=False) if is_number(below.strip())]
    names = [cell for cell in over_numbers if not is_missing(cell)]
    if not names or any(is_number(cell) and not is_year(cell) for cell in cells):
        return False
    spanning = [above for above, cell in list(zip(upper, cells, strict=False))[corner + 1 :] if cell]
    has_spans = "" in spanning or len(set(spanning)) < len(spanning)
    return not first or (has_spans and len(set(names)) > 1)


def _spans_over(upper: Row, header: Row) -> bool:
    """Whether what was taken for a title is needed to tell the columns apart, as years are above months."""
    names = filled(header)
    if (
        not filled(upper[1:])
        or NOTE.match(filled(upper)[0])
        or any(is_number(cell) and not is_year(cell) for cell in filled(upper))
    ):
        return False
    share_corner = not (upper[0].strip() or header[0].strip()) and _indent(upper) == _indent(header) == 1
    return share_corner or len(set(names)) < len(names) or _are_years_over_months(upper, header)


def _are_years_over_months(upper: Row, lower: Row) -> bool:
    return any(map(is_year, filled(upper))) and sum(bool(month_named(cell)) for cell in filled(lower)) > 1


def _joined(levels: Sequence[tuple[str, ...]]) -> tuple[str, ...]:
    """A column is called by its lowest cell, and by those above too if that would not tell it from the others."""
    names = list(levels[-1])
    for upper in reversed(levels[:-1]):
        upper = (*upper, *[""] * (len(names) - len(upper)))
        names += [""] * (len(upper) - len(names))
        is_needed = len(set(filled(names))) < len(filled(names)) or _are_years_over_months(upper, names)
        span = ""
        for at, above in enumerate(upper):
            span = above or span
            if not names[at]:
                names[at] = above
            elif is_needed and span and span != names[at]:
                names[at] = f"{span} {names[at]}"
    return tuple(names)


def _end_of_rows(grid: CellGrid, top: int, body: int) -> int:
    """Where the notes begin: at a row that says it is one, or at a sentence that stands apart."""
    end, is_wide, are_lone = len(grid.rows), len(filled(grid.rows[body - 1])) > 1, True
    for at in range(end - 1, max(body, end - _NOTE_ROWS), -1):
        first, *others = filled(grid.rows[at])
        if any(map(is_number, others)) and not NOTE.match(first):
            break
        apart = grid.lines[at] > grid.lines[at - 1] + 1 and grid.lines[top + 1] == grid.lines[top] + 1
        is_sentence = not others and len(first.split()) > 2 and is_wide and apart
        is_heading = not others and is_wide and bool(NOTE.match(first) or _HEADING.fullmatch(first))
        if is_heading or (are_lone and (NOTE.match(first) or is_sentence)):
            end, are_lone = at, True
        elif others:
            are_lone = False  # rows of words are a legend only if a heading stands above them
    return end
