"""A whole solve, on either back end: it restarts at every switch."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cache
from itertools import pairwise

import numpy as np

from ...errors import Diagnostic
from ..problem import Problem
from ..program import Array
from .discontinuities import stops
from .events import Events
from .integrator import Integrator, Tolerances

Jump = Callable[[float, Array], Array]  # the state after a switch, from its time and the state before


class Solver:
    """Iterating over it gives the state at each of `times`, which begin at 0, in blocks (time, state)."""

    def __init__(
        self,
        problem: Problem,
        times: Array,
        tolerances: Tolerances,
        native: bool,
        whole: bool,
        jump: Jump | None = None,
    ) -> None:
        self.problem, self.times, self.jump = problem, times, jump
        self.integrator = (_native() if native else Integrator)(problem, tolerances, float(times[-1]), whole)
        self.warnings: list[Diagnostic] = []

    def __iter__(self) -> Iterator[Array]:
        times, y, done = self.times, self.problem.y0, 0
        if self.problem.program.events:
            yield from Events(self.integrator, times, self.warnings)
            return
        if len(times) == 1:
            yield y[None].copy()
            return
        points = stops(self.problem, times)
        for low, high in pairwise(points):
            end = len(times) if high == points[-1] else int(np.searchsorted(times, high))
            for block, latest in self.integrator.integrate(low, high, y, times[done:end]):
                y = latest
                if len(block):
                    yield block
            done = end
            if self.jump and high != points[-1]:
                y = self.jump(high, y)


@cache
def _native() -> type[Integrator]:
    from .native.integrator import NativeIntegrator

    return NativeIntegrator


def solve(
    problem: Problem, times: Array, tolerances: Tolerances, native: bool = False, jump: Jump | None = None
) -> Array:
    blocks = list(Solver(problem, times, tolerances, native, True, jump))
    return blocks[0] if len(blocks) == 1 else np.concatenate(blocks)
