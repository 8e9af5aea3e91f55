"""R0 of a model without strata as a formula: F and V at the disease-free state, then `generations`."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce

import sympy as sp

from ....runtime.program import TRACE
from ....runtime.thresholds.r0 import R0Value
from ...equations.infection.structure import Structure
from ...equations.linearised import Linearised
from ...model.probe import arbitrary
from ...syntax.names import Role, plain, starred
from ...syntax.tree import Expr, Ref
from ..symbolic.algebra import Algebra, decided, point_of
from ..symbolic.powers import Sym
from ..symbolic.simplify import compact, length, positive_factors, shortest, with_named_sums
from ..symbolic.steady_states import equilibrium
from ..symbolic.translation import GIVING_UP, NoFormulaError, Translator, cases_in, replaced, value_at
from .generations import next_generation_matrix, spectral_radius
from .totals import Total, population_totals

Rows = tuple[tuple[Expr, ...], ...]
_SHORT = 4  # names; a longer disease-free value stands as S*, unless putting it in shortens the whole


@dataclass(frozen=True, slots=True)
class Formula:
    """`shown` may use the names in `where`; `whole` is in basic parameters alone, if it can be."""

    shown: Expr | None = None
    where: Mapping[str, Expr] = field(default_factory=dict)
    whole: Expr | None = None
    expression: Sym = None  # `whole`, in sympy
    state: Mapping[str, Expr] = field(default_factory=dict)
    matrices: Mapping[str, tuple[tuple[str, ...], Rows]] = field(default_factory=dict)  # each with its rows' names
    kernel: tuple[tuple[Expr, Expr], ...] = ()  # of a stratified model, in index notation
    why_not: str = ""


class AtRest:
    """Translates at t = 0 with each condition as it is at the disease-free state, with a trace of infection."""

    def __init__(self, algebra: Algebra, structure: Structure, r0: R0Value, names_totals: bool) -> None:
        self.algebra, self.structure, self.names_totals = algebra, structure, names_totals
        self.numbers = algebra.numbers(r0.parameters, {**r0.state, **dict.fromkeys(structure.infected, TRACE)})
        self.point = point_of(self.numbers)
        self.whole = Translator(lambda ref: self._settled(algebra.expansion(ref)))
        self.named = Translator(lambda ref: self._settled(algebra.moving_expansion(ref)))

    def _settled(self, expr: Expr | None) -> Expr | None:
        return expr and self.settle(expr)

    def settle(self, expr: Expr) -> Expr:
        return decided(expr, self.numbers, self.structure.infected, self.algebra.system)

    @cached_property
    def totals(self) -> list[Total]:
        with suppress(*GIVING_UP):
            return population_totals(self.algebra.model, self.structure, self.whole, self.point)
        return []

    def healthy(self, name: str, translate: Translator) -> Sym:
        """A compartment in the initial state made disease-free."""
        value = translate(Ref(Role.HEALTHY.of(name)))
        for total in self.totals if self.names_totals and value.is_Number else ():
            if name in total.members and total.value.is_Number:
                return value / total.value * translate(Ref(total.parameter))
        return value


class Derivation:
    def __init__(self, rest: AtRest, structure: Structure, linearised: Linearised, r0: R0Value) -> None:
        self.rest, self.structure, self.linearised, self.r0 = rest, structure, linearised, r0
        self.empty = {sp.Symbol(name): sp.S.Zero for name in structure.emptied}
        self.point = dict(rest.point)
        self.where: dict[Sym, Sym] = {}
        self.drawn: dict[Sym, int] = {}
        self.partial = Formula()  # what is known so far, should time run out

    def formula(self) -> Formula:
        infected = [sp.Symbol(name) for name in self.structure.infected]
        raw = [
            sp.Matrix(
                [
                    [self._slope(self.rest.named(Ref(role.of(row.name))), column) for column in infected]
                    for row in infected
                ]
            )
            for role in (Role.NEW, Role.LOST)
        ]
        state = self._disease_free()
        tidied: dict[Sym, Sym] = {}
        F, V = (
            matrix.applyfunc(lambda entry: tidied.setdefault(entry, tidied.get(entry) or self._at(entry, state)))
            for matrix in raw
        )
        V = sp.Matrix(V.rows, V.cols, lambda i, j: V[i, j] if i == j else -positive_factors(-V[i, j], self.point))
        names, back = self.structure.infected, self.rest.named.tree
        matrices = {"F": (names, self._rows(F)), "V": (names, self._rows(V))}
        shown_state = {symbol.name: back(value) for symbol, value in (state or {}).items()}
        self.partial = Formula(where=self._explained(F, V), state=shown_state, matrices=dict(matrices))
        for k, name in enumerate(names):
            if length(V[k, k]) > 2 * _SHORT:
                self.where[symbol := sp.Symbol(f"V({name}, {name})")] = V[k, k]
                V[k, k] = symbol
        kernel = next_generation_matrix(F, V)
        kernel = replace(
            kernel, matrix=kernel.matrix.applyfunc(lambda entry: positive_factors(compact(entry), self.point))
        )
        entries = tuple(names[k] for k in kernel.entries)

        def named(i: int, j: int) -> Sym:
            if length(kernel.matrix[i, j]) <= _SHORT:
                return kernel.matrix[i, j]
            symbol = sp.Symbol(f"K({entries[i]}, {entries[j]})")
            self.where[symbol] = kernel.matrix[i, j]
            return symbol

        shown = spectral_radius(kernel.matrix, self._generic, named)
        shown = positive_factors(compact(shown), self.point)
        matrices["K"] = (entries, self._rows(kernel.matrix))
        unfolded = self._unfolded(shown)
        is_open = state is None and unfolded.has(*self.where)
        shown, sums = with_named_sums(shown, self.rest.algebra.system.roots)
        self.where |= sums
        where = self._explained(shown, F, V)
        if is_open:
            return Formula(back(shown), where, matrices=matrices, why_not="the disease-free state has no closed form")
        whole = positive_factors(compact(self._expanded(unfolded)), self.point)
        return Formula(back(shown), where, self.rest.whole.tree(whole), whole, shown_state, matrices)

    def _slope(self, flow: Sym, infected: Sym) -> Sym:
        others = {symbol: zero for symbol, zero in self.empty.items() if symbol != infected}
        slope = replaced(sp.diff(replaced(flow, others), infected), self.empty) if flow.has(infected) else sp.S.Zero
        if slope.has(sp.nan, sp.zoo, sp.Derivative, sp.Subs):
            raise NoFormulaError("a rate has no plain derivative at the disease-free state")
        return slope

    def _disease_free(self) -> dict[Sym, Sym] | None:
        """The compartments that bear on R0, as formulas."""
        names = self.linearised.relevant
        numbers = {sp.Symbol(name): float(self.r0.state[name]) for name in names}
        state = None
        for translate in (self.rest.named, self.rest.whole):  # a derived parameter may hide a balance
            state = {sp.Symbol(name): self.rest.healthy(name, translate) for name in names}
            if self.r0.at == "equilibrium":
                changes = {
                    sp.Symbol(name): replaced(translate(Ref(Role.CHANGE.of(name))), self.empty) for name in names
                }
                state = equilibrium(changes, state, numbers, self.point)
            if state is not None:
                return {symbol: positive_factors(shortest(value), self.point) for symbol, value in state.items()}
        return None

    def _at(self, entry: Sym, state: Mapping[Sym, Sym] | None) -> Sym:
        """An entry of F or V at the disease-free state, whose long values are named."""
        present = [symbol for symbol in map(sp.Symbol, self.linearised.relevant) if entry.has(symbol)]
        stars = {
            s: state[s] if state and length(state[s]) <= _SHORT else sp.Symbol(plain(starred(s.name))) for s in present
        }
        totals = [node for node in entry.atoms(sp.Add) if state and node.free_symbols <= state.keys()]
        sums = {total: shortest(replaced(total, state or {})) for total in totals}
        entry = entry.xreplace({total: value for total, value in sums.items() if length(value) <= _SHORT})
        best = shortest(replaced(entry, stars))
        if state and any(stars[s] != state[s] for s in present):
            direct = shortest(replaced(entry, state))
            best = direct if length(direct) <= length(best) + _SHORT else best
        for symbol, star in stars.items():
            if best.has(star) and (not state or star != state[symbol]):
                self.where[star] = state[symbol] if state else star
                self.point[star] = self.point[symbol]
        return positive_factors(best, self.point)

    def _unfolded(self, expr: Sym) -> Sym:
        return reduce(replaced, [self.where] * 3, expr)  # K uses V, which uses S*

    def _expanded(self, expr: Sym) -> Sym:
        """With derived parameters and definitions put in."""
        return replaced(expr, {symbol: self.rest.whole(self.rest.named.tree(symbol)) for symbol in expr.free_symbols})

    def _generic(self, expr: Sym, draw: int) -> complex:
        whole = self._expanded(self._unfolded(expr))
        # What has cases may be 0 at most points, and yet not at the spec's, so it is as arbitrary as a name.
        parts = cases_in(whole) | whole.free_symbols
        value = sp.N(whole.xreplace({part: sp.Float(self._arbitrary(part)[draw], 30) for part in parts}))
        if not value.is_finite:
            raise NoFormulaError("a rate is undefined for most values of its parameters")
        return complex(value)

    def _arbitrary(self, part: Sym) -> tuple[float, ...]:
        return arbitrary(self.drawn.setdefault(part, len(self.drawn)))

    def _rows(self, matrix: Sym) -> Rows:
        return tuple(tuple(map(self.rest.named.tree, row)) for row in matrix.tolist())

    def _explained(self, *expressions: Sym) -> dict[str, Expr]:
        """The meaning of each name that is not a basic parameter, in order of need."""
        algebra, meanings = self.rest.algebra, dict[str, Expr]()
        waiting = [symbol for expr in expressions for symbol in sorted(expr.free_symbols, key=str)]
        for symbol in waiting:
            meant = algebra.expansion(name) if isinstance(name := self.rest.named.tree(symbol), Ref) else None
            value = self.where.get(symbol, meant and self.rest.named(self.rest.settle(meant)))
            if symbol.name not in meanings and value is not None:
                number = value_at(value, self.point) if value == symbol else None
                meanings[symbol.name] = self.rest.named.tree(
                    value if number is None else sp.Float(f"{float(number):.7g}")
                )
                waiting += sorted(value.free_symbols, key=str)
        return meanings
