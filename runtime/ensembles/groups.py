"""The members of a sweep, in groups that share a program and differ only in numbers that it takes as arguments."""

from __future__ import annotations

from dataclasses import dataclass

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
            if not error.diagnostics[0].code.startswith("E30"):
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
    for k, one in enumerate(varied):
        if any(isinstance(layer, Setting) and layer.origin == "--set" and layer.key == one.key for layer in layers):
            raise refuse("E104", f"'{one.key}' is both set and swept")
        if any(later.key == one.name for later in varied[k + 1 :]):
            raise refuse("E104", f"{one.key} is swept, and then all of {one.name}", hint="give the whole table first")


def _split(design: Design, members: Array, fixed: set[int]) -> list[tuple[Array, set[int]]]:
    """Into those that agree in the columns `fixed`."""
    if not fixed:
        return [(members, fixed)]
    _, kinds, counts = np.unique(
        design.values[members][:, sorted(fixed)], axis=0, return_inverse=True, return_counts=True
    )
    ordered = members[np.argsort(kinds.ravel(), kind="stable")]
    return [(part, fixed) for part in np.split(ordered, np.cumsum(counts)[:-1])]
