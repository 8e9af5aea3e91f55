"""What a report says of one model. Each section is worked out alone, so that one may fail and the rest stand."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

from ....errors import EpispecError, EpispecWarning, listing
from ....runtime.fitting.estimation import Options, run_fit
from ....runtime.runs.comparison import compare
from ....runtime.runs.simulation import run
from ....runtime.text import Grid
from ...analysis.audit import Checked, checked_spec
from ...analysis.claims.verdicts import Verdict
from ...analysis.dynamics import numbers_of
from ...analysis.r0.findings import r0_of
from ...loaded import LoadedSpec
from ...model.model import CheckedModel
from ..analysis import outlook_blocks
from ..diagram import diagram
from ..document import Block, Equations, render
from ..equations import equation_blocks, event_grid, odes, parameter_grid
from ..r0 import R0, result_blocks


@dataclass(frozen=True, slots=True)
class Section:
    title: str
    html: str = ""  # the only text that the templates do not escape
    problems: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, slots=True)
class Chapter:
    name: str
    about: str = ""
    source: str = ""
    settings: tuple[str, ...] = ()
    r0: float | None = None
    sections: tuple[Section, ...] = ()
    claims: tuple[Verdict, ...] = ()
    problems: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    def count(self, verdict: str) -> int:
        return sum(claim.verdict == verdict for claim in self.claims)


def description_of(model: CheckedModel) -> list[Section]:
    """The sections that need no computation and no data."""
    strata = [[name, str(len(s.labels)), listing(s.labels, 20)] for name, s in model.strata.items()]
    tables: list[Block] = [parameter_grid(model), Grid(["stratum", "size", "labels"], strata)]
    sections = [
        _section("Diagram", lambda: _figure(str(diagram(model)))),
        _section("Equations", lambda: render(equation_blocks(model, odes(model)), "html")),
        Section("Events", render([event_grid(model)], "html")),
        Section("Parameters", render(tables, "html")),
    ]
    return [section for section in sections if section.html or section.problems]


def _figure(svg: str) -> str:
    """It shrinks to fit while it stays legible, and past that it scrolls."""
    least = 0.55 * float(svg.partition(' width="')[2].partition('"')[0])
    sized = svg.replace("<svg", f'<svg style="max-width:100%;min-width:{least:.0f}px;height:auto"', 1)
    return f'<div class="diagram" style="overflow-x:auto">{sized}</div>'


def chapter_of(name: str, spec: LoadedSpec) -> Chapter:
    layers = spec.stack.layers()
    model = spec.model(layers)
    r0_values: list[float] = []
    audits: list[Checked] = []

    def derivation() -> str:
        r0 = R0(r0_of(spec, layers))
        r0_values.append(r0.value)
        blocks = result_blocks(r0)
        result = render(blocks[: 1 + next(k for k, block in enumerate(blocks) if isinstance(block, Equations))], "html")
        note = "<p>This and the runs use the spec's own values, not a fit's estimates.</p>" if model.fits else ""
        return f'<div class="result">{result}</div>{note}<div class="derivation">{r0.explain("html")}</div>'

    def audit() -> str:
        audits.append(checked_spec(spec))
        return ""

    sections = [*description_of(model), _section("R0", derivation)]
    if r0_values:
        outlook = _section("Equilibria and invasion", lambda: render(outlook_blocks(numbers_of(spec, layers)), "html"))
        sections.append(replace(outlook, warnings=()))  # they are those of R0
    sections.append(_section("Run", lambda: run(spec.binder, layers, by=())._repr_html_()))
    if model.scenarios:
        sections.append(_section("Scenarios", lambda: compare(spec.binder, spec.stack)._repr_html_()))
    for fit in model.fits:
        section = _section(f"Fit: {fit}", partial(_fitted, spec, fit))
        sections.append(replace(section, warnings=()))  # a fit shows its own
    checking = _section("Claims", audit)
    diagnostics = [diagnostic for done in audits for diagnostic in done.diagnostics]
    return Chapter(
        model.name if name.lower().endswith((".yaml", ".yml", ".xml", ".sbml")) else name,
        model.about,
        model.source,
        model.settings,
        r0_values[0] if r0_values else None,
        tuple(sections),
        tuple(claim for done in audits for claim in done.claims),
        checking.problems + tuple(d.summary for d in diagnostics if d.severity == "error"),
        tuple(dict.fromkeys(d.summary for d in diagnostics if d.severity == "warning")),
    )


def _fitted(spec: LoadedSpec, name: str) -> str:
    return run_fit(spec.binder, spec.stack, name, None, None, None, Options())._repr_html_()


def _section(title: str, content: Callable[[], str]) -> Section:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", EpispecWarning)
        try:
            section = Section(title, content())
        except EpispecError as error:
            section = Section(title, problems=tuple(diagnostic.summary for diagnostic in error.diagnostics))
    summaries = [warning.message.args[0].summary for warning in caught if isinstance(warning.message, EpispecWarning)]
    return replace(section, warnings=tuple(dict.fromkeys(summaries)))
