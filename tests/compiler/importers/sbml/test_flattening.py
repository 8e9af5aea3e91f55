import math
import random
import re
from collections import namedtuple

import numpy as np
import pytest

import epispec

from .files import compartment, formula_of, parameter, reaction, rule, species

pytestmark = pytest.mark.filterwarnings("ignore::epispec.EpispecWarning")


def comp(tag, inside="", **attributes):
    written = " ".join(f'comp:{key}="{value}"' for key, value in attributes.items() if value)
    return f"<comp:{tag} {written}>{inside}</comp:{tag}>"


def listed(lists):
    tags = {name: f"{'comp:' if name in ('Submodels', 'Ports') else ''}listOf{name}" for name in lists}
    return "".join(f"<{tags[name]}>\n{parts}\n</{tags[name]}>" for name, parts in lists.items() if parts)


def definition(key, head="", **lists):
    return f'<comp:modelDefinition id="{key}" {head}>{listed(lists)}</comp:modelDefinition>'


def composed(definitions, head="", more="", **lists):
    return (
        '<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2" comp:required="true"\n'
        f'xmlns:comp="http://www.sbml.org/sbml/level3/version1/comp/version1"><model id="top" {head}>{listed(lists)}'
        f"</model>{comp('listOfModelDefinitions', definitions)}{more}</sbml>"
    )


def submodel(key, model, inside="", **factors):
    return comp("submodel", inside, id=key, modelRef=model, **factors)


def replacing(key, value, *targets):
    """A parameter in place of others. A target is a path such as 'A.B.x', and a conversion factor or ''."""
    links = ""
    for path, factor in targets:
        first, second, *rest = path.split(".")
        inside = "".join(comp("sBaseRef", idRef=last) for last in rest)
        links += comp("replacedElement", inside, submodelRef=first, idRef=second, conversionFactor=factor)
    inside = comp("listOfReplacedElements", links) if links else ""
    return parameter(key, value).replace("/>", f">{inside}</parameter>")


def decay(law="k * S", local="", head=""):
    flow = reaction("S", "T", law)
    if local:
        declared = f'<listOfLocalParameters><localParameter id="{local}" value="0.5"/></listOfLocalParameters>'
        flow = flow.replace("</kineticLaw>", f"{declared}</kineticLaw>")
    return definition(
        "decay",
        head,
        Compartments=compartment(1),
        Species=species("S") + species("T"),
        Parameters=parameter("k", 1),
        Reactions=flow,
        Ports=comp("port", id="speed", idRef="k"),
    )


def by_port(text):
    return text.replace('idRef="k"', 'portRef="speed"')


GROWTH = definition("growth", Parameters=parameter("x") + parameter("k", 1), Rules=rule("x", "k", "rateRule"))
TOWNS = composed(
    decay(),
    Parameters=by_port(replacing("fast", 3, ("A.k", ""))) + parameter("week", 7),
    Submodels=submodel("A", "decay")
    + submodel("B", "decay", timeConversionFactor="week")
    + submodel("C", "decay", comp("listOfDeletions", comp("deletion", idRef="J"))),
)


def test_submodels_are_written_out_with_their_replacements_deletions_and_units_of_time(load):
    run = load(TOWNS).run(3)
    assert run["A__S"] == pytest.approx(np.exp(-3 * run.t), rel=1e-5)
    assert run["B__S"] == pytest.approx(np.exp(-run.t / 7))
    assert run["C__S"] == pytest.approx(1)


def test_a_local_parameter_hides_nothing_of_the_outer_model(load):
    outer = {"Parameters": by_port(replacing("X", 3, ("A.k", ""))), "Submodels": submodel("A", "decay")}
    assert load(composed(decay("k * X * S", local="X"), **outer)).run(1)["A__S"][-1] == pytest.approx(math.exp(-1.5))


def test_a_deleted_local_parameter_uncovers_the_submodels_own(load, fault):
    inner = decay(local="k").replace("<localParameter", '<localParameter metaid="local"')
    deleting = submodel("A", "decay", comp("listOfDeletions", comp("deletion", metaIdRef="local")))
    run = load(composed(inner, Parameters=parameter("k", 3), Submodels=deleting)).run(1)
    assert run["A__S"][-1] == pytest.approx(math.exp(-1))
    both = deleting + submodel("B", "decay")
    assert "could hide" in fault(composed(inner, Parameters=parameter("k", 3), Submodels=both)).message


def test_a_kinetic_law_without_a_formula_can_be_converted(load):
    assert load(TOWNS.replace(formula_of("kineticLaw", "k * S"), "<kineticLaw/>")).run(1)["B__S"][-1] == 1


@pytest.mark.parametrize(
    ("right", "wrong", "element"),
    [
        ('portRef="speed"', 'portRef="pace"', "<comp:replacedElement"),
        ('portRef="speed"', 'idRef="kk"', "<comp:replacedElement"),
        ('submodelRef="A"', 'submodelRef="Z"', "<comp:replacedElement"),
        ('idRef="J"', 'idRef="K"', "<comp:deletion"),
        ('modelRef="decay"', 'modelRef="other"', "<comp:submodel"),
        ("<ci> k </ci>", "<ci> kk </ci>", "<kineticLaw"),
    ],
)
def test_a_reference_to_nothing_is_refused_at_its_line(fault, right, wrong, element):
    text = TOWNS.replace(right, wrong)
    found = fault(text)
    assert found.code == "E801" and element in text.split("\n")[found.place.line - 1]


@pytest.mark.parametrize(
    ("right", "wrong"), [("comp/version1", "comp/version2"), ("comp:timeConversionFactor", "timeConversionFactor")]
)
def test_what_libsbml_would_skip_is_refused(fault, right, wrong):
    found = fault(TOWNS.replace(right, wrong).replace('required="true"', 'required="false"'))
    assert found.code == "E801" and "'comp'" in found.message


def test_another_file_is_never_opened(fault, tmp_path):
    (tmp_path / "part.xml").write_text(TOWNS)
    external = comp("externalModelDefinition", id="part", source=tmp_path / "part.xml", modelRef="decay")
    more = comp("listOfExternalModelDefinitions", external)
    found = fault(composed(GROWTH, more=more, Submodels=submodel("A", "part")))
    assert found.code == "E802" and "external model definition" in found.message


@pytest.mark.parametrize(
    ("word", "text"),
    [
        ("whole model", composed(decay(head='conversionFactor="k"'), Submodels=submodel("A", "decay"))),
        ("rateOf", TOWNS.replace(formula_of("kineticLaw", "k * S"), formula_of("kineticLaw", "rateOf(k)"))),
        (
            "in place of two",
            composed(
                GROWTH,
                Parameters=replacing("X", 1, ("A.k", ""), ("A.x", "f")) + parameter("f", 2),
                Submodels=submodel("A", "growth"),
            ),
        ),
    ],
    ids=["model", "rateOf", "merged"],
)
def test_conversions_that_libsbml_gets_wrong_are_refused_by_name(fault, word, text):
    found = fault(text)
    assert found.code == "E802" and word in found.message


def nested(levels, copies, innermost=GROWTH, key="A"):
    names = ["growth", *[f"level{k}" for k in range(levels)]]
    parts = ["".join(submodel(f"{key}{k}", name) for k in range(copies)) for name in names]
    definitions = [definition(name, Submodels=part) for name, part in zip(names[1:], parts, strict=False)]
    return composed(innermost + "".join(definitions), Submodels=parts[-1])


@pytest.mark.parametrize(
    ("code", "word", "text"),
    [
        ("E801", "circle", nested(2, 1).replace('modelRef="growth"', 'modelRef="level1"')),
        ("E801", "circle", nested(2, 1).replace('modelRef="growth"', 'modelRef="top"')),
        ("E110", "outside formulas", nested(15, 10)),
        ("E110", "levels", nested(300, 1)),
        ("E110", "in an id", nested(2, 2, key="A" * 1000)),
        ("E110", "characters", nested(2, 5, GROWTH.replace('id="x"', f'id="x" name="{"x" * 10**6}"'))),
        ("E110", "elements", nested(2, 5, GROWTH.replace("<ci> k </ci>", f"<apply><plus/>{'<pi/>' * 999}</apply>"))),
    ],
    ids=["circle", "top", "wide", "deep", "id", "name", "formula"],
)
def test_a_model_that_would_blow_up_is_refused_before_it_is_flattened(fault, code, word, text):
    found = fault(text)
    assert found.code == code and word in found.message


Part = namedtuple("Part", "values targets submodels")  # a submodel is (its part, its factor of time)
WEIGHTS = {"a": 1, "b": 10, "f": 100}


def random_part(rng, levels):
    inner = {key: random_part(rng, levels - 1) for key in "AB"[: rng.randint(1, 2) if levels else 0]}
    paths = [f"{key}.{name}" for key in inner for name in WEIGHTS]
    paths += [f"{key}.{deeper}.a" for key, part in inner.items() for deeper in part.submodels]
    targets = {name: [] for name in WEIGHTS}
    for path in rng.sample(paths, min(len(paths), rng.randint(0, 3))):
        targets[rng.choice("aab")].append((path, rng.choice(["", "f"])))
    submodels = {key: (part, rng.choice(["", "f"])) for key, part in inner.items()}
    return Part({name: rng.randint(2, 9) for name in WEIGHTS}, targets, submodels)


def lists_of(part, key, definitions):
    """In each part, y grows at a + 10 b + 100 f + time."""
    for name, (inner, _) in part.submodels.items():
        definitions.append(definition(key + name, **lists_of(inner, key + name, definitions)))
    values = "".join(replacing(name, value, *part.targets[name]) for name, value in part.values.items())
    submodels = [submodel(name, key + name, timeConversionFactor=f) for name, (_, f) in part.submodels.items()]
    rules = rule("y", "a + 10 * b + 100 * f + time", "rateRule")
    return {"Parameters": values + parameter("y"), "Rules": rules, "Submodels": "".join(submodels)}


def expected_growth(part, given, time, prefix=""):
    """Each y at a time, by the package's specification. `given` has the values of what is replaced, by path."""
    values = part.values | given
    yield f"{prefix}y", sum(weight * values[name] for name, weight in WEIGHTS.items()) * time + time**2 / 2
    passed = {path: values[name] / values.get(f, 1) for name in WEIGHTS for path, f in part.targets[name]} | given
    for key, (inner, factor) in part.submodels.items():
        own = {path[2:]: value for path, value in passed.items() if path.startswith(f"{key}.")}
        yield from expected_growth(inner, own, time / values.get(factor, 1), f"{prefix}{key}__")


def random_hierarchy(rng):
    part, definitions = random_part(rng, rng.randint(1, 3)), []
    lists = lists_of(part, "part", definitions)
    return part, composed("".join(definitions), **lists)


def test_random_hierarchies_are_right_or_refused(load):
    right = 0
    for seed in range(60):
        part, text = random_hierarchy(random.Random(seed))
        try:
            run = load(text).run(1)
        except epispec.InputError:
            continue
        right += 1
        for name, value in expected_growth(part, {}, 1):
            assert run[name][-1] == pytest.approx(value, rel=1e-6), (seed, name)
    assert right >= 15


def damaged(text, rng):
    """With some attributes dropped or given each other's values, and some elements dropped or repeated."""
    for _ in range(rng.randint(1, 3)):
        attributes = list(re.finditer(r'((?:comp:\w+|id|variable)=)"(\w*)"', text))
        elements = list(re.finditer(r"<(comp:(?:re|s|port|del)\w*|math|kineticLaw)\b.*?</\1>", text, re.DOTALL))
        if elements and rng.random() < 0.3:
            old = rng.choice(elements)
            new = rng.choice(["", old[0] * 2, old[0].replace("replacedElement", "replacedBy")])
        else:
            old, other = rng.choice(attributes), rng.choice(attributes)
            new = rng.choice(["", f'{other[1]}"{old[2]}"', *[f'{old[1]}"{other[2]}"'] * 4])
        text = text[: old.start()] + new + text[old.end() :]
    return text


def test_a_damaged_hierarchy_is_imported_or_refused(tmp_path):
    for seed in range(200):
        rng = random.Random(seed)
        (tmp_path / "m.xml").write_text(damaged(rng.choice([TOWNS, random_hierarchy(rng)[1]]), rng))
        try:
            epispec.import_spec(tmp_path / "m.xml")
        except epispec.InputError as error:
            assert error.diagnostics[0].code in ("E801", "E802"), seed
