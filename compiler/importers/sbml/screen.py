"""A first pass over an SBML file, which checks it and copies for libSBML only the parts that bear on the equations.

The copy keeps each element on its line. It has no DOCTYPE, so XML has no way to name another file or to expand.
"""

from __future__ import annotations

import re
from collections import ChainMap
from collections.abc import Iterable
from dataclasses import dataclass, field
from html import escape
from xml.parsers import expat

from ....errors import InputError, refuse
from ...limits import DEEPEST
from .numerals import misspelt_in_attributes, misspelt_in_cn
from .source import Source

MOST_ELEMENTS = 500_000
LONGEST_FORMULA = 10_000  # elements of MathML, or characters in Level 1; libSBML recurses once for each term of a sum
# Before SBML had these, tools wrote a function with a dummy body, and said what it meant in an annotation.
DERIVATIVE, RANDOM = "wikipedia.org/wiki/Derivative", "sbml.org/annotations/distribution"

_PACKAGE = re.compile(r"http://www\.sbml\.org/sbml/level3/version\d+/(\w+)/version\d+")
_COMP = "http://www.sbml.org/sbml/level3/version1/comp/version1"
_LEVEL_2_LAYOUT = "http://projects.eml.org/bcb/sbml/"
_DRAWINGS = ("layout", "render", "groups")  # packages that cannot change a model's equations
_COMMENTARY = ("notes", "annotation", "annotation-xml")
_SPACES = str.maketrans("\t\r\n", "   ")


def screened(text: str, source: Source) -> str:
    screen = _Screen(source)
    screen.read(text)
    return "".join(screen.copy)


@dataclass(slots=True)
class _Open:
    """An element whose end is still to come."""

    tag: str  # without its prefix
    line: int
    attributes: dict[str, str]
    spaces: ChainMap[str, str]  # by prefix
    is_kept: bool = True
    texts: list[list[str]] = field(default_factory=lambda: [[]])  # of a number, between its <sep/>s


class _Screen:
    def __init__(self, source: Source) -> None:
        self.source = source
        # Prefixes are followed here, since expat would refuse one that only an annotation leaves undeclared.
        self.parser = expat.ParserCreate()
        self.parser.StartDoctypeDeclHandler = self.doctype
        self.parser.StartElementHandler = self.start
        self.parser.CharacterDataHandler = self.characters
        self.parser.EndElementHandler = self.end
        self.open: list[_Open] = []
        self.count = 0
        self.formula: tuple[int, int] | None = None  # the depth and the count at which the open <math> began
        self.copy = ['<?xml version="1.0" encoding="UTF-8"?>']
        self.line = 1  # on which the copy ends
        self.function: _Open | None = None  # the open function definition, until an annotation says what it means

    def read(self, text: str) -> None:
        # The text is decoded already, so the encoding that it declares no longer holds.
        declared = re.match(r"<\?xml\s[^>]*\?>", text)
        try:
            self.parser.Parse("\n" * declared[0].count("\n") + text[declared.end() :] if declared else text, True)
        except expat.ExpatError as error:
            is_cut = self.open and error.lineno >= len(self.source.lines) - 1
            hint = f"the file may be cut short: <{self.open[-1].tag}> is not closed" if is_cut else ""
            place = self.source.place(error.lineno, error.offset + 1)
            raise refuse("E801", f"this is not valid XML: {expat.ErrorString(error.code)}", place, hint) from None

    def refusal(self, code: str, message: str, hint: str = "") -> InputError:
        return refuse(code, message, self.source.place(self.parser.CurrentLineNumber), hint)

    def doctype(self, *_: object) -> None:
        raise self.refusal("E801", "a DOCTYPE is not allowed in SBML", "it could name other files: delete it")

    def start(self, name: str, attributes: dict[str, str]) -> None:
        parent = self.open[-1] if self.open else None
        declared = {key[6:]: value for key, value in attributes.items() if key.partition(":")[0] == "xmlns"}
        spaces = parent.spaces if parent else ChainMap()
        spaces = spaces.new_child(declared) if declared else spaces
        prefix, _, tag = name.rpartition(":")
        if not parent and tag != "sbml":
            raise self.refusal("E801", f"this is not SBML: it begins with <{tag[:40]}>, not <sbml>")
        self.open.append(element := _Open(tag, self.parser.CurrentLineNumber, attributes, spaces))
        self.check_size(element)
        package = _package(prefix, spaces)
        if parent and (not parent.is_kept or tag in _COMMENTARY or package in _DRAWINGS):
            element.is_kept = False
            self.keep_meaning(attributes.values())
            return
        self.check_package(prefix, spaces)
        if tag == "externalModelDefinition":  # libSBML would open the file or the address that it names
            message = "a spec cannot express an external model definition"
            raise self.refusal("E802", message, "copy that model into this file, as a <comp:modelDefinition>")
        if package == "comp" and tag != "modelDefinition":
            self.check_prefixes(attributes)
        self.check_numbers(misspelt_in_attributes(attributes), element)
        if parent and parent.tag == "cn":
            if tag != "sep":
                raise self.refusal("E801", f"a number cannot hold <{tag[:40]}>")
            parent.texts.append([])
        if tag == "functionDefinition":
            self.function = element
        kept = [f' {key}="{_escaped(value)}"' for key, value in attributes.items() if self.keeps(key, spaces)]
        self.copy += ["\n" * (element.line - self.line), f"<{name}", *kept, ">"]
        self.line = element.line

    def keeps(self, attribute: str, spaces: ChainMap[str, str]) -> bool:
        prefix, _, word = attribute.rpartition(":")
        if prefix == "xmlns":
            return _package(word, spaces) not in _DRAWINGS
        if prefix and _package(prefix, spaces) in _DRAWINGS:
            return False
        if prefix and word != "required":
            self.check_package(prefix, spaces)
        return True

    def keep_meaning(self, values: Iterable[str]) -> None:
        """All that is copied of an annotation: that a function stands for a derivative or for a random number."""
        if self.function is None or "annotation" not in (element.tag for element in self.open):
            return
        if marks := [mark for value in values for mark in (DERIVATIVE, RANDOM) if mark in value]:
            self.copy.append(f'<annotation><meaning xmlns="http://{marks[0]}"/></annotation>')
            self.function = None

    def check_size(self, element: _Open) -> None:
        self.count += 1
        if element.tag == "math" and not self.formula:
            self.formula = len(self.open), self.count
        if len(self.open) > DEEPEST:
            raise self.refusal("E110", f"the nesting is deeper than the limit of {DEEPEST}")
        if self.count > MOST_ELEMENTS:
            raise self.refusal("E110", f"the file has more than the limit of {MOST_ELEMENTS:,} elements")
        length = self.count - self.formula[1] if self.formula else len(element.attributes.get("formula", ""))
        if length > LONGEST_FORMULA:
            raise self.refusal("E110", f"this formula has more than the limit of {LONGEST_FORMULA:,} parts")

    def check_package(self, prefix: str, spaces: ChainMap[str, str]) -> None:
        if (package := _package(prefix, spaces)) not in ("", "comp"):
            raise self.refusal("E802", f"a spec cannot express the SBML package '{package}'")
        if package and not (prefix == "comp" and spaces[prefix] == self.open[0].spaces.get(prefix) == _COMP):
            message = "libSBML cannot read the package 'comp' as it is declared here"
            raise self.refusal("E801", message, f'write xmlns:comp="{_COMP}" on <sbml>')

    def check_prefixes(self, attributes: Iterable[str]) -> None:
        """libSBML would skip an attribute of `comp` that lacks its prefix."""
        for key in attributes:
            if ":" not in key and key not in ("xmlns", "metaid", "sboTerm", "id", "name"):
                raise self.refusal("E801", f"the attribute '{key[:40]}' needs the prefix of the package 'comp'")

    def check_numbers(self, faults: Iterable[str], element: _Open) -> None:
        for message in faults:
            hint = "write a decimal point, and nothing between thousands" if "," in message else ""
            raise refuse("E801", message, self.source.place(element.line), hint)

    def characters(self, text: str) -> None:
        element = self.open[-1]
        if element.tag == "cn":
            element.texts[-1].append(text)
        if element.is_kept:
            self.copy.append(_escaped(text))

    def end(self, name: str) -> None:
        if self.formula and self.formula[0] == len(self.open):
            self.formula = None
        element = self.open.pop()
        if element is self.function:
            self.function = None
        if element.is_kept:
            self.copy.append(f"</{name}>")
        if element.is_kept and element.tag == "cn":
            self.check_numbers(misspelt_in_cn(["".join(part) for part in element.texts], element.attributes), element)


def _package(prefix: str, spaces: ChainMap[str, str]) -> str:
    """The package that a prefix stands for; '' for the core, MathML, and what is not SBML's."""
    if prefix not in spaces:
        return prefix if prefix in _DRAWINGS else ""
    if spaces[prefix].startswith(_LEVEL_2_LAYOUT):
        return "layout"
    return match[1] if (match := _PACKAGE.fullmatch(spaces[prefix])) else ""


def _escaped(text: str) -> str:
    return escape(text.translate(_SPACES))
