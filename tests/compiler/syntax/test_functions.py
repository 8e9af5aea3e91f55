"""Every function in the table goes through every target. A new record needs no new test if `math` has its name."""

import math
import runpy
from dataclasses import replace
from decimal import ROUND_HALF_UP, Decimal
from xml.etree import ElementTree

import numpy as np
import pytest
import sympy as sp

import epispec
from epispec.compiler.analysis.symbolic.translation import Translator, precise, value_at
from epispec.compiler.formats.imported import spec_from_odes
from epispec.compiler.formats.typeset import Latex, MathML, Typesetter
from epispec.compiler.syntax.arithmetic import evaluate
from epispec.compiler.syntax.functions import FUNCTIONS, Bends, Jumps
from epispec.compiler.syntax.tree import Call, Ref
from epispec.runtime.program import Build

pytestmark = pytest.mark.filterwarnings("ignore::epispec.EpispecWarning")
TRUTH = vars(math) | {
    "abs": abs,
    "min": min,
    "max": max,
    "mod": lambda x, y: x % y,
    "logistic": lambda x: (1 + math.tanh(x / 2)) / 2,
    "round": lambda x: int(Decimal(x).to_integral_value(ROUND_HALF_UP)),
}
ORDINARY = [-2.83, -0.71, 0.23, 0.91, 1.37, 3.19]  # away from every bend and jump
AWKWARD = [-2.5, -1.5, -1.0, -0.5, -0.49999999999999994, 0.0, 0.49999999999999994, 0.5, 1.5, 2.0, 2.5]
STEP = 1e-6


def arguments(name, x):
    """All move with x, which is a number or the text of a name."""
    texts = ["{}", "0.3 * {} + 1.1", "0.4 - {}"][: FUNCTIONS[name].arity or 3]
    return [text.format(x) if isinstance(x, str) else eval(text.format(f"({x!r})")) for text in texts]


def written(name, x, spelling=None):
    return f"{spelling or name}({', '.join(arguments(name, x))})"


def truth(name, x):
    return float(TRUTH[name](*arguments(name, float(x))))


def slope(name, x):
    return (truth(name, x + STEP) - truth(name, x - STEP)) / (2 * STEP)


def within_domain(name, points):
    def is_defined(x):
        try:
            return math.isfinite(truth(name, x))
        except ValueError:
            return False

    return list(filter(is_defined, points))


def gathering(name):
    return f"compartments: X, Y\ninitial: {{X: 1}}\nreactions:\n  - dY/dt = {written(name, 'X')}"


def by_module(name, points, folder):
    (folder / "f.yaml").write_text(gathering(name))
    module = runpy.run_path(str(*epispec.build(folder / "f.yaml", folder=folder)))
    at = [(0, np.array([x, 0.0]), module["parameters"]()) for x in points]
    with np.errstate(all="ignore"):
        return [module["rhs"](*here)[1] for here in at], [module["jacobian"](*here)[1, 0] for here in at]


def by_arithmetic(name, points, folder):
    specs = [f"compartments: X\nreactions: [dX/dt = a]\nparameters:\n  a: {written(name, f'({x!r})')}" for x in points]
    return [epispec.loads(spec).parameters["a"] for spec in specs], None


def by_sympy(name, points, folder):
    slots = [f"x{k}" for k in range(FUNCTIONS[name].arity or 3)]
    translate = Translator()
    symbolic = translate(Call(name, tuple(map(Ref, slots))))
    values, slopes = [], []
    for x in points:
        point = dict(zip(slots, arguments(name, x), strict=True))
        values.append(float(value_at(symbolic, precise(point))))
        back = evaluate(translate.tree(symbolic), lambda leaf, point=point: point[leaf.name])
        assert back == pytest.approx(values[-1], abs=1e-12)
        assert sp.lambdify(slots, symbolic)(*point.values()) == pytest.approx(values[-1], abs=1e-12)
        if x in ORDINARY and not isinstance(FUNCTIONS[name].smoothness, Jumps):
            rates = zip(slots, (1, 0.3, -1), strict=False)
            parts = [(rate, translate.tree(symbolic.diff(slot))) for slot, rate in rates]
            slopes.append(sum(r * evaluate(part, lambda leaf, point=point: point[leaf.name]) for r, part in parts))
    return values, slopes or None


def by_libroadrunner(name, points, folder):
    peer = pytest.importorskip("roadrunner").RoadRunner(epispec.loads(gathering(name)).to_sbml())
    values = []
    for x in points:
        peer["X"] = x
        values.append(peer["Y'"])
    return values, None


def by_sbml_import(name, points, folder):
    pytest.importorskip("libsbml")
    text = epispec.loads(gathering(name)).to_sbml()
    (folder / "f.xml").write_text(text)
    model = epispec.load(folder / "f.xml")
    if operator := FUNCTIONS[name].from_sbml:
        assert f"<{operator} />" in text
    module = model._spec.binder.spec.module
    return [module.rhs(0, np.array([x, 0.0]), module.parameters())[1] for x in points], None


def by_printed_odes(name, points, folder):
    spellings = [prefix + spelling for spelling in FUNCTIONS[name].printed for prefix in ("", "\\")]
    (spec,) = {
        spec_from_odes(f"x = 1\ndY/dt = {written(name, 'x', spelling)}\nY(0) = 0", "f.txt") for spelling in spellings
    }
    model = epispec.loads(spec)
    module = model._spec.binder.spec.module
    return [module.rhs(0, np.zeros(1), module.parameters(x=x))[0] for x in points], None


def by_typesetting(name, points, folder):
    """No value to compare: each form is well formed, and unlike that of any other function."""
    calls = {other: Call(other, (Ref("x"), Ref("y"))[: f.arity or 2]) for other, f in FUNCTIONS.items()}
    for markup in (Latex(), MathML()):
        assert list(map(Typesetter(markup), calls.values())).count(Typesetter(markup)(calls[name])) == 1
    assert Typesetter(Latex())(calls[name]).isascii()
    assert "x" in ElementTree.fromstring(Typesetter(MathML())(calls[name])).itertext()
    return None, None


@pytest.fixture(scope="module")
def kernel_of_all():
    """Each function has an argument of its own, so that one out of its domain does not spoil the others."""
    return epispec.loads(
        f"compartments: {', '.join(f'Y_{name}' for name in FUNCTIONS)}\n"
        f"parameters: {{{', '.join(f'x_{name}: 1' for name in FUNCTIONS)}}}\nreactions:\n"
        + "".join(f"  - dY_{name}/dt = {written(name, f'(x_{name} * (Y_{name} < 1e9))')}\n" for name in FUNCTIONS)
    )


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.parametrize(
    "target",
    [
        by_arithmetic,
        by_module,
        pytest.param("kernel_of_all", marks=pytest.mark.compiles),
        by_sympy,
        by_typesetting,
        by_libroadrunner,
        by_sbml_import,
        by_printed_odes,
    ],
)
def test_every_function_has_its_value_and_its_slope_in_every_target(name, target, tmp_path, request):
    ordinary = within_domain(name, ORDINARY)
    points = ordinary + within_domain(name, AWKWARD)
    if target == "kernel_of_all":
        model = request.getfixturevalue(target)
        assert all(
            f"@llvm.{f.llvm}." in model._spec.binder.spec.kernel.source
            for f in FUNCTIONS.values()
            if isinstance(f.llvm, str)
        )
        values, slopes = (
            [model.run(1, parameters={f"x_{name}": x}, backend="native")[f"Y_{name}"][-1] for x in points],
            None,
        )
    else:
        values, slopes = target(name, points, tmp_path)
    if values is not None:
        assert values == pytest.approx([truth(name, x) for x in points], rel=1e-7, abs=1e-9)
    if slopes is not None:
        assert slopes[: len(ordinary)] == pytest.approx([slope(name, x) for x in ordinary], rel=1e-6, abs=1e-8)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_solver_stops_just_where_a_function_of_time_bends_or_jumps(name):
    """Second differences on a fine grid show where that is, whatever the record says."""
    first = min(within_domain(name, [-1.4, 0.3]))
    grid = np.arange(first, 1.4, 1e-4) + 3e-5
    bending = np.abs(np.diff([truth(name, x) for x in grid], 2)) > 1e-5
    expected = grid[1:-1][bending & ~np.roll(bending, 1)] - first
    model = epispec.loads(f"compartments: Y\nreactions:\n  - dY/dt = {written(name, f'(t + {first})')}")
    module = model._spec.binder.compile(Build(standalone=True)).module  # the runtime's also stops where one may peak
    p, times = module.parameters(), grid - first
    stops = list(np.ravel(module.switch_times(p))) if hasattr(module, "switch_times") else []
    for level in module.switch_levels(times, p) if hasattr(module, "switch_levels") else ():
        stops += list(times[1:][np.diff(level) != 0])
    assert all(min(abs(stop - time) for stop in stops) < 3e-4 for time in expected)
    assert bool(stops) == bool(len(expected)) == isinstance(FUNCTIONS[name].smoothness, Bends | Jumps)
    area = np.trapezoid([truth(name, x) for x in np.linspace(first, first + 1, 20001)], dx=1 / 20000)
    assert model.run(1, rtol=1e-9)["Y"][-1] == pytest.approx(area, abs=1e-4)


def without(monkeypatch, form):
    monkeypatch.setitem(FUNCTIONS, "tanh", replace(FUNCTIONS["tanh"], **{form: None}))
    return (
        f"model: lacks_{form}\ncompartments: S, I\nparameters: {{b: 0.3}}\ninitial: {{S: 0.99, I: 0.01}}\n"
        "reactions: [S -> I @ tanh(b * S) * I, I -> S @ 0.1 * I]"
    )


@pytest.mark.parametrize(
    ("form", "use"),
    [
        ("numpy", "run m.yaml --until 1"),
        ("sympy", "analyze m.yaml"),
        ("typeset", "show m.yaml --format latex"),
        ("to_sbml", "export m.yaml -o out.xml"),
        ("from_sbml", "import m.xml"),
        ("printed", "import m.txt"),
    ],
)
def test_a_target_that_lacks_a_function_refuses_it_by_name(form, use, monkeypatch, command, tmp_path):
    if form == "from_sbml":
        pytest.importorskip("libsbml")
        (tmp_path / "m.xml").write_text(epispec.loads(gathering("tanh")).to_sbml())
    (tmp_path / "m.yaml").write_text(without(monkeypatch, form))
    (tmp_path / "m.txt").write_text("dX/dt = tanh(X)")
    outcome = command(use)
    assert outcome.code
    assert "'tanh'" in outcome.err + outcome.out


def test_the_native_back_end_names_a_function_that_it_lacks_and_falls_back(monkeypatch):
    pytest.importorskip("llvmlite")
    model = epispec.loads(without(monkeypatch, "llvm"))
    with pytest.warns(epispec.EpispecWarning, match=r"cannot compile tanh\(\)"):
        run = model.run(2000, backend="native")
    assert run["S"][-1] == pytest.approx(math.atanh(0.1) / 0.3, rel=1e-4)


NEW = [name for name, function in FUNCTIONS.items() if function.yields]
DECLARING = {
    "parameter": "compartments: Y\nparameters: {W: 3}\nreactions: [dY/dt = W(1 - 0.25)]",
    "definition": "compartments: Y\ndefine: {W: 3 + 0 * Y}\nreactions: [dY/dt = W(1 - 0.25)]",
    "compartment": "compartments: Y, W\ninitial: {W: 3}\nreactions: [dY/dt = W(1 - 0.25)]",
    "output": "compartments: X\nreactions: [dX/dt = 3]\noutputs: {W: X, Y: W(1 - 0.25)}",
    "stratum": "strata: {W: 1..2}\ncompartments: Y\nreactions: [dY/dt = sum(W(1 - 0.25) for W)]",
    "index": "strata: {a: 1..2}\ncompartments: Y\nreactions: [dY/dt = sum(W(1 - 0.25) for W in a)]",
}


@pytest.mark.parametrize("kind", DECLARING)
@pytest.mark.parametrize("name", NEW)
def test_a_new_function_yields_to_a_spec_that_declares_its_name(name, kind):
    assert epispec.loads(DECLARING[kind].replace("W", name)).run(1)["Y"][-1] == pytest.approx(2.25)


def test_only_the_functions_of_the_first_release_are_reserved():
    assert " ".join(sorted(FUNCTIONS.keys() - NEW)) == "abs cos exp floor log logistic max min mod sin sqrt tanh"


def test_no_name_in_a_spec_hides_what_a_module_defines_for_a_function():
    spec = "compartments: Y\nparameters: {_round: 2}\nreactions: [dY/dt = round(_round + 0.5 + 0 * t + (Y < -1))]"
    assert epispec.loads(spec).run(1)["Y"][-1] == pytest.approx(3)


def test_an_sbml_id_keeps_its_name_unless_the_file_also_calls_that_function(tmp_path):
    pytest.importorskip("libsbml")
    spec = "compartments: Y\nparameters: {W: 3, round: 2}\nreactions: [dY/dt = round * W * tan(t + 0 * Y + 0.25)]"
    (tmp_path / "m.xml").write_text(epispec.loads(spec).to_sbml().replace('"W"', '"tan"').replace(">W<", ">tan<"))
    model = epispec.load(tmp_path / "m.xml")
    assert {"round", "tan_"} <= set(model.parameters)
    assert model.run(1)["Y"][-1] == pytest.approx(6 * math.log(math.cos(0.25) / math.cos(1.25)))


def test_printed_equations_keep_a_name_apart_from_a_function():
    assert "round * " in spec_from_odes("round = 3\ndY/dt = round(1 - p)", "f.txt")
    with pytest.raises(epispec.InputError, match="'tan' is both a function and a name"):
        spec_from_odes("tan = 3\ndY/dt = \\tan(t)", "f.txt")


@pytest.mark.parametrize(("function", "whole"), [("ceil", np.ceil), ("round", lambda x: np.floor(x + 0.5))])
def test_a_fit_finds_a_parameter_that_acts_only_through_the_time_of_jumps(function, whole, tmp_path):
    """Its derivative is 0 between the jumps, so the sensitivity equations would not move it."""
    fine = np.arange(0, 20, 1e-4) + 5e-5
    areas = np.cumsum(whole(fine / 4.3))[9999::10000] * 1e-4
    (tmp_path / "y.csv").write_text("t,y\n" + "".join(f"{day},{area}\n" for day, area in enumerate(areas, 1)))
    spec = f"""
        compartments: Y
        parameters: {{period: 3.7}}
        reactions: [dY/dt = {function}(t / period)]
        fits:
          main:
            data: y.csv
            observe: ["y ~ normal(Y, 0.1)"]
            estimate: {{period: [2, 8]}}
    """
    assert epispec.loads(spec, tmp_path).fit().estimates["period"] == pytest.approx(4.3, rel=1e-3)
