"""The plot of a fit: data against the model, residuals, and profiles or draws."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..program import Array
from ..runs.figures import COLOURS, GREY, Destination, panels, time_axis
from ..timeline import Calendar
from .profile import Profile

_MOST = 19  # panels of data, which with that of the residuals fill four rows of five


class Residuals(NamedTuple):
    column: str
    t: Array
    standardised: Array


class Fitted(NamedTuple):
    title: str
    calendar: Calendar
    forecast: pd.DataFrame
    strata: Sequence[str]  # the columns of `forecast` that hold labels
    residuals: Sequence[Residuals]
    intervals: Mapping[str, tuple[float, float]]
    method: str  # by which the intervals were found
    draws: Array | None  # (draw, unknown)
    profiles: Sequence[Profile]


def plot_fit(fit: Fitted, path: Destination) -> Figure:
    groups = list(fit.forecast.groupby(["series", *fit.strata], sort=False, dropna=False))
    unknowns = list(fit.intervals) if fit.profiles or fit.draws is not None else []
    title = fit.title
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
            if fit.draws is not None:
                axes.hist(fit.draws[:, k], bins=30, color=COLOURS[5])
            else:
                axes.plot(fit.profiles[k].values, fit.profiles[k].rises, ".-", color=COLOURS[0])
                axes.axhline(fit.profiles[k].threshold, color=GREY, linestyle="--", linewidth=1)
                axes.set_ylabel("fall in log-likelihood")
            for end in fit.intervals[name]:
                axes.axvline(end, color=COLOURS[2], linewidth=1)
            axes.locator_params(axis="x", nbins=4)
            axes.set_title(f"{name}: {fit.method}")
    return figure


def _draw_series(axes: Axes, rows: pd.DataFrame, fit: Fitted) -> None:
    x = time_axis(axes, rows["t"].to_numpy(), fit.calendar)
    if "trials" in rows and rows["trials"].notna().all():
        shares = rows[["observed", "fitted", "lower", "upper"]].div(rows["trials"].where(rows["trials"] > 0), axis=0)
        rows = shares.join(rows["held_out"])
        axes.set_ylabel("share of trials")
    axes.fill_between(x, rows["lower"], rows["upper"], color=COLOURS[5], alpha=0.3, linewidth=0, label="95% band")
    for is_held, colour, label in ((False, "#333333", "data"), (True, COLOURS[2], "held out")):
        chosen = ((rows["held_out"] == is_held) & rows["observed"].notna()).to_numpy()
        if chosen.any():
            axes.plot(
                x[chosen], rows["observed"][chosen], ".", color=colour, markersize=5 if len(x) < 100 else 3, label=label
            )
    axes.plot(x, rows["fitted"], color=COLOURS[0], label="model")


def _draw_residuals(axes: Axes, fit: Fitted) -> None:
    for k, (column, t, standardised) in enumerate(fit.residuals):
        axes.plot(time_axis(axes, t, fit.calendar), standardised, ".", color=COLOURS[k % len(COLOURS)], label=column)
    axes.axhline(0, color=GREY, linewidth=1)
    axes.set_title("standardised residuals")
    if len(fit.residuals) > 1:
        axes.legend(fontsize="small")
