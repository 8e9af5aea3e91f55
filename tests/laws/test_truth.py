"""The truth has the closed forms of slides, pulses, troughs and timed events."""

import math
import random

import numpy as np
import pytest

from .generator.description import Steps
from .generator.draft import Draft
from .truth import runs

DAYS = np.arange(41.0)


@pytest.fixture
def m():
    """A draft with an empty X and Y."""
    draft = Draft(random.Random(0), frozenset())
    for name in "XY":
        draft.compartment(name)
    return draft


def solved(m):
    return runs.solution(m.spec(), DAYS)


def test_doses_slide_along_an_empty_source_until_it_fills_again(m):
    """X is 10 - 2t + t²/20 until that is 0, and fills once t/10 is above 2."""
    m.initial["X"] = "10"
    m.react("-> X @ t / 10")
    m.react("X -> Y @ 2 * (X > 0)", name="doses")
    m.output("given", "flow(doses)")
    run, is_empty = solved(m), (20 - math.sqrt(200) < DAYS) & (DAYS <= 20)
    stock = np.select([is_empty, DAYS > 20], [0, (DAYS - 20) ** 2 / 20], 10 - 2 * DAYS + DAYS**2 / 20)
    assert run["X"] == pytest.approx(stock, abs=1e-7)
    assert run["given"] == pytest.approx(np.where(is_empty, DAYS / 10, 2))


@pytest.mark.parametrize("condition", ["3.5 < X < 3.5002", "abs(X - 3.5) < 0.0001"])
def test_a_brief_rate_runs_for_as_long_as_it_holds(m, condition):
    m.react("-> X @ 1")
    m.react(f"-> Y @ 5000 * ({condition})")
    assert solved(m)["Y"][-1] == pytest.approx(1)


def test_a_narrow_pulse_has_its_area(m):
    m.parameter("moment", 17.3, time=1)
    m.react("-> X @ 100 * exp(-((t - moment) / 0.01) ** 2)")
    assert solved(m)["X"][-1] == pytest.approx(math.sqrt(math.pi))


def test_a_strain_is_followed_through_a_trough(m):
    m.strains.append(("X",))
    m.initial["X"] = "1"
    m.parameter("growth", Steps({0: -3, 20: 3}))
    m.react("-> X @ growth * X")
    assert np.log(solved(m)["X"]) == pytest.approx(3 * np.abs(DAYS - 20) - 60, abs=1e-6)


def test_an_exact_time_is_met(m):
    m.parameter("began", 1000)
    m.react("-> X @ 1")
    m.event(when="X > 2.5", sets={"began": "t"})
    m.event(when="t == began + 14", do="-> Y @ t")
    assert solved(m)["Y"] == pytest.approx(16.5 * (DAYS > 16.5))


@pytest.mark.parametrize(("after", "is_persistent", "moved"), [(1, False, 1.5), (3, False, 0), (3, True, 3.5)])
def test_an_action_waits_remembers_and_may_be_called_off(m, after, is_persistent, moved):
    m.react("-> X @ 1")
    timing = {"after": str(after), "is_persistent": is_persistent}
    m.event(name="gift", when="0.5 < X < 2.5", **timing, do="-> Y @ X * at_trigger(2 * X)")
    m.output("given", "cumulative(gift)")
    assert solved(m)["given"] == pytest.approx(moved * (after < DAYS))


def test_the_highest_priority_goes_first_and_none_last(m):
    for digit, priority in [(4, None), (3, "-1"), (1, "5"), (2, "10 * X - 2")]:
        m.event(at=(1,), priority=priority, do=f"-> X @ 9 * X + {digit}")
    assert solved(m)["X"][-1] == 1234


def test_a_rate_may_use_a_total_through_an_output(m):
    """X' = 1 - the integral of X, so X = sin t."""
    m.output("area", "cumulative(X)")
    m.react("-> X @ 1 - area")
    assert solved(m)["X"] == pytest.approx(np.sin(DAYS), abs=1e-6)
