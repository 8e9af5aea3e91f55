"""Draws from the posterior, by emcee."""

from __future__ import annotations

import math

import numpy as np

from ...errors import Diagnostic, EpispecError, missing_extra
from ..parallel import Progress
from ..program import Array
from .search import Optimum, Search
from .wald import Curvature, normal_draws

_JITTER = 1e-4  # of an unknown's size: walkers that start at one point, as on a bound, could never part
_LEAST_SIZE = 1e-9  # of an unknown that is estimated at 0
_MOST_R_HAT, _FEWEST_DRAWS = 1.05, 200  # of chains that count as mixed; fewer draws do not fix a 95% interval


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
) -> tuple[Array, dict[str, object], list[Diagnostic]]:
    """Draws by emcee (Foreman-Mackey et al., 2013), and figures of their convergence. Half the steps are warm-up."""
    try:
        import emcee
    except ImportError:
        raise missing_extra("bayes", "MCMC") from None
    count, (lower, upper) = len(best.theta), search.bounds
    walkers = max(4 * count, 12)
    jitter = _JITTER * np.minimum(np.abs(best.theta) + _LEAST_SIZE, np.minimum(curvature.errors * 100, upper - lower))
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
    mixed = r_hat.max() < _MOST_R_HAT and effective.min() >= _FEWEST_DRAWS
    return chain.reshape(-1, count), figures, [] if mixed else [Diagnostic("W703", message, hint="raise --draws")]
