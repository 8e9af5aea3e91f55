"""The chance that one case starts no outbreak, from the branching process that a few infected follow.

Each reaction is an event, at its rate per infected head (Allen and van den Driessche, 2013).
"""

from __future__ import annotations

import math

import numpy as np

from ..problem import Problem
from ..program import Array
from .r0 import R0Value

_FEW = 1e-9  # of the largest cell: few enough for a rate to be linear in them, and enough for 1 - K/(K + I)
_AGREEMENT = 1e-4  # between what the events do on average and F - V


@np.errstate(all="ignore")
def extinction(r0: R0Value, events: Problem, changes: Array, infected: Array) -> Array | None:
    """For each infected cell. `changes` has what each of the events adds to each; None if they are no such process."""
    rates = next(
        (rates for few in (1e-30, _FEW) if _agree(rates := _per_head(r0, events, infected, few), changes, r0)), None
    )
    if rates is None:
        return None
    rates[~changes.any(axis=1)] = 0
    parents, channels = np.nonzero(rates.T)
    offspring = changes[channels] + np.eye(len(infected))[parents]
    if (rates < 0).any() or (offspring < 0).any():
        return None
    if r0.value <= 1:
        return np.ones(len(infected))
    chances = np.zeros((len(infected), len(parents)))
    chances[parents, np.arange(len(parents))] = rates[channels, parents] / rates.sum(axis=0)[parents]
    q = np.full(len(infected), 1e-100)
    for _ in range(100):  # from 0, Newton's method rises to the least solution
        all_die = np.exp(offspring @ np.log(q))
        step = np.linalg.solve(np.eye(len(q)) - (chances * all_die) @ offspring / q, chances @ all_die - q)
        q = np.clip(q + step, 1e-100, 1)
        if np.abs(step).max() < 1e-12:
            break
    return q if np.abs(step).max() < 1e-7 else None


def _per_head(r0: R0Value, events: Problem, infected: Array, few: float) -> Array:
    """(event, infected cell)."""
    program, count = events.program, len(infected)
    y = np.zeros((program.size, count))
    amounts = r0.y[: program.compartments[-1].cells.stop]
    y[: len(amounts)] = amounts[:, None]
    few *= np.abs(amounts).max() or 1.0
    y[infected, np.arange(count)] = few
    flows = zip(program.module.flows(np.zeros(count), y, events.p), program.flows, strict=True)
    parts = [np.broadcast_to(rate, (count, *flow.shape)).reshape(count, math.prod(flow.shape)) for rate, flow in flows]
    return np.asarray(np.concatenate(parts, axis=1).T / few)


def _agree(rates: Array, changes: Array, r0: R0Value) -> bool:
    is_own = changes.any(axis=1)
    gross = np.abs(changes[is_own].T) @ np.abs(rates[is_own]) + np.abs(r0.F) + np.abs(r0.V)
    miss = np.abs(changes[is_own].T @ rates[is_own] - (r0.F - r0.V))
    return bool((miss <= _AGREEMENT * gross + 1e-7 * np.sqrt(np.outer(*[np.abs(np.diag(r0.V))] * 2))).all())
