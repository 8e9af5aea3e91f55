"""A file as named columns: its header is found, titles and footnotes are set aside, and `where` is applied."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from ...errors import InputError, Place, listing, nearest, refuse
from ..sources import TableSource
from .cells import CellGrid, Stored, clipped, header_key, is_missing, label_key, quoted
from .datasets import require
from .decoding import read_bytes
from .delimited import read_delimited
from .numbers import is_number
from .workbooks import is_workbook, read_frame, read_workbook

if TYPE_CHECKING:
    import pandas as pd

_LARGEST_REMEMBERED = 20_000_000
_TITLE_ROWS = 50
_UNIT = re.compile(r"\([^\d()]+\)|\[[^\d\[\]]+\]")
_NOTE = re.compile(r"#\s|\*+\s*\w+\s|(sources?|fontes?|notes?|notas?|obs\.?)\s*:", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class DataTable:
    """Rows that are all as wide as the header, each with its line in the file."""

    grid: CellGrid
    header: tuple[str, ...]
    header_line: int
    rows: Sequence[Sequence[str]]
    lines: Sequence[int]
    noun: str = "column"  # what the user calls a column: "row" once the table is turned

    @property
    def name(self) -> str:
        return Path(self.grid.file).name

    def place(self, row: int | None = None) -> Place:
        """Where a row is, or else the header."""
        return Place(self.grid.file, self.header_line if row is None else self.lines[row])

    def cells(self, column: int) -> list[str]:
        return [_trimmed(row[column]) for row in self.rows]

    def matches(self, name: str) -> list[int]:
        """The columns called `name`: exactly, or failing that, but for letter case, accents and spaces."""
        for key in (str, label_key, header_key):
            wanted = key(name)
            if columns := [at for at, header in enumerate(self.header) if key(header) == wanted]:
                return columns
        return []

    def column(self, name: str) -> int:
        columns = self.matches(name)
        if not columns:
            names = [clipped(header) for header in self.header if header]
            message = f"{self.name} has no {self.noun} {quoted(name)}; its {self.noun}s are {listing(names, 30)}"
            raise refuse("E406", message, self.place(), self.hint(name, names))
        if any(self.cells(other) != self.cells(columns[0]) for other in columns[1:]):
            message = f"{self.name} has {len(columns)} {self.noun}s called {quoted(name)}"
            raise refuse("E412", message, self.place(), "rename or delete all but one")
        return columns[0]

    def hint(self, word: str, candidates: Iterable[str], noun: str = "") -> str:
        """The nearest candidate, and a word on the encoding where a wrong guess at it may be the cause."""
        hints = [nearest(word, map(clipped, candidates), noun)]
        if self.grid.guessed_encoding and not word.isascii():
            hints.append("the file is not UTF-8, so it may need the key `encoding`")
        return "; ".join(filter(None, hints))

    def take(self, rows: Sequence[int]) -> DataTable:
        return replace(self, rows=[self.rows[at] for at in rows], lines=[self.lines[at] for at in rows])

    def keep(self, column: int, values: Sequence[str]) -> DataTable:
        """The rows that have one of `values` in `column`."""
        cells = self.cells(column)
        keys = {cell: label_key(cell) for cell in dict.fromkeys(cells)}
        present = set(keys.values())
        for value in values:
            if label_key(value) not in present:
                message = f"no row of {self.name} that is selected has {quoted(value)} in {quoted(self.header[column])}"
                raise refuse("E406", message, self.place(), self.hint(value, filter(None, keys), "values"))
        wanted = set(map(label_key, values))
        return self.take([at for at, cell in enumerate(cells) if keys[cell] in wanted])

    def select(self, source: TableSource) -> DataTable:
        table = self
        for name, values in source.where:
            table = table.keep(table.column(name), values)
        if not table.rows:
            raise refuse("E413", f"{self.name} has no rows below its header", self.place())
        return table

    def without_header(self) -> DataTable:
        """The same table, with what was taken for its header as the first row."""
        rows, lines = [self.header, *self.rows], [self.header_line, *self.lines]
        return replace(self, header=("",) * len(self.header), rows=rows, lines=lines)

    def turned(self, row: str) -> tuple[DataTable, int]:
        """The table with rows for columns, and the column that the row called `row` has become."""
        whole = self.without_header()
        header, *rows = (whole.cells(at) for at in range(len(self.header)))
        rows = [cells for cells in rows if any(cells)]
        table = replace(self, header=tuple(header), rows=rows, noun="row")
        column = table.column(row)
        return replace(table, lines=[whole.lines[column]] * len(rows)), column


def open_table(source: TableSource, expected: Iterable[str | None] = (), *, labels: Sequence[str] = ()) -> DataTable:
    """Read a file. The `expected` column names help to find the header, and so do `labels` that run along it."""
    path = require(source.dataset, source.place) if source.file is None and source.dataset else Path(source.file or "")
    content = read_bytes(path, source.place)
    parse = _parse if len(content) <= _LARGEST_REMEMBERED else _parse.__wrapped__
    grid = parse(content, str(path), source.sheet, source.encoding)
    if not grid.rows:
        raise refuse("E413", f"{path.name} is empty", Place(grid.file))

    names = [*filter(None, expected), *(name for name, _ in source.where)]
    top = _header_row(grid, names, labels)
    end = _end_of_rows(grid, top)
    header = [_trimmed(cell) for cell in grid.rows[top]]
    rows, lines = grid.rows[top + 1 : end], grid.lines[top + 1 : end]
    if len(header) > 1 and rows and all(map(_UNIT.fullmatch, _filled(rows[0]))):
        rows, lines = rows[1:], lines[1:]
    if labels and {len(row) for row in rows} == {len(header) + 1} and set(header) == set(labels):
        header.insert(0, "")  # R writes no header over its row names
    table = DataTable(grid, tuple(header), grid.lines[top], rows, lines)
    return _without_margins(_squared(table))


def frame_table(frame: pd.DataFrame) -> DataTable:
    grid = read_frame(frame)
    if not grid.rows:
        raise refuse("E413", "the DataFrame is empty")
    return DataTable(grid, tuple(map(_trimmed, grid.rows[0])), 0, grid.rows[1:], grid.lines[1:])


@lru_cache(maxsize=2)
def _parse(content: bytes, file: str, sheet: str | None, encoding: str | None) -> CellGrid:
    """Remembered by content, so a file that has changed is always parsed again."""
    return read_workbook(content, file, sheet) if is_workbook(content) else read_delimited(content, file, encoding)


def _trimmed(cell: str) -> str:
    return cell if isinstance(cell, Stored) else cell.strip().replace("\xa0", " ")


def _filled(row: Sequence[str]) -> list[str]:
    return [cell for cell in map(str.strip, row) if cell]


def _header_row(grid: CellGrid, names: Sequence[str], labels: Sequence[str]) -> int:
    rows = [_filled(row) for row in grid.rows[:_TITLE_ROWS]]
    # A lone cell is a title if the table has several columns, unless it stands beside an empty corner.
    several = sum(len(row) > 1 for row in rows) >= min(2, len(rows))
    margin = min(_indent(row) for row in grid.rows[:_TITLE_ROWS])
    breadths = [len(row) + (_indent(cells) == margin + 1) for row, cells in zip(rows, grid.rows, strict=False)]
    candidates = [at for at, breadth in enumerate(breadths) if breadth > 1 or not several]

    if keys := set(map(header_key, names)):
        for at in candidates:
            if keys <= set(map(header_key, rows[at])):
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
        if not is_title and not _NOTE.match(rows[at][0]):
            return at
    return 0


def _indent(row: Sequence[str]) -> int:
    return next(at for at, cell in enumerate(row) if cell.strip())


def _end_of_rows(grid: CellGrid, top: int) -> int:
    """Where the footnotes begin: at a row that says it is one, or at a sentence that stands apart."""
    end = len(grid.rows)
    for at in range(end - 1, max(top + 1, end - _TITLE_ROWS), -1):
        first, *others = _filled(grid.rows[at])
        if any(map(is_number, others)) and not _NOTE.match(first):
            break
        apart = grid.lines[at] > grid.lines[at - 1] + 1 and grid.lines[top + 1] == grid.lines[top] + 1
        sentence = not others and len(first.split()) > 2 and len(_filled(grid.rows[top])) > 1
        if _NOTE.match(first) or (apart and sentence):
            end = at
        elif others:
            break
    return end


def _squared(table: DataTable) -> DataTable:
    """Pad short rows, refuse long ones, and drop the copies of the header that joining files leaves."""
    width = len(table.header)
    first = table.grid.rows[table.grid.lines.index(table.header_line)]
    if len(_filled(first)) > 1 and not any(map(is_number, _filled(first))) and first in table.rows:
        table = table.take([at for at, row in enumerate(table.rows) if row != first])
    commas = table.grid.separator == ","
    named = max(at for at, name in enumerate(table.header) if name) + 1
    if named == width and all(len(row) == width for row in table.rows):
        return table

    # Where the last column is often blank, a split number pushes only that blank over the edge.
    hides_overflow = commas and any(len(row) == width and not row[-1].strip() for row in table.rows)
    for at, row in enumerate(table.rows):
        spilt = commas and any(cell.strip().isdigit() for cell in row[named:])
        if spilt or (len(row) > width and (hides_overflow or _filled(row[width:]))):
            raise _too_long(table, at, named)
    return replace(table, rows=[[*row[:width], *[""] * (width - len(row))] for row in table.rows])


def _too_long(table: DataTable, row: int, named: int) -> InputError:
    message = f"a row of {table.name} has {len(table.rows[row])} cells, but the header has {named}"
    hint = "put quotation marks around a cell that holds the separator, such as a number with a comma"
    return refuse("E405", message, table.place(row), hint)


def _without_margins(table: DataTable) -> DataTable:
    used = [at for at, name in enumerate(table.header) if name or any(row[at].strip() for row in table.rows)]
    if len(used) == len(table.header):
        return table
    rows = [[row[at] for at in used] for row in table.rows]
    return replace(table, header=tuple(table.header[at] for at in used), rows=rows)
