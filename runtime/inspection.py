"""The tables of a model as they were understood: what `epispec table` shows."""

from __future__ import annotations

import textwrap
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import Diagnostic, Diagnostics, nearest, printable, refuse, warn
from .binder import Binder, read_input
from .files import Sink, write_records
from .fitting.data import ObservedSeries, read_series
from .layers import Scenarios, Stack
from .program import Input, Program, axis_names
from .sources import Stratum, TableSource
from .tables.account import Account
from .tables.strata import read_labels
from .text import Cell, Grid, number

_FIRST_ROWS, _LAST_ROWS = 8, 3
_WIDTH = 110

Record = dict[str, Cell]


@dataclass(frozen=True, slots=True)
class Reading:
    name: str
    title: str
    file: str
    account: Account
    count: int
    row: Callable[[int], Record]  # made on demand, for there may be millions
    total: float | None = None


class Tables:
    """For each table: its rows as the model gets them, and all that was dropped, summed or guessed."""

    def __init__(self, readings: Sequence[Reading]) -> None:
        self._readings = readings

    def __str__(self) -> str:
        return "\n\n".join(map(_text, self._readings))

    def to_dict(self) -> dict[str, Any]:
        return {
            "tables": [
                {
                    "name": one.name,
                    "file": one.file,
                    "notes": one.account.notes,
                    "warnings": [warning.summary for warning in one.account.warnings],
                    "rows": list(map(one.row, range(one.count))),
                }
                for one in self._readings
            ]
        }

    def to_csv(self, path: Sink) -> None:
        """Every row. A column that only some of the tables have is blank for the others."""
        blank = dict.fromkeys(key for one in self._readings if one.count for key in one.row(0))
        rows = ({"table": one.name, **blank, **one.row(k)} for one in self._readings for k in range(one.count))
        write_records(path, rows)


def _text(reading: Reading) -> str:
    count = reading.count
    shown = (
        range(count) if count <= _FIRST_ROWS + _LAST_ROWS + 1 else [*range(_FIRST_ROWS), *range(count)[-_LAST_ROWS:]]
    )
    lines = Grid.of_records([reading.row(k) for k in shown]).text().splitlines() if count else []
    if len(shown) < count:
        lines.insert(1 + _FIRST_ROWS, "...")
    total = "" if reading.total is None else f", which add up to {number(reading.total)}"
    notes = [
        textwrap.fill(printable(note), _WIDTH, initial_indent="- ", subsequent_indent="  ")
        for note in reading.account.notes
    ]
    heading = printable(f"{reading.title}, from {reading.file}")
    return "\n".join([heading, *notes, "", *lines, f"{count:,} row{'' if count == 1 else 's'}{total}."])


def tables_of(binder: Binder, stack: Stack, name: str | None, data: Any, scenario: Scenarios) -> Tables:
    """Of the stratum, parameter or fit that is named; or else of all."""
    program = binder.compile(binder.written_in(stack.layers(scenario)))
    strata = [stratum for stratum in program.strata.values() if stratum.source]
    fits = [fit for fit, plan in program.fits.items() if data is not None or name or _has_file(plan.observed[0].source)]
    known = [*(stratum.name for stratum in strata), *(entry.label for entry in program.tables), *fits]
    if not known or (name is not None and name not in known):
        message = f"{program.name} reads no table" + ("" if name is None else f" called '{name}'")
        raise refuse("E501", message, hint=nearest(name or "", known, "tables"))
    faults, readings = Diagnostics(), [_of_stratum(stratum) for stratum in strata if name in (None, stratum.name)]
    for entry in (entry for entry in program.tables if name in (None, entry.label)):
        with faults.gathering():
            readings.append(_of_parameter(entry, program))
    for fit in (fit for fit in fits if name in (None, fit)):
        with faults.gathering():
            layers = stack.layers(scenario or program.fits[fit].scenario)
            readings += _of_fit(binder.compile(binder.written_in(layers)._replace(fit=fit)), fit, data)
    faults.settle()
    warnings: dict[Diagnostic, None] = dict.fromkeys(w for one in readings for w in one.account.warnings)
    warn(warning for warning in warnings if warning not in binder.spec.warnings)
    return Tables(readings)


def _has_file(source: TableSource) -> bool:
    return bool(source.file or source.dataset)


def _file_name(source: TableSource) -> str:
    return source.dataset.name if source.dataset else Path(source.file or "").name


def _labels(strata: Sequence[Stratum], cell: Sequence[Any]) -> Record:
    axes = axis_names(tuple(stratum.name for stratum in strata))
    return {axis: stratum.labels[at] for axis, stratum, at in zip(axes, strata, cell, strict=True)}


def _of_stratum(stratum: Stratum) -> Reading:
    assert stratum.source is not None
    labels, _ = read_labels(stratum.source, account := Account())
    title, file = f"The stratum {stratum.name}", _file_name(stratum.source)
    return Reading(stratum.name, title, file, account, len(labels), lambda k: {stratum.name: labels[k]})


def _of_parameter(entry: Input, program: Program) -> Reading:
    assert entry.table is not None
    account, strata = Account(), [program.strata[name] for name in entry.strata]
    value = read_input(entry, program, account)
    times, table = value if entry.series else (None, value)
    entries = table.tocoo() if entry.is_sparse else None
    numbers = table.ravel() if entries is None else entries.data

    def row(k: int) -> Record:
        cell = np.unravel_index(k, table.shape) if entries is None else (entries.row[k], entries.col[k])
        when: Record = {}
        if times is not None:
            when, cell = {"t": float(times[cell[0]]), "date": program.calendar.date_text(times[cell[0]])}, cell[1:]
        return _apart(when, _labels(strata, cell), {"value": float(numbers[k])})

    total = float(numbers.sum()) if strata and not entry.series else None
    return Reading(
        entry.label, f"The parameter {entry.label}", _file_name(entry.table), account, len(numbers), row, total
    )


def _of_fit(program: Program, name: str, data: Any) -> Iterator[Reading]:
    plan = program.fits[name]
    for observed in plan.observed:
        series = read_series(program, plan, observed, data, account := Account())
        title, total = f"The series {observed.column} of the fit {name}", float(series.values.sum())
        yield Reading(
            f"{name}: {observed.column}", title, series.file, account, len(series.t), _rows_of(series, program), total
        )


def _rows_of(series: ObservedSeries, program: Program) -> Callable[[int], Record]:
    strata = [program.strata[name] for name in series.observed.strata]
    dating, is_level = series.dating, bool((series.since == series.t).all())

    def row(k: int) -> Record:
        since, t = float(series.since[k]), float(series.t[k])
        when: Record = {"time": dating.when(series.dated[k]) if dating.has_dates or dating.period else None}
        when |= {"t": t} if is_level else {"from_t": since, "to_t": t, "days": float(program.calendar.days(t - since))}
        others = {one.name: float(x) for one, x in zip(series.observed.covariates, series.covariates[k], strict=True)}
        values: Record = {"value": float(series.values[k]), "line": int(series.lines[k]) or None}
        return _apart(when, _labels(strata, series.cells[k]), values, others)

    return row


def _apart(*parts: Any) -> Record:
    """A stratum or a column may be called `time` or `value` too."""
    record: Record = {}
    for part in parts:
        for key, cell in part.items():
            while key in record:
                key += "_"
            record[key] = cell
    return record
