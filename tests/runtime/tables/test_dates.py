import pytest


def dated(*dates):
    return "date;x\n" + "".join(f"{date};{number}\n" for number, date in enumerate(dates))


@pytest.mark.parametrize(
    "date",
    [
        *("2020-03-14", "2020/3/14", "20200314", "2020-03-14T17:00:00Z", "2020-03-14 00:00:00.000-03:00"),
        *("14/03/2020", "14.03.2020", "3/14/20", "14-03-20", "3/14/2020 5:30 PM", "14-Mar-20", "14MAR2020"),
        *("March 14th, 2020", "Sat, 14 Mar 2020", "sábado, 14 de março de 2020", "2020-Mar-14"),
    ],
)
def test_the_usual_spellings_are_one_day(observe, date):
    assert observe(dated(date)).t.tolist() == [31 + 29 + 13]


def test_one_date_settles_the_order_of_all(observe):
    assert observe(dated("01/02/2020", "13/02/2020")).t.tolist() == [31, 43]
    assert observe(dated("01/02/2020", "01/13/2020")).t.tolist() == [1, 12]
    assert observe(dated("Saturday 01/02/2020")).t.tolist() == [31]


def test_rows_that_are_not_selected_still_settle_the_order(observe):
    assert observe("date,g,x\n01/02/2020,a,1\n13/02/2020,b,2\n", where=(("g", ("a",)),)).t.tolist() == [31]


def test_dates_that_read_both_ways_need_the_key(observe, refusal):
    content = dated("01/02/2020", "02/03/2020")
    assert all(word in refusal(observe, content) for word in ("day", "month", "`dates"))
    assert observe(content, dates="day-first").t.tolist() == [31, 61]
    assert observe(content, dates="month-first").t.tolist() == [1, 33]


@pytest.mark.parametrize(
    ("dates", "words"),
    [
        (["13/01/2020", "01/14/2020"], "has its day first"),
        (["20-03-01", "20-03-02", "20-03-03"], "year or its day first"),
        (["2020-02-28", "2020-02-30"], "not a day of the calendar"),
        (["2020-02-28", "2020-02-29", "soon"], "'soon'"),
        (["2020-02-28", ""], "has no time"),
        (["43900", "43901"], "serial"),
        (["14/03", "15/03"], "`year"),
    ],
)
def test_a_doubtful_date_is_refused(observe, refusal, dates, words):
    assert words in refusal(observe, dated(*dates))


def test_dates_without_a_year_run_on_into_the_next(observe):
    assert observe(dated("30/12", "31/12", "01/01"), year=2019).t.tolist() == [-2, -1, 0]
    assert observe(dated("01/01", "31/12", "30/12"), year=2019).t.tolist() == [-2, -1, 0]


def test_a_second_series_without_years_is_not_taken_for_the_next_year(observe):
    dates = [f"15/{month}" for month in range(1, 10)]
    assert observe(dated(*dates, *dates), year=2020, combine="sum").t.size == 9


def test_more_than_a_year_without_years_is_refused(observe, refusal):
    dates = [f"15/{month % 12 + 1}" for month in range(15)]
    assert "write the years" in refusal(observe, dated(*dates), year=2020, combine="sum")


def test_weekdays_fix_the_year_and_check_the_key(observe, refusal):
    content = dated("domingo, 14/03", "sábado, 14/03")
    assert observe(content, year=2020).t.tolist() == [73, 73 + 365]
    assert "weekday" in refusal(observe, content, year=2019)


def test_the_time_of_day_counts_only_with_several_readings_a_day(observe):
    assert observe(dated("2020-01-02 17:00", "2020-01-03 18:30")).t.tolist() == [1, 2]
    assert observe(dated("2020-01-02 06:00", "2020-01-02 18:00")).t.tolist() == [1.25, 1.75]
