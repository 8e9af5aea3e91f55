"""Imports go one way, and an install is whole."""

import ast
import graphlib
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent

# Each entry imports only from itself and from those after it. Every source file belongs to one.
ORDER = [
    "cli.py",
    "commands/",
    "__init__.py",
    "api.py",
    "compiler/formats/",
    "compiler/analysis/audit.py",
    "compiler/analysis/claims/",
    "compiler/analysis/dynamics.py",
    "compiler/analysis/bifurcations.py",
    "compiler/analysis/invasion.py",
    "compiler/analysis/equilibrium_formulas.py",
    "compiler/analysis/equilibria.py",
    "compiler/analysis/r0/",
    "compiler/analysis/symbolic/",
    "compiler/loaded.py",
    "compiler/cache.py",
    "compiler/driver.py",
    "compiler/codegen/",
    "compiler/equations/",
    "compiler/model/",
    "compiler/catalogue.py",
    "compiler/importers/",
    "compiler/syntax/",
    "compiler/limits.py",
    "runtime/inspection.py",
    "runtime/fitting/",
    "runtime/ensembles/",
    "runtime/runs/",
    "runtime/thresholds/",
    "runtime/solvers/",
    "runtime/binder.py",
    "runtime/values.py",
    "runtime/problem.py",
    "runtime/tables/",
    "runtime/program.py",
    "runtime/layers.py",
    "runtime/sources.py",
    "runtime/notebook.py",
    "runtime/files.py",
    "runtime/text.py",
    "runtime/timeline.py",
    "runtime/parallel.py",
    "runtime/greek.py",
    "runtime/limits.py",
    "errors.py",
]
# From each of these entries down, nothing imports the library.
WITHOUT = {
    "typer": "__init__.py",
    "sympy": "compiler/loaded.py",
    "jinja2": "compiler/equations/",
    "lark": "runtime/inspection.py",
    "yaml": "runtime/inspection.py",
}


def statements(path):
    """Its imports, wherever they stand: at the top, in a function, or under TYPE_CHECKING."""
    nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
    return [node for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]


def file_of(module):
    return next((path for path in (module.with_suffix(".py"), module / "__init__.py") if path.is_file()), None)


def imported_files(path):
    for node in statements(path):
        if getattr(node, "level", 0):
            module = path.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            for alias in node.names:
                target = file_of(module / alias.name) or file_of(module)
                assert target and target.is_relative_to(ROOT), f"{path}:{node.lineno} imports no file of the package"
                yield target


def libraries(path):
    for node in statements(path):
        if not getattr(node, "level", 0):
            names = [node.module] if isinstance(node, ast.ImportFrom) else [alias.name for alias in node.names]
            yield from (name.partition(".")[0] for name in names)


def rank(path):
    name = path.relative_to(ROOT).as_posix()
    ranks = [k for k, entry in enumerate(ORDER) if name.startswith(entry)]
    assert ranks, f"{name} has no place in ORDER"
    return ranks[0]


@pytest.fixture(scope="module")
def sources():
    paths = [
        *ROOT.glob("*.py"),
        *[p for part in ("commands", "compiler", "runtime") for p in (ROOT / part).rglob("*.py")],
    ]
    return {path: set(imported_files(path)) for path in paths if statements(path)}


def test_every_import_goes_down_the_order(sources):
    assert {rank(path) for path in sources} >= {k for k, entry in enumerate(ORDER) if "limits" not in entry}
    assert [(path, target) for path in sources for target in sources[path] if rank(target) < rank(path)] == []


def test_no_files_import_each_other_in_a_circle(sources):
    assert set(graphlib.TopologicalSorter(sources).static_order()) >= set(sources)  # a circle raises, and is named


def test_no_import_names_the_package_or_hides_in_a_string(sources):
    for path in sources:
        assert "epispec" not in libraries(path), path
        assert "import_module(" not in path.read_text(encoding="utf-8"), path


@pytest.mark.parametrize("library", WITHOUT)
def test_a_library_stays_above_the_layers_that_do_without_it(sources, library):
    users = [path for path in sources if library in libraries(path)]
    assert users
    assert [path for path in users if rank(path) >= ORDER.index(WITHOUT[library])] == []


def test_the_wheel_has_every_source_file_and_adds_one_name(tmp_path):
    source = tmp_path / "source"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "*.egg-info", "__pycache__"))
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", str(tmp_path), str(source)]
    subprocess.run(build, check=True, capture_output=True, cwd=tmp_path)
    names = zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist()
    folders = ("commands", "compiler", "runtime", "generated", "specs")
    files = [*source.glob("*.py"), *[path for folder in folders for path in (source / folder).rglob("*.*")]]
    assert {f"epispec/{path.relative_to(source).as_posix()}" for path in files} <= set(names)
    assert "epispec/docs/errors.md" in names
    assert {name.split("/")[0].split("-")[0] for name in names} == {"epispec"}
