"""Equilibria at one set of values: where the model goes in time, and what is found from scattered points."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np

from ..problem import Problem
from ..program import Array
from ..solvers.steady_states import Subsystem, continuation
from .rest import Rest

_MOST_SCATTERED = 40  # cells
_SAME = 1e-5  # relative, in every cell


def reached(rest: Rest, problem: Problem, start: Array) -> Array | None:
    """The equilibrium that following the dynamics leads to."""
    end = followed(rest, problem, start)
    return None if end is None else rest.polished(problem, rest.without_fading(problem, end))


def followed(rest: Rest, problem: Problem, start: Array) -> Array | None:
    system = Subsystem(problem, start, rest.cells)
    x = continuation(system, start[rest.cells]) if len(rest.cells) else None
    return None if x is None else system.whole(x)


def scattered(rest: Rest, problem: Problem, tries: int) -> Iterator[Array]:
    """Those in which no cell is empty, stable or not, by Levenberg and Marquardt's method."""
    from scipy.optimize import root

    cells, random = rest.cells, np.random.default_rng(0)
    if not 0 < len(cells) <= _MOST_SCATTERED:
        return
    usual = rest.state(rest.sizes)
    sizes = np.abs(rest.derivative(problem, usual, cells)).sum(axis=1)
    sizes[~(sizes > 0)] = 1

    def state(z: Array) -> Array:
        y = usual.copy()
        y[cells] *= np.exp(np.clip(z, -40, 30))
        return y

    def equations(z: Array) -> tuple[Array, Array]:
        residual, matrix = rest.residual(problem, state(z), cells), rest.derivative(problem, state(z), cells)
        return np.nan_to_num(residual / sizes), np.nan_to_num(matrix / sizes[:, None])

    largest = np.abs(problem.y0).max() or 1.0
    for k in range(tries):
        middle = np.log(largest / rest.sizes[cells]) - 2 if k % 2 else np.zeros(len(cells))
        guess = middle + random.uniform(-4 if k % 4 < 2 else -1, 2, len(cells))
        solution = root(equations, guess, jac=True, method="lm", options={"maxiter": 80})
        y = rest.polished(problem, state(solution.x)) if np.abs(solution.fun).max() < 1e-6 else None
        if y is not None and (y[cells] > 1e-13 * rest.sizes[cells]).all():
            yield y


def distinct(rest: Rest, states: Iterable[Array | None]) -> list[Array]:
    kept: list[Array] = []
    for y in states:
        if y is not None and not any(np.allclose(y[rest.cells], other[rest.cells], _SAME, 0) for other in kept):
            kept.append(y)
    return kept
