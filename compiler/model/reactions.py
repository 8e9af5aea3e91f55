"""Reactions, and the functions by which outputs refer to their flows."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field, replace
from functools import partial

from ...errors import InputError, nearest, refuse
from ...runtime.greek import spelt
from ..syntax import tree
from ..syntax.document import Text
from ..syntax.names import Role, plain
from ..syntax.parser import Phrase, parse
from ..syntax.tree import Expr, Index, Ref, Shifted
from .expressions import check_count, resolve
from .model import RT, Reaction, Tally
from .scope import Function, Scope, Symbol
from .spec import is_fixed


def read_reactions(written: list[tuple[Text | None, Text]], scope: Scope) -> tuple[Reaction, ...]:
    reactions: list[Reaction] = []
    for name, text in written:
        with scope.faults.gathering():
            reactions += read_reaction(spelt(name.value) if name else None, text, scope)
    uses = Counter[str]()
    for k, reaction in enumerate(reactions):
        uses[reaction.key] += 1
        if uses[reaction.key] > 1:
            reactions[k] = replace(reaction, key=Role.RATE.of(plain(reaction.key), uses[reaction.key]))
    return tuple(reactions)


def read_reaction(name: str | None, text: Text, scope: Scope) -> list[Reaction]:
    """One reaction, or with `for X in` one for each compartment."""
    phrase = parse(text, "reaction")
    repeat = phrase.slots[-1]
    if repeat is None:
        return [_reaction(name, name, phrase, scope)]
    variable, *members = repeat.parts
    if scope.symbol(variable.name):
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
        raise refuse("E204", f"'{word}' is a {symbol.kind}, and a compartment is needed here", token.place)
    known = [name for name, symbol in scope.symbols.items() if symbol.kind == "compartment"]
    raise refuse("E201", f"unknown compartment '{word}'", token.place, nearest(word, known, "compartments"))


def _reaction(name: str | None, label: str | None, phrase: Phrase, scope: Scope) -> Reaction:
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
    shifts = dict.fromkeys(s for cell in cells for s in cell.subscripts if isinstance(s, Shifted))
    ends = ["_".join(cell.name for _, cell in side) for side in sides]
    label = label or (f"{ends[0]}_to_{ends[1]}" if all(ends) else f"from_{ends[0]}" if ends[0] else f"into_{ends[1]}")
    return Reaction(
        key=Role.RATE.of(label),
        name=name,
        indices=tuple(dict.fromkeys(index for cell in cells for index in cell.free)),
        sources=tuple(sides[0]),
        targets=tuple(sides[1]),
        rate=tree.only_where([tree.within(shift) for shift in shifts], resolve(rate, scope)),
        is_flow=phrase.kind == "flow",
        place=rate.place,
    )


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


@dataclass
class Observables:
    """`incidence`, `cumulative`, `flow`, `derivative` and `rt`, and the tallies that they turn out to need."""

    reactions: tuple[Reaction, ...]
    tallies: dict[str, Tally] = field(default_factory=dict)

    def opened(self, scope: Scope, names: list[str]) -> Scope:
        """`scope` with these functions. `names` has every named reaction, those at fault too."""
        flows: dict[str, tuple[str, ...] | None] = dict.fromkeys(names)
        flows |= {r.name: tuple(index.stratum for index in r.indices) for r in self.reactions if r.name}
        functions: dict[str, Function] = {
            name: partial(self._of_flow, name) for name in ("flow", "cumulative", "incidence")
        }
        return replace(scope, flows=flows, functions=functions | {"derivative": _derivative, "rt": _rt})

    def _of_flow(self, function: str, scope: Scope, arguments: list[Phrase], whole: Phrase) -> Expr:
        check_count(function, arguments, 1, whole)
        token, *written = arguments[0].parts if arguments[0].kind == "reference" else arguments
        if token.name not in scope.flows:
            hint = nearest(token.name, scope.flows, "named reactions") or "name one: '- infection: S -> I @ ...'"
            raise refuse("E201", f"there is no reaction called '{token.text}'", token.place, hint)
        strata = scope.flows[token.name]
        copies = [reaction for reaction in self.reactions if reaction.name == token.name]
        if strata is None:
            raise InputError()
        if any(tuple(index.stratum for index in copy.indices) != strata for copy in copies):
            raise refuse("E206", f"the copies of '{token.text}' have different strata", token.place)
        if written:
            kept = dict(enumerate(scope.subscripts(token.name, strata, written[0].parts, arguments[0])))
        else:
            kept = dict(_matching(strata, scope, whole))
        if function == "flow":
            axes = scope.axes(strata)
            cell = tuple(kept.get(k, axis) for k, axis in enumerate(axes))
            others = [axis for k, axis in enumerate(axes) if k not in kept]
            return tree.add(*[tree.summed(Ref(copy.key, cell), others) for copy in copies])
        name = Role.TALLY.of(f"cumulative_{token.name}", "_".join(map(str, kept)))
        self.tallies[name] = Tally(name, token.name, tuple(kept))
        now = Ref(name, tuple(kept.values()))
        return now if function == "cumulative" else tree.subtract(now, Ref(Role.EARLIER.of(name), now.subscripts))


def _matching(strata: tuple[str, ...], scope: Scope, whole: Phrase) -> list[tuple[int, Index]]:
    """Without subscripts, a flow keeps the strata that have an index here, and is summed over the others."""
    kept = []
    for k, stratum in enumerate(strata):
        candidates = [index for index in scope.indices.values() if index and index.stratum == stratum]
        if candidates and (len(candidates) > 1 or strata.count(stratum) > 1):
            hint = "give the reaction's indices in their order, as in incidence(travel[r, q])"
            raise refuse("E206", f"it is not clear which index over {stratum} is meant", whole.place, hint)
        kept += [(k, index) for index in candidates]
    return kept


def _derivative(scope: Scope, arguments: list[Phrase], whole: Phrase) -> Expr:
    check_count("derivative", arguments, 1, whole)
    token, *written = arguments[0].parts if arguments[0].kind == "reference" else arguments
    symbol = compartment(token.name, token, scope)
    if written or not symbol.strata:
        subscripts = scope.subscripts(symbol.name, symbol.strata, written[0].parts if written else [], arguments[0])
        return Ref(Role.CHANGE.of(symbol.name), subscripts)
    kept, axes = dict(_matching(symbol.strata, scope, whole)), scope.axes(symbol.strata)
    cell = Ref(Role.CHANGE.of(symbol.name), tuple(kept.get(k, axis) for k, axis in enumerate(axes)))
    return tree.summed(cell, [axis for k, axis in enumerate(axes) if k not in kept])


def _rt(scope: Scope, arguments: list[Phrase], whole: Phrase) -> Expr:
    check_count("rt", arguments, 0, whole)
    return RT
