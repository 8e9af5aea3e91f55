"""Branches of equilibria as one value changes, by pseudo-arclength continuation (Keller, 1977).

A point is the logarithm of each cell that is not empty, and then the position of the value in its range. In logarithms
a branch never meets the one that lacks some of its cells: it runs off towards them, while the value comes to a halt.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import pairwise
from typing import Literal, NamedTuple

import numpy as np

from ...errors import EpispecError
from ..problem import Problem
from ..program import Array
from .radius import connected_blocks, dies_out
from .rest import Rest, newton_step

Family = Callable[[float], Problem]  # by the position, from 0 to 1
_WEIGHT = 10.0  # of the whole range, beside a logarithm
_STRAIGHT = 0.98  # the least cosine between two tangents in a row
_HALTED = 1e-6  # the change of the position, beside that of the fastest logarithm
_SHORTEST, _MOST_STEPS, _MOST_BRANCHES = 1e-7, 2000, 64
_CORNER = 1e-4  # the step that takes it round a kink
_ON_BRANCH = 0.05  # the distance from a branch's polygon of a point that is on it
_FIRST_CASES = 1e-4  # the share by which they change the cells that were there before


class Point(NamedTuple):
    position: float
    y: Array


class Bifurcation(NamedTuple):
    kind: Literal["transcritical", "fold", "hopf"]
    position: float
    y: Array


@dataclass
class Branch:
    present: Array
    points: list[Point] = field(default_factory=list)
    lost: list[float] = field(default_factory=list)  # where it could be followed no further

    def passes(self, point: Point) -> bool:
        corners = np.array([_coordinates(one, self.present) for one in self.points])
        sides, offsets = np.diff(corners, axis=0), _coordinates(point, self.present) - corners[:-1]
        shares = np.clip(np.nan_to_num((offsets * sides).sum(axis=1) / (sides**2).sum(axis=1)), 0, 1)
        return bool((np.abs(offsets - shares[:, None] * sides).max(axis=1) < _ON_BRANCH).any())

    def at(self, position: float) -> Iterator[Array]:
        """About where it has this position."""
        for first, second in pairwise(self.points):
            if min(first.position, second.position) <= position < max(first.position, second.position):
                share = (position - first.position) / (second.position - first.position)
                yield first.y ** (1 - share) * second.y**share


def _coordinates(point: Point, present: Array) -> Array:
    return np.append(np.log(point.y[present]), _WEIGHT * point.position)


class Chart:
    """The branches through some points, and all that part from those. A step is at most `stride` of the range."""

    def __init__(self, rest: Rest, family: Family, stride: float, finds_hopf: bool) -> None:
        self.rest, self.family, self.stride, self.finds_hopf = rest, lru_cache(8)(family), stride, finds_hopf
        self.branches: list[Branch] = []
        self.bifurcations: list[Bifurcation] = []

    def add(self, point: Point) -> None:
        present = self.rest.cells[point.y[self.rest.cells] > 0]
        is_known = any(np.array_equal(b.present, present) and b.passes(point) for b in self.branches)
        if is_known or len(self.branches) == _MOST_BRANCHES or not len(present):
            return
        walk = _Walk(self, Branch(present), point.y)
        start = _coordinates(point, present)
        if (tangent := walk.first_tangent(start)) is None:
            return
        onward, is_closed = walk.along(start, tangent)
        back = [] if is_closed else walk.along(start, -tangent)[0]
        walk.branch.points = [*reversed(back), point, *onward]
        self.branches.append(walk.branch)
        for parting, block in walk.partings:
            self.add_parting(parting, block)

    def add_parting(self, point: Point, block: Array) -> None:
        """The branch on which these cells, which are empty at the point, begin to sustain themselves."""
        rest, problem, y = self.rest, self.family(point.position), point.y.copy()
        jacobian, is_own = rest.near(problem, y, rest.cells), np.isin(rest.cells, block)
        rates, modes = np.linalg.eig(jacobian[is_own][:, is_own])
        mode, there = np.abs(modes[:, rates.real.argmax()]), y[rest.cells] > 0
        turnover = np.abs(jacobian[there]) @ y[rest.cells]
        effect = np.max(np.abs(jacobian[there][:, is_own] @ mode) / turnover, initial=0, where=turnover > 0)
        y[block] = _FIRST_CASES * mode / (effect or (mode / rest.sizes[block]).max())
        y = rest.filled(problem, y, rest.cells)
        present = rest.cells[y[rest.cells] > 0]
        walk, held = _Walk(self, Branch(present), y), np.append(np.isin(present, block), 0.0)
        if (u := walk.corrected(_coordinates(Point(point.position, y), present), held, turns=30)) is not None:
            self.add(walk.point(u))

    def note(self, bifurcation: Bifurcation) -> None:
        kind, position, _ = bifurcation
        is_known = any(old.kind == kind and abs(old.position - position) < 1e-6 for old in self.bifurcations)
        if not is_known and 1e-7 < position < 1 - 1e-7:
            self.bifurcations.append(bifurcation)


class _Signs(NamedTuple):
    """What changes at a bifurcation."""

    is_rising: bool
    invaders: tuple[bool, ...]  # whether each block of the empty cells would grow
    unstable: int  # eigenvalues, among the cells that are there


class _Walk:
    def __init__(self, chart: Chart, branch: Branch, y: Array) -> None:
        self.chart, self.rest, self.branch, self.y = chart, chart.rest, branch, y
        self.partings: list[tuple[Point, Array]] = []
        self.absent = absent = np.setdiff1d(self.rest.cells, branch.present)
        links = self.rest.near(self.rest.problem, np.where(y > 0, self.rest.anywhere(0), 0), absent)
        self.places = connected_blocks(links) if len(absent) else []  # of each block among the absent

    def point(self, u: Array) -> Point:
        y = self.y.copy()
        y[self.branch.present] = np.exp(u[:-1])
        return Point(min(max(float(u[-1]) / _WEIGHT, 0.0), 1.0), y)

    def equations(self, u: Array) -> tuple[Array, Array]:
        """The derivative of the residual, and the residual. Past the ends of the range they go on in a line."""
        (position, y), rest, present, family = self.point(u), self.rest, self.branch.present, self.chart.family
        nudge = 1e-7 if position < 0.5 else -1e-7
        try:
            residual = rest.residual(family(position), y, present)
            by_value = (rest.residual(family(position + nudge), y, present) - residual) / (nudge * _WEIGHT)
        except EpispecError:  # the model refuses this value
            return np.full((1, len(u)), np.nan), np.zeros(1)
        matrix = np.column_stack([rest.derivative(family(position), y, present), by_value])
        return matrix, residual + by_value * (u[-1] - _WEIGHT * position)

    def corrected(self, u: Array, held: Array, turns: int = 7) -> Array | None:
        """The point of the branch that is reached from `u` at right angles to `held`."""
        for _ in range(turns):
            matrix, residual = self.equations(u)
            if (step := newton_step(np.vstack([matrix, held]), np.append(residual, 0))) is None:
                return None
            longest = np.abs(step).max()
            u = u + step / max(longest, 1)
            if longest < 1e-6:
                is_solved = np.abs(residual + matrix @ step) <= 1e-8 * np.abs(matrix).sum(axis=1) + 1e-90
                return u if is_solved.all() else None
        return None

    def first_tangent(self, u: Array) -> Array | None:
        return self.tangent(u, np.random.default_rng(0).uniform(1, 2, len(u)))

    def tangent(self, u: Array, before: Array) -> Array | None:
        matrix, residual = self.equations(u)
        tangent = newton_step(np.vstack([matrix, before]), np.append(0 * residual, -1))
        return None if tangent is None or not tangent.any() else tangent / np.linalg.norm(tangent)

    def step(self, u: Array, tangent: Array, length: float) -> tuple[Array, Array] | None:
        there = self.corrected(u + length * tangent, tangent)
        return None if there is None or (onward := self.tangent(there, tangent)) is None else (there, onward)

    def along(self, start: Array, tangent: Array) -> tuple[list[Point], bool]:
        """The points in one direction, and whether they have come round to the start."""
        u, points, length, halts, signs = start, list[Point](), 0.05, 0, self.signs(start, tangent)
        first = tangent
        for _ in range(_MOST_STEPS):
            room = ((_WEIGHT if tangent[-1] > 0 else 0) - u[-1]) / tangent[-1]
            if abs(room * tangent[-1]) < 1e-9 or np.abs(u - start).max() > 80:
                return points, False
            length = min(
                length, 1 / np.abs(tangent[:-1]).max(), _WEIGHT * self.chart.stride / abs(tangent[-1]), abs(room)
            )
            stepped = self.step(u, tangent, length)
            if stepped is None or (stepped[1] @ tangent < _STRAIGHT and length > 100 * _SHORTEST):
                if (length := length / 3) >= _SHORTEST:
                    continue
                if (stepped := self.round_corner(u, tangent)) is None:
                    break
                self.name(self.point(u), signs, signs := self.signs(*stepped), is_halted=False)
                length = _CORNER
            else:
                signs = self.search(u, tangent, length, signs, self.signs(*stepped))
            is_back = (u - start) @ first < 0 <= (stepped[0] - start) @ first and np.abs(u - start).max() < 2 * length
            (u, tangent), length = stepped, 1.6 * length
            points.append(self.point(u))
            halts = halts + 1 if abs(tangent[-1]) < _HALTED * np.abs(tangent).max() else 0
            if halts == 3:
                self.end(u, tangent)
                return points, False
            if is_back or not 0 < u[-1] < _WEIGHT:
                return points, bool(is_back)
        self.branch.lost.append(self.point(u).position)
        return points, False

    def round_corner(self, u: Array, tangent: Array) -> tuple[Array, Array] | None:
        """Where a rate has a kink, the branch may turn so sharply that only one cell keeps its direction."""
        for k in np.argsort(-np.abs(tangent[:-1]))[:20]:
            stepped = self.step(u, np.sign(tangent) * (np.arange(len(u)) == k), _CORNER)
            if stepped and abs(stepped[1] @ tangent) < _STRAIGHT and np.abs(stepped[0] - u).max() < 1000 * _CORNER:
                return stepped
        return None

    def end(self, u: Array, tangent: Array) -> None:
        """Note where the cells that are falling reach 0. The position is a straight line in those that fall slowest."""
        is_falling = tangent[:-1] < -0.1 * np.abs(tangent).max()
        if is_falling.any() and not (tangent[:-1] > 0.1 * np.abs(tangent).max()).any():
            y = self.point(u).y
            y[self.branch.present[is_falling]] = 0
            position = (u[-1] - tangent[-1] / tangent[:-1][is_falling].max()) / _WEIGHT
            self.chart.note(Bifurcation("transcritical", position, y))

    def signs(self, u: Array, tangent: Array) -> _Signs:
        (position, y), rest = self.point(u), self.rest
        problem = self.chart.family(position)
        rates = rest.near(problem, y, self.absent) if len(self.absent) else np.zeros((0, 0))
        invaders = tuple(not dies_out(rates[block][:, block] - 1e-300 * np.eye(len(block))) for block in self.places)
        values = rest.eigenvalues(problem, y, self.branch.present) if self.chart.finds_hopf else np.zeros(0)
        return _Signs(bool(tangent[-1] > 0), invaders, int((values.real > 0).sum()))

    def search(self, u: Array, tangent: Array, length: float, before: _Signs, after: _Signs) -> _Signs:
        """Note each bifurcation within a step, by bisection, and return the signs at its end."""
        low = 0.0
        for _ in range(6):
            if before == after:
                break
            high, beyond, there = length, after, None
            for _ in range(28 if self.chart.finds_hopf else 10):
                if (stepped := self.step(u, tangent, middle := (low + high) / 2)) is None:
                    break
                there, signs = stepped[0], self.signs(*stepped)
                low, high, beyond = (middle, high, beyond) if signs == before else (low, middle, signs)
            if there is not None:
                self.name(self.point(there), before, beyond, is_halted=abs(tangent[-1]) < _HALTED**1.5)
            low, before = high, beyond
        return after

    def name(self, point: Point, before: _Signs, after: _Signs, is_halted: bool) -> None:
        if before.is_rising != after.is_rising and not is_halted:
            self.chart.note(Bifurcation("fold", *point))
        for block, then, now in zip(self.places, before.invaders, after.invaders, strict=True):
            if then != now:
                self.chart.note(Bifurcation("transcritical", *point))
                self.partings.append((point, self.absent[block]))
        if abs(before.unstable - after.unstable) > 1:
            values = self.rest.eigenvalues(self.chart.family(point.position), point.y, self.branch.present)
            if (np.abs(values.real) < 1e-5 * np.abs(values.imag)).any():
                self.chart.note(Bifurcation("hopf", *point))
