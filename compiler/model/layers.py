"""Scenarios and settings, laid over a spec's parameters and definitions in their order."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace

from ...errors import Diagnostics, Place, nearest, refuse
from ...runtime.layers import Layer, Layers, Scenario
from ..limits import MOST_LAYERS
from ..syntax.document import Node, Text, as_entries, as_fields, loose_text
from . import keys
from .spec import Entry, Given, Spec, head_of

_VERBS = {"--vary": "sweep", "--solve": "solve for"}


def scenario_fields(spec: Spec, name: str, faults: Diagnostics, place: Place | None = None) -> dict[str, Node]:
    if name not in spec.scenarios:
        hint = nearest(name, spec.scenarios, "scenarios") or "this spec has none"
        raise refuse("E201", f"unknown scenario '{name}'", place, hint)
    return as_fields(spec.scenarios[name], f"the scenario '{name}'", keys.SCENARIO, faults)


def layered(spec: Spec, layers: Layers, faults: Diagnostics) -> Spec:
    for name, count in Counter(layer.name for layer in layers).items():
        if count > MOST_LAYERS:
            message = f"'{name}' is in more than the limit of {MOST_LAYERS:,} layers"
            raise refuse("E110", message, hint="give its cells as one table")
    fields, names = dict(spec.fields), dict(spec.names)
    spec = replace(spec, fields=fields, names=names)
    for k, layer in enumerate(layers):
        if isinstance(layer, Scenario):
            scenario = scenario_fields(spec, layer.name, faults)
            fields |= {key: scenario[key] for key in ("start", "until") if key in scenario}
            names |= settings(spec, as_entries(scenario.get("set"), "'set'"), layer, faults)
            continue
        source = layer.origin if layer.origin.startswith("--") else "the fit's"
        key = loose_text(layer.key, source)
        if isinstance(layer.value, str):
            value: Node = loose_text(layer.value, f"{source} {layer.key}")
        else:
            value = Given(key.document, key.line, key.column, k, layer.value)
        names |= settings(spec, [(key, value)], layer, faults)
    return spec


def settings(
    spec: Spec, pairs: Iterable[tuple[Text, Node]], layer: Layer | None, faults: Diagnostics
) -> dict[str, Entry]:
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
                verb = _VERBS.get(getattr(layer, "origin", ""), "set")
                raise refuse("E201", f"there is no parameter '{entry.name}' to {verb}", key.place, hint)
            if old.section not in ("parameters", "define"):
                hint = "to change an initial value, give it a name under 'parameters'"
                raise refuse("E204", f"'{entry.name}' is not a parameter or a definition", key.place, hint)
            if (written := "".join(entry.head.name.split())) in seen:
                raise refuse("E104", f"'{entry.name}' is set twice", key.place)
            seen.add(written)
            entries[entry.name] = replace(entry, section=old.section, replaces=old, layer=layer)
    return entries
