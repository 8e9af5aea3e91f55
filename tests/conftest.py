import gc
import os
import shlex
import warnings
from collections import namedtuple
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import epispec
from epispec.compiler import catalogue
from epispec.errors import MissingDataError

Outcome = namedtuple("Outcome", "code out err")
SHARED = Path(__file__).resolve().parents[2] / "shared"

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, suppress_health_check=HealthCheck)
settings.load_profile("seeded")
gc.set_threshold(50_000)  # a full collection goes through all of sympy's, pandas' and the tests' objects


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    """Only machine code is shared with the cache that the caller names, since the integrators take long to compile."""
    outer, folder = os.environ.get("EPISPEC_CACHE"), tmp_path_factory.mktemp("cache")
    if outer:
        Path(outer, "kernels").mkdir(parents=True, exist_ok=True)
        (folder / "kernels").symlink_to(Path(outer, "kernels").resolve())
    os.environ["EPISPEC_CACHE"] = str(folder)
    os.environ.setdefault("EPISPEC_BACKEND", "scipy")
    os.environ["MPLBACKEND"] = "Agg"
    if SHARED.is_dir():
        os.environ["EPISPEC_DATA"] = str(SHARED / "data")


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("needs other people's files, in ../shared")
    return SHARED


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Runs `epispec ...` in an empty folder, and returns its exit code, standard output and standard error."""
    from epispec.cli import main

    monkeypatch.chdir(tmp_path)

    def run(line):
        capsys.readouterr()
        with pytest.raises(SystemExit) as stop:
            main(shlex.split(line))
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture(scope="session")
def refusal():
    """The diagnostics with which a spec is refused, on loading or on running."""

    def refused(spec, folder="."):
        with pytest.raises(epispec.InputError) as error, warnings.catch_warnings():
            warnings.simplefilter("ignore", epispec.EpispecWarning)
            epispec.loads(spec, folder).run(1)
        return error.value.diagnostics

    return refused


@pytest.fixture(params=["scipy", pytest.param("native", marks=pytest.mark.compiles)])
def backend(request):
    return request.param


@pytest.fixture(params=list(catalogue.bundled()))
def bundled(request):
    """Each bundled model in turn."""
    try:
        model = epispec.load(request.param)
        model.parameters  # noqa: B018 (reads the tables)
    except MissingDataError:
        pytest.skip("needs a data set, from ../shared")
    return model
