"""The commands that run a model many times: sweep and simulate."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from ..errors import refuse
from ..runtime.parallel import executor_for
from ..runtime.text import progress_bar
from .flags import (
    Atol,
    Backend,
    Bands,
    By,
    Csv,
    Every,
    FromFit,
    Json,
    Only,
    Plot,
    Rtol,
    Scenario,
    Scheduler,
    Seed,
    Series,
    Settings,
    Spec,
    Summaries,
    Until,
    Workers,
    load,
    pairs,
    spacing,
)
from .output import report_as, sink

if TYPE_CHECKING:
    from ..runtime.ensembles.ensemble import Ensemble


def sweep(
    spec: Spec,
    vary: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUES", help="1,2,5 or LOW:HIGH:COUNT; with --draws, LOW:HIGH. Repeatable."),
    ] = None,
    table: Annotated[Path | None, Option(metavar="FILE", help="A member for each row of this table.")] = None,
    draws: Annotated[int | None, Option(help="Draw this many members from the ranges.")] = None,
    sampling: Annotated[str, Option(metavar="lhs|sobol|saltelli", help="The last gives Sobol indices.")] = "lhs",
    seed: Seed = 0,
    summaries: Summaries = None,
    series: Series = False,
    until: Until = None,
    every: Every = None,
    by: By = "",
    only: Only = None,
    output: Csv = None,
    bands: Bands = None,
    plot: Plot = None,
    rtol: Rtol = None,
    atol: Atol = None,
    scheduler: Scheduler = None,
    workers: Workers = None,
    settings: Settings = None,
    scenario: Scenario = None,
    from_fit: FromFit = None,
    as_json: Json = False,
    backend: Backend = None,
) -> None:
    """Run a model for many values of its parameters. With -o, an interrupted sweep resumes."""
    from ..runtime.ensembles.checkpoint import discard, folder_for

    if bool(vary) == bool(table):
        raise refuse("E501", "a sweep needs either --vary or --table", hint="as in --vary beta=0.4:1.2:100")
    checkpoint = folder_for(output)
    with progress_bar("sweeping") as progress, executor_for(scheduler, workers) as executor:
        many = load(spec, from_fit).sweep(
            table or pairs(vary, "--vary"),
            until,
            spacing(every),
            pairs(settings),
            scenario,
            backend,
            draws=draws,
            sampling=sampling,
            seed=seed,
            rtol=rtol,
            atol=atol,
            executor=executor,
            checkpoint=checkpoint,
            progress=progress,
            **_kept(by, only, summaries, series or bool(bands) or bool(plot and not summaries)),
        )
    _deliver(many, by, series, output, bands, plot, as_json)
    discard(checkpoint)


def simulate(
    spec: Spec,
    replicates: Annotated[int, Option(help="How many runs.")] = 100,
    method: Annotated[str, Option(metavar="exact|tau", help="Gillespie's, or binomial tau-leaping.")] = "exact",
    step: Annotated[str | None, Option(metavar="TIME", help="The length of a leap.")] = None,
    seed: Seed = 0,
    summaries: Summaries = None,
    series: Series = False,
    until: Until = None,
    every: Every = None,
    by: By = "",
    only: Only = None,
    output: Csv = None,
    bands: Bands = None,
    plot: Plot = None,
    scheduler: Scheduler = None,
    workers: Workers = None,
    settings: Settings = None,
    scenario: Scenario = None,
    from_fit: FromFit = None,
    as_json: Json = False,
    backend: Backend = None,
) -> None:
    """Run a model with whole individuals and random events."""
    with progress_bar("simulating") as progress, executor_for(scheduler, workers) as executor:
        many = load(spec, from_fit).simulate(
            replicates,
            until,
            spacing(every),
            pairs(settings),
            scenario,
            method=method,
            step=step,
            seed=seed,
            executor=executor,
            progress=progress,
            **_kept(by, only, summaries, series or bool(bands) or bool(plot and not summaries)),
        )
    _deliver(many, by, series, output, bands, plot, as_json)


def _kept(by: str, only: str | None, summaries: str | None, needs_series: bool) -> dict[str, Any]:
    return {"by": by, "only": only, "summaries": summaries or "usual", "series": needs_series}


def _deliver(
    many: Ensemble, by: str, series: bool, output: Path | None, bands: Path | None, plot: Path | None, as_json: bool
) -> None:
    if plot:
        many.plot(plot, by)
    if bands:
        many.save_bands(bands, by)
    if output:
        many.to_csv(sink(output), by, series)
    if str(output) != "-":
        report_as(as_json, many.to_dict, many.__str__)
