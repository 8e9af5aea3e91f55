"""A graph in the languages of Graphviz and Mermaid, with rates in the notation of a spec."""

from __future__ import annotations

import re
from collections.abc import Iterator

from ....errors import printable
from ...syntax.notation import written
from .graph import Arrow, Graph, Vertex


def dot(graph: Graph) -> str:
    def quoted(*lines: str) -> str:
        safe = [re.sub(r'[\\"]', r"\\\g<0>", printable(line)).replace("&", "&amp;") for line in lines]
        return '"' + r"\n".join(safe) + '"'

    lines = [f"digraph {quoted(graph.name)} {{", "  rankdir=LR;", "  node [shape=box, style=rounded];"]
    for k, node in enumerate(graph.nodes):
        look = f"label={quoted(_title(node))}" if node.name else f"shape=point, xlabel={quoted(_title(node))}"
        lines.append(f"  n{k} [{look}];")
    for arrow, source, target, outside in _ends(graph):
        if outside:
            lines.append(f"  {outside} [shape=point, style=invis];")
        dashed = "" if arrow.is_flow else ", style=dashed"
        lines.append(f"  {source} -> {target} [label={quoted(*_captions(arrow))}{dashed}];")
    return "\n".join([*lines, "}"])


def mermaid(graph: Graph) -> str:
    def quoted(*lines: str) -> str:
        # Mermaid reads HTML, Markdown and $$ in a label. A * between spaces is none of these.
        unsafe = r"[^\w ()\[\]+\-/.,=^*×→]|(?<! )\*|\*(?! )|(?<![^\W_])_|_(?![^\W_])|(?<=\])\("
        safe = [re.sub(unsafe, lambda match: f"#{ord(match[0])};", printable(line)) for line in lines]
        return f'"{"<br>".join(safe) or " "}"'

    lines = ["flowchart LR"]
    for k, node in enumerate(graph.nodes):
        lines.append(f"  n{k}({quoted(_title(node))})" if node.name else f"  n{k}{{{{{quoted(_title(node))}}}}}")
    for arrow, source, target, outside in _ends(graph):
        if outside:
            lines.append(f'  {outside}(("∅"))')
        label = f"|{quoted(*captions)}|" if (captions := _captions(arrow)) else ""
        lines.append(f"  {source} {'-->' if arrow.is_flow else '-.->'}{label} {target}")
    return "\n".join(lines)


def _ends(graph: Graph) -> Iterator[tuple[Arrow, str, str, str]]:
    """Each arrow, the identifiers of its ends, and of these the one that is outside the model, if any."""
    for k, arrow in enumerate(graph.arrows):
        source, target = (f"outside{k}" if end is None else f"n{end}" for end in (arrow.source, arrow.target))
        yield arrow, source, target, f"outside{k}" if None in (arrow.source, arrow.target) else ""


def _title(node: Vertex) -> str:
    if node.rate:
        return written(node.rate)
    return f"{node.name}[{', '.join(node.strata)}]" if node.strata else node.name


def _captions(arrow: Arrow) -> list[str]:
    cells = " → ".join(written(cell) if cell else "" for cell in arrow.cells or ()).strip()
    lines = [cells, written(arrow.rate) if arrow.rate else "", f"× {arrow.count}" if arrow.count > 1 else ""]
    return [line for line in lines if line]
