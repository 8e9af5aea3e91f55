"""The entries of a linear map between stratified states, in index notation."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

import sympy as sp

from ....errors import refuse
from ...equations.derivatives import Tangent
from ...equations.system import System
from ...limits import deep_recursion
from ...model.balance import landing
from ...model.model import CheckedModel, Quantity, roots_of
from ...syntax import tree
from ...syntax.names import Role
from ...syntax.reindexing import reindex
from ...syntax.tree import ONE, ZERO, Add, Call, Expr, Index, Negate, Product, Reduce, Ref
from .algebra import Algebra, opened
from .powers import Sym
from .translation import for_users


@dataclass(frozen=True, slots=True)
class Term:
    """The sum over `bound` of `coefficient` times `cell`."""

    bound: tuple[Index, ...]
    coefficient: Expr
    cell: Ref

    def entry(self, column: tuple[Index, ...]) -> Expr:
        """What it multiplies the cell at `column` by. A comparison of indices is Kronecker's delta."""
        conditions, value = landing(self.coefficient, self.bound, self.cell, column)
        return tree.multiply(*conditions, value)


class LinearMap:
    """Takes apart expressions that are linear in the names `inputs`."""

    def __init__(self, quantities: Mapping[str, Quantity], inputs: Collection[str]) -> None:
        self.quantities, self.inputs = quantities, inputs
        self.reaches = roots_of(quantities.values(), inputs)

    def is_linear(self, expr: Expr) -> bool:
        return any(self.reaches.get(name) for name in expr.names)

    def terms(self, expr: Expr, taken: tuple[Index, ...]) -> list[Term]:
        """`taken` are the indices whose names no sum may use."""
        if not self.is_linear(expr):
            return []
        match expr:
            case Ref(name) if name in self.inputs:
                return [Term((), ONE, expr)]
            case Ref(name) if value := opened(self.quantities[name], expr):
                return self.terms(value, taken)
            case Add(parts):
                return [term for part in parts for term in self.terms(part, taken)]
            case Negate(operand):
                return [replace(term, coefficient=tree.negate(term.coefficient)) for term in self.terms(operand, taken)]
            case Product(above, below):
                k = next(k for k, factor in enumerate(above) if self.is_linear(factor))
                return [
                    replace(term, coefficient=tree.product([*above[:k], term.coefficient, *above[k + 1 :]], below))
                    for term in self.terms(above[k], taken)
                ]
            case Call("if", (condition, then, otherwise)):
                branches = ((condition, then), (tree.call("not", condition), otherwise))
                return [
                    replace(term, coefficient=tree.call("if", when, term.coefficient, ZERO))
                    for when, branch in branches
                    for term in self.terms(branch, taken)
                ]
            case Reduce("sum", indices, body):
                renamed = distinct(indices, taken)
                body = reindex(body, dict(zip(indices, renamed, strict=True)))
                return [replace(term, bound=renamed + term.bound) for term in self.terms(body, taken + renamed)]
        raise refuse("E306", "a table whose cells depend on the state cannot be taken apart in index notation")

    def entry(self, expr: Expr, row: tuple[Index, ...], name: str, column: tuple[Index, ...]) -> Expr:
        return tree.add(*[term.entry(column) for term in self.terms(expr, row + column) if term.cell.name == name])


def distinct(indices: tuple[Index, ...], taken: tuple[Index, ...]) -> tuple[Index, ...]:
    for index in indices:
        taken += (tree.fresh(index, taken),)
    return taken[len(taken) - len(indices) :]


def jacobian_entries(system: System, names: Collection[str]) -> list[tuple[Ref, Ref, Expr]]:
    """Each derivative of d(row)/dt by a column that is not zero throughout."""
    changes = [system.quantities[Role.CHANGE.of(name)] for name in names]
    tangent = Tangent(Role.ALONG, system.needed_by(change.ref for change in changes), dict.fromkeys(names))
    linear = LinearMap(system.extended(tangent.quantities).quantities, [Role.ALONG.of(name) for name in names])
    nonzero = []
    for name, change in zip(names, changes, strict=True):
        for other in names:
            column = distinct(system.states[other], change.indices)
            entry = linear.entry(tangent.of(change.ref), change.indices, Role.ALONG.of(other), column)
            if entry != ZERO:
                nonzero.append((Ref(name, change.indices), Ref(other, column), entry))
    return nonzero


@deep_recursion()
def symbolic_odes(model: CheckedModel) -> dict[Sym, Sym]:
    return {state: for_users(change) for state, change in _closed_odes(Algebra(model)).items()}


def _closed_odes(algebra: Algebra) -> dict[Sym, Sym]:
    return algebra.odes() | {algebra.whole(tally.ref): algebra.whole(tally.change) for tally in algebra.model.fed_back}


@deep_recursion()
def symbolic_jacobian(model: CheckedModel) -> Sym:
    algebra, names = Algebra(model), [*model.compartments, *[tally.name for tally in model.fed_back]]
    if not model.strata:
        odes = _closed_odes(algebra)
        return for_users(sp.Matrix(list(odes.values())).jacobian(list(odes)))
    matrix = sp.zeros(len(names))
    for row, column, entry in jacobian_entries(algebra.system, names):
        matrix[names.index(row.name), names.index(column.name)] = algebra.whole(entry)
    return for_users(matrix)
