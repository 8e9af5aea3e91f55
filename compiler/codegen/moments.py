"""The routines for the moments at which a solver stops: those of events, and those of surfaces."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from ..equations.derivatives import Tangent, unit
from ..equations.surfaces import Held
from ..equations.system import System
from ..model.model import CheckedModel, Quantity
from ..syntax.names import Role
from ..syntax.tree import TIME, ZERO, Expr, Ref

Routines = dict[str, list[Quantity]]


def results(expressions: Iterable[Expr]) -> list[Quantity]:
    return [Quantity("value", expr.free, expr) for expr in expressions]


def with_slopes(routines: Routines, tangents: Sequence[Tangent]) -> Routines:
    """After each routine's results, their derivatives by each of a fit's unknowns in turn."""
    return {name: own + _slopes(own, tangents) for name, own in routines.items()}


def _slopes(quantities: list[Quantity], tangents: Sequence[Tangent]) -> list[Quantity]:
    return [Quantity(one.name(q.name), q.indices, one.of(q.value or ZERO)) for one in tangents for q in quantities]


def _of_each(role: Role, word: str, model: CheckedModel, system: System) -> list[Quantity]:
    names = (role.of(word, k) for k in range(len(model.events)))
    return [system.quantities[name] for name in names if name in system.quantities]


def of_actions(model: CheckedModel, system: System) -> Routines:
    """When each event acts, and the state that it leaves."""
    routines = {
        "event_times": results(time for event in model.events for time in event.times),
        "event_intervals": results(interval for event in model.events for interval in event.every),
        "event_delays": _of_each(Role.DELAY, "delay", model, system),
    }
    for k in range(len(model.events)):
        routines[f"event_{k + 1}"] = [
            system.quantities.get(Role.AFTER.of(name, k), Quantity(name, axes, Ref(name, axes)))
            for name, axes in system.states.items()
        ]
    return routines


def of_triggers(model: CheckedModel, system: System, held: Held | None) -> Routines:
    """Which events are due, and which goes first. The runtime's conditions read modes."""
    priorities = {"event_priorities": _of_each(Role.PRIORITY, "priority", model, system)}
    if held is None:
        return priorities | {"conditions": _of_each(Role.CONDITION, "holds", model, system)}
    by_name = {condition.name: condition for condition in held.conditions}
    return priorities | {"held_conditions": [by_name[q.name] for q in _of_each(Role.CONDITION, "holds", model, system)]}


def of_surfaces(held: Held, system: System, tangents: Sequence[Tangent]) -> tuple[System, Routines]:
    gaps = [Quantity(surface.gap.name, surface.gap.indices, surface.gap.ref) for surface in held.surfaces]
    shifts = _slopes(gaps, tangents)
    routines = {"gaps": gaps, "gap_shifts": shifts, **with_slopes({"held_rhs": held.changes}, tangents)}
    if not (shifts or any(surface.may_slide for surface in held.surfaces)):
        return system, routines
    seeds = {name: Quantity(name, axes, Ref(Role.ALONG.of(name), axes)) for name, axes in system.states.items()}
    needed = system.needed_by(gap.value or ZERO for gap in gaps + shifts)
    drift = Tangent(Role.DRIFT, needed, {**seeds, TIME.name: unit(TIME.name)})
    return system.extended(drift.quantities), routines | {"gap_slopes": _slopes(gaps + shifts, [drift])}
