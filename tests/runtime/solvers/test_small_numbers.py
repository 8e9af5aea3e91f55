"""Numbers far below any `atol`. Expected values are closed forms, or LSODA on logarithms."""

import math
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp

import epispec

LOCKDOWN = """
    compartments: S, E, I, R
    parameters: {beta: 0.9, sigma: 0.5, release: 250, contact: {steps: {0: 1, 15: 0.02, release: 1}}}
    reactions:
      - S -> E @ beta * contact * S * I / 1e6
      - E -> I @ sigma * E
      - I -> R @ 0.45 * I
    initial: {S: 1e6, I: 10}
    fits: {wave: {observe: [sick ~ normal(I)], estimate: {beta: [0.8, 1]}}}
"""


def infectious(times, beta=0.9, sigma=0.5, release=250):
    """In S, log I and E / I."""

    def rhs(t, y, contact):
        S, log_I, ratio = y
        growth = sigma * ratio - 0.45
        force = beta * contact * S / 1e6
        return [-force * math.exp(log_I), growth, force - sigma * ratio - ratio * growth]

    y, rows = [1e6, math.log(10), 0], np.empty(len(times))
    for start, end, contact in ((0, 15, 1), (15, release, 0.02), (release, times[-1], 1)):
        piece = solve_ivp(
            rhs, (start, end), y, "LSODA", args=(contact,), rtol=1e-11, atol=1e-13, max_step=1, dense_output=True
        )
        within = (start <= times) & (times <= end)
        y, rows[within] = piece.y[:, -1], np.exp(piece.sol(times[within])[1])
    return rows


@pytest.mark.parametrize("sigma", [0.5, 1e4])
def test_the_infected_are_followed_through_a_deep_trough(backend, sigma):
    with pytest.warns(epispec.EpispecWarning, match="W602.*E . I falls to less than one individual"):
        run = epispec.loads(LOCKDOWN).run(900, parameters={"sigma": sigma}, backend=backend)
    expected = infectious(run.t, sigma=sigma)
    assert expected[:300].min() < 1e-35
    assert run["I"] == pytest.approx(expected, rel=3e-3, abs=0)


def test_so_they_are_in_each_member_of_a_sweep(backend):
    with pytest.warns(epispec.EpispecWarning, match="W607.*6 of 9"):
        sweep = epispec.loads(LOCKDOWN).sweep({"release": [250, 16, 120.5] * 3}, 800, backend=backend)
    for member, release in zip(sweep["I"][:3], (250, 16, 120.5), strict=True):
        assert member == pytest.approx(infectious(sweep.t, release=release), rel=1e-3, abs=0)


def test_and_in_a_fit(backend):
    t = np.arange(0.0, 900, 5)
    data = pd.DataFrame({"t": t, "sick": infectious(t, beta=0.905)})
    assert epispec.loads(LOCKDOWN).fit(data=data, backend=backend).estimates["beta"] == pytest.approx(0.905, rel=1e-5)


@pytest.mark.filterwarnings("ignore:.*W60")
def test_an_explicit_atol_is_honoured(backend):
    run = epispec.loads(LOCKDOWN).run(900, backend=backend, atol=1e-6)
    assert run["I"][250] != pytest.approx(infectious(run.t)[250], rel=0.1, abs=0)


@pytest.mark.parametrize(
    "reactions",
    [
        "[dX/dt = g * X]",
        "[-> X @ max(g, 0) * X, X -> @ max(-g, 0) * X]",
        "[X -> 2 X @ (1 + g) * X, X -> @ X]",
        "['X -> 2 Y @ (1 + g) * X', 'X -> @ (1 - g) / 2 * X', 'Y -> X @ 1e9 * Y', 'X -> @ (1 + g) / 2 * X']",
    ],
)
def test_what_multiplies_is_known_however_it_is_written(backend, reactions):
    reactions = reactions.replace("max(g, 0)", "(g > 0) * g").replace("max(-g, 0)", "(g < 0) * -g")
    spec = f"compartments: X, Y\nparameters: {{g: {{steps: {{0: -1, 80: 1}}}}}}\nreactions: {reactions}\n"
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", epispec.EpispecWarning)
        run = epispec.loads(spec + "initial: {X: 1000}").run(160, 80, backend=backend)
    assert run["X"] == pytest.approx([1000, 1000 * math.exp(-80), 1000], rel=2e-3, abs=0)


def test_a_reservoir_that_seeds_an_infection_is_followed_too(backend):
    spec = """
        compartments: L, I
        parameters: {open: {steps: {0: 0, 60: 1}}}
        reactions: [L -> @ L, -> I @ open * L, -> I @ I]
        initial: {L: 1000}
    """
    run = epispec.loads(spec).run(120, backend=backend)
    assert run["I"][-1] == pytest.approx(500, rel=1e-3)


@pytest.mark.parametrize("unit", [1e-20, 1e-12, 1e9])
def test_a_compartment_that_starts_empty_is_followed_in_any_unit(backend, unit):
    spec = f"compartments: X, W\nreactions: [-> W @ {unit} * X * (1 + sin(t)), W -> @ W]\ninitial: {{X: 1000}}"
    run = epispec.loads(spec).run(40, backend=backend)
    expected = 1000 * unit * (1 + (np.sin(run.t) - np.cos(run.t) - np.exp(-run.t)) / 2)
    assert run["W"] == pytest.approx(expected, rel=1e-4, abs=0)


@pytest.mark.parametrize("latency", [2, 1e-4])
def test_a_strain_that_is_never_seeded_stays_exactly_absent(backend, latency):
    spec = f"""
        strata: {{strain: [old, new]}}
        compartments: S, E[strain], I[strain], R
        parameters:
          beta[strain]: [0.5, 0.9]
        reactions:
          - S -> E[s] @ beta[s] * S * I[s] / 1e6
          - E[s] -> I[s] @ E[s] / {latency}
          - I[s] -> R @ 0.2 * I[s]
          - R -> S @ R / 180
        initial:
          S: 1e6
          I[first]: 10
    """
    for options in ({}, {"atol": 1e-6}):
        run = epispec.loads(spec).run(3650, 10, backend=backend, **options)
        assert not run["I"][:, 1].any()
        assert run["S"][-1] == pytest.approx(4e5, rel=1e-3)


@pytest.mark.parametrize("every", [1, 500])
@pytest.mark.parametrize(("people", "seed"), [(1e6, 10), (1, 1e-5)])
def test_a_wave_from_less_than_one_individual_is_told_whatever_the_rows(backend, every, people, seed):
    spec = LOCKDOWN.replace("S: 1e6, I: 10", f"S: {people}, I: {seed}").replace("/ 1e6", f"/ {people}")
    with pytest.warns(epispec.EpispecWarning, match="among real people it would have died out"):
        epispec.loads(spec).run(1000, every, backend=backend)


def test_an_infection_that_an_event_brings_back_is_no_such_wave(backend):
    run = epispec.loads(LOCKDOWN + "    events: [{at: 260, do: S -> E @ 0.5}]").run(500, backend=backend)
    assert (run.warnings, run["I"].max() > 1e4) == ((), True)


@pytest.mark.parametrize("every", [1, 30])
def test_an_overdraft_is_told_with_its_time_whatever_the_rows(backend, every):
    model = epispec.loads("compartments: X\nreactions: [-> X @ 10]\nevents: [{at: 2, do: X -> @ 100}]")
    with pytest.warns(epispec.EpispecWarning, match="W601.*X is negative at t = 2\\b"):
        model.run(60, every, backend=backend)
    with pytest.warns(epispec.EpispecWarning, match="W607"):
        epispec.loads(
            "compartments: X\nparameters: {a: 1}\nreactions: [-> X @ 10]\nevents: [{at: 2, do: X -> @ a}]"
        ).sweep({"a": [1, 100]}, 60, every=every, backend=backend)


def test_a_sweep_says_when_an_output_is_not_finite(backend):
    model = epispec.loads(
        "compartments: X\nparameters: {a: 1}\nreactions: [-> X @ a]\ninitial: {X: a}\noutputs: {q: 1 / X}"
    )
    with pytest.warns(epispec.EpispecWarning, match="W603.*1 of 3 members"):
        model.sweep({"a": [1, 0, 2]}, 1, summaries="final(q)", backend=backend)


@pytest.mark.parametrize("other", ["-> M @ (1 - H - R) * (1 - M), M -> @ M", "dM/dt = (t < 1) - sqrt(M)"])
def test_a_cell_that_is_all_rounding_or_reaches_zero_spoils_no_other(backend, other):
    spec = f"""
        rtol: 1e-9
        compartments: H, R, M, V
        reactions: [R -> H @ R, -> H @ 4 * (1 - H - R) * (H + R), {other}, -> V @ V, V -> @ 2 * V]
        initial: {{H: 0.3, R: 0.3, V: 1}}
    """
    run = epispec.loads(spec).run(200, backend=backend)
    assert run["V"] == pytest.approx(np.exp(-run.t), rel=1e-5, abs=0)


def test_a_lognormal_fit_sees_values_of_any_size(backend):
    spec = """
        compartments: X
        parameters: {k: 0.9}
        reactions: [dX/dt = -k * X]
        initial: {X: 1}
        fits: {a: {observe: ["x ~ lognormal(X, 0.1)"], estimate: {k: [0.5, 2]}}}
    """
    t = np.arange(50.0, 70)
    fit = epispec.loads(spec).fit(data=pd.DataFrame({"t": t, "x": np.exp(-t)}), backend=backend)
    assert fit.estimates["k"] == pytest.approx(1, rel=1e-4)


@pytest.mark.parametrize(
    "form", ["1 - exp(-X)", "exp(X) - 1", "log(1 + X)", "(1 - 0.5^X) / log(2)", "(1 - (1 - X)^2) / 2"]
)
@pytest.mark.filterwarnings("ignore:.*W602")
def test_a_chance_of_infection_keeps_its_digits_in_a_trough(backend, form):
    spec = f"compartments: X\nreactions: ['-> X @ 2 * (t > 70) * ({form})', X -> @ X]\ninitial: {{X: 1e-6}}"
    assert epispec.loads(spec).run(140, backend=backend)["X"][-1] == pytest.approx(1e-6, rel=1e-3)


@pytest.mark.parametrize(("seeding", "expected"), [("1e-44", 1e-44), ("1e-44 * exp(t / 2)", 2e-44)])
def test_an_infection_is_followed_up_from_the_faintest_importation(backend, seeding, expected):
    run = epispec.loads(f"compartments: X\nreactions: ['-> X @ X + {seeding}']").run(110, backend=backend)
    assert run["X"][-1] == pytest.approx(expected * math.exp(110), rel=1e-3)
