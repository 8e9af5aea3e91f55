"""Parameters, definitions and outputs: their indices, and the forms that their values take."""

from __future__ import annotations

import graphlib
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from ...errors import nearest, refuse
from ..syntax import tree
from ..syntax.arithmetic import literal
from ..syntax.document import Entries, Items, Node, Text, as_entries, as_fields, as_text
from ..syntax.names import Role, plain, role_of
from ..syntax.parser import Phrase, parse
from ..syntax.tree import Expr, Index, Ref, Series, Table
from . import keys
from .expressions import read_expression, read_time
from .model import Kind, Quantity
from .scope import Scope, Symbol, mentioned, used_at_once
from .spec import Entry, Given, is_fixed
from .tables import names_table, read_source, with_period

KINDS: dict[str, Kind] = {"parameters": "parameter", "define": "definition", "outputs": "output"}


def in_dependency_order(entries: Mapping[str, Entry], scope: Scope) -> list[Entry]:
    """`entries`, each after those that it uses and otherwise as written. Circles are reported and left out."""
    needs = {}
    for name, entry in entries.items():
        with scope.faults.gathering():
            words = {
                word for part in history(entry) for phrase in phrases_of(part) for word in used_at_once(phrase, scope)
            }
            needs[name] = sorted((words & entries.keys()) - ({name} if entry.replaces else set()))
    while True:
        try:
            graphlib.TopologicalSorter(needs).prepare()
            return [entries[name] for name in depth_first(needs) if name in needs]
        except graphlib.CycleError as error:
            circle: list[str] = error.args[1][::-1]
            message = f"these are defined in a circle: {' needs '.join(circle)}"
            scope.faults.add("E203", message, entries[circle[0]].head.place)
            needs = {name: used for name, used in needs.items() if name not in circle}


def depth_first(needs: Mapping[str, list[str]]) -> list[str]:
    """The names of an acyclic graph, each after those that it needs. Unlike graphlib's order, it follows the text."""
    done: dict[str, None] = {}
    stack = [(name, False) for name in reversed(list(needs))]
    while stack:
        name, ready = stack.pop()
        if ready:
            done[name] = None
        elif name not in done:
            stack += [(name, True), *[(used, False) for used in reversed(needs.get(name, []))]]
    return list(done)


def phrases_of(entry: Entry) -> list[Phrase]:
    """The expressions in an entry's value."""
    return [parse(text) for text in _expressions(entry.value) if text.value]


def history(entry: Entry) -> list[Entry]:
    """The spec's own entry for a name, and each setting of it up to this one."""
    entries = [entry]
    while entries[-1].replaces:
        entries.append(entries[-1].replaces)
    return entries[::-1]


def _expressions(node: Node | None) -> Iterator[Text]:
    if isinstance(node, Text):
        yield node
    elif isinstance(node, Items):
        for item in node.items:
            yield from _expressions(item)
    elif isinstance(node, Entries) and not names_table(node):
        described = any(key.value in keys.FORMS for key, _ in node.entries)
        for key, value in node.entries:
            if key.value == "steps" and isinstance(value, Entries):
                yield from (time for time, _ in value.entries)
            if key.value not in keys.NOTES and (key.value in keys.OUTPUT or not described):
                yield from _expressions(value)


def declare(entry: Entry, scope: Scope, name: str, strata: tuple[str, ...] | None = None) -> list[Quantity]:
    """The quantity that an entry declares, last, after any that it needs. `strata` are its own, if already known."""
    if entry.replaces:
        return _setting(entry, entry.replaces, scope, name)
    inner, indices = bind_head(entry.subscripts, phrases_of(entry), scope, strata)
    return read_value(Quantity(name, indices, None, KINDS[entry.section], entry.head.place), entry.value, inner)


def _setting(entry: Entry, old: Entry, scope: Scope, name: str) -> list[Quantity]:
    """A new value for a name, or for some of its cells. It may use the old value: `beta: beta / 2`."""
    before = declare(old, scope, Role.BEFORE.of(name))
    indices, strata = before[-1].indices, tuple(index.stratum for index in before[-1].indices)
    scope = replace(scope, aliases={**scope.aliases, entry.name: Symbol(before[-1].name, before[-1].kind, strata)})
    head = entry.head if entry.subscripts else history(old)[0].head
    _warn_of_labels(entry, strata, scope)
    blank = replace(before[-1], name=name, value=None, table=None, is_series=False, place=entry.head.place, layer=None)
    if before[-1].layer is not None:
        blank = replace(blank, kind=KINDS[entry.section])
    if isinstance(entry.value, Given) and entry.value.value is None and before[-1].is_sparse and not entry.subscripts:
        blank = replace(blank, table=before[-1].table)  # so that it stays sparse
    if not any(map(is_fixed, entry.subscripts)):
        written = Entry(entry.section, head, None).subscripts
        if len(written) != len(strata):
            scope.subscripts(entry.name, strata, written, head)
        inner, bound = bind_head(written, [], scope, strata)
        after = read_value(replace(blank, indices=bound), entry.value, inner)
        return before + after if _uses_old(entry, before[-1], after, scope) else after
    parts, value = overlay(entry, Role.PART.of(name), indices, before[-1].ref, scope)
    return [*before, *parts, replace(blank, value=value)]


def _uses_old(entry: Entry, old: Quantity, new: list[Quantity], scope: Scope) -> bool:
    """Directly, or perhaps inside `cumulative`."""
    names = {name for quantity in new for name in quantity.names}
    if Role.TALLY in map(role_of, names):
        return any(entry.name in mentioned(phrase, scope) for phrase in phrases_of(entry))
    return old.name in names


def _warn_of_labels(entry: Entry, strata: tuple[str, ...], scope: Scope) -> None:
    """A shell takes the quotes off `gamma["old"]`, and what is left is an index, which stands for every label."""
    used = {word for phrase in phrases_of(entry) for word in mentioned(phrase, scope)}
    for subscript, stratum in zip(entry.subscripts, strata, strict=False):
        word = subscript.text
        if (
            not is_fixed(subscript)
            and word != stratum
            and word in scope.strata[stratum].labels
            and subscript.name not in used
        ):
            message = f"'{word}' is an index here, so {entry.name} is set for every label of {stratum}"
            hint = f"""a label is quoted, and in a shell quoted again: '{entry.name}["{word}"]=...'"""
            scope.faults.add("W502", message, subscript.place, hint)


def overlay(
    entry: Entry, name: str, indices: tuple[Index, ...], earlier: Expr, scope: Scope
) -> tuple[list[Quantity], Expr]:
    """The value of a table once an entry such as `I["north", a]: 10` is laid over it, and what that value needs."""
    strata, written = tuple(index.stratum for index in indices), entry.subscripts
    if len(written) != len(strata):
        scope.subscripts(entry.name, strata, written, entry.head)
    moving = [k for k, subscript in enumerate(written) if not is_fixed(subscript)]
    inner, bound = bind_head([written[k] for k in moving], [], scope, tuple(strata[k] for k in moving), diagonal=True)
    conditions, axes = [], dict[Index, Index]()
    for axis, subscript in zip(indices, _cells(written, strata, bound, inner), strict=True):
        same = axes.setdefault(subscript, axis) if isinstance(subscript, Index) else subscript
        if same != axis:
            conditions.append(tree.call("==", tree.position(axis), tree.position(same)))
    *parts, part = read_value(Quantity(name, tuple(axes), None, "definition", entry.head.place), entry.value, inner)
    cell = Ref(name, tuple(axes.values()))
    if part.value is None:
        return [*parts, replace(part, kind="parameter")], tree.only_where(conditions, cell, earlier)
    return parts, tree.only_where(conditions, part.at(cell), earlier)


def _cells(
    written: list[Phrase], strata: tuple[str, ...], bound: tuple[Index, ...], scope: Scope
) -> list[tree.Subscript]:
    moving = iter(bound)
    return [
        scope.subscripts("", (stratum,), [subscript], subscript)[0] if is_fixed(subscript) else next(moving)
        for subscript, stratum in zip(written, strata, strict=True)
    ]


def bind_head(
    written: list[Phrase], uses: list[Phrase], scope: Scope, strata: tuple[str, ...] | None, diagonal: bool = False
) -> tuple[Scope, tuple[Index, ...]]:
    """The indices on the left of a colon, and the scope of the value on its right."""
    indices: list[Index] = []
    only = next(iter(scope.strata)) if len(scope.strata) == 1 else None
    names = [subscript.parts[0].name for subscript in written]
    for k, subscript in enumerate(written):
        token = subscript.parts[0]
        if is_fixed(subscript) or len(subscript.parts) > 1:
            raise refuse("E205", "a declaration takes strata or plain indices", subscript.place)
        if token.name in names[:k] and token.name not in scope.strata:
            if not diagonal:
                raise refuse("E205", f"the index '{token.text}' is repeated", token.place)
            index = indices[names.index(token.name)]
        else:
            scope, index = scope.binding(token, uses, strata[k] if strata else only)
            if token.name in names[:k]:
                index = tree.fresh(index, indices)
                scope = replace(scope, indices={**scope.indices, token.name: None})
        if strata and index.stratum != strata[k]:
            raise refuse("E205", f"this axis is {strata[k]}, not {index.stratum}", token.place)
        indices.append(index)
    return scope, tuple(indices)


def read_value(blank: Quantity, node: Node | None, scope: Scope) -> list[Quantity]:
    """`blank` with its value, last, after any quantity that it needs."""
    what = f"the value of {plain(blank.name)}"
    if node is None:
        raise refuse("E102", f"{what} is missing", blank.place)
    if isinstance(node, Given):
        return [_given(blank, node)]
    if names_table(node):
        fields = as_fields(node, what, keys.TABLE, scope.faults)
        noted, source = _noted(blank, fields), with_period(read_source(fields, node), fields, scope)
        table = replace(noted, kind="parameter", table=source)
        if source.time and "interpolate" not in fields:
            raise refuse("E102", "a series in time needs 'interpolate': step, linear or amounts", node.place)
        if (period := fields.get("period") or fields.get("dated")) and source.interpolate != "amounts":
            raise refuse("E102", "only 'interpolate: amounts' has a period", period.place)
        if "interpolate" not in fields:
            return [table]
        linear = keys.TABLE["interpolate"].choice(fields["interpolate"]) == "linear"
        series = replace(table, name=Role.SERIES.of(blank.name), is_series=True)
        return [series, replace(_noted(blank, fields), value=Series(series.name, blank.indices, linear, tree.TIME))]
    labels = scope.strata[blank.indices[0].stratum].labels if blank.indices else ()
    if isinstance(node, Entries) and (
        not labels or any(k.value in keys.FORMS and k.value not in labels for k, _ in node.entries)
    ):
        fields = as_fields(node, what, keys.OUTPUT if blank.kind == "output" else keys.VALUE, scope.faults)
        if len(fields.keys() & keys.FORMS) != 1:
            raise refuse("E102", f"{what} needs one of 'value', 'steps' and 'file'", node.place)
        blank = _noted(blank, fields)
        if "steps" in fields:
            return [replace(blank, value=_steps(fields["steps"], blank.indices, scope))]
        if "capacity" not in fields:
            return read_value(blank, fields["value"], scope)
        limit = read_expression(fields["capacity"], scope, "a capacity")
        axes = tuple(index for index in blank.indices if index in limit.free)
        capacity = Quantity(Role.CAPACITY.of(blank.name), axes, limit, "output", fields["capacity"].place)
        return [capacity, *read_value(replace(blank, capacity=capacity.name), fields["value"], scope)]
    return [replace(blank, value=_table(node, blank.indices, scope, what))]


def _given(blank: Quantity, node: Given) -> Quantity:
    if node.value is None:
        return replace(blank, kind="parameter", layer=node.layer)
    if isinstance(node.value, tuple):
        return replace(blank, value=Table(tuple(map(tree.number, node.value)), blank.indices))
    return replace(blank, value=tree.number(node.value))


def _noted(quantity: Quantity, fields: dict[str, Node]) -> Quantity:
    notes: dict[str, Any] = {key: as_text(fields[key], f"'{key}'").value for key in keys.NOTES if key in fields}
    return replace(quantity, **notes)


def _table(node: Node, indices: tuple[Index, ...], scope: Scope, what: str) -> Expr:
    if isinstance(node, Text):
        return read_expression(node, scope, what)
    if math.prod(index.size for index in indices) > 1_000_000:
        raise refuse("E110", "a table written in the spec has a limit of 1,000,000 cells", node.place, "use a file")
    return Table(tuple(_cells_of(node, indices, replace(scope, indices={}), what)), indices)


def _cells_of(node: Node, indices: tuple[Index, ...], scope: Scope, what: str) -> list[Expr]:
    if isinstance(node, Text):
        return [read_expression(node, scope, what)] * math.prod(index.size for index in indices)
    if isinstance(node, Entries) and [key.value for key, _ in node.entries] == ["steps"] and not indices:
        return [_steps(node.entries[0][1], (), scope)]
    if not indices:
        raise refuse("E206", f"{what} has more levels than strata", node.place, "declare its strata: name[age]")
    stratum = scope.strata[indices[0].stratum]
    if isinstance(node, Items):
        rows = node.items
        if len(rows) != len(stratum.labels):
            message = f"this has {len(rows)} entries, and {stratum.name} has {len(stratum.labels)} labels"
            raise refuse("E207", message, node.place)
    else:
        by_label: dict[str, Node] = {}
        labels = set(stratum.labels)
        for key, value in as_entries(node, what):
            if key.value not in labels:
                hint = nearest(key.value, stratum.labels, "labels")
                raise refuse("E207", f"{stratum.name} has no label '{key.value}'", key.place, hint)
            if by_label.setdefault(key.value, value) is not value:
                raise refuse("E104", f"the label '{key.value}' is repeated", key.place)
        if missing := [label for label in stratum.labels if label not in by_label]:
            raise refuse("E207", f"{what} is missing for {stratum.name} '{missing[0]}'", node.place)
        rows = [by_label[label] for label in stratum.labels]
    return [cell for row in rows for cell in _cells_of(row, indices[1:], scope, what)]


def _steps(node: Node, indices: tuple[Index, ...], scope: Scope) -> Expr:
    entries = as_entries(node, "'steps'")
    if not entries:
        raise refuse("E102", "'steps' needs at least one 'time: value'", node.place)
    steps = [(read_time(key, scope, "a time"), _table(value, indices, scope, "a step"), key) for key, value in entries]
    times = [day for step in steps if (day := literal(step[0])) is not None]
    if len(times) == len(steps):
        steps = [steps[k] for k in sorted(range(len(steps)), key=times.__getitem__)]
    seen: set[float | Expr] = set()
    for time, _, key in steps:
        if (moment := time if literal(time) is None else literal(time) or 0.0) in seen:
            raise refuse("E104", f"the time {key.value} is repeated", key.place)
        seen.add(moment)
    begins = literal(steps[0][0])
    if begins is None or begins > 0:
        message = f"nothing says what the value is before {steps[0][2].value}"
        raise refuse("E211", message, steps[0][2].place, "begin with a step at 0, or at the date of 'start'")
    return staircase([(time, value) for time, value, _ in steps], ordered=len(times) == len(steps))


def staircase(steps: list[tuple[Expr, Expr]], ordered: bool) -> Expr:
    """The value of the last step whose time has come. Many ordered steps are searched by halves."""
    if len(steps) == 1:
        return steps[0][1]
    cut = len(steps) // 2 if ordered and len(steps) > 8 else len(steps) - 1
    reached = tree.call(">=", tree.TIME, steps[cut][0])
    return tree.call("if", reached, staircase(steps[cut:], ordered), staircase(steps[:cut], ordered))
