"""The plot of an ensemble: bands for its series, and its summaries against its parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..program import Array
from ..runs.figures import COLOURS, MOST_PANELS, Destination, panels, short_numbers, time_axis
from ..runs.plots import series_of
from ..runs.trajectory import Trajectory

_MOST_POINTS = 5000  # more only darken a scatter plot
_MOST_BESIDE_BANDS = 6  # panels of summaries; more would crowd the bands, so then none is drawn


class Members(NamedTuple):
    model: str
    size: int
    parameters: Mapping[str, Array]
    summaries: Mapping[str, Array]
    quantiles: Sequence[Trajectory]  # 2.5, 25, 50, 75 and 97.5%, or none if no series was kept


def plot_ensemble(members: Members, path: Destination, by: Sequence[str]) -> Figure:
    bands = []
    if members.quantiles:
        first = members.quantiles[0]
        cells = list(np.ndindex(first.program.shape(tuple(by))))
        bands = [(name, cell) for name in first.shown if first.over(name, by) is not None for cell in cells]
    pairs = [(name, parameter) for name in members.summaries for parameter in list(members.parameters) or [""]]
    if bands and len(pairs) > _MOST_BESIDE_BANDS:
        pairs = []
    title, count = f"{members.model}: {members.size:,} members", len(bands) + len(pairs)
    if count > MOST_PANELS:
        title, count = f"{title} (the first {MOST_PANELS} panels)", MOST_PANELS
    with panels(max(count, 1), title, path) as (figure, every):
        for axes, (name, cell) in zip(every, bands, strict=False):
            _draw_bands(axes, members.quantiles, name, by, cell)
        if bands:
            every[0].legend(fontsize="small")
        shown = np.random.default_rng(0).permutation(members.size)[:_MOST_POINTS]
        for axes, (name, parameter) in zip(every[len(bands) :], pairs, strict=False):
            values = members.summaries[name]
            if parameter:
                axes.plot(members.parameters[parameter][shown], values[shown], ".", color=COLOURS[0], markersize=3)
            else:
                axes.hist(values[np.isfinite(values)], bins=min(40, 4 + members.size // 4), color=COLOURS[5])
                axes.locator_params(axis="x", nbins=4)
            axes.set(title=name, xlabel=parameter)
            short_numbers(axes.yaxis if parameter else axes.xaxis)
    return figure


def _draw_bands(
    axes: Axes, quantiles: Sequence[Trajectory], name: str, by: Sequence[str], cell: tuple[int, ...]
) -> None:
    first = quantiles[0]
    x = time_axis(axes, first.t, first.program.calendar)
    lowest, low, median, high, highest = (series_of(quantile, name, by, cell) for quantile in quantiles)
    axes.fill_between(x, lowest, highest, color=COLOURS[5], alpha=0.3, linewidth=0, label="95%")
    axes.fill_between(x, low, high, color=COLOURS[5], alpha=0.6, linewidth=0, label="50%")
    axes.plot(x, median, color=COLOURS[0], label="median")
    axes.set_title(", ".join([name, *first.labels_of(by, cell)]))
