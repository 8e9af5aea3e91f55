"""The spectral radius of F V⁻¹. Generated modules carry a copy of these functions, so they need numpy alone."""

import numpy as np


def reproduction_number(F: np.ndarray, V: np.ndarray) -> float:
    """The spectral radius of F V⁻¹, block by block: where coupling goes one way, eigenvalue routines return noise."""
    blocks = connected_blocks((F != 0) | (V != 0))
    try:
        return float(np.max([block_radius(F[block][:, block], V[block][:, block]) for block in blocks]))
    except np.linalg.LinAlgError:
        return np.nan


def connected_blocks(links: np.ndarray) -> list[np.ndarray]:
    """The sets of indices that all lead to each other."""
    reach = np.eye(len(links), dtype=np.float32) + (links != 0)
    while not np.array_equal(wider := np.sign(reach @ reach), reach):
        reach = wider
    first = (reach * reach.T).argmax(axis=1)
    return [np.flatnonzero(first == k) for k in np.unique(first)]


@np.errstate(all="ignore")
def block_radius(F: np.ndarray, V: np.ndarray) -> float:
    """It lies between the least and the largest of K x / x, for any positive x (Collatz and Wielandt)."""
    rows = F.any(axis=1)  # only those that receive new infections matter
    if not rows.any():
        return 0.0
    K = F[rows] @ np.linalg.solve(V, np.eye(len(V))[:, rows])
    if not K.min() >= -1e-12 * K.max():
        return float(np.abs(np.linalg.eigvals(K)).max())
    x, low, high = np.ones(len(K)), 1e-300, np.inf
    for _ in range(12):  # Noda's iteration draws the bounds together
        ratios = K @ x / x
        low, high = max(low, ratios.min()), min(high, ratios.max())
        if high <= low * (1 + 1e-13):
            return float(high)
        x = np.linalg.solve(high * (1 + 1e-14) * np.eye(len(K)) - K, x / x.max())
        if not 0 < x.min() <= x.max() < np.inf:
            break
    while high > low * (1 + 1e-13):  # and so does bisection, however uneven x is
        middle = np.sqrt(low) * np.sqrt(high)
        low, high = (low, middle) if dies_out(F / middle - V) else (middle, high)
    return float(high)


@np.errstate(all="ignore")
def dies_out(rates: np.ndarray) -> bool:
    """Whether dx/dt = rates x decays, where no rate off the diagonal is negative: then every pivot is negative."""
    rates = rates.astype(float)
    for k in range(len(rates)):
        if not rates[k, k] < 0:
            return False
        rows, columns = (k + 1 + np.flatnonzero(line) for line in (rates[k + 1 :, k], rates[k, k + 1 :]))
        if len(rows) and len(columns):
            below, right = slice(rows[0], rows[-1] + 1), slice(columns[0], columns[-1] + 1)
            rates[below, right] -= np.outer(rates[below, k] / rates[k, k], rates[k, right])
    return True
