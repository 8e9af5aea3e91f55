"""Safe Python identifiers for a model's names, as close to them as can be."""

from __future__ import annotations

import keyword
import unicodedata
from collections.abc import Iterable

from ..model.model import FIRED, RT
from ..syntax.names import Name, Role, plain, role_of, unused
from .lowering import TINY

# What generated code itself uses, at module level or inside its functions.
_GLOBALS = """
    np sparse linalg abs float len locals max min ValueError TINY SIZE Parameters batch rt_along
    shaped sparse_table shift table logistic spectral_radius step_series linear_series along
    split join split_infected join_infected
"""
_RESERVED = {*keyword.kwlist, *_GLOBALS.split()}
_ARGUMENTS = {"t", "y", "p", "v", "before", "rt", "fired"}  # no hindrance to a parameter, which is read as `p.name`
_DECORATIONS = {
    Role.CHANGE: "d{name}",
    Role.EARLIER: "{name}_before",
    Role.START: "{name}_start",
    Role.FEW: "d_{name}",
    Role.PRESENT: "{name}_slope",
    Role.PER: "{plain}_per_{tag}",
    Role.ALONG: "v_{name}",
    Role.NEW: "new_{name}",
    Role.LOST: "lost_{name}",
    Role.HEALTHY: "{name}_healthy",
    Role.BEFORE: "{name}_before",
    Role.CURRENT: "{name}_now",
    Role.SERIES: "{name}_series",
    Role.BY_STATE: "d{name}_d{tag}",
    Role.BY_UNKNOWN: "d{tag}_{name}",
    Role.THEN: "{name}_then",
}


class Identifiers:
    def __init__(self, parameters: Iterable[str], others: Iterable[str]) -> None:
        self._given = {"t": "t", RT.name: "rt", FIRED: "fired", TINY.name: "TINY"}
        self._taken = set(_RESERVED)
        for name in parameters:
            self[name]
        self._taken |= _ARGUMENTS
        for name in others:
            self[name]

    def __getitem__(self, name: str) -> str:
        if name not in self._given:
            wanted = _suggestion(name)
            choice = unused(wanted, self._taken)
            if choice != wanted and not role_of(name) and f"{wanted}_" not in self._taken:
                choice = f"{wanted}_"
            self._taken.add(choice)
            self._given[name] = choice
        return self._given[name]


def _decorated(name: str) -> str:
    if not isinstance(name, Name):
        return name
    tag = plain(name.tag) if isinstance(name.tag, str) else name.tag
    return _DECORATIONS.get(name.role, "{name}").format(name=_decorated(name.base), plain=plain(name), tag=tag)


def _suggestion(name: str) -> str:
    word = "".join(c if f"_{c}".isidentifier() else "_" for c in unicodedata.normalize("NFKC", _decorated(name)))
    return word if word.isidentifier() and not word.startswith("_") else f"x{word}"
