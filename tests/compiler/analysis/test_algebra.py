import contextlib
import math

import pytest
import sympy as sp

import epispec
from epispec.compiler.analysis.r0 import formula
from epispec.compiler.analysis.symbolic.timeout import timeout

pytestmark = pytest.mark.filterwarnings("ignore::epispec.EpispecWarning")


def model(factor="1", *reactions):
    lines = [f"S -> I @ {factor} * b * S * I / N", "I -> R @ g * I", *reactions]
    return epispec.loads(
        "compartments: S, I, R\nparameters: {N: 1000, b: 0.3, g: 0.1, x: 0.1, y: 2.5}\ninitial: {S: N - 1, I: 1}\n"
        "reactions:\n" + "".join(f"  - {line}\n" for line in lines)
    )


def test_a_timeout_ends_slow_work():
    def forever():
        while True:
            with contextlib.suppress(Exception):
                sum(range(100))

    assert timeout(0.05, forever) is None


@pytest.mark.parametrize("fault", [TypeError, ValueError, ZeroDivisionError, RecursionError])
def test_a_timeout_lets_every_exception_through(fault):
    def work():
        raise fault

    with pytest.raises(fault):
        timeout(10, work)


@pytest.mark.parametrize(
    ("factor", "value"),
    [
        ("abs(exp(x))", math.exp),
        ("abs(2^x * y)", lambda x: 2**x * 2.5),
        ("abs(exp(sqrt(x)))", lambda x: math.exp(x**0.5)),
        ("abs(log(x))", lambda x: -math.log(x)),
        ("log(abs(x - y)^y)", lambda x: 2.5 * math.log(2.5 - x)),
        ("max(abs(exp(-x)), min(x, y))", lambda x: math.exp(-x)),
        ("abs(x^y - I)", lambda x: x**2.5),
        ("tan(pi / 2 - x)", lambda x: 1 / math.tan(x)),
        ("atan(x) * round(y) * ceil(x)", lambda x: 3 * math.atan(x)),
        ("round(y + 0.2 + x * I) * ceil(x + I / N)", lambda x: 3),
    ],
)
def test_r0_has_a_formula_though_sympy_takes_names_for_complex_numbers(factor, value):
    r0 = model(factor).r0()
    assert r0.value == pytest.approx(3 * value(0.1))
    elsewhere = {"N": 1000, "b": 0.5, "g": 0.25, "x": 0.3, "y": 2.5}
    assert float(r0.expression.subs({sp.Symbol(name): v for name, v in elsewhere.items()})) == pytest.approx(
        2 * value(0.3)
    )


def test_the_rank_of_the_matrix_is_not_judged_where_an_entry_happens_to_be_zero():
    """Host and vector: R0 is the root of the product of the two entries, which are 4 and 9."""
    spec = """
        compartments: S, I, U, V
        parameters: {a: 1004, b: 10, c: 91}
        initial: {S: 1, U: 1}
        reactions:
          - S -> I @ max(0, a - 1000) * S * V
          - U -> V @ (c - b)^0.5 * U * I
          - I -> S @ I
          - V -> U @ V
    """
    assert float(epispec.loads(spec).r0().expression.subs({"a": 1004, "b": 10, "c": 91})) == pytest.approx(6)


def test_a_rate_that_is_undefined_without_infection_is_given_as_the_reason():
    text = str(model("1", "-> S @ 10", "S -> @ 0.01 * S * max(1, log(R) / 1000)").r0())
    assert "a rate is undefined at the disease-free state" in text


@pytest.mark.parametrize("births", ["10 * round(S / N)", "10 * (S > 5)", "10 * ceil(S / (2 * N))", "abs(20 - S / 100)"])
def test_a_disease_free_state_that_the_algebra_cannot_solve_for_is_no_fault(births):
    births_and_deaths = model("1", f"-> S @ {births}", "X -> @ 0.01 * X for X in S, R")
    assert births_and_deaths.r0().value == pytest.approx(3)
    assert str(births_and_deaths.analyze())


def test_running_out_of_stack_is_not_reported_as_running_out_of_time(monkeypatch):
    def endless(self):
        return endless(self)

    monkeypatch.setattr(formula.Derivation, "formula", endless)
    assert "nested too deeply" in str(model().r0())
