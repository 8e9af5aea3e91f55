"""How SBML spells a number. libSBML reads as much of one as it can, and says nothing of the rest."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence

_DECIMAL = r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?"
_REAL = re.compile(rf"{_DECIMAL}|[+-]?(inf|infinity|nan)", re.ASCII | re.IGNORECASE)
_WHOLE = re.compile(r"[+-]?\d{1,18}(\.0*)?", re.ASCII)  # a longer one overflows
_PARTS = {"real": (_REAL,), "integer": (_WHOLE,), "e-notation": (_REAL, _WHOLE), "rational": (_WHOLE, _WHOLE)}
_ATTRIBUTES = (
    "value",
    "size",
    "volume",
    "spatialDimensions",
    "initialAmount",
    "initialConcentration",
    "stoichiometry",
    "denominator",
)
_IN_FORMULA = re.compile(r"(?<![\w.])[\d.]+([eE][+-]?[\d.]*)?")


def misspelt_in_cn(parts: Sequence[str], attributes: Mapping[str, str]) -> Iterator[str]:
    """What is wrong with a <cn>, whose text <sep/> has cut into `parts`."""
    kind, base = attributes.get("type", "real"), attributes.get("base", "10")
    if base.strip() != "10":
        yield f"this number is in base {base[:20]}, and SBML's are in base 10"
    if kind not in _PARTS:  # libSBML refuses it
        return
    if len(parts) > len(_PARTS[kind]):
        yield f"this {kind} number has a <sep/> too many"
    for part, spelling in zip(parts, _PARTS[kind], strict=False):
        yield from _misspelt(part, spelling)


def misspelt_in_attributes(attributes: Mapping[str, str]) -> Iterator[str]:
    for key in _ATTRIBUTES:
        if attributes.get(key):
            yield from _misspelt(attributes[key], _REAL)
    for match in _IN_FORMULA.finditer(attributes.get("formula", "")):
        yield from _misspelt(match[0], _WHOLE if match[0].isdigit() else _REAL)


def _misspelt(text: str, spelling: re.Pattern[str]) -> Iterator[str]:
    text = text.strip(" \t\r\n")
    if not spelling.fullmatch(text):
        yield f"'{text[:40]}' is not {'a whole number of at most 18 digits' if spelling is _WHOLE else 'a number'}"
