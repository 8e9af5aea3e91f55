"""Tolerance: a thousand times tighter moves no column by 0.1% of its peak."""

from dataclasses import replace

import numpy as np
import pytest

import epispec

from .law import for_verbs, law
from .verbs import Question
from .verbs.verb import Near, assert_agrees, caught_warnings


@for_verbs("run", "compare", "sweep", "fit", "check", "analyze")
@law(examples=2)
def test_a_tighter_solver_gives_the_same_answer(verb, data):
    """The spec's `rtol` tightens `atol` too. Both answers are also held against the truth."""
    usual = Question.about(data.draw(verb.models()))
    expected = verb.expect(usual) | {"warnings": set()}
    tight = verb.answer(usual.but(spec=replace(usual.spec, keys={"rtol": 1e-9})))
    assert_agrees(tight, expected)
    moved = {key: Near(tight[key], want.within) if isinstance(want, Near) else want for key, want in expected.items()}
    assert_agrees(verb.answer(usual), moved)


def test_a_second_wave_does_not_depend_on_the_tolerance():
    model = epispec.loads("""
        compartments: I
        parameters:
          growth: {steps: {0: -1, 40: 1}}
        reactions: [dI/dt = growth * I]
        initial: {I: 10}
    """)
    with caught_warnings():
        run = model.run(80)
    assert run["I"] == pytest.approx(10 * np.exp(np.abs(run.t - 40) - 40), abs=0.01)
