"""The commands for data: table, which shows them, and fit."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from ..errors import refuse
from ..runtime.parallel import executor_for
from ..runtime.text import progress_bar
from .flags import (
    Atol,
    Backend,
    Csv,
    FromFit,
    Json,
    Plot,
    Rtol,
    Scenario,
    Scheduler,
    Seed,
    Settings,
    Spec,
    Workers,
    load,
    pairs,
)
from .output import report_as, sink

Data = Annotated[Path | None, Option(metavar="FILE", help="Use this file instead of the fit's own.")]


def table(
    spec: Spec,
    name: Annotated[str | None, Argument(help="A fit, a parameter or a stratum; default: all.")] = None,
    data: Data = None,
    output: Csv = None,
    scenario: Scenario = None,
    as_json: Json = False,
) -> None:
    """Show a table as it was read: periods, labels, and what was dropped, summed or guessed."""
    tables = load(spec).table(name, data, scenario=scenario)
    if output:
        tables.to_csv(sink(output))
    if str(output) != "-":
        report_as(as_json, tables.to_dict, tables.__str__)


def fit(
    spec: Spec,
    name: Annotated[str | None, Argument(help="Which of the spec's fits; default: its first.")] = None,
    data: Data = None,
    each: Annotated[str | None, Option(metavar="COLUMN", help="One fit for each value; -o then writes CSV.")] = None,
    method: Annotated[str, Option(metavar="lm|trf|mcmc")] = "lm",
    intervals: Annotated[str, Option(metavar="curvature|profile|bootstrap")] = "curvature",
    starts: Annotated[int, Option(help="Search from this many starting points.")] = 1,
    draws: Annotated[int | None, Option(help="Bootstrap data sets (200), or MCMC steps (1000).")] = None,
    seed: Seed = 0,
    holdout: Annotated[str | None, Option(metavar="TIME|DATE", help="Fit up to here, and test on the rest.")] = None,
    until: Annotated[str | None, Option(metavar="TIME|DATE", help="The end of the forecast and the plot.")] = None,
    forecast: Annotated[Path | None, Option(metavar="FILE", help="Write the forecast and its band as CSV.")] = None,
    output: Annotated[Path | None, Option("-o", "--output", metavar="FILE", help="Save the fit as JSON.")] = None,
    plot: Plot = None,
    rtol: Rtol = None,
    atol: Atol = None,
    settings: Settings = None,
    scenario: Scenario = None,
    from_fit: FromFit = None,
    as_json: Json = False,
    scheduler: Scheduler = None,
    workers: Workers = None,
    backend: Backend = None,
) -> None:
    """Estimate parameters from data, with 95% intervals."""
    options: dict[str, Any] = {"method": method, "intervals": intervals, "starts": starts, "draws": draws, "seed": seed}
    options |= {"holdout": holdout, "rtol": rtol, "atol": atol, "backend": backend, "scenario": scenario}
    if each and (forecast or plot):
        raise refuse("E501", "--each has no forecast and no plot")
    with progress_bar("fitting") as progress, executor_for(scheduler, workers) as executor:
        model = load(spec, from_fit)
        options |= {"parameters": pairs(settings), "executor": executor, "progress": progress}
        if each:
            fits = model.fit_each(each, name, data, **options)
            if output:
                fits.to_csv(output)
            return report_as(as_json, fits.to_dict, fits.__str__)
        result = model.fit(name, data, **options)
    if output:
        result.save(output)
    if forecast:
        result.save_forecast(forecast, until)
    if plot:
        result.plot(plot, until)
    report_as(as_json, result.to_dict, result.__str__)
