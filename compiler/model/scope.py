"""What each name means at a point of a spec, and which stratum each index runs over."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from ...errors import Diagnostics, InputError, nearest, refuse
from ...runtime.greek import letters_of
from ...runtime.sources import Stratum
from ...runtime.timeline import Calendar
from ..syntax.parser import Phrase
from ..syntax.tree import Expr, Fixed, Index, Shifted, Subscript, fresh
from .spec import is_fixed
from .times import unit_named

Function = Callable[["Scope", list[Phrase], Phrase], Expr]


@dataclass(frozen=True, slots=True)
class Symbol:
    name: str  # in the model; it differs from the word written for outputs, and under `for X in`
    kind: str
    strata: tuple[str, ...] | None  # None if its declaration is at fault, which has been reported
    sums: bool = False  # without subscripts it stands for its total


@dataclass(frozen=True, slots=True)
class Scope:
    strata: Mapping[str, Stratum]
    symbols: dict[str, Symbol]
    calendar: Calendar
    faults: Diagnostics
    aliases: Mapping[str, Symbol] = field(default_factory=dict)
    indices: Mapping[str, Index | None] = field(default_factory=dict)  # None: it could be either of two axes
    functions: Mapping[str, Function] = field(default_factory=dict)  # those that only some sections have
    flows: Mapping[str, tuple[str, ...] | None] = field(default_factory=dict)  # of named reactions and events
    phases: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    outputs: dict[str, Symbol] = field(default_factory=dict)  # they yield to every other meaning of their names
    column: Callable[[Phrase, list[Phrase]], Expr] | None = None  # in an observation, what an unknown name stands for

    def declared(self, word: str) -> Symbol | None:
        return self.aliases.get(word) or self.symbols.get(word)

    def symbol(self, word: str) -> Symbol | None:
        return self.declared(word) if self.reserves(word) else self.outputs.get(word)

    def reserves(self, word: str) -> bool:
        """Whether the word has a meaning before that of an output."""
        return bool(self.declared(word)) or word in self.indices or word in ("t", "pi")

    def knows(self, word: str) -> bool:
        return self.reserves(word) or word in self.outputs

    def words_in(self, token: Phrase) -> list[str]:
        """The names that a word stands for: itself, or the letters of `βSI`."""
        letters = [] if self.reserves(token.name) else letters_of(token.text)
        has_meaning = self.reserves if token.name in self.outputs else self.knows
        return letters if letters and all(map(has_meaning, letters)) else [token.name]

    def index(self, name: str, stratum: str) -> Index:
        return Index(name, stratum, len(self.strata[stratum].labels))

    def axes(self, strata: tuple[str, ...]) -> tuple[Index, ...]:
        """New indices over `strata`, distinct from those in use."""
        taken = [index for index in self.indices.values() if index]
        for stratum in strata:
            taken.append(fresh(self.index(stratum, stratum), taken))
        return tuple(taken[len(taken) - len(strata) :])

    def binding(self, token: Phrase, uses: list[Phrase], stratum: str | None = None) -> tuple[Scope, Index]:
        """This scope with one more index, over the stratum that is given, or that its name or its uses show."""
        name = token.name
        if symbol := self.declared(name):
            raise refuse("E205", f"the index '{name}' has the name of a {symbol.kind}", token.place, "rename it")
        if name in ("t", "first", "last"):
            raise refuse("E205", f"'{name}' cannot be an index", token.place)
        stratum = name if name in self.strata else stratum or self._stratum_from(token, uses)
        index = fresh(self.index(name, stratum), [other for other in self.indices.values() if other])
        return replace(self, indices={**self.indices, name: index}), index

    def _subscripting(self, name: str, phrases: list[Phrase]) -> str | None:
        """The stratum of the first axis that has `name` as its subscript."""
        for phrase in phrases:
            if phrase.kind == "reference" and len(phrase.parts) == 2:
                word, subscripts = self.words_in(phrase.parts[0])[-1], phrase.parts[1].parts
                names = [subscript.parts[0].name for subscript in subscripts]
                symbol = self.symbol(word)
                for strata in (symbol.strata if symbol else None, self.flows.get(word)):
                    if name in names and strata and len(strata) == len(names):
                        return strata[names.index(name)]
        return None

    def _stratum_from(self, token: Phrase, uses: list[Phrase]) -> str:
        phrases = [phrase for use in uses for phrase in _visible(use, token.name)]
        if stratum := self._subscripting(token.name, phrases):
            return stratum
        for phrase in phrases:
            sides = phrase.parts[::2] if phrase.kind == "comparison" else []
            if token.name in [side.name for side in sides]:
                for side in sides:
                    holders = [name for name, stratum in self.strata.items() if side.text[1:-1] in stratum.labels]
                    if other := self.indices.get(side.name):
                        return other.stratum
                    if stratum := self._subscripting(side.name, phrases):
                        return stratum
                    if side.kind == "label" and len(holders) == 1:
                        return holders[0]
        if len(self.strata) == 1 and any(phrase.name == token.name for phrase in phrases if phrase.kind == "NAME"):
            return next(iter(self.strata))
        self._blame_subscripted(phrases, token.name)
        hint = nearest(token.name, self.strata) or "name the stratum itself, or write 'for b in age'"
        raise refuse("E205", f"nothing shows which stratum '{token.name}' runs over", token.place, hint)

    def _blame_subscripted(self, phrases: list[Phrase], name: str) -> None:
        """Where an index is used only on a faulty name, that name is the fault to report."""
        for phrase in phrases:
            if phrase.kind == "reference" and len(phrase.parts) == 2:
                word, subscripts = phrase.parts
                if name in [subscript.parts[0].name for subscript in subscripts.parts]:
                    symbol = self.symbol(self.words_in(word)[-1])
                    if symbol is None:
                        raise self.unknown(word)
                    self.subscripts(symbol.name, symbol.strata, subscripts.parts, phrase)

    def unknown(self, token: Phrase) -> InputError:
        word = token.name
        hint = nearest(word, [*self.symbols, *self.aliases, *self.indices, *self.outputs])
        missing = [letter for letter in letters_of(token.text) if not self.knows(letter)]
        if word in self.strata:
            hint = f"'{word}' is a stratum, and no index runs over it here"
        elif word in self.flows:
            hint = f"it names a reaction or an event: write cumulative({word}), incidence({word}) or flow({word})"
        elif (unit := unit_named(word)) and not hint:
            hint = f"a unit follows a number: write 2 {unit}s, 0.5 / (1 {unit}) or x * (1 {unit})"
        elif len(word) > 1 and all(map(self.knows, word)):
            hint = f"for a product, write {' * '.join(word)}"
        elif not hint and missing and len(token.text) > 1:
            hint = f"as a product it would need '{missing[0]}'"
        return refuse("E201", f"unknown name '{token.text}'", token.place, hint or "declare it under 'parameters'")

    def subscripts(
        self, name: str, strata: tuple[str, ...] | None, written: list[Phrase], whole: Phrase
    ) -> tuple[Subscript, ...]:
        if strata is None:
            raise InputError()
        if len(written) != len(strata):
            if not strata:
                raise refuse("E206", f"'{name}' has no strata, so it takes no indices", whole.place)
            form = f"{name}[{', '.join(strata)}]"
            if not written:
                hint = f"write {form}, or total({name}) for the sum of its cells"
                raise refuse("E206", f"'{name}' is stratified, and needs indices", whole.place, hint)
            raise refuse(
                "E206", f"'{name}' takes {len(strata)} indices, not {len(written)}", whole.place, f"it is {form}"
            )
        return tuple(self._subscript(phrase, stratum, name) for phrase, stratum in zip(written, strata, strict=True))

    def _subscript(self, phrase: Phrase, stratum: str, owner: str) -> Subscript:
        token, *offset = phrase.parts
        if offset and not (offset[1].text.isdigit() and len(offset[1].text) < 9):
            raise refuse("E205", "an index is shifted by a whole number", offset[1].place)
        by = int(offset[1].text) * (1 if offset[0].kind == "PLUS" else -1) if offset else 0
        if is_fixed(phrase):
            return self.label(token, stratum, by)
        index = self.bound(token, stratum)
        if index.stratum != stratum:
            message = f"the index '{token.text}' runs over {index.stratum}, but this axis of '{owner}' is {stratum}"
            raise refuse("E205", message, token.place)
        return Shifted(index, by) if by else index

    def bound(self, token: Phrase, stratum: str | None = None) -> Index:
        if token.name not in self.indices:
            if stratum and token.text in self.strata[stratum].labels:
                hint = f'a label is quoted: "{token.text}"'
            elif symbol := self.symbol(token.name):
                hint = f"'{token.text}' is a {symbol.kind}, so it cannot be an index"
            else:
                hint = f"put it on the left-hand side, or inside sum(... for {token.text})"
            raise refuse("E205", f"the index '{token.text}' is not bound here", token.place, hint)
        index = self.indices[token.name]
        if index is None:
            raise refuse("E205", f"'{token.text}' could be either of two axes", token.place, "name them: C[a, b]")
        return index

    def label(self, token: Phrase, stratum: str, by: int = 0) -> Fixed:
        labels = self.strata[stratum].labels
        label = token.text[1:-1] if token.text[0] in "'\"" else token.text
        if token.text in ("first", "last"):
            label = labels[0 if token.text == "first" else -1]
        if label not in labels:
            raise refuse("E207", f"{stratum} has no label '{label}'", token.place, nearest(label, labels, "labels"))
        place = labels.index(label) + by
        if not 0 <= place < len(labels):
            raise refuse("E207", f"this is past the end of {stratum}", token.place)
        return Fixed(labels[place], place)


def _visible(phrase: Phrase, name: str) -> Iterator[Phrase]:
    """Every part of a phrase, except the sums that have an index `name` of their own."""
    stack = [phrase]
    while stack:
        parts = (current := stack.pop()).parts
        if not any(part.kind == "binding" and part.parts[0].name == name for part in parts):
            yield current
            stack.extend(reversed(parts))


def mentioned(phrase: Phrase, scope: Scope) -> set[str]:
    """The names that a phrase may refer to. The head of `rt()` or `flow(infection)` is always a function."""
    return _words(phrase, scope, [])


def used_at_once(phrase: Phrase, scope: Scope) -> set[str]:
    """The same, but for what stands inside `cumulative` or `flow`, which may lead back to the phrase itself."""
    calls = [part for part in _visible(phrase, "") if part.kind == "call" and part.parts[0].name in scope.functions]
    return _words(phrase, scope, [call.extent for call in calls])


def _words(phrase: Phrase, scope: Scope, skipped: list[tuple[int, int]]) -> set[str]:
    parts = list(_visible(phrase, ""))
    calls = [part.parts for part in parts if part.kind == "call"]
    heads = {head.extent for head, *arguments in calls if not arguments or head.name in scope.functions}
    tokens = [part for part in parts if part.kind == "NAME" and part.extent not in heads]
    outside = [token for token in tokens if not any(start <= token.extent[0] < end for start, end in skipped)]
    return {word for token in outside for word in scope.words_in(token)}
