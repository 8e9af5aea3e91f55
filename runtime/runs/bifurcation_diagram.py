"""Branches of equilibria over a parameter, and their plot."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..program import Array

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .figures import Destination

_MARKERS = {"transcritical": "o", "fold": "s", "hopf": "D"}


class Curve(NamedTuple):
    values: Array  # of the parameter
    sizes: Array  # (point, panel)
    is_stable: Array


class Mark(NamedTuple):
    kind: str
    value: float
    r0: float | None
    sizes: tuple[float, ...]


@dataclass(frozen=True, slots=True)
class Diagram:
    title: str
    parameter: str
    span: tuple[float, float]
    is_logarithmic: bool
    panels: tuple[str, ...]
    curves: list[Curve]
    marks: list[Mark]

    def plot(self, path: Destination) -> Figure:
        from .figures import COLOURS, panels, short_numbers

        with panels(len(self.panels), self.title, path) as (figure, all_axes):
            for k, (label, axes) in enumerate(zip(self.panels, all_axes, strict=True)):
                for values, sizes, is_stable in self.curves:
                    for name, shown, style in (("stable", is_stable, "-"), ("unstable", ~is_stable, "--")):
                        joined = shown | np.append(False, shown[:-1])
                        if shown.any():
                            line = np.where(joined, sizes[:, k], np.nan)
                            axes.plot(values, line, style, color=COLOURS[0 if name == "stable" else 2], label=name)
                for kind, value, _, size in self.marks:
                    name = "Hopf" if kind == "hopf" else kind
                    axes.plot(value, size[k], _MARKERS[kind], color="black", fillstyle="none", label=name)
                axes.set(xlabel=self.parameter, xscale="log" if self.is_logarithmic else "linear", xlim=self.span)
                axes.set_ylabel(f"{label if len(label) < 40 else 'The infected'} at equilibrium")
                short_numbers(axes.yaxis)
            lines, names = all_axes[0].get_legend_handles_labels()
            if legend := dict(zip(names, lines, strict=True)):
                figure.legend(legend.values(), legend, loc="outside right upper")
        return figure
