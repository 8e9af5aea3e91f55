"""The checked model: every name resolved, every index tied to its stratum."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from ...errors import Diagnostic, Place
from ...runtime.layers import Setting
from ...runtime.program import FitPlan
from ...runtime.sources import Stratum, TableSource
from ...runtime.timeline import Calendar
from ..syntax.names import Role
from ..syntax.reindexing import reindex
from ..syntax.tree import ZERO, Expr, Index, Ref, Series, Shifted, Table, walk

RT = Ref(Role.RT.of("rt"))
FIRED = Role.FIRED.of("fired")

Graph = Mapping[str, Collection[str]]
Kind = Literal["parameter", "definition", "output", "initial"]
Mark = Literal["erratum", "unreproduced"]


@dataclass(frozen=True, slots=True)
class Quantity:
    """A named value: a parameter, a definition, an output, or a step towards the initial state."""

    name: str
    indices: tuple[Index, ...]
    value: Expr | None  # None if it is read from `table`, or given by `layer`
    kind: Kind = "definition"
    place: Place | None = None
    about: str = ""
    unit: str = ""
    table: TableSource | None = None
    is_series: bool = False  # `table` holds values in time
    capacity: str | None = None
    layer: int | None = None  # the position of the layer whose value it is handed

    @property
    def ref(self) -> Ref:
        return Ref(self.name, self.indices)

    @property
    def names(self) -> frozenset[str]:
        return frozenset() if self.value is None else self.value.names

    @property
    def is_sparse(self) -> bool:
        table = self.table
        return bool(table and table.is_sparse and len(self.indices) == 2 and not self.is_series)

    def can_inline(self, ref: Ref) -> bool:
        """Whether `at(ref)` may stand for `ref`. A shifted name is 0 past the end, which its value need not be."""
        if self.value is None or any(isinstance(subscript, Shifted) for subscript in ref.subscripts):
            return False
        return ref.subscripts == ref.free or not any(isinstance(node, Table | Series) for node in walk(self.value))

    def at(self, ref: Ref) -> Expr:
        """Its value, with the subscripts of `ref`."""
        return ref if self.value is None else reindex(self.value, dict(zip(self.indices, ref.subscripts, strict=True)))


@dataclass(frozen=True, slots=True)
class Compartment:
    name: str
    indices: tuple[Index, ...]
    initial: Expr
    place: Place  # of its initial value, if it has one

    @property
    def ref(self) -> Ref:
        return Ref(self.name, self.indices)

    @property
    def change(self) -> Ref:
        return Ref(Role.CHANGE.of(self.name), self.indices)


@dataclass(frozen=True, slots=True)
class Reaction:
    """A flow for each value of `indices`. `dX/dt = ...` is a reaction with one target that is no flow."""

    key: str  # the name of its rate among the definitions
    name: str | None
    indices: tuple[Index, ...]
    sources: tuple[tuple[int, Ref], ...]
    targets: tuple[tuple[int, Ref], ...]
    rate: Expr
    is_flow: bool
    place: Place

    @property
    def changes(self) -> dict[Ref, int]:
        """The net change of each cell for one unit of flow; a catalyst drops out."""
        net: dict[Ref, int] = {}
        for sign, side in ((-1, self.sources), (1, self.targets)):
            for count, cell in side:
                net[cell] = net.get(cell, 0) + sign * count
        return {cell: count for cell, count in net.items() if count}

    @property
    def consumed(self) -> list[str]:
        return [cell.name for cell, count in self.changes.items() if count < 0]

    @property
    def produced(self) -> list[str]:
        return [cell.name for cell, count in self.changes.items() if count > 0]


@dataclass(frozen=True, slots=True)
class Tally:
    """A total from t = 0: of a named reaction's flow, of what a named event moves, or else of any formula."""

    name: str
    indices: tuple[Index, ...]
    rate: Expr = ZERO  # what it integrates
    reaction: str = ""
    kept: tuple[int, ...] = ()  # the places of its indices among the reaction's; it is summed over the others
    event: str = ""
    amount: Expr = ZERO  # what it gains when the event acts, in terms of that event's moves
    place: Place | None = None

    @property
    def ref(self) -> Ref:
        return Ref(self.name, self.indices)

    @property
    def change(self) -> Ref:
        return Ref(Role.CHANGE.of(self.name), self.indices)


@dataclass(frozen=True, slots=True)
class Event:
    """It has `times`, or a `condition` for each value of `indices`. Its actions all see the state before it."""

    text: str
    times: tuple[Expr, ...]
    every: tuple[Expr, ...]  # the one interval at which each of the times repeats, if it does
    condition: Expr | None
    indices: tuple[Index, ...]
    at_start: bool | None
    moves: tuple[Reaction, ...]  # whose rates are amounts
    settings: tuple[Quantity, ...]  # the whole new value of a parameter or a compartment, under its name
    marks: tuple[Quantity, ...]  # the same, were every new value 1
    place: Place
    delay: Expr | None = None  # from the trigger, where it is evaluated, to the action
    priority: Expr | None = None  # of the actions that are due at one instant the highest goes first, and None last
    is_persistent: bool = True  # else a waiting action is called off when the condition turns false
    name: str | None = None

    @property
    def expressions(self) -> list[Expr]:
        actions = [*[move.rate for move in self.moves], *[setting.value for setting in self.settings]]
        timing = [*self.times, *self.every, self.condition, self.delay, self.priority]
        return [expr for expr in (*timing, *actions) if expr]


@dataclass(frozen=True, slots=True)
class FitSpec:
    plan: FitPlan
    observed: tuple[Quantity, ...]  # the means and spreads that the plan names


@dataclass(frozen=True, slots=True)
class Measure:
    """A number taken from a run, in a `value` claim."""

    name: str
    function: str
    arguments: tuple[Expr, ...]
    scenario: str | None = None


@dataclass(frozen=True, slots=True)
class Claim:
    """Something that a paper says. `pairs` holds what should be equal: (the model's side, the printed side)."""

    kind: str
    statement: str
    pairs: tuple[tuple[Expr, Expr], ...]
    measures: tuple[Measure, ...]
    tolerance: float | None  # for numbers: from `within`, else half the last digit written
    is_relative: bool
    is_date: bool
    stable: bool | None
    scenario: str | None
    settings: tuple[Setting, ...]
    fit: str | None
    where: str
    about: str
    mark: Mark | None
    reason: str
    place: Place
    # For R0, the convention:
    types: tuple[str, ...] = ()
    infected: tuple[str, ...] = ()
    period: float | None = None


@dataclass(frozen=True)
class CheckedModel:
    name: str
    about: str
    source: str
    calendar: Calendar
    until: float | None
    rtol: float | None
    atol: float | None
    strata: Mapping[str, Stratum]
    compartments: Mapping[str, Compartment]
    quantities: Mapping[str, Quantity]  # each after those that it uses; with the flows that the model itself uses
    outputs: tuple[str, ...]  # their names among `quantities`, in the order of the spec
    reactions: tuple[Reaction, ...]
    tallies: Mapping[str, Tally]
    scenarios: Mapping[str, str]
    scenario_sets: Mapping[str, frozenset[str]]
    settings: tuple[str, ...]  # the names that its layers set
    fits: Mapping[str, FitSpec]
    claims: tuple[Claim, ...]
    infected: tuple[str, ...] | None
    new_infections: tuple[str, ...] | None
    r0_at: Literal["equilibrium", "initial"]
    place: Place
    events: tuple[Event, ...] = ()
    warnings: tuple[Diagnostic, ...] = ()

    @cached_property
    def roots(self) -> dict[str, frozenset[str]]:
        """For each quantity, the compartments and tallies that it depends on, and `t` if it does. A tally does."""
        roots = roots_of(self.quantities.values(), [*self.compartments, *self.tallies, "t"])
        return {name: used if used.isdisjoint(self.tallies) else used | {"t"} for name, used in roots.items()}

    @cached_property
    def switched(self) -> dict[str, Quantity]:
        """The parameters that events set."""
        names = [setting.name for event in self.events for setting in event.settings]
        return {name: self.quantities[name] for name in names if name in self.quantities}

    @cached_property
    def follows(self) -> dict[str, frozenset[str]]:
        """For each quantity, which of `switched` it depends on."""
        return roots_of(self.quantities.values(), self.switched)

    @cached_property
    def uses(self) -> dict[str, frozenset[str]]:
        """For each name that has a formula, the names in it. A tally has that of its rate."""
        uses = {name: quantity.names for name, quantity in self.quantities.items()}
        touching: dict[str, set[str]] = {name: set() for name in self.compartments}
        for reaction in self.reactions:
            uses[reaction.key] = reaction.rate.names
            for cell in reaction.changes:
                touching[cell.name].add(reaction.key)
        uses |= {Role.CHANGE.of(name): frozenset(keys) for name, keys in touching.items()}
        for name, tally in self.tallies.items():
            uses[name] = tally.rate.names
            uses[Role.CHANGE.of(name)] = uses[Role.EARLIER.of(name)] = frozenset([name])
        return uses

    @property
    def dynamics(self) -> list[Expr]:
        """The formulas that decide the course of a run: the rates, and those of the events."""
        return [*[r.rate for r in self.reactions], *[expr for event in self.events for expr in event.expressions]]

    @cached_property
    def fed_back(self) -> tuple[Tally, ...]:
        """The tallies that the rates use. Without them, the compartments' equations are not closed."""
        needed = self.needed_by(reaction.rate for reaction in self.reactions) if self.tallies else set()
        return tuple(tally for name, tally in self.tallies.items() if name in needed)

    def formulas(self) -> Iterator[Expr]:
        """All that the spec wrote, in its fits and claims too, but for what stands inside `cumulative`."""
        yield from (quantity.value for quantity in self.quantities.values() if quantity.value)
        yield from (compartment.initial for compartment in self.compartments.values())
        yield from self.dynamics
        yield from (part.value for fit in self.fits.values() for part in fit.observed if part.value)
        for claim in self.claims:
            yield from (side for pair in claim.pairs for side in pair)
            yield from (argument for measure in claim.measures for argument in measure.arguments)

    def needed_by(self, expressions: Iterable[Expr]) -> set[str]:
        """The names that these use, directly or not."""
        return reachable((name for expr in expressions for name in expr.names), self.uses)

    def roots_in(self, expr: Expr) -> frozenset[str]:
        return frozenset().union(*[self.roots.get(name, ()) for name in expr.names])


def as_output(name: str, value: Expr | None, indices: tuple[Index, ...] = ()) -> Quantity:
    return Quantity(Role.OUTPUT.of(name), indices, value, "output")


def reachable(starts: Iterable[str], graph: Graph, avoiding: Collection[str] = ()) -> set[str]:
    reached, stack = set(), list(starts)
    while stack:
        if (name := stack.pop()) not in reached and name not in avoiding:
            reached.add(name)
            stack += graph.get(name, ())
    return reached


def roots_of(quantities: Iterable[Quantity], leaves: Iterable[str]) -> dict[str, frozenset[str]]:
    """Which of `leaves` each name depends on, directly or not. `quantities` come in dependency order."""
    roots = {name: frozenset([name]) for name in leaves}
    for quantity in quantities:
        roots.setdefault(quantity.name, frozenset().union(*[roots.get(name, ()) for name in quantity.names]))
    return roots
