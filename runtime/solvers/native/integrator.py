"""Members on the native back end. One that slides along a surface, or that fails there, is left to scipy's side."""

from __future__ import annotations

import math
import os
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from ...program import LANES, Array
from .. import watch
from ..integrator import ScipyIntegrator
from ..lockstep import Lockstep
from ..members import ARRIVED, FAILED, RUNNING, STIFF, Integrator, Members
from ..tolerances import longest_step
from .kernels import loaded, packed

_WORTH_THREAD = 64  # members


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
        self.arrays = (
            *(members.t, members.until, members.y, members.row, members.outcome, members.record),
            *(members.modes, members.bounds, members.gaps, members.stops, scales, values, layout, program.cell_table),
        )
        rows, stops = members.stops.shape
        self.shapes = values.shape[1], stops, stops if rows > 1 else 0
        self.settings = tolerances.rtol, tolerances.follows, longest_step(program, members.last), members.last
        self.other: Integrator | None = None

    def advance(self, times: Array, rows: Array) -> None:
        members, outcome = self.members, self.members.outcome
        slides = members.sliding.any(axis=1) & (outcome == RUNNING) if members.sliding.size else None
        if slides is not None:
            outcome[slides] = ARRIVED
        # A sweep of several chunks has its threads already.
        if members.count >= 2 * _WORTH_THREAD and threading.current_thread() is threading.main_thread():
            self.in_threads(times, rows)
        else:
            self.solve(0, members.count, times, rows)
        if outcome[0] == FAILED and not members.program.build.varying:
            members.row[0], outcome[0] = times.searchsorted(members.t[0]), RUNNING
            self.on_scipy(times, rows)
        elif slides is not None and slides.any():
            outcome[slides] = RUNNING
            self.on_scipy(times, rows)

    def solve(self, first: int, end: int, times: Array, rows: Array) -> None:
        numbers = np.array([self.members.count, first, end, *self.shapes, len(times), *self.settings], dtype=float)
        arrays, entries, outcome = (*self.arrays, times, rows, numbers), self.kernel.entries, self.members.outcome
        entries[self.entry](arrays)
        while STIFF in outcome[first:end].tolist():
            entries["stiff"](arrays)
            entries[self.entry](arrays)

    def in_threads(self, times: Array, rows: Array) -> None:
        count = self.members.count
        share = LANES * math.ceil(count / LANES / min(os.cpu_count() or 1, count // _WORTH_THREAD))
        with ThreadPoolExecutor(max(count // share, 1)) as pool:
            others = [
                pool.submit(self.solve, k, min(k + share, count), times, rows) for k in range(share, count, share)
            ]
            self.solve(0, min(share, count), times, rows)
            for other in others:
                other.result()

    def on_scipy(self, times: Array, rows: Array) -> None:
        members = self.members
        self.other = self.other or (Lockstep if members.program.build.varying else ScipyIntegrator)(members)
        self.other.advance(times, rows)
