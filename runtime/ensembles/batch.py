"""Many members solved at once: in the native kernel's lanes, or as one numpy system with each member's own error."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from ..problem import Problem
from ..program import HUGE, Array
from ..runs.simulation import CERTAIN, NOISE
from ..solvers.discontinuities import CLOSE
from ..solvers.integrator import longest_step
from ..solvers.tableau import DENSE, ERROR, NODES, STAGES

_MOST_STEPS = 3000  # past which the members are likely stiff, and better solved one by one
SOUND, DOUBTFUL, UNSOLVED = range(3)
_FIRST_STEP = 1e-4  # of the run; it grows up to tenfold at each step
_SMALLEST_STEP = 1e-13  # of the run; below it a step is lost in the rounding of t
_SHORT_STEP = 1e-3  # of the run; a member that overflows even in such a step is to blame itself
_LEAST_ERROR, _MOST_ERROR = 1e-10, 1e10  # stand for none and for an undefined one, so that the next step is finite


def solve_native(batch: Problem, stops: Array, times: Array, rtol: float, atol: Array, rows: Array) -> Array:
    """Fill `rows` (member, time, state), and return how each member fared. `stops` is for each, or for all."""
    from ..solvers.native import kernels, runge_kutta

    kernel, members = batch.program.kernel, len(rows)
    assert kernel is not None
    values, settings = np.empty((members, len(kernel.constants))), np.empty((members, 4))
    for k, name in enumerate(kernel.constants):
        values[:, k] = getattr(batch.p, name)
    settings[:] = rtol, 0.0, longest_step(batch.program, times[-1]) or math.inf, times[-1]
    settings[:, 1] = atol
    status, stops = np.empty(members, np.int64), np.array(np.broadcast_to(stops, (members, stops.shape[-1])), order="C")
    kernels.loaded(kernel).solve(batch.y0.T.copy(), values, np.zeros(0, np.int64), stops, times, settings, rows, status)
    return np.minimum(status - runge_kutta.DONE, UNSOLVED)


@np.errstate(all="ignore")
def solve_numpy(batch: Problem, stops: Array, times: Array, rtol: float, atol: Array, rows: Array) -> Array:
    """The same with one step size for all, which the member with the largest error sets."""
    rhs, p, last = batch.program.module.rhs, batch.p, float(times[-1])
    y, by_time = np.array(batch.y0, order="C"), rows.transpose(1, 2, 0)
    slopes = np.empty((7, y.size))
    weights, dense = [np.array(row) for row in STAGES], np.array(DENSE)
    longest, wanted, row = longest_step(batch.program, last) or math.inf, _FIRST_STEP * last, 0
    fared, marks = np.zeros(len(rows), int), np.zeros(y.shape, np.int8)
    budget = _MOST_STEPS + 3 * len(stops) + (last / longest)
    for t, high in pairwise(stops.tolist()):
        margin = min(2 * CLOSE * last, (high - t) / 4)
        early, late = t + margin, high - margin
        slopes[0] = rhs(early, y, p).ravel()
        while t < high:
            h = min(wanted, longest, high - t)
            if (budget := budget - 1) < 0 or h < _SMALLEST_STEP * min(last, high - t):
                return np.full(len(rows), UNSOLVED)
            for stage in range(1, 7):
                trial = y + ((h * weights[stage - 1]) @ slopes[:stage]).reshape(y.shape)
                slopes[stage] = rhs(min(max(t + NODES[stage - 1] * h, early), late), trial, p).ravel()
            misses = np.abs(np.dot(ERROR, slopes)).reshape(y.shape) / (
                atol + rtol * np.maximum(np.abs(y), np.abs(trial))
            )
            errors = h * misses.max(axis=0)
            fared[~(errors < math.inf) & ((h < _SHORT_STEP * last) | (fared == UNSOLVED))] = UNSOLVED
            error = float(np.nan_to_num(errors, nan=_MOST_ERROR)[fared != UNSOLVED].max(initial=_LEAST_ERROR))
            wanted = h * min(max(0.9 * error**-0.2, 0.2), 10.0)
            if error > 1:
                continue
            reached = high if t + h >= high - CLOSE * last / 8 else t + h
            end = int(np.searchsorted(times, reached, side="right"))
            powers = ((times[row:end] - t) / h)[:, None] ** np.arange(1, 5)
            np.add((h * powers @ dense @ slopes).reshape(-1, *y.shape), y, out=by_time[row:end])
            t, y, row, slopes[0] = reached, trial, end, slopes[6]
            is_large = y > CERTAIN * atol
            fared[((y < -NOISE * atol) | (is_large & (marks < 0))).any(axis=0) & (fared == SOUND)] = DOUBTFUL
            marks[(marks > 0) & (y < atol)] = -1
            marks[is_large] = 1
    fared[~(np.abs(y).max(axis=0) < HUGE)] = UNSOLVED
    return fared
