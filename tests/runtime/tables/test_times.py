"""Weeks, months and years, and the interval that each count covers. Here t = 0 begins 1 January 2020."""

import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import epispec
from epispec.runtime.sources import Stratum
from epispec.runtime.tables.account import Account
from epispec.runtime.tables.schedules import read_series
from epispec.runtime.timeline import Calendar, first_day

AGE = Stratum("age", ("0-14", "15+"))
START = Calendar(datetime.date(2020, 1, 1))


def timed(times, header="when"):
    return f"{header};x\n" + "".join(f"{time};{k}\n" for k, time in enumerate(times.split("|")))


@pytest.fixture
def covered(observe):
    def read(content, *arguments, warns="", **keys):
        found = observe(content, *arguments, are_counts=True, **keys)
        assert warns in " ".join(map(str, found.warnings)) if warns else not found.warnings
        return list(zip(found.since.round(6).tolist(), found.t.round(6).tolist(), strict=True))

    return read


@given(st.dates(datetime.date(1900, 1, 1), datetime.date(2100, 1, 1)))
def test_weeks_are_those_of_the_standard_library_and_of_pandas(day):
    year, week, weekday = day.isocalendar()
    assert first_day(year, week, "iso-weeks") == day - datetime.timedelta(weekday - 1)
    sunday = pd.Period(day, "W-SAT").start_time.date()
    wednesday = sunday + datetime.timedelta(3)
    number = len(pd.date_range(f"{wednesday.year}-01-01", wednesday, freq="W-WED"))
    assert first_day(wednesday.year, number, "epi-weeks") == sunday
    assert START.period_name((sunday - START.start).days, "epi-weeks") == f"{wednesday.year}-W{number:02}"


@pytest.mark.parametrize(
    ("times", "keys"),
    [
        *[(times, {}) for times in ("2020-W53|2021-W01", "2020W53|2021w1", "KW 53/2020|KW 1/2021", "W53 2020|W1 2021")],
        *[(times, {"dates": "iso-weeks"}) for times in ("202053|202101", "2020-53|2021-01", "53/2020|1/2021")],
        ("53|1", {"dates": "iso-weeks", "year": 2020, "time": ("when",)}),
    ],
)
def test_a_week_covers_its_own_days(covered, times, keys):
    if times == "53|1":
        assert covered(timed("52|53|1"), **keys) == [(355, 362), (362, 369), (369, 376)]
    else:
        assert covered(timed(times), **keys) == [(362, 369), (369, 376)]


def test_epidemiological_weeks_begin_on_sunday(covered):
    assert covered(timed("2020-W10"), dates="epi-weeks") == covered(timed("SE 10/2020")) == [(60, 67)]


@pytest.mark.parametrize(
    ("times", "keys"),
    [
        *[(times, {}) for times in ("2020-02|2020-03", "02/2020|03/2020", "2020M02|2020M03", "2020年2月|2020年3月")],
        *[(times, {}) for times in ("2020/Fev|2020/Mar", "February 2020|März 2020", "fevereiro de 2020|março de 2020")],
        *[(times, {}) for times in ("Feb-20|Mar-20", "fev/20|mar/20", "2020-02-29|2020-03-31")],
        *[(times, {"year": 2020}) for times in ("Feb-20|Mar-20", "02/20|03/20", "Feb|Mar")],
        *[(times, {"dates": "months"}) for times in ("202002|202003", "02/20|03/20")],
        ("2020-02-01|2020-03-01", {"dated": "start"}),
        ("2020-03-01|2020-04-01", {"dated": "end"}),
        ("2020-03-01|2020-04-01", {"dated": "end", "period": 365.25 / 12}),
    ],
)
def test_a_month_covers_its_own_days(covered, times, keys):
    assert covered(timed(times), **keys) == ([(30, 59), (59, 90)] if "-29" in times else [(31, 60), (60, 91)])


def test_month_starts_end_their_periods_and_are_doubted(covered):
    assert covered(timed("2020-03-01|2020-04-01"), warns="dated: start") == [(31, 60), (60, 91)]


def test_quarters_and_years_cover_theirs(covered):
    assert covered(timed("2020-Q1|2020Q2")) == [(0, 91), (91, 182)]
    assert covered(timed("2020-12-31|2021-12-31")) == [(-1, 365), (365, 730)]
    assert covered(timed("2020|2021", "year"), dates="years", unit="year") == [(0, 1), (1, 2)]


def test_a_level_is_that_of_the_end_of_its_period(observe):
    assert observe(timed("2020-01|2020-02")).t.tolist() == [31, 60]
    assert observe(timed("2020-01|2020-02"), dated="start").t.tolist() == [0, 31]
    assert observe(timed("2020|2021", "year"), dates="years", unit="year").t.tolist() == [0, 1]
    assert observe(timed("2020-01-06|2020-01-13"), dated="start", accumulate=("x",)).t.tolist() == [12, 19]


def test_days_of_months_stay_days(observe):
    assert observe(timed("Nov-20|Nov-21|Nov-22"), year=2020).t.tolist() == [324, 325, 326]
    assert observe(timed("Jan 15|Feb 15"), year=2020).t.tolist() == [14, 45]
    assert observe(timed("Dec-99|Jan-00")).t.tolist() == [-7305, -7274]


@pytest.mark.parametrize(
    ("times", "keys"),
    [
        ("2020年3月14日", {}),
        ("2020년 3월 14일", {}),
        ("2020-W11-6", {}),
        ("43904", {"dates": "serial", "time": ("when",)}),
    ],
)
def test_more_spellings_of_one_day(observe, times, keys):
    assert observe(timed(times), **keys).t.tolist() == [73]


@pytest.mark.parametrize("digits", [3, 4, 5])
@pytest.mark.parametrize("count", [3, 200])
def test_rounded_years_keep_their_true_period(observe, digits, count):
    times = "|".join(f"{2020 + 7 * k / 365.25:.{digits}f}" for k in range(1, count + 1))
    found = observe(timed(times, "time"), dates="years", are_counts=True)
    assert (found.t - found.since)[1:] == pytest.approx(7, rel=1e-6)
    assert (found.since.min() >= 0, found.warnings) == (True, ())


@pytest.mark.parametrize(
    ("content", "keys", "periods"),
    [
        ("YEAR,WEEK,x\n2020,10,1\n", {"time": ("YEAR", "WEEK"), "dates": "epi-weeks"}, [(60, 67)]),
        ("semana,ano,x\nSemana 10,2020,1\n", {"dates": "epi-weeks"}, [(60, 67)]),
        ("month,year,x\nMarch,2020,1\nTotal,2020,1\n", {"time": ("month", "year")}, [(60, 91)]),
        ("Ano,Mês,x\n2020,Março,1\n", {}, [(60, 91)]),
        ("a,b,c,x\n2020,3,31,1\n2020,4,1,1\n", {"time": ("a", "b", "c")}, [(89, 90), (90, 91)]),
        ("Ano,Jan,Fev,Total\n2020,1,2,3\n2021,4,,4\nTotal,5,2,7\n", {}, [(0, 31), (31, 60), (366, 397)]),
        ("Mês,2020,2021,Total\nJaneiro,1,4,5\nFevereiro,2,,2\n", {}, [(0, 31), (31, 60), (366, 397)]),
        (",2020,,2021\nUF,Jan,Fev,Jan\nNorte,1,2,4\n", {}, [(0, 31), (31, 60), (366, 397)]),
        ("week,2020,2021\n53,1,\n1,,2\n", {"dates": "iso-weeks"}, [(362, 369), (369, 376)]),
        ("year,quarter,x\n2020,1,1\n2020,2,1\n", {"time": ("year", "quarter")}, [(0, 91), (91, 182)]),
        ("MMWR week,x\n2020-W10,1\n", {}, [(60, 67)]),
        ("what,2020-W01,2020-W02\ny,0,0\nx,1,2\n", {}, [(-2, 5), (5, 12)]),
    ],
)
def test_a_time_may_be_in_several_columns_or_along_the_header(covered, content, keys, periods):
    assert covered(content, **keys) == periods


@pytest.mark.parametrize(
    ("content", "keys", "words"),
    [
        (timed("202108|202109", "SE"), {"time": ("SE",)}, "`dates: epi-weeks`"),
        (timed("202108|202109", "SE"), {}, "`dates: epi-weeks`"),
        (timed("202108|202109", "t"), {}, "`dates: epi-weeks`"),
        (timed("2020-12|2020-13"), {}, "may be a week"),
        (timed("2020-01|2020-02", "year_week"), {}, "may be a week"),
        (timed("2010-11|2011-12"), {}, "season"),
        (timed("2021-W52|2021-W53"), {}, "none of the iso-weeks of 2021"),
        (timed("2014-W53"), {}, "`dates: epi-weeks`"),
        (timed("2020-W10|2020-03"), {"dates": "months"}, "is not a month"),
        (timed("2020.019|2020.038", "time").replace(";", ","), {}, "`dates: years`"),
        (timed("2020|2021", "year"), {}, "`dates: years`"),
        (timed("43900|43901", "time"), {}, "`dates: serial`"),
        (timed("1|2", "week"), {"time": ("week",)}, "the model is in days"),
        (timed("1|2", "week"), {"dates": "iso-weeks"}, "has no year"),
        ("year,month,day,x\n2020,3,31,1\n", {"time": ("day",)}, "`time: [year, month, day]`"),
        ("year,month,x\n2020,3,1\n", {}, "`time: [year, month]`"),
        ("year,week,x\n2020,3,1\n", {"time": ("year", "week")}, "two ways"),
        ("year,month,x\n2020,13,1\n", {"time": ("year", "month")}, "table.csv:2"),
        ("year,n,x\n2020,1,1\n2020,2,1\n", {"time": ("year", "n")}, "`dates: months`"),
        ("g,2020,2021\na,1,2\n", {}, "`dates: years`"),
    ],
)
def test_times_that_could_be_misread_are_refused_with_their_key(observe, refusal, content, keys, words):
    assert words in refusal(observe, content, **keys)


def test_numbers_that_may_be_the_models_own_are_read_and_doubted(observe):
    found = observe(timed("2020|2021", "t"))
    assert (found.t.tolist(), found.warnings[0].code) == ([2020, 2021], "W408")
    assert not observe(timed("2020|2021", "t"), dates="none").warnings
    assert not observe(timed("1|2", "week"), time=("week",), unit="week").warnings


def test_weeks_under_the_year_of_their_season_are_doubted(covered):
    assert covered(timed("2021-W51|2021-W52|2021-W01|2021-W02"), warns="that of a season")


def test_a_year_is_chosen_by_its_last_day(covered):
    assert covered(timed("2020|2021|2022", "year"), dates="years", last=730) == [(0, 365.25), (365.25, 730.5)]


def test_uneven_rows_need_a_period(covered):
    content = timed("1|2|3|10", "t")
    assert covered(content, warns="since-last")[-1] == (9, 10)
    assert covered(content, period=1.0)[-1] == (9, 10)
    assert covered(content, period="since-last") == [(1, 2), (2, 3), (3, 10)]
    assert covered(content, period="since-last", dated="start") == [(1, 2), (2, 3), (3, 10)]
    assert covered(timed("2020-W02|2020-W03|2020-W09")) == [(5, 12), (12, 19), (54, 61)]
    assert covered(timed("2020-W02|2020-W04|2020-W06"), warns="14 days apart")
    assert covered(timed("2020-W02|2020-W04"), period=14.0) == [(-2, 12), (12, 26)]


def test_a_period_is_chosen_by_its_last_day(covered):
    assert covered(timed("2020-01|2020-02|2020-03|2020-04"), first=31, last=90) == [(31, 60), (60, 91)]


def test_the_changes_of_monthly_totals_cover_their_months(covered):
    assert covered(timed("2020-01|2020-02|2020-04"), difference=("x",)) == [(31, 60), (60, 121)]
    assert covered(timed("2020-01-01|2020-02-01"), difference=("x",), dated="start") == [(31, 60)]


CASES = "id,onset,age\n1,2020-01-03,3\n2,2020-01-03 10:30,40\n3,2020-01-06,71\n4,2020-01-09,15\n"


def test_a_line_list_is_counted_with_its_empty_days(observe):
    found = observe(CASES, combine="count", are_counts=True)
    assert (found.t.tolist(), found.values.tolist(), found.warnings) == (list(range(2, 9)), [2, 0, 0, 1, 0, 0, 1], ())
    assert observe(CASES, combine="count", first=1, last=9).values.tolist() == [0, 2, 0, 0, 1, 0, 0, 1, 0]
    assert observe(CASES, [AGE], combine="count", last=3).values.tolist() == [1, 1, 0, 0]
    assert observe(CASES + "5,,9\n", combine="count").warnings[0].code == "W701"
    assert observe(CASES, combine="count", accumulate=("x",), first=5).values.tolist() == [3, 3, 3, 4]


def test_a_part_of_a_line_list_goes_as_far_as_the_whole(observe):
    assert observe(CASES, combine="count", where=(("id", ("3",)),)).values.tolist() == [0, 0, 0, 1, 0, 0, 0]


def test_a_line_list_of_dates_is_counted_by_month(observe):
    content = "onset\n2020-01-01\n2020-01-31\n2020-03-01\n2020-03-31\n"
    found = observe(content, combine="count", period=365.25 / 12, are_counts=True)
    assert (found.t.tolist(), found.values.tolist()) == ([31, 60, 91], [2, 0, 2])


def test_a_line_list_is_counted_in_whole_periods(observe, refusal):
    found = observe(CASES, combine="count", period=3.0, are_counts=True)
    assert (found.since.tolist(), found.t.tolist(), found.values.tolist()) == ([1, 4], [4, 7], [2, 1])
    found = observe("id,when\n1,2020-01\n2,2020-04\n3,2020-04\n", combine="count", are_counts=True)
    assert (found.t.tolist(), found.values.tolist()) == ([31, 60, 91, 121], [1, 0, 0, 2])
    assert observe("t\n0.5\n1\n3.2\n", combine="count").values.tolist() == [2, 0, 0, 1]
    assert "limit" in refusal(observe, "t\n0\n1e12\n", combine="count", dates="none")


@pytest.mark.parametrize(
    "header", ["0-14,15+,y", "x_0-14,x_15+,y_0-14", "<15 x,15+ x,x", "00-14,15 and over,Total", "x (0-14),x (15+),y"]
)
def test_a_series_may_have_a_column_for_each_label(observe, header):
    found = observe(f"t,{header}\n1,1,2,3\n2,4,,4\n", [AGE])
    assert (found.t.tolist(), found.cells.tolist(), found.values.tolist()) == ([1, 1, 2], [[0], [1], [0]], [1, 2, 4])


def test_a_monthly_parameter_holds_over_its_month(table):
    content = "month,x\n2020-01,1\n2020-02,3\n"
    assert read_series(table(content, interpolate="step"), [], START)[0].tolist() == [0, 31]
    t, values = read_series(table(content, interpolate="linear"), [], START)
    assert (t.tolist(), values.tolist()) == ([0, 15.5, 45.5], [1, 1, 3])


@pytest.mark.parametrize(
    ("content", "keys", "given"),
    [
        ("date,n\n2020-01-11,40\n2020-01-15,60\n", "period: 1 day", {9: 0, 10: 40, 13: 40, 14: 100}),
        ("date,n\n2020-01-11,40\n2020-01-15,60\n", "period: 8 days, dated: start", {10: 0, 14: 20, 18: 70, 22: 100}),
        ("month,n\n2020-01,62\n2020-03,38\n", "", {10: 20, 31: 62, 60: 62, 91: 100}),
        ("date,n\n2020-01-01,0\n2020-01-05,40\n2020-01-25,100\n", "difference: n", {4: 40, 14: 70}),
    ],
)
@pytest.mark.parametrize("unit", ["day", "year"])
@pytest.mark.filterwarnings("error")
def test_amounts_flow_over_their_periods_and_at_no_other_time(tmp_path, backend, content, keys, given, unit):
    (tmp_path / "d.csv").write_text(content)
    spec = f"""
        time_unit: {unit}
        start: 2020-01-01
        compartments: V
        parameters: {{doses: {{file: d.csv, column: n, interpolate: amounts, {keys}}}}}
        reactions: [-> V @ doses]
    """
    found = epispec.loads(spec, tmp_path).run("200 days", "1 day", backend=backend)["V"]
    assert found[[*given, 200]] == pytest.approx([*given.values(), 100], abs=1e-3)


def test_no_amount_is_lost_in_silence(table, refusal):
    def read(content, **keys):
        t, rates = read_series(table(content, interpolate="amounts", **keys), [], START, account := Account())
        return float(rates[:-1] @ np.diff(t.clip(0))), [warning.code for warning in account.warnings]

    assert read("t,n\n0,40\n1,60\n") == (100, ["W709"])
    assert read("t,n\n0,40\n1,60\n", dated="end") == (60, ["W701"])
    assert read("t,n\n1,40\n5,60\n", period="since-last") == (60, ["W701"])
    assert "is missing" in refusal(read, "t,n\n1,40\n2,\n")


def test_an_index_that_is_mostly_at_its_lowest_has_phases():
    from epispec.runtime.tables.phases import phase_starts

    assert phase_starts(np.arange(0.0, 90, 15), np.array([0.0, 0, 1, 1, 0, 0]), 2, 1, 5) == [0, 30, 60]


@pytest.mark.parametrize("times", ["2020-01|2020-02|2020-03", "2020-01-31|2020-02-29|2020-03-31"])
def test_a_forecast_and_a_holdout_keep_to_the_months(tmp_path, times):
    rows = zip(times.split("|"), [310, 290, 310], strict=True)
    (tmp_path / "d.csv").write_text("when,x\n" + "".join(f"{time},{x}\n" for time, x in rows))
    spec = """
        start: 2019-12-31
        compartments: X
        parameters: {k: 1}
        reactions: [arrival: -> X @ k]
        fits: {f: {data: d.csv, observe: x ~ poisson(incidence(arrival)), estimate: {k: [0, 99]}}}
    """
    forecast = epispec.loads(spec, tmp_path).fit(holdout="2020-02-29").forecast("2020-05-31")
    assert forecast["fitted"].tolist() == pytest.approx([310, 290, 310, 300, 310], rel=1e-4)
    assert forecast["held_out"].tolist() == [False, False, True, True, True]
    assert len(times) > 23 or forecast["period"].tolist()[-1] == "2020-05"
