"""A system together with its derivatives by a fit's unknowns: the forward sensitivity equations."""

from __future__ import annotations

from collections.abc import Sequence

from ...runtime.program import Unknown
from ..model.model import RT, Quantity, roots_of
from ..syntax import tree
from ..syntax.names import Role
from ..syntax.tree import Fixed, Ref
from .derivatives import Tangent
from .discontinuities import Switches
from .system import System


def has_sensitivities(system: System, switches: Switches, unknowns: Sequence[Unknown]) -> bool:
    """Whether the equations below are exact. The runtime supplies the jump at a switch whose time is solved for."""
    moved = roots_of(system.quantities.values(), [unknown.parameter for unknown in unknowns])
    sought = any(moved.get(name) for level in switches.levels for name in level.names)
    return not (switches.jumps_with_state or sought)


def with_sensitivities(
    system: System, outputs: Sequence[Quantity], unknowns: Sequence[Unknown]
) -> tuple[System, list[Quantity]]:
    """The system with one copy of its states for each unknown, after its own, and the outputs with their copies."""
    roles = (Role.START, Role.CHANGE)
    needed = system.needed_by(q.ref for q in [*outputs, *[q for role in roles for q in system.of_states(role)]])
    made, states, slopes = [], {}, []
    for k, unknown in enumerate(unknowns):
        seeds: dict[str, Quantity | None] = dict.fromkeys([*system.states, *map(Role.EARLIER.of, system.states)])
        for name in {other.parameter for other in unknowns}:
            axes = system.quantities[name].indices
            here = [
                tree.call("==", tree.position(a), tree.position(Fixed("", c)))
                for a, c in zip(axes, unknown.cell, strict=False)
            ]
            seeds[name] = Quantity(
                name, axes, tree.only_where(here, tree.ONE) if name == unknown.parameter else tree.ZERO
            )
        tangent = Tangent(Role.BY_UNKNOWN, needed, dict(sorted(seeds.items())), tag=k)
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
    return system.extended([*made, *slopes], states), [*outputs, *slopes]


def uses_rt(system: System, outputs: Sequence[Quantity]) -> bool:
    return any(RT.name in system.roots[output.name] for output in outputs)
