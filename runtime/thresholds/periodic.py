"""The periodic R0 of Bacaër and Guernaoui (2006) and Wang and Zhao (2008).

It is the number by which new infections must be divided for a small infection to come back to its size after a period.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import expm, matrix_balance
from scipy.optimize import brentq

from ...errors import failure
from ..problem import Problem
from ..program import Array
from ..solvers.discontinuities import stops_of
from ..solvers.solver import solve
from ..solvers.timetable import event_times
from ..solvers.tolerances import Tolerances
from .parts import Counted
from .r0 import cells_of, infection_of, traced, undefined
from .radius import connected_blocks, reproduction_number

_RTOL = 1e-10  # of the solution without infection
_RETURNED = 1e-9  # relative, after a period
_MOST_PERIODS, _REMEMBERED = 120, 20
_FIRST_STEPS, _MOST_NUMBERS, _MOST_STEPS = 32, 10_000_000, 16_384
_EXACT, _ENOUGH = 1e-6, 1e-4  # the change on halving the steps at which to stop, and the most that may be left
# The commutator-free method of order 4 (Blanes and Moan, 2006): the nodes of Gauss, and two blends of them.
_NODES = 0.5 + np.array([-1, 1]) * math.sqrt(3) / 6
_BLENDS = 0.25 + np.array([[1, -1], [-1, 1]]) * math.sqrt(3) / 6


@dataclass(frozen=True)
class Cycle:
    """One period without infection. `problem` starts on it, and each of its events repeats."""

    problem: Problem
    period: float
    is_held: bool  # the state stays as it starts

    def states(self, times: Array) -> Array:
        problem = self.problem
        if self.is_held:
            return np.tile(problem.y0, (len(times), 1))
        tolerances = Tolerances.of(problem.program, problem.y0, _RTOL)
        return solve(problem, np.concatenate([[0], times, [self.period]]), tolerances)[1:-1]

    def moments(self) -> list[tuple[float, int]]:
        """When an event acts, and which."""
        events, moments = self.problem.program.events, []
        if events:
            times, intervals = (table[0, 0] for table in event_times(self.problem))
            owners = np.repeat(np.arange(len(events)), [event.times for event in events])
            for first, every, k in zip(times, intervals, owners.tolist(), strict=True):
                moments += [(min(first + turn * every, self.period), k) for turn in range(round(self.period / every))]
        return sorted(moments)


def stable_cycle(problem: Problem, period: float, cells: Array) -> Cycle | None:
    """The one that these cells reach from the start of `problem`, by Anderson's acceleration, which keeps totals."""
    x, starts, ends = problem.y0[cells], list[Array](), list[Array]()
    for _ in range(_MOST_PERIODS):
        y = problem.y0.copy()
        y[cells] = x
        end = solve(replace(problem, y0=y), np.array([0, period]), Tolerances.of(problem.program, y, _RTOL))[-1, cells]
        starts, ends = [*starts[-_REMEMBERED:], x], [*ends[-_REMEMBERED:], end]
        sizes = np.abs([problem.y0[cells], x, end]).max(axis=0) + 1e-300
        misses = (np.array(ends) - starts) / sizes
        if np.abs(misses[-1]).max(initial=0) < _RETURNED:
            return Cycle(replace(problem, y0=y), period, is_held=False)
        weights = np.linalg.lstsq((misses[:-1] - misses[-1]).T, -misses[-1], rcond=1e-10)[0]
        leap = end + weights @ (np.array(ends)[:-1] - end)
        # A leap against the drift would be towards a cycle that is unstable, as that of an empty population is.
        is_sound = ((leap - x) / sizes) @ misses[-1] > 0 and (leap >= -_RETURNED * sizes).all()
        x = np.maximum(leap, 0) if is_sound else end
        if not np.abs(x).max() < 1e30:
            break
    return None


@np.errstate(all="ignore")
def periodic_number(cycle: Cycle, counted: Counted) -> float:
    """The steps are halved until it settles."""
    edges, value, change = _first_edges(cycle), math.nan, math.inf
    while (
        len(edges) <= _MOST_STEPS
        and len(edges) * len(counted.cells) ** 2 <= _MOST_NUMBERS
        and not change <= _EXACT * value
    ):
        steps = _steps(cycle, edges, counted)
        radius = max(_radius(steps.within(block), value) for block in steps.blocks())
        value, change = radius, abs(radius - value)
        edges = np.sort(np.concatenate([edges, (edges[1:] + edges[:-1]) / 2]))
    if not change <= _ENOUGH * value:
        raise failure("E305", "the periodic R0 does not settle: the rates change too fast within a period")
    return value


def _first_edges(cycle: Cycle) -> Array:
    """They close in on each moment at which a narrow pulse may peak."""
    period, program = cycle.period, cycle.problem.program
    stops = np.append(stops_of(cycle.problem, np.array([0, period])), [time for time, _ in cycle.moments()])
    has_peaks = any(switch.is_peak for switch in (*program.switch_times, *program.switch_levels))
    offsets = period * 8.0 ** -np.arange(2, 8) if has_peaks and len(stops) < 100 else np.zeros(0)
    others = np.append(stops[:, None] + np.append(offsets, -offsets), np.linspace(0, period, _FIRST_STEPS + 1))
    edges = np.unique(np.clip(np.append(stops, others), 0, period))
    return np.append(edges[:-1][np.diff(edges) > 1e-8 * period], period)


@dataclass(frozen=True, slots=True)
class _Steps:
    """The integrals of F and V over each part of a period, and what events do to the infected after some of those."""

    F: Array
    V: Array
    jumps: list[tuple[int, Array]]

    def blocks(self) -> list[Array]:
        links = np.any([self.F.any(axis=0), self.V.any(axis=0), *[jump != 0 for _, jump in self.jumps]], axis=0)
        return connected_blocks(links)

    def within(self, block: Array) -> _Steps:
        """In units that make the cells of one size."""
        F, V = (matrices[:, block][:, :, block] for matrices in (self.F, self.V))
        _, (units, _) = matrix_balance(np.abs(F).sum(axis=0) + np.abs(V).sum(axis=0), permute=False, separate=True)
        ratios = units / units[:, None]
        return _Steps(F * ratios, V * ratios, [(k, jump[block][:, block] * ratios) for k, jump in self.jumps])

    def growth(self, divisor: float) -> float:
        """The logarithm of the factor by which an infection grows in a period, with new infections divided by this."""
        rates = self.F / divisor - self.V
        shifts = np.linalg.eigvals(rates).real.max(axis=1)  # so that no exponential overflows
        factors, total = expm(rates - shifts[:, None, None] * np.eye(rates.shape[1])), float(shifts.sum())
        for k, jump in self.jumps:
            factors[k] = jump @ factors[k]
        product = np.eye(rates.shape[1])
        for factor in factors:
            product = factor @ product
            if not (size := np.abs(product).max()) > 0:
                return -1e300
            product, total = product / size, total + math.log(size)
        return total + math.log(np.abs(np.linalg.eigvals(product)).max() or 1e-300)


def _steps(cycle: Cycle, edges: Array, counted: Counted) -> _Steps:
    program, p, lengths = cycle.problem.program, cycle.problem.p, np.diff(edges)
    nodes, moments = (edges[:-1, None] + lengths[:, None] * _NODES).ravel(), cycle.moments()
    states = zip(nodes, cycle.states(nodes), strict=True)
    matrices = np.array([program.module.next_generation(t, traced(program, y), p) for t, y in states])
    if not np.isfinite(matrices).all():
        raise undefined("a rate is infinite or undefined at some time in the period")
    F, V = (
        np.einsum("bn,s,snij->sbij", _BLENDS, lengths, part.reshape(-1, 2, *part.shape[1:])).reshape(part.shape)
        for part in counted.split(*matrices.swapaxes(0, 1))
    )
    places = [2 * max(int(np.abs(edges - time).argmin()), 1) - 1 for time, _ in moments]
    jumps = [jump[counted.cells][:, counted.cells] for jump in _jumps(cycle, moments)]
    return _Steps(F, V, list(zip(places, jumps, strict=True)))


def _jumps(cycle: Cycle, moments: list[tuple[float, int]]) -> list[Array]:
    """What each event makes of a few infected."""
    if not moments:
        return []
    program, few = cycle.problem.program, 1e-30
    infected, jumps = cells_of(program, infection_of(program).infected), []
    times, order = np.unique([time for time, _ in moments], return_inverse=True)
    states = cycle.states(times - 1e-9 * cycle.period)
    for (time, k), row in zip(moments, order, strict=True):
        y = np.tile(states[row][:, None], len(infected) + 1)
        y[infected, np.arange(len(infected))] = few
        after = getattr(program.module, f"event_{k + 1}")(np.full(y.shape[1], time), y, cycle.problem.p)
        if after[infected, -1].any():
            raise undefined(f"the event '{program.events[k].text}' brings infection when there is none")
        states[row] = after[:, -1]
        jumps.append(after[infected, :-1] / few)
    return jumps


def _radius(steps: _Steps, near: float) -> float:
    if not steps.F.any():
        return 0.0
    if not steps.growth(math.inf) < 0:
        raise undefined("over a period, infection keeps going without the new infections that are counted")
    average = reproduction_number(np.maximum(steps.F.sum(axis=0), 0), steps.V.sum(axis=0))
    start, reach = (math.log(near), 1e-3) if near > 0 else (math.log(average) if average > 0 else 0.0, 0.1)
    way = 1 if steps.growth(math.exp(start)) > 0 else -1
    while way * steps.growth(math.exp(start + way * reach)) > 0:
        start, reach = start + way * reach, 2 * reach + 0.05
        if start < -40:
            return 0.0
    return math.exp(brentq(lambda x: steps.growth(math.exp(x)), start, start + way * reach, xtol=1e-10))
