"""Imports go one way, and an install is whole."""

import ast
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


def imports_of(folder):
    for path in sorted((ROOT / folder).rglob("*.py")) if (ROOT / folder).is_dir() else [ROOT / folder]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path.name, alias.name.split(".")) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                package = ["epispec", *path.relative_to(ROOT).parts][: -node.level] if node.level else []
                module = node.module.split(".") if node.module else []
                yield from ((path.name, [*package, *module, alias.name]) for alias in node.names)


def test_the_runtime_knows_nothing_of_the_compiler():
    for file, parts in imports_of("runtime"):
        assert parts[0] not in ("sympy", "lark", "jinja2", "yaml"), file
        assert parts[0] != "epispec" or parts[1] in ("runtime", "errors"), file


@pytest.mark.parametrize(
    ("stage", "later"),
    [("syntax", {"model", "analysis", "codegen", "formats"}), ("model", {"analysis", "codegen", "formats"})],
)
def test_a_stage_of_the_compiler_imports_no_later_one(stage, later):
    assert not [file for file, parts in imports_of(f"compiler/{stage}") if parts[0] == "epispec" and parts[2] in later]


def test_the_wheel_has_every_source_file_and_adds_one_name(tmp_path):
    source = tmp_path / "source"
    shutil.copytree(ROOT, source, ignore=shutil.ignore_patterns(".*", "build", "*.egg-info", "__pycache__"))
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", str(tmp_path), str(source)]
    subprocess.run(build, check=True, capture_output=True, cwd=tmp_path)
    names = zipfile.ZipFile(next(tmp_path.glob("*.whl"))).namelist()
    folders = ("compiler", "runtime", "generated", "specs")
    files = [*source.glob("*.py"), *[path for folder in folders for path in (source / folder).rglob("*.*")]]
    assert {f"epispec/{path.relative_to(source).as_posix()}" for path in files} <= set(names)
    assert "epispec/docs/errors.md" in names
    assert {name.split("/")[0].split("-")[0] for name in names} == {"epispec"}
