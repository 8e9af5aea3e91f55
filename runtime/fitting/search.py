"""Finding the unknowns that make the data likeliest, within their bounds."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import least_squares, leastsq, minimize

from ...errors import EpispecError, failure
from ..program import Array
from .likelihood import Likelihood
from .prediction import Prediction, Predictor

_SETTLED = 1e-5  # a smaller gain in log-likelihood from one more turn moves no estimate by 1% of its error
_NO_WORSE = 1e-3  # a loss of log-likelihood that no test could tell, and that a move onto a bound may cost
_NEAR_BOUND = 0.01  # of an unknown's size, or of its range if that is less
_LEAST_SIZE = 1e-9  # of an unknown that starts at 0
_LEAST_FACTOR = 1e-12  # stands for a bound of 0 on a log scale
_LARGEST_FALL = 1e4  # the factor by which MINPACK may shrink an unknown, which on a log scale could vanish
# Where the model cannot be solved, a search is given a cost or residuals so large that it takes the step back.
_BAD_COST, _BAD_RESIDUAL = 1e3, 1e100
_MINPACK_FTOL = 1e-8  # a relative gain in the sum of squares at which it stops
_BOUNDED_GTOL = 1e-13  # that search scales a gradient by the distance to a bound, and would stop early near one
_NEWTON_GTOL, _NEWTON_FTOL = 1e-4, 1e-7  # loose, as L-BFGS-B runs again at each turn


@dataclass(frozen=True, slots=True)
class Optimum:
    theta: Array
    prediction: Prediction
    cost: float
    converged: bool


@dataclass(frozen=True, slots=True)
class Search:
    predictor: Predictor
    likelihood: Likelihood
    method: str = "lm"

    @property
    def bounds(self) -> tuple[Array, Array]:
        return self.predictor.bounds

    def at(self, theta: Array, converged: bool = False) -> Optimum:
        prediction = self.predictor(theta)
        usable = np.isfinite(prediction.mean_gradient).all() and not (prediction.dispersion <= 0).any()
        return Optimum(theta, prediction, self.likelihood.cost(prediction) if usable else np.inf, converged)

    def attempt(self, start: Array, held: int | None = None) -> Optimum | None:
        """As `run`, but a start at which the model cannot be solved gives nothing."""
        with suppress(EpispecError):
            return self.run(start, held)
        return None

    @np.errstate(all="ignore")
    def run(self, start: Array, held: int | None = None) -> Optimum:
        """Least squares on deviance residuals; where dispersions are unknown too, in turns with the full likelihood."""
        best = self.at(start)
        if not np.isfinite(best.cost):
            hint = "a mean may be undefined, a spread not above 0, or a chance above 1: try other starting values"
            row = self.likelihood.named(self.likelihood.first_undefined(best.prediction))
            raise failure("E703", f"the likelihood cannot be computed where the fit starts, for {row}", hint)
        free = np.arange(len(start)) != held
        if not free.any():
            return replace(best, converged=True)
        for _ in range(30):
            before = best.cost
            improved = self._least_squares(best, free)
            best = improved if improved.cost <= best.cost else replace(best, converged=improved.converged)
            if best.prediction.dispersion_gradient.any():
                best = self._quasi_newton(best, free)
            elif not self.likelihood.needs_reweighting:
                break
            if before - best.cost < _SETTLED:
                break
        else:
            best = replace(best, converged=False)
        return self._onto_bounds(best, start, free)

    def _least_squares(self, start: Optimum, free: Array) -> Optimum:
        if start.prediction.dispersion_gradient.any():
            free = free & start.prediction.mean_gradient.any(axis=0)
        if not free.any():
            return replace(start, converged=True)
        squares = _Squares(self, start, free)
        x, converged = start.theta[free], False
        if self.method == "lm" and len(self.likelihood.y) >= len(x):
            converged, x = squares.by_minpack(), squares.best
        if not converged:
            options: dict[str, Any] = {"x_scale": "jac", "gtol": _BOUNDED_GTOL, "max_nfev": 200 + 100 * len(x)}
            converged = least_squares(squares.residuals, x, squares.jacobian, squares.bounds, **options).status > 0
        prediction = squares.seen[squares.best.tobytes()][0]
        return Optimum(squares.whole(squares.best), prediction, self.likelihood.cost(prediction), converged)

    def _quasi_newton(self, start: Optimum, free: Array) -> Optimum:
        """L-BFGS-B, in units of each unknown's standard error; positive ones on a log scale."""
        lower, upper = (bound[free] for bound in self.bounds)
        origin, best = start.theta[free], start
        logged = (lower >= 0) & (origin > 0)
        information = np.diag(self.likelihood.information(start.prediction))[free] * np.where(logged, origin, 1) ** 2
        unit = 1 / np.sqrt(np.maximum(information, 1.0))

        def scaled(x: Array) -> Array:
            return np.asarray(np.where(logged, np.log(np.maximum(x / origin, _LEAST_FACTOR)), x - origin) / unit)

        def cost(z: Array) -> tuple[float, Array]:
            nonlocal best
            theta = start.theta.copy()
            theta[free] = np.clip(np.where(logged, origin * np.exp(z * unit), origin + z * unit), lower, upper)
            with suppress(EpispecError):
                if np.isfinite((here := self.at(theta, start.converged)).cost):
                    best = here if here.cost < best.cost else best
                    gradient = self.likelihood.gradient(here.prediction)[free] * np.where(logged, theta[free], 1) * unit
                    return here.cost - start.cost, gradient
            return _BAD_COST + abs(start.cost), z

        bounds = list(zip(scaled(lower), scaled(upper), strict=True))
        minimize(
            cost,
            np.zeros(len(origin)),
            jac=True,
            method="L-BFGS-B",
            bounds=bounds,
            options={"maxiter": 25, "gtol": _NEWTON_GTOL, "ftol": _NEWTON_FTOL, "maxls": 8},
        )
        return best

    def _onto_bounds(self, best: Optimum, start: Array, free: Array) -> Optimum:
        """The search stays strictly inside; an unknown that it leaves pressing on a bound is put there."""
        lower, upper = self.bounds
        near = _NEAR_BOUND * np.minimum(upper - lower, np.abs(start) + _LEAST_SIZE)
        if (np.minimum(best.theta - lower, upper - best.theta) > near).all():
            return best
        step = -self.likelihood.gradient(best.prediction) / np.diag(self.likelihood.information(best.prediction))
        target = best.theta + step
        pressing = free & ((target < lower) | (target > upper))
        if not pressing.any():
            return best
        theta = np.where(pressing, np.clip(target, lower, upper), best.theta)
        with suppress(EpispecError):
            if (theta != best.theta).any() and (moved := self.at(theta, best.converged)).cost <= best.cost + _NO_WORSE:
                return moved
        return best

    def scattered(self, start: Array, count: int, seed: int) -> list[Array]:
        """Starts scattered over the bounds, evenly in the logarithm where those span orders of magnitude."""
        from scipy.stats import qmc

        lower, upper = self.bounds
        reach = 10 * np.where(start == 0, 1, np.abs(start))
        lower, upper = np.where(np.isinf(lower), start - reach, lower), np.where(np.isinf(upper), start + reach, upper)
        floor = np.where(lower == 0, reach / 1000, lower)
        logged = (floor > 0) & (upper > 1000 * floor)
        shares = qmc.LatinHypercube(len(start), seed=seed).random(count)
        with np.errstate(all="ignore"):
            return list(np.where(logged, floor * (upper / floor) ** shares, lower + shares * (upper - lower)))


class _BlockedError(Exception):
    pass


class _Squares:
    """Residuals at a fixed dispersion, as a function of the free unknowns. It remembers the best point."""

    def __init__(self, search: Search, start: Optimum, free: Array) -> None:
        self.search, self.theta = search, start.theta
        self.bounds = (search.bounds[0][free], search.bounds[1][free])
        self.columns = slice(None) if free.all() else free
        self.dispersion = search.likelihood.dispersions(start.prediction)
        self.seen: dict[bytes, tuple[Prediction, Array, Array]] = {}
        self.best, self.least = start.theta[free], np.inf
        self._note(self.best, start.prediction)

    def whole(self, x: Array) -> Array:
        theta = self.theta.copy()
        theta[self.columns] = x
        return theta

    def _note(self, x: Array, prediction: Prediction) -> None:
        residuals, gradients = self.search.likelihood.residuals(prediction, self.dispersion)
        total = float(residuals @ residuals)
        if total < _BAD_RESIDUAL**2 and math.isfinite(gradients.sum()):
            self.seen[x.tobytes()] = prediction, residuals, gradients[:, self.columns]
            if total < self.least:
                self.best, self.least = x.copy(), total

    def residuals(self, x: Array) -> Array:
        """Huge where the model cannot be solved, so that the step is taken back."""
        if (key := x.tobytes()) not in self.seen:
            with suppress(EpispecError):
                self._note(x, self.search.predictor(self.whole(x)))
        return self.seen[key][1] if key in self.seen else np.full(len(self.dispersion), _BAD_RESIDUAL)

    def by_minpack(self) -> bool:
        """Whether it converged. MINPACK costs far less for each step than scipy's bounded search, but knows no bounds,
        so it gives way when it keeps meeting them. Positive unknowns move by factors, which straightens the valley
        between a growth rate and an initial value.
        """
        origin, (lower, upper) = self.best, self.bounds
        logged = (lower >= 0) & (origin > 0)
        unit = np.where(origin != 0, np.abs(origin), 1.0)
        floor = np.where(logged, np.maximum(lower, origin / _LARGEST_FALL), lower)
        points: dict[bytes, Array] = {}
        blocked: list[int] = []  # after how many points

        def point(z: Array) -> Array:
            if (key := z.tobytes()) not in points:
                points[key] = np.where(logged, origin * np.exp(z - 1), origin + (z - 1) * unit)
            return points[key]

        def residuals(z: Array) -> Array:
            if (x := point(z)).tobytes() in self.seen or ((x >= floor) & (x <= upper)).all():
                return self.residuals(x).copy()
            blocked.append(len(points))
            if len(blocked) > 2:
                raise _BlockedError
            return np.full(len(self.dispersion), _BAD_RESIDUAL)

        def jacobian(z: Array) -> Array:
            x = point(z)
            return np.asarray(self.jacobian(x) * np.where(logged, x, unit))

        with suppress(_BlockedError):
            flag = leastsq(
                residuals, np.ones(len(origin)), Dfun=jacobian, full_output=True, factor=0.5, ftol=_MINPACK_FTOL
            )[4]
            return flag in (1, 2, 3, 4) and not (blocked and len(points) - blocked[-1] < 3)
        return False

    def jacobian(self, x: Array) -> Array:
        self.residuals(x)
        return (self.seen.get(x.tobytes()) or self.seen[self.best.tobytes()])[2]
