"""Which compartments are infected and which flows are new infections, from structure alone (docs/r0.md)."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations

from ...errors import InputError, refuse
from ..model.model import CheckedModel, Graph, Reaction, reachable
from ..model.probe import Probe, can_be_pinned
from ..syntax.arithmetic import evaluate
from ..syntax.names import plain
from ..syntax.notation import sides_text
from ..syntax.tree import TIME, Expr, Ref


@dataclass(frozen=True)
class Structure:
    infected: tuple[str, ...]
    infections: tuple[Reaction, ...]
    susceptible: tuple[str, ...]
    emptied: Mapping[str, tuple[str, ...]]  # without infection these are empty; their people go back to those
    pinned: frozenset[str]  # it holds only with these parameters as they are written, and at t = 0 if `t` is among them
    reads: frozenset[str]  # the parameters at other values of which it, or its linearisation, may not hold

    @property
    def as_set(self) -> bool:
        return bool(self.pinned)


def structure_of(model: CheckedModel) -> Structure:
    try:
        return _Network(model, frozenset()).structure()
    except InputError:
        network, structure = _as_written(model)
    for kept_empty in (structure.infected, structure.emptied):  # with as little pinned as will do
        with suppress(InputError):
            return _Network(model, network.holding_off(kept_empty, structure.emptied)).structure()
    return structure


def _as_written(model: CheckedModel) -> tuple[_Network, Structure]:
    """Importation that is switched off, or begins later, still leaves a disease-free state at t = 0."""
    zeros = [name for name, quantity in model.quantities.items() if can_be_pinned(quantity, model)]
    network = _Network(model, frozenset([TIME.name, *zeros]))
    try:
        return network, network.structure()
    except InputError:
        with suppress(InputError):  # other values may cancel it, as closed = 1 does in 1 - closed
            constants = [
                name for name, q in model.quantities.items() if q.kind == "parameter" and not model.roots[name]
            ]
            network = _Network(model, frozenset([TIME.name, *constants]))
            return network, network.structure()
        raise


def transfers(reactions: Iterable[Reaction]) -> dict[str, set[str]]:
    """Who becomes who. In `T + V -> I` and `I -> R + 50 V`, the first of each side is the individual."""
    graph: dict[str, set[str]] = {}
    for reaction in reactions:
        changes = list(reaction.changes.items())
        for source, taken in changes:
            targets = [cell.name for cell, count in changes if count == -taken > 0]
            graph.setdefault(source.name, set()).update(targets[:1])
    return graph


class _Network:
    def __init__(self, model: CheckedModel, pinned: frozenset[str]) -> None:
        self.model, self.pinned = model, pinned
        self.compared: set[str] = set()  # the names in the initial values that were compared
        self.names = list(model.compartments)
        self.inflows: dict[str, list[Reaction]] = {name: [] for name in self.names}
        self.needs = {
            reaction.key: model.roots_in(reaction.rate).intersection(self.names) for reaction in model.reactions
        }
        self.feeds: dict[str, set[str]] = {name: set() for name in self.names}
        for reaction in model.reactions:
            for target in reaction.produced:
                self.inflows[target].append(reaction)
                for name in self.needs[reaction.key]:
                    self.feeds[name].add(target)

    def probe(self, empty: Collection[str], few: str | None = None) -> Probe:
        return Probe(self.model, empty, self.pinned, few)

    @cached_property
    def uses(self) -> Graph:
        """A tally goes as time does."""
        uses = {name: quantity.names for name, quantity in self.model.quantities.items()}
        return uses | dict.fromkeys(self.model.tallies, TIME.names)

    def switched_off(self, empty: Collection[str]) -> list[Reaction]:
        """The reactions that rest only because of what is pinned."""
        as_set, in_general = self.probe(empty), Probe(self.model, empty)
        return [r for r in self.model.reactions if as_set.vanishes(r.rate) and not in_general.vanishes(r.rate)]

    def holding_off(self, targets: Collection[str], empty: Collection[str]) -> frozenset[str]:
        """Of what is pinned, that which keeps the flows into `targets` at 0. Of two that each would do, both."""
        holding: set[str] = set()
        for reaction in self.switched_off(empty):
            if any(name in targets for name in reaction.produced):
                used = self.pinned & reachable(reaction.rate.names, self.uses)
                needed = {name for name in used if not Probe(self.model, empty, used - {name}).vanishes(reaction.rate)}
                holding |= needed if Probe(self.model, empty, needed).vanishes(reaction.rate) else used
        return frozenset(holding)

    def reads(self, empty: Collection[str]) -> frozenset[str]:
        names = set(self.compared)
        if TIME.name in self.pinned:  # what has not begun at t = 0 may have, with another value for its first day
            rates = [r.rate for r in self.switched_off(empty) if TIME.name in self.model.roots_in(r.rate)]
            names.update(*[rate.names for rate in rates])
        quantities = [self.model.quantities.get(name) for name in reachable(names, self.uses) | self.pinned]
        return frozenset(plain(quantity.name) for quantity in quantities if quantity and quantity.kind == "parameter")

    def structure(self) -> Structure:
        model = self.model
        named = [r for r in model.reactions if r.name in (model.new_infections or ())]
        candidates = set(model.infected or self.invaders(named))
        if not candidates:
            raise self.no_infection()
        self.check_stays_empty(candidates)
        infections = named or self.entering(candidates)
        susceptible = [n for n in self.names if n not in candidates and any(n in r.consumed for r in infections)]
        emptied = self.emptied(candidates, infections, susceptible)
        while True:  # a flow into what transmits nothing is no infection, so what drives it may not be infected
            infected = candidates if model.infected else self.transmitting(candidates, infections, emptied)
            before, infections = infections, [reaction for reaction in infections if infected & set(reaction.produced)]
            if infections == before:
                break
        # Beds that only the sick take up and set free look like a strain, until they prove to infect nobody.
        taken = self.taken_up - reachable(infected, transfers(model.reactions))
        emptied = {name: sources for name, sources in emptied.items() if name not in taken}
        if stray := [reaction for reaction in named if reaction not in infections]:
            message = f"'{stray[0].name}' is listed as a new infection, but enters no infected compartment"
            raise refuse("E302", message, stray[0].place, "list the infected compartments under 'infected'")
        if not infections:
            message = "no infection is in proportion to the number infected when they are few, so R0 is not defined"
            hint = "name the reactions that infect under 'new_infections'" if model.infected else ""
            raise refuse("E302", message, model.place, hint)
        self.check_has_no_memory(infected, emptied)
        ordered = tuple(name for name in self.names if name in infected)
        return Structure(ordered, tuple(infections), tuple(susceptible), emptied, self.pinned, self.reads(emptied))

    def entering(self, infected: Collection[str]) -> list[Reaction]:
        return [
            reaction
            for reaction in self.model.reactions
            if any(name in infected for name in reaction.produced)
            and any(name not in infected for name in reaction.consumed)
        ]

    def staying_empty(self, candidates: set[str], empty: set[str]) -> set[str]:
        """The largest subset that stays empty once it is, given that `empty` is."""
        while True:
            probe = self.probe(candidates | empty)
            kept = {name for name in candidates if all(probe.vanishes(r.rate) for r in self.inflows[name])}
            if kept == candidates:
                return kept
            candidates = kept

    @cached_property
    def contagious(self) -> list[tuple[Reaction, str | None]]:
        """The flows whose rate involves more than their source, each with that source."""
        return [
            (reaction, source)
            for reaction in self.model.reactions
            for source in reaction.consumed
            if reaction.produced and self.needs[reaction.key] - {source}
        ]

    def invaders(self, named: list[Reaction]) -> set[str]:
        """The union of the smallest sets that stay empty and feed themselves through some flow from outside."""
        flows: list[tuple[Reaction, str | None]] = [(reaction, None) for reaction in named]
        one_way = [(reaction, source) for reaction, source in self.contagious if not self.is_mutual(reaction, source)]
        return self.sustained(one_way + flows) or self.sustained(self.contagious + flows)

    def is_mutual(self, reaction: Reaction, source: str | None) -> bool:
        """Whether a flow back needs the other side as this one does. Places that attract people are no infection."""
        for back, target in self.contagious:
            if target in reaction.produced and source in back.produced:
                there, here = self.needs[back.key] - {target}, self.needs[reaction.key] - {source}
                if self.probe(there).vanishes(back.rate) and self.probe(here).vanishes(reaction.rate):
                    return source != target
        return False

    def sustained(self, flows: list[tuple[Reaction, str | None]]) -> set[str]:
        infected: set[str] = set()
        while True:  # again with those empty: a host or a strain that they spill into may sustain itself too
            more = self.feeding(flows, infected, widely=False) or self.feeding(flows, infected, widely=True)
            if not more:
                return infected
            infected |= more

    def feeding(self, flows: list[tuple[Reaction, str | None]], empty: set[str], widely: bool) -> set[str]:
        alive, members = self.probe(empty), set[str]()
        for reaction, source in flows:
            for target in reaction.produced:
                if target not in empty | members and not alive.vanishes(reaction.rate):
                    members |= self.smallest(reaction, source, target, empty, widely)
        return members

    def smallest(self, reaction: Reaction, source: str | None, target: str, empty: set[str], widely: bool) -> set[str]:
        """Among what `target` leads to; or `widely`, also among sources of infection that nothing refills."""

        def sustains(candidates: set[str]) -> set[str]:
            kept = self.staying_empty(candidates, empty)
            return kept if target in kept and self.probe(kept | empty).vanishes(reaction.rate) else set()

        outside = {source or "", *empty}
        led_to = reachable([target], self.feeds, avoiding=outside)
        members = sustains(set(self.names) - outside if widely else led_to)
        # Susceptibles go first: a vector population that is absent stays absent too, but is no infection.
        sources = {name for _, name in self.contagious}
        for group in (sources - led_to, sources & led_to, members - sources - led_to, (members - sources) & led_to):
            tried = {name for name in members if name in group and name != target}
            members = _without_spare(members, tried, sustains)
        return set() if self.probe((members - led_to) | empty).vanishes(reaction.rate) else members

    def check_stays_empty(self, infected: set[str]) -> None:
        probe = self.probe(infected)
        for name in self.names:
            for reaction in self.inflows[name] if name in infected else ():
                if not probe.vanishes(reaction.rate):
                    message = f"{name} fills even when nobody is infected, so there is no disease-free state"
                    raise refuse("E302", message, reaction.place, "set this rate to 0 to find R0")

    def check_has_no_memory(self, infected: set[str], empty: Collection[str]) -> None:
        """A total of the infected that itself infects is a route, which F and V would leave out."""
        model = self.model
        for tally in model.fed_back:
            if not model.needed_by([tally.rate]).isdisjoint(empty):
                probe = self.probe(empty, few=tally.name)
                for reaction in model.reactions:
                    is_fed = infected & set(reaction.produced) and tally.name in model.roots_in(reaction.rate)
                    if is_fed and probe.is_first_order(reaction.rate):
                        message = "a cumulative() total infects here even when nobody is infected, so R0 is not defined"
                        hint = "make what has built up a compartment, with a rate at which it is lost"
                        raise refuse("E302", message, reaction.place, hint)

    def no_infection(self) -> InputError:
        hint = "R0 needs a flow whose rate depends on those it leads to, such as S -> I @ beta * S * I / N"
        if any(not reaction.is_flow for reaction in self.model.reactions):
            hint = "equations do not say which terms are infections: write those as reactions"
        elif any(not reaction.consumed and self.needs[reaction.key] for reaction in self.model.reactions):
            hint += "; if the susceptibles are left out, as in beta * (1 - I), give 'infected' and 'new_infections'"
        for reaction, source in self.contagious:
            if seeding := self.seeding(reaction, source):
                sides = sides_text(seeding.sources, seeding.targets)
                message = f"infection arrives by {sides} even when nobody is infected, so no state is disease-free"
                return refuse("E302", message, seeding.place, "set the importation to 0 to find R0")
        return refuse("E301", "this model has no infection, so it has no R0", self.model.place, hint)

    def seeding(self, reaction: Reaction, source: str | None) -> Reaction | None:
        """The flow that keeps what would be an infection from ever being absent."""
        loop = reachable(reaction.produced, self.feeds, avoiding=[source or ""])
        probe = self.probe(loop)
        if not loop & self.needs[reaction.key]:
            return None
        return next((r for n in self.names if n in loop for r in self.inflows[n] if not probe.vanishes(r.rate)), None)

    def emptied(
        self, infected: set[str], infections: list[Reaction], susceptible: list[str]
    ) -> dict[str, tuple[str, ...]]:
        """The compartments reached only through infection, each with the susceptibles whose infection leads there."""
        moves = transfers(self.model.reactions)
        downstream = reachable(infected, self.feeds) - infected
        after = self.staying_empty(downstream, infected)
        hosts = self.first_hosts(susceptible, after, moves)
        entered = {source: self.entered(source, infected) for source in susceptible}
        people = reachable(infected.union(*entered.values()), moves)
        gone = infected | self.staying_empty(after - hosts - self.bystanders(after - people, infected), infected)
        origins: dict[str, list[str]] = {name: [] for name in self.names if name in gone}
        outside = set(self.names) - gone
        for source in susceptible:
            for name in reachable(entered[source], moves, avoiding=outside) if source in outside else ():
                origins[name].append(source)
        return {name: tuple(sources) for name, sources in origins.items()}

    def entered(self, source: str, infected: set[str]) -> list[str]:
        """Where its members go. In `S -> I + cases`, that is the infected side."""
        sides = [reaction.produced for reaction in self.model.reactions if source in reaction.consumed]
        return [name for side in sides for name in [n for n in side if n in infected] or side[:1]]

    @cached_property
    def taken_up(self) -> set[str]:
        return {name for reaction in self.model.reactions if len(reaction.consumed) > 1 for name in reaction.consumed}

    def bystanders(self, others: set[str], infected: set[str]) -> set[str]:
        """Of what no infected person becomes: those that multiply by themselves, as predators do, and what is taken
        up beside something else, as beds are.
        """
        probe = self.probe(infected)
        growing = [
            r
            for r in self.model.reactions
            if probe.may_be_positive(r.rate) or (r.is_flow and not probe.vanishes(r.rate))
        ]
        feeds = {n: {fed for r in growing if n in self.needs[r.key] for fed in r.produced} & others for n in others}
        return {name for name in others if name in self.taken_up or name in reachable(feeds[name], feeds)}

    def first_hosts(self, susceptible: list[str], after: set[str], moves: Graph) -> set[str]:
        """The susceptibles that are not there only for having been infected.

        Structure cannot tell the S of SIS from the treated who can be reinfected: infection alone leads to both.
        The latter stand beside susceptibles that it does not lead to, and start out fewer.
        """
        both_ways = {n: {*moves.get(n, ()), *(m for m in moves if n in moves[m])} for n in self.names}
        hosts = set()
        for name in susceptible:
            kin = reachable([name], both_ways) & set(susceptible)
            if name not in after or kin <= after or self.at_start(name) >= max(map(self.at_start, kin)):
                hosts.add(name)
        return hosts

    def at_start(self, name: str) -> float:
        initial = self.model.compartments[name].initial
        self.compared |= initial.names
        return rough_value(initial, self.model)

    def transmitting(self, candidates: set[str], infections: list[Reaction], empty: Collection[str]) -> set[str]:
        """The candidates from which terms of first order lead back to an infection."""
        leads: dict[str, set[str]] = {name: set() for name in candidates}
        transmit = set()
        for name in candidates:
            probe = self.probe(empty, few=name)
            for target in candidates:
                for reaction in self.inflows[target]:
                    if name in self.needs[reaction.key] and probe.is_first_order(reaction.rate):
                        leads[target].add(name)
                        if reaction in infections:
                            transmit.add(name)
        return reachable(transmit, leads)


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


def rough_value(expr: Expr, model: CheckedModel) -> float:
    """The size of a constant as far as the spec's own text shows; a table counts as large."""

    def leaf(node: Expr) -> float:
        if isinstance(node, Ref):
            value = model.quantities[node.name].value if node.name in model.quantities else None
            return 1e6 if value is None else evaluate(value, leaf)
        return sum(evaluate(child, leaf) for child in node.children)

    return evaluate(expr, leaf)
