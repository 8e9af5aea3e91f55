"""The `claims` section."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field, replace
from decimal import Decimal
from functools import partial
from typing import cast

from ...errors import nearest, refuse
from ...runtime.layers import setting
from ...runtime.runs.measures import CLAIM_ARGUMENTS
from ...runtime.thresholds.parts import items_of
from ..importers.odes.claimed import in_spec_notation
from ..syntax import tree
from ..syntax.document import Node, Text, as_entries, as_text, as_words
from ..syntax.names import Role
from ..syntax.parser import Phrase, parse
from ..syntax.tree import Expr, Ref
from . import keys
from .expressions import check_count, check_time, read_expression, read_number, resolve, unit_after
from .model import Claim, Mark, Measure
from .quantities import bind_head
from .reactions import compartment, read_reaction
from .scope import Scope, Symbol
from .spec import Entry, head_of

R0, R2 = Ref(Role.MEASURE.of("r0")), Ref(Role.MEASURE.of("r2"))


def read_claim(fields: dict[str, Node], whole: Node, scope: Scope, scenario: str | None, scenarios: list[str]) -> Claim:
    kinds = [kind for kind in keys.STATEMENTS if kind in fields]
    marks = [mark for mark in keys.MARKS if mark in fields]
    if len(kinds) != 1:
        raise refuse("E213", f"a claim has exactly one of {', '.join(keys.STATEMENTS)}", whole.place)
    if len(marks) > 1:
        raise refuse("E213", "a claim is an erratum or unreproduced, not both", whole.place)
    kind, node = kinds[0], fields[kinds[0]]
    node = in_spec_notation(kind, node, scope.symbols, scope.outputs)
    if "stable" in fields and kind != "equilibrium":
        raise refuse("E213", "only an equilibrium can be stable", fields["stable"].place)
    measuring = _Measuring(scope, scenarios)
    printed: Phrase | None = None
    pairs: list[tuple[Expr, Expr]]
    if kind == "equilibrium":
        pairs = [_compartment_value(key, value, scope) for key, value in as_entries(node, "an equilibrium")]
        statement = ", ".join(f"{k.value} = {as_text(v, k.value).value}" for k, v in as_entries(node, kind))
    else:
        text = as_text(node, f"the claim '{kind}'")
        statement = f"R0 = {text.value}" if kind == "r0" else text.value
        if kind == "ode":
            pairs = [_ode(text, scope)]
        elif kind == "conserved":
            pairs = [(read_expression(text, _of_equations(scope), "a claim"), tree.ZERO)]
        elif kind == "r0":
            printed, pairs = parse(text), [(R0, read_expression(text, replace(scope, functions={}), "a claim"))]
        else:
            printed, pairs = _value(text, measuring.scope(with_fit="fit" in fields))
    if "within" in fields and printed is None:
        raise refuse("E213", "'within' is for a claim that something equals a number", fields["within"].place)
    tolerance, is_relative = _tolerance(fields.get("within"), printed, scope)
    texts = {key: as_text(fields[key], f"'{key}'").value for key in ("where", "about", "fit", *marks) if key in fields}
    claim = Claim(
        kind=kind,
        statement=" ".join(statement.split()),
        pairs=tuple(pairs),
        measures=tuple(measuring.measures),
        tolerance=tolerance,
        is_relative=is_relative,
        is_date=printed is not None and printed.kind == "date",
        stable=keys.CLAIM["stable"].flag(fields["stable"]) if "stable" in fields else None,
        scenario=scenario,
        settings=tuple(
            setting(k.value, as_text(v, "a setting").value) for k, v in as_entries(fields.get("set"), "'set'")
        ),
        fit=texts.get("fit"),
        where=texts.get("where", ""),
        about=texts.get("about", ""),
        mark=cast(Mark, marks[0]) if marks else None,
        reason=" ".join(texts[marks[0]].split()) if marks else "",
        place=node.place,
    )
    return _with_convention(claim, fields, scope)


def _with_convention(claim: Claim, fields: dict[str, Node], scope: Scope) -> Claim:
    given = [key for key in ("type", "infected", "period") if key in fields]
    if given and claim.kind != "r0":
        raise refuse("E213", f"'{given[0]}' is for a claim about r0", fields[given[0]].place)
    if "type" in fields and "infected" in fields:
        raise refuse(
            "E213", "a type number is that of its own strain, and takes no 'infected'", fields["infected"].place
        )
    period = read_number(as_text(fields["period"], "'period'"), scope, "'period'") if "period" in fields else None
    if period is not None and not 0 < period < math.inf:
        raise refuse("E213", "a period is a number above 0", fields["period"].place)
    types, infected = (
        items_of(",".join(word.value for word in as_words(fields[key], f"'{key}'"))) if key in fields else ()
        for key in ("type", "infected")
    )
    return replace(claim, types=tuple(types), infected=tuple(infected), period=period)


def _of_equations(scope: Scope) -> Scope:
    """With the functions that a rate may use. They yield to a declared name."""
    names = [name for name in ("flow", "cumulative", "derivative") if not scope.knows(name)]
    return replace(scope, functions={name: scope.functions[name] for name in names})


def _compartment_value(key: Text, value: Node, scope: Scope) -> tuple[Expr, Expr]:
    entry = Entry("equilibrium", head_of(key), value)
    symbol = compartment(entry.name, key, scope)
    if len(entry.subscripts) != len(symbol.strata or ()):
        scope.subscripts(symbol.name, symbol.strata, entry.subscripts, entry.head)
    inner, indices = bind_head(entry.subscripts, [], replace(scope, functions={}), symbol.strata)
    return Ref(symbol.name, indices), read_expression(value, inner, "an equilibrium")


def _ode(text: Text, scope: Scope) -> tuple[Expr, Expr]:
    """`dX/dt = ...` for a compartment, or for a definition such as a total."""
    phrase = parse(text, "reaction")
    if phrase.kind != "change" or phrase.slots[-1]:
        raise refuse("E213", "an ode claim has the form dX/dt = expression", text.place)
    word = phrase.parts[0].name[1:]
    if symbol := scope.symbol(word):
        scope = replace(scope, aliases={word: replace(symbol, kind="compartment")})
    (reaction,) = read_reaction(None, text, _of_equations(scope))
    return reaction.targets[0][1], reaction.rate


def _value(text: Text, scope: Scope) -> tuple[Phrase | None, list[tuple[Expr, Expr]]]:
    if re.search(r"(?<![<>=!])=(?!=)", text.value):
        left, right = parse(text, "equation").parts
        if left.kind in ("number", "date"):
            left, right = right, left
        return right, [(resolve(left, scope), resolve(right, scope))]
    phrase = parse(text)
    if phrase.kind not in ("comparison", "both", "either"):
        raise refuse("E213", "a value claim is an equation or an inequality", text.place, "write peak(I) = 2170")
    return None, [(resolve(phrase, scope), tree.ONE)]


def _tolerance(within: Node | None, printed: Phrase | None, scope: Scope) -> tuple[float | None, bool]:
    if within is not None:
        text = as_text(within, "'within'")
        is_relative = text.value.endswith("%")
        amount = read_number(
            replace(text, value=text.value.removesuffix("%")), replace(scope, symbols={}, outputs={}), "'within'"
        )
        if amount < 0:
            raise refuse("E213", "'within' cannot be negative", text.place)
        return (amount / 100 if is_relative else amount), is_relative
    if printed is None:
        return None, False
    if printed.kind == "date":
        return scope.calendar.duration(0.5), False
    printed, unit = printed.parts[1] if printed.kind == "sign" else printed, None
    if printed.kind == "adjacent" and len(printed.parts) == 2 and (unit := unit_after(printed.parts, scope)):
        printed = printed.parts[0]
    if printed.kind != "number":
        return None, False
    exponent = int(Decimal(printed.text[:300]).as_tuple().exponent)
    return scope.calendar.duration(0.5 * 10.0 ** max(-300, min(exponent, 300)), unit or scope.calendar.unit), False


@dataclass
class _Measuring:
    """The functions of a value claim, and the measures that they ask for."""

    inner: Scope
    scenarios: list[str]
    measures: list[Measure] = field(default_factory=list)

    def scope(self, with_fit: bool) -> Scope:
        functions = {name: partial(self._of_run, name) for name in CLAIM_ARGUMENTS}
        aliases = {"r2": Symbol(R2.name, "measure", ())} if with_fit and not self.inner.symbol("r2") else {}
        return replace(self.inner, functions={**functions, "r0": self._r0}, aliases=aliases)

    def _of_run(self, function: str, scope: Scope, arguments: list[Phrase], whole: Phrase) -> Expr:
        scenario = self._scenario(arguments.pop()) if len(arguments) == CLAIM_ARGUMENTS[function] + 1 else None
        check_count(function, arguments, CLAIM_ARGUMENTS[function], whole)
        if function == "at":
            check_time(arguments[1], scope, "this time")
        # The time of `at` may itself be a measure, as in at(I, peak_time(E)).
        parts = (resolve(arguments[0], self.inner), *[resolve(time, scope) for time in arguments[1:]])
        return self._measure(function, parts, scenario)

    def _r0(self, scope: Scope, arguments: list[Phrase], whole: Phrase) -> Expr:
        check_count("r0", arguments, min(len(arguments), 1), whole)
        return self._measure("r0", (), self._scenario(arguments[0]) if arguments else None)

    def _scenario(self, argument: Phrase) -> str:
        name = argument.text.strip("\"'")
        if name not in self.scenarios:
            raise refuse(
                "E201", f"unknown scenario '{name}'", argument.place, nearest(name, self.scenarios, "scenarios")
            )
        return name

    def _measure(self, function: str, arguments: tuple[Expr, ...], scenario: str | None) -> Expr:
        self.measures.append(Measure(Role.MEASURE.of(str(len(self.measures))), function, arguments, scenario))
        return Ref(self.measures[-1].name)
