"""Where results go: to a file, or to standard output as text or JSON."""

from __future__ import annotations

import sys
from collections.abc import Callable
from pathlib import Path

from ..runtime.files import Sink, json_text, write_text


def sink(output: Path) -> Sink:
    return sys.stdout if str(output) == "-" else output


def write(output: Path | None, text: str) -> None:
    if output is None or str(output) == "-":
        sys.stdout.write(text)
    else:
        write_text(output, text)
        print(f"written: {output}")


def report_as(as_json: bool, record: Callable[[], object], text: Callable[[], str]) -> None:
    """`record` and `text` are called only if they are wanted."""
    print(json_text(record()).strip() if as_json else text())
