"""Making a formula read as a paper would print it, by small local steps and never by a general `simplify`."""

from __future__ import annotations

from collections.abc import Mapping
from itertools import combinations

import sympy as sp

from .powers import Sym
from .timeout import timeout
from .translation import value_at

_LONGEST = 120  # nodes; past this, factoring costs more than it is likely to gain


def length(expr: Sym) -> int:
    """How much there is to read: names and numbers, but not signs."""
    return sum(node.is_Atom and node != -1 for node in sp.preorder_traversal(expr))


def shortest(expr: Sym) -> Sym:
    """The same expression, in the shortest of a few forms."""
    if expr.is_Atom or length(expr) > _LONGEST:
        return expr
    merged = _merged(expr)
    is_flat = all(
        not factor.args or factor.is_Pow for term in sp.Add.make_args(merged) for factor in sp.Mul.make_args(term)
    )
    if is_flat and not merged.is_Add:
        return merged
    others = timeout(1.0, lambda: [sp.factor_terms(merged), sp.factor(expr)]) or []
    return min([merged, *others], key=length)


def _merged(expr: Sym) -> Sym:
    """With terms joined that partly cancel: σρ + σ(1 - ρ) + μ is σ + μ."""
    terms = list(sp.Add.make_args(expr))
    for first, second in combinations(terms, 2) if len(terms) < 16 else ():
        if first.free_symbols & second.free_symbols and (first.has(sp.Add) or second.has(sp.Add)):
            joined = sp.factor_terms(sp.expand_mul(first + second))
            if length(joined) <= max(length(first), length(second)):
                return _merged(expr - first - second + joined)
    return expr


def positive_factors(expr: Sym, point: Mapping[Sym, Sym]) -> Sym:
    """With (1 - p) for -(p - 1), where p is below 1 at `point`."""
    if expr.is_Add:
        return sp.Add(*[positive_factors(term, point) for term in expr.args])
    if not (expr.is_Mul or expr.is_Pow):
        return expr
    factors = []
    for factor in sp.Mul.make_args(expr):
        base, power = factor.as_base_exp()
        if base.is_Add and power.is_Integer:
            value = value_at(base, point)
            is_backwards = value is not None and (value < 0 or (value == 0 and base.as_coeff_Add()[0] < 0))
            if is_backwards:
                factors.append((-1) ** power)
            factor = positive_factors(-base if is_backwards else base, point) ** power
        factors.append(factor)
    return sp.Mul(*factors)
