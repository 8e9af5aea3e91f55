"""Crossings that rounding or the solver's noise could double or hide. The counts come from scipy alone."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import epispec


@pytest.mark.parametrize("k", [3e5, 3e6, 1e7, 3e7])
def test_a_stiff_model_crosses_once(backend, k):
    model = epispec.loads(f"""
        compartments: I, V, count
        reactions: ["-> I @ 0.2 * I", I -> V @ {k} * I, V -> I @ 10 * {k} * V]
        initial: {{I: 10}}
        events:
          - {{when: I > 2000, do: -> count @ 1}}
    """)
    assert model.run(40, 40, backend=backend)["count"][-1] == 1


@pytest.mark.parametrize(("beta", "until"), [(0.34615384615, 400), (0.5, 600), (0.27, 500), (0.8, 300)])
def test_a_falling_derivative_fires_at_each_peak_and_at_no_trough(backend, beta, until):
    def sirs(t, y):
        infection = beta * y[0] * y[1] / 1e5
        return [0.01 * (1e5 - y[0] - y[1]) - infection, infection - 0.1 * y[1]]

    def turn(t, y):
        return sirs(t, y)[1]

    turn.direction = -1
    peaks = solve_ivp(sirs, (0, until), [99990, 10], "DOP853", events=turn, rtol=1e-12, atol=1e-12).t_events[0]
    model = epispec.loads(f"""
        compartments: S, I, R, count, dates
        reactions: [S -> I @ {beta} * S * I / 1e5, I -> R @ 0.1 * I, R -> S @ 0.01 * R]
        initial: {{S: 99990, I: 10}}
        events:
          - when: derivative(I) < 0
            do: ["-> count @ 1", "-> dates @ t"]
    """)
    run = model.run(until, until, backend=backend)
    assert run["count"][-1] == len(peaks)
    assert run["dates"][-1] == pytest.approx(peaks.sum(), rel=1e-3)


@pytest.mark.parametrize("spelling", ["0.3 * I > 600", "I / 1e5 > 0.02", "log(I) > log(2000)", "not I / 7 <= 2000 / 7"])
def test_one_threshold_in_two_spellings_fires_both_every_time(backend, spelling):
    model = epispec.loads(f"""
        compartments: I, count
        parameters: {{r: 0.2}}
        reactions: ["-> I @ r * I"]
        initial: {{I: 1000}}
        events:
          - {{when: {spelling}, do: -> count @ 1}}
          - {{when: I > 2000, do: I -> @ I / 2}}
    """)
    for r in np.linspace(0.11, 0.5, 8):
        run = model.run(100, 100, parameters={"r": r}, backend=backend)
        assert run["count"][-1] == int(100 * r / np.log(2))
