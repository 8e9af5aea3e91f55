"""The commands that write a model in another form: build, new, diagram, report, import, export and schema."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ..errors import refuse
from ..runtime.files import json_text
from ..runtime.text import progress_bar
from .flags import (
    Backend,
    FromFit,
    Json,
    Scenario,
    Settings,
    Spec,
    Written,
    load,
    pairs,
)
from .output import report_as, write


def build(
    specs: Annotated[list[str] | None, Argument(metavar="[SPEC]...", help="Default: every bundled spec.")] = None,
    folder: Annotated[Path | None, Option("-o", "--output", metavar="DIR", help="Default: here.")] = None,
    is_check: Annotated[bool, Option("--check", help="Write nothing; fail if a module is stale.")] = False,
    settings: Settings = None,
    scenario: Scenario = None,
    as_json: Json = False,
    backend: Backend = None,
) -> None:
    """Write a numpy module that works without epispec."""
    from .. import api

    paths = api.build(*specs or (), folder=folder, check=is_check, parameters=pairs(settings), scenario=scenario)
    label = "stale" if is_check else "written"
    report_as(
        as_json,
        lambda: {label: list(map(str, paths))},
        lambda: "\n".join(f"{label}: {path}" for path in paths) or "up to date",
    )
    raise typer.Exit(int(is_check and bool(paths)))


def new(
    name: Annotated[str, Argument(help="The spec is written to NAME.yaml.")],
    base: Annotated[str, Option("--from", metavar="SPEC", help="The model to start from.")] = "seir",
) -> None:
    """Write a commented starting point for a model of your own."""
    from ..compiler.formats.starter import write_starter

    print(write_starter(name, base))


def diagram(
    spec: Spec,
    output: Annotated[Path | None, Option("-o", "--output", metavar="FILE", help=".svg, .png, .dot or .mmd.")] = None,
    format: Annotated[str | None, Option(metavar="mermaid|dot|svg", help="Default: by -o, else mermaid.")] = None,
    settings: Settings = None,
    scenario: Scenario = None,
) -> None:
    """Draw a model's flows, with their rates on the arrows."""
    if output is None and format == "png":
        raise refuse("E501", "a PNG needs a file", hint="add -o diagram.png")
    drawn = load(spec).diagram(
        output, format or (None if output else "mermaid"), parameters=pairs(settings), scenario=scenario
    )
    if output is None:
        print(drawn)


def report(
    specs: Annotated[list[str], Argument(metavar="SPEC...", help="Files, folders, bundled names, or papers.")],
    output: Annotated[Path, Option("-o", "--output", metavar="FILE")] = Path("report.html"),
    settings: Settings = None,
    scenario: Scenario = None,
    backend: Backend = None,
) -> None:
    """Write one self-contained page: diagram, equations, R0, scenarios, fits and claims."""
    from .. import api

    with progress_bar("reporting") as progress:
        write(output, api.report(*specs, parameters=pairs(settings), scenario=scenario, progress=progress))


def import_spec(
    file: Annotated[Path, Argument(help="SBML, a paper in LaTeX, or text with lines of dS/dt = ...")],
    output: Written = None,
    system: Annotated[int | None, Option(metavar="N", help="Which of a paper's systems, counted from 1.")] = None,
) -> None:
    """Write a spec from SBML or from printed ODEs."""
    from .. import api

    write(output, api.import_spec(file, system=system))


def export(
    spec: Spec, output: Written = None, settings: Settings = None, scenario: Scenario = None, from_fit: FromFit = None
) -> None:
    """Write a model as SBML Level 3."""
    write(output, load(spec, from_fit).to_sbml(parameters=pairs(settings), scenario=scenario))


def schema(output: Written = None) -> None:
    """Write the JSON Schema of a spec, for an editor."""
    from ..compiler.formats.schema import spec_schema

    write(output, json_text(spec_schema()))
