"""The reproduction numbers of parts of an infection: each contagion's, and the type number of some compartments."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import listing, nearest, refuse
from ..layers import setting
from ..program import Array, Block, Program
from .r0 import R0Value, blocks_of, cells_of, infection_of, spectral_radius


@dataclass(frozen=True, slots=True)
class Counted:
    """Which infections make a generation. Each is true for some of the infected cells."""

    cells: Array  # those that take part at all
    rows: Array  # new infections in these count, and any others are transitions
    arrivals: Array  # in these, so does whatever comes from outside `rows`

    def split(self, F: Any, V: Any) -> tuple[Any, Any]:
        """The F and V that follow from it, of matrices, stacks of them, or operators."""
        new = _kept(F, self.cells, self.rows) - _kept(V, self.cells, self.arrivals, ~self.rows)
        return new, new - _kept(F, self.cells) + _kept(V, self.cells)


def _kept(matrix: Any, cells: Array, rows: Array | bool = True, columns: Array | bool = True) -> Any:
    """Over `cells`, with 0 outside these rows and columns."""
    if isinstance(matrix, np.ndarray):
        return (matrix * np.outer(cells & rows, cells & columns))[..., cells, :][..., cells]
    from scipy import sparse
    from scipy.sparse.linalg import aslinearoperator

    left, right = (sparse.diags_array(1.0 * (cells & side)).tocsr()[np.flatnonzero(cells)] for side in (rows, columns))
    return aslinearoperator(left) @ matrix @ aslinearoperator(right.T)


def all_in(cells: Array) -> Counted:
    return Counted(cells, cells, np.zeros(len(cells), bool))


def number_of(r0: R0Value, counted: Counted) -> float:
    if counted.rows.all():
        return r0.value
    new, lost = counted.split(r0.F, r0.V)
    is_whole = np.array_equal(counted.rows, counted.cells) and not counted.arrivals.any()
    others = (
        _kept(r0.F, counted.cells, ~counted.rows),
        _kept(r0.V, counted.cells) - _kept(r0.V, counted.cells, counted.arrivals, ~counted.rows),
    )
    if not is_whole and not spectral_radius(*others) < 1:
        raise refuse("E304", "this type has no number: infection keeps going without it")
    return spectral_radius(new, lost)


def cells_named(program: Program, names: Iterable[str]) -> Array:
    """For each infected cell, whether it is among these, which may have labels, as I["child"] has."""
    parts = {part.name: part for part in program.compartments if part.name in infection_of(program).infected}
    chosen = np.zeros(program.size, bool)
    for text in names:
        name, _, labels, _ = setting(text, None)
        if name not in parts:
            raise refuse("E501", f"'{name}' is not an infected compartment", hint=nearest(name, parts, "infected"))
        chosen[parts[name].cells] |= _labelled(program, parts[name], labels, text)
    return np.asarray(chosen[cells_of(program, parts)])


def contagions_of(r0: R0Value) -> dict[tuple[str, ...], Array]:
    """Each with its cells. Strains may be the labels of a stratum that their susceptibles lack."""
    program, infection = r0.problem.program, infection_of(r0.problem.program)
    strata = {part.name: set(part.strata) for part in program.compartments}
    everyones = set(program.strata).intersection(*[strata[name] for name in infection.susceptible])
    contagions: dict[tuple[str, ...], Array] = {}
    for names in infection.contagions:
        shared = set.intersection(*[strata[name] for name in names]) - everyones
        splits = (_by_label(r0, names, stratum) for stratum in sorted(shared) if isinstance(r0.F, np.ndarray))
        contagions |= next(filter(None, splits), {names: cells_named(program, names)})
    return contagions


def _by_label(r0: R0Value, names: tuple[str, ...], stratum: str) -> dict[tuple[str, ...], Array]:
    """Nothing, unless two labels or more sustain themselves, and none leads to another and back."""
    program = r0.problem.program
    blocks = [block for block, F, _ in blocks_of(r0) if F.any()]
    if len(blocks) < 2:
        return {}
    labelled = [
        tuple(program.cell_name(name, (stratum,), (k,)) for name in names) for k in range(*program.shape((stratum,)))
    ]
    strains = {own: cells_named(program, own) for own in labelled}
    strains = {own: cells for own, cells in strains.items() if any(cells[block].any() for block in blocks)}
    is_apart = all(cells[block].all() == cells[block].any() for cells in strains.values() for block in blocks)
    return strains if is_apart and len(strains) > 1 else {}


def contagion_numbers(r0: R0Value) -> dict[tuple[str, ...], float]:
    contagions = contagions_of(r0)
    return {
        names: r0.value if len(contagions) == 1 else number_of(r0, all_in(cells)) for names, cells in contagions.items()
    }


def of_type(r0: R0Value, names: Iterable[str]) -> Counted:
    """For the type number of Roberts and Heesterbeek (2003), within the contagions that these belong to.

    In a compartment that receives no new infections, as water does not, every arrival counts.
    """
    program = r0.problem.program
    rows, receives = cells_named(program, names), r0.F @ np.ones(r0.F.shape[0]) != 0
    parts = [cells_named(program, [name]) for name in infection_of(program).infected]
    entries = np.any([np.zeros_like(rows), *[cells for cells in parts if receives[cells].any()]], axis=0)
    cells = np.any([rows, *[cells for cells in contagions_of(r0).values() if (cells & rows).any()]], axis=0)
    return Counted(cells, rows, rows & ~entries)


def _labelled(program: Program, part: Block, subscripts: str, text: str) -> Array:
    """The cells that have every one of the labels."""
    cells, free = np.ones(part.shape, bool), list(enumerate(part.strata))
    for label in [word.strip("\"'") for word in items_of(subscripts[1:].rstrip().removesuffix("]"))]:
        axis, stratum = next(((k, name) for k, name in free if label in program.strata[name].labels), (0, ""))
        if not stratum:
            known = [one for name in part.strata for one in program.strata[name].labels]
            hint = f"the labels are {listing(known)}" if known else f"{part.name} has no strata"
            raise refuse("E501", f"{text} has no label '{label}'", hint=hint)
        free.remove((axis, stratum))
        cells &= np.indices(part.shape)[axis] == program.strata[stratum].labels.index(label)
    return cells.ravel()


def items_of(text: str) -> list[str]:
    """The parts between the commas that stand outside brackets and quotes."""
    items, depth, quote = [""], 0, ""
    for letter in text:
        if letter in "\"'" and quote in ("", letter):
            quote = "" if quote else letter
        depth += 0 if quote else (letter == "[") - (letter == "]")
        if letter == "," and not (depth or quote):
            items.append("")
        else:
            items[-1] += letter
    return [item.strip() for item in items if item.strip()]
