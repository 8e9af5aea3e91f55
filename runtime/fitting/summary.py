"""A fit in words and tables."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from typing import Any

from .. import text

_SOURCES = {
    "curvature": "the curvature of the likelihood",
    "profile": "profile likelihood",
    "bootstrap": "the bootstrap",
    "mcmc": "MCMC",
}


def estimates_table(record: Mapping[str, Any]) -> text.Grid:
    rows = [
        [name, value, record["errors"][name], *record["intervals"][name]] for name, value in record["estimates"].items()
    ]
    if record["r0"]:
        rows.append(["R0", record["r0"]["value"], None, *record["r0"]["interval"]])
    return text.Grid(["", "estimate", "standard error", "95% from", "to"], rows)


def sentences(record: Mapping[str, Any]) -> list[str]:
    lines = [
        f"R² = {text.number(record['r2'])} and AIC = {record['aic']:.1f}, on {record['observations']} observations. "
        f"Intervals are from {_SOURCES[record['intervals_by']]}."
    ]
    if record["r0"] and record["intervals_by"] == "profile":
        lines[0] += " That of R0 is from the curvature."
    if figures := record["convergence"]:
        lines.append(
            f"R-hat is at most {max(figures['r_hat'].values()):.3f}, with at least "
            f"{min(figures['effective_draws'].values()):.0f} effective draws; {figures['acceptance']:.0%} of "
            "moves were accepted."
        )
    for column, errors in record["holdout"].items():
        lines.append(
            f"On {errors['observations']} held-out values of {column} the forecast is off by "
            f"{errors['mean_relative_error']:.1%} "
            f"on average, {errors['largest_relative_error']:.1%} at most and "
            f"{errors['last_relative_error']:+.1%} at the end; "
            f"{errors['inside_band']:.0%} are inside its 95% band."
        )
    return [*lines, *record["notes"]]


def fit_text(record: Mapping[str, Any]) -> str:
    prose = "\n".join(textwrap.fill(sentence, 110) for sentence in sentences(record))
    return f"{record['model']}, fit {record['fit']}\n\n{estimates_table(record).text()}\n\n{prose}"
