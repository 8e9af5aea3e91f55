"""Making a formula read as a paper would print it, by small local steps and never by a general `simplify`."""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Mapping
from itertools import combinations, count

import sympy as sp

from .powers import Sym
from .timeout import timeout
from .translation import value_at

_READABLE = 40  # names and numbers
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


def compact(expr: Sym) -> Sym:
    """With common factors taken out of each sum, so that its parts stay the stages that they are."""
    if expr.is_Add:
        terms = [compact(term) for term in expr.args]
        return min(_gathered(terms), _cancelled(sp.Add(*terms)), key=length)
    if expr.is_Mul or expr.is_Pow or isinstance(expr, sp.Max):
        parts = tuple(map(compact, expr.args))
        is_kept_apart = isinstance(expr, sp.Max) or (expr.is_Pow and not expr.exp.is_Integer)
        is_kept_apart |= len(parts) == 2 and parts[0].is_Number and parts[1].is_Add  # or the number would be shared out
        return expr if parts == expr.args else expr.func(*parts, evaluate=not is_kept_apart)
    return expr


def _cancelled(total: Sym) -> Sym:
    """Multiplied out, if that leaves fewer terms, as it does of (1 - c) N + c N."""
    if length(total) > _LONGEST // 4 or not all(term.is_polynomial() for term in total.args):
        return total
    terms = sp.Add.make_args(sp.expand(total))
    return (
        _gathered(list(terms)) if len(terms) < sum(len(sp.Add.make_args(sp.expand(t))) for t in total.args) else total
    )


def _gathered(terms: list[Sym]) -> Sym:
    """Their sum, by taking out again and again the factor that saves most."""
    while len(terms) > 1:
        powers = [_powers(term) for term in terms]
        counts = Counter(factor for own in powers for factor in own)
        best = max(counts, key=lambda factor: (counts[factor] - 1) * length(factor[0]), default=None)
        if best is None or counts[best] < 2:
            break
        sharing = [own for own in powers if best in own]
        common = sp.Mul(
            *[
                base ** (side * min(own[base, side] for own in sharing))
                for base, side in sharing[0]
                if all((base, side) in own for own in sharing)
            ]
        )
        inner = _gathered([term / common for term, own in zip(terms, powers, strict=True) if best in own])
        inner = min(inner, _cancelled(inner), key=length) if inner.is_Add else inner
        terms = [term for term, own in zip(terms, powers, strict=True) if best not in own] + [common * inner]
    return sp.Add(*terms)


def _powers(term: Sym) -> dict[tuple[Sym, int], int]:
    """The whole power of each factor that is no number, by that factor and its side of the line."""
    factors = [factor.as_base_exp() for factor in sp.Mul.make_args(term) if not factor.is_Number]
    factors = [(base, power) if power.is_Integer else (base**power, sp.S.One) for base, power in factors]
    return {(base, 1 if power > 0 else -1): abs(int(power)) for base, power in factors}


def with_named_sums(expr: Sym, taken: Collection[str]) -> tuple[Sym, dict[Sym, Sym]]:
    """A long formula with a name for each sum that it repeats, innermost first, as papers have k_1, k_2."""
    names: dict[Sym, Sym] = {}
    free = (f"k_{n}" for n in count(1) if f"k_{n}" not in taken)
    while length(expr) > _READABLE:
        counts = Counter(node for node in sp.preorder_traversal(expr) if node.is_Add and length(node) > 2)
        if not (repeated := [node for node, uses in counts.items() if uses > 1]):
            break
        total = min(repeated, key=length)
        name = sp.Symbol(next(free))
        names[name], expr = total, expr.xreplace({total: name})
    return expr, names


def positive_factors(expr: Sym, point: Mapping[Sym, Sym]) -> Sym:
    """With (1 - p) for -(p - 1), where p is below 1 at `point`."""
    if expr.is_Add:
        return sp.Add(*[positive_factors(term, point) for term in expr.args])
    if not (expr.is_Mul or expr.is_Pow):
        return expr
    if (
        expr.is_Mul
        and len(expr.args) == 2
        and expr.args[0].is_positive
        and expr.args[0].is_Number
        and expr.args[1].is_Add
    ):
        return sp.Mul(expr.args[0], positive_factors(expr.args[1], point), evaluate=False)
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
