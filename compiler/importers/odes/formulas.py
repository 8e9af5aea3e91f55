"""The right side of a printed equation, as expression trees."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

from ....errors import InputError, Place, refuse
from ...limits import DEEPEST_PRINTED
from ...syntax import tree
from ...syntax.functions import FUNCTIONS
from ...syntax.tree import Expr, Negate, Number, Ref
from .located import Line
from .names import PRIME, WORD, Vocabulary

_TOKEN = re.compile(r"(?P<number>([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?)|\\[A-Za-z]+|\*\*|.")
_CALL = re.compile(r"(\\?)([a-z]+)(?=\s*[({])")
_UNITS = re.compile(r"(per|(day|week|month|year)s?)\b")
_DERIVATIVE = re.compile(
    r"\\frac\{\s*[d∂][^=]{0,40}?\}\{\s*[d∂]\s*t\s*\}|\\frac\{\s*d\s*[A-Z][^-+={}]{0,9}\}\{\s*d\s*[^\W\d_]\s*\}"
)
_MARK = re.compile(r"\{\([a-z]+\)\}")  # as `latex` writes a sign that belongs to a name
_CLOSING = {"(": ")", "{": "}"}
_FACTORS = ("number", "name", "function", r"\frac", *_CLOSING)


@dataclass(frozen=True, slots=True)
class _Token:
    kind: str
    text: str
    start: int
    end: int


def _is_typed_product(origin: Place) -> bool:
    """Whether a `*` stands there, other than the mark of LaTeX's `T^*`."""
    if origin.text[origin.column - 1 : origin.column] != "*":
        return False
    return not ("\\" in origin.text and origin.text[: origin.column - 1].rstrip("{ *").endswith("^"))


class FormulaReader:
    """A recursive-descent reader. `uses` gathers where each name is first met."""

    def __init__(self, line: Line, start: int, vocabulary: Vocabulary, uses: dict[str, Place]) -> None:
        self.line, self.vocabulary, self.uses = line, vocabulary, uses
        self.tokens = [*self._tokens(start), _Token("end", "", len(line.text), len(line.text))]
        self.at = self.depth = self.angles = 0

    def terms(self) -> list[tuple[Expr, Place]]:
        terms = self._terms()
        if self._next.kind != "end":
            raise self._unexpected()
        return terms

    def _tokens(self, at: int) -> list[_Token]:
        text, tokens = self.line.text, list[_Token]()
        has_stars = any(map(_is_typed_product, self.line.origins))
        while match := _TOKEN.match(text, at):
            end = match.end()
            if derivative := _DERIVATIVE.match(text, at):
                raise self._derivative(*derivative.span())
            if (call := _CALL.match(text, at)) and (function := self._function(call)):
                tokens.append(_Token("function", function, at, end := call.end()))
            elif (unit := _UNITS.match(text, at)) and unit[0] not in self.vocabulary.declared:
                hint = "leave it out, and give every rate in the same unit of time"
                raise refuse("E821", f"'{unit[0]}' looks like a unit", self.line.place(*unit.span()), hint)
            elif WORD.match(text, at):
                names, end = self.vocabulary.read(text, at, has_stars)
                if names[-1] not in self.vocabulary.declared and self._is_derivative(names[-1]):
                    raise self._derivative(at, end)
                end = self._past_argument(names[-1], at, end)
                tokens += [_Token("name", name, at, end) for name in names]
            elif self._hides_compartment(match):
                hint = "put * before the compartment, or after the number"
                raise refuse("E208", f"'{match[0]}' could be a number or two terms", self.line.place(at, end), hint)
            elif not match[0].isspace():
                tokens.append(_Token("number" if match["number"] else match[0].replace("**", "^"), match[0], at, end))
            at = end
        return tokens

    def _hides_compartment(self, token: re.Match[str]) -> bool:
        """As in `2E-3I`."""
        letter = re.fullmatch(r"[0-9.]+([eE])[-+][0-9]+", token[0])
        is_joined = token.string[token.end() : token.end() + 1].isalpha()
        return letter is not None and letter[1] in self.vocabulary.compartments and is_joined

    def _is_derivative(self, name: str) -> bool:
        return name.endswith(PRIME) and name.partition(PRIME)[0] in self.vocabulary.compartments

    def _derivative(self, start: int, end: int) -> InputError:
        hint = "write out what it stands for"
        return refuse("E821", "a derivative is read only on the left of an equation", self.line.place(start, end), hint)

    def _function(self, call: re.Match[str]) -> str | None:
        """The function that a word before a bracket spells, unless it yields to a name of the page."""
        for name, function in FUNCTIONS.items():
            if call[2] in (function.printed or (name,)):
                if function.yields and not call[1] and call[2] in self.vocabulary.declared:
                    return None
                place = self.line.place(*call.span())
                if function.printed is None:
                    raise refuse("E821", f"the function '{name}' cannot be read from printed equations", place)
                self.vocabulary.called.setdefault(name, place)
                return name
        return None

    def _past_argument(self, name: str, start: int, end: int) -> int:
        """`S(t)` is S. Any other argument must not pass for a factor."""
        argument = re.compile(r"\s*\(\s*(\w+)\s*(\)|[-+,])").match(self.line.text, end)
        if not argument:
            return end
        is_state, place = name in self.vocabulary.compartments, self.line.place(start, argument.end())
        if argument.group(1, 2) == ("t", ")"):
            return argument.end()
        if is_state and argument[1] == "t":
            raise refuse("E821", f"{name} is taken at another time, and a spec has no delays", place)
        is_in_paper = self.vocabulary.words is not None
        is_variable = argument[1] in self.vocabulary.compartments or (is_in_paper and argument[1][0].isalpha())
        if argument[2] == ")" and (is_variable or (is_state and argument[1] == "0")):
            hint = "write out what it stands for, or put * before the bracket for a product"
            raise refuse("E208", f"'{name}({argument[1]})' is ambiguous", place, hint)
        return end

    @property
    def _next(self) -> _Token:
        return self.tokens[self.at]

    def _take(self, *kinds: str) -> str:
        kind = self._next.kind if self._next.kind in kinds else ""
        self.at += bool(kind)
        return kind

    def _since(self, first: _Token) -> Place:
        return self.line.place(first.start, self.tokens[self.at - 1].end)

    def _unexpected(self) -> InputError:
        token, text = self._next, self.line.text
        hint = "" if text.count("(") == text.count(")") else "the brackets do not match"
        message = f"unexpected '{token.text}' in this equation" if token.text else "this equation stops short"
        return refuse("E821", message, self.line.place(token.start, token.end), hint)

    def _terms(self) -> list[tuple[Expr, Place]]:
        terms: list[tuple[Expr, Place]] = []
        while (sign := self._take("+", "-")) or not terms:
            first = self._next
            term = self._product()
            terms.append((tree.negate(term) if sign == "-" else term, self._since(first)))
        return terms

    def _sum(self) -> Expr:
        return tree.add(*[term for term, _ in self._terms()])

    def _product(self) -> Expr:
        above, below = self._adjacent(), list[Expr]()
        while sign := self._take("*", "/"):
            first, factors = self._next, self._adjacent()
            if sign == "/" and len(factors) > 1:
                hint = "put what is below the line in brackets, or write * before what is not"
                raise refuse("E208", "it is not clear how much of this is below the line", self._since(first), hint)
            (above if sign == "*" else below).extend(factors)
        return tree.product(above, below)

    def _adjacent(self) -> list[Expr]:
        factors = [tree.negate(self._power()) if self._take("-") else self._power()]
        while self._next.kind in _FACTORS:
            if self._next.kind == "number":
                place = self.line.place(self._next.start, self._next.end)
                raise refuse("E208", "a number after another factor is ambiguous", place, "write *, ^ or _ before it")
            factors.append(self._power())
        return factors

    def _power(self) -> Expr:
        self.depth += 1
        if self.depth > DEEPEST_PRINTED:
            raise refuse(
                "E110", f"the nesting is deeper than the limit of {DEEPEST_PRINTED}", self.line.place(self._next.start)
            )
        is_exp = self._next.text == "e" and self.tokens[self.at + 1].kind == "^" and "e" not in self.vocabulary.declared
        self.at += is_exp
        value = tree.ONE if is_exp else self._atom()
        if self._take("^"):
            first = self._next
            if _MARK.match(self.line.text, first.start) and not self.line.is_as_typed(first.start + 1):
                raise refuse("E821", "this mark is read only on a name", self.line.place(first.start, first.end))
            exponent = tree.negate(self._power()) if self._take("-") else self._power()
            if first.kind != "number" and self._next.start < self.tokens[self.at - 1].end:
                raise refuse("E208", "it is not clear where this exponent ends", self._since(first), "use brackets")
            value = tree.call("exp", exponent) if is_exp else tree.call("^", value, exponent)
        self.depth -= 1
        return value

    def _atom(self) -> Expr:
        token = self._next
        if self._take("number"):
            if not math.isfinite(value := float(token.text)):
                raise refuse("E209", "this number is too large", self._since(token))
            return Number(value)
        if self._take("name"):
            # Outside an angle, π is a rate or a share far more often than it is 3.14.
            if token.text != "t" and not (token.text == "pi" and self.angles):
                self.uses.setdefault(token.text, self._since(token))
            return Ref(token.text)
        if self._take(r"\frac"):
            return tree.divide(self._bracketed(1)[0], self._bracketed(1)[0])
        if self._take("function"):
            self.angles += FUNCTIONS[token.text].takes_angle
            arguments = self._bracketed(FUNCTIONS[token.text].arity)
            self.angles -= FUNCTIONS[token.text].takes_angle
            return tree.call(token.text, *arguments)
        before = self.tokens[self.at - 1] if self.at else token
        contents = self._bracketed(1)[0]
        if before.kind == "name":
            self._refuse_lag(before, contents)
        return contents

    def _refuse_lag(self, name: _Token, contents: Expr) -> None:
        """`I(-7 + t)` and `N(0)` are no products. Which other names change is known only once the page is read."""
        offset = tree.offset_from_time(contents)
        is_shifted = offset is not None and not offset.names & self.vocabulary.compartments
        if name.text in self.vocabulary.compartments and is_shifted:
            raise refuse("E821", f"{name.text} is taken at another time, and a spec has no delays", self._since(name))
        is_number = isinstance(contents.operand if isinstance(contents, Negate) else contents, Number)
        if is_shifted or is_number:
            self.vocabulary.touching.append((name.text, self._since(name), contents == tree.ZERO))

    def _bracketed(self, count: int | None) -> list[Expr]:
        """So many arguments; None for two or more."""
        if not (opening := self._take(*_CLOSING)):
            raise self._unexpected()
        parts = [self._sum()]
        while len(parts) != count and self._take(","):
            parts.append(self._sum())
        if len(parts) < (count or 2) or not self._take(_CLOSING[opening]):
            raise self._unexpected()
        return parts
