from dataclasses import replace
from functools import cache, partial

import pytest

import epispec
from epispec.compiler.analysis.claims import verdicts
from epispec.compiler.syntax import tree

SIR = """
start: 2020-01-01
until: 100
compartments: S, I, R, X
parameters: {beta: R0 * gamma, R0: 3, gamma: 0.1, mu: 0.01, N: 1000, cut: {steps: {0: 1, 500: 0.5}}}
define: {living: S + I + R}
reactions:
  - -> S @ mu * living
  - S -> I @ cut * beta * S * I / N
  - I -> R @ gamma * I
  - Z -> @ mu * Z for Z in S, I, R
  - arrival: -> X @ 10 - 0.2 * t + (1 if 40 < t < 40.001 else 0)
initial: {S: N - 1, I: 1}
scenarios: {closed: {set: {mu: 0}}}
claims:
  - %s
"""
ENDEMIC = "S: N * (gamma + mu) / (cut * beta), I: mu * (N - S) / (gamma + mu)"


def judged(claim):
    (verdict,) = epispec.loads(SIR % claim).check().claims
    return verdict


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        ("r0: cut * beta / (gamma + mu)", "holds"),
        ("r0: cut * R0 * gamma * S / N / (gamma + mu)", "holds"),
        ("r0: cut * 3 * gamma / (gamma + mu)", "fails"),
        ("r0: cut * beta / (gamma + mu) + 1e-12", "fails"),
        ("{r0: cut * R0, scenario: closed}", "holds"),
        ("{r0: cut * R0, set: {mu: 0}}", "holds"),
        ("r0: 2.73", "holds"),
        ("r0: 2.730", "fails"),
        ("{r0: 2.8, within: 3%}", "holds"),
        ("{r0: 2.8, within: 0.05}", "fails"),
        ("{r0: 2.8, unreproduced: who knows}", "unreproduced"),
        ("{r0: 2.7, unreproduced: who knows}", "fails"),
        ("ode: dliving/dt = 0", "holds"),
        ("ode: dR/dt = gamma * I", "fails"),
        ("ode: dX/dt = 10 - t / 5", "fails"),
        ("conserved: S + I + R", "holds"),
        ("conserved: S + I", "fails"),
        ("{conserved: S + I - N / R0 * log(S), set: {mu: 0, cut: 1}}", "holds"),
        ("value: at(X, 2020-01-11) = 90", "holds"),
        ("value: at(incidence(arrival), 1) = 9.9", "holds"),
        ("value: peak(X) = 250.001", "holds"),
        ("value: peak_time(X) = 50.000", "holds"),
        ("value: peak_time(X) = 2020-02-20", "holds"),
        ("value: first_time(X > 100) = 11.2702", "holds"),
        ("value: first_time(X > 100) = 2020-01-13", "holds"),
        ("value: first_time(X > 999) = 100", "fails"),
        ("value: final(X) = 0.001", "holds"),
        ("value: r0(closed) = R0", "holds"),
        ("value: r0(closed) < r0()", "fails"),
    ],
)
def test_a_claim_gets_its_verdict(claim, verdict):
    assert judged(claim).verdict == verdict


@pytest.mark.parametrize(
    ("claim", "verdict"),
    [
        ("{equilibrium: {S: N}, stable: false}", "holds"),
        ("{equilibrium: {S: N}, stable: true}", "fails"),
        ("{equilibrium: {S: N}, stable: true, set: {R0: 0.5}}", "holds"),
        (f"{{equilibrium: {{{ENDEMIC}}}, stable: true}}", "holds"),
        (f"{{equilibrium: {{{ENDEMIC}, R: gamma * I / mu}}, stable: true, set: {{R0: 0.5}}}}", "fails"),
        ("{equilibrium: {S: N / R0, I: N - N / R0}}", "fails"),
    ],
)
def test_an_equilibrium_is_judged_within_conserved_totals(claim, verdict):
    spec = SIR.replace("  - arrival", "#") % claim
    assert epispec.loads(spec).check().claims[0].verdict == verdict


def test_an_equilibrium_with_strata():
    spec = """
        extends: sir_patches
        claims:
          - equilibrium:
              S[i]: pop[i]
            set: {travel: 0}
            stable: false
          - equilibrium:
              S[i]: pop[i]
    """
    assert [claim.verdict for claim in epispec.loads(spec).check().claims] == ["holds", "fails"]


def test_a_failed_formula_shows_the_gap_a_counter_example_and_the_special_case():
    details = judged("r0: cut * beta / gamma").details
    assert details[0] == "ratio (model / printed): gamma / (gamma + mu)"
    assert details[1].endswith("gives 2.72727, not 3")
    assert details[2] == "it holds if mu = 0"


def altered(claim):
    """A true claim made false, or a false one without its excuse."""
    if claim.mark:
        return replace(claim, mark=None)
    (ours, printed), *others = claim.pairs
    if claim.kind == "conserved":
        ours = tree.multiply(ours, tree.add(tree.ONE, tree.TIME))
    elif claim.kind == "value" and printed == tree.ONE and claim.tolerance is None:
        ours = tree.call("not", ours)
    else:
        printed = tree.multiply(tree.Number(1.15), printed)
    return replace(claim, pairs=((ours, printed), *others))


def test_altering_any_one_claim_makes_it_fail(bundled):
    spec = bundled._spec
    fitted = cache(partial(verdicts.fitted_by, spec))
    found = [verdicts.judge(altered(claim), spec, fitted) for claim in spec.model(()).claims]
    assert [claim.printed for claim in found if claim.verdict not in ("fails", "skipped")] == []


def test_a_failed_claim_gives_exit_1(command, tmp_path):
    (tmp_path / "m.yaml").write_text(SIR % "r0: 9")
    assert command("check m.yaml").code == 1


@pytest.mark.parametrize("scenario", ["", ", scenario: more"])
def test_a_large_exponent_on_a_base_near_one_is_an_ordinary_number(scenario):
    spec = f"""
        extends: sir
        parameters: {{p: 3e-9, N: 1e8}}
        reactions:
          - infection: S -> I @ (1 - (1 - p)^N) * S * I / N
        scenarios: {{more: {{set: {{p: 1e-9, N: 1e9}}}}}}
        claims: [{{r0: 1 / gamma - (1 - p)^N / gamma{scenario}}}, {{r0: (1 - p)^N / gamma{scenario}}}]
    """
    assert [claim.verdict for claim in epispec.loads(spec).check().claims] == ["holds", "fails"]
