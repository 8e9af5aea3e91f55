import re
from pathlib import Path

import pytest

import epispec


def try_the_example(path):
    head, example = path.read_text(encoding="utf-8").rsplit("\n\n", 1)
    path.write_text(head + "\n" + re.sub(r"(?m)^# ", "", example), encoding="utf-8")


@pytest.mark.parametrize("base", ["seir", "seir_ages", "franco/sir_covid"])
def test_a_starter_is_its_base_until_the_example_is_tried(command, base):
    assert "epispec run mine.yaml" in command(f"new mine --from {base}").out
    assert epispec.load("mine.yaml").run(5)["I"] == pytest.approx(epispec.load(base).run(5)["I"])
    try_the_example(Path("mine.yaml"))
    run = epispec.load("mine.yaml").run(5)
    assert run["Extra"][-1].sum() == pytest.approx(run["transferred"].sum())
    assert run["Extra"][-1].sum() > 0


def test_a_base_is_found_from_another_folder_and_its_names_are_avoided(command):
    Path("a: #b.yaml").write_text('compartments: Extra\nparameters: {k: {value: 1, about: "x\\nuntil: -1"}}')
    Path("sub").mkdir()
    assert command("new sub/mine.yaml --from 'a: #b.yaml'").code == 0
    try_the_example(Path("sub/mine.yaml"))
    assert list(epispec.load("sub/mine.yaml").run(1)["Extra_"]) == [0, 0]


def test_nothing_is_overwritten(command):
    Path("mine.yaml").write_text("precious")
    outcome = command("new mine")
    assert (outcome.code, Path("mine.yaml").read_text()) == (2, "precious")
    assert "exists already" in outcome.err


@pytest.mark.parametrize(("line", "code"), [("mine --from sier", "E001"), ("''", "E501"), ("absent/mine", "E002")])
def test_bad_arguments_leave_no_file(command, line, code):
    assert code in command(f"new {line}").err
    assert list(Path().iterdir()) == []
