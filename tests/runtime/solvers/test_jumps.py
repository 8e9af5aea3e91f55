"""Sensitivities across events and switches, against central differences of runs."""

import numpy as np
import pandas as pd
import pytest

import epispec
from epispec.runtime.fitting.estimation import Options, fit_problem

BASE = """
compartments: S, I, R
parameters: {beta: 0.5, a: 0.4, b: 12.3, cut: 1, began: 1e9}
reactions:
  - infection: S -> I @ beta * cut * (%s) * S * I / 1000
  - I -> R @ 0.2 * I
  - S -> R @ %s
  - R -> S @ 0.02 * R
initial: {S: 990, I: 10}
events: [%s]
fits:
  all:
    observe: [sick ~ normal(I), new ~ normal(incidence(infection))]
    estimate: {beta: [0, 1], a: [0, 1], b: [0, 100]}
"""
CASES = {
    "a day": ("a if t > b else 1", "0", ""),
    "two days that fall together": (
        "a if t > b else 1",
        "S * (t > 12.3 + 9 * (a - 0.4)) / 50",
        "",
    ),
    "a period": ("1 - a * (mod(t, b) < 5.1)", "0", ""),
    "a threshold": ("0.9 if I > 5 * b else 1", "a * S * (I > 100) / 50", ""),
    "sliding": ("a / 4 if I > 5 * b else 1", "0", ""),
    "sliding on two surfaces": ("a / 4 if I > 2 * b else 1", "100 * a * (S > 600)", ""),
    "a timed event": ("1", "0", "{at: b, every: 25.1 * a, do: S -> R @ a * S * t / 50}"),
    "a trigger": ("1", "0", "{when: I > 5 * b, set: {cut: a, I: I * a + t}}"),
    "a timer": ("a if began < t < began + b else 1", "0", "{when: cumulative(infection) > 100 * a, set: {began: t}}"),
    "a wait": ("1", "0", "{when: R > 50, after: b * I / 200, do: S -> R @ at_trigger(a * I + t)}"),
    "a chain": ("1", "0", "{at: b, set: {cut: a}}, {when: cut < 0.9, do: I -> R @ I / 2}"),
}


@pytest.mark.parametrize("case", CASES)
def test_gradients_are_exact_across_a_jump(backend, case):
    model, t = epispec.loads(BASE % CASES[case]), np.arange(1.0, 41)
    spec, data = model._spec, pd.DataFrame({"t": t, "sick": 1.0, "new": 1.0})
    posed = fit_problem(spec.binder, spec.stack, None, None, None, Options(rtol=1e-10, backend=backend))
    assert posed.predictor.sensitive is not None
    theta = {"beta": 0.5, "a": 0.4, "b": 12.3}
    prediction = posed.predictor.of(posed.data(data)[0])(np.array(list(theta.values())))

    def sick(name, by):
        return model.run(40, parameters={name: theta[name] + by}, rtol=1e-12)["I"][1:]

    for k, name in enumerate(theta):
        expected = (sick(name, 1e-5) - sick(name, -1e-5)) / 2e-5
        assert prediction.mean_gradient[:40, k] == pytest.approx(expected, abs=1e-4 * np.abs(expected).max() + 1e-4)


def test_a_day_that_starts_at_zero_is_moved_later(backend):
    spec = "compartments: X\nparameters: {day: 0}\nreactions: [-> X @ t >= day]\n"
    fits = "fits: {a: {observe: [x ~ normal(X)], estimate: {day: [0, 9]}}}"
    data = pd.DataFrame({"t": [5, 6, 7.0], "x": [1.5, 2.5, 3.5]})
    posed = (model := epispec.loads(spec + fits))._spec
    problem = fit_problem(posed.binder, posed.stack, None, None, None, Options(backend=backend))
    assert problem.predictor.of(problem.data(data)[0])(np.zeros(1)).mean_gradient.ravel() == pytest.approx([-1] * 3)
    assert model.fit(data=data, backend=backend).estimates["day"] == pytest.approx(3.5)


def test_a_fit_of_a_flow_that_slides_says_so(backend):
    spec = """
        compartments: S
        parameters: {back: 1}
        reactions: [doses: S -> @ 5 * (S > 0), -> S @ back]
        initial: {S: 10}
        fits: {a: {observe: ["given ~ normal(flow(doses), 1)"], estimate: {back: [0.5, 2]}}}
    """
    with pytest.warns(epispec.EpispecWarning) as caught:
        epispec.loads(spec).fit(data=pd.DataFrame({"t": [1, 2, 5, 6], "given": [5, 5, 1, 1]}), backend=backend)
    assert any("W610" in str(warning.message) for warning in caught)
