import math
import warnings

import numpy as np
import pytest

import epispec

libsbml = pytest.importorskip("libsbml")
pytestmark = pytest.mark.filterwarnings("ignore::epispec.EpispecWarning")
MATHML = 'xmlns="http://www.w3.org/1998/Math/MathML"'


def mathml(formula):
    return libsbml.writeMathMLToString(libsbml.parseL3Formula(formula)).partition("?>")[2]


def formula_of(tag, formula, **attributes):
    return f"<{tag} {' '.join(f'{key}={value!r}' for key, value in attributes.items())}>{mathml(formula)}</{tag}>"


def parameter(key, value=0):
    return f'<parameter id="{key}" value="{value}" constant="false"/>'


def compartment(size):
    return f'<compartment id="c" size="{size}" spatialDimensions="3" constant="false"/>'


def species(key, initial='initialAmount="1"', boundary="false", more=""):
    flags = f'hasOnlySubstanceUnits="false" boundaryCondition="{boundary}" constant="false"'
    return f'<species id="{key}" compartment="c" {initial} {flags} {more}/>'


def reaction(source, target, rate, count='stoichiometry="1"', reversible="false"):
    return (
        f'<reaction id="J" reversible="{reversible}"><listOfReactants>'
        f'<speciesReference species="{source}" stoichiometry="1" constant="true"/></listOfReactants><listOfProducts>'
        f'<speciesReference species="{target}" {count} constant="false"/></listOfProducts>'
        f"{formula_of('kineticLaw', rate)}</reaction>"
    )


def event(key, trigger, settings, more="", early="true", persistent="true"):
    assignments = "".join(formula_of("eventAssignment", value, variable=name) for name, value in settings.items())
    return (
        f'<event id="{key}" useValuesFromTriggerTime="{early}">'
        f"{formula_of('trigger', trigger, initialValue='true', persistent=persistent)}{more}"
        f"<listOfEventAssignments>{assignments}</listOfEventAssignments></event>"
    )


def rule(key, formula, kind="assignmentRule"):
    return formula_of(kind, formula, variable=key)


def sbml(head="", **lists):
    body = "".join(f"<listOf{name}>\n{parts}\n</listOf{name}>" for name, parts in lists.items())
    core = 'xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"'
    return f'<?xml version="1.0"?>\n<sbml {core}>\n<model {head}>{body}</model></sbml>'


@pytest.fixture
def load(tmp_path):
    def loaded(text, name="model.xml"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return epispec.load(tmp_path / name)

    return loaded


@pytest.fixture
def fault(load):
    def first(text):
        with pytest.raises(epispec.InputError) as error:
            load(text)
        assert error.value.diagnostics[0].place.line
        return error.value.diagnostics[0]

    return first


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


def test_an_initial_assignment_does_not_follow_an_event(load):
    text = sbml(
        Parameters=parameter("k", 2) + parameter("twice") + parameter("y"),
        InitialAssignments=formula_of("initialAssignment", "2 * k + time", symbol="twice"),
        Rules=rule("y", "twice + k"),
        Events=event("E", "time >= 1", {"k": "10"}, formula_of("delay", "0")),
    )
    assert list(load(text).run(2)["y"]) == [6, 14, 14]


@pytest.mark.parametrize(
    ("options", "expected"), [({}, 1), ({"early": "false"}, 7), ({"early": "false", "persistent": "false"}, 0)]
)
def test_events_of_one_instant_follow_their_priorities(load, options, expected):
    second = event("B", "time > 1 && x < 5", {"y": "x"}, formula_of("priority", "1"), **options)
    first = event("A", "time > 1", {"x": "7"}, formula_of("priority", "2"))
    run = load(sbml(Parameters=parameter("x", 1) + parameter("y"), Events=second + first)).run(2)
    assert (run["x"][-1], run["y"][-1]) == (7, expected)


TIED = "".join(event(key, "time > 1", {"x": value}, formula_of("priority", "1")) for key, value in ("A1", "B2"))
COMP = 'xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1"'


@pytest.mark.parametrize(
    ("word", "parts"),
    [
        ("algebraic rule", {"Rules": formula_of("algebraicRule", "x - 1")}),
        ("constraint", {"Constraints": formula_of("constraint", "x < 1")}),
        ("delay", {"Rules": rule("x", "delay(time, 1)")}),
        ("infinite", {"Rules": rule("x", "INF")}),
        ("delay", {"Events": event("E", "time > 1", {"x": "1"}, formula_of("delay", "2"))}),
        ("priority", {"Events": TIED}),
        ("'comp'", {"Rules": f"<comp:submodel {COMP}/>"}),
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


def growing(number):
    rules = f'<rateRule variable="x"><math {MATHML}>\n{number}</math></rateRule>'
    return sbml(Parameters=parameter("x"), Rules=rules)


def in_level_1(formula):
    return (
        '<sbml xmlns="http://www.sbml.org/sbml/level1" level="1" version="2"><model><listOfCompartments>'
        '<compartment name="c"/></listOfCompartments><listOfParameters><parameter name="x" value="1"/>'
        f'</listOfParameters><listOfRules>\n<parameterRule name="x" formula="{formula}"/></listOfRules></model></sbml>'
    )


@pytest.mark.parametrize(
    ("make", "number"),
    [
        *[(growing, f"<cn>{text}</cn>") for text in ("0,5", "1 000", "1.2.3", "1d3", "5%", "0x10", "1<sep/>5")],
        (growing, "<cn>1<ci>x</ci></cn>"),
        (growing, '<cn base="2">10</cn>'),
        *[(growing, f'<cn type="integer">{text}</cn>') for text in ("1.5", "1e3", "3000000000")],
        *[(growing, f'<cn type="e-notation">{text}</cn>') for text in ("1,5<sep/>2", "1<sep/>2.5", "1<sep/>")],
        *[(growing, f'<cn type="rational">{text}</cn>') for text in ("1.5<sep/>2", "1/2", "1<sep/>2<sep/>3")],
        *[(lambda text: sbml(Parameters=parameter("x", text)), text) for text in ("0,5", "0x10", "1e")],
        *[(in_level_1, text) for text in ("2 * 0,5", "1e1.5", "9" * 30)],
    ],
)
def test_a_number_that_would_be_read_in_part_is_refused_at_its_line(fault, make, number):
    text = make(number)
    found = fault(text)
    assert found.code == "E801" and number in text.split("\n")[found.place.line - 1]


@pytest.mark.parametrize(
    "number",
    [
        "<cn>\n+.25E+1 </cn>",
        "<cn>2<!-- and a half -->.5</cn>",
        '<cn type="e-notation"> 25. <sep/> -01 </cn>',
        '<cn type="rational">-5\n<sep/>-2</cn>',
    ],
)
def test_every_spelling_of_a_number_is_read_whole(load, number):
    assert load(growing(number)).run(1)["x"][-1] == pytest.approx(2.5)


def package(name):
    return f'xmlns:{name}="http://www.sbml.org/sbml/level3/version1/{name}/version1"'


@pytest.mark.parametrize(
    "drawing",
    [
        "<layout:listOfLayouts>\n<layout:nonsense size='0,5'/></layout:listOfLayouts>",
        f"<render:listOfColours {package('render')}>\n<cn>red</cn></render:listOfColours>",
        f"<groups:listOfGroups {package('groups')}>\n<groups:group/></groups:listOfGroups>",
        "<annotation>\n<rdf:RDF/><rdf:RDF/>text</annotation><annotation/>",
        f"<annotation>\n<fbc:note {package('fbc')}/></annotation>",
        "<notes>\nnot XHTML</notes>",
    ],
)
def test_a_fault_in_a_drawing_or_a_note_refuses_nothing_and_moves_no_line(load, fault, drawing):
    def drawn(text):
        return text.replace("<sbml ", f"<sbml {package('layout')}\n").replace("<model >", f"<model>{drawing}")

    assert load(drawn(growing("<cn>2</cn>"))).run(1)["x"][-1] == pytest.approx(2)
    text = drawn(growing("<ci>y</ci>"))
    assert "<rateRule" in text.split("\n")[fault(text).place.line - 1]


def test_an_annotation_can_say_what_a_function_means(load, fault):
    def calling(annotation):
        function = formula_of("functionDefinition", "lambda(a, 0)", id="f")
        function = function.replace(">", f"><annotation>{annotation}</annotation>", 1)
        rules = rule("x", "3", "rateRule") + rule("y", "f(x)")
        return sbml(FunctionDefinitions=function, Parameters=parameter("x") + parameter("y"), Rules=rules)

    derivative = '<symbols xmlns="http://sbml.org/annotations/symbols" is="http://en.wikipedia.org/wiki/Derivative"/>'
    assert load(calling(derivative)).run(1)["y"][-1] == 3
    assert "random" in fault(calling('<distribution xmlns="http://sbml.org/annotations/distribution"/>')).message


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


def mismatches(path, case):
    """The variables that differ from the test suite's own results, by its own tolerances."""
    lines = next(case.glob("*settings.txt")).read_text().splitlines()
    settings = {key: value.replace(",", " ").split() for key, _, value in (line.partition(":") for line in lines)}
    until, steps, absolute, relative = (float(settings[k][0]) for k in ("duration", "steps", "absolute", "relative"))
    model, document = epispec.load(path), libsbml.readSBML(str(path))
    values = {**model.parameters, **model.run(until, until / steps)}
    expected = np.loadtxt(next(case.glob("*results.csv")), delimiter=",", skiprows=1)
    for name, column in zip(settings["variables"], expected.T[1:], strict=True):
        held = document.getModel().getSpecies(name)
        size = values[held.getCompartment()] if held and name in settings["concentration"] else 1
        if not np.allclose(values[name] / size, column, rtol=relative, atol=absolute):
            yield case.name, name


def test_the_sbml_test_suite_gets_its_expected_results(shared):
    cases = sorted((shared / "sbml" / "suite").glob("0*"))
    assert cases and not [found for case in cases for found in mismatches(next(case.glob("*.xml")), case)]


def test_the_suites_events_are_right_unless_their_priorities_vary(shared):
    refused = []
    for case in sorted((shared / "sbml" / "suite_events").glob("0*")):
        try:
            assert not list(mismatches(next(case.glob("*.xml")), case))
        except epispec.InputError as error:
            refused.append(error.diagnostics[0].message)
    assert len(refused) <= 4 and all("priority" in message for message in refused)


@pytest.mark.parametrize("level", [(1, 2), (2, 1), (2, 4)])
def test_earlier_levels_give_the_same_results(shared, tmp_path, level):
    converted = 0
    for case in sorted((shared / "sbml" / "suite").glob("0*"))[::8]:
        document = libsbml.readSBML(str(next(case.glob("*.xml"))))
        if document.setLevelAndVersion(*level, True):
            converted += libsbml.writeSBML(document, str(tmp_path / "old.xml"))
            assert not list(mismatches(tmp_path / "old.xml", case))
    assert converted


def test_biomodels_agree_with_libroadrunner(shared):
    roadrunner = pytest.importorskip("roadrunner")
    for path in sorted((shared / "sbml" / "biomodels").glob("*.xml")):
        document, peer = libsbml.readSBML(str(path)), roadrunner.RoadRunner(str(path))
        peer.integrator.relative_tolerance, peer.integrator.absolute_tolerance = 1e-10, 1e-14
        names = [each.getId() for each in document.getModel().getListOfSpecies()]
        run = epispec.load(path).run(100)
        for name, column in zip(names, np.array(peer.simulate(0, 100, 101, names)).T, strict=True):
            assert run[name] == pytest.approx(column, abs=1e-5 * abs(column).max() + 1e-12), (path.name, name)


def test_a_declared_encoding_is_followed(tmp_path):
    text = epispec.loads("about: São Paulo\ncompartments: X").to_sbml().replace("UTF-8", "ISO-8859-1")
    (tmp_path / "m.xml").write_bytes(text.replace('name="model"', 'name="São"').encode("latin-1"))
    assert "São" in epispec.import_spec(tmp_path / "m.xml")
