"""What goes wrong, where, and how it is shown. Every code has an entry in docs/errors.md."""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

_EXCERPT = 110
_MOST_FAULTS = 200
_LONG_WORD = re.compile(r"([^\s']{300})[^\s']+")


@dataclass(frozen=True, slots=True)
class Place:
    """A stretch of one line of a file. Lines and columns count from 1; 0 means unknown."""

    file: str
    line: int = 0
    column: int = 0
    length: int = 1
    text: str = ""

    def __str__(self) -> str:
        return ":".join([self.file, *(str(number) for number in (self.line, self.column) if number)])


@dataclass(frozen=True, slots=True)
class Diagnostic:
    """An error (its code starts with E) or a warning (W)."""

    code: str
    message: str
    place: Place | None = None
    hint: str = ""

    @property
    def severity(self) -> str:
        return "warning" if self.code.startswith("W") else "error"

    def to_dict(self) -> dict[str, Any]:
        place = self.place or Place("")
        return {
            "code": self.code,
            "severity": self.severity,
            "message": self.summary,
            "file": place.file or None,
            "line": place.line or None,
            "column": place.column or None,
        }

    @property
    def summary(self) -> str:
        return f"{self.message}; {self.hint}" if self.hint else self.message

    def __str__(self) -> str:
        lines = [f"{self.severity}[{self.code}]: {self.message}"]
        place = self.place
        margin = " " * len(str(place.line if place else ""))
        if place:
            lines.append(f"{margin}--> {place}")
        if place and place.text and place.column:
            skipped = max(0, place.column - _EXCERPT + 30) if len(place.text) > _EXCERPT else 0
            excerpt = place.text[skipped : skipped + _EXCERPT].replace("\t", " ")
            indent = place.column - 1 - skipped
            carets = "^" * max(1, min(place.length, len(excerpt) - indent))
            lines += [f"{margin} |", f"{place.line} | {excerpt}", f"{margin} | {' ' * indent}{carets} {self.hint}"]
        elif self.hint:
            lines.append(f"{margin} = {self.hint}")
        return "\n".join(_LONG_WORD.sub(r"\1...", printable(line)).rstrip() for line in lines)


class EpispecError(Exception):
    """Every error that epispec raises. `diagnostics` holds the details, `exit_code` what a command returns."""

    exit_code = 2

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = diagnostics

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.diagnostics))


class InputError(EpispecError):
    """A spec, a table or an argument is at fault."""

    @property
    def is_about_r0(self) -> bool:
        """Whether all that is wrong is that the model has none."""
        return bool(self.diagnostics) and all(diagnostic.code.startswith("E3") for diagnostic in self.diagnostics)


class MissingDataError(InputError):
    """A data set has not been downloaded."""

    def as_warnings(self) -> tuple[Diagnostic, ...]:
        """For the verbs that go on without it."""
        return tuple(replace(diagnostic, code="W405") for diagnostic in self.diagnostics)


class ComputationError(EpispecError):
    """The input is well formed, but a solve, a fit or an analysis failed."""

    exit_code = 1


class EpispecWarning(UserWarning):
    """A result stands, but deserves a second look."""


def refuse(code: str, message: str, place: Place | None = None, hint: str = "") -> InputError:
    """The error for bad input."""
    return InputError(Diagnostic(code, message, place, hint))


def failure(code: str, message: str, hint: str = "") -> ComputationError:
    """The error for a computation that did not succeed."""
    return ComputationError(Diagnostic(code, message, None, hint))


def warn(diagnostics: Iterable[Diagnostic]) -> None:
    for diagnostic in diagnostics:
        warnings.warn(EpispecWarning(diagnostic), stacklevel=3)


class Diagnostics:
    """Gathers the faults of independent pieces of work, so that a user sees them all at once."""

    def __init__(self) -> None:
        self._found: dict[Diagnostic, None] = {}

    def add(self, code: str, message: str, place: Place | None = None, hint: str = "") -> None:
        self._found[Diagnostic(code, message, place, hint)] = None

    @contextmanager
    def gathering(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self._found.update(dict.fromkeys(error.diagnostics))
            if len(self._found) > _MOST_FAULTS:  # a hint for each would take long, and nobody would read them
                self.settle()

    def settle(self) -> tuple[Diagnostic, ...]:
        """Raise the errors, if there are any; otherwise return the warnings."""
        found = sorted(self._found, key=lambda d: (d.place.file, d.place.line, d.place.column) if d.place else ())
        errors = [diagnostic for diagnostic in found if diagnostic.severity == "error"]
        if errors:
            absent = all(diagnostic.code == "E402" for diagnostic in errors)
            raise (MissingDataError if absent else InputError)(*errors)
        return tuple(found)


def nearest(word: str, candidates: Iterable[str], noun: str = "") -> str:
    """A hint for a misspelt word: the closest candidate, or else, given their plural `noun`, the list of them."""
    from difflib import get_close_matches

    names = list(candidates)
    folded = {name.casefold(): name for name in names}
    key = word[:100].casefold()
    likely = list(folded) if len(folded) < 1000 else [name for name in folded if name[:2] == key[:2]][:1000]
    close = [name for name in likely if sorted(name) == sorted(key)] or get_close_matches(key, likely, n=1)
    if close:
        return f"did you mean '{folded[close[0]]}'?"
    return f"the {noun} are {listing(names)}" if noun and names else ""


def listing(names: Iterable[str], most: int = 12) -> str:
    items = list(names)
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if len(items) > most else "")


def printable(text: str) -> str:
    """`text` without the control characters that could drive a terminal or end a line."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def missing_extra(extra: str, purpose: str) -> InputError:
    return refuse("E003", f"{purpose} needs the extra '{extra}': run pip install \".[{extra}]\" in epispec's folder")


def explanation(code: str) -> str:
    """The entry for a code in the manual."""
    from pathlib import Path

    manual = (Path(__file__).parent / "docs" / "errors.md").read_text(encoding="utf-8")
    entries = {section[:4]: section.strip() for section in manual.split("\n## ")[1:]}
    if code.upper() not in entries:
        raise refuse("E501", f"there is no code {code}", hint=nearest(code, entries) or "a code looks like E201")
    return entries[code.upper()]
