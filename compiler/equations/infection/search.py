"""The compartments that sustain an infection, and the flows by which it enters them."""

from __future__ import annotations

from collections.abc import Callable, Collection
from itertools import permutations

from ....errors import Diagnostic, InputError, listing, refuse
from ...model.model import Reaction, reachable
from ...syntax.notation import sides_text
from .importation import seeding
from .network import Flow, Network


def invaders(network: Network, named: list[Reaction]) -> set[str]:
    """The union of the smallest sets that stay empty and feed themselves through some flow from outside."""
    flows: list[Flow] = [(reaction, None) for reaction in named]
    one_way = [
        (reaction, source) for reaction, source in network.contagious if not _is_mutual(network, reaction, source)
    ]
    gains = [flow for r in network.model.reactions if _may_infect(network, r) for flow in with_losers(network, r)]
    for tried in (one_way + flows, network.contagious + flows, gains):
        if infected := sustained(network, tried):
            hosts = _hosting(network, tried, infected)
            return sustained(network, [flow for flow in tried if flow not in hosts]) if hosts else infected
    return set()


def with_losers(network: Network, gain: Reaction) -> list[Flow]:
    """A gain with each compartment whose loss it is a share of, if there is any."""
    return [(gain, source) for source in network.cut.shares.get(gain.key) or [None]]


def completed(network: Network, named: set[str]) -> set[str]:
    """With what else must be empty for these to stay so, if only they lead to it, as to those with two infections."""

    def sustains(candidates: set[str]) -> set[str]:
        return kept if named <= (kept := network.staying_empty(candidates, set())) else set()

    sources = {source or "" for reaction, source in network.contagious if named.intersection(reaction.produced)}
    led_to = reachable(named, network.feeds, avoiding=sources - named)
    return sustains(named) or _without_spare(sustains(led_to), led_to - named, sustains) or named


def _may_infect(network: Network, gain: Reaction) -> bool:
    """For want of any whole transfer: a share of a loss, implicit susceptibles, or a host that is not used up."""
    if gain.key in network.cut.shares or gain.key in network.cut.implicit:
        return True
    needed = [name for name in network.needs[gain.key] if network.probe([name]).vanishes(gain.rate)]
    return not gain.consumed and len(needed) > 1


def _hosting(network: Network, flows: list[Flow], infected: set[str]) -> list[Flow]:
    """Those that sustain what another contagion cannot do without, as mating does mosquitoes."""
    suspects = [(r, source) for r, source in flows if source in infected or source is None]
    if not suspects or len(flows) < 2:
        return []
    sets = {(r.key, source): sustained(network, [(r, source)]) for r, source in flows}
    hosts = []
    for reaction, source in flows:
        host = sets[reaction.key, source]
        for guest in [sets[r.key, s] for r, s in suspects if network.needs[r.key] & host - sets[r.key, s]]:
            is_guest = guest.isdisjoint(reaction.produced) and _multiplies(network, guest)
            if is_guest and not _persists(network, guest, flows, host - guest):
                hosts.append((reaction, source))
                if source and source not in network.staying_empty(_born(network), host):
                    _doubt_host(network, host - guest, guest)
                break
    return hosts


def _multiplies(network: Network, members: set[str]) -> bool:
    """Beds that are taken up and set free do not."""
    driven = [reaction for reaction in network.model.reactions if network.needs[reaction.key] & members]
    return any(sum(count for cell, count in r.changes.items() if cell.name in members) > 0 for r in driven)


def _born(network: Network) -> set[str]:
    """The compartments that births lead to, where those need parents."""
    gains = [reaction for reaction in network.model.reactions if not reaction.consumed]
    return reachable([name for r in gains if network.needs[r.key] for name in r.produced], network.moves)


def _persists(network: Network, members: set[str], flows: list[Flow], empty: set[str]) -> bool:
    """Whether some of the flows closes a loop among the members, when these others are empty."""
    probe, leads = network.probe(empty), {name: set[str]() for name in members}
    alive = [r for r in network.model.reactions if not probe.vanishes(r.rate)]
    crowds = network.cut.implicit  # a gain does without those who only crowd it, but not without its total
    alive = [r for r in alive if not (r.key in crowds and (network.needs[r.key] & empty).difference(crowds[r.key]))]
    for reaction in alive:
        for name in network.needs[reaction.key] & members:
            leads[name].update(members.intersection(reaction.produced))
    closing = [r for r, source in flows if source not in members and r in alive]
    return any(network.needs[r.key] & reachable(members.intersection(r.produced), leads) for r in closing)


def _doubt_host(network: Network, host: set[str], guest: set[str]) -> None:
    host_names, guest_names = listing(network.in_order(host)), listing(network.in_order(guest))
    message = f"what spreads in {host_names} is taken for a host, since the spread in {guest_names} needs it"
    doubt = Diagnostic("W302", message, network.model.place, "list the compartments that are infected under 'infected'")
    network.doubts += [] if doubt in network.doubts else [doubt]


def _is_mutual(network: Network, reaction: Reaction, source: str | None) -> bool:
    """Whether a flow back needs the other side as this one does. Places that attract people are no infection."""
    for back, target in network.contagious:
        if target in reaction.produced and source in back.produced:
            there, here = network.needs[back.key] - {target}, network.needs[reaction.key] - {source}
            if network.probe(there).vanishes(back.rate) and network.probe(here).vanishes(reaction.rate):
                return source != target
    return False


def sustained(network: Network, flows: list[Flow]) -> set[str]:
    infected: set[str] = set()
    while True:  # again with those empty: a host or a strain that they spill into may sustain itself too
        more = _feeding(network, flows, infected, widely=False) or _feeding(network, flows, infected, widely=True)
        if not more:
            return infected
        infected |= more


def _feeding(network: Network, flows: list[Flow], empty: set[str], widely: bool) -> set[str]:
    alive, members = network.probe(empty), set[str]()
    for reaction, source in flows:
        for target in reaction.produced:
            if target not in empty | members and not alive.vanishes(reaction.rate):
                members |= _smallest(network, reaction, source, target, empty, widely)
    return members


def _smallest(
    network: Network, reaction: Reaction, source: str | None, target: str, empty: set[str], widely: bool
) -> set[str]:
    """Among what `target` leads to; or `widely`, also among sources of infection that nothing refills."""

    def sustains(candidates: set[str]) -> set[str]:
        kept = network.staying_empty(candidates, empty)
        return kept if target in kept and network.probe(kept | empty).vanishes(reaction.rate) else set()

    outside = {source or "", *empty}
    led_to = reachable([target], network.feeds, avoiding=outside)
    members = sustains(set(network.names) - outside if widely else led_to)
    # Susceptibles go first: a vector population that is absent stays absent too, but is no infection.
    sources = {name for _, name in network.contagious}
    for group in (sources - led_to, sources & led_to, members - sources - led_to, (members - sources) & led_to):
        tried = {name for name in members if name in group and name != target}
        members = _without_spare(members, tried, sustains)
    return set() if network.probe((members - led_to) | empty).vanishes(reaction.rate) else members


def entering(network: Network, infected: Collection[str]) -> list[Reaction]:
    """Flows from the uninfected, whole or in part; and those from implicit susceptibles.

    Logistic growth looks like the last. It is told by counting susceptibles, or by being needless as a route.
    """
    inflows = [r for r in network.model.reactions if any(name in infected for name in r.produced)]
    explicit = [r for r in inflows if any(name not in infected for name in network.sources(r))]
    susceptible = {name for r in explicit for name in network.sources(r) if name not in infected}

    def is_logistic(gain: Reaction) -> bool:
        counted = set(network.cut.implicit[gain.key])
        is_needless = bool(explicit) and network.probe(gain.produced).vanishes(gain.rate)
        return not counted.isdisjoint(gain.produced) and (is_needless or not susceptible.isdisjoint(counted))

    implicit = [r for r in inflows if r.key in network.cut.implicit and not is_logistic(r)]
    hosted = [r for r in inflows if not r.consumed and network.needs[r.key].difference(infected)]
    chosen = {reaction.key for reaction in explicit + implicit or hosted}
    return [reaction for reaction in inflows if reaction.key in chosen]


def no_infection(network: Network) -> InputError:
    hint = "R0 needs a flow whose rate depends on those it leads to, such as S -> I @ beta * S * I / N"
    if any(not reaction.consumed and network.needs[reaction.key] for reaction in network.model.reactions):
        hint += "; if a gain is one, name it, and give 'infected' and 'new_infections'"
    if any(
        q.kind == "definition" and network.model.roots[name] - {"t"} for name, q in network.model.quantities.items()
    ):
        hint += "; the infected need an equation of their own, and not a definition"
    if network.model.strata:
        hint += "; a compartment is infected in all its cells or in none, so split one that has both kinds"
    if seeded := seeding(network):
        sides = sides_text(seeded[0].sources, seeded[0].targets)
        message = f"infection arrives by {sides} even when nobody is infected, so no state is disease-free"
        return refuse("E302", message, seeded[0].place, "set the importation to 0 to find R0")
    return refuse("E301", "this model has no infection, so it has no R0", network.model.place, hint)


def _without_spare(members: set[str], tried: set[str], sustains: Callable[[set[str]], set[str]]) -> set[str]:
    """Less those of `tried` that it can do without. Where it needs one of two, nothing tells which, so both stay."""
    if not tried:
        return members
    if rest := sustains(members - tried):
        return rest
    spare = {name for name in tried if sustains(members - {name})}
    if rest := sustains(members - spare):
        return rest
    rivals = {name for name, other in permutations(spare, 2) if not sustains(members - {name, other})}
    return sustains(members - (spare - rivals)) or members
