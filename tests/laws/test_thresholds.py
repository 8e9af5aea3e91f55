"""Every threshold is passed exactly where a small infection begins to grow."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume
from hypothesis import strategies as st

from .generator.models import models, randoms
from .generator.rewriting import as_odes, ends_apart, multiplied_out, reordered
from .law import law
from .truth import thresholds
from .truth.equations import Equations
from .verbs import Question
from .verbs.verb import caught_warnings, codes

PLAIN = ["no R0", "sharp", "names reactions", "events", "varies in a scenario", "stiff_stage"]
NOT_PERIODIC = ["steps", "holiday", "functions"]


def near_the_threshold(data, **choice):
    """A model with an R0 between a half and 2 or so, in any spelling; its truth; and its disease-free state."""
    spec = data.draw(models(**choice))
    wanted = data.draw(randoms).uniform(0.5, 2)
    spec = spec.with_values(effort=float(wanted / thresholds.r0(Equations(spec))))
    spelling = data.draw(st.sampled_from([reordered, ends_apart, as_odes, multiplied_out]))
    equations, question = Equations(spec), Question.about(spelling(spec, data.draw(randoms)), spec)
    with question.posed() as path:
        model = question.model(path)
        model.r0()  # which reads its tables
    return model, equations, thresholds.disease_free(equations)


@law(examples=6)
def test_r0_and_a_type_number_are_above_one_exactly_when_a_small_infection_grows(data):
    model, equations, y = near_the_threshold(data, without=[*PLAIN, "varies in time"])
    r0 = model.r0()
    assume(abs(r0.value - 1) > 0.01)
    grows = thresholds.growth_rate(equations, y) > 0
    assert (r0.value > 1) == grows
    assert (model.r0(type=[name for name in r0.infected if name.startswith("I")]).type_number > 1) == grows


@law(examples=5)
def test_the_periodic_r0_is_the_divisor_that_stops_growth(data):
    model, equations, y = near_the_threshold(data, having=["seasons"], without=[*PLAIN, *NOT_PERIODIC, "regions"])
    value, period = model.r0().periodic
    assert period == pytest.approx(equations.constants["cycle"])
    assert thresholds.growth_over(equations, y, period, value) == pytest.approx(0, abs=1e-4)


@law(examples=2)
def test_an_endemic_branch_begins_and_extinction_stops_being_sure_where_growth_does(data):
    without = [*PLAIN, "varies in time", "strata", "overload", "water", "silent_cases", "nonlinear", "vaccination"]
    model, equations, y = near_the_threshold(data, having=["births"], without=without)
    effort, r0 = equations.constants["effort"], thresholds.reproduction_number(equations, 0, y)
    assume(abs(r0 - 1) > 0.01)
    found = model.analyze(vary={"effort": (effort / 3, effort * 3)}).to_dict()
    assert [(one["kind"], one["value"]) for one in found["bifurcations"]] == [
        ("transcritical", pytest.approx(effort / r0))
    ]
    assert (max(found["extinction"].values()) < 1) == (r0 > 1)


@law(examples=3)
def test_a_second_strain_leaves_the_first_its_own_number(data):
    spec = data.draw(models(having=["unseeded_strain"], without=["deep_trough", "slides", "feedback", "water"]))
    question = Question.about(spec)
    with question.posed() as path, caught_warnings() as caught:
        contagions = question.model(path).r0().contagions
    own = thresholds.r0(Equations(replace(spec, infected=spec.contagions[0])))
    assert np.isclose(next(value for names, value in contagions.items() if "I" in names), own, rtol=1e-6)
    assert ("U",) in contagions
    assert codes(caught) == {"W302"}
