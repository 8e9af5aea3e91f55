"""The spectral radius of F V⁻¹ as a formula, by structure before algebra.

Time spent in each compartment is followed block by block through V; only the compartments that receive new infections
are kept (Diekmann, Heesterbeek and Roberts, 2010); and each strongly connected block of what remains has a formula
if its characteristic polynomial is at most a quadratic in some power of R0.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import combinations

import numpy as np
import sympy as sp
from sympy.utilities.iterables import strongly_connected_components

from ..symbolic.powers import Sym
from ..symbolic.translation import NoFormulaError

Generic = Callable[[Sym, int], complex]  # the value of a formula at the given one of a few arbitrary points
_LARGEST_CYCLE = 6  # compartments that lead back to each other, past which a determinant is unreadable
_SINGULAR = 1e-11  # a singular value of a balanced matrix that is 0 but for rounding


@dataclass(frozen=True, slots=True)
class NextGenerationMatrix:
    entries: list[int]  # the compartments that receive new infections
    matrix: Sym  # over those


def blocks(matrix: Sym) -> list[list[int]]:
    """Strongly connected blocks, each after those that feed it."""
    size = range(matrix.rows)
    return [
        sorted(block)
        for block in strongly_connected_components((size, [(i, j) for i in size for j in size if matrix[i, j] != 0]))
    ]


def determinant(matrix: Sym, minor: Callable[[Sym], Sym] = lambda m: m.det(method="berkowitz")) -> Sym:
    """Multiplied out in the entries, but not within them."""
    names = {entry: sp.Dummy() for entry in matrix if entry != 0}
    return sp.expand(minor(matrix.applyfunc(lambda entry: names.get(entry, 0)))).xreplace(
        {v: k for k, v in names.items()}
    )


def next_generation_matrix(F: Sym, V: Sym) -> NextGenerationMatrix:
    entries = [i for i in range(F.rows) if any(F.row(i))]
    times = [_time_spent(V, entry) for entry in entries]
    cells = [
        [sp.Add(*[F[i, k] * route for k in range(F.cols) for route in spent[k]]) for spent in times] for i in entries
    ]
    return NextGenerationMatrix(entries, sp.Matrix(cells))


def _time_spent(V: Sym, entry: int) -> list[list[Sym]]:
    """For each compartment, the time there of one who enters at `entry`: a term for each way of getting there."""
    spent: list[list[Sym]] = [[] for _ in range(V.rows)]
    for block in blocks(V):
        arriving = {
            k: [-V[k, j] * way for j in range(V.cols) if j not in block and V[k, j] != 0 for way in spent[j]]
            for k in block
        }
        arriving = {k: ([sp.S.One] if k == entry else []) + ways for k, ways in arriving.items()}
        if not any(arriving.values()):
            continue
        if len(block) > _LARGEST_CYCLE:
            raise NoFormulaError(
                f"{len(block)} infected compartments lead back to each other, which makes it too long to read"
            )
        rates = sp.Matrix([[V[i, j] if i == j else -V[i, j] for j in block] for i in block])
        whole = determinant(rates, lambda m: _signed(m).det(method="berkowitz"))
        for row, k in enumerate(block):
            for column, j in enumerate(block):
                if arriving[j]:
                    share = determinant(rates, partial(_cofactor, column, row)) if len(block) > 1 else 1
                    spent[k] += [way * share / whole for way in arriving[j]]
            if len(spent[k]) > 6:
                spent[k] = [sp.Add(*spent[k])]
    return spent


def _cofactor(row: int, column: int, rates: Sym) -> Sym:
    return _signed(rates).cofactor(row, column)


def _signed(rates: Sym) -> Sym:
    return sp.Matrix(rates.rows, rates.cols, lambda i, j: rates[i, j] if i == j else -rates[i, j])


def spectral_radius(matrix: Sym, generic: Generic, named: Callable[[int, int], Sym]) -> Sym:
    """`named` gives an entry as it should stand under a root."""
    radii = [_of_block(matrix, block, generic, named) for block in blocks(matrix)]
    radii = list(dict.fromkeys(radius for radius in radii if radius != 0))
    return sp.Max(*radii, evaluate=False) if len(radii) > 1 else sp.Add(*radii)


def _of_block(matrix: Sym, block: list[int], generic: Generic, named: Callable[[int, int], Sym]) -> Sym:
    if len(block) == 1:
        return matrix[block[0], block[0]]
    samples = [np.array([[generic(matrix[i, j], draw) for j in block] for i in block]) for draw in range(2)]

    def minors(order: int) -> list[tuple[int, ...]]:
        """The principal minors of this order that are not zero for all values."""
        return [
            rows
            for rows in combinations(range(len(block)), order)
            if any(_is_regular(s[np.ix_(rows, rows)]) for s in samples)
        ]

    rank = max(np.linalg.matrix_rank(_balanced(sample), tol=_SINGULAR) for sample in samples)
    orders: list[int] = []
    for order in range(1, rank + 1):
        if math.comb(len(block), order) > 5000:
            raise NoFormulaError(f"the next-generation matrix has a block of rank {rank}, too large to reduce")
        if minors(order):
            orders.append(order)
        if orders and orders[-1] not in (orders[0], 2 * orders[0]):
            raise NoFormulaError(
                f"R0 is a root of a polynomial of degree {rank}, from {len(block)} kinds of infection that "
                "feed each other"
            )
    if orders == [1]:
        return sp.Add(*[matrix[i, i] for i in block])
    is_one_loop = len(orders) == 1 and len(minors(orders[0])) == 1
    entries = sp.Matrix(
        [[matrix[i, j] if is_one_loop or matrix[i, j] == 0 else named(i, j) for j in block] for i in block]
    )
    # The polynomial is x² = first·x + second, where x is R0 to the power orders[0].
    first, *second = (
        sp.Add(
            *[
                -determinant(entries.extract(rows, rows), lambda m: (-m).det(method="berkowitz"))
                for rows in map(list, minors(order))
            ]
        )
        for order in orders
    )
    if len(block) == 2 and second:
        gap = entries[0, 0] - entries[1, 1]
        gap = -gap if gap.could_extract_minus_sign() else gap
        first = _half(first + sp.sqrt(gap**2 + 4 * entries[0, 1] * entries[1, 0]))
    elif second:
        first = _half(first + sp.sqrt(first**2 + 4 * second[0]))
    return first if orders[0] == 1 else sp.Pow(first, sp.Rational(1, orders[0]), evaluate=False)


def _half(expr: Sym) -> Sym:
    return sp.Mul(sp.S.Half, expr, evaluate=False)


def _balanced(matrix: np.ndarray) -> np.ndarray:
    """With rows and columns scaled to the same size, which changes neither rank nor regularity."""
    for axis in (0, 1):
        sizes = np.abs(matrix).max(axis=axis, keepdims=True)
        matrix = matrix / np.where(sizes > 0, sizes, 1)
    return matrix


def _is_regular(matrix: np.ndarray) -> bool:
    return bool(np.linalg.svd(_balanced(matrix), compute_uv=False)[-1] > _SINGULAR)
