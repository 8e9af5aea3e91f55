"""The workloads, each as a spec for epispec and as careful code by hand for scipy.

The tables are made up, with a fixed seed, so that nothing needs to be downloaded.
"""

from __future__ import annotations

import hashlib
import random
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.integrate import odeint, solve_ivp
from scipy.optimize import least_squares

import epispec

TOLERANCE = {"rtol": 1e-6, "atol": 1e-6}
DAYS = np.arange(366.0)
N, SIGMA, GAMMA, ALPHA, LAMBDA, XI = 12e6, 0.192, 0.313, 0.2, 0.143, 0.3
BETAS = np.linspace(0.4, 1.2, 10_000)
FEW_BETAS = np.linspace(0.4, 1.2, 500)
START = np.array([N - 1, 1, 0, 0, 0])
FAST = 1e4  # the rate of onset when the latency is 1e-4 day
TRIGGER = 50_000.0
Array = Any


def exact(rhs: Callable[..., Array], y0: Array, times: Array = DAYS) -> Array:
    return solve_ivp(rhs, (0, times[-1]), y0, "DOP853", times, rtol=1e-12, atol=1e-12).y.T


def relative_error(found: Array, truth: Array) -> float:
    """The largest error, as a share of the largest value."""
    return float(np.abs(found - truth).max() / np.abs(truth).max())


def seird(y: Array, t: float, beta: float, sigma: float = SIGMA) -> list[float]:
    S, E, I, _, _ = y
    infection = beta * S * I / N
    onset, recovery, hospital = sigma * E, (1 - ALPHA) * GAMMA * I, ALPHA * LAMBDA * I
    return [-infection, infection - onset, onset - recovery - hospital, recovery + (1 - XI) * hospital, XI * hospital]


def seird_by_hand(beta: float, exposed: float = 1.0, times: Array = DAYS) -> Array:
    return odeint(seird, [N - exposed, exposed, 0, 0, 0], times, args=(beta,), **TOLERANCE)


def seird_exactly(beta: float, exposed: float = 1.0, times: Array = DAYS) -> Array:
    return exact(lambda t, y: seird(y, t, beta), [N - exposed, exposed, 0, 0, 0], times)


class Single:
    name = "single"

    def baseline(self) -> Callable[[], Array]:
        return lambda: seird_by_hand(0.8)[:, 2]

    def epispec(self, backend: str) -> Callable[[], Array]:
        model = epispec.load("passarella/seird")
        return lambda: model.run(365, parameters={"beta": 0.8}, backend=backend, **TOLERANCE)["I"]

    def error(self, found: Array) -> float:
        return relative_error(found, seird_exactly(0.8)[:, 2])


class Sweep:
    name = "sweep"

    def baseline(self) -> Callable[[], Array]:
        return lambda: np.array([seird_by_hand(beta) for beta in BETAS])[:, :, 2]

    def epispec(self, backend: str) -> Callable[[], Array]:
        model = epispec.load("passarella/seird")
        return lambda: model.sweep({"beta": BETAS}, 365, backend=backend, **TOLERANCE)["I"]

    def error(self, found: Array) -> float:
        return max(relative_error(found[k], seird_exactly(BETAS[k])[:, 2]) for k in range(0, len(BETAS), 500))


class Stiff:
    name = "stiff"

    def baseline(self) -> Callable[[], Array]:
        return lambda: odeint(seird, START, DAYS, args=(0.8, FAST), **TOLERANCE)[:, 2]

    def epispec(self, backend: str) -> Callable[[], Array]:
        model = epispec.load("passarella/seird")
        return lambda: model.run(365, parameters={"beta": 0.8, "sigma": FAST}, backend=backend, **TOLERANCE)["I"]

    @cached_property
    def truth(self) -> Array:
        return solve_ivp(lambda t, y: seird(y, t, 0.8, FAST), (0, 365), START, "Radau", DAYS, rtol=1e-11, atol=1e-11).y[
            2
        ]

    def error(self, found: Array) -> float:
        return relative_error(found, self.truth)


def seird_with_trigger(beta: float, method: str, **tolerance: float) -> Array:
    """The infectious, when β is halved as they pass the trigger. No member passes it twice."""

    def passes(t: float, y: Array) -> float:
        return y[2] - TRIGGER

    passes.terminal = True
    before = solve_ivp(lambda t, y: seird(y, t, beta), (0, 365), START, method, DAYS, events=passes, **tolerance)
    (moment,), (state,) = before.t_events[0], before.y_events[0]
    after = solve_ivp(
        lambda t, y: seird(y, t, beta / 2), (moment, 365), state, method, DAYS[len(before.t) :], **tolerance
    )
    return np.concatenate([before.y[2], after.y[2]])


class Events:
    name = "events"
    spec = f"""
        extends: passarella/seird
        events:
          - when: I > {TRIGGER}
            set: {{beta: beta / 2}}
    """

    def baseline(self) -> Callable[[], Array]:
        return lambda: np.array([seird_with_trigger(beta, "RK45", **TOLERANCE) for beta in FEW_BETAS])

    def epispec(self, backend: str) -> Callable[[], Array]:
        model = epispec.loads(self.spec)
        return lambda: model.sweep({"beta": FEW_BETAS}, 365, backend=backend, **TOLERANCE)["I"]

    @cached_property
    def truth(self) -> dict[int, Array]:
        return {k: seird_with_trigger(FEW_BETAS[k], "DOP853", rtol=1e-12, atol=1e-12) for k in range(0, 500, 20)}

    def error(self, found: Array) -> float:
        return max(relative_error(found[k], truth) for k, truth in self.truth.items())


def never_seen() -> float:
    """How much each case deters contact. It multiplies a state, so no compiler can fold it into a parameter."""
    return random.SystemRandom().uniform(1e-7, 2e-7)


def edited(factor: float) -> str:
    return f"""
        compartments: S, E, I, R, D
        parameters: {{N: {N}, beta: 0.8, sigma: {SIGMA}, gamma: {GAMMA}, alpha: {ALPHA}, lambda: {LAMBDA}, xi: {XI}}}
        reactions:
          - S -> E @ beta / (1 + {factor} * I) * S * I / N
          - E -> I @ sigma * E
          - I -> R @ ((1 - alpha) * gamma + (1 - xi) * alpha * lambda) * I
          - I -> D @ xi * alpha * lambda * I
        initial: {{S: N - 1, E: 1}}
    """


class Edit:
    """Each call compiles a model that is new to the machine, and gives its factor beside the infectious."""

    name = "edit"

    def baseline(self) -> None:
        """Code by hand is not compiled."""

    def epispec(self, backend: str) -> Callable[[], tuple[float, Array]]:
        def run() -> tuple[float, Array]:
            factor = never_seen()
            return factor, epispec.loads(edited(factor)).run(365, backend=backend, **TOLERANCE)["I"]

        return run

    def error(self, found: tuple[float, Array]) -> float:
        factor, infectious = found
        return relative_error(infectious, exact(lambda t, y: seird(y, t, 0.8 / (1 + factor * y[2])), START)[:, 2])


class Fit:
    name = "fit"
    start, bounds, times = (0.7, 3.0), ([0, 0], [2, 100]), DAYS[:151]

    @cached_property
    def deaths(self) -> Array:
        return seird_exactly(0.8, 5.0, self.times)[:, 4] * np.random.default_rng(0).normal(1, 0.02, len(self.times))

    def solved(self, deaths: Callable[[Array], Array], **options: Any) -> Array:
        return least_squares(lambda x: deaths(x) - self.deaths, self.start, bounds=self.bounds, **options).x

    def baseline(self) -> Callable[[], Array]:
        return lambda: self.solved(lambda x: seird_by_hand(x[0], x[1], self.times)[:, 4], x_scale="jac")

    def epispec(self, backend: str) -> Callable[[], Array]:
        spec = """
            extends: passarella/seird
            parameters: {beta: 0.7, E0: 3}
            fits:
              deaths: {observe: [deaths ~ normal(D)], estimate: {beta: [0, 2], E0: [0, 100]}}
        """
        model, data = epispec.loads(spec), pd.DataFrame({"t": self.times, "deaths": self.deaths})
        return lambda: np.array(list(model.fit(data=data, backend=backend, **TOLERANCE).estimates.values()))

    def error(self, found: Array) -> float:
        truth = self.solved(lambda x: seird_exactly(x[0], x[1], self.times)[:, 4], x_scale="jac", jac="3-point")
        return float(np.abs(found / truth - 1).max())


@dataclass(frozen=True)
class Country:
    """Made-up people, contacts and places."""

    regions: int
    ages: int

    @cached_property
    def pop(self) -> Array:
        sizes = np.random.default_rng(1).lognormal(12, 1.1, self.regions)
        shares = 1 / (1 + np.exp((np.arange(self.ages) - 11) / 2))
        return np.outer(sizes * 2e8 / sizes.sum(), shares / shares.sum())

    @cached_property
    def contacts(self) -> Array:
        ages = np.arange(self.ages)
        return (0.5 + 4 * np.exp(-np.abs(ages[:, None] - ages))) * self.pop[0] / self.pop[0].max()

    @cached_property
    def places(self) -> Array:
        return np.random.default_rng(2).uniform(0, 3000, (self.regions, 2))

    @cached_property
    def move(self) -> Array:
        near = np.exp(-np.linalg.norm(self.places[:, None] - self.places, axis=-1) / 300)
        np.fill_diagonal(near, 0)
        return 0.001 * near / near.sum(axis=1, keepdims=True)

    def write(self, folder: Path, neighbours: int | None = None) -> Path:
        """The national spec and its tables; with `neighbours`, movement is to that many nearest regions."""
        folder.mkdir(parents=True, exist_ok=True)
        regions, ages = (
            pd.Index(range(1, self.regions + 1), name="region"),
            pd.Index(range(1, self.ages + 1), name="age"),
        )
        pd.DataFrame(self.pop, regions, ages).to_csv(folder / "pop.csv")
        pd.DataFrame(self.contacts, ages, ages).to_csv(folder / "contacts.csv")
        if neighbours is None:
            pd.DataFrame(self.move, regions, regions).to_csv(folder / "move.csv")
        else:
            from scipy.spatial import KDTree

            nearest = KDTree(self.places).query(self.places, neighbours + 1)[1][:, 1:]
            rows = {"from": np.repeat(regions, neighbours), "to": nearest.ravel() + 1, "rate": 0.001 / neighbours}
            pd.DataFrame(rows).to_csv(folder / "move.csv", index=False)
        long_form = "" if neighbours is None else ", column: rate, default: 0"
        (folder / "national.yaml").write_text(NATIONAL.format(self.regions, self.ages, long_form), encoding="utf-8")
        return folder / "national.yaml"


NATIONAL = """\
strata: {{region: 1..{0}, age: 1..{1}}}
compartments: S[region, age], E[region, age], I[region, age], R[region, age]
parameters:
  pop[region, age]: {{file: pop.csv}}
  C[age, age]: {{file: contacts.csv}}
  move[region, region]: {{file: move.csv{2}}}
  q: 0.7
  sigma: 0.2
  gamma: 0.2
define:
  N[r]: sum(S[r,a] + E[r,a] + I[r,a] + R[r,a] for a)
reactions:
  - infection: S[r,a] -> E[r,a] @ q * S[r,a] / N[r] * sum(C[a,b] * I[r,b] for b)
  - E[r,a] -> I[r,a] @ sigma * E[r,a]
  - I[r,a] -> R[r,a] @ gamma * I[r,a]
  - X[r,a] -> X[m,a] @ move[r,m] * X[r,a] for X in S, E, I, R
initial:
  S[r,a]: pop[r,a]
  I[first, "7"]: 10
"""

AGES = """\
strata: {age: 1..16}
compartments: S[age], E[age], I[age], R[age]
parameters:
  pop[age]: %s
  C[age, age]: %s
  q: 0.06
  sigma: 0.2
  gamma: 0.2
reactions:
  - S[a] -> E[a] @ q * S[a] * sum(C[a,b] * I[b] / pop[b] for b)
  - E[a] -> I[a] @ sigma * E[a]
  - I[a] -> R[a] @ gamma * I[a]
initial:
  S[a]: pop[a]
  I["7"]: 10
"""


class Ages:
    name = "ages"

    def __init__(self) -> None:
        country = Country(1, 16)
        self.pop, self.C = country.pop[0], country.contacts
        self.spec = AGES % (self.pop.tolist(), self.C.tolist())
        self.y0 = np.concatenate([self.pop, np.zeros(16), 10.0 * (np.arange(16) == 6), np.zeros(16)])

    def rhs(self) -> Callable[[float, Array], Array]:
        K = 0.06 * self.C / self.pop

        def rhs(t: float, y: Array) -> Array:
            S, E, I, _ = y.reshape(4, 16)
            infection, onset, recovery = S * (K @ I), 0.2 * E, 0.2 * I
            return np.concatenate([-infection, infection - onset, onset - recovery, recovery])

        return rhs

    def baseline(self) -> Callable[[], Array]:
        rhs = self.rhs()
        return lambda: odeint(rhs, self.y0, DAYS, tfirst=True, **TOLERANCE)[:, 32:48]

    def epispec(self, backend: str) -> Callable[[], Array]:
        model = epispec.loads(self.spec)
        return lambda: model.run(365, backend=backend, **TOLERANCE)["I"]

    def error(self, found: Array) -> float:
        return relative_error(found, exact(self.rhs(), self.y0)[:, 32:48])


class National:
    name = "national"

    def __init__(self, folder: Path) -> None:
        self.folder, self.country = folder, Country(558, 17)
        self.y0 = np.zeros((4, 558, 17))
        self.y0[0], self.y0[2, 0, 6] = self.country.pop, 10

    def rhs(self) -> Callable[[float, Array], Array]:
        arriving, K = self.country.move.T.copy(), 0.7 * self.country.contacts.T
        arriving -= np.diag(self.country.move.sum(axis=1))

        def rhs(t: float, y: Array) -> Array:
            state = y.reshape(4, 558, 17)
            S, E, I, _ = state
            infection, onset, recovery = S / state.sum(axis=(0, 2))[:, None] * (I @ K), 0.2 * E, 0.2 * I
            change = arriving @ state
            change[0] -= infection
            change[1] += infection - onset
            change[2] += onset - recovery
            change[3] += recovery
            return change.ravel()

        return rhs

    def infectious(self, states: Array) -> Array:
        return states[:, 2 * 9486 : 3 * 9486].reshape(-1, 558, 17)

    def baseline(self) -> Callable[[], Array]:
        rhs = self.rhs()
        return lambda: self.infectious(solve_ivp(rhs, (0, 365), self.y0.ravel(), "RK45", DAYS, **TOLERANCE).y.T)

    def epispec(self, backend: str) -> Callable[[], Array]:
        model = epispec.load(self.country.write(self.folder / "national"))
        return lambda: model.run(365, backend=backend, **TOLERANCE)["I"]

    @cached_property
    def truth(self) -> Array:
        """It takes many seconds, so it is kept for as long as this file stays the same."""
        kept = self.folder / f"national_{hashlib.sha256(Path(__file__).read_bytes()).hexdigest()[:12]}.npy"
        if not kept.exists():
            self.folder.mkdir(parents=True, exist_ok=True)
            np.save(kept, self.infectious(exact(self.rhs(), self.y0.ravel())))
        return np.load(kept)

    def error(self, found: Array) -> float:
        return relative_error(found, self.truth)
