"""An error points at the part of an expression that is to blame."""

import pickle
import subprocess
import sys

import pytest

import epispec
from epispec.compiler.model.expressions import read_expression
from epispec.compiler.model.scope import Scope, Symbol
from epispec.compiler.syntax import tree
from epispec.compiler.syntax.document import loose_text
from epispec.compiler.syntax.reindexing import reindex
from epispec.errors import Diagnostics

SPEC = """
strata: {age: [young, old]}
compartments: S, I
parameters:
  β: 0.3
  zero: 0
  C[age, age]: [[1, 2], [3, 4]]
  wave: sin(t)
  %(parameters)s
define:
  N: S + I
  M[a, b]: C[a, b] * wave
reactions:
  - S -> I @ βSI
%(rest)s
"""


def spec(parameters="", rest=""):
    return SPEC % {"parameters": parameters, "rest": rest}


def underlined(place):
    return place.text[place.column - 1 :][: place.length]


@pytest.mark.parametrize(
    ("parameters", "rest", "code", "guilty"),
    [
        ("k: 2 * β + wave / N", "", "E204", "N"),
        ("k: 1 + βI", "", "E204", "I"),
        ("k: '2 * (β + S)'", "", "E204", "S"),
        ("k: >-\n    2 * β\n    + N", "", "E204", "N"),
        ("k: {steps: {0: β, 10: β * S}}", "", "E204", "S"),
        ("", "outputs: {x: 1 + det(M)}", "E204", "det(M)"),
        ("", "outputs: {x: 2 * spectral_radius(C)}\nevents: [{at: 1, set: {C: 1}}]", "E204", "spectral_radius(C)"),
        ("", "events: [{at: [1, 2 + β * I], set: {zero: 1}}]", "E204", "I"),
        ("", "events: [{at: 1, every: 7 + zero, set: {zero: 1}}]", "E204", "zero"),
        ("", "initial: {S: 100 * β - N}", "E203", "N"),
        ("k: 1 + 2 * log(0)", "", "E209", "log(0)"),
        ("", "until: 10 + β", "E102", "β"),
        ("", "outputs: {x: S / β + I / zero}", "E502", "zero"),
        ("", "outputs: {x: S / (β * zero)}", "E502", "zero"),
        ("", "outputs: {x: 1 + S / (β - 0.3)}", "E502", "β - 0.3"),
        ("", "outputs: {x: 1 + S / zero^2}", "E502", "zero^2"),
        ("", "  - I -> S @ β * I / zero", "E502", "zero"),
        ("", f"outputs: {{x: 1 + {' * '.join(['S'] * 1001)}}}", "E110", " * ".join(["S"] * 1001)),
    ],
    ids=lambda value: value[:30],
)
def test_the_carets_are_under_the_guilty_part(refusal, parameters, rest, code, guilty):
    (fault,) = refusal(spec(parameters, rest))
    assert (fault.code, underlined(fault.place)) == (code, guilty)


def test_a_warning_of_an_instant_points_at_the_equality():
    with pytest.warns(epispec.EpispecWarning, match="W202") as caught:
        epispec.loads("compartments: I\nreactions: [-> I @ 5 if I > 1 and t == 3 else 0]")
    assert underlined(caught[0].message.args[0].place) == "t == 3"


def read(text):
    age = tree.Index("a", "age", 2)
    symbols = {"x": Symbol("x", "parameter", ()), "y": Symbol("y", "parameter", ("age",))}
    return read_expression(loose_text(text, "text"), Scope({}, symbols, None, Diagnostics(), indices={"a": age}), "it")


def test_where_it_was_written_is_no_part_of_an_expression():
    first, second = read("x + t"), read("  (x+t)")
    assert first == second and hash(first) == hash(second)
    assert (first.place.column, second.place.column) == (1, 4)


def test_shared_constants_stay_without_a_place():
    assert underlined(read("0 * x").place) == "0 * x"
    assert underlined(read("t").place) == "t"
    assert tree.ZERO.place is tree.ONE.place is tree.TIME.place is None


def test_a_node_that_survives_rewriting_keeps_its_place():
    expr = read("1 + exp(x * y[a])")
    renamed = tree.replace_refs(expr, lambda ref: tree.Ref("z") if ref.name == "x" else ref)
    fixed = reindex(renamed, {expr.free[0]: tree.Fixed("old", 1)})
    places = [node.place and underlined(node.place) for node in tree.walk(fixed)]
    assert places == ["1 + exp(x * y[a])", "1", "exp(x * y[a])", "x * y[a]", None, "y[a]"]


def test_a_pickled_expression_keeps_its_place_and_is_found_in_another_process():
    expr = read("  x")
    hash(expr)
    script = (
        "import pickle, sys; expr = pickle.load(sys.stdin.buffer); print(expr in {type(expr)('x')}, expr.place.column)"
    )
    run = subprocess.run([sys.executable, "-c", script], input=pickle.dumps(expr), capture_output=True, check=True)
    assert run.stdout.split() == [b"True", b"3"]
