"""Spelling, for data: a fit does not depend on how the times, the labels or the layout of its table are written."""

import datetime
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import minimize_scalar

import epispec

from .generator.models import randoms
from .law import law

SPEC = """
time_unit: {unit}
start: {start}
strata: {{age: [0-4, 5-14, 15+]}}
compartments: X[age]
parameters: {{"k[age]": 2, g: 0}}
reactions:
  - arrival: -> X[a] @ k[a] * exp(g * t / (100 days)) / (1 day)
fits:
  f:
    data: {{file: d.csv, {keys}}}
    observe: ["cases ~ poisson(incidence(arrival[a]))"]
    estimate: {{k: [0, 1e3], g: [-5, 5]}}
"""
LABELS = [
    "0-4|5-14|15+",
    "00-04|05-14|15 and over",
    "[0,5)|[5,15)|[15,Inf)",
    "0 a 4 anos|5 a 14 anos|15 anos ou mais",
    "<5|5–14|≥15",
]
MONTHS = "Jan Fev Mar Abr Mai Jun Jul Ago Set Out Nov Dez".split()  # noqa: SIM905
DAY = datetime.timedelta(1)


def week_of(begins):
    """A week has the year and the number of its fourth day, whichever day it begins on."""
    middle = begins + 3 * DAY
    return middle.year, (middle.timetuple().tm_yday + 6) // 7


def spellings(kind, start):
    """The columns of a period's time, from its first day and the day after its last; and the keys that they need."""
    every = [
        (lambda a, b: {"date": str(b)}, "dated: end"),
        (lambda a, b: {"data": f"{a:%d/%m/%Y}"}, "dated: start, dates: day-first"),
        (lambda a, b: {"日付": f"{b.year}年{b.month}月{b.day}日"}, "dated: end"),
        (lambda a, b: {"date": (a - datetime.date(1899, 12, 30)).days}, "dates: serial, dated: start"),
        (lambda a, b: {"y": b.year, "m": b.month, "d": b.day}, "time: [y, m, d], dated: end"),
    ]
    if kind == "months":
        return [
            *every,
            *[(lambda a, b, form=form: {"month": f"{a:{form}}"}, "") for form in ("%Y-%m", "%b-%y", "%B %Y", "%m/%Y")],
            (lambda a, b: {"mês": f"{a.year}/{MONTHS[a.month - 1]}"}, ""),
            (lambda a, b: {"month": f"{a:%Y%m}"}, "dates: months"),
            (lambda a, b: {"year": a.year, "month": f"{a:%B}"}, "time: [year, month]"),
        ]
    year = start.year + (start.timetuple().tm_yday - 1) / 365.25
    return [
        *every,
        (lambda a, b: {"week": "{}-W{:02}".format(*week_of(a))}, "" if kind == "iso-weeks" else f"dates: {kind}"),
        (lambda a, b: {"SE": "{}{:02}".format(*week_of(a))}, f"dates: {kind}"),
        (lambda a, b: dict(zip(["YEAR", "WEEK"], week_of(a), strict=True)), f"time: [YEAR, WEEK], dates: {kind}"),
        (lambda a, b: {"time": f"{year + (b - start).days / 365.25:.7f}"}, "dates: years"),
    ]


def long_form(times, counts, labels, random):
    rows = [
        time | {"age": label, "cases": x}
        for time, row in zip(times, counts, strict=True)
        for label, x in zip(labels, row, strict=True)
    ]
    return pd.DataFrame(random.sample(rows, len(rows))), ""


def finer_with_totals(times, counts, labels, random):
    infants = counts[:, :1] // 3
    parts = np.hstack(
        [infants, counts[:, :1] - infants, counts[:, 1:], 0 * infants + 1, counts.sum(axis=1, keepdims=True) + 1]
    )
    table, _ = long_form(times, parts, ["<1", "1-4", *labels[1:], "unknown", "Total"], random)
    return table, "combine: sum, ignore: unknown"


def by_label(times, counts, labels, random):
    return pd.DataFrame(times).join(pd.DataFrame(counts, columns=labels)).assign(Total=counts.sum(axis=1)), ""


def along_the_header(times, counts, labels, random):
    if len(times[0]) > 1:
        return by_label(times, counts, labels, random)
    table = pd.DataFrame(counts.T, pd.Index(labels, name="age"), [next(iter(time.values())) for time in times])
    return table.replace(0, "-").assign(Total=counts.sum(axis=0)).reset_index(), 'zero: "-"'


def likeliest(edges, counts):
    """For a given growth the rates have a closed form."""

    def exposures(g):
        return np.diff(100 * np.exp(g * edges / 100) / g)

    totals = counts.sum(axis=1)
    best = minimize_scalar(
        lambda g: -totals @ np.log(exposures(g) / exposures(g).sum()), bounds=(-3, 3.1), options={"xatol": 1e-9}
    )
    return [*counts.sum(axis=0) / exposures(best.x).sum(), best.x]


def series(kind, random):
    """A start, the edges of fourteen periods as dates and as days, and their counts by age."""
    start = datetime.date(random.randrange(1995, 2027), random.randrange(10, 13), random.randrange(1, 29))
    edges = pd.date_range(
        start, periods=15, freq={"iso-weeks": "W-MON", "epi-weeks": "W-SUN", "months": "MS"}[kind]
    ).date
    days = np.array([(edge - start).days for edge in edges], float)
    means = np.outer(np.diff(days) * np.exp(days[1:] / days[-1]), [0.2, 3, 9])
    return start, edges, days, np.random.default_rng(random.randrange(10**9)).poisson(means)


@pytest.mark.parametrize("kind", ["iso-weeks", "epi-weeks", "months"])
@pytest.mark.filterwarnings("error")
@law(examples=2)
def test_every_spelling_of_a_series_gives_the_same_fit(kind, data):
    random = data.draw(randoms)
    start, edges, days, counts = series(kind, random)
    expected = likeliest(days, counts)
    unit = random.choice(["day", "week", "year"])
    with tempfile.TemporaryDirectory() as folder:
        for spelling, keys in spellings(kind, start):
            layout = random.choice([long_form, finer_with_totals, by_label, along_the_header])
            times = list(map(spelling, edges[:-1], edges[1:]))
            table, more = layout(times, counts, random.choice(LABELS).split("|"), random)
            text = table.to_csv(index=False, sep=random.choice(",;\t"))
            Path(folder, "d.csv").write_text(text, encoding=random.choice(["utf-8", "utf-8-sig", "utf-16"]))
            spec = SPEC.format(unit=unit, start=start, keys=", ".join(filter(None, [keys, more])))
            found = list(epispec.loads(spec, folder).fit().estimates.values())
            assert found == pytest.approx(expected, rel=2e-4, abs=2e-5), f"{spec}\n{text}"


def loaded(spec, folder, **tables):
    for name, table in tables.items():
        table.to_csv(Path(folder, f"{name}.csv"), index=False)
    return epispec.loads(spec, folder)


@pytest.mark.parametrize(("kind", "period"), [("iso-weeks", "1 week"), ("months", "1 month")])
@pytest.mark.filterwarnings("error")
@law(examples=2)
def test_a_line_list_gives_the_fit_of_its_counts(kind, period, data):
    random = data.draw(randoms)
    start, edges, days, counts = series(kind, random)
    ages = [range(5), range(5, 15), range(15, 99)]
    cases = [
        {"onset": edges[at] + k % int(days[at + 1] - days[at]) * DAY, "age": random.choice(ages[band])}
        for (at, band), count in np.ndenumerate(counts)
        for k in range(count)
    ]
    keys = f"combine: count, period: {period}, dated: start"
    spec = SPEC.format(unit=random.choice(["day", "week", "year"]), start=start, keys=keys)
    with tempfile.TemporaryDirectory() as folder:
        fit = loaded(spec, folder, d=pd.DataFrame(random.sample(cases, len(cases)))).fit()
    assert list(fit.estimates.values()) == pytest.approx(likeliest(days, counts), rel=2e-4, abs=2e-5)


@pytest.mark.parametrize("kind", ["epi-weeks", "months"])
@pytest.mark.filterwarnings("error")
@law(examples=2)
def test_a_survey_with_a_marked_gap_is_fitted_as_scipy_fits_the_rest(kind, data):
    random = data.draw(randoms)
    start, edges, _, counts = series(kind, random)
    spelling, keys = random.choice(spellings(kind, start))
    tested, gap, marker = counts[:, 2], random.randrange(len(counts)), random.choice(["X", "-99", "..."])
    positive = stats.betabinom.rvs(tested, 6, 14, random_state=random.randrange(10**9))
    table = pd.DataFrame(map(spelling, edges[:-1], edges[1:]))
    table = table.assign(tested=tested, positive=[marker if at == gap else x for at, x in enumerate(positive)])
    spec = f"""
        time_unit: {random.choice(["day", "week", "year"])}
        start: {start}
        compartments: X
        parameters: {{p: 0.5}}
        fits:
          f:
            data: {{file: d.csv, missing: "{marker}", {keys}}}
            observe: ["positive ~ betabinomial(tested, p, 20)"]
            estimate: {{p: [0, 1]}}
    """
    seen = np.delete([positive, tested], gap, axis=1)
    best = minimize_scalar(lambda p: -stats.betabinom.logpmf(*seen, 20 * p, 20 * (1 - p)).sum(), bounds=(0, 1))
    with tempfile.TemporaryDirectory() as folder:
        assert loaded(spec, folder, d=table).fit().estimates["p"] == pytest.approx(best.x, rel=2e-4)


@pytest.mark.filterwarnings("error")
@law(examples=4)
def test_weights_keep_the_number_of_people_with_a_trait(data):
    random = data.draw(randoms)
    fine, respelt = (random.choice(LABELS).split("|") for _ in range(2))
    people, shares = [random.randrange(1, 10**6) for _ in fine], [random.random() for _ in fine]
    spec = """
        strata: {age: [0-14, 15+]}
        compartments: X
        parameters: {"p[age]": {file: p.csv, weights: {file: n.csv}}}
    """
    order = random.sample(range(3), 3)
    tables = {
        "p": pd.DataFrame({"age": fine, "p": shares}).iloc[order],
        "n": pd.DataFrame({"age": respelt, "n": people}),
    }
    with tempfile.TemporaryDirectory() as folder:
        found = loaded(spec, folder, **tables).parameters["p"]
    assert found * np.add.reduceat(people, [0, 2]) == pytest.approx(
        np.add.reduceat(np.multiply(people, shares), [0, 2])
    )
