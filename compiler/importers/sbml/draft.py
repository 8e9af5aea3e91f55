"""A model on its way from SBML to a spec: its values under the spec's names, and what depends on what."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, field

from ....errors import Place
from ...syntax.arithmetic import evaluate
from ...syntax.functions import FUNCTIONS
from ...syntax.parser import KEYWORDS
from ...syntax.tree import AT_TRIGGER, Expr, Ref

_OF_ONE = {name for name, function in FUNCTIONS.items() if function.arity == 1 and not function.yields}
RESERVED = KEYWORDS | {"t", "date", AT_TRIGGER} | _OF_ONE
Side = tuple[tuple[int, Ref], ...]


@dataclass(frozen=True, slots=True)
class DraftReaction:
    name: str
    sources: Side
    targets: Side
    rate: Expr


@dataclass(frozen=True, slots=True)
class DraftEvent:
    name: str
    place: Place
    condition: Expr
    at_start: bool
    settings: dict[str, Expr]
    delay: Expr | None
    priority: Expr | None
    is_persistent: bool

    @property
    def formulas(self) -> list[Expr]:
        return [expr for expr in (self.condition, self.delay, self.priority, *self.settings.values()) if expr]


@dataclass
class Draft:
    """A value has a rule, or else an initial value; one that is no state stays there until an event sets it."""

    taken: set[str]
    states: dict[str, None] = field(default_factory=dict)
    initial: dict[str, Expr] = field(default_factory=dict)  # in terms of other values at t = 0
    rules: dict[str, Expr] = field(default_factory=dict)
    flows: list[DraftReaction] = field(default_factory=list)
    changes: dict[str, Expr] = field(default_factory=dict)  # what is added to a derivative and is no flow
    events: list[DraftEvent] = field(default_factory=list)
    switched: set[str] = field(default_factory=set)  # what events set
    shown: dict[str, None] = field(default_factory=dict)
    about: dict[str, str] = field(default_factory=dict)
    places: dict[str, Place] = field(default_factory=dict)
    remarks: list[str] = field(default_factory=list)
    _counts: dict[str, int] = field(default_factory=dict)

    @property
    def formulas(self) -> list[Expr]:
        of_events = [expr for event in self.events for expr in event.formulas]
        rates = [*[flow.rate for flow in self.flows], *self.changes.values()]
        return [*(self.initial | self.rules).values(), *rates, *of_events]

    def fresh(self, wish: str) -> str:
        name = wish
        while name in self.taken:
            self._counts[wish] = self._counts.get(wish, 1) + 1
            name = f"{wish}_{self._counts[wish]}"
        self.taken.add(name)
        return name

    def define(self, wish: str, value: Expr) -> Ref:
        if isinstance(value, Ref):
            return value
        self.rules[name := self.fresh(wish)] = value
        return Ref(name)

    def roots(self, expressions: Iterable[Expr]) -> set[str]:
        """The names that these use, directly or through rules."""
        reached: set[str] = set()
        stack = [name for expr in expressions for name in expr.names]
        while stack:
            if (name := stack.pop()) not in reached:
                reached.add(name)
                stack += self.rules[name].names if name in self.rules else ()
        return reached

    def varies(self, expr: Expr) -> bool:
        return any(name == "t" or name in self.states or name in self.switched for name in self.roots([expr]))

    def start_values(self, expressions: Iterable[Expr]) -> list[float]:
        """Their values at t = 0; NaN where a value is missing or is defined in a circle."""
        wanted, known, opened = list(expressions), {"t": 0.0}, set[str]()

        def value(expr: Expr) -> float:
            return evaluate(expr, lambda ref: known.get(ref.name, math.nan) if isinstance(ref, Ref) else math.nan)

        stack = [name for expr in wanted for name in expr.names]
        while stack:
            formula = self.rules.get(name := stack.pop()) or self.initial.get(name)
            if formula and name not in opened:
                opened.add(name)
                stack += [name, *formula.names - opened]
            elif formula and name not in known:
                known[name] = value(formula)
        return [value(expr) for expr in wanted]
