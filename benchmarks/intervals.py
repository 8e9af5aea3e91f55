"""How often a 95% interval holds the truth, on simulated epidemics. It should be 90 to 99% of the time."""

from __future__ import annotations

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd

import epispec

SPEC = """
extends: seir
parameters: {N: 2e5, beta: 0.35, I0: 20, rho: 0.3, k: 5}
outputs: {reported: rho * incidence(onset)}
fits:
  poisson:
    observe: [cases ~ poisson(reported)]
    estimate: {beta: [0, 2], I0: [0, 1000], rho: [0, 1]}
  negbin:
    observe: ["cases ~ negbin(reported, k)"]
    estimate: {beta: [0, 2], I0: [0, 1000], rho: [0, 1], k: [0.1, 1000]}
"""
MODEL = epispec.loads(SPEC)
TRUTH = {**MODEL.parameters, "R0": 3.5}


def covered(family: str, method: str, seed: int) -> dict[str, bool]:
    random, run = np.random.default_rng(seed), MODEL.run(120, every=2, rtol=1e-9)
    mean = run["reported"][1:]
    cases = random.poisson(mean if family == "poisson" else random.gamma(TRUTH["k"], mean / TRUTH["k"]))
    start = {"beta": 0.3, "I0": 10, "rho": 0.5, "k": 2}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", epispec.EpispecWarning)
        fit = MODEL.fit(
            family, pd.DataFrame({"t": run.t[1:], "cases": cases}), parameters=start, intervals=method, seed=seed
        )
    return {name: low <= TRUTH[name] <= high for name, (low, high) in {**fit.intervals, "R0": fit.r0[1:]}.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("methods", nargs="*", default=["curvature", "profile"], help="add bootstrap for a long run")
    print("| Data | Intervals | Coverage in 200 data sets |\n|---|---|---|")
    with ProcessPoolExecutor() as pool:
        for method in parser.parse_args().methods:
            for family in ("poisson", "negbin"):
                shares = pd.DataFrame(pool.map(partial(covered, family, method), range(200))).mean()
                print(
                    f"| {family} | {method} | {', '.join(f'{name} {share:.1%}' for name, share in shares.items())} |",
                    flush=True,
                )


if __name__ == "__main__":
    main()
