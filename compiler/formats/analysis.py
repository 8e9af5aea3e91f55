"""What `epispec analyze` shows."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from itertools import zip_longest
from typing import TYPE_CHECKING, Any

import numpy as np

from ...errors import listing, refuse
from ...runtime.notebook import plot_html
from ...runtime.runs.bifurcation_diagram import Diagram
from ...runtime.text import Grid, number
from ..analysis.dynamics import Dynamics
from ..analysis.equilibria import Equilibrium
from ..analysis.r0.conventions import generations_of, sides_of, transitions_in_doubt
from ..syntax.notation import written
from ..syntax.tree import ZERO, Expr, Ref
from .document import Block, Equations, Heading, render
from .r0 import R0, result_blocks

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_CASES = 24  # rows in the table of extinction


class Analysis:
    """`to_dict` has every figure; `show` has them in words."""

    def __init__(self, dynamics: Dynamics) -> None:
        self._dynamics = dynamics
        self._r0 = R0(dynamics.r0) if dynamics.r0 else None

    def __str__(self) -> str:
        return self.show()

    def _repr_html_(self) -> str:
        return self.show("html")

    def to_dict(self) -> dict[str, Any]:
        dynamics, r0, diagram = self._dynamics, self._r0, self._dynamics.diagram
        growth, infections = dynamics.growth_rate, sum(dynamics.final_size.values()) if dynamics.final_size else None
        people = sum(dynamics.susceptible[name] for name in dynamics.final_size or ())
        return {
            "conserved": list(map(written, dynamics.totals)),
            "equilibria": [
                {
                    "kind": _kind(rest, dynamics),
                    "state": {name: float(np.sum(cells)) for name, cells in rest.state.items()},
                    "formulas": {name: written(value) for name, value in formulas.items()} or None,
                    "stable": rest.growth < 0 if rest.growth else None,
                    "growth": rest.growth,
                    "period": rest.period,
                }
                for rest, formulas in _with_formulas(dynamics)
            ],
            "r0": r0.value if r0 else None,
            "periodic": r0.periodic._asdict() if r0 and r0.periodic else None,
            "growth_rate": growth,
            "doubling_time": math.log(2) / growth if growth and growth > 0 else None,
            "herd_immunity_threshold": 1 - 1 / max(r0.value, 1) if r0 else None,
            "final_size": infections,
            "final_sizes": dynamics.final_size,
            "attack_rate": infections / people if infections is not None and people else None,
            "invasion": [
                {"invader": list(invader), "resident": list(resident), "value": value}
                for invader, resident, value in dynamics.invasions
            ],
            "extinction": dynamics.extinction,
            "elasticities": dynamics.elasticities,
            "solve": dynamics.solved and dict(zip(("parameter", "r0", "value"), dynamics.solved, strict=True)),
            "bifurcations": diagram and [{"kind": m.kind, "value": m.value, "r0": m.r0} for m in diagram.marks],
            "notes": list(dynamics.notes),
        }

    def show(self, format: str = "text") -> str:
        """As text, markdown, latex or html."""
        page, diagram = render(self._blocks(), format), self._dynamics.diagram
        return page + plot_html(diagram.plot, "The bifurcation diagram") if diagram and format == "html" else page

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """The bifurcation diagram."""
        if not self._dynamics.diagram:
            raise refuse("E501", "a bifurcation diagram needs a range", hint='as in analyze(vary={"beta": (0.2, 0.6)})')
        return self._dynamics.diagram.plot(path)

    def _blocks(self) -> list[Block]:
        dynamics, record = self._dynamics, self.to_dict()
        blocks: list[Block] = [Heading("Conserved totals"), "; ".join(record["conserved"]) or "None."]
        blocks += [Heading("Equilibria"), *_equilibria(dynamics)]
        if self._r0:
            rows = list(dynamics.elasticities.items())
            blocks += [Heading("Threshold"), *result_blocks(self._r0), *self._sentences(record)]
            blocks += [*_invasion(dynamics), *_extinction(dynamics)]
            if rows:
                blocks += [Heading("Elasticities of R0"), "The percentage by which R0 changes for 1% more of each."]
                blocks.append(Grid(["parameter", "elasticity"], rows))
        if dynamics.solved:
            blocks += [
                Heading(f"For R0 = {dynamics.solved[1]:g}"),
                Equations([[Ref(dynamics.solved[0]), dynamics.solved[2]]]),
            ]
        return blocks + (_bifurcations(dynamics.diagram) if dynamics.diagram else [])

    def _sentences(self, record: dict[str, Any]) -> list[str]:
        dynamics, growth, sentences = self._dynamics, record["growth_rate"], []
        if record["periodic"]:
            sentences.append("All that follows is for the rates of t = 0, and not for the whole period.")
        if growth:
            verb = "doubling" if growth > 0 else "halving"
            calendar = dynamics.model.calendar
            time = calendar.counted(math.log(2) / abs(growth), digits=4)
            sentences.append(f"Early growth rate: {growth:.6g} a {calendar.unit}, {verb} in {time}.")
        if dynamics.r0 and record["r0"] > 1:
            steps = generations_of(dynamics.r0.number)
            alone = f", or {1 - record['r0'] ** -steps:.1%} of the hosts alone" if steps > 1 else ""
            sentences.append(
                f"Herd immunity threshold: {record['herd_immunity_threshold']:.1%} of all who are susceptible{alone}."
            )
        for name, count in (dynamics.final_size or {}).items():
            people = dynamics.susceptible[name]
            whose = f"of {name}, {count / people:.2%} of those at the start" if people else f"into or out of {name}"
            if count > 0:
                sentences.append(f"Final size: {number(count)} infections {whose}.")
        return sentences


def outlook_blocks(dynamics: Dynamics) -> list[Block]:
    """What a report says of where the model ends, and of what can enter."""
    return [*_equilibria(dynamics), *_invasion(dynamics), *_extinction(dynamics)]


def _with_formulas(dynamics: Dynamics) -> list[tuple[Equilibrium, Mapping[str, Expr]]]:
    return [(rest, formulas or {}) for rest, formulas in zip_longest(dynamics.equilibria, dynamics.formulas)]


def _kind(rest: Equilibrium, dynamics: Dynamics) -> str:
    return "endemic" if rest.is_endemic else "disease-free" if dynamics.r0 else "steady"


def _equilibria(dynamics: Dynamics) -> list[Block]:
    model, blocks = dynamics.model, list[Block]()
    if not model.fed_back and any("t" in model.roots_in(reaction.rate) for reaction in model.reactions):
        blocks.append("These are for the rates of t = 0.")
    for rest, formulas in _with_formulas(dynamics):
        stability = "neutral to first order" if not rest.growth else "stable" if rest.growth < 0 else "unstable"
        period = model.calendar.counted(rest.period) if rest.period and rest.is_endemic else ""
        swing = period and f"; period of oscillation {period}"
        blocks.append(
            f"{_kind(rest, dynamics).capitalize()}, {stability} (leading eigenvalue {rest.growth:.4g}{swing}):"
        )
        sides = {name: [formulas[name]] if formulas.get(name, ZERO).names else [] for name in rest.state}
        blocks.append(
            Equations([[Ref(name), *sides[name], float(np.sum(cells))] for name, cells in rest.state.items()])
        )
    if dynamics.is_sought and dynamics.r0 and not any(rest.is_endemic for rest in dynamics.equilibria):
        blocks.append("No endemic equilibrium was found.")
    elif dynamics.is_sought and not dynamics.equilibria:
        blocks.append("No equilibrium was found.")
    return blocks + list(dynamics.notes)


def _invasion(dynamics: Dynamics) -> list[Block]:
    rows = [[listing(one.invader), listing(one.resident), one.value] for one in dynamics.invasions]
    lead = "Each contagion's number where another is endemic. Above 1, it can enter."
    return [Heading("Invasion"), lead, Grid(["invader", "resident", "invasion number"], rows)] if rows else []


def _extinction(dynamics: Dynamics) -> list[Block]:
    if not (dynamics.extinction and dynamics.r0 and dynamics.r0.number.value > 1):
        return []
    rows = list(dynamics.extinction.items())
    lead = "The chance that one case starts no outbreak, if each reaction is a random event."
    if any("t" in dynamics.model.roots_in(reaction.rate) for reaction in dynamics.model.reactions):
        lead += " The rates are those of t = 0."
    doubted = transitions_in_doubt(dynamics.r0.structure)
    if made := [*doubted.get("shedding", ()), *doubted.get("birth", ())]:
        lead += f" In {sides_of(made)}, an event adds one individual and takes none, so their unit matters."
    more = f"And {len(rows) - _MOST_CASES} more, which --json has." if len(rows) > _MOST_CASES else ""
    return [Heading("Extinction"), lead, Grid(["first case in", "chance"], rows[:_MOST_CASES]), more]


def _bifurcations(diagram: Diagram) -> list[Block]:
    rows = [["Hopf" if mark.kind == "hopf" else mark.kind, mark.value, mark.r0] for mark in diagram.marks]
    title = f"Bifurcations for {diagram.parameter} from {diagram.span[0]:g} to {diagram.span[1]:g}"
    return [Heading(title), Grid(["kind", diagram.parameter, "R0"], rows) if rows else "None was found."]
