"""Flows per infected head, which Rt needs where incidence is not linear. With few infected they are the derivatives."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence

from ..model.model import Quantity
from ..syntax import tree
from ..syntax.names import Role
from ..syntax.tree import ONE, ZERO, Add, Call, Expr, Index, Number, Ref, call
from .derivatives import Tangent

Vanishes = Callable[[Expr], bool]
_LOST_DIGITS = Number(1e-7)  # a difference that is a smaller share of its terms is better taken from its derivative


class PerHead(Tangent):
    """A linear form in a few infected, which at the infected that there are gives the flow itself."""

    def __init__(
        self, quantities: Sequence[Quantity], infected: Mapping[str, tuple[Index, ...]], vanishes: Vanishes
    ) -> None:
        self.is_empty, self.present = vanishes, _AlongPresent(quantities, infected, vanishes)
        super().__init__(Role.FEW, quantities, dict.fromkeys(infected), vanishes)

    @property
    def quantities(self) -> list[Quantity]:
        return super().quantities + self.present.quantities

    def of(self, expr: Expr) -> Expr:
        slope = super().of(expr)
        if slope == ZERO or not self.is_curve(expr):
            return slope
        first, *others = list(dict.fromkeys(self.drivers(expr))) or [expr]
        if others or first is expr or not self.is_empty(first) or not set(first.free) <= set(expr.free):
            part, whole = slope, self.present.slope(expr)  # each has its share of the derivative
        else:
            part, whole = self.of(first), first
        is_clear = call("and", call(">", call("abs", expr), self.rounding(expr)), call("!=", whole, ZERO))
        return call("if", is_clear, tree.product([expr, part], [whole]), slope)

    def is_curve(self, expr: Expr) -> bool:
        """As 1 - exp(-x) and min(x, beds) are."""
        if isinstance(expr, Add):
            return self.is_empty(expr) and not all(map(self.is_empty, expr.terms))
        return isinstance(expr, Call) and expr.function != "if" and self.is_empty(expr)

    def drivers(self, expr: Expr) -> Iterator[Expr]:
        """The largest parts that vanish with the infected, and the other names that depend on them."""
        for child in expr.children:
            if not child.names.isdisjoint(self.known):
                yield from [child] if isinstance(child, Ref) or self.is_empty(child) else self.drivers(child)

    def rounding(self, expr: Expr) -> Expr:
        if isinstance(expr, Add):
            term = next(term for term in expr.terms if not self.is_empty(term))
            return tree.multiply(_LOST_DIGITS, ONE if term == ONE else call("abs", term))
        return ZERO if any(map(self.is_empty, expr.children)) else _LOST_DIGITS  # as log(1 + x) needs


class _AlongPresent(Tangent):
    """The derivative along the infected that there are, with what vanishes taken as linear in them."""

    def __init__(
        self, quantities: Sequence[Quantity], infected: Mapping[str, tuple[Index, ...]], vanishes: Vanishes
    ) -> None:
        self.is_empty = vanishes
        seeds = {name: Quantity(name, axes, Ref(name, axes)) for name, axes in infected.items()}
        super().__init__(Role.PRESENT, quantities, seeds)

    def of(self, expr: Expr) -> Expr:
        return expr if not expr.names.isdisjoint(self.known) and self.is_empty(expr) else self.slope(expr)

    def slope(self, expr: Expr) -> Expr:
        return super().of(expr)
