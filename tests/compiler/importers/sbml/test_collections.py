import numpy as np
import pytest

import epispec

from .files import libsbml

pytestmark = pytest.mark.filterwarnings("ignore::epispec.EpispecWarning")


def mismatches(path, case):
    """The variables that differ from the test suite's own results, by its own tolerances."""
    lines = next(case.glob("*settings.txt")).read_text().splitlines()
    settings = {key: value.replace(",", " ").split() for key, _, value in (line.partition(":") for line in lines)}
    until, steps, absolute, relative = (float(settings[k][0]) for k in ("duration", "steps", "absolute", "relative"))
    model, document = epispec.load(path), libsbml.readSBML(str(path))
    if document.getPlugin("comp"):
        options = libsbml.ConversionProperties()
        options.addOption("flatten comp", True)
        document.convert(options)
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
