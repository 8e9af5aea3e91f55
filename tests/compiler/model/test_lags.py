"""A name that changes in time is not read as a factor of the bracket that holds its time."""

import pytest

import epispec

SPEC = """
start: 2020-03-01
strata: {age: [young, old]}
compartments: S, I, J[age]
parameters:
  β: 3
  tau: 7
  k: 2
  lag[age]: [1, 2]
  wave: 2 + sin(t)
  stepped: {steps: {0: 1, 5: 2}}
  series: {file: series.csv, column: x, interpolate: step}
  switched: 1
  follower: 2 * switched
define:
  N: S + I
  M[a]: J[a] + I
  twice: 2 * k
reactions:
  - infection: S -> I @ 0 * S
  - ageing: J[a] -> @ 0 * J[a]
initial:
  S: 5
  I: 2
  J[a]: 1
events:
  - {at: 9, set: {switched: 2}}
outputs:
  cases: incidence(infection)
  aged: incidence(ageing)
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "series.csv").write_text("t,x\n0,1\n5,2\n")
    (tmp_path / "base.yaml").write_text(SPEC)
    return tmp_path


def underlined(fault):
    return fault.place.text[fault.place.column - 1 :][: fault.place.length]


LAGS = [
    *["I(t - 7)", "I(t-7)", "I(t + 1)", "I(t − tau)", "I(t - 2*tau)", "I(-7 + t)", "I(t - tau - 1)", "I((t - 7))"],
    *["S(0)", "S(0.0)", "S(30)", "S(-1)", "S(2020-03-01)", "S(2020-04-01)", "S(t - 2020-04-01)", "N(0)", "N(t - 1)"],
    *["wave(t - 1)", "stepped(0)", "series(t - 1)", "switched(t - 1)", "follower(0)", "cases(t - 7)", "aged(t - 7)"],
    *['J["old"](t - 7)', 'J["old"](0)', 'M["old"](t)'],
    *["incidence(infection)(t - 7)", "cumulative(infection)(t-tau)", "flow(ageing)(t - 1)", "total(J)(0)"],
]


@pytest.mark.parametrize(
    ("text", "guilty"),
    [
        *[(f"1 + 0.3 * {lag}", lag) for lag in LAGS],
        ("βSI(t - tau)", "I(t - tau)"),
        ("2 I(t - 7)^2", "I(t - 7)"),
        ("sum(J[a](t - lag[a])^2 for a)", "J[a](t - lag[a])"),
        ("sum(2^J[a](t - 1) for a)", "J[a](t - 1)"),
        ("sum(-βJ[a](0) for a)", "J[a](0)"),
    ],
)
def test_a_lag_is_refused_with_the_product_as_a_mend(refusal, folder, text, guilty):
    (fault,) = refusal(f"{SPEC}  x: {text}", folder)
    assert (fault.code, underlined(fault)) == ("E208", guilty)
    assert (guilty.replace(")(", ") * (") if ")(" in guilty else guilty.replace("(", " * (", 1)) in fault.hint


@pytest.mark.parametrize(
    ("text", "value"),  # at t = 1, with S = 5 and I = 2
    [
        ("I (t - 7)", -12),
        ("I * (t - 7)", -12),
        ('J["old"] (t - 7)', -6),
        ("S (0)", 0),
        ("k(tau - t)", 12),
        ("k(t - tau)", -12),
        ("k(0) + twice(3)", 12),
        ('lag["old"](t - 7)', -12),
        ("Iβ(t - 7)", -36),
        ("I(tau - t)", 12),
        ("I(2 t - 7)", -10),
        ("I(t - S)", -8),
        ("I(t + t^2)", 4),
        ("I(1 - 0.25)", 1.5),
        ("I(tau)", 14),
        ("t(t - 3)", -2),
        ("βSI(1 + 0.2 cos(2 pi t))", 36),
    ],
)
def test_any_other_bracket_is_a_factor(folder, text, value):
    assert epispec.loads(f"{SPEC}  x: {text}", folder).run(1)["x"][-1] == pytest.approx(value)


FIT = "fits: {f: {data: series.csv, estimate: {k: [0, 9]}, observe: [x ~ normal(%s)]}}"


@pytest.mark.parametrize("lag", ["N(0)", "I(t - 7)"])
@pytest.mark.parametrize(
    "part",
    [
        "reactions: [I -> S @ k * %s]",
        "reactions: [dS/dt = %s]",
        "define: {x: %s}",
        "parameters: {x: %s}",
        "parameters: {x: {steps: {0: 1, 3: %s}}}",
        "define: {'x[age]': [1, %s]}",
        "initial: {'J[a]': 10 - %s}",
        "outputs: {x: {value: I, capacity: %s}}",
        "events: [{when: I > %s, set: {k: 1}}]",
        "events: [{at: 1 + %s, set: {k: 1}}]",
        "events: [{at: 1, set: {S: %s}}]",
        "events: [{at: 1, do: S -> I @ %s}]",
        FIT,
        "claims: [{value: %s = 5}]",
        "claims: [{value: peak(%s) = 5}]",
        "claims: [{conserved: %s}]",
        "claims: [{r0: %s}]",
        "claims: [{ode: dS/dt = %s}]",
        "claims: [{equilibrium: {S: %s}}]",
    ],
)
def test_it_is_refused_wherever_an_expression_stands(refusal, folder, part, lag):
    (fault,) = refusal("extends: base.yaml\n" + part % lag, folder)
    assert (fault.code, underlined(fault)) == ("E208", lag)


def test_an_initial_value_for_each_cell_cannot_use_one(refusal, folder):
    (fault,) = refusal("extends: base.yaml\ncompartments: K[age]\ninitial:\n  K[b]: M[b](0) - 1", folder)
    assert (fault.code, underlined(fault)) == ("E208", "M[b](0)")


VARIED = """
compartments: X
parameters: {k: 2, wave: sin(t)}
outputs: {y: k(t - 5)}
scenarios:
  rising: {set: {k: k * t}}
  late: {set: {wave: wave(t - 7)}}
"""


@pytest.mark.parametrize(
    ("arguments", "guilty"),
    [
        ("run m.yaml --scenario rising", "k(t - 5)"),
        ("run m.yaml --set 'k=2 + t'", "k(t - 5)"),
        ("run m.yaml --scenario late", "wave(t - 7)"),
        ("run m.yaml --set 'wave=wave(0)'", "wave(0)"),
        ("check m.yaml", "wave(t - 7)"),
    ],
)
def test_each_variant_is_judged_by_what_changes_in_it(command, tmp_path, arguments, guilty):
    (tmp_path / "m.yaml").write_text(VARIED)
    assert epispec.loads(VARIED).run(1)["y"][-1] == -8
    outcome = command(arguments)
    assert outcome.code == 2
    assert f"'{guilty}' looks like" in outcome.err + outcome.out
