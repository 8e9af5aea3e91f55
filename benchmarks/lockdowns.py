"""Random lockdowns and releases, solved in the logarithms of the infected, with none of epispec."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp

Array = Any
FAMILIES = ("SIR", "SEIR", "SEIRS", "two ages")
SHARES, CONTACTS = np.array([0.3, 0.7]), np.array([[0.8, 0.4], [0.2, 0.6]])  # their spectral radius is 1
DEEPEST = 40  # powers of ten, from the first peak to the trough
NEVER = 1e5


@dataclass(frozen=True)
class Lockdown:
    number: int
    family: str
    by_events: bool
    depth: float
    values: dict[str, float]
    end: float
    infectious: Array  # on each day

    @property
    def until(self) -> int:
        return len(self.infectious) - 1

    def __str__(self) -> str:
        way, unit = "events" if self.by_events else "steps", "fractions" if self.values["N"] == 1 else "counts"
        return f"{self.number}: {self.family}, {way}, {unit}, trough 1e-{self.depth:.0f}"


@dataclass(frozen=True)
class Logarithms:
    """The state is S, log E, log I and R for each age, as shares of that age. An SIR leaves its E alone."""

    family: str
    beta: float
    sigma: float
    gamma: float
    omega: float

    def slopes(self, t: float, y: Array, openness: float) -> Array:
        S, log_E, log_I, R = y.reshape(4, -1)
        contacts = openness * self.beta * (CONTACTS if len(S) == 2 else np.ones((1, 1)))
        log_entry = log_I if self.family == "SIR" else log_E
        growth = S * (contacts * np.exp(log_I - log_entry[:, None])).sum(axis=1)
        if self.family == "SIR":
            d_log_E, d_log_I = 0 * S, growth - self.gamma
        else:
            d_log_E, d_log_I = growth - self.sigma, self.sigma * np.exp(log_E - log_I) - self.gamma
        infection, waning = growth * np.exp(log_entry), self.omega * R
        return np.concatenate([waning - infection, d_log_E, d_log_I, self.gamma * np.exp(log_I) - waning])

    def log_infectious(self, y: Array) -> Array:
        log_I = np.split(y, 4)[2]
        return np.logaddexp(*(log_I.T + np.log(SHARES)).T) if len(log_I) == 2 else log_I[0]

    def phase(self, start: float, y: Array, openness: float, level: float, direction: int) -> Any:
        """Solves until the infectious pass a level, upwards or downwards."""

        def passes(t: float, y: Array, openness: float) -> float:
            return self.log_infectious(y) - math.log(level)

        passes.terminal, passes.direction = True, direction
        return self.solved(start, NEVER, y, openness, events=passes)

    def solved(self, start: float, end: float, y: Array, openness: float, **options: Any) -> Any:
        options |= {"args": (openness,), "dense_output": True, "rtol": 1e-11, "atol": 1e-11, "max_step": 5}
        return solve_ivp(self.slopes, (start, end), y, "LSODA", **options)


def drawn(number: int) -> Lockdown:
    """The case of this number. Any sixteen in a row have every family, by steps and events, in counts and fractions."""
    random = np.random.default_rng([12, number])
    family, by_events, fractions = FAMILIES[number % 4], bool(number & 4), bool(number & 8)
    r0, gamma, sigma = random.uniform(1.8, 5), random.uniform(0.12, 0.5), random.uniform(0.2, 1)
    omega = random.uniform(1 / 700, 1 / 100) if family == "SEIRS" else 0
    people, trigger = 10 ** random.uniform(5, 8), 10 ** random.uniform(-3, -2)
    cut, depth, seed = random.uniform(0.1, 0.6) / r0, random.uniform(1, DEEPEST), random.uniform(1, 10) / people
    model = Logarithms(family, r0 * gamma, sigma, gamma, omega)
    susceptible = 1 - seed * (1 if family == "SIR" else 2)
    y = np.repeat([susceptible, math.log(seed), math.log(seed), 0], 2 if family == "two ages" else 1)

    rise = model.phase(0, y, 1, trigger, +1)
    fall = model.phase(rise.t[-1], rise.y[:, -1], cut, trigger * 10**-depth, -1)
    start, end = float(rise.t[-1]), float(fall.t[-1])
    until = math.ceil(model.phase(end, fall.y[:, -1], 1, trigger, +1).t[-1]) + 150
    wave = model.solved(end, until, fall.y[:, -1], 1)

    days = np.split(np.arange(until + 1), [math.ceil(start), math.ceil(end)])
    logs = [model.log_infectious(phase.sol(own)) for phase, own in zip((rise, fall, wave), days, strict=True)]
    values = {"N": 1.0 if fractions else people, "seed": seed, "beta": model.beta, "gamma": gamma, "cut": cut}
    values |= {"trigger": trigger, "duration": end - start} if by_events else {"start": start, "end": end}
    values |= ({} if family == "SIR" else {"sigma": sigma}) | ({"omega": omega} if omega else {})
    return Lockdown(number, family, by_events, depth, values, end, values["N"] * np.exp(np.concatenate(logs)))


def peak(daily: Array, after: float) -> tuple[float, float]:
    """The height and the time of the highest point after a time, on the parabola through the three days around it."""
    first = math.ceil(after)
    day = first + int(np.argmax(daily[first:-1]))
    before, top, behind = daily[day - 1 : day + 2]
    bend = before - 2 * top + behind
    shift = np.clip((before - behind) / (2 * bend), -0.5, 0.5) if bend < 0 else 0
    return top + shift * (behind - before) / 4, day + shift
