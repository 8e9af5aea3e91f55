"""A file as named columns, with `where` applied."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING

from ...errors import InputError, Place, listing, nearest, refuse
from ..sources import TableSource
from .account import Account
from .cells import CellGrid, clipped, header_key, label_key, quoted, trimmed, unaccented
from .datasets import require
from .decoding import read_bytes
from .delimited import read_delimited
from .layout import Layout, filled, find_layout
from .numbers import is_number
from .workbooks import is_workbook, read_frame, read_workbook

if TYPE_CHECKING:
    import pandas as pd

_LARGEST_REMEMBERED = 20_000_000
_KEYS = (str, label_key, header_key)  # ways to compare names, each looser than the last


@dataclass(frozen=True, slots=True)
class DataTable:
    """Rows that are all as wide as the header, each with its line in the file."""

    grid: CellGrid
    header: tuple[str, ...]
    header_line: int
    rows: Sequence[Sequence[str]]
    lines: Sequence[int]
    account: Account
    aliases: tuple[tuple[str, ...], ...] = ()  # each row of a header that has several
    noun: str = "column"  # what the user calls a column: "row" once the table is turned

    @property
    def name(self) -> str:
        return Path(self.grid.file).name

    def place(self, row: int | None = None) -> Place:
        """Where a row is, or else the header."""
        return Place(self.grid.file, self.header_line if row is None else self.lines[row])

    def cells(self, column: int) -> list[str]:
        return [trimmed(row[column]) for row in self.rows]

    def matches(self, name: str) -> list[int]:
        """The columns called `name`: exactly, or failing that, but for letter case, accents and spaces."""
        for header in (self.header, *self.aliases):
            for key in _KEYS:
                wanted = key(name)
                if columns := [at for at, cell in enumerate(header) if key(cell) == wanted]:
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
            names = list(dict.fromkeys(quoted(self.header[at]) for at in columns))
            hint = f"write one of {listing(names)}" if len(names) > 1 else "rename or delete all but one"
            raise refuse("E412", message, self.place(), hint)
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
        """The rows that have one of `values` in `column`: whatever its case, or else if only one cell is like it."""
        cells = self.cells(column)
        keys = {cell: label_key(cell) for cell in dict.fromkeys(cells)}
        present, wanted = set(keys.values()), set[str]()
        for value in values:
            key = label_key(value)
            alike = {key} if key in present else {other for other in present if _is_like(other, value)}
            if len(alike) != 1:
                message = f"no row of {self.name} that is selected has {quoted(value)} in {quoted(self.header[column])}"
                raise refuse("E406", message, self.place(), self.hint(value, filter(None, keys), "values"))
            wanted |= alike
        heads = [at for at, cell in enumerate(cells[:-1]) if cell]
        if len(heads) > 1 and heads[0] == 0 and "" not in wanted and not any(cells[at + 1] for at in heads):
            title = quoted(self.header[column])
            message = f"each value of {title} in {self.name} has blanks below it, which are not selected"
            self.account.warn("W406", message, self.place(1), "if they were merged cells, fill them in")
        return self.take([at for at, cell in enumerate(cells) if keys[cell] in wanted])

    def select(self, source: TableSource) -> DataTable:
        table = self
        for name, values in source.where:
            table = table.keep(table.column(name), values)
        if not table.rows:
            raise refuse("E413", f"{self.name} has no rows below its header", self.place())
        if source.where:
            self.account.note(f"`where` keeps {len(table.rows):,} of {len(self.rows):,} rows.")
        return table

    def without_header(self) -> DataTable:
        """The same table, with what was taken for its header as the first row."""
        rows, lines = [self.header, *self.rows], [self.header_line, *self.lines]
        return replace(self, header=("",) * len(self.header), rows=rows, lines=lines, aliases=())

    def turned(self, row: str) -> tuple[DataTable, int]:
        """The table with rows for columns, and the column that the row called `row` has become."""
        whole = self.without_header()
        header, *rows = (whole.cells(at) for at in range(len(self.header)))
        rows = [cells for cells in rows if any(cells)]
        table = replace(whole, header=tuple(header), rows=rows, noun="row")
        column = table.column(row)
        return replace(table, lines=[whole.lines[column]] * len(rows)), column


def _is_like(cell: str, value: str) -> bool:
    """But for accents; and words but for spacing too, which would make 1-4 of 14."""
    key = unaccented if any(map(str.isdigit, value)) else header_key
    return key(cell) == key(value) != ""


def open_table(
    source: TableSource,
    expected: Iterable[str | None] = (),
    *,
    labels: Sequence[str] = (),
    account: Account | None = None,
    frame: pd.DataFrame | None = None,
) -> DataTable:
    """Read a file, or `frame` in its place.

    The `expected` column names help to find the header, and so do `labels` that run along it.
    """
    account = account or Account()
    if frame is not None:
        grid = read_frame(frame)
        if not grid.rows:
            raise refuse("E413", "the DataFrame is empty")
        return DataTable(grid, tuple(map(trimmed, grid.rows[0])), 0, grid.rows[1:], grid.lines[1:], account)
    path = require(source.dataset, source.place) if source.file is None and source.dataset else Path(source.file or "")
    content = read_bytes(path, source.place)
    parse = _parse if len(content) <= _LARGEST_REMEMBERED else _parse.__wrapped__
    grid = parse(content, str(path), source.sheet, source.encoding)
    if not grid.rows:
        raise refuse("E413", f"{path.name} is empty", Place(grid.file))

    layout = find_layout(grid, [*filter(None, expected), *(name for name, _ in source.where)], labels)
    header, body = layout.header, slice(layout.body, layout.end)
    rows, lines = grid.rows[body], grid.lines[body]
    _note_layout(grid, layout, account)
    table = DataTable(grid, header, grid.lines[layout.top], rows, lines, account, layout.aliases)
    return _without_margins(_squared(table, grid.rows[layout.top : layout.body]))


@lru_cache(maxsize=2)
def _parse(content: bytes, file: str, sheet: str | None, encoding: str | None) -> CellGrid:
    """Remembered by content, so a file that has changed is always parsed again."""
    return read_workbook(content, file, sheet) if is_workbook(content) else read_delimited(content, file, encoding)


def _note_layout(grid: CellGrid, layout: Layout, account: Account) -> None:
    for note in grid.notes:
        account.note(note)
    account.include(grid.warnings)
    first, last = grid.lines[layout.top], grid.lines[layout.body - 1]
    if layout.top:
        account.note(f"What stands above line {first} is a title, and is left out.")
    if last > first:
        account.note(f"Lines {first} to {last} are the header.")
    if layout.end < len(grid.rows):
        account.note(f"From line {grid.lines[layout.end]:,} on, the file has notes, which are left out.")


def _squared(table: DataTable, header_rows: Sequence[Sequence[str]]) -> DataTable:
    """Pad short rows, refuse long ones, and drop the copies of the header that joining files leaves."""
    width = len(table.header)
    for first in header_rows:
        if len(filled(first)) > 1 and not any(map(is_number, filled(first))) and first in table.rows:
            table = table.take([at for at, row in enumerate(table.rows) if row != first])
            table.account.note("The header is repeated further down, and its copies are left out.")
    commas = table.grid.separator == ","
    named = max(at for at, name in enumerate(table.header) if name) + 1
    if named == width and all(len(row) == width for row in table.rows):
        return table

    # Where the last column is often blank, a split number pushes only that blank over the edge.
    hides_overflow = commas and any(len(row) == width and not row[-1].strip() for row in table.rows)
    for at, row in enumerate(table.rows):
        spilt = commas and any(cell.strip().isdigit() for cell in row[named:])
        if spilt or (len(row) > width and (hides_overflow or filled(row[width:]))):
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
    header, *aliases = (
        tuple(row[at] if at < len(row) else "" for at in used) for row in (table.header, *table.aliases)
    )
    return replace(table, header=header, rows=rows, aliases=tuple(aliases))
