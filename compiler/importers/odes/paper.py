"""A whole paper in LaTeX: one of its systems, with what the text says of its names."""

from __future__ import annotations

import re

from ....errors import Diagnostic, Diagnostics, InputError, listing, refuse
from ...limits import DEEPEST_GIVEN, LONGEST_PRINTED
from .excerpts import Excerpt, excerpt_of
from .givens import Given, by_subject, decided
from .latex import plain
from .lines import statements
from .marks import Conventions, conventions_of
from .passages import passages_of
from .reading import Page, read_page
from .systems import System, chosen, systems_of
from .tokens import Token, spelling

_DOCUMENT = re.compile(r"^[^%#\n]*\\(documentclass|begin\{document\}|chapter|(sub)*section)(?![a-z])", re.MULTILINE)


def is_document(text: str) -> bool:
    return bool(_DOCUMENT.search(text))


def is_excerpt(text: str, file: str) -> bool:
    """Whether it is LaTeX with sentences, and with all its equations marked as mathematics."""
    try:
        passages, opening = passages_of(text, file)
    except InputError:
        return False
    prose = " ".join([opening, *[spelling(passage.prose) for passage in passages]])
    has_sentence = re.search(r"(?<![\\A-Za-z])[A-Za-z]{2,} [A-Za-z]{2,}", prose)
    return file.lower().endswith(".tex") and bool(passages and has_sentence) and "=" not in prose


def read_paper(text: str, file: str, choice: int | None) -> tuple[Page, list[Diagnostic]]:
    """Also warnings of what was taken from outside the system, and of what was not."""
    excerpts = [excerpt_of(passage) for passage in passages_of(text, file)[0]]
    systems = systems_of(excerpts)
    system = chosen(systems, excerpts, choice, file)
    near, after = _surroundings(system, systems, excerpts)
    conventions = conventions_of("\n".join(excerpts[k].text.text for k in near if excerpts[k].heads))
    givens = [
        Given(head, excerpt, k in near, k in after)
        for k in range(len(excerpts))
        if excerpts[k].heads and k not in system.positions
        for excerpt in [excerpt_of(excerpts[k].passage, conventions)]
        for head in excerpt.heads
    ]
    return _completed(_tokens(system, excerpts), conventions, by_subject(givens), file)


def _surroundings(system: System, systems: list[System], excerpts: list[Excerpt]) -> tuple[list[int], range]:
    """The positions that are near the system, and those from it to the next."""
    first, last = system.positions[0], system.positions[-1]
    start = max((other.positions[-1] + 1 for other in systems if other.positions[-1] < first), default=0)
    end = min((other.positions[0] for other in systems if other.positions[0] > last), default=len(excerpts))
    sections = range(excerpts[first].passage.section, excerpts[last].passage.section + 1)
    near = [k for k in range(start, end) if excerpts[k].passage.section in sections]
    return near, range(first, end) if len(systems) > 1 else range(0)


def _tokens(system: System, excerpts: list[Excerpt]) -> list[Token]:
    passages = [excerpts[k].passage for k in system.positions]
    tokens = [
        token
        for passage in passages
        for token in (*passage.tokens, Token("\\\\", passage.place), Token("\n", passage.place))
    ]
    if len(tokens) > LONGEST_PRINTED:
        raise refuse("E110", f"this system is longer than the limit of {LONGEST_PRINTED:,} characters", tokens[0].place)
    return tokens


def _completed(
    tokens: list[Token], conventions: Conventions, givens: dict[str, list[Given]], file: str
) -> tuple[Page, list[Diagnostic]]:
    """A definition may bring names of its own, so the page is read again until it asks for nothing new."""
    faults = Diagnostics()
    text, upright = plain(tokens, faults, is_paper=True)
    faults.settle()
    lines = statements(conventions.applied(text), faults, is_paper=True)
    words = frozenset(upright) | _valued_words(givens)
    decisions: dict[str, Given | Diagnostic] = {}
    for _ in range(DEEPEST_GIVEN + 1):
        page = read_page(lines, file, faults, words)
        wanted = [*page.unvalued, *[f"{name}(0)" for name in page.odes if name not in page.initial]]
        if not (subjects := [subject for subject in wanted if subject in givens and subject not in decisions]):
            return page, _warnings(decisions)
        for subject in subjects:
            decisions[subject] = decision = decided(subject, givens[subject], page, words)
            if isinstance(decision, Given):
                lines.append(decision.head.line)
                words |= decision.excerpt.words
    raise refuse("E110", f"definitions are nested deeper than the limit of {DEEPEST_GIVEN}", tokens[0].place)


def _valued_words(givens: dict[str, list[Given]]) -> frozenset[str]:
    """`CFR = 0.01` shows that CFR is no product. `kE = 0` does not."""
    valued = [name for name in givens if any(re.fullmatch(r"[0.]*[1-9][0-9.]*", g.right_side) for g in givens[name])]
    return frozenset(name for name in valued if name.isalpha())


def _warnings(decisions: dict[str, Given | Diagnostic]) -> list[Diagnostic]:
    warnings = [decision for decision in decisions.values() if isinstance(decision, Diagnostic)]
    if taken := {subject: decision for subject, decision in decisions.items() if isinstance(decision, Given)}:
        sources = listing([f"{subject} (line {given.place.line})" for subject, given in taken.items()], 60)
        hint = "check that they are meant for this system, and in one unit of time"
        warnings.append(Diagnostic("W824", f"taken from the text around the system: {sources}", None, hint))
    return warnings
