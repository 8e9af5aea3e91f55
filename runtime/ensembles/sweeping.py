"""Solving one chunk of a sweep: as a batch where that can be done, and one by one where not."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import EpispecError, InputError
from ..problem import Problem, prepare
from ..program import Array, Program
from ..r0 import basic_reproduction, batch_reproduction, infection_of
from ..solvers.discontinuities import stops
from ..solvers.integrator import Tolerances, default_atol
from ..solvers.solver import Solver
from .batch import DOUBTFUL, UNSOLVED, solve_native, solve_numpy
from .chunks import Chunk, Selection
from .summaries import R0

_APART = 1e-11  # switches nearer than this share of the run are one
_NOISE = 1e-5  # a dip below zero of this share of the largest state may be the solver's error


@dataclass(frozen=True, slots=True)
class SweepTask:
    """All that a worker needs. `program` is for one member; `batched` takes an array for each of `names`."""

    program: Program
    shared: Mapping[str, Any]  # the values that all members have
    batched: Program | None
    names: tuple[str, ...]
    selection: Selection
    wants_r0: bool
    rtol: float | None
    atol: float | None
    native: bool

    def empty(self, members: int) -> Array:
        """Room for states (member, time, state), laid out as the back end writes them."""
        shape = (len(self.selection.times), self.program.size)
        return np.empty((members, *shape)) if self.native else np.empty((*shape, members)).transpose(2, 0, 1)

    def __call__(self, values: Array, into: Array | None = None) -> Chunk:
        chunk = Chunk()
        if self.selection.names:
            states = self.empty(len(values)) if into is None else into
            fared = self._together(values, states)
            chunk.doubtful = np.flatnonzero(fared == DOUBTFUL).tolist()
            for k in np.flatnonzero(fared == UNSOLVED).tolist():
                self._alone(chunk, k, values[k], states)
            outputs = self._outputs(chunk, values, states) if self.selection.needs_outputs(self.program) else {}
            self.selection.reduce(chunk, self.program, states, outputs, is_stored=into is not None)
        if self.wants_r0:
            chunk.summaries[R0] = self._r0(chunk, values)
        return chunk

    def _member(self, values: Array) -> Problem:
        return prepare(self.program, {**self.shared, **dict(zip(self.names, values.tolist(), strict=True))})

    def _batch(self, values: Array) -> Problem:
        assert self.batched is not None
        shapes = [self.batched.shape(self.batched.inputs[name].strata) for name in self.names]
        columns = [
            np.broadcast_to(column, (*shape[::-1], len(column))).T
            for column, shape in zip(values.T, shapes, strict=True)
        ]
        return prepare(self.batched, {**self.shared, **dict(zip(self.names, columns, strict=True))})

    def _together(self, values: Array, states: Array) -> Array:
        program, times = self.batched, self.selection.times
        if program is None or len(times) < 2 or (self.native and not program.kernel):
            return np.full(len(values), UNSOLVED)
        try:
            batch = self._batch(values)
        except InputError:  # of some member, which halving finds
            if len(values) == 1:
                return np.array([UNSOLVED])
            half = len(values) // 2
            return np.concatenate(
                [self._together(values[part], states[part]) for part in (slice(half), slice(half, None))]
            )
        points = self._stops(batch, values)
        if points is None:
            return np.full(len(values), UNSOLVED)
        rtol, atol = self.rtol or batch.program.rtol, np.array(self.atol or default_atol(batch.program, batch.y0))
        return (solve_native if self.native else solve_numpy)(batch, points, times, rtol, atol, states)

    def _stops(self, batch: Problem, values: Array) -> Array | None:
        """For all members alike; or on the native back end for each, where they differ and have a formula."""
        program, times, members = batch.program, self.selection.times, len(values)
        if not program.switches_vary:
            return np.array(stops(self._member(values[0]), times))
        if not self.native or hasattr(program.module, "switch_levels"):
            return None
        with np.errstate(all="ignore"):
            switches = np.column_stack(
                [np.broadcast_to(time, members) for time in program.module.switch_times(batch.p)]
            )
        switches[~((switches > _APART * times[-1]) & (switches < (1 - _APART) * times[-1]))] = times[-1]
        switches.sort(axis=1)
        switches[:, 1:][np.diff(switches, axis=1) < _APART * times[-1]] = times[-1]
        return np.column_stack([np.zeros(members), np.sort(switches, axis=1), np.full(members, times[-1])])

    def _alone(self, chunk: Chunk, k: int, values: Array, states: Array) -> None:
        try:
            problem = self._member(values)
            tolerances = Tolerances.of(problem.program, problem.y0, self.rtol, self.atol)
            # What the lanes could not solve is stiff or unsound, and no second kernel would help.
            had_lanes = self.batched is not None and self.batched.kernel is not None
            solver = Solver(problem, self.selection.times, tolerances, self.native and not had_lanes, whole=True)
            states[k] = np.concatenate(list(solver))
            if solver.warnings:
                chunk.remarks[k] = solver.warnings[0].summary
            if states[k].min() < -100 * tolerances.atol - _NOISE * states[k].max():
                chunk.doubtful.append(k)
        except EpispecError as error:
            chunk.failed[k], states[k] = error.diagnostics[0].message, np.nan

    def _outputs(self, chunk: Chunk, values: Array, states: Array) -> dict[str, Array]:
        program = self.program
        if self.batched and not program.uses_rt and not chunk.failed and not program.strata:
            return self.selection.outputs(self._batch(np.repeat(values, len(self.selection.times), axis=0)), states)
        outputs = {
            output.name: np.empty((*states.shape[:2], *program.shape(output.strata))) for output in program.outputs
        }
        for k in set(range(len(values))) - chunk.failed.keys():
            for name, rows in self.selection.outputs(self._member(values[k]), states[k : k + 1]).items():
                outputs[name][k] = rows[0]
        return outputs

    def _r0(self, chunk: Chunk, values: Array) -> Array:
        r0 = np.full(len(values), np.nan)
        with suppress(InputError):
            r0 = batch_reproduction(self._batch(values)) if self.batched else r0
        for k in np.flatnonzero(np.isnan(r0)).tolist():
            try:
                threshold = basic_reproduction(self._member(values[k]))
                r0[k] = threshold.value
                if threshold.at != infection_of(self.program).at:
                    chunk.at_start.append(k)
            except EpispecError as error:
                chunk.failed.setdefault(k, error.diagnostics[0].message)
        return r0
