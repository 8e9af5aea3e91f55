"""Why a solve could not go on, in the user's terms."""

from __future__ import annotations

import numpy as np

from ...errors import ComputationError, failure
from ..problem import Problem
from ..program import Array, Program


def _culprit(program: Program, y: Array | None) -> str:
    if y is None:
        return "a rate"
    worst = int(np.argmax(np.where(np.isfinite(y), np.abs(y), np.inf)))
    for block in program.compartments:
        if block.cells.start <= worst < block.cells.stop:
            return program.cell_name(block.name, block.strata, np.unravel_index(worst - block.start, block.shape))
    return "a cumulative total"


def not_finite(problem: Problem, t: float | None, y: Array | None) -> ComputationError:
    when = "" if t is None else f" by t = {t:g}"
    hint = "look for growth without limit, a division by an empty compartment, or log or sqrt of a negative number"
    return failure("E601", f"{_culprit(problem.program, y)} is no longer a finite number{when}", hint)


def stuck(problem: Problem, t: float, y: Array) -> ComputationError:
    if not np.abs(y).max() < 1e9 * max(np.abs(problem.y0).max(), 1):
        return not_finite(problem, t, y)
    hint = "look for a rate that is infinite or undefined there, or loosen --rtol and --atol"
    return failure("E602", f"the solver could not get past t = {t:g}", hint)


def out_of_budget(t: float) -> ComputationError:
    hint = "look for a rate that jumps or swings very fast there, such as floor() of a compartment"
    return failure("E603", f"the solver used up its step budget by t = {t:g}", hint)
