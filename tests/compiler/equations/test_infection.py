import random
import re
import runpy

import pytest

import epispec
from epispec.compiler.catalogue import Dependencies, SpecFile
from epispec.compiler.driver import checked
from epispec.compiler.equations.infection.structure import structure_of
from epispec.runtime.program import Build

pytestmark = pytest.mark.filterwarnings("ignore::epispec.EpispecWarning")
VALUES = {"b": 0.3, "u": 0.1, "k": 0.001, "p": 0.2, "q": 0.3, "n": 2500, "g": 0.1}


def spec(reactions, values=VALUES, compartments=("S", "I", "R"), initial="S: 999, I: 1"):
    return (
        f"compartments: {', '.join(compartments)}\ninitial: {{{initial}}}\nparameters:\n"
        + "".join(f"  {name}: {value}\n" for name, value in values.items())
        + "reactions:\n"
        + "".join(f"  - {line}\n" for line in reactions)
    )


def structure(text):
    return structure_of(checked(SpecFile("model.yaml", ".", text), Build(), Dependencies()))


def disguises(reactions, values=VALUES, compartments=("S", "I", "R"), count=8):
    """The same model under other names and in other orders, each with the names that it was given."""
    for seed in range(count):
        draw = random.Random(seed)
        names = {name: f"{draw.choice('wxyzWXYZ')}{draw.randrange(10**6)}" for name in (*values, *compartments)}
        lines, pairs, states = (
            draw.sample(list(part), len(part)) for part in (reactions, values.items(), compartments)
        )
        text = spec(lines, dict(pairs), states)
        yield re.sub(r"\b[A-Za-z]\b", lambda word, names=names: names.get(word[0], word[0]), text), names


@pytest.mark.parametrize(
    ("factor", "at_rest"),
    [
        ("max(0, b - u - k * I)", 0.2),
        ("max(0, k * (n - 1000 - I))", 1.5),
        ("-min(0, u - b + k * I)", 0.2),
        ("max(0, 1 - p - q - u - k - I)", 0.399),
        ("(1 - min(1, p + k * I))", 0.8),
        ("(max(b, u) - min(b, u))", 0.2),
        ("floor(n / 1000 - k * I)", 2),
        ("(b - u)^0.5", 0.2**0.5),
        ("log(b - u + 1 + I)", 0.1823215568),
        ("(I < b - u)", 1),
        ("((p > u) - (p > q))", 1),
        ("(b if I >= q - p else u)", 0.1),
        ("exp(-3000 * k)", 0.0497870684),
        ("(1 - logistic(1000 * k))", 0.2689414214),
    ],
)
def test_r0_depends_neither_on_names_nor_on_order(factor, at_rest):
    """R0 is the factor at I = 0, over g."""
    texts = list(disguises([f"S -> I @ {factor} * S * I / 1000", "I -> R @ g * I"]))
    for text, names in texts:
        assert structure(text).infected == (names["I"],)
    assert epispec.loads(texts[0][0]).r0().value == pytest.approx(at_rest / 0.1)


@pytest.mark.parametrize(
    ("rate", "vanishes"),
    [
        ("min(I, n - R)", True),
        ("max(0, I - n * (1 - p - q))", True),
        ("max(0, (I - n) * (b - u))", True),
        ("I^(b - u)", True),
        ("sqrt(b - u + I) - sqrt(b - u)", True),
        ("min(n, R + I) - min(n, R)", True),
        ("mod(I, n) + floor(k * I)", True),
        ("g if I > b - u else 0", True),
        ("max(0, b - u + I)", False),
        ("(t > 5) - (t > 10)", False),
        ("exp(-(t - 100)^2)", False),
    ],
)
def test_a_rate_that_outlasts_its_source_is_warned_of_under_any_names(rate, vanishes):
    for text, _ in disguises([f"I -> R @ {rate}"], count=4):
        warnings = checked(SpecFile("model.yaml", ".", text), Build(), Dependencies()).warnings
        assert ("W201" not in [warning.code for warning in warnings]) == vanishes


def test_of_two_compartments_that_infect_only_together_neither_is_preferred():
    reactions = ["S -> I @ b * S * (I + A * B)", "I -> A @ u * I * A", "I -> B @ k * I * B", "I -> R @ g * I"]
    answers = set()
    for text, names in disguises(reactions, compartments=("S", "I", "R", "A", "B")):
        emptied = structure(text).emptied
        answers.add(frozenset(name for name in "SIRAB" if names[name] in emptied))
    assert answers == {frozenset("AB")}  # both need I as their host


SIR = ["S -> I @ b * S * I / n", "I -> R @ g * I"]


@pytest.mark.parametrize(
    ("reactions", "values", "reads"),
    [
        (SIR, {"b": "2 * g", "z": 0}, set()),
        ([SIR[0], "I -> S @ g * I"], {}, set()),
        ([*SIR, "-> I @ z * S / n", "S -> R @ v * S"], {"z": 0, "v": 0, "n": "1000 * b"}, {"z"}),
        ([*SIR, "-> I @ z * v"], {"z": 0, "v": 0}, {"z", "v"}),
        ([*SIR, "-> I @ v"], {"z": 0, "v": "k * z"}, {"z", "v"}),
        ([*SIR, "-> I @ 1 - p - q"], {"q": "1 - p"}, {"q"}),
        ([*SIR, "-> I @ 5 if t >= v else 0"], {"v": 10}, {"v"}),
    ],
)
def test_the_structure_says_which_values_it_read(reactions, values, reads):
    assert structure(spec(reactions, VALUES | values)).reads == reads


def test_initial_sizes_are_read_where_they_tell_who_was_there_first():
    reactions = [*SIR, "R -> I @ k * R * I"]
    assert structure(spec(reactions, initial="S: n, R: 10 * p, I: q")).reads >= {"n", "p", "k"}


def test_a_generated_module_keeps_a_route_that_is_switched_off(command, tmp_path):
    """R0 = b (1 / g + kappa / u) at S = n."""
    reactions = ["S -> I @ b * S * (I + kappa * R) / n", "I -> R @ g * I", "R -> @ u * R", "-> I @ iota"]
    (tmp_path / "route.yaml").write_text(spec(reactions, VALUES | {"kappa": 0, "iota": 0}, initial="S: n - 1, I: 1"))
    assert command("build route.yaml -o .").code == 0
    module = runpy.run_path(str(tmp_path / "route.py"))
    assert module["r0"](module["parameters"](kappa=1)) == pytest.approx(6)
