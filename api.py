"""The public surface: signatures and docstrings. Imports are inside functions, so that each verb pays for its own."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .compiler import catalogue
from .compiler.loaded import LoadedSpec
from .errors import warn
from .runtime.layers import Parameters, Scenarios
from .runtime.runs.simulation import run
from .runtime.timeline import USUAL_SPACING

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from .compiler.formats.analysis import Analysis
    from .compiler.formats.audit import Audit
    from .compiler.formats.difference import Difference
    from .compiler.formats.r0 import R0
    from .runtime.ensembles.ensemble import Ensemble
    from .runtime.fitting.each import Fits
    from .runtime.fitting.fit import Fit
    from .runtime.inspection import Tables
    from .runtime.parallel import Progress
    from .runtime.runs.comparison import Comparison
    from .runtime.runs.results import Run
    from .runtime.runs.trajectory import By
    from .runtime.timeline import Duration, Time

PathLike = str | os.PathLike[str]


def load(spec: PathLike) -> Model:
    """The model in a spec file, or a bundled one such as "seir" or "franco/sir_covid"."""
    return _loaded(catalogue.open_spec(spec))


def loads(text: str, folder: PathLike = ".") -> Model:
    """The model in the text of a spec. The files that it names are looked for in `folder`."""
    catalogue.check_size(len(text), "the spec")
    return _loaded(catalogue.SpecFile("model", os.path.abspath(folder), text))


def _loaded(file: catalogue.SpecFile) -> Model:
    spec = LoadedSpec.of(file)
    warn(spec.binder.spec.warnings)
    return Model(spec)


class Model:
    """A checked spec. It is immutable and can be pickled. `load` and `loads` make one.

    Wherever `parameters` is taken, it maps names to numbers, to expressions as text, or to tables.
    A `scenario` may be several, as in "masks+schools". A time may be a date, a timedelta or text such as "20 years".
    """

    __slots__ = ("_spec",)

    def __init__(self, spec: LoadedSpec) -> None:
        self._spec = spec

    def __repr__(self) -> str:
        return f"<Model {self.name}: {', '.join(self.compartments)}>"

    @property
    def name(self) -> str:
        return self._spec.binder.spec.name

    @property
    def compartments(self) -> tuple[str, ...]:
        return tuple(block.name for block in self._spec.binder.spec.compartments)

    @property
    def strata(self) -> dict[str, tuple[str, ...]]:
        return {name: tuple(stratum.labels) for name, stratum in self._spec.binder.spec.strata.items()}

    @property
    def parameters(self) -> dict[str, Any]:
        """The value of each parameter that is constant in time."""
        from copy import copy

        problem = self._spec.binder.bind(self._spec.stack.layers())
        return {name: copy(value) for name, value in problem.inputs.items() if name in problem.program.settable}

    @property
    def scenarios(self) -> tuple[str, ...]:
        return tuple(self._spec.binder.spec.scenarios)

    @property
    def fits(self) -> tuple[str, ...]:
        return tuple(self._spec.binder.spec.fits)

    def with_fit(self, fit: Fit | PathLike) -> Model:
        """This model with the estimates of a fit, or of a saved one, and by default in the fit's scenario."""
        from .runtime.fitting.saved import with_saved_fit

        return Model(self._spec.carrying(with_saved_fit(self._spec.stack, self._spec.binder.spec, fit)))

    def odes(self, *, parameters: Parameters = None, scenario: Scenarios = None) -> dict[Any, Any]:
        """Each compartment's symbol and its derivative, in sympy, with definitions and derived parameters expanded."""
        from .compiler.analysis.symbolic.linear_maps import symbolic_odes

        return symbolic_odes(self._spec.shown(scenario, parameters))

    def jacobian(self, *, parameters: Parameters = None, scenario: Scenarios = None) -> Any:
        """A sympy matrix with a row and a column for each compartment; with strata, its entries have indices."""
        from .compiler.analysis.symbolic.linear_maps import symbolic_jacobian

        return symbolic_jacobian(self._spec.shown(scenario, parameters))

    def show(
        self,
        what: str = "equations",
        format: str = "text",
        *,
        parameters: Parameters = None,
        scenario: Scenarios = None,
    ) -> str:
        """The "equations", "jacobian" or "parameters", as text, markdown, latex or html."""
        from .compiler.formats.equations import shown

        return shown(self._spec.shown(scenario, parameters), what, format)

    def diagram(
        self,
        path: PathLike | None = None,
        format: str | None = None,
        *,
        parameters: Parameters = None,
        scenario: Scenarios = None,
    ) -> str | bytes:
        """The flow diagram as "svg", "png", "dot" or "mermaid". Given a path, it is saved in that suffix's format."""
        from .compiler.formats.diagram import diagram

        return diagram(self._spec.shown(scenario, parameters), path, format)

    def diff(self, other: Model, *, parameters: Parameters = None, scenario: Scenarios = None) -> Difference:
        """What changes from this model to `other`: reactions, equations, parameters and R0."""
        from .compiler.formats.difference import Difference, side_of

        return Difference(side_of(self._spec, scenario, parameters), side_of(other._spec, scenario, parameters))

    def to_sbml(self, *, parameters: Parameters = None, scenario: Scenarios = None) -> str:
        """The model as SBML Level 3, with strata written out cell by cell."""
        from .compiler.formats.sbml.writing import sbml_text

        return sbml_text(self._spec, self._spec.stack.layers(scenario, parameters))

    def _repr_html_(self) -> str:
        from .compiler.formats.report import model_html

        return model_html(self._spec.shown())

    def r0(
        self,
        *,
        parameters: Parameters = None,
        scenario: Scenarios = None,
        at: str | None = None,
        type: By | None = None,
        period: Duration | None = None,
    ) -> R0:
        """R0 as a number and a formula. `at` is "equilibrium" or "initial".

        `type` adds the type number of those compartments. `period` is that of the rates, if it is not found by itself.
        """
        from .compiler.analysis.r0.findings import r0_of
        from .compiler.formats.r0 import R0

        return R0(r0_of(self._spec, self._spec.stack.layers(scenario, parameters), at, type, period))

    def analyze(
        self,
        *,
        solve: str | None = None,
        r0: float | None = None,
        vary: Parameters = None,
        parameters: Parameters = None,
        scenario: Scenarios = None,
    ) -> Analysis:
        """Conserved totals, equilibria, growth, thresholds and elasticities; and the value of `solve` that gives
        `r0`. With `vary={"beta": (0.2, 0.6)}`, the branches of equilibria over that range, and their bifurcations.
        """
        from .compiler.analysis.dynamics import dynamics_of
        from .compiler.formats.analysis import Analysis

        return Analysis(dynamics_of(self._spec, self._spec.stack.layers(scenario, parameters), solve, r0, vary))

    def _rows(self, until: Time | None, every: Duration) -> tuple[Time | None, Duration]:
        return self._spec.time(until, "until"), self._spec.time(every, "every")

    def run(
        self,
        until: Time | None = None,
        every: Duration = USUAL_SPACING,
        parameters: Parameters = None,
        scenario: Scenarios = None,
        backend: str | None = None,
        *,
        rtol: float | None = None,
        atol: float | None = None,
        by: By | None = None,
        only: By | None = None,
        rt: bool = False,
        progress: Progress | None = None,
    ) -> Run:
        """Solve the equations. `by` keeps only those strata and `only` those columns; `rt` adds the column Rt."""
        layers = self._spec.stack.layers(scenario, parameters)
        if isinstance(until, str) or isinstance(every, str):
            until, every = self._rows(until, every)
        return run(self._spec.binder, layers, until, every, backend, (rtol, atol), by, only, rt, progress)

    def sweep(
        self,
        values: Any,
        until: Time | None = None,
        every: Duration = USUAL_SPACING,
        parameters: Parameters = None,
        scenario: Scenarios = None,
        backend: str | None = None,
        *,
        draws: int | None = None,
        sampling: str = "lhs",
        seed: int = 0,
        by: By | None = None,
        only: By | None = None,
        summaries: By | None = None,
        series: bool | None = None,
        rtol: float | None = None,
        atol: float | None = None,
        executor: Executor | None = None,
        checkpoint: PathLike | None = None,
        progress: Progress | None = None,
    ) -> Ensemble:
        """Run many members: the grid of a dict of values, the rows of a table, or `draws` from a dict of ranges."""
        from .runtime.ensembles.design import design_of
        from .runtime.ensembles.running import Request, sweep

        layers = self._spec.stack.layers(scenario, parameters)
        design = design_of(values, draws, sampling, seed, self._spec.binder.spec.settable, self._spec.end_of_range)
        request = Request(*self._rows(until, every), by, only, summaries, series, executor, progress)
        return sweep(self._spec.binder, layers, design, request, backend, (rtol, atol), checkpoint)

    def simulate(
        self,
        replicates: int = 1,
        until: Time | None = None,
        every: Duration = USUAL_SPACING,
        parameters: Parameters = None,
        scenario: Scenarios = None,
        *,
        method: str = "exact",
        step: Duration | None = None,
        seed: int = 0,
        by: By | None = None,
        only: By | None = None,
        summaries: By | None = None,
        series: bool | None = None,
        executor: Executor | None = None,
        progress: Progress | None = None,
    ) -> Ensemble:
        """Stochastic runs with whole individuals: Gillespie's "exact" method, or binomial leaps ("tau") of `step`."""
        from .runtime.ensembles.running import Request, replicate

        layers = self._spec.stack.layers(scenario, parameters)
        request = Request(*self._rows(until, every), by, only, summaries, series, executor, progress)
        return replicate(self._spec.binder, layers, replicates, method, self._spec.time(step, "step"), seed, request)

    def compare(
        self,
        scenarios: Sequence[str] | None = None,
        until: Time | None = None,
        every: Duration = USUAL_SPACING,
        parameters: Parameters = None,
        backend: str | None = None,
        *,
        by: By | None = None,
        only: By | None = None,
        progress: Progress | None = None,
    ) -> Comparison:
        """Run scenarios side by side; by default "base" and every other. Scenarios are laid over `parameters`."""
        from .runtime.runs.comparison import compare

        spec, (until, every) = self._spec, self._rows(until, every)
        return compare(spec.binder, spec.stack, scenarios, parameters, until, every, backend, by, only, progress)

    def fit(
        self,
        name: str | None = None,
        data: Any = None,
        *,
        parameters: Parameters = None,
        scenario: Scenarios = None,
        backend: str | None = None,
        method: str = "lm",
        intervals: str = "curvature",
        starts: int = 1,
        draws: int | None = None,
        seed: int = 0,
        holdout: Time | None = None,
        rtol: float | None = None,
        atol: float | None = None,
        executor: Executor | None = None,
        progress: Progress | None = None,
    ) -> Fit:
        """Carry out a fit of the spec, by default its first. `data`, a path or a DataFrame, replaces its file."""
        from .runtime.fitting.estimation import Options, run_fit

        spec = self._spec
        options = Options(
            method, intervals, starts, draws, seed, holdout, rtol, atol, executor, progress, backend, spec.time
        )
        return run_fit(spec.binder, spec.stack, name, data, scenario, parameters, options)

    def fit_each(
        self,
        column: str,
        name: str | None = None,
        data: Any = None,
        *,
        parameters: Parameters = None,
        scenario: Scenarios = None,
        **options: Any,
    ) -> Fits:
        """One fit for each value of a column of the data. `options` are those of `fit`."""
        from .runtime.fitting.each import fit_each
        from .runtime.fitting.estimation import Options

        spec = self._spec
        return fit_each(
            spec.binder, spec.stack, column, name, data, scenario, parameters, Options(**options, read_time=spec.time)
        )

    def table(self, name: str | None = None, data: Any = None, *, scenario: Scenarios = None) -> Tables:
        """The table of a fit, a parameter or a stratum as it was understood; by default all. `data` is as for `fit`."""
        from .runtime.inspection import tables_of

        return tables_of(self._spec.binder, self._spec.stack, name, data, scenario)

    def check(self) -> Audit:
        """Every warning that the spec and its tables deserve, and the verdict on each claim."""
        from .compiler.analysis.audit import checked_spec
        from .compiler.formats.audit import Audit

        return Audit((checked_spec(self._spec),))


def check(*specs: PathLike, parameters: Parameters = None, scenario: Scenarios = None) -> Audit:
    """Check specs, folders of them, or "papers". Faults are returned with the claims, not raised."""
    from .compiler.analysis.audit import checked_by_name
    from .compiler.formats.audit import Audit

    names = catalogue.expand([os.fspath(spec) for spec in specs])
    return Audit(tuple(checked_by_name(name, scenario, parameters) for name in names))


def build(
    *specs: PathLike,
    folder: PathLike | None = None,
    check: bool = False,
    parameters: Parameters = None,
    scenario: Scenarios = None,
) -> list[Path]:
    """Write `folder/<model>.py` for each spec, and return the paths; with `check`, only return the stale ones.

    With no specs, these are the bundled ones and their folder `generated`.
    """
    from .compiler.formats.modules import build_modules

    target = None if folder is None else Path(folder)
    return build_modules([os.fspath(spec) for spec in specs], target, check, scenario, parameters)


def report(
    *specs: PathLike, parameters: Parameters = None, scenario: Scenarios = None, progress: Progress | None = None
) -> str:
    """One self-contained HTML page on specs, folders of them, or "papers"."""
    from .compiler.formats.report import report_html

    return report_html([os.fspath(spec) for spec in specs], scenario, parameters, progress)


def import_spec(path: PathLike, *, system: int | None = None) -> str:
    """The text of a spec, from SBML, printed ODEs or a paper in LaTeX. `system` counts a paper's systems from 1."""
    from .compiler.formats.imported import imported_spec

    return imported_spec(os.fspath(path), system)
