"""The spectral radius of F V⁻¹. Generated modules carry a copy of these functions, so they need numpy alone."""

import numpy as np


def reproduction_number(F: np.ndarray, V: np.ndarray) -> float:
    """The spectral radius of F V⁻¹, block by block: one-way coupling would turn the whole's eigenvalues to noise."""
    radii = [0.0]
    for block in connected_blocks((F != 0) | (V != 0)):
        new, lost = F[block][:, block], V[block][:, block]
        rows = new.any(axis=1)  # only those that receive new infections matter
        if rows.any():
            try:
                radii.append(perron_root(new[rows] @ np.linalg.solve(lost, np.eye(len(block))[:, rows])))
            except np.linalg.LinAlgError:
                return np.nan
    return float(np.max(radii))


def connected_blocks(links: np.ndarray) -> list[np.ndarray]:
    """The sets of indices that all lead to each other."""
    reach = np.eye(len(links), dtype=np.float32) + (links != 0)
    while not np.array_equal(wider := np.sign(reach @ reach), reach):
        reach = wider
    first = (reach * reach.T).argmax(axis=1)
    return [np.flatnonzero(first == k) for k in np.unique(first)]


def perron_root(K: np.ndarray) -> float:
    """The eigenvalue routine's answer if bounds confirm it, and else the one that bisection finds between them."""
    root = float(np.abs(np.linalg.eigvals(K)).max())
    if len(K) == 1 or K.min() < -1e-12 * K.max():
        return root
    if is_above(root * (1 + 1e-10), K) and not is_above(root * (1 - 1e-10), K):
        return root
    low, high = max(K.sum(axis=1).min(), 1e-300), K.sum(axis=1).max()
    while high > low * (1 + 1e-13):
        middle = np.sqrt(low) * np.sqrt(high)
        low, high = (low, middle) if is_above(middle, K) else (middle, high)
    return float(high)


def is_above(value: float, K: np.ndarray) -> bool:
    """A positive x with K x < value x bounds the radius from above (Collatz and Wielandt), and any other from below."""
    try:
        return bool((np.linalg.solve(value * np.eye(len(K)) - K, np.ones(len(K))) > 0).all())
    except np.linalg.LinAlgError:
        return False
