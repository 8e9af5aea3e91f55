"""What the rest of a paper says of the names in its system: definitions, values and initial values."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass

from ....errors import Diagnostic, InputError, Place, listing
from ...syntax import tree
from ...syntax.tree import Expr
from .excerpts import Excerpt
from .formulas import FormulaReader
from .names import PRIME, Vocabulary
from .reading import Head, Page

_RANGE = re.compile(r"[0-9.]+\s*-+\s*[0-9.]+")


@dataclass(frozen=True, slots=True)
class Given:
    head: Head
    excerpt: Excerpt
    is_near: bool  # in the system's section, with no other system between them
    is_after: bool  # between the system and the next one

    @property
    def place(self) -> Place:
        return self.head.line.place(0, self.head.start - 1)

    @property
    def right_side(self) -> str:
        return self.head.line.text[self.head.start :].strip()


@dataclass(frozen=True, slots=True)
class _Reading:
    given: Given
    value: Expr | None  # None if it cannot be read
    faults: tuple[Diagnostic, ...]
    moves: bool  # it has a compartment or the time


def by_subject(givens: list[Given]) -> dict[str, list[Given]]:
    """Under `beta`, `beta_prime` or `S(0)`."""
    suffixes = {"value": "", "primed": PRIME, "initial": "(0)"}
    subjects = defaultdict[str, list[Given]](list)
    for given in givens:
        if given.head.kind in suffixes:
            subjects[given.head.name + suffixes[given.head.kind]].append(given)
    return subjects


def decided(subject: str, givens: list[Given], page: Page, words: frozenset[str]) -> Given | Diagnostic:
    """The statement to take, or why none is. A definition in doubt is an error: no constant can stand in for it."""
    readings = [_read(given, page, words) for given in givens]
    if all(_is_balance(subject, reading, page) for reading in readings):
        return _passed_over(subject, readings[0], "it looks like a condition for an equilibrium")
    readings = [reading for reading in readings if not _is_balance(subject, reading, page)]
    if definitions := [reading for reading in readings if reading.moves and not subject.endswith("(0)")]:
        near = [reading for reading in definitions if reading.given.is_near]
        if near or any(reading.value for reading in definitions):
            return _definition(subject, _own(near or [reading for reading in definitions if reading.value]))
    numbers = [reading for reading in readings if _is_number(reading)]
    formulas = [reading for reading in readings if reading.given.is_near]
    if not (candidates := _own(numbers or formulas)):
        return _passed_over(subject, readings[0], "it is a formula far from the system, and may hold in one case only")
    if unread := next((reading for reading in candidates if reading.faults), None):
        return _passed_over(subject, unread, unread.faults[0].message)
    if len({reading.value for reading in candidates}) > 1:
        return _passed_over(subject, candidates[0], f"the paper gives several, on lines {_lines(candidates)}")
    return candidates[0].given


def _read(given: Given, page: Page, words: frozenset[str]) -> _Reading:
    states = frozenset(page.odes)
    vocabulary = Vocabulary(states, states.union(page.values), words | given.excerpt.words)
    faults = given.excerpt.faults
    try:
        terms = FormulaReader(given.head.line, given.head.start, vocabulary, {}).terms()
    except InputError as error:
        terms, faults = [], faults or error.diagnostics
    if not faults and _RANGE.fullmatch(given.right_side):
        faults = (Diagnostic("E821", "it looks like a range", given.place),)
    if not faults:
        value = tree.add(*[term for term, _ in terms])
        return _Reading(given, value, (), not value.names.isdisjoint({*page.moving, "t"}))
    stems = "|".join(name.partition("_")[0] for name in states)
    is_worded = re.match(r"[-0-9.]", given.right_side) and not given.excerpt.passage.is_display
    return _Reading(given, None, faults, not is_worded and bool(re.search(stems, given.right_side)))


def _is_balance(subject: str, reading: _Reading, page: Page) -> bool:
    """Whether it ties together the rates of one equation, as `Λ = βSI + μS` does."""
    if not reading.value or not reading.moves or reading.value.names <= {*page.moving, "t"}:
        return False
    return any({subject, *reading.value.names} <= ode.value.names for ode in page.odes.values())


def _is_number(reading: _Reading) -> bool:
    return not reading.value.names if reading.value else bool(re.match(r"[-0-9.]", reading.given.right_side))


def _own(readings: list[_Reading]) -> list[_Reading]:
    """Where a paper has several systems, what follows one is said of it."""
    return [reading for reading in readings if reading.given.is_after] or readings


def _definition(subject: str, readings: list[_Reading]) -> Given:
    first = readings[0]
    if first.faults:
        raise InputError(*first.faults)
    if others := [reading for reading in readings if reading.value and reading.value != first.value]:
        hint = f"line {first.given.place.line} says something else; put % before the one that does not apply"
        raise InputError(Diagnostic("E104", f"{subject} is defined twice", others[0].given.place, hint))
    return first.given


def _lines(readings: list[_Reading]) -> str:
    return listing(dict.fromkeys(str(reading.given.place.line) for reading in readings))


def _passed_over(subject: str, reading: _Reading, reason: str) -> Diagnostic:
    return Diagnostic("W824", f"this value of {subject} is not taken", reading.given.place, reason)
