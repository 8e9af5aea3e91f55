"""`==` on `t` in a rate."""

import warnings

import pytest

import epispec

SPEC = """
compartments: X
parameters:
  day: 5
  phase: {steps: {0: 1, 5: 2}}
  clock: t - day
define:
  today: CONDITION
reactions:
  - -> X @ 100 * RATE
"""


def spec(condition, rate):
    return SPEC.replace("CONDITION", condition).replace("RATE", rate)


@pytest.mark.parametrize("condition", ["t == 5", "day + 1 == t", "mod(t, 7) == 0", "clock == 0"])
@pytest.mark.parametrize("is_named", [False, True])
def test_a_rate_that_is_on_for_an_instant_draws_a_warning(condition, is_named):
    with pytest.warns(epispec.EpispecWarning, match="(?s)W202.*'events'"):
        epispec.loads(spec(condition, "today" if is_named else f"({condition})")).run(1)


@pytest.mark.parametrize(
    "condition",
    ["floor(t) == 5", "mod(floor(t), 7) == 0", "phase == 2", "min(t, 5) == 5", "t - mod(t, 1) == 5", "(t > 5) == 1"],
)
def test_an_equality_that_holds_for_a_while_draws_none(condition):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        epispec.loads(spec(condition, "today")).run(1)


def test_an_instant_outside_the_rates_draws_none():
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert epispec.loads(spec("t == 1", "1") + "outputs: [today]").run(1)["today"][-1] == 1
