"""Copied text to statements in one plain notation."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterator
from itertools import pairwise

from ....errors import Diagnostics, refuse
from .commands import GAP, SOFT
from .located import Line

_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ⁿⁱʰʲʳʷʸˡˢˣᴬ-ᵡᶜᶠᶻⱽ"
_SIGNS = {
    "-": "−–—‐‑‒",
    "*": "×·⋅∙•∗",
    "/": "∕⁄÷",
    "'": "′’ʹ",
    "(": "[",
    ")": "]",
    " ": "\t$&~\u200b\u2061\u2062\ufeff",
}
_PLAIN = str.maketrans({sign: plain for plain, signs in _SIGNS.items() for sign in signs})
_COMBINING = {"\u0302": "hat", "\u0303": "tilde", "\u0304": "bar", "\u0305": "bar"}
_NUMBERING = r"\((?:[A-Z]\.?)?\d+(?:\.\d+)*[a-z]?\)"
_REWRITES: list[tuple[str, Callable[[re.Match[str]], str]]] = [
    (rf"[{_RAISED}]+", lambda m: f"^{{{unicodedata.normalize('NFKC', m[0])}}}"),
    (r"[ₐ-ₜᵢ-ᵪⱼ]+", lambda m: f"_{{{unicodedata.normalize('NFKC', m[0])}}}"),
    (r"[^ -~]|[][$&~]", lambda m: unicodedata.normalize("NFKC", m[0].translate(_PLAIN)).translate(_PLAIN)),
    (f"[{''.join(_COMBINING)}]", lambda m: f"^{{({_COMBINING[m[0]]})}}"),
    (r"[Ḁ-ỿĊĖĠİŻȦȮċėġżȧȯ]", lambda m: unicodedata.normalize("NFD", m[0])),
]
_COPIED_NUMBERS = [rf"^\s*{_NUMBERING}(?=\s*$|\s.*=)", rf"(?<=[\w)}}⟧',.;])\s+{_NUMBERING}(?=[\s.,;]*$)"]
_TYPED_NUMBERS = [rf"[,.{GAP}] *{_NUMBERING}(?= *[;{SOFT}]| *$)"]  # TeX adds the others, so a paper's source has none
_POSITIVE = r"\s*[>≥]\s*0"
_CONDITION = re.compile(rf"(t|[^\s=+-]+\s*\(0\)){_POSITIVE}")  # it says nothing that a spec could hold
_POSITIVE_START = re.compile(rf"([^=]+\(0\)\s*=.+?){_POSITIVE}")
_LINKING_WORD = rf"(?<![^{GAP},;]) *(where|with|and) *(?={GAP}|$)"  # between two formulas in dollars


def statements(text: Line, faults: Diagnostics, is_paper: bool = False) -> list[Line]:
    """Each has an `=`. Equation numbers are dropped, and continuation lines joined."""
    kept: list[Line] = []
    for row in _rows(text, _TYPED_NUMBERS if is_paper else [*_COPIED_NUMBERS, *_TYPED_NUMBERS]):
        for k, part in enumerate(_parts(row)):
            before = kept[-1].text if kept else ""
            is_open = before.endswith(tuple("+-*/=")) or before.count("(") > before.count(")")
            if before and "=" not in part.text and (is_open or part.text[0] in "+-*/"):
                kept[-1] = _continued(kept[-1], part)
            elif "=" in part.text:
                start = _POSITIVE_START.fullmatch(part.text)
                kept.append(part[: start.end(1)] if start else part)
            elif not _CONDITION.fullmatch(part.text):
                hint = "write dS/dt = ..., name = value or S(0) = value, and put # before anything else"
                hint = hint.replace("#", "%") if is_paper else hint
                is_comma = k > 0 and part.text[0].isdigit()
                hint = "numbers have a decimal point and no commas: 0.5, 12e6" if is_comma else hint
                faults.add("E821", "this is not an equation", part.place(), hint)
    return [line.rewritten(f"[{GAP}{SOFT}]", lambda _: " ") for line in kept]


def _continued(line: Line, rest: Line) -> Line:
    """Some journals repeat the sign on both sides of a break."""
    sign = line.text.rstrip()[-1:]
    is_repeated = sign in ("+", "-", "*") and rest.text.lstrip().startswith(sign)
    return line + (rest.stripped()[1:] if is_repeated else rest)


def single_formula(text: Line) -> Line:
    """All the rows as one, without the punctuation at its end."""
    line, *rows = [row.stripped() for line in _rows(text, []) for row in _printed_rows(line)] or [text[:0]]
    for row in rows:
        if not line.text.endswith(tuple("+-*/=(")) and row.text[0] not in "+-*/=).":
            raise refuse("E821", "this does not continue the formula", row.place(), "start it with +, - or \\times")
        line = _continued(line, row)
    line = line.rewritten(f"[{GAP}{SOFT}]", lambda _: " ")
    return line[: len(line.text.rstrip(" .,"))]


def _printed_rows(line: Line) -> list[Line]:
    return [line[match.start() : match.end()] for match in re.finditer("[^;]+", line.text) if match[0].strip()]


def _normalised(line: Line) -> Line:
    """With one spelling of each sign and script."""
    for pattern, new in _REWRITES:
        line = line.rewritten(pattern, new)
    return line


def _rows(text: Line, numbers: list[str]) -> list[Line]:
    """The printed rows. Inside a display, one may take several lines of the source."""
    rows, is_unfinished = list[Line](), False
    for match in re.finditer(r"[^\n]+", text.text):
        line = _normalised(text[match.start() : match.end()]).rewritten(_LINKING_WORD, lambda _: ";")
        for pattern in numbers:
            line = line.rewritten(pattern, lambda _: " ")
        if is_unfinished:
            rows[-1] = _continued(rows[-1], line)
        else:
            rows.append(line)
        is_unfinished = match[0].endswith(SOFT)
    return rows


def _parts(line: Line) -> Iterator[Line]:
    """What commas and semicolons separate outside brackets, and what stands side by side."""
    depth = start = 0
    for k, character in enumerate(f"{line.text} "):
        depth += (character in "({") - (character in ")}")
        if k == len(line.text) or (character == "," and depth <= 0) or character == ";":
            for column in _columns(line[start:k]):
                if (part := column[: len(column.text.rstrip(f" .,\r{GAP}{SOFT}"))].stripped()).text:
                    yield part
            start = k + 1


def _columns(line: Line) -> Iterator[Line]:
    """A second `=` starts an equation of its own, if a wide space comes before its left side."""
    signs = [match.start() for match in re.finditer(r"\(t ?= ?0\)|=", line.text) if match[0] == "="]
    start = 0
    for first, second in pairwise(signs):
        between = line.text[first + 1 : second].rstrip()
        gap = max(between.rfind(GAP), between.rfind(SOFT))
        if between[: max(gap, 0)].strip():
            yield line[start : first + 1 + gap]
            start = first + 1 + gap
    yield line[start:]
