"""Powers that sympy cannot be tempted to work out exactly: 9^9^9 has 370 million digits.

A time limit is no help here, because Python cannot interrupt one long multiplication.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import sympy as sp

from ...syntax.arithmetic import literal
from ...syntax.tree import Number, call

_LARGEST_EXACT = 64
_LARGEST_OPEN = 10_000  # of nested exponents, multiplied together
_LARGEST_EVALUATED = 1e5
Sym = Any  # sympy has no type annotations


class Power(sp.Function):  # type: ignore[misc]
    """A power that is never multiplied out."""

    @classmethod
    def eval(cls, base: Sym, exponent: Sym) -> Sym:
        return power(base, exponent) if base.is_number and exponent.is_number else None

    def fdiff(self, argindex: int = 1) -> Sym:
        base, exponent = self.args
        return exponent * Power(base, exponent - 1) if argindex == 1 else self * sp.log(base)


def exact(value: float) -> Sym:
    """The fraction that a number's decimal digits spell."""
    return sp.Rational(*Fraction(repr(float(value))).as_integer_ratio())


def power(base: Sym, exponent: Sym) -> Sym:
    if not exponent.is_number:
        is_tower = any(not inner.exp.is_Number for inner in exponent.atoms(sp.Pow)) or exponent.has(Power)
        is_large = any(number.is_finite and abs(number) > _LARGEST_OPEN for number in exponent.atoms(sp.Number))
        return Power(base, exponent) if is_tower or is_large else base**exponent
    if base.is_number:
        is_real = base.is_extended_real and exponent.is_extended_real
        value = literal(call("^", Number(float(base)), Number(float(exponent)))) if is_real else None
        return exact(value) if value is not None and math.isfinite(value) else sp.oo
    if exponent.is_real and abs(exponent) * _degree(base) > _LARGEST_OPEN:
        return Power(base, exponent)
    is_large = exponent.is_Rational and max(abs(exponent.p), exponent.q) > _LARGEST_EXACT
    return base ** (sp.Float(exponent, 40) if is_large else exponent)


def _degree(symbolic: Sym) -> Sym:
    outer = abs(symbolic.exp) if symbolic.is_Pow and symbolic.exp.is_Number and symbolic.exp.is_finite else 1
    return outer * max(map(_degree, symbolic.args), default=1)


def exponential(exponent: Sym) -> Sym:
    is_huge = exponent.is_number and exponent.is_real and abs(exponent) > _LARGEST_EVALUATED
    return sp.exp(exponent * sp.oo if is_huge else exponent)


def overflows(symbolic: Sym, point: Mapping[Sym, Sym]) -> bool:
    """Whether some power is too large to evaluate there. The innermost are tried first."""
    for node in sp.postorder_traversal(symbolic):
        if isinstance(node, sp.Pow | sp.exp) and not node.exp.is_Number:
            base, exponent = (sp.N(part.xreplace(point)) for part in (node.base, node.exp))
            size = exponent * sp.log(abs(base))
            if size.is_Number and size.is_finite and abs(size) > _LARGEST_EVALUATED:
                return True
    return False


def substituted(symbolic: Sym, values: Mapping[Sym, Sym]) -> Sym:
    """With exact values put in, but for large ones in an exponent; NaN if it overflows."""
    raised = {symbol for node in symbolic.atoms(sp.Pow) for symbol in node.exp.free_symbols}
    large = {s: sp.N(v, 50) for s, v in values.items() if s in raised and v.is_real and abs(v) > _LARGEST_EXACT}
    values = {**values, **large}
    return sp.nan if overflows(symbolic, values) else symbolic.xreplace(values)
