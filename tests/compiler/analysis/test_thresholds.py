"""Type numbers, invasion, extinction, equilibria and bifurcations, against closed forms."""

import math

import numpy as np
import pytest

import epispec


def model(compartments, reactions, initial, more=""):
    return epispec.loads(
        f"compartments: {compartments}\nreactions: {reactions.split('; ')}\ninitial: {initial}\n{more}"
    )


def analysed(*spec, **options):
    return model(*spec).analyze(**options).to_dict()


AGES = "strata: {age: [young, old]}\nparameters: {'K[age, age]': [[0.5, 2], [1, 0.6]]}"
BY_AGE = "S[age], I[age]", "S[a] -> I[a] @ S[a] * sum(K[a, b] * I[b] for b in age); I[a] -> @ I[a]", "{'S[a]': 1}", AGES


def test_the_type_number_of_a_label_goes_through_the_others():
    assert model(*BY_AGE).r0(type='I["young"]').type_number == pytest.approx(0.5 + 2 * 1 / (1 - 0.6))


def test_in_water_every_arrival_counts():
    water = model("S, I, W", "S -> I @ S * (0.5 * I + W); I -> @ I; -> W @ 2.5 * I; W -> @ W", "{S: 1}")
    assert [water.r0(type=name).type_number for name in "IW"] == pytest.approx([3, 2.5 / (1 - 0.5)])


@pytest.mark.parametrize("kind", ["S", 'I["dead"]', "", 3])
def test_a_type_is_something_infected(kind):
    with pytest.raises(epispec.InputError, match="E501"):
        model(*BY_AGE).r0(type=kind)


def test_a_type_that_infection_can_do_without_has_no_number():
    with pytest.raises(epispec.InputError, match="keeps going without it"):
        model(*BY_AGE).r0(type='I["old"]', parameters={"K": [[1.5, 2], [1, 0.6]]})


def test_strains_in_a_stratum_each_have_their_number_and_their_equilibrium():
    more = "strata: {strain: [a, b]}\nparameters: {'b[strain]': [2, 5]}"
    strains = model("S, I[strain]", "S -> I[j] @ b[j] * S * I[j]; I[j] -> S @ I[j]", "{S: 1}", more)
    assert strains.r0().contagions == pytest.approx({('I["a"]',): 2, ('I["b"]',): 5})
    found = strains.analyze().to_dict()
    assert [one["value"] for one in found["invasion"]] == pytest.approx([2 / 5, 5 / 2])
    assert sorted(state["state"]["I"] for state in found["equilibria"]) == pytest.approx([0, 0.5, 0.8])


def test_an_invader_also_infects_those_who_have_the_resident():
    """With no interaction each strain is an SIS of its own, which enters exactly when its R0 is above 1."""
    reactions = (
        "S -> A @ 2 * S * (A + J); B -> J @ 2 * B * (A + J); S -> B @ 3 * S * (B + J); A -> J @ 3 * A * (B + J); "
        "A -> S @ A; B -> S @ B; J -> A @ J; J -> B @ J"
    )
    found = analysed("S, A, B, J", reactions, "{S: 1}", "infected: [A, B]")
    assert [one["value"] for one in found["invasion"]] == pytest.approx([2, 3])
    assert [state["state"]["J"] for state in found["equilibria"] if state["stable"]] == pytest.approx([1 / 2 * 2 / 3])


@pytest.mark.parametrize(
    ("compartments", "reactions", "chances"),
    [
        ("S, E, I", "S -> E @ 3 * S * I; E -> I @ E; E -> @ E; I -> @ I", {"E": 5 / 6, "I": 2 / 3}),
        ("S, E, I", "S -> E @ 3 * S * I; E -> @ 2 * E; -> I @ 2 * E; I -> @ I", {"E": 1 / 3, "I": 1 / 3}),
        ("S, I, V", "S + V -> I @ 3 * S * V; V -> @ V; I -> 2 V @ I", {"I": 1 / 9, "V": 1 / 3}),
        ("S, I", "S -> I @ 0.5 * S * I; I -> @ I", {"I": 1}),
    ],
)
def test_the_chance_of_extinction_is_the_least_root_of_the_branching_process(compartments, reactions, chances):
    assert analysed(compartments, reactions, "{S: 1}")["extinction"] == pytest.approx(chances)


def test_the_period_is_that_of_the_endemic_focus():
    found = analysed("S, I", "-> S @ 0.01; S -> @ 0.01 * S; S -> I @ 5 * S * I; I -> @ I", "{S: 1, I: 0.01}")
    periods = [state["period"] for state in found["equilibria"]]
    assert periods == [None, pytest.approx(2 * math.pi / math.sqrt(0.01 * 4 - 0.025**2))]


def test_the_disease_free_state_has_the_vaccinated():
    vaccinated = model("S, V, I", "-> S @ 4; -> V @ 6; S -> I @ S * I; X -> @ X for X in S, V, I", "{S: 9, I: 1}")
    assert vaccinated.r0().dfe == pytest.approx({"S": 4, "V": 6, "I": 0})


def test_an_infection_that_only_fades_slowly_is_not_endemic():
    found = analysed("S, I", "S -> I @ S * I; I -> S @ I", "{S: 0.9, I: 0.1}")
    assert [state["kind"] for state in found["equilibria"]] == ["disease-free"]


@pytest.mark.parametrize("rate", [1, 3e-4])
def test_the_final_size_counts_those_who_never_transmit_and_not_the_traced(rate):
    flows = ["S -> I @ 2 * S * I", "S -> A @ 2 * S * I", "I -> R @ I", "S -> Q @ 1e-9 * S * I", "Q -> S @ Q"]
    found = analysed("S, I, A, Q, R", "; ".join(f"{flow} * {rate}" for flow in flows), "{S: 1, I: 1e-7}")
    assert found["final_size"] == pytest.approx(0.7968121, rel=1e-5)  # the root of z = 1 - exp(-2 z)


TREATED = "S, I", "S -> I @ b * S * I; I -> S @ I + 2 * I / (1 + 10 * I)", "{S: 0.5, I: 0.5}", "parameters: {b: 2.5}"


def test_a_backward_bifurcation_has_both_its_branches_and_its_fold(tmp_path):
    """At rest b (1 - I) = 1 + 2 / (1 + 10 I), a quadratic in I whose discriminant is 121 b² - 300 b + 100."""
    analysis = model(*TREATED).analyze(vary={"b": (1, 4)})
    found, fold = analysis.to_dict(), max(np.roots([121, -300, 100]))
    endemic = sorted((state["state"]["I"], state["stable"]) for state in found["equilibria"][1:])
    assert endemic == [
        (pytest.approx(x), is_stable)
        for x, is_stable in zip(sorted(np.roots([25, -12.5, 0.5])), (False, True), strict=True)
    ]
    assert found["bifurcations"] == [
        {"kind": "fold", "value": pytest.approx(fold), "r0": pytest.approx(fold / 3)},
        {"kind": "transcritical", "value": pytest.approx(3), "r0": pytest.approx(1)},
    ]
    legend = analysis.plot(tmp_path / "diagram.png").legends[0]
    assert {text.get_text() for text in legend.texts} == {"stable", "unstable", "fold", "transcritical"}


def test_a_branch_is_followed_round_a_kink():
    reactions = "S -> I @ b * S * I; I -> S @ 0.1 * I + 0.2 * min(I, 0.05)"
    found = analysed("S, I", reactions, "{S: 0.5, I: 0.5}", "parameters: {b: 0.25}", vary={"b": "0.1:0.5"})
    assert [one["kind"] for one in found["bifurcations"]] == ["fold", "transcritical", "fold"]
    assert found["bifurcations"][2]["value"] == pytest.approx(0.3 / 0.95, rel=1e-5)


def test_the_paradox_of_enrichment_has_its_hopf_point():
    """Rosenzweig and MacArthur (1963): the prey rest at 1, and that is unstable once K passes 2 × 1 + 1."""
    reactions = "-> S @ S * (1 - S / K); S -> I @ 2 * S * I / (1 + S); I -> @ I"
    found = analysed("S, I", reactions, "{S: 1, I: 0.1}", "parameters: {K: 2}", vary={"K": (0.5, 6)})["bifurcations"]
    assert [(one["kind"], one["value"]) for one in found] == [
        ("transcritical", pytest.approx(1)),
        ("hopf", pytest.approx(3)),
    ]


def test_each_strain_has_the_value_at_which_it_can_enter_the_other():
    """A alone is at 1/2, where B grows if b/2 + 1/4 > 2. B alone is at 1 - 2/b, where A grows if 4/b > 3/2 - 1/b."""
    reactions = "S -> A @ 2 * S * A; S -> B @ b * S * B; A -> B @ 0.5 * A * B; A -> S @ A; B -> S @ 2 * B"
    found = analysed("S, A, B", reactions, "{S: 1}", "parameters: {b: 3.4}\ninfected: [A, B]", vary={"b": (2.5, 5)})
    assert [one["value"] for one in found["bifurcations"]] == pytest.approx([10 / 3, 3.5])


@pytest.mark.parametrize("vary", [{"b": "1"}, {"b": (1, 1)}, {"b": "1:x"}, {"b": (1, math.inf)}, {}, {"c": (1, 2)}, 3])
def test_a_range_is_one_parameter_with_two_ends(vary):
    with pytest.raises(epispec.InputError):
        model(*TREATED).analyze(vary=vary)
