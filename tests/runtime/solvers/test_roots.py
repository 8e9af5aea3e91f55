"""Conditions as roots, sliding, and actions that wait. Expected values are closed forms."""

import math

import numpy as np
import pytest

import epispec


def model(reactions="[dX/dt = 1]", events=(), more=""):
    lines = "".join(f"\n  - {event}" for event in events)
    return epispec.loads(
        f"compartments: X, Y\nreactions: {reactions}\n{more}\n" + (f"events:{lines}" if events else "")
    )


@pytest.mark.parametrize("until", [10, 36500])
@pytest.mark.parametrize(
    "condition",
    [
        "3.0011 < X < 3.0012",
        "abs(X - 3) < 1e-6",
        "(X - 3)^2 < 1e-6",
        "X == 7.25",
        "X^2 == 2",
        "t == 0.1 * 3",
        "mod(t, 1e5) == 5",
        "not X != 7.1",
        "floor(X) == 3",
        "max(0, X - 3)",
    ],
)
def test_a_brief_condition_fires_once_however_long_the_run(backend, condition, until):
    run = model(events=[f"{{when: '{condition}', do: -> Y @ 1}}"]).run(until, until, backend=backend)
    assert run["Y"][-1] == 1


@pytest.mark.parametrize(
    ("reactions", "condition", "count"),
    [
        ("[dX/dt = 1]", "sin(X) > 0.9999", 48),
        ("[dX/dt = 1]", "mod(X, 7) < 0.001 and X > 1", 42),
        ("[dX/dt = 1]", "mod(t, 0.7) == 0 and t > 0.1", 428),
        ("[dX/dt = cos(t) / 2]", "X > 0.49999", 48),
    ],
)
@pytest.mark.filterwarnings("ignore:.*W601")
def test_each_turn_of_a_condition_fires(backend, reactions, condition, count):
    run = model(reactions, [f"{{when: '{condition}', do: -> Y @ 1}}"]).run(300, 300, backend=backend, rtol=1e-9)
    assert run["Y"][-1] == count


@pytest.mark.parametrize(
    ("rate", "total"),
    [
        ("100 < X < 100.001", 0.001),
        ("exp(-((t - 20000.3) / 0.05)^2)", 0.05 * math.sqrt(math.pi)),
        ("exp(-(t - 20000.3) * (t - 20000.3) * 400)", 0.05 * math.sqrt(math.pi)),
        ("logistic(200 * (t - 9000.3)) - logistic(200 * (t - 9000.4))", 0.1),
        ("exp(-((mod(t, 3650) - 100.3) / 0.05)^2)", 0.5 * math.sqrt(math.pi)),
        ("exp(1e8 * (cos(2 * pi * (t - 9.3) / 3650) - 1))", 10 * 3650 / math.sqrt(2e8 * math.pi)),
        ("sin(2 * pi * t / 365) > 0.99999999", 36500 * math.acos(0.99999999) / math.pi),
        ("sqrt(X - 36499) if X > 36499 else 0", 2 / 3),
        ("sqrt(1 - X) if X < 1 else 0", 2 / 3),
    ],
)
def test_no_pulse_is_lost_in_a_century(backend, rate, total):
    run = model(f"[dX/dt = 1, '-> Y @ {rate}']").run(36500, 36500, backend=backend)
    assert run["Y"][-1] == pytest.approx(total, rel=2e-4)


@pytest.mark.parametrize(
    "rate", ["exp(-((t - began - 900.3) / 0.05)^2) / 0.05 / sqrt(pi)", "max(0, 10 - 100 * abs(t - began - 900.3))"]
)
def test_nor_is_one_that_counts_from_an_event(backend, rate):
    timed = model(f"[dX/dt = 1, '-> Y @ {rate}']", ["{when: X > 3, set: {began: t}}"], "parameters: {began: 1e9}")
    assert timed.run(36500, 36500, backend=backend)["Y"][-1] == pytest.approx(1, rel=2e-4)


def test_a_measure_ends_exactly_when_its_time_is_up(backend):
    events = ["{when: X > 2.3, set: {began: t, k: 1}}", "{when: t == began + 14, set: {k: 0}}"]
    run = model("[dX/dt = 1, -> Y @ k]", events, "parameters: {began: 1e9, k: 0}").run(60, backend=backend)
    assert run["Y"][-1] == pytest.approx(14, rel=1e-9)


def test_a_measure_that_turns_its_own_trigger_back_is_triggered_again(backend):
    """X falls to 9 in each measure of two days, and is back at 10 a day later."""
    events = ["{when: X > 10, set: {began: t, k: -0.5}, do: -> Y @ 1}", "{when: t == began + 2, set: {k: 1}}"]
    run = model("[dX/dt = k]", events, "parameters: {began: 1e9, k: 1}").run(20, backend=backend)
    assert (run["Y"][-1], run["X"][-1]) == (4, pytest.approx(9.5))


def test_so_is_a_lockdown_that_holds_an_outbreak_just_below_its_trigger(backend):
    """I passes 1,000 on day 23.04. Three people fewer are ill after 14 days, so the release lasts under an hour."""
    spec = """
        compartments: S, I, R
        parameters: {beta: 0.3, began: 1e9}
        reactions: [S -> I @ beta * S * I / 1e6, I -> R @ 0.1 * I]
        initial: {S: 1e6 - 10, I: 10}
        outputs: [beta, began]
        events: [{when: I > 1000, set: {beta: 0.1, began: t}}, {when: t == began + 14, set: {beta: 0.2}}]
    """
    run = epispec.loads(spec).run(60, 0.01, backend=backend)
    assert np.unique(run["began"])[:-1] == pytest.approx([23.04, 37.08, 51.12], abs=0.03)
    assert (run["beta"][3706], run["beta"][-1]) == (0.2, 0.1)


def test_a_threshold_that_jumps_past_a_value_is_never_equal_to_it(backend):
    steps = "parameters: {k: {steps: {0: 1, 5: 0.2}}}"
    assert model(events=["{when: k == 0.5, do: -> Y @ 1}"], more=steps).run(10, backend=backend)["Y"][-1] == 0


@pytest.mark.parametrize("share", ["V / 100", "total(U) / 100", "cover[first]", "percent[first] / 100"])
def test_division_and_comparisons_follow_ieee(backend, share):
    spec = f"""
        strata: {{g: [a]}}
        compartments: V, U[g], Y
        parameters:
          N[g]: 100
        define:
          cover[g]: U[g] / N[g]
          percent[g]: 100 * U[g] / N[g]
        reactions:
          - -> Y @ ({share} > 0.7) + 2 * ({share} == 0.7)
        initial: {{V: 70, "U[g]": 70}}
    """
    assert epispec.loads(spec).run(1, backend=backend)["Y"][-1] == pytest.approx(2)


DOSES = """
    compartments: S, V
    parameters: {doses: 100, waning: 0.01}
    reactions: [S -> V @ doses * (S > 0), V -> S @ waning * V]
    initial: {S: 1000}
    outputs: {given: cumulative(S_to_V)}
""".replace("[S ->", "[S_to_V: S ->")


def doses_given(t, doses=100, waning=0.01):
    empty = -math.log(1 - 1000 * waning / doses) / waning if doses > 1000 * waning else math.inf
    return np.where(t < empty, doses * t, doses * min(empty, 1e9) + 1000 * waning * (t - min(empty, 1e9)))


def test_doses_slide_along_an_empty_source(backend):
    run = epispec.loads(DOSES).run(365, backend=backend)
    assert run["given"] == pytest.approx(doses_given(run.t), rel=1e-5)
    assert (np.abs(run["S"][20:]).max() < 1e-9, run.warnings) == (True, ())


def test_an_output_that_reads_the_edge_of_a_slide_says_so(backend):
    daily = epispec.loads(DOSES.replace("outputs: {", "outputs: {rate: flow(S_to_V), "))
    with pytest.warns(epispec.EpispecWarning, match="W610.*t = 10.54.*output rate"):
        daily.run(20, backend=backend)
    with pytest.warns(epispec.EpispecWarning, match="W610.*8 of 9"):
        daily.sweep({"doses": [5, *[100] * 8]}, 20, backend=backend)
    assert daily.run(10, backend=backend).warnings == daily.run(20, only="given", backend=backend).warnings == ()


@pytest.mark.parametrize("room", ["X < 5", "5 - X > 0"])
@pytest.mark.parametrize("full", ["X >= 5", "X / 5 >= 1", "2 * X - 10 > 0", "X^2 >= 25"])
def test_one_threshold_spelt_in_two_ways_slides_as_one(backend, room, full):
    """The beds fill at t = log 2. Then 5 a day are admitted and 5 turned away, until no more come."""
    reactions = f"['-> X @ 10 * (t < 3) * ({room})', '-> Y @ 10 * (t < 3) * ({full})', X -> @ X]"
    run = model(reactions).run(4, backend=backend)
    assert (run["X"][-1], run["Y"][-1]) == pytest.approx((5 / math.e, 5 * (3 - math.log(2))), rel=2e-5)


def test_the_noise_of_a_cell_that_has_died_out_is_no_crossing(backend, monkeypatch):
    monkeypatch.setattr("epispec.runtime.solvers.events.MOST_FIRINGS", 10)
    guarded = model("['-> X @ 0.5 * Y if X > 0 else 0', X -> Y @ X, Y -> @ 3 * Y]", more="initial: {X: 1}")
    assert abs(guarded.run(36500, 36500, backend=backend)["X"][-1]) < 1e-290


def test_each_member_slides_or_not_by_itself(backend):
    sweep = epispec.loads(DOSES).sweep({"doses": [5, 100, 30] * 3}, 365, backend=backend)
    assert sweep["given"] == pytest.approx(
        np.array([doses_given(sweep.t, doses) for doses in (5, 100, 30) * 3]), rel=1e-5
    )


@pytest.mark.parametrize("members", [0, 8])
def test_a_measure_that_acts_through_a_latent_stage_holds_its_threshold(backend, members):
    """Once I rests at 2,000, 200 a day fall ill, so E is 600. That ends when the susceptible are down to a third."""
    spec = """
        compartments: S, E, I, R
        parameters: {low: 0.05}
        reactions:
          - S -> E @ (low if I > 2000 else 0.3) * S * I / 1e5
          - E -> I @ E / 3
          - I -> R @ 0.1 * I
        initial: {S: 1e5, I: 10}
    """
    held = epispec.loads(spec)
    if members:
        run = held.sweep({"low": np.linspace(0.05, 0.06, members)}, 500, backend=backend).member(0)
    else:
        run = held.run(500, backend=backend)
    assert run["I"][150:300] == pytest.approx(2000, rel=1e-5)
    assert run["E"][150:300] == pytest.approx(600, rel=1e-4)
    assert np.diff(run["S"][150:300]) == pytest.approx(-200, rel=1e-4)
    assert run["I"][-1] < 1000


def test_the_rows_of_a_slide_that_ends_are_kept_in_a_sweep(backend):
    ending = model("['dX/dt = t - top * (X > 1)']", more="parameters: {top: 3}")
    assert ending.sweep({"top": [3] * 9}, 5, backend=backend)["X"][0] == pytest.approx([0, 0.5, 1, 1, 1.5, 3], rel=1e-5)


def test_sliding_ends_when_one_side_no_longer_leads_back(backend):
    """X stays at 1 while t < 3, and then rises as (t - 3)² / 2."""
    run = model("['dX/dt = t - 3 * (X > 1)']").run(5, backend=backend)
    assert run["X"] == pytest.approx([0, 0.5, 1, 1, 1.5, 3], rel=1e-5)


def test_sliding_ends_when_the_threshold_or_the_state_jumps(backend):
    steps = "parameters: {top: {steps: {0: 1, 3: 2.5}}}"
    run = model("['dX/dt = -1 if X > top else 1']", ["{at: 6, do: -> X @ 1.5}"], steps).run(9, backend=backend)
    assert run["X"] == pytest.approx([0, 1, 1, 1, 2, 2.5, 4, 3, 2.5, 2.5], abs=1e-6)


def test_a_curved_and_moving_surface_mixes_the_two_sides_whole(backend):
    """On X² = t the upper side has the share (1 - 1 / (2 √t)) / 2, and Y gains e there and 1 below."""
    run = model("['dX/dt = 1 - 2 * (X^2 > t + 1)', '-> Y @ exp(X^2 > t + 1)']").run(24, backend=backend)
    first = (1 + math.sqrt(5)) / 2
    above = (24 - first) / 2 - (5 - math.sqrt(first + 1)) / 2
    assert (run["X"][-1], run["Y"][-1]) == pytest.approx((5, 24 + (math.e - 1) * above), rel=1e-5)


def test_each_cell_slides_on_its_own_surface(backend):
    spec = """
        strata: {g: 1..3}
        compartments: S[g], V[g]
        reactions:
          - given: S[g] -> V[g] @ 30 * g * (S[g] > 0)
          - V[g] -> S[g] @ 0.01 * V[g]
        initial: {"S[g]": 1000}
        outputs: {"doses[g]": cumulative(given)}
    """
    run = epispec.loads(spec).run(100, backend=backend)
    assert pytest.approx(np.array([doses_given(run.t, 30 * g) for g in (1, 2, 3)]), rel=1e-5) == run["doses"].T


def test_an_action_waits_and_several_may_wait_at_once(backend):
    event = "{when: 'mod(X, 2) > 1', after: 2.5 + X / 10, do: -> Y @ at_trigger(X) + 100 * t}"
    run = model(events=[event]).run(6, backend=backend)
    assert run["Y"] == pytest.approx([0, 0, 0, 0, 1 + 360, 361, 361 + 3 + 580])


def test_a_timed_action_waits_too_and_its_row_shows_it(backend):
    run = model(events=["{at: 0.7, every: 2, after: 0.1 * 3, do: -> Y @ 1}"]).run(3, backend=backend)
    assert run["Y"].tolist() == [0, 1, 1, 2]


@pytest.mark.parametrize(("after", "total"), [(0.5, 1), (1.5, 0)])
def test_an_action_that_is_not_persistent_is_called_off(backend, after, total):
    event = f"{{when: 1 < X < 2, after: {after}, persistent: false, do: -> Y @ 1}}"
    assert model(events=[event]).run(5, backend=backend)["Y"][-1] == total


def test_priorities_are_asked_again_before_each_action(backend):
    events = [
        "{when: X > 1, set: {Y: 10 * Y + 1}}",
        "{when: X > 1, priority: 2, set: {Y: 10 * Y + 2}}",
        "{when: X > 1, priority: 1 + Y, set: {Y: 10 * Y + 3}}",
        "{when: X > 1, priority: 4, set: {Y: 10 * Y + 4}}",
    ]
    assert model(events=events).run(2, backend=backend)["Y"][-1] == 4321


def test_a_negative_wait_is_a_failure(backend):
    with pytest.raises(epispec.ComputationError, match="would wait -1 days"):
        model(events=["{at: 2, after: 1 - X, do: -> Y @ 1}"]).run(5, backend=backend)


def test_the_members_of_a_sweep_have_their_own_events_and_none_is_solved_alone(backend, monkeypatch):
    events = ["{when: X > top, after: top / 4, set: {X: 0}, do: -> Y @ t}", "{at: top, every: 10, do: -> Y @ 100}"]
    monkeypatch.setattr("epispec.runtime.ensembles.sweeping.SweepTask._alone", None)
    tops = np.linspace(1.03, 30.03, 40)
    sweep = model(events=events, more="parameters: {top: 1}").sweep({"top": tops}, 25, backend=backend)
    t, period = sweep.t, 1.25 * tops[:, None]
    resets = t // period
    assert sweep["X"] == pytest.approx(t % period, abs=1e-9)
    doses = np.maximum((t - tops[:, None]) // 10 + 1, 0)
    assert sweep["Y"] == pytest.approx(period * resets * (resets + 1) / 2 + 100 * doses)


def test_a_member_whose_events_never_end_fails_alone(backend):
    events = ["{when: X > top, set: {k: -1}}", "{when: X < top, set: {k: 1}, at_start: false}"]
    with pytest.warns(epispec.EpispecWarning, match="1 of 2 members failed"):
        sweep = model("[dX/dt = k]", events, "parameters: {top: 1, k: 1}").sweep({"top": [1, 9]}, 5, backend=backend)
    assert sweep["X"][1] == pytest.approx(sweep.t)


@pytest.mark.parametrize("until", [20, 36500])
def test_a_measure_does_not_depend_on_the_length_of_the_run(until):
    claims = """claims:
      - {value: first_time(3.0011 < X < 3.0012) = 3.0011, within: 1e-6}
      - {value: peak_time(Y) = 1, within: 1e-3}
      - {value: peak(Y) = 0.36787944, within: 1e-7}
    """
    checked = model("[dX/dt = 1, dY/dt = exp(-X) - Y]", more=f"until: {until}\n{claims}").check()
    assert [claim.verdict for claim in checked.claims] == ["holds"] * 3


def test_a_slide_follows_a_threshold_from_a_file(backend, tmp_path):
    (tmp_path / "beds.csv").write_text("t,beds\n0,1\n4,3\n8,2\n")
    beds = "parameters: {beds: {file: beds.csv, column: beds, interpolate: linear}}"
    following = epispec.loads(f"compartments: X\n{beds}\nreactions: [dX/dt = 1 if X < beds else -1]", tmp_path)
    assert following.run(10, 2, backend=backend)["X"] == pytest.approx([0, 2, 3, 2.5, 2, 2], rel=1e-5)


@pytest.mark.parametrize("inflow", [0, 100])
def test_a_source_that_has_run_dry_is_equal_to_zero(backend, inflow):
    """The second group gets the doses that the first leaves over."""
    reactions = f"[-> X @ {inflow}, X -> @ 1000 if X > 0 else 0, -> Y @ 1000 if X == 0 else 0]"
    run = model(reactions, more="initial: {X: 9000.1}").run(20, backend=backend)
    assert run["Y"][-1] == pytest.approx(20 * (1000 - inflow) - 9000.1, rel=1e-6)
