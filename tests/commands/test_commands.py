import csv
import json
import subprocess
import sys
from pathlib import Path

import pytest

SIR = "extends: sir\nstart: 2020-03-01\nscenarios: {half: {set: {beta: beta / 2}}}\n"


def rows(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8").splitlines()))


def test_run_writes_time_date_compartments_and_prints_peaks(command):
    Path("m.yaml").write_text(SIR)
    done = command("run m.yaml --until 2020-03-11 --every 5 -o out.csv --plot out.png")
    assert [(row["t"], row["date"]) for row in rows("out.csv")] == [
        ("0", "2020-03-01"),
        ("5", "2020-03-06"),
        ("10", "2020-03-11"),
    ]
    assert list(rows("out.csv")[0]) == ["t", "date", "S", "I", "R"]
    assert "peak" in done.out
    assert Path("out.png").read_bytes().startswith(b"\x89PNG")


def test_a_scenario_and_a_setting_reach_r0(command):
    Path("m.yaml").write_text(SIR)
    assert json.loads(command("r0 m.yaml --scenario half --set γ=1/20 --json").out)["value"] == pytest.approx(3)


def test_compare_lays_scenarios_over_settings(command):
    Path("m.yaml").write_text(SIR)
    assert command("compare m.yaml --set beta=0.4 -o out.csv --plot out.svg").code == 0
    assert {row["scenario"]: float(row["r0"]) for row in rows("out.csv")} == pytest.approx({"base": 4, "half": 2})


def test_compare_gives_the_first_day_over_capacity(command):
    spec = "compartments: X\nparameters: {k: 2}\nreactions: [-> X @ k]\noutputs: {beds: {value: X, capacity: 15}}\n"
    Path("m.yaml").write_text(spec + "scenarios: {slow: {set: {k: 0.1}}}")
    summary = json.loads(command("compare m.yaml --until 20 --json").out)["summary"]
    assert [row["over_t"] for row in summary if row["name"] == "beds"] == [8, None]


def test_check_gives_diagnostics_as_json_and_exits_2(command):
    Path("m.yaml").write_text("compartments: S\nreactions:\n  - S -> @ gama * S\n")
    done = command("check m.yaml --json")
    (found,) = json.loads(done.out)["diagnostics"]
    assert (done.code, found["code"], found["file"], found["line"], found["column"]) == (2, "E201", "m.yaml", 3, 12)


def test_an_error_shows_its_line_with_a_caret(command):
    Path("m.yaml").write_text("compartments: I, R\nparameters: {gamma: 1}\nreactions:\n  - I -> R @ gama * I\n")
    assert command("run m.yaml").err.splitlines() == [
        "error[E201]: unknown name 'gama'",
        " --> m.yaml:4:14",
        "  |",
        "4 |   - I -> R @ gama * I",
        "  |              ^^^^ did you mean 'gamma'?",
    ]


@pytest.mark.parametrize(
    "line",
    [
        "run nothing.yaml",
        "run seir --set beta",
        "run seir --set beta=nan",
        "run seir --set S=3",
        "run seir --scenario none",
        "run seir --until soon",
        "run seir --until 2020-01-01",
        "run seir --every 0",
        "run seir --by age",
        "run seir --only X",
        "run seir --rtol 0",
        "run seir --plot out.doc",
        "run seir -o no/such/folder.csv",
        "r0 seir --at noon",
        "show seir --format word",
        "fit seir",
        "compare seir",
        "explain E999",
    ],
)
def test_a_bad_argument_gets_an_error_and_no_file(command, line):
    done = command(line)
    assert (done.code, done.out) == (2, "")
    assert done.err.startswith("error[E")
    assert not list(Path().iterdir())


def test_build_check_finds_a_stale_module(command):
    Path("m.yaml").write_text(SIR)
    assert command("build m.yaml -o out --check").code == 1
    assert command("build m.yaml -o out").code == 0
    assert command("build m.yaml -o out --check").code == 0
    Path("m.yaml").write_text(SIR + "parameters: {beta: 0.31}")
    assert command("build m.yaml -o out --check").code == 1


def test_build_leaves_a_file_that_it_did_not_generate(command):
    Path("seir.py").write_text("mine")
    assert command("build seir").code == 2
    assert Path("seir.py").read_text() == "mine"


def test_list_and_explain(command):
    assert "franco/sir_covid" in command("list").out
    assert command("explain e201").out.startswith("E201")


@pytest.mark.parametrize("line", ["run seir -o out.csv", "fit spengler/curitiba"])
def test_a_repeated_command_imports_none_of_the_compiler(tmp_path, line):
    script = f"""if True:
        import atexit, sys
        atexit.register(lambda: print([m for m in ("sympy", "lark", "jinja2", "yaml", "pandas") if m in sys.modules]))
        from epispec.cli import main
        main({line.split()})
    """
    done = [
        subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True)
        for _ in "12"
    ]
    assert done[1].stdout.splitlines()[-1] == "[]"


def test_data_says_where_each_data_set_is(command, monkeypatch):
    monkeypatch.delenv("EPISPEC_DATA", raising=False)
    rows = json.loads(command("data --json").out)["datasets"]
    assert {row["path"] for row in rows} == {None}
    assert "arquivo_geral.csv" in [row["name"] for row in rows]
    assert command("data fetch nothing.csv").code == 2
