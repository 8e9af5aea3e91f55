import json

import pytest

import epispec

VARIANT = """
extends: sir
compartments: V
parameters: {gamma: 0.2, mu: 0.05}
define: {alive: S + I + R + V}
reactions:
  - recovery: I -> V @ gamma * I
  - I -> @ mu * I
initial: {V: 5}
outputs: {cases: 2 * incidence(infection) + cumulative(recovery) + flow(recovery), slope: derivative(I)}
events:
  - {at: 10, do: S -> V @ S / 2}
"""


def changes(first, second):
    record = epispec.loads(first).diff(epispec.loads(second)).to_dict()
    return {
        key: [tuple(change.values()) for change in part]
        for key, part in record.items()
        if part and key not in ("models", "r0")
    }


def test_each_kind_of_change_is_listed():
    found = changes("extends: sir", VARIANT)
    assert [name for name, _, _ in found.pop("equations")] == ["dI/dt", "dR/dt", "dV/dt"]
    assert found == {
        "compartments": [("V", None, "V")],
        "reactions": [("recovery", "I -> R @ gamma * I", "I -> V @ gamma * I"), ("I ->", None, "I -> @ mu * I")],
        "parameters": [("gamma", "0.1", "0.2"), ("mu", None, "0.05")],
        "definitions": [("alive", None, "S + I + R + V")],
        "initial": [("V", None, "5")],
        "outputs": [
            ("cases", None, "2 * incidence(infection) + cumulative(recovery) + flow(recovery)"),
            ("slope", None, "derivative(I)"),
        ],
        "events": [("at 10: S -> V @ S / 2", None, "at 10: S -> V @ S / 2")],
    }


def test_both_r0s_are_given(command):
    record = json.loads(command("diff sir seir --json --set beta=0.5").out)
    assert record["r0"]["before"] == record["r0"]["after"] == {"value": pytest.approx(5), "expression": "beta / gamma"}


def test_order_spelling_and_a_reactions_name_are_no_change():
    assert changes("extends: sir", "extends: sir\nremove: recovery\nreactions: [I → R at rate Iγ]") == {}


def test_a_change_is_found_in_a_cell_that_is_not_shown():
    spec = "strata: {a: 1..8}\ncompartments: X[a]\nparameters:\n  k[a]: [1, 1, 1, 1, 1, 1, 1, %d]"
    difference = epispec.loads(spec % 1).diff(epispec.loads(spec % 2))
    assert "not shown" in str(difference)
    assert "has no R0" in str(difference)
    assert difference.to_dict()["r0"] == {"before": None, "after": None}


@pytest.mark.parametrize(("form", "safe"), [("html", "&lt;b&gt;"), ("markdown", r"\<b\>"), ("latex", r"\$")])
def test_markup_in_a_label_stays_text(form, safe):
    spec = "strata: {a: [x, '%s']}\ncompartments: X[a]"
    page = epispec.loads(spec % "y").diff(epispec.loads(spec % "<b>$")).show(form)
    assert safe in page
    assert "<b>$" not in page
