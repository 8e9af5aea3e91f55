"""Models as HTML: one in a notebook, or any number in a page that needs no other file."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from ....errors import EpispecError, MissingDataError, printable
from ....runtime.layers import Parameters, Scenarios
from ....runtime.parallel import Progress
from ...catalogue import expand
from ...loaded import LoadedSpec
from ...model.model import CheckedModel
from ..audit import VERDICTS
from .chapters import Chapter, chapter_of, description_of

_MEANINGS = {
    "holds": "follows from the model",
    "erratum": "is the paper's mistake, and the cause is known",
    "unreproduced": "does not follow from what the paper prints, and the cause is unknown",
    "skipped": "needs a data set that is absent",
    "fails": "does not come out as the spec says",
}


def model_html(model: CheckedModel) -> str:
    """The diagram, equations and parameters."""
    return _rendered("model.html.jinja", model=model, sections=description_of(model))


def report_html(specs: Sequence[str], scenario: Scenarios, parameters: Parameters, progress: Progress | None) -> str:
    """A spec that cannot be read is an error if it is the only one or is not there; otherwise the page says so."""
    names, chapters = expand(list(specs)), []
    for k, name in enumerate(names):
        try:
            chapters.append(chapter_of(name, LoadedSpec.named(name, scenario, parameters)))
        except EpispecError as error:
            is_absent = any(diagnostic.code == "E001" for diagnostic in error.diagnostics)
            if is_absent or (len(names) == 1 and not isinstance(error, MissingDataError)):
                raise
            chapters.append(Chapter(name, problems=tuple(diagnostic.summary for diagnostic in error.diagnostics)))
        if progress:
            progress((k + 1) / len(names))
    numbered = list(enumerate(chapters, 1))
    counts = Counter(claim.verdict for chapter in chapters for claim in chapter.claims)
    return _rendered(
        "report.html.jinja",
        chapters=numbered,
        sources=[(source, list(group)) for source, group in groupby(numbered, lambda pair: pair[1].source)],
        counts={verdict: counts[verdict] for verdict in VERDICTS if counts[verdict]},
        meanings=_MEANINGS,
    )


def _rendered(template: str, **values: object) -> str:
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    page = environment.get_template(template).render(**values)
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f]", lambda match: printable(match[0]), page)
