"""What a final size counts: everyone whom the infected take out of a susceptible compartment for good."""

from __future__ import annotations

from dataclasses import replace

from ...model.model import CheckedModel, Quantity, Reaction, Tally, as_output, reachable
from ...model.probe import Probe
from ...syntax import tree
from ...syntax.names import Role
from .network import transfers
from .structure import Structure


def counting_infections(model: CheckedModel, structure: Structure) -> tuple[CheckedModel, list[Quantity]]:
    """A model that tallies its infections, with outputs for those infected now and for each source's total.

    After the susceptibles come the compartments that may be the people of a pairwise model.
    """
    sources = {key: [n for n in names if n in structure.susceptible] for key, names in structure.sources.items()}
    counted = {r: sources[r.key] or r.produced[:1] for r in structure.infections}
    counted |= {reaction: reaction.consumed[:1] for reaction in _other_routes(model, structure)}
    tallies = {r: Tally(Role.TALLY.of(r.key), (), tree.summed(r.rate, r.indices)) for r in counted}
    cells = [model.compartments[name].ref for name in structure.infected]
    outputs = [as_output(Role.NOW.of("infected"), tree.add(*[tree.summed(cell, cell.free) for cell in cells]))]
    for source in dict.fromkeys([*structure.susceptible, *[name for names in counted.values() for name in names]]):
        totals = [tallies[reaction].ref for reaction, names in counted.items() if source in names]
        outputs.append(as_output(Role.EVER.of(source), tree.add(*totals)))
    return replace(model, tallies={**model.tallies, **{tally.name: tally for tally in tallies.values()}}), outputs


def _other_routes(model: CheckedModel, structure: Structure) -> list[Reaction]:
    """Infections that transmit nothing. Those who are only traced, or made wary, stay susceptible or are so again."""
    probe, moves = Probe(model, structure.infected, structure.pinned), transfers(structure.reactions)
    after_illness = reachable(structure.infected, moves, avoiding=structure.susceptible)
    met = {name for reaction in structure.infections for name in model.roots_in(reaction.rate)}
    routes = []
    for reaction in structure.reactions:
        if reaction in structure.infections or len(reaction.consumed) != 1 or not probe.vanishes(reaction.rate):
            continue
        (source,) = reaction.consumed
        if source in structure.susceptible:
            led_to = reachable(reaction.produced[:1], moves, avoiding=after_illness)
            is_route = bool(reaction.produced) and led_to.isdisjoint(structure.susceptible)
        else:  # links take people out at a rate that does not count the people
            is_route = source in met and source not in structure.emptied and source not in model.roots_in(reaction.rate)
        routes += [reaction] if is_route else []
    return routes
