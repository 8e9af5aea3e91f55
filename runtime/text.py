"""Results as plain text: numbers, tables, and progress on a terminal."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from typing import Any

from ..errors import printable

Cell = str | float | None
_PATIENCE = 1.0  # seconds before a progress bar appears


def number(value: Cell) -> str:
    """About six digits, and large counts whole."""
    if value is None or isinstance(value, str):
        return printable(value or "")
    if math.isnan(value):
        return "undefined"
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e13 else f"{value + 0.0:.6g}"


def table(header: Sequence[str], rows: Sequence[Sequence[Cell]]) -> str:
    """Columns of numbers are aligned on the right; a column with nothing in it is left out."""
    columns = []
    for k, title in enumerate(header):
        cells = [row[k] for row in rows]
        if any(cell not in (None, "") for cell in cells):
            texts = [printable(title), *map(number, cells)]
            align = str.ljust if any(isinstance(cell, str) and cell for cell in cells) else str.rjust
            columns.append([align(text, max(map(len, texts))) for text in texts])
    return "\n".join("  ".join(line).rstrip() for line in zip(*columns, strict=True))


_TITLES = {"peak_t": "on day", "peak_date": "on", "over_t": "over from day", "over_date": "over from", "r0": "R0"}
_TITLES |= {"relative_r0": "relative"}


def records(rows: Sequence[Mapping[str, Any]]) -> tuple[list[str], list[list[Cell]]]:
    """The header and rows of a table of summaries."""
    keys = list(dict.fromkeys(key for row in rows for key in row))
    return [_TITLES.get(key, key.replace("_", " ")) for key in keys], [[row.get(key) for key in keys] for row in rows]


@contextmanager
def progress_bar(title: str) -> Iterator[Any]:
    """A callback for the share of work done. It shows a bar on a terminal, once the work has proved long."""
    began, bars = time.monotonic(), list[Any]()
    with ExitStack() as stack:

        def advance(share: float) -> None:
            if not bars and time.monotonic() - began > _PATIENCE:
                from rich.console import Console
                from rich.progress import Progress

                bars.append(
                    stack.enter_context(Progress(console=Console(stderr=True), transient=True, redirect_stdout=False))
                )
                bars.append(bars[0].add_task(title, total=1.0))
            if bars:
                bars[0].update(bars[1], completed=share)

        yield advance if sys.stderr is not None and sys.stderr.isatty() else None
