"""The time to derive R0 with its formula, beside pyR0compute, which is told the infected compartments."""

from __future__ import annotations

import math
import os
import statistics
import sys
import tempfile
import time
from pathlib import Path

import sympy
import yaml
from pyr0compute import R0Model

import epispec
from epispec.compiler.analysis.symbolic.timeout import timeout

PATIENCE = 30  # seconds
CASES = Path(__file__).resolve().parents[2] / "shared" / "cases" / "r0.yaml"


def by_peer(model: epispec.Model, infected: tuple[str, ...]) -> sympy.Expr | None:
    try:
        return R0Model(model.odes(), infected=list(infected), dfe_timeout=None).R0
    except Exception:  # it has many ways of saying that it needs another hint
        return None


def main() -> None:
    if not CASES.is_file():
        sys.exit("skipped: needs the models in ../shared/cases/r0.yaml")
    epispec.load("sir").r0()  # imports
    found: dict[str, list[tuple[float, bool]]] = {"epispec": [], "pyR0compute": []}
    for case in yaml.safe_load(CASES.read_text(encoding="utf-8")):
        began = time.perf_counter()
        r0 = (model := epispec.loads(case["spec"])).r0()
        middle = time.perf_counter()
        peer = timeout(PATIENCE, lambda model=model, r0=r0: by_peer(model, r0.infected))
        for name, formula, took in zip(
            found, (r0.expression, peer), (middle - began, time.perf_counter() - middle), strict=True
        ):
            value = formula is not None and formula.subs(
                {s: model.parameters.get(s.name, s) for s in formula.free_symbols}
            )
            is_right = bool(
                value and value.is_real and value.is_number and math.isclose(value, case["json"]["value"], rel_tol=1e-5)
            )
            found[name].append((took, is_right))
    print("| | Right formulas | Median | Worst |\n|---|---|---|---|")
    for name, results in found.items():
        times, right = zip(*results, strict=True)
        print(f"| {name} | {sum(right)} of {len(right)} | {statistics.median(times):.2f} s | {max(times):.1f} s |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as os.environ["EPISPEC_CACHE"]:
        main()
