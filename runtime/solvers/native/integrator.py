"""One run on the native back end. What its explicit method cannot do goes to scipy, with the compiled functions."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, cast

import numpy as np

from ...limits import LARGEST_DENSE_SYSTEM
from ...program import Array, Module
from ..integrator import Integrator
from .kernels import loaded, packed
from .runge_kutta import DOUBTFUL, STIFF


class NativeIntegrator(Integrator):
    is_doubtful = False

    def integrate(self, low: float, high: float, y: Array, times: Array) -> Iterator[tuple[Array, Array]]:
        kernel, tolerances = self.problem.program.kernel, self.tolerances
        assert kernel is not None
        module, (values, layout) = loaded(kernel), packed(kernel, self.problem.p)
        settings = np.array([[tolerances.rtol, tolerances.atol, self.max_step or math.inf, self.last]])
        for first, last, wanted in self.pieces(low, high, times, self.block_rows):
            state, rows, status = y[None].copy(), np.empty((1, len(wanted), len(y))), np.empty(1, np.int64)
            module.solve(state, values[None], layout, np.array([[first, last]]), wanted, settings, rows, status)
            if status[0] <= DOUBTFUL:
                # A fading that spans two calls is not seen inside either.
                self.is_doubtful |= status[0] == DOUBTFUL or first != 0 or last != self.last
                blocks = [(rows[0], state[0])]
            else:
                self.is_doubtful = True
                if status[0] == STIFF:
                    self.functions = cast(Module, _Compiled(module, values, layout, np.empty(kernel.work)))
                blocks = list(super().integrate(first, last, y, wanted))
            yield from blocks
            y = blocks[-1][1]


class _Compiled:
    """A kernel's functions, with the signatures of a generated module's."""

    def __init__(self, module: Any, values: Array, layout: Array, work: Array) -> None:
        self.module, self.constants = module, (values, layout, work)
        if hasattr(module, "jacobian") or hasattr(module, "jvp"):
            self.jacobian = self._jacobian

    def _call(self, function: Any, t: float, y: Array, v: Array, size: int) -> Array:
        out = np.empty(size)
        function(np.array([t], dtype=float), np.array(y), np.array(v, dtype=float).ravel(), *self.constants, out)
        return out

    def rhs(self, t: float, y: Array, p: Any) -> Array:
        return self._call(self.module.rhs, t, y, y, len(y))

    def _jacobian(self, t: float, y: Array, p: Any) -> Any:
        size = len(y)
        if hasattr(self.module, "jacobian"):
            return self._call(self.module.jacobian, t, y, y, size * size).reshape(size, size)
        if size <= LARGEST_DENSE_SYSTEM:
            return np.array([self._call(self.module.jvp, t, y, v, size) for v in np.eye(size)]).T
        from scipy.sparse.linalg import LinearOperator

        return LinearOperator((size, size), lambda v: self._call(self.module.jvp, t, y, v, size), dtype=float)
