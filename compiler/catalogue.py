"""Finding specs, by path or by bundled name, and reading their text."""

from __future__ import annotations

import codecs
import hashlib
import os
import re
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import Place, nearest, refuse
from .limits import LARGEST_SPEC

PACKAGE = Path(__file__).resolve().parent.parent
SPECS = PACKAGE / "specs"
DATASETS = SPECS / "datasets.yaml"
LARGEST_SBML = 20_000_000  # bytes


@dataclass(frozen=True, slots=True)
class SpecFile:
    name: str  # as messages show it
    folder: str
    text: str
    path: str | None = None


@dataclass
class Dependencies:
    """The other files that a spec has needed. A base spec is read once, so that a loaded model never changes."""

    specs: dict[str, SpecFile] = field(default_factory=dict)
    digests: dict[str, str] = field(default_factory=dict)

    def spec(self, name: str, folder: str, place: Place) -> SpecFile:
        key = os.path.join(folder, name)
        if key not in self.specs:
            self.note(key)  # were a file of this name to appear, it would take the place of a bundled spec
            path = locate(name, folder, place)
            self.note(path)
            self.specs[key] = read_spec(path, _shown(path))
        return self.specs[key]

    def note(self, path: str | Path) -> None:
        self.digests[str(path)] = digest(path)

    def note_unknown(self) -> None:
        """What is being compiled depends on a file that could not be found, so it is never current."""
        self.digests[""] = "unknown"

    def agree_with(self, other: Dependencies) -> bool:
        return all(other.digests.get(path, known) == known for path, known in self.digests.items())

    def adopt(self, other: Dependencies) -> None:
        self.specs |= other.specs
        self.digests |= other.digests

    def are_current(self) -> bool:
        return all(digest(path) == known for path, known in self.digests.items())


def digest(path: str | Path) -> str:
    try:
        if not os.path.isfile(path):
            return ""
        with open(path, "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except (OSError, ValueError):
        return ""


def bundled() -> dict[str, Path]:
    """The specs that come with epispec, by name."""
    textbook = {path.stem: path for path in sorted(SPECS.glob("textbook/*.yaml"))}
    return textbook | {f"{path.parent.name}/{path.stem}": path for path in sorted(SPECS.glob("papers/*/*.yaml"))}


def locate(name: str, folder: str = ".", place: Place | None = None) -> Path:
    if os.path.isfile(path := Path(folder, name)):
        return path
    known = bundled()
    if spec := known.get(name.removeprefix("papers/").removeprefix("textbook/")):
        return spec
    if os.path.isdir(path):
        raise refuse("E001", f"{name} is a folder, and one spec is needed here", place)
    beside = (
        [str(Path(name).with_name(p.name)) for p in path.parent.glob("*.y*ml")] if os.path.isdir(path.parent) else []
    )
    hint = nearest(name, [*beside, *known]) or "`epispec list` shows the bundled specs"
    raise refuse("E001", f"there is no file or bundled spec called '{name}'", place, hint)


def is_sbml(path: str | os.PathLike[str]) -> bool:
    """By its suffix, or because it begins as XML does and as no spec can."""
    if Path(path).suffix.lower() in (".xml", ".sbml"):
        return True
    if not os.path.isfile(path):  # a pipe can be read only once
        return False
    try:
        with open(path, "rb") as file:
            return file.read(200).removeprefix(codecs.BOM_UTF8).lstrip().startswith((b"<?xml", b"<sbml", b"<!"))
    except OSError:
        return False


def open_spec(name: str | os.PathLike[str]) -> SpecFile:
    path = locate(os.fspath(name))
    return read_spec(path, _shown(path) if path.is_relative_to(SPECS) else os.fspath(name))


def expand(names: list[str]) -> list[str]:
    """The specs meant by names that may also be folders, or groups of bundled specs such as `papers`."""
    specs: list[str] = []
    for name in names:
        group = [spec for spec, path in bundled().items() if name.strip("/") in path.relative_to(SPECS).parts[:-1]]
        inside = sorted(Path(name).rglob("*.y*ml")) if os.path.isdir(name) else []
        files = [str(path) for path in inside if path.name != DATASETS.name and not _hidden(path.relative_to(name))]
        if os.path.isdir(name) and not files and not group:
            raise refuse("E001", f"the folder {name} has no .yaml file")
        specs += [name] if os.path.isfile(name) else files or group or [name]
    return list(dict.fromkeys(specs))


def _hidden(path: Path) -> bool:
    return any(part.startswith(".") for part in path.parts)


def _shown(path: Path) -> str:
    path = Path(os.path.abspath(path))
    root = next((folder for folder in (PACKAGE, Path.cwd()) if path.is_relative_to(folder)), None)
    return path.relative_to(root).as_posix() if root else str(path)


def read_spec(path: Path, name: str) -> SpecFile:
    if is_sbml(path):
        from .importers.sbml.importing import spec_text

        # Later messages point into the spec that `epispec import` writes, not into the XML.
        text, name = spec_text(read_text(path, name, LARGEST_SBML), name), f"{name} (imported)"
        check_size(len(text), name)
    else:
        text = read_text(path, name)
    return SpecFile(name, os.path.abspath(path.parent), text, os.path.realpath(path))


def read_text(path: Path, name: str, limit: int = LARGEST_SPEC) -> str:
    try:
        with path.open("rb") as file:
            raw = file.read(limit + 1)
    except OSError as error:
        raise refuse("E001", f"cannot read {name}: {error.strerror}") from None
    check_size(len(raw), name, limit)
    wide = raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    encoding = "utf-16" if wide else "utf-16-le" if raw[1:2] == b"\0" else "utf-8-sig"
    if declared := re.match(rb"<\?xml[^>]*encoding=[\"'](?!utf)([\w-]+)", raw, re.IGNORECASE):
        encoding = declared[1].decode()
    try:
        text = raw.decode(encoding)
    except LookupError:
        raise refuse("E101", f"the encoding {encoding} is unknown", Place(name, 1), "save it as UTF-8") from None
    except UnicodeDecodeError as error:
        # A guess at the code page could turn one Greek letter into another name.
        place = Place(name, raw.count(b"\n", 0, error.start) + 1)
        raise refuse("E101", "this file's encoding is not UTF-8", place, "save it as UTF-8") from None
    return text.replace("\r\n", "\n").replace("\r", "\n")


def check_size(size: int, name: str, limit: int = LARGEST_SPEC) -> None:
    if size > limit:
        hint = "" if limit == LARGEST_SBML else "put tables in files"
        raise refuse("E110", f"{name} is larger than the limit of {limit // 10**6} MB", hint=hint)
