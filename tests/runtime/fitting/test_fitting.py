"""Expected values are closed forms, or come from scipy.stats."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import epispec
from epispec.runtime.fitting.estimation import Options, fit_problem

LINE = """
compartments: X
parameters: {a: 2, b: 3, k: 2}
reactions: [arrival: -> X @ b]
initial: {X: a}
scenarios: {twice: {set: {b: 2 * b}}}
fits:
  one:
    observe: ["%s"]
    estimate: {%s}
"""
T = np.arange(1.0, 31)
NOISY = pd.DataFrame({"t": T, "x": 5 + 2 * T + np.random.default_rng(0).normal(0, 1.5, 30)})
COUNTS = pd.DataFrame({"t": T, "x": np.random.default_rng(1).negative_binomial(3, 3 / 23, 30)})


def line(observe="x ~ normal(X)", estimate="a: [0, 50], b: [0, 50]", extra=""):
    return epispec.loads(LINE % (observe, estimate) + extra)


@pytest.mark.parametrize(
    ("options", "within"),
    [
        ({}, 1e-4),
        ({"method": "trf"}, 1e-4),
        ({"intervals": "profile"}, 2e-3),
        ({"intervals": "bootstrap"}, 0.2),
        ({"method": "mcmc"}, 0.2),
    ],
)
def test_a_straight_line_has_the_intervals_of_linear_regression(options, within):
    fit, wanted = line().fit(data=NOISY, **options), stats.linregress(T, NOISY["x"])
    reach = stats.t.ppf(0.975, 28) * wanted.stderr
    assert fit.intervals["b"] == pytest.approx((wanted.slope - reach, wanted.slope + reach), abs=within * reach)
    assert fit.r2 == pytest.approx(wanted.rvalue**2, abs=1e-4)
    residuals = NOISY["x"] - wanted.intercept - wanted.slope * T
    assert fit.aic == pytest.approx(6 - 2 * stats.norm.logpdf(residuals, scale=residuals.std(ddof=0)).sum(), abs=0.05)
    assert fit.warnings == []


def test_poisson_counts_give_their_mean_and_a_note_if_they_vary_too_much():
    fit = line("x ~ poisson(incidence(arrival))", "b: [0, 100]").fit(data=COUNTS)
    assert fit.estimates["b"] == pytest.approx(COUNTS["x"].mean())
    assert fit.errors["b"] == pytest.approx(np.sqrt(COUNTS["x"].mean() / 30))
    assert "try negbin" in fit.to_dict()["notes"][0]


def test_a_negative_binomial_fits_its_dispersion():
    fit = line("x ~ negbin(incidence(arrival), k)", "b: [0, 100], k: [0.01, 1000]").fit(data=COUNTS)
    mean = COUNTS["x"].mean()
    best = optimize.minimize_scalar(
        lambda k: -stats.nbinom.logpmf(COUNTS["x"], k, k / (k + mean)).sum(), bounds=(0.1, 50)
    )
    assert fit.estimates == pytest.approx({"b": mean, "k": best.x}, rel=1e-3)
    assert fit.aic == pytest.approx(2 * best.fun + 4)


@pytest.mark.parametrize(("family", "transform"), [("normal", lambda x: x), ("lognormal", np.log)])
def test_a_spread_can_be_fitted(family, transform):
    fit = line(f"x ~ {family}(b, k)", "b: [0, 100], k: [0.01, 100]").fit(data=COUNTS)
    values = transform(COUNTS["x"].to_numpy())
    assert (transform(fit.estimates["b"]), fit.estimates["k"]) == pytest.approx((values.mean(), values.std()), rel=1e-4)


def test_a_prior_pulls_the_posterior_as_conjugacy_says():
    model = line("x ~ poisson(incidence(arrival))", "b: [0, 100]", "    priors:\n      b: gamma(300, 0.1)")
    fit = model.fit(data=COUNTS, method="mcmc")
    wanted = stats.gamma(300 + COUNTS["x"].sum(), scale=1 / 40)
    assert fit.intervals["b"] == pytest.approx(wanted.interval(0.95), abs=0.3 * wanted.std())
    assert fit.to_dict()["convergence"]["r_hat"]["b"] < 1.05
    with pytest.warns(epispec.EpispecWarning, match="prior"):
        model.fit(data=COUNTS)


SWITCHED = """
strata: {g: [a, b]}
compartments: S[g], I[g]
parameters:
  beta[g]: [0.5, 0.3]
  low: 0.4
  day: 12.3
  span: 6.1
  I0: 5
  rho: 0.6
  k: 4
  R0: 2
  gamma: 0.4 / R0
  cut: {steps: {0: 1, day: low, day + span: 0.8}}
reactions:
  - infection: S[g] -> I[g] @ %s * beta[g] * S[g] * total(I)^0.95 / 1000
  - I[g] -> @ gamma * I[g]
initial:
  S[g]: 1000 - I0
  I[g]: I0
fits:
  one:
    observe:
      - x ~ negbin(rho * incidence(infection[g]), k * rho)
    period: 2.5
    estimate: {beta: [0, 2], low: [0, 1], day: [1, 25], span: [1, 20], I0: [0, 50], rho: [0, 1], k: [1, 9], R0: [1, 9]}
"""


@pytest.mark.parametrize(
    ("factor", "is_exact"),
    [
        ("cut", True),
        ("logistic(day - t) * low + min(1, t / span)", True),
        ("(cut if total(S) > 1900 else low)", True),
        ("(cut if floor(total(S) / 100) > 18 else low)", False),
    ],
)
def test_slopes_match_finite_differences_across_switches(factor, is_exact):
    model = epispec.loads(SWITCHED % f"({factor})")
    problem = fit_problem(model._spec.binder, model._spec.stack, None, None, None, Options(rtol=1e-11, atol=1e-11))
    data = pd.DataFrame({"t": np.repeat(T[2:], 2), "g": ["a", "b"] * 28, "x": 1})
    predictor = problem.predictor.of(problem.data(data)[0])
    theta = np.array([0.5, 0.3, 0.4, 12.3, 6.1, 5, 0.6, 4, 2])
    found = predictor(theta)
    assert (predictor.sensitive is not None) == is_exact
    for k, step in enumerate(np.diag(1e-5 * theta)):
        ahead, behind = predictor(theta + step, gradients=False), predictor(theta - step, gradients=False)
        for slope, rise in (
            (found.mean_gradient, ahead.mean - behind.mean),
            (found.dispersion_gradient, ahead.dispersion - behind.dispersion),
        ):
            assert slope[:, k] == pytest.approx(
                rise / (2 * step[k]), rel=1e-4, abs=1e-3 * np.abs(rise).max() / step[k] * (not is_exact) + 1e-4
            )


def test_stratified_data_are_matched_by_label_and_a_saved_fit_keeps_the_labels(tmp_path):
    spec = (
        "strata: {region: %s}\ncompartments: X[region]\nparameters:\n  b[region]: 1\nreactions:\n  - -> X[r] @ b[r]\n"
    )
    spec += "fits:\n  one:\n    observe:\n      - x ~ normal(X[r])\n    estimate: {b: [0, 9]}"
    (tmp_path / "x.csv").write_text("t,region,x\n2,NA,6\n1,EU,2\n1,NA,3\n2,EU,4\n")
    fit = epispec.loads(spec % "[NA, EU]").fit(data=tmp_path / "x.csv")
    assert fit.estimates == pytest.approx({"b[NA]": 3, "b[EU]": 2})
    fit.save(tmp_path / "fit.json")
    assert epispec.loads(spec % "[EU, NA]").with_fit(tmp_path / "fit.json").run(1)["X"][-1] == pytest.approx([2, 3])


def test_series_from_two_files_are_weighted_by_their_own_noise(tmp_path):
    COUNTS.to_csv(tmp_path / "counts.csv", index=False)
    NOISY.to_csv(tmp_path / "levels.csv", index=False)
    spec = LINE.replace('["%s"]', "[%s]") % (
        "{observe: x ~ poisson(10 * incidence(arrival)), data: counts.csv}, {observe: x ~ normal(X), data: levels.csv}",
        "a: [0, 50], b: [0, 50]",
    )

    def cost(x):
        residuals = NOISY["x"] - x[0] - x[1] * T
        return 15 * np.log(np.mean(residuals**2)) - stats.poisson.logpmf(COUNTS["x"], 10 * x[1]).sum()

    wanted = optimize.minimize(cost, [5, 2], method="Nelder-Mead", tol=1e-9).x
    assert list(epispec.loads(spec, tmp_path).fit().estimates.values()) == pytest.approx(wanted, rel=1e-3)


def test_cumulative_counts_are_differenced_over_their_own_gaps_and_a_fall_is_named():
    model = line("x ~ poisson(incidence(arrival))", "b: [0, 50]", "    difference: x")
    assert model.fit(data=pd.DataFrame({"t": [1, 2, 3, 7], "x": [100, 104, 108, 124]})).estimates["b"] == pytest.approx(
        4
    )
    with pytest.raises(epispec.InputError, match="negative"):
        model.fit(data=pd.DataFrame({"t": [1, 2, 3], "x": [100, 104, 101]}))


def test_counts_are_accumulated_from_the_first_row_but_not_across_a_gap():
    model = line("x ~ normal(X - a)", "b: [0, 50]", "    accumulate: x\n    from: 3")
    assert model.fit(data=pd.DataFrame({"t": T, "x": 4})).estimates["b"] == pytest.approx(4)
    with pytest.raises(epispec.InputError, match="gap"):
        model.fit(data=pd.DataFrame({"t": [1, 2, 3, 5], "x": 4}))


def test_phases_are_cut_at_quantiles_with_one_unknown_each(tmp_path):
    index = np.repeat([1, 5, 1, 9], 10)
    pd.DataFrame({"t": range(40), "index": index}).to_csv(tmp_path / "index.csv", index=False)
    spec = "compartments: X\nparameters:\n  p: {phases: {file: index.csv, column: index, quantiles: 4}, value: 1}\n"
    spec += "reactions: [-> X @ p]\nfits: {one: {observe: [x ~ normal(X)], estimate: {p: [0, 9]}}}"
    data = pd.DataFrame({"t": range(1, 41), "x": np.repeat([2, 3, 4, 5], 10).cumsum()})
    assert epispec.loads(spec, tmp_path).fit(data=data).estimates == pytest.approx(
        {"p_1": 2, "p_2": 3, "p_3": 4, "p_4": 5}, rel=1e-4
    )


def test_many_starts_find_the_deepest_valley_and_repeat_with_their_seed():
    model = line("x ~ normal(sin(b * t / 10))", "b: [0, 20]")
    data = pd.DataFrame({"t": T, "x": np.sin(1.7 * T)})
    first, second = (model.fit(data=data, starts=25, seed=3).estimates for _ in "12")
    assert first == second == pytest.approx({"b": 17})


def test_unknowns_that_the_data_cannot_separate_get_their_bounds_as_intervals():
    with pytest.warns(epispec.EpispecWarning, match="a, k cannot be identified"):
        fit = line("x ~ normal(k * a * t)", "a: [0.1, 50], k: [0, 9]").fit(data=NOISY)
    assert fit.intervals["k"] == (0, 9)


def test_the_interval_of_r0_follows_from_that_of_beta():
    spec = "extends: sir\nfits: {one: {observe: [x ~ poisson(I)], estimate: {beta: [0, 2]}}}"
    fit = epispec.loads(spec).fit(data=pd.DataFrame({"t": T, "x": np.round(10 * np.exp(0.1 * T))}))
    assert fit.r0 == pytest.approx(np.array([fit.estimates["beta"], *fit.intervals["beta"]]) / 0.1)


def test_a_forecast_has_the_prediction_band_of_linear_regression_and_hold_out_errors():
    fit = line().fit(data=NOISY, holdout=20)
    known = stats.linregress(T[:20], NOISY["x"][:20])
    spread = np.sqrt(np.sum((NOISY["x"][:20] - known.intercept - known.slope * T[:20]) ** 2) / 18)
    last = fit.forecast(40).iloc[-1]
    reach = 1.96 * spread * np.sqrt(1 + 1 / 20 + 29.5**2 / np.sum((T[:20] - 10.5) ** 2))
    assert (last["t"], last["fitted"]) == pytest.approx((40, known.intercept + 40 * known.slope))
    assert last["upper"] - last["lower"] == pytest.approx(2 * reach, rel=0.1)
    errors = NOISY["x"][20:] - known.intercept - known.slope * T[20:]
    assert fit.holdout["x"]["rmse"] == pytest.approx(np.sqrt(np.mean(errors**2)), rel=1e-5)


def test_run_and_compare_take_parameters_from_a_saved_fit_with_scenarios_on_top(command):
    Path("m.yaml").write_text(LINE % ("x ~ normal(X)", "b: [0, 50]"))
    Path("x.csv").write_text("t,x\n1,7\n2,12\n3,17\n")
    assert command("fit m.yaml --data x.csv -o fit.json --plot fit.png --forecast f.csv --intervals profile").code == 0
    summary = json.loads(command("compare m.yaml --from-fit fit.json --until 1 --json").out)["summary"]
    assert {row["scenario"]: row["final"] for row in summary} == pytest.approx({"base": 7, "twice": 12})
    assert command("run m.yaml --from-fit x.csv").code == 2


def test_each_region_gets_its_own_fit_in_any_number_of_processes(command, tmp_path):
    rows = [f"{name},{t},{100 * np.exp(-k * t)}" for name, k in [("north", 0.1), ("south", 0.3)] for t in range(9)]
    (tmp_path / "data.csv").write_text("\n".join(["region,t,x", *rows, "west,0,"]))
    (tmp_path / "decay.yaml").write_text(
        "compartments: X\nparameters: {k: 0.2}\nreactions: [X -> @ k X]\ninitial: {X: 100}\n"
        "fits: {all: {data: data.csv, observe: [x ~ normal(X)], estimate: {k: [0, 1]}}}"
    )
    assert "W708" in command("fit decay.yaml --each region -o one.csv").err
    command("fit decay.yaml --each region -o two.csv --workers 2")
    assert pd.read_csv("one.csv")["k"].tolist() == pytest.approx([0.1, 0.3, np.nan], rel=1e-4, nan_ok=True)
    assert (tmp_path / "one.csv").read_text() == (tmp_path / "two.csv").read_text()


def steady_fit(keys, data):
    spec = "compartments: X\nparameters: {a: 1}\nreactions: [p: -> X @ a * t]\nfits:\n  f:\n"
    return epispec.loads(spec + f"    {{observe: [x ~ normal(incidence(p))], estimate: {{a: [0, 99]}}, {keys}}}").fit(
        data=pd.DataFrame(data)
    )


def test_a_weekly_column_in_a_daily_file_needs_its_period():
    data = {"t": range(1, 29), "x": [t**2 - (t - 7) ** 2 if t % 7 == 0 else None for t in range(1, 29)]}
    with pytest.warns(epispec.EpispecWarning, match="W709"):
        steady_fit("", data)
    assert steady_fit("period: 7", data).estimates["a"] == pytest.approx(2, rel=1e-4)


def test_times_that_begin_their_weeks_need_saying_so():
    data = {"week_start": [0, 7, 14, 21], "x": [(t + 7) ** 2 - t**2 for t in (0, 7, 14, 21)]}
    with pytest.warns(epispec.EpispecWarning, match="W709"):
        steady_fit("time: week_start, from: 7", data)
    assert steady_fit("time: week_start, dated: start", data).estimates["a"] == pytest.approx(2, rel=1e-4)
