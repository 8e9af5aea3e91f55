"""From the text of an SBML file to the text of a spec."""

from __future__ import annotations

import graphlib
import json
import math
import re
from collections.abc import Callable, Collection, Iterator
from typing import Any

from ....errors import Diagnostics, Place, printable, refuse
from ....runtime.timeline import DAYS_IN
from ...limits import deep_recursion
from ...syntax import tree
from ...syntax.functions import FUNCTIONS
from ...syntax.notation import sides_text, written
from ...syntax.tree import ZERO, Expr, Number, Ref
from .document import read_document
from .draft import RESERVED, Draft, DraftEvent
from .events import read_events, settle_events
from .reactions import read_flows, read_rates
from .source import Source
from .values import Values


@deep_recursion()
def spec_text(text: str, name: str) -> str:
    source = Source(name, tuple(text.split("\n")))
    document = read_document(text, source)
    model = document.getModel()
    draft = _drafted(model, source, RESERVED)
    called = {node.function for expr in draft.formulas for node in tree.walk(expr) if isinstance(node, tree.Call)}
    if hidden := {word for word in called & draft.taken if word in FUNCTIONS and FUNCTIONS[word].yields}:
        draft = _drafted(model, source, RESERVED | hidden)  # the spec would read `tan(x)` as its own tan times x
    _check_values(draft, Place(name))
    _freeze_initial_values(draft)
    if not draft.states:
        draft.states[draft.fresh("nothing")] = None
        draft.remarks.append("The model has no species and no rate rule, and a spec needs a compartment.")
    return "".join(f"{line}\n" for line in _lines(draft, model))


def _drafted(model: Any, source: Source, reserved: Collection[str]) -> Draft:
    draft, faults = Draft(set(reserved)), Diagnostics()
    _refuse_what_has_no_form(model, source, faults)
    with faults.gathering():
        values = Values(model, source, draft, faults)
        values.declare()
        read_rates(values)
        read_events(values)
        read_flows(values)
        settle_events(values)
    faults.settle()
    return draft


def _refuse_what_has_no_form(model: Any, source: Source, faults: Diagnostics) -> None:
    algebraic = [(rule, "an algebraic rule") for rule in model.getListOfRules() if rule.isAlgebraic()]
    for element, what in [*algebraic, *[(constraint, "a constraint") for constraint in model.getListOfConstraints()]]:
        if element.isSetMath():
            with faults.gathering():
                raise source.unsupported(element, what)


def _check_values(draft: Draft, file: Place) -> None:
    formulas = draft.initial | draft.rules
    needed = {name for expr in draft.formulas for name in expr.names} | {*draft.states, *draft.switched}
    faults = Diagnostics()
    for name in needed - formulas.keys() - {"t"}:
        faults.add("E801", f"'{name}' has no initial value", draft.places.get(name, file), "give it one in the file")
    faults.settle()
    try:
        graphlib.TopologicalSorter({name: sorted(expr.names) for name, expr in formulas.items()}).prepare()
    except graphlib.CycleError as error:
        circle = error.args[1][::-1]
        place = next((draft.places[name] for name in circle if name in draft.places), file)
        raise refuse("E801", f"these are defined in a circle: {' needs '.join(circle)}", place) from None


def _freeze_initial_values(draft: Draft) -> None:
    """An initial assignment holds only at t = 0, so it takes a parameter `X_0` in place of any X that may change."""
    starts: dict[str, str] = {}
    waiting = list(draft.initial)

    def started(ref: Ref) -> Expr:
        name = ref.name
        if ref == tree.TIME:
            return ZERO
        if not (name in draft.states or name in draft.switched or name in draft.rules):
            return ref
        if name not in starts:
            starts[name] = start = draft.fresh(f"{name}_0")
            draft.initial[start] = draft.rules.get(name) or given[name]
            waiting.append(start)
        return Ref(starts[name])

    given = dict(draft.initial)
    while waiting:
        name = waiting.pop()
        draft.initial[name] = tree.replace_refs(draft.initial[name], started)
    draft.initial |= {name: Ref(start) for name, start in starts.items() if name in given}


def _quoted(text: str) -> str:
    return json.dumps(" ".join(printable(text).split()), ensure_ascii=False)


def _in_digits(expr: Expr) -> Expr:
    """For a model that has a `pi` of its own."""
    return Ref(repr(math.pi)) if expr == Number(math.pi) else expr.map(_in_digits)


def _lines(draft: Draft, model: Any) -> Iterator[str]:
    def text(expr: Expr) -> str:
        return written(_in_digits(expr) if "pi" in draft.taken else expr)

    def entry(name: str, value: Expr) -> str:
        if name not in draft.about:
            return f"{name}: {text(value)}"
        formula = _quoted(text(value)) if "," in text(value) else text(value)
        return f"{name}: {{value: {formula}, about: {_quoted(draft.about[name])}}}"

    def remark(name: str) -> str:
        return f"  # {_quoted(draft.about[name])[1:-1]}" if name in draft.about else ""

    yield f"# From SBML Level {model.getLevel()}. Species are amounts, and t is in the file's unit of time."
    yield from (f"# {line}" for line in draft.remarks)
    if re.fullmatch(r"[A-Za-z]\w{0,99}", model.getId(), re.ASCII):
        yield f"model: {model.getId()}"
    if model.getName().strip() not in ("", model.getId()):
        yield f"about: {_quoted(model.getName())}"
    if unit := _time_unit(model):
        yield f"time_unit: {unit}"
    yield "rtol: 1e-9"  # such models often have amounts of very different sizes
    is_plain = not draft.about.keys() & draft.states.keys()
    if is_plain:
        yield f"compartments: {', '.join(draft.states)}"
    sections = {
        "compartments": [] if is_plain else [f"- {name}{remark(name)}" for name in draft.states],
        "parameters": [entry(name, value) for name, value in draft.initial.items() if name not in draft.states],
        "define": [entry(name, value) for name, value in draft.rules.items()],
        "reactions": [
            *[f"- {f.name}: {sides_text(f.sources, f.targets)} @ {text(f.rate)}{remark(f.name)}" for f in draft.flows],
            *[f"- d{name}/dt = {text(change)}" for name, change in draft.changes.items()],
        ],
        "initial": [f"{name}: {text(draft.initial[name])}" for name in draft.states if name in draft.initial],
        "events": [line for event in draft.events for line in _event_lines(event, text)],
    }
    for key, lines in sections.items():
        yield from [f"{key}:", *[f"  {line}" for line in lines]] if lines else []
    if shown := [name for name in draft.shown if name not in draft.states and name in draft.initial | draft.rules]:
        yield f"outputs: [{', '.join(shown)}]"


def _time_unit(model: Any) -> str | None:
    """A week or a year, if the file's unit of time is exactly ours."""
    definition = model.getUnitDefinition(model.getTimeUnits() or "time")
    units = list(definition.getListOfUnits()) if definition else []
    if len(units) != 1 or not units[0].isSecond() or units[0].getExponentAsDouble() != 1 or units[0].getScale():
        return None
    return next((name for name in ("week", "year") if units[0].getMultiplier() == 86400 * DAYS_IN[name]), None)


def _event_lines(event: DraftEvent, text: Callable[[Expr], str]) -> Iterator[str]:
    yield f"- name: {event.name}"
    yield f"  when: {text(event.condition)}"
    yield f"  at_start: {str(event.at_start).lower()}"
    if event.delay:
        yield f"  after: {text(event.delay)}"
    if not event.is_persistent:
        yield "  persistent: false"
    if event.priority:
        yield f"  priority: {text(event.priority)}"
    yield "  set:"
    yield from (f"    {name}: {text(value)}" for name, value in event.settings.items())
