"""One fit for each value of a column, such as each region of a file."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from ...errors import Diagnostic, EpispecError, InputError, failure, warn
from .. import text
from ..binder import Binder
from ..files import Sink, write_records
from ..layers import Parameters, Scenarios, Stack
from ..parallel import mapped
from ..tables.strata import distinct_values
from .data import Data, read_data, source_of
from .estimation import FitProblem, Options, estimate, fit_problem, plan_named
from .fit import Fit, diagnostics_of


class Fits(Mapping[str, Fit]):
    """A mapping from each value to its fit. `failed` says why others have none."""

    def __init__(self, column: str, results: Mapping[str, Fit | str]) -> None:
        self._column, self._results = column, results
        self._fits = {label: fit for label, fit in results.items() if isinstance(fit, Fit)}
        self.failed = {label: why for label, why in results.items() if isinstance(why, str)}

    def __getitem__(self, label: str) -> Fit:
        return self._fits[label]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    def summary(self) -> list[dict[str, Any]]:
        """For each value: the estimates with the ends of their intervals, R², and the codes of any warnings."""
        rows = []
        for label, fit in self._results.items():
            row: dict[str, Any] = {self._column: label}
            if isinstance(fit, Fit):
                for name, value in fit.estimates.items():
                    row |= {name: value, f"{name} from": fit.intervals[name][0], f"{name} to": fit.intervals[name][1]}
                row |= {
                    "r2": fit.r2,
                    "warnings": " ".join(dict.fromkeys(warning.code for warning in diagnostics_of(fit))),
                }
            rows.append(row | {"failed": self.failed.get(label)})
        return rows

    def to_dict(self) -> dict[str, Any]:
        return {
            "each": self._column,
            "fits": {label: fit.to_dict() for label, fit in self.items()},
            "failed": self.failed,
        }

    def to_csv(self, path: Sink) -> None:
        write_records(path, self.summary())

    def __str__(self) -> str:
        keys = list(dict.fromkeys(key for row in sorted(self.summary(), key=len, reverse=True) for key in row))
        return text.Grid(keys, [[row.get(key) for key in keys] for row in self.summary()]).text()


def fit_each(
    binder: Binder,
    stack: Stack,
    column: str,
    name: str | None,
    data: Any,
    scenario: Scenarios,
    parameters: Parameters,
    options: Options,
) -> Fits:
    """The data are read here, so that workers need no file."""
    plan = plan_named(binder.spec, name)
    source, frame = source_of(plan, plan.observed[0], data)
    labels = distinct_values(source, column, frame)
    posed = fit_problem(binder, stack, name, scenario, parameters, options, repeats=len(labels))
    results: dict[str, Fit | str] = dict.fromkeys(labels, "")
    ready: dict[str, Data] = {}
    errors: list[InputError] = []
    for label in labels:
        observed = [
            replace(o, source=replace(o.source, where=(*o.source.where, (column, (label,)))))
            for o in posed.plan.observed
        ]
        try:
            ready[label] = read_data(
                posed.predictor.problem.program, replace(posed.plan, observed=tuple(observed)), data
            )
        except InputError as error:
            errors.append(error)
            results[label] = error.diagnostics[0].summary
    if not ready:
        raise errors[0]
    _doubt_periods(ready)
    alone = replace(options, executor=None, progress=None)
    results |= zip(
        ready,
        mapped(partial(_attempt, posed, alone), list(ready.values()), options.executor, options.progress),
        strict=True,
    )
    fits = Fits(column, results)
    if not fits:
        raise failure("E703", f"every fit failed; the first because {results[labels[0]]}")
    warn([*posed.warnings, *[Diagnostic("W708", f"{label} has no fit: {why}") for label, why in fits.failed.items()]])
    return fits


def _doubt_periods(ready: Mapping[str, Data]) -> None:
    """Each value's period is the commonest spacing of its own rows, which few rows may get wrong."""
    for k, one in enumerate(next(iter(ready.values()))[0]):
        periods = {label: cadence.text for label, (series, _) in ready.items() if (cadence := series[k].cadence)}
        if one.observed.source.period is None and (one.since < one.t).any() and len(set(periods.values())) > 1:
            usual = Counter(periods.values()).most_common(1)[0][0]
            label = next(label for label, period in periods.items() if period != usual)
            message = f"each count of {label} is taken to cover {periods[label]}, and those of others {usual}"
            warn([Diagnostic("W709", message, one.observed.place, "if all have one period, give it with 'period'")])


def _attempt(posed: FitProblem, options: Options, data: Data) -> Fit | str:
    try:
        return estimate(posed, data, options)
    except EpispecError as error:
        return error.diagnostics[0].summary
