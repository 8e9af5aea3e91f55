"""Expected values are closed forms."""

import numpy as np
import pandas as pd
import pytest

import epispec

HEAD = """
strata: {age: [young, mid, old], place: [a, b], k: 2..4}
compartments: X[place, age], Y
parameters:
  w[age]: {old: 3, young: 1, mid: 2}
  C[age, age]: [[1, 2, 3], [0, 5, 6], [0, 0, 9]]
initial:
  X[p,i]: w[i]
  X["b", i]: 10 * w[i]
  X["b", last]: 7
"""


@pytest.mark.parametrize(
    ("head", "text", "value"),
    [
        ("x", "total(X)", 43),
        ("x[i]", "sum(X[p,i] for p)", [11, 22, 10]),
        ("x[i,p]", "X[p,i]", [[1, 10], [2, 20], [3, 7]]),
        ("x[i]", "sum(C[i,j] * w[j] for j)", [14, 28, 27]),
        ("x[i]", "sum(C[j,i] * w[j] for j)", [1, 12, 42]),
        ("x[i]", "C[i,i]", [1, 5, 9]),
        ("x[i]", "sum(w[j] for j if j < i)", [0, 1, 3]),
        ("x[i]", "w[i] * sum(w[i] for i)", [6, 12, 18]),
        ("x[i]", "w[i+1] + 10 * w[i-1]", [2, 13, 20]),
        ("x[age]", 'age >= "mid"', [0, 1, 1]),
        ("x[k]", "k^2", [4, 9, 16]),
        ("x", "sum(2 for j in age)", 6),
        ("x", "prod(w[j] for j if j != first)", 6),
        ("x", 'X["a", "mid"] + C[first, last]', 5),
        ("x", "det(C) + spectral_radius(C)", 54),
    ],
)
def test_an_indexed_expression_means_what_a_reader_expects(head, text, value):
    assert epispec.loads(f"{HEAD}outputs:\n  {head}: {text}").run(1)["x"][0] == pytest.approx(np.array(value))


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("outputs: {x: X}", "E206"),
        ("outputs:\n  x[i]: X[i]", "E206"),
        ("outputs:\n  x: w[i]", "E205"),
        ("outputs:\n  x: sum(w[i] for j)", "E205"),
        ("outputs:\n  x: sum(w[Y] for Y)", "E205"),
        ('outputs:\n  x: w["elder"]', "E207"),
        ("outputs:\n  x[age]: 2 * age", "E205"),
        ("outputs:\n  x[age, age]: w[age]", "E205"),
        ("outputs:\n  x: det(X)", "E202"),
        ("reactions:\n  - X[p,old] -> @ X[p,old]", "E205"),
        ("reactions:\n  - X[p,i] -> @ w[j] * X[p,i]", "E205"),
        ("define:\n  v[age]: [1, 2]", "E207"),
        ("define:\n  v[age]: {young: 1, old: 2}", "E207"),
    ],
)
def test_a_doubtful_index_is_refused(refusal, text, code):
    assert refusal(HEAD + text)[0].code == code


@pytest.mark.parametrize(
    "rate",
    [
        "S[a] * sum(I[b] for b) / N[a]",
        "sum(I[b] / N[a] for b) * S[a]",
        "1 / N[a] * total(I) * S[a]",
        "force[a] * S[a]",
        "S[a] * (total(I) / pop[a])",
        "S[a] * sum(I[b] / N[b] for b) / 100 * pop[a]",
    ],
)
def test_an_empty_stratum_gives_no_nan_in_whatever_order(rate):
    spec = f"""
        strata: {{age: [full, empty]}}
        compartments: S[age], I[age]
        parameters:
          pop[age]: [100, 0]
        define:
          N[a]: S[a] + I[a]
          force[a]: total(I) / N[a]
        reactions:
          - S[a] -> I[a] @ {rate}
          - I[a] -> S[a] @ 0.5 * I[a]
        initial:
          S[age]: [99, 0]
          I[age]: [1, 0]
    """
    model = epispec.loads(spec)
    assert model.run(100)["I"][-1] == pytest.approx([50, 0], rel=1e-4)
    assert model.r0().value == pytest.approx(2)


def test_only_counts_are_summed_and_what_lacks_a_stratum_is_blank():
    outputs = """outputs:
      beds[p,i]: w[i] * X[p,i] / 10
      risk[i]: sum(C[i,j] * X["a",j] for j)
      share[p,i]: X[p,i] / w[i]
      cases: incidence(come)
    """
    model = epispec.loads(HEAD + "reactions:\n  - come: -> X[p,i] @ w[i]\n" + outputs)
    with pytest.warns(epispec.EpispecWarning, match="no count"):
        table = model.run(1).to_pandas(by="age").query("t == 0")
        total = model.run(1, by=()).to_pandas()
    assert table["beds"].tolist() == pytest.approx([1.1, 4.4, 3])
    assert table["risk"].tolist() == [14, 28, 27]
    assert table[["Y", "share"]].isna().all().all()
    assert total["cases"].tolist() == pytest.approx([0, 12])
    assert total["risk"].isna().all()


def test_tables_from_python_are_matched_by_label():
    model = epispec.loads(HEAD)
    for table in ({"old": 6, "mid": 5, "young": 4}, pd.Series([6, 5, 4], ["old", "mid", "young"]), [4, 5, 6]):
        assert model.run(1, parameters={"w": table}).to_xarray()["X"].sel(t=0, place="a", age="old") == 6
    assert model.run(1, parameters={'w["mid"]': 8})["X"][0, 0].tolist() == [1, 8, 3]
    for table in ([1, 2], {"old": 1}, pd.Series([1, 2, 3])):
        with pytest.raises(epispec.InputError):
            model.run(1, parameters={"w": table})


def test_a_sparse_table_stays_sparse_through_definitions(tmp_path):
    count = 20_000  # dense, the table would be over the limit of 2 GB
    (tmp_path / "m.csv").write_text("from,to,n\n" + "".join(f"{k},{k % count + 1},5\n" for k in range(1, count + 1)))
    spec = f"""
        strata: {{r: 1..{count}, age: 1..2}}
        compartments: X[r, age]
        parameters:
          n[r, r]: {{file: m.csv, column: n, default: 0}}
        define:
          f[i,j]: n[i,j] / sum(n[i,m] for m)
        reactions:
          - X[i,a] -> X[j,a] @ 0.5 * f[i,j] * X[i,a]
        initial:
          X[first, a]: 1
    """
    found = epispec.loads(spec, tmp_path).run(2, rtol=1e-9, atol=1e-11)["X"][-1, :3, 0]
    assert found == pytest.approx(np.exp(-1) * np.array([1, 1, 0.5]), rel=1e-5)


def test_a_transposed_contact_matrix_draws_a_warning():
    spec = "extends: seir_ages\nparameters:\n  elsewhere[age, age]: [[3, 1.5, 0.6], [4.5, 7, 3], [0.6, 1, 2.5]]"
    assert [found.code for found in epispec.loads(spec).check().diagnostics] == ["W404"]
