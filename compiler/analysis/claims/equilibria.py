"""Claims that a state is an equilibrium, and that it is stable or not."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import sympy as sp

from ....errors import refuse
from ....runtime.binder import Binder
from ....runtime.layers import Layers
from ....runtime.program import Build
from ....runtime.thresholds.rest import growth_at
from ...driver import generated
from ...model.model import CheckedModel, Claim, Quantity, as_output
from ...syntax import tree
from ...syntax.names import Role
from ...syntax.tree import Ref
from ..r0.derivation import outputs_at
from ..symbolic.algebra import Algebra
from ..symbolic.powers import Sym
from ..symbolic.steady_states import conservation_laws
from ..symbolic.translation import value_at
from .comparison import Finding, compared, has_tables
from .stratified import differing_cell, state_vector

_ROUNDING = 1e-9  # relative, in a state that is worked out from printed formulas


def judge_equilibrium(claim: Claim, model: CheckedModel, binder: Binder, layers: Layers) -> Finding:
    """A compartment that the claim leaves out is empty, unless a conserved total fixes it."""
    values = [value for _, value in claim.pairs]
    if not model.tallies.keys().isdisjoint(model.needed_by([*[r.rate for r in model.reactions], *values])):
        message = "this rests on cumulative(), so the compartments alone make no equilibrium"
        raise refuse("E213", message, claim.place, "make the total a compartment, or claim final(...) of a run")
    algebra = Algebra(model)
    given = {cell.name: Quantity(cell.name, cell.free, value) for cell, value in claim.pairs if isinstance(cell, Ref)}
    if any(model.roots_in(value) & given.keys() for _, value in claim.pairs):
        given = _without_states(given, model, claim)
    changes = [compartment.change for compartment in model.compartments.values()]
    if has_tables(algebra.system, [*changes, *values]):
        finding, state = _with_tables(given, model)
    else:
        finding, state = _by_algebra(given, algebra)
    if claim.stable is None or not finding.is_true:
        return finding
    problem = binder.bind(layers, Build(events=False), in_text=True)
    program = generated(model, Build(events=False), [as_output(q.name, q.value, q.indices) for q in state])
    y = state_vector(outputs_at(program, problem.inputs, 0.0, None), state)
    if y.min() < -_ROUNDING * np.abs(y).max():
        return Finding(not claim.stable, "an equilibrium, but with a negative compartment at the spec's values")
    growth = growth_at(problem, y)
    verdict = "stable" if growth < 0 else "unstable" if growth > 0 else "stable only to first order"
    return Finding(
        (growth <= 0) == claim.stable, f"an equilibrium, {verdict}: the leading eigenvalue has real part {growth:.4g}"
    )


def _without_states(given: dict[str, Quantity], model: CheckedModel, claim: Claim) -> dict[str, Quantity]:
    """A value may use the others, as in `R: gamma * I / mu`."""

    def replaced(ref: Ref, depth: int = 0) -> tree.Expr:
        meaning = given.get(ref.name) or (
            model.quantities.get(ref.name) if model.roots_in(ref) & given.keys() else None
        )
        if depth > len(given) + len(model.quantities):
            raise refuse("E203", "the values of this equilibrium go in a circle", claim.place)
        return tree.replace_refs(meaning.at(ref), lambda inner: replaced(inner, depth + 1)) if meaning else ref

    return {name: replace(quantity, value=replaced(quantity.ref)) for name, quantity in given.items()}


def _by_algebra(given: dict[str, Quantity], algebra: Algebra) -> tuple[Finding, list[Quantity]]:
    translate, odes, usual = algebra.whole, algebra.odes(), algebra.written_numbers()
    start = {symbol: translate(Ref(Role.START.of(symbol.name))) for symbol in odes}
    point: dict[Sym, Sym] = {sp.Symbol(name): translate(quantity.at(quantity.ref)) for name, quantity in given.items()}
    laws = conservation_laws(odes)
    for law in laws:
        if len(missing := list(law.free_symbols - point.keys())) == 1:
            rest = law.xreplace({**point, missing[0]: sp.S.Zero})
            point[missing[0]] = (law.xreplace(start) - rest) / law.coeff(missing[0])
    point = {
        symbol: point.get(symbol, sp.S.Zero).xreplace({s: point.get(s, sp.S.Zero) for s in odes}) for symbol in odes
    }
    for symbol, change in odes.items():
        finding = compared(change.xreplace({**point, sp.Symbol("t"): sp.S.Zero}), sp.S.Zero, translate, algebra, usual)
        if not finding.is_true:
            return replace(finding, follows=f"d{symbol}/dt is not zero there"), []
    for law in laws:
        there, initial = (value_at(law.xreplace(state), usual) for state in (point, start))
        if initial and there is not None and abs(there - initial) > _ROUNDING * abs(initial):
            return Finding(False, f"{law} is conserved at {float(initial):.8g}, and there it is {float(there):.8g}"), []
    return Finding(True, "an equilibrium"), [Quantity(s.name, (), translate.tree(v)) for s, v in point.items()]


def _with_tables(given: dict[str, Quantity], model: CheckedModel) -> tuple[Finding, list[Quantity]]:
    state = [given.get(name) or Quantity(name, c.indices, tree.ZERO) for name, c in model.compartments.items()]
    for name, compartment in model.compartments.items():
        if details := differing_cell(model, [], compartment.change, tree.ZERO, state):
            return Finding(False, f"d{name}/dt is not zero there", details), []
    return Finding(True, "an equilibrium"), state
