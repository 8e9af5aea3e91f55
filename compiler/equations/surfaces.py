"""Comparisons as surfaces, which a solver finds as the roots of their gaps.

Between two crossings the solver holds each comparison at its mode, the sign of its gap. So the rates and conditions
get `HELD` copies, which read the modes. A switch in a rate whose time follows from the parameters needs none of this.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from ..model.model import RT, Quantity, roots_of
from ..syntax import tree
from ..syntax.arithmetic import literal
from ..syntax.functions import FUNCTIONS, Bends, Jumps, smoothness_of
from ..syntax.names import Role, role_of
from ..syntax.notation import written
from ..syntax.reindexing import reindex
from ..syntax.tree import COMPARISONS, LOGIC, TIME, ZERO, Call, Expr, Index, Ref
from .discontinuities import landmarks, line_of
from .system import System

_MOST_CELLS = 10_000  # or the size of the state; a comparison that has more is left to the control of the error


@dataclass(slots=True)
class Surface:
    gap: Quantity
    text: str
    is_level: bool  # its mode is the floor of its gap
    is_equality: bool = False  # something asks whether the gap is 0
    reads_state: bool = False
    may_slide: bool = False
    is_peak: bool = False  # nothing jumps there, but a function of time bends or may peak
    is_timer: bool = False  # between events its gap is a straight line in time

    @property
    def mode(self) -> Ref:
        return Ref(Role.MODE.of("side", self.gap.name), self.gap.indices)


@dataclass(frozen=True, slots=True)
class Held:
    system: System
    surfaces: tuple[Surface, ...]
    changes: list[Quantity]  # for each state; none if no rate reads a mode
    conditions: list[Quantity]
    is_smooth: bool  # between crossings: no jump on the state is left without a surface


def held_system(system: System, measures: Sequence[Quantity], unknowns: Collection[str]) -> Held:
    """The comparisons of `measures` are found too; and so are switches in time that these `unknowns` move."""
    changes = system.of_states(Role.CHANGE)
    conditions = [q for name, q in system.quantities.items() if role_of(name) is Role.CONDITION]
    holder = _Holder(system, unknowns)
    watched = {q.name for q in system.needed_by(q.ref for q in [*conditions, *measures])}
    for quantity in system.needed_by(q.ref for q in [*changes, *conditions, *measures]):
        holder.add(quantity, quantity.name in watched)
    surfaces = tuple(holder.surfaces.values())
    held = system.extended([*holder.copies.values(), *[surface.gap for surface in surfaces]]) if surfaces else system
    changes, conditions = ([replace(q, value=holder.renamed(q.ref)) for q in part] for part in (changes, conditions))
    in_rates = {name for change in changes for name in held.roots_in(change.value or ZERO)}
    for surface in surfaces:
        surface.reads_state = reads_state = any(map(_flows, held.roots[surface.gap.name]))
        surface.may_slide = reads_state and not surface.is_level and surface.mode.name in in_rates
        surface.is_timer = not reads_state and bool(line_of(surface.gap.ref, held))
        surface.is_peak &= surface.is_timer  # only then can it be foreseen
    reads_modes = any(role_of(name) is Role.MODE for name in in_rates)
    return Held(held, surfaces, changes if reads_modes else [], conditions, holder.is_smooth)


def surfaces_read(output: Quantity, surfaces: Sequence[Surface], system: System) -> tuple[int, ...]:
    """Of those that may be slid along, each whose states the output compares. `rt()` reads every rate."""
    sliding = {k: set(filter(_flows, system.roots[one.gap.name])) for k, one in enumerate(surfaces) if one.may_slide}
    if not sliding or RT.name in system.roots[output.name]:
        return tuple(sliding)
    nodes = (node for quantity in system.needed_by([output.ref]) for node in tree.walk(quantity.value or ZERO))
    comparisons = (node for node in nodes if isinstance(node, Call) and node.function in COMPARISONS)
    compared = [set(filter(_flows, system.roots_in(comparison))) for comparison in comparisons]
    return tuple(k for k, states in sliding.items() if states in compared)


def _flows(root: str) -> bool:
    """Whether it is a state that changes between events."""
    return root != TIME.name and role_of(root) not in (Role.CURRENT, Role.MODE)


class _Holder:
    def __init__(self, system: System, unknowns: Collection[str]) -> None:
        self.system = system
        self.moved = roots_of(system.quantities.values(), unknowns) if unknowns else {}
        self.copies: dict[str, Quantity] = {}
        self.surfaces: dict[tuple[Expr, bool], Surface] = {}
        self.partial: set[str] = set()  # the names that may be undefined
        self.most_cells = max(_MOST_CELLS, *map(_cells, system.states.values()))
        self.is_smooth, self.is_watched = True, False

    def add(self, quantity: Quantity, is_watched: bool) -> None:
        if not (quantity.value and self.system.roots[quantity.name]):
            return
        self.is_watched = is_watched
        is_condition = role_of(quantity.name) is Role.CONDITION
        value = self.held(_compared(quantity.value) if is_condition else quantity.value)
        if self.is_partial(quantity.value):
            self.partial.add(quantity.name)
        if value != quantity.value:
            self.copies[quantity.name] = Quantity(Role.HELD.of(quantity.name), quantity.indices, value)

    def renamed(self, ref: Ref) -> Ref:
        return replace(ref, name=self.copies[ref.name].name) if ref.name in self.copies else ref

    def held(self, expr: Expr) -> Expr:
        if isinstance(expr, Ref):
            return self.renamed(expr)
        roots = self.system.roots_in(expr)
        if not roots:
            return expr
        reads_state = any(map(_flows, roots))
        is_timed = TIME.name in roots and not reads_state
        if is_timed and len(roots) > 1:  # it counts from an event
            for gap in landmarks(expr, self.system):
                self.surface(self.held(gap), expr)[0].is_peak = True
        smoothness = smoothness_of(expr)
        if not isinstance(expr, Call) or not (expr.function in COMPARISONS or isinstance(smoothness, Jumps)):
            return self.defined(expr, expr.map(self.held))
        is_moved = any(map(self.moved.get, expr.names))
        if not (reads_state or (is_timed and (len(roots) > 1 or self.is_watched or is_moved))):
            return expr.map(self.held)
        if not roots <= {*self.system.states, TIME.name}:  # a measure's, on rt() or an incidence
            return expr
        is_staircase = isinstance(smoothness, Jumps) and smoothness.is_flat and reads_state  # of any number of steps
        if is_staircase or _cells(expr.free) > self.most_cells:
            self.is_smooth = False
            return expr.map(self.held)
        if isinstance(smoothness, Jumps):
            return self.levelled(smoothness.by_floors(*expr.arguments))
        return self.sided(expr)

    def levelled(self, expr: Expr) -> Expr:
        """A formula in which each floor becomes a mode."""
        if isinstance(expr, Call) and expr.function == "floor" and self.system.roots_in(expr):
            return self.surface(self.held(expr.arguments[0]), expr, is_level=True)[1]
        return self.held(expr) if isinstance(expr, Call | Ref) else expr.map(self.levelled)

    def sided(self, comparison: Call) -> Expr:
        if any(map(_flows, self.system.roots_in(comparison))):
            self.mark_bends(comparison)
        left, right = map(self.held, comparison.arguments)
        is_turned = _key(tree.subtract(right, left), is_level=False) in self.surfaces
        surface, mode = self.surface(tree.subtract(*((right, left) if is_turned else (left, right))), comparison)
        surface.is_equality |= comparison.function in ("==", "!=")
        return tree.call(comparison.function, tree.negate(mode) if is_turned else mode, ZERO)

    def mark_bends(self, comparison: Call) -> None:
        """Gaps are searched as smooth curves, and the tip of a V could reach a surface unseen."""
        formulas = [comparison, *[quantity.value or ZERO for quantity in self.system.needed_by([comparison])]]
        for node in (node for formula in formulas for node in tree.walk(formula)):
            if isinstance(smoothness := smoothness_of(node), Bends) and _cells(node.free) <= self.most_cells:
                for gap in smoothness.gaps(*node.children):
                    if any(map(_flows, self.system.roots_in(gap))):
                        self.surface(self.held(gap), node)

    def surface(self, gap: Expr, origin: Expr, is_level: bool = False) -> tuple[Surface, Ref]:
        """That of a gap, and its mode under the gap's indices."""
        new = Surface(Quantity(Role.GAP.of("gap", len(self.surfaces)), gap.free, gap), written(origin), is_level)
        surface = self.surfaces.setdefault(_key(gap, is_level), new)
        return surface, Ref(surface.mode.name, gap.free)

    def defined(self, live: Expr, held: Expr) -> Expr:
        """A step looks past a surface, where the held branch of `sqrt(x) if x > 0 else 0` has no value."""
        is_choice = isinstance(live, Call) and isinstance(held, Call) and live.function == held.function == "if"
        if is_choice and held.children[0] != live.children[0] and any(map(self.is_partial, live.children[1:])):
            return tree.call("if", tree.call("==", held, held), held, live)
        return held

    def is_partial(self, expr: Expr) -> bool:
        if not self.system.roots_in(expr):
            return False
        if isinstance(expr, Call) and expr.function == "^" and (literal(expr.arguments[1]) or 0.5) % 1:
            return True
        if isinstance(expr, Call) and expr.function in FUNCTIONS and FUNCTIONS[expr.function].warns:
            return True
        return expr.name in self.partial if isinstance(expr, Ref) else any(map(self.is_partial, expr.children))


def _compared(condition: Expr) -> Expr:
    """A number that stands for a condition is compared with 0."""
    if isinstance(condition, Call) and condition.function in LOGIC:
        return condition.map(_compared)
    is_comparison = isinstance(condition, Call) and condition.function in COMPARISONS
    return condition if is_comparison else tree.call("!=", condition, ZERO)


def _key(gap: Expr, is_level: bool) -> tuple[Expr, bool]:
    """Equal for gaps that differ only in the names of their indices."""
    names = {index: Index(f"#{k}", index.stratum, index.size) for k, index in enumerate(gap.free)}
    return reindex(gap, dict(names)) if names else gap, is_level


def _cells(indices: tuple[Index, ...]) -> int:
    return math.prod(index.size for index in indices)
