"""The periodic R0. With one infected compartment it is the ratio of the mean rates (Ma and Ma, 2006)."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import epispec


def sis(contact, more=""):
    return epispec.loads(
        f"compartments: S, I\nparameters: {{b: 0.05}}\nreactions: ['S -> I @ ({contact}) * S * I', I -> S @ 0.1 * I]\n"
        f"initial: {{S: 0.99, I: 0.01}}\n{more}"
    )


@pytest.mark.parametrize(
    ("contact", "mean", "period"),
    [
        ("b * (1 + 0.9 * cos(2 * pi * (t - 20) / 365))", 0.05, 365),
        ("b * sin(pi * t / 50)^2", 0.025, 50),
        ("b + 2 * (100 <= mod(t, 365) < 107)", 0.05 + 14 / 365, 365),
        ("b + 2 * (355 <= mod(t, 365))", 0.05 + 20 / 365, 365),
        ("b * (mod(t, 7) < 5) * (mod(t, 364) < 350)", 0.05 * 250 / 364, 364),
        ("b * (2 + sin(2 * pi * t / 365) + cos(2 * pi * t / 146))", 0.1, 730),
        ("b * (t - 10 * floor(t / 10))", 0.25, 10),
        ("b + exp(-((mod(t, 365) - 100.3) / 0.05)^2)", 0.05 + 0.05 * math.sqrt(math.pi) / 365, 365),
    ],
)
def test_the_period_is_found_and_the_number_is_the_mean(contact, mean, period):
    assert sis(contact).r0().periodic == pytest.approx((10 * mean, period), rel=1e-6)


@pytest.mark.parametrize("contact", ["b", "b * (1 + 0 * sin(t))", "b * (2 + sin(t)) * (1 - 0.5 * (t > 15))"])
def test_rates_that_do_not_repeat_have_none(contact):
    assert sis(contact).r0().to_dict()["periodic"] is None


def test_a_period_that_the_rates_lack_is_taken_with_a_warning():
    with pytest.warns(epispec.EpispecWarning, match="W305"):
        assert sis("b * (1 + (t < 5))").r0(period=10).periodic.value == pytest.approx(0.75)


@pytest.mark.parametrize(
    ("event", "value", "period"),
    [
        ("{at: 400, every: 7, do: I -> S @ 0.5 * I}", 0.35 / (0.7 + math.log(2)), 7),
        ("{at: 30, every: 30, set: {b: 0.0125 / b}}", 1.5, 60),
    ],
)
def test_events_that_repeat_count(event, value, period):
    assert sis("b", f"events: [{event}]").r0().periodic == pytest.approx((value, period))


def test_pulses_of_vaccination_have_shulgins_mean_of_the_susceptibles():
    model = epispec.loads("""
        compartments: S, I, R
        reactions: ["-> S @ 0.02", S -> I @ 1800 * S * I, I -> R @ 100 * I, "X -> @ 0.02 * X for X in S, I, R"]
        initial: {S: 0.05, I: 1e-4, R: 0.9499}
        events: [{at: 2, every: 2, do: S -> R @ 0.5 * S}]
    """)
    grown = math.expm1(0.04)
    mean = 1 - 0.5 * grown / (0.04 * (0.5 + grown))
    assert model.r0().periodic.value == pytest.approx(1800 * mean / 100.02)


def test_with_seasonal_vectors_it_is_the_divisor_that_stops_growth():
    found = (
        epispec.loads("""
        compartments: Sh, Ih, Sv, Iv
        reactions:
          - Sh -> Ih @ 0.2 * Sh * Iv
          - Ih -> Sh @ 0.1 * Ih
          - -> Sv @ 0.05 * (1 + 0.9 * cos(2 * pi * t / 100))
          - Sv -> Iv @ 0.3 * Sv * Ih
          - X -> @ 0.05 * X for X in Sv, Iv
        initial: {Sh: 1, Sv: 0.2}
    """)
        .r0(type="Ih")
        .to_dict()["periodic"]
    )
    turn = 2 * math.pi / 100

    def slope(t, w):
        vectors = 1 + 0.045 * (0.05 * math.cos(turn * t) + turn * math.sin(turn * t)) / (0.05**2 + turn**2)
        rates = np.array([[0, 0.2], [0.3 * vectors, 0]]) / found["value"] - np.diag([0.1, 0.05])
        return (rates @ w.reshape(2, 2)).ravel()

    monodromy = solve_ivp(slope, (0, 100), np.eye(2).ravel(), rtol=1e-10, atol=1e-13).y[:, -1].reshape(2, 2)
    assert np.abs(np.linalg.eigvals(monodromy)).max() == pytest.approx(1, abs=1e-5)
    assert found["type_number"] == pytest.approx(found["value"] ** 2, rel=1e-5)


@pytest.mark.parametrize("period", [0, -1, math.inf, math.nan, "a year"])
def test_a_period_is_a_number_above_zero(period):
    with pytest.raises(epispec.InputError, match="E501"):
        sis("b").r0(period=period)
