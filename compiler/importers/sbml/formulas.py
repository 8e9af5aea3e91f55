"""libSBML's formulas as expression trees, with function definitions written out."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any

from ....errors import InputError, refuse
from ...limits import DEEPEST, MOST_NODES
from ...syntax import tree
from ...syntax.arithmetic import literal
from ...syntax.tree import Expr, Number
from .functions import PI, RELATIONS, Define, rewritten
from .screen import DERIVATIVE, RANDOM
from .source import Source

_CONSTANTS = {
    "name_time": tree.TIME,
    "name_avogadro": Number(6.02214179e23),  # the value that Level 3 fixes
    "constant_pi": PI,
    "constant_e": tree.call("exp", tree.ONE),
    "constant_true": tree.ONE,
    "constant_false": tree.ZERO,
}
_MOST_IN_ALL = 5 * MOST_NODES
_BEYOND = 1e308  # stands for infinity in a comparison


@cache
def _kinds() -> dict[int, str]:
    """libSBML's types of node, named as in MathML where they are operators."""
    import libsbml

    names = {getattr(libsbml, name): name[4:].lower() for name in dir(libsbml) if name.startswith("AST_")}
    return {
        code: name.removeprefix("function_").removeprefix("logical_").removeprefix("relational_")
        for code, name in names.items()
        if isinstance(code, int)
    }


class Formulas:
    """`value` and `rate` give what an id, and `rateOf` an id, stand for; None if there is no such id."""

    def __init__(
        self,
        model: Any,
        source: Source,
        value: Callable[[str], Expr | None],
        rate: Callable[[str], Expr | None],
        define: Define,
    ) -> None:
        self.source, self.value, self.rate, self.define = source, value, rate, define
        self.functions = {function.getId(): function for function in model.getListOfFunctionDefinitions()}
        notes = {key: function.getAnnotationString() for key, function in self.functions.items()}
        self.derivatives = {key for key, note in notes.items() if DERIVATIVE in note}
        self.random = {key for key, note in notes.items() if RANDOM in note}
        self.element: Any = model
        self.calling: list[str] = []
        self.measured: dict[int, tuple[int, int, Expr]] = {}  # by identity, as arguments are shared and not copied
        self.local: Mapping[str, Expr] = {}
        self.spent = 0

    def read(self, element: Any, local: Mapping[str, Expr] | None = None) -> Expr:
        """The formula of a rule, a kinetic law, or anything else that has one."""
        self.element, self.calling, self.measured, self.local = element, [], {}, local or {}
        expr = self.translated(element.getMath(), self.local, 0)
        self.spent += self.measure(expr)[0]
        numbers = [node.value for node in tree.walk(expr) if isinstance(node, Number)]
        if not all(map(math.isfinite, [*numbers, literal(expr) or 0])):
            raise self.source.unsupported(element, "a value that is infinite or not a number")
        return expr

    def measure(self, expr: Expr) -> tuple[int, int, Expr]:
        if id(expr) not in self.measured:
            parts = [self.measure(child) for child in expr.children]
            size, depth = sum(part[0] for part in parts), max((part[1] for part in parts), default=0)
            self.measured[id(expr)] = size + 1, depth + 1, expr
            self.spent += len(parts) // 16
        return self.measured[id(expr)]

    def too_large(self, limit: str) -> InputError:
        message = f"with functions written out, this formula passes the limit of {limit}"
        return refuse("E110", message, self.source.place(self.element.getLine()))

    def translated(self, node: Any, bound: Mapping[str, Expr], level: int) -> Expr:
        self.spent += 1
        if self.spent > _MOST_IN_ALL:
            raise self.too_large(f"{_MOST_IN_ALL:,} nodes in a file")
        if level > DEEPEST:
            raise self.too_large(f"{DEEPEST} levels of nesting")
        expr = self.meaning(node, bound, level + 1)
        size, depth, _ = self.measure(expr)
        if size > MOST_NODES or depth > DEEPEST:
            raise self.too_large(f"{MOST_NODES:,} nodes" if size > MOST_NODES else f"{DEEPEST} levels of nesting")
        return expr

    def meaning(self, node: Any, bound: Mapping[str, Expr], level: int) -> Expr:
        kind = _kinds().get(node.getType(), "unknown")
        if node.isNumber():
            return tree.number(_number(node, kind))
        if kind in _CONSTANTS:
            return _CONSTANTS[kind]
        if kind == "name":
            return bound.get(node.getName()) or self.known(self.value, node.getName())
        if kind == "rate_of" or (kind == "function" and node.getName() in self.derivatives):
            return self.rate_of(node, bound)
        arguments = [self.translated(child, bound, level) for child in _operands(node, kind)]
        if sum(self.measure(argument)[0] for argument in arguments) > MOST_NODES:
            raise self.too_large(f"{MOST_NODES:,} nodes")
        if kind == "function":
            return self.called(node.getName(), arguments, level)
        if kind == "delay":
            if len(arguments) == 2 and literal(arguments[1]) == 0:
                return arguments[0]
            raise self.source.unsupported(self.element, "the function delay")
        if kind in RELATIONS:
            arguments = [_bounded(argument) for argument in arguments]
        if (expr := rewritten(kind, arguments, self.define)) is None:
            raise self.source.unsupported(self.element, f"'{node.getName() or kind}' of {len(arguments)} arguments")
        return expr

    def known(self, lookup: Callable[[str], Expr | None], name: str) -> Expr:
        if (expr := lookup(name)) is None:
            raise self.source.invalid(self.element, f"this formula uses '{name}', which is not a value of the model")
        return expr

    def rate_of(self, node: Any, bound: Mapping[str, Expr]) -> Expr:
        if node.getNumChildren() != 1 or _kinds().get(node.getChild(0).getType()) != "name":
            raise self.source.invalid(self.element, "rateOf takes one id")
        name = node.getChild(0).getName()
        if self.calling:
            raise self.source.unsupported(self.element, "rateOf inside a function definition")
        return tree.ZERO if name in bound else self.known(self.rate, name)

    def called(self, name: str, arguments: list[Expr], level: int) -> Expr:
        function = self.functions.get(name)
        if function is None or function.getBody() is None:
            raise self.source.invalid(self.element, f"the function '{name}' is not defined")
        if name in self.calling:
            raise self.source.invalid(function, f"the function '{name}' calls itself")
        names = [function.getArgument(k).getName() for k in range(function.getNumArguments())]
        if len(names) != len(arguments):
            raise self.source.invalid(self.element, f"'{name}' takes {len(names)} arguments, not {len(arguments)}")
        if name in self.random:
            raise self.source.unsupported(function, f"the random function '{name}'")
        self.calling.append(name)
        body = self.translated(function.getBody(), dict(zip(names, arguments, strict=True)), level)
        self.calling.pop()
        return body


def _number(node: Any, kind: str) -> float:
    if kind == "real_e" and math.isfinite(node.getMantissa()):  # libSBML's own product is off in the last digit
        digits, _, power = repr(node.getMantissa()).partition("e")
        return float(f"{digits}e{int(power or 0) + node.getExponent()}")
    return float(node.getValue())


def _bounded(expr: Expr) -> Expr:
    value = literal(expr) or 0
    return tree.number(math.copysign(_BEYOND, value)) if math.isinf(value) else expr


def _operands(node: Any, kind: str) -> list[Any]:
    """libSBML nests a long sum or product in pairs, which is undone here."""
    operands, stack = [], [node]
    while stack:
        current = stack.pop()
        if current is node or (kind in ("plus", "times") and current.getType() == node.getType()):
            stack += [current.getChild(k) for k in reversed(range(current.getNumChildren()))]
        else:
            operands.append(current)
    return operands
