"""The reproduction numbers of parts of an infection: each contagion's, and the type number of some compartments."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from ...errors import listing, nearest, refuse
from ..layers import setting
from ..program import Array, Block, Program
from .r0 import R0Value, cells_of, infection_of, spectral_radius, undefined


def among_infected(program: Program, names: Iterable[str]) -> Array:
    """For each infected cell, whether it is in these compartments."""
    return np.isin(cells_of(program, infection_of(program).infected), cells_of(program, names))


def kept(matrix: Any, rows: Array, cells: Array) -> Any:
    """A matrix or an operator over some of its cells, with only these rows left."""
    if isinstance(matrix, np.ndarray):
        return (matrix * rows[:, None])[cells][:, cells]
    from scipy import sparse
    from scipy.sparse.linalg import aslinearoperator

    picks = sparse.eye_array(len(cells), format="csr")[np.flatnonzero(cells)]
    return aslinearoperator(picks @ sparse.diags_array(rows.astype(float))) @ matrix @ aslinearoperator(picks.T)


def number_of(r0: R0Value, names: Iterable[str]) -> float:
    """R0, were these all that is infected."""
    cells = among_infected(r0.problem.program, names)
    return r0.value if cells.all() else spectral_radius(kept(r0.F, cells, cells), kept(r0.V, cells, cells))


def contagion_numbers(r0: R0Value) -> dict[tuple[str, ...], float]:
    contagions = infection_of(r0.problem.program).contagions
    return {names: r0.value if len(contagions) == 1 else number_of(r0, names) for names in contagions}


def type_number(r0: R0Value, rows: Array) -> float:
    """New infections in these cells that one there leads to, through any others (Roberts and Heesterbeek, 2003)."""
    cells = contagions_with(r0.problem.program, rows)
    own, others, V = kept(r0.F, rows, cells), kept(r0.F, ~rows, cells), kept(r0.V, cells, cells)
    if not (without := spectral_radius(others, V)) < 1:
        raise undefined(f"infection keeps going without this type (its R0 is then {without:.6g}), so it has no number")
    return spectral_radius(own, V - others)


def contagions_with(program: Program, rows: Array) -> Array:
    """The cells of the contagions that any of these is in."""
    parts = [among_infected(program, names) for names in infection_of(program).contagions]
    return np.asarray(np.any([rows, *[cells for cells in parts if (cells & rows).any()]], axis=0))


def type_rows(r0: R0Value, types: Sequence[str]) -> tuple[Array, list[str]]:
    """The infected cells whose new infections count for these types, such as Ih or I["child"], and their names.

    A compartment that receives none stands for those that do and that lead to it, as I does for E.
    """
    program = r0.problem.program
    parts = {part.name: part for part in program.compartments if part.name in infection_of(program).infected}
    receives = r0.F @ np.ones(r0.F.shape[0]) != 0
    entries = [name for name in parts if receives[among_infected(program, [name])].any()]
    rows, names = np.zeros(len(receives), bool), []
    for text in types:
        name, _, labels, _ = setting(text, None)
        if name not in parts:
            hint = nearest(name, parts, "infected")
            raise refuse("E501", f"a type is an infected compartment, and '{name}' is not one", hint=hint)
        counted = [name] if name in entries else [entry for entry in entries if _leads(r0, entry, name)]
        for entry in counted or [name]:
            rows[among_infected(program, [entry])] |= _labelled(program, parts[entry], labels, text)
            names.append(entry + labels)
    return rows, list(dict.fromkeys(names))


def _leads(r0: R0Value, source: str, target: str) -> bool:
    program = r0.problem.program
    reached, weights = among_infected(program, [source]), np.random.default_rng(0).uniform(1, 2, r0.V.shape[0])
    while not np.array_equal(wider := reached | (r0.V @ (weights * reached) != 0), reached):
        reached = wider
    return bool(reached[among_infected(program, [target])].any())


def _labelled(program: Program, part: Block, subscripts: str, text: str) -> Array:
    """The cells that have every one of the labels."""
    cells, free = np.ones(part.shape, bool), list(enumerate(part.strata))
    for label in [word.strip("\"'") for word in items_of(subscripts[1:].rstrip().removesuffix("]"))]:
        axis, stratum = next(((k, name) for k, name in free if label in program.strata[name].labels), (0, ""))
        if not stratum:
            known = [one for name in part.strata for one in program.strata[name].labels]
            hint = f"the labels are {listing(known)}" if known else f"{part.name} has no strata"
            raise refuse("E501", f"the type {text} has no label '{label}'", hint=hint)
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
