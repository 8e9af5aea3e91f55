"""Where a system's rates jump, bend or peak in time, so that a solver can stop there."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

from ..syntax import tree
from ..syntax.functions import FUNCTIONS, Bends, Jumps, Smooth, smoothness_of
from ..syntax.names import Role, role_of
from ..syntax.tree import COMPARISONS, TIME, ZERO, Add, Call, Expr, Negate, Product, Ref, Series
from .derivatives import Tangent, unit
from .system import System

_ONLY_TIME = {TIME.name}
_LONGEST_PULSE = 200  # nodes of a formula whose peaks are looked for


@dataclass(frozen=True, slots=True)
class Level:
    """A whole number that changes at each switch of some kind."""

    gap: Expr  # which decides it, and is smooth between the switches of earlier levels
    spacing: float  # of the gap's values at which it may change; 0 for 0 alone


@dataclass(frozen=True, slots=True)
class Switches:
    times: tuple[Expr, ...]  # where that can be solved for
    levels: Mapping[Expr, Level]  # for the others, inner ones first
    peaks: frozenset[Expr]  # those of either at which the rates are smooth
    drifts: bool  # time matters between switches too


def switches_of(system: System, with_peaks: bool) -> Switches:
    changes = [change.ref for change in system.of_states(Role.CHANGE)]
    conditions = [quantity.ref for name, quantity in system.quantities.items() if role_of(name) is Role.CONDITION]
    needed = [q for q in system.needed_by(changes + conditions) if TIME.name in system.roots[q.name]]
    times: dict[Expr, None] = {}
    levels: dict[Expr, Level] = {}
    sharp: set[Expr] = set()

    def switch_at(gap: Expr) -> Expr:
        if line := line_of(gap, system):
            times[switch := tree.divide(tree.negate(line[0]), line[1])] = None
        else:
            levels[switch := tree.call(">", gap, ZERO)] = Level(gap, 0.0)
        return switch

    for node in (node for quantity in needed for node in reversed(list(tree.walk(quantity.value or ZERO)))):
        if isinstance(smoothness := smoothness_of(node), Jumps) and system.roots_in(node) == _ONLY_TIME:
            level = smoothness.level(*node.children)
            levels[level] = Level(level.children[0], 0.5)
            sharp.add(level)
        sharp.update(switch_at(gap) for gap in _gaps(node) if system.roots_in(gap) == _ONLY_TIME)
        for gap in _peaks(node, system) if with_peaks else ():
            if system.roots_in(gap) == _ONLY_TIME:
                switch_at(gap)
    drifting = set(_ONLY_TIME)
    for quantity in needed:
        if _drifts(quantity.value or ZERO, drifting, system):
            drifting.add(quantity.name)
    return Switches(
        tuple(times), levels, frozenset([*times, *levels]) - sharp, any(ref.name in drifting for ref in changes)
    )


def landmarks(node: Expr, system: System) -> list[Expr]:
    """What changes sign where a continuous function of time bends or may peak."""
    gaps = _gaps(node) if isinstance(smoothness_of(node), Bends) else _peaks(node, system)
    return [gap for gap in gaps if TIME.name in system.roots_in(gap)]


def _gaps(node: Expr) -> list[Expr]:
    """What changes sign where this call switches."""
    if isinstance(smoothness := smoothness_of(node), Bends):
        return smoothness.gaps(*node.children)
    return [tree.subtract(*node.children)] if isinstance(node, Call) and node.function in COMPARISONS else []


def _peaks(node: Expr, system: System) -> list[Expr]:
    """A smooth pulse, however narrow, lies where the argument of a function, a base or a divisor is 0 or turns."""
    is_smooth = isinstance(smoothness_of(node), Smooth)
    if isinstance(node, Product):
        arguments = node.below
    elif isinstance(node, Call) and (node.function == "^" or (is_smooth and not FUNCTIONS[node.function].takes_angle)):
        arguments = node.arguments
    else:
        return []
    gaps = []
    for argument in arguments:
        roots = system.roots_in(argument)
        if TIME.name not in roots or any(role_of(root) is not Role.CURRENT for root in roots - _ONLY_TIME):
            continue
        if (curve := _written_out(argument, system)) is None:
            continue
        if (slope := Tangent(Role.DRIFT, [], {TIME.name: unit(TIME.name)}).of(curve)) != ZERO:
            gaps += _factors(slope, system) + ([] if isinstance(node, Product) else _factors(curve, system))
    return gaps


def _written_out(expr: Expr, system: System) -> Expr | None:
    """With `t` in plain sight, unless that is long or needs a series."""
    while timed := {name for name in expr.names - _ONLY_TIME if TIME.name in system.roots.get(name, ())}:
        nodes = list(tree.walk(expr))
        refs = [node for node in nodes if isinstance(node, Ref) and node.name in timed]
        if len(nodes) > _LONGEST_PULSE or not all(system.quantities[ref.name].can_inline(ref) for ref in refs):
            return None
        opened = {ref: system.quantities[ref.name].at(ref) for ref in refs}
        expr = tree.replace_refs(expr, lambda ref: opened.get(ref, ref))  # noqa: B023 (it is called at once)
    return None if any(isinstance(node, Series) for node in tree.walk(expr)) else expr


def _factors(expr: Expr, system: System) -> list[Expr]:
    """Those that change in time, and can be 0."""
    factors = []
    for factor in tree.factors_of(expr)[1]:
        if isinstance(factor, Call) and factor.function == "^":
            factors += _factors(factor.arguments[0], system)
        elif TIME.name in factor.names and not (isinstance(factor, Call) and factor.function == "exp"):
            factors.append(factor)
    return [factor for factor in factors if factor != TIME and not _is_flat(factor)]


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
    is_located = isinstance(expr, Call) and expr.function in COMPARISONS
    if is_located or (_is_flat(expr) and system.roots_in(expr) == _ONLY_TIME):
        return False
    return any(_drifts(child, drifting, system) for child in expr.children)


def line_of(expr: Expr, system: System) -> tuple[Expr, Expr] | None:
    """The intercept and slope of an expression that is a straight line in time, while all else stays as it is."""
    if TIME.name not in system.roots_in(expr):
        return expr, ZERO
    if expr == TIME:
        return ZERO, tree.ONE
    if isinstance(expr, Ref):
        quantity = system.quantities[expr.name]
        return line_of(quantity.at(expr), system) if quantity.can_inline(expr) else None
    moving = [child for child in expr.children if TIME.name in system.roots_in(child)]
    is_scaled = isinstance(expr, Product) and len(moving) == 1 and moving[0] in expr.above
    if not (is_scaled or isinstance(expr, Add | Negate)):
        return None
    lines = [line for child in expr.children if (line := line_of(child, system))]
    if len(lines) < len(expr.children):
        return None
    slopes = [
        line[1] if not is_scaled or child in moving else child for child, line in zip(expr.children, lines, strict=True)
    ]
    return expr.rebuilt(*[line[0] for line in lines]), expr.rebuilt(*slopes)
