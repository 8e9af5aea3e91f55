"""Events: at a time, or when a condition turns true, amounts move and values are set."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace

from ...errors import InputError, refuse
from ..syntax import tree
from ..syntax.arithmetic import literal
from ..syntax.document import Items, Node, Text, as_entries, as_fields, as_items, as_text
from ..syntax.names import Role, plain
from ..syntax.parser import Phrase, parse
from ..syntax.tree import AT_TRIGGER, Expr, Index, Ref
from . import keys
from .expressions import check_count, read_expression, read_time, resolve
from .model import FIRED, Compartment, Event, Quantity, Reaction
from .quantities import overlay
from .reactions import outline_reaction, read_reaction
from .scope import Scope
from .spec import Entry, head_of, is_fixed
from .times import unit_named


def read_event(k: int, name: str, node: Node, scope: Scope, known: Mapping[str, Quantity | Compartment]) -> Event:
    fields = as_fields(node, "an event", keys.EVENT, scope.faults)
    if ("at" in fields) == ("when" in fields) or ("at" in fields and "at_start" in fields):
        raise refuse("E102", "an event needs either 'at', or 'when' and perhaps 'at_start'", node.place)
    if "every" in fields and "at" not in fields:
        raise refuse("E102", "'every' repeats the time under 'at', and there is none", fields["every"].place)
    if "persistent" in fields and "when" not in fields:
        message = "'persistent' is about the condition under 'when', and there is none"
        raise refuse("E102", message, fields["persistent"].place)
    times = [as_text(item, "a time") for item in as_items(fields.get("at"), "'at'")]
    lines = _lines(fields)
    pairs = [(key, as_text(value, "a new value")) for key, value in as_entries(fields.get("set"), "'set'")]
    if not (lines or pairs) or not (times or "when" in fields):
        raise refuse("E102", "an event needs a time or a condition, and 'do' or 'set'", node.place)
    inner, condition, head = _watching(fields, scope), None, f"at {', '.join(time.value for time in times)}"
    every = [as_text(fields["every"], "'every'")] if "every" in fields else []
    head += "".join(f" and every {_with_unit(interval, scope)} after" for interval in every)
    if "when" in fields:
        phrase = parse(as_text(fields["when"], "'when'"))
        condition, head = resolve(phrase, inner), f"when {phrase.text}"
    indices = tuple(index for index in inner.indices.values() if index)
    actions = [line.value for line in lines] + [f"{key.value} = {value.value}" for key, value in pairs]
    at_start = fields.get("at_start")
    is_persistent = "persistent" not in fields or keys.EVENT["persistent"].flag(fields["persistent"])
    head += _timing_text(fields, is_persistent)
    settings = _settings(pairs, _acting(scope), indices, known)
    return Event(
        text=" ".join(f"{head}: {'; '.join(actions)}".split()),
        times=tuple(read_time(time, scope, "a time") for time in times),
        every=tuple(read_expression(interval, scope, "'every'") for interval in every),
        condition=condition,
        indices=indices,
        at_start=None if at_start is None else keys.EVENT["at_start"].flag(at_start),
        moves=tuple(_moves(k, [move for line in lines for move in read_reaction(None, line, _acting(inner))], indices)),
        settings=settings,
        marks=_settings([(key, replace(value, value="1")) for key, value in pairs], scope, indices, known),
        place=node.place,
        delay=_delay(fields["after"], scope) if "after" in fields else None,
        priority=read_expression(fields["priority"], scope, "'priority'") if "priority" in fields else None,
        is_persistent=is_persistent,
        name=name if "name" in fields else None,
    )


def _with_unit(interval: Text, scope: Scope) -> str:
    has_own = unit_named(interval.value.split()[-1].lstrip("0123456789."))
    return interval.value if has_own else f"{interval.value} {scope.calendar.unit}s"


def has_moves(node: Node) -> bool:
    lines = [value for key, value in as_entries(node, "an event") if key.value == "do"]
    return any(not isinstance(value, Items) or value.items for value in lines)


def outline_moves(k: int, node: Node, scope: Scope) -> list[Reaction]:
    """The moves of an event, without their amounts."""
    fields = as_fields(node, "an event", keys.EVENT, scope.faults)
    inner = _acting(_watching(fields, scope))
    moves = [outline.reaction for line in _lines(fields) for outline in outline_reaction(None, line, inner)]
    if not moves:
        raise refuse("E102", "'do' is empty", node.place)
    return list(_moves(k, moves, tuple(index for index in inner.indices.values() if index)))


def _lines(fields: Mapping[str, Node]) -> list[Text]:
    return [as_text(item, "what an event does") for item in as_items(fields.get("do"), "'do'")]


def _watching(fields: Mapping[str, Node], scope: Scope) -> Scope:
    """With the indices of its condition."""
    if "when" in fields:
        phrase = parse(as_text(fields["when"], "'when'"))
        for token in _free_subscripts(phrase, frozenset()):
            scope = scope if token.name in scope.indices else scope.binding(token, [phrase])[0]
    return scope


def _timing_text(fields: Mapping[str, Node], is_persistent: bool) -> str:
    written = {key: as_text(fields[key], f"'{key}'").value for key in ("after", "priority") if key in fields}
    text = f", after {written['after']}" if "after" in written else ""
    if not is_persistent:
        text += ", if it still holds"
    if "priority" in written:
        text += f", with priority {written['priority']}"
    return text


def _delay(node: Node, scope: Scope) -> Expr:
    delay = read_expression(node, scope, "'after'")
    if (literal(delay) or 0) < 0:
        raise refuse("E210", "'after' cannot be negative", node.place, "an action cannot come before its trigger")
    return delay


def _acting(scope: Scope) -> Scope:
    """The scope of an event's actions. It has `at_trigger`, unless the spec declares that name."""
    if scope.reserves(AT_TRIGGER):
        return scope
    return replace(scope, functions={**scope.functions, AT_TRIGGER: _at_trigger})


def _at_trigger(scope: Scope, arguments: list[Phrase], whole: Phrase) -> Expr:
    check_count(AT_TRIGGER, arguments, 1, whole)
    value = resolve(arguments[0], scope)
    return tree.call(AT_TRIGGER, value) if value.names else value


def _free_subscripts(phrase: Phrase, bound: frozenset[str]) -> Iterator[Phrase]:
    """The indices that no sum binds. A condition that has some holds or fails in each cell by itself."""
    bound |= {part.parts[0].name for part in phrase.parts if part.kind == "binding"}
    if phrase.kind == "subscript" and not is_fixed(phrase) and phrase.parts[0].name not in bound:
        yield phrase.parts[0]
    for part in phrase.parts:
        yield from _free_subscripts(part, bound)


def _moves(k: int, moves: list[Reaction], indices: tuple[Index, ...]) -> Iterator[Reaction]:
    for j, move in enumerate(moves):
        if not move.is_flow:
            raise refuse("E204", "'do' moves an amount, and takes no equation", move.place, "write A -> B @ AMOUNT")
        fired: list[Expr] = [Ref(FIRED, indices)] if indices else []
        yield replace(
            move,
            key=Role.MOVED.of(plain(move.key), f"{k}_{j}"),
            indices=tuple(dict.fromkeys(move.indices + indices)),
            rate=tree.only_where(fired, move.rate),
        )


def _settings(
    pairs: list[tuple[Text, Text]],
    scope: Scope,
    indices: tuple[Index, ...],
    known: Mapping[str, Quantity | Compartment],
) -> tuple[Quantity, ...]:
    settings: dict[str, Quantity] = {}
    for k, (key, text) in enumerate(pairs):
        entry = Entry("events", head_of(key), text)
        if any(head_of(other).name == entry.head.name for other, _ in pairs[:k]):
            raise refuse("E104", f"'{entry.name}' is set twice", key.place)
        target = _target(entry, scope, known)
        earlier = settings[entry.name].at(target) if entry.name in settings else target
        if entry.subscripts:
            _, value = overlay(entry, entry.name, target.free, earlier, scope)
        else:
            value = read_expression(text, scope, "a new value")
        written = [subscript.name for subscript in entry.subscripts]
        cells: list[Index] = []
        for index in indices:
            if index.name not in written or target.free[written.index(index.name)].stratum != index.stratum:
                hint = f"give {entry.name} the index {index.name}, or sum over it in the condition"
                raise refuse("E205", f"the condition is for each {index.name}, and this is not", key.place, hint)
            cells.append(target.free[written.index(index.name)])
        chosen: list[Expr] = [Ref(FIRED, tuple(cells))] if cells else []
        value = tree.only_where(chosen, value, earlier)
        settings[entry.name] = Quantity(entry.name, target.free, value, place=key.place)
    return tuple(settings.values())


def _target(entry: Entry, scope: Scope, known: Mapping[str, Quantity | Compartment]) -> Ref:
    symbol = scope.symbol(entry.name)
    if symbol is None:
        raise scope.unknown(entry.head.parts[0])
    if symbol.kind not in ("parameter", "compartment"):
        hint = "make it a parameter, or let it use one that the event sets"
        raise refuse("E204", f"an event cannot set the {symbol.kind} '{entry.name}'", entry.head.place, hint)
    if entry.name not in known:
        raise InputError()
    return known[entry.name].ref
