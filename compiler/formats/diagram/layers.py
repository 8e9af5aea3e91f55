"""Layered placement of a directed graph, after Sugiyama, Tagawa and Toda (1981) and Gansner et al. (1993).

Nodes go in the even columns. An edge has a slot of its own in every column that it crosses, and its label is in one
of these, so nothing that is placed can overlap.
"""

from __future__ import annotations

from bisect import bisect_right, insort
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any

_CLEARANCE = 14.0
_SWEEPS = 8


@dataclass(eq=False, slots=True)
class Slot:
    """Room in a column, reaching `above` and `below` the height `y` at which edges meet it."""

    width: float = 0.0
    above: float = 2.0
    below: float = 2.0
    column: int = 0
    y: float = 0.0
    before: list[Slot] = field(default_factory=list)
    after: list[Slot] = field(default_factory=list)


def columns_of(nodes: Sequence[int], edges: Sequence[tuple[int, int]]) -> dict[int, int]:
    """An even column for each node, such that edges point to the right unless they close a cycle."""
    following: dict[int, list[int]] = {node: [] for node in nodes}
    for source, target in edges:
        following[source].append(target)
    finished, seen = [], set()
    for root in nodes:
        stack = [] if root in seen else [(root, iter(following[root]))]
        seen.add(root)
        while stack:
            child = next((node for node in stack[-1][1] if node not in seen), None)
            if child is None:
                finished.append(stack.pop()[0])
            else:
                seen.add(child)
                stack.append((child, iter(following[child])))
    order = {node: k for k, node in enumerate(reversed(finished))}
    later: dict[int, list[int]] = {node: [] for node in nodes}
    for edge in edges:
        first, second = sorted(edge, key=order.__getitem__)
        later[first].append(second)
    columns = dict.fromkeys(nodes, 0)
    for node in order:
        for other in later[node]:
            columns[other] = max(columns[other], columns[node] + 2)
    for node in finished:  # what nothing leads to moves up beside what it feeds
        if not columns[node] and later[node]:
            columns[node] = min(columns[other] for other in later[node]) - 2
    return columns


def arrange(slots: Sequence[Slot], chains: Sequence[tuple[Sequence[Slot], float]]) -> list[list[Slot]]:
    """Order each column and set each `y`. A chain is an edge from left to right, with the worth of its being level."""
    columns: list[list[Slot]] = [[] for _ in range(1 + max(slot.column for slot in slots))]
    for slot in slots:
        columns[slot.column].append(slot)
    for chain, _ in chains:
        for left, right in pairwise(chain):
            left.after.append(right)
            right.before.append(left)
    columns = _untangled(columns)
    if chains:
        _level(columns, chains)
    return columns


def _untangled(columns: list[list[Slot]]) -> list[list[Slot]]:
    """The best order met while sorting each column by the mean place of its neighbours, to and fro."""
    best, fewest = [list(column) for column in columns], _crossings(columns)
    for sweep in range(_SWEEPS if fewest else 0):
        is_forward = sweep % 2 == 0
        for fixed, moving in pairwise(columns if is_forward else columns[::-1]):
            places = {slot: k for k, slot in enumerate(fixed)}
            near = {slot: [places[n] for n in (slot.before if is_forward else slot.after)] for slot in moving}
            tied = [slot for slot in moving if near[slot]][:: -1 if sweep % 4 > 1 else 1]
            ranked = iter(sorted(tied, key=lambda slot: sum(near[slot]) / len(near[slot])))
            moving[:] = [next(ranked) if near[slot] else slot for slot in moving]
        if (count := _crossings(columns)) < fewest:
            best, fewest = [list(column) for column in columns], count
    return best


def _crossings(columns: list[list[Slot]]) -> int:
    count = 0
    for left, right in pairwise(columns):
        places, ends = {slot: k for k, slot in enumerate(right)}, list[int]()
        for slot in left:
            for end in sorted(places[other] for other in slot.after):
                count += len(ends) - bisect_right(ends, end)
                insort(ends, end)
    return count


def _level(columns: list[list[Slot]], chains: Sequence[tuple[Sequence[Slot], float]]) -> None:
    """The heights that keep slots apart with the least weighted rise and fall of edges: a linear program."""
    from scipy.optimize import linprog
    from scipy.sparse import coo_array

    unknowns = {slot: k for k, slot in enumerate(slot for column in columns for slot in column)}
    costs, rows, limits = [0.0] * len(unknowns), [], []
    for column in columns:
        for upper, lower in pairwise(column):
            rows.append({unknowns[upper]: 1, unknowns[lower]: -1})
            limits.append(-(upper.below + _CLEARANCE + lower.above))
    for chain, worth in chains:
        for k, (left, right) in enumerate(pairwise(chain)):
            rows += [{unknowns[left]: sign, unknowns[right]: -sign, len(costs): -1} for sign in (1, -1)]
            limits += [0, 0]
            # An edge that must bend does so once, at its busier end.
            costs.append(8.0 if 0 < k < len(chain) - 2 else worth + 0.5 / (len(left.after) * len(right.before)))
    entries = [(value, k, unknown) for k, row in enumerate(rows) for unknown, value in row.items()]
    values, *places = zip(*entries, strict=True)
    matrix: Any = coo_array((values, (places[0], places[1])))  # scipy's stubs know only dense ones
    heights = linprog(costs, matrix, limits).x
    assert heights is not None  # columns can always be stacked, and no cost is negative
    for slot, k in unknowns.items():
        slot.y = round(float(heights[k]), 2)
