"""What users' programs and stored files rely on. `stored/surface.txt` may gain lines, and never loses one.

`python tests/test_promises.py` adds to it what is new.
"""

import contextlib
import inspect
import io
import json
import shlex
from pathlib import Path

import pandas as pd
import pytest
import typer

import epispec
from epispec.cli import app, main

STORED = Path(__file__).with_name("stored")
SPEC = shlex.quote(str(STORED / "v1" / "model.yaml"))
WITH_JSON = [
    "check sir",
    "r0 sir",
    "analyze sirs",
    "show sir",
    f"run {SPEC}",
    f"compare {SPEC}",
    f"fit {SPEC}",
    f"table {SPEC}",
    "sweep sir --vary beta=0.2:0.4 --draws 9 --until 5 --summaries r0",
    "simulate sir --replicates 2 --until 1 --summaries final(I)",
    "diff sir seir",
    "list",
    "data",
]


def arguments(name, function):
    for k, argument in enumerate(inspect.signature(function).parameters.values()):
        position = f" at {k}" if argument.kind == argument.POSITIONAL_OR_KEYWORD else ""
        default = "" if argument.default is argument.empty else f" = {argument.default!r}"
        yield f"python {name}({argument.name}{default}){position}"


def members(thing):
    kind = type(thing).__name__
    for name in (name for name in dir(thing) if not name.startswith("_") and name not in dir(dict)):
        yield f"python {kind}.{name}"
        if inspect.isfunction(getattr(type(thing), name, None)):
            yield from arguments(f"{kind}.{name}", getattr(thing, name))


def fields(value, path):
    for inner in value if isinstance(value, list) else ():
        yield from fields(inner, f"{path}[]")
    for key, inner in value.items() if isinstance(value, dict) else ():
        yield f"{path}.{key}"
        yield from fields(inner, f"{path}.{key}")


def surface():
    for name in epispec.__all__:
        yield f"python {name}"
        if inspect.isfunction(function := getattr(epispec, name)):
            yield from arguments(name, function)
    model, sir = epispec.load(STORED / "v1" / "model.yaml"), epispec.load("sir")
    results = [model.run(1), model.compare(until=1), model.fit(), sir.r0(), sir.analyze(), sir.check(), sir.diff(sir)]
    for thing in [model, model.table(), sir.sweep({"beta": [1]}, 1), *results]:
        yield from members(thing)
    for name, command in typer.main.get_command(app).commands.items():
        yield f"command {name}"
        yield from (f"command {name} {flag}" for option in command.params for flag in option.opts if flag[0] == "-")
    for line in WITH_JSON:
        with contextlib.redirect_stdout(io.StringIO()) as output, contextlib.suppress(SystemExit):
            main([*shlex.split(line), "--json"])
        yield from fields(json.loads(output.getvalue()), f"json {line.split()[0]} ")


def pinned():
    return set((STORED / "surface.txt").read_text(encoding="utf-8").splitlines())


def test_the_public_surface_loses_nothing_and_gains_nothing_unawares():
    now = set(surface())
    assert sorted(pinned() - now) == [], "these were released, and must keep working"
    assert sorted(now - pinned()) == [], "if these are meant to be public, run: python tests/test_promises.py"


@pytest.mark.parametrize("folder", sorted(STORED.glob("v*")), ids=lambda folder: folder.name)
def test_a_stored_spec_and_fit_give_the_stored_result(folder):
    model = epispec.load(folder / "model.yaml")
    assert [claim.verdict for claim in model.check().claims] == ["holds"]
    now = model.with_fit(folder / "fit.json").run(every=10, rtol=1e-10).to_pandas("age")
    pd.testing.assert_frame_equal(now.astype({"date": str}), pd.read_csv(folder / "run.csv"), False, rtol=1e-5)


if __name__ == "__main__":
    (STORED / "surface.txt").write_text("\n".join([*sorted(pinned() | set(surface())), ""]), encoding="utf-8")
