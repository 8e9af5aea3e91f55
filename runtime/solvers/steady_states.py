"""Where a system comes to rest, by pseudo-transient continuation (Kelley and Keyes, 1998).

Implicit Euler steps grow until they are Newton's method. Unlike Newton's alone, they keep conserved totals, and they
follow the dynamics towards a stable equilibrium.
"""

from __future__ import annotations

from typing import Any

import numpy as np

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
