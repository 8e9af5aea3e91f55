"""The arguments and flags that commands share, and what they stand for."""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from ..errors import refuse

if TYPE_CHECKING:
    from ..api import Model
    from ..runtime.timeline import Duration

_PAIR = re.compile(r"""((?:[^="']|"[^"]*"|'[^']*')*)=(.*)""", re.DOTALL)  # a quoted label may hold an = of its own


def _backend(name: str | None) -> str | None:
    if name not in (None, "scipy", "native", "auto"):
        raise refuse("E501", f"there is no back end '{name}'", hint="write scipy, native or auto")
    return name


Spec = Annotated[str, Argument(metavar="SPEC", help="A spec file, or a bundled name such as seir.")]
Settings = Annotated[list[str] | None, Option("--set", metavar="NAME=VALUE", help="Set a parameter; repeatable.")]
Scenario = Annotated[list[str] | None, Option(metavar="NAME", help="Use a scenario of the spec; repeatable.")]
FromFit = Annotated[list[Path] | None, Option(metavar="FILE", help="Take parameters from a saved fit; repeatable.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Backend = Annotated[
    str | None, Option(metavar="scipy|native|auto", callback=_backend, help="Default: $EPISPEC_BACKEND, else auto.")
]
Until = Annotated[
    str | None, Option(metavar="TIME|DATE", help="The end, such as 90 or '20 years'; default: the spec's.")
]
Every = Annotated[str | None, Option(metavar="TIME", help="The spacing of rows; default: 1, or 1/52 of a year.")]
By = Annotated[str, Option(metavar="STRATA", help="Keep these strata apart, as in age,region.", show_default=False)]
Only = Annotated[str | None, Option(metavar="NAMES", help="Keep only these compartments and outputs.")]
Rtol = Annotated[float | None, Option(help="The solver's relative tolerance; default: the spec's, else 1e-6.")]
Atol = Annotated[float | None, Option(help="The solver's absolute tolerance; by default less for fractions.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Write a plot: .png, .svg or .pdf.")]
Csv = Annotated[Path | None, Option("-o", "--output", metavar="FILE", help="Write CSV; - is standard output.")]
Written = Annotated[Path | None, Option("-o", "--output", metavar="FILE", help="Default: standard output.")]
Format = Annotated[str, Option(metavar="text|markdown|latex|html")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Work on the Dask cluster of this scheduler.")]
Workers = Annotated[int | None, Option(help="Work in this many local processes.")]
Summaries = Annotated[str | None, Option(metavar="LIST", help="Such as peak(I),final(R),r0; default: peaks and ends.")]
Series = Annotated[bool, Option("--series", help="Keep each member's series, and write those with -o.")]
Bands = Annotated[Path | None, Option(metavar="FILE", help="Write quantiles over time as CSV; implies --series.")]
Seed = Annotated[int, Option(help="Fixes every random draw.")]


@dataclass(frozen=True, slots=True)
class Pairs:
    """Like a mapping, but a name may come again."""

    pairs: list[tuple[str, str]]

    def items(self) -> list[tuple[str, str]]:
        return self.pairs

    def __len__(self) -> int:
        return len(self.pairs)


def pairs(words: list[str] | None, flag: str = "--set") -> Pairs:
    items = []
    for word in words or ():
        match = _PAIR.fullmatch(word)
        if not (match and match[1].strip() and match[2].strip()):
            raise refuse("E501", f"{flag} takes NAME=VALUE, not '{word}'")
        items.append((match[1].strip(), match[2].strip()))
    return Pairs(items)


def load(spec: str, from_fit: list[Path] | None = None) -> Model:
    from .. import api

    model = api.load(spec)
    for path in from_fit or ():
        model = model.with_fit(path)
    return model


def spacing(every: str | None) -> Duration:
    from ..runtime.timeline import USUAL_SPACING

    return USUAL_SPACING if every is None else every
