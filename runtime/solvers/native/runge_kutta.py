"""An adaptive Runge-Kutta loop with dense output, which numba inlines into each model's kernel.

Members of a batch advance side by side in `lanes`, so that the arithmetic is vectorised. Each has its own time and
step, so its result does not depend on its neighbours. State `i` of lane `l` is at `i * lanes + l`. Inner loops take no
slices, whose reference counts would cost more than the arithmetic.
"""

from __future__ import annotations

from typing import Any, TypeVar, cast

import numpy as np
from numba import njit

from ...limits import LARGEST_DENSE_SYSTEM
from ...program import HUGE, Array
from ..discontinuities import CLOSE
from ..tableau import DENSE, ERROR, NODES, STAGES

# No flag here lets the compiler assume that numbers are finite.
OPTIONS: dict[str, Any] = {"error_model": "numpy", "nogil": True, "fastmath": {"contract", "reassoc", "arcp", "nsz"}}
RUNNING, DONE, DOUBTFUL, STIFF, FAILED = range(5)  # doubtful: something went negative, or came back from below atol
_WEIGHTS = np.array([(*row, *[0.0] * (6 - len(row))) for row in ((), *STAGES)])
_NODES = np.array([0.0, *NODES])
_MOST_WORK = 400_000_000  # steps times states, after which scipy's solvers take over
_Function = TypeVar("_Function")


def _inlined(function: _Function) -> _Function:
    return cast(_Function, njit(forceinline=True, **OPTIONS)(function))


@njit(inline="always")
def integrate(
    rhs: Any,
    n: int,
    lanes: int,
    work: Array,
    states: Array,
    values: Array,
    layout: Array,
    stops: Array,
    times: Array,
    settings: Array,
    rows: Array,
    status: Array,
) -> None:
    """Solve for each member of `states`, which becomes its last state, from its first stop to its last.

    `settings` has, for each member: rtol, atol, the longest step and the end of the whole run.
    """
    size, last = n * lanes, stops.shape[1] - 1
    # Parts of one array cannot overlap, which the compiler must know to vectorise.
    memory = np.empty(10 * size + 11 * lanes)
    k, each = memory[: 10 * size].reshape(10, size), memory[10 * size :].reshape(11, lanes)
    y, trial, marks = k[7], k[8], k[9]
    t, h, wanted, at, early, late = each[0], each[1], each[2], each[3], each[4], each[5]
    error, doubt, factor, rtol, atol = each[6], each[7], each[8], each[9], each[10]
    packed = np.empty(values.shape[1] * lanes if lanes > 1 else 0)
    stop, row = np.empty(lanes, np.int64), np.empty(lanes, np.int64)  # the next of each; stop 0 marks an idle lane

    for first in range(0, len(states), lanes):
        running = min(lanes, len(states) - first)
        p = packed if lanes > 1 else values[first]
        for l in range(lanes):
            m = first + min(l, running - 1)
            for i in range(n):
                y[i * lanes + l], marks[i * lanes + l] = states[m, i], 0.0
            for i in range(values.shape[1] if lanes > 1 else 0):
                packed[i * lanes + l] = values[m, i]
            t[l], rtol[l], atol[l] = stops[m, 0], settings[m, 0], settings[m, 1]
            early[l], late[l], wanted[l], doubt[l] = t[l], t[l], 0.0, 0.0
            stop[l], row[l] = (1 if l < running else 0), 0
        switched, steps = True, 0

        while running:
            for l in range(lanes):
                h[l] = 0.0
                if stop[l]:
                    low, high = stops[first + l, stop[l] - 1], stops[first + l, stop[l]]
                    margin = min(2 * CLOSE * settings[first + l, 3], (high - low) / 4)
                    early[l], late[l] = low + margin, high - margin
                    h[l] = min(wanted[l], settings[first + l, 2], high - t[l])
            # Stage 0 is the slope at the start, which is the last step's last unless there was a switch.
            for stage in range(0 if switched else 1, 7 if steps else 1):
                _advance(stage, n, lanes, y, h, k, trial)
                for l in range(lanes):
                    at[l] = min(max(t[l] + _NODES[stage] * h[l], early[l]), late[l])
                rhs(at, trial, y, p, layout, work, k[stage])
            switched, steps = False, steps + 1
            if steps == 1:
                for l in range(running):
                    wanted[l] = _first_step(n, lanes, l, y, k, rtol[l], atol[l], stops[first + l, last] - t[l])
                continue

            _estimate(n, lanes, y, trial, k, h, rtol, atol, error)
            _accept(n, lanes, error, atol, y, trial, k, marks, doubt)
            for l in range(lanes):
                root = np.sqrt(np.sqrt(np.sqrt(np.sqrt(error[l] + 1e-20))))  # roots are vectorised, and powers are not
                factor[l] = min(max(0.9 / (root * np.sqrt(root)), 0.2), 10.0) if root == root else 0.2
            for l in range(lanes):
                if not stop[l]:
                    continue
                m, outcome = first + l, RUNNING
                if error[l] <= 1:
                    high = stops[m, stop[l]]
                    arrives = t[l] + h[l] >= high - CLOSE * settings[m, 3] / 8
                    reached = high if arrives else t[l] + h[l]
                    row[l] = _fill(n, lanes, l, t[l], h[l], reached, times, rows, m, row[l], k)
                    t[l], wanted[l] = reached, max(h[l] * factor[l], wanted[l] if arrives else 0.0)
                    if arrives and high >= stops[m, last]:
                        outcome = DOUBTFUL if doubt[l] else DONE
                    elif arrives:
                        stop[l], switched = stop[l] + 1, True
                else:
                    wanted[l] = h[l] * factor[l]
                if not doubt[l] < HUGE or not wanted[l] > 1e-14 * settings[m, 3] or steps * n > _MOST_WORK:
                    outcome = FAILED
                elif outcome == RUNNING and _is_held_back(n, steps, (stops[m, last] - t[l]) / wanted[l]):
                    outcome = STIFF
                if outcome != RUNNING:
                    for i in range(n):
                        states[m, i] = y[i * lanes + l]
                    status[m], stop[l], running = outcome, 0, running - 1


@_inlined
def _advance(stage: int, n: int, lanes: int, y: Array, h: Array, k: Array, trial: Array) -> None:
    """The state at which a stage takes its slope. A slope that the stage does not use is not even read."""
    a1, a2, a3 = _WEIGHTS[stage, 0], _WEIGHTS[stage, 1], _WEIGHTS[stage, 2]
    a4, a5, a6 = _WEIGHTS[stage, 3], _WEIGHTS[stage, 4], _WEIGHTS[stage, 5]
    for i in range(n):
        for l in range(lanes):
            j = i * lanes + l
            rise = a1 * k[0, j] if stage > 0 else 0.0
            rise += a2 * k[1, j] if stage > 1 else 0.0
            rise += a3 * k[2, j] if stage > 2 else 0.0
            rise += a4 * k[3, j] if stage > 3 else 0.0
            rise += a5 * k[4, j] if stage > 4 else 0.0
            rise += a6 * k[5, j] if stage > 5 else 0.0
            trial[j] = y[j] + h[l] * rise


@_inlined
def _combined(w: Any, k: Array, j: int) -> Any:
    early = w[0] * k[0, j] + w[1] * k[1, j] + w[2] * k[2, j]
    return early + w[3] * k[3, j] + w[4] * k[4, j] + w[5] * k[5, j] + w[6] * k[6, j]


@_inlined
def _first_step(n: int, lanes: int, l: int, y: Array, k: Array, rtol: float, atol: float, span: float) -> float:
    """A hundredth of the time in which the state would change by itself (Hairer, Nørsett and Wanner, 1993, II.4)."""
    size, speed = 1.0, 1e-300
    for i in range(n):
        scale = atol + rtol * abs(y[i * lanes + l])
        size, speed = max(size, abs(y[i * lanes + l]) / scale), max(speed, abs(k[0, i * lanes + l]) / scale)
    return max(min(0.01 * size / speed, 0.01 * span), 1e-10 * span)


@_inlined
def _estimate(
    n: int, lanes: int, y: Array, trial: Array, k: Array, h: Array, rtol: Array, atol: Array, error: Array
) -> None:
    """The square of each lane's error, in tolerances. As in scipy's solvers, a large system's is a mean.

    The slopes 1 to 3 are then spent, and become the interpolant's coefficients.
    """
    total = 0.0  # one lane's sum stays out of memory, so that its loop over states is vectorised
    for l in range(lanes):
        error[l] = 0.0
    for i in range(n):
        for l in range(lanes):
            j = i * lanes + l
            miss = h[l] * _combined(ERROR, k, j) / (atol[l] + rtol[l] * max(abs(y[j]), abs(trial[j])))
            total += miss * miss
            if lanes > 1:
                error[l] += miss * miss
            k[1, j], k[2, j], k[3, j] = _combined(DENSE[1], k, j), _combined(DENSE[2], k, j), _combined(DENSE[3], k, j)
    if lanes == 1:
        error[0] = total / (n if n > LARGEST_DENSE_SYSTEM else 1)


@_inlined
def _fill(
    n: int, lanes: int, l: int, t: float, h: float, reached: float, times: Array, rows: Array, m: int, row: int,
    k: Array,
) -> int:  # fmt: skip
    """Write the rows that fall within a step, and return the next."""
    inverse = 1 / h
    while row < len(times) and times[row] <= reached:
        span = times[row] - t
        share = span * inverse
        for i in range(n):
            j = i * lanes + l
            rows[m, row, i] = k[5, j] + span * (k[4, j] + share * (k[1, j] + share * (k[2, j] + share * k[3, j])))
        row += 1
    return row


@_inlined
def _accept(
    n: int, lanes: int, error: Array, atol: Array, y: Array, trial: Array, k: Array, marks: Array, doubt: Array
) -> None:
    """Move on where the error allows. The slopes 4 and 5 keep the old slope and state for the interpolant.

    `doubt` grows if the rows deserve a closer look. A mark is 1 once large, and -1 once faded.
    """
    total = 0.0
    for i in range(n):
        for l in range(lanes):
            j, is_good = i * lanes + l, error[l] <= 1
            k[4, j], k[5, j] = k[0, j], y[j]
            value, k[0, j] = (trial[j], k[6, j]) if is_good else (y[j], k[0, j])
            is_large, mark, y[j] = value > 1e4 * atol[l], marks[j], value
            marks[j] = 1.0 if is_large else -1.0 if (mark > 0) & (value < atol[l]) else mark
            is_odd = (value < -100 * atol[l]) | (is_large & (mark < 0))
            more = (1.0 if is_odd else 0.0) if abs(value) < HUGE else HUGE
            total += more
            if lanes > 1:
                doubt[l] += more
    if lanes == 1:
        doubt[0] += total


@_inlined
def _is_held_back(n: int, steps: int, steps_left: float) -> bool:
    """Whether so many steps lie ahead, after so many taken, that stiffness is the likely cause."""
    return (steps % 2000 == 0 and steps_left > 20_000) or (n > 100 and steps % 200 == 0 and steps_left > 3000)
