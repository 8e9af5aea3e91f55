"""How likely the data are, given a prediction.

Normal series that state no dispersion share one, as in least squares, and so do lognormal ones; it is profiled out.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..program import Array
from .binomials import BetaBinomial, Binomial
from .data import ObservedSeries
from .families import LogNormal, NegativeBinomial, Normal, Poisson
from .prediction import Prediction

Rows = Array | slice
FAMILIES = {
    "normal": Normal(),
    "lognormal": LogNormal(),
    "poisson": Poisson(),
    "negbin": NegativeBinomial(),
    "binomial": Binomial(),
    "betabinomial": BetaBinomial(),
}
# A perfect fit would have no dispersion and an infinite likelihood. So its sum of squares counts as at least
# this share of the data's, which is their rounding, and at least this much if the data are all zero.
_LEAST_SHARE, _LEAST_SQUARES = 1e-24, 1e-200
_LARGEST_K = 1e8  # of a beta-binomial: beyond it, rounding is all that tells it from the binomial


class Likelihood:
    def __init__(self, series: Sequence[ObservedSeries], y: Array | None = None) -> None:
        self.series = series
        self.y = np.concatenate([one.values for one in series]) if y is None else y
        self.owner = np.repeat(np.arange(len(series)), [len(one.t) for one in series])
        kinds = [(one.observed.family, one.observed.dispersion is None) for one in series]
        self._groups: list[tuple[Normal, bool, Rows]] = []
        for family, is_open in dict.fromkeys(kinds):
            members = [kind == (family, is_open) for kind in kinds]
            rows = slice(None) if all(members) else np.array(members)[self.owner]
            self._groups.append((FAMILIES[family], is_open and FAMILIES[family].has_dispersion, rows))
        self.open_dispersions = sum(is_open for _, is_open, _ in self._groups)
        self.needs_reweighting = self.open_dispersions > 0 and len(self._groups) > 1

    def dispersions(self, prediction: Prediction, freedom: float = 1.0) -> Array:
        """The dispersion of each observation. Where it is open it is the best one, widened by `freedom`."""
        dispersion = np.where(np.isnan(prediction.dispersion), 1.0, prediction.dispersion)
        for family, is_open, rows in self._groups:
            if isinstance(family, BetaBinomial):
                dispersion[rows] = np.minimum(dispersion[rows], _LARGEST_K)
            if is_open:
                y = family.transformed(self.y[rows])
                gaps = family.transformed(prediction.mean[rows]) - y
                squares = max(float(gaps @ gaps) * freedom, _LEAST_SHARE * float(y @ y), _LEAST_SQUARES)
                dispersion[rows] = math.sqrt(squares / len(y))
        return dispersion

    def _each(
        self, prediction: Prediction, dispersion: Array
    ) -> Iterator[tuple[Normal, Rows, tuple[Array, Array, Array]]]:
        for family, _, rows in self._groups:
            yield family.given(prediction.trials[rows]), rows, (self.y[rows], prediction.mean[rows], dispersion[rows])

    def residuals(self, prediction: Prediction, dispersion: Array) -> tuple[Array, Array]:
        """Deviance residuals at a given dispersion, and their gradients."""
        residuals, gradients = np.empty((2, len(self.y)))
        for family, rows, arguments in self._each(prediction, dispersion):
            residuals[rows], gradients[rows] = family.residual(*arguments)
        return residuals, gradients[:, None] * prediction.mean_gradient

    def cost(self, prediction: Prediction) -> float:
        """The negative log-likelihood."""
        total = -sum(
            family.log_density(*arguments).sum()
            for family, _, arguments in self._each(prediction, self.dispersions(prediction))
        )
        return float(total) if np.isfinite(total) else np.inf

    def first_undefined(self, prediction: Prediction) -> int:
        densities = np.empty(len(self.y))
        for family, rows, arguments in self._each(prediction, self.dispersions(prediction)):
            densities[rows] = family.log_density(*arguments)
        return int(np.argmin(np.isfinite(densities) & np.isfinite(prediction.mean)))

    def named(self, row: int) -> str:
        """An observation, for a message."""
        series = self.series[self.owner[row]]
        at = row - int(np.searchsorted(self.owner, self.owner[row]))
        return f"'{series.observed.column}' at {series.dating.when(series.dated[at])}"

    def gradient(self, prediction: Prediction) -> Array:
        dispersion = self.dispersions(prediction)
        residuals, gradients = self.residuals(prediction, dispersion)
        gradient = residuals @ gradients
        for family, rows, arguments in self._each(prediction, dispersion):
            gradient -= family.dispersion_score(*arguments) @ prediction.dispersion_gradient[rows]
        return np.asarray(gradient)

    def information(self, prediction: Prediction, freedom: float = 1.0) -> Array:
        total = np.zeros((prediction.mean_gradient.shape[1],) * 2)
        for family, rows, arguments in self._each(prediction, self.dispersions(prediction, freedom)):
            for weights, gradient in zip(
                family.information(*arguments), (prediction.mean_gradient, prediction.dispersion_gradient), strict=True
            ):
                total += (gradient[rows].T * weights) @ gradient[rows]
            if (both := family.shared_information(*arguments)) is not None:
                shared = (prediction.mean_gradient[rows].T * both) @ prediction.dispersion_gradient[rows]
                total += shared + shared.T
        return total

    def sample(self, prediction: Prediction, dispersion: Array, random: np.random.Generator) -> Array:
        y = np.empty(len(self.y))
        for family, rows, (_, mean, dispersions) in self._each(prediction, dispersion):
            y[rows] = family.sample(mean, dispersions, random)
        return y

    def r2(self, prediction: Prediction) -> float:
        """1 - the residual sum of squares over that about each series' own mean; NaN if the data do not vary.

        Successes are compared with one share of all their trials, which vary without any help from the model.
        """
        trials = np.nan_to_num(prediction.trials, nan=1.0)
        means = np.bincount(self.owner, self.y) / np.maximum(np.bincount(self.owner, trials), 1)
        total = np.sum((self.y - trials * means[self.owner]) ** 2)
        return float(1 - np.sum((self.y - prediction.mean) ** 2) / total) if total > 0 else np.nan
