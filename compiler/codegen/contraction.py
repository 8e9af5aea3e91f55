"""Sums over indices, rearranged into products of two arrays at a time, so that no array is larger than it must be."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from itertools import combinations

from ..model.model import Quantity
from ..syntax import tree
from ..syntax.reindexing import reindex
from ..syntax.tree import ONE, ZERO, Add, Call, Contract, Expr, Index, Negate, Number, Reduce, Ref

_MOST_TERMS = 64  # how far one sum may be multiplied out


def cells(indices: Iterable[Index]) -> int:
    return math.prod(index.size for index in set(indices))


class Arranger:
    """`is_fixed` tells what can be computed once; `roomy` is the number of cells that is always affordable."""

    def __init__(self, quantities: Mapping[str, Quantity], is_fixed: Callable[[Expr], bool], roomy: int) -> None:
        self.quantities, self.is_fixed, self.roomy = quantities, is_fixed, roomy

    def arrange(self, expr: Expr) -> Expr:
        if isinstance(expr, Reduce) and expr.operation == "sum":
            return self._sum([expr.body], [], list(expr.indices), _MOST_TERMS)
        return expr.map(self.arrange)

    def _is_wide(self, expr: Expr) -> bool:
        return cells(expr.free) > self.roomy and (len(expr.free) > 2 or not self.is_fixed(expr))

    def _sum(self, pending: list[Expr], done: list[Expr], indices: list[Index], budget: int) -> Expr:
        """The sum over `indices` of the product of `pending`, which may yet be taken apart, and `done`."""
        negative = False
        while pending:
            sign, above, below = tree.factors_of(pending.pop(0))
            negative ^= sign
            done += [tree.divide(ONE, self.arrange(factor)) for factor in below]
            if len(above) != 1:
                pending = [*above, *pending]
                continue
            factor = above[0]
            quantity = self.quantities.get(factor.name) if isinstance(factor, Ref) else None
            if isinstance(factor, Ref) and quantity and self._should_open(quantity, factor):
                pending.insert(0, quantity.at(factor))
            elif not self._is_wide(factor):
                sign, top, bottom = tree.factors_of(self.arrange(factor))
                negative ^= sign
                done += [*top, *[tree.divide(ONE, part) for part in bottom]]
            elif isinstance(factor, Reduce) and factor.operation == "sum":
                taken = [index for part in [*pending, *done, factor] for index in part.free] + indices
                renamed: dict[Index, tree.Subscript] = {}
                for index in factor.indices:
                    indices = [*indices, tree.fresh(index, taken + indices)]
                    renamed[index] = indices[-1]
                pending.insert(0, reindex(factor.body, renamed))
            elif (terms := _alternatives(factor)) and len(terms) <= budget:
                rest = tree.add(*[self._sum([t, *pending], [*done], indices, budget // len(terms)) for t in terms])
                return tree.negate(rest) if negative else rest
            elif isinstance(factor, Call) and factor.function == "if" and factor.arguments[2] == ZERO:
                masked, free = self._masked(*factor.arguments[:2])
                done, pending = done + masked, free + pending
            else:
                done.append(self.arrange(factor))
        result = self._contracted(done, list(indices))
        return tree.negate(result) if negative else result

    def _should_open(self, quantity: Quantity, ref: Ref) -> bool:
        is_input = quantity.kind == "parameter" and self.is_fixed(quantity.ref)
        comes_apart = isinstance(quantity.value, Ref | Add | Negate | tree.Product | Reduce) or (
            isinstance(quantity.value, Call) and quantity.value.function == "if"
        )
        return comes_apart and not is_input and self._is_wide(quantity.ref) and quantity.can_inline(ref)

    def _masked(self, condition: Expr, value: Expr) -> tuple[list[Expr], list[Expr]]:
        """`value if condition else 0` as factors: those that take the condition, and those that need not.

        The condition goes to each factor of its own kind, since one of them may be undefined where it is false.
        """
        negative, above, below = tree.factors_of(value)
        masked, free = [], [tree.number(-1)] if negative else []
        for factor in [*above, *[tree.divide(ONE, part) for part in below]]:
            related = not condition.free or set(factor.free) & set(condition.free)
            grows = cells(factor.free + condition.free) > max(cells(factor.free), cells(condition.free))
            if (
                related
                and not grows
                and not self._is_wide(factor)
                and self.is_fixed(factor) == self.is_fixed(condition)
            ):
                masked.append(self.arrange(tree.call("if", condition, factor, ZERO)))
            else:
                free.append(factor)
        return masked or [self.arrange(tree.call("if", condition, ONE, ZERO))], free

    def _contracted(self, factors: list[Expr], indices: list[Index]) -> Expr:
        while indices:
            index = min(indices, key=lambda i: cells(j for f in factors if i in f.free for j in f.free))
            indices.remove(index)
            inside = [factor for factor in factors if index in factor.free]
            while len(inside) > 2:
                first, second = min(
                    combinations(range(len(inside)), 2), key=lambda pair: self._cost(*[inside[k] for k in pair])
                )
                inside[first] = tree.multiply(inside[first], inside.pop(second))
            factors = [factor for factor in factors if index not in factor.free]
            if len(inside) == 2:
                moving, table = sorted(inside, key=self.is_fixed)
                factors.append(Contract(moving, table, index))
            else:
                factors.append(Reduce("sum", (index,), inside[0]) if inside else Number(float(index.size)))
        return tree.product(factors)

    def _cost(self, first: Expr, second: Expr) -> int:
        """The cells that multiplying two factors costs at each evaluation."""
        size = cells(first.free + second.free)
        once = self.is_fixed(first) and self.is_fixed(second) and size == max(cells(first.free), cells(second.free))
        return 0 if once else size


def _alternatives(factor: Expr) -> tuple[Expr, ...]:
    """The terms that a factor is the sum of, if there are several."""
    if isinstance(factor, Call) and factor.function == "if" and factor.arguments[2] != ZERO:
        condition, then, otherwise = factor.arguments
        return tree.call("if", condition, then, ZERO), tree.call("if", tree.call("not", condition), otherwise, ZERO)
    return factor.terms if isinstance(factor, Add) else ()
