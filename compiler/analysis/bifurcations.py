"""Every branch of equilibria as one parameter goes through a range, and the values at which they change."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.optimize import brentq

from ...errors import Diagnostic, EpispecError, refuse, warn
from ...runtime.binder import Binder
from ...runtime.layers import Layers, Setting, settings_of
from ...runtime.problem import Problem
from ...runtime.program import Array, Build
from ...runtime.runs.bifurcation_diagram import Curve, Diagram, Mark
from ...runtime.thresholds.branches import Bifurcation, Chart, Point
from ...runtime.thresholds.r0 import FOR_R0, R0Value, basic_reproduction, cells_of, infection_of
from ...runtime.thresholds.rest import Rest, leading
from ..limits import MOST_CHARTED
from .equilibria import found_directly, rest_of, thresholds_of

_SEEDS = (0.5, 0.02, 0.25, 0.75, 0.98)  # the places in the range at which branches are sought afresh
_GRID = np.linspace(0, 1, 81)  # those at which the disease-free state is found
_WIDE = 100  # a range whose ends are this many times apart is taken in logarithms


@dataclass(frozen=True, slots=True)
class Range:
    unknown: Setting
    low: float
    high: float

    @property
    def is_wide(self) -> bool:
        return self.high >= _WIDE * self.low > 0

    def value(self, position: float) -> float:
        if self.is_wide:
            return float(self.low * (self.high / self.low) ** position)
        return float(self.low + position * (self.high - self.low))


def range_of(vary: Any, number: Callable[[str], float]) -> Range:
    """From one name with its two ends, or with the text LOW:HIGH."""
    settings, hint = settings_of(vary, "--vary"), "as in --vary beta=0.2:0.6"
    if len(settings) != 1:
        raise refuse("E501", "branches are followed along one parameter", hint=hint)
    (unknown,) = settings
    try:
        ends = unknown.value.split(":") if isinstance(unknown.value, str) else unknown.value
        low, high = sorted(number(end) if isinstance(end, str) else float(end) for end in ends)
    except (TypeError, ValueError):
        low = high = math.nan
    if not -math.inf < low < high < math.inf:
        raise refuse("E501", f"{unknown.key} needs a range of two different numbers", hint=hint)
    return Range(unknown, low, high)


@np.errstate(all="ignore")
def diagram_of(binder: Binder, layers: Layers, span: Range) -> Diagram:
    def bound(position: float, build: Build) -> Problem:
        return binder.bind((*layers, span.unknown._replace(value=span.value(position))), build)

    def family(position: float) -> Problem:
        return bound(position, Build(events=False))

    @cache
    def r0_at(position: float) -> R0Value | None:
        with suppress(EpispecError):
            return basic_reproduction(bound(position, FOR_R0))
        return None

    warn(family(0.5).warnings)
    if family(0.5).program.compartments[-1].cells.stop > MOST_CHARTED:
        raise refuse("E504", f"branches are followed for at most {MOST_CHARTED} equations")
    rest = rest_of(family(0.5), r0_at(0.5))
    chart = Chart(rest, family, stride=0.01, finds_hopf=True)
    for point, cells in _thresholds(rest, r0_at):
        chart.note(Bifurcation("transcritical", *point))
        chart.add_parting(point, cells)
    for position in _SEEDS:
        with suppress(EpispecError):
            for y in found_directly(rest, family(position), r0_at(position), tries=8):
                if rest.is_isolated(family(position), y):
                    chart.add(Point(position, y))
    for position in sorted({round(position, 4) for branch in chart.branches for position in branch.lost}):
        message = f"a branch could not be followed past {span.unknown.key} = {span.value(position):.4g}"
        warn([Diagnostic("W306", message, hint="a rate may jump there; bifurcations beyond it may be missing")])
    return _diagram(chart, span, r0_at)


def _thresholds(rest: Rest, r0_at: Callable[[float], R0Value | None]) -> Iterator[tuple[Point, Array]]:
    """Where the number of some block of the infected passes 1, at a disease-free equilibrium."""

    def excess(position: float, cell: int) -> float:
        r0 = r0_at(position)
        numbers = thresholds_of(r0) if r0 and r0.at == "equilibrium" else ()
        return next((value - 1 for cells, value in numbers if cell in cells), math.nan)

    blocks = [cells for position in _SEEDS if (r0 := r0_at(position)) for cells, value in thresholds_of(r0) if value]
    for cells in {int(cells[0]): cells for cells in blocks}.values():
        for low, high in pairwise(_GRID.tolist()):
            first, second = excess(low, cells[0]), excess(high, cells[0])
            if first < 0 <= second or second < 0 <= first:
                with suppress(ValueError):  # it has no R0 somewhere between
                    position = brentq(excess, low, high, args=(cells[0],), xtol=1e-13)
                    if abs(excess(position, cells[0])) < 1e-6 and (r0 := r0_at(position)):
                        yield Point(position, rest.state(r0.whole)), cells


def _diagram(chart: Chart, span: Range, r0_at: Callable[[float], R0Value | None]) -> Diagram:
    rest, program, middle = chart.rest, chart.rest.problem.program, r0_at(0.5)
    if middle:
        infection = infection_of(middle.problem.program)
        people = [name for name in infection.infected if any(name in group for group in infection.populations)]
        shown = {" + ".join(names := people or infection.infected): cells_of(program, names)}
    else:
        shown = {part.name: cells_of(program, [part.name]) for part in program.compartments}
        shown = dict([(name, cells) for name, cells in shown.items() if np.isin(cells, rest.cells).any()][:6])

    def sizes(y: Array) -> tuple[float, ...]:
        return tuple(float(y[cells].sum()) for cells in shown.values())

    def curve(points: list[Point]) -> Curve:
        growths = [leading(rest.eigenvalues(chart.family(position), y, rest.cells)) for position, y in points]
        values = [span.value(position) for position, _ in points]
        return Curve(np.array(values), np.array([sizes(y) for _, y in points]), np.array(growths) <= 0)

    found = sorted(chart.bifurcations, key=lambda bifurcation: bifurcation.position)
    positions = sorted([*_GRID.tolist(), *[one.position + side for one in found for side in (-1e-7, 1e-7)]])
    healthy = [Point(x, rest.state(r0.whole)) for x in positions if (r0 := r0_at(x)) and r0.at == "equilibrium"]
    curves = [curve(points) for points in (healthy, *[branch.points for branch in chart.branches]) if points]
    marks = [Mark(kind, span.value(x), r0.value if (r0 := r0_at(x)) else None, sizes(y)) for kind, x, y in found]
    return Diagram(program.name, span.unknown.key, (span.low, span.high), span.is_wide, tuple(shown), curves, marks)
