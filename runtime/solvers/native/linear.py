"""Newton's equations (1 - c J) x = b for the stiff native integrator: factored if few, else by GMRES with no matrix."""

from __future__ import annotations

from .job import Job, Sizes
from .machine import Pointer, at, copy, derivative, fma, native, pick, sqrt

KRYLOV = 40  # vectors that GMRES keeps
_RESTARTS = 3


@native
def jacobian(job: Job, size: Sizes, m: int, t: Pointer, y: Pointer, room: Pointer, out: Pointer) -> None:
    """Row by row. `room` has two vectors, and then the model's scratch."""
    n, p, unit = size.own, at(job.values, m * job.width), room
    column, work = at(room, n), at(room, 2 * n)
    if size.has_jacobian:
        derivative(t, y, y, p, job.layout, work, out)
    else:
        for j in range(n):
            for i in range(n):
                unit[i] = pick(i == j, 1.0, 0.0)
            derivative(t, y, unit, p, job.layout, work, column)
            copy(column, 1, at(out, j), n, n)
    for i in range(n):  # so that no rounding reaches a cell that is exactly 0, such as a strain that is not seeded
        for j in range(n):
            out[i * n + j] = pick(y[j] == 0, 0.0, out[i * n + j])


@native
def factor(n: int, diagonal: float, c: float, matrix: Pointer, weights: Pointer, lu: Pointer, order: Pointer) -> None:
    """Of `diagonal - c * matrix`. Pivots are compared in tolerances, to keep large cells' rounding out of tiny ones."""
    for i in range(n):
        order[i] = i
        for j in range(n):
            lu[i * n + j] = pick(i == j, diagonal, 0.0) - c * matrix[i * n + j]
    for j in range(n):
        best = j
        for i in range(j + 1, n):
            if abs(lu[i * n + j]) * weights[order[i]] > abs(lu[best * n + j]) * weights[order[best]]:
                best = i
        if best != j:
            order[j], order[best] = order[best], order[j]
            for k in range(n):
                lu[j * n + k], lu[best * n + k] = lu[best * n + k], lu[j * n + k]
        inverse = lu[j * n + j] = 1 / lu[j * n + j]
        for i in range(j + 1, n):
            if lu[i * n + j] != 0:
                multiple = lu[i * n + j] = lu[i * n + j] * inverse
                for k in range(j + 1, n):
                    lu[i * n + k] = fma(-multiple, lu[j * n + k], lu[i * n + k])


@native
def substitute(n: int, lu: Pointer, order: Pointer, b: Pointer, x: Pointer) -> None:
    for i in range(n):
        total = b[order[i]]
        for j in range(i):
            total = fma(-lu[i * n + j], x[j], total)
        x[i] = total
    for back in range(n):
        i = n - 1 - back
        total = x[i]
        for j in range(i + 1, n):
            total = fma(-lu[i * n + j], x[j], total)
        x[i] = total * lu[i * n + i]


@native
def _dot(a: Pointer, b: Pointer, n: int) -> float:
    """In four parts, which do not wait for each other."""
    first, second, third, fourth = 0.0, 0.0, 0.0, 0.0
    for quarter in range(n >> 2):
        i = 4 * quarter
        first, second = fma(a[i], b[i], first), fma(a[i + 1], b[i + 1], second)
        third, fourth = fma(a[i + 2], b[i + 2], third), fma(a[i + 3], b[i + 3], fourth)
    for i in range(n & ~3, n):
        first = fma(a[i], b[i], first)
    return (first + second) + (third + fourth)


@native
def krylov_room(n: int) -> int:
    return (KRYLOV + 1) * n + (KRYLOV + 4) * (KRYLOV + 1)


@native
def gmres(
    job: Job, size: Sizes, m: int, t: Pointer, y: Pointer, c: float, weights: Pointer, b: Pointer, x: Pointer,
    basis: Pointer, room: Pointer,
) -> bool:  # fmt: skip
    """Whether it reached a residual well within the tolerance (Saad and Schultz, 1986). It works in tolerances."""
    n, p, rows = size.own, at(job.values, m * job.width), KRYLOV + 1
    upper = at(basis, rows * n)
    cosines, sines, target = at(upper, KRYLOV * rows), at(upper, rows * rows), at(upper, (rows + 1) * rows)
    vector, product, work = room, at(room, n), at(room, 2 * n)
    enough = 0.01 * sqrt(n)
    for i in range(n):
        x[i], product[i] = 0.0, 0.0
    for restart in range(_RESTARTS):
        if restart:
            derivative(t, y, x, p, job.layout, work, product)
        for i in range(n):
            basis[i] = (b[i] - x[i] + c * product[i]) * weights[i]
        length = target[0] = sqrt(_dot(basis, basis, n))
        count = 0
        while count < KRYLOV and length > 0 and (abs(target[count]) > enough or not count):
            last, new, column = at(basis, count * n), at(basis, (count + 1) * n), at(upper, count * rows)
            for i in range(n):
                last[i] /= length
                vector[i] = last[i] / weights[i]
            derivative(t, y, vector, p, job.layout, work, product)
            for i in range(n):
                new[i] = last[i] - c * product[i] * weights[i]
            for j in range(count + 1):
                overlap = column[j] = _dot(at(basis, j * n), new, n)
                for i in range(n):
                    new[i] = fma(-overlap, basis[j * n + i], new[i])
            length = sqrt(_dot(new, new, n))
            for j in range(count):
                above = cosines[j] * column[j] + sines[j] * column[j + 1]
                column[j], column[j + 1] = above, cosines[j] * column[j + 1] - sines[j] * column[j]
            radius = sqrt(column[count] * column[count] + length * length)
            cosines[count], sines[count], column[count] = column[count] / radius, length / radius, radius
            target[count], target[count + 1] = cosines[count] * target[count], -sines[count] * target[count]
            count += 1
        for back in range(count):
            j = count - 1 - back
            share = target[j] / upper[j * rows + j]
            for i in range(j):
                target[i] -= share * upper[j * rows + i]
            for i in range(n):
                x[i] += share * basis[j * n + i] / weights[i]
        if abs(target[count]) <= enough:
            return True
    return False
