"""What the native back end does without the general solver must be what the general solver would do."""

import math
import multiprocessing
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import epispec
from epispec.runtime.solvers import events, solver

pytestmark = pytest.mark.compiles
CULLED = """
    compartments: X, Gone
    parameters: {r: 0.1}
    reactions: [-> X @ r * X]
    initial: {X: 100}
    events:
      - {when: X > 200, do: X -> Gone @ X / 2}
"""


@pytest.fixture
def returns(monkeypatch):
    """A list that grows each time that the integrator leaves something to `Events`."""
    calls, settle = [], events.Events.settle
    monkeypatch.setattr(events.Events, "settle", lambda self: (calls.append(None), settle(self)))
    return calls


def sawtooth(r, t):
    """X doubles from 100 and is halved, again and again."""
    return 100 * np.exp(np.mod(r * t, math.log(2))), 100 * np.floor(r * t / math.log(2))


def test_a_plain_trigger_is_settled_without_a_return(returns):
    run = epispec.loads(CULLED).run(100, backend="native", rtol=1e-9)
    assert np.array([run["X"], run["Gone"]]) == pytest.approx(np.array(sawtooth(0.1, run.t)), rel=1e-7)
    assert len(returns) == 1


def test_each_member_has_its_own_firings():
    rates = np.random.default_rng(0).uniform(0, 2, 300)  # some fire so often that their pace is reviewed
    sweep = epispec.loads(CULLED).sweep({"r": rates}, 100, 10, backend="native", rtol=1e-11)
    assert np.array([sweep["X"], sweep["Gone"]]) == pytest.approx(np.array(sawtooth(rates[:, None], sweep.t)), rel=1e-7)


def test_each_cell_has_its_own_trigger(returns):
    spec = """
        strata: {town: 1..3}
        compartments: X[town], Gone[town]
        parameters:
          r[town]: [0.03, 0.05, 0.11]
        reactions:
          - -> X[a] @ r[a] * X[a]
        initial:
          X[a]: 100
        events:
          - when: X[a] > 200
            do: X[a] -> Gone[a] @ at_trigger(X[a]) / 2
    """
    run = epispec.loads(spec).run(100, backend="native", rtol=1e-9)
    truth = sawtooth(np.array([0.03, 0.05, 0.11]), run.t[:, None])
    assert np.array([run["X"], run["Gone"]]) == pytest.approx(np.array(truth), rel=1e-7)
    assert len(returns) == 1


def test_a_measure_with_a_flag_starts_and_ends(returns):
    spec = """
        compartments: X
        parameters: {on: 0}
        reactions:
          - dX/dt = 1 - 3 * on
        initial: {X: 0.5}
        events:
          - {when: X > 4 and on == 0, set: {on: 1}}
          - {when: X < 0 and on == 1, set: {on: 0}}
    """
    run = epispec.loads(spec).run(60, backend="native")
    phase = (run.t + 0.5) % 6
    assert run["X"] == pytest.approx(np.where(phase < 4, phase, 12 - 2 * phase), abs=1e-9)
    assert len(returns) == 1


@pytest.mark.parametrize(
    ("second", "left"),
    [
        ("{when: Gone > 50, do: Gone -> @ Gone}", 0),  # the action sets it off
        ("{when: X > 200, set: {Gone: 7}}", 7),  # it is due at once, and goes second
        ("{when: X > 200, set: {Gone: 7}, priority: 1}", 107),
    ],
)
def test_what_sets_off_more_is_left_to_the_general_rule(second, left):
    run = epispec.loads(f"{CULLED}      - {second}\n").run(10, backend="native")
    assert (run["X"][-1], run["Gone"][-1]) == pytest.approx((50 * math.e, left), rel=1e-5)


def test_an_action_that_gives_no_number_is_named():
    with pytest.raises(epispec.ComputationError, match=r"X > 200.*no finite number at t = 6.93"):
        epispec.loads(CULLED.replace("X / 2", "sqrt(100 - X)")).run(backend="native")


def test_what_a_trigger_seeds_has_not_grown_back_by_itself():
    spec = """
        compartments: X, Clock
        parameters: {r: -1}
        reactions: [dX/dt = r * X, dClock/dt = 1]
        initial: {X: 1000}
        events: [{when: Clock > 20, set: {r: 1, X: SEED}}]
    """
    assert not epispec.loads(spec.replace("SEED", "2")).run(45, backend="native").warnings
    with pytest.warns(epispec.EpispecWarning, match="W602"):
        epispec.loads(spec.replace("SEED", "X")).run(45, backend="native")


@pytest.mark.parametrize("rows", [1, 2, 3, 4, 5, 8, 9, 101])
def test_members_have_all_their_rows_however_few(rows):
    model = epispec.loads(CULLED.partition("events")[0])
    rates = np.linspace(-0.3, 0.3, 19)
    sweep = model.sweep({"r": rates}, (rows - 1) / 10, 0.1, backend="native", rtol=1e-9)
    assert sweep["X"] == pytest.approx(100 * np.exp(rates[:, None] * sweep.t), rel=1e-7)
    assert not sweep["Gone"].any()


def test_an_uneventful_run_needs_no_solver_and_gives_the_same_bits(monkeypatch):
    model = epispec.loads("extends: seir\noutputs: {new: incidence(E), share: I / (S + I)}")
    whole = model.run(backend="native", by=())
    monkeypatch.delattr(solver.Solver, "fill")
    first = model.run(backend="native")
    model.run(50, parameters={"beta": 1.0}, backend="native")
    assert list(first) == list(whole)
    assert all(np.array_equal(first[name], whole[name]) for name in whole)


def test_uneventful_runs_on_threads_keep_apart():
    model, rates = epispec.loads(CULLED.partition("events")[0]), np.linspace(0, 0.1, 400).tolist()
    with ThreadPoolExecutor(4) as threads:
        ends = threads.map(lambda r: model.run(100, 0.01, {"r": r}, backend="native")["X"][-1], rates)
    assert list(ends) == pytest.approx(100 * np.exp(100 * np.array(rates)), rel=1e-4)


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="this system cannot fork")
def test_a_fork_does_not_wait_for_its_parents_threads():
    def swept():
        epispec.loads(CULLED).sweep({"r": np.linspace(0, 0.1, 500)}, 10, backend="native")

    swept()
    child = multiprocessing.get_context("fork").Process(target=swept, daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 0
