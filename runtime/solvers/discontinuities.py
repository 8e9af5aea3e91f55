"""The times at which a run's rates jump or bend, and the stretches between them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...errors import failure
from ..limits import MOST_SWITCHES
from ..problem import Problem
from ..program import Array

CLOSE = 1e-12  # times nearer than this share of the run are one time


def solved_switches(problem: Problem) -> Array:
    """The switch times that have a formula, always in the same order."""
    module = problem.program.module
    times = module.switch_times(problem.p) if hasattr(module, "switch_times") else []
    return np.concatenate([np.ravel(time) for time in times] or [np.zeros(0)])


def stops(problem: Problem, times: Array, also: Sequence[float] = ()) -> list[float]:
    """The first and last of `times`, and every switch and each of `also` between them."""
    program, first, last = problem.program, float(times[0]), float(times[-1])
    if not program.switches:
        return [first, last]
    with np.errstate(all="ignore"):
        return _stops(problem, times, first, last, also)


def _stops(problem: Problem, times: Array, first: float, last: float, also: Sequence[float]) -> list[float]:
    program = problem.program
    series = [problem.value(entry.name)[0] for entry in program.inputs.values() if entry.series]
    switches = _between(np.concatenate([solved_switches(problem), *series, also]), first, last)
    if hasattr(program.module, "switch_levels"):
        for k in range(len(program.module.switch_levels(times[:1], problem.p))):
            switches = _between(np.concatenate([switches, _changes(problem, k, switches, first, last)]), first, last)
    # A switch that rounding has put a hair away from an output time is at that time.
    nearest = times[np.minimum(np.searchsorted(times, switches - CLOSE * last), len(times) - 1)]
    return [first, *np.unique(np.where(np.abs(nearest - switches) <= CLOSE * last, nearest, switches)).tolist(), last]


def _between(times: Array, first: float, last: float) -> Array:
    gap = 4 * CLOSE * last
    times = np.sort(times[(times > first + gap) & (times < last - gap)])
    times = times[np.diff(times, prepend=first) > gap]
    if len(times) > MOST_SWITCHES:
        raise _too_many()
    return times


def _too_many() -> Exception:
    return failure("E603", f"the rates switch more than the limit of {MOST_SWITCHES:,} times", "run for less time")


def _changes(problem: Problem, k: int, known: Array, first: float, last: float) -> Array:
    """Where level `k` changes: seen on a fine grid that has both sides of each known switch, then found by halving."""

    def level(t: Array) -> Any:
        values = np.asarray(problem.program.module.switch_levels(t, problem.p)[k])
        return np.nan_to_num(values.reshape(len(t), -1))

    gap, cells = CLOSE * last, level(np.array([first])).size
    points = int(max(min(100 * (last - first), 2e6 / cells, 2e5), 10_000 // cells, 1000))
    grid = np.sort(np.concatenate([np.linspace(first, last, points), known - gap, known + gap]))
    values = level(grid)
    changing = (values[1:] != values[:-1]).any(axis=1)
    low, high = grid[:-1][changing], grid[1:][changing]
    while len(low) and (high - low).max() > gap / 100:
        middle = (low + high) / 2
        at_middle = level(middle)
        left, right = (level(low) != at_middle).any(axis=1), (level(high) != at_middle).any(axis=1)
        low, high = np.concatenate([low[left], middle[right]]), np.concatenate([middle[left], high[right]])
        if len(low) > 3 * MOST_SWITCHES:
            raise _too_many()
    return np.asarray(high)
