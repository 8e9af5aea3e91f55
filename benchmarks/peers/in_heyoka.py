"""The workloads in heyoka: one integrator used again and again, on a grid, in batches where there are many members."""

from __future__ import annotations

import copy
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import heyoka as hy
import numpy as np
from workloads import BETAS, DAYS, FAST, FEW_BETAS, SIGMA, START, TRIGGER, Array, N, never_seen, seird

# Its one tolerance scales with the largest state, here 1e7 times the seed.
TOLERANCE = float(os.environ.get("HEYOKA_TOL", 1e-11))
BATCH, THREADS = 8, 2
STATES = hy.make_vars("S", "E", "I", "R", "D")

hy.llvm_state.set_diskcache_enabled(False)


def prepared(workload: Any) -> Callable[[], Array] | None:
    """The national model would be 21 million terms."""
    return {
        "single": lambda: single(SIGMA),
        "sweep": lambda: members(BETAS),
        "fit": lambda: fit(workload),
        "ages": lambda: ages(workload),
        "national": lambda: None,
        "stiff": lambda: single(FAST),
        "events": events,
        "edit": lambda: edit,
    }[workload.name]()


def system(beta: Any, sigma: float = SIGMA) -> list[tuple[Any, Any]]:
    return list(zip(STATES, seird(STATES, hy.time, beta, sigma), strict=True))


def rows(integrator: Any, start: Array, times: Array = DAYS) -> Array:
    integrator.time = 0.0
    integrator.state[:] = start
    return integrator.propagate_grid(times)[-1]


def single(sigma: float) -> Callable[[], Array]:
    integrator = hy.taylor_adaptive(system(hy.par[0], sigma), START, pars=[0.8], tol=TOLERANCE)
    return lambda: rows(integrator, START)[:, 2]


def edit() -> tuple[float, Array]:
    factor = never_seen()
    integrator = hy.taylor_adaptive(system(hy.par[0] / (1 + factor * STATES[2])), START, pars=[0.8], tol=TOLERANCE)
    return factor, integrator.propagate_grid(DAYS)[-1][:, 2]


def members(betas: Array, **options: Any) -> Callable[[], Array]:
    start, grid = np.tile(START[:, None], BATCH), np.tile(DAYS[:, None], BATCH)
    first = hy.taylor_adaptive_batch(system(hy.par[0]), start, tol=TOLERANCE, force_avx512=True, **options)
    integrators = [copy.deepcopy(first) for _ in range(THREADS)]
    batches = np.pad(betas, (0, -len(betas) % BATCH), mode="edge").reshape(-1, BATCH)
    threads = ThreadPoolExecutor(THREADS)

    def share(thread: int, infectious: Array) -> None:
        integrator = integrators[thread]
        for k in range(thread, len(batches), THREADS):
            integrator.set_time(0.0)
            integrator.state[:] = start
            integrator.pars[0] = batches[k]
            if options:
                integrator.reset_cooldowns()
            infectious[k] = integrator.propagate_grid(grid)[-1][:, 2].T

    def run() -> Array:
        infectious = np.empty((len(batches), BATCH, len(DAYS)))
        list(threads.map(share, range(THREADS), [infectious] * THREADS))
        return infectious.reshape(-1, len(DAYS))[: len(betas)]

    return run


def events() -> Callable[[], Array]:
    def cut(integrator: Any, sign: int, member: int) -> bool:
        integrator.pars[0, member] /= 2
        return True

    trigger = hy.t_event_batch(STATES[2] - TRIGGER, callback=cut, direction=hy.event_direction.positive)
    return members(FEW_BETAS, t_events=[trigger])


def fit(workload: Any) -> Callable[[], Array]:
    """The variational equations give the slopes by S(0), E(0) and β, after the five states."""
    varied = hy.var_ode_sys(system(hy.par[0]), [STATES[0], STATES[1], hy.par[0]])
    integrator = hy.taylor_adaptive(varied, START, pars=[0.8], tol=TOLERANCE, compact_mode=False)
    start, of_deaths = integrator.state.copy(), integrator.get_vslice(order=1, component=4)
    last = {}

    def deaths(x: Array) -> Array:
        integrator.pars[0] = x[0]
        start[:2] = N - x[1], x[1]
        last["rows"] = rows(integrator, start, workload.times)
        return last["rows"][:, 4]

    def slopes(x: Array) -> Array:
        by_susceptible, by_exposed, by_beta = last["rows"][:, of_deaths].T
        return np.column_stack([by_beta, by_exposed - by_susceptible])

    return lambda: workload.solved(deaths, jac=slopes, x_scale="jac")


def ages(workload: Any) -> Callable[[], Array]:
    S, E, I, R = (hy.make_vars(*(f"{name}{age}" for age in range(16))) for name in "SEIR")
    K = 0.06 * workload.C / workload.pop
    infection = [S[a] * hy.sum([K[a, b] * I[b] for b in range(16)]) for a in range(16)]
    equations = [
        *((S[a], -infection[a]) for a in range(16)),
        *((E[a], infection[a] - 0.2 * E[a]) for a in range(16)),
        *((I[a], 0.2 * (E[a] - I[a])) for a in range(16)),
        *((R[a], 0.2 * I[a]) for a in range(16)),
    ]
    integrator = hy.taylor_adaptive(equations, workload.y0, tol=TOLERANCE)
    return lambda: rows(integrator, workload.y0)[:, 32:48]
