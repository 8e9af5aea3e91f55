"""Refuses a spec whose formulas are too many, before the time is spent to parse them."""

from __future__ import annotations

import re
from collections.abc import Iterator

from ...errors import refuse
from ..limits import MOST_NODES
from ..syntax.document import Entries, Items, Node, Text
from .keys import PROSE
from .spec import Spec

_WORD = re.compile(r"[\w.]+")
_REPEAT = re.compile(r"\bfor \w+ in ([\w, ]+)$")


def check_total_size(spec: Spec) -> None:
    """Each name or number is a node at least. A reaction with `for X in` counts once for each copy."""
    entries = [*spec.section("parameters", "define"), *spec.outputs.values(), *spec.initial]
    nodes = [entry.value for entry in entries] + [text for _, text in spec.reactions]
    nodes += [*spec.events.values(), spec.fields.get("claims"), spec.fields.get("fits")]
    total = 0
    for text in (text for node in nodes for text in _formulas(node)):
        tail = " ".join(text.value.split())
        repeat = _REPEAT.match(tail, max(tail.rfind("for "), 0))
        formula, copies = (tail[: repeat.start()], repeat[1].count(",") + 1) if repeat else (tail, 1)
        total += len(_WORD.findall(formula)) * copies
        if total > MOST_NODES:
            message = f"by here, the spec's formulas have more than the limit of {MOST_NODES:,} nodes"
            raise refuse("E110", message, text.place, "strata say the same in fewer reactions")


def _formulas(node: Node | None) -> Iterator[Text]:
    if isinstance(node, Text):
        yield node
    inner = [value for key, value in node.entries if key.value not in PROSE] if isinstance(node, Entries) else []
    for child in node.items if isinstance(node, Items) else inner:
        yield from _formulas(child)
