"""The result of a sweep or of stochastic replicates."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ...errors import Diagnostic, nearest, refuse
from ..files import Sink, write_records
from ..program import Array, Program
from ..runs.results import Run
from ..runs.trajectory import By, Trajectory, UnknownColumnError, check_strata, strata_list, summed
from ..text import Cell, Grid
from .chunks import Chunk, Selection
from .design import Design
from .summaries import R0, read_summary, usual_summaries

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_LEVELS = (0.025, 0.25, 0.5, 0.75, 0.975)


class Ensemble(Mapping[str, Array]):
    """A mapping from each series to an array (member, time, *strata), and from each summary to one (member,).

    `parameters` has each member's values. `failed` says why a member has NaN.
    """

    def __init__(
        self, program: Program, design: Design, selection: Selection, whole: Chunk, warnings: tuple[Diagnostic, ...]
    ) -> None:
        self.t, self.failed, self.warnings = selection.times, whole.failed, warnings
        self.parameters = dict(zip(design.names, design.values.T, strict=True))
        self._program, self._design, self._columns = program, design, selection.columns
        self._series, self._summaries = whole.series, whole.summaries

    def __getitem__(self, name: str) -> Array:
        if name not in self._series and name not in self._summaries:
            hint = nearest(str(name), self, "things kept")
            raise UnknownColumnError(Diagnostic("E501", f"'{name}' was not kept", hint=hint))
        return self._series[name] if name in self._series else self._summaries[name]

    def __iter__(self) -> Iterator[str]:
        return iter([*[name for name, column in self._columns.items() if column.is_shown], *self._summaries])

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def __repr__(self) -> str:
        return f"<Ensemble of {self._program.name}: {len(self._design.values):,} members with {', '.join(self)}>"

    def member(self, k: int) -> Run:
        """The series of one member, as a run."""
        return Run(self._member(k))

    def _member(self, k: int) -> Trajectory:
        return Trajectory(self._program, self.t, self._columns, {name: self._series[name][k] for name in self._columns})

    def quantiles(self, levels: Sequence[float] = _LEVELS, by: By | None = None) -> dict[float, Run]:
        """For each level, a run of that quantile over the members, taken after summing over strata not in `by`."""
        return {level: Run(band) for level, band in self._bands(levels, strata_list(by)).items()}

    def _bands(self, levels: Sequence[float], by: Sequence[str]) -> dict[float, Trajectory]:
        if not self._columns:
            raise refuse("E501", "bands need series, and only summaries were kept", hint="name some with --only")
        sound = np.setdiff1d(np.arange(len(self._design.values)), list(self.failed))
        columns = {name: column.within(by) for name, column in self._columns.items()}
        with np.errstate(all="ignore"):
            quantiles = {
                name: np.quantile(summed(self._series[name][sound], c.origin, c.strata), levels, axis=0)
                for name, c in columns.items()
            }
        return {
            level: Trajectory(self._program, self.t, columns, {name: quantiles[name][k] for name in columns})
            for k, level in enumerate(levels)
        }

    def summary(self, name: str) -> Array:
        """A summary such as "peak(I)", whether it was asked for or follows from a series that was kept."""
        if name in self._summaries:
            return self._summaries[name]
        if name == R0:
            raise UnknownColumnError(Diagnostic("E501", "'r0' was not kept", hint="ask for it among the summaries"))
        summary = read_summary(name, self._program)
        return summary.of(self[summary.column], self.t)

    def prcc(self, summary: str) -> dict[str, float]:
        """The partial rank correlation of a summary with each parameter."""
        from .sensitivity import partial_rank_correlations

        return dict(zip(self.parameters, partial_rank_correlations(self._design, self.summary(summary)), strict=True))

    def sobol(self, summary: str) -> dict[str, tuple[float, float]]:
        """The first-order and the total Sobol index of each parameter. It needs `sampling="saltelli"`."""
        from .sensitivity import sobol_indices

        return dict(zip(self.parameters, sobol_indices(self._design, self.summary(summary)), strict=True))

    def to_pandas(self, by: By | None = None) -> pd.DataFrame:
        """A row for each member, or if series were kept for each member, time and cell of `by`."""
        import pandas as pd

        members = pd.DataFrame({"member": np.arange(len(self._design.values)), **self.parameters, **self._summaries})
        if self.failed:
            members["failed"] = members["member"].map(self.failed)
        if not self._columns:
            return members
        rows = pd.concat({k: self.member(k).to_pandas(by) for k in range(len(members))}, names=["member"])
        return members.merge(rows.reset_index("member"), on="member", suffixes=(" (swept)", ""))

    def to_csv(self, path: Sink, by: By | None = None, series: bool = True) -> None:
        """Write the table of `to_pandas`, whole or not at all; without `series`, only a row for each member."""
        write_records(path, self._records(strata_list(by), series and bool(self._columns)))

    def _records(self, by: Sequence[str], series: bool) -> Iterator[dict[str, Cell]]:
        swept = {f"{name} (swept)" if name in self._columns else name: x for name, x in self.parameters.items()}
        for k in range(len(self._design.values)):
            row = {"member": k} | {name: float(values[k]) for name, values in (swept | self._summaries).items()}
            status = {"failed": self.failed.get(k)} if self.failed else {}
            yield from (row | inner | status for inner in (self._member(k).records(by) if series else [{}]))

    def save_bands(self, path: Sink, by: By | None = None) -> None:
        """Write `quantiles` as CSV, with a column for the level."""
        strata = strata_list(by)
        bands = self._bands(_LEVELS, strata)
        write_records(
            path, ({"quantile": level} | row for level, band in bands.items() for row in band.records(strata))
        )

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints: each summary's quantiles, and for draws its sensitivity to each parameter."""
        summaries: dict[str, Any] = {}
        for name in self._summaries or usual_summaries(self._program, list(self)):
            values = self.summary(name)
            values = values[np.isfinite(values)] if np.isfinite(values).any() else np.array([np.nan])
            summaries[name] = {
                "mean": float(values.mean()),
                "quantiles": dict(zip(map(str, _LEVELS), np.quantile(values, _LEVELS).tolist(), strict=True)),
            }
            if self._design.sampling == "saltelli" and not self.failed:
                summaries[name]["sobol"] = {
                    p: {"first": first, "total": total} for p, (first, total) in self.sobol(name).items()
                }
            elif self._design.sampling and len(values) > len(self.parameters) + 2:
                summaries[name]["prcc"] = self.prcc(name)
        warnings = [warning.summary for warning in self.warnings]
        return {
            "members": len(self._design.values),
            "failed": len(self.failed),
            "summaries": summaries,
            "warnings": warnings,
        }

    def __str__(self) -> str:
        record = self.to_dict()
        summaries = record["summaries"]
        header = [f"{record['members']:,} members", "mean", *[f"{100 * level:g}%" for level in _LEVELS]]
        spreads = [[name, summary["mean"], *summary["quantiles"].values()] for name, summary in summaries.items()]
        indices: dict[str, list[list[Cell]]] = {}
        for name, summary in summaries.items():
            if "prcc" in summary:
                indices.setdefault("PRCC", []).append([name, *[round(x, 3) for x in summary["prcc"].values()]])
            for kind in ("first", "total") if "sobol" in summary else ():
                row = [name, *[round(x[kind], 3) for x in summary["sobol"].values()]]
                indices.setdefault(f"Sobol index, {kind}", []).append(row)
        tables = [Grid(header, spreads), *[Grid([title, *self.parameters], rows) for title, rows in indices.items()]]
        return "\n\n".join(table.text() for table in tables)

    def plot(self, path: str | os.PathLike[str] | None = None, by: By | None = None) -> Figure:
        """Quantile bands of each series, and each summary against each parameter. Saved if given a path."""
        from .plots import Members, plot_ensemble

        strata = strata_list(by)
        check_strata(self._program, strata)
        bands = list(self._bands(_LEVELS, strata).values()) if self._columns else []
        members = Members(self._program.name, len(self._design.values), self.parameters, self._summaries, bands)
        return plot_ensemble(members, path, strata)
