"""Results for people to read: numbers, tables as text or HTML, and progress on a terminal."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..errors import printable

if TYPE_CHECKING:
    from rich.progress import Progress

Cell = str | float | None
LITERAL = "tex2jax_ignore mathjax_ignore"  # HTML classes, without which a notebook reads $...$ as mathematics
_PATIENCE = 1.0  # seconds before a progress bar appears
_TITLES = {
    "peak_t": "{at} {unit}",
    "peak_date": "on",
    "over_t": "over from {unit}",
    "over_date": "over from",
    "r0": "R0",
    "relative_r0": "relative",
}


def number(value: Cell) -> str:
    """About six digits, and large counts whole."""
    if value is None or isinstance(value, str):
        return printable(value or "")
    if math.isnan(value):
        return "undefined"
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e13 else f"{value + 0.0:.6g}"


@dataclass(frozen=True, slots=True)
class Grid:
    """A table for people to read. Numbers are aligned on the right, and a column with nothing in it is left out."""

    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]

    @classmethod
    def of_records(cls, records: Sequence[Mapping[str, Cell]], unit: str = "day") -> Grid:
        """With a column for each key of any record. `unit` is that of its times."""
        keys = list(dict.fromkeys(key for record in records for key in record))
        titles = {key: title.format(at="on" if unit == "day" else "at", unit=unit) for key, title in _TITLES.items()}
        header = [titles.get(key, key.replace("_", " ")) for key in keys]
        return cls(header, [[record.get(key) for key in keys] for record in records])

    def _columns(self) -> Iterator[tuple[list[str], bool]]:
        """The printed cells of each column, its title first, and whether it holds words."""
        for k, title in enumerate(self.header):
            cells = [row[k] for row in self.rows]
            if any(cell not in (None, "") for cell in cells):
                yield [printable(title), *map(number, cells)], any(isinstance(cell, str) and cell for cell in cells)

    def lines(self, escape: Callable[[str], str]) -> list[tuple[str, ...]]:
        """The header and then each row, printed and escaped for another markup."""
        return list(zip(*[map(escape, cells) for cells, _ in self._columns()], strict=True))

    def text(self) -> str:
        columns = []
        for cells, has_words in self._columns():
            width = max(map(len, cells))
            columns.append([cell.ljust(width) if has_words else cell.rjust(width) for cell in cells])
        return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))

    def html(self) -> str:
        from html import escape

        columns = []
        for cells, has_words in self._columns():
            style = "text-align:left" if has_words else "text-align:right;white-space:nowrap"
            title, *body = map(escape, cells)
            columns.append([f'<th style="{style}">{title}</th>', *[f'<td style="{style}">{x}</td>' for x in body]])
        lines = "".join(f"<tr>{''.join(line)}</tr>\n" for line in zip(*columns, strict=True))
        return f'<div class="table {LITERAL}"><table>\n{lines}</table></div>'


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], None] | None]:
    """A callback for the share of work done. It shows a bar on a terminal, once the work has proved long."""
    began = time.monotonic()
    bar: Progress | None = None
    with ExitStack() as stack:

        def advance(share: float) -> None:
            nonlocal bar
            if bar is None and time.monotonic() - began > _PATIENCE:
                from rich.console import Console
                from rich.progress import Progress

                bar = stack.enter_context(Progress(console=Console(stderr=True), transient=True, redirect_stdout=False))
                bar.add_task(title, total=1.0)
            if bar is not None:
                bar.update(bar.task_ids[0], completed=share)

        yield advance if sys.stderr is not None and sys.stderr.isatty() else None
