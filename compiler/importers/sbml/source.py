"""The lines of an SBML file, and refusals that point into them."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from ....errors import Diagnostic, InputError, Place, refuse


@dataclass(frozen=True, slots=True)
class Source:
    name: str
    lines: tuple[str, ...]

    def place(self, line: int, column: int = 0) -> Place:
        text = self.lines[line - 1] if 0 < line <= len(self.lines) else ""
        if column:
            return Place(self.name, line, column, 1, text)
        return Place(self.name, line, len(text) - len(text.lstrip()) + 1 if text else 0, len(text.strip()), text)

    def invalid(self, element: Any, message: str, hint: str = "") -> InputError:
        return refuse("E801", message, self.place(element.getLine()), hint)

    def unsupported(self, element: Any, what: str, hint: str = "") -> InputError:
        return refuse("E802", f"a spec cannot express {what}", self.place(element.getLine()), hint)

    def check_log(self, document: Any, warnings: Collection[int] = ()) -> None:
        """Raises the errors that libSBML has noted in a document, and these of its warnings."""
        logged = [document.getError(k) for k in range(document.getNumErrors())]
        errors = [error for error in logged if error.isError() or error.isFatal() or error.getErrorId() in warnings]
        if errors:
            raise InputError(*map(self._diagnostic, errors[:10]))

    def _diagnostic(self, error: Any) -> Diagnostic:
        message = f"this is not valid SBML: {error.getShortMessage()}"
        detail = " ".join(error.getMessage().strip().rpartition("\n")[2].split())[:300]
        return Diagnostic("E801", message, self.place(error.getLine()), detail)
