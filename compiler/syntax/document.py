"""YAML as text with positions: scalars are given their meaning later, by the grammar."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

import yaml

from ...errors import Diagnostics, InputError, Place, nearest, refuse
from ..limits import DEEPEST, LARGEST_SPEC, MOST_NODES, too_deep

_OWN_LINE = "inside {} or [] a comma or a bracket belongs to YAML: write it on its own line, or quote it"


@dataclass(frozen=True, slots=True, eq=False)
class Document:
    name: str
    lines: tuple[str, ...]
    folder: str  # what its relative paths start from

    def place(self, line: int, column: int, length: int = 1) -> Place:
        return Place(self.name, line + 1, column + 1, length, self.lines[line] if line < len(self.lines) else "")


@dataclass(frozen=True, slots=True)
class Node:
    document: Document
    line: int
    column: int

    @property
    def place(self) -> Place:
        return self.document.place(self.line, self.column)


@dataclass(frozen=True, slots=True)
class Text(Node):
    value: str
    style: str = ""

    @property
    def place(self) -> Place:
        return self.span(0, len(self.value))

    def part(self, start: int, end: int) -> Text:
        place = self.span(start, end)
        return Text(self.document, place.line - 1, place.column - 1, self.value[start:end])

    def span(self, start: int, end: int) -> Place:
        """Where `value[start:end]` stands, found by following the file through quotes and folded lines."""
        lines = self.document.lines
        line, column = (self.line + 1, 0) if self.style in ("|", ">") else (self.line, self.column)
        if self.style == "" and line < len(lines) and lines[line].startswith(self.value[:end], column):
            return self.document.place(line, column + start, end - start)
        column += self.style in ("'", '"')
        for character in "".join(self.value[: start + 1].split()):
            while line < len(lines) and (at := lines[line].find(character, column)) < 0:
                line, column = line + 1, 0
            if line >= len(lines):
                return self.document.place(self.line, self.column)
            column = at + 1
        return self.document.place(line, max(column - 1, 0), end - start)


@dataclass(frozen=True, slots=True)
class Span:
    """A stretch of a text. It is cheap to make, for its line and column are only worked out when asked for."""

    text: Text
    start: int
    end: int

    @property
    def written(self) -> str:
        return self.text.value[self.start : self.end]

    @property
    def place(self) -> Place:
        return self.text.span(self.start, self.end)


@dataclass(frozen=True, slots=True)
class Items(Node):
    items: list[Node] = field(default_factory=list)


@dataclass(frozen=True, slots=True)
class Entries(Node):
    entries: list[tuple[Text, Node]] = field(default_factory=list)


def loose_text(value: str, origin: str, folder: str = ".") -> Text:
    """Text that is in no file, such as the value of a flag."""
    return Text(Document(origin, (value,), folder), 0, 0, value)


def read_document(text: str, name: str, folder: str) -> Node:
    document = Document(name, tuple(text.replace("\r\n", "\n").split("\n")), folder)
    composer = _Composer(document)
    try:
        return composer.compose(yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)))
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        place = document.place(mark.line, mark.column) if mark else Place(name)
        if "nesting depth" in (error.problem or ""):
            raise too_deep(place) from None
        raise refuse("E101", f"this is not valid YAML: {error.problem}", place, _advice(error, place)) from None
    except (yaml.YAMLError, UnicodeError):
        line = next((n for n, row in enumerate(document.lines, 1) if not row.replace("\t", " ").isprintable()), 0)
        raise refuse("E101", "this is not valid YAML: it has a control character", Place(name, line)) from None


def _advice(error: yaml.MarkedYAMLError, place: Place) -> str:
    if place.text.startswith("```"):
        return "delete the ``` lines that came with the text"
    if "\u00a0" in place.text:
        return "this line has a no-break space: type a plain one"
    if "\t" in place.text[: place.column]:
        return "indent with spaces, not tabs"
    if "flow" in (error.context or ""):
        return _OWN_LINE if place.text.strip() else "a { or [ is not closed"
    if "mapping values" in (error.problem or ""):
        return "check the indentation; text with ': ' in it must be quoted"
    return "check the indentation; text that starts with a quote, *, @, %, [ or { must be quoted whole"


class _Composer:
    """Builds nodes from YAML's events, counting what aliases stand for without expanding them."""

    def __init__(self, document: Document) -> None:
        self.document = document
        self.anchors: dict[str, tuple[Node, int, int]] = {}
        self.count = self.characters = 0

    def compose(self, events: Iterator[yaml.Event]) -> Node:
        roots = [self.node(event, events, 0, False) for event in events if isinstance(event, yaml.NodeEvent)]
        if len(roots) > 1:
            raise refuse("E101", "a spec is one YAML document, and a second starts here", roots[1].place)
        return roots[0] if roots else Entries(self.document, 0, 0)

    def node(self, event: yaml.Event, events: Iterator[yaml.Event], depth: int, in_flow: bool) -> Node:
        at = (self.document, getattr(event.start_mark, "line", 0), getattr(event.start_mark, "column", 0))
        anchor, before = getattr(event, "anchor", None), (self.count, self.characters)
        if depth > DEEPEST:
            raise too_deep(Node(*at).place)
        if getattr(event, "tag", None):
            raise refuse("E101", "YAML tags have no meaning in a spec", Node(*at).place)
        if isinstance(event, yaml.AliasEvent):
            if anchor not in self.anchors:
                raise refuse("E101", f"the alias *{anchor} refers to nothing complete", Node(*at).place)
            node, count, characters = self.anchors[anchor]
            self.grow(count, characters, Node(*at))
            return node
        self.grow(1, len(getattr(event, "value", "")), Node(*at))
        if isinstance(event, yaml.ScalarEvent):
            node = Text(*at, event.value, event.style or "")
            if in_flow and not event.style and event.value.count("(") > event.value.count(")"):
                raise refuse("E101", "YAML ends this text before its ( is closed", node.place, _OWN_LINE)
        else:
            children = []
            while not isinstance(child := next(events), yaml.CollectionEndEvent):
                children.append(self.node(child, events, depth + 1, bool(getattr(event, "flow_style", False))))
            is_list = isinstance(event, yaml.SequenceStartEvent)
            node = Items(*at, children) if is_list else Entries(*at, _paired(children))
        if anchor:
            self.anchors[anchor] = node, self.count - before[0], self.characters - before[1]
        return node

    def grow(self, count: int, characters: int, where: Node) -> None:
        self.count, self.characters = self.count + count, self.characters + characters
        if self.characters > LARGEST_SPEC:
            message = f"the YAML is larger than the limit of {LARGEST_SPEC // 10**6} MB once its aliases are expanded"
            raise refuse("E110", message, where.place)
        if self.count > MOST_NODES:
            message = f"the YAML has more than the limit of {MOST_NODES:,} nodes once its aliases are expanded"
            raise refuse("E110", message, where.place, "large tables belong in files")


def _paired(children: list[Node]) -> list[tuple[Text, Node]]:
    written: list[tuple[Text, Node]] = []
    merged: dict[str, tuple[Text, Node]] = {}
    for key, value in zip(children[::2], children[1::2], strict=True):
        name = as_text(key, "a key")
        if name.value != "<<":
            written.append((name, value))
            continue
        for mapping in value.items if isinstance(value, Items) else [value]:
            merged = {k.value: (k, v) for k, v in as_entries(mapping, "what << merges")} | merged
    overridden = {key.value for key, _ in written}
    return [entry for name, entry in merged.items() if name not in overridden] + written


def is_empty(node: Node | None) -> bool:
    return node is None or (isinstance(node, Text) and not node.value and not node.style)


def _wrong_shape(node: Node, what: str, wanted: str) -> InputError:
    shape = "a list" if isinstance(node, Items) else "a mapping" if isinstance(node, Entries) else "text"
    return refuse("E102", f"{what} must be {wanted}, not {'empty' if is_empty(node) else shape}", node.place)


def as_text(node: Node, what: str) -> Text:
    if not isinstance(node, Text) or is_empty(node):
        raise _wrong_shape(node, what, "text or a number")
    return node


def as_entries(node: Node | None, what: str) -> list[tuple[Text, Node]]:
    if node is None or is_empty(node):
        return []
    if not isinstance(node, Entries):
        raise _wrong_shape(node, what, "a mapping (name: value)")
    return node.entries


def as_items(node: Node | None, what: str) -> list[Node]:
    if node is None or is_empty(node):
        return []
    if isinstance(node, Entries):
        raise _wrong_shape(node, what, "a list (one '- ' for each entry)")
    return node.items if isinstance(node, Items) else [node]


def as_words(node: Node | None, what: str) -> list[Text]:
    """A YAML list of texts, or one text with commas."""
    if not isinstance(node, Text) or is_empty(node):
        return [as_text(item, f"an entry of {what}") for item in as_items(node, what)]
    words, offset = [], 0
    for piece in node.value.split(","):
        start = offset + len(piece) - len(piece.lstrip())
        words.append(as_text(node.part(start, start + len(piece.strip())), what))
        offset += len(piece) + 1
    return words


def as_choice(node: Node, what: str, choices: Collection[str]) -> str:
    text = as_text(node, what)
    if text.value not in choices:
        raise refuse("E102", f"{what} cannot be '{text.value}'", text.place, f"write {' or '.join(choices)}")
    return text.value


def as_fields(node: Node | None, what: str, keys: Collection[str], faults: Diagnostics) -> dict[str, Node]:
    """The values of a mapping whose keys are fixed by the language."""
    fields: dict[str, Node] = {}
    for key, value in as_entries(node, what):
        if key.value not in keys:
            split_by_comma = is_empty(value) and "," in key.place.text[: key.column]
            hint = _OWN_LINE if split_by_comma else nearest(key.value, keys, "keys")
            faults.add("E103", f"unknown key '{key.value}' in {what}", key.place, hint)
        elif key.value in fields:
            faults.add("E104", f"the key '{key.value}' is repeated in {what}", key.place)
        else:
            fields[key.value] = value
    return fields
