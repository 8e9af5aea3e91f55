"""Safe Python identifiers for a model's names, as close to them as can be."""

from __future__ import annotations

import keyword
import re
import unicodedata
from collections.abc import Iterable

# What generated code itself uses, at module level or inside its functions.
_GLOBALS = """
    np sparse linalg abs float len locals max min ValueError TINY SIZE Parameters batch rt_along
    shaped sparse_table shift table logistic spectral_radius step_series linear_series along
    split join split_infected join_infected
"""
_RESERVED = {*keyword.kwlist, *_GLOBALS.split()}
_ARGUMENTS = {"t", "y", "p", "v", "before", "rt", "fired"}  # no hindrance to a parameter, which is read as `p.name`
_DECORATIONS = {"change": "d{}", "earlier": "{}_before", "start": "{}_start", "few": "d_{}", "along": "v_{}"}
_DECORATIONS |= {
    "new": "new_{}",
    "lost": "lost_{}",
    "healthy": "{}_healthy",
    "before": "{}_before",
    "current": "{}_now",
    "series": "{}_series",
}


class Identifiers:
    def __init__(self, parameters: Iterable[str], others: Iterable[str]) -> None:
        self._given = {"t": "t", "rt:rt": "rt", "fired:fired": "fired", "constant:TINY": "TINY"}
        self._taken = set(_RESERVED)
        for name in parameters:
            self[name]
        self._taken |= _ARGUMENTS
        for name in others:
            self[name]

    def __getitem__(self, name: str) -> str:
        if name not in self._given:
            wanted = _suggestion(name)
            choice, count = wanted + "_" * (wanted in self._taken and ":" not in name), 1
            while choice in self._taken:
                count += 1
                choice = f"{wanted}_{count}"
            self._taken.add(choice)
            self._given[name] = choice
        return self._given[name]


def _suggestion(name: str) -> str:
    *roles, word = name.split(":")
    for role in reversed(roles):
        if role.startswith("by "):
            word = f"d{word}_d{role[3:]}"
        else:
            word = f"{role}_{word}" if re.fullmatch(r"d\d+", role) else _DECORATIONS.get(role, "{}").format(word)
    word = "".join(c if f"_{c}".isidentifier() else "_" for c in unicodedata.normalize("NFKC", word))
    return word if word.isidentifier() and not word.startswith("_") else f"x{word}"
