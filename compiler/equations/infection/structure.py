"""Which compartments are infected and which flows are new infections, from structure alone (docs/r0.md)."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace

from ....errors import Diagnostic, InputError, refuse
from ...model.model import CheckedModel, Reaction, reachable
from ...model.probe import can_be_pinned
from ...syntax.tree import TIME
from .contagions import contagions_of, doubt_births, doubt_logistic, doubt_pairings, transmitting
from .emptied import emptied_of, unrestored
from .importation import without_importation
from .network import Network
from .pins import holding_off, values_read
from .recut import Recut, recut
from .search import completed, entering, invaders, no_infection, sustained, with_losers


@dataclass(frozen=True)
class Structure:
    infected: tuple[str, ...]
    reactions: tuple[Reaction, ...]  # the model's equations, as they were cut for the search
    infections: tuple[Reaction, ...]  # among those
    sources: Mapping[str, tuple[str, ...]]  # by an infection's key, those whom it takes
    susceptible: tuple[str, ...]
    emptied: Mapping[str, tuple[str, ...]]  # without infection these are empty; their people go back to those
    pinned: frozenset[str]  # it holds only with these parameters as they are written, and at t = 0 if `t` is among them
    reads: frozenset[str]  # the parameters at other values of which it, or its linearisation, may not hold
    contagions: tuple[tuple[str, ...], ...]  # the parts of the infected that each sustain themselves
    populations: tuple[tuple[str, ...], ...]  # for each susceptible compartment, all that its members are or were
    left_out: tuple[str, ...]  # they multiply too, but only by a share of what others lose
    doubts: tuple[Diagnostic, ...]  # on what structure cannot decide
    unrestored: tuple[str, ...]  # infection moves them, and nothing says where they were before it
    has_r0: bool = True  # or else only Rt, for which `reactions` may lack an importation

    @property
    def as_set(self) -> bool:
        return bool(self.pinned)

    @property
    def entered(self) -> set[str]:
        """The compartments that new infections add to, infected or not."""
        return {name for reaction in self.infections for name in reaction.produced}


def structure_of(model: CheckedModel) -> Structure:
    cut = recut(model)
    model = replace(model, reactions=cut.reactions) if cut.reactions is not model.reactions else model
    try:
        return _structure(Network(model, cut, frozenset()))
    except InputError:
        network, structure = _as_written(model, cut)
    for kept_empty in (structure.infected, structure.emptied):  # with as little pinned as will do
        with suppress(InputError):
            return _structure(Network(model, cut, holding_off(network, kept_empty, structure.emptied)))
    return structure


def structure_for_rt(model: CheckedModel) -> Structure:
    """The same; or that of the model without its importation; or with infections of any order in the infected."""
    try:
        return structure_of(model)
    except InputError:
        cut = recut(model)
        network = Network(replace(model, reactions=cut.reactions), cut, frozenset())
    closed = without_importation(network)
    return replace(structure_for_rt(closed) if closed else _structure(network, is_linear=False), has_r0=False)


def entered_from_outside(model: CheckedModel, structure: Structure, names: Collection[str]) -> Structure:
    """With only these infected, and all others among those whom they can infect."""
    inflows = [r for r in structure.reactions if any(name in names for name in r.produced)]
    infections = [r for r in inflows if r in structure.infections or any(name not in names for name in r.consumed)]
    if model.new_infections:
        infections = [r for r in infections if r in structure.infections or set(r.consumed) & set(structure.infected)]
    return replace(structure, infected=tuple(names), infections=tuple(infections))


def _as_written(model: CheckedModel, cut: Recut) -> tuple[Network, Structure]:
    """Importation that is switched off, or begins later, still leaves a disease-free state at t = 0."""
    zeros = [name for name, quantity in model.quantities.items() if can_be_pinned(quantity, model)]
    network = Network(model, cut, frozenset([TIME.name, *zeros]))
    try:
        return network, _structure(network)
    except InputError:
        with suppress(InputError):  # other values may cancel it, as closed = 1 does in 1 - closed
            constants = [
                name for name, q in model.quantities.items() if q.kind == "parameter" and not model.roots[name]
            ]
            network = Network(model, cut, frozenset([TIME.name, *constants]))
            return network, _structure(network)
        raise


def _structure(network: Network, is_linear: bool = True) -> Structure:
    model = network.model
    named = [r for r in model.reactions if r.name in (model.new_infections or ())]
    candidates = completed(network, set(model.infected)) if model.infected else invaders(network, named)
    if not candidates:
        raise no_infection(network)
    _check_stays_empty(network, candidates)
    infections = named or entering(network, candidates)
    susceptible = [n for n in network.names if n not in candidates and any(n in network.sources(r) for r in infections)]
    emptied = emptied_of(network, candidates, infections, susceptible)
    while True:  # a flow into what transmits nothing is no infection, so what drives it may not be infected
        infected = (
            transmitting(network, candidates, infections, emptied)
            if is_linear
            else _driving(network, candidates, infections)
        )
        infected.update(model.infected or ())
        before, infections = infections, [reaction for reaction in infections if infected & set(reaction.produced)]
        if infections == before:
            break
    # Beds that only the sick take up and set free look like a strain, until they prove to infect nobody.
    taken = network.taken_up - reachable(infected, network.moves)
    emptied = {name: sources for name, sources in emptied.items() if name not in taken}
    if stray := [reaction for reaction in named if reaction not in infections]:
        message = f"'{stray[0].name}' is listed as a new infection, but enters no infected compartment"
        raise refuse("E302", message, stray[0].place, "list the infected compartments under 'infected'")
    if not infections:
        message = "no infection is in proportion to the number infected when they are few, so R0 is not defined"
        hint = "name the reactions that infect under 'new_infections'" if model.infected else ""
        raise refuse("E302", message, model.place, hint)
    _check_has_no_memory(network, infected, emptied)
    ordered = network.in_order(infected)
    contagions = contagions_of(network, ordered, infections, emptied)
    doubt_pairings(network, infections, infected)
    doubt_births(network, infections, infected)
    doubt_logistic(network, ordered, susceptible)
    sharing = [flow for r in model.reactions if r.key in network.cut.shares for flow in with_losers(network, r)]
    left_out = set() if model.infected else sustained(network, sharing) - candidates
    return Structure(
        infected=ordered,
        reactions=model.reactions,
        infections=tuple(infections),
        sources={reaction.key: network.sources(reaction) for reaction in infections},
        susceptible=tuple(susceptible),
        emptied=emptied,
        pinned=network.pinned,
        reads=values_read(network, emptied),
        contagions=contagions,
        populations=tuple(network.in_order(reachable([name], network.kin)) for name in susceptible),
        left_out=network.in_order(left_out),
        doubts=tuple(network.doubts),
        unrestored=unrestored(network, infections, emptied),
    )


def _driving(network: Network, candidates: set[str], infections: list[Reaction]) -> set[str]:
    """Those without which some infection stops, and those that become them."""
    drivers = {name for r in infections for name in candidates if network.probe([name]).vanishes(r.rate)}
    return {name for name in candidates if drivers & reachable([name], network.moves, set(network.names) - candidates)}


def _check_stays_empty(network: Network, infected: set[str]) -> None:
    probe = network.probe(infected)
    for name in network.names:
        for reaction in network.inflows[name] if name in infected else ():
            if not probe.vanishes(reaction.rate):
                message = f"{name} fills even when nobody is infected, so there is no disease-free state"
                raise refuse("E302", message, reaction.place, "set this rate to 0 to find R0")


def _check_has_no_memory(network: Network, infected: set[str], empty: Collection[str]) -> None:
    """A total of the infected that itself infects is a route, which F and V would leave out."""
    model = network.model
    for tally in model.fed_back:
        if not model.needed_by([tally.rate]).isdisjoint(empty):
            probe = network.probe(empty, few=tally.name)
            for reaction in model.reactions:
                is_fed = infected & set(reaction.produced) and tally.name in model.roots_in(reaction.rate)
                if is_fed and probe.is_first_order(reaction.rate):
                    message = "a cumulative() total infects here even when nobody is infected, so R0 is not defined"
                    hint = "make what has built up a compartment, with a rate at which it is lost"
                    raise refuse("E302", message, reaction.place, hint)
