"""The five workloads, by each tool beside the hand-written baseline. `speed.py sweep fit` runs only those.

Each pair has a process of its own, with an empty cache. Cold is the time from loading the model to the first result,
and memory is the peak by then. The two then take turns, and the best time of each counts.
"""

from __future__ import annotations

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import peers
from workloads import Ages, Fit, National, Single, Sweep

TOOLS = ("baseline", "scipy", "native", "diffrax", "libroadrunner")
NAMES = ("single", "sweep", "fit", "ages", "national")


def best(function: Callable[[], Any], seconds: float = 0.3) -> float:
    times: list[float] = []
    while sum(times) < seconds:
        start = time.perf_counter()
        function()
        times.append(time.perf_counter() - start)
    return min(times)


def measure(name: str, tool: str, folder: Path) -> dict[str, float] | None:
    workload = next(w for w in (Single(), Sweep(), Fit(), Ages(), National(folder)) if w.name == name)
    start, baseline = time.perf_counter(), workload.baseline()
    if tool in ("scipy", "native"):
        function = workload.epispec(tool)
    else:
        function = baseline if tool == "baseline" else getattr(peers, tool)(workload)
    if function is None:
        return None
    result = function()
    found = {"cold": time.perf_counter() - start, "memory": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024}
    found["error"] = workload.error(result)
    del result
    turns: list[tuple[float, float]] = []
    while tool != "baseline" and len(turns) < 6 and (len(turns) < 2 or turns[0][0] < 2):
        turns.append((best(baseline), best(function, 0.6)))
    theirs, ours = map(min, zip(*turns, strict=True)) if turns else [best(baseline, 2)] * 2
    return found | {"time": ours, "ratio": theirs / ours}


def main(names: list[str]) -> None:
    print("| Workload | Tool | Speed-up | Warm, ms | Error | Cold, s | Memory, MB |\n|---|---|--:|--:|--:|--:|--:|")
    for name in names:
        for tool in os.environ.get("TOOLS", "").split() or TOOLS:
            with tempfile.TemporaryDirectory() as folder:
                command = [sys.executable, __file__, "--one", name, tool, folder]
                output = subprocess.check_output(command, env=os.environ | {"EPISPEC_CACHE": folder})
            if found := json.loads(output.splitlines()[-1]):
                figures = "{ratio:.3g} | {ms:g} | {error:.0e} | {cold:.2f} | {memory:.0f}"
                ms = float(f"{1000 * found['time']:.3g}")
                print(f"| {name} | {tool} | {figures.format(ms=ms, **found)} |", flush=True)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--one"]:
        print(json.dumps(measure(sys.argv[2], sys.argv[3], Path(sys.argv[4]))))
    else:
        main(sys.argv[1:] or list(NAMES))
