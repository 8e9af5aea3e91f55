"""What a reader of R0 should also know: each route's share, other conventions, and assumptions that do not hold."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from ....errors import listing
from ....runtime.program import Array
from ....runtime.thresholds.r0 import FOR_R0, R0Value, blocks_of
from ....runtime.thresholds.radius import reproduction_number
from ...driver import generated
from ...equations.infection.network import transfers
from ...equations.infection.structure import Structure
from ...model.model import CheckedModel, Reaction, reachable
from ...syntax.notation import sides_text
from .derivation import parameters_of, state_for
from .findings import R0Findings

_ON_CIRCLE = 1e-7  # relative; an eigenvalue this near to R0 in size is as large


def route_shares(findings: R0Findings) -> dict[str, float]:
    """The elasticity of R0 to the infectiousness of each compartment. These sum to 1."""
    r0, infected = findings.number, findings.structure.infected
    if not isinstance(r0.F, np.ndarray) or not r0.value:
        return {}
    block, F, V = _leading_block(r0)
    times = np.linalg.inv(V)
    (values, right), (others, left) = np.linalg.eig(F @ times), np.linalg.eig((F @ times).T)
    mix, worth = np.abs(right[:, np.argmax(values.real)]), np.abs(left[:, np.argmax(others.real)])
    parts = np.zeros(len(r0.F))
    parts[block] = (worth @ F) * (times @ mix)
    if not parts.sum() > 0:
        return {}
    ends = np.cumsum([np.size(r0.state[name]) for name in infected])
    groups = zip(
        infected,
        np.split(parts / parts.sum(), ends[:-1]),
        np.split(r0.F.any(axis=0), ends[:-1]),
        strict=True,
    )
    return {name: float(shares.sum()) for name, shares, transmits in groups if transmits.any()}


def _leading_block(r0: R0Value) -> tuple[Array, Array, Array]:
    """The cells that all lead to each other and whose number is R0, and their F and V."""
    blocks = blocks_of(r0)
    return blocks[0] if len(blocks) == 1 else max(blocks, key=lambda part: reproduction_number(*part[1:]))


def generations_of(r0: R0Value) -> int:
    """The generations that infection takes to come back to its own kind: 2 for a host and a vector."""
    if not isinstance(r0.F, np.ndarray) or not r0.value:
        return 1
    _, F, V = _leading_block(r0)
    roots = np.linalg.eigvals(np.linalg.solve(V, F)) / r0.value
    return len({complex(np.round(root, 4)) for root in roots if abs(abs(root) - 1) < _ON_CIRCLE}) or 1


def conventions(findings: R0Findings, brief: bool) -> list[str]:
    """With `brief`, only what bears on whether the number is a threshold at all, or is likely to differ from a
    paper's.
    """
    model, structure, r0 = findings.model, findings.structure, findings.number
    notes = _on_time(findings)
    if structure.left_out:
        notes.append(
            f"Not counted as infected: {listing(structure.left_out)}. They multiply too, but only by a share of what "
            "others lose, as hosts, predators and immune cells do; 'infected' can say otherwise."
        )
    if len(model.events) > (len(findings.seasons.events) if findings.periodic else 0):
        which = " that do not repeat" if findings.periodic and findings.seasons.events else ""
        notes.append(f"The events{which} are left out. The output rt() follows them along a run.")
    if (steps := generations_of(r0)) > 1:
        root = "square root" if steps == 2 else f"root of degree {steps}"
        notes.append(
            f"Infection takes {steps} steps to come back to its own kind, hence the {root}. Papers that count from "
            f"host to host give R0^{steps} = {r0.value**steps:.6g}, with the same threshold."
        )
    if findings.moved_by_seed:
        notes.append(
            f"The first cases cannot be put back into {listing(findings.moved_by_seed)}, so they are in this R0. "
            "A paper's is that with none."
        )
    if r0.at == "initial" and not brief:
        notes.append(
            "The state used need not be an equilibrium, so R0 above 1 means growth at first, not that "
            "infection persists."
        )
    is_open = isinstance(r0.F, np.ndarray) and not (brief and model.new_infections)
    for kind, reactions in transitions_in_doubt(structure).items() if is_open else ():
        value = counting(model, structure, [*structure.infections, *reactions])(r0)
        if f"{value:.6g}" != f"{r0.value:.6g}":
            notes.append(
                f"Here {kind} ({sides_of(reactions)}) is a transition. Counted as a new infection it gives R0 = "
                f"{value:.6g}, with the same threshold. To have that, name it and the infections, and list them all "
                "under 'new_infections'."
            )
    return notes


def _on_time(findings: R0Findings) -> list[str]:
    model = findings.model
    if findings.periodic:
        state = "that state" if findings.cycle.is_held else "the stable cycle without infection"
        return [f"The periodic R0 is that of Bacaër and Guernaoui (2006), along {state}."]
    if any("t" in model.roots_in(reaction.rate) for reaction in model.reactions):
        start = "t = 0, when cumulative() is 0" if model.fed_back else "t = 0"
        note = f"Rates change in time, and this is R0 with those of {start}. The output rt() follows it along a run."
        return [f"{note} If they are seasonal, --period gives the threshold."]
    is_closed = findings.structure.as_set
    return ["There is a disease-free state only because importation is 0 at these values."] if is_closed else []


def sides_of(reactions: Iterable[Reaction]) -> str:
    return listing(dict.fromkeys(sides_text(r.sources, r.targets) for r in reactions), 40)


def transitions_in_doubt(structure: Structure) -> dict[str, list[Reaction]]:
    """Those that some papers count as new infections, by their kind."""
    infected = set(structure.infected)
    others = [r for r in structure.reactions if r not in structure.infections and infected & set(r.produced)]
    moves = transfers(others)
    entered = structure.entered
    back = [r for r in others if entered & set(r.produced) - set(r.consumed)]
    made = [r for r in others if r.is_flow and not r.consumed]
    kinds = {
        "shedding": [r for r in made if entered.isdisjoint(r.produced)],
        "birth": [r for r in made if not entered.isdisjoint(r.produced)],
        "relapse or return": [r for r in back if set(r.consumed) & reachable(r.produced, moves)],
    }
    return {kind: reactions for kind, reactions in kinds.items() if reactions}


def counting(model: CheckedModel, structure: Structure, infections: Iterable[Reaction]) -> Callable[[R0Value], float]:
    """What gives R0 with these as the new infections."""
    program = generated(replace(model, outputs=()), FOR_R0, structure=replace(structure, infections=tuple(infections)))

    def number(r0: R0Value) -> float:
        return program.module.rt(0.0, state_for(program, r0), parameters_of(program, r0.parameters))

    return number
