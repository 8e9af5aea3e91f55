"""The workloads in pydiffsol, compiled by LLVM: BDF for the stiff one, and Tsit45 for the rest."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import pydiffsol as ds
from workloads import (
    ALPHA,
    BETAS,
    DAYS,
    FAST,
    FEW_BETAS,
    GAMMA,
    LAMBDA,
    SIGMA,
    TOLERANCE,
    TRIGGER,
    XI,
    Array,
    N,
    never_seen,
)

RECOVERY, HOSPITAL = (1 - ALPHA) * GAMMA, ALPHA * LAMBDA


def prepared(workload: Any) -> Callable[[], Array] | None:
    """The national model needs products of matrices, which its language lacks."""
    return {
        "single": lambda: single(compiled(seird())),
        "sweep": lambda: members(compiled(seird()), BETAS),
        "fit": lambda: fit(workload),
        "ages": lambda: ages(workload),
        "national": lambda: None,
        "stiff": lambda: single(compiled(seird(sigma=FAST), ds.bdf)),
        "events": lambda: members(compiled(seird(contact="cut * beta", trigger=True)), FEW_BETAS),
        "edit": lambda: edit,
    }[workload.name]()


def seird(sigma: float = SIGMA, contact: str = "beta", trigger: bool = False) -> str:
    """A stop fires on the way down too, so the trigger sets a state to one half and does not halve it."""
    cut, still = (", cut = 1", ", 0") if trigger else ("", "")
    event = f"stop_i {{ I - {TRIGGER} }} reset_i {{ S, E, I, R, D, 0.5 }}" if trigger else ""
    return f"""
        in_i {{ beta = 0.8, exposed = 1 }}
        u_i {{ S = {N} - exposed, E = exposed, I = 0, R = 0, D = 0{cut} }}
        infection {{ {contact} * S * I / {N} }}
        F_i {{
            -infection,
            infection - {sigma} * E,
            {sigma} * E - {RECOVERY + HOSPITAL} * I,
            {RECOVERY + (1 - XI) * HOSPITAL} * I,
            {XI * HOSPITAL} * I{still}
        }}
        {event}
    """


def compiled(code: str, method: Any = ds.tsit45) -> Any:
    ode = ds.Ode(code, matrix_type=ds.nalgebra_dense, ode_solver=method)
    ode.rtol, ode.atol = TOLERANCE.values()
    return ode


def single(ode: Any) -> Callable[[], Array]:
    inputs = np.array([0.8, 1.0])
    return lambda: ode.solve_dense(inputs, DAYS).ys[2]


def edit() -> tuple[float, Array]:
    factor = never_seen()
    return factor, single(compiled(seird(contact=f"beta / (1 + {factor:.25f} * I)")))()


def members(ode: Any, betas: Array) -> Callable[[], Array]:
    inputs = np.column_stack([betas, np.ones_like(betas)])
    return lambda: np.array([ode.solve_dense(member, DAYS).ys[2] for member in inputs])


def fit(workload: Any) -> Callable[[], Array]:
    ode, last = compiled(seird()), {}

    def deaths(x: Array) -> Array:
        last["solution"] = ode.solve_fwd_sens(x, workload.times)
        return last["solution"].ys[4]

    def slopes(x: Array) -> Array:
        return np.column_stack([by_input[4] for by_input in last["solution"].sens])

    return lambda: workload.solved(deaths, jac=slopes, x_scale="jac")


def ages(workload: Any) -> Callable[[], Array]:
    K = 0.06 * workload.C / workload.pop
    S, _, I, _ = (", ".join(map(str, part)) for part in workload.y0.reshape(4, 16))
    ode = compiled(f"""
        K_ij {{ {", ".join(f"({a}, {b}): {k:.30f}" for (a, b), k in np.ndenumerate(K))} }}
        people_i {{ {S} }}
        seeds_i {{ {I} }}
        u_i {{ S = people_i, (16:32): E = 0, I = seeds_i, (48:64): R = 0 }}
        force_i {{ K_ij * I_j }}
        F_i {{ -S_i * force_i, S_i * force_i - 0.2 * E_i, 0.2 * (E_i - I_i), 0.2 * I_i }}
    """)
    return lambda: ode.solve_dense(np.empty(0), DAYS).ys[32:48].T
