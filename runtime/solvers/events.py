"""A solve with events, on either back end.

Conditions are looked at on a fine grid. Where one has turned true, finer grids between two points find the moment.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Iterator
from itertools import islice, pairwise

import numpy as np

from ...errors import ComputationError, Diagnostic, failure, refuse
from ..limits import LARGEST_DENSE_SYSTEM, MOST_FIRINGS
from ..problem import Problem
from ..program import HUGE, Array
from .discontinuities import CLOSE, stops
from .integrator import Integrator

_SHARES = np.linspace(0, 1, 129)


def timetable(problem: Problem) -> tuple[tuple[float, ...], ...]:
    """The times of events, and the intervals at which they repeat."""
    functions = (getattr(problem.program.module, name, None) for name in ("event_times", "event_intervals"))
    return tuple(tuple(map(float, function(problem.p))) if function else () for function in functions)


class Events:
    """Iterating over it gives the state at each of `times`, after the events of that time, in blocks."""

    def __init__(self, integrator: Integrator, times: Array, warnings: list[Diagnostic]) -> None:
        self.integrator, self.problem, self.times, self.warnings = integrator, integrator.problem, times, warnings
        program, self.last = self.problem.program, float(times[-1])
        self.events, self.near = program.events, 5 * CLOSE * self.last
        self.ends = np.cumsum([0, *[math.prod(event.shape) * (not event.times) for event in self.events]])
        self.due = deque(sorted(self.schedule()))
        is_large = program.size > LARGEST_DENSE_SYSTEM
        self.spacing = self.last / 1000 if is_large else max(min(self.last / 2000, 0.1), self.last / 400_000)
        self.window = max(min(1024, 4_000_000 // program.size), 2)
        self.holds = np.zeros(self.ends[-1], bool)
        self.firings, self.reviewed = 0, 0.0

    def schedule(self) -> Iterator[tuple[float, int]]:
        """Each time at which an event is due, with its number."""
        times, intervals = map(iter, timetable(self.problem))
        for k, event in enumerate(self.events):
            every = next(intervals) if event.repeats else math.inf
            if not every > self.last / MOST_FIRINGS:
                message = f"'every' is {every:g}, and must be above 0 and keep to the limit of {MOST_FIRINGS:,} firings"
                raise refuse("E503", message, event.place)
            for time in islice(times, event.times):
                if event.repeats and time < math.inf:
                    repeats = np.arange(math.ceil(max(-time / every - 1e-9, 0)), (self.last - time) / every + 1)
                    yield from ((moment, k) for moment in (time + every * repeats).tolist())
                elif time >= -self.near:
                    yield time, k
                else:
                    self.warn(k, f"this event is at t = {time:g}, before the start, so it never happens")

    def warn(self, k: int, message: str, hint: str = "") -> None:
        self.warnings.append(Diagnostic("W609", message, self.events[k].place, hint))

    def __iter__(self) -> Iterator[Array]:
        times, y = self.times, self.settle(0.0, self.start(), timed=True)
        yield y[None].copy()
        points = stops(self.problem, times, [time for time, _ in self.due]) if self.last else []
        for low, high in pairwise(points):
            margin = min(2 * CLOSE * self.last, (high - low) / 4)
            y = self.settle(low + margin, y)  # `t > 5` turns true only after its row
            wanted = times[np.searchsorted(times, low, side="right") : np.searchsorted(times, high)]
            for block, latest in self.between(low, high, margin, y, wanted):
                y = latest
                if len(block):
                    yield block
            y = self.settle(high, y, timed=True)
            if times[np.searchsorted(times, high)] == high:
                yield y[None].copy()

    def start(self) -> Array:
        y = self.problem.y0
        self.holds = self.conditions(np.zeros(1), y[None])[0]
        for k, event in enumerate(self.events):
            cells = self.holds[self.ends[k] : self.ends[k + 1]]
            if event.at_start:
                cells[:] = False
            elif event.at_start is None and cells.any() and not np.array_equal(self.after(k, 0.0, y, cells), y):
                hint = "write 'at_start: true' to fire then, or 'at_start: false' to wait until it turns true"
                self.warn(k, "this condition holds from the start, so its event does not fire then", hint)
        return y

    @np.errstate(all="ignore")
    def conditions(self, t: Array, rows: Array) -> Array:
        """(time, cell of a condition)."""
        holds = np.zeros((len(t), self.ends[-1]), bool)
        waiting = [k for k, event in enumerate(self.events) if not event.times]
        values = self.problem.program.module.conditions(t, rows.T, self.problem.p) if waiting else []
        for k, value in zip(waiting, values, strict=True):
            cells = np.broadcast_to(value, (len(t), *self.events[k].shape))
            holds[:, self.ends[k] : self.ends[k + 1]] = cells.reshape(len(t), -1) != 0
        return holds

    @np.errstate(all="ignore")
    def after(self, k: int, t: float, y: Array, cells: Array | None) -> Array:
        fired = None if cells is None else cells.reshape(self.events[k].shape).astype(float)
        action = getattr(self.problem.program.module, f"event_{k + 1}")
        return np.asarray(action(np.float64(t), y, self.problem.p, fired))

    def settle(self, t: float, y: Array, timed: bool = False) -> Array:
        """The state once every event of this moment has fired, and every one that those set off."""
        queue: list[tuple[int, Array | None]] = []
        while timed and self.due and self.due[0][0] <= t + self.near:
            queue.append((self.due.popleft()[1], None))
        queue = sorted(queue + self.turned(t, y), key=lambda pair: pair[0])
        while queue:
            k, cells = queue.pop(0)
            y = self.after(k, t, y, cells)
            if not np.abs(y).max() < HUGE:
                raise failure("E601", f"the event '{self.events[k].text}' gives no finite number at t = {t:g}")
            if cells is not None:
                self.count(k, t)
            queue += self.turned(t, y)
            self.integrator.is_doubtful = True
        return y

    def turned(self, t: float, y: Array) -> list[tuple[int, Array | None]]:
        now = self.conditions(np.array([t]), y[None])[0]
        rising, self.holds = now & ~self.holds, now
        return [(k, rising[a:b]) for k, (a, b) in enumerate(pairwise(self.ends)) if rising[a:b].any()]

    def count(self, k: int, t: float) -> None:
        self.firings += 1
        review = 300 + 4 * int(self.ends[-1])
        if not self.firings % review:
            # At the pace since the last review, would the limit be kept?
            if (t - self.reviewed) * max(MOST_FIRINGS - self.firings, 0) <= (self.last - t) * review:
                message = f"by t = {t:g}, events fire so often that they would pass the limit of {MOST_FIRINGS:,}"
                raise failure("E603", message, f"see '{self.events[k].text}'; does another event undo it at once?")
            self.reviewed = t

    def rows(self, grid: Array, y: Array) -> Array:
        """The state at each time of `grid`, whose first is that of `y`."""
        if grid[-1] - grid[0] < self.near:
            return np.tile(y, (len(grid), 1))
        blocks = self.integrator.integrate(float(grid[0]), float(grid[-1]), y, grid[1:])
        return np.concatenate([y[None], *[block for block, _ in blocks]])

    def between(self, t: float, high: float, margin: float, y: Array, wanted: Array) -> Iterator[tuple[Array, Array]]:
        """Blocks of rows for the times `wanted`, each with the latest state."""
        if not self.ends[-1]:
            yield from self.integrator.integrate(t, high, y, wanted)
            return
        inside, window = (t + margin, high - margin), self.window
        while t < high:
            end = min(t + window * self.spacing, wanted[window] if len(wanted) > window else high)
            end = high if end > high - self.near else end
            shown = wanted[: np.searchsorted(wanted, end, side="right")]
            regular = np.linspace(t, end, math.ceil((end - t) / self.spacing) + 1)
            grid = np.unique(np.concatenate([regular, shown]))
            try:
                rows = self.rows(grid, y)
            except ComputationError:  # an event may come before whatever went wrong
                if window == 1:
                    raise
                window = max(window // 8, 1)
                continue
            k = self.first_rise(grid, rows, inside)
            t, y = (end, rows[-1]) if k is None else self.moment(grid[k - 1 : k + 1], rows[k - 1 : k + 1], inside)
            shown = shown[shown <= t]
            block, wanted = rows[np.searchsorted(grid, shown)], wanted[len(shown) :]
            if k is not None:
                y, window = self.settle(min(max(t, inside[0]), inside[1]), y), max(2 * k, 16)
                block[shown == t] = y
            window = min(2 * window, self.window)
            yield block, y

    def first_rise(self, grid: Array, rows: Array, inside: tuple[float, float]) -> int | None:
        """The first row at which a condition has turned true. `holds` moves on to the row before it."""
        values = self.conditions(np.clip(grid, *inside), rows)
        values[0] = self.holds
        rises = np.flatnonzero((values[1:] & ~values[:-1]).any(axis=1))
        self.holds = values[rises[0] if len(rises) else -1]
        return int(rises[0]) + 1 if len(rises) else None

    def moment(self, ends: Array, states: Array, inside: tuple[float, float]) -> tuple[float, Array]:
        """Just after a condition turns true between two rows: by solving again, then along a straight line."""
        shares = _SHARES if self.window > len(_SHARES) else _SHARES[::8]
        for turn in range(5):
            grid = ends[0] + shares * (ends[1] - ends[0])
            is_wide = turn < 2 and ends[1] - ends[0] > 1e3 * self.near
            rows = self.rows(grid, states[0]) if is_wide else states[0] + np.outer(shares, states[1] - states[0])
            grid[-1], rows[-1] = ends[1], states[1]
            k = self.first_rise(grid, rows, inside) or len(grid) - 1
            ends, states = grid[k - 1 : k + 1], rows[k - 1 : k + 1]
        return float(ends[1]), states[1]
