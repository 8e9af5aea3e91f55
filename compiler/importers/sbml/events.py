"""SBML's events as a spec's.

The two differ only where events fire at one instant. A spec takes them in its own order, each on the result of the
last, and none is called off. So constant priorities become that order, values from the time of the trigger are saved
by an event that goes first, and an event that is not persistent tests its condition again. Whatever else could make
a difference is refused.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from ....errors import refuse
from ...syntax import tree
from ...syntax.tree import TIME, ZERO, Call, Expr, Ref
from .draft import Draft, Firing
from .values import Values

MOST_EVENTS = 300  # they are compared in threes


@dataclass(eq=False)
class _Event:
    element: Any
    name: str
    condition: Expr
    settings: dict[str, tuple[Expr, Expr]]  # a value as SBML has it, and the factor that makes it an amount
    priority: Expr | None
    delay: Expr
    reads: set[str]
    watches: set[str]
    moment: float | None = None  # the one time at which it can fire, if that is known
    rank: float = -math.inf  # its priority; NaN if that varies

    def may_meet(self, other: _Event) -> bool:
        is_apart = self.moment is not None and other.moment is not None and not math.isclose(self.moment, other.moment)
        return other is not self and not is_apart

    def interferes(self, other: _Event) -> bool:
        return any(a.settings.keys() & {*b.reads, *b.watches, *b.settings} for a, b in ((self, other), (other, self)))


def read_events(values: Values) -> None:
    draft, events = values.draft, []
    for k, element in enumerate(values.model.getListOfEvents()):
        if k == MOST_EVENTS:
            message = f"the model has more than the limit of {MOST_EVENTS} events"
            raise refuse("E110", message, values.source.place(element.getLine()))
        with values.faults.gathering():
            name = values.id_of(element) if element.isSetId() else draft.fresh(f"event_{k + 1}")
            if event := _read(element, name, values):
                events.append(event)
            else:
                draft.remarks.append(f"The event {name} has no trigger or sets nothing, so it is left out.")
    draft.switched |= {name for event in events for name in event.settings}
    for event in events:
        _measure(event, values)
    events.sort(key=lambda event: math.inf if math.isnan(event.rank) else -event.rank)
    saving, acting = [], []
    for k, event in enumerate(events):
        with values.faults.gathering():
            for what in _obstacles(event, events, values):
                raise values.source.unsupported(event.element, what)
            *saved, firing = _firings(event, [other for other in events[:k] if event.may_meet(other)], events, draft)
            saving += saved
            acting.append(firing)
    draft.events = saving + acting


def _read(element: Any, name: str, values: Values) -> _Event | None:
    def optional(part: Any) -> Expr | None:
        return values.formula(part) if part is not None and part.isSetMath() else None

    condition, settings = optional(element.getTrigger()), {}
    for assignment in element.getListOfEventAssignments():
        if (key := values.target(assignment)) in values.assigned:
            raise values.source.invalid(assignment, f"an event sets '{key}', which has an assignment rule")
        if value := optional(assignment):
            held, scale = values.holder(key)
            settings[held] = value, scale
    if condition is None or not settings:
        return None
    priority, delay = optional(element.getPriority()), optional(element.getDelay()) or ZERO
    return _Event(element, name, condition, settings, priority, delay, set(), set())


def _measure(event: _Event, values: Values) -> None:
    draft = values.draft

    def constant(expr: Expr) -> float:
        return math.nan if draft.varies(expr) or is_unsettled(expr) else draft.start_values([expr])[0]

    def is_unsettled(expr: Expr) -> bool:
        return bool(draft.roots([expr]) & set(values.rates.values()))

    event.reads = draft.roots(part for setting in event.settings.values() for part in setting)
    event.watches = draft.roots([event.condition])
    for read in (event.reads, event.watches):  # derivatives are defined later, and could use anything
        read |= draft.switched if read & set(values.rates.values()) else set()
    if event.priority:
        event.rank = constant(event.priority)
    if constant(event.delay) == 0:
        event.delay = ZERO
    match event.condition:
        case Call(">" | ">=", (Ref("t"), time)) | Call("<" | "<=", (time, Ref("t"))) if time != TIME:
            event.moment = None if math.isnan(moment := constant(time)) else max(moment, 0.0)


def _obstacles(event: _Event, events: list[_Event], values: Values) -> Iterator[str]:
    draft, subject = values.draft, f"the event '{event.name}'"
    if event.delay != ZERO:
        yield f"the delay of {subject}"
    if draft.roots(scale for _, scale in event.settings.values()) & event.settings.keys():
        yield f"{subject}, which sets both a concentration and the size of its compartment"
    driven = [key for key in values.concentrations if key in values.driven]
    if draft.roots(map(values.scale, driven)) & event.settings.keys():
        yield f"{subject}, which changes the rule for a size while a concentration in it has a rate rule"
    met = [other for other in events if event.may_meet(other)]
    causes = [other for other in met if other.settings.keys() & event.watches]
    if not event.element.getTrigger().getPersistent() and len(causes) > 1:
        yield f"{subject}, which is not persistent, and which several other events may call off and trigger again"
    for other in filter(event.interferes, met):
        may_wait = any(cause.may_meet(other) for cause in causes)  # `other` is queued when this one is set off
        if event.priority and other.priority:
            if not (event.rank > other.rank or event.rank < other.rank):
                yield f"the priority of {subject}, which varies or ties with that of '{other.name}'"
            if may_wait and event.rank > other.rank:
                yield f"the priority of {subject}, which another event may trigger while '{other.name}' waits"
        if may_wait and event.element.getUseValuesFromTriggerTime() and other.settings.keys() & event.reads:
            yield f"the values from the trigger time of {subject}, which may be triggered while '{other.name}' waits"


def _firings(event: _Event, earlier: list[_Event], events: list[_Event], draft: Draft) -> list[Firing]:
    """The event, after one that saves its values if an earlier event could spoil them."""
    trigger, spoilt = event.element.getTrigger(), {name for other in earlier for name in other.settings}
    may_lapse = not trigger.getPersistent() and any(
        event.may_meet(other) and other.settings.keys() & event.watches for other in events
    )
    saved, settings = {}, {}
    for name, (value, scale) in event.settings.items():
        if event.element.getUseValuesFromTriggerTime() and value.names and spoilt & event.reads:
            store = draft.fresh(f"{event.name}_{name}")
            saved[store], value = value, Ref(store)
            draft.initial[store], draft.about[store] = ZERO, f"what {event.name} sets {name} to"
            draft.switched.add(store)
        value = tree.multiply(value, scale)
        settings[name] = tree.call("if", event.condition, value, Ref(name)) if may_lapse else value
    at_start = not trigger.getInitialValue()
    first = [Firing(draft.fresh(f"{event.name}_values"), event.condition, at_start, saved)] if saved else []
    return [*first, Firing(event.name, event.condition, at_start, settings)]
