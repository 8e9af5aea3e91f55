"""A spec and its compiled variants, kept in memory and in the user's cache. A hit imports none of the compiler."""

from __future__ import annotations

import hashlib
import os
import sys
from functools import cache
from typing import TYPE_CHECKING, Any

from ..runtime.files import cached, keep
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
            key = hashlib.sha256(ascii(inputs).encode()).digest()
            known = self._programs[build] = self._load(key) or self._compile(build, key)
        return known

    def _load(self, key: bytes) -> Program | None:
        entry: tuple[Dependencies, Program] | None = cached("programs", key)
        if entry is None:
            return None
        dependencies, program = entry
        if not dependencies.are_current() or not self.dependencies.agree_with(dependencies):
            return None
        self.dependencies.adopt(dependencies)
        return program

    def _compile(self, build: Build, key: bytes) -> Program:
        from .driver import generated

        program = generated(self.model(build), build)
        keep("programs", key, (self.dependencies, program))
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
