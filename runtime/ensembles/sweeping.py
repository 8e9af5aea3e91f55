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
from ..solvers.discontinuities import stops_of, stops_of_batch
from ..solvers.members import FAILED
from ..solvers.solver import Solver
from ..solvers.tolerances import Tolerances
from ..solvers.watch import doubtful
from ..thresholds.r0 import basic_reproduction, batch_reproduction, infection_of
from .chunks import Chunk, Selection
from .summaries import R0

_FEWEST = 8  # members that repay a batch in numpy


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

    @property
    def has_lanes(self) -> bool:
        return bool(self.native and self.batched and self.batched.kernel and self.batched.kernel.lanes > 1)

    def empty(self, members: int) -> Array:
        """Room for states (member, time, state), laid out as the back end writes them."""
        rows, size = len(self.selection.times), self.program.size
        if not self.native:
            return np.empty((rows, size, members)).transpose(2, 0, 1)
        if self.has_lanes:
            return np.empty((size, members, rows)).transpose(1, 2, 0)
        return np.empty((members, rows, size))

    def __call__(self, values: Array, into: Array | None = None) -> Chunk:
        chunk = Chunk()
        if self.selection.names:
            states = self.empty(len(values)) if into is None else into
            for k in self._together(chunk, 0, values, states):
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

    def _together(self, chunk: Chunk, first: int, values: Array, states: Array) -> list[int]:
        """Solve the members from `first` on as a batch, and return those who must be solved alone."""
        program, times, everyone = self.batched, self.selection.times, list(range(first, first + len(values)))
        if program is None or (not program.kernel if self.native else len(values) < _FEWEST):
            return everyone
        try:
            batch = self._batch(values)
            stops = self._stops(batch, values)
        except EpispecError:  # of some member, which halving finds
            if len(values) == 1:
                return everyone
            half = len(values) // 2
            earlier = self._together(chunk, first, values[:half], states[:half])
            return earlier + self._together(chunk, first + half, values[half:], states[half:])
        solver = Solver(batch, times, Tolerances.of(program, batch.y0, self.rtol, self.atol), self.native, stops)
        solver.fill(times, states)
        is_solved = solver.members.outcome != FAILED
        chunk.doubtful += (first + np.flatnonzero(doubtful(solver.members) & is_solved)).tolist()
        for who, remark in reversed(solver.remarks(self.selection.names)):
            chunk.remarks |= dict.fromkeys(
                (first + np.flatnonzero(who & is_solved)).tolist(), f"{remark.code} {remark.summary}"
            )
        return [first + k for k in np.flatnonzero(~is_solved).tolist()]

    def _stops(self, batch: Problem, values: Array) -> Array:
        """(member, stop), or one row for all."""
        program, times = batch.program, self.selection.times
        if not program.switches_vary:
            return stops_of(self._member(values[0]) if program.switch_levels else batch, times)[None]
        if not program.switch_levels:
            return stops_of_batch(batch, times)
        each = [stops_of(self._member(member), times) for member in values]
        return np.array([np.pad(stops, (0, max(map(len, each)) - len(stops)), "edge") for stops in each])

    def _alone(self, chunk: Chunk, k: int, values: Array, states: Array) -> None:
        try:
            problem, times = self._member(values), self.selection.times
            solver = Solver(
                problem, times, Tolerances.of(problem.program, problem.y0, self.rtol, self.atol), self.native
            )
            states[k] = next(solver.blocks(whole=True))
            for _, remark in solver.remarks(self.selection.names)[:1]:
                chunk.remarks[k] = f"{remark.code} {remark.summary}"
            if doubtful(solver.members)[0]:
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
