"""How fast a stochastic run will go, as the solution of its ODEs foretells."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any

import numpy as np

from ...errors import ComputationError
from ..limits import LARGEST_DENSE_SYSTEM
from ..problem import Problem
from ..program import Array
from ..solvers.krylov import fastest_rate
from ..solvers.solver import solve
from ..solvers.tolerances import Tolerances

_ROUGH = Tolerances(1e-4, 1e-4)  # only the sizes of the rates are wanted
_FASTEST = 1e50  # a higher rate comes from a division by an empty compartment
_STILL = 1e-300  # stands for no rate, and can be divided by


class StepSize:
    def __init__(self, problem: Problem, last: float) -> None:
        self.problem, self.last = problem, last
        self.times, self.states = np.zeros(1), problem.y0[None]
        times = np.unique(np.linspace(0, last, 200 if problem.program.size <= LARGEST_DENSE_SYSTEM else 10))
        with suppress(ComputationError):  # whole individuals may go where the ODEs cannot
            self.times, self.states = times, solve(problem, times, _ROUGH)

    @np.errstate(all="ignore")
    def step(self) -> float:
        """A fiftieth of the shortest time scale. Those of later times ask for at most 20,000 steps."""
        first, *later = [0.02 / self._rate(t, y) for t, y in zip(self.times, self.states, strict=True)]
        return min(first, max(min(later, default=math.inf), self.last / 20_000), self.last / 1000) or 1.0

    def _rate(self, t: float, y: Array) -> float:
        jacobian = self.problem.program.module.jacobian(t, y, self.problem.p)
        rate = float(np.abs(np.diag(jacobian)).max()) if isinstance(jacobian, np.ndarray) else 0.0
        rate = max(rate, fastest_rate(jacobian, len(y)))
        return rate if 0 < rate < _FASTEST else _STILL

    @np.errstate(all="ignore")
    def events(self) -> float:
        """How many a replicate will have, at least."""
        flows: Any = self.problem.program.module.flows
        p = self.problem.p
        totals = np.array([sum(map(np.sum, flows(t, y, p))) for t, y in zip(self.times, self.states, strict=True)])
        return float(np.minimum(totals[1:], totals[:-1]) @ np.diff(self.times))
