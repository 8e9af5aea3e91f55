"""The observations of a fit, read and checked against their distributions."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...errors import Diagnostic, Diagnostics, Place, refuse
from ..program import Array, FitPlan, Observed, Program
from ..sources import TableSource
from ..tables.account import Account
from ..tables.coverage import last_days
from ..tables.observations import Observations, read_observations
from ..tables.times import Dating
from ..timeline import Cadence
from .covariates import check_covariates, read_covariates

if TYPE_CHECKING:
    import pandas as pd

    Supplied = str | os.PathLike[str] | pd.DataFrame | None

_WHOLE = 1e-6  # a count may be this far from a whole number, after differences or a file's rounding


@dataclass(frozen=True, slots=True)
class ObservedSeries:
    """One line of `observe` with its data. An incidence covers the time from `since` to `t`."""

    observed: Observed
    dating: Dating
    cadence: Cadence | None
    dated: Array  # the times as the table gives them
    since: Array
    t: Array
    cells: Array
    values: Array
    covariates: Array  # a column for each of `observed.covariates`
    lines: Array
    file: str

    def take(self, chosen: Array) -> ObservedSeries:
        if chosen.all():
            return self
        arrays: dict[str, Any] = {name: getattr(self, name)[chosen] for name in ARRAYS}
        return replace(self, **arrays)

    def is_after(self, time: float) -> Array:
        """For a week or a month, whether its last day is."""
        return (last_days(self.dated, self.dating) if self.dating.period else self.t) > time + self.dating.slack


ARRAYS = ("dated", "since", "t", "cells", "values", "covariates", "lines")
Data = tuple[list[ObservedSeries], list[Diagnostic]]


def source_of(plan: FitPlan, observed: Observed, data: Supplied) -> tuple[TableSource, pd.DataFrame | None]:
    """Where a series is read from, and the DataFrame if that is one. `data` takes the place of the fit's own file."""
    source = observed.source
    if data is not None and len({(other.source.file, other.source.dataset) for other in plan.observed}) > 1:
        raise refuse("E701", f"the fit '{plan.name}' reads several files, so one cannot replace them", plan.place)
    if isinstance(data, str | os.PathLike):
        return replace(source, file=os.path.abspath(data), dataset=None, place=None), None
    if data is not None and not hasattr(data, "columns"):
        raise refuse("E501", "data must be a path or a pandas DataFrame")
    if data is None and not (source.file or source.dataset):
        raise refuse("E701", f"the fit '{plan.name}' has no data", observed.place, "add 'data:', or pass --data")
    return source, data


def read_data(program: Program, plan: FitPlan, data: Supplied) -> Data:
    faults, series, account = Diagnostics(), [], Account()
    for observed in plan.observed:
        with faults.gathering():
            series.append(read_series(program, plan, observed, data, account))
    faults.settle()
    return series, account.warnings


def read_series(
    program: Program, plan: FitPlan, observed: Observed, data: Supplied, account: Account
) -> ObservedSeries:
    source, frame = source_of(plan, observed, data)
    strata = [program.strata[name] for name in observed.strata]
    account.warnings += check_covariates(observed, source, frame)
    window = (-math.inf if plan.first is None else plan.first, math.inf if plan.last is None else plan.last)
    are_counts = next(output.is_incidence for output in program.outputs if output.name == observed.mean)
    read = read_observations(
        source, observed.column, strata, program.calendar, account, frame=frame, window=window, are_counts=are_counts
    )
    read = _from_start(read, observed, account)
    _check_values(read, observed, account)
    covariates = read_covariates(read, observed, source, strata, frame, window, account)
    times = read.dating, read.cadence, read.dated, read.since, read.t
    return ObservedSeries(observed, *times, read.cells, read.values, covariates, read.lines, read.name)


def _from_start(read: Observations, observed: Observed, account: Account) -> Observations:
    inside = read.since >= 0
    if inside.all():
        return read
    if not inside.any():
        message = f"{read.name} has no value of '{observed.column}' in the time of this fit"
        raise refuse("E701", message, observed.place, "check 'start', 'from' and 'to' against the file's dates")
    message = f"{np.sum(~inside)} of the values of '{observed.column}' are from before the start, and are left out"
    account.warn("W701", message, Place(read.name), "'from:' says so outright")
    return read.take(inside)


def _check_values(read: Observations, observed: Observed, account: Account) -> None:
    if observed.family == "normal":
        return
    for k in np.flatnonzero((read.values <= 0) if observed.family == "lognormal" else (read.values < 0))[:1]:
        what = f"{'negative' if read.values[k] < 0 else 'zero'} ({read.values[k]:g})"
        message = (
            f"'{observed.column}' is {what} at {read.dating.when(read.dated[k])}, which {observed.family} cannot give"
        )
        hint = f"correct it, leave it blank, or if it marks a gap, add `missing: {read.values[k]:g}`"
        raise refuse("E702", message, Place(read.name, int(read.lines[k])), hint)
    if observed.family != "lognormal" and (np.abs(read.values - np.round(read.values)) > _WHOLE).any():
        message = f"'{observed.column}' has values that are not whole, and {observed.family} is for counts"
        hint = 'for rates or averages use normal or lognormal; if a point marks thousands, add `decimal: ","`'
        account.warn("W702", message, Place(read.name), hint)


def check_trials(series: Sequence[ObservedSeries], trials: Array) -> None:
    """`trials` are those of all observations in a row."""
    for one, counts in zip(series, np.split(trials, np.cumsum([len(one.t) for one in series])), strict=False):
        is_wrong = ~(one.values <= counts + _WHOLE) | (np.abs(counts - np.round(counts)) > _WHOLE)
        for k in np.flatnonzero(is_wrong)[:1] if one.observed.trials else ():
            what = f"'{one.observed.column}' is {one.values[k]:g} of {counts[k]:g} at {one.dating.when(one.dated[k])}"
            hint = "in binomial(n, p), n is the whole number of trials, and the data count the successes"
            message = f"{what}, which {one.observed.family} cannot give"
            raise refuse("E702", message, Place(one.file, int(one.lines[k])), hint)
