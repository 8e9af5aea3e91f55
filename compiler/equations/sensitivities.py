"""A system together with its derivatives by a fit's unknowns: the forward sensitivity equations."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from ...runtime.program import Unknown
from ..model.model import RT, Quantity
from ..syntax import tree
from ..syntax.names import Role
from ..syntax.tree import TIME, Expr, Fixed, Index, Ref
from .derivatives import Tangent
from .system import System


def with_sensitivities(
    system: System, outputs: Sequence[Quantity], unknowns: Sequence[Unknown], also: Iterable[Expr]
) -> tuple[System, list[Quantity], list[Tangent]]:
    """The system with one copy of its states for each unknown, after its own, and the outputs with their copies.

    The tangents, one for each unknown, can differentiate what is `also` wanted.
    """
    own = [*outputs, *system.of_states(Role.START), *system.of_states(Role.CHANGE)]
    needed = system.needed_by([*[quantity.ref for quantity in own], *also])
    made, states, slopes, tangents = [], {}, [], []
    for k in range(len(unknowns)):
        seeds: dict[str, Quantity | None] = dict.fromkeys([*system.states, *map(Role.EARLIER.of, system.states)])
        tangent = Tangent(Role.BY_UNKNOWN, needed, dict(sorted((seeds | _seeds(system, unknowns, k)).items())), tag=k)
        tangents.append(tangent)
        made += tangent.quantities
        for name, indices in system.states.items():
            copy = tangent.name(name)
            states[copy] = indices
            made += [
                Quantity(Role.START.of(copy), indices, tangent.of(Ref(Role.START.of(name), indices)), "initial"),
                Quantity(Role.CHANGE.of(copy), indices, tangent.of(Ref(Role.CHANGE.of(name), indices))),
                Quantity(tangent.name(Role.EARLIER.of(name)), indices, Ref(Role.EARLIER.of(copy), indices)),
            ]
        for output in outputs:
            slope = tangent.known.get(output.name)
            slopes.append(slope or Quantity(tangent.name(output.name), output.indices, tree.ZERO, "output"))
    return system.extended([*made, *slopes], states), [*outputs, *slopes], tangents


def shifted(
    system: System, states: Mapping[str, tuple[Index, ...]], unknowns: Sequence[Unknown], wanted: Iterable[Expr]
) -> tuple[System, list[Tangent]]:
    """The same tangents for what happens at a moment that the unknowns move, so that `t` has a derivative too."""
    needed, tangents = system.needed_by(wanted), []
    for k in range(len(unknowns)):
        seeds: dict[str, Quantity | None] = {TIME.name: None, Role.THEN.of(TIME.name): None}
        for name, axes in states.items():
            copy = Role.BY_UNKNOWN.of(name, k)
            seeds[name] = Quantity(name, axes, Ref(copy, axes))
            seeds[Role.THEN.of(name)] = Quantity(name, axes, Ref(Role.THEN.of(copy), axes))
        tangents.append(Tangent(Role.SHIFT, needed, seeds | _seeds(system, unknowns, k), tag=k))
    return system.extended(quantity for tangent in tangents for quantity in tangent.quantities), tangents


def shift_names(unknowns: int) -> list[str]:
    """The derivatives of the time of an action, and then of its trigger, which the runtime supplies."""
    return [Role.SHIFT.of(time, k) for time in (TIME.name, Role.THEN.of(TIME.name)) for k in range(unknowns)]


def _seeds(system: System, unknowns: Sequence[Unknown], k: int) -> dict[str, Quantity | None]:
    """The derivative of each estimated parameter by unknown `k`."""
    seeds: dict[str, Quantity | None] = {}
    for name in sorted({unknown.parameter for unknown in unknowns}):
        axes = system.quantities[name].indices
        here = [
            tree.call("==", tree.position(axis), tree.position(Fixed("", place)))
            for axis, place in zip(axes, unknowns[k].cell, strict=False)
        ]
        seeds[name] = Quantity(
            name, axes, tree.only_where(here, tree.ONE) if name == unknowns[k].parameter else tree.ZERO
        )
    return seeds


def uses_rt(system: System, outputs: Sequence[Quantity]) -> bool:
    return any(RT.name in system.roots[output.name] for output in outputs)
