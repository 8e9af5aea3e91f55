"""Scenarios and settings: other values for a spec's parameters and definitions."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

from ...errors import Diagnostics, Place, nearest, refuse
from ...runtime.program import Build
from ..syntax.document import Node, Text, as_entries, as_fields, loose_text
from . import keys
from .spec import Entry, Spec, head_of


def scenario_fields(spec: Spec, name: str, faults: Diagnostics, place: Place | None = None) -> dict[str, Node]:
    if name not in spec.scenarios:
        hint = nearest(name, spec.scenarios, "scenarios") or "this spec has none"
        raise refuse("E201", f"unknown scenario '{name}'", place, hint)
    return as_fields(spec.scenarios[name], f"the scenario '{name}'", keys.SCENARIO, faults)


def varied(spec: Spec, build: Build, faults: Diagnostics) -> Spec:
    """The spec as a variant has it: its baseline first, then its scenario, then its settings."""
    spec = _with_settings(spec, build.baseline, faults)
    if build.scenario is not None:
        fields = scenario_fields(spec, build.scenario, faults)
        spec = replace(spec, fields=spec.fields | {key: fields[key] for key in ("start", "until") if key in fields})
        spec = replace(spec, names=spec.names | settings(spec, as_entries(fields.get("set"), "'set'"), faults))
    return _with_settings(spec, build.settings, faults)


def _with_settings(spec: Spec, pairs: Iterable[tuple[str, str]], faults: Diagnostics) -> Spec:
    for name, value in pairs:
        pair = (loose_text(name, "--set"), loose_text(value, f"--set {name}"))
        spec = replace(spec, names=spec.names | settings(spec, [pair], faults))
    return spec


def settings(spec: Spec, pairs: Iterable[tuple[Text, Node]], faults: Diagnostics) -> dict[str, Entry]:
    """The entries that take the place of the spec's own."""
    entries: dict[str, Entry] = {}
    seen = set()
    for key, value in pairs:
        with faults.gathering():
            entry = Entry("", head_of(key), value)
            old = entries.get(entry.name) or spec.names.get(entry.name)
            if old is None:
                known = [other.name for other in spec.section("parameters", "define")]
                hint = nearest(entry.name, known, "parameters")
                raise refuse("E201", f"there is no parameter '{entry.name}' to set", key.place, hint)
            if old.section not in ("parameters", "define"):
                hint = "to change an initial value, give it a name under 'parameters'"
                raise refuse("E204", f"'{entry.name}' is not a parameter or a definition", key.place, hint)
            if (written := "".join(entry.head.name.split())) in seen:
                raise refuse("E104", f"'{entry.name}' is set twice", key.place)
            seen.add(written)
            entries[entry.name] = replace(entry, section=old.section, replaces=old)
    return entries
