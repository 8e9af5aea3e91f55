"""What `epispec analyze` finds: equilibria, early growth, final size, and how R0 responds to parameters."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from ...errors import EpispecError, InputError, refuse, warn
from ...runtime.binder import Binder
from ...runtime.layers import Layers, setting
from ...runtime.limits import LARGEST_DENSE_SYSTEM
from ...runtime.problem import Problem
from ...runtime.program import Build
from ...runtime.runs.simulation import simulate
from ...runtime.solvers.tolerances import Tolerances
from ...runtime.thresholds.r0 import FOR_R0, R0Value, basic_reproduction
from ..limits import deep_recursion
from ..loaded import LoadedSpec
from ..model.model import CheckedModel
from ..syntax.tree import Expr
from .equilibria import Equilibrium, conserved_totals, equilibria_of, equilibrium_formulas
from .r0.derivation import R0Derivation, derive
from .r0.response import elasticities, solved

_GROWTH_RTOL = 1e-7  # the growth rate is shown to six digits
_SMALL_RTOL, _LARGE_RTOL = 1e-9, 1e-6  # for a final size; more digits cost too much in a large system
_FINER_ATOL = 1e-3  # of the usual one, so that the tail of an outbreak is no noise
_ENDED = 1e-8  # of its peak: an outbreak that has fallen so far is over


@dataclass(frozen=True, slots=True)
class Dynamics:
    model: CheckedModel
    totals: list[Expr]  # that are conserved
    equilibria: list[tuple[Equilibrium, Mapping[str, Expr]]]  # each with its formulas
    notes: list[str]
    r0: R0Derivation | None = None
    growth_rate: float | None = None
    final_size: Mapping[str, float] | None = None  # infections of each susceptible compartment
    susceptible: Mapping[str, float] = field(default_factory=dict)  # at the start, made disease-free
    elasticities: Mapping[str, float] = field(default_factory=dict)
    solved: tuple[str, float, float] | None = None  # a parameter, the R0 wanted, and the value that gives it


@deep_recursion()
def dynamics_of(spec: LoadedSpec, layers: Layers, solve: str | None, wanted: float | None) -> Dynamics:
    if (solve is None) != (wanted is None):
        raise refuse("E501", "--solve and --r0 go together", hint="as in --solve beta --r0 2.5")
    binder, notes = spec.binder, []
    problem, r0 = binder.bind(layers, Build(events=False)), None
    warn(told := problem.warnings)
    try:
        r0 = basic_reproduction(binder.bind(layers, FOR_R0))
        problem = r0.problem
        warn(warning for warning in problem.warnings if warning not in told)
    except InputError as error:
        if solve:
            raise
        notes.append(f"There is no R0: {error.diagnostics[0].message}.")
    model = spec.compilation.model(problem.program.build)
    derivation = derive(model, r0) if r0 else None
    equilibria = []
    if model.fed_back:
        notes.append("Equilibria are not sought: a rate uses cumulative(), so they depend on the way there.")
    elif problem.program.size > LARGEST_DENSE_SYSTEM:
        notes.append(f"Equilibria are sought for at most {LARGEST_DENSE_SYSTEM} equations.")
    else:
        equilibria = equilibria_of(problem, r0)
    formulas = [(rest, equilibrium_formulas(model, problem, rest, derivation)) for rest in equilibria]
    dynamics = Dynamics(model, conserved_totals(model), formulas, notes)
    if not derivation:
        return dynamics
    persists = any(equilibrium.is_endemic for equilibrium in equilibria)
    return replace(
        dynamics,
        r0=derivation,
        growth_rate=_growth_rate(derivation.number),
        final_size=None if persists else _final_size(binder.bind(layers, Build(outputs="outbreak", events=False))),
        susceptible=_at_start(problem),
        elasticities=elasticities(derivation),
        solved=_solution(binder, layers, problem, solve, wanted) if solve and wanted is not None else None,
    )


def _solution(binder: Binder, layers: Layers, problem: Problem, key: str, wanted: float) -> tuple[str, float, float]:
    unknown = setting(key, 1.0, "--solve")
    if unknown.name in problem.program.inputs:
        unknown = unknown._replace(value=abs(float(np.mean(problem.value(unknown.name)))))
    warn(binder.new_warnings(binder.program((*layers, unknown)).warnings))
    return unknown.key, wanted, solved(binder, layers, unknown, wanted)


def _at_start(problem: Problem) -> dict[str, float]:
    start = problem.program.module.without_infection(problem.p)
    return {part.name: float(part.of(start).sum()) for part in problem.program.compartments}


def _growth_rate(reproduction: R0Value) -> float | None:
    """The leading eigenvalue of F - V."""
    change = reproduction.F - reproduction.V
    if isinstance(change, np.ndarray):
        return float(np.linalg.eigvals(change).real.max())
    from scipy.sparse.linalg import ArpackError, eigs

    with suppress(ArpackError):
        return float(
            eigs(change, k=1, which="LR", v0=np.ones(change.shape[0]), ncv=30, tol=_GROWTH_RTOL, maxiter=300)[0][0].real
        )
    return None


def _final_size(problem: Problem) -> dict[str, float] | None:
    """How many of each susceptible compartment are infected before the outbreak ends, if it does."""
    usual = Tolerances.of(problem.program, problem.y0)
    rtol = _SMALL_RTOL if problem.program.size <= LARGEST_DENSE_SYSTEM else _LARGE_RTOL
    tolerances = usual._replace(rtol=rtol, atol=_FINER_ATOL * usual.atol)
    end, (infected, *totals) = problem.program.until or 365.0, problem.program.outputs
    with suppress(EpispecError):
        for _ in range(5):
            run = simulate(problem, np.linspace(0, end, 201), tolerances, by=())
            now = run[infected.name]
            if not now.max() > 0:
                return None
            if now[-1] < _ENDED * now.max():
                return {total.label: float(run[total.name][-1]) for total in totals}
            end *= 4
    return None
