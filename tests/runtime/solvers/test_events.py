"""Expected values are closed forms."""

import math

import numpy as np
import pandas as pd
import pytest

import epispec

THERMOSTAT = """
    compartments: X
    parameters: {growth: 0.2, twice: 2 * growth}
    reactions: [dX/dt = twice / 2 * X]
    initial: {X: 10}
    outputs: [growth]
    events:
      - {when: X > 100, set: {growth: -0.1}}
      - {when: X < 50, set: {growth: 0.2}}
"""


def run(events, until=10, more="", **options):
    spec = f"compartments: X, Y\nparameters: {{k: 0, day: 4}}\nreactions: [-> X @ k]\n{more}\nevents:\n"
    return epispec.loads(spec + "".join(f"  - {event}\n" for event in events)).run(until, **options)


@pytest.mark.parametrize("every", [1, 20])
def test_thresholds_fire_at_each_crossing_and_reach_derived_parameters(backend, every):
    result = epispec.loads(THERMOSTAT).run(100, every, backend=backend, rtol=1e-9)
    phase = (100 - 5 * math.log(10)) % (15 * math.log(2))
    assert result["X"][-1] == pytest.approx(100 * math.exp(-0.1 * phase), rel=1e-5)
    assert result["growth"][[0, -1]].tolist() == [0.2, -0.1]


def test_events_of_one_time_run_in_order_and_its_row_shows_them():
    events = ["{at: [0, day, 10], do: -> X @ 1}", "{at: 4, set: {X: 10 * X, Y: X}}", "{at: 2.5, do: X -> Y @ X / 2}"]
    result = run(events)
    assert result["X"].tolist() == [1, 1, 1, 0.5, 15, 15, 15, 15, 15, 15, 16]
    assert result["Y"][[2, 3, 4]].tolist() == [0, 0.5, 1.5]
    assert run(events, 0)["X"].tolist() == [1]
    assert run(events, parameters={"day": 8})["X"][8] == 6


@pytest.mark.parametrize(
    ("condition", "rows"),
    [("t >= 5", [0, 1, 1]), ("t > 5", [0, 0, 1]), ("t == 5", [0, 1, 1]), ("4.50001 < t < 4.50002", [0, 1, 1])],
)
def test_a_condition_on_time_is_exact(condition, rows):
    assert run([f"{{when: {condition}, do: -> Y @ 1}}"])["Y"][[4, 5, 10]].tolist() == rows


def test_one_event_sets_off_another():
    events = ["{when: Y > 0, set: {k: 2}}", "{at: 3, do: -> Y @ 1}", "{when: X >= 5, set: {X: 0}}"]
    assert run(events)["X"][[5, 6, 10]] == pytest.approx([4, 1, 4], abs=1e-6)


def test_a_condition_that_holds_at_the_start_fires_only_if_asked():
    with pytest.warns(epispec.EpispecWarning, match="W609"):
        assert run(["{when: X < 1, set: {k: 1}}"])["X"][-1] == 0
    assert run(["{when: X < 1, set: {k: 1}, at_start: true}"])["X"][-1] == pytest.approx(10)
    with pytest.warns(epispec.EpispecWarning, match="before the start"):
        run(["{at: -1, set: {k: 1}}"])


def test_an_event_comes_before_a_blow_up():
    spec = "compartments: X\nreactions: [dX/dt = X^2]\ninitial: {X: 1}\nevents: [{when: X > 2, set: {X: 1}}]"
    assert epispec.loads(spec).run(20.25, rtol=1e-9, atol=1e-9)["X"][-1] == pytest.approx(4 / 3, rel=1e-4)


def test_each_cell_has_its_own_trigger(backend):
    spec = """
        strata: {r: [a, b, c]}
        compartments: X[r], V[r], Z
        parameters:
          speed[r]: [1, 2, 0.1]
        reactions:
          - -> X[r] @ speed[r]
        events:
          - when: X[r] > 4
            set:
              speed[r]: 0
            do: -> Z @ t
          - at: 9
            do: X[r] -> V[r] @ X[r] / 2
          - at: 10
            set:
              V["b"]: total(X)
    """
    result = epispec.loads(spec).run(10, backend=backend)
    assert result["X"][8] == pytest.approx([4, 4, 0.8])
    assert result["V"][10] == pytest.approx([2, 4.55, 0.45])
    assert result["Z"][10] == pytest.approx(4 + 2)


@pytest.mark.parametrize(
    "events",
    [
        ["{when: X > 1, set: {X: 0}}", "{when: X < 1, set: {X: 2}, at_start: true}"],
        ["{at: 0, set: {k: 1}}", "{when: X > 1, set: {k: -1}}", "{when: X < 1, set: {k: 1}, at_start: false}"],
    ],
)
def test_events_that_fire_without_end_are_stopped(events):
    with pytest.raises(epispec.ComputationError, match="E603"):
        run(events)


def test_moving_more_than_there_is_draws_a_warning(backend):
    with pytest.warns(epispec.EpispecWarning, match="W601"):
        run(["{at: 10, do: X -> Y @ 5}"], backend=backend)


LOCKDOWN = """
    extends: sir
    parameters: {contact: 1, share: 0.3, rate: contact * beta, day: 20.5}
    reactions:
      - infection: S -> I @ rate * S * I / N
    outputs: {Rt: rt()}
    events:
      - {name: lockdown, when: I > 1000, set: {contact: 0.5}}
      - {at: day, do: S -> R @ share * S}
    fits:
      all: {observe: [sick ~ normal(I)], estimate: {share: [0, 1], beta: [0.1, 1]}}
"""


def test_r0_leaves_events_out_and_rt_follows_them():
    model = epispec.loads(LOCKDOWN)
    result = model.run(60)
    assert (model.r0().value, str(model.r0().expression)) == (pytest.approx(3), "beta*contact/gamma")
    assert result["Rt"][[0, -1]] == pytest.approx(result["S"][[0, -1]] / 1e6 * [3, 1.5])
    assert model.sweep({"beta": [0.2, 0.4]}, 5, summaries="r0")["r0"] == pytest.approx([2, 4])
    assert model.analyze().to_dict()["r0"] == pytest.approx(3)


def test_a_fit_recovers_what_an_event_did():
    model = epispec.loads(LOCKDOWN)
    truth = model.run(60, 2, {"share": 0.4, "beta": 0.33}, rtol=1e-10)
    fit = model.fit(data=pd.DataFrame({"t": truth.t, "sick": truth["I"]}))
    assert fit.estimates == pytest.approx({"share": 0.4, "beta": 0.33}, rel=1e-4)
    assert fit.to_dict()["r0"] is not None


def test_events_are_inherited_and_removed_by_name(tmp_path):
    (tmp_path / "base.yaml").write_text(LOCKDOWN)
    free = epispec.loads("extends: base.yaml\nremove: [lockdown]\nparameters: {share: 0}", tmp_path)
    assert np.allclose(free.run(80)["I"], epispec.load("sir").run(80)["I"], rtol=1e-3)


@pytest.mark.parametrize(
    ("event", "code"),
    [
        ("{do: X -> Y @ 1}", "E102"),
        ("{at: 1}", "E102"),
        ("{at: X, set: {k: 1}}", "E204"),
        ("{at: 1, set: {d: 1}}", "E204"),
        ("{when: X > 1, every: 2, set: {k: 1}}", "E102"),
        ("{at: 1, every: 0, set: {k: 1}}", "E503"),
        ("{at: 1, set: {kk: 1}}", "E201"),
        ("{at: 1, do: dX/dt = 1}", "E204"),
    ],
)
def test_refusals(refusal, event, code):
    spec = "compartments: X, Y\nparameters: {k: 1}\ndefine: {d: 1}\nevents: [%s]"
    assert [found.code for found in refusal(spec % event)] == [code]


@pytest.mark.parametrize(("first", "doses"), [(2, [0, 0, 1, 1, 1, 1, 2]), (-8, [1, 1, 1, 1, 2, 2, 2])])
def test_an_event_repeats_here_and_in_sbml(tmp_path, first, doses):
    model = epispec.loads(
        f"compartments: X\nparameters: {{gap: 4}}\nevents: [{{at: {first}, every: gap, do: -> X @ 1}}]"
    )
    assert model.run(6)["X"].tolist() == doses
    pytest.importorskip("libsbml")
    (tmp_path / "m.xml").write_text(model.to_sbml())
    assert epispec.load(tmp_path / "m.xml").run(6.3, 0.9)["X"].tolist() == model.run(6.3, 0.9)["X"].tolist()


def test_a_parameter_follows_its_formula_until_an_event_sets_it_cell_by_cell(backend):
    spec = """
        strata: {g: [a, b]}
        compartments: X[g]
        parameters:
          base: 1
          k[g]: 2 * base
        reactions:
          - -> X[g] @ k[g]
        events:
          - {at: 2, set: {base: 3}}
          - {at: 3, set: {'k["a"]': '0.5 * k["a"]'}}
          - {at: 4, set: {base: 0}}
    """
    assert epispec.loads(spec).run(6, backend=backend)["X"][-1] == pytest.approx([4 + 6 + 9, 4 + 12])


def test_an_event_takes_over_from_steps_and_says_so():
    spec = "compartments: X\nparameters: {k: {steps: {0: 1, 2: 5, 4: 9}}}\nreactions: [-> X @ k]\n"
    with pytest.warns(epispec.EpispecWarning, match="W609"):
        model = epispec.loads(spec + "events: [{at: 3, set: {k: 0.5}}]")
    assert model.run(5)["X"][-1] == pytest.approx(2 + 5 + 1)


def test_rt_follows_an_event_that_shortens_the_illness():
    model = epispec.loads("extends: sir\nevents: [{at: 2, set: {gamma: 2 * gamma}}]")
    assert model.run(3, rt=True)["Rt"] == pytest.approx([3, 3, 1.5, 1.5], rel=1e-3)


def test_one_person_who_arrives_later_in_a_model_of_fractions_is_followed(backend):
    spec = (
        "compartments: S, I\ninitial: {S: 1}\nreactions: [S -> I @ 0.2 * S * I]\nevents: [{at: 10, do: S -> I @ 1e-9}]"
    )
    assert epispec.loads(spec).run(110, backend=backend)["I"][-1] == pytest.approx(1 / (1 + 1e9 / math.exp(20)), 1e-3)


def test_a_window_that_an_event_or_the_state_opens_is_not_stepped_over(backend):
    spec = "compartments: X, Y\nparameters: {since: 1e9}\nreactions: [-> Y @ 1, -> X @ %s]\n"
    timer = spec % "since + 50 <= t < since + 50.5" + "events: [{when: Y > 10.2, set: {since: t}}]"
    for text, total in ((spec % "100 < Y < 130", 30), (timer, 0.5)):
        assert epispec.loads(text).run(backend=backend)["X"][-1] == pytest.approx(total, rel=1e-3)


def test_a_row_that_rounding_puts_just_after_a_look_is_no_failure():
    assert run(["{when: t > 1460, set: {k: 1}}", "{when: X > 1e9, set: {k: 0}}"], 3000)["X"][-1] == pytest.approx(1540)


def test_a_sweep_passes_on_that_an_event_does_not_fire():
    model = epispec.loads(
        "compartments: X\nparameters: {top: 5}\ninitial: {X: 2}\nevents: [{when: X > top, set: {X: 0}}]"
    )
    with pytest.warns(epispec.EpispecWarning, match="in 1 of 2 members an event"):
        model.sweep({"top": [1, 5]}, 1)


@pytest.mark.parametrize(
    ("action", "verdict"), [("do: S -> R @ S / 2", "holds"), ("do: -> I @ 5", "fails"), ("set: {I: 0}", "fails")]
)
def test_a_total_is_conserved_only_if_events_keep_it(action, verdict):
    model = epispec.loads(f"extends: sir\nevents: [{{at: 9, {action}}}]\nclaims: [conserved: S + I + R]")
    assert [claim.verdict for claim in model.check().claims] == [verdict]


def test_a_fit_finds_the_day_of_an_event_across_observation_times():
    spec = """
        compartments: V
        parameters: {day: 15}
        reactions: [V -> @ 0.05 * V]
        events: [{at: day, do: -> V @ 300}]
        fits: {a: {observe: [v ~ normal(V)], estimate: {day: [1, 29]}}}
    """
    t = np.arange(30)
    data = pd.DataFrame({"t": t, "v": 300 * np.exp(-0.05 * (t - 12.5)) * (t > 12.5)})
    assert epispec.loads(spec).fit(data=data).estimates["day"] == pytest.approx(12.5, abs=1e-3)
