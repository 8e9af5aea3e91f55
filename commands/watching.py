"""Doing something again whenever a spec, or a file that it reads, changes."""

from __future__ import annotations

import os
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from typing import NoReturn

from ..compiler import catalogue
from ..compiler.limits import deep_recursion
from ..compiler.syntax.document import Entries, Items, Node, Text, read_document
from ..errors import EpispecError

_PAUSE = 0.25  # seconds
_Stamps = dict[str, tuple[int, int, int] | None]


def watch_specs(specs: Sequence[str], once: Callable[[], object]) -> NoReturn:
    """Call `once` now and after every change, until Ctrl-C."""
    with suppress(KeyboardInterrupt):
        while True:
            # Stamped before the work, so that a save during it is not missed.
            files = _files(specs)
            seen = _stamps(specs, files)
            try:
                once()
            except EpispecError as error:
                print(error, file=sys.stderr)
            sys.stdout.flush()
            print(f"\n[{time.strftime('%X')}] Watching for changes; Ctrl-C stops.\n", file=sys.stderr, flush=True)
            while (now := _stamps(specs, files)) == seen:
                time.sleep(_PAUSE)
            while now != seen:  # an editor may save in several steps
                time.sleep(_PAUSE / 5)
                seen, now = now, _stamps(specs, files)
    raise SystemExit(0)


def _named(specs: Sequence[str]) -> Iterator[str]:
    for spec in specs:
        with suppress(EpispecError, OSError):
            yield from catalogue.expand([spec])


def _stamps(specs: Sequence[str], files: set[str]) -> _Stamps:
    """The folders among `specs` are listed anew, since they may have gained a spec."""
    stamps: _Stamps = dict.fromkeys([*files, *_named(specs)])
    for path in stamps:
        with suppress(OSError, ValueError):
            if os.path.isfile(path):
                status = os.stat(path)
                stamps[path] = status.st_mtime_ns, status.st_size, status.st_ino
    return stamps


@deep_recursion()
def _files(specs: Sequence[str]) -> set[str]:
    """What the specs name, present or not. It is read from their YAML, so that a spec with faults is followed too."""
    files: set[str] = set()
    visited: set[str] = set()
    waiting = [(name, ".") for name in _named(specs)]
    for name, folder in waiting:
        files.add(os.path.join(folder, name))
        with suppress(EpispecError):
            path = catalogue.locate(name, folder)
            if os.path.realpath(path) in visited:
                continue
            visited.add(os.path.realpath(path))
            files.add(str(path))
            file = catalogue.read_spec(path, name)
            for key, value in _pairs(read_document(file.text, name, file.folder)):
                if key == "extends":
                    waiting.append((value, file.folder))
                elif key in ("file", "data"):
                    files.add(os.path.join(file.folder, value))
    return files


def _pairs(node: Node) -> Iterator[tuple[str, str]]:
    """Each key that holds text, at any depth."""
    if isinstance(node, Items):
        for item in node.items:
            yield from _pairs(item)
    elif isinstance(node, Entries):
        for key, value in node.entries:
            yield from [(key.value, value.value)] if isinstance(value, Text) else _pairs(value)
