"""The public surface, where the compiler and the runtime meet. Imports are inside functions, so each pays its own."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .compiler import catalogue
from .compiler.cache import Compilation
from .errors import Diagnostic, EpispecError, InputError, MissingDataError, refuse, warn
from .runtime.greek import spelt
from .runtime.problem import Binder
from .runtime.program import Build, Program, Setting
from .runtime.runs.simulation import simulate
from .runtime.runs.trajectory import strata_list
from .runtime.solvers.backends import is_native
from .runtime.solvers.integrator import Tolerances
from .runtime.timeline import output_times

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from .compiler.formats.analysis import Analysis
    from .compiler.formats.audit import Audit, Checked
    from .compiler.formats.difference import Difference
    from .compiler.formats.r0 import R0
    from .compiler.model.model import CheckedModel
    from .runtime.ensembles.ensemble import Ensemble
    from .runtime.evidence import Computations
    from .runtime.fitting.each import Fits
    from .runtime.fitting.fit import Fit
    from .runtime.parallel import Progress
    from .runtime.runs.comparison import Comparison
    from .runtime.runs.results import Run
    from .runtime.runs.trajectory import By
    from .runtime.timeline import Time

PathLike = str | os.PathLike[str]
Parameters = Mapping[str, Setting] | None


def load(spec: PathLike) -> Model:
    """The model in a spec file, or a bundled one such as "seir" or "franco/sir_covid"."""
    return _loaded(catalogue.open_spec(spec))


def loads(text: str, folder: PathLike = ".") -> Model:
    """The model in the text of a spec. The files that it names are looked for in `folder`."""
    catalogue.check_size(len(text), "the spec")
    return _loaded(catalogue.SpecFile("model", os.path.abspath(folder), text))


def _loaded(file: catalogue.SpecFile) -> Model:
    model = Model(Compilation(file))
    warn(model._program.warnings)
    return model


class Model:
    """A checked spec. It is immutable and can be pickled. `load` and `loads` make one.

    Wherever `parameters` is taken, it maps names to numbers, to expressions as text, or to tables.
    """

    __slots__ = ("_base", "_binder", "_compilation", "_own")

    def __init__(self, compilation: Compilation, binder: Binder | None = None) -> None:
        self._compilation = compilation
        self._binder = binder or Binder(compilation.program)
        self._base = Build()  # what any scenario is laid over
        self._own = Build()  # what is run when none is asked for

    def __repr__(self) -> str:
        return f"<Model {self.name}: {', '.join(self.compartments)}>"

    @property
    def name(self) -> str:
        return self._program.name

    @property
    def compartments(self) -> tuple[str, ...]:
        return tuple(block.name for block in self._program.compartments)

    @property
    def strata(self) -> dict[str, tuple[str, ...]]:
        return {name: tuple(stratum.labels) for name, stratum in self._program.strata.items()}

    @property
    def parameters(self) -> dict[str, Any]:
        """The value of each parameter that is constant in time."""
        from copy import copy

        setup = self._binder.bind(self._own)
        return {name: copy(setup.value(name)) for name in setup.program.inputs if ":" not in name}

    @property
    def scenarios(self) -> tuple[str, ...]:
        return tuple(self._program.scenarios)

    @property
    def fits(self) -> tuple[str, ...]:
        return tuple(self._program.fits)

    @property
    def _program(self) -> Program:
        return self._compilation.program(self._own)

    def _variant(self, scenario: str | None) -> Build:
        return self._own if scenario in (None, self._own.scenario) else self._base._replace(scenario=scenario)

    def _checked(self, scenario: str | None, parameters: Parameters) -> CheckedModel:
        """With every setting written in."""
        variant, values = self._binder.resolve(self._variant(scenario), _spelt(parameters))
        numbers = tuple((name, repr(value)) for name, value in values.items() if isinstance(value, float))
        return self._compilation.model(variant._replace(settings=variant.settings + numbers))

    def _evidence(self) -> Computations:
        from .runtime.evidence import Computations

        return Computations(self._binder, self._base)

    def _with(self, settings: tuple[tuple[str, str], ...], scenario: str | None = None) -> Model:
        """The settings go under any scenario that is asked for later, but over `scenario`, which becomes the
        default.
        """
        model = Model(self._compilation, self._binder)
        model._base = self._base._replace(baseline=self._base.baseline + settings)
        own = self._variant(scenario)
        model._own = own._replace(settings=own.settings + settings) if own.scenario else model._base
        model._compilation.program(model._own)
        return model

    def with_fit(self, fit: Fit | PathLike) -> Model:
        """This model with the estimates of a fit, or of a saved one, and by default in the fit's scenario."""
        from .runtime.fitting.saved import read_saved_fit, saved_fit

        saved = read_saved_fit(fit) if isinstance(fit, str | os.PathLike) else saved_fit(fit.to_dict())
        if saved.model != self.name:
            warn([Diagnostic("W707", f"this fit was made with the model {saved.model}, not {self.name}")])
        return self._with(saved.settings, saved.scenario)

    def odes(self, *, parameters: Parameters = None, scenario: str | None = None) -> dict[Any, Any]:
        """Each compartment's symbol and its derivative, in sympy, with definitions and derived parameters expanded."""
        from .compiler.analysis.symbolic.algebra import Algebra

        return Algebra(self._checked(scenario, parameters)).odes()

    def jacobian(self, *, parameters: Parameters = None, scenario: str | None = None) -> Any:
        """A sympy matrix with a row and a column for each compartment; with strata, its entries have indices."""
        from .compiler.analysis.symbolic.linear_maps import symbolic_jacobian

        return symbolic_jacobian(self._checked(scenario, parameters))

    def show(
        self,
        what: str = "equations",
        format: str = "text",
        *,
        parameters: Parameters = None,
        scenario: str | None = None,
    ) -> str:
        """The "equations", "jacobian" or "parameters", as text, markdown, latex or html."""
        from .compiler.formats.equations import shown

        return shown(self._checked(scenario, parameters), what, format)

    def diagram(
        self,
        path: PathLike | None = None,
        format: str | None = None,
        *,
        parameters: Parameters = None,
        scenario: str | None = None,
    ) -> str | bytes:
        """The flow diagram as "svg", "png", "dot" or "mermaid". Given a path, it is saved in that suffix's format."""
        from .compiler.formats.diagram import diagram

        return diagram(self._checked(scenario, parameters), path, format)

    def diff(self, other: Model, *, parameters: Parameters = None, scenario: str | None = None) -> Difference:
        """What changes from this model to `other`: reactions, equations, parameters and R0."""
        from .compiler.formats.difference import Difference

        sides = []
        for model in (self, other):
            r0 = None
            with suppress(InputError):  # a model need not have an R0
                r0 = model.r0(parameters=parameters, scenario=scenario)
            sides.append((model._checked(scenario, parameters), r0))
        return Difference(*sides)

    def to_sbml(self, *, parameters: Parameters = None, scenario: str | None = None) -> str:
        """The model as SBML Level 3, with strata written out cell by cell."""
        from .compiler.formats.sbml.writing import sbml_text

        setup = self._binder.bind(self._variant(scenario), _spelt(parameters))
        return sbml_text(self._checked(scenario, parameters), {n: setup.value(n) for n in setup.program.inputs})

    def _repr_html_(self) -> str:
        from .compiler.formats.report import model_html

        return model_html(self._checked(None, None))

    def r0(self, *, parameters: Parameters = None, scenario: str | None = None, at: str | None = None) -> R0:
        """R0 as a number and a formula. `at` is "equilibrium" or "initial"."""
        from .compiler.analysis.r0.derivation import threshold_of
        from .compiler.formats.r0 import R0
        from .runtime.r0 import reproduction_of

        found = reproduction_of(self._binder, self._variant(scenario), _spelt(parameters), at)
        return R0(threshold_of(self._compilation.model(found.build), found))

    def analyze(
        self,
        *,
        solve: str | None = None,
        r0: float | None = None,
        parameters: Parameters = None,
        scenario: str | None = None,
    ) -> Analysis:
        """Conserved totals, equilibria, growth, thresholds and elasticities; and the value of `solve` that gives
        `r0`.
        """
        from .compiler.formats.analysis import Analysis
        from .runtime.survey import survey

        found = survey(self._binder, self._variant(scenario), _spelt(parameters), solve and spelt(solve), r0)
        return Analysis(self._compilation.model(found.build), found)

    def run(
        self,
        until: Time | None = None,
        every: float = 1,
        parameters: Parameters = None,
        scenario: str | None = None,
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
        variant = self._variant(scenario)._replace(outputs="with rt") if rt else self._variant(scenario)
        setup = self._binder.bind(variant, _spelt(parameters))
        times, tolerances = (
            output_times(setup.program, until, every),
            Tolerances.of(setup.program, setup.y0, rtol, atol),
        )
        native = is_native(backend, setup.program, 1, self._binder.spent)
        run = simulate(
            setup, times, tolerances, None if by is None else strata_list(by), strata_list(only), progress, native
        )
        warn(run.warnings)
        return run

    def sweep(
        self,
        values: Any,
        until: Time | None = None,
        every: float = 1,
        parameters: Parameters = None,
        scenario: str | None = None,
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

        design = design_of(values, draws, sampling, seed, spelt)
        request = Request(until, every, by, only, summaries, series, executor, progress)
        many = sweep(
            self._binder,
            self._variant(scenario),
            _spelt(parameters),
            design,
            request,
            backend,
            (rtol, atol),
            checkpoint,
        )
        warn(many.warnings)
        return many

    def simulate(
        self,
        replicates: int = 1,
        until: Time | None = None,
        every: float = 1,
        parameters: Parameters = None,
        scenario: str | None = None,
        *,
        method: str = "exact",
        step: float | None = None,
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

        setup = self._binder.bind(self._variant(scenario)._replace(stochastic=True), _spelt(parameters))
        many = replicate(
            setup,
            replicates,
            method,
            step,
            seed,
            Request(until, every, by, only, summaries, series, executor, progress),
        )
        warn(many.warnings)
        return many

    def compare(
        self,
        scenarios: Sequence[str] | None = None,
        until: Time | None = None,
        every: float = 1,
        parameters: Parameters = None,
        backend: str | None = None,
        *,
        by: By | None = None,
        only: By | None = None,
        progress: Progress | None = None,
    ) -> Comparison:
        """Run scenarios side by side; by default "base" and every other. Scenarios are laid over `parameters`."""
        from .runtime.parallel import stage
        from .runtime.r0 import reproduction_of
        from .runtime.runs.comparison import Comparison, distinct_scenarios

        settings = _spelt(parameters) or {}
        plain = {name: str(value) for name, value in settings.items() if isinstance(value, str | int | float)}
        model, tables = (
            self._with(tuple(plain.items())),
            {name: settings[name] for name in settings.keys() - plain.keys()},
        )
        chosen = distinct_scenarios(model._binder, model._variant, scenarios)
        runs, r0 = {}, {}
        for k, (name, scenario) in enumerate(chosen.items()):
            share = stage(progress, k, len(chosen))
            runs[name] = model.run(
                until, every, tables, scenario, backend, by=strata_list(by), only=only, progress=share
            )
            with suppress(InputError):  # a model need not have an R0
                r0[name] = reproduction_of(model._binder, model._variant(scenario), tables)
        return Comparison(runs, r0, strata_list(by), self._program.scenarios)

    def fit(
        self,
        name: str | None = None,
        data: Any = None,
        *,
        parameters: Parameters = None,
        scenario: str | None = None,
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
        from .runtime.fitting.estimation import Options, estimate, fit_problem
        from .runtime.fitting.fit import diagnostics_of

        options = Options(method, intervals, starts, draws, seed, holdout, rtol, atol, executor, progress, backend)
        problem = fit_problem(self._binder, self._base._replace(scenario=scenario), name, _spelt(parameters), options)
        fit = estimate(problem, problem.data(data), options)
        warn(diagnostics_of(fit))
        return fit

    def fit_each(
        self,
        column: str,
        name: str | None = None,
        data: Any = None,
        *,
        parameters: Parameters = None,
        scenario: str | None = None,
        **options: Any,
    ) -> Fits:
        """One fit for each value of a column of the data. `options` are those of `fit`."""
        from .runtime.fitting.each import estimate_each, failures_of
        from .runtime.fitting.estimation import Options, fit_problem

        chosen = Options(**options)
        posed = partial(
            fit_problem, self._binder, self._base._replace(scenario=scenario), name, _spelt(parameters), chosen
        )
        fits = estimate_each(posed, column, data, chosen)
        warn(failures_of(fits))
        return fits

    def check(self) -> Audit:
        """Every warning that the spec and its tables deserve, and the verdict on each claim."""
        from .compiler.formats.audit import Audit

        return Audit((self._audited(),))

    def _audited(self) -> Checked:
        from .compiler.formats.audit import Checked
        from .runtime.runs.contacts import transposed_matrices

        found = list(self._program.warnings)
        for scenario in (None, *self.scenarios):
            try:
                setup = self._binder.bind(self._variant(scenario))
                found += transposed_matrices(setup) if setup.program.strata else []
            except MissingDataError as error:
                found += [replace(diagnostic, code="W405") for diagnostic in error.diagnostics]
            except InputError as error:
                found += error.diagnostics
        model = self._compilation.model(self._own)
        if not model.claims or any(diagnostic.severity == "error" for diagnostic in found):
            return Checked(self._compilation.file.name, model.source, tuple(found))
        from .compiler.analysis.claims.verdicts import verdicts_of

        claims = verdicts_of(self._compilation, self._own, self._evidence())
        return Checked(self._compilation.file.name, model.source, tuple(found), tuple(claims))


def _spelt(parameters: Parameters) -> dict[str, Setting] | None:
    if parameters is None:
        return None
    if not hasattr(parameters, "items"):
        raise refuse("E501", "parameters must map names to values, as in {'beta': 0.4}")
    found = {spelt(name) if "[" not in str(name) else name: value for name, value in parameters.items()}
    if len(found) < len(parameters):
        raise refuse("E104", "a parameter is set twice, by its Greek letter and by its spelling")
    return found


def _variant_of(spec: str, scenario: str | None, parameters: Parameters) -> Model:
    model = Model(Compilation(catalogue.open_spec(spec)))
    return model._with(tuple((name, str(value)) for name, value in (_spelt(parameters) or {}).items()), scenario)


def check(*specs: PathLike, parameters: Parameters = None, scenario: str | None = None) -> Audit:
    """Check specs, folders of them, or "papers". Faults are returned with the claims, not raised."""
    from .compiler.formats.audit import Audit, Checked

    checked = []
    for spec in catalogue.expand([os.fspath(spec) for spec in specs]):
        try:
            checked.append(_variant_of(spec, scenario, parameters)._audited())
        except MissingDataError as error:
            checked.append(
                Checked(spec, "", tuple(replace(diagnostic, code="W405") for diagnostic in error.diagnostics))
            )
        except EpispecError as error:
            checked.append(Checked(spec, "", error.diagnostics))
    return Audit(tuple(checked))


def build(
    *specs: PathLike,
    folder: PathLike | None = None,
    check: bool = False,
    parameters: Parameters = None,
    scenario: str | None = None,
) -> list[Path]:
    """Write `folder/<model>.py` for each spec, and return the paths; with `check`, only return the stale ones.

    With no specs, these are the bundled ones and their folder `generated`.
    """
    from .compiler.formats import modules

    target = Path(folder if folder is not None else "." if specs else catalogue.PACKAGE / "generated")
    sources: dict[Path, str] = {}
    is_complete = not specs
    for spec in catalogue.expand([os.fspath(spec) for spec in specs]) or [str(p) for p in catalogue.bundled().values()]:
        try:
            model = _variant_of(spec, scenario, parameters)
            warn(model._program.warnings)
            if (path := target / f"{model.name}.py") in sources:
                raise refuse(
                    "E104", f"two specs would both be written to {path}", hint="give one another 'model:' name"
                )
            sources[path] = modules.module_source(model._compilation.model(model._own), model._own, model._evidence())
        except MissingDataError as error:
            if specs:
                raise
            is_complete = False
            warn(replace(diagnostic, code="W405") for diagnostic in error.diagnostics)
    if check:
        return modules.stale(sources) + (modules.orphans(target, set(sources)) if is_complete else [])
    modules.write(sources)
    return list(sources)


def report(
    *specs: PathLike, parameters: Parameters = None, scenario: str | None = None, progress: Progress | None = None
) -> str:
    """One self-contained HTML page on specs, folders of them, or "papers"."""
    from .compiler.formats.report import report_html

    names = catalogue.expand([os.fspath(spec) for spec in specs])
    return report_html(names, lambda name: _variant_of(name, scenario, parameters), progress)


def import_spec(path: PathLike) -> str:
    """The text of a spec, from a file of SBML or of printed ODEs."""
    from .compiler.formats.imported import imported_spec

    return imported_spec(os.fspath(path))


# What follows serves the command line, and is not exported.


def keep_watching(specs: Sequence[str], once: Callable[[], object]) -> None:
    from .compiler.watching import watch_specs

    watch_specs(list(specs), once)


def start_spec(name: str, base: str) -> str:
    from .compiler.formats.starter import write_starter

    return write_starter(name, base)


def json_schema() -> dict[str, Any]:
    from .compiler.formats.schema import spec_schema

    return spec_schema()


def bundled() -> dict[str, str]:
    """The name and description of each spec that comes with epispec."""
    from .compiler.model.spec import description

    return {name: description(catalogue.open_spec(path)) for name, path in catalogue.bundled().items()}


def datasets(fetch: Sequence[str] | None = None) -> list[dict[str, Any]]:
    """Each published data set, and where it is. Those in `fetch`, or with [] all, are downloaded if absent."""
    from .compiler.model.tables import datasets as known
    from .runtime.tables.datasets import inventory

    return inventory(known(), fetch)
