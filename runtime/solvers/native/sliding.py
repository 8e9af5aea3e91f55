"""The velocity along the surfaces that a member slides on, as `Field.mixed` finds it."""

from __future__ import annotations

from ..field import APART, HELD, HELD_NOISE
from .job import Job, Sizes
from .linear import factor, substitute
from .machine import Pointer, at, copy, fma, gap_slopes, larger, native, pick, rhs, smaller, wholes


@native
def sliding_room(job: Job, size: Sizes) -> int:
    most = 0
    for m in range(job.first, job.end):
        most = max(most, _count(job, size, m))
    copies = size.state // size.own
    return size.own + (2 + copies) * size.gaps + (2 + most) * size.state + 2 * most * most + 6 * most + size.work


@native
def _count(job: Job, size: Sizes, m: int) -> int:
    count = 0
    for k in range(size.gaps):
        count += job.sliding[m * size.gaps + k] == k + 1
    return count


@native
def shares(job: Job, size: Sizes) -> Pointer:
    """For each gap, that of its upper side in the last velocity. Before them is what the sides move in each cell."""
    return at(job.mixing, size.own)


@native
def _turn(size: Sizes, leaders: Pointer, leader: int, side: Pointer, modes: Pointer) -> None:
    for k in range(size.gaps):
        modes[k] = pick(leaders[k] == leader + 1, side[k], modes[k])


@native
def velocity(job: Job, size: Sizes, m: int, t: Pointer, y: Pointer, out: Pointer) -> None:
    n, count, p = size.state, _count(job, size, m), at(job.values, m * job.width)
    modes, leaders = at(shares(job, size), size.gaps), at(job.sliding, m * size.gaps)
    side = at(modes, size.gaps)  # `gap_slopes` takes the velocity just after the modes
    slopes = at(side, n)
    changes = at(slopes, size.gaps * (n // size.own))
    effects = at(changes, count * n)
    lu, lower = at(effects, count * count), at(effects, 2 * count * count)
    solved, weights, order, along = at(lower, count), at(lower, 2 * count), at(lower, 3 * count), at(lower, 4 * count)
    work, which, j = at(lower, 5 * count), wholes(along), 0
    for k in range(size.gaps):
        modes[k] = pick(leaders[k] == 0, job.modes[m * size.gaps + k], job.sides[m * size.gaps + k])
        shares(job, size)[k] = 0.0
        if leaders[k] == k + 1:
            which[j], weights[j], j = k, 1.0, j + 1
    for j in range(count + 1):  # first with every side below, and then with each above in turn
        if j:
            _turn(size, leaders, which[j - 1], at(job.sides, (job.members + m) * size.gaps), modes)
        rhs(t, y, modes, p, job.layout, work, side)
        if j:
            _turn(size, leaders, which[j - 1], at(job.sides, m * size.gaps), modes)
        gap_slopes(t, y, modes, p, job.layout, work, slopes)
        for i in range(count):
            if j:
                effect = slopes[which[i]] + lower[i]
                effects[i * count + j - 1] = pick(i == j - 1, effect * (1 + APART) - 1e-308, effect)
            else:
                lower[i] = -slopes[which[i]]
        for i in range(n):
            if j:
                changes[(j - 1) * n + i] = side[i] - out[i]
            else:
                out[i] = side[i]
    factor(count, 0.0, -1.0, effects, weights, lu, wholes(order))
    substitute(count, lu, wholes(order), lower, solved)
    for i in range(size.own):
        job.mixing[i] = 0.0
    for j in range(count):
        shares(job, size)[which[j]], share = solved[j], smaller(larger(solved[j], -1.0), 2.0)
        for i in range(n):
            out[i] = fma(share, changes[j * n + i], out[i])
        for i in range(size.own):
            job.mixing[i] += abs(changes[j * n + i])
    if n > size.own:
        copy(out, 1, side, 1, n)
        gap_slopes(t, y, modes, p, job.layout, work, slopes)
    for unknown in range(1, n // size.own):
        for i in range(count):
            lower[i] = -slopes[unknown * size.gaps + which[i]]
        substitute(count, lu, wholes(order), lower, solved)
        for j in range(count):
            for i in range(size.own):
                out[unknown * size.own + i] += solved[j] * changes[j * n + i]


@native
def hold(job: Job, size: Sizes, y: Pointer, floors: Pointer) -> None:
    """A cell that slides along zero is held there by a difference of rates, and cannot be followed."""
    for i in range(size.own):
        flux = job.mixing[i] * job.last
        floors[i] = pick(abs(y[i]) < HELD * flux, larger(floors[i], HELD_NOISE * flux), floors[i])
