"""The commands that say what a model is: check, r0, analyze, show and diff."""

from __future__ import annotations

import sys
import threading
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from .flags import (
    Backend,
    Format,
    FromFit,
    Json,
    Scenario,
    Settings,
    Spec,
    load,
    pairs,
)
from .output import report_as

_PATIENCE = 1.0  # seconds of algebra, after which the number is given without its formula


def check(
    specs: Annotated[list[str], Argument(metavar="SPEC...", help="Files, folders, bundled names, or papers.")],
    watch: Annotated[bool, Option("--watch", help="Check again whenever a file is saved.")] = False,
    settings: Settings = None,
    scenario: Scenario = None,
    as_json: Json = False,
    backend: Backend = None,
) -> None:
    """Find the faults of specs, then judge their claims."""

    from .. import api

    def once() -> int:
        audit = api.check(*specs, parameters=pairs(settings), scenario=scenario)
        for diagnostic in audit.diagnostics:
            print(diagnostic, end="\n\n", file=sys.stderr)
        report_as(as_json, audit.to_dict, audit.__str__)
        return audit.exit_code

    if watch:
        from .watching import watch_specs

        watch_specs(specs, once)
    raise typer.Exit(once())


def r0(
    spec: Spec,
    explain: Annotated[bool, Option("--explain", help="Show the whole derivation.")] = False,
    at: Annotated[str | None, Option(metavar="equilibrium|initial", help="The disease-free state to use.")] = None,
    types: Annotated[
        list[str] | None, Option("--type", metavar="NAMES", help="Add the type number of these compartments.")
    ] = None,
    period: Annotated[
        str | None, Option(metavar="TIME", help="Add the periodic R0 over this period, if it is not found by itself.")
    ] = None,
    format: Format = "text",
    settings: Settings = None,
    scenario: Scenario = None,
    from_fit: FromFit = None,
    as_json: Json = False,
    backend: Backend = None,
) -> None:
    """Derive R0: its formula, its value, and how they were found."""
    result = load(spec, from_fit).r0(
        parameters=pairs(settings), scenario=scenario, at=at, type=types or None, period=period
    )
    early = threading.Timer(
        _PATIENCE, print, [f"R0 = {result.value:.7g}; looking for its formula"], {"file": sys.stderr}
    )
    early.start()
    try:
        _ = result.expression
    finally:
        early.cancel()
    report_as(as_json, result.to_dict, lambda: result.explain(format) if explain else result.show(format))


def analyze(
    spec: Spec,
    solve: Annotated[
        str | None, Option(metavar="NAME", help="Find the value of this parameter that gives --r0.")
    ] = None,
    r0: Annotated[float | None, Option("--r0", help="The R0 to solve for.")] = None,
    vary: Annotated[
        list[str] | None, Option(metavar="NAME=LOW:HIGH", help="Follow the equilibria, and find the bifurcations.")
    ] = None,
    plot: Annotated[
        Path | None, Option(metavar="FILE", help="Plot a run with its Rt; with --vary, the bifurcation diagram.")
    ] = None,
    format: Format = "text",
    settings: Settings = None,
    scenario: Scenario = None,
    from_fit: FromFit = None,
    as_json: Json = False,
    backend: Backend = None,
) -> None:
    """Find conserved totals, equilibria, early growth, herd immunity, final size and elasticities."""
    model = load(spec, from_fit)
    result = model.analyze(
        solve=solve, r0=r0, vary=pairs(vary, "--vary") if vary else None, parameters=pairs(settings), scenario=scenario
    )
    if plot and vary:
        result.plot(plot)
    elif plot:
        model.run(parameters=pairs(settings), scenario=scenario, backend=backend, by=(), rt=True).plot(plot)
    report_as(as_json, result.to_dict, lambda: result.show(format))


def show(
    spec: Spec,
    jacobian: Annotated[bool, Option("--jacobian", help="Show the Jacobian instead.")] = False,
    parameters: Annotated[bool, Option("--parameters", help="Show the parameters instead.")] = False,
    format: Format = "text",
    settings: Settings = None,
    scenario: Scenario = None,
    as_json: Json = False,
    backend: Backend = None,
) -> None:
    """Print a model's equations."""
    what = "jacobian" if jacobian else "parameters" if parameters else "equations"
    print(load(spec).show(what, "json" if as_json else format, parameters=pairs(settings), scenario=scenario))


def diff(
    first: Annotated[str, Argument(metavar="A", help="A spec.")],
    second: Annotated[str, Argument(metavar="B", help="Its variant.")],
    format: Format = "text",
    settings: Settings = None,
    scenario: Scenario = None,
    as_json: Json = False,
    backend: Backend = None,
) -> None:
    """Show the reactions, equations and R0 that differ between two specs."""
    result = load(first).diff(load(second), parameters=pairs(settings), scenario=scenario)
    report_as(as_json, result.to_dict, lambda: result.show(format))
