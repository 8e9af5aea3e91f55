"""The result of a run, as arrays, tables and a summary."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ...errors import Diagnostic, missing_extra
from ..files import Sink, write_records
from ..problem import Problem
from ..program import Array, axis_names
from ..text import Grid
from .trajectory import By, Trajectory, check_strata, strata_list

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_MOST_CELLS = 30  # that `describe` lists, about a screenful


class Run(Mapping[str, Array]):
    """A mapping from each compartment and output to an array of shape (time, *strata).

    A constant parameter can be looked up in the same way, but is no column.
    """

    def __init__(
        self, trajectory: Trajectory, warnings: tuple[Diagnostic, ...] = (), problem: Problem | None = None
    ) -> None:
        self.t, self.warnings = trajectory.t, warnings
        self._trajectory, self._program, self._problem = trajectory, trajectory.program, problem

    def __getitem__(self, name: str) -> Array:
        if (values := self._trajectory.values.get(name)) is not None:
            return values
        if self._problem and name in self._program.inputs:
            value = self._problem.value(name)
            if isinstance(value, int | float | np.ndarray):
                return np.broadcast_to(np.asarray(value, dtype=float), (len(self.t), *np.shape(value)))
        raise self._trajectory.no_column(name)

    def __contains__(self, name: object) -> bool:
        return name in self._trajectory.values

    def __iter__(self) -> Iterator[str]:
        return iter(self._trajectory.shown)

    def __len__(self) -> int:
        return len(self._trajectory.shown)

    def __repr__(self) -> str:
        return f"<Run of {self._program.name}: {', '.join(self)} at {len(self.t)} times to t = {self.t[-1]:g}>"

    def _repr_html_(self) -> str:
        from ..notebook import plot_html
        from .plots import plot_runs

        plot = plot_html(lambda file: plot_runs({"": self._trajectory}, file, [], []), f"A run of {self._program.name}")
        return plot + Grid.of_records(self.summary(), self._program.calendar.unit).html()

    @property
    def dates(self) -> Array | None:
        return self._trajectory.dates

    @property
    def labels(self) -> dict[str, tuple[str, ...]]:
        """The labels of each stratum, in the order of the arrays' axes."""
        return self._trajectory.labels

    def to_pandas(self, by: By | None = None) -> pd.DataFrame:
        """The table that `epispec run` writes: a row for each time and cell of `by`, summed over other strata."""
        import pandas as pd

        strata = strata_list(by)
        columns = self._trajectory.table(strata)
        axes: list[Any] = [self.t, *[self.labels[stratum] for stratum in strata]]
        frame: pd.DataFrame = pd.MultiIndex.from_product(axes, names=["t", *strata]).to_frame(index=False)
        if self._program.calendar.start:
            frame.insert(1, "date", self._program.calendar.dates(frame["t"].to_numpy()))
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
            strata = self._trajectory.columns[name].strata
            variables[name] = (["t", *axis_names(strata)], self[name])
            coordinates |= {
                axis: list(self.labels[stratum]) for axis, stratum in zip(axis_names(strata), strata, strict=True)
            }
        return xarray.Dataset(variables, coordinates)

    def to_csv(self, path: Sink, by: By | None = None) -> None:
        """Write the table of `to_pandas`, whole or not at all."""
        write_records(path, self._trajectory.records(strata_list(by)))

    def summary(self, by: By | None = None) -> list[dict[str, Any]]:
        """For each column and cell of `by`: its peak and when, its last value, its total, and when it passes
        capacity.
        """
        return self._trajectory.summary(strata_list(by))

    def to_dict(self, by: By | None = None) -> dict[str, Any]:
        """What `epispec run --json` prints."""
        summary = self._trajectory.summary_with_totals(strata_list(by))
        return {"summary": summary, "warnings": [warning.summary for warning in self.warnings]}

    def describe(self, by: By | None = None) -> str:
        """The summary as a table: of the totals, and of each cell of `by` unless there are very many."""
        strata = strata_list(by)
        check_strata(self._program, strata)
        self._trajectory.warn_of_blanks(strata)
        is_brief = math.prod(self._program.shape(tuple(strata))) <= _MOST_CELLS
        summary = self._trajectory.summary_with_totals(strata if is_brief else ())
        return Grid.of_records(summary, self._program.calendar.unit).text()

    def plot(self, path: str | os.PathLike[str] | None = None, by: By | None = None, only: By | None = None) -> Figure:
        """Compartments together and each output by itself, or with `by` a panel for each label. Saved if given a
        path.
        """
        from .plots import plot_runs

        return plot_runs({"": self._trajectory}, path, strata_list(by), strata_list(only))


def trajectory_of(run: Run) -> Trajectory:
    """For the rest of the package; users see only the run."""
    return run._trajectory
