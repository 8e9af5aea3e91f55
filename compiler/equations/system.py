"""A model as a system of differential equations, still in index notation."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from ..model.balance import net_flow
from ..model.model import CheckedModel, Quantity, Reaction, Tally, roots_of
from ..model.quantities import depth_first
from ..syntax import tree
from ..syntax.names import Role, role_of
from ..syntax.notation import sides_text
from ..syntax.tree import AT_TRIGGER, Call, Expr, Index, Ref


@dataclass(frozen=True)
class System:
    """Each state X has a quantity for its `START` and one for its `CHANGE`."""

    states: Mapping[str, tuple[Index, ...]]
    quantities: Mapping[str, Quantity]  # each after those that it uses

    @cached_property
    def roots(self) -> dict[str, frozenset[str]]:
        """For each name, what it depends on that is not constant: states, `t`, and other values of the moment."""
        used = {name for quantity in self.quantities.values() for name in quantity.names}
        return roots_of(self.quantities.values(), [*self.states, "t", *(used - self.quantities.keys())])

    def roots_in(self, expr: Expr) -> frozenset[str]:
        return frozenset().union(*[self.roots.get(name, ()) for name in expr.names])

    def of_states(self, role: Role) -> list[Quantity]:
        return [self.quantities[role.of(name)] for name in self.states]

    def needed_by(self, expressions: Iterable[Expr]) -> list[Quantity]:
        """The quantities that these use, directly or not, in order."""
        wanted = {name for expr in expressions for name in expr.names}
        for quantity in reversed(list(self.quantities.values())):
            if quantity.name in wanted:
                wanted |= quantity.names
        return [quantity for quantity in self.quantities.values() if quantity.name in wanted]

    def extended(self, quantities: Iterable[Quantity], states: Mapping[str, tuple[Index, ...]] | None = None) -> System:
        every = {**self.quantities, **{quantity.name: quantity for quantity in quantities}}
        order = depth_first({name: sorted(quantity.names & every.keys()) for name, quantity in every.items()})
        return System({**self.states, **(states or {})}, {name: every[name] for name in order})


def system_of(model: CheckedModel, outputs: Iterable[Quantity] = (), with_events: bool = False) -> System:
    """The equations of a model, with the tallies that its rates and events need, and its outputs or these instead.

    With its events, each parameter X that one sets has a `CURRENT` state, which all else uses in its place.
    Without, the system is for a reader, and also has the tallies of definitions that nothing uses.
    """
    wanted = list(outputs) or [model.quantities[name] for name in model.outputs]
    rates = [
        Quantity(r.key, r.indices, r.rate, place=r.place, about=sides_text(r.sources, r.targets))
        for r in model.reactions
    ]
    touching: dict[str, list[Reaction]] = {name: [] for name in model.compartments}
    for reaction in model.reactions:
        for name in dict.fromkeys(cell.name for cell in reaction.changes):
            touching[name].append(reaction)
    changes = [
        Quantity(Role.CHANGE.of(name), compartment.indices, net_flow(compartment, touching[name]))
        for name, compartment in model.compartments.items()
    ]
    states = {name: compartment.indices for name, compartment in model.compartments.items()}
    defined = [] if with_events else [q for q in model.quantities.values() if q.kind == "definition"]
    used = model.needed_by([*model.dynamics, *[q.value for q in wanted + defined if q.value]]) if model.tallies else ()
    tallies = [tally for name, tally in model.tallies.items() if name in used]
    counted = [Quantity(tally.change.name, tally.indices, tally.rate) for tally in tallies]
    every = [*model.quantities.values(), *rates, *changes, *wanted]
    initial = {name: compartment.initial for name, compartment in model.compartments.items()}
    if with_events and model.events:
        every = [with_current(quantity, model) for quantity in [*every, *_of_events(model, tallies)]]
        counted = [with_current(quantity, model) for quantity in counted]
        for name, parameter in model.switched.items():
            state = Role.CURRENT.of(name)
            states[state], initial[state] = parameter.indices, parameter.ref
            every.append(Quantity(Role.CHANGE.of(state), parameter.indices, tree.ZERO))
    system = System(states, {}).extended([*every, *counted], {tally.name: tally.indices for tally in tallies})
    if with_events and model.events:
        system = system.extended(remembering(system))
    starts = [
        Quantity(Role.START.of(name), axes, at_start(initial.get(name, tree.ZERO), system), "initial")
        for name, axes in system.states.items()
    ]
    return system.extended([*starts_needed(system, initial.values()), *starts])


def with_current(quantity: Quantity, model: CheckedModel) -> Quantity:
    def current(ref: Ref) -> Ref:
        return replace(ref, name=Role.CURRENT.of(ref.name)) if ref.name in model.switched else ref

    return replace(quantity, value=quantity.value and tree.replace_refs(quantity.value, current))


def _of_events(model: CheckedModel, tallies: list[Tally]) -> Iterator[Quantity]:
    """For each event: its condition, delay and priority, its amounts, and each state as it leaves it."""
    for k, event in enumerate(model.events):
        if event.condition:
            yield Quantity(Role.CONDITION.of("holds", k), event.indices, event.condition, place=event.place)
        if event.delay:
            yield Quantity(Role.DELAY.of("delay", k), (), event.delay, place=event.place)
        if event.priority:
            yield Quantity(Role.PRIORITY.of("priority", k), (), event.priority, place=event.place)
        for move in event.moves:
            yield Quantity(move.key, move.indices, move.rate, place=move.place)
        settings = {setting.name: setting for setting in event.settings}
        for name, setting in settings.items():
            if name in model.switched:
                yield replace(setting, name=Role.AFTER.of(Role.CURRENT.of(name), k))
        for name, compartment in model.compartments.items():
            moved = net_flow(compartment, event.moves)
            if name in settings or moved != tree.ZERO:
                value = settings[name].at(compartment.ref) if name in settings else compartment.ref
                yield Quantity(Role.AFTER.of(name, k), compartment.indices, tree.add(value, moved), place=event.place)
        for tally in tallies:
            if tally.event == event.name:
                yield Quantity(Role.AFTER.of(tally.name, k), tally.indices, tree.add(tally.ref, tally.amount))


def remembering(system: System) -> list[Quantity]:
    """The actions that use `at_trigger`, with what was `THEN` in its place, and the definitions that this needs."""
    remembered: list[Ref] = []

    def then(ref: Ref) -> Ref:
        return replace(ref, name=Role.THEN.of(ref.name)) if system.roots.get(ref.name) else ref

    def rewritten(expr: Expr, is_earlier: bool = False) -> Expr:
        if isinstance(expr, Call) and expr.function == AT_TRIGGER:
            return rewritten(expr.arguments[0], is_earlier=True)
        if isinstance(expr, Ref) and is_earlier:
            remembered.append(expr)
            return then(expr)
        return expr.map(lambda child: rewritten(child, is_earlier))

    actions = [
        replace(q, value=rewritten(q.value))
        for q in system.quantities.values()
        if q.value and role_of(q.name) and uses_trigger(q.value)
    ]
    copies = [
        Quantity(Role.THEN.of(q.name), q.indices, tree.replace_refs(q.value, then), place=q.place)
        for q in system.needed_by(remembered)
        if q.value and system.roots[q.name]
    ]
    return actions + copies


def uses_trigger(expr: Expr) -> bool:
    return any(isinstance(node, Call) and node.function == AT_TRIGGER for node in tree.walk(expr))


def starts_needed(system: System, expressions: Iterable[Expr]) -> list[Quantity]:
    """The start of each changing quantity that these use."""
    needed = [quantity for quantity in system.needed_by(expressions) if system.roots[quantity.name]]
    return [
        Quantity(Role.START.of(q.name), q.indices, at_start(q.value or tree.ZERO, system), "initial") for q in needed
    ]


def at_start(expr: Expr, system: System) -> Expr:
    def started(ref: Ref) -> Expr:
        if ref == tree.TIME:
            return tree.ZERO
        return replace(ref, name=Role.START.of(ref.name)) if system.roots.get(ref.name) else ref

    return tree.replace_refs(expr, started)
