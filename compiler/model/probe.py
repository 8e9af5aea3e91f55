"""Whether a rate vanishes when some compartments are empty, for all values of everything else.

The answer comes from evaluating the rate at several points of arbitrary positive values. That sees through
`1 - exp(-a*I)` and `1 - K/(K + I)` with no algebra. A stratified name stands for all its cells.

No point decides a branch, since the next might decide it otherwise. A condition that the empty compartments do not
settle counts as sometimes true, and a `min` or `max` that they do not settle as a blend of all that may win. One thing
is presumed: what an empty compartment is set against, as in `I - capacity` or `min(I, beds - H)`, is positive.
"""

from __future__ import annotations

import math
import random
from collections.abc import Collection, Hashable
from functools import cache

import numpy as np

from ...runtime.program import Array
from ..syntax import tree
from ..syntax.arithmetic import literal, operation
from ..syntax.functions import Bends, Jumps, smoothness_of
from ..syntax.tree import COMPARISONS, TIME, Add, Call, Expr, Negate, Number, Product, Reduce, Ref, Table
from .model import CheckedModel, Quantity

_POINTS = 4
_FEW = np.array([0, *100.0 ** -np.arange(6)])[:, None]  # the sizes at which a compartment that is all but empty is read
_FIRST_ORDER = 1.05e-3  # from one of those to the next, x falls to 1e-2 of itself, and x^1.5 to just under this
_SOME_POWER = 0.1  # for an unknown exponent of an empty compartment, so that I * I^a is of first order, as at a = 0
_ROUNDING = 1e-13  # a sum that is a smaller share of its largest term has cancelled
_LEVEL = 1e-6  # a function that changes by a smaller share when its argument is halved has reached its limit


@cache
def arbitrary(k: int) -> tuple[float, ...]:
    """The k-th arbitrary value, at each point."""
    draw = random.Random(k)
    return tuple(draw.uniform(0.2, 0.8) for _ in range(_POINTS))


class _Reading:
    """A value at each point. Its first row is with the compartments empty, and any others are for `_FEW`."""

    __slots__ = ("fixed", "sign", "values")

    def __init__(self, values: Array, sign: int) -> None:
        first = values[0].tolist()
        self.values = values
        self.fixed: float | None = first[0] if first.count(first[0]) == _POINTS else None
        self.sign = sign if self.fixed is None else (self.fixed > 0) - (self.fixed < 0)  # 0 if it may have either


@cache
def _constant(value: float) -> _Reading:
    return _Reading(np.full((1, _POINTS), value, dtype=float), 0)


@cache
def _drawn(k: int, sign: int) -> _Reading:
    return _Reading(np.array([arbitrary(k)]), sign)


_ZERO = _constant(0.0)


def can_be_pinned(quantity: Quantity, model: CheckedModel) -> bool:
    """Whether it is a parameter that is 0 or follows from others, and so may cancel a rate until it is set."""
    if quantity.kind != "parameter" or quantity.value is None:
        return False
    if quantity.names:
        return not model.roots_in(quantity.value)
    cells = quantity.value.cells if isinstance(quantity.value, Table) else (quantity.value,)
    return all(literal(cell) == 0 for cell in cells)


class Probe:
    """Time and the constant parameters are arbitrary. Of those that are `pinned`, time is 0 and the rest as written.

    A tally goes as time does: it is arbitrary, or 0 at t = 0.
    """

    def __init__(
        self, model: CheckedModel, empty: Collection[str], pinned: Collection[str] = (), few: str | None = None
    ) -> None:
        self.model, self.pinned = model, pinned
        self._named = dict.fromkeys(empty, _ZERO)
        if TIME.name in pinned:
            self._named |= dict.fromkeys([TIME.name, *model.tallies], _ZERO)
        if few:
            self._named[few] = _Reading(_FEW * np.ones(_POINTS), 0)
        self._settled = frozenset(self._named)
        self._read: dict[Expr, _Reading] = {}
        self._draws: dict[Hashable, int] = {}

    def vanishes(self, expr: Expr) -> bool:
        return self._quietly(expr).fixed == 0

    def may_be_positive(self, expr: Expr) -> bool:
        return not self.vanishes(expr) and self._quietly(expr).sign >= 0

    def is_first_order(self, expr: Expr) -> bool:
        """Whether it falls no faster than `few` does, at the smallest sizes at which rounding leaves anything of it."""
        sizes = np.abs(self._quietly(expr).values).max(axis=1)
        seen = np.trim_zeros(sizes[1:], "b")
        return bool(sizes[0] or (len(seen) > 1 and seen[-1] > _FIRST_ORDER * seen[-2]))

    def _quietly(self, expr: Expr) -> _Reading:
        with np.errstate(all="ignore"):
            return self._of(expr)

    def _arbitrary(self, key: Hashable, sign: int = 1) -> _Reading:
        return _drawn(self._draws.setdefault(key, len(self._draws)), sign)

    def _of(self, expr: Expr) -> _Reading:
        if isinstance(expr, Ref):
            return self._named.get(expr.name) or self._of_name(expr.name)
        if expr not in self._read:
            self._read[expr] = self._evaluated(expr)
        return self._read[expr]

    def _evaluated(self, expr: Expr) -> _Reading:
        match expr:
            case Product():
                return self._of_product(expr)
            case Number(value):
                return _constant(value)
            case Negate(operand):
                return _Reading(-self._of(operand).values, -self._of(operand).sign)
            case Add():
                return self._of_sum(expr)
            case Call():
                return self._of_call(expr)
            case Reduce() | Table():
                size = sum((np.abs(self._of(child).values) for child in expr.children), _ZERO.values)
                size = size / len(expr.children)
                is_literal = not expr.names  # its cells differ, so it is no one number
                return _Reading(size * self._arbitrary(expr).values if is_literal else size, 1)
        return self._arbitrary(expr)

    def _of_product(self, expr: Product) -> _Reading:
        parts = []
        for factor in expr.children:
            parts.append(self._of(factor))
            if parts[-1] is _ZERO and len(parts) <= len(expr.above):
                return _ZERO
        values = _constant(1.0).values
        for k, part in enumerate(parts):
            values = values * part.values if k < len(expr.above) else values / part.values
        if math.isnan(values.sum()):
            values = np.where(np.isnan(values), self._arbitrary(expr).values, values)
            for part in parts[: len(expr.above)]:
                values = np.where(part.values == 0, 0.0, values)
        signs = [part.sign for part in parts]
        if 0 in signs and self._is_settled(expr):  # the other factors of (I - capacity) * (1 - p) only scale it
            signs = [s or int(not self._is_settled(factor)) for s, factor in zip(signs, expr.children, strict=True)]
        return _Reading(values, math.prod(signs))

    def _of_sum(self, expr: Add) -> _Reading:
        parts = {term: self._of(term) for term in expr.terms}
        total = sum((parts[term].values for term in expr.terms), _ZERO.values)
        signs = {part.sign for part in parts.values() if part.fixed != 0}
        if signs != {1} or len(total) > 1:
            size = sum((np.abs(part.values) for part in parts.values()), _ZERO.values)
            total = np.where(np.abs(total) < _ROUNDING * size, 0.0, total)
            total = np.where(np.isnan(total), self._arbitrary(expr).values, total)
        empty = {_written_sign(term) for term, part in parts.items() if part.fixed == 0 and term.names}
        others = {_written_sign(term) for term, part in parts.items() if part.fixed != 0}
        if len(empty) == len(others) == 1 and empty != others:
            signs = others
        return _Reading(total, signs.pop() if len(signs) == 1 else 0)

    def _is_settled(self, expr: Expr) -> bool:
        return not self._settled.isdisjoint(self.model.roots_in(expr))

    def _sign_of_gap(self, first: Expr, second: Expr) -> int:
        return self._of(tree.subtract(first, second)).sign or -self._of(tree.subtract(second, first)).sign

    def _of_call(self, expr: Call) -> _Reading:
        function, parts = expr.function, [self._of(argument) for argument in expr.arguments]
        values = [part.values for part in parts]
        if function == "if" or function in tree.LOGIC:
            return _Reading(_of_logic(function, values), 1)
        smoothness = smoothness_of(expr)
        if isinstance(smoothness, Bends):
            return self._of_bend(expr, smoothness)
        unsettled = self._arbitrary((function, *[value[0].tobytes() for value in values]))
        is_fixed = all(part.fixed is not None for part in parts)
        if function in COMPARISONS:
            truth, gap = unsettled.values, self._sign_of_gap(*expr.arguments)
            for side, value in zip(expr.arguments, values, strict=True):
                if side.names and (gap or is_fixed):
                    truth = np.where(value == 0, operation(function)(gap, 0), truth)
            return _Reading(truth, 1)
        if isinstance(smoothness, Jumps) and not is_fixed and parts[0].fixed != 0:
            return _Reading(unsettled.values, 0)
        if function == "^" and parts[0].fixed == 0 and parts[1].fixed is None:
            return _Reading(np.abs(values[0]) ** (-_SOME_POWER if parts[1].sign < 0 else _SOME_POWER), 1)
        result = operation(function)(*values)
        if not is_fixed:  # a point outside its domain, or where it underflows, tells nothing of other points
            halved = operation(function)(*[value / 2 for value in values])
            is_level = (np.abs(result - halved) <= _LEVEL * np.abs(result)) & (np.abs(values[0]) > 1)
            is_lost = is_level | (~np.isfinite(result) | (result == 0)) & (values[0] != 0)
            tamed = [np.abs(value) / (1 + np.abs(value)) for value in values]
            result = np.where(is_lost, operation(function)(*tamed), result)
        sign = int(function == "^" and parts[0].sign > 0)
        return _Reading(np.where(np.isnan(result), unsettled.values, result), sign)

    def _of_bend(self, expr: Call, bends: Bends) -> _Reading:
        choices, losing = bends.choices(*expr.arguments), -1 if bends.takes_largest else 1
        if self._is_settled(expr) or any(self._of(choice).fixed == 0 for choice in choices if choice.names):
            winners = [a for a in choices if all(a is b or self._sign_of_gap(a, b) != losing for b in choices)]
            choices = tuple(winners) or choices
        parts = [self._of(choice) for choice in choices]
        if len(parts) == 1:
            return parts[0]
        if len(parts[0].values) == 1 and all(np.array_equal(part.values, parts[0].values) for part in parts):
            return parts[0]
        if all(part.fixed is not None and len(part.values) == 1 for part in parts):
            return (max if bends.takes_largest else min)(parts, key=lambda part: part.fixed or 0)
        weights = [self._arbitrary((expr.function, k)).values for k in range(len(parts))]
        blend = sum((weight * part.values for weight, part in zip(weights, parts, strict=True)), _ZERO.values)
        signs = {part.sign or (-losing if part.fixed == 0 else 0) for part in parts}
        sign = -losing if -losing in signs else losing if signs == {losing} else 0
        return _Reading(blend / sum(weights), sign)

    def _of_name(self, name: str) -> _Reading:
        stack = [name]  # definitions can form a chain too long to recurse along
        while stack:
            quantity = self.model.quantities.get(current := stack.pop())
            if current in self._named:
                continue
            if quantity is None or quantity.value is None:
                self._named[current] = self._arbitrary(current)
            elif self._is_free(quantity):
                is_signed = any(isinstance(node, Negate) for node in tree.walk(quantity.value))
                self._named[current] = self._arbitrary(current, 0 if is_signed else 1)
            elif missing := [used for used in quantity.names if used not in self._named]:
                stack += [current, *missing]
            else:
                self._named[current] = self._of(quantity.value)
        return self._named[name]

    def _is_free(self, quantity: Quantity) -> bool:
        if quantity.kind != "parameter" or quantity.name in self.pinned:
            return False
        return not any(self.model.roots.get(name) for name in quantity.names)


def _written_sign(term: Expr) -> int:
    return -1 if isinstance(term, Negate) else 1


def _of_logic(function: str, values: list[Array]) -> Array:
    """A condition's value is the share of the time that it holds."""
    shares = [np.minimum(np.abs(value), 1) for value in values]
    if function == "if":
        then = np.where(shares[0] == 0, 0, shares[0] * np.abs(values[1]))
        return then + np.where(shares[0] == 1, 0, (1 - shares[0]) * np.abs(values[2]))
    if function == "and":
        return math.prod(shares, start=_constant(1.0).values)
    neither = math.prod((1 - share for share in shares), start=_constant(1.0).values)
    return neither if function == "not" else 1 - neither
