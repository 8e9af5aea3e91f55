"""Files as R, numpy, pandas, SIDRA, TabNet and spreadsheets write them."""

import datetime
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlwt

import epispec
from epispec.runtime.sources import Stratum, TableSource
from epispec.runtime.tables.account import Account
from epispec.runtime.tables.observations import read_observations
from epispec.runtime.tables.parameters import read_parameter
from epispec.runtime.timeline import Calendar

REGION = Stratum("region", ("Norte", "Sul"))
START = Calendar(datetime.date(2020, 3, 1))


def saved_by_numpy(**options):
    text = io.StringIO()
    np.savetxt(text, [[1, 5, 0], [2, 10, 0]], **options)
    return text.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        saved_by_numpy(header="t x y"),
        saved_by_numpy(header="Cases, by day\nt,x,y", delimiter=","),
        saved_by_numpy(header="made on a Monday, at noon\n\nt x y", fmt="%4d"),
        saved_by_numpy(header="t\tx\ty", delimiter="\t", comments="#"),
        "# t x\n1 5\n2 10\n",
        "# two words\nt x\n1 5\n2 10\n",
        "#,t,x\n7,1,5\n8,2,10\n",
        '"t" "x"\n"1" 1 5\n"2" 2 10\n',
        '"t" "town" "x"\n"7" 1 "a b" 5\n"8" 2 "a b" 10\n"9" 3 "a b" NA\n',
        '"t","x"\n"1",1,5\n"2",2,10\n',
        '"date";"x"\n"1";2020-01-02;5\n"2";2020-01-03;10\n',
        '"","t","x"\n"1",1,5\n"2",2,10\n',
        "t,x,y\n,people,people\n1,5,0\n2,10,0\n",
        ",Cases,\nt,x,y\n1,5,0\n2,10,0\n",
        't,x\n1,5\n2,10\nSource: ours\nNotes\n"the "raw" counts"\n',
    ],
)
def test_a_series_is_found_in_any_layout(observe, content):
    found = observe(content)
    assert (found.t.tolist(), found.values.tolist(), found.warnings) == ([1, 2], [5, 10], ())


def test_row_names_without_quotation_marks_are_a_guess_or_are_refused(observe, refusal):
    found = observe("t x\n1 3 5\n2 4 10\n")
    assert (found.t.tolist(), [warning.code for warning in found.warnings]) == ([3, 4], ["W406"])
    assert "3 cells" in refusal(observe, "t;x\n1;3;5\n2;4;10\n")


LEGEND = (
    '"Fonte: exemplo"\n\n"Notas"\n"1 - Uma nota,\ncom duas linhas"\n"Legenda"\n"Símbolo","Significado"\n"0","Zero"\n'
)


@pytest.mark.parametrize(
    ("content", "column"),
    [
        ('"Tabela 1"\n"Unidade","Ano"\n"Unidade","2020"\n"Norte","100"\n"Sul","200"\n' + LEGEND, None),
        ('"Unidade","Ano"\n"Unidade","2019","2020"\n"Norte","1","100"\n"Sul","2","200"\n', "2020"),
        ("U,Ano,Ano\nU,2020,2020\nU,Homens,Mulheres\nNorte,1,100\nSul,2,200\n", "Mulheres"),
        ("U,2019,,2020,\n,H,M,H,M\nNorte,1,1,1,100\nSul,2,2,2,200\n", "2020 M"),
        (",2019,,2020,\nU,H,M,H,M\nNorte,1,1,1,100\nSul,2,2,2,200\n", "2020 M"),
        ("U,Ano\n,2020\nNorte,100\nSul,200\n", None),
        (
            pd.DataFrame(
                [[1, 100], [2, 200]],
                pd.Index(REGION.labels, name="region"),
                pd.MultiIndex.from_product([["people"], ["men", "women"]]),
            ).to_csv(),
            "women",
        ),
        (
            ' Casos, Brasil\nPeríodo:2020\n"UF";"n"\n"Norte";100\n"Sul";200\n Fonte: a, b\n c, d\n e, f\n g, h\n&\n',
            None,
        ),
    ],
)
def test_a_header_may_have_several_rows_and_notes_may_follow(table, content, column):
    assert read_parameter(table(content, column=column), "n", [REGION]).tolist() == [100, 200]


def test_a_first_row_of_faulty_values_is_not_taken_for_a_header(table, refusal):
    assert "'none yet'" in refusal(
        read_parameter, table("U,a,b\nNorte,none yet,X\nSul,1,2\n", column="a"), "n", [REGION]
    )


def test_markers_are_named_by_their_keys(observe, refusal):
    content = "t,x\n1,X\n2,-\n3,-99.0\n4,\n5,7\n"
    assert '`missing: "X"`' in refusal(observe, content)
    assert '`zero: "-"`' in refusal(observe, content, missing=("x",))
    found = observe(content, missing=("X", "-99"), zero=("-", ""))
    assert (found.t.tolist(), found.values.tolist()) == ([2, 4, 5], [0, 0, 7])


@pytest.mark.parametrize(
    ("content", "is_doubted"),
    [
        ("region,x\nNorte,12.500\nSul,980\n", True),
        ("region,população\nNorte,12.500\nSul,1.234\n", True),
        ("region,x\nNorte,12.500\nSul,1.234\n", False),
        ("region,pop\nNorte,12.500\nSul,0.980\n", False),
        ("region,pop\nNorte,12.500\nSul,1980\n", False),
    ],
)
def test_points_that_may_mark_thousands_are_noticed(table, content, is_doubted):
    assert read_parameter(table(content), "x", [REGION], account := Account())[0] == 12.5
    assert [warning.code for warning in account.warnings] == (["W407"] if is_doubted else [])
    read_parameter(table(content, decimal="."), "x", [REGION], account := Account())
    assert not account.warnings


@pytest.mark.parametrize(
    "line", ["run m.yaml --until 1", "run m.yaml --set k=2", "sweep m.yaml --vary k=1,2", "check m.yaml", "r0 m.yaml"]
)
def test_a_doubt_about_a_table_reaches_every_verb(command, tmp_path, line):
    (tmp_path / "n.csv").write_text("g,n\nA,12.500\nB,980\n")
    (tmp_path / "m.yaml").write_text("""
        strata: {g: [A, B]}
        compartments: S[g], I[g]
        parameters: {"n[g]": {file: n.csv}, k: 1}
        reactions: ["S[g] -> I[g] @ k * S[g] * I[g] / n[g]", "I[g] -> @ I[g]"]
        initial: {"S[g]": "n[g]", "I[g]": 1}
    """)
    outcome = command(line)
    assert "W407" in outcome.err + outcome.out


@pytest.mark.parametrize("name", ["div0.xlsx", "div0.ods", "ref.xlsx", "uncached.xlsx"])
def test_a_broken_cell_of_a_published_workbook_is_refused_at_its_address(shared, refusal, name):
    message = refusal(read_observations, TableSource(str(shared / "data/awkward/made" / name)), "v", [], START)
    assert "in the cell B4" in message
    assert f"{name}:4" in message


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ('<c r="B3" t="e"><f>1/0</f><v>#NUM!</v></c>', "the error #NUM!, in the cell B3"),
        ('<c r="B3"><f>B2+1</f></c>', "no stored value, in the cell B3"),
        ('<c r="B3" t="str"><f>""</f><v></v></c>', None),
        ('<c r="B3" t="e"><f>NA()</f><v>#N/A</v></c>', None),
    ],
)
def test_only_a_gap_that_was_meant_is_one(workbook, refusal, cell, words):
    source = workbook({"other": {}, "cases": {"A1": "t", "B1": "x", "A2": 1, "B2": 5, "A3": 2, "B3": 777}})
    with zipfile.ZipFile(source.file) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    with zipfile.ZipFile(source.file, "w") as archive:
        for name, text in parts.items():
            archive.writestr(name, text.replace('<c r="B3"><v>777</v></c>', cell))
    if words:
        assert words in refusal(read_observations, source, "x", [], START)
    else:
        assert read_observations(source, "x", [], START).values.tolist() == [5]


def test_an_error_in_an_xls_file_is_refused_too(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("cases")
    for row, column, value in [(0, 0, "t"), (0, 1, "x"), (1, 0, 1), (1, 1, 5), (2, 0, 2)]:
        sheet.write(row, column, value)
    sheet.row(2).set_cell_error(1, "#DIV/0!")
    book.save(tmp_path / "book.xls")
    with pytest.raises(epispec.InputError, match="#DIV/0!, in the cell B3"):
        read_observations(TableSource(str(tmp_path / "book.xls")), "x", [], START)
    source = TableSource(str(tmp_path / "book.xls"), missing=("#DIV/0!",))
    assert read_observations(source, "x", [], START).values.tolist() == [5]


def test_a_row_of_units_takes_no_time_away(observe, refusal):
    content = "g,2020-01,2020-02,Total\n{}\na,1 031,2,1 033\nb,1 000,5,1 005\n"
    found = observe(content.format(",-,,-"), combine="sum")
    assert (found.values.tolist(), found.warnings) == ([2031, 7], ())
    assert "'2020-01' in table.csv has 'n' below it" in refusal(observe, content.format(",n,,"), combine="sum")
