"""What is empty without infection, and where its members go back to."""

from __future__ import annotations

from collections.abc import Collection

from ....errors import Diagnostic
from ...model.model import Reaction, reachable
from ...syntax import tree
from ...syntax.tree import Ref
from .network import Network, transfers
from .terms import rough_value


def emptied_of(
    network: Network, infected: set[str], infections: list[Reaction], susceptible: list[str]
) -> dict[str, tuple[str, ...]]:
    """The compartments reached only through infection, each with the susceptibles whose infection leads there."""
    moves = network.moves
    downstream = reachable(infected, network.feeds) - infected
    after = network.staying_empty(downstream, infected)
    divisors = [part for reaction in infections for part in tree.factors_of(reaction.rate)[2] if isinstance(part, Ref)]
    hosts = _first_hosts(network, infections, susceptible, after) | {part.name for part in divisors}
    hosts -= {name for r in infections for name in network.cut.implicit.get(r.key, ()) if name in after}  # the immune
    entered = {source: _entered_from(network, source, infected) for source in susceptible}
    people = _ever_infected(network, infected, susceptible, hosts)
    gone = infected | network.staying_empty(after - hosts - _bystanders(network, after - people, infected), infected)
    origins: dict[str, list[str]] = {name: [] for name in network.names if name in gone}
    outside = set(network.names) - gone
    for source in susceptible:
        for name in reachable(entered[source], moves, avoiding=outside) if source in outside else ():
            origins[name].append(source)
    for name in [name for name, sources in origins.items() if not sources and name not in infected]:
        others = outside.difference(susceptible)  # an opinion goes back to the one that it came from
        origins[name] = [other for other in network.in_order(others) if name in moves.get(other, ())]
    return {name: tuple(sources) for name, sources in origins.items()}


def unrestored(network: Network, infections: list[Reaction], emptied: Collection[str]) -> tuple[str, ...]:
    """Those that the rates of infection read, and that infection changes by other means than taking their members."""
    probe, read = network.probe(emptied), {name for reaction in infections for name in network.needs[reaction.key]}
    driven = [reaction for reaction in network.model.reactions if probe.vanishes(reaction.rate)]
    resting = {cell.name for r in network.model.reactions if r not in driven for cell in r.changes}
    shared = {
        name for reaction in infections for name in network.sources(reaction) if name in network.needs[reaction.key]
    }
    moved = {name for r in driven for name in r.consumed if not (r.produced and name in network.needs[r.key])}
    return network.in_order((moved & read).difference(emptied, resting, shared))


def _ever_infected(network: Network, infected: set[str], susceptible: list[str], hosts: set[str]) -> set[str]:
    """The infected, whomever they take out of the susceptibles, and what these become. To be eaten is not that."""
    reactions, probe = network.model.reactions, network.probe(infected)
    becoming = transfers(r for r in reactions if not network.probe(r.produced).vanishes(r.rate))
    taken = [
        r.produced[0] for r in reactions if r.produced and set(r.consumed) & set(susceptible) and probe.vanishes(r.rate)
    ]
    return reachable([*infected, *taken], becoming, avoiding=hosts)


def _entered_from(network: Network, source: str, infected: set[str]) -> list[str]:
    """Where its members go. In `S -> I + cases`, that is the infected side."""
    sides = [reaction.produced for reaction in network.model.reactions if source in reaction.consumed]
    sides += [r.produced for n in infected for r in network.inflows[n] if source in network.cut.shares.get(r.key, ())]
    return [name for side in sides for name in [n for n in side if n in infected] or side[:1]]


def _bystanders(network: Network, others: set[str], infected: set[str]) -> set[str]:
    """Of what no infected person becomes: those that multiply by themselves, as predators do, and what is taken
    up beside something else, as beds are.
    """
    probe = network.probe(infected)
    growing = [
        r
        for r in network.model.reactions
        if probe.may_be_positive(r.rate) or (r.is_flow and not probe.vanishes(r.rate))
    ]
    feeds = {n: {fed for r in growing if n in network.needs[r.key] for fed in r.produced} & others for n in others}
    return {name for name in others if name in network.taken_up or name in reachable(feeds[name], feeds)}


def _first_hosts(network: Network, infections: list[Reaction], susceptible: list[str], after: set[str]) -> set[str]:
    """The susceptibles that are not there only for having been infected.

    Structure cannot tell the S of SIS from the recovered who can be reinfected: infection alone leads to both.
    The latter stand beside susceptibles that it does not lead to, and start empty or are less easily infected.
    """
    hosts = set()
    for name in susceptible:
        kin = reachable([name], network.kin) & set(susceptible)
        if name not in after or kin <= after:
            hosts.add(name)
        elif size := _at_start(network, name):
            is_largest = size >= max(_at_start(network, other) for other in kin)
            risks = _risks(network, infections, kin)
            is_first = is_largest if len(set(risks.values())) == 1 else risks[name] == max(risks.values())
            hosts.update([name] if is_first else [])
            if is_first != is_largest:
                _doubt_first(network, name, is_first)
    return hosts


def _risks(network: Network, infections: list[Reaction], sources: set[str]) -> dict[str, float]:
    """How fast each is infected, were all compartments of one size."""
    rates = {name: [r.rate for r in infections if name in network.sources(r)] for name in sources}
    names = [{used for rate in some for used in rate.names} for some in rates.values()]
    network.compared |= set.union(*names) - set.intersection(*names)
    return {name: float(f"{rough_value(tree.add(*some), network.model, 1.0):.9g}") for name, some in rates.items()}


def _doubt_first(network: Network, name: str, is_first: bool) -> None:
    verdict = (
        "keeps it, for it is the most easily infected"
        if is_first
        else "empties it, for others are more easily infected"
    )
    message = f"only infection leads to {name}, which can be infected again; the disease-free state {verdict}"
    hint = "start with all among the never infected; or for 'initial' as it stands, read Rt at t = 0 from run --rt"
    network.doubts.append(Diagnostic("W304", message, network.model.compartments[name].place, hint))


def _at_start(network: Network, name: str) -> float:
    initial = network.model.compartments[name].initial
    network.compared |= initial.names
    return rough_value(initial, network.model)
