"""SBML's events as a spec's. The two differ only where priorities tie: SBML then draws lots, and a spec cannot."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any

from ....errors import refuse
from ...limits import MOST_NODES
from ...syntax import tree
from ...syntax.arithmetic import literal
from ...syntax.tree import AT_TRIGGER, TIME, Call, Expr, Ref
from .draft import Draft, DraftEvent
from .interference import Footprint, footprints, rivals
from .values import Values

MOST_EVENTS = 300  # they are compared in pairs


def read_events(values: Values) -> None:
    """Each with all that the file says of it."""
    draft = values.draft
    for k, element in enumerate(values.model.getListOfEvents()):
        if k == MOST_EVENTS:
            message = f"the model has more than the limit of {MOST_EVENTS} events"
            raise refuse("E110", message, values.source.place(element.getLine()))
        with values.faults.gathering():
            name = values.id_of(element) if element.isSetId() else draft.fresh(f"event_{k + 1}")
            if event := _read(element, name, values):
                draft.events.append(event)
                draft.switched |= event.settings.keys()
            else:
                draft.remarks.append(f"The event {name} has no trigger or sets nothing, so it is left out.")


def settle_events(values: Values) -> None:
    """Refuses ties, and drops what cannot matter. It comes after every derivative has been defined."""
    draft = values.draft
    _refuse_ties(values)
    prints = footprints(draft, _written_number)  # not a parameter's value, which the spec's user may change
    draft.events = [_plainest(each, others, draft) for each, others in rivals(prints).items()]


def _read(element: Any, name: str, values: Values) -> DraftEvent | None:
    def optional(part: Any) -> Expr | None:
        return values.formula(part) if part is not None and part.isSetMath() else None

    trigger = element.getTrigger()
    condition, settings = optional(trigger), {}
    for assignment in element.getListOfEventAssignments():
        if (key := values.target(assignment)) in values.assigned:
            raise values.source.invalid(assignment, f"an event sets '{key}', which has an assignment rule")
        if value := optional(assignment):
            held, scale = values.holder(key)  # the size is that before the action, even if the event sets it too
            is_earlier = element.getUseValuesFromTriggerTime() and value.names
            settings[held] = tree.multiply(Call(AT_TRIGGER, (value,)) if is_earlier else value, scale)
    if condition is None or not settings:
        return None
    delay = optional(element.getDelay())
    return DraftEvent(
        name=name,
        place=values.source.place(element.getLine()),
        condition=condition,
        at_start=not trigger.getInitialValue(),
        settings=settings | _diluted(element, settings, values),
        delay=delay if delay and literal(delay) != 0 else None,
        priority=optional(element.getPriority()),
        is_persistent=trigger.getPersistent(),
    )


def _diluted(element: Any, settings: dict[str, Expr], values: Values) -> dict[str, Expr]:
    """The concentrations that are held as such, after an event has changed the rule for their size. Amounts stay."""
    draft, diluted = values.draft, {}
    for key, name in values.concentrations.items():
        size = values.scale(key)
        if key in values.driven and draft.roots([size]) & settings.keys():
            rule = draft.rules[values.names[values.home(key)]]
            is_direct = not draft.roots(draft.rules[used] for used in rule.names & draft.rules.keys()) & settings.keys()
            if not is_direct or _nodes(rule) * max(map(_nodes, settings.values())) > MOST_NODES:
                what = f"an event that changes the size for '{key}', which has a rate rule, through several rules"
                raise values.source.unsupported(element, what)
            later = tree.replace_refs(rule, lambda ref: settings.get(ref.name, ref))
            diluted[name] = tree.product([settings.get(name, Ref(name)), size], [later])
    return diluted


def _nodes(expr: Expr) -> int:
    return sum(1 for _ in tree.walk(expr))


def _written_number(expr: Expr) -> float:
    return math.nan if (value := literal(expr)) is None else value


def _refuse_ties(values: Values) -> None:
    """Priorities that are equal at the start are taken to stay so."""
    draft = values.draft
    if sum(event.priority is not None for event in draft.events) < 2:
        return
    prints = footprints(draft, lambda expr: math.nan if draft.varies(expr) else draft.start_values([expr])[0])
    ranks = {each: draft.start_values([each.event.priority])[0] for each in prints if each.event.priority}
    for first, others in rivals(prints).items():
        for second in (other for other in others if first in ranks and other in ranks):
            if first.event.priority == second.event.priority or math.isclose(ranks[first], ranks[second]):
                names = f"'{first.event.name}' and '{second.event.name}'"
                message = f"a spec cannot express the random order of the events {names}, whose priorities tie"
                raise refuse("E802", message, second.event.place, "give them different priorities")


def _plainest(own: Footprint, others: list[Footprint], draft: Draft) -> DraftEvent:
    event = own.event
    changed = {name for other in others for name in other.sets}
    may_turn = bool(changed & own.watches)  # then it may also wait twice, and spoil its own values
    spoilt = changed | own.sets if may_turn else changed
    may_lapse = not _is_lasting(event.condition, draft) if event.delay else may_turn

    def plain(expr: Expr) -> Expr:
        if not (isinstance(expr, Call) and expr.function == AT_TRIGGER):
            return expr.map(plain)
        may_differ = draft.varies(expr) if event.delay else draft.roots([expr]) & spoilt
        return expr if may_differ else expr.arguments[0]

    return replace(
        event,
        settings={name: plain(value) for name, value in event.settings.items()},
        priority=event.priority if others else None,
        is_persistent=event.is_persistent or not may_lapse,
    )


def _is_lasting(condition: Expr, draft: Draft) -> bool:
    match condition:
        case Call(">" | ">=", (larger, smaller)) | Call("<" | "<=", (smaller, larger)):
            return larger == TIME and not draft.varies(smaller)
    return False
