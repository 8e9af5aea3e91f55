"""Pieces of HTML, with which results show themselves in a notebook or a report."""

from __future__ import annotations

import base64
import html
import io
from collections.abc import Callable, Sequence

from ..errors import InputError, printable
from . import text

_LITERAL = "tex2jax_ignore mathjax_ignore"  # or a notebook would read $...$ as mathematics


def plot_html(draw: Callable[[io.BytesIO], object], description: str) -> str:
    """A plot as an image that is held in the page itself."""
    try:
        draw(file := io.BytesIO())
    except InputError as error:
        return paragraph_html(f"There is no plot: {error.diagnostics[0].message}.")
    source = f"data:image/svg+xml;base64,{base64.b64encode(file.getvalue()).decode()}"
    return f'<div class="plot"><img alt="{html.escape(description)}" src="{source}" style="max-width:100%"></div>'


def paragraph_html(words: str, kind: str = "remark") -> str:
    return f'<p class="{kind} {_LITERAL}">{html.escape(printable(words))}</p>'


def table_html(header: Sequence[str], rows: Sequence[Sequence[text.Cell]]) -> str:
    """Columns of numbers are aligned on the right; a column with nothing in it is left out."""
    kept = [k for k in range(len(header)) if any(row[k] not in (None, "") for row in rows)]
    worded = {k for k in kept if any(isinstance(row[k], str) and row[k] for row in rows)}
    sides = {k: "left" if k in worded else "right;white-space:nowrap" for k in kept}
    lines = [
        "".join(f'<{tag} style="text-align:{sides[k]}">{html.escape(text.number(row[k]))}</{tag}>' for k in kept)
        for tag, row in [("th", header), *[("td", row) for row in rows]]
    ]
    return f'<div class="table {_LITERAL}"><table>{"".join(f"<tr>{line}</tr>" for line in lines)}</table></div>'
