"""The workloads in diffrax: Tsit5 under `jit`, or Kvaerno5 if stiff; `vmap` for the sweep; forward derivatives."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import diffrax as dx
import jax
import jax.numpy as jnp
import numpy as np
from workloads import BETAS, DAYS, FAST, START, TOLERANCE, Array, N, seird

jax.config.update("jax_enable_x64", True)


def prepared(workload: Any) -> Callable[[], Array] | None:
    """An event in diffrax only ends a solve, and an edit takes it seconds."""
    if workload.name in ("events", "edit"):
        return None
    method = dx.Kvaerno5() if workload.name == "stiff" else dx.Tsit5()

    def solve(rhs: Any, y0: Any, times: Array = DAYS) -> Any:
        options = {"saveat": dx.SaveAt(ts=times), "stepsize_controller": dx.PIDController(**TOLERANCE)}
        term = dx.ODETerm(lambda t, y, _: rhs(t, y))
        return dx.diffeqsolve(term, method, 0, times[-1], None, y0, adjoint=dx.ForwardMode(), **options).ys

    def small(beta: Any, exposed: Any = 1.0, times: Array = DAYS) -> Any:
        return solve(lambda t, y: jnp.array(seird(y, t, beta)), jnp.array([N - exposed, exposed, 0, 0, 0]), times)

    def flows(infection: Any, E: Any, I: Any) -> Any:
        return jnp.stack([-infection, infection - 0.2 * E, 0.2 * (E - I), 0.2 * I])

    if workload.name == "stiff":
        run = jax.jit(lambda y0: solve(lambda t, y: jnp.array(seird(y, t, 0.8, FAST)), y0))
        y0 = jnp.array(START)
        return lambda: np.asarray(run(y0))[:, 2]
    if workload.name in ("single", "sweep"):
        run, beta = (jax.jit(small), 0.8) if workload.name == "single" else (jax.jit(jax.vmap(small)), BETAS)
        return lambda: np.asarray(run(beta))[..., 2]
    if workload.name == "fit":
        deaths = jax.jit(lambda x: small(x[0], x[1], workload.times)[:, 4])
        slopes = jax.jit(jax.jacfwd(deaths))
        return lambda: workload.solved(
            lambda x: np.asarray(deaths(x)), jac=lambda x: np.asarray(slopes(x)), x_scale="jac"
        )
    if workload.name == "ages":
        K = 0.06 * workload.C / workload.pop
        run = jax.jit(lambda y0: solve(lambda t, y: flows(y[0] * (K @ y[2]), y[1], y[2]), y0))
    else:
        move, K = workload.country.move, 0.7 * workload.country.contacts.T
        arriving = jnp.array(move.T - np.diag(move.sum(axis=1)))

        def national(t: Any, y: Any) -> Any:
            return arriving @ y + flows(y[0] / y.sum(axis=(0, 2))[:, None] * (y[2] @ K), y[1], y[2])

        run = jax.jit(lambda y0: solve(national, y0))
    y0 = jnp.array(workload.y0.reshape(4, *workload.y0.shape[1:] or [-1]))
    return lambda: np.asarray(run(y0))[:, 2]
