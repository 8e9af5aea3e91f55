"""The distributions of observations. Each takes data `y`, the model's `mean` and a `spread`, as arrays."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import digamma, gammaln, polygamma, xlog1py, xlogy

from epispec.runtime.program import Array

_FLOOR = 1e-12  # for a mean that must be positive, and that the solver's error may take to zero or below


class Normal:
    has_spread = True

    def transformed(self, values: Array) -> Array:
        return values

    def residual(self, y: Array, mean: Array, spread: Array) -> tuple[Array, Array]:
        """Residuals whose squares sum to the deviance, and their derivatives by the mean."""
        return (mean - y) / spread, 1 / spread

    def log_density(self, y: Array, mean: Array, spread: Array) -> Array:
        return np.asarray(-0.5 * self.residual(y, mean, spread)[0] ** 2 - np.log(spread) - 0.5 * math.log(2 * math.pi))

    def spread_score(self, y: Array, mean: Array, spread: Array) -> Array:
        """The derivative of the log density by the spread."""
        return np.asarray((self.residual(y, mean, spread)[0] ** 2 - 1) / spread)

    def information(self, y: Array, mean: Array, spread: Array) -> tuple[Array, Array]:
        """Fisher's, about the mean and about the spread; there is none about both."""
        return self.residual(y, mean, spread)[1] ** 2, 2 / spread**2

    def sample(self, mean: Array, spread: Array, random: np.random.Generator) -> Array:
        return random.normal(mean, spread)


class LogNormal(Normal):
    """The mean is the median, and the spread that of the logarithm."""

    def transformed(self, values: Array) -> Array:
        return np.log(np.maximum(values, _FLOOR))

    def residual(self, y: Array, mean: Array, spread: Array) -> tuple[Array, Array]:
        return (self.transformed(mean) - np.log(y)) / spread, 1 / (np.maximum(mean, _FLOOR) * spread)

    def log_density(self, y: Array, mean: Array, spread: Array) -> Array:
        return super().log_density(y, mean, spread) - np.log(y)

    def sample(self, mean: Array, spread: Array, random: np.random.Generator) -> Array:
        return random.lognormal(self.transformed(mean), spread)


class Poisson(Normal):
    has_spread = False

    def variance(self, mean: Array, spread: Array) -> Array:
        return mean

    def half_deviance(self, y: Array, mean: Array, spread: Array) -> Array:
        return np.asarray(xlogy(y, y / mean) - (y - mean))

    def residual(self, y: Array, mean: Array, spread: Array) -> tuple[Array, Array]:
        mean = np.maximum(mean, _FLOOR)
        variance = self.variance(mean, spread)
        close = np.abs(mean - y) < 1e-4 * y  # where the deviance would be lost in rounding
        exact = np.sign(mean - y) * np.sqrt(np.maximum(2 * self.half_deviance(y, mean, spread), 1e-300))
        slope = np.where(close, 1 / np.sqrt(variance), (mean - y) / variance / np.where(close, 1, exact))
        return np.where(close, (mean - y) / np.sqrt(variance), exact), slope

    def log_density(self, y: Array, mean: Array, spread: Array) -> Array:
        mean = np.maximum(mean, _FLOOR)
        return np.asarray(xlogy(y, mean) - mean - gammaln(y + 1))

    def spread_score(self, y: Array, mean: Array, spread: Array) -> Array:
        return np.zeros_like(y)

    def information(self, y: Array, mean: Array, spread: Array) -> tuple[Array, Array]:
        return 1 / self.variance(np.maximum(mean, _FLOOR), spread), np.zeros_like(y)

    def sample(self, mean: Array, spread: Array, random: np.random.Generator) -> Array:
        return random.poisson(np.clip(mean, 0, 1e18)).astype(float)


class NegativeBinomial(Poisson):
    """The spread is k, and the variance mean + mean²/k."""

    has_spread = True

    def variance(self, mean: Array, spread: Array) -> Array:
        return np.asarray(mean + mean**2 / spread)

    def half_deviance(self, y: Array, mean: Array, spread: Array) -> Array:
        return np.asarray(xlogy(y, y / mean) - xlog1py(y + spread, (y - mean) / (mean + spread)))

    def log_density(self, y: Array, mean: Array, spread: Array) -> Array:
        mean, k = np.maximum(mean, _FLOOR), spread
        return np.asarray(
            gammaln(y + k) - gammaln(k) - gammaln(y + 1) - k * np.log1p(mean / k) + xlogy(y, mean / (k + mean))
        )

    def spread_score(self, y: Array, mean: Array, spread: Array) -> Array:
        mean, k = np.maximum(mean, _FLOOR), spread
        return np.asarray(digamma(y + k) - digamma(k) - np.log1p(mean / k) + (mean - y) / (k + mean))

    def information(self, y: Array, mean: Array, spread: Array) -> tuple[Array, Array]:
        """That about k has no closed form, so the observed information stands in."""
        mean, k = np.maximum(mean, _FLOOR), spread
        observed = polygamma(1, k) - polygamma(1, y + k) - mean / (k * (k + mean)) + (mean - y) / (k + mean) ** 2
        return 1 / self.variance(mean, k), observed if observed.sum() > 0 else self.spread_score(y, mean, k) ** 2

    def sample(self, mean: Array, spread: Array, random: np.random.Generator) -> Array:
        return super().sample(random.gamma(spread, np.maximum(mean, 0) / spread), spread, random)


FAMILIES = {"normal": Normal(), "lognormal": LogNormal(), "poisson": Poisson(), "negbin": NegativeBinomial()}
