"""A parameter that changes in time, as the times and values that a generated module interpolates."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ...errors import refuse
from ..sources import Stratum, TableSource
from ..timeline import Cadence, Calendar
from .account import Account
from .cells import quoted
from .dated_cells import DatedCells
from .entries import check_size
from .markers import read_values
from .observations import ALWAYS, Observations, observe
from .readings import find_readings
from .table import open_table

Array = NDArray[np.float64]


def read_series(
    source: TableSource, strata: Sequence[Stratum], calendar: Calendar, account: Account | None = None
) -> tuple[Array, Array]:
    """Increasing times, and values of shape (times, *strata)."""
    table, name = open_table(source, [source.column, *source.time], account=account), source.column or ""
    readings = find_readings(table, source, name, strata, calendar)
    if source.interpolate == "amounts":
        return _rates(readings, source, name)
    observed = observe(readings, source, name, ALWAYS, are_counts=False)
    t, values = _levels(readings, observed, source, name)
    if source.interpolate != "linear" or (period := observed.dating.period) is None:
        return t, values
    table.account.note("Each value stands at the middle of its period.")
    middles = (t + Cadence.of(calendar, period).shifted(t, 1)) / 2
    return np.concatenate([t[:1], middles]), np.concatenate([values[:1], values])


def _levels(readings: DatedCells, observed: Observations, source: TableSource, name: str) -> tuple[Array, Array]:
    """A time with a blank is left out. The value of a week or a month holds from its beginning."""
    table = readings.entries.table
    t, rows = np.unique(observed.dated, return_inverse=True)
    shape = (len(t), *(len(stratum.labels) for stratum in readings.strata))
    check_size(quoted(name), shape, source.place)

    values = np.full(shape, np.nan if source.default is None else source.default, np.float64)
    listed = np.isin(readings.t, t)
    written = (np.searchsorted(t, readings.t[listed]), *readings.entries.cells[listed].T)
    values[written] = values[(rows, *observed.cells.T)] = 0
    if np.isnan(values).any():
        at, *cell = np.argwhere(np.isnan(values))[0].tolist()
        message = f"{table.name} has no row for {readings.moment(t[at], np.array(cell))}"
        raise refuse("E413", message, table.place(), "add it, or give `default` a value for what the file leaves out")
    values[written] = np.nan
    values[(rows, *observed.cells.T)] = observed.values
    whole = ~np.isnan(values.reshape(len(t), -1)).any(axis=1)
    if not whole.any():
        raise refuse("E413", f"{table.name} has a blank in {quoted(name)} at every time", table.place())
    return t[whole], values[whole]


def _rates(readings: DatedCells, source: TableSource, name: str) -> tuple[Array, Array]:
    """Each amount flows evenly over its period, and nothing at other times."""
    table, place = readings.entries.table, source.place
    amounts, faults = read_values(readings.entries.texts, table, source)
    if not (faults or source.difference) and np.isnan(amounts).any():
        at = int(np.isnan(amounts).argmax())
        message = (
            f"the amount for {readings.moment(readings.t[at], readings.entries.cells[at])} in {table.name} is missing"
        )
        raise refuse("E413", message, readings.entries.place(at), 'if a blank is nothing, add `zero: ""`')
    if readings.t.min() == 0 and not (source.dated or source.difference or readings.dating.period):
        message = f"the first amount of {table.name} is dated at the start, so each time is taken to begin its period"
        table.account.warn("W709", message, place, "say which it is: 'dated: start' or 'dated: end'")
        source = replace(source, dated="start")
    observed = observe(readings, source, name, ALWAYS, are_counts=True)
    if (
        source.period == "since-last"
        and (lost := np.nansum(amounts) - observed.values.sum()) > 1e-9 * np.nansum(amounts)
        and not source.difference
    ):
        message = f"no row of {table.name} shows the period of an amount of {lost:g}, so it is left out"
        table.account.warn(
            "W701", message, place, f"add a row of 0 {'after' if source.dated == 'start' else 'before'} it"
        )
    if observed.values[observed.since < 0].any():
        early = float(observed.values @ (-observed.since / (observed.t - observed.since)).clip(0, 1))
        message = f"of the amounts in {table.name}, {early:g} are from before the start, and are left out"
        table.account.warn("W701", message, place, "count them among the initial values, or start earlier")

    edges = np.unique(np.concatenate([[0.0], observed.since, observed.t]))
    shape = (len(edges), *(len(stratum.labels) for stratum in readings.strata))
    check_size(quoted(name), shape, place)
    changes, flowing = np.zeros(shape), np.zeros(shape, np.intp)
    for times, sign in ((observed.since, 1), (observed.t, -1)):
        where = (np.searchsorted(edges, times), *observed.cells.T)
        np.add.at(changes, where, sign * observed.values / (observed.t - observed.since))
        np.add.at(flowing, where, sign * (observed.values != 0))
    table.account.note(
        f"Amounts of {observed.values.sum():,.10g} in all become rates per {readings.dating.calendar.unit}."
    )
    return edges, np.where(flowing.cumsum(axis=0) > 0, changes.cumsum(axis=0), 0.0)  # exactly 0 between periods
