"""The papers' numbers. Expected values were recomputed by separate scipy code, or are the papers' own."""

import json

import numpy as np
import pytest

import epispec


def test_no_claim_of_a_bundled_spec_fails(bundled):
    audit = bundled.check()
    assert audit.claims
    assert [(claim.where, claim.follows) for claim in audit.claims if claim.verdict == "fails"] == []
    assert {diagnostic.code for diagnostic in audit.diagnostics} <= {"W405"}


def test_with_the_data_no_claim_is_skipped(shared, bundled):
    assert "skipped" not in {claim.verdict for claim in bundled.check().claims}


def test_without_the_data_a_claim_is_skipped_and_says_how_to_get_it(monkeypatch):
    monkeypatch.delenv("EPISPEC_DATA", raising=False)
    audit = epispec.check("franco/sir_covid")
    skipped = [claim for claim in audit.claims if claim.verdict == "skipped"]
    assert audit.exit_code == 0
    assert len(skipped) == 7
    assert "epispec data fetch" in skipped[0].details[0]


@pytest.mark.parametrize(
    ("name", "alpha", "r2"),
    [
        ("brazil_march", 0.380523, 0.9962),
        ("brazil_march_from_1", 0.370028, None),
        ("brazil_april", 0.174744, 0.9966),
        ("paraiba", 0.223022, 0.9985),
    ],
)
def test_franco_from_the_ministrys_file(shared, name, alpha, r2):
    fit = epispec.load("franco/sir_covid").fit(name, parameters={"alpha": 0.3})
    assert fit.estimates["alpha"] == pytest.approx(alpha, abs=2e-6)
    assert r2 is None or fit.r2 == pytest.approx(r2, abs=5e-5)


def test_passarellas_table_3_is_recovered_from_a_distant_start(shared):
    with pytest.warns(epispec.EpispecWarning, match="bound"):
        fit = epispec.load("passarella/seird_sao_paulo").fit(parameters={"R0s": 4, "R0e": 1.2, "k": 1, "t0": 45})
    assert fit.estimates == pytest.approx({"R0s": 6.0, "k": 5.0, "t0": 29.75, "R0e": 0.847}, rel=1e-3)


def test_passarellas_eq_17_is_an_erratum_beside_the_true_formula(command):
    claims = json.loads(command("check passarella/seird --json").out)["claims"]
    (claim,) = [claim for claim in claims if claim["printed"] == "R0 = β/γ"]
    assert claim["verdict"] == "erratum"
    assert claim["follows"].startswith("R0 = beta / (alpha * lambda + gamma * (1 - alpha)) = 2.867")


def test_ridentis_seven_scenarios(shared):
    comparison = epispec.load("ridenti/age_seir").compare(until=10)
    relative = np.array(list(comparison.r0.values())) / comparison.r0["scenario1"]
    assert relative == pytest.approx([1, 0.7476, 0.7167, 0.6092, 0.9953, 0.6021, 0.4125], abs=5e-5)


def test_ridentis_china_then_brazil(shared):
    model = epispec.load("ridenti/sir")
    assert model.fit("china").estimates == pytest.approx(
        {"beta": 0.30479, "gamma": 0.009953, "mu_cov": 0.006085}, rel=3e-4
    )
    assert model.fit("brazil").estimates["beta"] == pytest.approx(0.3071, abs=1e-4)


def test_curitiba_is_fitted_by_district():
    fit = epispec.load("spengler/curitiba").fit(parameters={"beta": 0.2})
    assert (fit.estimates["beta"], fit.r2) == pytest.approx((0.07666, 0.875), rel=5e-4)


def test_the_national_model_has_37944_equations_and_an_r0_between_its_regions():
    model = epispec.load("ridenti/region_age")
    run, values = model.run(20), model.parameters
    assert sum(run[name][0].size for name in run) == 37944
    shares = values["pop"] / values["pop"].sum(axis=1, keepdims=True)
    scale = (
        values["p"]
        * values["a"]
        / (values["a"] + values["mu_eq"])
        / sum(values[k] for k in ("gamma", "mu_eq", "mu_cov"))
    )
    alone = [scale * np.abs(np.linalg.eigvals(share[:, None] * values["C"])).max() for share in shares]
    assert min(alone) < model.r0().value < max(alone)


def test_malaguttis_nine_phases_fit_and_predict(shared):
    model = epispec.load("malagutti/seihr")
    with pytest.warns(epispec.EpispecWarning, match="bound"):
        fit = model.fit(parameters={f"p_{k}": 0.5 for k in range(1, 10)})
    assert len(fit.estimates) == 9
    assert fit.r2 > 0.995
    assert fit.holdout["casos_novos"]["observations"] == 30
    assert fit.holdout["casos_novos"]["largest_relative_error"] < 0.05


def test_without_its_data_a_spec_with_phases_still_has_its_equations_checked(monkeypatch):
    monkeypatch.delenv("EPISPEC_DATA", raising=False)
    verdicts = [claim.verdict for claim in epispec.check("malagutti/seihr").claims]
    assert verdicts == ["holds", "holds", *["skipped"] * 8]
