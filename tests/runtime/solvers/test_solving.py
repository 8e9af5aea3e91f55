"""Expected values are closed forms, or DOP853 at 1e-12."""

import math

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import brentq

import epispec


def inflow(rate, backend, until=365, extra=""):
    return epispec.loads(f"compartments: X\n{extra}\nreactions:\n  - -> X @ {rate}").run(until, backend=backend)["X"][
        -1
    ]


def test_sir_meets_its_final_size(backend):
    left = brentq(lambda s: math.log(s / 0.99999) - 3 * (s - 1), 1e-9, 0.5)
    assert epispec.load("sir").run(1000, backend=backend)["S"][-1] == pytest.approx(1e6 * left, rel=2e-5)


PULSES = [
    ("100.2 <= t < 100.3", 0.1),
    ("t > 100", 265),
    ("2 * (t - 50) / 4 >= 25 and not t > 100.001", 0.001),
    ("abs(t - 100.5) < 0.001", 0.002),
    ("(t - 100.5)^2 < 0.01", 0.2),
    ("max(0, 1 - 100 * abs(t - 200.5))", 0.01),
    ("mod(t, 7) < 0.001", 0.053),
    ("floor(t / 100)", 495),
    ("sin(2 * pi * t / 365) > 0.9999", 365 * math.acos(0.9999) / math.pi),
    ("exp(-(t - 200)^2)", math.sqrt(math.pi)),
]


@pytest.mark.parametrize(("rate", "total"), PULSES)
def test_no_pulse_is_stepped_over(rate, total):
    assert inflow(rate, "scipy") == pytest.approx(total, rel=1e-4, abs=1e-9)


@pytest.mark.compiles
def test_nor_on_the_native_back_end():
    reactions = "".join(f"\n  - -> X{k} @ {rate}" for k, (rate, _) in enumerate(PULSES))
    names = ", ".join(f"X{k}" for k in range(len(PULSES)))
    run = epispec.loads(f"compartments: {names}\nreactions:{reactions}").run(365, backend="native")
    assert [values[-1] for values in run.values()] == pytest.approx([total for _, total in PULSES], rel=1e-4, abs=1e-9)


def test_switches_are_found_through_definitions_tables_and_many_steps(backend):
    extra = "strata: {g: 1..3}\nparameters:\n  day[g]: [10.5, 20.25, 900]\ndefine:\n  since[g]: t - day[g]"
    assert inflow("sum(0 <= since[g] < 0.01 for g)", backend, extra=extra) == pytest.approx(0.02)
    steps = ", ".join(f"{k}: {k % 3}" for k in reversed(range(300 if backend == "scipy" else 30)))
    assert inflow("k", backend, 300, f"parameters: {{k: {{steps: {{{steps}}}}}}}") == pytest.approx(
        300 if backend == "scipy" else 30 + 2 * 270
    )


@pytest.mark.parametrize(("how", "total"), [("step", 2 * 2 + 4 * 0.5 + 0), ("linear", 6 + 1 + 0)])
def test_a_series_from_a_file(tmp_path, backend, how, total):
    (tmp_path / "k.csv").write_text("t,k\n0,2\n2,4\n2.5,0\n9,0\n")
    spec = f"compartments: X\nparameters:\n  k: {{file: k.csv, column: k, interpolate: {how}}}\nreactions: [-> X @ k]"
    assert epispec.loads(spec, tmp_path).run(5, backend=backend)["X"][-1] == pytest.approx(total, rel=1e-5)


@pytest.mark.parametrize(
    ("until", "every", "times"), [(0.3, 0.1, [0, 0.1, 0.2, 0.3]), (10, 4, [0, 4, 8, 10]), (1, 5, [0, 1]), (0, 1, [0])]
)
def test_the_output_grid_is_exact(backend, until, every, times):
    assert epispec.load("sir").run(until, every, backend=backend).t.tolist() == times


def test_robertsons_stiff_problem(backend):
    spec = (
        "compartments: A, B, C\nreactions: [A -> B @ 0.04 A, 2 B -> B + C @ 3e7 B^2, B + C -> A + C @ 1e4 B "
        "C]\ninitial: {A: 1}"
    )
    run = epispec.loads(spec).run(40, atol=1e-12, backend=backend)
    assert [run[name][-1] for name in "ABC"] == pytest.approx([0.7158271, 9.185535e-6, 0.2841637], rel=1e-4)


def test_a_large_stiff_system_is_solved_without_a_matrix(backend):
    spec = """
        strata: {cell: 1..600}
        compartments: A[cell], B[cell], C[cell]
        reactions:
          - A[c] -> B[c] @ 1e6 * A[c]
          - B[c] -> A[c] @ 1e6 * B[c]
          - B[c] -> C[c] @ c / 6000 * B[c]
        initial:
          A[c]: 100
    """
    rates = np.array([[-1e6, 1e6, 0], [1e6, -1e6 - 0.1, 0], [0, 0.1, 0]])
    assert epispec.loads(spec).run(50, backend=backend)["C"][-1, -1] == pytest.approx(
        100 * expm(50 * rates)[2, 0], rel=1e-4
    )


def test_a_root_of_a_compartment_that_dies_out_is_no_failure(backend):
    run = epispec.loads("compartments: X\nreactions: [X -> @ sqrt(X)]\ninitial: {X: 4}").run(10, backend=backend)
    assert run["X"][[2, 10]] == pytest.approx([1, 0], abs=1e-4)


@pytest.mark.parametrize("rate", ["X^2", "exp(X)", "log(2 - t)", "1 / Y", "1 / (t - 2)^2"])
def test_a_solution_that_is_not_finite_is_a_failure(backend, rate):
    model = epispec.loads(f"compartments: X, Y\nreactions: [dX/dt = {rate}]\ninitial: {{X: 1}}")
    with pytest.raises(epispec.ComputationError):
        model.run(5, backend=backend)


def test_an_output_that_divides_by_nothing_is_infinite_and_says_so(backend):
    with pytest.warns(epispec.EpispecWarning, match="W603"):
        run = epispec.loads("compartments: X\noutputs: {a: 1 / X, b: X / X}").run(1, backend=backend)
    assert (run["a"][0], run["b"][0]) == (math.inf, 0)


def test_a_return_from_below_the_tolerance_is_flagged(backend):
    spec = "compartments: X\nreactions:\n  - dX/dt = (-1 if t < 30 else 1) * X\ninitial: {X: 2}"
    with pytest.warns(epispec.EpispecWarning, match="W602|W601"):
        epispec.loads(spec).run(70, backend=backend)
    with pytest.warns(epispec.EpispecWarning, match="less than one individual"):
        run = epispec.loads(spec).run(60, atol=1e-22, backend=backend)
    assert run["X"][-1] == pytest.approx(2, rel=1e-3)


def test_rt_is_r0_times_the_share_susceptible(backend):
    spec = "extends: sir\ndefine: {N: S + I + R}\ninitial: {S: 990, I: 10}\noutputs: {Rt: rt()}"
    run = epispec.loads(spec).run(60, backend=backend)
    assert run["Rt"] == pytest.approx(3 * run["S"] / 1000, rel=1e-6)


def test_a_spec_sets_the_tolerances_of_runs_and_sweeps(refusal):
    decay = "compartments: X\nparameters: {k: 1}\nreactions: [X -> @ k * X]\ninitial: {X: 1}\n"
    for model, is_close in ((epispec.loads(decay + "rtol: 1e-11"), True), (epispec.loads(decay + "atol: 0.1"), False)):
        for found in (model.run(5)["X"], model.sweep({"k": [1, 2]}, 5)["X"][0]):
            assert (found == pytest.approx(np.exp(-np.arange(6)), rel=1e-8)) == is_close
    assert refusal(decay + "rtol: 2")[0].message == "'rtol' must be between 1e-14 and 1"
