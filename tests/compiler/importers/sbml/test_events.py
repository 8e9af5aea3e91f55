import pytest

from .files import event, formula_of, parameter, rule, sbml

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
