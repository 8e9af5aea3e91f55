import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import epispec

each_method = pytest.mark.parametrize("method", ["exact", "tau"])


@each_method
def test_an_outbreak_dies_out_with_chance_one_in_r0(method):
    many = epispec.load("sir").simulate(3000, 150, 50, {"N": 1000, "I0": 1}, method=method, summaries="final(S)")
    assert (many["final(S)"] > 900).mean() == pytest.approx(1 / 3, abs=0.03)


@pytest.mark.parametrize(("method", "people"), [("exact", 5000), ("tau", 1e7)])
def test_the_mean_of_a_large_population_follows_the_ode(method, people):
    model, values = epispec.load("sir"), {"N": people, "I0": people / 20}
    many = model.simulate(60, 60, parameters=values, method=method)
    assert np.abs(many["I"].mean(axis=0) - model.run(60, parameters=values)["I"]).max() < 0.006 * people
    assert (many["S"] + many["I"] + many["R"] == people).all()


@each_method
def test_survival_is_binomial_with_a_switch_and_incidence_adds_up(method):
    spec = """
        strata: {g: [a, b]}
        compartments: X[g], Y[g]
        parameters:
          k[g]: [0.1, 0.5]
        reactions:
          - decay: X[g] -> Y[g] @ k[g] * X[g] * (t < 2.5)
        initial:
          X[g]: 50
        outputs: {lost: incidence(decay)}
    """
    many = epispec.loads(spec).simulate(2000, 5, method=method, step=0.1)
    chance = np.exp(-2.5 * np.array([0.1, 0.5]))
    assert many["X"][:, -1].mean(axis=0) == pytest.approx(50 * chance, rel=0.02)
    assert many["X"][:, -1].var(axis=0) == pytest.approx(50 * chance * (1 - chance), rel=0.12)
    assert np.array_equal(many["lost"].sum(axis=1), many["Y"][:, -1])


@each_method
def test_births_at_a_drifting_rate_are_poisson(method):
    many = epispec.loads("compartments: X\nreactions: [-> X @ 1 + sin(t)]").simulate(2000, 3, method=method)
    assert many["X"][:, -1].mean() == pytest.approx(4 - math.cos(3), rel=0.04)


def test_long_leaps_never_go_negative():
    spec = "compartments: A, B, C\nreactions: [A -> B @ 9 A, A -> C @ 9 A, 2 A + B -> C @ A^2 B]\ninitial: {A: 7, B: 3}"
    many = epispec.loads(spec).simulate(500, 4, method="tau", step=1)
    assert min(many[name].min() for name in "ABC") == 0


def test_the_seed_alone_fixes_the_result():
    def final(**options):
        return epispec.load("sir").simulate(2100, 3, method="tau", step=1, **options)["I"]

    with ThreadPoolExecutor(3) as pool:
        assert np.array_equal(final(seed=1), final(seed=1, executor=pool))
    assert not np.array_equal(final(seed=1), final(seed=2))


@pytest.mark.parametrize(
    ("lines", "code"),
    [
        ("reactions: [dX/dt = -X]", "E214"),
        ("events: [{at: 1, set: {X: 2}}]", "E214"),
        ("reactions: [X -> @ X]\ninitial: {X: 0.1}", "E503"),
        ("reactions: [-> X @ -1]", "E604"),
    ],
)
def test_what_cannot_be_counted_is_refused(lines, code):
    with pytest.raises(epispec.EpispecError, match=code):
        epispec.loads(f"compartments: X\n{lines}").simulate(2, 3)


def test_the_leap_suits_rates_that_begin_later():
    spec = "compartments: S, I\nreactions: [S -> I @ 2 * (t > 30) * S * I / 1e8, I -> @ (t > 30) * I]\n"
    many = epispec.loads(spec + "initial: {S: 1e8, I: 1e4}").simulate(1, 730, method="tau")
    assert many["S"][0, -1] == pytest.approx(0.2032e8, rel=0.06)  # s = exp(2 (s - 1))
