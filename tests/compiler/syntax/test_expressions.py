import math

import pytest

import epispec

SPEC = """
start: 2020-03-01
compartments: S, I
parameters: {α: 0.5, β: 3, ξ: 0.25, β1: 7, δ_E: 11, Λ: 13, lambda: 17, np: 19, zero: 0}
initial: {S: 5, I: 2}
outputs:
  x: >-
    %s
"""


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * 3 - 4 / 8", 6.5),
        ("8 / 4 / 2", 1),
        ("8 / 4 * 2", 4),
        ("10 - (4 - 1)", 7),
        ("2^3^2", 512),
        ("-2**2", -4),
        ("2^-1", 0.5),
        ("(-S)^2", 25),
        ("S^-2", 0.04),
        ("βSI", 30),
        ("βS^2", 75),
        ("beta S I", 30),
        ("2 I + 2I", 8),
        ("(1 - α) I", 1),
        ("α(1 - ξ)^2", 0.28125),
        ("β1 + beta1 + β₁", 21),
        ("delta_E + Lambda + λ + np", 60),
        ("βS/I", 7.5),
        ("β − α × 2", 2),
        ("1e-3 + 1_000", 1000.001),
        ("(S > 1) + (I > 1)", 2),
        ("-(S > 1)", -1),
        ("1 < I <= 2", 1),
        ("not S > 9 and I > 9 or S == 5", 1),
        ("1 if S < I else 2 if S == I else 3", 3),
        ("1 / zero if zero > 0 else 4", 4),
        ("min(S, I, 3) + max(S, I) + abs(-I)", 9),
        ("floor(7 / I) + mod(-S, 3)", 4),
        ("exp(log(S)) + sqrt(4) + tanh(0) + sin(0) + cos(pi)", 6),
        ("logistic(1)", 1 / (1 + math.exp(-1))),
        ("1 / (1 + exp(2000))", 0),
        ("logistic(-2000 * S)", 0),
        ("2020-03-11 - t", 10),
    ],
)
def test_an_expression_means_what_a_reader_expects(text, value):
    assert epispec.loads(SPEC % text).run(1)["x"][0] == pytest.approx(value, abs=1e-15)


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("β/αS", "E208"),
        ("1/2 S", "E208"),
        ("S/α(1 - ξ)", "E208"),
        ("2^βS", "E208"),
        ("1 000", "E208"),
        ("β(t)", "E208"),
        ("SI", "E201"),
        ("βSv", "E201"),
        ("S²", "E201"),
        ("0,5", "E105"),
        ("(S + I", "E105"),
        ("S if I", "E105"),
        ("S.real", "E105"),
        ("ln(S)", "E202"),
        ("min(S)", "E202"),
        ("peak(S)", "E202"),
        ("S[1]", "E206"),
        ("1/0", "E209"),
        ("9^9^9^9", "E209"),
        ("t > 01/04/2020", "E210"),
        ("2020-02-30", "E210"),
        ("S / zero", "E502"),
        ("0 * S / zero + zero * S / zero", "E502"),
    ],
)
def test_a_doubtful_expression_is_refused(refusal, text, code):
    assert [diagnostic.code for diagnostic in refusal(SPEC % text)] == [code]
