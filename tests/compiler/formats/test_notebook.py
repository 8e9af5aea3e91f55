"""What a notebook shows of a model, an R0, a run, a comparison and a fit."""

import base64
import math
import re
from xml.etree import ElementTree

import pandas as pd
import pytest
from matplotlib import pyplot

import epispec

DECAY = """
compartments: A, B
parameters: {k: {value: 0.5, unit: 1/day}}
until: 4
reactions:
  - A -> B @ k * A
initial: {A: 100}
scenarios:
  slow: {set: {k: 0.25}}
fits:
  decay:
    data: absent.csv
    observe: [seen ~ normal(A)]
    estimate: {k: [0, 2]}
"""


def rows(page):
    return [re.findall(r"<t[dh][^>]*>(.*?)</t[dh]>", row) for row in re.findall(r"<tr>(.*?)</tr>", page)]


def plot(page):
    (data,) = re.findall(r'src="data:image/svg\+xml;base64,(.*?)"', page)
    drawing = base64.b64decode(data).decode()
    assert ElementTree.fromstring(drawing).tag.endswith("svg")
    return drawing


def test_a_model_shows_its_diagram_equations_and_parameters():
    page = epispec.loads(DECAY)._repr_html_()
    assert page.count("<svg") == 1
    assert [re.sub("<.*?>", "", formula) for formula in re.findall("<math.*?</math>", page)] == ["dAdt=−kA", "dBdt=kA"]
    assert ["k", "0.5", "1/day"] in rows(page)


def test_r0_shows_its_formula():
    assert "<mfrac><mi>β</mi><mi>γ</mi></mfrac>" in epispec.load("sir").r0()._repr_html_()


def test_a_run_shows_a_plot_and_a_summary_and_leaves_no_figure_open():
    before = pyplot.get_fignums()
    page = epispec.loads(DECAY).run()._repr_html_()
    assert "<!-- t (days) -->" in plot(page) and pyplot.get_fignums() == before
    assert float(rows(page)[1][-1]) == pytest.approx(100 * math.exp(-2), rel=1e-4)


def test_a_comparison_shows_each_scenario():
    page = epispec.loads(DECAY).compare()._repr_html_()
    final = next(row[-1] for row in rows(page) if row[0] == "slow" and len(row) > 1)
    assert "slow" in plot(page) and float(final) == pytest.approx(100 * math.exp(-1), rel=1e-4)


def test_a_fit_shows_its_estimates_warnings_and_plot():
    data = pd.DataFrame({"t": range(6), "seen": [100 * math.exp(-3 * t) for t in range(6)]})
    with pytest.warns(epispec.EpispecWarning, match="bound"):
        page = epispec.loads(DECAY).fit(data=data)._repr_html_()
    assert rows(page)[1][0] == "k" and float(rows(page)[1][1]) == pytest.approx(2, rel=1e-3)
    assert re.search("Warning: [^<]*bound", page) and "residuals" in plot(page)
