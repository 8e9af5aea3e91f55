"""A spec and its compiled variants, kept in memory and in the user's cache. A hit imports none of the compiler."""

from __future__ import annotations

import hashlib
import os
import pickle
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..runtime.files import cache_folder, writing
from ..runtime.program import Build, Program
from .catalogue import DATASETS, PACKAGE, Dependencies, SpecFile

if TYPE_CHECKING:
    from .model.model import CheckedModel


class Compilation:
    def __init__(self, file: SpecFile) -> None:
        self.file = file
        self.dependencies = Dependencies()
        self._programs: dict[Build, Program] = {}
        self._models: dict[Build, CheckedModel] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_models": {}}  # they are large, and quickly made again

    def model(self, build: Build) -> CheckedModel:
        from .driver import checked

        build = build.plain
        if build not in self._models:
            self._models[build] = checked(self.file, build, self.dependencies)
        return self._models[build]

    def program(self, build: Build) -> Program:
        if (known := self._programs.get(build)) is None:
            inputs = (_fingerprint(), self.file, build, os.environ.get("EPISPEC_DATA"))
            key = hashlib.sha256(ascii(inputs).encode()).hexdigest()
            path = cache_folder() / "programs" / key[:40]
            known = self._programs[build] = self._load(path) or self._compile(build, path)
        return known

    def _load(self, path: Path) -> Program | None:
        try:
            stored = path.read_bytes()
        except OSError:
            return None
        if stored[:32] != hashlib.sha256(stored[32:]).digest():
            return None
        entry: tuple[Dependencies, Program] = pickle.loads(stored[32:])
        dependencies, program = entry
        if not dependencies.are_current() or not self.dependencies.agree_with(dependencies):
            return None
        self.dependencies.adopt(dependencies)
        return program

    def _compile(self, build: Build, path: Path) -> Program:
        from .driver import generated

        program = generated(self.model(build), build)
        payload = pickle.dumps((self.dependencies, program))
        with suppress(OSError, InputError):  # a cache that cannot be written only costs time
            path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
            with writing(path) as draft:
                draft.write_bytes(hashlib.sha256(payload).digest() + payload)
        return program


@cache
def _fingerprint() -> str:
    """Changes whenever epispec's own files do, which a version number alone would not in a checkout."""
    paths = [str(DATASETS)]
    for part in ("compiler", "runtime"):
        for folder, inner, files in os.walk(PACKAGE / part):
            inner[:] = [name for name in inner if name != "__pycache__"]
            paths += [os.path.join(folder, name) for name in files]
    stamps = [(path, (stat := os.stat(path)).st_size, stat.st_mtime_ns) for path in sorted(paths)]
    return hashlib.sha256(ascii((sys.version, stamps)).encode()).hexdigest()
