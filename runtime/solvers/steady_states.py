"""Where a system comes to rest, by pseudo-transient continuation (Kelley and Keyes, 1998).

Implicit Euler steps grow until they are Newton's method. Unlike Newton's alone, they keep conserved totals, and they
follow the dynamics towards a stable equilibrium.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ...errors import refuse
from ..limits import LARGEST_DENSE_SYSTEM
from ..problem import Problem
from ..program import Array


class Subsystem:
    """Some cells of the state, with the others held as they are in `state`, and time held at 0."""

    def __init__(self, problem: Problem, state: Array, cells: Array) -> None:
        self.module, self.p, self.state, self.cells = problem.program.module, problem.p, state, cells

    def whole(self, x: Array, rest: Array | None = None) -> Array:
        y = (self.state if rest is None else rest).copy()
        y[self.cells] = x
        return y

    def rhs(self, x: Array) -> Array:
        return self.module.rhs(0.0, self.whole(x), self.p)[self.cells]

    def jacobian(self, x: Array) -> Any:
        full = self.module.jacobian(0.0, self.whole(x), self.p)
        if isinstance(full, np.ndarray):
            return full[np.ix_(self.cells, self.cells)]
        from scipy.sparse.linalg import LinearOperator

        zeros = np.zeros(len(self.state))
        return LinearOperator((len(x),) * 2, lambda v: (full @ self.whole(v.ravel(), zeros))[self.cells], dtype=float)


def settle(problem: Problem, start: Array, cells: Array) -> Array | None:
    """The stable equilibrium that `cells` reach from `start`, if they reach one."""
    if not len(cells):
        return start
    system = Subsystem(problem, start, cells)
    x = continuation(system, start[cells])
    if x is not None and _is_unstable(system.jacobian(x)):  # as an empty population is, when it can grow
        x = continuation(system, x + 1e-6 * (x.max() or 1.0))
        x = None if x is None or _is_unstable(system.jacobian(x)) else x
    return None if x is None else system.whole(x)


def _is_unstable(jacobian: Any) -> bool:
    if not isinstance(jacobian, np.ndarray) or not np.abs(jacobian).max() < 1e50:
        return False
    rates = np.linalg.eigvals(jacobian)
    return bool(rates.real.max() > 1e-9 * np.abs(jacobian).max() + 1e-15)


def continuation(system: Subsystem, start: Array) -> Array | None:
    x, slope, step = start, system.rhs(start), 0.0
    for _ in range(600):
        if not slope.any():
            return x
        jacobian = system.jacobian(x)
        is_dense = isinstance(jacobian, np.ndarray)
        if not step:
            from .krylov import fastest_rate

            rate = min(float(np.abs(jacobian).max()), 1e12) if is_dense else fastest_rate(jacobian, len(x))
            step = 0.3 / (rate or 1.0)
        size = np.abs(x) + 1e-3 * np.abs(start)
        rounding = (
            1e-14 * (np.minimum(np.abs(jacobian), 1e12) @ size)
            if is_dense
            else 1e-9 * rate * (size + 1e-3 * size.mean())
        )
        if (np.abs(slope) <= rounding + 1e-15 * np.abs(x) * (not is_dense)).all():
            return np.where(x < 1e-9 * size, 0.0, x)
        change = _implicit_step(jacobian, slope, step)
        new = np.maximum(x + change, 0)
        new_slope = system.rhs(new)
        surprise = np.abs(new_slope - slope - jacobian @ change).max()
        if (x + change).min() >= -1e-7 * np.abs(x).max() and surprise <= 0.3 * np.abs(
            slope
        ).max() + 100 * rounding.max():
            x, slope, step = np.where(new < 1e-18 * start, 0.0, new), new_slope, step * (5 if is_dense else 30)
        else:
            step /= 7 if is_dense else 40
        if not x.max() < 1e30 or step > 1e40:
            return None
    return None


def _implicit_step(jacobian: Any, slope: Array, step: float) -> Array:
    if isinstance(jacobian, np.ndarray):
        try:
            return np.linalg.solve(np.eye(len(slope)) / step - jacobian, slope)
        except np.linalg.LinAlgError:
            return slope * np.nan
    from scipy.sparse.linalg import LinearOperator, gmres

    operator = LinearOperator(jacobian.shape, lambda v: v / step - jacobian @ v, dtype=float)
    return np.asarray(gmres(operator, slope, rtol=1e-4, restart=150, maxiter=2)[0])


def active_cells(problem: Problem, state: Array) -> Array:
    """The cells that some rate depends on. The others, such as the dead, only collect what flows into them."""
    system = _all_compartments(problem, state)
    return np.asarray(system.cells[system.jacobian(_elsewhere(state[system.cells], 0)).any(axis=0)])


def _all_compartments(problem: Problem, state: Array) -> Subsystem:
    size = problem.program.compartments[-1].cells.stop
    if problem.program.size > LARGEST_DENSE_SYSTEM:
        raise refuse("E504", f"stability is worked out for at most {LARGEST_DENSE_SYSTEM} equations")
    return Subsystem(problem, np.concatenate([state[:size], np.zeros(problem.program.size - size)]), np.arange(size))


def _elsewhere(x: Array, seed: int) -> Array:
    """A state of the same order of size, with no cell empty."""
    return (np.abs(x) + 0.01 * (np.abs(x).max() or 1)) * np.random.default_rng(seed).uniform(0.5, 1.5, len(x))


def moving_directions(system: Subsystem, x: Array) -> Array:
    """An orthonormal basis of the directions in which the state can move: those that keep every conserved total."""
    columns = np.hstack(
        [np.column_stack([system.jacobian(y), system.rhs(y)]) for y in (_elsewhere(x, 1), _elsewhere(x, 2))]
    )
    columns = columns[:, np.isfinite(columns).all(axis=0) & columns.any(axis=0)]
    basis, sizes, _ = np.linalg.svd(columns / np.abs(columns).max(axis=0, initial=0), full_matrices=False)
    return np.asarray(basis[:, sizes > 1e-12 * sizes.max(initial=0)])


@np.errstate(all="ignore")
def growth_at(problem: Problem, state: Array) -> float:
    """The largest real part of an eigenvalue at an equilibrium, within conserved totals; 0 if it is lost in
    rounding.
    """
    whole = _all_compartments(problem, state)
    system = Subsystem(problem, whole.state, active_cells(problem, state))
    x = whole.state[system.cells]
    basis, jacobian = moving_directions(system, x), system.jacobian(x)
    if not basis.size or not np.isfinite(jacobian).all():
        return 0.0
    growth = float(np.linalg.eigvals(basis.T @ jacobian @ basis).real.max())
    return growth if abs(growth) > 1e-11 * np.abs(jacobian).max() else 0.0


@np.errstate(all="ignore")
def resting_states(problem: Problem, start: Array) -> tuple[Array, list[Array]]:
    """The cells that matter, and the distinct equilibria found for them with the conserved totals of `start`.

    Continuation finds the stable ones. Newton's method on logarithms, from scattered points, finds the unstable ones
    in which no cell is empty, such as the middle branch of a backward bifurcation.
    """
    from scipy.optimize import root

    cells = active_cells(problem, start)
    system = Subsystem(problem, _all_compartments(problem, start).state, cells)
    if not len(cells):
        return cells, []
    first = start[cells]
    states = [] if (reached := continuation(system, first)) is None else [reached]
    scale = np.maximum(np.max([first, *states], axis=0), 1e-3 * (first.max() or 1.0))
    basis = moving_directions(system, scale)
    totals = np.linalg.svd(basis.T)[2][basis.shape[1] :] if basis.size else np.eye(len(cells))
    size = np.abs(totals) @ scale

    def residual(z: Array) -> Array:
        x = scale * np.exp(np.clip(z, -40, 20))
        return np.asarray(np.nan_to_num(np.concatenate([system.rhs(x) / x / rate, totals @ (x - first) / size])))

    rate, random = np.abs(system.jacobian(scale)).max() or 1.0, np.random.default_rng(0)
    for k in range(24 if len(cells) <= 40 else 0):
        guess = (
            random.uniform(-7, 0, len(cells))
            if k % 2
            else np.log(scale.max() / scale * random.uniform(0.01, 1, len(cells)))
        )
        solution = root(residual, guess, method="lm", options={"maxiter": 100 * len(cells)})
        if np.abs(residual(solution.x)).max() < 1e-12 and -25 < solution.x.min() <= solution.x.max() < 10:
            states.append(scale * np.exp(solution.x))
    distinct: list[Array] = []
    for x in states:
        if not any(np.allclose(x, other, rtol=1e-4, atol=1e-11 * scale.max()) for other in distinct):
            distinct.append(x)
    return cells, [system.whole(x) for x in distinct]
