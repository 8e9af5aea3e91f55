"""What the sections of a spec mean. Expected values are closed forms."""

import math

import pytest

import epispec


def final(spec, name="X", until=10, **options):
    return epispec.loads(spec).run(until, rtol=1e-9, **options)[name][-1]


def test_coefficients_catalysts_and_repeats():
    assert final("compartments: A, X\nreactions: [2 A -> X @ A^2]\ninitial: {A: 1}", "A") == pytest.approx(
        1 / 21, rel=1e-4
    )
    assert final("compartments: A, X\nreactions: [A -> A + 3 X @ A]\ninitial: {A: 2}") == pytest.approx(60)
    spec = "compartments: A, X\nreactions:\n  - gone: Z -> @ Z / 10 for Z in A, X\ninitial: {A: 1, X: 2}\n"
    assert final(spec + "outputs: {all: cumulative(gone)}", "all") == pytest.approx(3 * (1 - math.exp(-1)), rel=1e-5)


def test_an_initial_value_may_use_others_and_the_start_of_a_series():
    spec = "compartments: A, X\nparameters: {k: {steps: {0: 3, 5: 9}}}\ninitial: {X: 10 - A, A: k}"
    assert final(spec) == 7


def test_an_output_may_share_the_name_of_its_reaction_or_definition():
    spec = "compartments: X\ndefine: {twice: 2 * X}\nreactions: [come: -> X @ 2]\n"
    run = epispec.loads(
        spec + "outputs: {come: incidence(come), twice: twice, slope: derivative(X), now: flow(come)}"
    ).run(3)
    assert [run[name][-1] for name in ("come", "twice", "slope", "now")] == pytest.approx([2, 12, 2, 2])
    assert run["come"][0] == 0


SETTABLE = """
start: 2020-01-01
compartments: X
parameters: {a: 1, b: 2 * a, c: {steps: {2020-01-01: 0, 2020-01-06: 1}}}
define: {rate: b + c}
reactions: [-> X @ rate]
scenarios:
  double: {set: {b: 2 * b}}
  late: {start: 2020-01-04}
  flat: {set: {rate: a, c: 7}}
  stepped: {set: {a: {steps: {0: 0, 9: 1}}}}
"""


@pytest.mark.parametrize(
    ("scenario", "parameters", "value"),
    [
        (None, None, 25),
        (None, {"a": 2}, 45),
        (None, {"b": 1}, 15),
        (None, {"c": 2}, 40),
        (None, {"rate": "t"}, 50),
        (None, {"a": "c", "b": 3}, 35),
        ("double", {"a": 2}, 85),
        ("late", None, 28),
        ("flat", {"a": 3}, 30),
        ("stepped", None, 7),
        ("stepped", {"b": 1}, 15),
    ],
)
def test_a_setting_reaches_everything_that_depends_on_it(scenario, parameters, value):
    assert final(SETTABLE, scenario=scenario, parameters=parameters) == pytest.approx(value)


def test_a_variant_replaces_adds_and_removes(tmp_path):
    base = "compartments: X\nparameters: {a: 1, b: 2}\nreactions: [one: -> X @ a, two: -> X @ b, three: -> X @ 100]\n"
    (tmp_path / "base.yaml").write_text(base + "claims: [value: a = 1]")
    spec = "extends: base.yaml\nremove: [three]\ndefine: {b: t}\nreactions: [one: -> X @ 2 * a, -> X @ 5]"
    model = epispec.loads(spec, tmp_path)
    assert model.run(2)["X"][-1] == pytest.approx(16)
    assert model.check().claims == []


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("parameters: {X: 1}", "E104"),
        ("parameters: {t: 1}", "E104"),
        ("parameters: {k: X}", "E204"),
        ("parameters: {k: }", "E102"),
        ("parameters: {k: {steps: {5: 1}}}", "E211"),
        ("parameters: {k: {steps: {0: 1, 0.0: 2}}}", "E104"),
        ("parameters: {d: 0, k: 1 / d}", "E502"),
        ("parameters: {d: -1, k: sqrt(d)}", "E502"),
        ("reactions: [a: -> X @ 1, a: -> X @ 2]", "E104"),
        ("reactions: [-> @ 1]", "E204"),
        ("reactions: [0.5 X -> @ X]", "E204"),
        ("reactions: [X @ 1]", "E105"),
        ("reactions: [-> X @ peak(X)]", "E202"),
        ("define: {N: X}\ninitial: {X: N - 1}", "E203"),
        ("initial: {X: -1}", "E503"),
        ("initial: {X: 1, X: 2}", "E104"),
        ("outputs: {X: 2}", "E104"),
        ("outputs: {y: incidence(nothing)}", "E201"),
        ("until: 2020-01-01", "E210"),
        ("model: ../up", "E102"),
        ("remove: [X]", "E102"),
        ("extends: nothing", "E001"),
    ],
)
def test_a_faulty_spec_is_refused(refusal, text, code):
    assert [found.code for found in refusal(f"compartments: X\n{text}")] == [code]


@pytest.mark.parametrize(
    ("rate", "warns"),
    [
        ("k", True),
        ("k * Y", True),
        ("min(X, k)", False),
        ("k * (1 - exp(-X))", False),
        ("k if X > 0 else 0", False),
        ("share", False),
    ],
)
def test_a_rate_that_does_not_vanish_with_its_source_draws_a_warning(recwarn, rate, warns):
    epispec.loads(
        f"compartments: X, Y\nparameters: {{k: 1}}\ndefine: {{share: X / (X + Y)}}\nreactions:\n  - X -> Y @ {rate}"
    )
    assert any("W201" in str(warning.message) for warning in recwarn) == warns


def test_a_named_reaction_may_be_quoted_whole():
    spec = 'compartments: X\nreactions: ["birth: -> X @ min(2, 3)"]\noutputs: {born: cumulative(birth)}'
    assert epispec.loads(spec).run(2)["born"][-1] == pytest.approx(4)


@pytest.mark.parametrize(
    ("text", "mend"),
    [
        ("start: 2015-01-01\nevents: [{at: 2015-06, set: {X: 1}}]", "2015-06-01"),
        ("parameters: {k: contacts.csv}", "{file: contacts.csv}"),
        ("parameters: {k(t): t}", "leave out the (t)"),
        ("initial:\n  X[18-64]: 1", "quoted"),
        ("start: 2020-03-01\nuntil: 15.03.2020", "year-month-day"),
        ("```", "delete the ```"),
        ("until: years", "2 years"),
    ],
)
def test_a_newcomers_mistake_is_shown_its_mend(refusal, text, mend):
    assert mend in refusal(f"compartments: X\n{text}")[0].hint
