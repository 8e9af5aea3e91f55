"""The times at which a run's rates jump, bend or peak, where those depend on nothing but the parameters."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache

import numpy as np

from ...errors import failure
from ..limits import MOST_SWITCHES
from ..problem import Problem
from ..program import Array, Switch
from .crossings import SHARES, may_hide

CLOSE = 1e-12  # times nearer than this share of the run are one time
_NARROWEST = 1e3 * CLOSE  # of the run: an interval that is not cut up any further in search of a brief pulse
_MOST_VALUES = 4_000_000  # of a gap at once
_EIGHTHS = np.linspace(0, 1, 9)


def _solved(problem: Problem, count: int, last: float) -> Array:
    """The switch times that have a formula or a file, (member, switch)."""
    program, module = problem.program, problem.program.module
    times = module.switch_times(problem.p) if hasattr(module, "switch_times") else []
    columns = [np.zeros((count, 0))]
    for time, switch in zip(times, program.switch_times, strict=True):
        columns.append(np.broadcast_to(time, (count, *switch.shape)).reshape(count, -1) + _lag(switch, last))
    for entry in program.inputs.values():
        if entry.series:
            columns.append(np.tile(problem.value(entry.name)[0], (count, 1)))
    return np.concatenate(columns, axis=1)


def _lag(switch: Switch, last: float) -> float:
    """Rates are not evaluated at a stop itself. So the stop for a peak comes just after it, or it could hide a pole."""
    return 16 * CLOSE * last if switch.is_peak else 0.0


def stops_of(problem: Problem, times: Array) -> Array:
    """A run's first and last time, and every switch between them."""
    program, last = problem.program, float(times[-1])
    if not (program.switches and last):
        return np.array([0.0, last])
    with np.errstate(all="ignore"):
        switches = _between(_solved(problem, 1, last)[0], last)
        for k, level in enumerate(program.switch_levels):
            changes = _changes(problem, k, switches, last) + _lag(level, last)
            switches = _between(np.concatenate([switches, changes]), last)
    return np.concatenate([[0.0], np.unique(_at_rows(switches, times)), [last]])


@np.errstate(all="ignore")
def stops_of_batch(batch: Problem, times: Array) -> Array:
    """(member, stop), if all switches have a formula. A member that has fewer repeats its last time."""
    count, last = batch.y0.shape[1], times[-1]
    gap, switches = 4 * CLOSE * last, _solved(batch, count, last)
    switches[~((switches > gap) & (switches < last - gap))] = last
    switches.sort(axis=1)
    switches[:, 1:][np.diff(switches, axis=1) <= gap] = last
    return np.column_stack([np.zeros(count), np.sort(_at_rows(switches, times), axis=1), np.full(count, last)])


def _at_rows(switches: Array, times: Array) -> Array:
    """A switch that rounding has put a hair away from an output time is at that time."""
    hair = CLOSE * times[-1]
    nearest = times[np.minimum(np.searchsorted(times, switches - hair), len(times) - 1)]
    return np.where(np.abs(nearest - switches) <= hair, nearest, switches)


def _between(times: Array, last: float) -> Array:
    gap = 4 * CLOSE * last
    times = np.sort(times[(times > gap) & (times < last - gap)])
    times = times[np.diff(times, prepend=0) > gap]
    if len(times) > MOST_SWITCHES:
        raise _too_many()
    return times


def _too_many() -> Exception:
    return failure("E603", f"the rates switch more than the limit of {MOST_SWITCHES:,} times", "run for less time")


@cache
def _uneven() -> Array:
    """Shares of a run that are in step with no period."""
    return np.sort(np.arange(1, 64) ** 2 * (5**0.5 - 1) / 2 % 1)


def _changes(problem: Problem, k: int, known: Array, last: float) -> Array:
    """Where level `k` changes. Between the `known` switches its gap is smooth."""
    module, spacing = problem.program.module, problem.program.switch_levels[k].spacing

    def values(function: Callable[..., list[Array]], t: Array) -> Array:
        """(point, interval, cell)."""
        return np.reshape(function(t.ravel(), problem.p)[k], (*t.shape, -1))

    hair = CLOSE * last
    ends = np.sort(np.concatenate([[0, last], last * _uneven(), known - hair, known + hair]))
    is_wide = np.diff(ends) > 3 * hair
    low, high = ends[:-1][is_wide], ends[1:][is_wide]
    clear = []
    while len(low):
        points = _cut(low, high, SHARES)
        gaps = values(module.switch_gaps, points)
        room = np.abs(gaps - spacing * np.round(gaps / spacing) if spacing else gaps)
        is_unclear = may_hide(gaps, room).any(axis=-1) & (high - low > _NARROWEST * last)
        if (high - low)[is_unclear].sum() > last / 2:  # the rest may only seem smooth, by being in step with a swing
            is_unclear[:] = True
        if 4 * gaps[:, is_unclear].size > _MOST_VALUES:
            is_unclear[:] = False
        clear.append(points[:, ~is_unclear])
        low, high = points[:-1, is_unclear].ravel(), points[1:, is_unclear].ravel()
    points = np.concatenate(clear, axis=1)
    while True:
        levels = np.nan_to_num(values(module.switch_levels, points))
        is_changing = (levels[1:] != levels[:-1]).any(axis=-1)
        low, high = points[:-1][is_changing], points[1:][is_changing]
        if len(low) > 3 * MOST_SWITCHES:
            raise _too_many()
        if not len(low) or (high - low).max() <= hair / 100:
            return np.asarray(high)
        points = _cut(low, high, _EIGHTHS)


def _cut(low: Array, high: Array, shares: Array) -> Array:
    points = low + shares[:, None] * (high - low)
    points[-1] = high
    return np.asarray(points)
