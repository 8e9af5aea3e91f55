"""Which of the infected transmit, and the parts of them that each sustain themselves."""

from __future__ import annotations

from collections.abc import Collection

from ....errors import Diagnostic, listing
from ...model.model import Graph, Reaction, reachable
from ...syntax.notation import sides_text
from .network import Network


def transmitting(
    network: Network, candidates: set[str], infections: list[Reaction], empty: Collection[str]
) -> set[str]:
    """The candidates from which terms of first order lead back to an infection."""
    leads, transmit = _first_order(network, candidates, infections, empty)
    return reachable(transmit, leads)


def _first_order(
    network: Network, candidates: set[str], infections: list[Reaction], empty: Collection[str]
) -> tuple[Graph, set[str]]:
    """For each, those that feed it at first order; and those that do so by an infection."""
    leads: dict[str, set[str]] = {name: set() for name in candidates}
    transmit = set()
    for name in candidates:
        probe = network.probe(empty, few=name)
        for target in candidates:
            for reaction in network.inflows[target]:
                if name in network.needs[reaction.key] and probe.is_first_order(reaction.rate):
                    leads[target].add(name)
                    if reaction in infections:
                        transmit.add(name)
    return leads, transmit


def contagions_of(
    network: Network, infected: tuple[str, ...], infections: list[Reaction], empty: Collection[str]
) -> tuple[tuple[str, ...], ...]:
    """A reservoir and the host that it spills into are two, but one infection. Any other two draw a doubt."""
    leads, _ = _first_order(network, set(infected), infections, empty)
    sources = {name: reachable(leads[name], leads) for name in infected}
    loops = [network.in_order({other for other in sources[name] if name in sources[other]}) for name in infected]
    entered = {name for reaction in infections for name in reaction.produced}
    loops = [loop for loop in dict.fromkeys(loops) if entered.intersection(loop)]
    ends = [loop for loop in loops if not any(loop[0] in sources[other[0]] for other in loops if other != loop)]
    populations = {frozenset(reachable(entered.intersection(loop), network.kin)) for loop in loops}
    ends = ends if len(populations) == len(loops) else loops
    if len(ends) > 1 and not network.model.infected and not network.model.new_infections:
        names = "; ".join(", ".join(loop) for loop in ends[:8])
        message = f"{len(ends)} sets of compartments each spread by themselves ({names}), and R0 is the largest's"
        hint = f"if all are infections, add 'infected: [{listing(infected, 40)}]'; leave out a rumour or a predator"
        network.doubts.append(Diagnostic("W302", message, network.model.place, hint))
    return tuple(loops)


def doubt_pairings(network: Network, infections: list[Reaction], infected: set[str]) -> None:
    """In a pair that forms and breaks up, nobody need have been infected."""
    sides = {(frozenset(r.consumed), frozenset(r.produced)) for r in network.model.reactions}
    for reaction in infections if not network.model.new_infections else ():
        if infected & set(reaction.consumed) and (frozenset(reaction.produced), frozenset(reaction.consumed)) in sides:
            message = f"{sides_text(reaction.sources, reaction.targets)} is counted as a new infection, but is undone"
            hint = "name the reactions that infect, and list them under 'new_infections'"
            network.doubts.append(Diagnostic("W303", message, reaction.place, hint))
            return


def doubt_births(network: Network, infections: list[Reaction], infected: set[str]) -> None:
    """A gain of the infected that another equation loses, though it does not count those who lose it."""
    model = network.model
    for reaction in model.reactions if not model.new_infections else ():
        is_moved = reaction in infections and bool(reaction.consumed) and network.needs[reaction.key] <= infected
        is_moved = is_moved and any(not network.needs[other.key] <= infected for other in infections)
        is_born = reaction.key in network.cut.births and bool(infected.intersection(reaction.produced))
        if is_moved or (is_born and reaction not in infections and network.needs[reaction.key] <= infected):
            kind = "a new infection" if is_moved else "a transition"
            message = (
                f"{sides_text(reaction.sources, reaction.targets)} is counted as {kind}, and papers differ on that"
            )
            hint = "R0 has the same threshold either way; to choose, list the infections under 'new_infections'"
            network.doubts.append(Diagnostic("W303", message, reaction.place, hint))
            return


def doubt_logistic(network: Network, infected: Collection[str], susceptible: Collection[str]) -> None:
    """Hosts and their infected who breed in one space look like two strains with the same implicit susceptibles."""
    crowds = {
        r.produced[0]: set(network.cut.implicit[r.key])
        for r in network.model.reactions
        if r.key in network.cut.implicit and network.probe(r.produced).vanishes(r.rate)
    }
    pairs = [
        (host, ill)
        for host in susceptible
        for ill in infected
        if ill in crowds.get(host, ()) and host in crowds.get(ill, ())
    ]
    if pairs and not (network.model.infected or network.model.new_infections):
        host, ill = pairs[0]
        message = f"{host} and {ill} each multiply by themselves, and {host} is taken for the host and not for a strain"
        hint = f"add 'infected: [{listing(infected, 40)}]' if so; else list {host} there too"
        network.doubts.append(Diagnostic("W302", message, network.model.place, hint))
