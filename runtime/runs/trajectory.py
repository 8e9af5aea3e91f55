"""The arrays of one run, and how they are summed over strata, summarised and laid out in rows."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...errors import Diagnostic, InputError, nearest, refuse, warn
from ..program import Array, Column, Program
from ..text import Cell
from .measures import MEASURES, peak_row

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


@dataclass(eq=False)
class Trajectory:
    """What a run, a member of an ensemble or one of its quantiles holds: arrays (time, *strata) by name."""

    program: Program
    t: Array
    columns: Mapping[str, Column]
    values: Mapping[str, Array]

    @property
    def shown(self) -> list[str]:
        return [name for name, column in self.columns.items() if column.is_shown]

    @property
    def dates(self) -> Array | None:
        return self.program.calendar.dates(self.t) if self.program.calendar.start else None

    @cached_property
    def labels(self) -> dict[str, tuple[str, ...]]:
        return {name: tuple(stratum.labels) for name, stratum in self.program.strata.items()}

    def labels_of(self, by: Sequence[str], cell: tuple[int, ...]) -> list[str]:
        return [self.labels[stratum][k] for stratum, k in zip(by, cell, strict=True)]

    def check_column(self, name: str) -> None:
        if name not in self.values:
            raise self.no_column(name)

    def no_column(self, name: str) -> UnknownColumnError:
        message = f"there is no compartment or output '{name}'"
        return UnknownColumnError(Diagnostic("E501", message, hint=nearest(str(name), self.shown, "columns")))

    def over(self, name: str, by: Sequence[str]) -> Array | None:
        """A column with exactly the axes (time, *by), if it can have them."""
        column = self.columns[name].within(by)
        if sorted(column.strata) != sorted(by):
            return None
        values = summed(self.values[name], column.origin, column.strata)
        return values.transpose(0, *[1 + column.strata.index(stratum) for stratum in by])

    def capacity(self, name: str, by: Sequence[str]) -> Array | None:
        """A capacity with strata is summed as its output is; one without belongs to the total."""
        output = self.columns[name].output
        if not (output and output.capacity):
            return None
        values, strata = self.values[output.capacity], self.columns[output.capacity].strata
        if not output.is_count and not strata:
            return np.broadcast_to(values.reshape(-1, *[1] * len(by)), (len(self.t), *self.program.shape(tuple(by))))
        if not set(by) <= set(strata):
            return None
        kept = tuple(stratum for stratum in strata if stratum in by)
        return summed(values, strata, kept).transpose(0, *[1 + kept.index(stratum) for stratum in by])

    def table(self, by: Sequence[str]) -> dict[str, Array | None]:
        """Every column that is shown, as `over` gives it."""
        check_strata(self.program, by)
        for name in self.shown:
            column = self.columns[name]
            if column.is_count and set(by) <= set(column.origin) and not set(by) <= set(column.strata):
                raise refuse("E501", f"this run was summed over some of {', '.join(by)}", hint="run it again with by=")
        self.warn_of_blanks(by)
        return {name: self.over(name, by) for name in self.shown}

    def warn_of_blanks(self, by: Sequence[str]) -> None:
        for name in self.shown:
            column = self.columns[name]
            if not column.is_count and set(by) <= set(column.strata) and len(by) < len(column.strata):
                message = f"{name} is left blank: it is no count, so it cannot be summed over strata"
                warn([Diagnostic("W604", message, hint=f"ask for it by {','.join(column.strata)}")])

    def records(self, by: Sequence[str]) -> Iterator[dict[str, Cell]]:
        """`table`, with a row for each time and cell of `by`."""
        columns = self.table(by)
        cells, dates = list(itertools.product(*[self.labels[stratum] for stratum in by])), self.dates
        keys = ["t", *by, *columns] if dates is None else ["t", "date", *by, *columns]
        for k, t in enumerate(self.t.tolist()):
            when = [t] if dates is None else [t, str(dates[k])]
            numbers = [[None] * len(cells) if v is None else (v[k].ravel() + 0.0).tolist() for v in columns.values()]
            for cell, *values in zip(cells, *numbers, strict=True):
                yield dict(zip(keys, [*when, *cell, *values], strict=True))

    def summary(self, by: Sequence[str]) -> list[dict[str, Cell]]:
        """The measures of each column in each cell of `by`."""
        check_strata(self.program, by)
        rows = []
        for name in self.shown:
            values, capacity = self.over(name, by), self.capacity(name, by)
            if values is None:
                continue
            for cell in np.ndindex(values.shape[1:]):
                limit = None if capacity is None else capacity[:, *cell]
                labels = dict(zip(by, self.labels_of(by, cell), strict=True))
                rows.append({"name": name, **labels, **self._measures(name, values[:, *cell], limit)})
        return rows

    def summary_with_totals(self, by: Sequence[str]) -> list[dict[str, Cell]]:
        totals = [{"name": row["name"], **dict.fromkeys(by), **row} for row in self.summary(())]
        return totals + self.summary(by) if by else totals

    def _measures(self, name: str, series: Array, capacity: Array | None) -> dict[str, Cell]:
        def measured(measure: str, values: Array = series) -> float:
            return float(MEASURES[measure].of(values, self.t))

        output = self.columns[name].output
        row: dict[str, Cell] = {
            "peak": measured("peak"),
            **self._when("peak", measured("peak_time")),
            "final": measured("final"),
            "total": measured("total") if output and output.is_incidence and output.is_count else None,
        }
        if capacity is not None:
            row["capacity"] = float(capacity[peak_row(series)])
            row |= self._when("over", measured("first_time", series > capacity))
        return row

    def _when(self, what: str, t: float) -> dict[str, Cell]:
        if not math.isfinite(t):
            return {f"{what}_t": None, f"{what}_date": None}
        return {f"{what}_t": t, f"{what}_date": self.program.calendar.date_text(t)}
