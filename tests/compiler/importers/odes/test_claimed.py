import random
from contextlib import suppress
from pathlib import Path

import pytest

import epispec

from .samples import damaged

SEIR = """\
compartments: S, E, I, R
parameters: {N: 1000, β: 0.5, σ: 0.2, γ: 0.1, μ: 0.01, k1: 2, a_hat: 3, phi: 4, phi_var: 5}
reactions:
  - -> S @ μ * N
  - S -> E @ β * S * I / N
  - E -> I @ σ * E
  - I -> R @ γ * I
  - X -> @ μ * X for X in S, E, I, R
initial: {S: N - 1, I: 1}
claims:
"""
R0 = r"\frac{\beta \sigma}{(\gamma+\mu)(\sigma+\mu)}"
TRUE = [
    f"r0: '{R0}'",
    f"r0: $R_0 = {R0}$",
    rf"r0: '$$\mathcal{{R}}_{{0}} = {R0}.$$'",
    rf"r0: '\[ {{\cal R}}_0 := \max\left\{{ {R0}, 0 \right\}} \]'",
    r"r0: '\sqrt{\frac{\beta^2}{(\gamma+\mu)^2}} \, {\sigma \over \sigma + \mu}'",
    rf"r0: '\frac{{k_1 \hat a}}{{\hat{{a}} k_{{1}}}} {R0}'",
    r"r0: R0 = βσ/((γ + μ)(σ + μ))",
    r"r0: '\Re_0 \approx 4.33'",
    r"ode: '\frac{dE}{dt} = \beta \frac{SI}{N} - (\sigma + \mu)E'",
    r"ode: '$\dot{I} = \sigma E - \gamma I - \mu I$'",
    r"equilibrium: {S: '\frac{\mu N}{\mu}'}",
    r"equilibrium: {S: '\frac{N(\gamma+\mu)(\sigma+\mu)}{\beta\sigma}', E: '\frac{\mu (N - S^*)}{\sigma + \mu}',"
    r" I: '\frac{\sigma E^*}{\gamma + \mu}', R: '\gamma I^{*}/\mu'}",
]
FALSE = [
    r"r0: '\frac{\beta}{\gamma + \mu}'",
    rf"r0: '\frac{{\varphi}}{{\phi}} {R0}'",
    r"r0: '$R_0 = 4.30$'",
    r"ode: '\dot E = \beta S I - (\sigma + \mu) E'",
    r"conserved: '$S + E$'",
]


def checked(command, claims, spec=SEIR):
    Path("m.yaml").write_text(spec + "".join(f"  - {claim}\n" for claim in claims), encoding="utf-8")
    return command("check m.yaml")


def test_true_formulas_in_latex_hold(command):
    outcome = checked(command, TRUE)
    assert f"holds {len(TRUE)}" in outcome.out, outcome.out + outcome.err


def test_false_formulas_in_latex_fail(command):
    assert f"fails {len(FALSE)}" in checked(command, FALSE).out


def test_a_conserved_total_may_be_latex(command):
    spec = "compartments: S_h, I_h\nreactions: [S_h -> I_h @ S_h * I_h]\ninitial: {S_h: 1}\nclaims:\n"
    assert checked(command, ["conserved: S_{h} + I_{h}"], spec).code == 0


@pytest.mark.parametrize(
    ("claim", "code", "culprit"),
    [
        (r"r0: '\frac{\beta}{\gamma + \nu}'", "E201", r"\nu"),
        (r"r0: '\beta \tilde\gamma'", "E201", r"\tilde"),
        (r"r0: '\beta \foo'", "E821", r"\foo"),
        (r"r0: '\beta % \gamma'", "E821", "%"),
        (r"r0: '\beta / \gamma \mu'", "E208", r"\gamma"),
        (r"r0: 'R_0^2 = \beta'", "E213", "R_0"),
        (r"r0: 'R_0 = \beta = 3'", "E821", "= 3"),
        (r"r0: '\beta \\ \gamma'", "E821", r"\gamma"),
        (r'r0: "\frac{\beta}{N}"', "E101", '"'),
        (r"ode: '\beta = 3'", "E213", r"\beta"),
    ],
)
def test_a_fault_is_shown_where_it_stands_in_the_claim(claim, code, culprit):
    with pytest.raises(epispec.InputError) as error:
        epispec.loads(f"{SEIR}  - {claim}")
    (fault,) = error.value.diagnostics
    assert (fault.code, fault.place.line) == (code, 11)
    assert 0 <= fault.place.column - (claim.index(culprit) + 5) < len(culprit) + 2


def test_a_superscript_that_could_be_a_power_or_a_name_is_refused():
    with pytest.raises(epispec.InputError, match="could be k_2 or a power of k"):
        epispec.loads(SEIR.replace("k1: 2", "k: 2, k_2: 3") + "  - r0: $k^2$")


def test_a_damaged_claim_gives_a_model_or_an_error():
    draw = random.Random(13)
    for _ in range(150):
        formula = damaged(f"$R_0 = {R0}$", draw).replace("'", "''").replace("\n", " ")
        with suppress(epispec.InputError):
            assert epispec.loads(f"{SEIR}  - r0: '{formula}'").compartments
