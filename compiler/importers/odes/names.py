"""The names in a printed word: `βS_hI` is three, and `γ^A` is one."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from ....errors import Place
from ....runtime.greek import LETTERS, spelt

WORD = re.compile(r"[^\W\d_][^\W_]*|⟦(?P<bracketed>\w+)⟧")
_PRIMES = re.compile(r"'+")
_MARK = re.compile(r"([_^])(?:\{\(?([\w, ]+|\*)\)?\}|\(([^\W_]+)\)|([^\W_]+|\*))")
PRIME = "_prime"
_SPELLING = "|".join(sorted(LETTERS, key=len, reverse=True))


def _joined(stem: str, label: str) -> str:
    label = "star" if label == "*" else spelt(re.sub(r"[, ]", "", label))
    return f"{stem}_{label}"


def _written_label(mark: re.Match[str]) -> str:
    return mark[2] or mark[3] or mark[4]


def whole_name(text: str) -> str | None:
    """The name on the left of an equation, where nothing is a product or a power."""
    if not (word := WORD.match(text)):
        return None
    primes, text = text.count("'"), text.replace("'", "")
    name, at = spelt(word["bracketed"] or word[0]), word.end()
    while mark := _MARK.match(text, at):
        name, at = _joined(name, _written_label(mark)), mark.end()
    return name + PRIME * primes if at == len(text) else None


@dataclass
class Vocabulary:
    """What the left sides declare, which decides how the words on the right are read."""

    compartments: frozenset[str]
    declared: frozenset[str]
    words: frozenset[str] | None = None  # in a paper, those that are set upright; any other word is a product
    readings: dict[str, str] = field(default_factory=dict)  # words that could have been read in another way
    raised: set[str] = field(default_factory=set)  # names that were printed with a superscript
    lowered: set[str] = field(default_factory=set)
    bracketed: set[str] = field(default_factory=set)  # names that were printed like [SI]
    bare: set[str] = field(default_factory=set)
    called: dict[str, Place] = field(default_factory=dict)  # where each function is first met
    touching: list[tuple[str, Place, bool]] = field(default_factory=list)  # names before a time, and if that is 0

    def __post_init__(self) -> None:
        words = {word for word in self.words or () if not set(word) <= self.compartments}
        self._stems = {name.partition("_")[0] for name in self.declared} | words
        stems = sorted({*self._stems, *LETTERS}, key=lambda stem: (-len(stem), stem))
        self._piece = re.compile(rf"(?:{'|'.join(map(re.escape, stems))}|.)\d*")

    def read(self, text: str, start: int, has_stars: bool) -> tuple[list[str], int]:
        """The names in the word at `start`, and where it ends. Who writes `*` seldom means a product without it."""
        word = WORD.match(text, start)
        assert word
        *names, last = [spelt(word["bracketed"])] if word["bracketed"] else self._split(word[0], has_stars)
        is_doubtful = bool(names) and word[0].isascii()
        at, primes = word.end(), 0
        while mark := _MARK.match(text, at) or _PRIMES.match(text, at):
            if mark.re is _PRIMES:  # they end the name, whether they stand before its subscript or after it
                at, primes = mark.end(), primes + len(mark[0])
                continue
            label = mark[2] or mark[3] or self._label(last, mark[4], has_stars)
            if mark[1] == "^" and not self._is_label(last, label, mark[0]) and not self._ends_name(last, text, at):
                break
            last, at = _joined(last, label), mark.start(4) + len(label) if mark[4] else mark.end()
            (self.raised if mark[1] == "^" else self.lowered).add(last)
            is_doubtful |= mark[1] == "^" or at < mark.end()
        if primes:
            last += PRIME * primes
            self.raised.add(last)
        self.bare.update(names)
        (self.bracketed if word["bracketed"] else self.bare).add(last)
        if is_doubtful:
            self.readings[text[start:at]] = " * ".join([*names, last])
        return [*names, last], at

    def _ends_name(self, stem: str, text: str, at: int) -> bool:
        """Whether a superscript and the subscript after it make a name, as in `S^h_1`, and no power of `S_1`."""
        above = _MARK.match(text, at)
        below = above and _MARK.match(text, above.end())
        if not above or not below:
            return False
        upper, lower = _written_label(above), _written_label(below)
        is_power = not upper.isalpha() or spelt(upper) in self.declared or _joined(stem, lower) in self.declared
        return _joined(_joined(stem, upper), lower) in self.declared or (below[1] == "_" and not is_power)

    def _split(self, word: str, has_stars: bool) -> list[str]:
        if spelt(word) in self._stems:
            return [spelt(word)]
        pieces = self._piece.findall(word)
        names = [spelt(piece) for piece in pieces]
        if names != pieces or self.words is not None or all(name in self._stems for name in names):
            return names
        if len(word) == 2 and word[1] == "t" and not has_stars:
            return names
        shape = "".join("x" if len(p) == 1 and p.islower() and p not in self._stems else "X" for p in pieces)
        ends_well = names[-1] in self._stems or names[-1][0].isupper()
        is_prose = "xxx" in shape or (word.islower() and shape.count("x") > 1)
        return names if ends_well and not is_prose and not has_stars else [word]

    def _label(self, stem: str, run: str, has_stars: bool) -> str:
        """How much of what follows `_` or `^` belongs to the name: `μ_eqS` is μ_eq times S."""
        cuts = range(1, min(len(run), 30))
        if _joined(stem, run) in self.declared or (has_stars and run.isascii()):
            return run
        for cut in cuts:
            rest = self._piece.findall(run[cut:])
            if spelt(rest[0]) != rest[0] or all(piece in self._stems for piece in rest):
                return run[:cut]
        return next((run[:cut] for cut in reversed(cuts) if _joined(stem, run[:cut]) in self.declared), run)

    def _is_label(self, stem: str, label: str, printed: str) -> bool:
        """Whether a superscript is part of a name, and not a power."""
        if _joined(stem, label) in self.declared or label in ("*", "0") or printed.startswith("^{("):
            return True
        if stem in self.compartments or stem == "e" or not label.isalpha():
            return False
        is_greek = re.fullmatch(rf"(?:{_SPELLING})(?:[\d_].*)?", stem) is not None
        return label in self.compartments or (is_greek and spelt(label) not in self.declared)
