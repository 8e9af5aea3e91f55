"""The rules that can only be checked once every name is resolved."""

from __future__ import annotations

import graphlib
import math
from collections.abc import Collection, Iterator

from ...errors import Diagnostics, Place
from ..limits import MOST_AXES, MOST_FACTORS, MOST_NODES, MOST_STATES
from ..syntax.names import plain
from ..syntax.tree import Expr, Product, Reduce, Ref, Table, factors_of, walk
from .feedback import check_feedback
from .instants import warn_of_instants
from .lags import refuse_lags
from .model import CheckedModel
from .probe import Probe


def enforce(model: CheckedModel, faults: Diagnostics) -> None:
    refuse_lags([*model.formulas(), *[tally.rate for tally in model.tallies.values()]], model, faults)
    check_feedback(model, faults)
    faults.settle()  # read as a product, a lag would break other rules too
    _check_sizes(model, faults)
    _check_stages(model, faults)
    _check_initial_order(model, faults)
    _check_events(model, faults)
    faults.settle()
    _check_rates_vanish(model, faults)
    warn_of_instants(model, faults)


def _expressions(model: CheckedModel) -> Iterator[tuple[str, Expr, Place | None]]:
    yield from ((q.name, q.value, q.place) for q in model.quantities.values() if q.value is not None)
    yield from ((r.key, r.rate, r.place) for r in model.reactions)
    yield from (("", c.initial, c.place) for c in model.compartments.values())
    yield from (("", t.rate, t.place) for t in model.tallies.values() if not t.reaction)
    for event in model.events:
        yield from (("", expr, event.place) for expr in event.expressions)


def _first_name(expr: Expr | None, guilty: Collection[str]) -> Place | None:
    """Where the first name that is to blame was written."""
    names = (node for node in walk(expr) if isinstance(node, Ref)) if expr else ()
    return next((name.place for name in names if name.span and name.name in guilty), None)


def _users(compartment: str, model: CheckedModel) -> set[str]:
    """The compartment, and the names that depend on it."""
    return {name for name, roots in model.roots.items() if compartment in roots}


def _check_sizes(model: CheckedModel, faults: Diagnostics) -> None:
    states = sum(math.prod(index.size for index in c.indices) for c in model.compartments.values())
    if states > MOST_STATES:
        faults.add("E110", f"the model has {states:,} states, more than the limit of {MOST_STATES:,}", model.place)
    expanded: dict[str, int] = {}
    for name, expr, place in _expressions(model):
        nodes = [expr] if isinstance(expr, Table) and not expr.names else list(walk(expr))
        expanded[name] = sum(expanded.get(node.name, 1) if isinstance(node, Ref) else 1 for node in nodes)
        if expanded[name] > MOST_NODES:
            message = f"with its definitions written out, this has more than the limit of {MOST_NODES:,} nodes"
            faults.add("E110", message, place)
            return
        for node in nodes:
            _check_width(node, model, faults, place)
    for compartment in model.compartments.values():
        _check_width(compartment.ref, model, faults, compartment.place)
    for quantity in model.quantities.values():
        _check_width(quantity.ref, model, faults, quantity.place)


def _check_width(node: Expr, model: CheckedModel, faults: Diagnostics, place: Place | None) -> None:
    if len(node.free) > MOST_AXES:
        faults.add("E110", f"this has more than the limit of {MOST_AXES} indices", node.place or place)
    factors = node.children if isinstance(node, Product) else ()
    if len(factors) > MOST_FACTORS and sum(bool(model.roots_in(factor)) for factor in factors) > MOST_FACTORS:
        message = f"this product has more than the limit of {MOST_FACTORS} factors that vary"
        faults.add("E110", message, node.place or place, "give parts of it names under 'define'")


def _check_stages(model: CheckedModel, faults: Diagnostics) -> None:
    for quantity in model.quantities.values():
        if quantity.kind == "parameter" and (used := sorted(model.roots[quantity.name] - {"t"})):
            message = f"the parameter '{plain(quantity.name)}' depends on the compartment '{used[0]}'"
            place = _first_name(quantity.value, _users(used[0], model))
            faults.add("E204", message, place or quantity.place, "what depends on the state belongs under 'define'")
    for _, expr, place in _expressions(model):
        for node in _of_matrices(expr):
            if model.roots_in(node):
                faults.add("E204", f"{node.operation} takes a matrix that is constant in time", node.place or place)
            if any(map(model.follows.get, node.names)):
                faults.add("E204", f"{node.operation} takes a matrix that no event changes", node.place or place)


def _of_matrices(expr: Expr) -> list[Reduce]:
    """Its determinants and spectral radii."""
    return [node for node in walk(expr) if isinstance(node, Reduce) and node.operation not in ("sum", "prod")]


def _check_initial_order(model: CheckedModel, faults: Diagnostics) -> None:
    needs = {name: model.roots_in(compartment.initial) - {"t"} for name, compartment in model.compartments.items()}
    try:
        graphlib.TopologicalSorter({name: sorted(used) for name, used in needs.items()}).prepare()
    except graphlib.CycleError as error:
        circle = error.args[1][::-1]
        message = f"the initial values go in a circle: {' needs '.join(circle)}"
        first = model.compartments[circle[0]]
        place = _first_name(first.initial, _users(circle[1], model)) or first.place
        faults.add("E203", message, place, "give the population a parameter, such as N0")


def _check_events(model: CheckedModel, faults: Diagnostics) -> None:
    follows = model.follows
    for event in model.events:
        for time in event.times + event.every:
            if varying := {name for name in time.names if model.roots.get(name) or follows.get(name)}:
                place = _first_name(time, varying) or event.place
                faults.add("E204", "the time of an event must be a constant", place, "for a condition, write 'when'")
        for setting in event.settings:
            if (target := model.switched.get(setting.name)) and (model.roots[target.name] or target.is_sparse):
                hint = "multiply it by another parameter, and let the event set that one"
                if target.is_sparse:
                    faults.add("E204", f"an event cannot set {target.name}, a sparse table", setting.place, hint)
                else:
                    message = f"{target.name} changes in time, and no longer will once this event has set it"
                    faults.add("W609", message, setting.place, f"to keep both changes, {hint}")


def _check_rates_vanish(model: CheckedModel, faults: Diagnostics) -> None:
    for reaction in model.reactions:
        factors = [factor.name for factor in factors_of(reaction.rate)[1] if isinstance(factor, Ref)]
        for source in reaction.consumed:
            if source not in factors and not Probe(model, [source]).vanishes(reaction.rate):
                message = f"this rate does not vanish when {source} is empty, so {source} can go negative"
                faults.add(
                    "W201", message, reaction.place, f"the rate is the whole flow: is a factor {source} missing?"
                )
