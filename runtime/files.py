"""Files that are written whole or not at all, and the user's cache."""

from __future__ import annotations

import hashlib
import math
import os
import pickle
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import chain, islice
from pathlib import Path
from typing import Any, TextIO

from ..errors import InputError, refuse

Sink = str | os.PathLike[str] | TextIO
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")  # of a cell, to a spreadsheet


def cache_folder() -> Path:
    if folder := os.environ.get("EPISPEC_CACHE"):
        return Path(folder)
    from platformdirs import user_cache_path

    return user_cache_path("epispec")


def cached(kind: str, key: bytes) -> Any:
    """What is kept under this key, if it is there and whole; else None."""
    with suppress(OSError):
        contents = (cache_folder() / kind / key.hex()[:40]).read_bytes()
        if contents[:32] == hashlib.sha256(key + contents[32:]).digest():
            return pickle.loads(contents[32:])
    return None


def keep(kind: str, key: bytes, made: object) -> None:
    path, payload = cache_folder() / kind / key.hex()[:40], pickle.dumps(made)
    with suppress(OSError, InputError):  # a cache that cannot be written only costs time
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with writing(path) as draft:
            draft.write_bytes(hashlib.sha256(key + payload).digest() + payload)


@contextmanager
def writing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a draft to write to, which takes the place of `path` only if the block completes."""
    target = Path(path)
    try:
        if target.exists() and not target.is_file() and not target.is_dir():
            yield target  # a pipe or a device cannot be replaced
            return
        target = target.resolve()
        draft = target.with_name(f".{os.urandom(6).hex()}{target.suffix}")
        try:
            yield draft
            if target.is_file():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise refuse("E002", f"cannot write {path}: {error.strerror or error}") from None


@contextmanager
def text_file(sink: Sink) -> Iterator[TextIO]:
    """A path opened as `writing` does, or a file that is open already."""
    if not isinstance(sink, str | os.PathLike):
        yield sink
        return
    with writing(sink) as draft, draft.open("w", encoding="utf-8", errors="replace", newline="") as file:
        yield file


def write_text(sink: Sink, text: str) -> None:
    with text_file(sink) as file:
        file.write(text)


def json_text(value: object) -> str:
    """Strict JSON: what is infinite or undefined is null."""
    import json

    def strict(item: object) -> object:
        item = item.tolist() if hasattr(item, "tolist") else item
        if isinstance(item, Mapping):
            return {key: strict(part) for key, part in item.items()}
        if isinstance(item, list | tuple):
            return [strict(part) for part in item]
        return None if isinstance(item, float) and not math.isfinite(item) else item

    return json.dumps(strict(value), indent=2) + "\n"


def write_json(path: str | os.PathLike[str], value: object) -> None:
    write_text(path, json_text(value))


def as_text(label: str) -> str:
    """`label` as a CSV cell that a spreadsheet will not take for a formula."""
    return f"'{label}" if label.startswith(FORMULA_STARTS) else label


def write_records(sink: Sink, rows: Iterable[Mapping[str, str | float | None]]) -> None:
    """A CSV file with a column for each key: of any row of a list, or else of the first. Text stays text."""
    import csv

    def cell(value: str | float | None) -> str | None:
        if isinstance(value, str):
            return as_text(value)
        return None if value is None or math.isnan(value) else f"{value:.12g}"

    rest = iter(rows)
    head = list(rest) if isinstance(rows, list) else list(islice(rest, 1))
    keys = list(dict.fromkeys(key for row in head for key in row))
    with text_file(sink) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(map(as_text, keys))
        writer.writerows([cell(row.get(key)) for key in keys] for row in chain(head, rest))
