"""Whether two formulas are equal for all values, and if not, how they differ.

They are compared to 25 digits at many points, near the spec's values and far from them. Two different analytic
formulas agree at a random point with probability zero, and no simplifier has to be trusted or waited for.
"""

from __future__ import annotations

import random
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import combinations

import sympy as sp

from ..symbolic.powers import Sym
from ..symbolic.simplify import length, positive_factors, shortest
from ..symbolic.timeout import timeout
from ..symbolic.translation import NoFormulaError, cases_in, replaced, value_at

_ROUNDING = 1e-25  # relative: half of the fifty digits that values are worked out to
_CANCELLED = 1e-35  # of its largest term, what is left of a sum that should be 0
_ASIDE = sp.Float("1e-6", 50)  # how far to each side of a threshold a point is tried


@dataclass(frozen=True, slots=True)
class Mismatch:
    point: Mapping[str, float]
    ours: float
    theirs: float


def mismatch(ours: Sym, theirs: Sym, usual: Mapping[Sym, Sym], positive: bool = False) -> Mismatch | None:
    """A counter-example, at the `usual` values if they give one. With `positive`, only where `ours` is."""
    if ours == theirs:
        return None
    compared = 0
    for point in _points(ours, theirs, usual):
        mine, other = value_at(ours, point), value_at(theirs, point)
        if mine is None or other is None or (positive and mine < 0):
            continue
        compared += 1
        apart = abs(mine - other)
        if apart > _ROUNDING * (abs(mine) + abs(other)) and apart > _CANCELLED * _size(ours, point):
            return Mismatch({symbol.name: float(value) for symbol, value in point.items()}, float(mine), float(other))
    return None if compared else Mismatch({}, float("nan"), float("nan"))


def _size(expr: Sym, point: Mapping[Sym, Sym]) -> Sym:
    """That of the terms which may have cancelled in it."""
    return max(abs(value_at(node, point) or 0) for node in sp.preorder_traversal(expr) if isinstance(node, sp.Expr))


def _points(ours: Sym, theirs: Sym, usual: Mapping[Sym, Sym]) -> Iterator[dict[Sym, Sym]]:
    symbols = sorted(ours.free_symbols | theirs.free_symbols, key=str)
    has_cases = bool(cases_in(ours) or cases_in(theirs))
    conditions = sorted(
        ours.atoms(sp.core.relational.Relational) | theirs.atoms(sp.core.relational.Relational), key=str
    )
    edges = [
        (c.lhs, c.rhs) if c.lhs.is_Symbol else (c.rhs, c.lhs) for c in conditions if c.lhs.is_Symbol or c.rhs.is_Symbol
    ]
    draw = random.Random(0)
    if all(symbol in usual for symbol in symbols):
        yield {symbol: usual[symbol] for symbol in symbols}
    for k in range(60 + 2 * len(edges) if has_cases else 8):
        point = {}
        for symbol in symbols:
            value = float(usual.get(symbol, 0)) or (100.0 if symbol.name == "t" else 0.3)
            moved = value * 10 ** (draw.uniform(-1, 1) * (0.15, 0.5, 2.0)[k % 3])
            point[symbol] = sp.Float(f"{draw.uniform(0.01, 0.99) if 0 < value < 1 <= moved else moved:.3g}", 50)
        if k >= 60:  # just to each side of each threshold, however narrow the window that it opens
            symbol, other = edges[(k - 60) // 2]
            point[symbol] = (value_at(other, point) or 0) + _ASIDE * (-1) ** k
        yield point


def gap(ours: Sym, theirs: Sym, usual: Mapping[Sym, Sym]) -> tuple[str, Sym] | None:
    """The ratio or the difference of two formulas, whichever is shorter."""

    def forms() -> tuple[str, Sym]:
        difference = min(shortest(ours - theirs), shortest(sp.expand(ours - theirs)), key=length)
        ratio = shortest(ours / theirs) if theirs != 0 and ours != 0 else difference
        return ("ratio", ratio) if length(ratio) < length(difference) else ("difference", difference)

    shorter = timeout(2.0, forms)
    return shorter and (shorter[0], positive_factors(shorter[1], usual))


def special_cases(ours: Sym, theirs: Sym, usual: Mapping[Sym, Sym], parameters: list[Sym]) -> list[dict[Sym, Sym]]:
    """The simplest conditions under which they are equal after all, and not just both zero."""
    present = [symbol for symbol in parameters if ours.has(symbol) or theirs.has(symbol)]
    simple = [{symbol: value} for symbol in present for value in (sp.S.Zero, sp.S.One)]
    equal = [{first: second} for first, second in combinations(present, 2)]
    double = [{first: sp.S.Zero, second: sp.S.Zero} for first, second in combinations(present, 2)]
    agreeing: list[dict[Sym, Sym]] = []

    def search() -> None:
        for cases in (simple, equal + double):
            for case in cases:
                try:
                    mine, other = replaced(ours, case), replaced(theirs, case)
                except NoFormulaError:
                    continue
                is_trivial = (mine == 0 and theirs != 0) or mine.has(sp.nan, sp.zoo) or other.has(sp.nan, sp.zoo)
                if not is_trivial and mismatch(mine, other, usual) is None:
                    agreeing.append(case)
            if agreeing:
                return

    timeout(2.0, search)
    return agreeing[:3]
