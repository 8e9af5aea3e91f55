"""A spec's sections, by name, with `extends` and `remove` carried out. Nothing has a meaning yet."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from ...errors import Diagnostics, Place, nearest, refuse
from ...runtime.greek import spelt
from ...runtime.layers import Layer
from ..catalogue import Dependencies, SpecFile
from ..limits import DEEPEST
from ..syntax.document import (
    Entries,
    Node,
    Text,
    as_entries,
    as_fields,
    as_items,
    as_text,
    as_words,
    is_empty,
    read_document,
)
from ..syntax.parser import Phrase, parse
from . import keys


@dataclass(frozen=True, slots=True)
class Given(Node):
    """The value of a layer that was never text: a number, a table's cells, or None for an argument of the module."""

    layer: int
    value: float | tuple[float, ...] | None


@dataclass(frozen=True, slots=True)
class Entry:
    """`head: value` in one of the sections."""

    section: str
    head: Phrase  # a name, perhaps with subscripts
    value: Node | None
    replaces: Entry | None = None  # for a setting: what the name meant before
    layer: Layer | None = None  # and what made it

    @property
    def name(self) -> str:
        return self.head.parts[0].name

    @property
    def subscripts(self) -> list[Phrase]:
        return self.head.parts[1].parts if len(self.head.parts) > 1 else []


@dataclass(frozen=True)
class Spec:
    file: SpecFile
    fields: dict[str, Node] = field(default_factory=dict)
    names: dict[str, Entry] = field(default_factory=dict)  # strata, compartments, parameters and definitions
    outputs: dict[str, Entry] = field(default_factory=dict)
    reactions: list[tuple[Text | None, Text]] = field(default_factory=list)
    initial: list[Entry] = field(default_factory=list)
    scenarios: dict[str, Node] = field(default_factory=dict)
    events: dict[str, Node] = field(default_factory=dict)  # by name, or by a key that no name can be
    phases: dict[str, tuple[str, ...]] = field(default_factory=dict)  # the parameters that each such parameter became
    # Where a variant changes `time_unit`: the names, reactions, events and `until` that it keeps, with their old unit.
    unconverted: dict[str, str] = field(default_factory=dict)

    @property
    def stem(self) -> str:
        return Path(self.file.name).stem

    def section(self, *names: str) -> list[Entry]:
        return [entry for entry in self.names.values() if entry.section in names]


def read_sections(
    file: SpecFile, dependencies: Dependencies, faults: Diagnostics, heirs: tuple[SpecFile, ...] = ()
) -> Spec:
    root = read_document(file.text, file.name, file.folder)
    if not isinstance(root, Entries) or not root.entries:
        raise refuse("E102", "this is not a spec", Place(file.name, 1), "a spec has 'compartments:' and 'reactions:'")
    fields = as_fields(root, "the spec", keys.SPEC, faults)
    spec = Spec(file, {key: node for key, node in fields.items() if key in keys.FIELDS and not is_empty(node)})
    for section in keys.SECTIONS:
        with faults.gathering():
            _read_section(spec, section, fields.get(section), faults)
    if "extends" not in fields:
        if "remove" in fields:
            faults.add("E102", "'remove' drops what is inherited, and there is no 'extends'", fields["remove"].place)
        return spec
    name = as_text(fields["extends"], "'extends'")
    parent = dependencies.spec(name.value, file.folder, name.place)
    line = [*heirs, file]
    if parent.path in [member.path for member in line]:
        circle = " extends ".join(member.name for member in [*line, parent])
        raise refuse("E203", f"a spec cannot extend itself: {circle}", name.place)
    if len(line) > DEEPEST:
        raise refuse("E110", f"'extends' is nested deeper than the limit of {DEEPEST}", name.place)
    base = read_sections(parent, dependencies, faults, tuple(line))
    return _inherit(_without(base, as_words(fields.get("remove"), "'remove'"), faults), spec)


def head_of(key: Text) -> Phrase:
    heads = parse(key, "heads").parts
    if len(heads) > 1:
        raise refuse("E105", "one name is needed here", key.place)
    return heads[0]


def _read_section(spec: Spec, section: str, node: Node | None, faults: Diagnostics) -> None:
    if section == "reactions":
        names: set[str] = set()
        for item in as_items(node, "'reactions'"):
            with faults.gathering():
                _add_reaction(spec, item, names)
    elif section == "events":
        for item in as_items(node, "'events'"):
            with faults.gathering():
                _add_event(spec, item)
    elif section == "scenarios":
        spec.scenarios.update(named(node, "scenario", faults))
    elif section == "compartments" or (section == "outputs" and not isinstance(node, Entries)):
        for item in as_items(node, f"'{section}'"):
            for head in parse(as_text(item, f"an entry of '{section}'"), "heads").parts:
                _declare(spec, Entry(section, head, None), faults)
    else:
        for key, value in as_entries(node, f"'{section}'"):
            with faults.gathering():
                _declare(spec, Entry(section, head_of(key), value), faults)


def named(node: Node | None, noun: str, faults: Diagnostics) -> dict[str, Node]:
    nodes: dict[str, Node] = {}
    for key, value in as_entries(node, f"'{noun}s'"):
        if key.value in nodes:
            faults.add("E104", f"the {noun} '{key.value}' is repeated", key.place)
        nodes.setdefault(key.value, value)
    return nodes


def _add_reaction(spec: Spec, item: Node, names: set[str]) -> None:
    if isinstance(item, Entries) and len(item.entries) == 1:
        key, value = item.entries[0]
    elif name := re.match(r"(\w+)\s*:\s*", (text := as_text(item, "a reaction")).value):  # quoted whole
        key, value = text.part(0, name.end(1)), text.part(name.end(), len(text.value))
    else:
        spec.reactions.append((None, text))
        return
    if not key.value.isidentifier():
        raise refuse("E105", f"'{key.value}' cannot name a reaction", key.place, "use letters, digits and _")
    if spelt(key.value) in names:
        raise refuse("E104", f"the reaction name '{key.value}' is repeated", key.place)
    names.add(spelt(key.value))
    spec.reactions.append((key, as_text(value, "a reaction")))


def _add_event(spec: Spec, item: Node) -> None:
    names = [as_text(value, "a name").value for key, value in as_entries(item, "an event") if key.value == "name"]
    name = spelt(names[0]) if names else f"{spec.file.path}:{len(spec.events)}"
    if spec.events.setdefault(name, item) is not item:
        raise refuse("E104", f"the event name '{name}' is repeated", item.place)


def _declare(spec: Spec, entry: Entry, faults: Diagnostics) -> None:
    if entry.section == "initial":
        spec.initial.append(entry)
        return
    names = spec.outputs if entry.section == "outputs" else spec.names
    if first := names.get(entry.name):
        where = f"it is already in '{first.section}', on line {first.head.place.line}"
        faults.add("E104", f"the name '{entry.name}' is repeated", entry.head.place, where)
    else:
        names[entry.name] = entry


def _without(base: Spec, words: list[Text], faults: Diagnostics) -> Spec:
    reactions = [spelt(name.value) for name, _ in base.reactions if name]
    known = [
        *base.names,
        *base.outputs,
        *reactions,
        *base.scenarios,
        *[name for name in base.events if name.isidentifier()],
    ]
    gone = {spelt(word.value) for word in words}
    for word in words:
        if spelt(word.value) not in known:
            faults.add(
                "E201", f"{base.file.name} has no '{word.value}' to remove", word.place, nearest(word.value, known)
            )
    return replace(
        base,
        names={name: entry for name, entry in base.names.items() if name not in gone},
        outputs={name: entry for name, entry in base.outputs.items() if name not in gone},
        reactions=[(name, text) for name, text in base.reactions if not name or spelt(name.value) not in gone],
        initial=[entry for entry in base.initial if entry.name not in gone],
        scenarios={name: node for name, node in base.scenarios.items() if name not in gone},
        events={name: node for name, node in base.events.items() if name not in gone},
    )


def _inherit(base: Spec, spec: Spec) -> Spec:
    replacing = {spelt(name.value): (name, text) for name, text in spec.reactions if name}
    reactions = [
        replacing.pop(spelt(name.value), (name, text)) if name else (name, text) for name, text in base.reactions
    ]
    reactions += [(name, text) for name, text in spec.reactions if not name or spelt(name.value) in replacing]
    restarted = {entry.name for entry in spec.initial if not any(map(is_fixed, entry.subscripts))}
    names = base.names | spec.names
    if all(entry.name in spec.names for entry in base.section("compartments")):  # then its order is the one meant
        names = {entry.name: entry for entry in spec.section("compartments")} | names
    return Spec(
        spec.file,
        {key: node for key, node in base.fields.items() if keys.FIELDS[key].is_inherited} | spec.fields,
        names,
        base.outputs | spec.outputs,
        reactions,
        [entry for entry in base.initial if entry.name not in restarted] + spec.initial,
        base.scenarios | spec.scenarios,
        base.events | spec.events,
        unconverted=_unconverted(base, spec),
    )


def _unconverted(base: Spec, spec: Spec) -> dict[str, str]:
    old = getattr(base.fields.get("time_unit"), "value", "day")
    kept = dict(base.unconverted)
    if getattr(spec.fields.get("time_unit"), "value", old) != old:
        kept = (
            dict.fromkeys([*base.names, *base.events, *[text.value for _, text in base.reactions], "until"], old) | kept
        )
    own = {*spec.names, *spec.fields, *spec.events, *[text.value for _, text in spec.reactions]}
    return {name: unit for name, unit in kept.items() if name not in own}


def is_fixed(subscript: Phrase) -> bool:
    return subscript.parts[0].kind != "NAME" or subscript.parts[0].text in ("first", "last")


def description(file: SpecFile) -> str:
    """A spec's `about`, which needs none of its tables."""
    about = read_sections(file, Dependencies(), Diagnostics()).fields.get("about")
    return " ".join(about.value.split()) if isinstance(about, Text) else ""
