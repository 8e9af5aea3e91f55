import re

import numpy as np
import pytest

import epispec

from .files import libsbml

pytestmark = pytest.mark.filterwarnings("ignore::epispec.EpispecWarning")


def mismatches(path, case, backend=None):
    """The variables that differ from the test suite's own results, by its own tolerances."""
    lines = next(case.glob("*settings.txt")).read_text().splitlines()
    settings = {key: value.replace(",", " ").split() for key, _, value in (line.partition(":") for line in lines)}
    until, steps, absolute, relative = (float(settings[k][0]) for k in ("duration", "steps", "absolute", "relative"))
    model, document = epispec.load(path), libsbml.readSBML(str(path))
    if document.getPlugin("comp"):
        options = libsbml.ConversionProperties()
        options.addOption("flatten comp", True)
        document.convert(options)
    values = {**model.parameters, **model.run(until, until / steps, backend=backend)}
    for name in set(settings["variables"]) - values.keys():  # a reaction, which stands for its rate
        variant = epispec.loads(f"extends: {path.name}\noutputs:\n  rate: flow({name})", path.parent)
        values[name] = variant.run(until, until / steps, backend=backend)["rate"]
    expected = np.loadtxt(next(case.glob("*results.csv")), delimiter=",", skiprows=1)
    for name, column in zip(settings["variables"], expected.T[1:], strict=True):
        held = document.getModel().getSpecies(name)
        size = values[held.getCompartment()] if held and name in settings["concentration"] else 1
        if not np.allclose(values[name] / size, column, rtol=relative, atol=absolute):
            yield case.name, name


@pytest.mark.parametrize(("folder", "least"), [("suite", 240), ("suite_events", 20), ("suite_more", 52)])
def test_a_case_of_the_sbml_test_suite_is_right_or_is_refused_by_name(shared, backend, folder, least):
    right, wrong = 0, []
    for case in sorted((shared / "sbml" / folder).glob("0*")):
        try:
            wrong += mismatches(next(case.glob("*.xml")), case, backend)
            right += 1
        except epispec.InputError as error:
            for found in error.diagnostics:
                assert found.code == "E802" and re.search("priorities tie|algebraic rule|function delay", found.message)
    assert not wrong and right >= least


def assert_follows_its_stored_solution(path, backend):
    names = path.with_suffix(".csv").read_text().partition("\n")[0].split(",")[1:]
    stored = np.loadtxt(path.with_suffix(".csv"), delimiter=",", skiprows=1)
    times, *columns = np.nan_to_num(stored).T  # 0/0 is 0 in a spec
    run = epispec.load(path).run(times[-1], times[1], backend=backend)
    for name, column in zip(names, columns, strict=True):
        assert run[name] == pytest.approx(column, abs=1e-4 * abs(column).max() + 1e-12), (path.name, name)


def test_published_models_follow_their_stored_solutions(shared, backend):
    paths = sorted((shared / "sbml" / "biomodels_more").glob("*.xml"))
    assert paths
    for path in paths:
        assert_follows_its_stored_solution(path, backend)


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


@pytest.mark.filterwarnings("ignore::epispec.EpispecWarning")
def test_published_files_give_their_r0_unedited(shared):
    folder = shared / "sbml" / "biomodels_more"
    expected = dict(np.loadtxt(folder / "r0.csv", dtype=str, delimiter=",", skiprows=1))
    found = {name: epispec.load(folder / f"{name}.xml").r0().value for name in expected}
    assert found == pytest.approx({name: float(value) for name, value in expected.items()}, rel=1e-4)
