"""Expected values are textbook closed forms."""

import json
import math

import numpy as np
import pytest
from scipy.optimize import brentq

import epispec


def test_seir_has_its_growth_rate_threshold_final_size_and_elasticities(command):
    found = json.loads(command("analyze seir --solve β --r0 2.5 --json --plot rt.png").out)
    growth = max(np.roots([1, 0.2 + 0.1, 0.2 * (0.1 - 0.3)]))
    assert found["conserved"] == ["S + E + I + R"]
    assert (found["growth_rate"], found["doubling_time"]) == pytest.approx((growth, math.log(2) / growth))
    assert found["herd_immunity_threshold"] == pytest.approx(2 / 3)
    assert found["attack_rate"] == pytest.approx(brentq(lambda z: z - 1 + math.exp(-3 * z), 0.5, 1), rel=1e-4)
    assert found["elasticities"] == pytest.approx({"beta": 1, "gamma": -1})
    assert found["solve"]["value"] == pytest.approx(0.25)
    assert [rest["kind"] for rest in found["equilibria"]] == ["disease-free"]


def test_sis_has_its_endemic_equilibrium_as_a_formula():
    free, endemic = epispec.load("sis").analyze().to_dict()["equilibria"]
    assert (free["stable"], endemic["stable"], endemic["growth"]) == (False, True, pytest.approx(-0.2))
    assert endemic["formulas"] == {"S": "gamma * N / beta", "I": "N * (beta - gamma) / beta"}


def test_both_branches_of_a_backward_bifurcation_are_found():
    spec = (
        "compartments: S, I\nreactions: [S -> I @ 0.5 * S * I * (1 + 8 * I), I -> S @ I]\ninitial: {S: 0.99, I: 0.01}"
    )
    found = sorted(
        (rest["state"]["I"], rest["stable"]) for rest in epispec.loads(spec).analyze().to_dict()["equilibria"]
    )
    low, high = sorted(np.roots([-4, 3.5, -0.5]))
    assert found == [(0, True), (pytest.approx(low), False), (pytest.approx(high), True)]


def test_a_stratified_model_is_solved_for_a_table_or_a_number():
    model = epispec.load("seir_ages")
    found = model.analyze(solve="q", r0=1.5).to_dict()
    assert model.r0(parameters={"q": found["solve"]["value"]}).value == pytest.approx(1.5)
    assert found["elasticities"]["school"] + found["elasticities"]["elsewhere"] == pytest.approx(1, abs=1e-5)
    assert found["conserved"] == ["total(S) + total(E) + total(I) + total(R)"]


def test_an_r0_that_no_value_gives_is_a_failure():
    with pytest.raises(epispec.ComputationError, match="no value of sigma"):
        epispec.load("seir").analyze(solve="sigma", r0=2)


def test_a_model_without_infection_still_has_totals_and_a_steady_state():
    found = (
        epispec.loads("compartments: A, B\nreactions: [2 A -> B @ A, B -> 2 A @ B]\ninitial: {A: 3}")
        .analyze()
        .to_dict()
    )
    assert (found["conserved"], found["r0"]) == (["A + 2 * B"], None)
    assert found["equilibria"][0]["state"] == pytest.approx({"A": 1, "B": 1})


VACCINATED_AT_BIRTH = """
    extends: sir
    parameters: {mu: 1e-4, p: 0.5, beta: 1.7017}
    reactions:
      - -> S @ mu * N * (1 - p)
      - -> R @ mu * N * p
      - X -> @ mu * X for X in S, I, R
    scenarios: {everyone: {set: {p: 1}}}
"""


def test_the_critical_coverage_is_found_just_short_of_a_jump():
    found = epispec.loads(VACCINATED_AT_BIRTH).analyze(solve="p", r0=1).to_dict()
    assert found["solve"]["value"] == pytest.approx(1 - 1 / 17)


def test_r0s_at_different_states_are_not_set_side_by_side_in_silence():
    model = epispec.loads(VACCINATED_AT_BIRTH)
    with pytest.warns(epispec.EpispecWarning, match="W301.*for everyone,"):
        model.compare(until=1)
    with pytest.warns(epispec.EpispecWarning, match="W301.*member 1"):
        model.sweep({"p": [0.9, 1]}, summaries="r0")
