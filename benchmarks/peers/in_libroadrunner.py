"""The workloads in libroadrunner: CVODE, on the SBML that epispec exports."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
import roadrunner
from workloads import BETAS, FAST, FEW_BETAS, TOLERANCE, Array, N

import epispec


def prepared(workload: Any) -> Callable[[], Array] | None:
    """The national model would be over 21 million reactions, and an edit would time the export."""
    if workload.name in ("national", "edit"):
        return None
    model = epispec.loads(workload.spec) if workload.name in ("ages", "events") else epispec.load("passarella/seird")
    runner = roadrunner.RoadRunner(model.to_sbml())
    runner.integrator.relative_tolerance, runner.integrator.absolute_tolerance = TOLERANCE.values()
    runner.integrator.stiff = workload.name == "stiff"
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
        "stiff": lambda: run(beta=0.8, sigma=FAST)[:, 2],
        "events": lambda: np.array([run(beta=beta) for beta in FEW_BETAS])[:, :, 2],
    }[workload.name]
