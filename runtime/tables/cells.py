"""Cells as text: how they are compared, quoted in messages and kept from becoming formulas."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

from ...errors import Diagnostic
from ..files import FORMULA_STARTS

MISSING = frozenset({"", "na", "n/a", "n.a.", "#n/a", "#n/d", "<na>", "nan", "nat", "null", "none"})
SOURCE_NOTE = re.compile(r"(sources?|fontes?|fuentes?|quellen?)\s*:", re.IGNORECASE)
NOTE = re.compile(rf"#\s|\*+\s*\w+\s|{SOURCE_NOTE.pattern}|(notes?|notas?|obs\.?)\s*:", re.IGNORECASE)

_YEAR = re.compile(r"(1[5-9]|2[01])[0-9]{2}")
_TYPOGRAPHY = str.maketrans("‐‑‒–—−’‘", "------''", "\u200b\ufeff\u00ad")
_TOTAL_WORD = r"(sub-?)?tota(l|ls|is|le|ux)|(ins)?gesamt(ergebnis)?|summe|soma"
_TOTAL = re.compile(
    rf"((grand )?({_TOTAL_WORD})( (geral|g[eé]n[eé]rale?))?|overall|sum|ensemble|both sexes|btsx|persons|0+ ?\+"
    r"|all([ _-]?(ages?|age groups|sexes|persons|areas|regions|states|countries))?|tod[oa]s( [ao]s \w+)?"
    r"|ambos( os sexos)?|総数|合計|合计|総計|전체):?",
    re.IGNORECASE,
)
_WITH_TOTAL = re.compile(rf"({_TOTAL_WORD})\b.*|.*\b({_TOTAL_WORD})\W?", re.IGNORECASE)


class Stored(str):
    """A number or a date that a spreadsheet or a DataFrame held as such, so that its spelling is not in doubt."""

    __slots__ = ()


class Broken(Stored):
    """A spreadsheet's error, or its formula without a stored value."""

    __slots__ = ("address",)
    address: str


@dataclass(frozen=True, slots=True)
class CellGrid:
    """The rows of a file that are not empty, before any of them is taken for a header."""

    file: str
    rows: Sequence[Sequence[str]]
    lines: Sequence[int]
    separator: str  # empty for a spreadsheet
    guessed_encoding: bool = False
    notes: tuple[str, ...] = ()  # for the account of each table that is read from it
    warnings: tuple[Diagnostic, ...] = ()


def trimmed(cell: str) -> str:
    return cell if isinstance(cell, Stored) else cell.strip().replace("\xa0", " ")


def unescaped(cell: str) -> str:
    """`cell` without either of the guards that keep it text in a spreadsheet: `'-5` and `="007"`."""
    if cell.startswith("'") and cell[1:].startswith(FORMULA_STARTS):
        return cell[1:]
    return cell[2:-1] if cell.startswith('="') and cell.endswith('"') else cell


def label_key(cell: str) -> str:
    """What two spellings of one label share. Accents and leading zeros tell labels apart, so they are kept."""
    text = unicodedata.normalize("NFKC", unescaped(cell)).translate(_TYPOGRAPHY)
    return " ".join(text.casefold().split())


def unaccented(cell: str) -> str:
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", label_key(cell)))


def header_words(cell: str) -> list[str]:
    """The words of a header, in lower case and without accents."""
    return re.sub(r"[_.#\-]", " ", unaccented(cell)).split()


def header_key(cell: str) -> str:
    """What `New cases`, `new_cases` and `newCases` share."""
    return "".join(header_words(cell))


def is_missing(cell: str) -> bool:
    return cell.casefold() in MISSING


def is_year(cell: str) -> bool:
    return _YEAR.fullmatch(cell) is not None


def is_total(cell: str) -> bool:
    return _TOTAL.fullmatch(cell) is not None


def may_be_total(cell: str) -> bool:
    """As `North total` is, and `total lockdown` is not."""
    return is_total(cell) or (len(cell) < 80 and _WITH_TOTAL.fullmatch(cell) is not None)


def clipped(cell: str) -> str:
    return cell if len(cell) <= 60 else f"{cell[:57]}..."


def quoted(cell: str) -> str:
    return f"'{clipped(cell)}'"
