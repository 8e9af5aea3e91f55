"""Where a system's rates jump or bend in time, so that a solver can stop there."""

from __future__ import annotations

import re
from dataclasses import dataclass

from ..syntax import tree
from ..syntax.functions import Bends, Jumps, smoothness_of
from ..syntax.names import Role, role_of
from ..syntax.tree import COMPARISONS, TIME, ZERO, Add, Call, Expr, Negate, Product, Ref, Series
from .system import System

_ONLY_TIME = {TIME.name}


@dataclass(frozen=True, slots=True)
class Switches:
    times: tuple[Expr, ...]  # where that can be solved for
    levels: tuple[Expr, ...]  # otherwise, whole numbers that change at a switch; inner ones first
    drifts: bool  # time matters between switches too
    jumps_with_state: bool
    has_timers: bool  # t is compared with something that an event sets


def switches_of(system: System) -> Switches:
    changes = [change.ref for change in system.of_states(Role.CHANGE)]
    conditions = [quantity.ref for name, quantity in system.quantities.items() if re.match(r"condition\d+:", name)]
    needed = system.needed_by(changes + conditions)
    times: dict[Expr, None] = {}
    levels: dict[Expr, None] = {}
    jumps_with_state = has_timers = False
    rates = {quantity.name for quantity in system.needed_by(changes)}
    for quantity in needed:
        for node in reversed(list(tree.walk(quantity.value or ZERO))):
            if not isinstance(node, Call):
                continue
            smoothness = smoothness_of(node)
            jumps = node.function in COMPARISONS or isinstance(smoothness, Jumps)
            if jumps and quantity.name in rates and (roots := system.roots_in(node)) - _ONLY_TIME:
                jumps_with_state = True
                has_timers |= TIME.name in roots and any(role_of(root) is Role.CURRENT for root in roots)
            if isinstance(smoothness, Jumps) and system.roots_in(node) == _ONLY_TIME:
                levels[smoothness.level(*node.arguments)] = None
            for gap in _gaps(node):
                if system.roots_in(gap) != _ONLY_TIME:
                    continue
                if line := _line(gap, system):
                    times[tree.divide(tree.negate(line[0]), line[1])] = None
                else:
                    levels[tree.call(">", gap, ZERO)] = None
    drifting = set(_ONLY_TIME)
    for quantity in needed:
        if _drifts(quantity.value or ZERO, drifting, system):
            drifting.add(quantity.name)
    drifts = any(ref.name in drifting for ref in changes)
    return Switches(tuple(times), tuple(levels), drifts, jumps_with_state, has_timers)


def _gaps(node: Call) -> list[Expr]:
    """What changes sign where this call switches."""
    if isinstance(smoothness := smoothness_of(node), Bends):
        return smoothness.gaps(*node.arguments)
    return [tree.subtract(*node.arguments)] if node.function in COMPARISONS else []


def _is_flat(expr: Expr) -> bool:
    """Whether it stays as it is between its jumps."""
    if isinstance(smoothness := smoothness_of(expr), Jumps):
        return smoothness.is_flat
    return isinstance(expr, Call) and expr.function in COMPARISONS


def _drifts(expr: Expr, drifting: set[str], system: System) -> bool:
    if isinstance(expr, Ref):
        return expr.name in drifting
    if isinstance(expr, Series):
        return expr.linear
    if _is_flat(expr) and system.roots_in(expr) == _ONLY_TIME:
        return False
    return any(_drifts(child, drifting, system) for child in expr.children)


def _line(expr: Expr, system: System) -> tuple[Expr, Expr] | None:
    """The intercept and slope of an expression that is a straight line in time."""
    if not system.roots_in(expr):
        return expr, ZERO
    if expr == TIME:
        return ZERO, tree.ONE
    if isinstance(expr, Ref):
        quantity = system.quantities[expr.name]
        return _line(quantity.at(expr), system) if quantity.can_inline(expr) else None
    moving = [child for child in expr.children if system.roots_in(child)]
    is_scaled = isinstance(expr, Product) and len(moving) == 1 and moving[0] in expr.above
    if not (is_scaled or isinstance(expr, Add | Negate)):
        return None
    lines = [line for child in expr.children if (line := _line(child, system))]
    if len(lines) < len(expr.children):
        return None
    slopes = [
        line[1] if not is_scaled or child in moving else child for child, line in zip(expr.children, lines, strict=True)
    ]
    return expr.rebuilt(*[line[0] for line in lines]), expr.rebuilt(*slopes)
