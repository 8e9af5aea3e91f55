"""Who feeds whom, and who becomes who: the graphs on which the infection is sought."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from functools import cached_property

from ....errors import Diagnostic
from ...model.model import CheckedModel, Graph, Reaction
from ...model.probe import Probe
from .recut import Recut

Flow = tuple[Reaction, str | None]  # with its source, if it has one


def transfers(reactions: Iterable[Reaction]) -> dict[str, set[str]]:
    """Who becomes who. In `T + V -> I` and `I -> R + 50 V`, the first of each side is the individual."""
    graph: dict[str, set[str]] = {}
    for reaction in reactions:
        changes = list(reaction.changes.items())
        for source, taken in changes:
            targets = [cell.name for cell, count in changes if count == -taken > 0]
            graph.setdefault(source.name, set()).update(targets[:1])
    return graph


class Network:
    def __init__(self, model: CheckedModel, cut: Recut, pinned: frozenset[str]) -> None:
        self.model, self.cut, self.pinned = model, cut, pinned
        self.doubts: list[Diagnostic] = []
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

    def in_order(self, names: Collection[str]) -> tuple[str, ...]:
        return tuple(name for name in self.names if name in names)

    def sources(self, reaction: Reaction) -> tuple[str, ...]:
        return self.cut.shares.get(reaction.key) or tuple(reaction.consumed)

    def staying_empty(self, candidates: set[str], empty: set[str]) -> set[str]:
        """The largest subset that stays empty once it is, given that `empty` is."""
        while True:
            probe = self.probe(candidates | empty)
            kept = {name for name in candidates if all(probe.vanishes(r.rate) for r in self.inflows[name])}
            if kept == candidates:
                return kept
            candidates = kept

    @cached_property
    def contagious(self) -> list[Flow]:
        """The flows whose rate involves more than their source, each with that source."""
        return [
            (reaction, source)
            for reaction in self.model.reactions
            for source in reaction.consumed
            if reaction.produced and self.needs[reaction.key] - {source}
        ]

    @cached_property
    def moves(self) -> Graph:
        return transfers(self.model.reactions)

    @cached_property
    def kin(self) -> Graph:
        return {n: {*self.moves.get(n, ()), *(m for m in self.moves if n in self.moves[m])} for n in self.names}

    @cached_property
    def taken_up(self) -> set[str]:
        return {name for reaction in self.model.reactions if len(reaction.consumed) > 1 for name in reaction.consumed}
