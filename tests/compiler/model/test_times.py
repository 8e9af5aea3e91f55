"""Units of time, durations and dates. Expected values are closed forms and the calendar."""

import datetime
import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import epispec

CLOCK = "compartments: X\nreactions: [-> X @ 1]\n"
YEARS = "time_unit: year\nstart: 1950\n" + CLOCK


def warned(text):
    with pytest.warns(epispec.EpispecWarning) as caught:
        epispec.loads(text)
    return "\n".join(str(one.message) for one in caught)


@pytest.mark.parametrize(("unit", "days"), [("day", 1), ("week", 7), ("year", 365.25)])
@pytest.mark.parametrize(
    ("written", "length"),
    [("36 hours", 1.5), ("1 day", 1), ("2weeks", 14), ("6 months", 182.625), ("70 years + 2 * 3 days", 25573.5)],
)
def test_a_duration_is_in_the_unit_of_the_model(unit, days, written, length):
    model = epispec.loads(f"time_unit: {unit}\nparameters: {{d: {written}, k: 1/({written})}}\n{CLOCK}")
    assert model.parameters == pytest.approx({"d": length / days, "k": days / length}, rel=1e-14)


def test_a_declared_name_is_no_unit():
    assert epispec.loads(f"parameters: {{days: 3, d: 2 days, e: 2 day}}\n{CLOCK}").parameters["d"] == 6


@pytest.mark.parametrize(
    ("value", "words"),
    [("1/2 year", "write /(2 year)"), ("0.02 / year", "0.5 / (1 year)"), ("pi days", "follows a number")],
)
def test_a_unit_needs_a_number_of_its_own(refusal, value, words):
    assert words in refusal(f"parameters: {{k: {value}}}\n{CLOCK}")[0].summary


@pytest.mark.parametrize(("unit", "end", "rows"), [("day", 365, 366), ("week", 52, 53), ("year", 10, 521)])
def test_the_usual_rows_follow_the_unit(unit, end, rows):
    t = epispec.loads(f"time_unit: {unit}\n{CLOCK}").run().t
    assert (t[-1], len(t), 1 in t) == (end, rows, True)


def test_a_spacing_of_one_that_is_asked_for_is_a_year(command, tmp_path):
    assert epispec.loads(YEARS).run(3, 1).t.tolist() == [0, 1, 2, 3]
    (tmp_path / "m.yaml").write_text(YEARS)
    assert len(command("run m.yaml --until 3 --every 1 -o -").out.splitlines()) == 5
    assert "at year" in command("run m.yaml").out


@pytest.mark.parametrize(
    "until",
    [
        *("1950-01-15", "2 weeks", "14/365.25", "1950-01-08 + 1 week", "1951-01-15 - 1951-01-01"),
        *(datetime.date(1950, 1, 15), np.datetime64("1950-01-15")),
        *(datetime.timedelta(14), pd.Timedelta(days=14), np.timedelta64(2, "W")),
    ],
    ids=str,
)
def test_a_time_may_be_given_in_any_form(until):
    run = epispec.loads(YEARS).run(until, "1 week")
    assert run.t == pytest.approx(np.array([0, 7, 14]) / 365.25, rel=1e-12)
    assert list(map(str, run.dates)) == ["1950-01-01", "1950-01-08", "1950-01-15"]


def test_a_date_in_a_flag_counts_from_the_start_of_the_scenario():
    model = epispec.loads(f"start: 2020-01-01\nscenarios: {{late: {{start: 2020-01-11}}}}\n{CLOCK}")
    assert model.run("2020-01-21 + 1 week", scenario="late").t[-1] == 17


@pytest.mark.parametrize("until", ["soon", "10-11-20", "10/04/2020", "2 * 1951-01-01", "1/0", "3 +"])
def test_a_flag_that_is_no_time_is_refused(until):
    with pytest.raises(epispec.InputError):
        epispec.loads(YEARS).run(until)


@given(
    st.lists(
        st.sampled_from(["1", "0", "2020-01-02", "-", "/", "*", "(", ")", " ", "days", "t", "e9", "^"]), max_size=7
    )
)
def test_any_flag_gives_a_time_or_a_message(parts):
    from epispec.compiler.loaded import read_time

    try:
        time = read_time("week", "".join(parts), "until")
    except epispec.InputError as error:
        assert error.diagnostics
    else:
        assert isinstance(time, float | datetime.date | tuple)


@pytest.mark.parametrize("unit", ["day", "week", "year"])
def test_a_row_meets_the_event_of_its_date(unit, backend):
    events = ", ".join(f"2020-01-{day:02}" for day in range(2, 30))
    model = epispec.loads(f"""
        time_unit: {unit}
        start: 2020-01-01
        compartments: X
        events: [{{at: [{events}], do: -> X @ 1}}]
    """)
    assert model.run("2020-01-29", "1 day", backend=backend)["X"].tolist() == list(range(29))


@pytest.mark.parametrize(
    "date",
    [
        "10-04-2020",
        "10-4-2020",
        "10-04-20",
        "10-11-20",
        "10/04/20",
        "04/2020",
        "2020-04",
        "2020-11",
        "2020−04−10",
        "10/04",
    ],
)
@pytest.mark.parametrize(
    "site", ["parameters: {c: {steps: {0: 1, %s: 0}}}", "parameters: {c: %s}", "outputs: {c: t > %s}"]
)
def test_what_looks_like_a_date_is_never_arithmetic(refusal, date, site):
    assert refusal(f"start: 2020-03-01\n{site % date}\n{CLOCK}")[0].code == "E210"


def test_strokes_are_a_date_only_in_a_time(refusal):
    assert refusal(f"start: 2020-03-01\nevents: [{{at: 10/11/20, do: -> X @ 1}}]\n{CLOCK}")[0].code == "E210"
    values = epispec.loads(
        f"start: 2020-03-01\nparameters: {{a: 1/12/30, b: 10 - 04 - 2020, c: 1e-05/10}}\n{CLOCK}"
    ).parameters
    assert values == pytest.approx({"a": 1 / 360, "b": -2014, "c": 1e-6})
    assert epispec.loads(f"parameters: {{a: 2000-10}}\n{CLOCK}").parameters == {"a": 1990}


def test_a_start_is_a_year_only_in_years(refusal):
    assert str(epispec.loads(YEARS.replace("1950", "1950.5")).run(1).dates[0]) == "1950-07-03"
    assert "time_unit: year" in refusal(f"start: 1950\n{CLOCK}")[0].summary


@pytest.mark.parametrize("time", ["2020-21", "2020/3"])
def test_a_season_is_no_time(refusal, time):
    assert refusal(f"start: 2020-01-01\nuntil: {time}\n{CLOCK}")[0].code == "E210"


@pytest.mark.parametrize(
    "site",
    [
        *("until: 1968", "events: [{at: 1968, do: -> X @ 1}]", "outputs: {c: t >= 1968}"),
        "parameters: {tv: 1968, c: {steps: {0: 0, tv: 1}}}",
        "parameters: {tv: 1968}\nevents: [{at: tv, do: -> X @ 1}]",
        'claims: [value: "at(X, 1968) = 18"]',
    ],
)
def test_a_number_of_years_that_looks_like_a_year_is_noticed(site):
    assert "1968-01-01" in warned(f"{YEARS}{site}")


def test_so_is_one_in_a_flag():
    with pytest.warns(epispec.EpispecWarning, match="W204"):
        epispec.loads(YEARS).run("1968", 100)


@pytest.mark.parametrize("note", ["1/year", "per annum", "yr^-1", "weeks", "people/month", "1/h"])
def test_a_note_of_another_unit_is_noticed(note):
    assert "W203" in warned(f"parameters: {{k: {{value: 0.02, unit: {note}}}}}\n{CLOCK}")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "entry", ["1, unit: 1/day", "1, unit: days a year", "1, unit: humans", "1/(70 years), unit: 1/year"]
)
def test_a_note_that_is_right_is_not(entry):
    assert epispec.loads(f"parameters: {{k: {{value: {entry}}}}}\n{CLOCK}").parameters["k"] > 0


@pytest.mark.filterwarnings("error")
def test_nor_is_a_value_that_is_converted_where_it_is_used():
    spec = f"parameters:\n  stay: {{value: 73.05, unit: days}}\n  k: 1 / (stay * (1 day))\n{YEARS}"
    assert epispec.loads(spec).parameters["k"] == pytest.approx(5)


def test_a_variant_in_another_unit_is_told_of_numbers_in_reactions_and_events(tmp_path):
    (tmp_path / "base.yaml").write_text("compartments: X\nreactions: [X -> @ 0.1 X]\nevents: [{at: 30, do: -> X @ 1}]")
    said = warned(f"extends: {tmp_path}/base.yaml\ntime_unit: year")
    assert "the numbers in its reactions, the times of its events" in said


def test_the_ends_of_a_range_may_be_durations_or_dates():
    model = epispec.loads(YEARS.replace("@ 1", "@ d") + "parameters: {d: 1}")
    assert model.sweep({"d": "6 months:1 year:3"}, 1)["X"][:, -1] == pytest.approx([0.5, 0.75, 1])
    assert model.sweep({"d": "1950-01-01:1954-01-01:3"}, 1)["X"][:, -1] == pytest.approx([0, 2, 4])
    with pytest.raises(epispec.InputError, match="cannot use 'd'"):
        model.sweep({"d": "d:2:3"})


def test_a_variant_in_another_unit_is_told_what_it_inherits(tmp_path):
    (tmp_path / "base.yaml").write_text("""
        until: 100
        compartments: X
        parameters: {N: 10, a: 0.1, b: 1/(5 days), c: 0.2, d: 2 * c}
        reactions: [X -> @ (a + b + d) * X / N]
        initial: {X: N}
    """)
    assert "inherits a, until from one in days" in warned(
        f"extends: {tmp_path}/base.yaml\ntime_unit: year\nparameters: {{c: 73}}"
    )


def test_claims_take_dates_and_durations_in_any_unit():
    model = epispec.loads("""
        time_unit: year
        start: 2020-01-01
        until: 1
        compartments: X
        reactions: [dX/dt = 10.2 days - t]
        claims:
          - value: peak_time(X) = 2020-01-11
          - value: peak_time(X) = 10 days
          - {value: peak_time(X) = 2020-01-13, within: 2 days}
          - value: peak_time(X) = 2020-01-12
          - value: peak_time(X) = 10.0 days
    """)
    assert [claim.verdict for claim in model.check().claims] == ["holds"] * 3 + ["fails"] * 2


def test_what_is_written_out_names_the_unit(command, tmp_path):
    (tmp_path / "m.yaml").write_text("""
        time_unit: week
        compartments: S, I
        reactions: [S -> I @ 3 * S * I, I -> S @ I]
        initial: {S: 1, I: 1e-6}
    """)
    assert f"2 a week, doubling in {math.log(2) / 2:.4g} weeks" in command("analyze m.yaml").out
    assert "Time is in weeks." in epispec.build(tmp_path / "m.yaml", folder=tmp_path)[0].read_text()
    assert "week" in command("diff sis m.yaml").out
    assert epispec.load("m.yaml").run(1).plot(tmp_path / "m.png").axes[0].get_xlabel() == "t (weeks)"
    command("export m.yaml -o m.xml")
    assert "time_unit: week" in epispec.import_spec("m.xml")


def test_a_fit_in_one_unit_is_not_taken_silently_for_another(tmp_path):
    spec = "parameters: {k: 1}\ncompartments: X\nreactions: [-> X @ k]\n"
    spec += "fits: {f: {observe: x ~ normal(X), estimate: {k: [0, 9]}}}"
    fit = epispec.loads(f"time_unit: year\n{spec}").fit(data=pd.DataFrame({"t": [1, 2, 3], "x": [2, 4.1, 6]}))
    assert fit.forecast("4 years")["t"].tolist() == [1, 2, 3, 4]
    fit.save(tmp_path / "fit.json")
    with pytest.warns(epispec.EpispecWarning, match="made in years"):
        epispec.loads(spec).with_fit(tmp_path / "fit.json")
