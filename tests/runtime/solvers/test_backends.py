import math
import subprocess
import sys

import numpy as np
import pytest

import epispec
from epispec.runtime.solvers.native import kernels


@pytest.mark.compiles
def test_the_back_ends_agree(bundled):
    until = 20 if sum(map(len, bundled.strata.values())) > 100 else None
    ours, theirs = (bundled.run(until, backend=backend, rtol=1e-8, by=()) for backend in ("native", "scipy"))
    assert kernels.is_loaded(bundled._spec.binder.spec.kernel)
    for name in set(ours) - {name for name in ours if not np.isfinite(theirs[name]).all()}:
        assert ours[name] == pytest.approx(theirs[name], abs=2e-4 * np.abs(theirs[name]).max() + 1e-5), name


def test_steps_are_of_order_five_and_the_rows_between_them_of_order_four_at_least():
    """A loose tolerance and a longest step make the steps equal. The logistic equation has a closed form."""
    model = epispec.loads("compartments: X\nreactions: [dX/dt = X * (1 - X)]\ninitial: {X: 0.5}")
    kernel, times = model._spec.binder.spec.kernel, np.linspace(0, 4, 1001)
    errors = []
    for step in (0.1, 0.05):
        rows, settings = np.empty((1, len(times), 1)), np.array([[1e3, 1e3, step, 4]])
        arguments = np.array([[0.5]]), np.zeros((1, 0)), np.zeros(0, int), np.array([[0.0, 4]]), times, settings
        kernels.loaded(kernel).solve(*arguments, rows, np.zeros(1, int))
        misses = np.abs(rows[0, :, 0] - 1 / (1 + np.exp(-times)))
        errors.append((misses[-1], misses.max()))
    at_end, between = (math.log2(coarse / fine) for coarse, fine in zip(*errors, strict=True))
    assert 4.6 < at_end < 6.2
    assert between > 4


def test_a_sparse_table_is_compiled(tmp_path):
    (tmp_path / "move.csv").write_text("from,to,rate\n1,2,0.5\n2,3,0.5\n")
    spec = """
        strata: {r: 1..3}
        compartments: X[r]
        parameters:
          move[r, r]: {file: move.csv, column: rate, default: 0}
        reactions:
          - X[a] -> X[b] @ move[a, b] * X[a]
        initial:
          X[first]: 1
    """
    model = epispec.loads(spec, tmp_path)
    assert model.run(2, backend="native")["X"][-1] == pytest.approx([1 / math.e, 1 / math.e, 1 - 2 / math.e], rel=1e-5)
    assert kernels.is_loaded(model._spec.binder.spec.kernel)


def python(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)


def test_a_first_small_run_waits_for_no_compiler():
    code = "import sys, epispec; epispec.load('sir').run(backend='auto'); sys.exit('numba' in sys.modules)"
    assert python(code).returncode == 0


def test_without_numba_a_large_sweep_works_and_native_says_how_to_install():
    outcome = python(
        "import sys; sys.modules['numba'] = None; import epispec, numpy; model = epispec.load('sir')\n"
        "print(len(model.sweep({'beta': numpy.ones(200_000)}, 1, backend='auto')['I'])); model.run(backend='native')"
    )
    assert outcome.stdout == "200000\n"
    assert "needs the extra 'fast'" in outcome.stderr


def test_tiled_products_are_matrix_products_at_every_edge():
    products, random = pytest.importorskip("epispec.runtime.solvers.native.products"), np.random.default_rng(0)
    for rows, depth, columns in [(8, 1, 24), (21, 5, 25), (64, 33, 68), (7, 9, 30), (9, 9, 23), (16, 3, 257)]:
        large, narrow = random.normal(size=(rows, depth)), random.normal(size=(depth, columns))
        for way in range(3):
            products.product(large, narrow, out := np.full((rows, columns), np.nan), way)
            assert out == pytest.approx(large @ narrow, abs=1e-12)
