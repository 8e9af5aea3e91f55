"""Small SBML files, part by part."""

import pytest

libsbml = pytest.importorskip("libsbml")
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
