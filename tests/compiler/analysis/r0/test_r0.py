import pickle
import re
from pathlib import Path

import numpy as np
import pytest
import sympy as sp
import yaml
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import epispec
from epispec.compiler.analysis.r0 import derivation, formula
from epispec.runtime.thresholds.r0 import FOR_R0, basic_reproduction

PUBLISHED = yaml.safe_load(Path(__file__).with_name("published.yaml").read_text(encoding="utf-8"))
SIR = (
    "compartments: S, I, R\nparameters: {beta: 0.3, gamma: 0.1, N: 1000, k: 0.02, zero: 0}\ninitial: "
    "{S: N - 10, I: 10}\n"
)


def sir(*reactions, infection="beta * S * I / N", recovery="gamma * I"):
    lines = [f"S -> I @ {infection}", f"I -> R @ {recovery}", *reactions]
    return epispec.loads(SIR + "reactions:\n" + "".join(f"  - {line}\n" for line in lines))


@pytest.mark.parametrize("case", PUBLISHED, ids=lambda case: case["source"][:30])
def test_a_published_formula_is_found_without_hints(case):
    model = epispec.loads(yaml.safe_dump({key: value for key, value in case.items() if key != "expect"}))
    found = model.r0()
    assert list(found.infected) == case["expect"]
    assert found.expression is not None
    assert [(claim.verdict, claim.details) for claim in model.check().claims] == [("holds", ())]


@pytest.mark.parametrize(
    ("reactions", "value", "at"),
    [
        (["-> S @ 2 * k * N", "X -> @ k * X for X in S, R"], 6, "equilibrium"),
        (["-> S @ k * S"], 3, "initial"),
        (["-> S @ k"], 3, "initial"),
        (["S -> @ k * S"], 3, "initial"),
        (["S -> R @ k * S"], 3, "initial"),
        (["S -> R @ k * S", "R -> S @ 2 * k * R"], 2, "equilibrium"),
        (["-> S @ k * (S + I + R)", "X -> @ k * X for X in S, R"], 3, "equilibrium"),
        (["-> S @ k * S * (S / 100 - 1) * (1 - S / 2000)"], 6, "equilibrium"),
        (["-> S @ 1e-9 * N", "S -> @ 2e-9 * S"], 1.5, "equilibrium"),
        (["S -> I @ zero * S"], 3, "equilibrium"),
        (["-> I @ 5 if 10 < t < 11 else 0"], 3, "equilibrium"),
    ],
)
def test_the_disease_free_state_follows_the_rules(reactions, value, at):
    found = sir(*reactions).r0().to_dict()
    assert (found["value"], found["at"]) == (pytest.approx(value), at)
    assert found["expression"]


def test_the_initial_state_can_be_asked_for():
    assert sir("-> S @ 2 * k * N", "S -> @ k * S").r0(at="initial").value == pytest.approx(3)


def test_the_infected_go_back_to_their_sources_pro_rata():
    spec = "compartments: S, V, I, R\nreactions: [S -> I @ S * I, V -> I @ V * I / 2, I -> R @ I]\n"
    assert epispec.loads(spec + "initial: {S: 6, V: 2, I: 1, R: 3}").r0().dfe == {"S": 9, "V": 3, "I": 0, "R": 0}


@pytest.mark.parametrize(
    "infection",
    [
        "beta * S * I / N if I > 0 else 0",
        "beta * S * min(I, 50) / N",
        "beta * S * max(0, I) / N",
        "beta * S * tanh(I / N)",
        "S * (1 - exp(-beta * I / N))",
        "S * (1 - N / (N + beta * I))",
        "(beta if I < 100 else beta / 2) * S * I / N",
        "beta * (1 + sin(t)) * S * I / N",
        "beta * S * I / N * (1 + I)",
    ],
)
def test_only_the_slope_of_incidence_matters(infection):
    found = sir(infection=infection).r0()
    assert (found.value, found.expression) == (pytest.approx(3), sp.Symbol("beta") / sp.Symbol("gamma"))


@pytest.mark.filterwarnings("ignore::epispec.EpispecWarning")
@pytest.mark.parametrize(
    ("reactions", "changes", "words"),
    [
        ([], {"infection": "beta * S * I^2"}, "proportion"),
        ([], {"infection": "beta * S * sqrt(I)"}, "proportion"),
        ([], {"infection": "beta * S * (I + 1)"}, "nobody is infected"),
        (["-> I @ k"], {}, "nobody is infected"),
        ([], {"infection": "k * S"}, "no infection"),
        ([], {"infection": "-beta * S * I"}, "negative"),
        ([], {"recovery": "zero * I"}, "never stop"),
        (["-> I @ I"], {}, "multiply"),
    ],
)
def test_a_model_outside_the_method_is_refused(reactions, changes, words):
    with pytest.raises(epispec.InputError, match=words):
        sir(*reactions, **changes).r0()


def test_no_initial_state_is_not_an_r0_of_zero():
    with pytest.raises(epispec.InputError, match="E303"):
        epispec.loads("compartments: S, I\nreactions: [S -> I @ S * I, I -> @ I]").r0()


def test_a_formula_that_disagrees_with_the_number_is_an_error(monkeypatch):
    monkeypatch.setattr(formula, "spectral_radius", lambda matrix, *_: 2 * matrix[0, 0])
    with pytest.raises(epispec.ComputationError, match="E305"):
        str(sir().r0())


def test_past_its_budget_the_number_is_still_given(monkeypatch):
    def endless(*_):
        while True:
            pass

    monkeypatch.setattr(formula, "next_generation_matrix", endless)
    spec = sir()._spec
    found = derivation.derive(spec.model(()), basic_reproduction(spec.binder.bind((), FOR_R0)), seconds=0.2)
    assert found.number.value == pytest.approx(3)
    assert "budget" in found.formula.why_not


def test_thirty_compartments_with_no_closed_form_get_the_number_and_the_reason():
    mixing = np.random.default_rng(0).uniform(0.1, 1, (10, 10)).round(2)
    parameters = {f"b{i}_{j}": float(mixing[i, j]) for i in range(10) for j in range(10)}
    reactions = [f"S{i} -> E{i} @ S{i} * ({' + '.join(f'b{i}_{j} * I{j}' for j in range(10))})" for i in range(10)]
    reactions += [f"{a}{i} -> {b}{i} @ 2 * {a}{i}" for i in range(10) for a, b in ("EI", "IS")]
    names = [f"{letter}{i}" for i in range(10) for letter in "SEI"]
    spec = {
        "compartments": names,
        "parameters": parameters,
        "reactions": reactions,
        "initial": dict.fromkeys(names[::3], 1),
    }
    found = epispec.loads(yaml.safe_dump(spec)).r0()
    assert found.value == pytest.approx(np.abs(np.linalg.eigvals(mixing)).max() / 2)
    assert found.expression is None
    assert "polynomial of degree 10" in found.to_dict()["no_formula"]


def test_the_explanation_gives_routes_and_other_conventions():
    case = next(case for case in PUBLISHED if "Hartley" in case["source"])
    found = epispec.loads(yaml.safe_dump({key: value for key, value in case.items() if key != "expect"})).r0()
    text = " ".join(found.explain().split())
    hyper, low = 0.21 / (1400 * 4.8), 0.21 / (1e6 * 0.033)
    assert f"BH {hyper / (hyper + low):.1%}" in text
    assert f"new infection it gives R0 = {found.value**0.5:.6g}" in text
    assert r"\frac" in found.explain("latex")
    assert "$$" in found.explain("markdown")


@pytest.mark.parametrize(
    ("infection", "has_formula"),
    [
        ("S[a] * u[a] * sum(w[b] * I[b] for b)", True),
        ("S[a] * sum(K[a,b] * I[b] for b)", True),
        ("S[a] * sum(C[a,b] * I[b] for b)", False),
    ],
)
def test_a_kernel_of_rank_one_has_a_closed_form(infection, has_formula):
    spec = f"""
        strata: {{age: 1..2}}
        compartments: S[age], E[age], I[age]
        parameters:
          u[age]: [1, 2]
          w[age]: [3, 5]
          n[age]: [7, 11]
          g[age]: [13, 17]
          C[age, age]: [[3, 5], [6, 10]]
        define:
          K[a,b]: u[a] * w[b]
        reactions:
          - S[a] -> E[a] @ {infection}
          - E[a] -> I[a] @ E[a]
          - I[a] -> @ g[a] * I[a]
        initial:
          S[a]: n[a]
    """
    found = epispec.loads(spec).r0().to_dict()
    assert found["value"] == pytest.approx(7 * 3 / 13 + 2 * 11 * 5 / 17)
    assert found["expression"] == ("sum(n[age] * u[age] * w[age] / g[age] for age)" if has_formula else None)
    assert found["kernel"]


@st.composite
def networks(draw):
    """Hosts with births and deaths, and infected stages with any transitions, shedding and routes of infection."""
    hosts, stages = [f"H{k}" for k in range(draw(st.integers(1, 3)))], [f"Y{k}" for k in range(draw(st.integers(1, 4)))]
    rate, host, stage = st.integers(1, 40).map(lambda k: k / 20), st.sampled_from(hosts), st.sampled_from(stages)
    reactions = [f"-> {name} @ {draw(rate)}" for name in hosts] + [
        f"{name} -> @ {draw(rate)} * {name}" for name in hosts + stages
    ]
    for a, b in draw(st.lists(st.tuples(host, host) | st.tuples(stage, stage | host), max_size=5)):
        reactions += [f"{a} -> {b} @ {draw(rate)} * {a}"] * (a != b)
    for a, b, c in draw(st.lists(st.tuples(host, stage, stage), min_size=1, max_size=4)):
        reactions.append(
            f"{a} -> {b} @ {draw(rate)} * {a} * {c}" + draw(st.sampled_from(["", f" / (1 + {c})", f" / {a}^0.5"]))
        )
    for a, b in draw(st.lists(st.tuples(stage, stage), max_size=1)):
        reactions.append(f"-> {a} @ {draw(rate)} * {b}")
    return hosts, stages, reactions


def network(names, reactions):
    return epispec.loads(yaml.safe_dump({"compartments": list(names), "reactions": list(reactions)}))


@settings(max_examples=80)
@given(networks(), st.randoms(use_true_random=False))
def test_r0_is_above_one_exactly_when_the_disease_free_state_is_unstable(drawn, random):
    hosts, stages, reactions = drawn
    model = network(hosts + stages, reactions)
    odes, empty = model.odes(), {sp.Symbol(name): 0 for name in stages}
    (rest,) = sp.solve([odes[sp.Symbol(name)].subs(empty) for name in hosts], list(map(sp.Symbol, hosts)), dict=True)
    jacobian = np.array(model.jacobian().subs(empty).subs(rest), dtype=float)
    without = network(hosts + stages, [r for r in reactions if not re.match(r"H. -> Y", r)]).jacobian()
    growth, growth_without = (np.linalg.eigvals(m).real.max() for m in (jacobian, np.array(without, dtype=float)))
    try:
        found = model.r0()
    except epispec.InputError:
        # Either the infected persist without new infections, or no infection leads back to itself.
        assert growth_without > -1e-9 or growth == pytest.approx(growth_without, abs=1e-4)
        return
    own = [(hosts + stages).index(name) for name in found.infected]
    assert np.linalg.eigvals(np.array(without, dtype=float)[np.ix_(own, own)]).real.max() < 0
    assume(growth_without < 0)  # or something that is no infection grows
    assert abs(growth) < 1e-9 or (found.value > 1) == (growth > 0)

    names = dict(
        zip(hosts + stages, random.sample(["S", "E", "I", "R", "D", "N", "beta"], len(hosts + stages)), strict=True)
    )
    renamed = [re.sub(r"[HY]\d", lambda match: names[match[0]], reaction) for reaction in reactions]
    other = network(random.sample(list(names.values()), len(names)), random.sample(renamed, len(renamed))).r0()
    assert other.value == pytest.approx(found.value, rel=1e-7)
    assert set(other.infected) == {names[name] for name in found.infected}


BYSTANDERS = [
    # S* = 40 and P* = 30, so R0 = 0.05 * 40 / (0.3 + 0.04 * 30).
    (
        "S, I, P",
        "-> S @ S * (1 - (S + I) / 100); S -> I @ 0.05 * S * I; S -> @ 0.02 * S * P; I -> @ (0.3 + 0.04 * P) * I; "
        "-> P @ (0.01 * S + 0.02 * I) * P; P -> @ 0.4 * P",
        "{S: 50, I: 1, P: 10}",
        4 / 3,
    ),
    (
        "S, I, H, R, Beds",
        "S -> I @ 3e-4 * S * I; I -> R @ 0.1 * I; I + Beds -> H @ 0.001 * I * Beds; H -> R + Beds @ 0.2 * H",
        "{S: 999, I: 1, Beds: 100}",
        1.5,
    ),
    ("S, I, C", "S -> C + I @ 3e-4 * S * I; I -> @ 0.1 * I", "{S: 990, I: 10, C: 10}", 3),
    (
        "S, A, I, M",
        "S -> I @ 3e-4 * S * I; S -> A @ S * M; A -> S @ A; A -> I @ 1e-4 * A * I; I -> @ 0.1 * I; -> M @ I; M -> @ M",
        "{S: 999, I: 1}",
        3,
    ),
]


@pytest.mark.parametrize(("compartments", "reactions", "initial", "value"), BYSTANDERS)
def test_predators_beds_counters_and_news_are_not_infected(compartments, reactions, initial, value):
    model = epispec.loads(f"compartments: {compartments}\nreactions: {reactions.split('; ')}\ninitial: {initial}")
    assert (model.r0().value, model.r0().infected) == (pytest.approx(value), ("I",))


def with_infection(rate):
    return epispec.loads(f"extends: sir\nreactions:\n  - infection: S -> I @ {rate}")


def test_a_step_in_the_infected_is_seen_from_the_side_where_there_are_some():
    r0 = with_infection("beta * S * I / N * ceil(I / 100)").r0()
    assert (r0.value, str(r0.expression)) == (pytest.approx(3), "beta/gamma")


@pytest.mark.parametrize("rate", ["beta * S * ceil(I) / N", "beta * S * (I + (I > 0)) / N"])
def test_infections_that_jump_at_the_first_case_have_no_r0(rate):
    with pytest.raises(epispec.InputError, match="R0 is not defined"):
        with_infection(rate).r0()


def test_users_are_handed_sympys_own_functions():
    model, (beta, gamma) = with_infection("abs(beta) * round(10 * gamma) * S * I / N"), sp.symbols("beta gamma")
    for handed in (model.r0().expression, *model.odes().values(), model.jacobian()):
        assert pickle.loads(pickle.dumps(handed)) == handed
    assert model.r0().expression.has(sp.Abs(beta))
    assert model.r0().expression.subs({beta: -0.3, gamma: 0.25}) == pytest.approx(0.3 * 3 / 0.25)
