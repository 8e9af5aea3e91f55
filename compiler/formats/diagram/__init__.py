"""Flow diagrams: a model becomes a graph, which is written as text, or laid out and drawn."""

from __future__ import annotations

import os
from pathlib import Path

from ....errors import refuse
from ....runtime.files import writing
from ...limits import deep_recursion
from ...model.model import CheckedModel
from .graph import graph_of
from .languages import dot, mermaid

_SUFFIXES = {".svg": "svg", ".png": "png", ".dot": "dot", ".gv": "dot", ".mmd": "mermaid"}


def diagram(model: CheckedModel, path: str | os.PathLike[str] | None = None, format: str | None = None) -> str | bytes:
    """The diagram as "svg", "png", "dot" or "mermaid"; by default as the suffix of `path` says, else as SVG."""
    suffix = "" if path is None else Path(path).suffix.lower()
    if format is None and suffix and suffix not in _SUFFIXES:
        raise refuse("E501", f"cannot tell how to write the diagram {path}", hint="end it in .svg, .png, .dot or .mmd")
    drawn = _drawn(model, format or _SUFFIXES.get(suffix, "svg"))
    if path is not None:
        with writing(path) as draft:
            draft.write_bytes(drawn if isinstance(drawn, bytes) else f"{drawn}\n".encode())
    return drawn


@deep_recursion()
def _drawn(model: CheckedModel, form: str) -> str | bytes:
    if form not in _SUFFIXES.values():
        raise refuse("E501", f"there is no diagram format '{form}'", hint="write svg, png, dot or mermaid")
    graph = graph_of(model)
    if form in ("dot", "mermaid"):
        return dot(graph) if form == "dot" else mermaid(graph)
    from .layout import picture_of
    from .picture import png, svg

    return (svg if form == "svg" else png)(picture_of(graph))
