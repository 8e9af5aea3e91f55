"""Reactions: their sides, and their rates."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, replace

from ...errors import InputError, nearest, refuse
from ...runtime.greek import spelt
from ..syntax import tree
from ..syntax.document import Text
from ..syntax.names import Role, plain
from ..syntax.parser import Phrase, parse
from ..syntax.tree import Ref, Shifted
from .expressions import resolve
from .model import Reaction
from .scope import Scope, Symbol
from .spec import is_fixed


@dataclass(frozen=True, slots=True)
class Outline:
    """A reaction whose sides are read. Its rate is read later, since it may use the flow of any other."""

    reaction: Reaction
    rate: Phrase
    scope: Scope

    def filled(self) -> Reaction:
        cells = [cell for _, cell in (*self.reaction.sources, *self.reaction.targets)]
        shifts = dict.fromkeys(s for cell in cells for s in cell.subscripts if isinstance(s, Shifted))
        rate = tree.only_where([tree.within(shift) for shift in shifts], resolve(self.rate, self.scope))
        return replace(self.reaction, rate=rate)


def outline_reactions(written: list[tuple[Text | None, Text]], scope: Scope) -> list[Outline]:
    outlines: list[Outline] = []
    for name, text in written:
        with scope.faults.gathering():
            outlines += outline_reaction(spelt(name.value) if name else None, text, scope)
    uses = Counter[str]()
    for k, outline in enumerate(outlines):
        key = outline.reaction.key
        uses[key] += 1
        if uses[key] > 1:
            outlines[k] = replace(outline, reaction=replace(outline.reaction, key=Role.RATE.of(plain(key), uses[key])))
    return outlines


def read_reaction(name: str | None, text: Text, scope: Scope) -> list[Reaction]:
    return [outline.filled() for outline in outline_reaction(name, text, scope)]


def outline_reaction(name: str | None, text: Text, scope: Scope) -> list[Outline]:
    """One reaction, or with `for X in` one for each compartment."""
    phrase = parse(text, "reaction")
    repeat = phrase.slots[-1]
    if repeat is None:
        return [_reaction(name, name, phrase, scope)]
    variable, *members = repeat.parts
    if scope.declared(variable.name):
        raise refuse("E104", f"'{variable.text}' is already declared", variable.place, "choose another letter")
    copies = []
    for k, member in enumerate(members):
        if member.name in [earlier.name for earlier in members[:k]]:
            raise refuse("E104", f"'{member.text}' is repeated", member.place)
        inner = replace(scope, aliases={variable.name: compartment(member.name, member, scope)})
        copies.append(_reaction(name, name and f"{name}_{member.name}", phrase, inner))
    return copies


def compartment(word: str, token: Phrase | Text, scope: Scope) -> Symbol:
    symbol = scope.symbol(word)
    if symbol and symbol.kind == "compartment":
        return symbol
    if symbol:
        noun = "an output" if symbol.kind == "output" else f"a {symbol.kind}"
        raise refuse("E204", f"'{word}' is {noun}, and a compartment is needed here", token.place)
    known = [name for name, symbol in scope.symbols.items() if symbol.kind == "compartment"]
    raise refuse("E201", f"unknown compartment '{word}'", token.place, nearest(word, known, "compartments"))


def _reaction(name: str | None, label: str | None, phrase: Phrase, scope: Scope) -> Outline:
    rate = phrase.slots[-2] or phrase
    if phrase.kind == "change":
        token, subscripts = phrase.parts[0], phrase.slots[1]
        written = [[], [(1, token.name[1:], token, subscripts.parts if subscripts else [])]]
    else:
        written = [[_species(species) for species in side.parts] for side in phrase.parts[:2]]
        if not any(written):
            raise refuse("E204", "this reaction has nothing on either side", phrase.place)
    sides: list[list[tuple[int, Ref]]] = [[], []]
    for side, members in zip(sides, written, strict=True):
        for count, word, token, indices in members:
            with scope.faults.gathering():
                scope, cell = _cell(compartment(word, token, scope), indices, token, scope)
                side.append((count, cell))
    cells = [cell for side in sides for _, cell in side]
    if len(cells) < sum(map(len, written)):
        if not scope.strata:
            resolve(rate, scope)
        raise InputError()
    ends = ["_".join(cell.name for _, cell in side) for side in sides]
    label = label or (f"{ends[0]}_to_{ends[1]}" if all(ends) else f"from_{ends[0]}" if ends[0] else f"into_{ends[1]}")
    reaction = Reaction(
        key=Role.RATE.of(label),
        name=name,
        indices=tuple(dict.fromkeys(index for cell in cells for index in cell.free)),
        sources=tuple(sides[0]),
        targets=tuple(sides[1]),
        rate=tree.ZERO,
        is_flow=phrase.kind == "flow",
        place=rate.place,
    )
    return Outline(reaction, rate, scope)


def _species(species: Phrase) -> tuple[int, str, Phrase, list[Phrase]]:
    count, reference = species.slots[0], species.parts[-1]
    if count and not (count.text.isdigit() and 0 < int(count.text[:12]) < 10**9):
        raise refuse("E204", "a coefficient must be a whole number from 1", count.place, "put fractions in the rate")
    token, *subscripts = reference.parts
    return int(count.text) if count else 1, token.name, token, subscripts[0].parts if subscripts else []


def _cell(symbol: Symbol, written: list[Phrase], token: Phrase, scope: Scope) -> tuple[Scope, Ref]:
    for subscript, stratum in zip(written, symbol.strata or (), strict=False):
        if not is_fixed(subscript) and subscript.parts[0].name not in scope.indices:
            if subscript.parts[0].text in scope.strata[stratum].labels and len(subscript.parts[0].text) > 1:
                scope.bound(subscript.parts[0], stratum)  # as an index it would mean every label, in silence
            scope, _ = scope.binding(subscript.parts[0], [], stratum)
    return scope, Ref(symbol.name, scope.subscripts(symbol.name, symbol.strata, written, token))
