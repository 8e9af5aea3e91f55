"""Every workload by every tool, side by side.

    speed.py single stiff               only those workloads
    TOOLS="native heyoka" speed.py      only those tools, and no cold start
    HEYOKA_TOL=1e-7 speed.py            heyoka at about the error of the others

Each tool has a process of its own. They take turns, and the best time of each counts. Cold is the time from loading the
model to the first result with an empty cache, and memory is the peak by then.
"""

from __future__ import annotations

import importlib
import math
import multiprocessing
import os
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from memory import peak_megabytes
from workloads import Ages, Edit, Events, Fit, National, Single, Stiff, Sweep

BACKENDS = ("scipy", "native")
PEERS = ("diffrax", "libroadrunner", "heyoka", "pydiffsol")
FOLDER = Path(__file__).resolve().parents[1] / "build" / "benchmarks"
WORKLOADS = {w.name: w for w in (Single(), Sweep(), Fit(), Ages(), National(FOLDER), Stiff(), Events(), Edit())}
# The least that the fastest peer's time over the native back end's should be.
TARGETS = {"single": 1, "sweep": 4, "national": 1.5, "stiff": 1.5, "events": 3, "edit": 0.5}
TURNS, SECONDS_A_TURN, SECONDS_A_TOOL = 6, 0.25, 4

timed: Callable[[], Any] | None = None  # in a tool's process, what it runs


@dataclass
class Figures:
    error: float
    cold: float
    memory: float
    best: float = math.inf
    spent: float = 0


def first_result(name: str, tool: str, cache: str) -> tuple[Any, float, float] | None:
    """Runs in the tool's process. Gives the result, the time that it took and the memory."""
    global timed
    os.environ["EPISPEC_CACHE"] = cache
    workload, start = WORKLOADS[name], time.perf_counter()
    if tool in PEERS:
        timed = importlib.import_module(f"peers.in_{tool}").prepared(workload)
    else:
        timed = workload.epispec(tool) if tool in BACKENDS else workload.baseline()
    return timed and (timed(), time.perf_counter() - start, peak_megabytes())


def turn() -> list[float]:
    """Runs in the tool's process."""
    times: list[float] = []
    end = time.perf_counter() + SECONDS_A_TURN
    while (start := time.perf_counter()) < end:
        timed()
        times.append(time.perf_counter() - start)
    return [min(times), sum(times)]


def fresh_process() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"))


def measured(name: str, tools: list[str], cold: bool) -> dict[str, Figures]:
    cache = os.environ.get("EPISPEC_CACHE", str(FOLDER / "cache"))
    found = {}
    with ExitStack() as stack:
        processes = {tool: stack.enter_context(fresh_process()) for tool in tools}
        for tool, process in processes.items():
            own = stack.enter_context(tempfile.TemporaryDirectory()) if cold else cache
            if first := process.submit(first_result, name, tool, own).result():
                found[tool] = Figures(WORKLOADS[name].error(first[0]), *first[1:])
        for _ in range(TURNS):
            for tool, figures in found.items():
                if figures.spent < SECONDS_A_TOOL:
                    best, spent = processes[tool].submit(turn).result()
                    figures.best, figures.spent = min(figures.best, best), figures.spent + spent
    return found


def milliseconds(figures: Figures) -> str:
    return f"{float(f'{1000 * figures.best:.3g}'):g}"


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def print_ratios(found: dict[str, dict[str, Figures]]) -> None:
    print("\n| Workload | Fastest peer | Peer, ms | Native, ms | Ratio | Target |\n|---|---|--:|--:|--:|--:|")
    for name, tools in found.items():
        peers = {tool: figures.best for tool, figures in tools.items() if tool in PEERS}
        if peers and "native" in tools:
            peer, native = min(peers, key=peers.get), tools["native"]
            ratio = f"{peers[peer] / native.best:.3g}"
            row(name, peer, milliseconds(tools[peer]), milliseconds(native), ratio, TARGETS.get(name, ""))


def main(names: list[str], chosen: list[str]) -> None:
    tools = ["baseline", *BACKENDS, *PEERS]
    if unknown := {*names} - {*WORKLOADS} | {*chosen} - {*tools}:
        sys.exit(f"unknown: {', '.join(unknown)}. Workloads: {', '.join(WORKLOADS)}. Tools: {', '.join(tools)}.")
    print("| Workload | Tool | Speed-up | Warm, ms | Error | Cold, s | Memory, MB |\n|---|---|--:|--:|--:|--:|--:|")
    found = {}
    for name in names:
        found[name] = measured(name, chosen or tools, cold=not chosen)
        baseline = found[name].get("baseline")
        for tool, figures in found[name].items():
            speed_up = f"{baseline.best / figures.best:.3g}" if baseline else ""
            cold = "" if chosen else f"{figures.cold:.2f}"
            row(name, tool, speed_up, milliseconds(figures), f"{figures.error:.0e}", cold, f"{figures.memory:.0f}")
    print_ratios(found)


if __name__ == "__main__":
    main(sys.argv[1:] or list(WORKLOADS), os.environ.get("TOOLS", "").split())
