"""Standard errors from the curvature of the likelihood, and what it shows of unknowns that the data do not fix."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import stdtrit

from ...errors import Diagnostic, listing
from ..program import Array
from .search import Optimum, Search

_FLAT = 1e-9  # an eigenvalue of the scaled information below this is lost in the error of the gradients
_LOOSE_SHARE = 0.01  # of a gradient: with more along a direction that the data do not fix, the error is infinite
_NORMAL_FREEDOM = 1e12  # degrees, at which Student's distribution is the normal one
_ON_BOUND_ERRORS, _ON_BOUND_SHARE = 1e-3, 1e-6  # an estimate is on a bound within this much of its error and its size
_CERTAIN, _AT_EDGE = 1e-11, 1e-4  # from 0 or 1, of a chance
_PULL = 0.01  # by how much the unknowns must move such a chance, for it to be no mere saturation
_EXACT_R2 = 1 - 1e-7  # above it the residuals are the solver's error, and say nothing of the noise
_FEWEST_RESIDUALS = 10  # in which a pattern means something
_MOST_CORRELATION, _MOST_VARIANCE = 0.6, 2.5  # past either, intervals are too narrow by a third or more


@dataclass(frozen=True)
class Curvature:
    covariance: Array  # along the directions that the data fix
    loose: Array  # a column for each direction that they do not
    scale: Array
    quantile: float  # how many standard errors make a 95% interval
    freedom: float  # n / (n - unknowns)

    def errors_of(self, gradients: Array) -> Array:
        """The standard error of each thing, given a row with its gradients by the unknowns."""
        errors = np.sqrt(((gradients @ self.covariance) * gradients).sum(axis=1))
        if self.loose.size:
            scaled = gradients / self.scale
            errors[np.abs(scaled @ self.loose).max(axis=1) > _LOOSE_SHARE * np.linalg.norm(scaled, axis=1)] = np.inf
        return np.asarray(errors)

    @cached_property
    def errors(self) -> Array:
        return self.errors_of(np.eye(len(self.scale)))


@np.errstate(all="ignore")
def curvature_at(search: Search, best: Optimum) -> Curvature:
    likelihood, count = search.likelihood, len(best.theta)
    spare = len(likelihood.y) - int(best.prediction.mean_gradient.any(axis=0).sum())
    freedom = len(likelihood.y) / max(spare, 1)
    information = np.nan_to_num(likelihood.information(best.prediction, freedom))
    is_estimated = likelihood.open_dispersions > 0 or bool(best.prediction.dispersion_gradient.any())
    if is_estimated and spare < 1:  # nothing is left over to show how noisy the data are
        information *= 0
    elif best.prediction.dispersion_gradient.any():
        information /= freedom  # a fitted dispersion is too small, as the mean of squared residuals is
    scale = np.sqrt(np.diag(information))
    scale[~(scale > 0)] = 1
    sizes, directions = np.linalg.eigh(information / np.outer(scale, scale))
    fixed = sizes > _FLAT * count
    covariance = (directions[:, fixed] / sizes[fixed]) @ directions[:, fixed].T / np.outer(scale, scale)
    quantile = float(stdtrit(max(spare, 1) if is_estimated else _NORMAL_FREEDOM, 0.975))
    return Curvature(covariance, directions[:, ~fixed], scale, quantile, freedom)


@np.errstate(all="ignore")
def wald_intervals(search: Search, best: Optimum, curvature: Curvature) -> Array:
    """Symmetric about the estimate, or for a dispersion about its logarithm, and cut at the bounds."""
    reach = curvature.quantile * curvature.errors * np.array([[-1], [1]])
    is_dispersion = (
        best.prediction.dispersion_gradient.any(axis=0) & ~best.prediction.mean_gradient.any(axis=0) & (best.theta > 0)
    )
    ends = np.where(is_dispersion, best.theta * np.exp(reach / best.theta), best.theta + reach)
    return np.asarray(np.clip(ends, *search.bounds).T)


def doubts(search: Search, best: Optimum, curvature: Curvature) -> list[Diagnostic]:
    unknowns, (lower, upper), warnings = search.predictor.unknowns, search.bounds, []
    if not best.converged:
        warnings.append(
            Diagnostic("W703", "the fit did not converge", hint="try other starting values, or --starts 20")
        )
    errors = curvature.errors
    size = np.maximum(np.abs(best.theta), np.where(np.isfinite(upper - lower), _ON_BOUND_SHARE * (upper - lower), 0))
    margin = np.minimum(_ON_BOUND_ERRORS * errors, _ON_BOUND_SHARE * size)
    for k, unknown in enumerate(unknowns):
        for side, bound in (("lower", lower[k]), ("upper", upper[k])):
            if abs(best.theta[k] - bound) <= margin[k]:
                message = f"{unknown.name} is on its {side} bound, {bound:g}"
                warnings.append(
                    Diagnostic("W704", message, hint="the bound sets it, not the data, and the intervals are rough")
                )
    warnings += _edges(search, best, is_on_bound=any(warning.code == "W704" for warning in warnings))
    if loose := [unknown.name for unknown, error in zip(unknowns, errors, strict=True) if np.isinf(error)]:
        verb = (
            "cannot be identified apart: the data fix at most a combination of them"
            if len(loose) > 1
            else "cannot be identified from these data"
        )
        warnings.append(Diagnostic("W705", f"{listing(loose)} {verb}", hint="fix one, or observe something more"))
    wide = (
        np.isfinite(errors) & (curvature.quantile * errors > upper - lower) & best.prediction.mean_gradient.any(axis=0)
    )
    if wide.any():
        names = listing(unknowns[k].name for k in np.flatnonzero(wide).tolist())
        warnings.append(Diagnostic("W705", f"the data barely identify {names}: the interval is wider than the bounds"))
    return warnings


def _edges(search: Search, best: Optimum, is_on_bound: bool) -> list[Diagnostic]:
    """A chance of 0 or 1 rules out all counts but one, and stops the unknowns as a bound does."""
    likelihood, prediction = search.likelihood, best.prediction
    rows = np.flatnonzero(prediction.trials > 0)
    chance, share = (values[rows] / prediction.trials[rows] for values in (prediction.mean, likelihood.y))
    edge = np.round(chance)
    for row in rows[(np.abs(chance - edge) < _CERTAIN) & (share != edge)][:1].tolist():
        message = (
            f"the model cannot give the {likelihood.y[row]:g} of {likelihood.named(row)}, where its chance is 0 or 1"
        )
        return [Diagnostic("W710", message, hint="allow for false results, or leave the row out")]
    pull = np.abs(prediction.mean_gradient[rows]) @ np.abs(best.theta) / prediction.trials[rows]
    for row in rows[(np.abs(chance - edge) < _AT_EDGE) & (pull > _PULL) & (not is_on_bound)][:1].tolist():
        message = f"the chance of {likelihood.named(row)} has reached 0 or 1"
        return [Diagnostic("W704", message, hint="that limit sets the estimates, and the intervals are rough")]
    return []


def remarks(search: Search, best: Optimum) -> list[str]:
    """Signs that the noise is not what the distribution assumes, which makes every interval too narrow."""
    likelihood, notes = search.likelihood, []
    with np.errstate(all="ignore"):
        residuals = likelihood.residuals(best.prediction, likelihood.dispersions(best.prediction))[0]
    if len(residuals) < _FEWEST_RESIDUALS or likelihood.r2(best.prediction) > _EXACT_R2:
        return []
    for k, series in enumerate(likelihood.series):
        ordered = residuals[likelihood.owner == k][np.lexsort((series.t, *series.cells.T))]
        column, size = series.observed.column, float(ordered @ ordered)
        if (
            len(ordered) >= _FEWEST_RESIDUALS
            and (following := float(ordered[1:] @ ordered[:-1])) > _MOST_CORRELATION * size
        ):
            notes.append(
                f"The residuals of {column} run together (lag-1 correlation {following / size:.2f}), as those "
                "of cumulative counts do: the intervals are too narrow."
            )
        wider = {"poisson": "negbin", "binomial": "betabinomial"}.get(family := series.observed.family)
        if wider and size > _MOST_VARIANCE * len(ordered):
            notes.append(
                f"{column} varies {size / len(ordered):.3g} times as much as {family} allows: the intervals are "
                f"too narrow; try {wider}."
            )
    return notes


def normal_draws(search: Search, best: Optimum, curvature: Curvature, count: int, seed: int) -> Array:
    """Unknowns drawn from the normal approximation, within their bounds."""
    scale, (lower, upper) = curvature.scale, search.bounds
    scaled = np.random.default_rng(seed).multivariate_normal(
        0 * scale, curvature.covariance * np.outer(scale, scale), 20 * count, check_valid="ignore", method="eigh"
    )
    draws = best.theta + scaled / scale
    outside = ((draws < lower) | (draws > upper)).any(axis=1)
    return np.clip(draws[np.argsort(outside, kind="stable")[:count]], lower, upper)
