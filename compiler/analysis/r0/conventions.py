"""What a reader of R0 should also know: each route's share, other conventions, and assumptions that do not hold."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....errors import listing
from ....runtime.thresholds.r0 import FOR_R0, R0Value
from ...driver import generated
from ...equations.infection.network import transfers
from ...model.model import Reaction, reachable
from ...syntax.notation import sides_text
from .derivation import R0Derivation, parameters_of, state_for
from .formula import TRACE

_ON_CIRCLE = 1e-7  # relative; an eigenvalue this near to R0 in size is as large


def route_shares(derivation: R0Derivation) -> dict[str, float]:
    """The elasticity of R0 to the infectiousness of each compartment. These sum to 1."""
    r0 = derivation.number
    if not isinstance(r0.F, np.ndarray) or not r0.value:
        return {}
    times = np.linalg.inv(r0.V)
    (values, right), (others, left) = np.linalg.eig(r0.F @ times), np.linalg.eig((r0.F @ times).T)
    mix, worth = np.abs(right[:, np.argmax(values.real)]), np.abs(left[:, np.argmax(others.real)])
    parts = (worth @ r0.F) * (times @ mix)
    if not parts.sum() > 0:
        return {}
    ends = np.cumsum([np.size(r0.state[name]) for name in derivation.structure.infected])
    groups = zip(
        derivation.structure.infected,
        np.split(parts / parts.sum(), ends[:-1]),
        np.split(r0.F.any(axis=0), ends[:-1]),
        strict=True,
    )
    return {name: float(shares.sum()) for name, shares, transmits in groups if transmits.any()}


def period_of(r0: R0Value) -> int:
    """The generations that infection takes to come back to its own kind: 2 for a host and a vector."""
    if not isinstance(r0.F, np.ndarray) or not r0.value:
        return 1
    roots = np.linalg.eigvals(np.linalg.solve(r0.V, r0.F)) / r0.value
    return len({complex(np.round(root, 4)) for root in roots if abs(abs(root) - 1) < _ON_CIRCLE}) or 1


def conventions(derivation: R0Derivation, brief: bool) -> list[str]:
    """With `brief`, only what bears on whether the number is a threshold at all, or is likely to differ from a
    paper's.
    """
    model, structure, r0 = derivation.model, derivation.structure, derivation.number
    infected, notes = set(structure.infected), []
    if any("t" in model.roots_in(reaction.rate) for reaction in model.reactions):
        start = "t = 0, when cumulative() is 0" if model.fed_back else "t = 0"
        notes.append(
            f"Rates change in time, and this is R0 with those of {start}. The output rt() follows it along a run."
        )
    elif structure.as_set:
        notes.append("There is a disease-free state only because importation is 0 at these values.")
    if structure.left_out:
        notes.append(
            f"Not counted as infected: {listing(structure.left_out)}. They multiply too, but only by a share of what "
            "others lose, as predators and immune cells do; 'infected' can say otherwise."
        )
    if model.events:
        notes.append("The events are left out. The output rt() follows them along a run.")
    if (period := period_of(r0)) > 1:
        root = "square root" if period == 2 else f"root of degree {period}"
        notes.append(
            f"Infection takes {period} steps to come back to its own kind, hence the {root}. Papers that count from "
            f"host to host give R0^{period} = {r0.value**period:.6g}, with the same threshold."
        )
    if brief:
        return notes
    if r0.at == "initial":
        notes.append(
            "The state used need not be an equilibrium, so R0 above 1 means growth at first, not that "
            "infection persists."
        )
    others = [r for r in structure.reactions if r not in structure.infections and infected & set(r.produced)]
    moves = transfers(others)
    made = [r for r in others if r.is_flow and not r.consumed]
    entered = {name for reaction in structure.infections for name in reaction.produced}
    back = [
        r
        for r in others
        if entered & set(r.produced) - set(r.consumed) and set(r.consumed) & reachable(r.produced, moves)
    ]
    for reactions, kind in ((made, "shedding or birth"), (back, "relapse")):
        if reactions and isinstance(r0.F, np.ndarray):
            names = listing(dict.fromkeys(sides_text(r.sources, r.targets) for r in reactions))
            value = _counting(derivation, reactions)
            notes.append(
                f"Here {kind} ({names}) is a transition. Counted as a new infection it gives R0 = "
                f"{value:.6g}, with the same threshold; 'new_infections' asks for that."
            )
    return notes


def _counting(derivation: R0Derivation, extra: list[Reaction]) -> float:
    """R0 with `extra` among the new infections."""
    structure, r0 = derivation.structure, derivation.number
    reactions = tuple(replace(reaction, name=reaction.key) for reaction in structure.reactions)
    keys = tuple(reaction.key for reaction in (*structure.infections, *extra))
    model = replace(derivation.model, reactions=reactions, outputs=(), infected=structure.infected, new_infections=keys)
    program = generated(model, FOR_R0)
    state = np.maximum(state_for(program, r0), TRACE)
    F, V = program.module.next_generation(0.0, state, parameters_of(program, r0.parameters))
    return float(np.abs(np.linalg.eigvals(np.linalg.solve(V, F))).max())
