"""Where a model comes to rest, in numbers and as formulas, and the totals that it conserves on the way."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from ...runtime.problem import Problem
from ...runtime.solvers.steady_states import growth_at, resting_states
from ...runtime.thresholds.r0 import R0Value, cells_of, infection_of
from ..model.model import CheckedModel
from ..syntax import tree
from ..syntax.names import Role
from ..syntax.tree import Expr, Ref
from .r0.derivation import R0Derivation
from .symbolic.algebra import Algebra, decided, point_of
from .symbolic.simplify import length, positive_factors, shortest
from .symbolic.steady_states import conservation_laws, equilibrium
from .symbolic.timeout import timeout
from .symbolic.translation import GIVING_UP, Translator, replaced

_SECONDS = 3.0
_LONGEST = 80  # names in one formula, past which the number says more
_EXTINCT = 1e-9  # the infected, as a share of the largest compartment, below which they are the search's rounding


@dataclass(frozen=True, slots=True)
class Equilibrium:
    state: Mapping[str, Any]  # without the compartments that only collect what flows into them
    is_endemic: bool
    growth: float | None  # the largest real part of an eigenvalue, within conserved totals


def equilibria_of(problem: Problem, reproduction: R0Value | None) -> list[Equilibrium]:
    program, start = problem.program, problem.y0
    infected = cells_of(program, infection_of(program).infected if reproduction else ())
    cells, states = resting_states(problem, start)
    if reproduction:  # without infection there is often a line of equilibria; the one that counts is that of R0
        states = [state for state in states if state[infected].max() > _EXTINCT * state.max()]
        if reproduction.at == "equilibrium":
            states.insert(0, reproduction.y[: program.compartments[-1].cells.stop])
    parts = [
        part for part in program.compartments if np.isin(np.arange(part.cells.start, part.cells.stop), cells).any()
    ]
    return [
        Equilibrium(
            {part.name: state[part.cells].reshape(part.shape)[()] for part in parts},
            bool(state[infected].any()),
            growth_at(problem, state),
        )
        for state in states
    ]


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
    model: CheckedModel, problem: Problem, rest: Equilibrium, derivation: R0Derivation | None
) -> Mapping[str, Expr]:
    """For each of its compartments, where the algebra is quick and the result short."""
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
        return timeout(_SECONDS, formulas) or {}
    return {}
