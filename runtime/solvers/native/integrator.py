"""Members on the native back end. A run that fails there goes to scipy, which has more means and names the cause.

So does a member that hovers, for want of a gap's second derivative.
"""

from __future__ import annotations

import os
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import pairwise

import numpy as np

from ...limits import MOST_NATIVE_STEPS, NATIVE_STEPS
from ...program import LANES, Array
from .. import watch
from ..field import Field
from ..integrator import ScipyIntegrator
from ..lockstep import Lockstep
from ..members import ARRIVED, FAILED, RUNNING, SLOW, STIFF, Members
from ..noise import relieve
from ..tolerances import longest_step
from .kernels import loaded, packed

_WORTH_THREAD = 64  # members
_NONE = np.zeros(0, np.int64)
_CORES = os.cpu_count() or 1
_HOPELESS = 10  # times the steps that are left


@cache
def _helpers(process: int) -> ThreadPoolExecutor:
    """They are kept, for a small sweep takes little longer than starting them. A fork has none of its parent's."""
    return ThreadPoolExecutor(_CORES, "epispec")


class NativeIntegrator:
    def __init__(self, members: Members) -> None:
        self.members, program, tolerances = members, members.program, members.tolerances
        assert program.kernel is not None
        self.kernel, self.entry = loaded(program.kernel), "alone" if program.kernel.lanes == 1 else "in_lanes"
        values, layout = packed(program.kernel, members.problem.p, members.count)
        if program.build.varying:
            scales = np.empty((members.count, 3))
            scales[:, 0], scales[:, 1], scales[:, 2] = tolerances.atol, *watch.scales(members)
        else:
            scales = np.array([tolerances.atol, *watch.scales(members)])
        self.cells = program.cell_table.copy()
        self.arrays = (
            *(members.t, members.until, members.y, members.row, members.outcome, members.record),
            *(members.modes, members.bounds, members.gaps, members.stops, scales, values, layout, self.cells),
            *(members.crossed, members.holds, program.owners, members.firings),
        )
        rows, stops = members.stops.shape
        self.shapes = values.shape[1], stops, stops if rows > 1 else 0
        longest = longest_step(program, members.last)
        self.settings = tolerances.rtol, tolerances.follows, longest, members.last, members.review
        self.other: ScipyIntegrator | None = None

    def advance(self, times: Array, rows: Array) -> None:
        members, outcome, is_batch = self.members, self.members.outcome, bool(self.members.program.build.varying)
        if members.sliding.size and (slides := members.sliding.any(axis=1) & (outcome == RUNNING)).any():
            others = ~slides & (outcome == RUNNING)
            hovers = slides & members.hovering.any(axis=1)
            outcome[others | hovers] = ARRIVED
            self.kernel.entries["sliding"](self.job(0, members.count, times, rows, members.leaders * members.sliding))
            outcome[(outcome == STIFF) | (outcome == SLOW)] = FAILED
            if hovers.any():
                outcome[hovers] = RUNNING
                (Lockstep if is_batch else ScipyIntegrator)(members).advance(times, rows)
            outcome[others] = RUNNING
        # A sweep of several chunks has its threads already.
        is_many = members.count > 1 and np.count_nonzero(outcome == RUNNING) >= 2 * _WORTH_THREAD
        if is_many and threading.current_thread() is threading.main_thread():
            self.in_threads(times, rows)
        else:
            self.solve(0, members.count, times, rows)
        if is_batch:
            outcome[outcome == SLOW] = FAILED
        elif outcome[0] >= SLOW:
            self.go_on(times, rows)

    def job(self, first: int, end: int, times: Array, rows: Array, sliding: Array = _NONE) -> tuple[Array, ...]:
        """In the order of `job.opened`."""
        shapes = *self.shapes, len(times), *rows.strides, rows.shape[2]
        numbers = np.array([self.members.count, first, end, *shapes, *self.settings], dtype=float)
        return *self.arrays, times, rows, numbers, sliding, self.members.sides

    def solve(self, first: int, end: int, times: Array, rows: Array) -> None:
        job, entries = self.job(first, end, times, rows), self.kernel.entries
        entries[self.entry](job)
        while STIFF in self.members.outcome[first:end].tolist():
            entries["stiff"](job)
            entries[self.entry](job)

    def go_on(self, times: Array, rows: Array) -> None:
        """A run that takes many steps may have a cell that is all noise, or may be hopeless."""
        members, reached = self.members, 0.0
        for left in range(MOST_NATIVE_STEPS // NATIVE_STEPS, 0, -1):
            if members.outcome[0] != SLOW:
                break
            t = float(members.t[0])
            if relieve(Field(members), t, members.y[0]):
                self.follow_kinds()
            elif (t - reached) * left < (members.until[0] - t) / _HOPELESS:
                break
            members.outcome[0], reached = RUNNING, t
            self.solve(0, 1, times, rows)
        if members.outcome[0] >= SLOW:
            self.on_scipy(times, rows)

    def follow_kinds(self) -> None:
        self.cells[: len(self.members.kinds)] = self.members.kinds

    def in_threads(self, times: Array, rows: Array) -> None:
        """Each thread takes a share of the members that are left, so that all end together."""
        count, ends = self.members.count, [0]
        helpers = min(_CORES, count // _WORTH_THREAD) - 1
        while ends[-1] < count:
            ends.append(min(ends[-1] + LANES * max((count - ends[-1]) // (2 * (helpers + 1) * LANES), 1), count))
        shares = iter(list(pairwise(ends)))

        def work() -> None:
            for first, end in shares:
                self.solve(first, end, times, rows)

        others = [_helpers(os.getpid()).submit(work) for _ in range(helpers)]
        work()
        for other in others:
            other.result()

    def on_scipy(self, times: Array, rows: Array) -> None:
        members = self.members
        members.row[0], members.outcome[0] = times.searchsorted(members.t[0]), RUNNING
        self.other = self.other or ScipyIntegrator(members)
        self.other.advance(times, rows)
        self.follow_kinds()
