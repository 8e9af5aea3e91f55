"""`flow`, `cumulative`, `incidence`, `derivative` and `rt`, and the tallies that they turn out to need."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

from ...errors import InputError, nearest, refuse
from ..syntax import tree
from ..syntax.names import Role, plain, unused
from ..syntax.parser import Phrase
from ..syntax.tree import AT_TRIGGER, Expr, Index, Ref, Subscript
from .expressions import check_count, resolve
from .model import RT, Reaction, Tally
from .reactions import compartment
from .scope import Function, Scope

Kept = dict[int, Subscript]  # by their places among the indices of a flow


@dataclass
class Observables:
    """A reaction or an event is known here by its sides alone, so that a rate may use one that stands below it."""

    declared: Collection[str]  # the spec's names, which a tally must not be shown as
    flows: dict[str, tuple[str, ...] | None] = field(default_factory=dict)  # None: at fault, or not yet known
    copies: dict[str, Sequence[Reaction]] = field(default_factory=dict)  # of a reaction; or the moves of an event
    events: dict[str, bool] = field(default_factory=dict)  # whether each moves anything
    tallies: dict[object, Tally] = field(default_factory=dict)  # by what they count

    @property
    def functions(self) -> dict[str, Function]:
        totals: dict[str, Function] = {name: partial(self._total, name) for name in ("cumulative", "incidence")}
        return {"flow": self._flow, **totals, "derivative": _derivative, "rt": _rt}

    def expect_event(self, name: str, moves_any: bool) -> None:
        """A reaction of the same name comes first."""
        if name not in self.flows:
            self.events[name] = moves_any
            if moves_any:
                self.flows[name] = None

    def learn(self, name: str, copies: Sequence[Reaction]) -> None:
        self.copies[name] = copies
        self.flows[name] = _strata(copies[0]) if _are_alike(copies) else ()

    def _flow(self, scope: Scope, arguments: list[Phrase], whole: Phrase) -> Expr:
        check_count("flow", arguments, 1, whole)
        token = _head(arguments[0])
        if token.name in self.events:
            hint = f"cumulative({token.text}) is what its 'do' has moved"
            raise refuse("E204", f"'{token.text}' is an event, which has no rate", token.place, hint)
        if token.name not in self.flows:
            raise _no_reaction(token, [name for name in self.flows if name not in self.events])
        kept, terms = self._kept(scope, arguments[0], whole), []
        for copy in self.copies[token.name]:
            terms.append(_summed_over_others(copy.key, scope.axes(_strata(copy)), kept))
        return tree.add(*terms)

    def _total(self, function: str, scope: Scope, arguments: list[Phrase], whole: Phrase) -> Expr:
        check_count(function, arguments, 1, whole)
        token = _head(arguments[0])
        is_unknown = arguments[0].kind == "reference" and not all(map(scope.knows, scope.words_in(token)))
        if token.name in self.flows:
            now = self._of_flow(scope, arguments[0], whole)
        elif is_unknown and token.name in self.events:
            message = f"the event '{token.text}' has no 'do', so it moves nothing to count"
            raise refuse("E204", message, token.place, "write the change as 'do: A -> B @ AMOUNT'")
        elif is_unknown and (nearest(token.name, self.flows) or not nearest(token.name, scope.symbols)):
            raise _no_reaction(token, self.flows)
        else:
            now = self._of_formula(scope, arguments[0])
        earlier = Ref(Role.EARLIER.of(now.name), now.subscripts).written_at(whole.span)
        return now if function == "cumulative" else tree.subtract(now, earlier)

    def _kept(self, scope: Scope, argument: Phrase, whole: Phrase) -> Kept:
        token, *written = argument.parts if argument.kind == "reference" else [argument]
        strata = self.flows[token.name]
        if strata is None:
            raise InputError()
        copies = self.copies[token.name]
        if not _are_alike(copies):
            if token.name not in self.events:
                raise refuse("E206", f"the copies of '{token.text}' have different strata", token.place)
            if written or any(_matching(_strata(move), scope, whole) for move in copies):
                message = f"the moves of '{token.text}' have different strata, so only their total can be counted"
                raise refuse("E206", message, token.place, "give each move an event of its own")
        if written:
            return dict(enumerate(scope.subscripts(token.name, strata, written[0].parts, argument)))
        return _matching(strata, scope, whole)

    def _of_flow(self, scope: Scope, argument: Phrase, whole: Phrase) -> Ref:
        name, kept = _head(argument).name, self._kept(scope, argument, whole)
        if (key := (name, tuple(kept))) not in self.tallies:
            copies = self.copies[name]
            cell: Kept = {k: copies[0].indices[k] for k in kept}
            axes = [copies[0].indices if _are_alike(copies) else copy.indices for copy in copies]
            flow = tree.add(*[_summed_over_others(c.key, own, cell) for c, own in zip(copies, axes, strict=True)])
            indices = tuple(copies[0].indices[k] for k in kept)
            tally = Tally(self._name(name, indices, "_".join(map(str, kept))), indices, place=whole.place)
            if name in self.events:
                self.tallies[key] = replace(tally, event=name, amount=flow)
            else:
                self.tallies[key] = replace(tally, rate=flow, reaction=name, kept=tuple(kept))
        return Ref(self.tallies[key].name, tuple(kept.values()))

    def _of_formula(self, scope: Scope, argument: Phrase) -> Ref:
        functions = {name: function for name, function in scope.functions.items() if name != AT_TRIGGER}
        rate = resolve(argument, replace(scope, functions=functions))
        if rate not in self.tallies:
            word = plain(rate.name) if isinstance(rate, Ref) else "value"
            name = self._name(word, rate.free, f" of formula {len(self.tallies)}")
            self.tallies[rate] = Tally(name, rate.free, rate, place=argument.place)
        return Ref(self.tallies[rate].name, rate.free)

    def _name(self, word: str, indices: tuple[Index, ...], tag: str) -> str:
        """One that a reader of the equations can tell from all others."""
        alike = [plain(tally.name) for tally in self.tallies.values() if len(tally.indices) == len(indices)]
        return Role.TALLY.of(unused(f"cumulative_{word}", {*self.declared, *alike}), tag)


def _head(argument: Phrase) -> Phrase:
    return argument.parts[0] if argument.kind == "reference" else argument


def _strata(reaction: Reaction) -> tuple[str, ...]:
    return tuple(index.stratum for index in reaction.indices)


def _are_alike(copies: Sequence[Reaction]) -> bool:
    return len(set(map(_strata, copies))) == 1


def _no_reaction(token: Phrase, known: Collection[str]) -> InputError:
    hint = nearest(token.name, known, "named reactions") or "name one: '- infection: S -> I @ ...'"
    return refuse("E201", f"there is no reaction called '{token.text}'", token.place, hint)


def _summed_over_others(name: str, axes: tuple[Index, ...], kept: Kept) -> Expr:
    cell = Ref(name, tuple(kept.get(k, axis) for k, axis in enumerate(axes)))
    return tree.summed(cell, [axis for k, axis in enumerate(axes) if k not in kept])


def _matching(strata: tuple[str, ...], scope: Scope, whole: Phrase) -> Kept:
    """Without subscripts, a flow keeps the strata that have an index here, and is summed over the others."""
    kept: Kept = {}
    for k, stratum in enumerate(strata):
        candidates = [index for index in scope.indices.values() if index and index.stratum == stratum]
        if candidates and (len(candidates) > 1 or strata.count(stratum) > 1):
            hint = "give the reaction's indices in their order, as in incidence(travel[r, q])"
            raise refuse("E206", f"it is not clear which index over {stratum} is meant", whole.place, hint)
        if candidates:
            kept[k] = candidates[0]
    return kept


def _derivative(scope: Scope, arguments: list[Phrase], whole: Phrase) -> Expr:
    check_count("derivative", arguments, 1, whole)
    token, *written = arguments[0].parts if arguments[0].kind == "reference" else arguments
    symbol = compartment(token.name, token, scope)
    if written or not symbol.strata:
        subscripts = scope.subscripts(symbol.name, symbol.strata, written[0].parts if written else [], arguments[0])
        return Ref(Role.CHANGE.of(symbol.name), subscripts)
    kept = _matching(symbol.strata, scope, whole)
    return _summed_over_others(Role.CHANGE.of(symbol.name), scope.axes(symbol.strata), kept)


def _rt(scope: Scope, arguments: list[Phrase], whole: Phrase) -> Expr:
    check_count("rt", arguments, 0, whole)
    return RT
