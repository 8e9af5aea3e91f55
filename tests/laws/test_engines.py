"""Engines: the answer does not depend on what works it out."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import epispec

from .generator.models import models
from .law import for_verbs, law
from .verbs import VERBS, Question
from .verbs.verb import assert_agrees, caught_warnings, expected_columns, near

SWEEP, MODULE = VERBS["sweep"], VERBS["module"]
MANY = 1100  # members, enough for several chunks


@law(examples=3)
def test_a_member_is_a_run_whoever_is_beside_it(data):
    """A mild outbreak among fierce ones, which a shared control of the error would neglect."""
    question = Question.about(data.draw(models(without=["slides"])))
    expected = SWEEP.expect_members([question.spec], question.times)
    with question.posed() as path, caught_warnings():
        assert_agrees(SWEEP.members(question, path, {"effort": [1, 0, 3, 10]}), expected)


@pytest.fixture(scope="module", params=["threads", "dask"])
def executor(request):
    if request.param == "threads":
        with ThreadPoolExecutor(2) as threads:
            yield threads
    else:
        from distributed import Client

        with Client(processes=False, n_workers=1, threads_per_worker=2, dashboard_address=None) as client:
            yield client.get_executor()


@law(examples=1)
def test_workers_give_what_one_process_gives(executor, data):
    question = Question.about(
        data.draw(models(without=["events", "strata", "nonlinear", "functions", "rt_as_output", "rare"], sizes=[1e6]))
    )

    def answers(model, **where):
        kept = {"every": 10, "only": "I", **where}
        return {
            "sweep": model.sweep({"effort": np.linspace(0.5, 1.5, MANY)}, **kept)["I"],
            "simulate": model.simulate(MANY, **kept, method="tau", step=2)["I"],
        }

    with question.posed() as path, caught_warnings():
        alone, shared = answers(epispec.load(path)), answers(epispec.load(path), executor=executor)
    assert_agrees(shared, {name: near(members, 1e-12) for name, members in alone.items()})


@law(examples=1)
def test_a_fit_from_several_starts_is_the_same_on_workers(executor, data):
    spec = data.draw(models(without=["watches the state"]))
    VERBS["fit"].assert_true(Question.about(spec, options={"starts": 2, "executor": executor}))


@law(examples=4)
def test_a_module_used_alone_gives_the_run(data):
    """With scipy's solver, restarted at each switch as the manual says."""
    question = Question.about(data.draw(models(without=["events", "sharp"])))
    spec, times = question.spec, question.times
    expected = expected_columns(spec, times)
    with question.posed() as path:
        module, p, cells = MODULE.opened(question, *epispec.build(path, folder=path.parent))
    switches = module["switch_times"](p) if "switch_times" in module else []
    states = {0: module["initial"](p)}
    options = {"args": (p,), "jac": module["jacobian"], "rtol": 1e-8, "atol": 1e-14 * spec.units["people"]}
    for start, end in itertools.pairwise(sorted({*times, *[t for t in switches if 0 < t < times[-1]]})):
        states[end] = solve_ivp(module["rhs"], (start, end), states[start], "LSODA", **options).y[:, -1]
    y = np.transpose([states[t] for t in times])
    answer = dict(zip(cells, y, strict=False))
    for name, column in module["outputs"](times, y, p).items():
        over = spec.outputs[name].over
        columns = column.reshape(len(times), -1).T if over else [column.reshape(len(times), -1).sum(axis=1)]
        answer |= {"__".join([name, *cell]): x for cell, x in zip(spec.cells(over), columns, strict=True)}
    assert_agrees(answer, expected)


@for_verbs("run", "sweep", "fit")
@law(examples=6)
def test_the_native_back_end_gives_the_same_answer(verb, data):
    verb.assert_true(Question.about(data.draw(verb.models()), options={"backend": "native"}))
