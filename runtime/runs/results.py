"""The result of a run, as arrays, tables and a summary."""

from __future__ import annotations

import itertools
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ...errors import Diagnostic, InputError, missing_extra, nearest, refuse, warn
from .. import text
from ..files import Sink, write_records
from ..problem import Problem
from ..program import Array, Column, Program
from ..timeline import date_text, dates_of

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

By = str | Sequence[str]


class UnknownColumnError(InputError, KeyError):
    pass


def summed(values: Array, strata: tuple[str, ...], kept: tuple[str, ...]) -> Array:
    """Sum the last axes, which are `strata`, down to `kept`. Of a stratum that is there twice, the first is kept."""
    if kept == strata:
        return values
    dropped = [k - len(strata) for k, name in enumerate(strata) if name not in kept or name in strata[:k]]
    return np.asarray(values.sum(axis=tuple(dropped)))


def strata_list(by: By | None) -> list[str]:
    if not by:
        return []
    return [name.strip() for name in (by.split(",") if isinstance(by, str) else by) if name.strip()]


def check_strata(program: Program, by: Sequence[str]) -> None:
    for k, name in enumerate(by):
        if name not in program.strata:
            hint = nearest(name, program.strata, "strata") or "this model has none"
            raise refuse("E501", f"there is no stratum '{name}'", hint=hint)
        if name in by[:k]:
            raise refuse("E501", f"the stratum '{name}' is asked for twice")


def axis_names(strata: tuple[str, ...]) -> list[str]:
    return [f"{name}_{strata[: k + 1].count(name)}" if name in strata[:k] else name for k, name in enumerate(strata)]


class Run(Mapping[str, Array]):
    """A mapping from each compartment and output to an array of shape (time, *strata).

    A constant parameter can be looked up in the same way, but is no column.
    """

    def __init__(
        self,
        program: Program,
        t: Array,
        columns: Mapping[str, Column],
        values: Mapping[str, Array],
        warnings: tuple[Diagnostic, ...] = (),
        problem: Problem | None = None,
    ) -> None:
        self.t, self._problem = t, problem
        self.warnings = warnings
        self._program, self._columns, self._values = program, columns, values

    def __getitem__(self, name: str) -> Array:
        if name not in self._values and self._problem and name in self._program.inputs:
            value = self._problem.value(name)
            if isinstance(value, int | float | np.ndarray):
                return np.broadcast_to(np.asarray(value, dtype=float), (len(self.t), *np.shape(value)))
        if name not in self._values:
            message = f"there is no compartment or output '{name}'"
            raise UnknownColumnError(Diagnostic("E501", message, hint=nearest(str(name), self, "columns")))
        return self._values[name]

    def __contains__(self, name: object) -> bool:
        return name in self._values

    def __iter__(self) -> Iterator[str]:
        return (name for name, column in self._columns.items() if column.is_shown)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __repr__(self) -> str:
        return f"<Run of {self._program.name}: {', '.join(self)} at {len(self.t)} times to t = {self.t[-1]:g}>"

    def _repr_html_(self) -> str:
        from ..notebook import plot_html
        from .plots import plot_runs

        plot = plot_html(lambda file: plot_runs({"": self}, file, [], []), f"A run of {self._program.name}")
        return plot + text.Grid.of_records(self._summaries(None)).html()

    @property
    def dates(self) -> Array | None:
        return dates_of(self.t, self._program.start) if self._program.start else None

    @cached_property
    def labels(self) -> dict[str, tuple[str, ...]]:
        """The labels of each stratum, in the order of the arrays' axes."""
        return {name: tuple(stratum.labels) for name, stratum in self._program.strata.items()}

    def _over(self, name: str, by: Sequence[str]) -> Array | None:
        """A column with exactly the axes (time, *by), if it can have them."""
        column = self._columns[name].within(by)
        if sorted(column.strata) != sorted(by):
            return None
        values = summed(self._values[name], column.origin, column.strata)
        return values.transpose(0, *[1 + column.strata.index(stratum) for stratum in by])

    def _table(self, by: By | None) -> tuple[list[str], dict[str, Array | None]]:
        strata = strata_list(by)
        check_strata(self._program, strata)
        for name in self:
            column = self._columns[name]
            if column.is_count and set(strata) <= set(column.origin) and not set(strata) <= set(column.strata):
                message = f"this run was summed over some of {', '.join(strata)}"
                raise refuse("E501", message, hint="run it again with by=")
        self._warn_of_blanks(strata)
        return strata, {name: self._over(name, strata) for name in self}

    def _warn_of_blanks(self, by: Sequence[str]) -> None:
        for name in self:
            column = self._columns[name]
            if not column.is_count and set(by) <= set(column.strata) and len(by) < len(column.strata):
                message = f"{name} is left blank: it is no count, so it cannot be summed over strata"
                warn([Diagnostic("W604", message, hint=f"ask for it by {','.join(column.strata)}")])

    def to_pandas(self, by: By | None = None) -> pd.DataFrame:
        """The table that `epispec run` writes: a row for each time and cell of `by`, summed over other strata."""
        import pandas as pd

        strata, columns = self._table(by)
        axes: list[Any] = [self.t, *[self.labels[stratum] for stratum in strata]]
        frame: pd.DataFrame = pd.MultiIndex.from_product(axes, names=["t", *strata]).to_frame(index=False)
        if self._program.start:
            frame.insert(1, "date", dates_of(frame["t"].to_numpy(), self._program.start))
        data = {name: np.nan if values is None else values.ravel() for name, values in columns.items()}
        return pd.concat([frame, pd.DataFrame(data, index=frame.index)], axis=1)

    def to_xarray(self) -> Any:
        """An `xarray.Dataset`, with the strata's labels as coordinates."""
        try:
            import xarray
        except ImportError:
            raise missing_extra("xarray", "to_xarray") from None
        coordinates: dict[str, Any] = {"t": self.t} | (
            {} if self.dates is None else {"date": ("t", self.dates.astype("M8[s]"))}
        )
        variables = {}
        for name in self:
            strata = self._columns[name].strata
            variables[name] = (["t", *axis_names(strata)], self[name])
            coordinates |= {
                axis: list(self.labels[stratum]) for axis, stratum in zip(axis_names(strata), strata, strict=True)
            }
        return xarray.Dataset(variables, coordinates)

    def to_csv(self, path: Sink, by: By | None = None) -> None:
        """Write the table of `to_pandas`, whole or not at all."""
        write_records(path, self._records(by))

    def _records(self, by: By | None) -> Iterator[dict[str, Any]]:
        strata, columns = self._table(by)
        cells, dates = list(itertools.product(*[self.labels[stratum] for stratum in strata])), self.dates
        keys = ["t", *["date"] * (dates is not None), *strata, *columns]
        for k, t in enumerate(self.t.tolist()):
            when = [t] if dates is None else [t, str(dates[k])]
            numbers = [[None] * len(cells) if v is None else (v[k].ravel() + 0.0).tolist() for v in columns.values()]
            for cell, *values in zip(cells, *numbers, strict=True):
                yield dict(zip(keys, [*when, *cell, *values], strict=True))

    def summary(self, by: By | None = None) -> list[dict[str, Any]]:
        """For each column and cell of `by`: its peak and when, its last value, its total, and when it passes
        capacity.
        """
        strata = strata_list(by)
        check_strata(self._program, strata)
        rows = []
        for name in self:
            values, output = self._over(name, strata), self._columns[name].output
            if values is None:
                continue
            capacity = self._capacity(name, strata)
            for cell in np.ndindex(values.shape[1:]):
                series = values[(slice(None), *cell)]
                peak = int(np.argmax(np.nan_to_num(series, nan=-np.inf)))
                row: dict[str, Any] = {"name": name} | {s: self.labels[s][k] for s, k in zip(strata, cell, strict=True)}
                row |= {"peak": float(series[peak]), **self._when("peak", peak), "final": float(series[-1])}
                row["total"] = float(series.sum()) if output and output.is_incidence and output.is_count else None
                if capacity is not None:
                    limit = capacity[(slice(None), *cell)]
                    over = np.flatnonzero(series > limit)
                    row |= {"capacity": float(limit[peak]), **self._when("over", int(over[0]) if len(over) else None)}
                rows.append(row)
        return rows

    def to_dict(self, by: By | None = None) -> dict[str, Any]:
        """What `epispec run --json` prints."""
        return {"summary": self._summaries(by), "warnings": [warning.summary for warning in self.warnings]}

    def describe(self, by: By | None = None) -> str:
        """The summary as a table: of the totals, and of each cell of `by` unless there are very many."""
        self._warn_of_blanks(strata_list(by))
        rows = self._summaries(by if math.prod(self._program.shape(tuple(strata_list(by)))) <= 30 else None)
        return text.Grid.of_records(rows).text()

    def _summaries(self, by: By | None) -> list[dict[str, Any]]:
        strata = strata_list(by)
        totals = [{"name": row["name"], **dict.fromkeys(strata), **row} for row in self.summary()]
        return totals + (self.summary(strata) if strata else [])

    def _capacity(self, name: str, by: Sequence[str]) -> Array | None:
        """A capacity with strata is summed as its output is; one without belongs to the total."""
        output = self._columns[name].output
        if not (output and output.capacity):
            return None
        strata = self._columns[output.capacity].strata
        if not output.is_count and not strata:
            return np.broadcast_to(
                self._values[output.capacity].reshape(-1, *[1] * len(by)),
                (len(self.t), *self._program.shape(tuple(by))),
            )
        if not set(by) <= set(strata):
            return None
        kept = tuple(stratum for stratum in strata if stratum in by)
        return summed(self._values[output.capacity], strata, kept).transpose(0, *[1 + kept.index(s) for s in by])

    def _when(self, what: str, row: int | None) -> dict[str, Any]:
        t = None if row is None else float(self.t[row])
        return {f"{what}_t": t, f"{what}_date": None if t is None else date_text(t, self._program.start)}

    def plot(self, path: str | os.PathLike[str] | None = None, by: By | None = None, only: By | None = None) -> Figure:
        """Compartments together and each output by itself, or with `by` a panel for each label. Saved if given a
        path.
        """
        from .plots import plot_runs

        return plot_runs({"": self}, path, strata_list(by), strata_list(only))
