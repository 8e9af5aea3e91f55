"""The equations of an equilibrium, in the logarithms of the cells that are not empty there, so that no unit matters."""

from __future__ import annotations

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ...errors import refuse
from ..limits import LARGEST_DENSE_SYSTEM
from ..problem import Problem
from ..program import TRACE, Array
from .radius import connected_blocks

_SINGULAR = (
    1e-11  # a singular value of a balanced matrix, or an eigenvalue beside the largest, that is 0 but for rounding
)
_BALANCED = 1e-9  # of its turnover: the net flow of a cell at rest
_FADING = 1e-4  # likewise, the net loss of one that is still on its way to 0
_LONGEST_STEP = 2.0  # of Newton's method, in a logarithm
_SETTLED = 1e-7  # after a step this short, what is left is rounding


class Rest:
    """What all equilibria of a program share. Rates are those of t = 0, and `states` show how large its cells get."""

    def __init__(self, problem: Problem, states: Iterable[Array] = (), infected: Array | None = None) -> None:
        program = problem.program
        if program.size > LARGEST_DENSE_SYSTEM:
            raise refuse("E504", f"stability is worked out for at most {LARGEST_DENSE_SYSTEM} equations")
        self.problem, self.infected = problem, np.zeros(0, int) if infected is None else infected
        self.amounts = np.arange(program.compartments[-1].cells.stop)
        largest = np.abs([self.state(y) for y in (problem.y0, *states)]).max(axis=0)
        sizes = self.filled(problem, largest, self.amounts)[self.amounts]
        self.sizes = np.where(sizes > 0, sizes, sizes.min(initial=sizes.max() or 1.0, where=sizes > 0))
        # The others, such as the dead, only collect what flows into them.
        self.cells = self.amounts[self.jacobian(problem, self.anywhere(0), self.amounts).any(axis=0)]

    def state(self, y: Array) -> Array:
        """With the compartments of `y`, which may be of another program, and no totals."""
        return np.pad(y[self.amounts], (0, self.problem.program.size - len(self.amounts)))

    def anywhere(self, seed: int) -> Array:
        return self.state(self.sizes * np.random.default_rng(seed).uniform(0.5, 1.5, len(self.sizes)))

    @staticmethod
    def slope(problem: Problem, y: Array, cells: Array) -> Array:
        return np.asarray(problem.program.module.rhs(0.0, y, problem.p)[cells])

    @staticmethod
    def jacobian(problem: Problem, y: Array, cells: Array) -> Array:
        return np.asarray(problem.program.module.jacobian(0.0, y, problem.p)[cells][:, cells])

    @cached_property
    def laws(self) -> Array:
        """A row of weights over `cells` for each conserved total."""
        points, cells = (self.anywhere(1), self.anywhere(2)), self.cells
        parts = [(self.jacobian(self.problem, y, cells) * y[cells], self.slope(self.problem, y, cells)) for y in points]
        changes = np.column_stack([matrix for part in parts for matrix in part])
        changes = changes[:, np.isfinite(changes).all(axis=0) & changes.any(axis=0)]
        if not changes.size:
            return np.eye(len(cells))
        weights = np.ones(len(cells))
        for _ in range(4):
            rows = np.abs(changes).max(axis=1)
            rows = np.where(rows > 0, rows, 1)
            changes, weights = changes / rows[:, None], weights / rows
            changes /= np.abs(changes).max(axis=0)
        basis, values, _ = np.linalg.svd(changes, full_matrices=changes.shape[1] < len(cells))
        laws = basis[:, np.count_nonzero(values > _SINGULAR * values[0]) :].T
        return np.asarray(np.where(np.abs(laws) > _SINGULAR, laws, 0) * weights)

    def residual(self, problem: Problem, y: Array, present: Array) -> Array:
        """The rate of change per head of each cell that is there, and how far each total is from that at the start."""
        totals = self.laws @ (y - problem.y0)[self.cells]
        return np.concatenate([self.slope(problem, y, present) / y[present], totals])

    def derivative(self, problem: Problem, y: Array, present: Array) -> Array:
        """That of the residual, by the logarithms."""
        x = y[present]
        per_head = self.jacobian(problem, y, present) * x / x[:, None] - np.diag(self.slope(problem, y, present) / x)
        return np.vstack([per_head, self.laws[:, np.isin(self.cells, present)] * x])

    def filled(self, problem: Problem, y: Array, cells: Array) -> Array:
        """With each of these that is empty, but has an inflow, at about the size where its outflow matches that."""
        y = y.copy()
        while (is_fed := (y[cells] == 0) & ((inflow := self.slope(problem, y, cells)) > 1e-90)).any():
            rates = np.abs(np.diag(self.jacobian(problem, y, cells)))
            is_plain = (rates > 0) & (rates < 1e30)
            rates = np.where(is_plain, rates, rates.max(initial=0, where=is_plain) or 1.0)
            y[cells[is_fed]] = (inflow / rates)[is_fed]
        return y

    def without_fading(self, problem: Problem, y: Array) -> Array:
        """A search by time leaves a little in the cells that end empty."""
        y, cells = y.copy(), self.cells
        while True:
            turnover = np.abs(self.jacobian(problem, y, cells)) @ y[cells]
            if not (is_fading := (y[cells] > 0) & (self.slope(problem, y, cells) < -_FADING * turnover)).any():
                return self.filled(problem, y, cells)
            y[cells[is_fading]] = 0

    def polished(self, problem: Problem, y: Array) -> Array | None:
        """The equilibrium near `y` that has the same cells empty, if Newton's method finds one."""
        y, present = y.copy(), self.cells[y[self.cells] > 0]
        for _ in range(30 if len(present) else 1):
            matrix, residual = self.derivative(problem, y, present), self.residual(problem, y, present)
            if (step := newton_step(matrix, residual)) is None:
                return None
            longest = np.abs(step).max(initial=0)
            y[present] *= np.exp(step * _LONGEST_STEP / max(longest, _LONGEST_STEP))
            if longest < _SETTLED:
                return y if self.holds(problem, y) else None
        return None

    def holds(self, problem: Problem, y: Array) -> bool:
        """Whether the derivative vanishes there, and the totals are those of the start."""
        x, start = y[self.cells], problem.y0[self.cells]
        is_kept = np.abs(self.laws @ (x - start)) <= _BALANCED * (np.abs(self.laws) @ (x + np.abs(start)))
        return bool(is_kept.all() and self.is_still(problem, y).all())

    def is_still(self, problem: Problem, y: Array) -> Array:
        """For each of `cells`, whether its gains and losses balance."""
        jacobian = np.abs(self.jacobian(problem, y, self.cells))
        turnover = np.where(y[self.cells] > 0, jacobian, 0) @ y[self.cells]
        return np.asarray(np.abs(self.slope(problem, y, self.cells)) <= _BALANCED * turnover + 1e-90)

    def is_endemic(self, problem: Problem, y: Array) -> bool:
        """Whether the infected are enough to matter to the balance. Where they only fade, they are its rounding."""
        present = self.cells[y[self.cells] > 0]
        if not (y[self.infected] > 1e-13 * self.sizes[self.infected]).any():
            return False
        matrix = self.derivative(problem, y, present)
        effects = np.abs(matrix @ np.isin(present, self.infected))
        return bool((effects > _BALANCED * np.abs(matrix).sum(axis=1)).any())

    def is_isolated(self, problem: Problem, y: Array) -> bool:
        """Or else it is one of a line of equilibria."""
        present = self.cells[y[self.cells] > 0]
        return _rank(self.derivative(problem, y, present)) == len(present)

    def near(self, problem: Problem, y: Array, cells: Array) -> Array:
        """The Jacobian of these cells, with a trace of infection where there is none."""
        empty = self.infected[y[self.infected] == 0]
        traced = np.where(np.isin(np.arange(len(y)), empty), [[TRACE], [1e-20 * TRACE]], y)
        jacobian = self.jacobian(problem, traced[0], cells)
        if len(empty):  # what falls with the trace is 0
            jacobian[np.abs(self.jacobian(problem, traced[1], cells)) < 1e-10 * np.abs(jacobian)] = 0
        return jacobian

    def eigenvalues(self, problem: Problem, y: Array, cells: Array) -> Array:
        """Within the conserved totals. A real part that is lost in rounding is 0."""
        jacobian = self.near(problem, y, cells)
        if not (jacobian.size and np.isfinite(jacobian).all()):
            return np.zeros(0, complex)
        blocks = [jacobian[block][:, block] for block in connected_blocks(jacobian)]
        values = np.concatenate([np.linalg.eigvals(block) for block in blocks], dtype=complex)
        noise = _SINGULAR * min(
            np.abs(values).max(), 100 * np.median(np.abs(values[values != 0])) if values.any() else 0
        )
        noise = max(noise, 1e-15 * np.abs(values).max())
        laws = self.laws[:, np.isin(self.cells, cells)] * self.sizes[cells]
        conserved = len(self.laws) if len(cells) == len(self.cells) else _rank(laws)
        values = values[np.argsort(np.abs(values))[conserved:]]
        return np.where(np.abs(values.real) > noise, values, 1j * values.imag)


def _rank(matrix: Array) -> int:
    matrix = matrix[matrix.any(axis=1)]
    return int(np.linalg.matrix_rank(matrix / np.abs(matrix).max(axis=1, keepdims=True), 1e-12)) if matrix.size else 0


def newton_step(matrix: Array, residual: Array) -> Array | None:
    """By least squares, since a conserved total makes one equation follow from the others."""
    sizes = np.abs(matrix).sum(axis=1)
    if not (np.isfinite(sizes).all() and np.isfinite(residual).all()):
        return None
    sizes[sizes == 0] = np.inf
    return np.asarray(np.linalg.lstsq(matrix / sizes[:, None], -residual / sizes, rcond=1e-13)[0])


@np.errstate(all="ignore")
def growth_at(problem: Problem, y: Array) -> float:
    """The largest real part of an eigenvalue at an equilibrium."""
    rest = Rest(problem, [y])
    return leading(rest.eigenvalues(problem, rest.state(y), rest.cells))


def leading(eigenvalues: Array) -> float:
    return float(eigenvalues.real.max()) + 0.0 if len(eigenvalues) else 0.0


def period_of_oscillation(eigenvalues: Array) -> float | None:
    """That of the least damped complex pair, unless all but e^-200 of a swing is lost in one period."""
    pairs = eigenvalues[eigenvalues.imag > 0.03 * np.abs(eigenvalues)]
    return float(2 * np.pi / pairs[pairs.real.argmax()].imag) if len(pairs) else None
