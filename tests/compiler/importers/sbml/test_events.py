import re

import pytest

import epispec

from .files import compartment, event, formula_of, parameter, rule, sbml, species

pytestmark = pytest.mark.filterwarnings("ignore::epispec.EpispecWarning")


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


def priority(formula):
    return formula_of("priority", formula)


def delay(formula):
    return formula_of("delay", formula)


def with_events(*events):
    """x is the time, until an event sets it."""
    parameters = parameter("x") + parameter("y") + parameter("z") + parameter("day", 1)
    return sbml(Parameters=parameters, Rules=rule("x", "1", "rateRule"), Events="".join(events))


@pytest.mark.parametrize(
    ("trigger", "options", "expected"),
    [
        ("x > 1.25", {}, 1.25),
        ("x > 1.25", {"early": "false"}, 2.5),
        ("x > 1.25 && x < 2", {}, 1.25),
        ("x > 1.25 && x < 2", {"persistent": "false"}, 0),
    ],
)
def test_a_delayed_event_acts_later_unless_it_is_called_off(load, backend, trigger, options, expected):
    model = load(with_events(event("E", trigger, {"y": "x"}, delay("x"), **options)))
    assert model.run(3, backend=backend)["y"] == pytest.approx([0, 0, 0, expected])


@pytest.mark.parametrize(("moment", "last"), [(1.5, 1), (2.5, 2)])
def test_a_priority_may_vary(load, moment, last):
    rising = event("A", f"time > {moment}", {"y": "1"}, priority("2 * rateOf(x) * x"))
    fixed = event("B", f"time > {moment}", {"y": "2"}, priority("4"))
    assert load(with_events(rising, fixed)).run(3)["y"][-1] == last


def tied(key, trigger, settings, more=""):
    return event(key, trigger, settings, priority("1") + more)


@pytest.mark.parametrize(
    "events",
    [
        [tied("A", "time > 1", {"y": "1"}), tied("B", "time >= day", {"y": "2"})],
        [tied("A", "time > 1", {"y": "1"}), event("B", "x > 1", {"z": "y"}, priority("day"))],
        [tied("A", "time > 1", {"y": "1"}, delay("1")), tied("B", "time > 2", {"y": "2"})],
        [tied("A", "time > 1", {"y": "1"}), tied("B", "time > 1", {"z": "1"}), event("C", "y > z", {"x": "0"})],
    ],
    ids=["one value", "one reads", "delayed", "through a third"],
)
def test_a_tie_that_could_decide_the_result_is_refused(fault, events):
    found = fault(with_events(*events))
    assert found.code == "E802" and "'A' and 'B', whose priorities tie" in found.message


@pytest.mark.parametrize(
    "events",
    [
        [tied("A", "time > 1", {"y": "1"}), tied("B", "time > 1", {"z": "1"})],
        [tied("A", "time > 1", {"y": "1"}), tied("B", "time > 2 && day == 1", {"y": "2"})],
        [tied("A", "time > 1", {"y": "1"}, delay("1")), tied("B", "time > 1", {"y": "2"})],
        [tied("A", "x > 2", {"y": "1"}), tied("B", "x < 1", {"y": "2"})],
        [event("A", "time > 1", {"y": "1"}, persistent="false"), event("B", "x > 2", {"z": "x"}, persistent="false")],
    ],
    ids=["other values", "other days", "delayed", "other levels", "nothing calls off"],
)
def test_what_cannot_matter_is_left_out_of_the_spec(tmp_path, events):
    (tmp_path / "m.xml").write_text(with_events(*events))
    assert not re.search("priority|persistent|at_trigger", epispec.import_spec(tmp_path / "m.xml"))


def test_priorities_stay_for_days_that_a_setting_can_make_the_same(load):
    late = event("A", "time > day", {"y": "1"}, priority("1"))
    model = load(with_events(late, event("B", "time > 2", {"y": "2"}, priority("2"))))
    assert (model.run(3)["y"][-1], model.run(3, parameters={"day": 2})["y"][-1]) == (2, 1)


@pytest.mark.parametrize(("settings", "amount"), [({}, 2.5 * 2), ({"A": "7"}, 7 * 2)])
@pytest.mark.parametrize("size", ["c", "k"])
def test_an_event_that_changes_a_size_keeps_the_amounts_in_it(load, size, settings, amount):
    text = sbml(
        Compartments=compartment(2),
        Species=species("A", 'initialConcentration="1"'),
        Parameters=parameter("k", 2),
        Rules=rule("A", "1", "rateRule") + (rule("c", "k") if size == "k" else ""),
        Events=event("E", "time > 1.5", {size: "10"} | settings),
    )
    assert load(text).run(2)["A"][-1] == pytest.approx(amount + 0.5 * 10)
