"""What all plots share: colours, panels, axes of time, and saving."""

from __future__ import annotations

import io
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from ...errors import refuse
from ..files import writing
from ..program import Array
from ..timeline import Calendar

Destination = str | os.PathLike[str] | io.BytesIO | None  # a buffer takes SVG
# The palette of Okabe and Ito (2008), which readers with colour blindness can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#000000", "#999999")
GREY = "#555555"  # of lines that are only for reference
_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")
MOST_PANELS = 30
_STYLE: Any = {
    "text.parse_math": False,  # a $ in a user's label is a dollar sign
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.titlesize": 11,
    "grid.alpha": 0.25,
    "legend.frameon": False,
    "svg.hashsalt": "epispec",
}


@contextmanager
def panels(count: int, title: str, path: Destination) -> Iterator[tuple[Figure, list[Axes]]]:
    """A figure with `count` panels. It is saved if there is a path; otherwise pyplot knows it and can show it."""
    if isinstance(path, str | os.PathLike) and Path(path).suffix.lower()[1:] not in _FORMATS:
        raise refuse("E501", f"cannot tell how to write the plot {path}", hint="end its name in .png, .svg or .pdf")
    across = count if count < 4 else 2 if count == 4 else 3 if count < 10 else 5 if count % 5 == 0 else 4
    down = math.ceil(count / across)
    size = (8, 4.5) if count == 1 else (max(4.4 - 0.3 * across, 3) * across + 1.5, 2.9 * down + 0.6)
    with mpl.rc_context(_STYLE):
        if path is None:
            from matplotlib import pyplot

            figure = pyplot.figure(figsize=size, layout="constrained")
        else:
            figure = Figure(figsize=size, layout="constrained")
        figure.suptitle(title)
        yield figure, [figure.add_subplot(down, across, k + 1) for k in range(count)]
        if isinstance(path, io.BytesIO):
            figure.savefig(path, format="svg", metadata={"Date": None, "Creator": None})
        elif path is not None:
            with writing(path) as draft:
                figure.savefig(draft, dpi=130)


def time_axis(axes: Axes, t: Array, calendar: Calendar) -> Array:
    """Label the axes for a series in time, and return its x values."""
    short_numbers(axes.yaxis)
    if calendar.start is None:
        axes.set_xlabel(f"t ({calendar.unit}s)")
        return t
    locator = AutoDateLocator(minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    return calendar.instants(np.asarray(t, dtype=float))


def short_numbers(axis: Axis) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: _short(value)))


def _short(value: float) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "M"), (1e3, "k")):
        if size <= abs(value) < 1e12:
            return f"{value / size:.8g}{suffix}"
    return f"{value:.8g}"


def line_style(k: int) -> dict[str, Any]:
    return {"color": COLOURS[k % len(COLOURS)], "linestyle": ("-", "-.", ":")[k // len(COLOURS) % 3]}
