"""Whatever is fed to a reader, the outcome is a result or an epispec error.

For a longer search, guided by coverage, install atheris and run `python tests/test_fuzz.py spec -max_total_time=600`.
"""

import contextlib
import re
import sys
import tempfile
import warnings
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import epispec

SPEC = """\
start: 2020-03-01
until: 4
strata: {g: [a, b], n: 1..2}
compartments: S[g], I[g], R
parameters:
  beta: 0.5
  k: {steps: {0: 1, 2020-03-03: 0.5}}
  C[g, g]: [[2, 1], [1, 2]]
  w[g]: {a: 1, b: 2}
  z: {value: 3, about: text}
define:
  N[i]: S[i] + I[i]
reactions:
  - infection: S[i] -> I[i] @ k * beta * S[i] * sum(C[i, j] * I[j] / N[j] for j)
  - I[i] -> R @ I[i] / z
  - X[i] -> X[i + 1] @ 0.1 * X[i] for X in S, I
initial:
  S[g]: 100 * w[g]
  I["a"]: 1
events:
  - {at: 1, every: 2, do: R -> @ R / 2}
  - when: total(I) > 2
    set: {beta: 0.1}
outputs:
  cases: incidence(infection)
scenarios:
  more: {set: {z: 2 * z}}
fits:
  one: {observe: [x ~ poisson(cases)], estimate: {beta: [0, 1]}}
claims:
  - {value: final(R) = 1, within: 5%}
"""
EXTRA = "-> → ** ^ < <= == if else and or not t pi β βS 1e400 0 -1 .5 first last min exp log det prod rt() dR/dt"
WORDS = [
    *sorted(set(re.findall(r"\w+|[^\w\s]", SPEC))),
    *EXTRA.split(),
    *["", " ", "\n", "\n  ", "\n  - ", "~", "&x ", "*x", "null", "{}", "[]", "٣", "²", "\0", "\u2028", "2020-02-30"],
]
LEAVES = st.sampled_from(["S", "I", "t", "beta", "0", "1", "2", "1e300", "1e-300", "N"])
SHAPES = "({}+{}) ({}-{}) ({}*{}) ({}/{}) ({}^{}) ({}<{}) min({},{}) mod({},{}) log({}) sqrt({}) exp({}) -{} floor({})"
FORMULAS = st.recursive(
    LEAVES,
    lambda inner: st.builds(str.format, st.sampled_from([*SHAPES.split(), "({} if {} else 1)"]), inner, inner),
    max_leaves=5,
)
SOUP = st.lists(st.sampled_from(WORDS) | st.text(max_size=2), max_size=9).map(" ".join)
TABLE = "date,g,x\n2020-03-01,a,1\n2020-03-01,b,2.5\n2020-03-02,a,3\n2020-03-02,b,4\n"
ODES = "dS/dt = −βSI/N\ndI/dt = βSI/N − γ^A I (2)\nN = S + I\nβ = 0.5, γ^A = 1/5\nS(0) = 99"
SAVED_FIT = r"""{"format": "epispec fit", "version": 2, "model": "model", "scenario": "more",
"earlier": [{"set": "z", "to": 4}, {"scenario": "more"}],
"parameters": {"beta": "beta / 2", "w[\"a\"]": 3, "w[\"b\"]": 4, "C": 0, "C[\"a\", \"b\"]": 1}}"""


def edited(text):
    """`text` with a few of its words replaced, or followed, by others."""
    tokens = re.findall(r"\w+|\W", text)

    def apply(edits):
        own = list(tokens)
        for place, word, keeps in edits:
            own[place] = own[place] * keeps + word
        return "".join(own)

    edit = st.tuples(st.integers(0, len(tokens) - 1), st.sampled_from(WORDS) | st.text(max_size=3), st.booleans())
    return st.lists(edit, min_size=1, max_size=3).map(apply)


@contextlib.contextmanager
def result_or_error():
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", epispec.EpispecWarning)
        try:
            yield
        except epispec.EpispecError as error:
            assert str(error).startswith("error[E")


def use(spec):
    with result_or_error():
        model = epispec.loads(spec)
        for work in (lambda: str(model.run(2, backend="scipy")), model.show, lambda: str(model.r0())):
            with result_or_error():
                assert work() is not None


@settings(max_examples=60)
@given(FORMULAS | SOUP)
@example("mod(S, min(0, I))")
@example("max(1, log(R))")
def test_expression(text):
    use(f"extends: sir\nreactions:\n  - infection: S -> I @ S * I / N * {text}")


@settings(max_examples=150)
@given(edited("2 S + I -> R @ βSI for X in S, I") | edited("dR/dt = gamma * I") | SOUP)
def test_reaction(text):
    use(f"extends: sir\nreactions:\n  - {text}")


@settings(max_examples=150)
@given(edited(SPEC))
def test_spec(text):
    use(text)


@settings(max_examples=100)
@given(edited(TABLE), st.sampled_from(["utf-8", "utf-16", "cp1252"]))
def test_table(text, encoding):
    spec = "start: 2020-03-01\nstrata: {g: [a, b]}\ncompartments: X\nreactions: [-> X @ total(k)]\nparameters:\n"
    with tempfile.TemporaryDirectory() as folder, result_or_error():
        Path(folder, "k.csv").write_bytes(text.encode(encoding, "replace"))
        epispec.loads(spec + "  k[g]: {file: k.csv, column: x, interpolate: step}", folder).run(1, backend="scipy")


@settings(max_examples=100)
@given(edited(ODES))
def test_odes(text):
    with tempfile.TemporaryDirectory() as folder, result_or_error():
        Path(folder, "odes.txt").write_bytes(text.encode(errors="replace"))
        assert epispec.loads(epispec.import_spec(Path(folder, "odes.txt"))).compartments


@settings(max_examples=100)
@given(edited(SAVED_FIT))
def test_saved_fit(text):
    with tempfile.TemporaryDirectory() as folder, result_or_error():
        Path(folder, "fit.json").write_bytes(text.encode(errors="replace"))
        assert epispec.loads(SPEC).with_fit(Path(folder, "fit.json")).run(1, backend="scipy")


@settings(max_examples=100)
@given(edited('w["a"]=0.5,min(1, z)|more+more') | edited("C[g, 'b']=0:1:2|more"))
def test_setting(text):
    key, values, scenario = (*re.split(r"[=|]", text), "", "")[:3]
    with result_or_error():
        assert epispec.loads(SPEC).sweep({key: values}, 1, scenario=scenario, backend="scipy")
    with result_or_error():
        assert epispec.loads(SPEC).show(parameters={key: values.partition(",")[0]}, scenario=scenario)


def test_what_is_edited_is_sound_to_begin_with(tmp_path):
    (tmp_path / "fit.json").write_text(SAVED_FIT)
    assert epispec.loads(SPEC).with_fit(tmp_path / "fit.json").parameters["z"] == 8
    assert epispec.loads(SPEC).run()["cases"].sum() > 0
    with pytest.raises(ZeroDivisionError), result_or_error():
        print(1 / 0)


if __name__ == "__main__":
    import atheris

    with atheris.instrument_imports(include=["epispec"]):
        import epispec.compiler.driver
        import epispec.compiler.formats.imported
        import epispec.compiler.formats.r0
        import epispec.runtime.tables.observations

    atheris.Setup([sys.argv[0], *sys.argv[2:]], globals()[f"test_{sys.argv[1]}"].hypothesis.fuzz_one_input)
    atheris.Fuzz()
