"""A fit among the layers. X = a s t and Y = b a s t, so every estimate has a closed form."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import epispec

pytestmark = pytest.mark.filterwarnings("error::epispec.EpispecWarning")

SPEC = """
compartments: X, Y
parameters: {a: 1, b: 1, s: 1}
reactions:
  - -> X @ a * s
  - -> Y @ b * a * s
scenarios:
  double: {set: {s: 2 * s}}
  half: {set: {a: a / 2}}
  guess: {set: {a: 4}}
  later: {set: {a: a * (1 + (t > 1))}}
fits:
  one: {observe: ["x ~ normal(X, 1)"], estimate: {a: [0, 100]}}
  two: {observe: ["y ~ normal(Y, 1)"], estimate: {b: [0, 100]}}
"""
DATA = pd.DataFrame({"t": [1, 2, 3], "x": [6, 12, 18], "y": [18, 36, 54]})


@pytest.fixture(scope="module")
def model():
    return epispec.loads(SPEC)


def slopes(model, **settings):
    run = model.run(1, **settings)
    return pytest.approx((run["X"][-1], run["Y"][-1]), rel=1e-4)


@pytest.mark.parametrize(
    ("first", "second", "wanted", "version"),
    [
        ({}, {}, (6, 18), 1),
        ({"parameters": {"s": "s * 3"}}, {}, (6, 18), 1),
        ({"parameters": {"s": "s * 3"}}, {"parameters": {"s": "s * 2"}}, (12, 18), 2),
        ({}, {"scenario": "half"}, (3, 18), 2),
        ({"scenario": "guess"}, {"scenario": "guess+double"}, (12, 18), 1),
    ],
)
def test_a_saved_fit_holds_the_fits_that_it_rests_on(model, tmp_path, first, second, wanted, version):
    fitted = model.with_fit(model.fit("one", DATA, **first))
    fitted.fit("two", DATA, **second).save(path := tmp_path / "fit.json")
    assert json.loads(path.read_text())["version"] == version
    assert wanted == slopes(model.with_fit(path))
    assert wanted == slopes(fitted.with_fit(path))


def test_estimates_lie_over_their_own_scenario_and_under_any_other(model):
    fitted = model.with_fit(model.fit("one", DATA, scenario="guess"))
    for scenario, slope in [(None, 6), ("guess", 6), ("half", 3), (["guess", "half"], 3)]:
        assert slopes(fitted, scenario=scenario) == (slope, slope)


def test_compare_puts_its_settings_over_the_estimates_and_under_the_fits_scenario(model):
    fitted = model.with_fit(model.fit("one", DATA, scenario="double"))
    assert fitted.compare(["double"], 1, parameters={"s": 5})["double"]["X"][-1] == pytest.approx(3 * 2 * 5)
    assert fitted.compare(["double"], 1, parameters={"a": 7})["double"]["X"][-1] == pytest.approx(7 * 2)


def test_an_unknown_that_cancels_a_scenario_says_so(model):
    with pytest.warns(epispec.EpispecWarning, match="the fit replaces a, so what the scenario 'half'"):
        fit = model.fit("one", DATA, scenario="half")
    assert fit.estimates == {"a": pytest.approx(6)}
    assert "'half'" in fit.warnings[0]


def test_a_fit_constrains_a_scenario_only_when_it_is_run_in_it(model):
    assert model.run(2, scenario="later")["X"][-1] == pytest.approx(3)
    assert model.check().exit_code == 0
    with pytest.raises(epispec.InputError, match="'a' changes in time"):
        model.fit("one", DATA, scenario="later")


def test_a_cell_is_not_estimated_while_its_neighbour_follows_another_unknown():
    spec = """
        strata: {g: [u, v]}
        compartments: X[g]
        parameters:
          k: 1
          rate[g]: [k, 1]
        reactions: ["-> X[g] @ rate[g]"]
        fits:
          f:
            observe: x ~ normal(total(X))
            estimate: {k: [0, 9], 'rate["v"]': [0, 9]}
    """
    with pytest.raises(epispec.InputError, match="other cells of 'rate' follow another unknown"):
        epispec.loads(spec).fit(data=DATA)


@pytest.mark.parametrize("earlier", [None, [], [3], [{"set": "a"}], [{"set": "a", "to": [1]}], [{"scenario": "half"}]])
def test_damaged_layers_are_refused(model, tmp_path, earlier):
    record = {"format": "epispec fit", "version": 2, "model": "model", "earlier": earlier, "parameters": {"a": 1}}
    (tmp_path / "fit.json").write_text(json.dumps(record))
    with pytest.raises(epispec.InputError, match="E704"):
        model.with_fit(tmp_path / "fit.json")


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
def test_a_large_table_survives_saving_and_a_change_in_the_order_of_labels(tmp_path, form):
    spec = """
        strata: {g: %s}
        compartments: X
        parameters: {a: 1, "C[g, g]": 0}
        reactions: ["-> X @ a * C[1, 2]"]
        fits:
          f: {observe: ["x ~ normal(X, 1)"], estimate: {a: [0, 100]}}
    """
    table, labels = np.triu(np.arange(2500.0).reshape(50, 50)), list(range(50))
    epispec.loads(spec % labels).fit(data=DATA, parameters={"C": form(table)}).save(tmp_path / "fit.json")
    parameters = epispec.loads(spec % labels[::-1]).with_fit(tmp_path / "fit.json").parameters
    assert parameters["a"] == pytest.approx(6 / 52)
    assert (parameters["C"] == table[::-1, ::-1]).all()


def test_a_fits_scenario_is_the_default_of_the_next_fit_but_no_part_of_base(model):
    fitted = model.with_fit(model.fit("one", DATA, scenario="double"))
    assert fitted.fit("two", DATA).estimates == {"b": pytest.approx(3)}
    finals = {name: run["X"][-1] for name, run in fitted.compare(["base", "double"], 1).items()}
    assert finals == pytest.approx({"base": 3, "double": 6})


def test_two_saved_fits_on_the_command_line_both_count(command, tmp_path):
    (tmp_path / "model.yaml").write_text(SPEC)
    for name in "ab":
        record = {"format": "epispec fit", "version": 1, "model": "model", "parameters": {name: 3}}
        (tmp_path / name).write_text(json.dumps(record))
    summary = json.loads(command("run model.yaml --from-fit a --from-fit b --until 1 --json").out)["summary"]
    assert [row["final"] for row in summary] == pytest.approx([3, 9])


def test_another_first_guess_cancels_nothing(model):
    assert model.fit("one", DATA, scenario="guess", parameters={"a": 9}).warnings == []
    with pytest.warns(epispec.EpispecWarning, match="--set replaces s, so what the scenario 'double'"):
        model.fit("one", DATA, scenario="double", parameters={"s": 3})
