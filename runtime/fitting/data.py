"""The observations of a fit, read and checked against their distributions."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ...errors import Diagnostic, Diagnostics, Place, refuse
from ..program import Array, FitPlan, Observed, Program
from ..sources import TableSource
from ..tables.observations import Observations, read_observations

if TYPE_CHECKING:
    import pandas as pd

    Supplied = str | os.PathLike[str] | pd.DataFrame | None

_TIME_DECIMALS = 10  # times are rounded, so that the end of one period is exactly the start of the next
_WHOLE = 1e-6  # a count may be this far from a whole number, after differences or a file's rounding
_SPARSER = 1.5  # times the file's spacing: halfway to a missed row, so months of uneven length do not count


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
    faults, series, warnings = Diagnostics(), [], list[Diagnostic]()
    for observed in plan.observed:
        with faults.gathering():
            source, frame = source_of(plan, observed, data)
            strata = [program.strata[name] for name in observed.strata]
            read = read_observations(
                source, observed.column, strata, program.calendar, frame=frame, first=plan.first, last=plan.last
            )
            warnings += read.warnings
            series.append(_series(observed, read, program, warnings))
    faults.settle()
    return series, warnings


def _series(observed: Observed, read: Observations, program: Program, warnings: list[Diagnostic]) -> ObservedSeries:
    since = read.t
    if next(output.is_incidence for output in program.outputs if output.name == observed.mean):
        period = _period(observed, read, warnings)
        if observed.dated == "start":
            read = replace(read, t=np.round(read.t + period, _TIME_DECIMALS))
        since = np.round(read.t - period, _TIME_DECIMALS)
    inside = since >= 0
    if not inside.any():
        hint = "check 'start', 'from' and 'to' against the file's dates"
        raise refuse(
            "E701", f"{read.name} has no value of '{observed.column}' in the time of this fit", observed.place, hint
        )
    if not inside.all():
        message = f"{np.sum(~inside)} of the values of '{observed.column}' are from before the start, and are left out"
        warnings.append(Diagnostic("W701", message, Place(read.name), "'from:' says so outright"))
    if observed.family != "normal":
        wrong = inside & ((read.values <= 0) if observed.family == "lognormal" else (read.values < 0))
        for k in np.flatnonzero(wrong)[:1]:
            when = program.calendar.date_text(read.t[k]) or f"t = {read.t[k]:g}"
            what = "negative" if read.values[k] < 0 else "zero"
            message = (
                f"'{observed.column}' is {what} ({read.values[k]:g}) at {when}, which {observed.family} cannot give"
            )
            raise refuse("E702", message, Place(read.name, int(read.lines[k])), "correct it, or leave it blank")
    if observed.family in ("poisson", "negbin") and (np.abs(read.values - np.round(read.values)) > _WHOLE).any():
        message = f"'{observed.column}' has values that are not whole, and {observed.family} is for counts"
        warnings.append(Diagnostic("W702", message, Place(read.name), "for rates or averages use normal or lognormal"))
    return ObservedSeries(observed, read.t, since, read.cells, read.values).take(inside)


def _period(observed: Observed, read: Observations, warnings: list[Diagnostic]) -> Array | float:
    """The time that each value of an incidence covers."""
    period = read.spans if read.spans is not None else observed.period or read.spacing
    if period is None:
        message = f"one time in {read.name} does not show what period it covers"
        raise refuse("E701", message, observed.place, "add 'period:'")
    if read.spans is None and not observed.period and (usual := _sparser_spacing(read)):
        message = f"'{observed.column}' has values {usual:g} days apart, and each is taken to cover {period:g}"
        hint = f"if they are totals, give this series 'period: {usual:g}'; if not, 'period: {period:g}'"
        warnings.append(Diagnostic("W709", message, observed.place, hint))
    if (
        not observed.dated
        and np.min(period) > 1
        and re.search(r"start|begin|commenc|in[ií]cio|_ini", read.header, re.I)
    ):
        message = f"each time in the column '{read.header}' is taken as the end of its period"
        warnings.append(Diagnostic("W709", message, observed.place, "say which it is: 'dated: start' or 'dated: end'"))
    return period


def _sparser_spacing(read: Observations) -> float | None:
    """The shortest step between the values of a cell, if some cell never has values as often as the file has rows."""
    order = np.lexsort((read.t, *read.cells.T))
    steps, is_within = np.diff(read.t[order]), (np.diff(read.cells[order], axis=0) == 0).all(axis=1)
    for cell_steps in np.split(np.where(is_within, steps, np.inf), np.flatnonzero(~is_within)):
        if np.isfinite(cell_steps).sum() > 1 and cell_steps.min() > _SPARSER * (read.spacing or np.inf):
            return float(cell_steps.min())
    return None
