"""A model's equations cut into transfers, however they were written, for the search for the infection.

Derivatives, and flows with only one end, are multiplied out. A loss and a gain that are equal become one transfer. What
is left may still be an infection: a gain that is a share of a loss, or one whose susceptibles are implicit.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from ...model.model import CheckedModel, Reaction
from ...model.probe import Probe
from ...syntax import tree
from ...syntax.names import Role
from ...syntax.tree import Expr, Ref
from .terms import Term, compartments_in, product_of, terms_of, times


@dataclass(frozen=True, slots=True)
class Recut:
    """Reactions with the model's own equations. Each mapping is by a reaction's key."""

    reactions: tuple[Reaction, ...]
    shares: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # gains, and who loses in step with each
    implicit: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # gains, and who is not susceptible to each
    births: frozenset[str] = frozenset()  # terms of a derivative that another has with the other sign, and no transfer


def recut(model: CheckedModel, joins_all: bool = False) -> Recut:
    """Flows that are written apart stay so if no infection is among them, unless it `joins_all`."""
    return _Cutter(model).recut(joins_all)


class _Cutter:
    def __init__(self, model: CheckedModel) -> None:
        self.model, self.probe = model, Probe(model, ())
        self.made: list[Reaction] = []
        self.terms = terms_of(model)
        self.left = dict.fromkeys(self.terms)
        self.gained = {(term.key, term.cell.name) for term in self.terms if term.is_gain}

    def recut(self, joins_all: bool) -> Recut:
        alike: dict[frozenset[tuple[Expr, int]], list[Term]] = {}
        for term in self.terms:
            alike.setdefault(term.key, []).append(term)
        # In a meeting, what is lost depends on someone besides the loser.
        meetings = [terms for terms in alike.values() if len(compartments_in(self.model, terms[0].core)) > 1]
        for terms in meetings:
            self.pair(terms)
        sharing = {gain for terms in meetings for gain in terms if self.losers(gain, terms)}
        alone = [term for term in self.terms if term.is_gain and term not in sharing]
        implicit = dict(found for gain in alone if (found := self.with_implicit(gain)))
        shares = {
            self.flow([gain], ()).key: losers
            for terms in meetings
            for gain in terms
            if gain.is_gain and gain in self.left and (losers := self.losers(gain, terms))
        }
        if not (self.made or joins_all) and all(term.origin.is_flow for term in self.terms):
            return Recut(self.model.reactions)
        for terms in alike.values():
            self.pair(terms)
        changed = {term.origin.key for term in self.terms if term not in self.left or not term.origin.is_flow}
        lone, births = [term for term in self.left if term.origin.key in changed], set()
        written = [part for term in lone for part in term.as_written]
        lost = {(term.key, frozenset(term.constant.items())) for term in written if not term.is_gain}
        for term in lone:
            made = self.flow(*(([term], ()) if term.is_gain else ((), [term])))
            if term.is_gain and not term.origin.is_flow and (term.key, frozenset(term.constant.items())) in lost:
                births.add(made.key)
        kept = [reaction for reaction in self.model.reactions if reaction.key not in changed]
        return Recut((*kept, *self.made), shares, implicit, frozenset(births))

    def losers(self, gain: Term, alike: list[Term]) -> tuple[str, ...]:
        present = compartments_in(self.model, gain.core) - {gain.cell.name}
        return tuple(dict.fromkeys(term.cell.name for term in alike if not term.is_gain and term.cell.name in present))

    def pair(self, alike: list[Term]) -> None:
        """Transfers, from each loss that equals one gain, or all those that have its constants, or all the rest."""
        present = compartments_in(self.model, alike[0].core)
        for loss in [term for term in alike if not term.is_gain and term.cell.name in present]:
            gains = [term for term in alike if term.is_gain and term in self.left and term.cell.name != loss.cell.name]
            gains = [gain for gain in gains if gain.cell.subscripts == loss.cell.subscripts and loss in self.left]
            related = [gain for gain in gains if loss.constant.items() <= gain.constant.items()]
            matched = next(
                (some for some in (*[[gain] for gain in gains], related, gains) if self.equal(loss, some)), []
            )
            others = [term for term in alike if not term.is_gain and term in self.left and term.cell.name in present]
            together = {loss.cell: loss} | {term.cell: term for term in others if term.cell != loss.cell}
            losses = [term for term in together.values() if term is loss or self.equal(term, matched)]
            for gain in matched:  # as in T + V -> I
                self.flow([gain], [term for term in losses if term.cell.name != gain.cell.name])

    def equal(self, loss: Term, gains: list[Term]) -> bool:
        if len(gains) == 1 and gains[0].constant == loss.constant:
            return True
        gained = tree.add(*[product_of(gain.constant) for gain in gains])
        return bool(gains) and self.probe.vanishes(tree.subtract(product_of(loss.constant), gained))

    def with_implicit(self, gain: Term) -> tuple[str, tuple[str, ...]] | None:
        """β I (1 - I - R) is a gain less its own multiples by some compartments, most often with the one that gains."""
        if gain not in self.left or not gain.core:
            return None
        marks = gain.names or set(gain.constant)  # by which its multiples are known
        taken: dict[Term, str] = {}
        for loss in self.left:
            is_rebate = loss.is_gain and bool(marks) and gain.constant.items() < loss.constant.items()
            if (is_rebate or not loss.is_gain) and loss.cell == gain.cell and loss is not gain:
                more = [(factor, k) for factor, k in times(loss.core, gain.core, -1).items() if k > 0]
                is_alike = not marks.isdisjoint(loss.constant)
                is_alike = is_alike or (not gain.constant and (loss.origin is gain.origin or not loss.constant))
                is_alike = is_alike and loss.is_multiple_of(gain) and not self.is_anothers(loss, gain)
                if is_alike and len(more) == 1 and isinstance(more[0][0], Ref) and more[0][1] == 1:
                    taken[loss] = more[0][0].name
        # Without that one, the losses must have the very constant of the gain, as in β I (1 - R).
        # Two numbers may be equal by chance, as a prey's growth and its being eaten are.
        is_prey = gain.needs_own_cell and any((loss.key, name) in self.gained for loss, name in taken.items())
        is_telling = bool(gain.names) or not is_prey
        is_exact = is_telling and any(part.constant == gain.constant for loss in taken for part in loss.as_written)
        has_source = any(
            not term.is_gain and term.key == gain.key and term.constant == gain.constant and term.cell != gain.cell
            for term in self.left
        )
        if has_source and all(loss.constant != gain.constant for loss in taken):  # it is a transfer, beside crowding
            return None
        if not is_exact and not any(name == gain.cell.name and not loss.is_gain for loss, name in taken.items()):
            return None
        for loss in taken:
            del self.left[loss]
        parts = [product_of({**loss.constant, **times(loss.core, gain.core, -1)}) for loss in taken]
        parts = [part if loss.is_gain else tree.negate(part) for part, loss in zip(parts, taken, strict=True)]
        rate = tree.multiply(product_of(gain.core), tree.add(product_of(gain.constant), *parts))
        return self.flow([gain], (), rate).key, tuple(taken.values())

    def is_anothers(self, loss: Term, gain: Term) -> bool:
        """Whether another gain of its cell has its very constant, as in (1 - x)(a x + b y), and this one has not."""
        gains = [term for term in self.left if term.is_gain and term.cell == loss.cell and term.core]
        own = [term for term in gains if loss.is_multiple_of(term)]
        return loss.constant != gain.constant and any(term.constant == loss.constant for term in own)

    def flow(self, gains: Iterable[Term], losses: Iterable[Term], rate: Expr | None = None) -> Reaction:
        """A reaction in place of these terms, at the rate of the first."""
        first, *_ = terms = [*gains, *losses]
        sources, targets = (tuple((1, term.cell) for term in terms if term.is_gain == side) for side in (False, True))
        name = "_".join([*[cell.name for _, cell in sources], "to", *[cell.name for _, cell in targets]])
        key, indices = Role.RATE.of(name, f" term {len(self.made)}"), first.cell.free
        while key in self.model.uses:  # the model may have been cut before
            key = Role.RATE.of(key)
        self.made.append(Reaction(key, None, indices, sources, targets, rate or first.rate, True, first.origin.place))
        for term in terms:
            self.left.pop(term, None)
        return self.made[-1]
