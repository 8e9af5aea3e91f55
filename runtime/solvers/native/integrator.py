"""Members on the native back end. One that slides along a surface, or that fails there, is left to scipy's side."""

from __future__ import annotations

import numpy as np

from ...program import Array
from .. import watch
from ..integrator import ScipyIntegrator
from ..lockstep import Lockstep
from ..members import ARRIVED, FAILED, RUNNING, STIFF, Integrator, Members
from ..tolerances import longest_step
from .kernels import loaded, packed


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
        self.sizes = members.count, values.shape[1], stops, stops if rows > 1 else 0
        self.settings = tolerances.rtol, tolerances.follows, longest_step(program, members.last), members.last
        self.other: Integrator | None = None

    def advance(self, times: Array, rows: Array) -> None:
        members, outcome, entries = self.members, self.members.outcome, self.kernel.entries
        slides = members.sliding.any(axis=1) & (outcome == RUNNING) if members.sliding.size else None
        if slides is not None:
            outcome[slides] = ARRIVED
        arrays = (*self.arrays, times, rows, np.array([*self.sizes, len(times), *self.settings], dtype=float))
        entries[self.entry](arrays)
        while np.count_nonzero(outcome) and (outcome == STIFF).any():
            entries["stiff"](arrays)
            entries[self.entry](arrays)
        if outcome[0] == FAILED and not members.program.build.varying:
            members.row[0], outcome[0] = times.searchsorted(members.t[0]), RUNNING
            self.on_scipy(times, rows)
        elif slides is not None and slides.any():
            outcome[slides] = RUNNING
            self.on_scipy(times, rows)

    def on_scipy(self, times: Array, rows: Array) -> None:
        members = self.members
        self.other = self.other or (Lockstep if members.program.build.varying else ScipyIntegrator)(members)
        self.other.advance(times, rows)
