"""A model's equations in sympy, with its names expanded to the depth that a task needs."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ...equations.system import System, system_of
from ...limits import deep_recursion
from ...model.model import CheckedModel, Quantity
from ...syntax import tree
from ...syntax.arithmetic import evaluate, literal
from ...syntax.functions import Bends, Jumps, smoothness_of
from ...syntax.names import Role, role_of, without
from ...syntax.tree import Call, Expr, Ref, Series, Shifted, Table
from .powers import Sym
from .translation import Translator, precise


class Algebra:
    """A *basic* parameter is one whose value is only numbers, in time or not, or comes from outside the spec."""

    def __init__(self, model: CheckedModel, system: System | None = None) -> None:
        self.model = model
        self.system = system or system_of(model)

    def is_basic(self, quantity: Quantity) -> bool:
        if quantity.value is None or isinstance(quantity.value, Series | Table):
            return True
        return quantity.kind == "parameter" and (literal(quantity.value) is not None or _is_staircase(quantity.value))

    def expansion(self, ref: Ref) -> Expr | None:
        """What a name stands for, unless it is a state or a basic parameter."""
        quantity = self.system.quantities.get(ref.name)
        return None if quantity is None or self.is_basic(quantity) else opened(quantity, ref)

    def moving_expansion(self, ref: Ref) -> Expr | None:
        """The same, but what does not depend on the state keeps its name."""
        depends = self.system.roots.get(ref.name, frozenset()) - {"t"}
        is_reset = Role.BEFORE.of(ref.name) in self.system.quantities  # its symbol stands for the value before
        return self.expansion(ref) if depends or is_reset or role_of(ref.name) else None

    def flow_expansion(self, ref: Ref) -> Expr | None:
        """The same, but every name of the spec is kept."""
        return self.expansion(ref) if role_of(ref.name) else None

    @cached_property
    def whole(self) -> Translator:
        return Translator(self.expansion)

    @deep_recursion()
    def odes(self) -> dict[Sym, Sym]:
        return {self.whole(c.ref): self.whole(c.change) for c in self.model.compartments.values()}

    def numbers(self, inputs: Mapping[str, Any], state: Mapping[str, Any] | None = None) -> dict[str, float]:
        """The value at t = 0 of every name without indices that has one."""
        known = dict.fromkeys(["t", *self.model.tallies], 0.0) | {
            n: float(v)
            for n, v in {**inputs, **(state or {})}.items()
            if np.isscalar(v) or getattr(v, "shape", 1) == ()
        }

        def leaf(node: Expr) -> float:
            if isinstance(node, Series) and node.name in inputs and not node.indices:
                times, values = inputs[node.name]
                return float(
                    np.interp(0, times, values) if node.linear else values[np.searchsorted(times, 0, "right") - 1]
                )
            return known.get(node.name, np.nan) if isinstance(node, Ref) else np.nan

        for quantity in self.system.quantities.values():
            if quantity.name not in known and quantity.value is not None and not quantity.indices:
                known[quantity.name] = evaluate(quantity.value, leaf)
        return {name: value for name, value in known.items() if np.isfinite(value)}

    def written_numbers(self) -> dict[Sym, Sym]:
        """The spec's own values, of parameters and of the initial state, as far as they need no table."""
        numbers = self.numbers({})
        numbers |= {
            name: numbers[Role.START.of(name)] for name in self.model.compartments if Role.START.of(name) in numbers
        }
        return point_of(numbers)


def point_of(numbers: Mapping[str, float]) -> dict[Sym, Sym]:
    """Values for sympy's symbols. Where a setting uses the old value, as `beta: beta / 2` does, `beta` is the old."""
    point: dict[str, float] = {}
    names = {name: name for name in numbers}
    while names:  # each turn goes one setting further back
        point |= {base: numbers[name] for name, base in names.items() if not role_of(base)}
        names = {name: without(Role.BEFORE, base) for name, base in names.items() if role_of(base) is Role.BEFORE}
    return precise(point)


def opened(quantity: Quantity, ref: Ref) -> Expr | None:
    """A quantity's value in place of a reference to it; a shifted one is 0 past the end of its stratum."""
    unshifted = Ref(ref.name, quantity.indices)
    if not quantity.can_inline(ref) and any(isinstance(n, Table | Series) for n in tree.walk(quantity.at(unshifted))):
        return None
    return tree.only_where([tree.within(s) for s in ref.subscripts if isinstance(s, Shifted)], quantity.at(ref))


def _is_staircase(expr: Expr) -> bool:
    if isinstance(expr, Call) and expr.function == "if":
        return expr.arguments[0].names == {"t"} and all(map(_is_staircase, expr.arguments[1:]))
    return literal(expr) is not None


def decided(expr: Expr, numbers: Mapping[str, float], tied_to: Collection[str], system: System) -> Expr:
    """`expr` at t = 0, with each condition settled as `numbers` settle it, and each branch or step of `tied_to`."""

    def value(node: Expr) -> float:
        known = all(name in numbers for name in node.names) and not node.free
        return evaluate(node, lambda leaf: numbers[leaf.name] if isinstance(leaf, Ref) else np.nan) if known else np.nan

    if expr == tree.TIME or (isinstance(expr, Ref) and role_of(expr.name) is Role.TALLY):
        return tree.ZERO
    if isinstance(expr, Call):
        first, *rest = expr.arguments
        if expr.function == "if" and not np.isnan(value(first)):
            return decided(rest[0] if value(first) else rest[1], numbers, tied_to, system)
        if expr.function in (*tree.COMPARISONS, *tree.LOGIC) and not np.isnan(value(expr)):
            return tree.number(value(expr))
        kind = smoothness_of(expr) if system.roots_in(expr).intersection(tied_to) else None
        if isinstance(kind, Jumps) and kind.is_flat and not np.isnan(value(expr)):
            return tree.number(value(expr))
        if isinstance(kind, Bends):
            choices = kind.choices(*expr.arguments)
            if not np.isnan([value(choice) for choice in choices]).any():
                return decided((max if kind.takes_largest else min)(choices, key=value), numbers, tied_to, system)
    return expr.map(lambda child: decided(child, numbers, tied_to, system))
