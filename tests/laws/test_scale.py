"""Scale: the answer does not depend on the unit of a compartment, or of time."""

import numpy as np
import pytest
from hypothesis import strategies as st

import epispec

from .generator.models import LENGTHS_OF_A_DAY
from .generator.rewriting import in_unit, rescaled
from .law import for_verbs, known_fault, law
from .verbs import VERBS, Question
from .verbs.solving import Survey


def water_sizes(verb, people):
    if verb.name == "simulate":  # it counts whole individuals
        return [people]
    return [people, people * 1e-12, people * 1e3, people * 1e9]


@for_verbs()
@law(examples=2)
def test_any_units_give_the_same_answer(verb, data):
    spec = data.draw(verb.models(sizes=[1.0]))
    people = data.draw(st.sampled_from(verb.sizes[::-1]))
    water = data.draw(st.sampled_from(water_sizes(verb, people)))
    day = data.draw(st.sampled_from(LENGTHS_OF_A_DAY))
    verb.assert_true(Question.about(rescaled(spec, people=people, water=water, time=day)))


@pytest.mark.parametrize("unit", ["week", "year"])
@pytest.mark.parametrize(
    "verb",
    [*map(VERBS.get, ["run", "r0", "analyze", "fit", "sweep", "simulate"]), Survey()],
    ids=lambda verb: verb.name,
)
@law(examples=1)
def test_a_model_in_weeks_or_years_is_the_same_as_in_days(verb, unit, data):
    """Only `time_unit` and the numbers in tables differ: rates and times are durations and dates."""
    spec = data.draw(verb.models())
    for each in ("day", unit):
        verb.assert_true(Question.about(in_unit(spec, each), every=8))


def test_a_compartment_in_a_tiny_unit_is_followed():
    model = epispec.loads("""
        compartments: X, W
        reactions:
          - -> W @ 1e-15 * X * (1 + sin(t))
          - W -> @ W
        initial: {X: 1000}
    """)
    t = np.arange(41)
    exact = 1e-12 * (1 + (np.sin(t) - np.cos(t) - np.exp(-t)) / 2)
    assert model.run(40)["W"] == pytest.approx(exact, rel=0, abs=1e-3 * exact.max())


def test_a_brief_condition_fires_in_a_model_whose_unit_of_time_is_long():
    model = epispec.loads("""
        compartments: X, seen
        reactions: [dX/dt = 1]
        events:
          - when: 3.0011 < X < 3.0012
            set: {seen: 1}
    """)
    assert model.run(10)["seen"][-1] == 1


def test_water_in_a_small_unit_makes_no_endemic_state():
    model = epispec.loads("""
        compartments: S, I, R, W
        reactions: [S -> I @ 0.3 * S * I, I -> R @ 0.1 * I, -> W @ 1e6 * I, W -> @ W]
        initial: {S: 0.99, I: 0.01}
    """)
    assert [state["kind"] for state in model.analyze().to_dict()["equilibria"]] == ["disease-free"]


@known_fault("a formula is judged with all compartments on one scale, where the flow from the water swamps the rest")
def test_water_in_a_tiny_unit_hides_no_change_of_a_total(tmp_path):
    (tmp_path / "model.yaml").write_text("""
        strata: {age: [child, adult]}
        compartments: S[age], I[age], W
        reactions:
          - S[a] -> I[a] @ 1e15 * W * S[a]
          - I[a] -> @ 0.1 * I[a]
          - -> W @ 1e-15 * total(I)
          - W -> @ W
        initial:
          S[a]: 1
          I[a]: 0.01
        claims: [conserved: total(S) + total(I)]
    """)
    assert epispec.check(tmp_path / "model.yaml").claims[0].verdict == "fails"
