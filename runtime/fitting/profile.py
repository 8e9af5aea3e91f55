"""Intervals from the profile likelihood, which need not be quadratic."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..program import Array
from .search import Optimum, Search
from .wald import Curvature

_ON_THRESHOLD = 1e-3  # in the root of the rise: it fixes an interval's end to about a thousandth of its reach
_NARROW = 1e-6  # of that reach: in so narrow a bracket the profile jumps across the threshold


@dataclass(frozen=True, slots=True)
class Profile:
    values: Array
    rises: Array  # in the negative log-likelihood, with the other unknowns refitted
    threshold: float
    interval: tuple[float, float]


def profile(search: Search, best: Optimum, curvature: Curvature, k: int) -> Profile:
    count = len(search.likelihood.y)
    spare = count / curvature.freedom
    is_estimated = search.likelihood.open_dispersions or best.prediction.dispersion_gradient.any()
    # With an estimated dispersion this is the F test, which is exact for a linear model.
    threshold = count / 2 * math.log1p(curvature.quantile**2 / spare) if is_estimated else curvature.quantile**2 / 2
    points = {float(best.theta[k]): 0.0}
    step = min(float(curvature.errors[k]) * 0.7, 0.2 * abs(best.theta[k]) or math.inf, 1.0 + abs(best.theta[k]))
    ends = [
        _walk(search, best, k, way * step, bound[k], threshold, points)
        for way, bound in zip((-1, 1), search.bounds, strict=True)
    ]
    values = np.array(sorted(points))
    return Profile(values, np.array([points[value] for value in values]), threshold, (ends[0], ends[1]))


def _walk(
    search: Search, best: Optimum, k: int, step: float, bound: float, threshold: float, points: dict[float, float]
) -> float:
    """Where the profile crosses the threshold on one side, or else the bound."""
    inside, inner_root = best, 0.0
    outside: tuple[float, float] | None = None
    target = math.sqrt(threshold)  # the root of the rise is nearly linear in the unknown
    for _ in range(60):
        here = float(inside.theta[k])
        if outside:
            value = here + (outside[0] - here) * float(
                np.clip((target - inner_root) / (outside[1] - inner_root), 0.05, 0.95)
            )
        elif here == bound or not step:
            return here
        else:
            value, step = (min if step > 0 else max)(here + step, bound), step * 1.4
        theta = inside.theta.copy()
        theta[k] = value
        refitted = search.attempt(theta, held=k)
        root = math.sqrt(max(refitted.cost - best.cost, 0)) if refitted else math.inf
        if refitted:
            points[value] = refitted.cost - best.cost
        is_narrow = outside and abs(outside[0] - here) < _NARROW * abs(value - best.theta[k])
        if abs(root - target) < _ON_THRESHOLD or is_narrow:
            return value
        if refitted and root < target:
            inside, inner_root = refitted, root
        else:
            outside = value, min(root, 2 * target + inner_root)
    return outside[0] if outside else bound
