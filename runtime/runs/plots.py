"""Plots of runs, alone or side by side, and what all plots share."""

from __future__ import annotations

import io
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from ...errors import listing, refuse
from ..files import writing
from ..program import Array
from ..timeline import dates_of
from .results import Run, check_strata

Destination = str | os.PathLike[str] | io.BytesIO | None  # a buffer takes SVG
# The palette of Okabe and Ito (2008), which readers with colour blindness can tell apart.
COLOURS = ("#0072B2", "#E69F00", "#D55E00", "#009E73", "#CC79A7", "#56B4E9", "#000000", "#999999")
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


def time_axis(axes: Axes, t: Array, start: date | None) -> Any:
    """Label the axes for a series in time, and return its x values."""
    short_numbers(axes.yaxis)
    if start is None:
        axes.set_xlabel("t")
        return t
    locator = AutoDateLocator(minticks=3, maxticks=7)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
    return dates_of(np.asarray(t, dtype=float), start)


def short_numbers(axis: Axis) -> None:
    axis.set_major_formatter(FuncFormatter(lambda value, _: _short(value)))


def _short(value: float) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "M"), (1e3, "k")):
        if size <= abs(value) < 1e12:
            return f"{value / size:.8g}{suffix}"
    return f"{value:.8g}"


def line_style(k: int) -> dict[str, Any]:
    return {"color": COLOURS[k % len(COLOURS)], "linestyle": ("-", "-.", ":")[k // len(COLOURS) % 3]}


def plot_runs(runs: Mapping[str, Run], path: Destination, by: Sequence[str], only: Sequence[str]) -> Figure:
    """One run has a line for each column; several have a line for each run, and a panel for each column."""
    first = next(iter(runs.values()))
    program = first._program
    check_strata(program, by)
    names = [name for name in only or first if first[name] is not None and first._over(name, by) is not None]
    outputs = [name for name in names if first._columns[name].output]
    if len(runs) > 1:
        limited = [name for name in names if first._capacity(name, by) is not None]
        groups = [[name] for name in (names if only else (by and limited) or outputs or names)]
    elif by:
        counts = [name for name in names if first._columns[name].is_count]
        groups = [names] if only else [*_by_size(first, counts, by), *[[n] for n in names if n not in counts]]
        if counts and not only and len(groups) * math.prod(program.shape(tuple(by))) > MOST_PANELS:
            groups = [counts]
    else:
        groups = [*_by_size(first, [name for name in names if name not in outputs], by), *[[name] for name in outputs]]
    cells = list(np.ndindex(program.shape(tuple(by))))
    layout = [(group, cell) for group in groups if group for cell in cells]
    if not layout:
        raise refuse("E501", f"nothing here can be plotted by {', '.join(by) or 'its total'}")
    title = program.name
    if len(layout) > MOST_PANELS:
        layout.sort(key=lambda panel: -max(series_of(first, name, by, panel[1]).max() for name in panel[0]))
        layout, title = layout[:MOST_PANELS], f"{title}: the {MOST_PANELS} largest of {len(layout)} panels"
    with panels(len(layout), title, path) as (figure, every):
        styles = list(runs) if len(runs) > 1 else list(dict.fromkeys(name for group, _ in layout for name in group))
        for axes, (group, cell) in zip(every, layout, strict=True):
            _draw(axes, runs, group, by, cell, styles)
        lines = [line for axes in every for line in axes.get_lines() if len(axes.get_lines()) > 1]
        handles = {str(line.get_label()): line for line in lines if not str(line.get_label()).startswith("_child")}
        if handles:
            figure.legend(handles.values(), list(handles), loc="outside right upper", ncols=1 + len(handles) // 18)
    return figure


def _by_size(run: Run, names: list[str], by: Sequence[str]) -> list[list[str]]:
    """The large, and then those that would lie flat beside them."""
    peaks = {name: float(np.abs(series_of(run, name, by, ())).max()) for name in names}
    small = [name for name in names if peaks[name] < 0.07 * max(peaks.values())]
    return [[name for name in names if name not in small], small] if any(map(peaks.get, small)) else [names]


def series_of(run: Run, name: str, by: Sequence[str], cell: tuple[int, ...]) -> Array:
    values = run._over(name, by)
    assert values is not None
    return np.asarray(np.moveaxis(values, 0, -1)[cell])


def _draw(
    axes: Axes, runs: Mapping[str, Run], names: list[str], by: Sequence[str], cell: tuple[int, ...], styles: list[str]
) -> None:
    first = next(iter(runs.values()))
    is_dated = all(run._program.start for run in runs.values())
    lines = [(label if len(runs) > 1 else name, run, name) for label, run in runs.items() for name in names]
    for label, run, name in lines:
        x = time_axis(axes, run.t, run._program.start if is_dated else None)
        axes.plot(
            x, series_of(run, name, by, cell), label=label, **line_style(styles.index(label) if len(lines) > 1 else 0)
        )
    for name in names:
        if (capacity := first._capacity(name, by)) is not None:
            x = time_axis(axes, first.t, first._program.start if is_dated else None)
            colour, label = (
                (line_style(styles.index(name))["color"], f"{name} capacity")
                if len(names) > 1
                else ("#555555", "capacity")
            )
            axes.plot(x, np.moveaxis(capacity, 0, -1)[cell], "--", color=colour, linewidth=1, label=label)
    if len(names) == 1 and (output := first._columns[names[0]].output) and output.is_rt:
        axes.axhline(1, color="#555555", linestyle=":", linewidth=1)
    labels = [first.labels[stratum][k] for stratum, k in zip(by, cell, strict=True)]
    axes.set_title(", ".join([*names * (len(names) == 1), *labels]) or listing(names, 6))
