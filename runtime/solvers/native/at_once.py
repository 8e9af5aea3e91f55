"""A run of a small model in which nothing happens on the way, in one call.

`Solver` would spend twice as long on its arrays as the integrator does on such a run. These are used again and again.
"""

from __future__ import annotations

from operator import attrgetter
from struct import Struct

import numpy as np

from ...problem import Problem
from ...program import Array, Program
from .. import watch
from ..members import ARRIVED, RUNNING
from ..tolerances import Tolerances, longest_step
from .kernels import loaded

_NONE = np.zeros(0)
_NUMBERS = 16  # that `job.opened` reads


class _Arrays:
    """What `NativeIntegrator` hands over, as parts of one block that is written at a stroke."""

    def __init__(self, program: Program) -> None:
        assert program.kernel is not None
        self.kernel, names = loaded(program.kernel), [name for name, _ in program.kernel.constants]
        self.values = attrgetter(*names) if len(names) > 1 else lambda p: [getattr(p, name) for name in names]
        watched = program.size + program.groups
        reals = [_NUMBERS, 1, 1, 2, 3, len(names), program.size]
        self.block = np.zeros(sum(reals) + 2 + 3 * watched)
        numbers, t, until, stops, scales, values, y, outcome, row, record = np.split(
            self.block, np.cumsum([*reals, 1, 1])
        )
        self.write = Struct(f"{sum(reals)}dq{8 * (1 + 3 * watched)}x").pack_into  # the row and the record are zeroed
        self.read = Struct(f"{8 * sum(reals)}xq{8 * (1 + watched)}x{2 * watched}d").unpack_from  # outcome and marks
        self.y, self.after_rows = y, (numbers, _NONE, _NONE)
        self.before_times = (
            *(t, until, y, row, outcome, record, _NONE, _NONE, _NONE, stops, scales, values, _NONE, program.cell_table),
            *(_NONE, _NONE, _NONE, _NONE),
        )


def at_once(problem: Problem, times: Array, tolerances: Tolerances) -> Array | None:
    """The states (cell, time); or None if the run is stiff, fails or deserves a warning, and so is for `Solver`."""
    program, start, count, last = problem.program, problem.y0.tolist(), len(times), float(times[-1])
    try:
        arrays = program.spare.pop()
    except IndexError:  # it is the first run, or other threads have them all
        arrays = _Arrays(program)
    rtol, atol, follows = tolerances
    values, states = arrays.values(problem.p), np.empty((program.size, count))
    arrays.write(
        arrays.block, 0,
        1, 0, 1, len(values), 2, 0, count, 0, 8, 8 * count, program.size,  # the job's sizes and strides
        rtol, follows, longest_step(program, last), last, 0,  # its settings
        0, last, 0, last,  # t, until and the stops
        atol, watch.individual(start[: len(program.compartments)]), 0,  # the scales
        *values, *start, RUNNING,
    )  # fmt: skip
    arrays.kernel.entries["alone"]((*arrays.before_times, times, states, *arrays.after_rows))
    outcome, *marks = arrays.read(arrays.block)
    states[:, -1] = arrays.y
    program.spare.append(arrays)
    return states if outcome == ARRIVED and max(marks) <= 0 else None
