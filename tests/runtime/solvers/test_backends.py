import math
import subprocess
import sys

import numpy as np
import pytest
from scipy.linalg import expm

import epispec
from epispec.runtime.program import Build
from epispec.runtime.solvers.native import at_once, integrator, kernels, linking


@pytest.mark.compiles
def test_the_back_ends_agree(bundled):
    until = 20 if sum(map(len, bundled.strata.values())) > 100 else None
    ours, theirs = (bundled.run(until, backend=backend, rtol=1e-8, by=()) for backend in ("native", "scipy"))
    assert bundled._spec.binder.spec.kernel.source in kernels._LOADED
    for name in set(ours) - {name for name in ours if not np.isfinite(theirs[name]).all()}:
        assert ours[name] == pytest.approx(theirs[name], abs=2e-4 * np.abs(theirs[name]).max() + 1e-5), name


@pytest.mark.compiles
def test_steps_are_of_order_five_and_the_rows_between_them_of_order_four_at_least(monkeypatch):
    """A loose tolerance and a longest step make the steps equal. The logistic equation has a closed form."""
    model = epispec.loads("compartments: X\nreactions: [dX/dt = X * (1 - X)]\ninitial: {X: 0.5}")
    errors = []
    for step in (0.1, 0.05):
        monkeypatch.setattr(at_once, "longest_step", lambda program, last, step=step: step)
        run = model.run(4, 0.004, backend="native", rtol=0.5, atol=1e3)
        misses = np.abs(run["X"] - 1 / (1 + np.exp(-run.t)))
        errors.append((misses[-1], misses.max()))
    at_end, between = (math.log2(coarse / fine) for coarse, fine in zip(*errors, strict=True))
    assert 4.6 < at_end < 6.2
    assert between > 4


@pytest.mark.compiles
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
    assert model._spec.binder.spec.kernel.source in kernels._LOADED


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


def test_a_numba_that_cannot_load_costs_one_message(tmp_path):
    (tmp_path / "numba").mkdir()
    (tmp_path / "numba" / "__init__.py").write_text("raise ImportError('Numba needs NumPy 1.0')")
    outcome = python(
        f"import sys; sys.path.insert(0, {str(tmp_path)!r}); import epispec, numpy; model = epispec.load('sir')\n"
        "for _ in range(2): print(len(model.sweep({'beta': numpy.ones(200_000)}, 1, backend='auto')['I']))\n"
        "model.run(backend='native')"
    )
    assert outcome.stdout == "200000\n" * 2
    assert (outcome.stderr.count("W605"), "E003" in outcome.stderr) == (1, True)
    assert "Numba needs NumPy 1.0; scipy is used instead" in outcome.stderr


def test_machine_code_that_is_damaged_or_for_another_processor_is_made_again(tmp_path, monkeypatch):
    monkeypatch.setenv("EPISPEC_CACHE", str(tmp_path))
    assert (linking.kept("model", lambda: b"first"), linking.kept("model", lambda: b"second")) == (b"first", b"first")
    (file,) = (tmp_path / "kernels").iterdir()
    file.write_bytes(file.read_bytes().replace(b"first", b"worst"))
    assert linking.kept("model", lambda: b"third") == b"third"
    monkeypatch.setattr(linking, "_processor", lambda: ("x86_64", "another", ""))
    assert linking.kept("model", lambda: b"fourth") == b"fourth"


@pytest.mark.compiles
@pytest.mark.parametrize(("entry", "latency"), [("alone", 5), ("in_lanes", 5), ("stiff", 1e-4)])
def test_an_inlined_model_gives_the_same_bits(entry, latency):
    spec = "extends: seir\nevents: [{when: I > 1000, set: {beta: beta * exp(-t / 200)}}]"
    model = epispec.loads(spec + f"\nparameters: {{sigma: {1 / latency}}}")

    def solved():
        if entry == "in_lanes":
            return model.sweep({"gamma": np.linspace(0.05, 0.1, 20)}, backend="native")["I"]
        return model.run(backend="native")["I"]

    apart = solved()
    build = Build(varying=("gamma",) if entry == "in_lanes" else ())
    loaded = kernels.loaded(model._spec.binder.compile(build).kernel)
    assert loaded.spent[entry] > 0
    loaded.inline(entry)
    assert np.array_equal(solved(), apart)


@pytest.mark.compiles
@pytest.mark.parametrize("cells", [2, 40, 600])
def test_stiff_models_stay_on_the_native_back_end(cells, monkeypatch):
    monkeypatch.setattr(integrator.NativeIntegrator, "on_scipy", None)
    spec = f"""
        strata: {{cell: 1..{cells}}}
        compartments: A[cell], B[cell]
        reactions: ["A[c] -> B[c] @ 1e6 * A[c]", "B[c] -> A[c] @ 1e6 * B[c]", "B[c] -> @ c / {cells} * B[c]"]
        initial: {{"A[c]": 100}}
        events: [{{when: total(A) < {20 * cells}, set: {{"A[last]": "0.5 * A[last]", "B[last]": "0.5 * B[last]"}}}}]
    """
    assert epispec.loads(spec).run(20, backend="native")["A"][-1, -1] == pytest.approx(25 * math.exp(-10), rel=2e-4)


@pytest.mark.compiles
@pytest.mark.parametrize("speed", [1e-3, 0.3, 30])
def test_a_large_product_is_right_whether_or_not_it_is_slow(speed):
    random = np.random.default_rng(0)
    move, growth = speed * random.uniform(size=(200, 200)) / 100, random.uniform(-0.2, 0.2, 200)
    spec = """
        strata: {r: 1..200}
        compartments: X[r]
        parameters: {"move[r, r]": 1, "growth[r]": 1, fast: {steps: {0: 1, 31.5: 2}}}
        reactions: ["X[a] -> X[b] @ fast * move[a, b] * X[a]", "dX[a]/dt = growth[a] * X[a]"]
        initial: {"X[first]": 1}
    """
    run = epispec.loads(spec).run(60, 30, {"move": move, "growth": growth}, backend="native")
    before, after = (np.diag(growth) + fast * (move.T - np.diag(move.sum(axis=1))) for fast in (1, 2))
    assert run["X"][-1] == pytest.approx(expm(28.5 * after) @ expm(31.5 * before)[:, 0], rel=1e-5)
