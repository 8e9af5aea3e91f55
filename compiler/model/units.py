"""Warnings of values that seem to be in another unit of time than the model's. Nothing is converted."""

from __future__ import annotations

import re
from collections.abc import Iterator

from ...errors import Diagnostics, listing
from ..syntax import tree
from ..syntax.arithmetic import literal
from ..syntax.document import Entries, Items, Node, Text
from .model import CheckedModel
from .quantities import phrases_of
from .spec import Entry, Spec

_SPELLINGS = {
    "hour": "hours?|hourly|hrs?|h|horas?",
    "day": "days?|daily|d|dias?",
    "week": "weeks?|weekly|wks?|semanas?",
    "month": "months?|monthly|mos?|m[eê]s|meses",
    "year": "years?|yearly|yrs?|y|annum|annual|annually|anos?|años?",
}
_DURATION = re.compile(r"[0-9.]\s*(hour|day|week|month|year)s?\b")
_FRACTION = re.compile(r"[0-9]\.[0-9]|[0-9]e-|/ *[0-9]")  # a rate is seldom a whole number
_PLAIN = re.compile(r"[0-9.e*/ ]+")  # a time with no unit or name
_TIMES = ("at", "every", "after")
_COMPARISONS = ("<", "<=", ">", ">=", "==")


def warn_of_units(spec: Spec, model: CheckedModel, faults: Diagnostics) -> None:
    unit = model.calendar.unit
    for entry in spec.section("parameters", "define"):
        note = _field(entry.value, "unit")
        if isinstance(note, Text) and not _converts(entry):
            named = [name for name, words in _SPELLINGS.items() if _mentions(note.value, words)]
            if named and unit not in named and not _is_converted_in_use(spec, entry.name, named[0]):
                message = f"{entry.name} is marked '{note.value}', and is used as it stands in a model in {unit}s"
                faults.add("W203", message, note.place, _mend(named[0]))
    if spec.unconverted:
        _warn_of_inherited(spec, model, faults)
    if unit == "year":
        _warn_of_years(model, faults)


def _warn_of_years(model: CheckedModel, faults: Diagnostics) -> None:
    """Of a parameter that stands for a moment, and looks like a year of the calendar."""
    times = [time for event in model.events for time in event.times]
    for node in (node for formula in model.formulas() for node in tree.walk(formula)):
        if isinstance(node, tree.Call) and node.function in _COMPARISONS and tree.TIME in node.arguments:
            times += node.arguments
    for name in dict.fromkeys(time.name for time in times if isinstance(time, tree.Ref)):
        if (quantity := model.quantities.get(name)) and quantity.value:
            for doubt in model.calendar.doubts(literal(quantity.value), name):
                faults.add(doubt.code, doubt.message, quantity.place, doubt.hint)


def _warn_of_inherited(spec: Spec, model: CheckedModel, faults: Diagnostics) -> None:
    """Which numbers are rates is unknown, so all that a rate uses are named, but for the sizes of the population."""
    unit = model.calendar.unit
    in_rates = model.needed_by(reaction.rate for reaction in model.reactions)
    in_rates -= model.needed_by(compartment.initial for compartment in model.compartments.values())
    doubted = [
        entry.name
        for entry in spec.section("parameters")
        if entry.name in in_rates
        and not (_field(entry.value, "unit") or _converts(entry) or model.quantities[entry.name].names - {"t"})
    ]
    if _PLAIN.fullmatch(getattr(spec.fields.get("until"), "value", "")):
        doubted.append("until")
    shown = dict(zip(doubted, doubted, strict=True))
    for _, text in spec.reactions:
        if _FRACTION.search(text.value) and not _DURATION.search(text.value):
            shown[text.value] = "the numbers in its reactions"
    for key, event in spec.events.items():
        if any(_PLAIN.fullmatch(text) for name in _TIMES for text in _texts(_field(event, name))):
            shown[key] = "the times of its events"
    if doubted := [key for key in shown if spec.unconverted.get(key, unit) != unit]:
        names, old = listing(dict.fromkeys(shown[key] for key in doubted)), spec.unconverted[doubted[0]]
        message = f"this model is in {unit}s, and inherits {names} from one in {old}s"
        faults.add("W203", message, spec.fields["time_unit"].place, "no number is converted: declare them again here")


def _is_converted_in_use(spec: Spec, name: str, unit: str) -> bool:
    """As `latency` is in `latency * (1 day)`, and `mu` in `mu / (1 year)`."""
    nodes = [
        *[entry.value for entry in spec.names.values()],
        *[text for _, text in spec.reactions],
        *spec.events.values(),
    ]
    use = re.compile(rf"\b{re.escape(name)}(\[[^]]*\])? *[*/] *\(?1 ?{unit}\b")
    return any(use.search(text) for node in nodes for text in _texts(node))


def _texts(node: Node | None) -> Iterator[str]:
    if isinstance(node, Text):
        yield node.value
    parts = node.items if isinstance(node, Items) else [v for _, v in node.entries] if isinstance(node, Entries) else []
    for part in parts:
        yield from _texts(part)


def _field(node: Node | None, name: str) -> Node | None:
    entries = node.entries if isinstance(node, Entries) else []
    return next((value for key, value in entries if key.value == name), None)


def _converts(entry: Entry) -> bool:
    """Whether its value has a duration, or is a calendar of amounts, and so is in the model's unit after all."""
    interpolation = _field(entry.value, "interpolate")
    if isinstance(interpolation, Text) and interpolation.value == "amounts":
        return True
    return any(_DURATION.search(phrase.text) for phrase in phrases_of(entry))


def _mentions(note: str, words: str) -> bool:
    return re.search(rf"(?<![a-zà-ÿ])({words})(?![a-zà-ÿ])", note, re.IGNORECASE) is not None


def _mend(unit: str) -> str:
    durations = f"write 0.5 / (1 {unit}) for a rate, or 2 {unit}s for a time"
    return f"{durations}; or set 'time_unit: {unit}'" if unit in ("day", "week", "year") else durations
