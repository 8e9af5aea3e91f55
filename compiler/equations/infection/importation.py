"""Infection that arrives from outside. It leaves no disease-free state, but Rt is that of the model without it."""

from __future__ import annotations

from dataclasses import replace

from ...model.model import CheckedModel, Reaction, reachable
from ...model.probe import Probe
from ...syntax import tree
from ...syntax.names import Role
from ...syntax.tree import ZERO, Add, Expr, Product, Ref
from .network import Network


def seeding(network: Network) -> tuple[Reaction, set[str]] | None:
    """A flow that keeps what would be an infection from ever being absent, and the compartments of that."""
    loops = [set(network.model.infected)] if network.model.infected else []
    for reaction, source in network.contagious if not loops else ():
        led_to = reachable(reaction.produced, network.feeds, avoiding=[source or ""])
        drivers = led_to & network.needs[reaction.key]
        drivers = {name for name in drivers if not network.probe(drivers - {name}).vanishes(reaction.rate)} or drivers
        loops.append({name for name in led_to if drivers & reachable([name], network.feeds, avoiding=[source or ""])})
    for loop in loops:
        probe = network.probe(loop)
        for reaction in (reaction for name in network.in_order(loop) for reaction in network.inflows[name]):
            if not probe.vanishes(reaction.rate):
                return reaction, loop
    return None


def without_importation(network: Network) -> CheckedModel | None:
    """The model with one such flow cut down to what the infected drive; None if it has none."""
    if not (seeded := seeding(network)):
        return None
    (reaction, loop), model = seeded, network.model
    rate = _driven(reaction.rate, network.probe(loop))
    others = tuple(other for other in model.reactions if other is not reaction)
    driven = replace(reaction, key=Role.RATE.of(reaction.key, " driven"), rate=rate)
    return replace(model, reactions=others if rate == ZERO else (*others, driven))


def _driven(expr: Expr, probe: Probe) -> Expr:
    """`expr` without what is added to terms that vanish, if it then vanishes; else 0."""
    if probe.vanishes(expr):
        return expr
    if isinstance(expr, Ref):
        quantity = probe.model.quantities.get(expr.name)
        is_formula = quantity and quantity.can_inline(expr) and probe.model.roots_in(expr) - {"t"}
        return _driven(quantity.at(expr), probe) if quantity and is_formula else ZERO
    if isinstance(expr, Product):
        for k, factor in enumerate(expr.above):
            if (part := _driven(factor, probe)) != ZERO:
                return tree.product([*expr.above[:k], part, *expr.above[k + 1 :]], expr.below)
        return ZERO
    parts = expr.map(lambda child: _driven(child, probe))
    if isinstance(expr, Add | tree.Negate | tree.Reduce) and parts != ZERO:
        return parts
    inner = _inside(expr, probe)  # as in 1 - exp(-(force + imported))
    return inner if probe.vanishes(inner) else ZERO


def _inside(expr: Expr, probe: Probe) -> Expr:
    return expr.map(lambda child: _inside(child, probe) if (part := _driven(child, probe)) == ZERO else part)
