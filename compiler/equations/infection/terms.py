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
    return [term for reaction in model.reactions for term in expander.terms_of(reaction)]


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
        curves = [factor for _, above, _ in parts for factor in above if isinstance(factor, Call)]
        is_mixed = len({is_negative for is_negative, _, _ in parts}) > 1
        return is_mixed and (not compartments_in(self.model, [total]) or bool(compartments_in(self.model, curves)))
