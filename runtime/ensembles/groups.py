"""The members of a sweep, in groups that share a program and differ only in numbers that it takes as arguments."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError, refuse
from ..binder import Binder, Binding
from ..layers import Layers, Setting
from ..program import Array, Build
from .design import Design


@dataclass(frozen=True, slots=True)
class Group:
    members: Array
    binding: Binding  # of the first
    inputs: dict[int, str]  # the input that each column of the design goes to


def groups_of(binder: Binder, layers: Layers, design: Design, purpose: Build) -> tuple[list[Group], dict[int, str]]:
    """The groups, and why each member that is in none has no R0.

    There is one group, unless a column holds tables or expressions, or the search for the infection reads its values.
    """
    _check_overlap(layers, design.settings(0))
    groups: list[Group] = []
    failed: dict[int, str] = {}
    reasons: list[InputError] = []
    waiting = _split(design, np.arange(len(design.values)), set(design.choices))
    for members, fixed in waiting:
        free = set(range(len(design.keys))) - fixed
        try:
            binding = binder.binding(layers + design.settings(members[0]), purpose)
        except InputError as error:
            if not error.is_about_r0:
                raise
            if curing := {k for k in free if not design.values[members, k].all()}:  # as no importation would
                waiting += _split(design, members, fixed | curing)
            else:
                reasons.append(error)
                failed |= dict.fromkeys(members.tolist(), error.diagnostics[0].message)
            continue
        if written := {k for k in free if len(layers) + k not in binding.inputs}:
            waiting += _split(design, members, fixed | written)
        else:
            groups.append(Group(members, binding, {k: binding.inputs[len(layers) + k] for k in sorted(free)}))
    if not groups:
        raise reasons[0]
    return groups, failed


def _check_overlap(layers: Layers, varied: tuple[Setting, ...]) -> None:
    given = [layer for layer in layers if isinstance(layer, Setting) and layer.origin == "--set"]
    for k, one in enumerate(varied):
        for earlier in (*given, *varied[:k]):
            if earlier.key == one.key:
                raise refuse("E104", f"'{one.key}' is both set and swept")
            if earlier.name == one.key:
                message = f"{earlier.key} would be lost, for all of {one.key} is swept over it"
                raise refuse("E104", message, hint="sweep the cell after its table, over one value if you like")


def with_numbers(design: Design, groups: list[Group]) -> Design:
    """A column of choices that are all plain arithmetic, such as 1/5, shows their values."""
    values, choices = design.values.copy(), dict(design.choices)
    for k, column in design.choices.items():
        numbers = np.full(len(values), np.nan)
        for group in groups:
            choice, entry = column[int(values[group.members[0], k])], group.binding.program.inputs.get(design.keys[k])
            if isinstance(choice, float):
                numbers[group.members] = choice
            elif isinstance(choice, str) and entry and entry.default is not None:
                numbers[group.members] = entry.default
        if not np.isnan(numbers).any():
            values[:, k] = numbers
            del choices[k]
    return replace(design, values=values, choices=choices)


def _split(design: Design, members: Array, fixed: set[int]) -> list[tuple[Array, set[int]]]:
    """Into those that agree in the columns `fixed`."""
    if not fixed:
        return [(members, fixed)]
    _, kinds, counts = np.unique(
        design.values[members][:, sorted(fixed)], axis=0, return_inverse=True, return_counts=True
    )
    ordered = members[np.argsort(kinds.ravel(), kind="stable")]
    return [(part, fixed) for part in np.split(ordered, np.cumsum(counts)[:-1])]
