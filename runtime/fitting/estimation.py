"""A fit from start to finish: data, search, intervals."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from ...errors import Diagnostic, failure, listing, nearest, refuse, warn
from ..binder import Binder
from ..layers import Layers, Origin, Parameters, Scenarios, Setting, Stack, settings_of
from ..parallel import Progress, mapped
from ..problem import prepare
from ..program import Array, Build, FitPlan, Program
from ..solvers.backends import is_native
from ..timeline import Time, TimeReader, as_given
from .bootstrap import replicate
from .data import Data, check_trials, read_data
from .fit import Fit, Uncertainty, diagnostics_of
from .likelihood import Likelihood
from .mcmc import posterior
from .prediction import Predictor
from .profile import profile
from .search import Optimum, Search
from .wald import curvature_at, doubts, wald_intervals

_POOR = 0.5  # below this R² the search may have stopped in the wrong valley, so it tries other starts
_RETRIES = 8
_TIE = 1e-4  # of the log-likelihood; among optima this close, that of the first start is kept
_BETTER = 0.05  # a profile that falls this far below the optimum has left its valley


@dataclass(frozen=True, slots=True)
class Options:
    method: str = "lm"
    intervals: str = "curvature"
    starts: int = 1
    draws: int | None = None
    seed: int = 0
    holdout: Time | None = None
    rtol: float | None = None
    atol: float | None = None
    executor: Executor | None = None
    progress: Progress | None = None
    backend: str | None = None
    read_time: TimeReader = as_given

    @property
    def solves(self) -> int:
        """Roughly how many a fit takes."""
        fits = {"curvature": 1, "profile": 20, "bootstrap": self.draws or 200}[self.intervals] + self.starts - 1
        return 12 * (self.draws or 1000) if self.method == "mcmc" else 15 * fits

    def __post_init__(self) -> None:
        for name, known in (("method", ("lm", "trf", "mcmc")), ("intervals", ("curvature", "profile", "bootstrap"))):
            if getattr(self, name) not in known:
                raise refuse("E501", f"{name} cannot be '{getattr(self, name)}'", hint=f"write {' or '.join(known)}")
        if self.method == "mcmc" and self.intervals != "curvature":
            raise refuse("E501", "MCMC gives intervals of its own", hint="leave out --intervals")
        if self.starts < 1 or self.seed < 0 or (self.draws is not None and self.draws < 10):
            raise refuse("E501", "starts must be at least 1, draws at least 10, and the seed not negative")


def plan_named(program: Program, name: str | None) -> FitPlan:
    if not program.fits:
        raise refuse("E701", f"{program.name} has no fits", hint="add a 'fits:' section; docs/fitting.md shows how")
    if not isinstance(name, str | None):
        raise refuse("E501", "the first argument is the name of a fit", hint="pass the data as data=...")
    if name is not None and name not in program.fits:
        raise refuse("E701", f"there is no fit '{name}'", hint=nearest(name, program.fits, "fits"))
    return program.fits[name or next(iter(program.fits))]


@dataclass(frozen=True, slots=True)
class FitProblem:
    """A fit that is ready to be given data, here or on another machine."""

    plan: FitPlan
    layers: Layers
    predictor: Predictor

    @property
    def warnings(self) -> tuple[Diagnostic, ...]:
        """What is lost of a scenario is for the plan to say, which knows the unknowns."""
        return (*[one for one in self.predictor.problem.warnings if one.code != "W501"], *self.plan.warnings)

    def data(self, instead: Any = None) -> Data:
        return read_data(self.predictor.problem.program, self.plan, instead)


def fit_problem(
    binder: Binder,
    stack: Stack,
    name: str | None,
    scenario: Scenarios,
    parameters: Parameters,
    options: Options,
    repeats: int = 1,
) -> FitProblem:
    """Its layers are the scenario, by default the fit's own; then the fits that it is given; then `parameters`."""
    plan = plan_named(binder.spec, name)
    given: tuple[Setting, ...] = ()
    if plan.given:
        earlier = fit_problem(binder, stack, plan.given, None, parameters, options)
        first = estimate(earlier, earlier.data(), replace(options, intervals="curvature", method="lm", holdout=None))
        given = tuple(layer for layer in earlier.layers if isinstance(layer, Setting) and layer.origin == "given")
        given += estimates_of(first, earlier.plan, "given")
    layers = binder.checked((*stack.layers(scenario or plan.scenario), *given, *settings_of(parameters)))
    problem = binder.bind(layers, Build(fit=plan.name, reproduction=True))
    plan = problem.program.fits[plan.name]
    sensitive = binder.binding(layers, Build(fit=plan.name, sensitivities=True))
    is_exact = sensitive.program.has_sensitivities
    with_gradients = prepare(sensitive.program, sensitive.values) if is_exact else None
    effort = (1 if is_exact else 6 * len(plan.unknowns)) * (4 if any(one.dispersion for one in plan.observed) else 1)
    native = is_native(
        options.backend, (with_gradients or problem).program, options.solves * effort * repeats, binder.spent
    )
    predictor = Predictor(problem, with_gradients, plan.unknowns, [], (options.rtol, options.atol), native)
    return FitProblem(plan, layers, predictor)


def estimates_of(fit: Fit, plan: FitPlan, origin: Origin) -> tuple[Setting, ...]:
    parameters = fit.parameters
    return settings_of({unknown.parameter: parameters[unknown.parameter] for unknown in plan.unknowns}, origin)


def run_fit(
    binder: Binder,
    stack: Stack,
    name: str | None,
    data: Any,
    scenario: Scenarios,
    parameters: Parameters,
    options: Options,
) -> Fit:
    """The fit that a user asks for, whose warnings are given."""
    posed = fit_problem(binder, stack, name, scenario, parameters, options)
    fit = estimate(posed, posed.data(data), options)
    warn(diagnostics_of(fit))
    return fit


def estimate(posed: FitProblem, data: Data, options: Options) -> Fit:
    plan, problem = posed.plan, posed.predictor.problem
    series, warnings = data
    holdout = options.read_time(options.holdout, "holdout")
    cut = plan.holdout if holdout is None else problem.program.calendar.time(holdout, "holdout")
    later = [] if cut is None else [one.take(one.is_after(cut)) for one in series]
    series = series if cut is None else [one.take(~one.is_after(cut)) for one in series]
    if not all(len(one.t) for one in series) or (later and not any(len(one.t) for one in later)):
        raise refuse("E701", "the hold-out time must have data on both sides of it", plan.place)
    search = Search(posed.predictor.of(series), Likelihood(series), options.method)
    start = np.array(
        [np.asarray(problem.value(unknown.parameter))[unknown.cell] for unknown in plan.unknowns], dtype=float
    )
    if any(one.observed.trials for one in series):
        check_trials(data[0], posed.predictor.of(data[0])(np.clip(start, *search.bounds), gradients=False).trials)
    best = _best(search, np.clip(start, *search.bounds), options)
    best, uncertainty, more = _uncertainty(search, best, options)
    more += search.predictor.slides(best.theta)
    every = (*posed.warnings, *warnings, *more)
    return Fit(plan, posed.layers, search, best, uncertainty, later, every, options.read_time)


def _best(search: Search, start: Array, options: Options) -> Optimum:
    first = search.run(start) if options.starts == 1 else search.attempt(start)
    others = options.starts - 1
    if first and not others and (not first.converged or search.likelihood.r2(first.prediction) < _POOR):
        others = _RETRIES
    if options.starts == 1 and search.predictor.moves_events(start):  # each observation time is then a cliff
        others = 3 * _RETRIES
    starts = search.scattered(start, others, options.seed) if others else []
    optima = [
        optimum for optimum in [first, *mapped(search.attempt, starts, options.executor, options.progress)] if optimum
    ]
    if not optima:
        raise failure("E703", "the model could not be solved from any start", "narrow the bounds")
    lowest = min(optimum.cost for optimum in optima)
    return next(optimum for optimum in optima if optimum.cost <= lowest + _TIE)


def _uncertainty(search: Search, best: Optimum, options: Options) -> tuple[Optimum, Uncertainty, list[Diagnostic]]:
    curvature = curvature_at(search, best)
    warnings, unknowns = doubts(search, best, curvature), search.predictor.unknowns
    uncertainty = Uncertainty(options.intervals, curvature, wald_intervals(search, best, curvature), options.seed)
    if options.method == "mcmc":
        draws, figures, warnings = posterior(
            search, best, curvature, options.draws or 1000, options.seed, options.progress
        )
        best = search.at(np.median(draws, axis=0), converged=not warnings)
        return (
            best,
            replace(uncertainty, method="mcmc", intervals=_central(draws), draws=draws, convergence=figures),
            warnings,
        )
    if priors := [unknown.name for unknown in unknowns if unknown.prior]:
        warnings.append(
            Diagnostic("W706", f"the prior of {listing(priors)} is not used", hint="priors need --method mcmc")
        )
    if options.intervals == "profile":
        profiles = mapped(
            partial(profile, search, best, curvature),
            range(len(unknowns)),
            options.executor,
            options.progress,
        )
        if min(one.rises.min() for one in profiles) < -_BETTER:
            warnings.append(Diagnostic("W703", "a profile found a better fit than this one", hint="try --starts 20"))
        uncertainty = replace(
            uncertainty, intervals=np.array([one.interval for one in profiles]), profiles=tuple(profiles)
        )
    elif options.intervals == "bootstrap":
        seeds = np.random.SeedSequence(options.seed).spawn(options.draws or 200)
        replicates = mapped(
            partial(replicate, search, best, curvature.freedom), seeds, options.executor, options.progress
        )
        draws = np.array([theta for theta in replicates if theta is not None])
        if len(draws) < len(seeds) / 2:
            raise failure("E703", "most bootstrap data sets could not be fitted", "use --intervals profile")
        if len(draws) < len(seeds):
            warnings.append(Diagnostic("W703", f"{len(seeds) - len(draws)} of {len(seeds)} bootstrap fits failed"))
        # Along a direction that the data do not fix, every replicate stays where it starts.
        intervals = np.where(np.isinf(curvature.errors)[:, None], uncertainty.intervals, _central(draws))
        uncertainty = replace(uncertainty, intervals=intervals, draws=draws)
    return best, uncertainty, warnings


def _central(draws: Array) -> Array:
    return np.quantile(draws, [0.025, 0.975], axis=0).T
