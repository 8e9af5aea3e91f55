"""R0 by finite differences (van den Driessche and Watmough, 2002), and where a model ends by solving it for long."""

import itertools

import numpy as np
from scipy.integrate import solve_ivp

TRACE = 1e-12  # of a compartment's size. Every flow of the infected is 0 without them, so no digits cancel
FOR_EVER = 1e5  # days
MOST_CALLS = 100_000


def next_generation(equations, t, y, changed=()):
    """F and V in this state, with each infected compartment in units of its size."""
    infected, sizes = equations.infected, equations.sizes
    is_new = np.array([reaction.infects for reaction in equations.spec.reactions])
    traces = TRACE * np.diag(sizes)[infected]
    rates = np.array([equations.rates(t, y * ~infected + trace, changed) for trace in traces]).T
    changes = equations.changes[infected] / (TRACE * sizes[infected, None])
    return (changes * is_new) @ rates, -(changes * ~is_new) @ rates


def reproduction_number(equations, t, y, changed=()):
    F, V = next_generation(equations, t, y, changed)
    return np.abs(np.linalg.eigvals(F @ np.linalg.inv(V))).max()


def growth_rate(equations, y):
    F, V = next_generation(equations, 0, y)
    return np.linalg.eigvals(F - V).real.max()


def growth_over(equations, y, period, divisor=1):
    """The logarithm of the factor by which a small infection grows in a period, with its new infections divided."""
    count = equations.infected.sum()

    def slope(t, flat):
        F, V = next_generation(equations, t, y)
        return ((F / divisor - V) @ flat.reshape(count, count)).ravel()

    state = np.eye(count).ravel()
    for span in itertools.pairwise([0, period / 4, period]):
        state = solve_ivp(slope, span, state, "DOP853", rtol=1e-7, atol=1e-14).y[:, -1]
    return np.log(np.abs(np.linalg.eigvals(state.reshape(count, count))).max())


def disease_free(equations):
    """Where the model settles once its first cases are susceptible again."""
    y = equations.initial()
    for k in np.flatnonzero(equations.infected * y):
        _, *labels = equations.names[k].split("__")
        y[equations.names.index("__".join(["S", *labels]))] += y[k]
    healthy = ~equations.infected
    return (
        _settled(equations, lambda y: equations.rhs(0, y * healthy) * healthy, y * healthy, equations.sizes) * healthy
    )


def r0(equations):
    return reproduction_number(equations, 0, disease_free(equations))


def the_end(equations):
    """The state in which an outbreak ends, at the rates of t = 0, and the number of infections on the way."""
    is_new = [reaction.infects for reaction in equations.spec.reactions]
    changes = np.vstack([equations.changes, is_new])
    start, sizes = np.append(equations.initial(), 0), np.append(equations.sizes, equations.spec.units["people"])
    end = _settled(equations, lambda z: changes @ equations.rates(0, z[:-1]), start, sizes)
    return end[:-1], end[-1]


def _settled(equations, slope, start, sizes):
    day, calls = equations.spec.day, itertools.count()

    def in_own_sizes(_, x):
        assert next(calls) < MOST_CALLS, "the truth does not settle"
        return slope(x * sizes) * day / sizes

    run = solve_ivp(in_own_sizes, (0, FOR_EVER), start / sizes, "LSODA", rtol=1e-8, atol=1e-12)
    assert run.success, run.message
    return run.y[:, -1] * sizes
