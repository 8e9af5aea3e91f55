"""What the reader did to a table: all that it dropped, summed or guessed, and what of that deserves a warning."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

from ...errors import Diagnostic, Place


@dataclass(slots=True)
class Account:
    notes: list[str] = field(default_factory=list)
    warnings: list[Diagnostic] = field(default_factory=list)

    def note(self, sentence: str) -> None:
        if sentence not in self.notes:
            self.notes.append(sentence)

    def warn(self, code: str, message: str, place: Place | None, hint: str = "") -> None:
        self.include([Diagnostic(code, message, place, hint)])

    def include(self, warnings: Iterable[Diagnostic]) -> None:
        self.warnings += [warning for warning in warnings if warning not in self.warnings]
