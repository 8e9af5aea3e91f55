"""The binomial families and the data's other columns, against scipy's distributions and closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import epispec

RANDOM = np.random.default_rng(3)
AGES = np.arange(1.0, 41)
TESTED = RANDOM.integers(20, 90, len(AGES))
CHANCE = 0.9 * (1 - np.exp(-0.12 * AGES))
SERA = pd.DataFrame(
    {"t": AGES, "tested": TESTED, "y": RANDOM.binomial(TESTED, RANDOM.beta(15 * CHANCE, 15 * (1 - CHANCE)))}
)


def catalytic(observe, estimate="force: [0, 2], sens: [0.5, 1]", more=""):
    return epispec.loads(f"""
        compartments: S, P
        parameters: {{force: 0.2, sens: 0.8, k: 5}}
        reactions: [infection: S -> P @ force * S]
        initial: {{S: 1}}
        fits:
          f:
            observe: ["{observe}"]
            estimate: {{{estimate}}}
            {more}
    """)


def cost(theta):
    chance = theta[1] * (1 - np.exp(-theta[0] * AGES))
    if len(theta) == 2:
        return -stats.binom.logpmf(SERA["y"], TESTED, chance).sum()
    return -stats.betabinom.logpmf(SERA["y"], TESTED, chance * theta[2], (1 - chance) * theta[2]).sum()


def curvature(theta):
    steps = np.diag(1e-4 * theta)
    rises = [
        [cost(theta + a + b) - cost(theta + a - b) - cost(theta - a + b) + cost(theta - a - b) for a in steps]
        for b in steps
    ]
    return np.array(rises) / (4e-8 * np.outer(theta, theta))


@pytest.mark.parametrize(
    ("line", "extra"), [("binomial(tested, sens * P)", []), ("betabinomial(tested, sens * P, k)", [15])]
)
def test_estimates_errors_and_likelihood_are_scipys(backend, line, extra):
    best = optimize.minimize(cost, [0.12, 0.9, *extra], method="Nelder-Mead", options={"xatol": 1e-8, "fatol": 1e-10})
    model = catalytic(f"y ~ {line}", "force: [0, 2], sens: [0.5, 1]" + ", k: [0.1, 1e4]" * len(extra))
    fit = model.fit(data=SERA, backend=backend)
    assert list(fit.estimates.values()) == pytest.approx(best.x, rel=2e-3)
    assert fit.aic == pytest.approx(2 * best.fun + 2 * len(best.x), abs=1e-3)
    assert list(fit.errors.values()) == pytest.approx(np.sqrt(np.diag(np.linalg.inv(curvature(best.x)))), rel=0.1)
    assert any("try betabinomial" in note for note in fit.to_dict()["notes"]) == (not extra)


@pytest.mark.parametrize("line", ["binomial(tested, sens * P)", "betabinomial(tested, sens * P, 15)"])
def test_a_forecast_keeps_the_last_number_of_trials_and_has_the_familys_band(line, tmp_path):
    fit = catalytic(f"y ~ {line}").fit(data=SERA)
    last = fit.forecast(45).iloc[-1]
    n, p = TESTED[-1], last["fitted"] / TESTED[-1]
    family = stats.betabinom(n, 15 * p, 15 * (1 - p)) if "beta" in line else stats.binom(n, p)
    assert (last["t"], last["trials"]) == (45, n)
    assert [last["lower"], last["upper"]] == pytest.approx(family.ppf([0.025, 0.975]), abs=2)
    assert fit.plot(tmp_path / "fit.png").axes[0].get_ylim()[1] < 1.1


def test_profiles_and_the_bootstrap_agree_with_the_curvature():
    model = catalytic("y ~ betabinomial(tested, 0.9 * P, 15)", "force: [0, 2]")
    usual = model.fit(data=SERA).intervals["force"]
    for options in ({"intervals": "profile"}, {"intervals": "bootstrap", "draws": 40}):
        assert model.fit(data=SERA, **options).intervals["force"] == pytest.approx(usual, rel=0.1)


def test_rows_with_none_all_or_no_trials_count_rightly():
    data = pd.DataFrame({"t": [1, 2, 3, 4], "tested": [5, 0, 10, 5], "y": [0, 0, 3, 5]})
    assert catalytic("y ~ binomial(tested, sens)", "sens: [0, 1]").fit(data=data).estimates["sens"] == pytest.approx(
        0.4, rel=1e-4
    )


def test_a_column_may_be_a_spread_or_a_factor(backend):
    data = pd.DataFrame({"t": [1, 2, 3], "y": [1.0, 2, 6], "std err": [0.1, 0.2, 1], "w": [1, 2, 9]})
    fit = catalytic("y ~ normal(k, std_err)", "k: [0, 9]").fit(data=data, backend=backend)
    assert (fit.estimates["k"], fit.errors["k"]) == pytest.approx((156 / 126, 126**-0.5))
    counted = catalytic("y ~ poisson(k * (w if w < 5 else 0.5) * incidence(1))", "k: [0, 9]")
    assert counted.fit(data=data, backend=backend).estimates["k"] == pytest.approx(9 / 3.5, rel=1e-4)


@pytest.mark.parametrize(
    "content",
    [
        "t,age,n,y\n1,0-4,10,1\n1,5-14,30,3\n1,15+,20,10\n2,15+,30,15\n2,0-4,5,0\n2,5-14,5,1\n",
        "t,y_0-14,y_15+,n_0-14,n_15+\n1,4,10,40,20\n2,1,15,10,30\n",
    ],
)
def test_columns_follow_their_series_through_strata_and_sums(tmp_path, content):
    (tmp_path / "d.csv").write_text(content)
    spec = """
        strata: {age: [0-14, 15+]}
        compartments: X
        parameters: {"p[age]": 0.3, q: 1}
        fits:
          f:
            data: {file: d.csv, combine: sum}
            observe: ["y ~ binomial(n, p[a])", {observe: "y ~ poisson(q * n)", where: {t: 1}}]
            estimate: {p: [0, 1], q: [0, 9]}
    """
    if "age" not in content:
        spec = spec.replace("q * n)", "q * n + 0 * p[a])")
    assert list(epispec.loads(spec, tmp_path).fit().estimates.values()) == pytest.approx([0.1, 0.5, 14 / 60], rel=1e-4)


@pytest.mark.parametrize(
    ("line", "data", "words"),
    [
        ("binomial(tested, sen * P)", SERA, "did you mean 'sens'"),
        ("binomial(testd, P)", SERA, "did you mean 'tested'"),
        ("binomial(10, P)", SERA, "of 10 at t ="),
        ("binomial(tested + 0.5, P)", SERA, "whole number of trials"),
        ("binomial(tested, P)", SERA.assign(tested=[np.nan, *TESTED[1:]]), "'tested' has none"),
        ("binomial(100 * S, P)", SERA, "known before the fit"),
        ("binomial(100 * force, P)", SERA, "known before the fit"),
        ("binomial(tested, 100 * P)", SERA, "a chance above 1"),
        ("binomial(tested, 2 * P)", SERA, "for 'y' at t = 4"),
        ("poisson(incidence(tested * P))", SERA, "outside the brackets"),
        ("poisson(y)", SERA, "unknown name 'y'"),
    ],
)
def test_what_cannot_be_is_refused(line, data, words):
    with pytest.raises(epispec.EpispecError, match=words):
        catalytic(f"y ~ {line}").fit(data=data)


def test_check_finds_a_misspelt_name(tmp_path):
    SERA.to_csv(tmp_path / "d.csv")
    audit = catalytic("y ~ binomial(tested, sen * P)", more=f"data: {tmp_path}/d.csv").check()
    assert [one["code"] for one in audit.to_dict()["diagnostics"]] == ["E201"]


def test_the_successes_may_count_towards_their_trials():
    data = pd.DataFrame({"t": [1, 2], "y": [1, 5], "negative": [9, 5]})
    fit = catalytic("y ~ binomial(y + negative, sens)", "sens: [0, 1]").fit(data=data)
    assert fit.estimates["sens"] == pytest.approx(0.3, rel=1e-4)


def test_one_chance_for_all_explains_nothing():
    assert catalytic("y ~ binomial(tested, sens)", "sens: [0, 1]").fit(data=SERA).r2 == pytest.approx(0, abs=1e-4)


def test_a_vast_k_is_the_binomial():
    plain, vast = (
        catalytic(f"y ~ {line}") for line in ("binomial(tested, sens * P)", "betabinomial(tested, sens * P, 1e15)")
    )
    assert vast.fit(data=SERA).aic == pytest.approx(plain.fit(data=SERA).aic, abs=1e-3)


@pytest.mark.parametrize(
    ("line", "data", "code"),
    [
        ("binomial(k, P)", {"t": [1, 2], "y": [1, 2], "k": [10, 10]}, "W406"),
        ("binomial(5, P)", {"t": [0, 1, 2], "y": [1, 1, 2]}, "W710"),
        ("binomial(5, force * t)", {"t": [1, 2, 4], "y": [3, 4, 5]}, "W704"),
    ],
)
def test_hidden_columns_and_certain_chances_are_doubted(line, data, code):
    with pytest.warns(epispec.EpispecWarning, match=code):
        catalytic(f"y ~ {line}", "force: [0, 2]").fit(data=pd.DataFrame(data))


@pytest.mark.filterwarnings("error")
def test_a_chance_that_levels_off_at_one_is_not():
    data = pd.DataFrame({"t": [0, 1, 2, 200], "y": [0, 2, 3, 5]})
    assert catalytic("y ~ binomial(5, P)", "force: [0, 2]").fit(data=data).r2 > 0.99
