"""The result of a fit: estimates and their uncertainty, forecasts, and the saved form."""

from __future__ import annotations

import math
import os
from collections import Counter
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ...errors import Diagnostic, EpispecError
from ..files import Sink, write_json, write_records
from ..layers import Layers, Setting, scenario_of
from ..program import Array, FitPlan, axis_names
from ..thresholds.r0 import basic_reproduction
from ..timeline import Time, TimeReader
from . import forecast
from .data import ObservedSeries
from .profile import Profile
from .saved import FORMAT, saved_layers
from .search import Optimum, Search
from .summary import estimates_table, fit_text, sentences
from .wald import Curvature, normal_draws, remarks

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from ..runs.figures import Destination

_DRAWS = 200  # for bands, and for the interval of R0
_R0_STEP = 1e-4  # of the central differences that give R0's gradient
_R0_NOISE = 1e-11  # a relative change of R0 below this is rounding, and no dependence on the unknown


@dataclass(frozen=True, slots=True)
class Uncertainty:
    method: str
    curvature: Curvature
    intervals: Array
    seed: int
    draws: Array | None = None
    profiles: tuple[Profile, ...] = ()
    convergence: Mapping[str, object] | None = None


class Fit:
    """`estimates`, `errors` (standard errors) and `intervals` (95%) are dicts by the unknowns' names."""

    def __init__(
        self,
        plan: FitPlan,
        layers: Layers,
        search: Search,
        best: Optimum,
        uncertainty: Uncertainty,
        later: Sequence[ObservedSeries],
        warnings: tuple[Diagnostic, ...],
        read_time: TimeReader,
    ) -> None:
        self._plan, self._layers, self._search, self._best = plan, layers, search, best
        self._uncertainty, self._later, self._diagnostics = uncertainty, later, warnings
        self._program, self._read_time = search.predictor.problem.program, read_time
        names, draws = [unknown.name for unknown in plan.unknowns], uncertainty.draws
        errors = uncertainty.curvature.errors if draws is None else draws.std(axis=0, ddof=1)
        self.name, self.scenario = plan.name, scenario_of(layers)
        self.estimates: dict[str, float] = dict(zip(names, best.theta.tolist(), strict=True))
        self.errors: dict[str, float] = dict(zip(names, errors.tolist(), strict=True))
        self.intervals = {
            name: (low, high) for name, (low, high) in zip(names, uncertainty.intervals.tolist(), strict=True)
        }
        self.r2 = search.likelihood.r2(best.prediction)
        self.aic = 2 * (best.cost + len(names) + search.likelihood.open_dispersions)
        self.warnings = [diagnostic.summary for diagnostic in warnings]

    def __repr__(self) -> str:
        estimates = ", ".join(f"{name} = {value:.6g}" for name, value in self.estimates.items())
        return f"<Fit {self.name} of {self._program.name}: {estimates}; R² = {self.r2:.4f}>"

    def __str__(self) -> str:
        return fit_text(self.to_dict())

    def _repr_html_(self) -> str:
        from ..notebook import paragraph_html, plot_html

        record = self.to_dict()
        parts = [estimates_table(record).html(), *map(paragraph_html, sentences(record))]
        parts += [paragraph_html(f"Warning: {warning}", "warning") for warning in self.warnings]
        plot = plot_html(lambda file: self._plot(file, None), f"The fit {self.name} and its data")
        return "".join([*parts, plot])

    @property
    def parameters(self) -> dict[str, Any]:
        """The estimates and whatever was set for the fit, in the form that `run(parameters=...)` takes."""
        predictor = self._search.predictor
        estimates = predictor.values(self._best.theta)
        values = predictor.problem.changed(estimates).inputs
        settings = [layer for layer in self._layers if isinstance(layer, Setting)]
        uses, parameters = Counter(one.name for one in settings), {}
        for one in settings:
            # One item cannot hold two layers, and an earlier fit's expression must not be applied a second time.
            if one.name in values and (uses[one.name] > 1 or one.origin == "estimate"):
                parameters[one.name] = values[one.name]
            else:
                parameters[one.key] = one.value
        return {key: value for key, value in parameters.items() if key.partition("[")[0] not in estimates} | estimates

    @cached_property
    def _draws(self) -> Array:
        uncertainty = self._uncertainty
        if uncertainty.draws is None:
            return normal_draws(self._search, self._best, uncertainty.curvature, _DRAWS, uncertainty.seed)
        return uncertainty.draws[np.random.default_rng(uncertainty.seed).permutation(len(uncertainty.draws))[:_DRAWS]]

    @cached_property
    def r0(self) -> tuple[float, float, float] | None:
        """R0 at the estimates and the ends of its 95% interval, if the model has one."""
        predictor, uncertainty = self._search.predictor, self._uncertainty

        def at(theta: Array) -> float:
            return basic_reproduction(predictor.problem.changed(predictor.values(theta))).value

        with suppress(EpispecError):
            if self._program.infection:
                value = at(self._best.theta)
                pairs = enumerate(predictor.neighbours(self._best.theta, _R0_STEP))
                rises = np.array([(at(high) - at(low), high[k] - low[k]) for k, (low, high) in pairs])
                gradient = np.where(np.abs(rises[:, 0]) > _R0_NOISE * value, rises[:, 0] / rises[:, 1], 0)
                reach = uncertainty.curvature.quantile * float(uncertainty.curvature.errors_of(gradient[None])[0])
                if uncertainty.draws is not None and (uncertainty.method == "mcmc" or math.isfinite(reach)):
                    low, high = np.quantile([at(theta) for theta in self._draws], [0.025, 0.975]).tolist()
                    return value, low, high
                return value, max(value - reach, 0.0), value + reach
        return None

    @cached_property
    def holdout(self) -> dict[str, dict[str, float]]:
        """For each series, the errors of the forecast on the data that were held out."""
        later = [series for series in self._later if len(series.t)]
        return forecast.errors(self._search, self._best, later, self._draws, self._uncertainty.seed) if later else {}

    def forecast(self, until: Time | None = None) -> pd.DataFrame:
        """Each series to `until`: the data, the fitted curve, and a band that should hold 95% of observations."""
        end = None if until is None else self._program.calendar.time(self._read_time(until, "until"), "until")
        return forecast.table(self._search, self._best, self._later, end, self._draws, self._uncertainty.seed)

    def save_forecast(self, path: Sink, until: Time | None = None) -> None:
        """Write `forecast` as CSV."""
        frame = self.forecast(until)
        dated = frame.astype({"date": str}) if "date" in frame else frame
        write_records(path, [{str(key): value for key, value in row.items()} for row in dated.to_dict("records")])

    def plot(self, path: str | os.PathLike[str] | None = None, until: Time | None = None) -> Figure:
        """Data against the model, residuals, and any profiles or draws. Saved if given a path."""
        return self._plot(path, until)

    def _plot(self, path: Destination, until: Time | None) -> Figure:
        from .plots import Fitted, Residuals, plot_fit

        likelihood, prediction, uncertainty = self._search.likelihood, self._best.prediction, self._uncertainty
        with np.errstate(all="ignore"):
            residuals = -likelihood.residuals(prediction, likelihood.dispersions(prediction))[0]
        title = f"{self._program.name}, fit {self.name}"
        fitted = Fitted(
            title=f"{title}: R² = {self.r2:.4f}" if math.isfinite(self.r2) else title,
            calendar=self._program.calendar,
            forecast=self.forecast(until),
            strata=list(dict.fromkeys(axis for one in likelihood.series for axis in axis_names(one.observed.strata))),
            residuals=[
                Residuals(series.observed.column, series.t, residuals[likelihood.owner == k])
                for k, series in enumerate(likelihood.series)
            ],
            intervals=self.intervals,
            method=uncertainty.method,
            draws=uncertainty.draws,
            profiles=uncertainty.profiles,
        )
        return plot_fit(fitted, path)

    def to_dict(self) -> dict[str, Any]:
        """What `epispec fit --json` prints and `save` writes."""
        program, r0 = self._program, self.r0
        estimates = [
            Setting(
                one.parameter,
                self.estimates[one.name],
                program.cell_name("", program.settable[one.parameter], one.cell),
            )
            for one in self._plan.unknowns
        ]
        parameters, earlier = saved_layers((*self._layers, *estimates), program)
        return {
            "format": FORMAT,
            "version": 2 if earlier else 1,
            "model": program.name,
            "fit": self.name,
            "scenario": self.scenario,
            **({} if program.calendar.unit == "day" else {"time_unit": program.calendar.unit}),
            "estimates": self.estimates,
            "errors": self.errors,
            "intervals": self.intervals,
            "intervals_by": self._uncertainty.method,
            "r2": self.r2,
            "aic": self.aic,
            "observations": len(self._search.likelihood.y),
            "r0": r0 and {"value": r0[0], "interval": r0[1:]},
            "holdout": self.holdout,
            "convergence": self._uncertainty.convergence,
            "warnings": self.warnings,
            "notes": remarks(self._search, self._best),
            **({"earlier": earlier} if earlier else {}),
            "parameters": parameters,
        }

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit as JSON, which `Model.with_fit` and `--from-fit` read."""
        write_json(path, self.to_dict())


def diagnostics_of(fit: Fit) -> tuple[Diagnostic, ...]:
    """For the rest of the package; users see their summaries, in `warnings`."""
    return fit._diagnostics
