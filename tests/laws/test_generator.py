"""The truth is right where a closed form can tell, and no rewriting changes it."""

import math

import numpy as np
import pytest
from hypothesis import strategies as st
from scipy.special import lambertw

from .generator.features import FEATURES
from .generator.models import models, randoms
from .generator.rewriting import as_odes, ends_apart, inlined, multiplied_out, refactored, reordered, rescaled, split
from .law import law
from .truth import runs, thresholds
from .truth.equations import Equations
from .verbs.texts import expected_slopes, probe, slopes
from .verbs.verb import assert_agrees

OPTIONAL = [name for name, feature in FEATURES.items() if not feature.always]


@law(examples=3)
def test_the_truth_of_an_sir_has_its_closed_forms(data):
    spec = data.draw(models(without=OPTIONAL))
    beta, gamma, pop, seeds = (spec.parameters[name].value for name in ("beta", "gamma", "pop", "I0"))
    r0, start = beta / gamma, 1 - seeds / pop
    escaped = -lambertw(-r0 * start * math.exp(-r0)).real / r0
    run = runs.solution(spec, np.arange(41.0))
    assert thresholds.r0(Equations(spec)) == pytest.approx(r0)
    assert thresholds.the_end(Equations(spec))[1] / pop == pytest.approx(start - escaped, rel=1e-5)
    assert run["S"] / pop == pytest.approx(start * np.exp(-r0 * run["R"] / pop))


@law(examples=8)
def test_no_spelling_changes_the_truth(data):
    spec = data.draw(models(without=["names reactions"]))
    spelling = data.draw(st.sampled_from([reordered, refactored, inlined, split, ends_apart, as_odes, multiplied_out]))
    other = Equations(spelling(spec, data.draw(randoms)))
    assert_agrees(slopes(other, probe(other), spec.day), expected_slopes(spec))


@law(examples=4)
def test_every_feature_gives_its_parameters_the_right_units(data):
    """The rare ones meet other units in their own test."""
    spec = data.draw(models(having=data.draw(st.sampled_from([OPTIONAL, ()])), without=["rare"], sizes=[1.0]))
    other = rescaled(spec, people=1e3, water=1e-2, time=4)
    before, after = (runs.solution(each, np.array([0, 0.51 * each.until, each.until])) for each in (spec, other))
    for cell, quantity in Equations(spec).spec.quantities.items():
        if cell in before:
            assert after[cell] / other.size(quantity.unit) == pytest.approx(before[cell], rel=1e-4)
