"""The number R0: the disease-free state, and the spectral radius of the next-generation matrix there."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np

from ...errors import Diagnostic, InputError, failure, listing, refuse
from ..problem import Problem
from ..program import Array, Build, Infection, Program
from ..solvers.steady_states import settle

FOR_R0 = Build(reproduction=True, events=False)
_ROUNDING = 1e-14  # a flow that is a smaller share of the largest possible one is what cancelling terms leave


@dataclass(frozen=True)
class R0Value:
    """R0 as a number, with what it was computed from."""

    value: float
    problem: Problem
    y: Array  # the disease-free state
    at: Literal["equilibrium", "initial"]
    why: str  # how that state was chosen, in words
    F: Any  # matrices, or operators for a large system
    V: Any

    @cached_property
    def state(self) -> dict[str, Any]:
        """Each compartment's part of `y`."""
        return {part.name: part.of(self.y)[()] for part in self.problem.program.compartments}

    @cached_property
    def parameters(self) -> dict[str, Any]:
        return self.problem.inputs


def mixed_states(at_start: str) -> Diagnostic:
    """The warning for R0s side by side, of which only these are taken at the initial state."""
    message = f"R0 is taken at the initial state for {at_start}, and at the disease-free equilibrium for the others"
    return Diagnostic(
        "W301", message, hint="no stable equilibrium keeps their susceptibles, so these R0s do not compare"
    )


def infection_of(program: Program) -> Infection:
    assert program.infection is not None, "compile with Build(reproduction=True)"
    return program.infection


def cells_of(program: Program, names: Iterable[str]) -> Array:
    wanted = set(names)
    cells = [np.arange(part.cells.start, part.cells.stop) for part in program.compartments if part.name in wanted]
    return np.concatenate(cells or [np.zeros(0, int)])


@np.errstate(all="ignore")
def basic_reproduction(problem: Problem, at: str | None = None) -> R0Value:
    program = problem.program
    infection = infection_of(program)
    if at not in (None, "equilibrium", "initial"):
        raise refuse("E501", f"R0 cannot be taken at '{at}'", hint="write equilibrium or initial")
    start = program.module.without_infection(problem.p)
    r0 = _from(problem, start, at)
    absent = [group for group in infection.populations if not r0.value and not r0.y[cells_of(program, group)].any()]
    if absent and not problem.y0[cells_of(program, absent[0])].any():
        message = f"infection needs hosts that are not there: {listing(absent[0])} start empty, and stay so"
        raise refuse("E303", message, hint="give them a value under 'initial'")
    return r0


def _from(problem: Problem, start: Array, at: str | None) -> R0Value:
    program, infection = problem.program, infection_of(problem.program)
    susceptible = cells_of(program, infection.susceptible)
    why = "the initial state made disease-free"
    if (at or infection.at) == "initial":
        why += ", as asked" if at else ", as r0_at asks"
    elif (state := settle(problem, start, cells_of(program, infection.relevant))) is None:
        why += ", because without infection the population reaches no stable equilibrium"
    elif np.array_equal(state, start):
        if state[susceptible].any() or not len(susceptible):
            return _at(problem, state, "equilibrium", f"{why}, which is an equilibrium")
    else:
        at_rest = _at(problem, state, "equilibrium", "the stable equilibrium without infection")
        if not _is_negligible(problem, at_rest, start):
            return at_rest
        why += ", because no stable equilibrium keeps the susceptibles that infection needs"
    if len(susceptible) and not start[susceptible].any():
        message = f"nobody is susceptible at the start: {listing(infection.susceptible)} would be empty"
        raise refuse("E303", message, hint="R0 is taken from the initial state here, so give one under 'initial'")
    return _at(problem, start, "initial", why)


def _is_negligible(problem: Problem, at_rest: R0Value, start: Array) -> bool:
    """Whether those who can be infected have died out, or have all become immune, on the way to equilibrium."""
    susceptible = cells_of(problem.program, infection_of(problem.program).susceptible)
    if len(susceptible) and at_rest.y[susceptible].sum() <= 1e-10 * start[susceptible].sum():
        return True
    return at_rest.value < 1e-6 and at_rest.value < 1e-6 * _at(problem, start, "initial", "").value


def _at(problem: Problem, state: Array, at: Literal["equilibrium", "initial"], why: str) -> R0Value:
    program = problem.program
    infected = cells_of(program, infection_of(program).infected)

    def traced(trace: float) -> Array:
        """With a trace of infection, so that `x if I > 0 else 0` is seen from the side where there is some."""
        y = state.copy()
        y[infected] = trace
        return y

    F, V = program.module.next_generation(0.0, traced(1e-40), problem.p)
    _check_assumptions(F, V, program, infected)
    value = spectral_radius(F, V)
    if isinstance(V, np.ndarray):
        y = np.where(state == 0, 1e-50, state)  # in an empty group, I / N would be 1 however few they are
        y[infected] = 1e-80
        gains = program.module.rhs(0.0, y, problem.p)[infected]
        if gains.max() > _ROUNDING * np.abs(V).max() * np.abs(state).max():
            raise _undefined("new infections do not fall to 0 with the number infected")
    if isinstance(F, np.ndarray):
        nearby = spectral_radius(*program.module.next_generation(0.0, traced(1e-30), problem.p))
        if abs(value - nearby) > 1e-6 * max(value, nearby) and not max(value, nearby) < 1e-12 * (
            min(value, nearby) > 0
        ):
            message = "new infections are not in proportion to the number infected when they are few"
            raise _undefined(f"{message}: the ratio tends to {'0' if value < nearby else 'infinity'}")
    return R0Value(value if value > 1e-15 else 0.0, problem, state, at, why, F, V)


def _undefined(reason: str) -> InputError:
    return refuse("E304", f"R0 is not defined here: {reason}")


def _check_assumptions(F: Any, V: Any, program: Program, infected: Array) -> None:
    """Those of van den Driessche and Watmough (2002): F is not negative, and V is a non-singular M-matrix."""

    def name(k: Any) -> str:
        part = next(part for part in program.compartments if part.cells.start <= infected[k] < part.cells.stop)
        return program.cell_name(part.name, part.strata, np.unravel_index(infected[k] - part.start, part.shape))

    if not isinstance(F, np.ndarray):
        ones = np.ones(F.shape[0])
        if (F @ ones).min() < 0:
            raise _undefined(f"the rate of new infections in {name(np.argmin(F @ ones))} is negative")
        return
    if not (np.isfinite(F).all() and np.isfinite(V).all()):
        raise _undefined("a rate is infinite or undefined at the disease-free state")
    if F.min() < -1e-12 * np.abs(F).max():
        raise _undefined(f"the rate of new infections in {name(np.argmin(F) // len(F))} is negative")
    across = V - np.diag(np.diag(V))
    if across.max() > 1e-12 * np.abs(V).max():
        row, column = np.unravel_index(np.argmax(across), across.shape)
        raise _undefined(f"{name(row)} loses people in proportion to {name(column)}, even when it is empty")
    rates, modes = np.linalg.eig(V)
    slowest = np.argmin(rates.real)
    if rates[slowest].real <= 1e-13 * np.abs(rates).max():
        trouble = "multiply without new infections" if rates[slowest].real < -1e-12 else "never stop being infected"
        raise _undefined(f"those in {name(np.argmax(np.abs(modes[:, slowest])))} {trouble}")


def spectral_radius(F: Any, V: Any) -> float:
    """That of F V⁻¹."""
    if isinstance(F, np.ndarray):
        rows = np.flatnonzero(F.any(axis=1))  # only the compartments that receive new infections matter
        try:
            kernel = F[rows] @ np.linalg.solve(V, np.eye(len(V))[:, rows])
            return float(np.abs(np.linalg.eigvals(kernel)).max(initial=0))
        except np.linalg.LinAlgError:
            return float("nan")
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigs, gmres

    size = F.shape[0]
    rows = np.flatnonzero(F @ np.ones(size))

    def generation(new: Array) -> Array:
        start = np.zeros(size)
        start[rows] = new.ravel()
        time_infected, failed = gmres(V, start, rtol=1e-9, restart=60, maxiter=20)
        if failed:
            raise _undefined("some of the infected never stop being so, or take too long for the method to tell")
        return np.asarray(F @ time_infected)[rows]

    if len(rows) <= 40:
        return (
            float(np.abs(np.linalg.eigvals([generation(row) for row in np.eye(len(rows))])).max()) if len(rows) else 0.0
        )
    operator = LinearOperator((len(rows),) * 2, generation, dtype=float)
    try:
        values = eigs(
            operator,
            k=1,
            which="LR",
            v0=np.ones(len(rows)),
            ncv=min(30, len(rows) - 1),
            tol=1e-7,
            maxiter=200,
            return_eigenvectors=False,
        )
    except ArpackError:
        raise failure("E305", "the iteration for R0 did not converge") from None
    return float(values[0].real)


@np.errstate(all="ignore")
def along_run(problem: Problem, times: Array, states: Array) -> Array:
    """Rt in each row."""
    module, infected = problem.program.module, cells_of(problem.program, infection_of(problem.program).infected)
    states = states.copy()
    states[:, infected] = np.maximum(states[:, infected], 1e-40)
    return np.array(
        [spectral_radius(*module.next_generation(t, y, problem.p)) for t, y in zip(times, states, strict=True)]
    )


@np.errstate(all="ignore")
def batch_reproduction(batch: Problem) -> Array:
    """R0 of each member of a batch, where its disease-free start is plainly the state to use; elsewhere NaN."""
    module, p, infection = batch.program.module, batch.p, infection_of(batch.program)
    state, infected = module.without_infection(p), cells_of(batch.program, infection.infected)
    members, susceptible = state.shape[1], state[cells_of(batch.program, infection.susceptible)]
    if len(infected) > 60:
        return np.full(members, np.nan)
    is_plain = susceptible.any(axis=0) & (infection.is_at_rest or infection.at == "initial")
    values = []
    for trace in (1e-40, 1e-30):
        state[infected] = trace
        units = [np.repeat(unit[:, None], members, axis=1) for unit in np.eye(len(infected))]
        F, V = (
            np.array([flows(0.0, state, p, unit) for unit in units]).T
            for flows in (module.new_infections, module.transitions)
        )
        # V is a non-singular M-matrix if each column's sum is at least 0 and it is regular.
        is_plain &= (
            (F >= 0).all(axis=(1, 2))
            & (V.sum(axis=1) >= -1e-12).all(axis=1)
            & (np.linalg.det(V) > 1e-200)
            & np.isfinite(F + V).all(axis=(1, 2))
        )
        F[~is_plain], V[~is_plain] = 0, np.eye(len(infected))
        values.append(np.abs(np.linalg.eigvals(np.linalg.solve(V, F))).max(axis=1))
    is_plain &= values[0] > 0  # a rate that jumps at the first case has no slope either
    return np.where(is_plain & np.isclose(values[0], values[1], rtol=1e-6, atol=0), values[0], np.nan)
