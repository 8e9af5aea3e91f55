"""Start-up, compile time, memory and growth with size. Each figure is a ratio of two taken side by side.

`scale.py edited triggers` takes only those measures.
"""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from textwrap import dedent

from workloads import Country, edited, never_seen

EPISPEC = str(Path(sys.executable).with_name("epispec"))
MEASURED = """
import sys, time
import epispec
from memory import peak_megabytes
model = epispec.load(sys.argv[1])
model.parameters
began = time.perf_counter()
run = model.run(365, backend=sys.argv[2])
took = time.perf_counter() - began
print(took, peak_megabytes(), sum(values.nbytes for values in run.values()) / 1e6)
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
import sys, time
import epispec, numpy
from memory import peak_megabytes
began = time.perf_counter()
betas = {"beta": numpy.linspace(0.4, 1.2, 1_000_000)}
epispec.load("passarella/seird").sweep(betas, 365, backend=sys.argv[1], summaries="peak(I),final(D),r0")
print(time.perf_counter() - began, peak_megabytes())
"""
TRIGGERED = """
extends: national.yaml
parameters:
  sigma: 1e4
  open{index}: 1
reactions:
  - infection: S[r,a] -> E[r,a] @ open{cell} * q * S[r,a] / N[r] * sum(C[a,b] * I[r,b] for b)
events:
  - when: {condition}
    set:
      open{cell}: 0.5
"""
TRIGGERS = {
    "one trigger": {"index": "", "cell": "", "condition": "sum(I[r,a] for r, a) > 1e5"},
    "a trigger for each region": {"index": "[region]", "cell": "[r]", "condition": "sum(I[r,a] for a) > 0.01 * N[r]"},
}
BACKENDS = ("scipy", "native")
PATIENCE = 300  # seconds, for one process
Rows = Iterator[tuple[str, str, str]]  # the measure, its target, and what was found


def ratio(command: list[str], reference: list[str], folder: Path, before: Callable[[], object] = lambda: None) -> str:
    best = [float("inf")] * 2
    for _ in range(10):
        for k, line in enumerate((command, reference)):
            before()
            began = time.perf_counter()
            subprocess.run(line, check=True, stdout=subprocess.DEVNULL, cwd=folder)
            best[k] = min(best[k], time.perf_counter() - began)
    return f"{best[0] / best[1]:.2f}× ({best[0]:.2f} s against {best[1]:.2f} s)"


def figures(script: str, *arguments: object) -> list[float]:
    command = [sys.executable, "-c", script, *map(str, arguments)]
    output = subprocess.check_output(command, cwd=Path(__file__).parent, timeout=PATIENCE)
    return list(map(float, output.split()))


def start(folder: Path) -> Rows:
    found = ratio([EPISPEC, "--help"], [sys.executable, "-c", "import numpy"], folder)
    yield "`epispec --help`, against importing numpy", "under 4×", found
    found = ratio([EPISPEC, "run", "seir", "-o", "out.csv"], [sys.executable, "-c", "import scipy.integrate"], folder)
    yield "`epispec run seir -o out.csv`, cached, against importing scipy.integrate", "under 1.7×", found


def after_an_edit(folder: Path) -> Rows:
    """Each process meets a rate that none has seen."""
    subprocess.run([EPISPEC, "run", "sir", "--backend", "native"], check=True, stdout=subprocess.DEVNULL)
    on_scipy, on_native = ([EPISPEC, "run", "edited.yaml", "--backend", backend] for backend in BACKENDS)
    found = ratio(
        on_native, on_scipy, folder, lambda: (folder / "edited.yaml").write_text(dedent(edited(never_seen())))
    )
    yield "`epispec run edited.yaml --backend native`, against `--backend scipy`", "under 1.5×", found


def compiling(folder: Path) -> Rows:
    national, tiny = Country(558, 17).write(folder / "national"), Country(2, 17).write(folder / "tiny")
    (large,), (small,) = figures(COMPILED, national), figures(COMPILED, tiny)
    yield "Compiling 558 regions, against 2", "under 3×", f"{large / small:.2f}× ({1e3 * large:.0f} ms)"


def national(folder: Path) -> Rows:
    _, memory, result = figures(MEASURED, Country(558, 17).write(folder / "national"), "scipy")
    yield "Peak memory of a national run", f"under {2 * result + 250:.0f} MB", f"{memory:.0f} MB"


def triggers(folder: Path) -> Rows:
    spec = Country(558, 17).write(folder / "national").with_name("triggered.yaml")
    for name, trigger in TRIGGERS.items():
        spec.write_text(TRIGGERED.format(**trigger))
        for backend in BACKENDS:
            try:
                took, memory, _ = figures(MEASURED, spec, backend)
                found = f"{memory:.0f} MB, in {took:.0f} s"
            except subprocess.TimeoutExpired:
                found = f"not done in {PATIENCE} s"
            except subprocess.CalledProcessError:
                found = "failed"
            yield f"The national model with a latency of 1e-4 day and {name}, {backend}", "under 1,000 MB", found


def regions(folder: Path) -> Rows:
    few, many = (figures(MEASURED, Country(n, 17).write(folder / str(n), neighbours=20), "scipy") for n in (558, 5570))
    times, sizes = f"{many[0] / few[0]:.1f}× the time ({many[0]:.1f} s)", f"{many[1] / few[1]:.1f}× the memory"
    yield "5,570 regions with 20 neighbours, against 558", "under 15×", f"{times}, {sizes}"


def million(folder: Path) -> Rows:
    for backend in BACKENDS:
        took, memory = figures(SWEPT, backend)
        yield f"A million members, summaries only, {backend}", "under 1,000 MB", f"{memory:.0f} MB, in {took:.0f} s"


MEASURES = {
    "start": start,
    "edited": after_an_edit,
    "compiling": compiling,
    "national": national,
    "triggers": triggers,
    "regions": regions,
    "million": million,
}


def main(names: list[str], folder: Path) -> None:
    if unknown := {*names} - {*MEASURES}:
        sys.exit(f"unknown: {', '.join(unknown)}. Measures: {', '.join(MEASURES)}.")
    os.environ.setdefault("EPISPEC_CACHE", str(folder / "cache"))
    print("| Measure | Target | Found |\n|---|---|---|")
    for name in names:
        for row in MEASURES[name](folder):
            print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(sys.argv[1:] or list(MEASURES), Path(scratch))
