"""The values that an infection's structure rests on, as when importation is switched off."""

from __future__ import annotations

from collections.abc import Collection

from ...model.model import Graph, Reaction, reachable
from ...model.probe import Probe
from ...syntax.names import plain
from ...syntax.tree import TIME
from .network import Network


def _uses(network: Network) -> Graph:
    """A tally goes as time does."""
    uses = {name: quantity.names for name, quantity in network.model.quantities.items()}
    return uses | dict.fromkeys(network.model.tallies, TIME.names)


def _switched_off(network: Network, empty: Collection[str]) -> list[Reaction]:
    """The reactions that rest only because of what is pinned."""
    as_set, in_general = network.probe(empty), Probe(network.model, empty)
    return [r for r in network.model.reactions if as_set.vanishes(r.rate) and not in_general.vanishes(r.rate)]


def holding_off(network: Network, targets: Collection[str], empty: Collection[str]) -> frozenset[str]:
    """Of what is pinned, that which keeps the flows into `targets` at 0. Of two that each would do, both."""
    holding: set[str] = set()
    for reaction in _switched_off(network, empty):
        if any(name in targets for name in reaction.produced):
            used = network.pinned & reachable(reaction.rate.names, _uses(network))
            needed = {name for name in used if not Probe(network.model, empty, used - {name}).vanishes(reaction.rate)}
            holding |= needed if Probe(network.model, empty, needed).vanishes(reaction.rate) else used
    return frozenset(holding)


def values_read(network: Network, empty: Collection[str]) -> frozenset[str]:
    names = set(network.compared)
    if TIME.name in network.pinned:  # what has not begun at t = 0 may have, with another value for its first day
        rates = [r.rate for r in _switched_off(network, empty) if TIME.name in network.model.roots_in(r.rate)]
        names.update(*[rate.names for rate in rates])
    quantities = [network.model.quantities.get(name) for name in reachable(names, _uses(network)) | network.pinned]
    return frozenset(plain(quantity.name) for quantity in quantities if quantity and quantity.kind == "parameter")
