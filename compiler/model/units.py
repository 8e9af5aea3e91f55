"""Warnings of values that seem to be in another unit of time than the model's. Nothing is converted."""

from __future__ import annotations

import re

from ...errors import Diagnostics, listing
from ..syntax.document import Entries, Node, Text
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


def warn_of_units(spec: Spec, model: CheckedModel, faults: Diagnostics) -> None:
    unit = model.calendar.unit
    for entry in spec.section("parameters", "define"):
        note = _field(entry.value, "unit")
        if isinstance(note, Text) and not _converts(entry):
            named = [name for name, words in _SPELLINGS.items() if _mentions(note.value, words)]
            if named and unit not in named:
                message = f"{entry.name} is marked '{note.value}', and is used as it stands in a model in {unit}s"
                faults.add("W203", message, note.place, _mend(named[0]))
    if spec.unconverted:
        _warn_of_inherited(spec, model, faults)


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
    if re.fullmatch(r"[0-9.e*/ ]+", getattr(spec.fields.get("until"), "value", "")):
        doubted.append("until")
    if doubted := [name for name in doubted if spec.unconverted.get(name, unit) != unit]:
        old = spec.unconverted[doubted[0]]
        message = f"this model is in {unit}s, and inherits {listing(doubted)} from one in {old}s"
        faults.add("W203", message, spec.fields["time_unit"].place, "no number is converted: declare them again here")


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
