"""A model's equations cut into transfers, however they were written, for the search for the infection.

Derivatives, and flows with only one end, are multiplied out. A loss and a gain that are equal become one transfer. What
is left may still be an infection: a gain that is a share of a loss, or one whose susceptibles are implicit.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from ...limits import MOST_TERMS
from ...model.model import CheckedModel, Reaction
from ...model.probe import Probe
from ...syntax import tree
from ...syntax.arithmetic import literal
from ...syntax.names import Role
from ...syntax.reindexing import reindex
from ...syntax.tree import Add, Call, Expr, Index, Ref

Powers = Mapping[Expr, int]  # each factor of a product; one below the line has a negative power
_POWERS = (2, 3)  # that are taken for a repeated factor


@dataclass(frozen=True, slots=True)
class Recut:
    """Reactions with the model's own equations. Each mapping is by a reaction's key."""

    reactions: tuple[Reaction, ...]
    shares: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # gains, and who loses in step with each
    implicit: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # gains, and who is not susceptible to each
    births: frozenset[str] = frozenset()  # terms of a derivative that another has with the other sign, and no transfer


@dataclass(eq=False)
class _Term:
    """What one cell gains, or loses: `constant` times `core`, which has the factors that depend on compartments."""

    cell: Ref
    is_gain: bool
    constant: Powers
    core: Powers
    origin: Reaction

    @cached_property
    def key(self) -> frozenset[tuple[Expr, int]]:
        return frozenset(self.core.items())

    @property
    def rate(self) -> Expr:
        return _product({**self.constant, **self.core})


def recut(model: CheckedModel, joins_all: bool = False) -> Recut:
    """Flows that are written apart stay so if no infection is among them, unless it `joins_all`."""
    return _Cutter(model).recut(joins_all)


class _TooLongError(Exception):
    pass


class _Cutter:
    def __init__(self, model: CheckedModel) -> None:
        self.model, self.probe = model, Probe(model, ())
        self.indices: dict[tuple[str, ...], tuple[Index, ...]] = {}  # the first that were seen over these strata
        self.made: list[Reaction] = []
        self.terms: list[_Term] = []
        for reaction in model.reactions:
            self.terms += self.terms_of(reaction)
        self.left = dict.fromkeys(self.terms)

    def compartments_in(self, factors: Iterable[Expr]) -> set[str]:
        return {name for factor in factors for name in self.model.roots_in(factor) if name in self.model.compartments}

    def terms_of(self, reaction: Reaction) -> list[_Term]:
        """None for a reaction that stays as it is."""
        if len(reaction.changes) != 1 or reaction.name in (self.model.new_infections or ()):
            return []
        ((cell, count),) = reaction.changes.items()
        if cell.subscripts != reaction.indices:
            return []
        usual = self.indices.setdefault(tuple(index.stratum for index in reaction.indices), reaction.indices)
        rate = reindex(reaction.rate, dict(zip(reaction.indices, usual, strict=True)))
        try:
            products = self.multiplied_out(tree.multiply(tree.number(count), rate), is_factor=False)
        except _TooLongError:
            return []
        terms = []
        for is_negative, powers in products:
            core = {factor: k for factor, k in powers.items() if k and self.compartments_in([factor])}
            constant = {factor: k for factor, k in powers.items() if k and factor not in core}
            terms.append(_Term(Ref(cell.name, usual), not is_negative, constant, core, reaction))
        return terms

    def multiplied_out(self, expr: Expr, is_factor: bool) -> list[tuple[bool, Counter[Expr]]]:
        """Products, each with whether it is negative."""
        is_negative, above, below = tree.factors_of(expr := self.spelt_out(expr))
        if isinstance(expr, Add) and not (is_factor and self.stays_whole(expr)):
            products = [product for term in expr.terms for product in self.multiplied_out(term, is_factor)]
        elif isinstance(expr, Call) and expr.function == "^" and literal(expr.arguments[1]) in _POWERS:
            return self.multiplied_out(tree.product(expr.arguments[:1] * int(literal(expr.arguments[1]) or 0)), True)
        elif above == (expr,):
            return [(False, Counter([expr]))]
        else:
            products = [(is_negative, Counter[Expr]())]
            products[0][1].subtract(map(self.spelt_out, below))
            for factor in above:
                parts = self.multiplied_out(factor, is_factor or len(above) > 1)
                if len(parts) * len(products) > MOST_TERMS:
                    raise _TooLongError
                products = [(sign != other, _times(one, two)) for sign, one in products for other, two in parts]
        if len(products) > MOST_TERMS:
            raise _TooLongError
        return products

    def spelt_out(self, expr: Expr) -> Expr:
        """A definition that depends on compartments gives way to its formula."""
        while isinstance(expr, Ref) and (quantity := self.model.quantities.get(expr.name)) and quantity.value:
            if not self.compartments_in([expr]) or not all(isinstance(s, Index) for s in expr.subscripts):
                break
            expr = quantity.at(expr)
        return expr

    def stays_whole(self, total: Add) -> bool:
        """1 - p is one share, and 1 - exp(-x) one chance. Multiplied out, they would seem a gain and a loss."""
        parts = [tree.factors_of(term) for term in total.terms]
        curves = [factor for _, above, _ in parts for factor in above if isinstance(factor, Call)]
        is_mixed = len({is_negative for is_negative, _, _ in parts}) > 1
        return is_mixed and (not self.compartments_in([total]) or bool(self.compartments_in(curves)))

    def recut(self, joins_all: bool) -> Recut:
        alike: dict[frozenset[tuple[Expr, int]], list[_Term]] = {}
        for term in self.terms:
            alike.setdefault(term.key, []).append(term)
        # In a meeting, what is lost depends on someone besides the loser.
        meetings = [terms for terms in alike.values() if len(self.compartments_in(terms[0].core)) > 1]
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
        lost = {(term.key, frozenset(term.constant.items())) for term in lone if not term.is_gain}
        for term in lone:
            made = self.flow(*(([term], ()) if term.is_gain else ((), [term])))
            if term.is_gain and not term.origin.is_flow and (term.key, frozenset(term.constant.items())) in lost:
                births.add(made.key)
        kept = [reaction for reaction in self.model.reactions if reaction.key not in changed]
        return Recut((*kept, *self.made), shares, implicit, frozenset(births))

    def losers(self, gain: _Term, alike: list[_Term]) -> tuple[str, ...]:
        present = self.compartments_in(gain.core) - {gain.cell.name}
        return tuple(dict.fromkeys(term.cell.name for term in alike if not term.is_gain and term.cell.name in present))

    def pair(self, alike: list[_Term]) -> None:
        """Transfers, from each loss that equals one gain, or all those that have its constants, or all the rest."""
        present = self.compartments_in(alike[0].core)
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

    def equal(self, loss: _Term, gains: list[_Term]) -> bool:
        if len(gains) == 1 and gains[0].constant == loss.constant:
            return True
        gained = tree.add(*[_product(gain.constant) for gain in gains])
        return bool(gains) and self.probe.vanishes(tree.subtract(_product(loss.constant), gained))

    def with_implicit(self, gain: _Term) -> tuple[str, tuple[str, ...]] | None:
        """β I (1 - I - R) is a gain less its own multiples by some compartments, most often with the one that gains."""
        if gain not in self.left or not gain.core:
            return None
        names = {factor for factor in gain.constant if factor.names}
        taken: dict[_Term, str] = {}
        for loss in self.left:
            is_rebate = loss.is_gain and bool(names) and gain.constant.items() < loss.constant.items()
            if (is_rebate or not loss.is_gain) and loss.cell == gain.cell and loss is not gain:
                more = [(factor, k) for factor, k in _times(loss.core, gain.core, -1).items() if k > 0]
                is_alike = not (names or set(gain.constant)).isdisjoint(loss.constant)
                is_alike = is_alike or (not gain.constant and (loss.origin is gain.origin or not loss.constant))
                is_multiple = all(loss.core.get(factor, 0) >= k for factor, k in gain.core.items() if k > 0)
                is_alike = is_alike and not self.is_anothers(loss, gain)
                if is_alike and is_multiple and len(more) == 1 and isinstance(more[0][0], Ref) and more[0][1] == 1:
                    taken[loss] = more[0][0].name
        # Without that one, the losses must have the very constant of the gain, as in β I (1 - R).
        is_exact = bool(names) and any(loss.constant == gain.constant for loss in taken)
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
        parts = [_product({**loss.constant, **_times(loss.core, gain.core, -1)}) for loss in taken]
        parts = [part if loss.is_gain else tree.negate(part) for part, loss in zip(parts, taken, strict=True)]
        rate = tree.multiply(_product(gain.core), tree.add(_product(gain.constant), *parts))
        return self.flow([gain], (), rate).key, tuple(taken.values())

    def is_anothers(self, loss: _Term, gain: _Term) -> bool:
        """Whether another gain of its cell has its very constant, as in (1 - x)(a x + b y), and this one has not."""
        gains = [term for term in self.left if term.is_gain and term.cell == loss.cell and term.core]
        own = [term for term in gains if all(loss.core.get(factor, 0) >= k for factor, k in term.core.items() if k > 0)]
        return loss.constant != gain.constant and any(term.constant == loss.constant for term in own)

    def flow(self, gains: Iterable[_Term], losses: Iterable[_Term], rate: Expr | None = None) -> Reaction:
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


def _times(first: Powers, second: Powers, power: int = 1) -> Counter[Expr]:
    powers = Counter(first)
    powers.update({factor: power * k for factor, k in second.items()})
    return powers


def _product(powers: Powers) -> Expr:
    above = [factor for factor, k in powers.items() for _ in range(k)]
    return tree.product(above, [factor for factor, k in powers.items() for _ in range(-k)])
