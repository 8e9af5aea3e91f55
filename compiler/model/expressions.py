"""Parse trees to expression trees: names are looked up, and factors written side by side are told apart."""

from __future__ import annotations

import math
import re
from dataclasses import replace
from itertools import pairwise

from ...errors import nearest, refuse
from ...runtime.runs.measures import CLAIM_ARGUMENTS
from ..syntax import tree
from ..syntax.arithmetic import literal
from ..syntax.document import Node, Span, as_text
from ..syntax.functions import FUNCTIONS
from ..syntax.names import Role
from ..syntax.parser import Phrase, parse
from ..syntax.tree import AT_TRIGGER, Expr, Index, Number, Position, Reduce, Ref, Table
from . import lags
from .scope import Scope
from .times import duration, refuse_doubtful_date, time_of_date, unit_named

_RELATIONS = {"≤": "<=", "≥": ">=", "≠": "!="}
_ELSEWHERE = {
    **dict.fromkeys(
        ["incidence", "cumulative", "flow", "derivative", "rt"],
        "the model's formulas, fits, and the measures of claims",
    ),
    **dict.fromkeys([*CLAIM_ARGUMENTS, "r0"], "the outermost level of a value claim"),
    AT_TRIGGER: "an event's 'do' and 'set'",
}
_OVER_INDICES = ("sum", "prod", "total", "det", "spectral_radius")
_LETTER = re.compile(r".[0-9₀-₉]*")  # one factor of a word such as `β1SI`
FAULTY = Ref(Role.FAULTY.of(""))  # stands in for what has been reported, so that the rest can still be checked


def read_expression(node: Node, scope: Scope, what: str) -> Expr:
    expr = resolve(parse(as_text(node, what)), scope)
    if not _is_finite(expr):
        place = _first_infinite(expr).place or node.place
        raise refuse("E209", f"{what} is not a finite number", place, "it overflows, or is undefined")
    return expr


def _is_finite(expr: Expr) -> bool:
    return math.isfinite(literal(expr) or 0)


def _first_infinite(expr: Expr) -> Expr:
    """The innermost part to blame for a number that is not finite."""
    part = next((child for child in expr.children if not _is_finite(child)), None)
    return expr if part is None else _first_infinite(part)


def resolve(phrase: Phrase, scope: Scope) -> Expr:
    """The meaning of a phrase. Its faults go to the scope."""
    with scope.faults.gathering():
        return _placed(_meaning(phrase, scope), phrase.span)
    return FAULTY


def _placed(expr: Expr, span: Span) -> Expr:
    """A node that comes through a longer phrase unchanged, as `x` does through `(x)`, keeps its narrower span."""
    return expr if expr.span else expr.written_at(span)


def _meaning(phrase: Phrase, scope: Scope) -> Expr:
    parts = phrase.parts
    match phrase.kind:
        case "number":
            if not math.isfinite(value := float(phrase.text)):
                raise refuse("E209", "this number is too large", phrase.place)
            return Number(value)
        case "date":
            return tree.number(time_of_date(phrase, scope.calendar))
        case "label":
            raise refuse("E207", "a label can only be an index, or be compared with one", phrase.place)
        case "group":
            return resolve(parts[0], scope)
        case "sum":
            refuse_doubtful_date(phrase, scope.calendar)
            terms = [resolve(part, scope) for part in parts[::2]]
            signs = ["PLUS", *[sign.kind for sign in parts[1::2]]]
            return tree.add(*[t if sign == "PLUS" else tree.negate(t) for sign, t in zip(signs, terms, strict=True)])
        case "term":
            return _term(parts, scope)
        case "comparison":
            pairs = zip(pairwise(parts[::2]), parts[1::2], strict=True)
            links = [_comparison(left, sign.text, right, scope) for (left, right), sign in pairs]
            return links[0] if len(links) == 1 else tree.call("and", *links)
        case "either" | "both" | "denied":
            function = {"either": "or", "both": "and", "denied": "not"}[phrase.kind]
            return tree.call(function, *[resolve(part, scope) for part in parts])
        case "conditional":
            then, condition, otherwise = (resolve(part, scope) for part in parts)
            return tree.call("if", condition, then, otherwise)
        case "comprehension":
            return _comprehension(phrase, scope)
    return tree.product(_factors(phrase, scope))


def _term(parts: list[Phrase], scope: Scope) -> Expr:
    above, below = _factors(parts[0], scope), []
    for sign, operand in zip(parts[1::2], parts[2::2], strict=True):
        factors = _factors(operand, scope)
        if sign.kind == "TIMES":
            above += factors
            continue
        if len(factors) > 1:
            hint = "put what is below the line in brackets, or write * before what is not"
            if operand.kind == "adjacent" and unit_after(operand.parts[:2], scope):
                hint = f"write /({operand.text}), or a decimal for a fraction of the unit"
            scope.faults.add("E208", f"'/{operand.text}' is ambiguous", operand.place, hint)
        elif literal(factors[0]) == 0:
            scope.faults.add("E209", "this divides by zero", operand.place)
            factors = [FAULTY]
        below += factors
    return tree.product(above, below)


def _factors(phrase: Phrase, scope: Scope) -> list[Expr]:
    """The factors of a phrase that may be several written side by side."""
    parts = phrase.parts
    with scope.faults.gathering():
        match phrase.kind:
            case "adjacent":
                for part in parts[1:]:
                    if re.match(r"[\d.]", part.text):
                        raise refuse("E208", "a number after another factor is ambiguous", part.place, "write * or +")
                return _adjacent(parts, scope)
            case "sign":
                first, *rest = _factors(parts[1], scope)
                return [tree.negate(first) if parts[0].kind == "MINUS" else first, *rest]
            case "power":
                (*before, base), exponent = _factors(parts[0], scope), _factors(parts[1], scope)
                if len(exponent) > 1:
                    raise refuse("E208", f"'^{parts[1].text}' is ambiguous", parts[1].place, "use brackets")
                return [*before, _placed(tree.call("^", base, exponent[0]), phrase.span)]
            case "reference":
                return _word(parts[0], parts[1].parts if len(parts) > 1 else [], phrase, scope)
            case "call":
                return [_placed(factor, phrase.span) for factor in _call(parts[0], parts[1:], phrase, scope)]
        return [resolve(phrase, scope)]
    return [FAULTY]


def _adjacent(parts: list[Phrase], scope: Scope) -> list[Expr]:
    factors = _factors(parts[0], scope)
    for before, part in pairwise(parts):
        if unit := unit_after([before, part], scope):
            # It stays two factors, so that `1/2 year` is ambiguous as `1/2 x` is.
            factors[-1:] = [_placed(duration(factors[-1], unit, scope.calendar), part.span), tree.ONE]
            continue
        first, *rest = _factors(part, scope)
        base = part.parts[0] if part.kind == "power" else part
        if base.kind == "group" and (before.text.endswith("]") or _reads_state(before, scope)):  # else it is a call
            factors[-1], first = lags.marked(factors[-1], first, base.span, base.parts[0])
        factors += [first, *rest]
    return factors


def unit_after(pair: list[Phrase], scope: Scope) -> str | None:
    """The unit, if the two are a duration. A name that the spec declares keeps its meaning."""
    number, word = pair
    is_free = number.kind == "number" and word.kind == "reference" and not scope.knows(word.name)
    return unit_named(word.text) if is_free else None


def _reads_state(phrase: Phrase, scope: Scope) -> bool:
    """Whether it is a call such as `incidence(infection)` or `total(I)`, which is as good as a name."""
    return phrase.kind == "call" and phrase.parts[0].name in (*scope.functions, "total")


def _word(token: Phrase, subscripts: list[Phrase], whole: Phrase, scope: Scope) -> list[Expr]:
    *before, last = scope.words_in(token)
    start, end = whole.extent
    factors = []
    for word, letter in zip(before, _LETTER.findall(token.text), strict=False):
        factors.append(_placed(_name(word, token, [], whole, scope), Span(whole.origin, start, start + len(letter))))
        start += len(letter)
    return [*factors, _placed(_name(last, token, subscripts, whole, scope), Span(whole.origin, start, end))]


def _name(word: str, token: Phrase, written: list[Phrase], whole: Phrase, scope: Scope) -> Expr:
    if symbol := scope.symbol(word):
        if symbol.sums and symbol.strata and not written:
            axes = scope.axes(symbol.strata)
            return tree.summed(Ref(symbol.name, axes), axes)
        return Ref(symbol.name, scope.subscripts(word, symbol.strata, written, whole))
    if not scope.knows(word):
        if scope.column is None or word in scope.flows or word in scope.strata:
            raise scope.unknown(token)
        return scope.column(token, written)
    scope.subscripts(word, (), written, whole)
    if word in scope.indices:
        return _label_number(scope.indices[word] or scope.bound(token), token, scope)
    return tree.TIME if word == "t" else Number(math.pi)


def _label_number(index: Index, token: Phrase, scope: Scope) -> Expr:
    """An index in arithmetic is worth its label, which must be a number."""
    labels = scope.strata[index.stratum].labels
    if not all(re.fullmatch(r"-?[0-9]{1,15}(\.[0-9]+)?", label) for label in labels):
        hint = f'compare it with a quoted label, as in {token.text} == "{labels[0]}"'
        raise refuse("E205", f"the labels of {index.stratum} are not numbers", token.place, hint)
    values = [float(label) for label in labels]
    steps = {after - before for before, after in pairwise(values)} or {1.0}
    if len(steps) > 1:
        return Table(tuple(map(tree.number, values)), (index,))
    return Position(index, values[0], steps.pop())


def _comparison(left: Phrase, sign: str, right: Phrase, scope: Scope) -> Expr:
    sign = _RELATIONS.get(sign, sign)
    indices = [scope.bound(side) if side.name in scope.indices else None for side in (left, right)]
    labels = [
        side.kind == "label" or (side.text in ("first", "last") and not scope.reserves(side.text))
        for side in (left, right)
    ]
    if indices[0] and indices[1] and indices[0].stratum != indices[1].stratum:
        raise refuse("E205", f"this compares {indices[0].stratum} with {indices[1].stratum}", right.place)
    known = indices[0] or indices[1]
    if known and (all(indices) or any(labels)):
        sides = zip(indices, (left, right), strict=True)
        return tree.call(sign, *[tree.position(index or scope.label(side, known.stratum)) for index, side in sides])
    if "t" in (left.text, right.text):
        check_time(right if left.text == "t" else left, scope, "this time")
    return tree.call(sign, resolve(left, scope), resolve(right, scope))


def _call(token: Phrase, arguments: list[Phrase], whole: Phrase, scope: Scope) -> list[Expr]:
    name = token.name
    is_builtin = name in FUNCTIONS or name in scope.functions or name in _OVER_INDICES
    is_declared = all(map(scope.reserves if is_builtin else scope.knows, scope.words_in(token)))
    is_function = name in FUNCTIONS and not (is_declared and FUNCTIONS[name].yields)
    if is_declared and len(arguments) == 1:
        shadowed = is_function or name in scope.functions or name in _OVER_INDICES
        if shadowed and not _names_whole(name, arguments[0], scope):
            message = f"'{name}(...)' is ambiguous: '{name}' is both a function and a declared name"
            raise refuse("E208", message, token.place, "write * before the bracket, or rename it")
        if arguments[0].text == "t":
            hint = f"names take no argument: write {token.text}, or {token.text} * t for the product"
            raise refuse("E208", f"'{whole.text}' is ambiguous", whole.place, hint)
        if not shadowed:
            *before, last = _word(token, [], token, scope)
            bracket = Span(whole.origin, whole.origin.value.index("(", token.span.end), whole.span.end)
            return [*before, *lags.marked(last, resolve(arguments[0], scope), bracket, arguments[0])]
    if name in scope.functions:
        return [scope.functions[name](scope, arguments, whole)]
    if name in FUNCTIONS:
        if not is_function:
            raise refuse("E202", f"'{name}' is declared here, so it is not the function", token.place, "rename it")
        check_count(name, arguments, FUNCTIONS[name].arity, whole)
        return [tree.call(name, *[resolve(argument, scope) for argument in arguments])]
    if name in ("total", "det", "spectral_radius"):
        check_count(name, arguments, 1, whole)
        return [_over_whole(name, arguments[0], scope)]
    if name in _OVER_INDICES:
        raise refuse("E202", f"{name} needs an index", whole.place, f"write {name}(X[a] for a), or total(X)")
    if name in _ELSEWHERE:
        raise refuse("E202", f"{name}() belongs in {_ELSEWHERE[name]}", token.place)
    if len(arguments) == 1 and not nearest(name, FUNCTIONS) and nearest(name, scope.symbols):
        raise scope.unknown(token)
    known = [*FUNCTIONS, *_OVER_INDICES, *scope.functions]
    hint = "did you mean 'log'?" if name == "ln" else nearest(name, known, "functions")
    raise refuse("E202", f"unknown function '{token.text}'", token.place, hint)


def _names_whole(function: str, argument: Phrase, scope: Scope) -> bool:
    """Whether the argument is one that only the function could take, as in `total(I)` or `incidence(infection)`."""
    word = argument.parts[0].name if argument.kind == "reference" else ""
    symbol = scope.symbol(word)
    if function in scope.functions:
        return word in scope.flows or function == "derivative"
    return bool(symbol and symbol.strata and len(argument.parts) == 1)


def check_count(name: str, arguments: list[Phrase], count: int | None, whole: Phrase) -> None:
    if len(arguments) != count and (count is not None or len(arguments) < 2):
        wanted = {None: "two or more arguments", 1: "one argument"}.get(count, f"{count} arguments")
        raise refuse("E202", f"{name} takes {wanted}, not {len(arguments)}", whole.place)


def _over_whole(function: str, argument: Phrase, scope: Scope) -> Expr:
    symbol = scope.symbol(argument.name)
    if symbol is None:
        if argument.kind == "reference" and len(argument.parts) == 1:
            raise scope.unknown(argument)
        if function == "total" and argument.kind == "call":
            return resolve(argument, replace(scope, indices={}))
        raise refuse("E202", f"{function} takes a name without indices", argument.place, "or write sum(... for a)")
    if symbol.strata is None:
        return FAULTY
    axes = scope.axes(symbol.strata)
    if function == "total":
        return tree.summed(Ref(symbol.name, axes), axes)
    if len(axes) != 2 or axes[0].stratum != axes[1].stratum:
        raise refuse("E202", f"{function} needs a square matrix, such as C[age, age]", argument.place)
    return Reduce(function, axes, Ref(symbol.name, axes))


def _comprehension(phrase: Phrase, scope: Scope) -> Expr:
    token, body, *rest = phrase.parts
    if token.name not in ("sum", "prod"):
        raise refuse("E202", f"only sum and prod take 'for', not '{token.text}'", token.place)
    conditions = [part for part in rest if part.kind != "binding"]
    indices = []
    for binding in rest[: len(rest) - len(conditions)]:
        name, *over = binding.parts
        if over and over[0].name not in scope.strata:
            hint = nearest(over[0].name, scope.strata, "strata")
            raise refuse("E201", f"unknown stratum '{over[0].text}'", over[0].place, hint)
        scope, index = scope.binding(name, [body, *conditions], over[0].name if over else None)
        indices.append(index)
    neutral = tree.ZERO if token.name == "sum" else tree.ONE
    value = tree.only_where([resolve(part, scope) for part in conditions], resolve(body, scope), neutral)
    return tree.summed(value, indices) if token.name == "sum" else Reduce("prod", tuple(indices), value)


def read_time(node: Node, scope: Scope, what: str) -> Expr:
    """An expression that stands for a moment, and so must not be a date or a year that is taken for a number."""
    check_time(parse(as_text(node, what)), scope, what)
    return read_expression(node, scope, what)


def check_time(phrase: Phrase, scope: Scope, what: str) -> None:
    refuse_doubtful_date(phrase, scope.calendar, is_time=True)
    for doubt in scope.calendar.doubts(float(phrase.text), what) if phrase.kind == "number" else ():
        scope.faults.add(doubt.code, doubt.message, phrase.place, doubt.hint)


def read_moment(node: Node, scope: Scope, what: str) -> float:
    """The same, where it must be a number."""
    check_time(parse(as_text(node, what)), scope, what)
    return read_number(node, scope, what)


def read_number(node: Node, scope: Scope, what: str) -> float:
    """A number, a date, or arithmetic on those."""
    expr = read_expression(node, scope, what)
    value = literal(expr)
    if value is None and FAULTY.name in expr.names:
        return math.nan
    if value is None:
        name = next((part for part in tree.walk(expr) if isinstance(part, Ref)), expr)
        raise refuse("E102", f"{what} must be a number or a date", name.place or node.place)
    return value
