"""Spelling, for data: a fit does not depend on how the times, the labels or the layout of its table are written."""

import datetime
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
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


@pytest.mark.parametrize("kind", ["iso-weeks", "epi-weeks", "months"])
@pytest.mark.filterwarnings("error")
@law(examples=2)
def test_every_spelling_of_a_series_gives_the_same_fit(kind, data):
    random = data.draw(randoms)
    start = datetime.date(random.randrange(1995, 2027), random.randrange(10, 13), random.randrange(1, 29))
    edges = pd.date_range(
        start, periods=15, freq={"iso-weeks": "W-MON", "epi-weeks": "W-SUN", "months": "MS"}[kind]
    ).date
    days = np.array([(edge - start).days for edge in edges], float)
    means = np.outer(np.diff(days) * np.exp(days[1:] / days[-1]), [0.2, 3, 9])
    counts = np.random.default_rng(random.randrange(10**9)).poisson(means)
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
