"""The commands that list what comes with epispec: list, data and explain."""

from __future__ import annotations

from typing import Annotated

from typer import Argument

from ..errors import explanation, refuse
from ..runtime.text import Grid
from .flags import (
    Json,
)
from .output import report_as


def list_specs(as_json: Json = False) -> None:
    """List the specs that come with epispec."""
    from ..compiler.catalogue import bundled, open_spec
    from ..compiler.model.spec import description

    rows = [{"name": name, "about": description(open_spec(path))} for name, path in bundled().items()]
    report_as(
        as_json,
        lambda: {"specs": rows},
        lambda: Grid.of_records([{**row, "about": row["about"].split(". ")[0]} for row in rows]).text(),
    )


def data(
    action: Annotated[str, Argument(metavar="[list|fetch]", show_default=False)] = "list",
    names: Annotated[list[str] | None, Argument(metavar="[NAME]...", help="What to fetch; default: all.")] = None,
    as_json: Json = False,
) -> None:
    """List the published data sets that specs can name, or download them."""
    from ..compiler.model.tables import datasets
    from ..runtime.tables.datasets import inventory

    if action not in ("list", "fetch"):
        raise refuse("E501", f"data cannot '{action}'", hint="write: epispec data, or epispec data fetch [NAME]")
    rows = inventory(datasets(), names or [] if action == "fetch" else None)
    shown = [
        {"name": row["name"], "publisher": row["publisher"], "where": row["path"] or "not downloaded"} for row in rows
    ]
    report_as(as_json, lambda: {"datasets": rows}, lambda: Grid.of_records(shown).text())


def explain(code: Annotated[str, Argument(help="Such as E201.")]) -> None:
    """Explain the code of an error or a warning."""
    print(explanation(code))
