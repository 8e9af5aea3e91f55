"""The distributions of observations. Each takes data `y`, the model's `mean` and a `dispersion`, as arrays."""

from __future__ import annotations

import math

import numpy as np
from scipy.special import digamma, gammaln, polygamma, xlog1py, xlogy

from ..program import Array

_FLOOR = 1e-12  # for a mean that must be positive, and that the solver's error may take to zero or below
_LEAST_FLOAT = 1e-280  # whose inverse is still far from overflowing
_CLOSE = 1e-4  # relative: nearer to the data than this, the deviance would be lost in rounding
_LEAST_DEVIANCE = 1e-300  # its root is divided by
_LARGEST_MEAN = 1e18  # numpy draws no Poisson number from much more


class Normal:
    has_dispersion = True

    def given(self, trials: Array) -> Normal:
        """The family for these numbers of trials, which only the binomial ones have."""
        return self

    def transformed(self, values: Array) -> Array:
        return values

    def residual(self, y: Array, mean: Array, dispersion: Array) -> tuple[Array, Array]:
        """Residuals whose squares sum to the deviance, and their derivatives by the mean."""
        return (mean - y) / dispersion, 1 / dispersion

    def log_density(self, y: Array, mean: Array, dispersion: Array) -> Array:
        return np.asarray(
            -0.5 * self.residual(y, mean, dispersion)[0] ** 2 - np.log(dispersion) - 0.5 * math.log(2 * math.pi)
        )

    def dispersion_score(self, y: Array, mean: Array, dispersion: Array) -> Array:
        """The derivative of the log density by the dispersion."""
        return np.asarray((self.residual(y, mean, dispersion)[0] ** 2 - 1) / dispersion)

    def information(self, y: Array, mean: Array, dispersion: Array) -> tuple[Array, Array]:
        """Fisher's, about the mean and about the dispersion."""
        return self.residual(y, mean, dispersion)[1] ** 2, 2 / dispersion**2

    def shared_information(self, y: Array, mean: Array, dispersion: Array) -> Array | None:
        """That about both, if there is any."""
        return None

    def sample(self, mean: Array, dispersion: Array, random: np.random.Generator) -> Array:
        return random.normal(mean, dispersion)


class LogNormal(Normal):
    """The mean is the median, and the dispersion that of the logarithm."""

    def transformed(self, values: Array) -> Array:
        return np.log(np.maximum(values, _LEAST_FLOAT))

    def residual(self, y: Array, mean: Array, dispersion: Array) -> tuple[Array, Array]:
        mean = np.where(mean > 0, np.maximum(mean, _LEAST_FLOAT), _FLOOR * np.minimum(y, 1))  # data may be of any size
        return (np.log(mean) - np.log(y)) / dispersion, 1 / (mean * dispersion)

    def log_density(self, y: Array, mean: Array, dispersion: Array) -> Array:
        return super().log_density(y, mean, dispersion) - np.log(y)

    def sample(self, mean: Array, dispersion: Array, random: np.random.Generator) -> Array:
        return random.lognormal(self.transformed(mean), dispersion)


class Poisson(Normal):
    has_dispersion = False

    def variance(self, mean: Array, dispersion: Array) -> Array:
        return mean

    def half_deviance(self, y: Array, mean: Array, dispersion: Array) -> Array:
        return np.asarray(xlogy(y, y / mean) - (y - mean))

    def residual(self, y: Array, mean: Array, dispersion: Array) -> tuple[Array, Array]:
        mean = np.maximum(mean, _FLOOR)
        variance = self.variance(mean, dispersion)
        close = np.abs(mean - y) < _CLOSE * y
        exact = np.sign(mean - y) * np.sqrt(np.maximum(2 * self.half_deviance(y, mean, dispersion), _LEAST_DEVIANCE))
        gradient = np.where(close, 1 / np.sqrt(variance), (mean - y) / variance / np.where(close, 1, exact))
        return np.where(close, (mean - y) / np.sqrt(variance), exact), gradient

    def log_density(self, y: Array, mean: Array, dispersion: Array) -> Array:
        mean = np.maximum(mean, _FLOOR)
        return np.asarray(xlogy(y, mean) - mean - gammaln(y + 1))

    def dispersion_score(self, y: Array, mean: Array, dispersion: Array) -> Array:
        return np.zeros_like(y)

    def information(self, y: Array, mean: Array, dispersion: Array) -> tuple[Array, Array]:
        return 1 / self.variance(np.maximum(mean, _FLOOR), dispersion), np.zeros_like(y)

    def sample(self, mean: Array, dispersion: Array, random: np.random.Generator) -> Array:
        return random.poisson(np.clip(mean, 0, _LARGEST_MEAN)).astype(float)


class NegativeBinomial(Poisson):
    """The dispersion is k, and the variance mean + mean²/k."""

    has_dispersion = True

    def variance(self, mean: Array, dispersion: Array) -> Array:
        return np.asarray(mean + mean**2 / dispersion)

    def half_deviance(self, y: Array, mean: Array, dispersion: Array) -> Array:
        return np.asarray(xlogy(y, y / mean) - xlog1py(y + dispersion, (y - mean) / (mean + dispersion)))

    def log_density(self, y: Array, mean: Array, dispersion: Array) -> Array:
        mean, k = np.maximum(mean, _FLOOR), dispersion
        return np.asarray(
            gammaln(y + k) - gammaln(k) - gammaln(y + 1) - k * np.log1p(mean / k) + xlogy(y, mean / (k + mean))
        )

    def dispersion_score(self, y: Array, mean: Array, dispersion: Array) -> Array:
        mean, k = np.maximum(mean, _FLOOR), dispersion
        return np.asarray(digamma(y + k) - digamma(k) - np.log1p(mean / k) + (mean - y) / (k + mean))

    def information(self, y: Array, mean: Array, dispersion: Array) -> tuple[Array, Array]:
        """That about k has no closed form, so the observed information stands in."""
        mean, k = np.maximum(mean, _FLOOR), dispersion
        observed = polygamma(1, k) - polygamma(1, y + k) - mean / (k * (k + mean)) + (mean - y) / (k + mean) ** 2
        return 1 / self.variance(mean, k), observed if observed.sum() > 0 else self.dispersion_score(y, mean, k) ** 2

    def sample(self, mean: Array, dispersion: Array, random: np.random.Generator) -> Array:
        return super().sample(random.gamma(dispersion, np.maximum(mean, 0) / dispersion), dispersion, random)
