"""A model's events as SBML's, which set values and move nothing, and which take all values at one time."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import combinations

from ....errors import InputError, refuse
from ...model.balance import net_flow
from ...model.model import Event, Quantity
from ...syntax import tree
from ...syntax.arithmetic import literal
from ...syntax.tree import AT_TRIGGER, ZERO, Call, Expr, Ref
from .cells import Cells, cells_of, without_marks

_BEYOND = 1e100  # any priority that a spec gives


@dataclass(frozen=True, slots=True)
class SbmlEvent:
    origin: Event
    trigger: Expr
    at_start: bool
    delay: Expr | None
    priority: Expr | None
    settings: dict[str, Expr]
    is_from_trigger: bool  # whether its values are those of the time of the trigger
    is_saving: bool = False  # whether it only hands such values to the event after it


def sbml_events(cells: Cells) -> list[SbmlEvent]:
    """Each has a priority, as SBML would otherwise leave their order open."""
    events = [each for event in cells.model.events for each in _translated(event, cells)]
    if any(event.priority and event.priority.names for event in events):
        _refuse_ties(events, cells)
        return [replace(event, priority=_extreme(event, k)) for k, event in enumerate(events)]
    order = sorted(range(len(events)), key=lambda k: -(literal(_extreme(events[k], k)) or 0))
    ranks = {k: tree.number(len(events) - place) for place, k in enumerate(order)}
    return [replace(event, priority=ranks[k]) for k, event in enumerate(events)]


def _extreme(event: SbmlEvent, k: int) -> Expr:
    """Its priority, where saving comes first and events without one come last, in their order."""
    if event.is_saving:
        return tree.number(_BEYOND * (k + 1))
    return event.priority or tree.number(-_BEYOND * (k + 1))


def _refuse_ties(events: list[SbmlEvent], cells: Cells) -> None:
    ranks = [(event.origin, cells.start(event.priority)) for event in events if event.priority]
    for (first, rank), (second, other) in combinations(ranks, 2):
        if first is not second and math.isclose(rank, other):
            what = "priorities that tie, where some are formulas"
            raise _refusal(second, what, "SBML breaks a tie at random: make the priorities differ")


def _refusal(event: Event, what: str, hint: str) -> InputError:
    return refuse("E803", f"SBML export cannot express {what}", event.place, hint)


def _translated(event: Event, cells: Cells) -> list[SbmlEvent]:
    if event.indices:
        what = "an event whose condition is for each cell"
        raise _refusal(event, what, "write an event for each cell, or use total()")
    is_from_trigger = _is_all_from_trigger(event, cells)
    settings = _settings(event, cells, is_from_trigger)
    saved = cells.take_saved()
    delay, priority = (expr and cells.scalar(expr, {}) for expr in (event.delay, event.priority))
    if saved and event.delay and cells.varies(event.delay) and event.is_persistent:
        what = "at_trigger beside present values, in an event whose delay varies"
        raise _refusal(event, what, "make the delay constant, or put each whole new value in at_trigger")
    translated = []
    for trigger, at_start in _triggers(event, cells) if settings else ():
        if saved:
            translated.append(SbmlEvent(event, trigger, at_start, delay, None, saved, True, is_saving=True))
        translated.append(SbmlEvent(event, trigger, at_start, delay, priority, settings, is_from_trigger))
    return translated


def _is_all_from_trigger(event: Event, cells: Cells) -> bool:
    def without_earlier(expr: Expr) -> Expr:
        return ZERO if isinstance(expr, Call) and expr.function == AT_TRIGGER else expr.map(without_earlier)

    values = [setting.value or ZERO for setting in event.settings]
    is_present = any(cells.varies(without_earlier(value)) for value in values)
    return not event.moves and not is_present and any(map(cells.varies, values))


def _settings(event: Event, cells: Cells, is_from_trigger: bool) -> dict[str, Expr]:
    after = {setting.name: setting for setting in event.settings}
    for name, compartment in cells.model.compartments.items():
        if (moved := net_flow(compartment, event.moves)) != ZERO:
            before = after[name].at(compartment.ref) if name in after else compartment.ref
            after[name] = Quantity(name, compartment.indices, tree.add(before, moved))
    for name, tally in cells.model.tallies.items():
        if tally.event == event.name and name in cells.quantities:
            after[name] = Quantity(name, tally.indices, tree.add(tally.ref, tally.amount))
    settings: dict[str, Expr] = {}
    for name, setting in after.items():
        formula = setting.value or ZERO
        for cell in cells_of(setting.indices):
            key, where = cells.declared(name, cell).id, dict(zip(setting.indices, cell, strict=True))
            value = cells.scalar(without_marks(formula) if is_from_trigger else formula, where)
            if is_from_trigger or value != Ref(key):
                settings[key] = value
    return settings


def _triggers(event: Event, cells: Cells) -> list[tuple[Expr, bool]]:
    """Conditions, and whether each fires if it holds at the start."""
    if event.condition:
        return [(cells.scalar(event.condition, {}), bool(event.at_start))]
    times = [cells.scalar(time, {}) for time in event.times]
    if event.every:
        every = cells.scalar(event.every[0], {})
        return [_repeating(time, every, cells.start(time), cells.start(every)) for time in times]
    return [(tree.call(">=", tree.TIME, time), cells.start(time) >= 0) for time in times]


def _repeating(time: Expr, every: Expr, first: float, interval: float) -> tuple[Expr, bool]:
    """A condition that turns true at `time` and after each interval, and whether the start is such a time."""
    phase = tree.call("mod", tree.subtract(tree.TIME, time), every)
    is_early = tree.call("<", phase, tree.divide(every, tree.number(2)))
    return tree.call("and", tree.call(">=", tree.TIME, time), is_early), interval > 0 and first % interval == 0
