"""Where a model comes to rest: by following it, from scattered points, and along the branches that part from R0 = 1."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...runtime.problem import Problem, prepare
from ...runtime.program import Array, Build
from ...runtime.thresholds.branches import Chart, Point
from ...runtime.thresholds.parts import contagions_of
from ...runtime.thresholds.r0 import R0Value, blocks_of, cells_of, infection_of
from ...runtime.thresholds.radius import reproduction_number
from ...runtime.thresholds.rest import Rest, leading, period_of_oscillation
from ...runtime.thresholds.search import distinct, followed, reached, scattered
from ..driver import generated
from ..model.model import Quantity
from ..syntax import tree
from ..syntax.names import Role
from .r0.findings import R0Findings

_TRIES, _MOST_STARTS = 16, 12
_MOST_FOLLOWED = 100  # cells, for following branches
_SEED = 1e-3  # of its usual size, with which a contagion is brought in
# Times the transmission at the thresholds and at the spec's values, between which to look.
_WEAKER, _STRONGER = 1000, 30


@dataclass(frozen=True, slots=True)
class Equilibrium:
    state: Mapping[str, Any]  # without the compartments that only collect what flows into them
    y: Array
    is_endemic: bool
    growth: float  # the largest real part of an eigenvalue, within conserved totals
    period: float | None  # of the oscillation about it


@np.errstate(all="ignore")
def equilibria_of(problem: Problem, findings: R0Findings | None) -> list[Equilibrium]:
    """Each has been checked against the derivative. Without infection, the one that counts is that of R0."""
    r0 = findings.number if findings else None
    rest = rest_of(problem, r0)
    states = found_directly(rest, problem, r0, _TRIES)
    if findings and len(rest.cells) <= _MOST_FOLLOWED:
        states = distinct(rest, [*states, *_along_transmission(rest, findings)])
    if r0 and r0.at == "equilibrium":
        states.insert(0, rest.state(r0.whole))
    return [_described(rest, problem, y) for y in states]


def rest_of(problem: Problem, r0: R0Value | None) -> Rest:
    """With the sizes that its cells have at the start, without infection, and where it ends."""
    infected = cells_of(problem.program, infection_of(r0.problem.program).infected if r0 else ())
    first = Rest(problem, [r0.whole] if r0 else [], infected)
    end = followed(first, problem, first.state(problem.y0))
    return first if end is None else Rest(problem, [first.sizes, end], infected)


def found_directly(rest: Rest, problem: Problem, r0: R0Value | None, tries: int) -> list[Array]:
    """With an infection, only the endemic ones. The one that the initial state leads to comes first."""
    others = list(scattered(rest, problem, tries))
    others += [y for start in _starts(rest, problem, r0) if (y := reached(rest, problem, start)) is not None]
    isolated = [y for y in others if rest.is_isolated(problem, y)]
    isolated.sort(key=lambda y: -(y / rest.state(rest.sizes))[rest.infected].sum())
    states = distinct(rest, [reached(rest, problem, rest.state(problem.y0)), *isolated])
    return [y for y in states if not r0 or rest.is_endemic(problem, y)]


def _starts(rest: Rest, problem: Problem, r0: R0Value | None) -> Iterator[Array]:
    """With each contagion brought in alone, and all together. Without an R0, with one part left out at a time."""
    if r0:
        contagions = list(contagions_of(r0).values())
        for own in [*contagions, np.ones(len(rest.infected), bool)] if len(contagions) > 1 else contagions:
            y, cells = rest.state(r0.whole), rest.infected[own]
            y[cells] = _SEED * rest.sizes[cells]
            yield from [y] if len(contagions) > 1 or not problem.y0[cells].any() else []
        return
    parts = problem.program.compartments
    groups = [[part.name for part in parts if part.group == group] for group in range(problem.program.groups)]
    for names in (groups + [[part.name] for part in parts])[:_MOST_STARTS] if len(rest.cells) <= _MOST_FOLLOWED else ():
        y = rest.state(problem.y0)
        y[cells_of(problem.program, names)] = 0
        yield y


def thresholds_of(r0: R0Value) -> Iterator[tuple[Array, float]]:
    """Each block of infected cells that sustains itself, with its reproduction number."""
    infected = cells_of(r0.problem.program, infection_of(r0.problem.program).infected)
    for block, F, V in blocks_of(r0):
        yield infected[block], reproduction_number(F, V)


def _along_transmission(rest: Rest, findings: R0Findings) -> Iterator[Array]:
    """Every rate of infection is given one factor, and the branches are followed to where that is 1."""
    r0, model, structure = findings.number, findings.model, findings.structure
    thresholds = [(cells, 1 / value) for cells, value in thresholds_of(r0) if 1e-6 < value < 1e6]
    if r0.at != "equilibrium" or not thresholds:
        return
    factor = Quantity(Role.CONSTANT.of("transmission"), (), tree.ONE, "parameter")
    reactions = [
        replace(r, rate=tree.multiply(factor.ref, r.rate)) if r in structure.infections else r
        for r in structure.reactions
    ]
    quantities = {factor.name: factor, **model.quantities}
    scaled = replace(model, reactions=tuple(reactions), quantities=quantities, outputs=())
    program = generated(scaled, Build(events=False))
    factors = np.log([1, *[value for _, value in thresholds]])
    low, high = factors.min() - np.log(_WEAKER), factors.max() + np.log(_STRONGER)

    def family(position: float) -> Problem:
        return prepare(program, {**r0.problem.values, factor.name: float(np.exp(low + position * (high - low)))})

    own = Rest(family(0.5), [rest.sizes], rest.infected)
    chart = Chart(own, family, stride=0.1, finds_hopf=False)
    for cells, value in thresholds:
        chart.add_parting(Point((np.log(value) - low) / (high - low), own.state(r0.whole)), cells)
    for near in (y for branch in chart.branches for y in branch.at(-low / (high - low))):
        y = rest.polished(rest.problem, rest.state(near))
        if y is not None and rest.is_endemic(rest.problem, y) and rest.is_isolated(rest.problem, y):
            yield y


def _described(rest: Rest, problem: Problem, y: Array) -> Equilibrium:
    """A compartment that does not come to rest without infection, and does not bear on it, is left out."""
    still, values = rest.cells[rest.is_still(problem, y)], rest.eigenvalues(problem, y, rest.cells)
    moving, state = np.setdiff1d(rest.cells, still), {}
    for part in problem.program.compartments:
        cells = cells_of(problem.program, [part.name])
        if np.isin(cells, still).any() and not np.isin(cells, moving).any():
            state[part.name] = part.of(y)[()]
    return Equilibrium(state, y, bool(y[rest.infected].any()), leading(values), period_of_oscillation(values))
