"""Whether a contagion can enter where another is endemic, and the chance that one case of it dies out."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import islice, permutations
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...runtime.ensembles.stochastic import channels_of
from ...runtime.problem import prepare
from ...runtime.program import TRACE, Array, Build
from ...runtime.thresholds.extinction import extinction
from ...runtime.thresholds.parts import contagions_of
from ...runtime.thresholds.r0 import FOR_R0, cells_of
from ...runtime.thresholds.radius import connected_blocks, dies_out, reproduction_number
from ...runtime.thresholds.rest import Rest, leading
from ..driver import generated
from ..equations.infection.recut import recut
from ..equations.infection.structure import entered_from_outside
from ..limits import MOST_BRANCHING
from .equilibria import Equilibrium
from .r0.findings import R0Findings

_MOST_PAIRS = 132  # those of twelve contagions


class Invasion(NamedTuple):
    invader: tuple[str, ...]
    resident: tuple[str, ...]
    value: float | None  # None if it would multiply there without new infections


@np.errstate(all="ignore")
def invasions(findings: R0Findings, equilibria: Sequence[Equilibrium]) -> Iterator[Invasion]:
    """In the order of the invaders. There is none for one that the resident itself brings in."""
    problem, contagions = findings.number.problem, contagions_of(findings.number)
    rest = Rest(problem, [state.y for state in equilibria], cells_of(problem.program, findings.structure.infected))
    cells = {names: rest.infected[own] for names, own in contagions.items()}
    for invader, resident in islice(permutations(contagions, 2), _MOST_PAIRS):
        alone = [
            state.y for state in equilibria if state.y[cells[resident]].any() and not state.y[cells[invader]].any()
        ]
        alone = [y for y in alone if leading(rest.eigenvalues(problem, y, rest.cells[y[rest.cells] > 0])) <= 0]
        if alone:
            yield Invasion(
                invader, resident, _invading(findings, rest, min(alone, key=np.count_nonzero), cells[invader])
            )


def _invading(findings: R0Findings, rest: Rest, y: Array, own: Array) -> float | None:
    """Its infected are now all the empty compartments that lead back to it, such as those with both infections."""
    problem, absent = rest.problem, rest.cells[y[rest.cells] == 0]
    jacobian = rest.near(problem, y, absent)
    cells = [
        cell for block in connected_blocks(jacobian) if np.isin(absent[block], own).any() for cell in absent[block]
    ]
    names = [
        part.name
        for part in problem.program.compartments
        if np.isin(cells_of(problem.program, [part.name]), cells).any()
    ]
    structure = entered_from_outside(findings.model, findings.structure, names)
    program = generated(replace(findings.model, outputs=()), FOR_R0, structure=structure)
    state = np.pad(y[rest.amounts], (0, program.size - len(rest.amounts)))
    state[own] = TRACE
    F, _ = program.module.next_generation(0.0, state, prepare(program, problem.values).p)
    is_own = np.isin(cells_of(program, names), cells)
    F = F[is_own][:, is_own]
    V = F - rest.near(problem, y, cells_of(program, names)[is_own])
    V[np.abs(V) < 1e-12 * np.abs(F)] = 0
    is_sound = F.min() >= 0 and (V - np.diag(np.diag(V))).max() <= 0 and dies_out(-V)
    return reproduction_number(F, V) if is_sound else None


def extinction_chances(findings: R0Findings) -> dict[str, float] | None:
    """By each infected cell's name. None if they are too many, or the rates are those of no events."""
    r0, structure = findings.number, findings.structure
    if r0.F.shape[0] > MOST_BRANCHING or r0.problem.program.size > 10 * MOST_BRANCHING:
        return None
    reactions = tuple(replace(reaction, is_flow=True) for reaction in recut(findings.model, joins_all=True).reactions)
    with suppress(InputError, np.linalg.LinAlgError):
        model = replace(findings.model, reactions=reactions, outputs=())
        events = prepare(program := generated(model, Build(stochastic=True, events=False)), r0.problem.values)
        channels, infected = channels_of(events), cells_of(program, structure.infected)
        changes = ((channels.cells[:, :, None] == infected) * channels.counts[:, :, None]).sum(axis=1)
        if (chances := extinction(r0, events, changes, infected)) is not None:
            parts = [part for part in program.compartments if part.name in structure.infected]
            names = [
                program.cell_name(part.name, part.strata, cell) for part in parts for cell in np.ndindex(part.shape)
            ]
            return dict(zip(names, chances.tolist(), strict=True))
    return None
