"""An SBML file as libSBML's objects, once it is known to be safe to hand to libSBML."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Any
from xml.parsers import expat

from ....errors import Diagnostic, InputError, Place, missing_extra, refuse
from ...limits import DEEPEST

MOST_ELEMENTS = 500_000
LONGEST_FORMULA = 10_000  # elements of MathML, or characters in Level 1; libSBML recurses once for each term of a sum
_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version\d+ (.*)")
_DECORATIVE = ("layout", "render", "groups")  # packages that cannot change a model's equations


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


def read_document(text: str, source: Source) -> Any:
    """The `libsbml.SBMLDocument`, which has a model. Its parts live only as long as it does."""
    try:
        import libsbml
    except ImportError:
        raise missing_extra("sbml", "reading SBML") from None
    # The text is decoded already, so the encoding that it declares no longer holds.
    declared = re.match(r"<\?xml\s[^>]*\?>", text)
    breaks, rest = (declared[0].count("\n"), text[declared.end() :]) if declared else (0, text)
    text = '<?xml version="1.0" encoding="UTF-8"?>' + "\n" * breaks + rest
    _Screen(source).read(text)
    document = libsbml.readSBMLFromString(text)
    errors = [document.getError(k) for k in range(document.getNumErrors())]
    if errors := [error for error in errors if error.isError() or error.isFatal()]:
        raise InputError(*[_diagnostic(error, source) for error in errors[:10]])
    if document.getModel() is None:
        raise source.invalid(document, "this SBML file has no model")
    return document


def _diagnostic(error: Any, source: Source) -> Diagnostic:
    detail = " ".join(error.getMessage().strip().rpartition("\n")[2].split())[:300]
    return Diagnostic(
        "E801", f"this is not valid SBML: {error.getShortMessage()}", source.place(error.getLine()), detail
    )


class _Screen:
    """A first pass that builds nothing. Without a DOCTYPE, XML has no way to name another file or to expand."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.parser = expat.ParserCreate(namespace_separator=" ")
        self.parser.StartDoctypeDeclHandler = self.doctype
        self.parser.StartElementHandler = self.start
        self.parser.EndElementHandler = self.end
        self.open: list[str] = []
        self.count = 0
        self.formula: tuple[int, int] | None = None  # the depth and the count at which the open <math> began

    def read(self, text: str) -> None:
        try:
            self.parser.Parse(text, True)
        except expat.ExpatError as error:
            is_cut = self.open and error.lineno >= len(self.source.lines) - 1
            hint = f"the file may be cut short: <{self.open[-1]}> is not closed" if is_cut else ""
            place = self.source.place(error.lineno, error.offset + 1)
            raise refuse("E801", f"this is not valid XML: {expat.ErrorString(error.code)}", place, hint) from None

    def refusal(self, code: str, message: str, hint: str = "") -> InputError:
        return refuse(code, message, self.source.place(self.parser.CurrentLineNumber), hint)

    def doctype(self, *_: object) -> None:
        raise self.refusal("E801", "a DOCTYPE is not allowed in SBML", "it could name other files: delete it")

    def start(self, name: str, attributes: dict[str, str]) -> None:
        tag = name.rpartition(" ")[2]
        if not self.open and tag != "sbml":
            raise self.refusal("E801", f"this is not SBML: it begins with <{tag[:40]}>, not <sbml>")
        self.open.append(tag)
        self.count += 1
        if tag == "math" and not self.formula:
            self.formula = len(self.open), self.count
        if len(self.open) > DEEPEST:
            raise self.refusal("E110", f"the nesting is deeper than the limit of {DEEPEST}")
        if self.count > MOST_ELEMENTS:
            raise self.refusal("E110", f"the file has more than the limit of {MOST_ELEMENTS:,} elements")
        if (self.count - self.formula[1] if self.formula else len(attributes.get("formula", ""))) > LONGEST_FORMULA:
            raise self.refusal("E110", f"this formula has more than the limit of {LONGEST_FORMULA:,} parts")
        for match in map(_PACKAGE.fullmatch, (name, *attributes)):
            if match and match[1] not in _DECORATIVE and match[2] != "required" and "annotation" not in self.open:
                hint = "flatten the model first, with libSBML" if match[1] == "comp" else ""
                raise self.refusal("E802", f"a spec cannot express the SBML package '{match[1]}'", hint)

    def end(self, _: str) -> None:
        if self.formula and self.formula[0] == len(self.open):
            self.formula = None
        self.open.pop()
