"""The plot of an ensemble: bands for its series, and its summaries against its parameters."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..runs.plots import COLOURS, MOST_PANELS, Destination, panels, series_of, short_numbers, time_axis

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .ensemble import Ensemble

_MOST_POINTS = 5000


def plot_ensemble(ensemble: Ensemble, path: Destination, by: Sequence[str]) -> Figure:
    program, members = ensemble._program, len(ensemble._design.values)
    runs = list(ensemble.quantiles(by=by).values()) if ensemble._columns else []
    cells = list(np.ndindex(program.shape(tuple(by))))
    bands = [
        (name, cell) for name in (runs[0] if runs else ()) if runs[0]._over(name, by) is not None for cell in cells
    ]
    pairs = [(name, parameter) for name in ensemble._summaries for parameter in list(ensemble.parameters) or [""]]
    pairs = [] if bands and len(pairs) > 6 else pairs
    count = min(len(bands) + len(pairs), MOST_PANELS)
    title = f"{program.name}: {members:,} members" + f" (the first {count} panels)" * (count < len(bands) + len(pairs))
    with panels(max(count, 1), title, path) as (figure, every):
        for axes, (name, cell) in zip(every, bands, strict=False):
            x, (lowest, low, median, high, highest) = (
                time_axis(axes, ensemble.t, program.start),
                [series_of(run, name, by, cell) for run in runs],
            )
            axes.fill_between(x, lowest, highest, color=COLOURS[5], alpha=0.3, linewidth=0, label="95%")
            axes.fill_between(x, low, high, color=COLOURS[5], alpha=0.6, linewidth=0, label="50%")
            axes.plot(x, median, color=COLOURS[0], label="median")
            axes.set_title(
                ", ".join([name, *[runs[0].labels[stratum][k] for stratum, k in zip(by, cell, strict=True)]])
            )
        if bands:
            every[0].legend(fontsize="small")
        shown = np.random.default_rng(0).permutation(members)[:_MOST_POINTS]
        for axes, (name, parameter) in zip(every[len(bands) :], pairs, strict=False):
            values = ensemble[name]
            if parameter:
                axes.plot(ensemble.parameters[parameter][shown], values[shown], ".", color=COLOURS[0], markersize=3)
            else:
                axes.hist(values[np.isfinite(values)], bins=min(40, 4 + members // 4), color=COLOURS[5])
                axes.locator_params(axis="x", nbins=4)
            axes.set(title=name, xlabel=parameter)
            short_numbers(axes.yaxis if parameter else axes.xaxis)
    return figure
