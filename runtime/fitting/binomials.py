"""The distributions of successes among a known number of trials. The `mean` is the trials times the chance."""

from __future__ import annotations

import numpy as np
from scipy.special import betaln, digamma, expit, polygamma, xlog1py, xlogy

from ..program import Array
from .families import Normal

_EDGE = 1e-12  # a chance stays this far inside 0 and 1
_BEYOND = 1e-4  # and may be this far outside them by the solver's error
_FLAT = 1e-6  # a smaller deviance would be lost in rounding, and is taken from its curvature
_HALVINGS = 45  # of the range of log odds, in the search for the best chance


class Binomial(Normal):
    has_dispersion = False

    def __init__(self, trials: Array | None = None) -> None:
        self.trials = np.zeros(0) if trials is None else np.round(trials)
        self.divisor = np.maximum(self.trials, 1)  # where there was no trial, any chance will do

    def given(self, trials: Array) -> Normal:
        return type(self)(trials)

    def chance(self, mean: Array) -> Array:
        chance = mean / self.divisor
        return np.where(np.abs(chance - 0.5) <= 0.5 + _BEYOND, np.clip(chance, _EDGE, 1 - _EDGE), np.nan)

    def kernel(self, y: Array, chance: Array, dispersion: Array) -> Array:
        """The log density, but for the number of ways to choose the successes."""
        return np.asarray(xlogy(y, chance) + xlog1py(self.trials - y, -chance))

    def score(self, y: Array, chance: Array, dispersion: Array) -> Array:
        """Its derivative by the chance."""
        return np.asarray(y / chance - (self.trials - y) / (1 - chance))

    def curvature(self, y: Array, chance: Array, dispersion: Array) -> Array:
        """The information about the chance."""
        return np.asarray(self.trials / (chance * (1 - chance)))

    def best_chance(self, y: Array, dispersion: Array) -> Array:
        return np.asarray(y / self.divisor)

    def residual(self, y: Array, mean: Array, dispersion: Array) -> tuple[Array, Array]:
        chance, best = self.chance(mean), self.best_chance(y, dispersion)
        score = self.score(y, chance, dispersion)
        deviance = 2 * (self.kernel(y, best, dispersion) - self.kernel(y, chance, dispersion))
        is_flat = deviance < _FLAT
        root = np.sqrt(np.maximum(self.curvature(y, chance, dispersion), _EDGE))
        residual = np.where(is_flat, -score / root, np.sign(chance - best) * np.sqrt(np.maximum(deviance, _FLAT)))
        return residual, np.where(
            is_flat, root, -score / np.where(is_flat, 1, residual)
        ) * self.trials / self.divisor**2

    def log_density(self, y: Array, mean: Array, dispersion: Array) -> Array:
        ways = -np.log1p(self.trials) - betaln(y + 1, self.trials - y + 1)
        return np.asarray(ways + self.kernel(y, self.chance(mean), dispersion))

    def dispersion_score(self, y: Array, mean: Array, dispersion: Array) -> Array:
        return np.zeros_like(y)

    def information(self, y: Array, mean: Array, dispersion: Array) -> tuple[Array, Array]:
        return self.curvature(y, self.chance(mean), dispersion) / self.divisor**2, np.zeros_like(y)

    def sample(self, mean: Array, dispersion: Array, random: np.random.Generator) -> Array:
        return random.binomial(self.trials.astype(np.int64), np.clip(mean / self.divisor, 0, 1)).astype(float)


class BetaBinomial(Binomial):
    """The chance varies by a beta distribution whose shapes add up to the dispersion k.

    Fisher's information has no closed form, so the observed information stands in.
    """

    has_dispersion = True

    def _rises(self, order: int, y: Array, chance: Array, k: Array) -> tuple[Array, Array, Array]:
        """How a derivative of log Γ rises from each shape, and from k, over the successes, failures and trials."""
        a, b = chance * k, (1 - chance) * k
        pairs = (a, y), (b, self.trials - y), (k, self.trials)
        first, second, whole = (polygamma(order, shape + count) - polygamma(order, shape) for shape, count in pairs)
        return first, second, whole

    def kernel(self, y: Array, chance: Array, dispersion: Array) -> Array:
        a, b = chance * dispersion, (1 - chance) * dispersion
        return np.asarray(betaln(a + y, b + (self.trials - y)) - betaln(a, b))

    def score(self, y: Array, chance: Array, dispersion: Array) -> Array:
        a, b = chance * dispersion, (1 - chance) * dispersion
        return np.asarray(dispersion * (digamma(a + y) - digamma(a) - (digamma(b + (self.trials - y)) - digamma(b))))

    def curvature(self, y: Array, chance: Array, dispersion: Array) -> Array:
        first, second, _ = self._rises(1, y, chance, dispersion)
        return np.asarray(-(dispersion**2) * (first + second))

    def best_chance(self, y: Array, dispersion: Array) -> Array:
        """The density is log-concave in the chance, so halving finds its one peak."""
        odds, step = np.zeros(len(y)), -np.log(_EDGE) / 2
        for _ in range(_HALVINGS):
            odds, step = odds + step * np.sign(self.score(y, expit(odds), dispersion)), step / 2
        return np.asarray(expit(odds))

    def dispersion_score(self, y: Array, mean: Array, dispersion: Array) -> Array:
        chance = self.chance(mean)
        first, second, whole = self._rises(0, y, chance, dispersion)
        return np.asarray(chance * first + (1 - chance) * second - whole)

    def information(self, y: Array, mean: Array, dispersion: Array) -> tuple[Array, Array]:
        about_mean, about_k, _ = self._observed(y, mean, dispersion)
        return about_mean, self.dispersion_score(y, mean, dispersion) ** 2 if about_k is None else about_k

    def shared_information(self, y: Array, mean: Array, dispersion: Array) -> Array | None:
        return self._observed(y, mean, dispersion)[2]

    def _observed(self, y: Array, mean: Array, k: Array) -> tuple[Array, Array | None, Array | None]:
        """About the mean, k and both. Far from the best k the likelihood may not curve, and the last two are None."""
        chance = self.chance(mean)
        (first, second, whole), rises = self._rises(1, y, chance, k), self._rises(0, y, chance, k)
        about_mean = self.curvature(y, chance, k) / self.divisor**2
        about_k = whole - chance**2 * first - (1 - chance) ** 2 * second
        both = (rises[1] - rises[0] - k * (chance * first - (1 - chance) * second)) / self.divisor
        return (about_mean, about_k, both) if about_k.sum() > 0 else (about_mean, None, None)

    def sample(self, mean: Array, dispersion: Array, random: np.random.Generator) -> Array:
        chance = np.clip(mean / self.divisor, _EDGE, 1 - _EDGE)
        return super().sample(
            self.trials * random.beta(chance * dispersion, (1 - chance) * dispersion), dispersion, random
        )
