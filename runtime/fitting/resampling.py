"""Intervals that do not assume a quadratic likelihood: profiles, the bootstrap, and MCMC."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from epispec.errors import Diagnostic, EpispecError, missing_extra
from epispec.runtime.fitting.likelihood import Likelihood
from epispec.runtime.fitting.search import Optimum, Search
from epispec.runtime.fitting.wald import Curvature
from epispec.runtime.parallel import Progress
from epispec.runtime.program import Array


@dataclass(frozen=True, slots=True)
class Profile:
    values: Array
    rises: Array  # in the negative log-likelihood, with the other unknowns refitted
    threshold: float
    interval: tuple[float, float]


def profile(search: Search, best: Optimum, curvature: Curvature, k: int) -> Profile:
    count = len(search.likelihood.y)
    spare = count / curvature.freedom
    is_estimated = search.likelihood.open_dispersions or best.prediction.dispersion_gradient.any()
    # With an estimated dispersion this is the F test, which is exact for a linear model.
    threshold = count / 2 * math.log1p(curvature.quantile**2 / spare) if is_estimated else curvature.quantile**2 / 2
    points = {float(best.theta[k]): 0.0}
    step = min(float(curvature.errors[k]) * 0.7, 0.2 * abs(best.theta[k]) or math.inf, 1.0 + abs(best.theta[k]))
    ends = [
        _walk(search, best, k, way * step, bound[k], threshold, points)
        for way, bound in zip((-1, 1), search.bounds, strict=True)
    ]
    values = np.array(sorted(points))
    return Profile(values, np.array([points[value] for value in values]), threshold, (ends[0], ends[1]))


def _walk(
    search: Search, best: Optimum, k: int, step: float, bound: float, threshold: float, points: dict[float, float]
) -> float:
    """Where the profile crosses the threshold on one side, or else the bound."""
    inside, inner_root = best, 0.0
    outside: tuple[float, float] | None = None
    target = math.sqrt(threshold)  # the root of the rise is nearly linear in the unknown
    for _ in range(60):
        here = float(inside.theta[k])
        if outside:
            value = here + (outside[0] - here) * float(
                np.clip((target - inner_root) / (outside[1] - inner_root), 0.05, 0.95)
            )
        elif here == bound or not step:
            return here
        else:
            value, step = (min if step > 0 else max)(here + step, bound), step * 1.4
        theta = inside.theta.copy()
        theta[k] = value
        found = search.attempt(theta, held=k)
        root = math.sqrt(max(found.cost - best.cost, 0)) if found else math.inf
        if found:
            points[value] = found.cost - best.cost
        if abs(root - target) < 1e-3 or (outside and abs(outside[0] - here) < 1e-6 * abs(value - best.theta[k])):
            return value
        if found and root < target:
            inside, inner_root = found, root
        else:
            outside = value, min(root, 2 * target + inner_root)
    return outside[0] if outside else bound


def replicate(search: Search, best: Optimum, freedom: float, seed: np.random.SeedSequence) -> Array | None:
    """The estimates from one data set simulated from the fitted model: a parametric bootstrap."""
    likelihood = search.likelihood
    y = likelihood.sample(
        best.prediction, likelihood.dispersions(best.prediction, freedom), np.random.default_rng(seed)
    )
    found = replace(search, likelihood=Likelihood(likelihood.series, y)).attempt(best.theta)
    return found.theta if found else None


def normal_draws(search: Search, best: Optimum, curvature: Curvature, count: int, seed: int) -> Array:
    """Unknowns drawn from the normal approximation, within their bounds."""
    scale, (lower, upper) = curvature.scale, search.bounds
    scaled = np.random.default_rng(seed).multivariate_normal(
        0 * scale, curvature.covariance * np.outer(scale, scale), 20 * count, check_valid="ignore", method="eigh"
    )
    draws = best.theta + scaled / scale
    outside = ((draws < lower) | (draws > upper)).any(axis=1)
    return np.clip(draws[np.argsort(outside, kind="stable")[:count]], lower, upper)


def _log_prior(prior: tuple[str, float, float], x: float) -> float:
    """Up to a constant."""
    family, a, b = prior
    if family == "normal":
        return -0.5 * ((x - a) / b) ** 2
    if x <= 0 or (family == "beta" and x >= 1):
        return -math.inf
    if family == "lognormal":
        return -0.5 * (math.log(x / a) / b) ** 2 - math.log(x)
    return (a - 1) * math.log(x) + (-x / b if family == "gamma" else (b - 1) * math.log1p(-x))


@np.errstate(all="ignore")
def _log_posterior(theta: Array, search: Search) -> float:
    unknowns = search.predictor.unknowns
    if not all(u.lower <= x <= u.upper for u, x in zip(unknowns, theta, strict=True)):
        return -math.inf
    prior = sum(_log_prior(u.prior, x) for u, x in zip(unknowns, theta.tolist(), strict=True) if u.prior)
    try:
        return prior - search.likelihood.cost(search.predictor(theta, gradients=False))
    except EpispecError:
        return -math.inf


def posterior(
    search: Search, best: Optimum, curvature: Curvature, steps: int, seed: int, progress: Progress | None
) -> tuple[Array, dict[str, Any], list[Diagnostic]]:
    """Draws by emcee (Foreman-Mackey et al., 2013), and figures of their convergence. Half the steps are warm-up."""
    try:
        import emcee
    except ImportError:
        raise missing_extra("bayes", "MCMC") from None
    count, (lower, upper) = len(best.theta), search.bounds
    walkers = max(4 * count, 12)
    jitter = 1e-4 * np.minimum(np.abs(best.theta) + 1e-9, np.minimum(curvature.errors * 100, upper - lower))
    start = normal_draws(search, best, curvature, walkers, seed)
    start = np.clip(start, lower + jitter, upper - jitter) + jitter * np.random.default_rng(seed).uniform(
        -0.9, 0.9, start.shape
    )
    moves = [(emcee.moves.DEMove(), 0.8), (emcee.moves.StretchMove(), 0.2)]
    sampler = emcee.EnsembleSampler(walkers, count, _log_posterior, args=(search,), moves=moves)
    state = emcee.State(start, random_state=np.random.RandomState(seed).get_state())
    with np.errstate(all="ignore"):
        for k, _ in enumerate(sampler.sample(state, iterations=steps, skip_initial_state_check=True)):
            if progress:
                progress((k + 1) / steps)
        chain = sampler.get_chain(discard=steps // 2)
        memory = emcee.autocorr.integrated_time(chain, tol=0)
        halves = np.concatenate(np.split(chain[len(chain) % 2 :], 2), axis=1)
        within = halves.var(axis=0, ddof=1).mean(axis=0)
        r_hat = np.sqrt(1 - 1 / len(halves) + halves.mean(axis=0).var(axis=0, ddof=1) / within)
    names = [unknown.name for unknown in search.predictor.unknowns]
    effective = chain.shape[0] * walkers / memory
    figures = {
        "acceptance": float(sampler.acceptance_fraction.mean()),
        "r_hat": dict(zip(names, r_hat.tolist(), strict=True)),
        "effective_draws": dict(zip(names, effective.tolist(), strict=True)),
    }
    message = (
        f"the chains have not converged: R-hat is up to {r_hat.max():.3f}, with {effective.min():.0f} effective draws"
    )
    mixed = r_hat.max() < 1.05 and effective.min() >= 200
    return chain.reshape(-1, count), figures, [] if mixed else [Diagnostic("W703", message, hint="raise --draws")]
