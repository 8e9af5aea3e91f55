"""A system together with its derivatives by a fit's unknowns: the forward sensitivity equations."""

from __future__ import annotations

from collections.abc import Sequence

from ...runtime.program import Unknown, derivative_name
from ..model.model import RT, Quantity, roots_of
from ..syntax import tree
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
    roles = ("start", "change")
    needed = system.needed_by(q.ref for q in [*outputs, *[q for role in roles for q in system.of_states(role)]])
    made, states, slopes = [], {}, []
    for k, unknown in enumerate(unknowns):
        seeds: dict[str, Quantity | None] = dict.fromkeys([*system.states, *[f"earlier:{s}" for s in system.states]])
        for name in {other.parameter for other in unknowns}:
            axes = system.quantities[name].indices
            here = [
                tree.call("==", tree.position(a), tree.position(Fixed("", c)))
                for a, c in zip(axes, unknown.cell, strict=False)
            ]
            seeds[name] = Quantity(
                name, axes, tree.only_where(here, tree.ONE) if name == unknown.parameter else tree.ZERO
            )
        tangent = Tangent(derivative_name("", k).rstrip(":"), needed, dict(sorted(seeds.items())))
        made += tangent.quantities
        for name, indices in system.states.items():
            copy = derivative_name(name, k)
            states[copy] = indices
            made += [
                Quantity(f"start:{copy}", indices, tangent.of(Ref(f"start:{name}", indices)), "initial"),
                Quantity(f"change:{copy}", indices, tangent.of(Ref(f"change:{name}", indices))),
                Quantity(derivative_name(f"earlier:{name}", k), indices, Ref(f"earlier:{copy}", indices)),
            ]
        for output in outputs:
            slope = tangent.known.get(output.name)
            slopes.append(slope or Quantity(derivative_name(output.name, k), output.indices, tree.ZERO, "output"))
    return system.extended([*made, *slopes], states), [*outputs, *slopes]


def uses_rt(system: System, outputs: Sequence[Quantity]) -> bool:
    return any(RT.name in system.roots[output.name] for output in outputs)
