"""Each verb on a model whose rates use a flow and a cumulative total."""

import json
from math import exp

import numpy as np
import pytest
from pytest import approx

import epispec

CAUTION = """
compartments: S, I, R, D
parameters: {beta: 0.3, gamma: 0.1, N: 1000, K: 500}
define:
  caution: exp(-cases / K)
reactions:
  - infection: S -> I @ beta * caution * S * I / N
  - recovery: I -> R @ gamma * I
  - -> D @ 0.01 * flow(recovery)
initial: {S: N - 10, I: 10}
outputs: {cases: cumulative(infection)}
"""
# The same, since the infections so far are those who have left S.
PLAIN = CAUTION.replace("exp(-cases / K)", "exp((S - N + 10) / K)")
AGED = """
strata: {age: [young, old]}
compartments: S[age], I[age]
parameters: {beta: 0.3, gamma: 0.1}
reactions:
  - infection: S[a] -> I[a] @ beta * S[a] * total(I) / 1000 / (1 + cumulative(infection) + cumulative(I[a]))
  - I[a] -> @ gamma * I[a]
initial: {"S[age]": 499, "I[age]": 1}
"""
GROWTH = "compartments: X\nparameters: {k: 0.1}\nreactions: [growth: -> X @ 1 + k * cumulative(growth)]\n"


@pytest.fixture
def verb(command, tmp_path):
    def run(line, spec=CAUTION):
        (tmp_path / "m.yaml").write_text(spec)
        name, _, flags = line.partition(" ")
        return command(f"{name} m.yaml {flags}")

    return run


@pytest.mark.parametrize("spec", [CAUTION, AGED])
def test_r0_takes_a_total_as_zero(verb, spec):
    r0 = json.loads(verb("r0 --json", spec).out)
    assert r0["value"] == approx(3)
    assert "cumulative" not in r0["expression"]
    assert "when cumulative() is 0" in verb("r0", spec).out


def test_r0_writes_a_flow_out(verb):
    spec = """
compartments: S, E, I
parameters: {beta: 0.3, gamma: 0.1, p: 0.5}
reactions: [contact: S -> E @ beta * S * I / 1000, E -> I @ E, I -> @ gamma * I, S -> I @ p * flow(contact)]
initial: {S: 999, I: 1}
"""
    assert epispec.loads(spec).r0().value == approx(4.5)


def test_r0_of_shedding_has_its_other_convention(verb):
    spec = CAUTION.replace("R, D", "R, D, W").replace("S * I / N", "S * W / N")
    spec = spec.replace("reactions:", "reactions:\n  - -> W @ I\n  - W -> @ W")
    assert f"{3**0.5:.5f}" in verb("r0 --explain", spec).out


def test_a_total_that_infects_leaves_no_r0(verb):
    outcome = verb("r0", CAUTION.replace("S * I / N", "S * (I + cumulative(I)) / N"))
    assert outcome.code == 2
    assert "cumulative()" in outcome.err


def test_rt_follows_the_total():
    run = epispec.loads(CAUTION.replace("outputs: {", "outputs: {Rt: rt(), ")).run(50)
    assert run["Rt"] == approx(3 * np.exp(-run["cases"] / 500) * run["S"] / 1000)


def test_analyze_finds_the_final_size_and_no_equilibria(verb):
    ours, plain = (json.loads(verb("analyze --json", spec).out) for spec in (CAUTION, PLAIN))
    assert ours["final_size"] == approx(plain["final_size"])
    assert ours["equilibria"] == []
    assert "cumulative()" in verb("analyze").out


@pytest.mark.parametrize(
    ("claim", "code"),
    [
        ("r0: beta / gamma", 0),
        ("r0: caution * beta / gamma", 0),
        ("r0: 2 * beta / gamma", 1),
        ("conserved: S + cases", 0),
        ("conserved: R - gamma * cumulative(I)", 0),
        ("conserved: S + caution", 1),
        ("ode: dS/dt = -beta * exp(-cumulative(infection) / K) * S * I / N", 0),
        ("ode: dS/dt = -beta * S * I / N", 1),
        ("value: final(S + cases) = 990.00", 0),
        ("value: final(gamma * cumulative(I) - R + 1) = 1.000", 0),
        ("value: caution = 1", 2),
        ("equilibrium: {S: N}", 2),
    ],
)
def test_claims_are_judged_or_refused(verb, claim, code):
    outcome = verb("check", f"{CAUTION}claims:\n  - {claim}")
    assert outcome.code == code, outcome


@pytest.mark.parametrize(
    ("event", "total", "code"),
    [
        ("do: A -> B @ A / 2", "A + cumulative(move)", 0),
        ("do: A -> B @ A / 2", "A + B + cumulative(move)", 1),
        ("after: 1, do: A -> B @ at_trigger(A * t)", "A + B", 0),
        ("set: {A: at_trigger(B), B: at_trigger(A)}", "A + B", 0),
        ("after: 1, set: {A: at_trigger(B), B: at_trigger(A)}", "A + B", 1),
    ],
)
def test_a_conserved_total_is_judged_across_an_event(verb, event, total, code):
    spec = f"compartments: A, B\nevents: [{{name: move, at: 1, {event}}}]\nclaims: [conserved: {total}]"
    outcome = verb("check", spec)
    assert outcome.code == code, outcome


def test_the_equations_shown_are_closed(verb):
    equations = json.loads(verb("show --format json", GROWTH).out)["equations"]
    assert equations == dict.fromkeys(["dX/dt", "dcumulative_growth/dt"], "1 + k * cumulative_growth")
    assert str(epispec.loads(GROWTH).jacobian().tolist()) == "[[0, k], [0, k]]"


def test_a_diagram_and_a_difference_call_them_as_the_spec_does(verb, tmp_path):
    spec = GROWTH.replace("X\n", "X, Y\n").replace("]", ", -> Y @ derivative(X) * cumulative(2 * X)]")
    (tmp_path / "other.yaml").write_text(GROWTH)
    for line in ("diagram --format mermaid", "diff other.yaml"):
        out = verb(line, spec).out.replace(" ", "").replace("·", "*")
        assert "derivative(X)" in out
        assert "cumulative(2" in out


@pytest.mark.parametrize("spec", [CAUTION, AGED])
@pytest.mark.parametrize("line", ["report -o r.html", "build -o made", "show --jacobian", "diagram -o d.svg"])
def test_the_other_verbs_do_their_work(verb, line, spec):
    outcome = verb(line, spec)
    assert outcome.code == 0, outcome


def test_sbml_keeps_the_totals_of_a_rate_and_of_an_idle_definition(verb, command):
    pytest.importorskip("libsbml")
    assert verb("export -o m.xml", GROWTH + "define: {idle: cumulative(t)}").code == 0
    last = command("run m.xml --until 10 --only X,idle -o -").out.split()[-1]
    assert list(map(float, last.split(","))) == approx([10, 10 * (exp(1) - 1), 50], rel=1e-4)


def test_a_sweep_and_a_fit_carry_the_total(verb, tmp_path):
    rows = verb("sweep --until 10 --vary k=0.1,0.2 --summaries final(X) -o -", GROWTH).out.split()[1:]
    assert [float(row.split(",")[-1]) for row in rows] == approx([10 * (exp(1) - 1), 5 * (exp(2) - 1)], rel=1e-4)
    (tmp_path / "x.csv").write_text("t,x\n" + "".join(f"{t},{5 * (exp(0.2 * t) - 1)}\n" for t in range(1, 11)))
    fit = "fits: {f: {data: x.csv, observe: 'x ~ normal(X, 1)', estimate: {k: [0.01, 1]}}}"
    assert epispec.loads(GROWTH + fit, tmp_path).fit().estimates["k"] == approx(0.2, rel=1e-4)


def test_a_stochastic_run_counts_a_reaction_for_a_rate(verb):
    spec = "compartments: X\nreactions: [birth: -> X @ 10 * (cumulative(birth) < 5)]"
    rows = verb("simulate --until 20 --replicates 3 --seed 1 --summaries final(X) -o -", spec).out.split()[1:]
    assert {float(row.split(",")[-1]) for row in rows} == {5}


def test_a_stochastic_run_refuses_an_integral(verb):
    outcome = verb("simulate --until 5", AGED)
    assert outcome.code == 2
    assert "E214" in outcome.err
