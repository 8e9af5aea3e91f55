"""`epispec table` shows what a model is given."""

import json

import pandas as pd
import pytest

import epispec

FILES = {
    "people.csv": "age,n\n0-14,1234\n15+,4321\nTotal,5555\n",
    "move.csv": "from,to,rate\n0-14,15+,0.5\n",
    "doses.csv": "date,n\n2021-01-03,70\n",
    "cases.csv": "week,=value,cases,tested\n2021-W01,0-14,1,9\n2021-W01,15+,,9\n2021-W02,15+,3,8\n",
    "m.yaml": """
        start: 2021-01-01
        strata: {value: {file: people.csv}}
        compartments: X[value]
        parameters:
          p: 0.5
          N[value]: {file: people.csv}
          move[value, value]: {file: move.csv, column: rate, default: 0}
          doses: {file: doses.csv, interpolate: amounts, period: 2}
        reactions: ["-> X[a] @ doses"]
        fits:
          weekly: {data: cases.csv, observe: "cases ~ poisson(p * tested * incidence(X[a]))", estimate: {p: [0, 1]}}
    """,
}


@pytest.fixture(autouse=True)
def files(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)


def test_each_table_has_its_rows_and_its_notes(command):
    tables = {one["name"]: one for one in json.loads(command("table m.yaml --json").out)["tables"]}
    assert list(tables) == ["value", "N", "move", "doses", "weekly: cases"]
    assert [row["value_"] for row in tables["N"]["rows"]] == [1234, 4321]
    assert "'Total' is a total, and is left out." in tables["N"]["notes"]
    assert list(tables["move"]["rows"][0].values()) == ["0-14", "15+", 0.5]
    assert [(row["date"], row["value"]) for row in tables["doses"]["rows"]] == [("2021-01-01", 35), ("2021-01-03", 0)]
    assert list(tables["weekly: cases"]["rows"][1].values()) == ["2021-W02", 10, 17, 7, "15+", 3, 4, 8]
    assert "Left out as missing: 1 of 3 values." in tables["weekly: cases"]["notes"]


def test_one_table_is_chosen_by_its_name_and_all_rows_can_be_written(command):
    assert "2 rows, which add up to 5555." in command("table m.yaml N").out
    assert "did you mean 'weekly'" in command("table m.yaml weeky").err
    assert command("table sir").code == 2
    command("table m.yaml -o all.csv")
    assert len(pd.read_csv("all.csv")) == 9


def test_other_data_can_be_tried(tmp_path):
    data = pd.DataFrame({"t": range(1, 31), "value": "15+", "cases": 2, "tested": 1})
    text = str(epispec.load(tmp_path / "m.yaml").table("weekly", data))
    assert "...\n" in text
    assert "30 rows, which add up to 60." in text
