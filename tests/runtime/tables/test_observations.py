import datetime

import pandas as pd
import pytest

from epispec.runtime.sources import Stratum, TableSource
from epispec.runtime.tables.observations import read_observations
from epispec.runtime.tables.schedules import read_series
from epispec.runtime.timeline import Calendar

START = Calendar(datetime.date(2020, 1, 1))
AGE = Stratum("age", ("child", "adult"))
WIDE = "Province,Country,Lat,1/12/20,1/13/20\nA,China,1.5,1,4\nB,China,2.5,2,6\n,Peru,3.5,7,9\n"


def test_a_blank_is_missing_a_zero_is_a_zero_and_order_does_not_matter(observe):
    found = observe("date,x\n2020-01-05,\n2020-01-02,12\n2020-01-04,0\n2020-01-03,NA\n")
    assert (found.t.tolist(), found.values.tolist(), found.lines.tolist()) == ([1, 3], [12, 0], [3, 4])
    assert (found.name, found.cells.shape, found.cadence.length, found.since.tolist()) == (
        "table.csv",
        (2, 0),
        1,
        [1, 3],
    )


def test_spacing_is_the_commonest_step_of_the_whole_series(observe):
    assert observe("t,x\n7,1\n14,1\n21,1\n35,1\n", first=20).cadence.length == 7
    assert observe("t,x\n0.1,1\n0.2,1\n0.3,1\n0.4,1\n0.6,1\n0.8,1\n").cadence.length == 0.1
    assert observe("t,x\n7,1\n").cadence is None
    assert observe("t,age,x\n7,child,1\n14,child,1\n9,adult,1\n16,adult,1\n", [AGE]).cadence.length == 7


def test_faults_outside_the_window_do_not_matter(observe):
    assert observe("t,x\n1,oops\n2,5\n3,6\n4,1\n4,2\n", first=2, last=3).values.tolist() == [5, 6]


def test_an_empty_window_says_what_the_file_covers(observe, refusal):
    assert "2020-01-02 to 2020-01-03" in refusal(observe, "date,x\n2020-01-02,1\n2020-01-03,1\n", first=9)


def test_several_rows_for_one_date_are_refused_unless_summed(observe, refusal):
    content = "date,state,x\n13/01/2020,PB,1\n13/01/2020,SP,2\n14/01/2020,PB,\n14/01/2020,SP,5\n"
    assert all(word in refusal(observe, content) for word in ("2020-01-13", "state", "combine: sum"))
    found = observe(content, combine="sum")
    assert (found.t.tolist(), found.values.tolist(), found.warnings) == ([12], [3], ())


def test_a_sum_that_lacks_a_row_or_takes_in_a_total_draws_a_warning(observe):
    assert [it.code for it in observe("t,x\n1,1\n1,2\n2,5\n", combine="sum").warnings] == ["W402"]
    assert [it.code for it in observe("t,x\n1,1\n1,2\n1,3\n", combine="sum").warnings] == ["W403"]


def test_differences_are_taken_before_the_cut_and_span_gaps(observe):
    found = observe("t,x\n1,10\n2,15\n3,\n4,22\n5,20\n", difference=("x",), first=2, are_counts=True)
    assert (found.t.tolist(), found.values.tolist(), found.since.tolist()) == ([2, 4, 5], [5, 7, -2], [1, 2, 4])
    assert "by 2 on t = 5" in found.warnings[0].message


def test_differences_stay_within_a_cell(observe):
    found = observe("t,age,x\n1,adult,100\n1,child,1\n2,adult,130\n2,child,3\n", [AGE], difference=("x",))
    assert (found.cells.tolist(), found.values.tolist()) == ([[0], [1]], [2, 30])


def test_a_misspelt_column_to_difference_is_refused(observe, refusal):
    assert "'y'" in refusal(observe, "t,x\n1,10\n", difference=("y",))
    assert "`difference`" in refusal(observe, WIDE, difference=("y",))


def test_dates_along_the_header_are_selected_and_summed(observe):
    found = observe(WIDE, where=(("country", ("China",)),), combine="sum")
    assert (found.t.tolist(), found.values.tolist()) == ([11, 12], [3, 10])
    countries = Stratum("country", ("Peru", "China"))
    assert observe(WIDE, [countries], combine="sum").values.tolist() == [7, 3, 9, 10]


@pytest.mark.parametrize(
    ("content", "keys", "words"),
    [
        ("date,casos\n2020-01-02,1\n", {}, "no column 'x'; its columns are date, casos"),
        ("week,x\n1,1\n", {}, "`time`"),
        ("onset,report,x\n2020-01-02,2020-01-05,1\n", {}, "onset, report"),
        ("t,state,x\n1,PB,1\n", {"where": (("state", ("BP",)),)}, "did you mean 'PB'"),
        ("Country,1/12/20,1/13/20,1/14/2O\nPeru,1,2,3\n", {}, "'1/14/2O'"),
    ],
)
def test_what_cannot_be_found_is_named(observe, refusal, content, keys, words):
    assert words in refusal(observe, content, **keys)


def test_dates_need_a_start_unless_there_is_also_a_t(table, refusal):
    assert "`start:`" in refusal(read_observations, table("date,x\n2020-01-02,1\n"), "x", [], Calendar())
    assert read_observations(table("t,date,x\n5,2020-01-02,1\n"), "x", [], Calendar()).t == [5]


def test_a_dataframe_replaces_the_file():
    frame = pd.DataFrame({"X": [1.234, None, 3]}, index=pd.date_range("2020-01-02", periods=3))
    for data in (frame, frame.rename_axis("day").reset_index(), frame.convert_dtypes()):
        found = read_observations(TableSource(decimal=","), "x", [], START, frame=data)
        assert (found.t.tolist(), found.values.tolist()) == ([1, 3], [1.234, 3])


def test_a_series_has_an_axis_for_time_and_leaves_out_times_with_a_blank(table, refusal):
    content = "t,age,x\n9,adult,4\n9,child,3\n5,child,\n5,adult,7\n0,child,1\n"
    assert "t = 0 (adult)" in refusal(read_series, table(content, column="x"), [AGE], Calendar())
    t, values = read_series(table(content, column="x", default=2), [AGE], Calendar())
    assert (t.tolist(), values.tolist()) == ([0, 9], [[1, 2], [3, 4]])
    t, values = read_series(table("t,x\n2,5\n1,\n0,4\n", column="x"), [], Calendar())
    assert (t.tolist(), values.tolist()) == ([0, 2], [4, 5])
