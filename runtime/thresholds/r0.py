"""The number R0: the disease-free state, and the spectral radius of the next-generation matrix there."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from ...errors import Diagnostic, InputError, failure, listing, refuse
from ..limits import LARGEST_DENSE_SYSTEM
from ..problem import Problem
from ..program import TRACE, Array, Build, Infection, Program
from ..solvers.steady_states import settle
from .radius import connected_blocks, dies_out, reproduction_number

FOR_R0 = Build(reproduction=True, events=False)
_NEAR_ONE = 1e-6  # within this of 1, the sign of the growth rate may be rounding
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
    is_asked_at_start: bool = False

    @cached_property
    @np.errstate(all="ignore")
    def whole(self) -> Array:
        """`y`, with what does not bear on R0 at rest too, as the vaccinated may be, if it comes to rest."""
        program = self.problem.program
        others = cells_of(program, infection_of(program).settling if self.at == "equilibrium" else ())
        return self.y if (state := settle(self.problem, self.y, others)) is None else state

    @cached_property
    def state(self) -> dict[str, Any]:
        """Each compartment's part of that."""
        return {part.name: part.of(self.whole)[()] for part in self.problem.program.compartments}

    @cached_property
    def parameters(self) -> dict[str, Any]:
        return self.problem.inputs


def blocks_of(r0: R0Value) -> list[tuple[Array, Array, Array]]:
    """Each set of infected cells that all lead to each other, with its F and V."""
    blocks = connected_blocks((r0.F != 0) | (r0.V != 0))
    return [(block, r0.F[block][:, block], r0.V[block][:, block]) for block in blocks]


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
    if not infection.has_r0:
        raise refuse("E302", "infection is imported, or is not in proportion to a few infected, so there is no R0")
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
    why, is_asked = "the initial state made disease-free", False
    if (at or infection.at) == "initial":
        why += ", as asked" if at else ", as r0_at asks"
        is_asked = True
    elif (state := settle(problem, start, cells_of(program, infection.relevant))) is None:
        why += ", because without infection the population reaches no stable equilibrium"
    elif np.array_equal(state, start):
        r0 = _at(problem, state, "equilibrium", f"{why}, which is an equilibrium")
        if r0.value or state[susceptible].any() or not len(susceptible):
            return r0
    else:
        at_rest = _at(problem, state, "equilibrium", "the stable equilibrium without infection")
        if not _is_negligible(problem, at_rest, start):
            return at_rest
        why += ", because no stable equilibrium keeps the susceptibles that infection needs"
    r0 = _at(problem, start, "initial", why)
    if len(susceptible) and not (start[susceptible].any() or r0.value):
        message = f"nobody is susceptible at the start: {listing(infection.susceptible)} would be empty"
        raise refuse("E303", message, hint="R0 is taken from the initial state here, so give one under 'initial'")
    return replace(r0, is_asked_at_start=is_asked)


@np.errstate(all="ignore")
def beside_first_cases(problem: Problem) -> float:
    """R0 in the initial state as it stands, with the first cases left out and not counted among the susceptibles."""
    return _at(
        problem, np.where(problem.program.module.without_infection(problem.p), problem.y0, 0), "initial", ""
    ).value


def _is_negligible(problem: Problem, at_rest: R0Value, start: Array) -> bool:
    """Whether those who can be infected have died out, or have all become immune, on the way to equilibrium."""
    susceptible = cells_of(problem.program, infection_of(problem.program).susceptible)
    if len(susceptible) and at_rest.y[susceptible].sum() <= 1e-10 * start[susceptible].sum():
        return True
    return at_rest.value < 1e-6 and at_rest.value < 1e-6 * _at(problem, start, "initial", "").value


def traced(program: Program, state: Array, trace: float = TRACE) -> Array:
    """With a trace of infection, so that `x if I > 0 else 0` is seen from the side where there is some."""
    y = state.copy()
    y[cells_of(program, infection_of(program).infected)] = trace
    return y


def _at(problem: Problem, state: Array, at: Literal["equilibrium", "initial"], why: str) -> R0Value:
    program = problem.program
    infected = cells_of(program, infection_of(program).infected)
    F, V = program.module.next_generation(0.0, traced(program, state), problem.p)
    _check_assumptions(F, V, program, infected)
    value = spectral_radius(F, V)
    if not value >= 0:
        hint = "see that all the infected stop being so; otherwise the model is past the limits of the method"
        raise failure("E305", "no value of R0 was found that its bounds confirm", hint)
    if isinstance(F, np.ndarray):
        _check_proportion(problem, state, infected, value, V)
        _check_growth(problem, state, infected, value)
    return R0Value(value if value > 1e-15 else 0.0, problem, state, at, why, F, V)


def _check_proportion(problem: Problem, state: Array, infected: Array, value: float, V: Array) -> None:
    module = problem.program.module
    y = np.where(state == 0, 1e-50, state)  # in an empty group, I / N would be 1 however few they are
    y[infected] = 1e-80
    if module.rhs(0.0, y, problem.p)[infected].max() > max(_ROUNDING * np.abs(V).max() * np.abs(state).max(), 1e-45):
        raise undefined("new infections do not fall to 0 with the number infected")
    nearby = spectral_radius(*module.next_generation(0.0, traced(problem.program, state, 1e-30), problem.p))
    low, high = sorted([value, nearby])
    if high - low > 1e-6 * high and not (low > 0 and high < 1e-12):
        message = "new infections are not in proportion to the number infected when they are few"
        raise undefined(f"{message}: the ratio tends to {'0' if value < nearby else 'infinity'}")


def _check_growth(problem: Problem, state: Array, infected: Array, value: float) -> None:
    """R0 is above 1 exactly when a small infection grows. The Jacobian is derived apart from F and V."""
    if problem.program.size > LARGEST_DENSE_SYSTEM or abs(value - 1) < _NEAR_ONE:
        return
    jacobian = problem.program.module.jacobian(0.0, traced(problem.program, state), problem.p)[infected][:, infected]
    grows = not dies_out(jacobian)
    if grows != (value > 1) and np.isfinite(jacobian).all():
        message = f"R0 comes out as {value:.6g}, but a small infection {'grows' if grows else 'dies out'}"
        raise failure("E305", message, "check 'infected' and 'new_infections'; else please report this with the spec")


def undefined(reason: str, hint: str = "") -> InputError:
    return refuse("E304", f"R0 is not defined here: {reason}", hint=hint)


def _check_assumptions(F: Any, V: Any, program: Program, infected: Array) -> None:
    """Those of van den Driessche and Watmough (2002): F is not negative, and V is a non-singular M-matrix."""

    def name(k: Any) -> str:
        part = next(part for part in program.compartments if part.cells.start <= infected[k] < part.cells.stop)
        return program.cell_name(part.name, part.strata, np.unravel_index(infected[k] - part.start, part.shape))

    if not isinstance(F, np.ndarray):
        ones = np.ones(F.shape[0])
        if (F @ ones).min() < 0:
            raise undefined(f"the rate of new infections in {name(np.argmin(F @ ones))} is negative")
        return
    if not (np.isfinite(F).all() and np.isfinite(V).all()):
        raise undefined("a rate is infinite or undefined at the disease-free state")
    if F.min() < -1e-12 * np.abs(F).max():
        raise undefined(f"the rate of new infections in {name(np.argmin(F) // len(F))} is negative")
    across = V - np.diag(np.diag(V))
    if across.max() > 1e-12 * np.abs(V).max():
        row, column = np.unravel_index(np.argmax(across), across.shape)
        raise undefined(f"{name(row)} loses people in proportion to {name(column)}, even when it is empty")
    least = 1e-13 * np.abs(np.diag(V)).max()
    for block in () if dies_out(least * np.eye(len(V)) - V) else connected_blocks(V):
        own = V[block][:, block]
        if not dies_out(least * np.eye(len(own)) - own):
            rates, modes = np.linalg.eig(own)
            trouble = "multiply without new infections" if rates.real.min() < -1e-12 else "never stop being infected"
            hint = "if that growth is infection, list it under 'new_infections'" if "multiply" in trouble else ""
            raise undefined(f"those in {name(block[np.argmax(np.abs(modes[:, rates.real.argmin()]))])} {trouble}", hint)


def spectral_radius(F: Any, V: Any) -> float:
    """That of F V⁻¹, for matrices or operators."""
    if isinstance(F, np.ndarray):
        return reproduction_number(F, V)
    from .large_radius import large_reproduction_number

    return large_reproduction_number(F, V)


@np.errstate(all="ignore")
def along_run(problem: Problem, times: Array, states: Array) -> Array:
    """Rt in each row."""
    return np.array([problem.program.module.rt(t, y, problem.p) for t, y in zip(times, states, strict=True)])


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
    for trace in (TRACE, 1e-30):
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
    is_plain &= _is_bounded(F, V, values[1])
    is_plain &= values[0] > 0  # a rate that jumps at the first case has no slope either
    return np.where(is_plain & np.isclose(values[0], values[1], rtol=1e-6, atol=0), values[0], np.nan)


def _is_bounded(F: Array, V: Array, radii: Array) -> Array:
    """Whether bounds of Collatz and Wielandt lie just above and just below each member's radius."""
    K, identity = np.linalg.solve(V, F), np.eye(F.shape[1])
    trials = np.where(radii > 0, radii, 1)[:, None, None] * np.reshape([1 + 1e-9, 1 - 1e-9], (2, 1, 1, 1))
    try:
        x = np.linalg.solve(trials * identity - K, np.ones(len(identity)))[..., None]
    except np.linalg.LinAlgError:
        return np.zeros(len(radii), bool)
    above, below = x[0], np.maximum(-x[1], 0)
    holds = (above > 0) & (K @ above <= trials[0] * above) & (K @ below >= trials[1] * below - 1e-12 * (below == 0))
    return np.asarray(holds.all(axis=(1, 2)) & below.any(axis=(1, 2)))
