"""The `epispec` command: arguments in, one call of the API, results out."""

from __future__ import annotations

import gc
import os
import signal
import sys
import warnings
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Argument, Option

import epispec

from .errors import EpispecError, EpispecWarning, explanation, refuse
from .runtime.files import Sink, json_text, write_text
from .runtime.parallel import executor_for
from .runtime.text import Grid, progress_bar

if TYPE_CHECKING:
    from .api import Model
    from .runtime.ensembles.ensemble import Ensemble

app = typer.Typer(
    help="Compile, analyse, run and fit compartmental epidemic models. Try: epispec r0 seir",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _backend(name: str | None) -> str | None:
    if name not in (None, "scipy", "native", "auto"):
        raise refuse("E501", f"there is no back end '{name}'", hint="write scipy, native or auto")
    return name


Spec = Annotated[str, Argument(metavar="SPEC", help="A spec file, or a bundled name such as seir.")]
Settings = Annotated[list[str] | None, Option("--set", metavar="NAME=VALUE", help="Set a parameter; repeatable.")]
Scenario = Annotated[str | None, Option(metavar="NAME", help="Use a scenario of the spec.")]
FromFit = Annotated[Path | None, Option(metavar="FILE", help="Take parameters from a saved fit.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Backend = Annotated[
    str | None, Option(metavar="scipy|native|auto", callback=_backend, help="Default: $EPISPEC_BACKEND, else auto.")
]
Until = Annotated[str | None, Option(metavar="DAY|DATE", help="The end; default: the spec's, else 365.")]
Every = Annotated[float, Option(metavar="DAYS", help="The spacing of output times.")]
By = Annotated[str, Option(metavar="STRATA", help="Keep these strata apart, as in age,region.", show_default=False)]
Only = Annotated[str | None, Option(metavar="NAMES", help="Keep only these compartments and outputs.")]
Rtol = Annotated[float | None, Option(help="The solver's relative tolerance; default: the spec's, else 1e-6.")]
Atol = Annotated[float | None, Option(help="The solver's absolute tolerance; by default less for fractions.")]
Plot = Annotated[Path | None, Option(metavar="FILE", help="Write a plot: .png, .svg or .pdf.")]
Csv = Annotated[Path | None, Option("-o", "--output", metavar="FILE", help="Write CSV; - is standard output.")]
Written = Annotated[Path | None, Option("-o", "--output", metavar="FILE", help="Default: standard output.")]
Format = Annotated[str, Option(metavar="text|markdown|latex|html")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Work on the Dask cluster of this scheduler.")]
Workers = Annotated[int | None, Option(help="Work in this many local processes.")]
Summaries = Annotated[str | None, Option(metavar="LIST", help="Such as peak(I),final(R),r0; default: peaks and ends.")]
Series = Annotated[bool, Option("--series", help="Keep each member's series, and write those with -o.")]
Bands = Annotated[Path | None, Option(metavar="FILE", help="Write quantiles over time as CSV; implies --series.")]
Seed = Annotated[int, Option(help="Fixes every random draw.")]


def _settings(pairs: list[str] | None, flag: str = "--set") -> dict[str, str]:
    for pair in pairs or ():
        if not all(part.strip() for part in pair.partition("=")):
            raise refuse("E501", f"{flag} takes NAME=VALUE, not '{pair}'")
    return {pair.partition("=")[0].strip(): pair.partition("=")[2].strip() for pair in pairs or ()}


def _model(spec: str, from_fit: Path | None = None) -> Model:
    model = epispec.load(spec)
    return model.with_fit(from_fit) if from_fit else model


def _sink(output: Path) -> Sink:
    return sys.stdout if str(output) == "-" else output


def _write(output: Path | None, text: str) -> None:
    if output is None or str(output) == "-":
        sys.stdout.write(text)
    else:
        write_text(output, text)
        print(f"written: {output}")


def _print(as_json: bool, record: Any, text: Any) -> None:
    """`record` and `text` are called only if they are wanted."""
    print(json_text(record()).strip() if as_json else text())


def _version(is_asked: bool) -> None:
    if is_asked:
        print(f"epispec {epispec.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, Option("--version", callback=_version, is_eager=True, help="Print the version.")] = False,
) -> None:
    pass


@app.command()
def check(
    specs: Annotated[list[str], Argument(metavar="SPEC...", help="Files, folders, bundled names, or papers.")],
    watch: Annotated[bool, Option("--watch", help="Check again whenever a file is saved.")] = False,
    settings: Settings = None,
    scenario: Scenario = None,
    as_json: Json = False,
    backend: Backend = None,
) -> None:
    """Find the faults of specs, then judge their claims."""

    def once() -> int:
        audit = epispec.check(*specs, parameters=_settings(settings), scenario=scenario)
        for diagnostic in audit.diagnostics:
            print(diagnostic, end="\n\n", file=sys.stderr)
        _print(as_json, audit.to_dict, audit.__str__)
        return audit.exit_code

    if watch:
        from .api import keep_watching

        keep_watching(specs, once)
    raise typer.Exit(once())


@app.command()
def r0(
    spec: Spec,
    explain: Annotated[bool, Option("--explain", help="Show the whole derivation.")] = False,
    at: Annotated[str | None, Option(metavar="equilibrium|initial", help="The disease-free state to use.")] = None,
    format: Format = "text",
    settings: Settings = None,
    scenario: Scenario = None,
    from_fit: FromFit = None,
    as_json: Json = False,
    backend: Backend = None,
) -> None:
    """Derive R0: its formula, its value, and how they were found."""
    found = _model(spec, from_fit).r0(parameters=_settings(settings), scenario=scenario, at=at)
    _print(as_json, found.to_dict, lambda: found.explain(format) if explain else found.show(format))


@app.command()
def analyze(
    spec: Spec,
    solve: Annotated[
        str | None, Option(metavar="NAME", help="Find the value of this parameter that gives --r0.")
    ] = None,
    r0: Annotated[float | None, Option("--r0", help="The R0 to solve for.")] = None,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Write a plot of a run with its Rt.")] = None,
    format: Format = "text",
    settings: Settings = None,
    scenario: Scenario = None,
    from_fit: FromFit = None,
    as_json: Json = False,
    backend: Backend = None,
) -> None:
    """Find conserved totals, equilibria, early growth, herd immunity, final size and elasticities."""
    model = _model(spec, from_fit)
    found = model.analyze(solve=solve, r0=r0, parameters=_settings(settings), scenario=scenario)
    if plot:
        model.run(parameters=_settings(settings), scenario=scenario, backend=backend, by=(), rt=True).plot(plot)
    _print(as_json, found.to_dict, lambda: found.show(format))


@app.command()
def show(
    spec: Spec,
    jacobian: Annotated[bool, Option("--jacobian", help="Show the Jacobian instead.")] = False,
    parameters: Annotated[bool, Option("--parameters", help="Show the parameters instead.")] = False,
    format: Format = "text",
    settings: Settings = None,
    scenario: Scenario = None,
    as_json: Json = False,
    backend: Backend = None,
) -> None:
    """Print a model's equations."""
    what = "jacobian" if jacobian else "parameters" if parameters else "equations"
    print(_model(spec).show(what, "json" if as_json else format, parameters=_settings(settings), scenario=scenario))


@app.command()
def run(
    spec: Spec,
    until: Until = None,
    every: Every = 1.0,
    by: By = "",
    only: Only = None,
    rt: Annotated[bool, Option("--rt", help="Add the effective reproduction number as the column Rt.")] = False,
    output: Csv = None,
    plot: Plot = None,
    rtol: Rtol = None,
    atol: Atol = None,
    settings: Settings = None,
    scenario: Scenario = None,
    from_fit: FromFit = None,
    as_json: Json = False,
    backend: Backend = None,
) -> None:
    """Solve the equations, and print peaks and totals."""
    with progress_bar("solving") as progress:
        model = _model(spec, from_fit)
        result = model.run(
            until,
            every,
            _settings(settings),
            scenario,
            backend,
            rtol=rtol,
            atol=atol,
            by=by,
            only=only,
            rt=rt,
            progress=progress,
        )
    if plot:
        result.plot(plot, by)
    if output:
        result.to_csv(_sink(output), by)
    if str(output) != "-":
        _print(as_json, lambda: result.to_dict(by), lambda: result.describe(by))


@app.command()
def compare(
    spec: Spec,
    scenarios: Annotated[
        list[str] | None, Option("--scenario", metavar="NAME", help="Repeatable; default: all.")
    ] = None,
    until: Until = None,
    every: Every = 1.0,
    by: By = "",
    only: Only = None,
    output: Csv = None,
    plot: Plot = None,
    settings: Settings = None,
    from_fit: FromFit = None,
    as_json: Json = False,
    backend: Backend = None,
) -> None:
    """Put scenarios side by side: R0, peaks, totals, and days over capacity."""
    with progress_bar("solving") as progress:
        result = _model(spec, from_fit).compare(
            scenarios, until, every, _settings(settings), backend, by=by, only=only, progress=progress
        )
    if plot:
        result.plot(plot, only)
    if output:
        result.to_csv(_sink(output))
    if str(output) != "-":
        _print(as_json, lambda: {"summary": result.summary()}, result.__str__)


@app.command()
def sweep(
    spec: Spec,
    vary: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUES", help="1,2,5 or LOW:HIGH:COUNT; with --draws, LOW:HIGH. Repeatable."),
    ] = None,
    table: Annotated[Path | None, Option(metavar="FILE", help="A member for each row of this table.")] = None,
    draws: Annotated[int | None, Option(help="Draw this many members from the ranges.")] = None,
    sampling: Annotated[str, Option(metavar="lhs|sobol|saltelli", help="The last gives Sobol indices.")] = "lhs",
    seed: Seed = 0,
    summaries: Summaries = None,
    series: Series = False,
    until: Until = None,
    every: Every = 1.0,
    by: By = "",
    only: Only = None,
    output: Csv = None,
    bands: Bands = None,
    plot: Plot = None,
    rtol: Rtol = None,
    atol: Atol = None,
    scheduler: Scheduler = None,
    workers: Workers = None,
    settings: Settings = None,
    scenario: Scenario = None,
    from_fit: FromFit = None,
    as_json: Json = False,
    backend: Backend = None,
) -> None:
    """Run a model for many values of its parameters. With -o, an interrupted sweep resumes."""
    from .runtime.ensembles.checkpoint import discard, folder_for

    if bool(vary) == bool(table):
        raise refuse("E501", "a sweep needs either --vary or --table", hint="as in --vary beta=0.4:1.2:100")
    varied = _settings(vary, "--vary")
    if len(varied) < len(vary or ()):
        raise refuse("E104", "a parameter is swept twice", hint="give all its values at once, as in beta=1,2,3")
    checkpoint = folder_for(output)
    with progress_bar("sweeping") as progress, executor_for(scheduler, workers) as executor:
        many = _model(spec, from_fit).sweep(
            table or varied,
            until,
            every,
            _settings(settings),
            scenario,
            backend,
            draws=draws,
            sampling=sampling,
            seed=seed,
            rtol=rtol,
            atol=atol,
            executor=executor,
            checkpoint=checkpoint,
            progress=progress,
            **_kept(by, only, summaries, series or bool(bands) or bool(plot and not summaries)),
        )
    _deliver(many, by, series, output, bands, plot, as_json)
    discard(checkpoint)


@app.command()
def simulate(
    spec: Spec,
    replicates: Annotated[int, Option(help="How many runs.")] = 100,
    method: Annotated[str, Option(metavar="exact|tau", help="Gillespie's, or binomial tau-leaping.")] = "exact",
    step: Annotated[float | None, Option(metavar="DAYS", help="The length of a leap.")] = None,
    seed: Seed = 0,
    summaries: Summaries = None,
    series: Series = False,
    until: Until = None,
    every: Every = 1.0,
    by: By = "",
    only: Only = None,
    output: Csv = None,
    bands: Bands = None,
    plot: Plot = None,
    scheduler: Scheduler = None,
    workers: Workers = None,
    settings: Settings = None,
    scenario: Scenario = None,
    from_fit: FromFit = None,
    as_json: Json = False,
    backend: Backend = None,
) -> None:
    """Run a model with whole individuals and random events."""
    with progress_bar("simulating") as progress, executor_for(scheduler, workers) as executor:
        many = _model(spec, from_fit).simulate(
            replicates,
            until,
            every,
            _settings(settings),
            scenario,
            method=method,
            step=step,
            seed=seed,
            executor=executor,
            progress=progress,
            **_kept(by, only, summaries, series or bool(bands) or bool(plot and not summaries)),
        )
    _deliver(many, by, series, output, bands, plot, as_json)


def _kept(by: str, only: str | None, summaries: str | None, needs_series: bool) -> dict[str, Any]:
    return {"by": by, "only": only, "summaries": summaries or "usual", "series": needs_series}


def _deliver(
    many: Ensemble, by: str, series: bool, output: Path | None, bands: Path | None, plot: Path | None, as_json: bool
) -> None:
    if plot:
        many.plot(plot, by)
    if bands:
        many.save_bands(bands, by)
    if output:
        many.to_csv(_sink(output), by, series)
    if str(output) != "-":
        _print(as_json, many.to_dict, many.__str__)


@app.command()
def fit(
    spec: Spec,
    name: Annotated[str | None, Argument(help="Which of the spec's fits; default: its first.")] = None,
    data: Annotated[Path | None, Option(metavar="FILE", help="Use this file instead of the fit's own.")] = None,
    each: Annotated[str | None, Option(metavar="COLUMN", help="One fit for each value; -o then writes CSV.")] = None,
    method: Annotated[str, Option(metavar="lm|trf|mcmc")] = "lm",
    intervals: Annotated[str, Option(metavar="curvature|profile|bootstrap")] = "curvature",
    starts: Annotated[int, Option(help="Search from this many starting points.")] = 1,
    draws: Annotated[int | None, Option(help="Bootstrap data sets (200), or MCMC steps (1000).")] = None,
    seed: Seed = 0,
    holdout: Annotated[str | None, Option(metavar="DAY|DATE", help="Fit up to here, and test on the rest.")] = None,
    until: Annotated[str | None, Option(metavar="DAY|DATE", help="The end of the forecast and the plot.")] = None,
    forecast: Annotated[Path | None, Option(metavar="FILE", help="Write the forecast and its band as CSV.")] = None,
    output: Annotated[Path | None, Option("-o", "--output", metavar="FILE", help="Save the fit as JSON.")] = None,
    plot: Plot = None,
    rtol: Rtol = None,
    atol: Atol = None,
    settings: Settings = None,
    scenario: Scenario = None,
    from_fit: FromFit = None,
    as_json: Json = False,
    scheduler: Scheduler = None,
    workers: Workers = None,
    backend: Backend = None,
) -> None:
    """Estimate parameters from data, with 95% intervals."""
    options: dict[str, Any] = {"method": method, "intervals": intervals, "starts": starts, "draws": draws, "seed": seed}
    options |= {"holdout": holdout, "rtol": rtol, "atol": atol, "backend": backend, "scenario": scenario}
    if each and (forecast or plot):
        raise refuse("E501", "--each has no forecast and no plot")
    with progress_bar("fitting") as progress, executor_for(scheduler, workers) as executor:
        model = _model(spec, from_fit)
        options |= {"parameters": _settings(settings), "executor": executor, "progress": progress}
        if each:
            fits = model.fit_each(each, name, data, **options)
            if output:
                fits.to_csv(output)
            return _print(as_json, fits.to_dict, fits.__str__)
        result = model.fit(name, data, **options)
    if output:
        result.save(output)
    if forecast:
        result.save_forecast(forecast, until)
    if plot:
        result.plot(plot, until)
    _print(as_json, result.to_dict, result.__str__)


@app.command()
def build(
    specs: Annotated[list[str] | None, Argument(metavar="[SPEC]...", help="Default: every bundled spec.")] = None,
    folder: Annotated[Path | None, Option("-o", "--output", metavar="DIR", help="Default: here.")] = None,
    is_check: Annotated[bool, Option("--check", help="Write nothing; fail if a module is stale.")] = False,
    settings: Settings = None,
    scenario: Scenario = None,
    as_json: Json = False,
    backend: Backend = None,
) -> None:
    """Write a numpy module that works without epispec."""
    paths = epispec.build(
        *specs or (), folder=folder, check=is_check, parameters=_settings(settings), scenario=scenario
    )
    label = "stale" if is_check else "written"
    _print(
        as_json,
        lambda: {label: list(map(str, paths))},
        lambda: "\n".join(f"{label}: {path}" for path in paths) or "up to date",
    )
    raise typer.Exit(int(is_check and bool(paths)))


@app.command()
def new(
    name: Annotated[str, Argument(help="The spec is written to NAME.yaml.")],
    base: Annotated[str, Option("--from", metavar="SPEC", help="The model to start from.")] = "seir",
) -> None:
    """Write a commented starting point for a model of your own."""
    from .api import start_spec

    print(start_spec(name, base))


@app.command()
def diff(
    first: Annotated[str, Argument(metavar="A", help="A spec.")],
    second: Annotated[str, Argument(metavar="B", help="Its variant.")],
    format: Format = "text",
    settings: Settings = None,
    scenario: Scenario = None,
    as_json: Json = False,
    backend: Backend = None,
) -> None:
    """Show the reactions, equations and R0 that differ between two specs."""
    found = _model(first).diff(_model(second), parameters=_settings(settings), scenario=scenario)
    _print(as_json, found.to_dict, lambda: found.show(format))


@app.command()
def diagram(
    spec: Spec,
    output: Annotated[Path | None, Option("-o", "--output", metavar="FILE", help=".svg, .png, .dot or .mmd.")] = None,
    format: Annotated[str | None, Option(metavar="mermaid|dot|svg", help="Default: by -o, else mermaid.")] = None,
    settings: Settings = None,
    scenario: Scenario = None,
) -> None:
    """Draw a model's flows, with their rates on the arrows."""
    if output is None and format == "png":
        raise refuse("E501", "a PNG needs a file", hint="add -o diagram.png")
    drawn = _model(spec).diagram(
        output, format or (None if output else "mermaid"), parameters=_settings(settings), scenario=scenario
    )
    if output is None:
        print(drawn)


@app.command()
def report(
    specs: Annotated[list[str], Argument(metavar="SPEC...", help="Files, folders, bundled names, or papers.")],
    output: Annotated[Path, Option("-o", "--output", metavar="FILE")] = Path("report.html"),
    settings: Settings = None,
    scenario: Scenario = None,
    backend: Backend = None,
) -> None:
    """Write one self-contained page: diagram, equations, R0, scenarios, fits and claims."""
    with progress_bar("reporting") as progress:
        _write(output, epispec.report(*specs, parameters=_settings(settings), scenario=scenario, progress=progress))


@app.command("import")
def import_spec(
    file: Annotated[Path, Argument(help="SBML, or text with lines of dS/dt = ...")], output: Written = None
) -> None:
    """Write a spec from SBML or from printed ODEs."""
    _write(output, epispec.import_spec(file))


@app.command()
def export(
    spec: Spec, output: Written = None, settings: Settings = None, scenario: Scenario = None, from_fit: FromFit = None
) -> None:
    """Write a model as SBML Level 3."""
    _write(output, _model(spec, from_fit).to_sbml(parameters=_settings(settings), scenario=scenario))


@app.command()
def schema(output: Written = None) -> None:
    """Write the JSON Schema of a spec, for an editor."""
    from .api import json_schema

    _write(output, json_text(json_schema()))


@app.command("list")
def list_specs(as_json: Json = False) -> None:
    """List the specs that come with epispec."""
    from .api import bundled

    rows = [{"name": name, "about": about} for name, about in bundled().items()]
    _print(
        as_json,
        lambda: {"specs": rows},
        lambda: Grid.of_records([{**row, "about": row["about"].split(". ")[0]} for row in rows]).text(),
    )


@app.command()
def data(
    action: Annotated[str, Argument(metavar="[list|fetch]", show_default=False)] = "list",
    names: Annotated[list[str] | None, Argument(metavar="[NAME]...", help="What to fetch; default: all.")] = None,
    as_json: Json = False,
) -> None:
    """List the published data sets that specs can name, or download them."""
    from .api import datasets

    if action not in ("list", "fetch"):
        raise refuse("E501", f"data cannot '{action}'", hint="write: epispec data, or epispec data fetch [NAME]")
    rows = datasets(names or [] if action == "fetch" else None)
    shown = [
        {"name": row["name"], "publisher": row["publisher"], "where": row["path"] or "not downloaded"} for row in rows
    ]
    _print(as_json, lambda: {"datasets": rows}, lambda: Grid.of_records(shown).text())


@app.command()
def explain(code: Annotated[str, Argument(help="Such as E201.")]) -> None:
    """Explain the code of an error or a warning."""
    print(explanation(code))


def _show_warning(shown: set[str], message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
    if str(message) not in shown:
        shown.add(str(message))
        print(message if issubclass(category, EpispecWarning) else f"warning: {message}", end="\n\n", file=sys.stderr)


def main(arguments: list[str] | None = None) -> None:
    if arguments is None:
        gc.set_threshold(100_000)  # most of a short command is imports, which make much and discard nothing
        signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))  # as after Ctrl-C, drafts are removed
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", EpispecWarning)
            warnings.showwarning = partial(_show_warning, set())
            try:
                app(arguments, prog_name="epispec")
            finally:
                sys.stdout.flush()
    except EpispecError as error:
        print(error, file=sys.stderr)
        sys.exit(error.exit_code)
    except MemoryError:
        print(refuse("E504", "this needs more memory than there is"), file=sys.stderr)
        sys.exit(1)
    except OSError as error:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python would try again as it exits
        if not isinstance(error, BrokenPipeError):
            print(refuse("E002", f"{error.filename or 'cannot write the output'}: {error.strerror}"), file=sys.stderr)
        sys.exit(141 if isinstance(error, BrokenPipeError) else 2)
