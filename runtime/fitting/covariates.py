"""The other columns of the data that an observation's formula uses, as `tested` in `binomial(tested, p)`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...errors import Diagnostic, Diagnostics, Place, refuse
from ..program import Array, Observed
from ..sources import Stratum, TableSource
from ..tables.account import Account
from ..tables.labels import cell_name
from ..tables.observations import Observations, Window, read_observations
from ..tables.readings import has_series
from ..tables.table import open_table

if TYPE_CHECKING:
    import pandas as pd


def check_covariates(observed: Observed, source: TableSource, frame: pd.DataFrame | None) -> tuple[Diagnostic, ...]:
    if not observed.covariates and not observed.declared_trials:
        return ()
    table, faults = open_table(source, [observed.column, *source.time], frame=frame), Diagnostics()
    if (name := observed.declared_trials) and table.matches(name):
        message = f"the trials are '{name}' as the spec declares it, and not the column of that name in {table.name}"
        faults.add("W406", message, observed.place, "rename one of them")
    for covariate in observed.covariates:
        if source.combine == "count" or not has_series(table, covariate.name):
            message = f"unknown name '{covariate.name}': it is not declared, and is no series of {table.name}"
            hint = covariate.hint if "did you mean" in covariate.hint else table.hint(covariate.name, table.header)
            faults.add("E201", message, covariate.place, hint or covariate.hint)
    return faults.settle()


def read_covariates(
    read: Observations,
    observed: Observed,
    source: TableSource,
    strata: Sequence[Stratum],
    frame: pd.DataFrame | None,
    window: Window,
    account: Account,
) -> Array:
    """A row for each observation. Each is read as the series itself is, and so is summed where that is."""
    values = np.empty((len(read.t), len(observed.covariates)))
    for k, covariate in enumerate(observed.covariates):
        own, source = Account(), replace(source, row=None, column=covariate.name)
        other = read_observations(source, covariate.name, strata, read.dating.calendar, own, frame=frame, window=window)
        account.include(own.warnings)
        account.note(f"'{covariate.name}' is read from the same rows.")
        if source.combine and covariate.is_spread:
            message = f"`combine: sum` adds up '{covariate.name}' too, and spreads do not add"
            account.warn("W406", message, covariate.place, "give the file a column of variances, and take its sqrt")
        rows = {key: row for row, key in enumerate(_keys(other))}
        positions = np.array([rows.get(key, -1) for key in _keys(read)])
        for at in np.flatnonzero(positions < 0)[:1]:
            where = read.dating.when(read.dated[at]) + (f" ({cell_name(strata, read.cells[at])})" if strata else "")
            message = f"'{observed.column}' has a value for {where}, and '{covariate.name}' has none"
            raise refuse("E413", message, Place(read.name, int(read.lines[at])), "fill it in, or leave both blank")
        values[:, k] = other.values[positions]
    return values


def _keys(read: Observations) -> list[tuple[float, ...]]:
    return list(zip(read.dated.tolist(), *read.cells.T.tolist(), strict=True))
