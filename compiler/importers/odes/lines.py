"""Copied text to statements in one plain notation, each character of which knows where it was printed."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ....errors import Diagnostics, Place, refuse
from ....runtime.greek import LETTERS

_LONGEST = 50_000  # characters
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
_COMMANDS = LETTERS | {f"var{name}": letter for name, letter in LETTERS.items()}
_COMMANDS |= {"cdot": "*", "times": "*", "prime": "'", "dfrac": r"\frac", "tfrac": r"\frac"}
_COMMANDS |= dict.fromkeys(["left", "right", "big", "Big", "bigl", "bigr", "quad", "qquad", "nonumber"], " ")
_NUMBERING = r"\((?:[A-Z]\.?)?\d+(?:\.\d+)*[a-z]?\)"
_REWRITES: list[tuple[str, Callable[[re.Match[str]], str]]] = [
    (r"\\\\", lambda _: ";"),
    (r"#.*|^\s*%.*|\\(?:tag|label|begin|end)\{[^{}]*\}|\\[][,;:! ]", lambda _: " "),
    (r"\\operatorname\{([^{}]*)\}", lambda m: f" {m[1]}"),
    (r"\\(?:mathrm|mathit|text)\{([^{}]*)\}", lambda m: m[1]),
    (r"\\([A-Za-z]+)", lambda m: _COMMANDS.get(m[1], m[0])),
    (rf"[{_RAISED}]+", lambda m: f"^{{{unicodedata.normalize('NFKC', m[0])}}}"),
    (r"[ₐ-ₜᵢ-ᵪⱼ]+", lambda m: f"_{{{unicodedata.normalize('NFKC', m[0])}}}"),
    (r"[^ -~]|[][$&~]", lambda m: unicodedata.normalize("NFKC", m[0].translate(_PLAIN)).translate(_PLAIN)),
    (r"\\dot\s*(?:\{([^{}]*)\}|(\w))", lambda m: f"{m[1] or m[2]}\u0307"),
    (r"[Ḁ-ỿĊĖĠİŻȦȮċėġżȧȯ]", lambda m: unicodedata.normalize("NFD", m[0])),
    (rf"^\s*{_NUMBERING}(?=\s*$|\s.*=)", lambda _: " "),
    (rf"(?<=[\w)}},.;])\s+{_NUMBERING}(?=[\s.,;]*$)", lambda _: " "),
    (r"(?<![\s.,;])[\s.,;]+$", lambda _: ""),
]


@dataclass(frozen=True, slots=True)
class Line:
    text: str
    origins: tuple[Place, ...]  # of each character

    def __getitem__(self, part: slice) -> Line:
        return Line(self.text[part], self.origins[part])

    def __add__(self, other: Line) -> Line:
        return Line(f"{self.text} {other.text}", (*self.origins, self.origins[-1], *other.origins))

    def stripped(self) -> Line:
        return self[len(self.text) - len(self.text.lstrip()) : len(self.text.rstrip())]

    def place(self, start: int = 0, end: int | None = None) -> Place:
        chosen = self.origins[start:end] or self.origins[-1:]
        first = chosen[0]
        last = [origin for origin in chosen if origin.line == first.line][-1]
        return Place(first.file, first.line, first.column, last.column + last.length - first.column, first.text)

    def rewritten(self, pattern: str, new: Callable[[re.Match[str]], str]) -> Line:
        text, origins, done = "", list[Place](), 0
        for match in re.finditer(pattern, self.text):
            text += self.text[done : match.start()] + (words := new(match))
            origins += [*self.origins[done : match.start()], *[self.place(*match.span())] * len(words)]
            done = match.end()
        return Line(text + self.text[done:], (*origins, *self.origins[done:]))


def statements(text: str, file: str, faults: Diagnostics) -> list[Line]:
    """Each has an `=`. Equation numbers and comments are dropped, and continuation lines joined."""
    if len(text) > _LONGEST:
        raise refuse("E110", f"{file} is longer than the limit of {_LONGEST:,} characters for printed ODEs")
    kept: list[Line] = []
    for number, row in enumerate(text.split("\n"), 1):
        line = Line(row, tuple(Place(file, number, column + 1, 1, row) for column in range(len(row))))
        for pattern, new in _REWRITES:
            line = line.rewritten(pattern, new)
        for k, part in enumerate(_parts(line)):
            before = kept[-1].text if kept else ""
            is_open = before.endswith(tuple("+-*/=")) or before.count("(") > before.count(")")
            if before and "=" not in part.text and (is_open or part.text[0] in "+-*/"):
                # Some journals repeat the sign on both sides of a break.
                is_repeated = before[-1] == part.text[0] and before[-1] in "+-*"
                kept[-1] += part[1:] if is_repeated else part
            elif "=" in part.text:
                kept.append(part)
            else:
                hint = "write dS/dt = ..., name = value or S(0) = value, and put # before anything else"
                is_comma = k > 0 and part.text[0].isdigit()
                hint = "numbers have a decimal point and no commas: 0.5, 12e6" if is_comma else hint
                faults.add("E821", "this is not an equation", part.place(), hint)
    return kept


def _parts(line: Line) -> Iterator[Line]:
    """What commas and semicolons separate, outside brackets."""
    depth = start = 0
    for k, character in enumerate(f"{line.text} "):
        depth += (character in "({") - (character in ")}")
        if k == len(line.text) or (character in ",;" and depth <= 0):
            if (part := line[start:k].stripped()).text:
                yield part
            start = k + 1
