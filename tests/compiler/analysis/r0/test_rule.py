"""Which compartments are infected, however a model is written, and the warning where nothing can tell."""

import re
import runpy
import warnings
from pathlib import Path

import pytest
import sympy as sp
import yaml

import epispec

FAMILIES = yaml.safe_load(Path(__file__).with_name("families.yaml").read_text(encoding="utf-8"))


def found(compartments, reactions, initial, more=""):
    """R0, and the codes of the warnings about it."""
    text = f"compartments: {compartments}\nreactions: {reactions.split('; ')}\ninitial: {{{initial}}}\n{more}"
    with warnings.catch_warnings(record=True, action="always") as caught:
        r0 = epispec.loads(text).r0()
    return r0, set(re.findall(r"W3\d\d", " ".join(str(warning.message) for warning in caught)))


@pytest.mark.filterwarnings("ignore::epispec.EpispecWarning")
@pytest.mark.parametrize("case", FAMILIES, ids=lambda case: case["name"])
def test_a_published_model_has_its_number_without_hints(case):
    assert epispec.loads(case["spec"]).r0().value == pytest.approx(case["value"], rel=3e-4)  # some add their seed


def multiplied_out(spec):
    """As derivatives, with no bracket but those of functions and divisors."""
    reactions = []
    for name, rate in epispec.loads(spec).odes().items():
        whole = rate.atoms(sp.Function) | {power for power in rate.atoms(sp.Pow) if not power.exp.is_positive}
        held = {part: sp.Dummy() for part in whole}
        rate = sp.expand(rate.xreplace(held)).xreplace({dummy: part for part, dummy in held.items()})
        reactions.append(f"d{name}/dt = {rate}".replace("**", "^"))
    return {**yaml.safe_load(spec), "reactions": reactions}


def with_numbers(spec):
    """Numbers that differ only in their last digits, since equal ones would say that two terms are one flow."""
    spec = yaml.safe_load(spec)
    plain = {name: value for name, value in spec.get("parameters", {}).items() if isinstance(value, int | float)}
    numbers = {name: f"{value * (1 + k * 1e-9):.12g}" for k, (name, value) in enumerate(plain.items(), 1)}

    def written(item):
        if isinstance(item, dict):
            return {key: written(value) for key, value in item.items()}
        return re.sub(r"\b\w+", lambda word: numbers.get(word[0], word[0]), str(item))

    return {**spec, "define": written(spec.get("define", {})), "reactions": list(map(written, spec["reactions"]))}


@pytest.mark.filterwarnings("ignore::epispec.EpispecWarning")
@pytest.mark.parametrize("spelling", [multiplied_out, with_numbers])
@pytest.mark.parametrize("case", [c for c in FAMILIES if "strata" not in c["spec"]], ids=lambda case: case["name"])
def test_a_published_model_keeps_its_number_in_another_spelling(case, spelling):
    spec = yaml.safe_dump(spelling(case["spec"]), sort_keys=False)
    assert epispec.loads(spec).r0().value == pytest.approx(case["value"], rel=3e-4)


@pytest.mark.parametrize(
    ("compartments", "reactions", "initial"),
    [
        ("S, I", "S -> @ 3 * S * I; -> I @ 3 * S * I; I -> @ I", "S: 0.9, I: 0.1"),
        ("S, I", "dS/dt = -3 * S * I; dI/dt = (3 * S - 1) * I", "S: 0.9, I: 0.1"),
        ("S, I", "S -> @ 6 * S * I; -> I @ 0.5 * 6 * S * I; I -> @ I", "S: 1"),
        ("S, I", "dS/dt = S * (1 - S - I) - 4 * S * I; dI/dt = 3 * S * I - I", "S: 0.5, I: 0.1"),
        ("I", "dI/dt = 3 * I * (1 - I) - I", "I: 0.1"),
        ("I, R", "dI/dt = 3 * I * (1 - I - R) - I; dR/dt = I", "I: 0.1"),
        ("I, R", "dI/dt = 3 * I * (1 - R) - I; dR/dt = 3 * I * (1 - R)", "I: 0.1"),
        ("S, I", "dS/dt = 4 * 0.25 * S * I - 4 * S * I; dI/dt = 4 * S * I - 4 * 0.25 * S * I - I", "S: 1"),
        ("S, I, A", "S -> I @ 3 * S * I; S -> A @ S * I; I -> @ I", "S: 1"),
        ("S, V, I", "S -> I @ 6 * S * I; V -> I @ 2 * V * I; I -> S @ I", "S: 0.5, V: 0"),
    ],
)
def test_any_cut_of_the_equations_has_the_same_infection_and_no_warning(compartments, reactions, initial):
    r0, codes = found(compartments, reactions, initial)
    assert (r0.value, r0.infected, codes) == (pytest.approx(3), ("I",), set())


def test_shares_of_a_loss_that_cancel_are_no_birth():
    reactions = (
        "dS/dt = -b * S * I; dE/dt = b * S * I - p * s * E - s * E + p * s * E; "
        "dI/dt = s * E - p * s * E - I; dA/dt = p * s * E - A"
    )
    r0, codes = found("S, E, I, A", reactions, "S: 1", "parameters: {b: 4, s: 2, p: 0.25}")
    assert (r0.value, codes) == (pytest.approx(3), set())


def test_a_share_of_the_immune_that_is_kept_in_another_compartment_is_implicit_too():
    reactions = "dz/dt = b * y * (1 - z) - z; dy/dt = b * y * (1 - z) - 2 * y"
    assert found("z, y", reactions, "y: 0.01", "parameters: {b: 6}")[0].value == pytest.approx(3)


def test_each_route_into_implicit_susceptibles_is_an_infection():
    """By degree, K has rank one, and its trace is b (2 p + 12 q)."""
    reactions = "dx/dt = 2 * b * (1 - x) * (p * x + q * y) - x; dy/dt = 12 * b * (1 - y) * (p * x + q * y) - y"
    assert found("x, y", reactions, "x: 0.01", "parameters: {b: 0.2, p: 0.4, q: 0.6}")[0].value == pytest.approx(1.6)


@pytest.mark.parametrize(
    "force", ["(s + c) * (1 - s - c)", "(s + c - s^2 - 2 * s * c - c^2)", "(s * (1 - s - c) + c * (1 - s - c))"]
)
def test_implicit_susceptibles_are_found_where_the_rates_are_numbers(force):
    """K has rank one. Its trace is the column sums of V's inverse, 0.208 and 0.068 over 0.0032, times the gains."""
    reactions = f"ds/dt = 0.021 * {force} + 0.05 * c - 0.018 * s; dc/dt = 0.009 * {force} + 0.008 * s - 0.2 * c"
    assert found("s, c", reactions, "s: 0.01")[0].value == pytest.approx((0.021 * 0.208 + 0.009 * 0.068) / 0.0032)


def test_a_stage_that_crowding_kills_is_no_second_infection():
    """The foxes of Anderson et al. (1981), who settle at 5."""
    reactions = (
        "dX/dt = 0.5 * X - 0.1 * X * (X + I + Y) - 80 * X * Y; dI/dt = 80 * X * Y - (13 + 0.1 * (X + I + Y)) * I; "
        "dY/dt = 13 * I - (73 + 0.1 * (X + I + Y)) * Y"
    )
    assert found("X, I, Y", reactions, "X: 4, Y: 0.1")[0].value == pytest.approx(400 * 13 / (13.5 * 73.5))


def test_shedding_beside_an_unrelated_uptake_is_a_transition():
    reactions = "dS/dt = -2 * S * W; dI/dt = 2 * S * W - I; dW/dt = 3 * I - W - 0.01 * I * W"
    assert found("S, I, W", reactions, "S: 1")[0].value == pytest.approx(6)


def test_mosquitoes_that_mate_are_hosts():
    reactions = (
        "-> U @ 4 * (F + Fi) * (1 - (F + Fi)); U -> F @ U * F / (F + 1e-9); X -> @ X for X in U, F, Fi; "
        "F -> Fi @ 8 * F * I; S -> I @ S * Fi; I -> S @ I"
    )
    r0, codes = found("U, F, Fi, S, I", reactions, "U: 0.1, F: 0.4, S: 1")
    assert (r0.value, r0.infected, codes) == (pytest.approx(2), ("Fi", "I"), set())  # F settles at 1/2


RUMOUR = "S, A, I", "S -> I @ 3 * S * I; I -> S @ I; S -> A @ 4 * S * A; A -> S @ A", "S: 0.8, A: 0.1, I: 0.1"


def test_two_contagions_draw_a_warning_that_the_key_silences():
    r0, codes = found(*RUMOUR)
    assert (r0.contagions, codes) == (pytest.approx({("A",): 4, ("I",): 3}), {"W302"})
    r0, codes = found(*RUMOUR, "infected: I")
    assert (r0.value, codes) == (pytest.approx(0.75), set())


def test_a_predator_that_is_written_as_a_flow_stays_once_the_infected_are_named():
    """S* = 20 and P* = 40."""
    reactions = (
        "-> S @ S * (1 - (S + I) / 100); S -> I @ 0.02 * S * I; I -> @ 0.3 * I; S -> P @ 0.02 * S * P; "
        "I -> P @ 0.06 * I * P; P -> @ 0.4 * P"
    )
    assert found("S, I, P", reactions, "S: 50, I: 1, P: 10", "infected: I")[0].value == pytest.approx(0.4 / 2.7)


def test_the_doubly_infected_need_not_be_listed():
    reactions = "S -> A @ 2 * S * (A + J); S -> B @ 3 * S * (B + J); A -> J @ A * B; X -> S @ X for X in A, B, J"
    r0, codes = found("S, A, B, J", reactions, "S: 1", "infected: [A, B]")
    assert (r0.value, r0.infected, codes) == (pytest.approx(3), ("A", "B", "J"), set())


@pytest.mark.parametrize(
    ("compartments", "reactions", "initial", "code"),
    [
        ("S, I", "dS/dt = 1 - 0.5 * I - S * I - S; dI/dt = S * I + 0.5 * I - I", "S: 1", "W303"),
        ("S, I, R", "S -> I @ 3 * S * I; R -> I @ R * I; I -> R @ I", "S: 0.3, R: 0.7", "W304"),
        ("x, p", "dx/dt = -p * x; dp/dt = 3 * p * x^2 - p", "x: 0.9, p: 0.1", "W304"),
        ("A, B", "dA/dt = 5 * A * (1 - A - B) - A * B - A; dB/dt = 2 * B * (1 - A - B) + A * B - B", "A: 0.1", "W302"),
        ("S, I, A", "S -> I @ 2 * S * I; I -> S @ I; S -> A @ 4 * S * (A + I); A -> S @ A", "S: 1", "W302"),
    ],
)
def test_what_the_equations_leave_open_draws_a_warning(compartments, reactions, initial, code):
    assert found(compartments, reactions, initial)[1] == {code}


SIR = "S, I, R", "S -> I @ b * S * I / N; I -> R @ I / D"


@pytest.mark.parametrize(
    ("initial", "values", "formula"),
    [
        ("S: 999, I: 1", "N: 1000, D: 5", "b * D"),
        ("S: 899, I: 1", "N: 1000, D: 5", "900 * b * D / N"),
        ("S: 4, I: 1", "N: 1000, D: 5", "5 * b * D / N"),
    ],
)
def test_initial_numbers_are_written_as_the_population_that_they_add_up_to(initial, values, formula):
    r0, _ = found(*SIR, initial, f"parameters: {{b: 0.5, {values}}}")
    assert r0.expression == sp.sympify(formula, {"N": sp.Symbol("N")})


def test_a_generated_r0_follows_its_own_initial_numbers(tmp_path):
    spec = f"compartments: S, I, R\nreactions: {SIR[1].split('; ')}\nparameters: {{b: 0.5, N: 1000, D: 5}}\n"
    (tmp_path / "town.yaml").write_text(spec + "initial: {S: 999, I: 1}")
    module = runpy.run_path(str(*epispec.build(tmp_path / "town.yaml", folder=tmp_path)))
    assert module["r0"](module["parameters"](N=2000)) == pytest.approx(1.25)


def test_the_summary_gives_the_number_with_births_as_infections():
    reactions = "-> S @ S + 0.5 * I; -> I @ 0.5 * I; S -> I @ 3 * S * I; S -> @ S; I -> @ I"
    text = " ".join(str(found("S, I", reactions, "S: 1")[0]).split())
    assert "R0 = 6" in text  # 3 / (1 - 0.5)
    assert "Counted as a new infection it gives R0 = 3.5," in text


def test_the_summary_says_when_the_first_cases_are_in_the_number():
    reactions = "dx/dt = -p * x; dp/dt = 3 * p * x^2 - p"
    assert "cannot be put back into x" in " ".join(str(found("x, p", reactions, "x: 0.9999, p: 0.0001")[0]).split())


def test_births_and_shedding_each_have_their_number():
    reactions = "-> S @ S + 0.5 * I; -> I @ 0.5 * I; S -> I @ 4 * S * W; S -> @ S; I -> @ I; -> W @ I; W -> @ W"
    text = " ".join(str(found("S, I, W", reactions, "S: 1")[0]).split())
    assert "birth (-> I) is a transition. Counted as a new infection it gives R0 = 4.5," in text
    assert f"shedding (-> W) is a transition. Counted as a new infection it gives R0 = {8**0.5:.6g}," in text
