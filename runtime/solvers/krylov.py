"""Stiff systems too large for a matrix: backward differences, with Newton's equations solved by GMRES."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from ..program import Array

_ORDER = 4


def fastest_rate(jacobian: Any, size: int) -> float:
    """Roughly the spectral radius, by power iteration."""
    vector, rate = np.random.default_rng(0).standard_normal(size), 0.0
    for _ in range(12):
        vector = jacobian @ (vector / np.linalg.norm(vector))
        if not (rate := float(np.linalg.norm(vector))) > 0:
            break
    return rate


def _weights(nodes: list[float], t: Any) -> Array:
    """Lagrange's weights for interpolating at `t`."""
    return np.array(
        [
            np.prod([(t - other) / (node - other) for other in nodes if other != node] or [t * 0 + 1], axis=0)
            for node in nodes
        ]
    )


class KrylovBDF:
    """Variable steps, order up to 4. It has those parts of the interface of scipy's RK45 that the solver uses."""

    def __init__(
        self,
        rhs: Callable[[float, Array], Array],
        jacobian: Callable[[float, Array], Any],
        t: float,
        y: Array,
        end: float,
        step: float,
        tolerances: tuple[float, Array],
        max_step: float,
    ) -> None:
        self.rhs, self.jacobian, self.end, self.max_step = rhs, jacobian, end, max_step
        self.rtol, self.atol = tolerances
        self.t, self.y, self.step_size, self.status = t, y, step, "running"
        self.times, self.states = [t - step, t], [y - step * rhs(t, y), y]  # the first is made up, for a start
        self.order = 1

    def step(self) -> None:
        h = min(self.step_size, self.max_step)
        while h > 1e-13 * self.end:
            t = self.end if self.t + 1.05 * h >= self.end else self.t + h
            nodes = self.times[-self.order - 1 :]
            guess = _weights(nodes, t) @ np.array(self.states[-self.order - 1 :])
            scale = (self.atol + self.rtol * np.abs(guess)) / 4  # no local extrapolation, unlike RK45
            y = self._corrected(t, guess, scale)
            error = np.inf if y is None else _rms((y - guess) / scale) * (t - self.t) / (t - nodes[0])
            factor = 0.8 * max(error, 1e-10) ** (-1 / (self.order + 1))
            if y is not None and error <= 1:
                self.step_size = (t - self.t) * min(factor, 1.5)
                self.t, self.y, self.order = t, y, min(self.order + 1, _ORDER)
                self.times, self.states = [*self.times[-_ORDER:], t], [*self.states[-_ORDER:], y]
                self.status = "finished" if t == self.end else "running"
                return
            h *= max(factor, 0.25)
        self.status = "failed"

    def _corrected(self, t: float, y: Array, scale: Array) -> Array | None:
        """The y at which the slope of the polynomial through it and the last few states is rhs(t, y)."""
        nodes = self.times[-self.order :]
        gaps = t - np.array(nodes)
        weight = float(np.sum(1 / gaps))
        history = -(_weights(nodes, t) / gaps) @ np.array(self.states[-self.order :])
        jacobian = self.jacobian(t, y)
        operator = LinearOperator((len(y),) * 2, lambda v: v - jacobian @ (v * scale) / scale / weight, dtype=float)
        enough = 0.01 * np.sqrt(len(y))
        for _ in range(4):
            residual = ((self.rhs(t, y) - history) / weight - y) / scale
            if not np.isfinite(residual).all():
                return None
            change, failed = gmres(operator, residual, rtol=1e-4, atol=enough, restart=60, maxiter=2)
            y = y + change * scale
            if not failed and _rms(change) < 0.3:
                return y
        return None

    def dense_output(self) -> Callable[[Array], Array]:
        return lambda t: np.array(self.states).T @ _weights(self.times, t)


def _rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))
