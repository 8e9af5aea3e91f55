"""Formulas as lines of measured text, with italics, subscripts and superscripts.

Text is measured in the STIX fonts that come with matplotlib, whose widths are those of Times.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from functools import cache
from itertools import groupby
from pathlib import Path

from ....errors import printable
from ...syntax.tree import Expr
from ..typeset import Typesetter

# A formula is a string with these marks in it. They are control characters, which `printable` takes out of names.
_ITALIC, _BELOW, _ABOVE, _END, _THIN, _BREAK = "\x01\x02\x03\x04\x05\x06"
_WRAP, _MOST_LINES, _LONGEST_WORD = 230.0, 8, 40


@dataclass(frozen=True, slots=True)
class Glyphs:
    text: str
    size: float
    rise: float
    is_italic: bool

    @property
    def width(self) -> float:
        return self.size * sum(_advance(character, self.is_italic) for character in self.text)


@dataclass(frozen=True, slots=True)
class TextLine:
    spans: tuple[Glyphs, ...]
    size: float
    is_faint: bool = False

    @property
    def width(self) -> float:
        return sum(span.width for span in self.spans)

    @property
    def height(self) -> float:
        return 1.3 * self.size


@dataclass(frozen=True, slots=True)
class Caption:
    lines: tuple[TextLine, ...] = ()

    @property
    def width(self) -> float:
        return max((line.width for line in self.lines), default=0.0)

    @property
    def height(self) -> float:
        return sum(line.height for line in self.lines)


def font_file(is_italic: bool) -> Path:
    from matplotlib import get_data_path

    return Path(get_data_path(), "fonts", "ttf", "STIXGeneralItalic.ttf" if is_italic else "STIXGeneral.ttf")


@cache
def _advance(character: str, is_italic: bool) -> float:
    from matplotlib.ft2font import FT2Font

    font = FT2Font(str(font_file(is_italic)))
    font.set_size(100, 72)
    if not font.get_char_index(ord(character)):
        return 1.0
    return float(font.load_char(ord(character)).linearHoriAdvance) / 65536 / 100


def _has_loose(formula: str, signs: str) -> bool:
    """Whether one of `signs` stands outside all brackets and scripts."""
    depth = 0
    for character in formula:
        depth += (character in f"([{{{_BELOW}{_ABOVE}") - (character in f")]}}{_END}")
        if not depth and character in signs:
            return True
    return False


class Inline:
    """The markup for mathematics on one line."""

    def name(self, word: str) -> str:
        return _ITALIC + word if len(word) == 1 and word.isalpha() else self.text(word)

    def text(self, words: str) -> str:
        return printable(words if len(words) <= _LONGEST_WORD else words[: _LONGEST_WORD - 1] + "…")

    def number(self, digits: str) -> str:
        return digits

    def operator(self, sign: str) -> str:
        if sign and sign in "+−×=≠<≤>≥→":
            return f"{_BREAK}{sign} "
        return {" ": _THIN, "∑": "Σ", "∏": "Π"}.get(sign, sign)

    def row(self, *parts: str) -> str:
        if len(parts) == 2 and parts[0] == self.operator("−"):
            return "−" + parts[1]
        return (_THIN if parts[0].startswith((f"Σ{_BELOW}", f"Π{_BELOW}")) else "").join(parts)

    def fraction(self, above: str, below: str) -> str:
        top = f"({above})" if _has_loose(above, "+−{") else above
        return f"{top}/({below})" if _has_loose(below, f"/{_BREAK}{_THIN}") else f"{top}/{below}"

    def scripts(self, base: str, below: str, above: str) -> str:
        for mark, script in ((_BELOW, below), (_ABOVE, above)):
            if script:
                base += mark + re.sub(f"{_BREAK}(.) ", r"\1", script) + _END
        return base

    def root(self, inside: str) -> str:
        return f"√({inside})"

    def fenced(self, left: str, inside: str, right: str) -> str:
        return f"{left}{inside}{right or '}'}"

    def grid(self, rows: list[list[str]]) -> str:
        return f";{_BREAK}".join(_BREAK.join(row) for row in rows)


class _Lettering(Typesetter):
    def _beside(self, fraction: str, sums: str) -> str:
        return f"({fraction}){_THIN}{sums}"


INLINE = Inline()


def formula(expr: Expr) -> str:
    return _Lettering(INLINE)(expr)


def lines_of(marked: str, size: float, is_faint: bool = False) -> tuple[TextLine, ...]:
    """A formula, broken between terms, or failing that between factors, where it is long."""
    rows, depth = [""], 0
    for term in re.split(f"(?={_BREAK})", marked):
        is_long = _line(term, size).width > _WRAP
        for piece in re.split(f"(?={_THIN})", term) if is_long else [term]:
            if rows[-1] and not depth and _line(rows[-1] + piece, size).width > _WRAP:
                if len(rows) == _MOST_LINES:
                    return tuple(_line(row, size, is_faint) for row in [*rows[:-1], rows[-1] + " …"])
                rows.append("")
            rows[-1] += piece
            depth += piece.count(_BELOW) + piece.count(_ABOVE) - piece.count(_END)
    return tuple(_line(row, size, is_faint) for row in rows if row)


def _line(marked: str, size: float, is_faint: bool = False) -> TextLine:
    levels, letters, is_italic = [(size, 0.0)], [], False
    for character in marked.lstrip(_BREAK + _THIN):
        scale, rise = levels[-1]
        if character in (_BELOW, _ABOVE):
            levels.append((max(0.72 * scale, 8), rise + scale * (0.38 if character == _ABOVE else -0.22)))
        elif character == _END:
            levels = levels[:-1] or levels
        elif character == _THIN:
            letters.append((" ", (0.7 * scale, rise, False)))
        elif character != _ITALIC:
            letters.append((" " if character == _BREAK else character, (scale, rise, is_italic)))
        is_italic = character == _ITALIC
    runs = groupby(letters, lambda letter: letter[1])
    return TextLine(tuple(Glyphs("".join(c for c, _ in run), *style) for style, run in runs), size, is_faint)
