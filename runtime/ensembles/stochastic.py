"""Whole individuals and random events: Gillespie's exact method (1977), and binomial tau-leaping.

The replicates of a chunk advance together, each at its own time, through the module's batched `flows`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...errors import ComputationError, failure
from ..limits import MOST_EVENTS
from ..problem import Problem
from ..program import HUGE, Array
from ..solvers.discontinuities import stops_of
from .chunks import Chunk, Selection

_ROUNDING = 1e-9  # relative: times this close are one, and a share this close to 1 is all
_MOST_INDIVIDUALS = 1e15  # a float counts in whole numbers only up to 9e15


@dataclass(frozen=True, slots=True)
class Channels:
    """A row for each cell of each reaction: the cells of the state that it changes, and by how much. 0 pads a row."""

    cells: Array
    counts: Array


def channels_of(problem: Problem) -> Channels:
    program, rows = problem.program, []
    widest = max([1, *[len(flow.changes) for flow in program.flows]])
    for flow in program.flows:
        grid = np.indices(flow.shape).reshape(len(flow.shape), math.prod(flow.shape))
        row = np.zeros((2, grid.shape[1], widest), np.int64)
        for k, (count, start, shape, subscripts) in enumerate(flow.changes):
            places = [np.full(grid.shape[1], by) if axis is None else grid[axis] + by for axis, by in subscripts]
            # A cell that is shifted out of its stratum has no flow, so any place will do.
            row[0, :, k] = start + (np.ravel_multi_index(places, shape, mode="clip") if shape else 0)
            row[1, :, k] = count
        rows.append(row)
    cells, counts = np.concatenate(rows, axis=1) if rows else np.zeros((2, 1, 1), np.int64)
    return Channels(cells, counts)


@dataclass(frozen=True, slots=True)
class ReplicateTask:
    """All that a worker needs. `step` is that of a leap, or for the exact method how long a rate may drift unseen."""

    problem: Problem
    start: Array
    selection: Selection
    exact: bool
    step: float

    def __call__(self, task: tuple[int, np.random.SeedSequence]) -> Chunk:
        members, seed = task
        walk = _Walk(self, members, np.random.default_rng(seed))
        with np.errstate(all="ignore"):
            states = walk.exactly() if self.exact else walk.by_leaps()
        chunk, program = Chunk(), self.problem.program
        outputs = self.selection.outputs(self.problem, states) if self.selection.needs_outputs(program) else {}
        self.selection.reduce(chunk, program, states, outputs, is_stored=False)
        return chunk


class _Walk:
    def __init__(self, job: ReplicateTask, members: int, random: np.random.Generator) -> None:
        self.problem, self.random, self.channels, times = (
            job.problem,
            random,
            channels_of(job.problem),
            job.selection.times,
        )
        self.y = np.tile(job.start, (members, 1))
        self.states = np.empty((members, len(times), len(job.start)))
        self.states[:, 0] = self.y
        if times[-1] / job.step > MOST_EVENTS:
            raise failure("E603", f"a step of {job.step:g} would take more than the limit of {MOST_EVENTS:,} steps")
        regular, near = np.arange(0, times[-1], min(job.step, times[-1] + 1)), _ROUNDING * times[-1]
        fixed = np.unique(np.concatenate([times, stops_of(job.problem, times)]))
        gaps = np.abs(fixed[np.minimum(np.searchsorted(fixed, regular - near), len(fixed) - 1)] - regular)
        self.grid = np.unique(np.concatenate([fixed, regular[gaps > near]]))
        self.rows = np.where(np.isin(self.grid, times), np.searchsorted(times, self.grid), -1)
        self.middles = (self.grid[:-1] + self.grid[1:]) / 2

    def rates(self, t: Array, y: Array) -> Array:
        """(member, channel). A flow stops when its source has too few."""
        program, members = self.problem.program, len(y)
        flows = zip(program.module.flows(t, y.T, self.problem.p), program.flows, strict=True)
        parts = [np.broadcast_to(rate, (members, *flow.shape)).reshape(members, -1) for rate, flow in flows]
        rates = np.concatenate(parts, axis=1, dtype=float) if parts else np.zeros((members, 1))
        rates[(y[:, self.channels.cells] + self.channels.counts < 0).any(axis=2)] = 0
        if not (rates.min() >= 0 and rates.max() < HUGE):
            sizes = np.cumsum([math.prod(flow.shape) for flow in program.flows])
            member, channel = np.argwhere(~((rates >= 0) & (rates < HUGE)))[0]
            text = program.flows[int(np.searchsorted(sizes, channel, side="right"))].text
            raise failure(
                "E604", f"the rate of {text} is negative or not finite near t = {t[member]:g}", "a chance cannot be"
            )
        return rates

    def exactly(self) -> Array:
        y, cells, counts = self.y, self.channels.cells, self.channels.counts
        members, t, stretch = np.arange(len(y)), np.zeros(len(y)), np.zeros(len(y), int)
        for _ in range(MOST_EVENTS + len(self.grid)):
            if not len(members) or len(self.grid) < 2:
                return self.states
            totals = self.rates(self.middles[stretch], y).cumsum(axis=1)
            t += self.random.standard_exponential(len(y)) / totals[:, -1]
            fires = t < self.grid[stretch + 1]
            which = np.flatnonzero(fires)
            chosen = (totals[which] <= self.random.random((len(which), 1)) * totals[which, -1:]).sum(axis=1)
            for k in range(cells.shape[1]):
                y[which, cells[chosen, k]] += counts[chosen, k]
            if len(which) < len(y):  # the others reach the end of their stretch, and waiting has no memory
                stretch[~fires] += 1
                t[~fires] = self.grid[stretch[~fires]]
                shown = ~fires & (self.rows[stretch] >= 0)
                self.states[members[shown], self.rows[stretch[shown]]] = y[shown]
                going = stretch < len(self.middles)
                members, t, stretch, y = members[going], t[going], stretch[going], y[going]
        raise too_many_events()

    def by_leaps(self) -> Array:
        y, cells, counts, random = self.y, self.channels.cells, self.channels.counts, self.random
        taken = np.maximum(-counts, 0)
        simple, joint = np.flatnonzero(taken.sum(axis=1) == 1), np.flatnonzero(taken.sum(axis=1) > 1)
        births, sources = np.flatnonzero(taken.sum(axis=1) == 0), cells[np.arange(len(cells)), taken.argmax(axis=1)]
        turns = _turns(simple, sources)
        for k, step in enumerate(np.diff(self.grid)):
            rates = self.rates(np.full(len(y), self.middles[k]), y)
            fired, left, leaving = np.zeros_like(rates), y.copy(), np.zeros_like(y)
            for turn in turns:
                leaving[:, sources[turn]] += rates[:, turn]
            # Each individual leaves at most once, and those who do are shared out among the ways of leaving.
            going = random.binomial(y.astype(np.int64), -np.expm1(-step * leaving / np.maximum(y, 1)))
            left -= going
            for turn in turns:
                source = sources[turn]
                share = np.nan_to_num(rates[:, turn] / leaving[:, source])
                fired[:, turn] = random.binomial(
                    going[:, source], np.where(share > 1 - _ROUNDING, 1, np.maximum(share, 0))
                )
                going[:, source] -= fired[:, turn].astype(np.int64)
                leaving[:, source] -= rates[:, turn]
            fired[:, births] = random.poisson(np.minimum(step * rates[:, births], _MOST_INDIVIDUALS))
            for channel in joint:  # flows that take several individuals have those that are left
                donors, each = cells[channel, taken[channel] > 0], taken[channel, taken[channel] > 0]
                room = np.maximum((left[:, donors] // each).min(axis=1), 0).astype(np.int64)
                if len(set(donors)) < len(donors):  # both come from the same cell
                    room //= 2
                fired[:, channel] = random.binomial(room, -np.expm1(-step * rates[:, channel] / np.maximum(room, 1)))
                np.subtract.at(left.T, donors, np.outer(each, fired[:, channel]))
            for column in range(cells.shape[1]):
                np.add.at(y.T, cells[:, column], (fired * counts[:, column]).T)
            if y.max() > _MOST_INDIVIDUALS:
                raise failure("E601", f"a compartment has grown past 1e15 by t = {self.grid[k + 1]:g}")
            if self.rows[k + 1] >= 0:
                self.states[:, self.rows[k + 1]] = y
        return self.states


def too_many_events() -> ComputationError:
    return failure("E603", f"a replicate has more than the limit of {MOST_EVENTS:,} events", "use --method tau")


def _turns(channels: Array, sources: Array) -> list[Array]:
    """The channels in groups, in none of which two have the same source."""
    ordered = channels[np.argsort(sources[channels], kind="stable")]
    rank = np.arange(len(ordered)) - np.searchsorted(sources[ordered], sources[ordered])
    return [ordered[rank == k] for k in range(rank.max(initial=-1) + 1)]
