"""The parametric bootstrap: fits to data simulated from the best fit."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..program import Array
from .likelihood import Likelihood
from .search import Optimum, Search


def replicate(search: Search, best: Optimum, freedom: float, seed: np.random.SeedSequence) -> Array | None:
    """The estimates from one data set simulated from the fitted model: a parametric bootstrap."""
    likelihood = search.likelihood
    y = likelihood.sample(
        best.prediction, likelihood.dispersions(best.prediction, freedom), np.random.default_rng(seed)
    )
    refitted = replace(search, likelihood=Likelihood(likelihood.series, y)).attempt(best.theta)
    return refitted.theta if refitted else None
