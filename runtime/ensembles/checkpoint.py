"""Finished chunks on disk, so that an interrupted sweep goes on where it stopped."""

from __future__ import annotations

import hashlib
import json
import os
import re
import zipfile
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ..files import writing
from .chunks import Chunk

_NAME = re.compile(r"[0-9a-f]{24}-[0-9]+\.npz")


def fingerprint(*parts: Any) -> str:
    """Of everything that a result depends on: arrays, sparse tables, mappings of them, and what has a stable repr."""
    digest = hashlib.sha256()
    for part in parts:
        if hasattr(part, "tocsr"):
            part = (part.tocsr().data, part.tocsr().indices, part.tocsr().indptr)
        if isinstance(part, dict | tuple):
            part = fingerprint(*(sorted(part.items(), key=lambda pair: pair[0]) if isinstance(part, dict) else part))
        digest.update(np.ascontiguousarray(part).tobytes() if isinstance(part, np.ndarray) else ascii(part).encode())
    return digest.hexdigest()[:24]


class Checkpoint:
    def __init__(self, folder: str | os.PathLike[str], key: str) -> None:
        self.folder, self.key = Path(folder), key

    def load(self, k: int) -> Chunk | None:
        with (
            suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile),
            np.load(self.folder / f"{self.key}-{k}.npz") as file,
        ):
            notes = json.loads(str(file["notes"]))
            series, summaries = (
                {name: file[f"{kind}{j}"] for j, name in enumerate(notes[kind])} for kind in ("series", "summaries")
            )
            failed, remarks, not_finite = (
                {int(member): text for member, text in notes[kind].items()}
                for kind in ("failed", "remarks", "not_finite")
            )
            return Chunk(series, summaries, failed, notes["doubtful"], remarks, not_finite, notes["at_start"])
        return None

    def save(self, k: int, chunk: Chunk) -> None:
        kinds = {"series": chunk.series, "summaries": chunk.summaries}
        arrays: dict[str, Any] = {
            f"{kind}{j}": values for kind, named in kinds.items() for j, values in enumerate(named.values())
        }
        notes: dict[str, object] = {kind: list(named) for kind, named in kinds.items()}
        notes |= {name: getattr(chunk, name) for name in ("failed", "doubtful", "remarks", "not_finite", "at_start")}
        with suppress(OSError):  # the write will say what is wrong
            self.folder.mkdir(exist_ok=True)
        with writing(self.folder / f"{self.key}-{k}.npz") as draft:
            np.savez(draft, notes=json.dumps(notes), **arrays)


def folder_for(output: Path | None) -> Path | None:
    """Where the chunks of a sweep wait, beside the file that they are for."""
    is_file = output is not None and str(output) != "-" and (output.is_file() or not output.exists())
    return output.with_name(f"{output.name}.parts") if output and is_file else None


def discard(folder: Path | None) -> None:
    """Remove the chunks of any sweep from a folder, and the folder if nothing else is in it."""
    if folder is None:
        return
    with suppress(OSError):
        for path in folder.iterdir():
            if _NAME.fullmatch(path.name):
                path.unlink()
        folder.rmdir()
