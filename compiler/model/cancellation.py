"""The warning that a later layer, or a fit's unknown, throws away what a scenario does."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass

from ...errors import Diagnostic
from ...runtime.layers import Layer, Scenario, Setting
from ...runtime.program import Unknown
from ..syntax.tree import Expr, Fixed
from .model import CheckedModel, reachable
from .quantities import history, phrases_of
from .scope import Scope, mentioned
from .spec import Entry, Spec, is_fixed

_WHO = {"given": "the fit that this one is given", "estimate": "the fit"}


@dataclass(frozen=True, slots=True)
class _Replacement:
    """A value that does not use the one below it."""

    layer: Layer
    name: str
    cell: tuple[int | None, ...]  # None for every label; empty for the whole table
    below: Sequence[Entry]


class Cancellations:
    def __init__(self, spec: Spec, model: CheckedModel, scope: Scope) -> None:
        self.model, self.scope = model, scope
        self.histories = {name: history(entry) for name, entry in spec.names.items()}
        self.effects = [e for entries in self.histories.values() for e in entries if isinstance(e.layer, Scenario)]

    def by_layers(self) -> list[Diagnostic]:
        return self._warnings(self._of_layers())

    def _of_layers(self) -> Iterator[_Replacement]:
        return (
            _Replacement(entry.layer, name, self._cell(entry), entries[:k])
            for name, entries in self.histories.items()
            for k, entry in enumerate(entries)
            if entry.layer and name not in self._uses(entry)
        )

    def in_fit(self, unknowns: Sequence[Unknown]) -> list[Diagnostic]:
        """By the layers, and by the unknowns over them."""
        estimated = {unknown.parameter for unknown in unknowns}
        replacements = (
            _Replacement(
                Setting(u.parameter, None, origin="estimate"), u.parameter, u.cell, self.histories[u.parameter]
            )
            for u in unknowns
        )
        return self._warnings([*self._of_layers(), *replacements], cut=estimated)

    def _warnings(self, replacements: Iterable[_Replacement], cut: Collection[str] = ()) -> list[Diagnostic]:
        """One for each setting of a scenario that is lost. `cut` are the names that a fit estimates."""
        if not self.effects:
            return []
        rates = [reaction.rate for reaction in self.model.reactions]
        rates += [compartment.initial for compartment in self.model.compartments.values()]
        rates += [part for event in self.model.events for part in event.expressions]
        shown: list[Expr] = [self.model.quantities[name].ref for name in self.model.outputs]
        shown += [mean.at(mean.ref) for fit in self.model.fits.values() for mean in fit.observed]
        reaches = [self._needed({n for expr in roots for n in expr.names}, cut) for roots in (rates, rates + shown)]
        lost: dict[int, Diagnostic] = {}
        for replacement in replacements:
            for effect in self._lost(replacement, reaches):
                is_estimated = _origin(replacement.layer) == "estimate" or replacement.name in cut
                is_start = is_estimated and not self._uses(effect)  # a fit's first guess
                if effect.layer != replacement.layer and not is_start:
                    lost.setdefault(id(effect), _warning(replacement, effect))
        return list(lost.values())

    def _lost(self, replacement: _Replacement, reaches: list[set[str]]) -> Iterator[Entry]:
        """Settings of the same cells, and those of a name that had its effect only through the replaced formula."""
        for entry in replacement.below:
            if isinstance(entry.layer, Scenario):
                pairs = zip(self._cell(entry), replacement.cell, strict=False)
                if all(None in pair or pair[0] == pair[1] for pair in pairs):
                    yield entry
        through = self._needed({name for entry in replacement.below for name in self._uses(entry)})
        for effect in self.effects:
            if effect.name in through and any(replacement.name in r and effect.name not in r for r in reaches):
                yield effect

    def _uses(self, entry: Entry) -> set[str]:
        return {word for phrase in phrases_of(entry) for word in mentioned(phrase, self.scope)}

    def _cell(self, entry: Entry) -> tuple[int | None, ...]:
        positions: list[int | None] = []
        for subscript, axis in zip(entry.subscripts, self.model.quantities[entry.name].indices, strict=False):
            label = is_fixed(subscript) and self.scope.subscripts("", (axis.stratum,), [subscript], subscript)[0]
            positions.append(label.position if isinstance(label, Fixed) else None)
        return tuple(positions)

    def _needed(self, names: set[str], cut: Collection[str] = ()) -> set[str]:
        """These, and all that they use."""
        uses = self.model.uses
        return reachable(names, {name: uses[name] for name in uses if name not in cut} if cut else uses)


def _origin(layer: Layer) -> str:
    return f"the scenario '{layer.name}'" if isinstance(layer, Scenario) else layer.origin


def _warning(replacement: _Replacement, effect: Entry) -> Diagnostic:
    assert effect.layer is not None
    origin, name = _origin(replacement.layer), replacement.name
    is_part = any(position is not None for position in replacement.cell)
    replaced, lost = (f"part of {name}", "there") if is_part else (name, f"to {effect.name}")
    message = f"{_WHO.get(origin, origin)} replaces {replaced}, so what {_origin(effect.layer)} does {lost} is lost"
    if origin == "--set" or isinstance(replacement.layer, Scenario):
        hint = f"to keep both, use the old value, as {name} * 1.2 does"
    else:
        hint = f"to keep both, let the scenario set a factor of its own, as in factor * {name}"
    return Diagnostic("W501", message, effect.head.place, hint)
