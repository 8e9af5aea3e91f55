"""Derivatives in forward mode, which keep their indices: Jacobians, their products with vectors, sensitivities."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

from ..model.model import Quantity
from ..syntax import tree
from ..syntax.arithmetic import literal
from ..syntax.functions import FUNCTIONS
from ..syntax.names import Role
from ..syntax.tree import (
    ONE,
    ZERO,
    Add,
    Call,
    Expr,
    Negate,
    Number,
    Product,
    Reduce,
    Ref,
    Series,
    Table,
    call,
    divide,
    multiply,
    subtract,
)

_LARGEST_EXPONENT = Number(200.0)  # keeps the slope of 1/(1 + exp(x)) from becoming inf/inf
_STEP = Number(1e-6)
_NEARLY_ZERO = Number(1e-100)  # so that a product with a factor 0 can be divided by that factor
_LEAST_BASE = Number(1e-300)  # keeps the logarithm in the slope of 0^n finite


class Tangent:
    """The derivative of quantities in one direction; `role` and `tag` name that of each.

    `seeds` gives the derivative of some names outright; None means that it is supplied from outside.
    With `vanishes`, a product is differentiated through the first factor that vanishes alone, if it has one.
    That is exact where the factor is zero, and elsewhere gives the rate per head, which is what Rt needs.
    """

    def __init__(
        self,
        role: Role,
        quantities: Iterable[Quantity],
        seeds: Mapping[str, Quantity | None],
        vanishes: Callable[[Expr], bool] | None = None,
        tag: int | str = "",
    ) -> None:
        self.role, self.tag, self.vanishes = role, tag, vanishes
        self.known = {name: seed and replace(seed, name=self.name(name)) for name, seed in seeds.items()}
        for quantity in quantities:
            if quantity.name not in seeds and (value := self.of(quantity.value or ZERO)) != ZERO:
                kind = "definition" if quantity.kind == "parameter" else quantity.kind
                self.known[quantity.name] = Quantity(self.name(quantity.name), quantity.indices, value, kind)

    def name(self, name: str) -> str:
        return self.role.of(name, self.tag)

    @property
    def quantities(self) -> list[Quantity]:
        return [quantity for quantity in self.known.values() if quantity]

    def of(self, expr: Expr) -> Expr:
        if not any(name in self.known for name in expr.names):
            return ZERO
        match expr:
            case Ref(name, subscripts):
                known = self.known[name]
                if known and known.value and not subscripts and _is_short(known.value):
                    return known.value
                return Ref(self.name(name), subscripts)
            case Add() | Negate() | Table() | Reduce("sum"):
                return expr.map(self.of)
            case Product():
                return self._of_product(expr)
            case Call():
                return self._of_call(expr)
            case Series(linear=True, time=time):
                rise = subtract(replace(expr, time=tree.add(time, _STEP)), expr)
                return tree.product([rise, self.of(time)], [_STEP])
            case Reduce("prod", indices, body):
                nonzero = tree.add(body, _NEARLY_ZERO)
                return multiply(replace(expr, body=nonzero), tree.summed(divide(self.of(body), body), indices))
            case Reduce(body=body):
                step = multiply(_STEP, self.of(body))
                rise = subtract(replace(expr, body=tree.add(body, step)), replace(expr, body=subtract(body, step)))
                return tree.product([rise], [Number(2.0), _STEP])
        return ZERO

    def _of_product(self, expr: Product) -> Expr:
        above, below = expr.above, tuple(map(_capped, expr.below))
        moving = [(k, slope) for k, factor in enumerate(above) if (slope := self.of(factor)) != ZERO]
        vanishing = [(k, slope) for k, slope in moving if self.vanishes and self.vanishes(above[k])][:1]
        terms = [tree.product([*above[:k], slope, *above[k + 1 :]], expr.below) for k, slope in vanishing or moving]
        if not vanishing:
            slopes = [(factor, slope) for factor in below if (slope := self.of(factor)) != ZERO]
            terms += [tree.negate(tree.product([*above, slope], [*below, factor])) for factor, slope in slopes]
        return tree.add(*terms)

    def _of_call(self, expr: Call) -> Expr:
        x, *others = expr.arguments
        match expr.function:
            case "if":
                return call("if", x, self.of(others[0]), self.of(others[1]))
            case "^":
                n, fixed = others[0], literal(others[0])
                lowered = call("^", x, tree.number(fixed - 1)) if fixed and fixed > 1 else divide(expr, x)
                by_exponent = multiply(expr, call("log", call("max", x, _LEAST_BASE)), self.of(n))
                return tree.add(multiply(n, lowered, self.of(x)), by_exponent)
            case function if function in (*tree.COMPARISONS, *tree.LOGIC):
                return ZERO
        return FUNCTIONS[expr.function].derivative(expr, self.of)


def _is_short(expr: Expr) -> bool:
    """Whether it reads better in place than under a name: a number, a name, or a product of a few of the spec's."""
    _, above, below = tree.factors_of(expr)
    return isinstance(expr, Number | Ref) or (not below and len(above) < 3 and len(list(tree.walk(expr))) < 8)


def _capped(expr: Expr) -> Expr:
    if isinstance(expr, Call) and expr.function == "exp":
        return call("exp", call("min", expr.arguments[0], _LARGEST_EXPONENT))
    return expr.map(_capped)


def unit(name: str) -> Quantity:
    """The seed for a partial derivative by a name without indices."""
    return Quantity(name, (), ONE)
