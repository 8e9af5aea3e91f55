"""The stiff native integrator: backward differences of order 1 to 5, on the compiler's Jacobian.

The formulas are the NDFs of Shampine and Reichelt (1997), kept as differences at a constant step. Each copy of the
state that holds a sensitivity is corrected with the state's own matrix.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial import polynomial as algebra

from ...limits import LARGEST_DENSE_SYSTEM, LARGEST_FACTORED, NATIVE_STEPS
from ..discontinuities import CLOSE
from ..members import CROSSED, FAILED, RUNNING, SLOW, STIFF
from .job import Job, Sizes, is_finite, sizes, stretch
from .linear import factor, gmres, jacobian, krylov_room, substitute
from .machine import Pointer, aligned, at, calloc, copy, fma, free, larger, native, pick, rhs, smaller, sqrt, wholes
from .records import begin, observe
from .steps import Step, crossing, search_room, starts_outside, value, write_rows

_HIGHEST = 5
_KAPPA = np.array([0, -0.185, -1 / 9, -0.0823, -0.0415, 0, 0])
_GAMMA = np.cumsum([0, *(1 / np.arange(1, _HIGHEST + 2))])
_ALPHA = (1 - _KAPPA) * _GAMMA
_ERROR = _KAPPA * _GAMMA + 1 / np.arange(1, _HIGHEST + 3)
# What difference j adds to each power of the share of the last step.
_POWERS = np.array(
    [
        np.pad(algebra.polyfromroots(1 - np.arange(j)) / math.factorial(j), (0, _HIGHEST - j))
        for j in range(_HIGHEST + 1)
    ]
)
_TIGHTER = 4  # than the explicit pair, which goes on with its better estimate
_ITERATIONS, _CONVERGED = 4, 0.1
_SMALL = 12  # cells, for which a new Jacobian at each step costs less than the iteration that it saves
_OLDEST = 20  # steps that any other is kept for


@native
def implicit(job: Job) -> None:
    """Advance each member that is STIFF to its next stop, after which it is RUNNING again."""
    size = sizes()
    n, own = size.state, size.own
    matrices = 2 * own * own + own if own <= LARGEST_FACTORED else krylov_room(own)
    fixed = 20 * n + 4 * (n + size.groups) + 3 + size.gaps + search_room(size) + 2 * own
    block = calloc(fixed + matrices + 8, 8)
    for m in range(job.first, job.end):
        if job.outcome[m] == STIFF:
            job.outcome[m] = _solve(job, size, m, aligned(block), at(aligned(block), fixed))
    free(block)


@native
def _solve(job: Job, size: Sizes, m: int, differences: Pointer, matrix: Pointer) -> int:
    n, own, watched = size.state, size.own, size.state + size.groups
    polynomial, y, slope = at(differences, 8 * n), at(differences, 14 * n), at(differences, 15 * n)
    history, total, change = at(differences, 16 * n), at(differences, 17 * n), at(differences, 18 * n)
    weights, floors = at(differences, 19 * n), at(differences, 20 * n)
    record, now = at(floors, watched + 1), at(floors, 4 * watched + 1)
    search, room = at(now, 1), at(now, 2 + size.gaps)
    lu, pivots = at(matrix, own * own), wholes(at(matrix, 2 * own * own))
    p, modes, scales = at(job.values, m * job.width), at(job.modes, m * size.gaps), at(job.scales, 3 * m)
    is_dense = own <= LARGEST_FACTORED

    if starts_outside(job, size, m, search, room):
        return CROSSED
    t = job.t[m]
    end, early, late = stretch(job, m, t)
    copy(at(job.y, m * n), 1, differences, 1, n)
    copy(at(job.record, 3 * m * watched), 1, record, 1, 3 * watched)
    begin(size, 1, scales, floors)
    now[0] = larger(t, early)
    rhs(now, differences, modes, p, job.layout, room, slope)
    h = wanted = larger(1e-7 * (end - t), 1e-13 * t)
    for i in range(n):
        differences[n + i] = h * slope[i]
    order, alike, age, factored, rate, outcome = 1, 0, _OLDEST, 0.0, 1.0, RUNNING

    effort = 0
    while True:
        now[0] = t
        observe(job, size, 1, now, differences, scales, record, floors)
        effort += wanted < job.longest
        if outcome == RUNNING and t < end and effort > NATIVE_STEPS:
            outcome = SLOW
        if t >= end or outcome != RUNNING:
            break
        wanted = smaller(smaller(wanted, job.longest), end - t)
        if wanted != h:
            _rescale(n, order, wanted / h, differences, polynomial)
            h, alike = wanted, 0
        if not h > 4e-16 * t + 1e-300:
            return FAILED
        reached = pick(t + h >= end - CLOSE * job.last / 8, end, t + h)
        now[0], c = smaller(larger(reached, early), late), h / _ALPHA[order]
        _predict(job.rtol, n, order, differences, floors, y, history, weights)
        is_new = is_dense and (own <= _SMALL or age >= _OLDEST)
        if is_new:
            jacobian(job, size, m, now, y, room, matrix)
            age = 0
        if is_new or (is_dense and c != factored):
            factor(own, 1.0, c, matrix, weights, lu, pivots)
            factored, rate = c, pick(own <= _SMALL, larger(rate, 0.01), 1.0)

        has_converged, previous = False, 0.0
        for i in range(n):
            total[i] = 0.0
        for iteration in range(_ITERATIONS):
            rhs(now, y, modes, p, job.layout, room, slope)
            for i in range(n):
                slope[i] = c * slope[i] - history[i] - total[i]
            is_solved = True
            for block in range(n // own):
                b, x = at(slope, block * own), at(change, block * own)
                if is_dense:
                    substitute(own, lu, pivots, b, x)
                else:
                    is_solved &= gmres(job, size, m, now, y, c, at(weights, block * own), b, x, matrix, room)
            for i in range(n):
                y[i], total[i] = y[i] + change[i], total[i] + change[i]
            length = _norm(n, change, weights)
            rate = pick(iteration > 0, larger(0.3 * rate, length / previous), rate)
            has_converged = is_solved and length * smaller(rate, 1.0) <= _CONVERGED
            if has_converged or not is_solved or (iteration and not length < 2 * previous):
                break
            previous = length
        if not has_converged:
            wanted, age, rate = pick(age > 0, h, h / 4), _OLDEST if is_dense else 0, 1.0
            continue
        error = _ERROR[order] * _norm(n, total, weights)
        if not error <= 1:
            wanted, age = h * larger(0.9 * error ** (-1 / (order + 1)), 0.2), _OLDEST if age else 0
            continue

        _update(n, order, total, differences)
        alike, age, rate = alike + 1, age + is_dense, 1.1 * rate
        if size.gaps or job.times[min(job.row[m], job.row_count - 1)] < reached:
            _expand(n, order, differences, polynomial)
            step = Step(m, t, h, polynomial, _HIGHEST, 1)
            moment = crossing(job, size, step, reached, search, room)
            if moment >= 0:
                reached, outcome = moment, CROSSED
                for i in range(n):
                    differences[i] = value(step, n, i, (moment - t) / h)
            write_rows(job, n, step, 1 / h, reached)
        t = reached
        if alike > order:
            order, wanted = _next(n, order, h, error, differences, weights)

    if not is_finite(differences, 1, n):
        return FAILED
    job.t[m] = t
    copy(differences, 1, at(job.y, m * n), 1, n)
    copy(record, 1, at(job.record, 3 * m * watched), 1, 3 * watched)
    return outcome


@native
def _norm(n: int, values: Pointer, weights: Pointer) -> float:
    """In tolerances. A large system's is a mean."""
    total = 0.0
    for i in range(n):
        total += (values[i] * weights[i]) * (values[i] * weights[i])
    return sqrt(total / n if n > LARGEST_DENSE_SYSTEM else total)


@native
def _predict(
    rtol: float, n: int, order: int, differences: Pointer, floors: Pointer, y: Pointer, history: Pointer,
    weights: Pointer,
) -> None:  # fmt: skip
    for i in range(n):
        y[i], history[i] = differences[i], 0.0
    for j in range(1, order + 1):
        share = _GAMMA[j] / _ALPHA[order]
        for i in range(n):
            y[i], history[i] = y[i] + differences[j * n + i], fma(share, differences[j * n + i], history[i])
    for i in range(n):
        weights[i] = _TIGHTER / fma(rtol, larger(abs(y[i]), abs(differences[i])), floors[i])


@native
def _update(n: int, order: int, correction: Pointer, differences: Pointer) -> None:
    for i in range(n):
        differences[(order + 2) * n + i] = correction[i] - differences[(order + 1) * n + i]
        differences[(order + 1) * n + i] = correction[i]
    for back in range(order + 1):
        row = at(differences, (order - back) * n)
        for i in range(n):
            row[i] += row[n + i]


@native
def _expand(n: int, order: int, differences: Pointer, polynomial: Pointer) -> None:
    for d in range(_HIGHEST + 1):
        for i in range(n):
            polynomial[d * n + i] = 0.0
        for j in range(d, order + 1):
            for i in range(n):
                polynomial[d * n + i] = fma(_POWERS[j, d], differences[j * n + i], polynomial[d * n + i])


@native
def _rescale(n: int, order: int, ratio: float, differences: Pointer, room: Pointer) -> None:
    """The same polynomial, as differences at `ratio` times the step: its earlier values, differenced in place."""
    for k in range(order + 1):
        weight = 1.0
        for i in range(n):
            room[k * n + i] = 0.0
        for j in range(1, order + 1):
            weight *= (j - 1 - k * ratio) / j
            for i in range(n):
                room[k * n + i] = fma(weight, differences[j * n + i], room[k * n + i])
    for j in range(1, order + 1):
        for k in range(order + 1 - j):
            for i in range(n):
                room[k * n + i] -= room[(k + 1) * n + i]
        copy(room, 1, at(differences, j * n), 1, n)


@native
def _next(n: int, order: int, h: float, error: float, differences: Pointer, weights: Pointer) -> tuple[int, float]:
    """The order that allows the longest step, and that step."""
    best, growth = order, error ** (-1 / (order + 1))
    for other in range(max(order - 1, 1), min(order + 1, _HIGHEST) + 1):
        if other != order:
            its = (_ERROR[other] * _norm(n, at(differences, (other + 1) * n), weights)) ** (-1 / (other + 1))
            best, growth = (other, its) if its > growth else (best, growth)
    return best, h * smaller(0.85 * growth, 10.0)
