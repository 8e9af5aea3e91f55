"""A measure of a problem's solution, to the many digits that a claim may have."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ...errors import warn
from ..problem import Problem
from ..program import Array
from ..solvers.solver import steps_of
from ..solvers.tolerances import Tolerances
from .measures import MEASURES
from .simulation import simulate

_RTOL = 1e-10  # a claim may be written to many digits
_ATOL_FACTOR = 1e-4  # of a run's usual atol, which thus tightens with rtol
# The solver's steps follow the state, and end at each root of a comparison. Each is cut up, and so is the run for what
# depends on time alone. Then the two intervals around the best point are cut up again, each time 100 times as finely.
_IN_STEP, _IN_RUN, _CLOSER, _CLOSER_LOOKS = 4, 4001, 201, 3


def measure(problem: Problem, function: str, time: float, daily: bool) -> float:
    """`function` of the program's one output; `time` is that of `at`. With `daily`, only whole days are seen."""
    calendar, is_incidence = problem.program.calendar, problem.program.outputs[0].is_incidence
    every = calendar.duration(1.0) if daily and not is_incidence else calendar.usual_spacing
    kind, times = MEASURES[function], problem.program.times(None, every)
    if kind.takes_time:
        times = np.unique([0, max(time - every, 0), time])  # an incidence counts from the row before
    elif kind.moment and not daily and not is_incidence:
        steps = steps_of(problem, times[[0, -1]], _tolerances(problem))
        within = np.linspace(steps[:-1], steps[1:], _IN_STEP, endpoint=False)
        times = np.unique(np.concatenate([within.ravel(), np.linspace(0, times[-1], _IN_RUN)]))
        for _ in range(_CLOSER_LOOKS):
            moment = float(kind.moment(_series(problem, times), times))
            if not math.isfinite(moment):
                return moment
            row = int(np.searchsorted(times, moment))
            before, after = times[max(row - 1, 0)], times[min(row + 1, len(times) - 1)]
            # A root's neighbours may be a rounding apart, so the run must keep its end, and with it its steps.
            others = times if function == "first_time" else [0, moment]
            times = np.unique([*others, *np.linspace(before, after, _CLOSER)])
    return float(kind.of(_series(problem, times, is_last=True), times))


def _tolerances(problem: Problem) -> Tolerances:
    usual = Tolerances.of(problem.program, problem.y0)
    return usual._replace(rtol=_RTOL, atol=_ATOL_FACTOR * usual.atol)


def _series(problem: Problem, times: Array, is_last: bool = False) -> Array:
    program, name = problem.program, problem.program.outputs[0].name
    if program.surfaces and not (program.events or hasattr(program.module, "held_rhs")):  # only the measure has them
        problem = replace(problem, program=replace(program, surfaces=()))
    run = simulate(problem, times, _tolerances(problem), only=[name])
    warn(warning for warning in run.warnings if is_last and warning.code == "W610")
    return run[name]
