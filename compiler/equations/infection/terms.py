"""What each cell gains and loses, as products, whichever way its rates were factored."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

from ...limits import MOST_TERMS
from ...model.model import CheckedModel, Reaction
from ...syntax import tree
from ...syntax.arithmetic import evaluate, literal
from ...syntax.reindexing import reindex
from ...syntax.tree import Add, Call, Expr, Index, Ref

Powers = Mapping[Expr, int]  # each factor of a product; one below the line has a negative power
_POWERS = (2, 3)  # that are taken for a repeated factor


@dataclass(eq=False)
class Term:
    """What one cell gains, or loses: `constant` times `core`, which has the factors that depend on compartments."""

    cell: Ref
    is_gain: bool
    constant: Powers
    core: Powers
    origin: Reaction
    parts: tuple[Term, ...] = ()  # those that it is the sum of, if it was not written whole

    @property
    def as_written(self) -> tuple[Term, ...]:
        return self.parts or (self,)

    @cached_property
    def key(self) -> frozenset[tuple[Expr, int]]:
        return frozenset(self.core.items())

    @property
    def rate(self) -> Expr:
        return product_of({**self.constant, **self.core})

    @property
    def names(self) -> set[Expr]:
        return {factor for factor in self.constant if factor.names}

    @property
    def needs_own_cell(self) -> bool:
        return self.core.get(self.cell, 0) > 0

    def is_multiple_of(self, other: Term) -> bool:
        """In its core, above the line."""
        return all(self.core.get(factor, 0) >= k for factor, k in other.core.items() if k > 0)


def terms_of(model: CheckedModel) -> list[Term]:
    """Those of the derivatives, and of the flows that have only one end."""
    expander = _Expander(model)
    return _collected([term for reaction in model.reactions for term in expander.terms_of(reaction)], model)


def _collected(terms: list[Term], model: CheckedModel) -> list[Term]:
    """β S I - p β S I is one share, β (1 - p) S I. Left apart, it would seem a gain and a loss."""
    alike: dict[frozenset[tuple[Expr, int]], list[Term]] = {}
    groups: dict[tuple[str, frozenset[tuple[Expr, int]]], list[Term]] = {}
    for term in terms:
        alike.setdefault(term.key, []).append(term)
        groups.setdefault((term.origin.key, term.key), []).append(term)
    mixed = [group for group in groups.values() if len({term.is_gain for term in group}) > 1]
    # In proportion to the cell alone, a gain and a loss are birth and death, unless its other terms have that share.
    own = [group for group in mixed if group[0].core == {group[0].cell: 1}]
    parts = [part for group in mixed if group not in own for part in _parts(group, alike[group[0].key])]
    shares = {(part[0].origin.key, _share(part)) for part in parts}
    parts += [part for group in own for part in _multiples(group) if (part[0].origin.key, _share(part)) in shares]
    sums = {term: total for part in parts for total in [_summed(part, model)] for term in part}
    void = {term for group in own for part in _multiples(group) for term in _cancelling(part)} - set(sums)
    return list(dict.fromkeys(sums.get(term, term) for term in terms if term not in void))


def _cancelling(part: list[Term]) -> list[Term]:
    """Of -p σ E - σ E + p σ E, the two that leave the whole of which they are shares."""
    pairs: list[Term] = []
    for gain in [term for term in part if term.is_gain and term.constant != _common(part)]:
        losses = [term for term in part if not term.is_gain and term.constant == gain.constant and term not in pairs]
        pairs += [gain, losses[0]] if losses else []
    return pairs


def _parts(group: list[Term], alike: list[Term]) -> list[list[Term]]:
    """Of one cell's terms with one core, those that belong together."""
    parts = _multiples(group)
    rest = [term for term in group if not any(term in part for part in parts)]
    losses = [term for term in rest if not term.is_gain]
    cell = group[0].cell
    if losses and group[0].core and all(cell.name not in factor.names for factor in group[0].core):
        return [group]  # nothing is lost from an empty cell
    lost = [term.constant.items() for term in alike if not term.is_gain and term.cell != cell]
    for gain in [term for term in rest if term.is_gain and not any(some <= term.constant.items() for some in lost)]:
        if related := [loss for loss in losses if loss.names & gain.names]:  # as in (a - b) / K
            parts.append([gain, *related])
            losses = [loss for loss in losses if loss not in related]
    return parts


def _multiples(group: list[Term]) -> list[list[Term]]:
    """Terms with all the constants of one of them, where some have the other sign."""
    parts: list[list[Term]] = []
    for base in sorted(group, key=lambda term: sum(map(abs, term.constant.values()))):
        part = [term for term in group if _common([base, term]) == base.constant]
        is_plain = not base.constant and base.needs_own_cell and len(base.core) > 1  # S I, beside crowding
        if len({term.is_gain for term in part}) > 1 and not is_plain:
            parts.append(part)
            group = [term for term in group if term not in part]
    return parts


def _common(part: list[Term]) -> Powers:
    powers = {factor: [term.constant.get(factor, 0) for term in part] for factor in part[0].constant}
    return {factor: min(each, key=abs) for factor, each in powers.items() if min(each) * max(each) > 0}


def _share(part: list[Term]) -> frozenset[frozenset[tuple[Expr, int]]]:
    """What is left of each constant without their common factors."""
    common = _common(part)
    return frozenset(frozenset(item for item in times(term.constant, common, -1).items() if item[1]) for term in part)


def _summed(part: list[Term], model: CheckedModel) -> Term:
    """A gain or a loss, as the spec's values have it."""
    first, common = part[0], _common(part)
    sides: dict[bool, list[Expr]] = {True: [], False: []}
    for term in part:
        sides[term.is_gain].append(product_of(times(term.constant, common, -1)))
    gained, lost = (rough_value(tree.add(*sides[side]), model, 0.5) for side in (True, False))
    is_gain = gained >= lost or not any(first.cell.name in model.roots_in(factor) for factor in first.core)
    share = tree.add(*sides[is_gain], *map(tree.negate, sides[not is_gain]))
    return Term(first.cell, is_gain, {**common, share: 1}, first.core, first.origin, tuple(part))


def compartments_in(model: CheckedModel, factors: Iterable[Expr]) -> set[str]:
    return {name for factor in factors for name in model.roots_in(factor) if name in model.compartments}


def times(first: Powers, second: Powers, power: int = 1) -> Counter[Expr]:
    powers = Counter(first)
    powers.update({factor: power * k for factor, k in second.items()})
    return powers


def product_of(powers: Powers) -> Expr:
    above = [factor for factor, k in powers.items() for _ in range(k)]
    return tree.product(above, [factor for factor, k in powers.items() for _ in range(-k)])


def rough_value(expr: Expr, model: CheckedModel, unknown: float = 1e6) -> float:
    """A size, as far as the spec's own text shows. A table or a compartment counts as `unknown`."""

    def leaf(node: Expr) -> float:
        if isinstance(node, Ref):
            value = model.quantities[node.name].value if node.name in model.quantities else None
            return unknown if value is None else evaluate(value, leaf)
        return sum(evaluate(child, leaf) for child in node.children)

    return evaluate(expr, leaf)


def _is_repeated(call: Call) -> bool:
    return call.function == "^" and literal(call.arguments[1]) in _POWERS


class _TooLongError(Exception):
    pass


class _Expander:
    def __init__(self, model: CheckedModel) -> None:
        self.model = model
        self.indices: dict[tuple[str, ...], tuple[Index, ...]] = {}  # the first that were seen over these strata

    def terms_of(self, reaction: Reaction) -> list[Term]:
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
            core = {factor: k for factor, k in powers.items() if k and compartments_in(self.model, [factor])}
            constant = {factor: k for factor, k in powers.items() if k and factor not in core}
            terms.append(Term(Ref(cell.name, usual), not is_negative, constant, core, reaction))
        return terms

    def multiplied_out(self, expr: Expr, is_factor: bool) -> list[tuple[bool, Counter[Expr]]]:
        """Products, each with whether it is negative."""
        is_negative, above, below = tree.factors_of(expr := self.spelt_out(expr))
        if isinstance(expr, Add) and not (is_factor and self.stays_whole(expr)):
            products = [product for term in expr.terms for product in self.multiplied_out(term, is_factor)]
        elif isinstance(expr, Call) and _is_repeated(expr):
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
                products = [(sign != other, times(one, two)) for sign, one in products for other, two in parts]
        if len(products) > MOST_TERMS:
            raise _TooLongError
        return products

    def spelt_out(self, expr: Expr) -> Expr:
        """A definition that depends on compartments gives way to its formula."""
        while isinstance(expr, Ref) and (quantity := self.model.quantities.get(expr.name)) and quantity.value:
            if not compartments_in(self.model, [expr]) or not all(isinstance(s, Index) for s in expr.subscripts):
                break
            expr = quantity.at(expr)
        return expr

    def stays_whole(self, total: Add) -> bool:
        """1 - p is one share, and 1 - exp(-x) one chance. Multiplied out, they would seem a gain and a loss."""
        parts = [tree.factors_of(term) for term in total.terms]
        curves = [
            factor for _, above, _ in parts for factor in above if isinstance(factor, Call) and not _is_repeated(factor)
        ]
        is_mixed = len({is_negative for is_negative, _, _ in parts}) > 1
        return is_mixed and (not compartments_in(self.model, [total]) or bool(compartments_in(self.model, curves)))
