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


class Arrays:
    """What `NativeIntegrator` hands over, as parts of one block that is written at a stroke."""

    def __init__(self, program: Program) -> None:
        assert program.kernel is not None
        self.kernel, width = loaded(program.kernel), len(program.kernel.constants)
        names = [name for name, _ in program.kernel.constants]
        self.values = attrgetter(*names) if width > 1 else lambda p: [getattr(p, name) for name in names]
        watched = program.size + program.groups
        lengths = [16, 1, 1, 2, 3, width, program.size, 1, 1, 3 * watched]
        self.block = np.zeros(sum(lengths))
        numbers, t, until, stops, scales, values, y, outcome, row, record = np.split(
            self.block, np.cumsum(lengths)[:-1]
        )
        self.write = Struct(f"{sum(lengths[:7])}dq{8 * sum(lengths[8:])}x").pack_into
        self.read = Struct(f"{8 * sum(lengths[:7])}xq{8 * (1 + watched)}x{2 * watched}d").unpack_from
        self.y, self.last = y, (numbers, _NONE, _NONE)
        self.first = (
            *(t, until, y, row, outcome, record, _NONE, _NONE, _NONE, stops, scales, values, _NONE, program.cell_table),
            *(_NONE, _NONE, _NONE),
        )


def at_once(problem: Problem, times: Array, tolerances: Tolerances) -> Array | None:
    """The states (cell, time); or None if the run is stiff, fails or deserves a warning, and so is for `Solver`."""
    program, start, count, last = problem.program, problem.y0.tolist(), len(times), float(times[-1])
    try:
        arrays = program.spare.pop()
    except IndexError:  # it is the first run, or other threads have them all
        arrays = Arrays(program)
    rtol, atol, follows = tolerances
    values, states = arrays.values(problem.p), np.empty((program.size, count))
    # fmt: off
    arrays.write(
        arrays.block, 0,
        1, 0, 1, len(values), 2, 0, count, 0, 8, 8 * count, program.size,
        rtol, follows, longest_step(program, last), last, 0,
        0, last, 0, last, atol, watch.individual(start), 0, *values, *start, RUNNING,
    )
    # fmt: on
    arrays.kernel.entries["alone"]((*arrays.first, times, states, *arrays.last))
    outcome, *marks = arrays.read(arrays.block)
    states[:, -1] = arrays.y
    program.spare.append(arrays)
    return states if outcome == ARRIVED and max(marks) <= 0 else None
