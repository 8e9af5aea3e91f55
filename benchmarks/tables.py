"""Time and memory to read a table in each layout, for 100,000 values and for a million. Both should grow tenfold."""

from __future__ import annotations

import datetime
import os
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from pathlib import Path

import epispec

FIRST = datetime.date(2001, 1, 1)
BANDS = [*(f"{age}-{age + 4}" for age in range(0, 45, 5)), "45+"]
SPEC = """
start: 2000-01-01
strata: {{age: [0-14, 15+]}}
compartments: X[age]
parameters: {{k: 1}}
reactions:
  - arrival: -> X[a] @ k
fits:
  cases:
    data: {{file: cases.csv, {keys}}}
    observe:
      - cases ~ poisson(incidence(arrival[a]))
    estimate: {{k: [0, 1e9]}}
"""

Layout = Callable[[int], Iterator[str]]


def weeks(size: int) -> Iterator[str]:
    yield "week,town,age,cases"
    for k in range(size):
        year, week, _ = (FIRST + datetime.timedelta(weeks=k // 10 % 500)).isocalendar()
        yield f"{year}-W{week:02},town {k // 5000},{BANDS[k % 10]},{k * k % 97}"


def parts(size: int) -> Iterator[str]:
    yield "year;month;town;age;cases"
    for k in range(size):
        year, month = divmod(k // 10 % 200, 12)
        yield f"{FIRST.year + year};{month + 1};town {k // 2000};{BANDS[k % 10]};{k * k % 97}"


def months_across(size: int) -> Iterator[str]:
    yield "town,age," + ",".join(f"{FIRST.year + k // 12}-{k % 12 + 1:02}" for k in range(100))
    for row in range(size // 100):
        yield f"town {row // 10},{BANDS[row % 10]}," + ",".join(str((row + k * k) % 97) for k in range(100))


def line_list(size: int) -> Iterator[str]:
    yield "id,onset,age"
    for k in range(size):
        yield f"{k},{FIRST + datetime.timedelta(k * 7 % 1000):%d/%m/%Y},{k % 91}"


LAYOUTS: dict[str, tuple[Layout, str]] = {
    "Weeks by town and age": (weeks, "combine: sum"),
    "Year and month in two columns": (parts, "combine: sum, time: [year, month]"),
    "Months along the header": (months_across, "combine: sum"),
    "A line list": (line_list, "combine: count"),
}


def cost(layout: Layout, keys: str, size: int, traced: bool) -> float:
    """Seconds, or with `traced` the peak of MB allocated."""
    with tempfile.TemporaryDirectory() as folder:
        os.environ["EPISPEC_CACHE"] = folder
        Path(folder, "cases.csv").write_text("\n".join(layout(size)), encoding="utf-8")
        model = epispec.loads(SPEC.format(keys=keys), folder)
        if traced:
            tracemalloc.start()
        start = time.perf_counter()
        model.table("cases")
        found = tracemalloc.get_traced_memory()[1] / 1e6 if traced else time.perf_counter() - start
        tracemalloc.stop()
        return found


def main() -> None:
    print("| Layout | 100,000 values | A million | Time | Memory |\n|---|--:|--:|--:|--:|")
    for name, (layout, keys) in LAYOUTS.items():
        (quick, slow), (small, large) = (
            [min(cost(layout, keys, size, traced) for _ in range(1 if traced else 3)) for size in (10**5, 10**6)]
            for traced in (False, True)
        )
        figures = f"{quick:.2f} s | {slow:.1f} s, {large:.0f} MB | {slow / quick:.1f}× | {large / small:.1f}×"
        print(f"| {name} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
