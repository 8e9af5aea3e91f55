"""Setting a printed formula beside the model's, and saying how they differ."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import sympy as sp

from ...equations.system import System
from ...syntax import tree
from ...syntax.notation import written
from ...syntax.tree import Expr
from ..symbolic.algebra import Algebra
from ..symbolic.powers import Sym, substituted
from ..symbolic.translation import NoFormulaError, Translator
from .identity import gap, mismatch, special_cases


@dataclass(frozen=True, slots=True)
class Finding:
    is_true: bool
    follows: str
    details: tuple[str, ...] = ()


def has_tables(system: System, expressions: list[Expr]) -> bool:
    nodes = (node for expr in expressions for node in tree.walk(expr))
    is_indexed = any(node.free or getattr(node, "subscripts", ()) for node in nodes)
    return is_indexed or any(quantity.indices for quantity in system.needed_by(expressions))


def notation(expr: Sym, translator: Translator) -> str:
    try:
        return written(translator.tree(expr))
    except NoFormulaError:
        return str(expr)


def _put_in(expr: Sym, algebra: Algebra, translator: Translator) -> Sym:
    """With the values that the claim's scenario sets."""
    quantities = [algebra.model.quantities[name] for name in algebra.model.settings]
    values = {sp.Symbol(q.name): translator(q.value) for q in quantities if q.value and not q.names and not q.indices}
    return substituted(expr, values)


def compared(
    ours: Sym, theirs: Sym, translator: Translator, algebra: Algebra, usual: Mapping[Sym, Sym], positive: bool = False
) -> Finding:
    ours, theirs = (_put_in(side, algebra, translator) for side in (ours, theirs))
    example = mismatch(ours, theirs, usual, positive)
    if example is None:
        return Finding(True, "")
    if np.isnan(example.ours):
        return Finding(False, "", ("the two sides are never both defined",))
    details = []
    if theirs != 0 and (apart := gap(ours, theirs, usual)):
        order = "model / printed" if apart[0] == "ratio" else "model - printed"
        details.append(f"{apart[0]} ({order}): {notation(apart[1], translator)}")
    point = ", ".join(f"{name} = {value:.6g}" for name, value in example.point.items())
    details.append(
        f"counter-example: {point or 'for any values it'} gives {example.ours:.6g}, not {example.theirs:.6g}"
    )
    parameters = [sp.Symbol(name) for name, q in algebra.model.quantities.items() if algebra.is_basic(q)]
    if cases := special_cases(ours, theirs, usual, parameters):
        details.append(
            "it holds if " + ", or if ".join(" and ".join(f"{k} = {v}" for k, v in case.items()) for case in cases)
        )
    return Finding(False, "", tuple(details))
