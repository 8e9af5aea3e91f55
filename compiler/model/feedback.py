"""Outputs, flows and totals in a model's own formulas: their order, their circles, and where they may not stand."""

from __future__ import annotations

import graphlib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

from ...errors import Diagnostics, Place, refuse
from ..syntax import tree
from ..syntax.names import Role, plain, role_of, without
from ..syntax.tree import Expr, Ref
from .balance import net_flow
from .model import CheckedModel, Quantity, reachable, roots_of
from .quantities import depth_first

_OF_A_RUN = (Role.OUTPUT, Role.RATE, Role.CHANGE, Role.TALLY)
_OF_ROWS = {
    Role.EARLIER: "it depends on the rows of the result: write flow(name) for a rate, or cumulative(name) for a total",
    Role.COLUMN: "it is no declared name, and the data are known only at their rows: put it outside the brackets",
    Role.RT: "it is an eigenvalue, found only for the rows of the result: write its formula, such as R0 * S / N",
}


def with_feedback(model: CheckedModel) -> CheckedModel:
    """With the flows and derivatives that more than outputs use among its quantities, and only the tallies in use."""
    formulas: list[Expr] = [quantity.ref for quantity in model.quantities.values() if quantity.kind != "output"]
    at_once = {name: used for name, used in model.uses.items() if name not in model.tallies}
    formulas += [compartment.initial for compartment in model.compartments.values()]
    needed = reachable((name for expr in (*formulas, *model.dynamics) for name in expr.names), at_once)
    every = {**model.quantities, **{flow.name: flow for flow in _flows(model, needed)}}
    needs = {name: sorted(quantity.names & every.keys()) for name, quantity in every.items()}
    _refuse_circle(needs, every, model)
    used = model.needed_by(model.formulas())
    tallies = {name: tally for name, tally in model.tallies.items() if name in used}
    return replace(model, quantities={name: every[name] for name in depth_first(needs)}, tallies=tallies)


def _flows(model: CheckedModel, needed: Collection[str]) -> Iterator[Quantity]:
    for reaction in model.reactions:
        if reaction.key in needed:
            yield Quantity(reaction.key, reaction.indices, reaction.rate, place=reaction.place)
    for compartment in model.compartments.values():
        if compartment.change.name in needed:
            yield Quantity(compartment.change.name, compartment.indices, net_flow(compartment, model.reactions))


def _refuse_circle(needs: Mapping[str, list[str]], every: Mapping[str, Quantity], model: CheckedModel) -> None:
    try:
        graphlib.TopologicalSorter(needs).prepare()
    except graphlib.CycleError as error:
        circle: list[str] = error.args[1][:0:-1]
        first = next(k for k, name in enumerate(circle) if every[name].place)
        circle = circle[first:] + circle[: first + 1]
        steps = [_spoken(name, model) for name in circle]
        path = " needs ".join(step for k, step in enumerate(steps) if k < 1 or step != steps[k - 1] or len(steps) < 3)
        start = every[circle[0]]
        place = _place_of({circle[1]}, start.value or tree.ZERO) or start.place
        hint = "a rate cannot use its own flow, though it may use its own cumulative total"
        has_flow = any(role_of(name) is Role.RATE for name in circle)
        raise refuse("E203", f"these are defined in a circle: {path}", place, hint if has_flow else "") from None


def _spoken(name: str, model: CheckedModel) -> str:
    """A name as the spec would call it."""
    role = role_of(name)
    if role is Role.RATE:
        reaction = next(reaction for reaction in model.reactions if reaction.key == name)
        return f"flow({reaction.name or plain(name)})"
    if role is Role.CHANGE:
        return f"derivative({plain(name)})"
    words = {Role.TALLY: "cumulative()", Role.EARLIER: "incidence()", Role.RT: "rt()"}
    return words[role] if role in words else plain(name)


def _place_of(names: Collection[str], expr: Expr) -> Place | None:
    return next((node.place for node in tree.walk(expr) if isinstance(node, Ref) and node.name in names), None)


def check_feedback(model: CheckedModel, faults: Diagnostics) -> None:
    _refuse_own_total(model)
    _check_rows(model, faults)
    _check_constants(model, faults)


def _refuse_own_total(model: CheckedModel) -> None:
    """`cases: cumulative(cases)` would be 0 for ever. Its writer means a reaction that is not there."""
    for tally in model.tallies.values():
        quantity = model.quantities.get(tally.rate.name) if isinstance(tally.rate, Ref) else None
        if quantity and {without(Role.EARLIER, name) for name in quantity.names} == {tally.name}:
            word = plain(quantity.name)
            message = f"'{word}' counts itself: no reaction has that name, and no event with 'do'"
            raise refuse("E201", message, tally.place, f"name one: '- {word}: S -> I @ ...'")


def _check_rows(model: CheckedModel, faults: Diagnostics) -> None:
    """What the solver works out between rows cannot use what is known only at them."""
    leaves = {name for names in model.uses.values() for name in names if role_of(name) in _OF_ROWS}
    shown = roots_of([quantity for quantity in model.quantities.values() if quantity.kind == "output"], leaves)
    sites = [("a rate", reaction.rate, reaction.place) for reaction in model.reactions]
    sites += [("an event", expr, event.place) for event in model.events for expr in event.expressions]
    sites += [("an initial value", c.initial, c.place) for c in model.compartments.values()]
    sites += [("a cumulative total", tally.rate, tally.place or model.place) for tally in model.tallies.values()]
    for name, quantity in model.quantities.items():
        if quantity.value and quantity.kind != "output" and role_of(name) is not Role.RATE:
            sites.append((f"a {quantity.kind}", quantity.value, quantity.place or model.place))
    for noun, expr, place in sites:
        for name in sorted(expr.names):
            for leaf in sorted([name] if role_of(name) in _OF_ROWS else shown.get(name, ()))[:1]:
                through = "" if leaf == name else f", as the output '{plain(name)}' does"
                message = f"{noun} cannot use {_spoken(leaf, model)}{through}"
                faults.add("E204", message, _place_of({name}, expr) or place, _OF_ROWS[role_of(leaf) or Role.RT])


def _check_constants(model: CheckedModel, faults: Diagnostics) -> None:
    sites: list[tuple[str, Expr, Place | None, str]] = []
    for name, quantity in model.quantities.items():
        if quantity.value and quantity.kind == "parameter":
            hint = "what follows a run belongs under 'define'"
            sites.append((f"the parameter '{plain(name)}'", quantity.value, quantity.place, hint))
    for name, compartment in model.compartments.items():
        hint = "write it with parameters and other initial values"
        sites.append((f"the initial value of {name}", compartment.initial, compartment.place, hint))
    for event in model.events:
        for time in event.times + event.every:
            sites.append(("the time of an event", time, event.place, "for a condition, write 'when'"))
    leaves = [name for name in (*model.quantities, *model.tallies) if role_of(name) in _OF_A_RUN]
    reaches = roots_of(model.quantities.values(), leaves)
    for subject, expr, place, hint in sites:
        if guilty := sorted(name for name in expr.names if reaches.get(name)):
            leaf = min(reaches[guilty[0]])
            what = f"the output '{plain(leaf)}'" if role_of(leaf) is Role.OUTPUT else _spoken(leaf, model)
            faults.add("E204", f"{subject} depends on {what}", _place_of(guilty, expr) or place, hint)
