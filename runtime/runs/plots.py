"""Plots of runs, alone or side by side."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...errors import listing, refuse
from ..program import Array
from .figures import GREY, MOST_PANELS, Destination, line_style, panels, time_axis
from .trajectory import Trajectory, check_strata

_FLAT = 0.07  # of a panel's highest peak: a lower curve has no shape that can be read beside it
_LEGEND_ROWS = 18  # that fit beside one panel


def plot_runs(runs: Mapping[str, Trajectory], path: Destination, by: Sequence[str], only: Sequence[str]) -> Figure:
    """One run has a line for each column; several have a line for each run, and a panel for each column."""
    first = next(iter(runs.values()))
    program = first.program
    check_strata(program, by)
    for name in only:
        first.check_column(name)
    names = [name for name in only or first.shown if first.over(name, by) is not None]
    outputs = [name for name in names if first.columns[name].output]
    if len(runs) > 1:
        limited = [name for name in names if first.capacity(name, by) is not None]
        groups = [[name] for name in (names if only else (by and limited) or outputs or names)]
    elif by:
        counts = [name for name in names if first.columns[name].is_count]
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
            figure.legend(
                handles.values(), list(handles), loc="outside right upper", ncols=1 + len(handles) // _LEGEND_ROWS
            )
    return figure


def _by_size(run: Trajectory, names: list[str], by: Sequence[str]) -> list[list[str]]:
    """The large, and then those that would lie flat beside them."""
    peaks = {name: float(np.abs(series_of(run, name, by, ())).max()) for name in names}
    small = [name for name in names if peaks[name] < _FLAT * max(peaks.values())]
    return [[name for name in names if name not in small], small] if any(map(peaks.get, small)) else [names]


def series_of(run: Trajectory, name: str, by: Sequence[str], cell: tuple[int, ...]) -> Array:
    values = run.over(name, by)
    assert values is not None
    return np.asarray(np.moveaxis(values, 0, -1)[cell])


def _draw(
    axes: Axes,
    runs: Mapping[str, Trajectory],
    names: list[str],
    by: Sequence[str],
    cell: tuple[int, ...],
    styles: list[str],
) -> None:
    first = next(iter(runs.values()))
    is_dated = all(run.program.calendar.start for run in runs.values())
    undated = first.program.calendar._replace(start=None)
    lines = [(label if len(runs) > 1 else name, run, name) for label, run in runs.items() for name in names]
    for label, run, name in lines:
        x = time_axis(axes, run.t, run.program.calendar if is_dated else undated)
        axes.plot(
            x, series_of(run, name, by, cell), label=label, **line_style(styles.index(label) if len(lines) > 1 else 0)
        )
    for name in names:
        if (capacity := first.capacity(name, by)) is not None:
            x = time_axis(axes, first.t, first.program.calendar if is_dated else undated)
            colour, label = (
                (line_style(styles.index(name))["color"], f"{name} capacity") if len(names) > 1 else (GREY, "capacity")
            )
            axes.plot(x, np.moveaxis(capacity, 0, -1)[cell], "--", color=colour, linewidth=1, label=label)
    if len(names) == 1 and (output := first.columns[names[0]].output) and output.is_rt:
        axes.axhline(1, color=GREY, linestyle=":", linewidth=1)
    subject = names if len(names) == 1 else []
    axes.set_title(", ".join([*subject, *first.labels_of(by, cell)]) or listing(names, 6))
