"""A fitted model carried beyond its data, with bands that hold both the doubt in the unknowns and the noise."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...errors import EpispecError, failure
from ..program import Array, axis_names
from ..runs.simulation import check_size
from ..timeline import Cadence
from .data import ARRAYS, ObservedSeries
from .likelihood import Likelihood
from .search import Optimum, Search

if TYPE_CHECKING:
    import pandas as pd

_NOISES = 10  # simulated observations for each draw of the unknowns
_SLACK = 1e-6  # of a step, so that rounding does not lose a forecast's last time


@np.errstate(all="ignore")
def bands(search: Search, best: Optimum, series: Sequence[ObservedSeries], draws: Array, seed: int) -> list[Array]:
    """For each series, the rows: fitted value, lower end, upper end."""
    predictor, likelihood, fitted = search.predictor.of(series), Likelihood(series), search.likelihood
    check_size(len(likelihood.y) * len(draws) * _NOISES)
    freedom = len(fitted.y) / max(len(fitted.y) - len(best.theta), 1)
    dispersions = fitted.dispersions(best.prediction, freedom)
    dispersion_of = {one.observed.mean: dispersions[fitted.owner == k][0] for k, one in enumerate(fitted.series)}
    open_dispersion = np.array([dispersion_of[one.observed.mean] for one in series])[likelihood.owner]
    random, samples = np.random.default_rng(seed), []
    for theta in draws:
        with suppress(EpispecError, ValueError):  # a draw on a bound may have no solution, or no dispersion
            prediction = predictor(theta, gradients=False)
            dispersion = np.where(np.isnan(prediction.dispersion), open_dispersion, prediction.dispersion)
            samples += [likelihood.sample(prediction, dispersion, random) for _ in range(_NOISES)]
    if len(samples) < _NOISES * len(draws) / 2:
        raise failure("E703", "the model cannot be solved that far for most likely values of the unknowns")
    rows = np.vstack([predictor(best.theta, gradients=False).mean, np.quantile(samples, [0.025, 0.975], axis=0)])
    return [rows[:, likelihood.owner == k] for k in range(len(series))]


@np.errstate(all="ignore")
def errors(
    search: Search, best: Optimum, later: Sequence[ObservedSeries], draws: Array, seed: int
) -> dict[str, dict[str, float]]:
    by_column = {}
    for series, (fitted, lower, upper) in zip(later, bands(search, best, later, draws, seed), strict=True):
        y, last = series.values, series.t == series.t.max()
        relative = np.abs(fitted / y - 1)[y != 0]
        by_column[series.observed.column] = {
            "observations": len(y),
            "rmse": float(np.sqrt(np.mean((fitted - y) ** 2))),
            "mean_relative_error": float(relative.mean()) if len(relative) else np.nan,
            "largest_relative_error": float(relative.max()) if len(relative) else np.nan,
            "last_relative_error": float(fitted[last].sum() / y[last].sum() - 1),
            "inside_band": float(np.mean((lower <= y) & (y <= upper))),
        }
    return by_column


def _extended(parts: list[ObservedSeries], end: float | None) -> ObservedSeries:
    """A series with its held-out part, and blank observations at its usual spacing from there to `end`."""
    arrays: dict[str, Any] = {name: np.concatenate([getattr(part, name) for part in parts]) for name in ARRAYS}
    series = replace(parts[0], **arrays)
    calendar, last = series.dating.calendar, int(series.t.argmax())
    if end is None or end <= series.t[last]:
        return series
    cadence = series.cadence or Cadence(calendar, calendar.usual_spacing)
    each = np.unique(series.cells, axis=0) if series.cells.shape[1] else series.cells[:1]
    check_size((end - series.t[last]) / cadence.length * len(each) * 2000)
    counts = np.arange(1, math.ceil((end - series.t[last]) / cadence.length) + 2)
    dated, t = (cadence.shifted(np.full(len(counts), times[last]), counts) for times in (series.dated, series.t))
    since = t if series.since[last] == series.t[last] else np.append(series.t[last], t[:-1])
    future = replace(series, dated=dated, since=since, t=t)
    is_due = ~future.is_after(end + cadence.length * _SLACK)
    more = {name: np.repeat(getattr(future, name)[is_due], len(each)) for name in ("dated", "since", "t")}
    more |= {"cells": np.tile(each, (is_due.sum(), 1)), "values": np.full(is_due.sum() * len(each), np.nan)}
    latest = [np.flatnonzero((series.cells == cell).all(axis=1))[-1] for cell in each]  # whose covariates go on
    more |= {
        "covariates": np.tile(series.covariates[latest], (is_due.sum(), 1)),
        "lines": np.zeros(len(more["t"]), int),
    }
    arrays = {name: np.concatenate([arrays[name], more[name]]) for name in ARRAYS}
    return replace(series, **arrays)


def table(
    search: Search, best: Optimum, later: Sequence[ObservedSeries], end: float | None, draws: Array, seed: int
) -> pd.DataFrame:
    import pandas as pd

    program, fitted, frames = search.predictor.problem.program, search.likelihood.series, []
    every = [_extended([one, *later[k : k + 1]], end) for k, one in enumerate(fitted)]
    for seen, series, rows in zip(fitted, every, bands(search, best, every, draws, seed), strict=True):
        strata = series.observed.strata
        columns = {"series": series.observed.column, "t": series.t}
        if program.calendar.start:
            columns["date"] = program.calendar.dates(series.t)
        if series.dating.period:
            columns["period"] = np.array([series.dating.when(t) for t in series.dated.tolist()])
        for k, (axis, stratum) in enumerate(zip(axis_names(strata), strata, strict=True)):
            columns[axis] = np.array(program.strata[stratum].labels)[series.cells[:, k]]
        columns |= {"observed": series.values, "held_out": np.arange(len(series.t)) >= len(seen.t)}
        if series.observed.trials:
            columns["trials"] = search.predictor.of([series])(best.theta, gradients=False).trials
        frames.append(pd.DataFrame(columns | dict(zip(("fitted", "lower", "upper"), rows, strict=True))))
    return pd.concat(frames, ignore_index=True)
