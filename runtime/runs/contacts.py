"""The check that no contact matrix has been read with its rows for its columns."""

from __future__ import annotations

import numpy as np

from ...errors import Diagnostic
from ..problem import Problem
from ..tables.parameters import looks_transposed
from .trajectory import summed


def transposed_matrices(problem: Problem) -> list[Diagnostic]:
    """Contacts are mutual, so population[a] * C[a, b] should be close to population[b] * C[b, a]."""
    warnings = []
    for entry in problem.program.inputs.values():
        matrix = problem.value(entry.name)
        if len(entry.strata) == 2 and len(set(entry.strata)) == 1 and isinstance(matrix, np.ndarray):
            parts = [part for part in problem.program.compartments if entry.strata[0] in part.strata]
            people = [
                summed(problem.y0[part.cells].reshape(part.shape), part.strata, entry.strata[:1]) for part in parts
            ]
            if people and looks_transposed(matrix, np.sum(people, axis=0)):
                message = (
                    f"{entry.name} looks transposed: its contacts are far from reciprocal, and close to it when turned"
                )
                hint = (
                    "a row is the one who has the contacts; if the file is the other way round, write "
                    f"{entry.name}[b, a]"
                )
                warnings.append(Diagnostic("W404", message, entry.place, hint))
    return warnings
