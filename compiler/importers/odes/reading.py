"""A page of printed statements: derivatives, values and initial values."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from ....errors import Diagnostics, Place, refuse
from ...syntax import tree
from ...syntax.functions import FUNCTIONS
from ...syntax.parser import KEYWORDS
from ...syntax.tree import Expr
from .formulas import FormulaReader
from .located import Line
from .names import PRIME, Vocabulary, whole_name

_LONGEST_NAME = 30  # characters
_LEFT_SIDES = [
    ("ode", r"[d∂](.+?)/[d∂]t"),
    ("ode", r"\\frac\{[d∂](.+)\}\{[d∂]t\}"),
    ("ode", r"(?:[d∂]/[d∂]t|\(d/dt\)|\\frac\{[d∂]\}\{[d∂]t\}|∂_t|∂_\{t\})\(?(.+?)\)?"),
    ("ode", r"(.+?)\u0307(.*)"),
    ("primed", r"(.+?)'(.*)"),
    ("initial", r"(.+)\((?:t=)?0\)"),
    ("value", r"(.+)"),
]


class Head(NamedTuple):
    """The left side of a statement."""

    kind: str
    name: str
    line: Line
    start: int  # of the right side


@dataclass(frozen=True, slots=True)
class Statement:
    terms: list[tuple[Expr, Place]]
    place: Place

    @property
    def value(self) -> Expr:
        return tree.add(*[term for term, _ in self.terms])


@dataclass
class Page:
    file: str
    odes: dict[str, Statement] = field(default_factory=dict)
    values: dict[str, Statement] = field(default_factory=dict)
    initial: dict[str, Statement] = field(default_factory=dict)
    totals: dict[str, Statement] = field(default_factory=dict)  # derivatives of names that are also defined
    uses: dict[str, Place] = field(default_factory=dict)
    readings: dict[str, str] = field(default_factory=dict)

    @property
    def unvalued(self) -> list[str]:
        return [name for name in self.uses if name not in self.odes and name not in self.values]

    @cached_property
    def moving(self) -> frozenset[str]:
        """The compartments, and the names that depend on them."""
        return self.depending_on(self.odes)

    def depending_on(self, roots: Iterable[str]) -> frozenset[str]:
        moving = set(roots)
        needs = {name: statement.value.names for name, statement in self.values.items()}
        while more := {name for name, used in needs.items() if name not in moving and used & moving}:
            moving |= more
        return frozenset(moving)


def read_page(lines: list[Line], file: str, faults: Diagnostics, words: frozenset[str] | None = None) -> Page:
    """`words` are those that a paper sets upright."""
    page, heads = Page(file), list[Head]()
    for line in lines:
        with faults.gathering():
            heads.append(head_of(line))
    heads = with_primes_decided(heads)
    defined = {name for kind, name, _, _ in heads if kind == "value"}
    compartments = frozenset(name for kind, name, _, _ in heads if kind == "ode") - defined
    vocabulary = Vocabulary(compartments, compartments | defined, words)
    for head in heads:
        if head.kind != "initial":
            (vocabulary.bracketed if "⟦" in head.line.text[: head.start] else vocabulary.bare).add(head.name)
    for kind, name, line, start in heads:
        with faults.gathering():
            if kind == "second":
                hint = "give the first derivative a name and an equation"
                raise refuse("E821", "a second derivative cannot be read", line.place(0, start - 1), hint)
            statement = Statement(FormulaReader(line, start, vocabulary, page.uses).terms(), line.place(0, start - 1))
            if kind == "initial" and name not in compartments:
                raise refuse("E821", f"{name} has an initial value, and is no compartment", statement.place)
            derivatives = page.odes if name in compartments else page.totals
            first = {"ode": derivatives, "value": page.values, "initial": page.initial}[kind].setdefault(
                name, statement
            )
            if first.value != statement.value:
                hint = f"line {first.place.line} says something else"
                raise refuse("E104", f"this equation for {name} is repeated", statement.place, hint)
    for name, place in page.uses.items():
        if name in KEYWORDS:
            faults.add("E104", f"'{name}' is a word of the language", place, "rename it")
        if name in vocabulary.raised and name in vocabulary.lowered:
            message = f"{name} is printed both with a subscript and with a superscript"
            faults.add("E208", message, place, "write one form, or rename one if they differ")
    for name in vocabulary.bracketed & vocabulary.bare:
        message = f"{name} is printed both with and without square brackets"
        faults.add("E208", message, page.uses.get(name, Place(file, 1)), "write one form, or rename one if they differ")
    for name, place in vocabulary.called.items():
        if FUNCTIONS[name].yields and (name in page.uses or name in vocabulary.declared):
            faults.add("E208", f"'{name}' is both a function and a name", place, "rename it, or write * for a product")
    changing = page.depending_on([*page.odes, "t"]) - {"t"}
    for name, place, is_start in vocabulary.touching:
        if is_start or name in changing:
            hint = "for a product, put * before the bracket; a spec has no delays, and gives an initial value a name"
            faults.add("E208", f"this looks like {name} at another time", place, hint)
    faults.settle()
    if not page.odes:
        raise refuse("E821", "there is no differential equation here", Place(file, 1), "write lines of dS/dt = ...")
    page.readings = vocabulary.readings
    return page


def with_primes_decided(heads: list[Head]) -> list[Head]:
    """`S' = ...` is a derivative. `β' = ...` is a value, if a formula has β' and β is clearly no compartment."""
    used = {whole_name(word) for head in heads for word in _primed_words(head.line.text[head.start :])}
    states = {head.name for head in heads if head.kind in ("ode", "initial")}
    defined = {head.name for head in heads if head.kind == "value"}
    is_derived_otherwise = any(head.kind == "ode" for head in heads)
    decided = []
    for head in heads:
        if head.kind == "primed":
            is_number = not re.search(r"[^\W\d]", head.line.text[head.start :].replace(r"\frac", ""))
            is_constant = head.name not in states and (is_number or is_derived_otherwise or head.name in defined)
            if is_constant and head.name + PRIME in used:
                head = head._replace(kind="value", name=head.name + PRIME)
            elif head.name.endswith(PRIME):
                head = head._replace(kind="second")
            else:
                head = head._replace(kind="ode")
        decided.append(head)
    return decided


def _primed_words(text: str) -> list[str]:
    """Whatever may be a name with a prime: where in a word a name starts and ends is not known yet."""
    words = []
    for prime in re.finditer("'+", text):
        script = re.match(r"_\{[^{}]*\}|_\w{1,9}|", text[prime.end() : prime.end() + _LONGEST_NAME])
        ends = range(prime.end(), prime.end() + (script.end() if script else 0) + 1)
        words += [
            text[start:end] for start in range(max(prime.start() - _LONGEST_NAME, 0), prime.start()) for end in ends
        ]
    return words


def head_of(line: Line) -> Head:
    start = re.sub(r"\(t ?= ?0\)", lambda match: " " * len(match[0]), line.text).find("=") + 1
    left = "".join(line.text[: max(start - 1, 0)].split()).replace("(t)", "")
    for kind, pattern in _LEFT_SIDES:
        if len(left) < 100 and (match := re.fullmatch(pattern, left)) and (name := whole_name("".join(match.groups()))):
            if name in KEYWORDS or name == "t":
                raise refuse("E104", f"'{name}' is a word of the language", line.place(0, start - 1), "rename it")
            if kind == "value" and re.search(r"\w\s+[^\W\d]", line.text[:start].strip()):
                break
            return Head(kind, name, line, start)
    hint = "write dS/dt, S', a name or S(0) on the left"
    raise refuse("E821", "this is not the left side of an equation", line.place(0, max(start - 1, 1)), hint)
