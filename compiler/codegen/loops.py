"""A lowered routine as loops: sums and matrix products get steps of their own, and the rest is fused."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import groupby

from ..model.model import Quantity
from ..syntax import tree
from ..syntax.names import Role
from ..syntax.tree import ZERO, Contract, Expr, Index, Reduce, Ref, Series, Stacked, Table
from .lowering import Routine

HEAVY = (Contract, Reduce, Series, Stacked, Table)


@dataclass(frozen=True, slots=True)
class Loop:
    """Steps over the same cells, done in one pass. Only those in `stored` are needed after it."""

    steps: tuple[Quantity, ...]
    stored: frozenset[str]


def shape_of(indices: tuple[Index, ...]) -> tuple[int, ...]:
    return tuple(index.size for index in indices)


def loops_of(routine: Routine) -> list[Loop]:
    steps = _separated(routine)
    by_name = {step.name: step for step in steps}
    # Each step is put off for as long as it can be, so that it lands in the pass that uses it.
    level = dict.fromkeys(by_name, 0)
    uses: list[tuple[str, str]] = []
    for step in reversed(steps):
        for ref in (node for node in tree.walk(step.value or ZERO) if isinstance(node, Ref) and node.name in by_name):
            level[ref.name] = min(level[ref.name], level[step.name] - (not _fuses(by_name[ref.name], step, ref)))
            uses.append((ref.name, step.name))

    def place(step: Quantity) -> tuple[int, tuple[int, ...], str]:
        return level[step.name], shape_of(step.indices), step.name if isinstance(step.value, HEAVY) else ""

    stored = {name for name, user in uses if place(by_name[name]) != place(by_name[user])}
    groups = [tuple(group) for _, group in groupby(sorted(steps, key=place), place)]
    return [Loop(group, frozenset(step.name for step in group) & stored) for group in groups]


def _fuses(producer: Quantity, user: Quantity, ref: Ref) -> bool:
    is_light = not isinstance(producer.value, HEAVY) and not isinstance(user.value, HEAVY)
    return is_light and ref.subscripts == user.indices


def _separated(routine: Routine) -> list[Quantity]:
    """Its steps and results, where a heavy operation is only ever a whole step, and a product's operands are names."""
    steps: list[Quantity] = []

    def named(value: Expr) -> Ref:
        steps.append(Quantity(Role.LOOP.of("part", len(steps)), value.free, value))
        return steps[-1].ref

    def light(expr: Expr) -> Expr:
        return named(heavy(expr)) if isinstance(expr, HEAVY) else expr.map(light)

    def operand(expr: Expr) -> Expr:
        value = light(expr)
        return value if isinstance(value, Ref) and value.subscripts == value.free else named(value)

    def heavy(expr: Expr) -> Expr:
        return expr.map(operand if isinstance(expr, Contract) else light)

    results = [replace(result, name=Role.RESULT.of("", k)) for k, result in enumerate(routine.results)]
    for quantity in [*routine.steps, *results]:
        value = quantity.value or ZERO
        is_whole = isinstance(value, HEAVY) and value.free == quantity.indices and quantity not in results
        lowered = heavy(value) if is_whole else light(value)
        steps.append(replace(quantity, value=lowered))
    return steps
