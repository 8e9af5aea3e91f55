"""The parameter that a population's initial numbers add up to, as N is in βSI/N."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass

import sympy as sp

from ...equations.infection.structure import Structure
from ...model.model import CheckedModel, Reaction
from ...syntax import tree
from ...syntax.names import Role
from ...syntax.tree import Product, Ref
from ..symbolic.powers import Sym
from ..symbolic.translation import Translator, value_at


@dataclass(frozen=True, slots=True)
class Total:
    parameter: str
    members: tuple[str, ...]
    value: Sym  # their sum at the start, which does not name the parameter


def population_totals(
    model: CheckedModel, structure: Structure, whole: Translator, point: dict[Sym, Sym]
) -> list[Total]:
    """Where two populations or two parameters are equally large, nothing tells which is which, and there is none."""
    totals = []
    for members in dict.fromkeys(structure.populations):
        if any(model.compartments[name].indices for name in members):
            continue
        total = sp.Add(*[whole(Ref(Role.START.of(name))) for name in members])
        own = [r for r in structure.infections if set(members) & set(structure.sources[r.key])]
        size = value_at(total, point) or math.nan
        for infections in (own, list(structure.infections)):
            names = [
                n for n in _divisors(model, structure, infections) if math.isclose(point.get(sp.Symbol(n), 0), size)
            ]
            if names:
                break
        if len(names) == 1 and total.free_symbols.isdisjoint(whole(Ref(names[0])).free_symbols):
            totals.append(Total(names[0], members, total))
    claimed = Counter(total.parameter for total in totals)
    return [total for total in totals if claimed[total.parameter] == 1]


def _divisors(model: CheckedModel, structure: Structure, infections: list[Reaction]) -> set[str]:
    """The parameters that divide these rates. One that sets a rate per head too is a duration, and no population."""
    used = model.needed_by(reaction.rate for reaction in infections)
    formulas = [r.rate for r in infections] + [q.value for n, q in model.quantities.items() if n in used and q.value]
    products = [node for formula in formulas for node in tree.walk(formula) if isinstance(node, Product)]
    names = {part.name for product in products for part in product.below if isinstance(part, Ref)}
    per_head = [r.rate for r in structure.reactions if r.consumed and model.roots_in(r.rate) == set(r.consumed[:1])]
    per_head = [rate for rate in per_head if sum(map(bool, map(model.roots_in, tree.factors_of(rate)[1]))) == 1]
    return {name for name in names - model.needed_by(per_head) if not model.roots.get(name)}
