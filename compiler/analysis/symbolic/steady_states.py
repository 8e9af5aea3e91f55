"""Equilibria as formulas. The number is always known first, and tells which of several solutions is meant."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import sympy as sp
from sympy.polys.matrices import DomainMatrix
from sympy.solvers.solveset import NonlinearError
from sympy.utilities.iterables import connected_components

from .powers import Sym
from .translation import NoFormulaError, replaced, value_at

_ACCURACY = 1e-6  # of an equilibrium that was found numerically
_NOISE = 1e-10  # in a compartment that should be empty, as a share of the largest


def conservation_laws(changes: Mapping[Sym, Sym]) -> list[Sym]:
    """A basis of the sums of states, with constant weights, that never change."""
    rows = [sp.expand(change).as_coefficients_dict() for change in changes.values()]
    if any(change.has(sp.nan, sp.zoo, sp.oo, -sp.oo) for change in changes.values()):
        raise NoFormulaError("a rate is undefined or infinite")
    terms = list(dict.fromkeys(term for row in rows for term in row))
    matrix = sp.Matrix([[sp.Rational(row.get(term, 0)) for row in rows] for term in terms])
    basis = matrix.nullspace()
    if basis:
        basis = [row.T for row in map(sp.Matrix.hstack(*basis).T.rref()[0].row, range(len(basis)))]
    return [vector.dot(list(changes)) for vector in basis]


def equilibrium(
    changes: Mapping[Sym, Sym], start: Mapping[Sym, Sym], numbers: Mapping[Sym, float], point: Mapping[Sym, Sym]
) -> dict[Sym, Sym] | None:
    """The solution of `changes` = 0 that has the conserved totals of `start`, and the values `numbers` at `point`."""
    links = [(state, other) for state, change in changes.items() for other in changes if change.has(other)]
    solution: dict[Sym, Sym] = {}
    for group in connected_components((list(changes), links)):
        linked = {state: changes[state] for state in changes if state in group}
        part = next((s for s in _solutions(linked, start, numbers) if _matches(s, numbers, point)), None)
        if part is None:
            return None
        solution |= part
    return solution


def _solutions(
    changes: Mapping[Sym, Sym], start: Mapping[Sym, Sym], numbers: Mapping[Sym, float]
) -> Iterable[dict[Sym, Sym]]:
    states = list(changes)
    slopes = sp.Matrix(list(changes.values())).jacobian(states)
    if not slopes.has(*states):
        nullspace = DomainMatrix.from_Matrix(slopes.T).to_field().nullspace().to_Matrix()
        laws = list(nullspace * sp.Matrix(states)) if nullspace.rows else []
        equations = [*changes.values(), *[law - law.xreplace(start) for law in laws]]
        try:
            solutions = sp.linsolve(equations, states)
        except NonlinearError:  # a rate that goes in steps has a constant slope, and is not linear
            solutions = []
        yield from (dict(zip(states, values, strict=True)) for values in solutions)
    else:
        equations = [*changes.values(), *[law - law.xreplace(start) for law in conservation_laws(changes)]]
        yield from _by_elimination([e for e in equations if e != 0], states, {s for s in states if numbers[s] != 0})
    yield {state: start[state] for state in states}  # where the spec's values alone balance births and deaths


def _by_elimination(equations: list[Sym], states: list[Sym], nonzero: set[Sym]) -> Iterable[dict[Sym, Sym]]:
    """Solve for one state at a time, by the simplest equation; sympy's general solver is far slower on these."""
    reduced = [e for e in (_essential(equation, states, nonzero) for equation in equations) if e != 0]
    if not states:
        yield from [] if reduced else [{}]
        return
    choices = [
        (polynomial.degree(), polynomial.LC().has(*states), sp.count_ops(equation), k, state, polynomial)
        for k, equation in enumerate(reduced)
        for state in states
        if equation.has(state) and (polynomial := equation.as_poly(state)) is not None and polynomial.degree() < 3
    ]
    if not choices:
        return
    *_, k, state, polynomial = min(choices, key=lambda choice: choice[:4])
    for root in _roots(polynomial):
        rest = [replaced(equation, {state: root}) for j, equation in enumerate(reduced) if j != k]
        for others in _by_elimination(rest, [s for s in states if s != state], nonzero):
            yield {**others, state: replaced(root, others)}


def _essential(equation: Sym, states: list[Sym], nonzero: set[Sym]) -> Sym:
    """The numerator of an equation, without the factors that are known not to be zero."""
    top = sp.factor(sp.together(equation).as_numer_denom()[0])
    if top == 0 or not top.has(*states):
        return top
    factors = [
        factor.as_base_exp()[0] if factor.is_Pow and factor.exp.is_Integer else factor
        for factor in sp.Mul.make_args(top)
    ]
    return sp.Mul(*[factor for factor in factors if factor.has(*states) and factor not in nonzero])


def _roots(polynomial: Sym) -> list[Sym]:
    coefficients = [sp.factor(c) for c in polynomial.all_coeffs()]
    if len(coefficients) == 2:
        return [-coefficients[1] / coefficients[0]]
    factors = [factor for factor, _ in polynomial.factor_list()[1] if factor.degree() == 1]
    if factors:
        return [root for factor in factors for root in _roots(factor)]
    a, b, c = coefficients
    linear, constant = sp.factor(-b / (2 * a)), sp.factor(-c / a)
    return [linear + sign * sp.sqrt(linear**2 + constant) for sign in (1, -1)]


def _matches(solution: Mapping[Sym, Sym], numbers: Mapping[Sym, float], point: Mapping[Sym, Sym]) -> bool:
    largest = max(abs(numbers[state]) for state in solution)
    values = {state: None if formula.has(*numbers) else value_at(formula, point) for state, formula in solution.items()}
    return all(
        v is not None and abs(v - numbers[s]) <= _ACCURACY * abs(numbers[s]) + _NOISE * largest
        for s, v in values.items()
    )
