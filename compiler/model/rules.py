"""The rules that can only be checked once every name is resolved."""

from __future__ import annotations

import graphlib
import math
from collections.abc import Iterator

from epispec.compiler.limits import MOST_NODES, MOST_STATES
from epispec.compiler.model.model import Model, plain
from epispec.compiler.model.probe import Probe
from epispec.compiler.syntax.tree import Expr, Reduce, Ref, Table, factors_of, walk
from epispec.runtime.errors import Diagnostics, Place


def enforce(model: Model, faults: Diagnostics) -> None:
    _check_sizes(model, faults)
    _check_stages(model, faults)
    _check_initial_order(model, faults)
    faults.settle()
    _check_rates_vanish(model, faults)


def _expressions(model: Model) -> Iterator[tuple[str, Expr, Place | None]]:
    yield from ((q.name, q.value, q.place) for q in model.quantities.values() if q.value is not None)
    yield from ((r.key, r.rate, r.place) for r in model.reactions)
    yield from (("", c.initial, c.place) for c in model.compartments.values())


def _check_sizes(model: Model, faults: Diagnostics) -> None:
    states = sum(math.prod(index.size for index in c.indices) for c in model.compartments.values())
    if states > MOST_STATES:
        faults.add("E110", f"the model has {states:,} states, more than the limit of {MOST_STATES:,}", model.place)
    expanded: dict[str, int] = {}
    for name, expr, place in _expressions(model):
        nodes = [expr] if isinstance(expr, Table) and not expr.names else walk(expr)
        expanded[name] = sum(expanded.get(node.name, 1) if isinstance(node, Ref) else 1 for node in nodes)
        if expanded[name] > MOST_NODES:
            message = f"with its definitions written out, this has more than the limit of {MOST_NODES:,} nodes"
            faults.add("E110", message, place)
            return


def _check_stages(model: Model, faults: Diagnostics) -> None:
    for quantity in model.quantities.values():
        if quantity.kind == "parameter" and (used := sorted(model.roots[quantity.name] - {"t"})):
            message = f"the parameter '{plain(quantity.name)}' depends on the compartment '{used[0]}'"
            faults.add("E204", message, quantity.place, "what depends on the state belongs under 'define'")
    for _, expr, place in _expressions(model):
        for node in walk(expr):
            if isinstance(node, Reduce) and node.operation not in ("sum", "prod") and model.roots_in(node):
                faults.add("E204", f"{node.operation} takes a matrix that is constant in time", place)


def _check_initial_order(model: Model, faults: Diagnostics) -> None:
    needs = {name: model.roots_in(compartment.initial) - {"t"} for name, compartment in model.compartments.items()}
    try:
        graphlib.TopologicalSorter({name: sorted(used) for name, used in needs.items()}).prepare()
    except graphlib.CycleError as error:
        circle = error.args[1][::-1]
        message = f"the initial values go in a circle: {' needs '.join(circle)}"
        faults.add("E203", message, model.compartments[circle[0]].place, "give the population a parameter, such as N0")


def _check_rates_vanish(model: Model, faults: Diagnostics) -> None:
    for reaction in model.reactions:
        factors = [factor.name for factor in factors_of(reaction.rate)[1] if isinstance(factor, Ref)]
        for source in reaction.consumed:
            if source not in factors and not Probe(model, [source]).vanishes(reaction.rate):
                message = f"this rate does not vanish when {source} is empty, so {source} can go negative"
                faults.add(
                    "W201", message, reaction.place, f"the rate is the whole flow: is a factor {source} missing?"
                )
