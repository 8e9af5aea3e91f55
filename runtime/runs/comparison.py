"""Scenarios side by side."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from ...errors import InputError, listing, refuse, warn
from ..binder import Binder
from ..files import Sink, write_records
from ..layers import Layers, Parameters, Stack, settings_of
from ..parallel import Progress, stage
from ..sources import TableSource
from ..text import Cell, Grid
from ..thresholds.r0 import FOR_R0, R0Value, basic_reproduction, mixed_states
from ..timeline import USUAL_SPACING, Duration, Time
from .results import Run, trajectory_of
from .simulation import run
from .trajectory import By, strata_list

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

BASE = "base"


class Comparison(Mapping[str, Run]):
    """A mapping from each scenario to its run. `r0` has their R0, where there is one."""

    def __init__(
        self, runs: Mapping[str, Run], r0: Mapping[str, R0Value], by: Sequence[str], about: Mapping[str, str]
    ) -> None:
        self._runs, self._by, self._about = runs, by, about
        self._trajectories = {name: trajectory_of(result) for name, result in runs.items()}
        self.r0 = {name: threshold.value for name, threshold in r0.items()}
        if 0 < len(at_start := [name for name in r0 if r0[name].at == "initial"]) < len(r0):
            warn([mixed_states(listing(at_start))])

    def __getitem__(self, scenario: str) -> Run:
        return self._runs[scenario]

    def __iter__(self) -> Iterator[str]:
        return iter(self._runs)

    def __len__(self) -> int:
        return len(self._runs)

    def _thresholds(self, scenario: str) -> dict[str, Cell]:
        r0, first = self.r0.get(scenario), self.r0.get(next(iter(self)))
        return {"scenario": scenario, "r0": r0, "relative_r0": r0 / first if r0 is not None and first else None}

    def summary(self) -> list[dict[str, Any]]:
        """`Run.summary` for each scenario: of totals, and then of each cell of `by`."""
        return [
            {**self._thresholds(name), **row}
            for name, trajectory in self._trajectories.items()
            for row in trajectory.summary_with_totals(self._by)
        ]

    def to_pandas(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self.summary())

    def to_csv(self, path: Sink) -> None:
        write_records(path, self.summary())

    def plot(self, path: str | os.PathLike[str] | None = None, only: By | None = None) -> Figure:
        from .plots import plot_runs

        return plot_runs(self._trajectories, path, self._by, strata_list(only))

    def _tables(self) -> list[Grid]:
        """One of the scenarios, and one for each compartment and output; with `by`, for each that has a capacity."""
        summary = self.summary()
        limited = {row["name"] for row in summary if "capacity" in row}
        columns: dict[str, list[dict[str, Cell]]] = {}
        for row in summary:
            is_total = not any(row[stratum] for stratum in self._by)
            if is_total or not limited or row["name"] in limited:
                measures = {key: value for key, value in row.items() if key not in ("name", "r0", "relative_r0")}
                columns.setdefault(row["name"], []).append(measures)
        tables = [Grid.of_records([{**self._thresholds(name), "about": self._about.get(name)} for name in self])]
        unit = next(iter(self._trajectories.values())).program.calendar.unit
        for name, rows in columns.items():
            table = Grid.of_records(rows, unit)
            tables.append(Grid([name, *table.header[1:]], table.rows))
        return tables

    def __str__(self) -> str:
        scenarios, *columns = (table.text() for table in self._tables())
        return "\n\n".join(filter(None, [scenarios, self._caveat(), *columns]))

    def _caveat(self) -> str:
        changes = any(one.program.switches or one.program.drifts for one in self._trajectories.values())
        return "R0 is that of the rates at t = 0, as if they never changed." if changes and self.r0 else ""

    def _repr_html_(self) -> str:
        from ..notebook import plot_html
        from .plots import plot_runs

        scenarios, *columns = (table.html() for table in self._tables())
        plot = plot_html(
            lambda file: plot_runs(self._trajectories, file, self._by, []), f"The scenarios {', '.join(self)}"
        )
        details = f"<details><summary>Peaks and totals</summary>{''.join(columns)}</details>"
        return f"{scenarios}<p>{self._caveat()}</p>{plot}{details}"


def compare(
    binder: Binder,
    stack: Stack,
    asked: Sequence[str] | None = None,
    parameters: Parameters = None,
    until: Time | None = None,
    every: Duration = USUAL_SPACING,
    backend: str | None = None,
    by: By | None = None,
    only: By | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Each scenario is laid over `parameters`. "base" is no scenario, unless the spec has one so called."""
    defined, settings = binder.spec.scenarios, settings_of(parameters)
    if not asked and not defined:
        raise refuse("E501", "this spec has no scenarios to compare", hint="add some under 'scenarios'")
    chosen = {
        name: stack.layers([] if name == BASE and BASE not in defined else name, beneath=settings)
        for name in (strata_list(asked) if asked else [*defined] if BASE in defined else [BASE, *defined])
    }
    if not asked and BASE not in defined and _is_repeated(binder, *chosen.values()):
        del chosen[BASE]
    runs, r0 = {}, {}
    for k, (name, layers) in enumerate(chosen.items()):
        share = stage(progress, k, len(chosen))
        runs[name] = run(binder, layers, until, every, backend, by=strata_list(by), only=only, progress=share)
        with suppress(InputError):  # a model need not have an R0
            r0[name] = basic_reproduction(binder.bind(layers, FOR_R0))
    return Comparison(runs, r0, strata_list(by), defined)


def _is_repeated(binder: Binder, base: Layers, *others: Layers) -> bool:
    """Whether one of the others is the same model with the same values."""

    def meaning(layers: Layers) -> tuple[str, list[TableSource | None]]:
        program = binder.compile(binder.written_in(layers))
        return program.source, [entry.table for entry in program.tables]

    return meaning(base) in map(meaning, others)
