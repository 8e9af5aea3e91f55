"""Cells that cannot be followed to relative accuracy, and would stall a solve. They alone go back to `atol`."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..limits import LARGEST_DENSE_SYSTEM
from ..program import BY_PEAK, FIXED, MULTIPLIES, NOISY, Array
from .field import Field

_CANCELLED = 1e4  # times what is left of them, the terms of a rate are all but lost
_ROUNDING = 1e-10  # the same for a large system, in which a stiff cell cannot be told from them
_NO_TIME = 1e-9  # of the run


def jacobian_of(field: Field, t: float, y: Array) -> Any:
    """A run's, of its own cells: an array, or if it is large a function of vectors (cell, vector)."""
    program, module = field.program, field.module
    size = program.own_size

    def times(vectors: Array) -> Array:
        padded = np.zeros((program.size, vectors.shape[1]))
        padded[:size] = vectors
        return module.jvp(t, y, field.p, padded)[:size]

    if not hasattr(module, "jvp"):
        return module.jacobian(t, y, field.p)
    return times if size > LARGEST_DENSE_SYSTEM else times(np.eye(size))


@np.errstate(all="ignore")
def relieve(field: Field, t: float, y: Array) -> bool:
    """Find them at this state of a run. True if there are new ones.

    One is fed by a difference of far larger cells, or by the noise of another such cell; or it is about to reach zero.
    """
    members, size = field.members, field.program.own_size
    if not (members.tolerances.follows and np.isfinite(y).all()):
        return False
    jacobian, own, atol = jacobian_of(field, t, y), np.abs(y[:size]), members.tolerances.atol
    slope = np.abs(field.velocity(np.array([t]), y[None])[0, :size])
    is_lost = (own < atol) & (slope * _NO_TIME * members.last > own) & (own > 0)
    if isinstance(jacobian, np.ndarray):
        parts = np.nan_to_num(np.abs(jacobian)) * own
        terms, itself = parts.sum(axis=1), np.diag(parts)
        is_lost &= itself > slope / _CANCELLED
        is_lost |= terms > _CANCELLED * (slope + itself + own / members.last)
        is_lost |= members.kinds[:size] == NOISY
        inherited = np.nan_to_num(np.abs(jacobian))[:, is_lost & (own < _CANCELLED**2 * atol)].sum(axis=1) * atol
        is_lost |= inherited > members.tolerances.rtol * (itself + own / members.last)
    else:
        terms = np.abs(jacobian(own[:, None] * np.random.default_rng(0).standard_normal((size, 4)))).max(axis=1)
        is_lost = _ROUNDING * terms * members.last > slope * members.last + own
    is_new = is_lost & np.isin(members.kinds[:size], (BY_PEAK, MULTIPLIES))
    members.kinds = members.kinds.copy()
    members.kinds[:size][is_new] = np.where(members.kinds[:size] == MULTIPLIES, NOISY, FIXED)[is_new]
    return bool(is_new.any())
