"""The bundled examples with data find the values that made them."""

import runpy
from pathlib import Path

import pytest

import epispec

MADE = runpy.run_path(str(Path(__file__).with_name("made_data.py")))


@pytest.mark.parametrize("name", ["measles", "influenza"])
@pytest.mark.filterwarnings("error")
def test_a_fit_finds_the_values_that_made_its_data(name):
    fit = epispec.load(name).fit()
    assert all(abs(fit.estimates[key] - value) < 3 * fit.errors[key] for key, value in MADE[name.upper()].items())
    assert fit.errors["R0"] < 0.01 * fit.estimates["R0"]
