"""The commands that solve a model once, or once for each scenario: run and compare."""

from __future__ import annotations

from typing import Annotated

from typer import Option

from ..runtime.text import progress_bar
from .flags import (
    Atol,
    Backend,
    By,
    Csv,
    Every,
    FromFit,
    Json,
    Only,
    Plot,
    Rtol,
    Scenario,
    Settings,
    Spec,
    Until,
    load,
    pairs,
    spacing,
)
from .output import report_as, sink


def run(
    spec: Spec,
    until: Until = None,
    every: Every = None,
    by: By = "",
    only: Only = None,
    rt: Annotated[bool, Option("--rt", help="Add the effective reproduction number as the column Rt.")] = False,
    output: Csv = None,
    plot: Plot = None,
    rtol: Rtol = None,
    atol: Atol = None,
    settings: Settings = None,
    scenario: Scenario = None,
    from_fit: FromFit = None,
    as_json: Json = False,
    backend: Backend = None,
) -> None:
    """Solve the equations, and print peaks and totals."""
    with progress_bar("solving") as progress:
        model = load(spec, from_fit)
        result = model.run(
            until,
            spacing(every),
            pairs(settings),
            scenario,
            backend,
            rtol=rtol,
            atol=atol,
            by=by,
            only=only,
            rt=rt,
            progress=progress,
        )
    if plot:
        result.plot(plot, by)
    if output:
        result.to_csv(sink(output), by)
    if str(output) != "-":
        report_as(as_json, lambda: result.to_dict(by), lambda: result.describe(by))


def compare(
    spec: Spec,
    scenarios: Annotated[
        list[str] | None, Option("--scenario", metavar="NAME", help="Repeatable; default: all.")
    ] = None,
    until: Until = None,
    every: Every = None,
    by: By = "",
    only: Only = None,
    output: Csv = None,
    plot: Plot = None,
    settings: Settings = None,
    from_fit: FromFit = None,
    as_json: Json = False,
    backend: Backend = None,
) -> None:
    """Put scenarios side by side: R0, peaks, totals, and days over capacity."""
    with progress_bar("solving") as progress:
        result = load(spec, from_fit).compare(
            scenarios, until, spacing(every), pairs(settings), backend, by=by, only=only, progress=progress
        )
    if plot:
        result.plot(plot, only)
    if output:
        result.to_csv(sink(output))
    if str(output) != "-":
        report_as(as_json, lambda: {"summary": result.summary()}, result.__str__)
