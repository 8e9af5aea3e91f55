"""The statements of one passage of a paper. Its faults are kept, and count only if the passage is needed."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass

from ....errors import Diagnostic, Diagnostics, InputError
from .latex import plain
from .lines import statements
from .located import Line
from .marks import Conventions, conventions_of
from .passages import Passage
from .reading import Head, head_of
from .tokens import spelling

_SCALE = re.compile(r"[\s~]*(\\[,; ])?\s*(\\%|per ?cent|thousand|million|billion|\\times)")


@dataclass(frozen=True, slots=True)
class Excerpt:
    passage: Passage
    text: Line  # in the plain notation
    words: frozenset[str]  # that are set upright
    lines: list[Line]
    heads: list[Head]  # of the lines whose left side can be read
    faults: tuple[Diagnostic, ...]


def excerpt_of(passage: Passage, conventions: Conventions | None = None) -> Excerpt:
    """Without `conventions`, it is read by its own."""
    faults, text, words, lines, heads = Diagnostics(), Line("", ()), set[str](), list[Line](), list[Head]()
    found: tuple[Diagnostic, ...] = ()
    try:
        text, words = plain(passage.tokens, faults, is_paper=True)
        lines = statements((conventions or conventions_of(text.text)).applied(text), faults, is_paper=True)
        if not passage.is_display and (scale := _SCALE.match(spelling(passage.prose[:20]))):
            faults.add("E821", f"'{scale[2]}' follows the formula", passage.place)
        faults.settle()
    except InputError as error:
        found = error.diagnostics
    for line in lines:
        with suppress(InputError):
            heads.append(head_of(line))
    return Excerpt(passage, text, frozenset(words), lines, heads, found)
