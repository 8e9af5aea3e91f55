"""Time and memory for ten times the reactions, definitions, data rows and days. Neither should grow more than that."""

from __future__ import annotations

import os
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from memory import peak_megabytes

import epispec


def reactions(size: int, folder: Path) -> object:
    stages = "".join(f"  - X{k} -> X{k + 1} @ k * X{k}\n" for k in range(size))
    names = ", ".join(f"X{k}" for k in range(size + 1))
    return epispec.loads(f"compartments: {names}\nparameters: {{k: 1}}\ninitial: {{X0: 9}}\nreactions:\n{stages}").run()


def definitions(size: int, folder: Path) -> object:
    chain = "".join(f"  d{k + 1}: 0.999 * d{k} + 1e-6\n" for k in range(size))
    return epispec.loads(f"extends: sir\ndefine:\n  d0: I / N\n{chain}reactions: [R -> S @ d{size} * R]").run()


def rows(size: int, folder: Path) -> object:
    lines = (f"{k % 100 + 1},town {k // 100},{k % 7 + k % 100}\n" for k in range(size))
    (folder / "cases.csv").write_text("t,town,cases\n" + "".join(lines), encoding="utf-8")
    fit = "{data: cases.csv, combine: sum, observe: [cases ~ normal(X)], estimate: {k: [0, 1e9]}}"
    spec = f"compartments: X\nparameters: {{k: 1}}\nreactions: [-> X @ k]\nfits: {{a: {fit}}}"
    return epispec.loads(spec, folder).fit()


def days(size: int, folder: Path) -> object:
    seasons = epispec.loads("extends: sirs\nparameters: {beta: 0.3 * (1 + 0.2 * cos(2 * pi * t / 365))}")
    return seasons.run(size).to_csv(folder / "run.csv")


def seconds(job: Callable[[int, Path], object], size: int) -> float:
    """From an empty cache."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ.update(EPISPEC_CACHE=folder, EPISPEC_BACKEND="scipy")
        start = time.perf_counter()
        job(size, Path(folder))
        return time.perf_counter() - start


def cost(job: Callable[[int, Path], object], size: int) -> tuple[float, float]:
    return min(seconds(job, size) for _ in range(3)), peak_megabytes()


def main() -> None:
    print("| Job | Usual | Ten times it | Time |\n|---|--:|--:|--:|")
    for job, size in ((reactions, 100), (definitions, 100), (rows, 50_000), (days, 3650)):
        with ProcessPoolExecutor(1, max_tasks_per_child=1) as processes:  # each has a peak of memory of its own
            (quick, small), (slow, large) = processes.map(cost, (job, job), (size, 10 * size))
        figures = f"{quick:.2f} s, {small:.0f} MB | {slow:.2f} s, {large:.0f} MB | {slow / quick:.1f}×"
        print(f"| {size:,} {job.__name__} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
