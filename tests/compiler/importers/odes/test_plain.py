import contextlib
import math
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import epispec
from epispec.compiler.syntax.notation import sides_text, written

from .samples import derivatives, imported

SEAIR = """\
dS/dt = ΛN − μ_eq S − β(S/N)I − αβ(S/N)A   (12)
dE/dt = β(S/N)I + αβ(S/N)A − (μ_eq + a)E   (13)
dI/dt = aρE − (μ_eq + μ_cov + γ)I          (14)
dA/dt = a(1 − ρ)E − (μ_eq + γ^A)A          (15)
dR/dt = γI + γ^A I − μ_eq R                (16)
"""


def reactions(text):
    return [f"{sides_text(r.sources, r.targets)} @ {written(r.rate)}" for r in imported(text)[1].reactions]


@pytest.mark.parametrize(
    "text",
    [
        "dS/dt = -beta*S*I/N\ndI/dt = beta*S*I/N - gamma*I\ndR/dt = gamma*I",
        "dS/dt = −βSI/N,  (2.1a)\ndI/dt = βSI/N – γI,  (2.1b)\ndR/dt = γ·I.  (2.1c)",
        "S'(t) = -β S(t) I(t)/N\nI′ = β I(t) S(t)/N\n   - γ I(t)\nR' = γI  # recovered",
        "(1) Ṡ = -𝛽𝑆𝐼/𝑁; İ = betaSI/N -\n - gammaI\nṘ = gamma I",
        r"\dot{S} &= -\beta \frac{S}{N} I \\ \frac{dI}{dt} &= \frac{\beta S I}{N} - \gamma I \tag{2}" "\nd/dt R = γI",
    ],
)
def test_each_way_of_printing_sir_gives_its_two_reactions(text):
    assert reactions(text) == ["S -> I @ beta * S * I / N", "I -> R @ gamma * I"]
    assert {warning.code for warning in imported(text)[2]} == {"W823"}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("E' = -σE\nI' = pσE\nA' = (1-p)σE", ["E -> I @ p * sigma * E", "E -> A @ (1 - p) * sigma * E"]),
        ("E' = -σE\nI' = pσE\nA' = σE - pσE", ["E -> I @ p * sigma * E", "E -> A @ (1 - p) * sigma * E"]),
        ("E' = -σE\nI' = 0.3σE\nA' = 0.7σE", ["E -> I @ 0.3 * sigma * E", "E -> A @ 0.7 * sigma * E"]),
        ("I' = -(γ + μ)I\nR' = γI", ["I -> R @ gamma * I", "I -> @ mu * I"]),
        ("I' = -γI\nR' = (1-p)γI", ["I -> R @ (1 - p) * gamma * I", "I -> @ p * gamma * I"]),
        ("T' = -kTV\nV' = -kTV\nI' = kTV", ["T + V -> I @ k * T * V"]),
        ("I' = -δI\nV' = nδI", ["I -> @ delta * I", "-> V @ n * delta * I"]),
        ("S_h' = -β^hS_hI_v\nI_v' = 0\nI_h' = β^h I_v S_h", ["S_h -> I_h @ beta_h * S_h * I_v"]),
        ("S' = -kS I^p/(1+I²)\nI' = k I^p S/(I^2+1)", ["S -> I @ k * S * I^p / (1 + I^2)"]),
        ("S' = -e^{-kt}S\nI' = exp(-k t) S", ["S -> I @ exp(-k * t) * S"]),
        ("S' = -rate S/3\nI' = (1/3) rate S", ["S -> I @ rate * S / 3"]),
    ],
)
def test_terms_are_paired(text, expected):
    assert reactions(text) == expected


def test_a_mismatched_term_is_pointed_at():
    spec, _, found = imported(SEAIR)
    misprints = [(w.place.line, w.place.column, w.place.length) for w in found if w.code == "W822"]
    assert misprints == [(4, 21, 13), (5, 14, 5)]
    assert "# CHECK line 5, possible misprint: gamma_A * I arrives in R" in spec
    assert "W822" not in [w.code for w in imported(SEAIR.replace("γ^A I", "γ^A A"))[2]]


def test_ridentis_equations_as_printed_point_at_gamma_a(shared, command):
    lines = (shared / "papers" / "ridenti.txt").read_text(encoding="utf-8").split("\n")
    printed = [
        line
        for line in lines
        if line.startswith("$$") and any(f"{n}{b}$$" in line for n in range(12, 17) for b in ")}")
    ]
    Path("odes.txt").write_text("\n".join(printed), encoding="utf-8")
    outcome = command("import odes.txt -o seair.yaml")
    assert outcome.code == 0
    assert outcome.err.count("W822") == 2
    assert "possible misprint: gamma_A * I arrives in R and leaves nowhere\n --> odes.txt:6:" in outcome.err
    assert "possible misprint: gamma_A * A leaves A and arrives nowhere" in outcome.err


@pytest.mark.parametrize(
    ("second", "words"), [("-βSI", "same sign"), ("βSI/N", "by the factor N"), ("αSI", "in alpha for beta")]
)
def test_other_near_twins_are_called_misprints(second, words):
    assert any(w.code == "W822" and words in w.hint for w in imported(f"S' = -βSI\nI' = {second}")[2])


def test_births_and_deaths_are_pointed_out_but_are_no_misprints():
    found = imported("S' = μN - μS - βSI\nI' = βSI - μI")[2]
    assert [(w.code, w.place.line) for w in found if w.code != "W823"] == [("W821", 1), ("W821", 1), ("W821", 2)]


def test_given_values_run_to_the_closed_form():
    spec, _, found = imported("X' = -kX\nY' = kX\nk = 1/T, T = 2 × 10¹\nX(0) = 100; Y(t=0) = 0")
    assert (found, "PLACEHOLDER" in spec) == ([], False)
    assert epispec.loads(spec).run(20)["X"][-1] == pytest.approx(100 / math.e, rel=1e-4)


def test_missing_values_are_marked_and_warned_of():
    spec, model, found = imported("S' = π - βS\nβ = 0.1")
    assert [name for name, q in model.quantities.items() if "PLACEHOLDER" in q.about] == ["pi"]
    assert "S: 0  # PLACEHOLDER" in spec
    assert [w.message.partition(":")[0] for w in found if w.code == "W823"] == [
        "no value is given for pi",
        "no initial value is given for S",
    ]


def test_the_equation_of_a_total_becomes_a_claim():
    _, model, _ = imported("S' = -βSI/N\nI' = βSI/N - μI\nN' = -μI\nN = S + I")
    assert (list(model.compartments), [c.statement for c in model.claims]) == (["S", "I"], ["dN/dt = -mu * I"])


@pytest.mark.parametrize(
    ("text", "code", "column"),
    [
        ("S' = -βS/N I", "E208", 10),
        ("S' = -βS(t - τ)", "E821", 7),
        ("S' = -β S(-7 + t)", "E821", 9),
        ("S' = -β S{(t - τ)}", "E821", 9),
        ("S' = -λ(t - τ); λ = βS", "E208", 7),
        ("S' = -S(5)", "E208", 7),
        ("S' = -S/2 + N(0)", "E208", 13),
        ("S' = -f(S)", "E208", 7),
        ("S' = -(a + b S", "E821", 14),
        ("S' = -0,3 S", "E821", 9),
        ("γ = 0.1 per day", "E821", 9),
        ("The SIR model", "E821", 1),
        ("S' = γ^A S - γ_A S", "E208", 6),
        ("S' = a; S' = b", "E104", 9),
        ("S' = S/0", "E209", 6),
        ("S' = 1e300 * 1e300 * S", "E209", 6),
        ("S' = " + "".join(f"(a{k} + b{k})" for k in range(40)), "E110", 6),
        ("S' = " + "(" * 500 + "S" + ")" * 500, "E110", 46),
    ],
    ids=lambda value: str(value)[:20],
)
def test_what_cannot_be_read_for_sure_is_refused_with_its_place(text, code, column):
    with pytest.raises(epispec.InputError) as error:
        imported(text)
    assert (code, 1, column) in [(d.code, d.place.line, d.place.column) for d in error.value.diagnostics]


PIECES = [*"SIβγpet0129()+-*/^_{}=',.;²ᴬ \n#:", "dS/dt = ", "\nI' = ", "(t)", "(0)", "exp(", r"\frac", "(1-p)", "1e99"]


@settings(max_examples=400)
@given(
    st.sampled_from(["", "S' = ", "I' = βSI\nS' = -β"]),
    st.lists(st.sampled_from(PIECES) | st.text(max_size=2), max_size=12),
)
def test_any_text_gives_a_spec_or_an_error(start, pieces):
    with contextlib.suppress(epispec.EpispecError):
        assert imported(start + "".join(pieces))[1].compartments


VALUES = {"S": 7.0, "E": 1.3, "I": 2.9, "R": 0.7, "beta": 0.37, "gamma": 0.11, "p": 0.23}
FACTORS = {"β": 0.37, "γ": 0.11, "p": 0.23, "(1 − p)": 0.77, "(γ + β)": 0.48, "(0.5)": 0.5, "(1/3)": 1 / 3}
FACTORS |= {"S": 7.0, "E": 1.3, "I": 2.9, "(S - pI)": 7 - 0.23 * 2.9, "(1/(S + R))": 1 / 7.7, "I²": 2.9**2}
SIDE = st.lists(st.sampled_from("SEIR"), max_size=2)


@settings(max_examples=120)
@given(st.lists(st.tuples(SIDE, SIDE, st.lists(st.sampled_from(list(FACTORS)), min_size=1, max_size=4)), max_size=7))
def test_any_network_comes_back_with_the_same_odes(network):
    lines, expected = dict.fromkeys("SEIR", "0"), dict.fromkeys("SEIR", 0.0)
    for sources, targets, factors in network:
        for sign, side, order in ((-1, sources, factors), (1, targets, factors[::-1])):
            for name in side:
                lines[name] += f" {'−' if sign < 0 else '+'} {'·'.join(order)}"
                expected[name] += sign * math.prod(FACTORS[factor] for factor in factors)
    model = imported("\n".join(f"d{name}/dt = {line}" for name, line in lines.items()))[1]
    assert derivatives(model, VALUES) == pytest.approx(expected, abs=1e-9)


def test_a_constant_before_a_bracket_that_holds_t_is_a_factor():
    assert reactions("dX/dt = -k(t - t0)X\nk = 0.1\nt0 = 3") == ["X -> @ k * t * X", "-> X @ k * t0 * X"]
