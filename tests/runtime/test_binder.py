"""Settings are layers. Every expected value is a closed form: R0 = beta / gamma, or X = 100 exp(-gamma t)."""

import json
import math
import runpy
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import sparse

import epispec

pytestmark = pytest.mark.filterwarnings("error::epispec.EpispecWarning")

SIR = """
compartments: S, I, R
parameters: {N: 1000, R0: 3, gamma: 0.1, beta: R0 * gamma}
define: {contact: 1}
reactions:
  - S -> I @ contact * beta * S * I / N
  - I -> R @ gamma * I
initial: {S: N - 1, I: 1}
scenarios:
  masks: {set: {beta: beta * 0.7}}
  schools: {set: {beta: beta * 0.5}}
  vaccine: {set: {R0: R0 / 3}}
  closed: {set: {beta: 0.05}}
  a+b: {set: {gamma: 0.2, beta: 0.3}}
"""
AGES = """
strata: {age: [young, old]}
compartments: X[age]
parameters:
  gamma[age]: {young: 0.1, old: 0.2}
  C[age, age]: [[1, 0], [0, 1]]
reactions:
  - X[a] -> @ gamma[a] * X[a]
initial:
  X[a]: 100
outputs:
  corner: C["young", "old"]
scenarios:
  care:
    set:
      gamma["old"]: gamma["old"] * 2
"""
IMPORTED = """
compartments: S, I, A, R
parameters: {N: 1000, beta: 0.3, gamma: 0.1, kappa: 0, iota: %s}
reactions:
  - S -> I @ 0.5 * beta * S * (I + kappa * A) / N
  - S -> A @ 0.5 * beta * S * (I + kappa * A) / N
  - -> I @ iota
  - I -> R @ gamma * I
  - A -> R @ gamma * A
initial: {S: N - 1, I: 1}
"""


@pytest.fixture(scope="module")
def sir():
    return epispec.loads(SIR)


@pytest.fixture(scope="module")
def ages():
    return epispec.loads(AGES)


def rates(result):
    return pytest.approx(-np.log(result["X"][..., -1, :] / 100), rel=1e-4)


@pytest.mark.parametrize(
    ("flags", "r0"),
    [
        ("--scenario masks --scenario schools", 1.05),
        ("--scenario masks+schools+masks", 0.735),
        ("--scenario a+b+masks", 1.05),
        ("--set beta=0.4 --set beta=beta/2 --set β=beta*3", 6),
        ("--scenario masks --set beta=beta*2 --set gamma=0.2", 4.2),
        ("--set contact=2 --set contact=contact+1", 9),
    ],
)
def test_each_layer_may_use_the_one_below(command, flags, r0):
    Path("m.yaml").write_text(SIR)
    code, out, err = command(f"r0 m.yaml --json {flags}")
    assert (code, err) == (0, "")
    assert json.loads(out)["value"] == pytest.approx(r0)


@pytest.mark.parametrize(
    ("settings", "wanted"),
    [
        ({"gamma": 0.3, 'gamma["old"]': 0.7}, [0.3, 0.7]),
        ({'gamma["old"]': 0.7, "gamma": 0.3}, [0.3, 0.3]),
        ({"gamma": [0.4, 0.5], 'gamma["old"]': 'gamma["young"] * 2'}, [0.4, 0.8]),
        ({'gamma["old"]': 0.7, "gamma": "gamma[age] / 2"}, [0.05, 0.35]),
    ],
)
def test_cells_and_tables_are_layers_too(ages, settings, wanted):
    assert wanted == rates(ages.run(1, parameters=settings))


@pytest.mark.parametrize(
    "verb",
    [
        lambda m: m.run(1, scenario="masks", parameters={"beta": 0.4}),
        lambda m: m.r0(scenario="masks", parameters={"beta": "2 * gamma"}),
        lambda m: m.show(scenario="masks", parameters={"beta": 0.4}),
        lambda m: m.to_sbml(scenario="masks", parameters={"beta": 0.4}),
        lambda m: m.simulate(1, 1, scenario="masks", parameters={"beta": 0.4}),
        lambda m: m.sweep({"beta": [0.3, 0.4]}, 1, scenario="masks"),
        lambda m: m.analyze(solve="beta", r0=2, scenario="masks"),
        lambda m: m.compare(["masks+closed"], 1),
    ],
)
def test_every_verb_names_the_scenario_that_is_thrown_away(sir, verb):
    with pytest.warns(epispec.EpispecWarning, match="W501.*the scenario 'masks' does to beta is lost"):
        verb(sir)


def test_a_scenario_is_also_lost_with_the_formula_that_it_acts_through(sir):
    with pytest.warns(epispec.EpispecWarning, match="replaces beta, so what the scenario 'vaccine' does to R0"):
        assert sir.r0(scenario="vaccine", parameters={"beta": 0.4}).value == pytest.approx(4)


def test_only_the_same_cell_cancels_a_scenario(ages):
    assert rates(ages.run(1, scenario="care", parameters={'gamma["young"]': 0.3})) == [0.3, 0.4]
    with pytest.warns(epispec.EpispecWarning, match="'care'"):
        ages.run(1, scenario="care", parameters={"gamma[last]": 0.3})


def test_a_label_that_has_lost_its_quotes_draws_a_warning(ages):
    with pytest.warns(epispec.EpispecWarning, match="W502.*every label"):
        ages.run(1, parameters={"gamma[old]": 0.3})


@pytest.mark.parametrize("value", [np.int64(2), np.float32(2), np.array(2), Decimal(2), Fraction(2), xr.DataArray(2)])
def test_compare_lays_scenarios_over_a_number_of_any_type(sir, value):
    assert sir.compare(["masks"], 1, parameters={"beta": value}).r0 == {"masks": pytest.approx(14)}


def test_compare_lays_scenarios_over_a_table(ages):
    compared = ages.compare(until=1, by="age", parameters={"gamma": pd.Series({"old": 0.3, "young": 0.5})})
    assert np.array([run["X"][-1] for run in compared.values()]) == pytest.approx(
        100 * np.exp([[-0.5, -0.3], [-0.5, -0.6]]), rel=1e-4
    )


def test_what_shows_or_builds_a_model_has_its_tables(ages, tmp_path):
    table = {"gamma": {"old": 0.75, "young": 0.25}}
    assert "[0.25, 0.75]" in ages.show("parameters", parameters=table)
    (tmp_path / "m.yaml").write_text(AGES)
    module = {}
    exec(epispec.build(tmp_path / "m.yaml", folder=tmp_path, parameters=table)[0].read_text(), module)
    assert module["parameters"]().gamma.tolist() == [0.25, 0.75]
    assert epispec.check(tmp_path / "m.yaml", parameters=table).exit_code == 0


LABELS = ["young", "old"]
MATRIX = xr.DataArray([[1, 2], [3, 4]], {"age": LABELS, "age_2": LABELS})


@pytest.mark.parametrize(
    "value",
    [
        MATRIX,
        MATRIX.T,
        MATRIX.rename(age="from", age_2="to").T,
        MATRIX.T.to_pandas(),
        MATRIX.T.to_series(),
        MATRIX[::-1].T,
        sparse.coo_array(MATRIX.values),
    ],
)
def test_named_axes_are_read_by_name(ages, value):
    assert ages.run(0, parameters={"C": value})["corner"] == [2]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"gamma": np.ma.array([1, 2], mask=[0, 1])}, "masked"),
        ({"gamma": np.ma.masked}, "masked"),
        ({"C": [np.ma.array([1, 2], mask=[0, 1]), [3, 4]]}, "masked"),
        ({"C": MATRIX.rename(age="who", age_2="age")}, "not clear which has its rows"),
        ({"gamma": np.datetime64("2020-03-01")}, "a date or a duration"),
        ({"gamma": np.timedelta64(1, "W")}, "a date or a duration"),
        ({"gamma": timedelta(1)}, "must be a number"),
        ({"gamma": np.array([1j, 2])}, "must be a number"),
        ({"gamma": pd.NA}, "must be a number"),
        ({"gamma": None}, "must be a number"),
        ({'gamma["old"]': [1, 2]}, "takes a number or an expression"),
    ],
)
def test_what_is_no_plain_number_is_refused(ages, settings, cause):
    with pytest.raises(epispec.InputError, match=cause):
        ages.run(1, parameters=settings)


@pytest.mark.parametrize(("written", "settings"), [(0, {}), (5, {"iota": 0}), ("N / 9", {"iota": 0})])
def test_a_number_reaches_the_structure_of_the_infection(written, settings):
    model = epispec.loads(IMPORTED % written)
    assert model.r0(parameters={"kappa": 1, **settings}).value == pytest.approx(3)
    assert model.run(1, parameters={"kappa": 1, **settings}, rt=True)["Rt"][0] == pytest.approx(3 * 0.999)
    with pytest.raises(epispec.InputError, match="disease-free"):
        model.r0(parameters={"iota": 1})
    with pytest.warns(epispec.EpispecWarning, match="2 of 4 members failed"):
        many = model.sweep({"iota": [1, 0], "kappa": [0, 1]}, summaries="r0")
    assert many["r0"] == pytest.approx([math.nan, math.nan, 1.5, 3], nan_ok=True)


@pytest.mark.parametrize(
    ("values", "wanted"),
    [
        ({'gamma["old"]': [0.3, 0.4]}, [[0.1, 0.3], [0.1, 0.4]]),
        ({"gamma": [0.3, 0.4], 'gamma["old"]': [0.5]}, [[0.3, 0.5], [0.4, 0.5]]),
        ({"gamma": [{"old": 0.3, "young": 0.5}, [0.6, 0.7], 0.8]}, [[0.5, 0.3], [0.6, 0.7], [0.8, 0.8]]),
        ({"gamma": np.array([[1, 2], [3, 4]]), 'gamma["old"]': [1, 2]}, [[1, 1], [1, 2], [3, 1], [3, 2]]),
        ({"gamma": "1/4,max(gamma[age], 0.15)"}, [[0.25, 0.25], [0.15, 0.2]]),
        (pd.DataFrame({'gamma["young"]': [1, 2], 'gamma["old"]': [3, 4]}), [[1, 3], [2, 4]]),
    ],
)
def test_a_sweep_takes_whatever_a_setting_does(ages, values, wanted):
    assert np.array(wanted) == rates(ages.sweep(values, 1))


def test_a_definition_can_be_swept_and_solved_for(sir):
    assert sir.sweep({"contact": [1, 2]}, summaries="r0")["r0"] == pytest.approx([3, 6])
    assert sir.analyze(solve="contact", r0=1.5).to_dict()["solve"]["value"] == pytest.approx(0.5)


def test_a_sparse_table_takes_a_number_by_every_road(tmp_path):
    (tmp_path / "m.csv").write_text("from,to,rate\na,c,0.01\n")
    spec = """
        strata: {r: [a, c]}
        compartments: X[r]
        parameters:
          move[r, r]: {file: m.csv, column: rate, default: 0}
        reactions:
          - X[r] -> X[s] @ move[r,s] * X[r]
        initial:
          X["a"]: 100
    """
    model, left = epispec.loads(spec, tmp_path), [100, 50 + 50 * math.exp(-1)]
    assert [model.run(1, parameters={"move": x})["X"][-1, 0] for x in (0, 0.5)] == pytest.approx(left, rel=1e-5)
    assert model.sweep({"move": [0, 0.5]}, 1)["X"][:, -1, 0] == pytest.approx(left, rel=1e-5)
    tables = [sparse.csr_array((2, 2)), sparse.csr_array([[0, 0.5], [0.5, 0]])]
    assert model.sweep({"move": tables}, 1)["X"][:, -1, 0] == pytest.approx(left, rel=1e-5)


def module_alone(folder, spec):
    (folder / "m.yaml").write_text(spec)
    return runpy.run_path(str(epispec.build(folder / "m.yaml", folder=folder)[0]))


def test_a_module_alone_takes_a_number_for_a_sparse_table(tmp_path):
    (tmp_path / "m.csv").write_text("from,to,rate\na,c,0.01\n")
    spec = """
        strata: {r: [a, c]}
        compartments: X[r]
        parameters:
          move[r, r]: {file: m.csv, column: rate, default: 0}
        reactions:
          - X[r] -> X[s] @ move[r,s] * X[r]
    """
    module = module_alone(tmp_path, spec)
    for move, flow in [(0, 0), (0.5, 50), ([[0, 0.25], [0, 0]], 25)]:
        assert module["rhs"](0, np.array([100.0, 0]), module["parameters"](move=move)) == pytest.approx([-flow, flow])
    assert module["sparse_table"](0, (10**6, 10**6)).nnz == 0  # dense, it would take 8 TB


@pytest.mark.parametrize(("between", "expected"), [("step", [1, 1, 3]), ("linear", [1, 2, 3])])
def test_a_module_alone_takes_a_series_as_two_lists(tmp_path, between, expected):
    (tmp_path / "k.csv").write_text("t,k\n0,5\n1,5\n")
    spec = f"""
        compartments: X
        parameters:
          k: {{file: k.csv, time: t, column: k, interpolate: {between}}}
        reactions:
          - X -> @ k * X
        outputs: {{rate: k}}
    """
    module = module_alone(tmp_path, spec)
    p = module["parameters"](k_series=([0, 2], [1, 3]))
    assert module["outputs"]([0, 1, 2], np.ones((1, 3)), p)["rate"] == pytest.approx(expected)


def test_a_sweep_shows_arithmetic_by_its_value_and_other_choices_by_their_position(sir):
    many = sir.sweep({"gamma": "1/10,0.2", "beta": "beta/2,beta"}, summaries="r0")
    assert {name: column.tolist() for name, column in many.parameters.items()} == {
        "gamma": [0.1, 0.1, 0.2, 0.2],
        "beta (choice)": [0, 1, 0, 1],
    }


def test_a_sweep_of_a_table_does_not_lose_a_cell_that_is_set(ages):
    with pytest.raises(epispec.InputError, match="would be lost"):
        ages.sweep({"gamma": [1, 2]}, 1, parameters={'gamma["old"]': 3})


@pytest.mark.parametrize(
    ("written", "settings"), [(1, {"iota": "1 - iota"}), ("1 - kappa", {}), ("5 * (N - 1000)", {"N": 1000})]
)
def test_importation_that_comes_to_zero_is_none(written, settings):
    model = epispec.loads(IMPORTED % written)
    assert model.r0(parameters={"kappa": 1, **settings}).value == pytest.approx(3)
    with pytest.raises(epispec.InputError, match="disease-free"):
        model.r0(parameters={"kappa": 0.5, "N": 2000})
