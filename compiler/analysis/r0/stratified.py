"""R0 of a stratified model: the next-generation kernel in index notation, and its trace where it has rank one."""

from __future__ import annotations

import graphlib
from dataclasses import replace
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
import sympy as sp

from ....runtime.thresholds.r0 import R0Value
from ...equations.infection.structure import Structure
from ...equations.linearised import Linearised
from ...model.model import Quantity
from ...syntax import tree
from ...syntax.names import Role, role_of, starred
from ...syntax.reindexing import reindex
from ...syntax.tree import ZERO, Expr, Index, Ref
from ..symbolic.linear_maps import LinearMap, distinct
from ..symbolic.powers import Sym
from ..symbolic.simplify import shortest
from ..symbolic.translation import Translator
from .formula import AtRest, Formula

_ROUNDING = 1e-10  # of the largest singular value; a second one below it is 0


class StratifiedDerivation:
    def __init__(self, rest: AtRest, structure: Structure, linearised: Linearised, r0: R0Value) -> None:
        self.rest, self.structure, self.linearised, self.r0 = rest, structure, linearised, r0
        self.system, self.infected = linearised.system, structure.infected
        self.axes = {name: self.system.states[name] for name in self.infected}
        self.is_at_start = r0.at == "initial" or linearised.is_at_rest
        self.named, self.whole = Translator(self._named), Translator(self._whole)
        self.partial = Formula()

    def _named(self, ref: Ref) -> Expr | None:
        if ref.name in self.structure.emptied:
            return ZERO
        if ref.name in self.system.states:
            is_written_out = self.is_at_start and not ref.subscripts
            return Ref(Role.HEALTHY.of(ref.name) if is_written_out else starred(ref.name), ref.subscripts)
        return (value := self.rest.algebra.moving_expansion(ref)) and self.rest.settle(value)

    def _whole(self, ref: Ref) -> Expr | None:
        if ref.name in self.structure.emptied:
            return ZERO
        if ref.name in self.system.states:
            return Ref(Role.HEALTHY.of(ref.name) if self.is_at_start else starred(ref.name), ref.subscripts)
        return (value := self.rest.algebra.expansion(ref)) and self.rest.settle(value)

    def _shown(self, expr: Expr) -> Expr:
        return self.named.tree(_tidied(self.named(self.rest.settle(expr))))

    def formula(self) -> Formula:
        linear = LinearMap(self.system.quantities, [Role.FEW.of(name) for name in self.infected])
        new, lost = (
            dict(zip(self.infected, slopes, strict=True)) for slopes in (self.linearised.new, self.linearised.lost)
        )
        parts = [self._entries(letter, linear, slopes, Role.FEW) for letter, slopes in (("F", new), ("V", lost))]
        why_not = (
            "it is the spectral radius of F V⁻¹, and V moves the infected between cells in a way that has no "
            "closed inverse"
        )
        self.partial = Formula(kernel=self._written({**parts[0], **parts[1]}), why_not=why_not)
        entered = [name for name in self.infected if new[name] != ZERO]
        spent = self._time_spent(linear, lost, entered)
        if spent is None:
            return self.partial
        linear = LinearMap(self.system.extended(spent).quantities, [Role.ENTERING.of(name) for name in entered])
        kernel = self._entries("K", linear, {name: new[name] for name in entered}, Role.ENTERING)
        self.partial = Formula(
            kernel=self._written(kernel), why_not="it is the spectral radius of K, whose rank is above one"
        )
        if not (_looks_rank_one(self.r0.F) and self._has_rank_one(linear, new, entered)):
            return self.partial
        trace = tree.add(
            *[
                tree.summed(self._entry(linear, new, name, name, self.axes[name], self.axes[name]), self.axes[name])
                for name in entered
            ]
        )
        whole = _tidied(self.whole(self.rest.settle(trace)))
        shown = replace(self.partial, shown=self._shown(trace), why_not="the disease-free state has no closed form")
        written = self.whole.tree(whole)
        if Role.STARRED in map(role_of, written.names):
            return shown
        return replace(shown, whole=written, expression=whole, why_not="")

    def _entries(self, letter: str, linear: LinearMap, slopes: dict[str, Expr], role: Role) -> dict[Expr, Expr]:
        entries: dict[Expr, Expr] = {}
        for name, slope in slopes.items():
            for other in slopes:
                row, column = self.axes[name], distinct(self.axes[other], self.axes[name])
                cells = (Ref(name, row), Ref(other, column))
                entries[tree.Call(letter, cells)] = linear.entry(slope, row, role.of(other), column)
        return entries

    def _written(self, entries: dict[Expr, Expr]) -> tuple[tuple[Expr, Expr], ...]:
        return tuple((name, shown) for name, entry in entries.items() if (shown := self._shown(entry)) != ZERO)

    def _time_spent(self, linear: LinearMap, lost: dict[str, Expr], entered: list[str]) -> list[Quantity] | None:
        """V⁻¹ applied to those `ENTERING`, as the `FEW`, if V is triangular with a diagonal of its own."""
        spent, needs = [], {}
        for name, axes in self.axes.items():
            itself, terms = Ref(Role.FEW.of(name), axes), linear.terms(lost[name], axes)
            if any(term.cell.name == itself.name and term.cell != itself for term in terms):
                return None
            leaving = tree.add(*[tree.summed(term.coefficient, term.bound) for term in terms if term.cell == itself])
            arriving = [
                tree.summed(tree.multiply(tree.negate(t.coefficient), t.cell), t.bound)
                for t in terms
                if t.cell != itself
            ]
            entering = Ref(Role.ENTERING.of(name), axes) if name in entered else ZERO
            spent.append(Quantity(itself.name, axes, tree.divide(tree.add(entering, *arriving), leaving)))
            needs[itself.name] = {term.cell.name for term in terms} - {itself.name}
        try:
            graphlib.TopologicalSorter(needs).prepare()
        except graphlib.CycleError:
            return None
        return spent

    def _entry(
        self,
        linear: LinearMap,
        new: dict[str, Expr],
        to: str,
        of: str,
        row: tuple[Index, ...],
        column: tuple[Index, ...],
    ) -> Expr:
        spare = distinct(self.axes[of], self.axes[to] + row + column)
        entry = linear.entry(new[to], self.axes[to], Role.ENTERING.of(of), spare)
        return reindex(entry, dict(zip(self.axes[to] + spare, row + column, strict=True)))

    def _has_rank_one(self, linear: LinearMap, new: dict[str, Expr], entered: list[str]) -> bool:
        """Whether every principal minor of order two vanishes, whatever the cells."""
        for first, second in combinations_with_replacement(entered, 2):
            i, j = self.axes[first], distinct(self.axes[second], self.axes[first])
            sides = [(first, i), (second, j)]
            k = [
                [self.whole(self.rest.settle(self._entry(linear, new, a, b, row, column))) for b, column in sides]
                for a, row in sides
            ]
            if sp.expand(k[0][0] * k[1][1] - k[0][1] * k[1][0]) != 0:
                return False
        return True


def _looks_rank_one(F: Any) -> bool:
    """At the spec's values, which spares the algebra where the answer is no."""
    probes = np.random.default_rng(0).random((2, F.shape[0]))
    sizes = np.linalg.svd([F @ probe for probe in probes], compute_uv=False)
    return len(sizes) < 2 or bool(sizes[1] <= _ROUNDING * sizes[0])


def _tidied(expr: Sym) -> Sym:
    """With what does not depend on its index taken out of each sum, and short sums of rates joined."""

    def outside(total: Sym) -> Sym:
        constant, varying = sp.factor_terms(total.function).as_independent(*total.variables, as_Add=False)
        return constant * sp.Sum(varying, *total.limits)

    expr = expr.replace(lambda node: isinstance(node, sp.Sum), outside)
    return expr.replace(lambda node: node.is_Add and not node.has(sp.Sum, sp.Piecewise), shortest)
