"""The spectral radius where eigenvalue routines fail. Expected values are closed forms, or mpmath's."""

import math
import runpy

import mpmath
import numpy as np
import pytest

import epispec
from epispec.runtime.thresholds.radius import dies_out, reproduction_number


@pytest.mark.parametrize("seed", range(12))
def test_badly_scaled_matrices_have_the_radius_of_exact_arithmetic(seed):
    random = np.random.default_rng(seed)
    F, moves = (10.0 ** random.uniform(-12, 0, (5, 5)) * (random.random((5, 5)) < 0.4) for _ in range(2))
    V = np.diag(moves.sum(axis=0) + 10.0 ** random.uniform(-3, 1, 5)) - moves
    with mpmath.workdps(120):
        values = mpmath.eig(mpmath.matrix(F) * mpmath.matrix(V) ** -1, right=False)
        exact = float(max(map(abs, values)))
    units = 10.0 ** random.uniform(-15, 15, 5)
    F, V = (matrix * units / units[:, None] for matrix in (F, V))
    assert reproduction_number(F, V) == pytest.approx(exact, rel=1e-9, abs=1e-20)
    assert dies_out(F / (1.001 * exact + 1e-20) - V)
    assert exact < 1e-20 or not dies_out(F / (0.999 * exact) - V)


def river(cells, back):
    return f"""
        strata: {{place: 1..{cells}}}
        compartments: S[place], I[place]
        reactions:
          - S[j] -> I[j] @ S[j] * (0.09 * I[j] + 0.05 * I[j - 1] + {back} * I[j + 1])
          - I[j] -> @ 0.1 * I[j]
        initial:
          S[j]: 1
    """


@pytest.mark.parametrize(("cells", "back"), [(30, 0), (100, 1e-12), (200, 1e-6), (1600, 0), (1700, 1e-3)])
def test_coupling_that_goes_mostly_one_way_gives_the_radius_of_a_toeplitz_matrix(cells, back):
    exact = 0.9 + 20 * math.sqrt(0.05 * back) * math.cos(math.pi / (cells + 1))
    assert epispec.loads(river(cells, back)).r0().value == pytest.approx(exact, rel=1e-8)


@pytest.mark.parametrize("cells", [40, 1600])
def test_a_generated_module_has_the_same_rule(tmp_path, cells):
    (tmp_path / "river.yaml").write_text(river(cells, 0))
    module = runpy.run_path(str(*epispec.build(tmp_path / "river.yaml", folder=tmp_path)))
    assert module["r0"](module["parameters"]()) == pytest.approx(0.9)


def test_a_generated_module_writes_f_and_v_out_whatever_its_compartments_are_called(tmp_path):
    spec = "compartments: S, F, V\nreactions: [S -> F @ 2 * S * V, F -> @ 4 * F, -> V @ 3 * F, V -> @ V]\n"
    (tmp_path / "virus.yaml").write_text(spec + "initial: {S: 5}")
    module = runpy.run_path(str(*epispec.build(tmp_path / "virus.yaml", folder=tmp_path)))
    F, V = module["next_generation"](0, module["initial"](p := module["parameters"]()), p)
    assert (F.tolist(), V.tolist()) == ([[0, 10], [0, 0]], [[4, 0], [-3, 1]])


def test_a_number_that_the_growth_rate_contradicts_is_an_error(monkeypatch):
    monkeypatch.setattr("epispec.runtime.thresholds.r0.reproduction_number", lambda F, V: 0.5)
    with pytest.raises(epispec.ComputationError, match="a small infection grows"):
        epispec.load("sir").r0()
