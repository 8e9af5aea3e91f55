"""Random lockdowns and releases: is the second wave right, however deep the trough before it?

`waves.py` tries 300 at the default tolerances, and `waves.py 40` the first 40. It exits with 1 if a peak is wrong.
"""

from __future__ import annotations

import sys
import warnings
from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd
from lockdowns import CONTACTS, SHARES, Array, Lockdown, drawn, peak

import epispec

WITHIN = 0.01

BY_STEPS = "open: {steps: {0: 1, start: cut, end: 1}}"
BY_EVENTS = """
events:
  - when: ill > trigger * N and began < 0
    set: {open: cut, began: t}
  - when: began > 0 and t > began + duration
    set: {open: 1}
"""


def spec(case: Lockdown) -> str:
    """Its numbers are left to be set, so the cases of one kind share a spec."""
    aged, latent = case.family == "two ages", case.family != "SIR"
    index, a = ("[age]", "[a]") if aged else ("", "")
    share = "share[a]" if aged else "1"
    force = "sum(C[a,b] * I[b] / (share[b] * N) for b)" if aged else "I / N"
    parameters = [f"{name}: 1" for name in case.values]
    parameters += ["open: 1", "began: -1"] if case.by_events else [BY_STEPS]
    reactions = [f"S{a} -> {'E' if latent else 'I'}{a} @ open * beta * S{a} * {force}", f"I{a} -> R{a} @ gamma * I{a}"]
    initial = [f"S{a}: {share} * N * (1 - {1 + latent} * seed)", f"I{a}: {share} * N * seed"]
    if aged:
        parameters += [f"share[age]: {SHARES.tolist()}", f"C[age, age]: {CONTACTS.tolist()}"]
    if latent:
        reactions.append(f"E{a} -> I{a} @ sigma * E{a}")
        initial.append(f"E{a}: {share} * N * seed")
    if case.family == "SEIRS":
        reactions.append("R -> S @ omega * R")
    lines = [
        "strata: {age: [young, old]}" if aged else "",
        "compartments: " + ", ".join(name + index for name in ("SEIR" if latent else "SIR")),
        "\n  ".join(["parameters:", *parameters]),
        "define:\n  ill: " + ("sum(I[a] for a)" if aged else "I"),
        "\n  - ".join(["reactions:", *reactions]),
        "\n  ".join(["initial:", *initial]),
        BY_EVENTS if case.by_events else "",
    ]
    return "\n".join(lines)


def curves(model: epispec.Model, cases: list[Lockdown], backend: str, swept: bool) -> Iterator[Array | None]:
    """The infectious of each case by day, or None where it is refused."""
    options = {"every": 1, "only": "I", "by": (), "backend": backend}
    if swept:
        members = pd.DataFrame([case.values for case in cases])
        yield from model.sweep(members, max(case.until for case in cases), **options)["I"]
        return
    for case in cases:
        try:
            yield model.run(case.until, parameters=case.values, **options)["I"]
        except epispec.ComputationError:
            yield None


def errors(case: Lockdown, curve: Array | None) -> tuple[float, float]:
    """Those of the second peak's height and day, as shares of the true ones."""
    if curve is None or not np.isfinite(curve).all():
        return np.inf, np.inf
    found, true = peak(curve[: case.until + 1], after=case.end), peak(case.infectious, after=case.end)
    return abs(found[0] / true[0] - 1), abs(found[1] / true[1] - 1)


def main(count: int) -> bool:
    kinds = defaultdict(list)
    for case in map(drawn, range(count)):
        kinds[spec(case)].append(case)
    models = [(epispec.loads(text), cases) for text, cases in kinds.items()]
    print("| Back end | As | Within 1% | Worst height | Worst day | Worst case |\n|---|---|--:|--:|--:|---|")
    right = []
    for backend in ("scipy", "native"):
        for swept in (False, True):
            found = [
                (errors(case, curve), case)
                for model, cases in models
                for case, curve in zip(cases, curves(model, cases, backend, swept), strict=True)
            ]
            right.append(sum(max(pair) <= WITHIN for pair, _ in found))
            height, day = np.max([pair for pair, _ in found], axis=0)
            _, worst = max(found, key=lambda each: max(each[0]))
            how = "members" if swept else "runs"
            print(f"| {backend} | {how} | {right[-1]} of {count} | {height:.0e} | {day:.0e} | {worst} |", flush=True)
    return min(right) == count


if __name__ == "__main__":
    warnings.simplefilter("ignore", epispec.EpispecWarning)  # most waves grow back from less than one person
    sys.exit(0 if main(int(sys.argv[1]) if sys.argv[1:] else 300) else 1)
