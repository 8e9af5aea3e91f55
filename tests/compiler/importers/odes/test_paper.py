import json
from pathlib import Path

import pytest

import epispec

from .samples import as_paper, assert_odes, imported

PAPER = Path(__file__).with_name("paper.tex")
SI = r"\begin{align} \dot S &= -\beta S I \\ \dot I &= \beta S I - \gamma I \end{align}" + "\n"
SIS = r"\begin{align} \dot S &= -\beta S I + \gamma I \\ \dot I &= \beta S I - \gamma I \end{align}" + "\n"
FORCED = r"\begin{align} \dot S &= -\lambda S \\ \dot I &= \lambda S \end{align}" + "\n"


def values(text, system=None):
    spec = imported(as_paper(text), "paper.tex", system)[0]
    return [line.strip() for line in spec.split("\n") if line.startswith("  ") and "PLACEHOLDER" not in line]


def refusal(text, system=None):
    with pytest.raises(epispec.InputError) as error:
        imported(as_paper(text), "paper.tex", system)
    return [(d.code, d.place and d.place.line) for d in error.value.diagnostics]


def test_a_whole_paper_gives_its_system_and_the_r0_that_it_prints(command):
    outcome = command(f"import {PAPER} -o model.yaml")
    assert outcome.code == 0
    assert "beta (line 34)" in outcome.err
    assert "PLACEHOLDER" not in Path("model.yaml").read_text(encoding="utf-8")
    assert json.loads(command("r0 model.yaml --json").out)["value"] == pytest.approx(0.5 * 0.2 / (0.102 * 0.202))


def test_several_systems_are_listed_and_one_can_be_chosen(command):
    Path("two.tex").write_text(as_paper(f"{SI}Without immunity,\n{SIS}"), encoding="utf-8")
    listed = command("import two.tex")
    assert listed.code == 2
    assert "system 2 of 2 has equations for S, I\n --> two.tex:6:1" in listed.err
    assert "I -> S" in command("import two.tex --system 2").out
    with pytest.warns(epispec.EpispecWarning):
        assert "I -> S" not in epispec.import_spec("two.tex", system=1)
    assert "choose from 1 to 2" in command("import two.tex --system 3").err


def test_each_system_has_the_values_that_follow_it():
    text = rf"{SI} with $\beta = 1$ and $\gamma = 3$. Without immunity, {SIS} with $\beta = 2$."
    assert {"beta: 1", "gamma: 3"} <= set(values(text, 1))
    assert {"beta: 2", "gamma: 3"} <= set(values(text, 2))


def test_equations_with_prose_between_them_are_one_system():
    text = r"\[ S' = -bSI \] and the infected follow $$ I' = bSI - gI, $$ so that \[ R' = gI. \]"
    assert_odes(imported(as_paper(text))[1], "S: -b*S*I; I: b*S*I - g*I; R: g*I")


def test_a_section_without_a_preamble_is_read_as_a_paper():
    assert_odes(imported(f"The model is\n{SI}as shown.", "model.tex")[1], "S: -beta*S*I; I: beta*S*I - gamma*I")


def test_a_script_in_a_paper_is_one_symbol_as_in_tex():
    assert_odes(imported(as_paper(r"\[ \dot S = -k_abS^2c \]"))[1], "S: -k_a*b*S**2*c")


@pytest.mark.parametrize(
    "remark",
    [
        r"$\gamma = 0.1$ or $\gamma = 0.2$",
        r"$\gamma = 0.1, 0.2$",
        r"$\gamma = 10,000$",
        r"$\gamma = 5$\%",
        r"$\gamma = 2$ million",
        r"$\gamma = 0.1\,\mathrm{day}^{-1}$",
        r"$\gamma = 0.1 \pm 0.02$",
        r"$\gamma = 0.1-0.3$",
        r"\section{Threshold} $\gamma = \beta S_0$",
        r"\section{Equilibria} $\gamma = \beta S$",
    ],
)
def test_a_value_in_doubt_is_left_as_a_placeholder_and_pointed_at(remark):
    _, model, warnings = imported(as_paper(SI + remark))
    assert "PLACEHOLDER" in model.quantities["gamma"].about
    assert [w.place.line for w in warnings if w.code == "W824"] == [5]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (FORCED + r"where \[ \lambda = \sum_j \beta_j I_j \]", ("E821", 5)),
        (FORCED + "where $\\lambda = b I$\nor $\\lambda = b I^2$", ("E104", 6)),
        (SI + r"\[ \tau \frac{dR}{dt} = \gamma I \]", ("E821", 5)),
        (SI + r"\[ \ddot R = \gamma I \]", ("E821", 5)),
        (r"\[ \dot S = -a{S + b} \]", ("E208", 4)),
        (r"\[ \dot S = -\beta(N) S \]", ("E208", 4)),
        (r"\[ \frac{dS}{d\tau} = -S \]", ("E821", 4)),
        (r"\begin{equation} \dot S = -a S", ("E821", 4)),
        (SI.replace(r"\dot", r"\ddot") + r"and hence \[ \dot N = -N \]", ("E822", 4)),
        (r"nothing but $a = 1$", ("E821", 1)),
        ("$" + "x" * 50_001 + "$", ("E110", 4)),
        ("x" * 1_000_001, ("E110", None)),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_what_a_system_needs_is_never_passed_over(text, expected):
    assert expected in refusal(text)
