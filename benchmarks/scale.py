"""Start-up, compile time, memory and growth with size. Each figure is a ratio of two taken side by side."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from workloads import Country

EPISPEC = str(Path(sys.executable).with_name("epispec"))
MEASURED = """
import resource, sys, time
import epispec
model = epispec.load(sys.argv[1])
model.parameters
began = time.perf_counter()
run = model.run(365, backend=sys.argv[2])
took = time.perf_counter() - began
memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
print(took, memory, sum(values.nbytes for values in run.values()) / 1e6)
"""
COMPILED = """
import sys, time
from epispec.compiler import catalogue, driver
from epispec.runtime.program import PLAIN
times = []
for spec in ["sir", *[sys.argv[1]] * 5]:
    began = time.perf_counter()
    driver.generated(driver.checked(catalogue.open_spec(spec), PLAIN, catalogue.Dependencies()), PLAIN)
    times.append(time.perf_counter() - began)
print(min(times[1:]))
"""
SWEPT = """
import resource, sys, time
import epispec, numpy
began = time.perf_counter()
betas = {"beta": numpy.linspace(0.4, 1.2, 1_000_000)}
epispec.load("passarella/seird").sweep(betas, 365, backend=sys.argv[1], summaries="peak(I),final(D),r0")
print(time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3)
"""


def ratio(command: list[str], reference: list[str], folder: Path) -> str:
    best = [float("inf")] * 2
    for _ in range(10):
        for k, line in enumerate((command, reference)):
            began = time.perf_counter()
            subprocess.run(line, check=True, stdout=subprocess.DEVNULL, cwd=folder)
            best[k] = min(best[k], time.perf_counter() - began)
    return f"{best[0] / best[1]:.2f}× ({best[0]:.2f} s against {best[1]:.2f} s)"


def figures(script: str, *arguments: object) -> list[float]:
    done = subprocess.run(
        [sys.executable, "-c", script, *map(str, arguments)], check=True, capture_output=True, text=True
    )
    return list(map(float, done.stdout.split()))


def main(folder: Path) -> None:
    os.environ["EPISPEC_CACHE"] = str(folder / "cache")
    print("| Measure | Target | Found |\n|---|---|---|")
    found = ratio([EPISPEC, "--help"], [sys.executable, "-c", "import numpy"], folder)
    print(f"| `epispec --help`, against importing numpy | under 4× | {found} |")
    found = ratio([EPISPEC, "run", "seir", "-o", "out.csv"], [sys.executable, "-c", "import scipy.integrate"], folder)
    print(f"| `epispec run seir -o out.csv`, cached, against importing scipy.integrate | under 1.7× | {found} |")
    national, tiny = Country(558, 17).write(folder / "national"), Country(2, 17).write(folder / "tiny")
    (large,), (small,) = figures(COMPILED, national), figures(COMPILED, tiny)
    print(f"| Compiling 558 regions, against 2 | under 3× | {large / small:.2f}× ({1e3 * large:.0f} ms) |")
    _, memory, result = figures(MEASURED, national, "scipy")
    print(f"| Peak memory of a national run | under {2 * result + 250:.0f} MB | {memory:.0f} MB |")
    few, many = (figures(MEASURED, Country(n, 17).write(folder / str(n), neighbours=20), "scipy") for n in (558, 5570))
    times, sizes = f"{many[0] / few[0]:.1f}× the time ({many[0]:.1f} s)", f"{many[1] / few[1]:.1f}× the memory"
    print(f"| 5,570 regions with 20 neighbours, against 558 | under 15× | {times}, {sizes} |")
    for backend in ("scipy", "native"):
        took, memory = figures(SWEPT, backend)
        print(f"| A million members, summaries only, {backend} | under 1,000 MB | {memory:.0f} MB, in {took:.0f} s |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
