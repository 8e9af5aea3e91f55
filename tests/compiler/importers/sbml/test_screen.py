import pytest

from .files import MATHML, formula_of, parameter, rule, sbml

pytestmark = pytest.mark.filterwarnings("ignore::epispec.EpispecWarning")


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
