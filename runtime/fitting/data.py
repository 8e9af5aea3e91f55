"""The observations of a fit, read and checked against their distributions."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...errors import Diagnostic, Diagnostics, Place, refuse
from ..program import Array, FitPlan, Observed, Program
from ..sources import TableSource
from ..tables.observations import Observations, read_observations
from ..timeline import date_text


@dataclass(frozen=True, slots=True)
class ObservedSeries:
    """One line of `observe` with its data. An incidence covers the time from `since` to `t`."""

    observed: Observed
    t: Array
    since: Array
    cells: Array
    values: Array

    def take(self, chosen: Array) -> ObservedSeries:
        if chosen.all():
            return self
        return ObservedSeries(
            self.observed, self.t[chosen], self.since[chosen], self.cells[chosen], self.values[chosen]
        )


Data = tuple[list[ObservedSeries], list[Diagnostic]]


def source_of(plan: FitPlan, observed: Observed, data: Any) -> tuple[TableSource, Any]:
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


def read_data(program: Program, plan: FitPlan, data: Any) -> Data:
    faults, series, warnings = Diagnostics(), [], list[Diagnostic]()
    for observed in plan.observed:
        with faults.gathering():
            source, frame = source_of(plan, observed, data)
            strata = [program.strata[name] for name in observed.strata]
            found = read_observations(
                source, observed.column, strata, program.start, frame=frame, first=plan.first, last=plan.last
            )
            warnings += found.warnings
            series.append(_series(observed, found, program, warnings))
    faults.settle()
    return series, warnings


def _series(observed: Observed, found: Observations, program: Program, warnings: list[Diagnostic]) -> ObservedSeries:
    since = found.t
    if next(output.is_incidence for output in program.outputs if output.name == observed.mean):
        period = _period(observed, found, warnings)
        if observed.dated == "start":
            found = replace(found, t=np.round(found.t + period, 10))
        since = np.round(found.t - period, 10)
    inside = since >= 0
    if not inside.any():
        hint = "check 'start', 'from' and 'to' against the file's dates"
        raise refuse(
            "E701", f"{found.name} has no value of '{observed.column}' in the time of this fit", observed.place, hint
        )
    if not inside.all():
        message = f"{np.sum(~inside)} of the values of '{observed.column}' are from before the start, and are left out"
        warnings.append(Diagnostic("W701", message, Place(found.name), "'from:' says so outright"))
    if observed.family != "normal":
        wrong = inside & ((found.values <= 0) if observed.family == "lognormal" else (found.values < 0))
        for k in np.flatnonzero(wrong)[:1]:
            when = date_text(found.t[k], program.start) or f"t = {found.t[k]:g}"
            what = "negative" if found.values[k] < 0 else "zero"
            message = (
                f"'{observed.column}' is {what} ({found.values[k]:g}) at {when}, which {observed.family} cannot give"
            )
            raise refuse("E702", message, Place(found.name, int(found.lines[k])), "correct it, or leave it blank")
    if observed.family in ("poisson", "negbin") and (np.abs(found.values - np.round(found.values)) > 1e-6).any():
        message = f"'{observed.column}' has values that are not whole, and {observed.family} is for counts"
        warnings.append(Diagnostic("W702", message, Place(found.name), "for rates or averages use normal or lognormal"))
    return ObservedSeries(observed, found.t, since, found.cells, found.values).take(inside)


def _period(observed: Observed, found: Observations, warnings: list[Diagnostic]) -> Array | float:
    """The time that each value of an incidence covers."""
    period = found.spans if found.spans is not None else observed.period or found.spacing
    if period is None:
        message = f"one time in {found.name} does not show what period it covers"
        raise refuse("E701", message, observed.place, "add 'period:'")
    if found.spans is None and not observed.period and (usual := _sparser_spacing(found)):
        message = f"'{observed.column}' has values {usual:g} days apart, and each is taken to cover {period:g}"
        hint = f"if they are totals, give this series 'period: {usual:g}'; if not, 'period: {period:g}'"
        warnings.append(Diagnostic("W709", message, observed.place, hint))
    if (
        not observed.dated
        and np.min(period) > 1
        and re.search(r"start|begin|commenc|in[ií]cio|_ini", found.header, re.I)
    ):
        message = f"each time in the column '{found.header}' is taken as the end of its period"
        warnings.append(Diagnostic("W709", message, observed.place, "say which it is: 'dated: start' or 'dated: end'"))
    return period


def _sparser_spacing(found: Observations) -> float | None:
    """The shortest step between the values of a cell, if some cell never has values as often as the file has rows."""
    order = np.lexsort((found.t, *found.cells.T))
    steps, is_within = np.diff(found.t[order]), (np.diff(found.cells[order], axis=0) == 0).all(axis=1)
    for own in np.split(np.where(is_within, steps, np.inf), np.flatnonzero(~is_within)):
        if np.isfinite(own).sum() > 1 and own.min() > 1.5 * (found.spacing or np.inf):
            return float(own.min())
    return None
