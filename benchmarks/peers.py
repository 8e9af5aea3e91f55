"""The workloads in diffrax and in libroadrunner, each used as its manual advises."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from workloads import BETAS, DAYS, TOLERANCE, Array, N, seird

import epispec


def diffrax(workload: Any) -> Callable[[], Array]:
    """Tsit5 under `jit`; `vmap` for the sweep, and forward derivatives for the fit."""
    import jax

    jax.config.update("jax_enable_x64", True)
    import diffrax as dx
    import jax.numpy as jnp

    def solve(rhs: Any, y0: Any, times: Array = DAYS) -> Any:
        options = {"saveat": dx.SaveAt(ts=times), "stepsize_controller": dx.PIDController(**TOLERANCE)}
        term = dx.ODETerm(lambda t, y, _: rhs(t, y))
        return dx.diffeqsolve(term, dx.Tsit5(), 0, times[-1], None, y0, adjoint=dx.ForwardMode(), **options).ys

    def small(beta: Any, exposed: Any = 1.0, times: Array = DAYS) -> Any:
        return solve(lambda t, y: jnp.array(seird(y, t, beta)), jnp.array([N - exposed, exposed, 0, 0, 0]), times)

    def flows(infection: Any, E: Any, I: Any) -> Any:
        return jnp.stack([-infection, infection - 0.2 * E, 0.2 * (E - I), 0.2 * I])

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


def libroadrunner(workload: Any) -> Callable[[], Array] | None:
    """CVODE, on the SBML that epispec exports. The national model would be over 21 million reactions."""
    import roadrunner

    if workload.name == "national":
        return None
    model = epispec.loads(workload.spec) if workload.name == "ages" else epispec.load("passarella/seird")
    runner = roadrunner.RoadRunner(model.to_sbml())
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = TOLERANCE.values()
    runner.integrator.stiff = False
    runner.timeCourseSelections = runner.model.getFloatingSpeciesIds()

    def run(days: int = 365, **values: float) -> Array:
        runner.reset()
        for name, value in values.items():
            runner[name] = value
        return np.asarray(runner.simulate(0, days, days + 1))

    return {
        "single": lambda: run(beta=0.8)[:, 2],
        "sweep": lambda: np.array([run(beta=beta) for beta in BETAS])[:, :, 2],
        "fit": lambda: workload.solved(lambda x: run(150, beta=x[0], E=x[1], S=N - x[1])[:, 4], x_scale="jac"),
        "ages": lambda: run()[:, 32:48],
    }[workload.name]
