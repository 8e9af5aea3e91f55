"""What `epispec analyze` finds: equilibria, early growth, final size, and how R0 responds to parameters."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ...errors import Diagnostic, EpispecError, InputError, refuse, warn
from ...runtime.binder import Binder
from ...runtime.layers import Layers, setting
from ...runtime.limits import LARGEST_DENSE_SYSTEM
from ...runtime.problem import Problem
from ...runtime.program import Array, Build
from ...runtime.runs.bifurcation_diagram import Diagram
from ...runtime.runs.simulation import simulate
from ...runtime.solvers.tolerances import Tolerances
from ...runtime.thresholds.r0 import FOR_R0, R0Value, basic_reproduction
from ...runtime.thresholds.radius import connected_blocks, dies_out, reproduction_number
from ..equations.infection.structure import Structure
from ..limits import deep_recursion
from ..loaded import LoadedSpec
from ..model.model import CheckedModel
from ..syntax.tree import Expr
from .bifurcations import diagram_of, range_of
from .equilibria import Equilibrium, equilibria_of
from .equilibrium_formulas import conserved_totals, equilibrium_formulas
from .invasion import Invasion, extinction_chances, invasions
from .r0.findings import R0Findings
from .r0.response import elasticities, solved

_GROWTH_RTOL = 1e-7  # the growth rate is shown to six digits
_SMALL_RTOL, _LARGE_RTOL = 1e-9, 1e-6  # for a final size; more digits cost too much in a large system
_FINER_ATOL = 1e-3  # of the usual one, so that the tail of an outbreak is no noise
_GENERATIONS = 20  # the least length of a run for a final size, in times in which the infected grow by e
_ENDED = 1e-8  # of its peak: an outbreak that has fallen so far is over


@dataclass(frozen=True, slots=True)
class Dynamics:
    model: CheckedModel
    equilibria: list[Equilibrium]
    is_sought: bool  # whether equilibria were
    notes: list[str]
    r0: R0Findings | None = None
    growth_rate: float | None = None
    invasions: Sequence[Invasion] = ()
    extinction: Mapping[str, float] | None = None  # by the infected cell of the first case
    # The rest is left out of a report.
    totals: Sequence[Expr] = ()  # that are conserved
    formulas: Sequence[Mapping[str, Expr]] = ()  # for each equilibrium
    final_size: Mapping[str, float] | None = None  # infections of each susceptible compartment
    susceptible: Mapping[str, float] = field(default_factory=dict)  # at the start, made disease-free
    elasticities: Mapping[str, float] = field(default_factory=dict)
    solved: tuple[str, float, float] | None = None  # a parameter, the R0 wanted, and the value that gives it
    diagram: Diagram | None = None


@deep_recursion()
def dynamics_of(spec: LoadedSpec, layers: Layers, solve: str | None, wanted: float | None, vary: Any) -> Dynamics:
    if (solve is None) != (wanted is None):
        raise refuse("E501", "--solve and --r0 go together", hint="as in --solve beta --r0 2.5")
    binder, span = spec.binder, None if vary is None else range_of(vary, spec.end_of_range)
    dynamics = numbers_of(spec, layers, needs_r0=bool(solve))
    model, findings = dynamics.model, dynamics.r0
    if span and model.fed_back:
        raise refuse(
            "E213", "a rate uses cumulative(), so the equilibria depend on the way there, and have no branches"
        )
    if span and findings and findings.period:
        message = "the rates repeat, and these branches and bifurcations are for those of t = 0"
        warn([Diagnostic("W305", message, hint="'epispec r0' gives the periodic R0, which is the threshold")])
    problem = findings.number.problem if findings else binder.bind(layers, Build(events=False))
    derivation = findings.derivation if findings else None
    dynamics = replace(
        dynamics,
        totals=conserved_totals(model),
        formulas=equilibrium_formulas(model, problem, dynamics.equilibria, derivation),
        diagram=diagram_of(binder, layers, span) if span else None,
    )
    if not derivation:
        return dynamics
    persists, people = any(equilibrium.is_endemic for equilibrium in dynamics.equilibria), _at_start(problem)
    infections = (
        None
        if persists
        else _final_size(binder.bind(layers, Build(outputs="outbreak", events=False)), dynamics.growth_rate)
    )
    return replace(
        dynamics,
        final_size=infections and _of_people(infections, people, derivation.structure),
        susceptible=people,
        elasticities=elasticities(derivation),
        solved=_solution(binder, layers, problem, solve, wanted) if solve and wanted is not None else None,
    )


@deep_recursion()
def numbers_of(spec: LoadedSpec, layers: Layers, needs_r0: bool = False) -> Dynamics:
    """What needs no algebra and no run."""
    problem, r0, notes = spec.binder.bind(layers, Build(events=False)), None, []
    warn(told := problem.warnings)
    try:
        r0 = basic_reproduction(spec.binder.bind(layers, FOR_R0))
        problem = r0.problem
        warn(warning for warning in problem.warnings if warning not in told)
    except InputError as error:
        if needs_r0:
            raise
        notes.append(f"There is no R0: {error.diagnostics[0].message}.")
    model = spec.compilation.model(problem.program.build)
    findings, equilibria = R0Findings(model, r0) if r0 else None, []
    is_sought = not model.fed_back and problem.program.size <= LARGEST_DENSE_SYSTEM
    if model.fed_back:
        notes.append("Equilibria are not sought: a rate uses cumulative(), so they depend on the way there.")
    elif not is_sought:
        notes.append(f"Equilibria are sought for at most {LARGEST_DENSE_SYSTEM} equations.")
    else:
        equilibria = equilibria_of(problem, findings)
    if not findings:
        return Dynamics(model, equilibria, is_sought, notes)
    invading = list(invasions(findings, equilibria)) if equilibria and len(findings.contagions) > 1 else []
    return Dynamics(
        model,
        equilibria,
        is_sought,
        notes,
        findings,
        _growth_rate(findings.number),
        invading,
        extinction_chances(findings),
    )


def _of_people(infections: dict[str, float], start: Mapping[str, float], structure: Structure) -> dict[str, float]:
    """In a pairwise model what is infected are links, which outnumber the people whom they take with them."""
    others = {
        name: count for name, count in infections.items() if name not in (*structure.susceptible, *structure.infected)
    }
    links = min((start[name] for name in structure.susceptible), default=0)
    people = {name: count for name, count in others.items() if 1.001 * start[name] < links}
    return people or {name: count for name, count in infections.items() if name not in others}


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
    """The leading eigenvalue of F - V, if it has the sign that R0 gives it."""
    change, growth = reproduction.F - reproduction.V, math.nan
    if isinstance(change, np.ndarray):
        growth = max(_leading(change[block][:, block]) for block in connected_blocks(change))
    else:
        from scipy.sparse.linalg import ArpackError, eigs

        with suppress(ArpackError):
            values, _ = eigs(
                change, k=1, which="LR", v0=np.ones(change.shape[0]), ncv=30, tol=_GROWTH_RTOL, maxiter=300
            )
            growth = values[0].real if abs(values[0].imag) <= _GROWTH_RTOL * abs(values[0]) else math.nan
    return float(growth) if growth * (reproduction.value - 1) > -1e-12 * abs(growth) or growth == 0 else None


def _leading(rates: Array) -> float:
    """The eigenvalue routine's answer, if the rates decay with a little more taken off, and not with less."""
    growth, identity = float(np.linalg.eigvals(rates).real.max()), np.eye(len(rates))
    fastest = float(np.abs(np.diag(rates)).max())
    margin = _GROWTH_RTOL * abs(growth) + 1e-13 * fastest
    if dies_out(rates - (growth + margin) * identity) and not dies_out(rates - (growth - margin) * identity):
        return growth
    return reproduction_number(rates + fastest * identity, identity) - fastest


def _final_size(problem: Problem, growth: float | None) -> dict[str, float] | None:
    """How many of each susceptible compartment are infected before the outbreak ends, if it does."""
    usual = Tolerances.of(problem.program, problem.y0)
    rtol = _SMALL_RTOL if problem.program.size <= LARGEST_DENSE_SYSTEM else _LARGE_RTOL
    tolerances = usual._replace(rtol=rtol, atol=_FINER_ATOL * usual.atol)
    end, (infected, *totals) = problem.program.end, problem.program.outputs
    end = max(end, _GENERATIONS / abs(growth or math.inf))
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
