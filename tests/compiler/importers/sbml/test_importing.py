import math
import warnings

import numpy as np
import pytest

import epispec

from .files import MATHML, compartment, formula_of, parameter, reaction, rule, sbml, species

pytestmark = pytest.mark.filterwarnings("ignore::epispec.EpispecWarning")


FUNCTIONS = {
    "tan(x) + cot(x) + sec(x) + csc(x)": lambda x: np.tan(x) + 1 / np.tan(x) + 1 / np.cos(x) + 1 / np.sin(x),
    "sinh(x) + 2 * cosh(x) + sech(x)": lambda x: np.sinh(x) + 2 * np.cosh(x) + 1 / np.cosh(x),
    "csch(x) + 2 * coth(x)": lambda x: 1 / np.sinh(x) + 2 / np.tanh(x),
    "arcsin(x) + 3 * arccos(x)": lambda x: np.arcsin(x) + 3 * np.arccos(x),
    "arctan(9 * x) + arccot(x)": lambda x: np.arctan(9 * x) + np.arctan(1 / x),
    "arcsec(1 / x) + 3 * arccsc(1 / x)": lambda x: np.arccos(x) + 3 * np.arcsin(x),
    "arcsinh(x) + arccosh(x + 2) + arctanh(x)": lambda x: np.arcsinh(x) + np.arccosh(x + 2) + np.arctanh(x),
    "arcsech(abs(x)) + arccsch(x)": lambda x: np.arccosh(1 / abs(x)) + np.arcsinh(1 / x),
    "arccoth(1 / x)": np.arctanh,
    "log(2, x + 1) + log10(x + 1) + ln(x + 1)": lambda x: np.log2(x + 1) + np.log10(x + 1) + np.log(x + 1),
    "root(3, x) + sqrt(x + 1) + (x + 1)^-2": lambda x: np.cbrt(x) + np.sqrt(x + 1) + (x + 1) ** -2,
    "factorial(ceil(7 * x + 6))": lambda x: math.factorial(math.ceil(7 * x + 6)),
    "rem(10 * x, 3) + quotient(10 * x, -3)": lambda x: math.fmod(10 * x, 3) + math.trunc(10 * x / -3),
    "piecewise(1, lt(-0.5, x, 0.5), 2, x > 0, 3)": lambda x: 1 if abs(x) < 0.5 else 2 if x > 0 else 3,
    "piecewise(1, xor(x > -0.5, x > 0, x > 0.5), 0)": lambda x: (x > -0.5) ^ (x > 0) ^ (x > 0.5),
    "implies(x > 0, x > 0.5) + (x < INF) + and() + or()": lambda x: (x <= 0 or x > 0.5) + 2,
    "max(x, 0, -0.5) + min(x) + exponentiale + avogadro / 1e23": lambda x: max(x, 0) + x + math.e + 6.02214179,
}


def test_every_function_of_mathml_has_its_value(load):
    rules = rule("x", "time / 4 - 0.87") + "".join(rule(f"y{k}", formula) for k, formula in enumerate(FUNCTIONS))
    parameters = parameter("x") + "".join(parameter(f"y{k}") for k in range(len(FUNCTIONS)))
    run = load(sbml(Parameters=parameters, Rules=rules)).run(7)
    for k, (formula, expected) in enumerate(FUNCTIONS.items()):
        assert run[f"y{k}"] == pytest.approx([float(expected(x)) for x in run["x"]], rel=1e-10), formula


def test_ids_that_are_words_of_the_language_keep_their_meaning(load):
    words = ["t", "t_", "pi", "exp", "if", "date", "null", "beta", "lambda", "max", "total", "file", "value", "_x", "e"]
    total = "".join(f"<ci>{word}</ci>" for word in words) + "<pi/><apply><exp/><cn>1</cn></apply>"
    rules = f'<rateRule variable="y"><math {MATHML}><apply><plus/>{total}</apply></math></rateRule>'
    parameters = parameter("y") + "".join(parameter(word, 2**k) for k, word in enumerate(words))
    run = load(sbml(Parameters=parameters, Rules=rules)).run(1)
    assert run["y"][-1] == pytest.approx(2 ** len(words) - 1 + math.pi + math.e, rel=1e-9)


@pytest.mark.parametrize("growth", [rule("c", "1", "rateRule"), rule("c", "2 + time")])
def test_species_are_amounts_in_a_compartment_that_grows(load, growth):
    text = sbml(
        Compartments=compartment(2),
        Species="".join(species(key, 'initialConcentration="3"') for key in "ABDE"),
        Rules=growth + rule("D", "1", "rateRule") + rule("E", "time"),
        Reactions=reaction("A", "B", "A"),
    )
    run = load(text).run(4)
    assert run["c"] == pytest.approx(2 + run.t)
    assert run["A"] == pytest.approx(12 / (2 + run.t))
    assert run["D"] == pytest.approx((3 + run.t) * (2 + run.t))
    assert run["E"] == pytest.approx(run.t * (2 + run.t))


def test_coefficients_may_vary_and_be_converted_and_rates_be_used(load):
    text = sbml(
        Compartments=compartment(1),
        Species=species("A", 'initialAmount="-1"') + species("B", more='conversionFactor="f"'),
        Parameters=parameter("f", 0.5) + parameter("y"),
        Rules=rule("n", "time") + rule("y", "rateOf(B) + J"),
        Reactions=reaction("A", "B", "3", count='id="n"'),
    )
    run = load(text).run(4)
    assert run["A"] == pytest.approx(-1 - 3 * run.t)
    assert run["B"] == pytest.approx(1 + 0.75 * run.t**2)
    assert run["y"] == pytest.approx(1.5 * run.t + 3)


def test_a_stoichiometry_that_is_left_out_is_one_and_the_spec_says_so(load, tmp_path):
    parts = {"Species": species("A") + species("B"), "Reactions": reaction("A", "B", "A", count="")}
    assert load(sbml(Compartments=compartment(1), **parts)).run(1)["B"][-1] == pytest.approx(2 - math.exp(-1))
    assert "# B has no stoichiometry in J, so it is 1." in epispec.import_spec(tmp_path / "model.xml")


def test_a_reversible_reaction_becomes_two_flows_and_draws_no_warning(load):
    both = reaction("A", "B", "c * (3 * A - B)", reversible="true")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        model = load(sbml(Compartments=compartment(2), Species=species("A") + species("B"), Reactions=both))
    assert model.run(2)["A"] == pytest.approx(0.5 + 0.5 * np.exp(-4 * np.arange(3)))


FBC = 'xmlns:fbc="http://www.sbml.org/sbml/level3/version1/fbc/version2"'


@pytest.mark.parametrize(
    ("word", "parts"),
    [
        ("algebraic rule", {"Rules": formula_of("algebraicRule", "x - 1")}),
        ("constraint", {"Constraints": formula_of("constraint", "x < 1")}),
        ("delay", {"Rules": rule("x", "delay(time, 1)")}),
        ("infinite", {"Rules": rule("x", "INF")}),
        ("'fbc'", {"Rules": f"<fbc:objective {FBC}/>"}),
    ],
)
def test_what_a_spec_cannot_express_is_refused_by_name(fault, word, parts):
    found = fault(sbml(Parameters=parameter("x"), **parts))
    assert found.code == "E802" and word in found.message


@pytest.mark.parametrize(
    ("word", "text"),
    [
        ("XML", sbml(Parameters=parameter("x"))[:-30]),
        ("XML", ""),
        ("not SBML", "<html/>"),
        ("DOCTYPE", '<!DOCTYPE sbml [<!ENTITY e SYSTEM "other.txt">]><sbml>&e;</sbml>'),
        ("'y'", sbml(Parameters=parameter("x"), Rules=rule("x", "y"))),
        ("circle", sbml(Parameters=parameter("x"), Rules=rule("x", "x + 1"))),
        ("repeated", sbml(Parameters=parameter("x") * 2)),
        ("no initial value", sbml(Compartments=compartment(1), Species=species("A", ""))),
        ("itself", sbml(FunctionDefinitions=formula_of("functionDefinition", "lambda(a, f(a))", id="f"),
                        Parameters=parameter("x"), Rules=rule("x", "f(1)"))),
    ],
)  # fmt: skip
def test_bad_input_is_refused_at_its_place(fault, word, text):
    found = fault(text)
    assert found.code == "E801" and word in found.message


def test_formulas_that_would_blow_up_meet_a_limit(fault):
    bodies = ["a + a", *[f"f{k}(f{k}(a))" for k in range(30)]]
    functions = "".join(formula_of("functionDefinition", f"lambda(a, {b})", id=f"f{k}") for k, b in enumerate(bodies))
    doubling = sbml(FunctionDefinitions=functions, Parameters=parameter("x"), Rules=rule("x", "f30(time)"))
    deep = "<apply><minus/>" * 5000 + "<cn>1</cn>" + "</apply>" * 5000
    wide = f"<apply><plus/>{'<cn>1</cn>' * 50000}</apply>"
    rules = [f'<rateRule variable="x"><math {MATHML}>{body}</math></rateRule>' for body in (deep, wide)]
    for text in (doubling, *[sbml(Parameters=parameter("x"), Rules=each) for each in rules]):
        assert fault(text).code == "E110"


def test_names_stay_text_and_the_suffix_does_not_matter(load, tmp_path):
    name = "a&quot;}&#10;extends: x #&#x2028; &lt;b&gt;: \\"
    parts = {"Compartments": compartment(1), "Species": species("A", more=f'name="{name}"')}
    text = sbml(f'name="{name}"', **parts, Parameters=parameter("k").replace("id=", f'name="{name}" id='))
    assert list(load(text, "model.txt").run(1)) == ["A"]
    spec = epispec.import_spec(tmp_path / "model.txt")
    assert pytest.importorskip("yaml").safe_load(spec)["about"] == 'a"} extends: x # <b>: \\'


def test_a_declared_encoding_is_followed(tmp_path):
    text = epispec.loads("about: São Paulo\ncompartments: X").to_sbml().replace("UTF-8", "ISO-8859-1")
    (tmp_path / "m.xml").write_bytes(text.replace('name="model"', 'name="São"').encode("latin-1"))
    assert "São" in epispec.import_spec(tmp_path / "m.xml")
