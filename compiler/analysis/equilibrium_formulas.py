"""Equilibria as formulas, and the totals that a model conserves on the way there."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from contextlib import suppress

import sympy as sp

from ...runtime.problem import Problem
from ..model.model import CheckedModel
from ..syntax import tree
from ..syntax.names import Role
from ..syntax.tree import Expr, Ref
from .equilibria import Equilibrium
from .r0.derivation import R0Derivation
from .symbolic.algebra import Algebra, decided, point_of
from .symbolic.simplify import length, positive_factors, shortest
from .symbolic.steady_states import conservation_laws, equilibrium
from .symbolic.timeout import timeout
from .symbolic.translation import GIVING_UP, Translator, replaced

_SECONDS, _LEAST_SECONDS = 3.0, 0.3
_LONGEST = 80  # names in one formula, past which the number says more


def conserved_totals(model: CheckedModel) -> list[Expr]:
    """Weighted sums of compartments that never change. With strata, these are found from the reactions' sides alone."""
    states = {name: sp.Symbol(name) for name in model.compartments}
    by_sides = dict.fromkeys(states.values(), sp.S.Zero)
    for reaction in model.reactions:
        for cell, count in reaction.changes.items():
            by_sides[states[cell.name]] += count * sp.Symbol(reaction.key)
    laws = None
    if not model.strata:
        with suppress(*GIVING_UP):
            laws = timeout(_SECONDS, lambda: conservation_laws(Algebra(model).odes()))
    totals = {
        name: tree.Call("total", (Ref(name),)) if c.indices else Ref(name) for name, c in model.compartments.items()
    }
    weight = Translator().tree
    return [
        tree.add(*[tree.multiply(weight(law.coeff(state)), totals[name]) for name, state in states.items()])
        for law in (conservation_laws(by_sides) if laws is None else laws)
    ]


def equilibrium_formulas(
    model: CheckedModel, problem: Problem, equilibria: Sequence[Equilibrium], derivation: R0Derivation | None
) -> list[Mapping[str, Expr]]:
    """For each of their compartments, where the algebra is quick and the result short. They share the time."""
    end = time.monotonic() + _SECONDS
    return [_formulas(model, problem, rest, derivation, end - time.monotonic()) for rest in equilibria]


def _formulas(
    model: CheckedModel, problem: Problem, rest: Equilibrium, derivation: R0Derivation | None, seconds: float
) -> Mapping[str, Expr]:
    if any(compartment.indices for compartment in model.compartments.values()):
        return {}
    if derivation and not rest.is_endemic:
        known = {**dict.fromkeys(derivation.structure.emptied, tree.ZERO), **derivation.formula.state}
        if rest.state.keys() <= known.keys():
            return {name: known[name] for name in rest.state}
    algebra = Algebra(model)
    numbers = algebra.numbers(problem.inputs, rest.state)
    translate = Translator(
        lambda ref: (value := algebra.expansion(ref)) and decided(value, numbers, rest.state, algebra.system)
    )
    point = point_of(numbers)
    empty = {sp.Symbol(name): sp.S.Zero for name, value in rest.state.items() if value == 0}
    values = {sp.Symbol(name): float(value) for name, value in rest.state.items() if value != 0}
    start = {sp.Symbol(name): translate(Ref(Role.START.of(name))) for name in rest.state}

    def formulas() -> dict[str, Expr]:
        changes = {state: translate(Ref(Role.CHANGE.of(state.name))) for state in start}
        # Whoever starts in a compartment that ends empty is counted with another of the same conserved total.
        moved = dict(start)
        for law in conservation_laws(changes):
            for state in sorted(law.free_symbols - empty.keys(), key=str)[:1]:
                moved[state] += sum(law.coeff(other) * start[other] for other in empty) / law.coeff(state)
        solution = equilibrium({s: replaced(changes[s], empty) for s in values}, moved, values, point) if values else {}
        tidied = {state: positive_factors(shortest(value), point) for state, value in (solution or {}).items()}
        if solution is None or any(length(value) > _LONGEST for value in tidied.values()):
            return {}
        return {state.name: translate.tree(tidied.get(state, sp.S.Zero)) for state in start}

    with suppress(*GIVING_UP):
        return timeout(max(seconds, _LEAST_SECONDS), formulas) or {}
    return {}
