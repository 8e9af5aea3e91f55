"""Which statements of claims are LaTeX, and what stands in for them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Protocol

from ....errors import Place
from ...syntax.document import Entries, Node, Text


class Declared(Protocol):
    @property
    def kind(self) -> str: ...


@dataclass(frozen=True, slots=True)
class _Rewritten(Text):
    """Its words stand nowhere in the file, so a fault in any of them is shown at the whole claim."""

    whole: Place | None = None

    def span(self, start: int, end: int) -> Place:
        return self.whole or self.document.place(self.line, self.column)


def in_spec_notation(kind: str, node: Node, symbols: Mapping[str, Declared], outputs: Mapping[str, Declared]) -> Node:
    """The statement of a claim of this kind. What is not LaTeX comes back as it is."""
    if kind == "equilibrium" and isinstance(node, Entries):
        entries = [(key, in_spec_notation("level", value, symbols, outputs)) for key, value in node.entries]
        return replace(node, entries=entries)
    if kind not in ("r0", "ode", "conserved", "level") or not isinstance(node, Text) or not _is_latex(kind, node.value):
        return node
    from .restating import restated  # most specs have no LaTeX, and need not wait for its reader

    states = frozenset(name for name, symbol in symbols.items() if symbol.kind == "compartment")
    meanings = {name: name for name in [*outputs, *symbols]}
    if kind == "level":
        meanings = {f"{name}_star": name for name in states} | meanings
    return _Rewritten(node.document, node.line, node.column, restated(kind, node, meanings, states), "", node.place)


def _is_latex(kind: str, text: str) -> bool:
    """Nothing that a spec's own notation allows is taken for LaTeX."""
    unlabelled = re.sub(r"""(?<=[\[,=<>≤≥≠])\s*("[^"]*"|'[^']*')|("[^"]*"|'[^']*')(?=\s*[=!<>≤≥≠])""", "", text)
    return bool(re.search(r"[\\${\a\b]|\^\*", unlabelled) or (kind == "r0" and re.match(r"\s*R_?0\s*=(?!=)", text)))
