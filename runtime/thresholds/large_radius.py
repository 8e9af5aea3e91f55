"""The same for F and V that are operators. Generated modules carry a copy of these functions too."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph, linalg

from .radius import reproduction_number


def large_reproduction_number(F: Any, V: Any) -> float:
    """By Arnoldi's iteration if bounds confirm its answer, and else block by block. NaN if neither can tell."""
    size = F.shape[0]
    rows, steps = np.flatnonzero(F @ np.ones(size)), list[Any]()

    def generation(new: np.ndarray) -> np.ndarray:
        start = np.zeros(size)
        start[rows] = new.ravel()
        time_infected, has_failed = linalg.gmres(
            V, start, rtol=1e-10, restart=60, maxiter=10, callback=steps.append, callback_type="pr_norm"
        )
        if has_failed or len(steps) > size:  # by then it would have been as quick to write them out
            raise ArithmeticError
        return np.asarray(F @ time_infected)[rows]

    try:
        return iterated_root(generation, len(rows)) if len(rows) else 0.0
    except ArithmeticError:
        pass
    try:
        return root_by_blocks(written_out(F), written_out(V))
    except ArithmeticError:
        return np.nan


def iterated_root(times: Callable[[np.ndarray], np.ndarray], size: int) -> float:
    """The Perron root of an operator K, to five digits at least. Without bounds to show that, it raises."""
    if size < 3:
        return reproduction_number(np.column_stack([times(unit) for unit in np.eye(size)]), np.eye(size))
    K = linalg.LinearOperator((size, size), times, dtype=float)
    try:
        values, vectors = linalg.eigs(K, k=1, which="LR", v0=np.ones(size), ncv=min(30, size), tol=1e-8, maxiter=100)
    except linalg.ArpackError:
        raise ArithmeticError from None
    root, x = float(values[0].real), np.abs(vectors[:, 0]) / np.abs(vectors).max()
    grown = times(x) / root
    noise = 2 * np.abs(grown - x).max() + 1e-10
    # The bounds of Collatz and Wielandt need vectors that K shrinks, or grows, in every cell: the small ones too.
    above, below, from_above, from_below = x, x, grown, grown
    for _ in range(50):
        is_shrunk = above.min() > 0 and (from_above <= (1 + 1e-5) * above).all()
        is_grown = (np.maximum(from_below, 0) >= (1 - 1e-5) * below).all()
        if is_shrunk and is_grown and below.any():
            return root
        if not is_shrunk:
            above = np.maximum(above, from_above / (1 + 1e-5) + noise)
            from_above = times(above) / root
        if not is_grown:
            below = np.clip(from_below / (1 - 1e-5) - noise, 0, below)
            from_below = times(below) / root
    raise ArithmeticError


def written_out(operator: Any) -> Any:
    """As a sparse matrix, up to 50,000 columns and 20 million entries."""
    size, parts = operator.shape[0], list[Any]()
    for first in range(0, size, 200):
        if size > 50_000 or sum(part.nnz for part in parts) > 20_000_000:
            raise ArithmeticError
        parts.append(sparse.csc_array(operator @ np.eye(size, min(200, size - first), -first)))
    return sparse.hstack(parts, format="csr")


def root_by_blocks(F: Any, V: Any) -> float:
    _, labels = csgraph.connected_components(abs(F) + abs(V), connection="strong")
    targets, sources = F.nonzero()
    radii = [0.0]
    for label in np.unique(labels[targets[labels[targets] == labels[sources]]]):
        block = np.flatnonzero(labels == label)
        new, lost = F[block][:, block], V[block][:, block]
        radii.append(reproduction_number(new.toarray(), lost.toarray()) if len(block) < 300 else bisected(new, lost))
    return float(np.max(radii))


def bisected(F: Any, V: Any) -> float:
    """By the test of `dies_out`, in an order that keeps the factors sparse."""
    order = csgraph.reverse_cuthill_mckee((abs(F) + abs(V)).tocsr())
    F, V = F[order][:, order], V[order][:, order]

    def is_above(value: float) -> bool:
        try:
            factors = linalg.splu((F / value - V).tocsc(), permc_spec="NATURAL", diag_pivot_thresh=0)
        except RuntimeError:  # a pivot is 0
            return False
        return bool((factors.U.diagonal() < 0).all() and (factors.perm_r == factors.perm_c).all())

    low, high = 1e-30, 1e30
    if not is_above(high):
        raise ArithmeticError
    while high > low * (1 + 1e-10):
        middle = (low * high) ** 0.5
        low, high = (low, middle) if is_above(middle) else (middle, high)
    return high
