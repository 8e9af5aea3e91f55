"""Finding the unknowns that make the data likeliest, within their bounds."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares, minimize

from epispec.runtime.errors import EpispecError, failure
from epispec.runtime.fitting.likelihood import Likelihood
from epispec.runtime.fitting.prediction import Prediction, Predictor
from epispec.runtime.protocol import Array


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
    method: str = "trf"

    @property
    def bounds(self) -> tuple[Array, Array]:
        return np.array([u.lower for u in self.predictor.unknowns]), np.array(
            [u.upper for u in self.predictor.unknowns]
        )

    def at(self, theta: Array, converged: bool = False) -> Optimum:
        prediction = self.predictor(theta)
        usable = np.isfinite(prediction.mean_slope).all() and not (prediction.spread <= 0).any()
        return Optimum(theta, prediction, self.likelihood.cost(prediction) if usable else np.inf, converged)

    def attempt(self, start: Array, held: int | None = None) -> Optimum | None:
        """As `run`, but a start at which the model cannot be solved gives nothing."""
        with suppress(EpispecError):
            return self.run(start, held)
        return None

    @np.errstate(all="ignore")
    def run(self, start: Array, held: int | None = None) -> Optimum:
        """Least squares on deviance residuals; where spreads are unknown too, in turns with the full likelihood."""
        best = self.at(start)
        if not np.isfinite(best.cost):
            hint = "a mean may be undefined, or a spread not above zero: give the unknowns other starting values"
            raise failure("E703", "the likelihood cannot be computed where the fit starts", hint)
        free = np.arange(len(start)) != held
        if not free.any():
            return replace(best, converged=True)
        for _ in range(30):
            before = best.cost
            found = self._least_squares(best, free)
            best = found if found.cost <= best.cost else replace(best, converged=found.converged)
            if best.prediction.spread_slope.any():
                best = self._quasi_newton(best, free)
            elif not self.likelihood.needs_reweighting:
                break
            if before - best.cost < 1e-5:
                break
        else:
            best = replace(best, converged=False)
        return self._onto_bounds(best, free)

    def _least_squares(self, start: Optimum, free: Array) -> Optimum:
        spread = self.likelihood.spreads(start.prediction)
        if start.prediction.spread_slope.any():
            free = free & start.prediction.mean_slope.any(axis=0)
        if not free.any():
            return replace(start, converged=True)
        lower, upper = (bound[free] for bound in self.bounds)
        seen = {start.theta[free].tobytes(): (start.prediction, *self.likelihood.residuals(start.prediction, spread))}

        def whole(x: Array) -> Array:
            theta = start.theta.copy()
            theta[free] = np.clip(x, lower, upper)
            return theta

        def residuals(x: Array) -> Array:
            if x.tobytes() not in seen:
                try:
                    prediction = self.predictor(whole(x))
                    found = self.likelihood.residuals(prediction, spread)
                except EpispecError:
                    found = None
                if found is None or not (np.isfinite(found[1]).all() and np.abs(found[0]).max() < 1e100):
                    return np.full(len(spread), 1e100)  # the step is taken back
                seen[x.tobytes()] = (prediction, *found)
            return seen[x.tobytes()][1]

        def jacobian(x: Array) -> Array:
            residuals(x)
            return seen.get(x.tobytes(), next(iter(seen.values())))[2][:, free]

        x = start.theta[free]
        if self.method == "lm" and len(spread) >= len(x):  # it knows no bounds, so the search below finishes its work
            x = np.clip(least_squares(residuals, x, jacobian, method="lm", x_scale="jac").x, lower, upper)
        result = least_squares(
            residuals, x, jacobian, (lower, upper), x_scale="jac", gtol=1e-13, max_nfev=200 + 100 * len(x)
        )
        if result.x.tobytes() not in seen:
            return start
        prediction = seen[result.x.tobytes()][0]
        return Optimum(whole(result.x), prediction, self.likelihood.cost(prediction), result.status > 0)

    def _quasi_newton(self, start: Optimum, free: Array) -> Optimum:
        """L-BFGS-B, in units of each unknown's standard error; positive ones on a log scale."""
        lower, upper = (bound[free] for bound in self.bounds)
        origin, best = start.theta[free], start
        logged = (lower >= 0) & (origin > 0)
        information = np.diag(self.likelihood.information(start.prediction))[free] * np.where(logged, origin, 1) ** 2
        unit = 1 / np.sqrt(np.maximum(information, 1.0))

        def scaled(x: Array) -> Array:
            return np.asarray(np.where(logged, np.log(np.maximum(x / origin, 1e-12)), x - origin) / unit)

        def cost(z: Array) -> tuple[float, Array]:
            nonlocal best
            theta = start.theta.copy()
            theta[free] = np.clip(np.where(logged, origin * np.exp(z * unit), origin + z * unit), lower, upper)
            with suppress(EpispecError):
                if np.isfinite((here := self.at(theta, start.converged)).cost):
                    best = here if here.cost < best.cost else best
                    slope = self.likelihood.gradient(here.prediction)[free] * np.where(logged, theta[free], 1) * unit
                    return here.cost - start.cost, slope
            return 1e3 + abs(start.cost), z

        bounds = list(zip(scaled(lower), scaled(upper), strict=True))
        minimize(
            cost,
            np.zeros(len(origin)),
            jac=True,
            method="L-BFGS-B",
            bounds=bounds,
            options={"maxiter": 25, "gtol": 1e-4, "ftol": 1e-7, "maxls": 8},
        )
        return best

    def _onto_bounds(self, best: Optimum, free: Array) -> Optimum:
        """The search stays strictly inside; an unknown that it leaves pressing on a bound is put there."""
        lower, upper = self.bounds
        step = -self.likelihood.gradient(best.prediction) / np.diag(self.likelihood.information(best.prediction))
        target = best.theta + np.nan_to_num(step)
        pressing = free & ((target < lower) | (target > upper))
        theta = np.where(pressing, np.clip(target, lower, upper), best.theta)
        with suppress(EpispecError):
            if (theta != best.theta).any() and (moved := self.at(theta, best.converged)).cost <= best.cost + 1e-3:
                return moved
        return best

    def scattered(self, start: Array, count: int, seed: int) -> list[Array]:
        """Starts spread over the bounds, evenly in the logarithm where those span orders of magnitude."""
        from scipy.stats import qmc

        lower, upper = self.bounds
        reach = 10 * np.where(start == 0, 1, np.abs(start))
        lower, upper = np.where(np.isinf(lower), start - reach, lower), np.where(np.isinf(upper), start + reach, upper)
        floor = np.where(lower == 0, reach / 1000, lower)
        logged = (floor > 0) & (upper > 1000 * floor)
        shares = qmc.LatinHypercube(len(start), seed=seed).random(count)
        with np.errstate(all="ignore"):
            return list(np.where(logged, floor * (upper / floor) ** shares, lower + shares * (upper - lower)))
