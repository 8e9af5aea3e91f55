"""The plot of a fit: data against the model, residuals, and profiles or draws."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from ..runs.plots import COLOURS, Destination, panels, time_axis
from ..runs.results import axis_names

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from .fit import Fit

_MOST = 19  # panels of data


def plot_fit(fit: Fit, forecast: pd.DataFrame, path: Destination) -> Figure:
    program, found, likelihood = fit._program, fit._uncertainty, fit._search.likelihood
    keys = ["series", *dict.fromkeys(axis for one in likelihood.series for axis in axis_names(one.observed.strata))]
    groups = list(forecast.groupby(keys, sort=False, dropna=False))
    unknowns = list(fit.estimates) if found.profiles or found.draws is not None else []
    title = f"{program.name}, fit {fit.name}" + (f": R² = {fit.r2:.4f}" if np.isfinite(fit.r2) else "")
    if len(groups) > _MOST:
        groups = sorted(groups, key=lambda group: -group[1]["observed"].max())[:_MOST]
        title += f" (the {_MOST} largest series)"
    with panels(len(groups) + 1 + len(unknowns), title, path) as (figure, every):
        for axes, (labels, rows) in zip(every, groups, strict=False):
            _draw_series(axes, rows.sort_values("t"), fit)
            axes.set_title(", ".join(label for label in labels if isinstance(label, str)))
        every[0].legend(fontsize="small")
        _draw_residuals(every[len(groups)], fit)
        for k, (axes, name) in enumerate(zip(every[len(groups) + 1 :], unknowns, strict=True)):
            if found.draws is not None:
                axes.hist(found.draws[:, k], bins=30, color=COLOURS[5])
            else:
                axes.plot(found.profiles[k].values, found.profiles[k].rises, ".-", color=COLOURS[0])
                axes.axhline(found.profiles[k].threshold, color="#555555", linestyle="--", linewidth=1)
                axes.set_ylabel("fall in log-likelihood")
            for end in fit.intervals[name]:
                axes.axvline(end, color=COLOURS[2], linewidth=1)
            axes.locator_params(axis="x", nbins=4)
            axes.set_title(f"{name}: {found.method}")
    return figure


def _draw_series(axes: Axes, rows: Any, fit: Fit) -> None:
    x = time_axis(axes, rows["t"].to_numpy(), fit._program.start)
    axes.fill_between(x, rows["lower"], rows["upper"], color=COLOURS[5], alpha=0.3, linewidth=0, label="95% band")
    for is_held, colour, label in ((False, "#333333", "data"), (True, COLOURS[2], "held out")):
        chosen = ((rows["held_out"] == is_held) & rows["observed"].notna()).to_numpy()
        if chosen.any():
            axes.plot(
                x[chosen], rows["observed"][chosen], ".", color=colour, markersize=5 if len(x) < 100 else 3, label=label
            )
    axes.plot(x, rows["fitted"], color=COLOURS[0], label="model")


def _draw_residuals(axes: Axes, fit: Fit) -> None:
    likelihood, prediction = fit._search.likelihood, fit._best.prediction
    with np.errstate(all="ignore"):
        residuals = -likelihood.residuals(prediction, likelihood.dispersions(prediction))[0]
    for k, series in enumerate(likelihood.series):
        x = time_axis(axes, series.t, fit._program.start)
        axes.plot(
            x, residuals[likelihood.owner == k], ".", color=COLOURS[k % len(COLOURS)], label=series.observed.column
        )
    axes.axhline(0, color="#555555", linewidth=1)
    axes.set_title("standardised residuals")
    if len(likelihood.series) > 1:
        axes.legend(fontsize="small")
