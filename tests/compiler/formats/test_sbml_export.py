from xml.etree import ElementTree

import numpy as np
import pytest

import epispec

libsbml = pytest.importorskip("libsbml")
roadrunner = pytest.importorskip("roadrunner")
pytestmark = pytest.mark.filterwarnings("ignore::epispec.EpispecWarning")


def peer_run(text, until, names=None, rows=None):
    """What libroadrunner makes of SBML that libSBML finds valid; by default, the species."""
    document = libsbml.readSBMLFromString(text)
    document.checkConsistency()
    assert not document.getNumErrors(libsbml.LIBSBML_SEV_ERROR), document.getErrorLog().toString()
    peer = roadrunner.RoadRunner(text)
    peer.integrator.relative_tolerance = 1e-10
    names = names or [species.getId() for species in document.getModel().getListOfSpecies()]
    return dict(zip(names, np.array(peer.simulate(0, until, (rows or until) + 1, names)).T, strict=True))


def assert_same(own, other):
    assert own == pytest.approx(other, abs=1e-5 * abs(other).max() + 1e-9)


def test_a_bundled_spec_without_strata_runs_the_same_in_libroadrunner(bundled):
    if bundled.strata:
        return
    run = bundled.run(150, 1, backend="scipy", rtol=1e-9)
    for name, column in peer_run(bundled.to_sbml(), 150).items():
        assert_same(run[name], column)


STRATIFIED = """
strata: {age: [0-4, 5+, old], place: [São Paulo, x<y]}
compartments: S[place, age], I[place, age], H
parameters:
  C[age, age]: [[2, 1, 0], [1, 3, 1], [0, 1, 1]]
  pop[place]: {São Paulo: 100, x<y: 0}
  beta: 0.9 / spectral_radius(C)
  gamma: 0.2
  mobility: {file: series.csv, column: index, interpolate: linear}
define:
  N[r]: sum(S[r,a] + I[r,a] for a)
reactions:
  - infection: S[r,a] -> I[r,a] @ mobility * beta * S[r,a] * sum(C[a,b] * I[r,b] for b) / N[r]
  - X[r,a] -> X[r,a+1] @ X[r,a] / 50 for X in S, I
  - I[r,a] -> @ gamma * (1 + (a == "old")) * I[r,a]
  - dH/dt = logistic(total(I) - 20) - mod(-t, 7) / 9 + min(H, 0, -1) / 99
initial:
  S[r,a]: pop[r]
  I["São Paulo", first]: 1
events:
  - at: [5, 12.5]
    do: S[r,a] -> H @ 0.1 * S[r,a]
  - {when: total(I) > 8, set: {gamma: 2 * gamma}, at_start: false}
outputs:
  everyone: cumulative(infection)
  cases: incidence(infection)
"""


def test_strata_series_and_events_are_written_cell_by_cell(tmp_path):
    (tmp_path / "series.csv").write_text("t,index\n0,1\n10,2\n20,0.5\n")
    model = epispec.loads(STRATIFIED, tmp_path)
    with pytest.warns(epispec.EpispecWarning, match="leaves out cases"):
        text = model.to_sbml()
    run = model.run(30, backend="scipy", rtol=1e-9)
    own = np.hstack([run[name].reshape(31, -1) for name in ("S", "I", "H")])
    (tmp_path / "back.xml").write_text(text, encoding="utf-8")
    back = epispec.load(tmp_path / "back.xml").run(30, backend="scipy", rtol=1e-9)
    for column, (name, other) in zip(own.T, peer_run(text, 30).items(), strict=True):
        assert_same(column, other)
        assert_same(column, back[name])
    assert_same(run["everyone"][:, 0, 2], back["everyone_Sao_Paulo_old"])


DECAY = "compartments: A\nparameters: {half: 2, k: log(2) / half}\nreactions: [A -> @ k * A]\ninitial: {A: 1}\n"


@pytest.mark.parametrize(("settings", "left"), [({}, 0.5), ({"half": 1.0}, 0.25), ({"k": 0.0}, 1)])
def test_settings_are_exported_even_in_place_of_a_formula(settings, left):
    assert peer_run(epispec.loads(DECAY).to_sbml(parameters=settings), 2)["A"][-1] == pytest.approx(left)


def test_markup_in_a_description_stays_text():
    root = ElementTree.fromstring(epispec.loads(DECAY + "about: </p><script>&amp;]]>").to_sbml())
    assert [p.text for p in root.findall(".//{*}p")] == ["</p><script>&amp;]]>"]


@pytest.mark.parametrize(
    ("code", "size", "more"), [("E110", 2001, ""), ("E803", 2, "events:\n- when: A[a] > 1\n  do: A[a] -> @ 1")]
)
def test_what_cannot_be_exported_is_refused(code, size, more):
    with pytest.raises(epispec.InputError, match=code):
        epispec.loads(f"strata: {{age: 1..{size}}}\ncompartments: A[age]\n{more}").to_sbml()


CLOCK = """
compartments: X, A, B
parameters: {k: 0, lag: 2}
reactions: [dX/dt = 1]
initial: {A: 100}
events:
"""
WAVE = "when: sin(2 * pi * X) < -0.5"  # it turns true at 7/12 past each day, and stays so for a third of a day
TIMED = {
    "a delay": ("- {when: X > 1.5, after: lag, set: {k: X}}", {"k": 3.5}),
    "a delay of the state": ("- {at: 1.25, after: 2 * X, set: {k: X}}", {"k": 3.75}),
    "values from the trigger": ("- {when: X > 1.5, after: 2, set: {k: lag * at_trigger(X)}}", {"k": 3}),
    "an old value again": ("- {when: X > 1.5, after: 2, set: {X: at_trigger(X)}}", {"X": 3}),
    "several that wait": (f"- {{{WAVE}, after: lag, do: A -> B @ at_trigger(X)}}", {"B": 3 + 3 * 7 / 12}),
    "then and now": ("- {when: X > 1.5, after: 2, set: {k: 10 * at_trigger(X) + X}}", {"k": 18.5}),
    "called off": (f"- {{{WAVE}, after: 0.4, persistent: false, set: {{k: k + 1}}}}", {"k": 0}),
    "not called off": (f"- {{{WAVE}, after: 0.2, persistent: false, set: {{k: k + 1}}}}", {"k": 5}),
    "priorities": (
        "- {at: 1.5, set: {k: 10 * k + 1}}\n- {at: 1.5, priority: -3, set: {k: 10 * k + 2}}\n"
        "- {at: 1.5, priority: 0, set: {k: 10 * k + 3}}\n- {at: 1.5, priority: 0, set: {k: 10 * k + 4}}",
        {"k": 3421},
    ),
    "priorities that vary": (
        "- {at: 1.5, set: {k: 10 * k + 1}}\n- {at: 1.5, priority: 1, set: {k: 10 * k + 2}}\n"
        "- {at: 1.5, priority: X, set: {k: 10 * k + 3}}\n- {at: 1.5, set: {k: 10 * k + 4}}",
        {"k": 3214},
    ),
}


@pytest.mark.parametrize("case", TIMED)
def test_the_timing_of_events_is_the_same_in_libroadrunner_and_when_imported_again(tmp_path, case):
    events, expected = TIMED[case]
    model = epispec.loads(f"{CLOCK}{events}\noutputs: [k]")
    (tmp_path / "back.xml").write_text(text := model.to_sbml())
    peer = peer_run(text, 5, list(expected), rows=500)
    for run in (peer, model.run(5), epispec.load(tmp_path / "back.xml").run(5)):
        assert {name: run[name][-1] for name in expected} == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("word", "events"),
    [
        ("tie", "- {at: 1, priority: lag, set: {k: 1}}\n- {at: 1, priority: 2, set: {k: 2}}"),
        ("at_trigger", f"- {{{WAVE}, after: 5 - X, do: A -> B @ at_trigger(X)}}"),
    ],
)
def test_timing_that_sbml_would_leave_to_chance_is_refused(word, events):
    with pytest.raises(epispec.InputError, match=f"E803.*{word}"):
        epispec.loads(CLOCK + events).to_sbml()


TOTALS = """
strata: {age: [young, old]}
compartments: S[age], I[age], V
parameters: {beta: 0.5}
reactions:
  - infection: S[a] -> I[a] @ beta * exp(-cumulative(infection) / 500) * S[a] * total(I) / 1000
  - recovery: I[a] -> @ 0.1 * I[a] + flow(infection) / 100 + burden / 1000
initial:
  S[a]: 495
  I[a]: 5
events:
  - {name: doses, at: 2.5, every: 7, do: "S[a] -> V @ 0.05 * S[a] / (1 + cumulative(doses) / 50)"}
  - {when: total(flow(infection)) > 12, set: {beta: beta / 2}}
  - {when: cumulative(doses) > 70, set: {beta: beta + derivative(I) / 100}}
outputs:
  burden: cumulative(beta * total(I))
  given: total(cumulative(doses))
  each[a]: cumulative(doses)
"""


def test_totals_and_flows_in_rates_and_events_are_the_same_in_libroadrunner():
    model = epispec.loads(TOTALS)
    run, peer = model.run(30, rtol=1e-9), peer_run(model.to_sbml(), 30, ["burden", "given", "each_old", "I_old", "V"])
    for name, own in {"burden": run["burden"], "each_old": run["each"][:, 1], "I_old": run["I"][:, 1]}.items():
        assert_same(own, peer[name])
    assert_same(run["V"], peer["given"])
