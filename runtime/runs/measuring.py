"""A measure of a problem's solution, to the many digits that a claim may have."""

from __future__ import annotations

import math

import numpy as np

from ..problem import Problem
from ..program import Array
from ..solvers.integrator import Tolerances
from .measures import MEASURES
from .simulation import simulate

_RTOL = 1e-10  # a claim may be written to many digits
_ATOL_FACTOR = 1e-4  # of a run's usual atol, which thus tightens with rtol
# A whole run is sampled, and then twice more the two intervals around the best sample, each time 100 times as finely.
_SAMPLES, _CLOSER_SAMPLES, _CLOSER_LOOKS = 4001, 201, 2


def measure(problem: Problem, function: str, time: float, daily: bool) -> float:
    """`function` of the program's one output; `time` is that of `at`. With `daily`, only whole days are seen."""
    kind, times = MEASURES[function], problem.program.times(None, 1.0)
    if kind.takes_time:
        times = np.unique([0, max(time - 1, 0), time])  # an incidence counts from the day before
    elif kind.moment and not daily and not problem.program.outputs[0].is_incidence:
        times = np.linspace(0, times[-1], _SAMPLES)
        for _ in range(_CLOSER_LOOKS):
            moment = float(kind.moment(_series(problem, times), times))
            if not math.isfinite(moment):
                return moment
            row = int(np.searchsorted(times, moment))
            before, after = times[max(row - 1, 0)], times[min(row + 1, len(times) - 1)]
            times = np.unique([0, *np.linspace(before, after, _CLOSER_SAMPLES)])
    return float(kind.of(_series(problem, times), times))


def _series(problem: Problem, times: Array) -> Array:
    name = problem.program.outputs[0].name
    tolerances = Tolerances(_RTOL, _ATOL_FACTOR * Tolerances.of(problem.program, problem.y0).atol)
    return simulate(problem, times, tolerances, only=[name])[name]
