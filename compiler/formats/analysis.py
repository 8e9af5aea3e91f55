"""What `epispec analyze` shows."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...runtime.text import Grid, number
from ..analysis.dynamics import Dynamics
from ..analysis.equilibria import Equilibrium
from ..analysis.r0.conventions import period_of
from ..syntax.notation import written
from ..syntax.tree import ZERO, Ref
from .document import Block, Equations, Heading, render
from .r0 import R0, result_blocks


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
        dynamics, r0 = self._dynamics, self._r0.value if self._r0 else None
        growth, infections = dynamics.growth_rate, sum(dynamics.final_size.values()) if dynamics.final_size else None
        people = sum(dynamics.susceptible[name] for name in dynamics.final_size or ())
        return {
            "conserved": list(map(written, dynamics.totals)),
            "equilibria": [
                {
                    "kind": self._kind(rest),
                    "state": {name: float(np.sum(cells)) for name, cells in rest.state.items()},
                    "formulas": {name: written(value) for name, value in formulas.items()} or None,
                    "stable": rest.growth < 0 if rest.growth else None,
                    "growth": rest.growth,
                }
                for rest, formulas in dynamics.equilibria
            ],
            "r0": r0,
            "growth_rate": growth,
            "doubling_time": math.log(2) / growth if growth and growth > 0 else None,
            "herd_immunity_threshold": None if r0 is None else 1 - 1 / max(r0, 1),
            "final_size": infections,
            "attack_rate": infections / people if infections is not None and people else None,
            "elasticities": dynamics.elasticities,
            "solve": dynamics.solved and dict(zip(("parameter", "r0", "value"), dynamics.solved, strict=True)),
            "notes": list(dynamics.notes),
        }

    def _kind(self, rest: Equilibrium) -> str:
        return "endemic" if rest.is_endemic else "disease-free" if self._r0 else "steady"

    def show(self, format: str = "text") -> str:
        """As text, markdown, latex or html."""
        return render(self._blocks(), format)

    def _blocks(self) -> list[Block]:
        dynamics, record = self._dynamics, self.to_dict()
        blocks: list[Block] = [Heading("Conserved totals"), "; ".join(record["conserved"]) or "None."]
        blocks.append(Heading("Equilibria"))
        is_sought = not dynamics.model.fed_back
        if is_sought and any("t" in dynamics.model.roots_in(reaction.rate) for reaction in dynamics.model.reactions):
            blocks.append("These are for the rates of t = 0.")
        for rest, formulas in dynamics.equilibria:
            stability = "neutral to first order" if not rest.growth else "stable" if rest.growth < 0 else "unstable"
            blocks.append(f"{self._kind(rest).capitalize()}, {stability} (leading eigenvalue {rest.growth or 0:.4g}):")
            sides = {name: [formulas[name]] if formulas.get(name, ZERO).names else [] for name in rest.state}
            blocks.append(
                Equations([[Ref(name), *sides[name], float(np.sum(cells))] for name, cells in rest.state.items()])
            )
        has_endemic = any(rest.is_endemic for rest, _ in dynamics.equilibria)
        if is_sought and self._r0 and not has_endemic:
            blocks.append("No endemic equilibrium was found.")
        elif is_sought and not dynamics.equilibria:
            blocks.append("No equilibrium was found.")
        blocks += dynamics.notes
        if self._r0:
            rows = list(dynamics.elasticities.items())
            blocks += [Heading("Threshold"), *result_blocks(self._r0), *self._sentences(record)]
            blocks += [Heading("Elasticities of R0"), "The percentage by which R0 changes for 1% more of each."]
            blocks.append(Grid(["parameter", "elasticity"], rows))
        if dynamics.solved:
            blocks += [
                Heading(f"For R0 = {dynamics.solved[1]:g}"),
                Equations([[Ref(dynamics.solved[0]), dynamics.solved[2]]]),
            ]
        return blocks

    def _sentences(self, record: dict[str, Any]) -> list[str]:
        dynamics, growth, sentences = self._dynamics, record["growth_rate"], []
        if growth:
            verb = "doubling" if growth > 0 else "halving"
            sentences.append(f"Early growth rate: {growth:.6g}, {verb} in {math.log(2) / abs(growth):.4g}.")
        if dynamics.r0 and record["r0"] > 1:
            period = period_of(dynamics.r0.number)
            alone = f", or {1 - record['r0'] ** -period:.1%} of the hosts alone" if period > 1 else ""
            sentences.append(
                f"Herd immunity threshold: {record['herd_immunity_threshold']:.1%} of all who are susceptible{alone}."
            )
        for name, count in (dynamics.final_size or {}).items():
            share = f", {count / people:.2%} of those at the start" if (people := dynamics.susceptible[name]) else ""
            if count > 0:
                sentences.append(f"Final size: {number(count)} infections of {name}{share}.")
        return sentences
