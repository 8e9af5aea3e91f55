"""Which parameters matter over a whole range: partial rank correlations (Marino et al., 2008) and Sobol indices."""

from __future__ import annotations

import numpy as np
from scipy import stats

from ...errors import refuse
from ..program import Array
from .design import Design

_ROUNDING = 1e-9  # for each member: a smaller rest of the ranks means that the other parameters explain them all


def partial_rank_correlations(design: Design, outcome: Array) -> list[float]:
    sound = np.isfinite(outcome)
    if sound.sum() < len(design.names) + 3:
        raise refuse("E501", "there are too few members for a partial rank correlation")
    ranks, target = stats.rankdata(design.values[sound], axis=0), stats.rankdata(outcome[sound])
    correlations = []
    for k in range(len(design.names)):
        others = np.column_stack([np.ones(len(target)), np.delete(ranks, k, axis=1)])
        pair = np.column_stack([ranks[:, k], target])
        parameter, rest = (pair - others @ np.linalg.lstsq(others, pair)[0]).T
        size = np.linalg.norm(parameter) * np.linalg.norm(rest)
        is_unexplained = np.linalg.norm(rest) > _ROUNDING * len(target)
        correlations.append(float(parameter @ rest / size) if is_unexplained and size else 0.0)
    return correlations


def sobol_indices(design: Design, outcome: Array) -> list[tuple[float, float]]:
    if design.sampling != "saltelli" or not np.isfinite(outcome).all():
        raise refuse("E501", "Sobol indices need the sampling 'saltelli', and no member that failed")
    first, second, *mixed = outcome.reshape(len(design.names) + 2, 1, -1).copy()
    if not np.ptp(outcome):
        return [(0.0, 0.0)] * len(design.names)
    if len(mixed) == 1:
        return [(1.0, 1.0)]
    indices = stats.sobol_indices(func={"f_A": first, "f_B": second, "f_AB": np.array(mixed)}, n=first.size)
    return list(zip(np.ravel(indices.first_order).tolist(), np.ravel(indices.total_order).tolist(), strict=True))
