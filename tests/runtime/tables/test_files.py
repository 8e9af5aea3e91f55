import contextlib
import datetime
import os
import subprocess
import sys
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from epispec.errors import EpispecError
from epispec.runtime.sources import Stratum, TableSource
from epispec.runtime.tables.observations import read_observations
from epispec.runtime.tables.parameters import read_parameter
from epispec.runtime.tables.schedules import read_series
from epispec.runtime.tables.strata import read_labels
from epispec.runtime.timeline import Calendar

START = Calendar(datetime.date(2020, 1, 1))
CLEAN = "date,city,x\n2020-01-02,São Paulo,1.5\n2020-01-03,Maceió,7\n2020-01-14,São Paulo,20\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
SAVINGS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "cp850")},
    "old Mac": CLEAN.replace("\n", "\r").encode("mac_roman"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "semicolons": SEMICOLONS,
    "tabs": CLEAN.replace(",", "\t"),
    "declared separator": "sep=;\n" + SEMICOLONS,
    "titles with commas": "Cases, by city\nMinistry, 2020\n" + SEMICOLONS,
    "padded title": "Source:,Ministry,\n,,\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,\n"),
    "footnote": CLEAN + "\nFigures are provisional and may change\n",
    "margins": "".join(f",{line},\n" for line in CLEAN.splitlines()),
    "spaces and capitals": CLEAN.replace("date,city,x", "Date,CITY,X").replace(",", " , "),
    "quotes": "".join('"' + line.replace(",", '", "') + '" \n' for line in CLEAN.splitlines()),
    "joined files": CLEAN.replace("7\n", "7\n\ufeffdate,city,x\n"),
    "units": CLEAN.replace("x\n", "x\n,,(people)\n"),
    "Markdown": f"```csv\n{CLEAN}```\n",
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_an_ordinary_saving_reads_like_the_clean_file(observe, saving):
    found = observe(SAVINGS[saving], where=(("city", ("São Paulo",)),))
    assert (found.t.tolist(), found.values.tolist()) == ([1, 13], [1.5, 20])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"", "is empty"),
        (b"t,x\n", "no rows"),
        (b"t,x\n1,2\x00\n", "NUL"),
        (b"t,x\n1," + b"9" * 200_000, "longer than"),
        (b't,x\n1,"2\n3,4\n', "never closed"),
        (b"t,x\n1,1,234\n2,5\n", "3 cells"),
        (b"t,x,\n1,1,234,\n2,5,\n", "4 cells"),
        (b"t,x,note\n1,1,234,\n2,5,\n", "4 cells"),
        (b"t,x,x\n1,2,3\n", "2 columns called 'x'"),
        (b"<!DOCTYPE html><html>", "web page"),
        (b"PK\x03\x04 cut short", "as a spreadsheet"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_broken_file_is_refused_with_its_cause(observe, refusal, content, words):
    assert words in refusal(observe, content)


def test_only_regular_files_are_read(tmp_path, refusal):
    os.mkfifo(tmp_path / "pipe.csv")
    assert "a pipe" in refusal(read_labels, TableSource(str(tmp_path / "pipe.csv")))
    assert "a folder" in refusal(read_labels, TableSource(str(tmp_path)))
    assert "did you mean 'pipe.csv'" in refusal(read_labels, TableSource(str(tmp_path / "pip.csv")))


def test_labels_in_an_unknown_code_page_need_its_name(table, refusal):
    content = "city\nМосква\nКазань\n".encode("cp1251")
    assert "encoding" in refusal(read_labels, table(content))
    assert read_labels(table(content, encoding="cp1251"))[0] == ("Москва", "Казань")


def test_a_changed_file_is_read_again_though_its_size_and_time_are_the_same(table):
    source = table("x\n1\n", column="x")
    before = os.stat(source.file)
    assert read_parameter(source, "x", []) == 1
    table("x\n2\n")
    os.utime(source.file, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert read_parameter(source, "x", []) == 2


def test_a_spreadsheet_keeps_its_own_numbers_dates_and_row_numbers(workbook):
    sheet = {"B1": "Bulletin", "B3": "Date", "C3": "X", "B4": datetime.date(2020, 1, 2), "C4": 1.234}
    found = read_observations(workbook({"empty": {}, "cases": sheet}), "x", [], START)
    assert (found.t.tolist(), found.values.tolist(), found.lines.tolist()) == ([1], [1.234], [4])


def test_one_of_several_sheets_must_be_chosen(workbook, refusal):
    sheets = {"March": {"A1": "x", "A2": 3}, "April": {"A1": "x", "A2": 4}}
    assert "`sheet`" in refusal(read_parameter, workbook(sheets), "x", [])
    assert read_parameter(workbook(sheets, sheet="april"), "x", []) == 4


def test_a_stray_cell_in_the_far_corner_is_refused_before_memory_runs_out(workbook, refusal):
    assert "XFD1048576" in refusal(read_labels, workbook({"sheet": {"A1": "x", "XFD1048576": 1}}))


def test_dates_that_a_spreadsheet_half_converted_are_refused(workbook, refusal):
    sheet = {"A1": "date", "B1": "x", "A2": datetime.date(2020, 12, 3), "B2": 1, "A3": "13/03/2020", "B3": 2}
    assert "swapped" in refusal(read_observations, workbook({"sheet": sheet}), "x", [], START)


def test_an_ods_file_is_read(tmp_path):
    cells = [
        '<table:table-cell office:value-type="string"><text:p>x</text:p></table:table-cell>',
        '<table:table-cell office:value-type="float" office:value="2.5"/>',
    ]
    rows = "".join(f"<table:table-row>{cell}</table:table-row>" for cell in cells)
    with zipfile.ZipFile(tmp_path / "book.ods", "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f'<document><table:table table:name="one">{rows}</table:table></document>')
    assert read_parameter(TableSource(str(tmp_path / "book.ods"), column="x"), "x", []) == 2.5


def test_reading_a_csv_file_imports_nothing_heavy(table):
    script = f"""
import sys
from epispec.runtime.sources import TableSource
from epispec.runtime.tables import observations, parameters
from epispec.runtime.timeline import Calendar
observations.read_observations(TableSource({table("t,x" + chr(10) + "1,2").file!r}), "x", [], Calendar())
print(*{{"pandas", "pooch", "python_calamine", "scipy", "sympy", "lark", "yaml", "jinja2"}} & set(sys.modules))
"""
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, check=True).stdout.strip() == b""


CELLS = st.sampled_from(
    [
        *("", " ", "a", "b", "g", "x", "t", "date", "NA", "Total", "# note", "(n)", '"', '"1,5"', "é", "²"),
        *("0", "1", "2", "-1", "1.234", "1,5", "1e308", "-1e308", "1e999", "5%", "43900"),
        *("2020-01-02", "2020-01-02 06:00", "9999-12-31 24:00", "13/01/20", "1/2/2020", "29/02", "mon 3/2", "00/00/00"),
        *(
            "2020-W53",
            "2021-W53",
            "0001-W01",
            "9999-W52",
            "202001",
            "2020-13",
            "Nov-20",
            "Jan",
            "2020-Q4",
            "9999",
            "53",
        ),
        *("2020.5", "0-4", "5+", "[5,0)", "<0", "0-59 months", "00+", "a total", "-", "X"),
    ]
)
HEADERS = st.sampled_from(
    [
        [],
        ["t", "x"],
        ["date", "g", "x"],
        ["g", "x"],
        ["g", "a", "b"],
        ["g", "1/13/20", "1/14/20"],
        ["year", "week", "x"],
        ["year", "Jan", "Feb"],
        ["t", "0-4", "5+"],
    ]
)
TABLES = st.builds(
    lambda separator, header, rows: "\n".join(map(separator.join, [header, *rows])).encode(),
    st.sampled_from(",;\t "),
    HEADERS,
    st.lists(st.lists(CELLS, max_size=3), max_size=5),
)
KEYS = st.fixed_dictionaries(
    {},
    optional={
        "column": st.just("x"),
        "row": st.just("a"),
        "by_position": st.booleans(),
        "default": st.just(0.0),
        "combine": st.sampled_from(["sum", "count"]),
        "dates": st.sampled_from(["iso-weeks", "epi-weeks", "months", "years", "serial", "none"]),
        "time": st.sampled_from([("t",), ("year", "week")]),
        "period": st.sampled_from([1e-9, 7.0, 365.25 / 12, 1e300, "since-last"]),
        "dated": st.sampled_from(["start", "end"]),
        "interpolate": st.sampled_from(["step", "linear", "amounts"]),
        "ignore": st.just(("b",)),
        "year": st.just(2020),
        "difference": st.just(("x",)),
        "where": st.just((("g", ("a",)),)),
    },
)


@settings(max_examples=300)
@given(content=TABLES | st.binary(max_size=40), keys=KEYS, axes=st.integers(0, 2), by_age=st.booleans())
def test_any_bytes_give_a_result_or_a_message(table, content, keys, axes, by_age):
    source, strata = table(content, **keys), [Stratum("g", ("0-4", "5+") if by_age else ("a", "b"))] * axes
    for read in (
        lambda: read_labels(source),
        lambda: read_parameter(source, "x", strata),
        lambda: read_observations(source, "x", strata, START),
        lambda: read_observations(source, "x", strata, START, are_counts=True),
        lambda: read_series(source, strata, START),
    ):
        with contextlib.suppress(EpispecError):
            read()
