"""Text each character of which knows where it was printed."""

from __future__ import annotations

import re
from collections.abc import Callable
from dataclasses import dataclass

from ....errors import Place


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

    def is_as_typed(self, at: int) -> bool:
        origin = self.origins[at]
        return origin.text[origin.column - 1 : origin.column] == self.text[at]

    def place(self, start: int = 0, end: int | None = None) -> Place:
        chosen = self.origins[start:end] or self.origins[-1:]
        first = chosen[0]
        reach = max(origin.column + origin.length for origin in chosen if origin.line == first.line)
        return Place(first.file, first.line, first.column, reach - first.column, first.text)

    def rewritten(self, pattern: str, new: Callable[[re.Match[str]], str]) -> Line:
        text, origins, done = "", list[Place](), 0
        for match in re.finditer(pattern, self.text):
            text += self.text[done : match.start()] + (words := new(match))
            origins += [*self.origins[done : match.start()], *[self.place(*match.span())] * len(words)]
            done = match.end()
        return Line(text + self.text[done:], (*origins, *self.origins[done:]))
