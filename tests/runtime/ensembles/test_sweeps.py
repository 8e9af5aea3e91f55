import csv
import json
import math
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import epispec

DECAY = """
    compartments: X, Y
    parameters: {k: 0.1, X0: 100, day: 5, half: k / 2}
    reactions:
      - decay: X -> Y @ 2 * half * X * (t > day)
    initial: {X: X0}
    outputs:
      lost: incidence(decay)
      scaled: k * X
"""


def test_a_grid_meets_the_closed_form_with_each_members_own_switch(backend):
    many = epispec.loads(DECAY).sweep({"k": np.linspace(0.01, 1, 9), "day": [2.5, 7, 30]}, 20, backend=backend)
    k, day = (many.parameters[name][:, None] for name in ("k", "day"))
    truth = 100 * np.exp(-k * np.maximum(many.t - day, 0))
    assert many["X"].shape == (27, 21)
    assert many["X"] == pytest.approx(truth, abs=1e-3)
    assert many["scaled"] == pytest.approx(k * truth, abs=1e-3)
    assert many["lost"][:, 1:] == pytest.approx(-np.diff(truth), abs=1e-3)


def test_summaries_meet_the_final_size_and_r0(backend):
    betas = np.linspace(0.15, 0.6, 40)
    many = epispec.load("sir").sweep({"beta": betas}, 2000, 5, backend=backend, summaries="final(S),r0")
    left = [brentq(lambda s, b=b: math.log(s / 0.99999) - 10 * b * (s - 1), 1e-9, 0.9) for b in betas]
    assert list(many) == ["final(S)", "r0"]
    assert many["final(S)"] == pytest.approx(1e6 * np.array(left), rel=1e-4)
    assert many["r0"] == pytest.approx(10 * betas)


def test_a_member_that_fails_is_marked_and_a_stiff_one_solved(backend):
    spec = "compartments: X, Y\nparameters: {a: 0, k: 1}\nreactions: [dX/dt = a * X^2, dY/dt = k * (X - Y)]\n"
    table = pd.DataFrame({"a": [-1, 1, 0, -1], "k": [1, 1, 1, 1e9]})
    with pytest.warns(epispec.EpispecWarning, match="W606"):
        many = epispec.loads(spec + "initial: {X: 1}").sweep(table, 4, backend=backend)
    assert list(many.failed) == [1]
    assert many["X"][:, -1] == pytest.approx([0.2, np.nan, 1, 0.2], rel=1e-4, nan_ok=True)
    assert many["Y"][3, -1] == pytest.approx(0.2, rel=1e-4)


def test_a_stratified_sweep_is_its_runs(backend):
    model = epispec.load("seir_ages")
    many = model.sweep({"gamma": [0.1, 0.3]}, 50, backend=backend)
    assert many["I"][1] == pytest.approx(model.run(50, parameters={"gamma": 0.3})["I"], rel=1e-3)


def test_sobol_indices_of_ishigamis_function():
    spec = "compartments: X\nparameters: {a: 0, b: 0, c: 0}\noutputs:\n  f: sin(a) + 7 sin(b)^2 + 0.1 c^4 sin(a)"
    ranges = dict.fromkeys("abc", (-math.pi, math.pi))
    many = epispec.loads(spec).sweep(ranges, 1, draws=2048, sampling="saltelli", summaries="final(f)")
    indices = np.array(list(many.sobol("final(f)").values()))
    assert indices == pytest.approx(np.array([[0.314, 0.558], [0.442, 0.442], [0, 0.244]]), abs=0.03)


def test_prcc_and_bands_of_a_latin_hypercube():
    many = epispec.loads(DECAY).sweep({"k": (0.1, 0.2), "X0": (99, 101)}, 15, draws=400, only="X")
    assert np.sort(many.parameters["k"]) == pytest.approx(np.linspace(0.1, 0.2, 400), abs=0.1 / 399)
    assert many.prcc("peak(X)") == pytest.approx({"k": 0, "X0": 1}, abs=1e-6)
    assert many.prcc("final(X)")["k"] < -0.99
    assert many.quantiles()[0.5]["X"][-1] == pytest.approx(100 * math.exp(-1.5), rel=0.01)


def test_an_interrupted_sweep_resumes_from_its_own_chunks_only(tmp_path):
    model, options = epispec.load("sir"), {"until": 30, "summaries": "peak(I)", "checkpoint": tmp_path / "parts"}
    values = {"beta": np.linspace(0.2, 0.5, 4000)}

    def interrupt(share):
        if share >= 0.5:
            raise KeyboardInterrupt

    class Counting(ThreadPoolExecutor):
        tasks = 0

        def submit(self, *arguments):
            self.tasks += 1
            return super().submit(*arguments)

    with pytest.raises(KeyboardInterrupt):
        model.sweep(values, progress=interrupt, **options)
    with Counting(3) as pool:
        resumed = model.sweep(values, executor=pool, **options)
        assert pool.tasks == 2
        model.sweep(values, parameters={"gamma": 0.2}, executor=pool, **options)
        assert pool.tasks == 6
    assert np.array_equal(resumed["peak(I)"], model.sweep(values, 30, summaries="peak(I)")["peak(I)"])


def test_a_dask_cluster_that_loses_a_worker_gives_the_serial_result():
    from distributed import LocalCluster

    from epispec.runtime.parallel import executor_for

    model, values = epispec.load("seir"), {"beta": np.linspace(0.2, 0.9, 30_000)}
    ended = []
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:

        def end_a_worker(share):
            if not ended:
                os.kill(next(iter(cluster.workers.values())).pid, 9)
                ended.append(share)

        with executor_for(cluster.scheduler_address, None) as executor:
            many = model.sweep(values, summaries="peak(I)", executor=executor, progress=end_a_worker)
    assert ended[0] < 0.5
    assert np.array_equal(many["peak(I)"], model.sweep(values, summaries="peak(I)")["peak(I)"])


def test_the_command_writes_members_bands_and_a_plot(command, tmp_path):
    line = "sweep sir --vary beta=0.2:0.4:3 --summaries r0,peak(I) --only I -o s.csv --bands b.csv --plot p.png --json"
    outcome = command(line)
    with open("s.csv") as file:
        assert [float(row["r0"]) for row in csv.DictReader(file)] == pytest.approx([2, 3, 4])
    assert json.loads(outcome.out)["members"] == 3
    assert sorted(path.name for path in tmp_path.iterdir()) == ["b.csv", "p.png", "s.csv"]


@pytest.mark.parametrize(
    "flags", ["", "--vary bta=1,2", "--vary beta=a", "--vary beta=1:2 --draws 0", "--vary beta=1 --summaries top(I)"]
)
def test_bad_sweeps_are_refused(command, flags):
    assert command(f"sweep sir {flags}").code == 2


def test_the_summary_r0_is_not_taken_for_a_column_of_that_name():
    model = epispec.loads("extends: sir\noutputs: {r0: 2 * I}")
    many = model.sweep({"beta": [0.2, 0.4]}, 1, summaries="r0", series=True)
    assert many.summary("r0") == pytest.approx([2, 4])
