"""Printed terms multiplied out, so that equal ones can be recognised in whatever order they were written."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

from ....errors import Place, refuse
from ...syntax import tree
from ...syntax.notation import written
from ...syntax.tree import Add, Call, Expr, Negate, Number, Product

MOST_TERMS = 1000
_MOST_BITS = 1000  # of a coefficient, so that it is a float
Shape = frozenset[tuple[Expr, int]]


@dataclass(frozen=True)
class Monomial:
    """A number times factors that are not multiplied out any further."""

    size: Fraction
    above: tuple[Expr, ...] = ()
    below: tuple[Expr, ...] = ()

    @cached_property
    def shape(self) -> Shape:
        """Each factor with its power: what like terms share."""
        powers: Counter[Expr] = Counter()
        for sign, factors in ((1, self.above), (-1, self.below)):
            for factor in factors:
                match factor:
                    case Call("^", (base, Number(power))) if power % 1 == 0:
                        powers[_ordered(base)] += sign * int(power)
                    case _:
                        powers[_ordered(factor)] += sign
        return frozenset((factor, power) for factor, power in powers.items() if power)

    @property
    def expr(self) -> Expr:
        size = abs(self.size)
        is_decimal = Fraction(repr(float(size))) == size or size.denominator > 10**15
        top, bottom = (float(size), 1.0) if is_decimal else (float(size.numerator), float(size.denominator))
        value = tree.product([Number(top), *self.above], [Number(bottom), *self.below])
        return tree.negate(value) if self.size < 0 else value

    def sized(self, size: Fraction) -> Monomial:
        return replace(self, size=size)

    def over(self, other: Monomial) -> Monomial | None:
        """The quotient, if every factor of `other` is among its own."""
        sides = []
        for mine, others in ((self.above, other.above), (self.below, other.below)):
            left = list(mine)
            for factor in others:
                if factor not in left:
                    return None
                left.remove(factor)
            sides.append(tuple(left))
        return Monomial(self.size / other.size, *sides)


def _ordered(expr: Expr) -> Expr:
    expr = expr.map(_ordered)
    if isinstance(expr, Add):
        return Add(tuple(sorted(expr.terms, key=written)))
    if isinstance(expr, Product):
        return Product(tuple(sorted(expr.above, key=written)), tuple(sorted(expr.below, key=written)))
    return expr


def is_complement(expr: Expr) -> bool:
    """Whether it is like 1 - p."""
    plus = [term for term in tree.terms_of(expr) if not isinstance(term, Negate)]
    return isinstance(expr, Add) and plus == [tree.ONE]


def expanded(expr: Expr, place: Place, moving: frozenset[str] | None = None) -> list[Monomial]:
    """Given the `moving` names, a factor like 1 - p that has none of them stays whole."""
    match expr:
        case Number(value):
            terms = [Monomial(Fraction(repr(value)))]
        case Negate(operand):
            terms = [term.sized(-term.size) for term in expanded(operand, place, moving)]
        case Add(parts) if moving is None or not is_complement(expr) or expr.names & moving:
            terms = []
            for part in parts:
                terms += expanded(part, place, moving)
                check_count(len(terms), place)
        case Product(above, below):
            terms = [Monomial(Fraction(1), (), tuple(factor for factor in below if not isinstance(factor, Number)))]
            if tree.ZERO in below:
                raise refuse("E209", "this divides by zero", place)
            divisors = [[Monomial(1 / Fraction(repr(factor.value)))] for factor in below if isinstance(factor, Number)]
            for factor in [*divisors, *[expanded(factor, place, moving) for factor in above]]:
                check_count(len(terms) * len(factor), place)
                terms = [Monomial(a.size * b.size, a.above + b.above, a.below + b.below) for a in terms for b in factor]
                _check_sizes(terms, place)
        case _:
            terms = [Monomial(Fraction(1), (expr,))]
    return _check_sizes(collected(terms), place)


def collected(terms: Iterable[Monomial]) -> list[Monomial]:
    by_shape: dict[Shape, Monomial] = {}
    for term in terms:
        like = by_shape.get(term.shape)
        by_shape[term.shape] = like.sized(like.size + term.size) if like else term
    return [term for term in by_shape.values() if term.size]


def check_count(count: int, place: Place) -> None:
    if count > MOST_TERMS:
        hint = "give a long bracket a name, on a line of its own"
        raise refuse("E110", f"multiplied out, there are more terms than the limit of {MOST_TERMS:,}", place, hint)


def _check_sizes(terms: list[Monomial], place: Place) -> list[Monomial]:
    if any(max(term.size.numerator.bit_length(), term.size.denominator.bit_length()) > _MOST_BITS for term in terms):
        raise refuse("E209", "a number in this term is too large or too small", place)
    if any(len(term.above) + len(term.below) > 50 for term in terms):
        raise refuse("E110", "this term has more factors than the limit of 50", place)
    return terms
