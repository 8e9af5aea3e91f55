"""Pieces of HTML, with which results show themselves in a notebook or a report."""

from __future__ import annotations

import base64
import html
import io
from collections.abc import Callable

from ..errors import InputError, printable
from .text import LITERAL


def plot_html(draw: Callable[[io.BytesIO], object], description: str) -> str:
    """A plot as an image that is held in the page itself."""
    try:
        draw(file := io.BytesIO())
    except InputError as error:
        return paragraph_html(f"There is no plot: {error.diagnostics[0].message}.")
    source = f"data:image/svg+xml;base64,{base64.b64encode(file.getvalue()).decode()}"
    return f'<div class="plot"><img alt="{html.escape(description)}" src="{source}" style="max-width:100%"></div>'


def paragraph_html(words: str, kind: str = "remark") -> str:
    return f'<p class="{kind} {LITERAL}">{html.escape(printable(words))}</p>'
