"""A claim about R0 that holds in another convention is told which, and holds once it has the key."""

import pytest
import yaml

import epispec

VECTOR = """
compartments: Sh, Ih, Sv, Iv
parameters: {a: 0.3, m: 4, g: 0.1, mu: 0.2}
reactions: [Sh -> Ih @ a * Sh * Iv, Ih -> Sh @ g * Ih, Sv -> Iv @ a * Sv * Ih, Iv -> Sv @ mu * Iv]
initial: {Sh: 1, Sv: m}
"""
STRAINS = """
compartments: S, A, B
parameters: {a: 0.2, b: 0.5, g: 0.1}
reactions: [S -> A @ a * S * A, S -> B @ b * S * B, A -> S @ g * A, B -> S @ g * B]
initial: {S: 1}
infected: [A, B]
"""
SEASONS = """
compartments: S, I
parameters: {b: 0.3, g: 0.1}
reactions: [S -> I @ b * (1 + cos(2 * pi * t / 365) / 2) * S * I, I -> S @ g * I]
initial: {S: 1}
"""
BIRTHS = """
compartments: S, I
parameters: {b: 0.3, g: 0.1, q: 0.02, N: 1000}
reactions: [{infection: S -> I @ b * S * I / N}, {birth: -> I @ q * I}, I -> @ g * I]
initial: {S: 999, I: 1}
"""


def judged(spec, **claim):
    (verdict,) = epispec.loads(spec + yaml.safe_dump({"claims": [claim]})).check().claims
    return verdict


@pytest.mark.parametrize(
    ("spec", "printed", "key"),
    [
        (VECTOR, "a^2 * m / (g * mu)", "type: Ih"),
        (VECTOR, "18.0", "type: Ih"),
        (STRAINS, "a / g", "infected: A"),
        (STRAINS, "b / g", "infected: B"),
        (SEASONS, "b / g", "period: 365"),
    ],
)
def test_the_key_is_named_and_mends_it(spec, printed, key):
    verdict = judged(spec, r0=printed)
    assert (verdict.verdict, f"add '{key}' to the claim" in verdict.details[0]) == ("fails", True)
    assert judged(spec, r0=printed, **yaml.safe_load(key)).verdict == "holds"
    assert judged(spec, r0=f"1.01 * {printed}", **yaml.safe_load(key)).verdict == "fails"


def test_births_counted_as_infections_are_told_the_key_of_the_spec():
    assert "new_infections" in judged(BIRTHS, r0="(b + q) / g").details[0]
    assert judged(BIRTHS + "new_infections: [infection, birth]\n", r0="(b + q) / g").verdict == "holds"


def test_a_wrong_formula_is_told_no_convention():
    assert "convention" not in " ".join(judged(VECTOR, r0="a * m / g").details)


def test_one_strains_formula_is_not_r0_with_a_period_either():
    assert judged(STRAINS, r0="b / g", period=10).verdict == "fails"


@pytest.mark.parametrize("printed", ["b / (g - q)", "1000 * b / (N * (g - q))", "b * S / (N * (g - q))"])
def test_either_side_may_have_the_population_or_its_size(printed):
    assert judged(BIRTHS, r0=printed).verdict == "holds"


@pytest.mark.parametrize(("cases", "verdict"), [(1e-6, "holds"), (100, "fails")])
def test_first_cases_on_top_of_the_population_are_passed_over_if_they_are_few(cases, verdict):
    judgement = judged(BIRTHS.replace("S: 999, I: 1", f"S: N, I: {cases:f}"), r0="b / (g - q)")
    assert (judgement.verdict, "first cases" in judgement.details[0]) == (verdict, True)


@pytest.mark.parametrize(
    "claim",
    [
        {"r0": "1", "type": "Sh"},
        {"r0": "1", "infected": "X"},
        {"r0": "1", "period": "0"},
        {"r0": "1", "type": "Ih", "infected": "Ih"},
        {"conserved": "Sh + Ih", "type": "Ih"},
    ],
)
def test_a_key_that_does_not_fit_is_refused(claim):
    with pytest.raises(epispec.InputError, match="E213"):
        judged(VECTOR, **claim)
