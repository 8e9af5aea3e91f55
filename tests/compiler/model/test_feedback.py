"""Rates, definitions and events that use outputs, flows and cumulative totals."""

from math import cos, exp, log, sin

import pytest
from pytest import approx

import epispec

DECAY = """
compartments: X, Y
parameters: {k: 0.1}
initial: {X: 1000}
rtol: 1e-9
reactions:
  - decay: X -> @ k * X
"""
AGED = """
strata: {age: [young, old], place: [town, farm]}
compartments: X[age], Y[age], Z
parameters:
  k[age]: [0.1, 0.2]
initial: {"X[age]": 1000}
rtol: 1e-9
reactions:
  - decay: X[a] -> @ k[a] * X[a]
"""
LOST = 1000 * (1 - exp(-1))  # by t = 10
LOST_OLD = 1000 * (1 - exp(-2))


def final(spec, name, until=10, **options):
    return epispec.loads(spec).run(until, **options)[name][-1]


@pytest.mark.parametrize(
    ("rest", "expected"),
    [
        ("  - -> Y @ flow(decay)", LOST),
        ("  - -> Y @ -derivative(X)", LOST),
        ("  - -> Y @ half\noutputs: {half: flow(decay) / 2}", LOST / 2),
        ("  - -> Y @ named\ndefine: {named: 2 * shown}\noutputs: {shown: flow(decay)}", 2 * LOST),
        ("  - -> Y @ flow(later)\n  - later: X -> X @ 3", 30),
        ("  - -> Y @ cumulative(decay)", 10_000 - 10 * LOST),
        ("  - growth: -> Y @ 1 + k * cumulative(growth)", 10 * (exp(1) - 1)),
        ("  - dY/dt = 1 - cumulative(Y) / 100", 10 * sin(1)),
        ("  - -> Y @ k * memory\ndefine: {memory: cumulative(1 - memory)}", 0.1 * (9 + exp(-10))),
        ("  - -> Y @ total(half)\noutputs: {half: 0.5, total: X + Y}", 5),
    ],
)
def test_a_rate_may_use_flows_totals_and_outputs(rest, expected):
    assert final(DECAY + rest, "Y") == approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("output", "expected"),
    [
        ("cumulative(X)", 10 * LOST),
        ("cumulative(2)", 20),
        ("cumulative(cos(t))", sin(10)),
        ("cumulative(cumulative(sin(t)))", 10 - sin(10)),
        ("cumulative(flow(decay) / X)", 1),
        ("cumulative(t > 4)", 6),
        ("incidence(sin(t))", cos(9) - cos(10)),
    ],
)
def test_cumulative_integrates_any_formula(output, expected):
    assert final(DECAY + f"outputs: {{z: '{output}'}}", "z") == approx(expected, rel=1e-6)


def test_a_total_of_a_formula_has_its_strata():
    outputs = (
        "outputs:\n  days[a]: cumulative(X[a])\n  all: cumulative(total(X))\n  mean[a]: cumulative(X[a] / total(X))"
    )
    run = epispec.loads(AGED + outputs).run(10, by="age")
    assert run["days"][-1] == approx([10 * LOST, 5 * LOST_OLD], rel=1e-6)
    assert run["all"][-1] == approx(10 * LOST + 5 * LOST_OLD, rel=1e-6)
    assert run["mean"][-1].sum() == approx(10)


def test_only_a_total_of_a_count_is_summed_over_strata():
    spec = AGED + "outputs:\n  days[a]: cumulative(X[a])\n  share[a]: cumulative(X[a] / total(X))"
    run = epispec.loads(spec).run(10, by=())
    assert run["days"][-1] == approx(10 * LOST + 5 * LOST_OLD, rel=1e-6)
    assert run["share"][-1].shape == (2,)


@pytest.mark.parametrize("rate", ["flow(decay)", "flow(decay[a])", "lost[a]", "named[a]"])
def test_a_flow_in_a_rate_keeps_the_index_of_its_reaction(rate):
    spec = AGED + f"  - -> Y[a] @ {rate}\n  - -> Z @ lost\ndefine:\n  named[b]: lost[b]\noutputs: {{lost: flow(decay)}}"
    run = epispec.loads(spec).run(10, by="age")
    assert run["Y"][-1] == approx([LOST, LOST_OLD], rel=1e-6)
    assert run["Z"][-1] == approx(LOST + LOST_OLD, rel=1e-6)


@pytest.mark.parametrize(
    "condition", ["cumulative(decay) > 500", "lost > 500", "flow(decay) < 50", "-derivative(X) < 50"]
)
def test_an_event_may_watch_them(condition):
    spec = DECAY + f"outputs: {{lost: cumulative(decay)}}\nevents: [{{when: '{condition}', set: {{Y: t}}}}]"
    assert final(spec, "Y") == approx(10 * log(2), rel=1e-6)


def test_a_total_follows_a_parameter_that_an_event_sets():
    spec = DECAY + "outputs: {z: cumulative(k)}\nevents: [{at: 4, set: {k: 1, Y: cumulative(k)}}]"
    assert (final(spec, "z"), final(spec, "Y")) == approx((6.4, 0.4))


def test_what_an_event_moves_is_counted():
    spec = """
compartments: S, V, W
initial: {S: 1000}
events:
  - {name: campaign, at: [2, 5], do: [S -> V @ S / 2, -> W @ 1]}
  - {when: cumulative(campaign) > 700, set: {W: 50}}
outputs: {campaign: cumulative(campaign), new: incidence(campaign)}
"""
    run = epispec.loads(spec).run(6)
    assert list(run["campaign"]) == approx([0, 0, 501, 501, 501, 752, 752])
    assert list(run["new"]) == approx([0, 0, 501, 0, 0, 251, 0])
    assert run["W"][-1] == 50


def test_an_event_is_counted_in_the_cells_that_fired():
    event = "events: [{name: rescue, when: 'X[a] < 200', do: 'X[a] -> Y[a] @ X[a] / 2'}]\n"
    run = epispec.loads(AGED + event + "outputs: {saved: cumulative(rescue), all: 2 * cumulative(rescue)}").run(
        10, by="age"
    )
    assert run["saved"][-1] == approx([0, 100], rel=1e-6)
    assert run["all"][-1] == approx(200, rel=1e-6)


def test_an_event_without_do_leaves_its_name_to_a_parameter():
    spec = DECAY + "events: [{name: k, at: 5, set: {k: 0}}]\noutputs: {z: cumulative(k)}"
    assert final(spec, "z") == approx(0.5)


def test_a_setting_may_total_its_old_value():
    spec = DECAY + "  - -> Y @ drive\ndefine: {drive: 1}\nscenarios: {ramp: {set: {drive: cumulative(drive)}}}"
    assert final(spec, "Y") == approx(10)
    assert final(spec, "Y", scenario="ramp") == approx(50)
    assert final(spec, "Y", parameters={"drive": "flow(decay)"}) == approx(LOST, rel=1e-6)


@pytest.mark.parametrize(
    ("spec", "expected"),
    [
        ("parameters: {flow: 3, k: 1}\nreactions: [k: -> Y @ flow(k)]", 30),
        ("reactions: [-> Y @ exp(0) * pi / 3.141592653589793]\noutputs: {exp: Y, pi: 2 * Y}", 10),
        ("parameters: {β: 2, k: 3}\nreactions: [-> Y @ βk]\noutputs: {βk: Y}", 60),
        ("reactions: ['-> X @ 2 for X in Y']\noutputs: {X: Y}", 20),
        ("strata: {age: [1, 2]}\nreactions: [-> Y @ sum(a for a in age)]\noutputs: {a: Y, sum: Y}", 30),
        ("parameters: {k: 2}\nreactions: [k: -> Y @ k]\noutputs: {k: k}", 20),
        ("reactions: [z: -> Y @ 2]\noutputs: {z: cumulative(z), cumulative: cumulative(z)}", 20),
    ],
)
def test_outputs_and_their_functions_yield_to_other_meanings(spec, expected):
    assert final(f"compartments: Y\n{spec}", "Y") == approx(expected)


@pytest.mark.parametrize(
    ("rest", "code", "words"),
    [
        ("  - own: -> Y @ flow(own)", "E203", "flow(own) needs flow(own)"),
        ("  - own: -> Y @ derivative(Y)", "E203", "flow(own) needs derivative(Y) needs flow(own)"),
        ("  - own: -> Y @ a\ndefine: {a: b}\noutputs: {b: flow(own)}", "E203", "a needs b needs flow(own) needs a"),
        ("  - -> Y @ incidence(decay)", "E204", "a rate cannot use incidence()"),
        ("  - -> Y @ b\noutputs: {a: incidence(decay), b: a}", "E204", "incidence(), as the output 'b' does"),
        ("define: {a: rt()}", "E204", "a definition cannot use rt()"),
        ("events: [{when: a > 1, set: {k: 0}}]\noutputs: {a: rt()}", "E204", "an event cannot use rt()"),
        ("events: [{at: 1, after: incidence(decay), set: {k: 0}}]", "E204", "an event cannot use incidence()"),
        ("outputs: {a: cumulative(incidence(decay))}", "E204", "a cumulative total cannot use incidence()"),
        ("events: [{at: a, set: {k: 0}}]\noutputs: {a: 1}", "E204", "the time of an event depends on the output 'a'"),
        ("events: [{name: halt, at: 1, set: {k: 0}}]\noutputs: {a: cumulative(halt)}", "E204", "has no 'do'"),
        ("events: [{name: cull, at: 1, do: X -> @ 1}]\noutputs: {a: flow(cull)}", "E204", "has no rate"),
        ("events: [{at: 1, do: X -> @ cumulative(at_trigger(X))}]", "E202", "at_trigger"),
        ("events: [{at: 1, set: {a: 0}}]\noutputs: {a: X}", "E204", "cannot set the output"),
        ("outputs: {a: cumulative(decai)}", "E201", "no reaction called 'decai'"),
        ("outputs: {a: cumulative(a)}", "E201", "counts itself"),
        ("  - -> Y @ a(t - 7)\noutputs: {a: cumulative(decay)}", "E208", "at another time"),
        ("outputs: {a: cumulative(X(t - 7))}", "E208", "at another time"),
    ],
)
def test_what_has_no_meaning_is_refused_by_name(refusal, rest, code, words):
    (fault,) = refusal(DECAY + rest)
    assert (fault.code, words in fault.message) == (code, True), fault.message


@pytest.mark.parametrize("value", ["cumulative(2)", "flow(birth)", "derivative(X)", "shown", "named"])
@pytest.mark.parametrize("key", ["parameters: {p: %s}", "initial: {X: %s}", "events: [{at: %s, set: {X: 0}}]"])
def test_a_constant_cannot_use_them(refusal, key, value):
    spec = "compartments: X\nreactions: [birth: -> X @ 1]\ndefine: {named: flow(birth)}\noutputs: {shown: 1}\n"
    assert [fault.code for fault in refusal(spec + key % value)] == ["E204"]


def test_moves_with_different_strata_are_counted_only_in_all(refusal):
    spec = AGED + "events: [{name: both, at: 1, do: ['-> Y[a] @ 1', -> Z @ 5]}]\noutputs:\n  "
    assert final(spec + "z: cumulative(both)", "z") == 7
    assert [fault.code for fault in refusal(spec + "z[age]: cumulative(both)")] == ["E206"]


def test_strata_that_only_a_circle_could_tell_are_asked_for(refusal):
    assert [fault.code for fault in refusal(AGED + "define:\n  z[a]: cumulative(1 - z[a])")] == ["E205"]
