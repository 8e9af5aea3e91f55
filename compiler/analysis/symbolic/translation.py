"""Trees to sympy and back. Each node is built outright: no text is ever handed to `sympify`."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import cache

import sympy as sp
from sympy.core.function import Application

from ...syntax import tree
from ...syntax.functions import FUNCTIONS, Held, Smooth, required
from ...syntax.names import plain
from ...syntax.tree import (
    COMPARISONS,
    LOGIC,
    Add,
    Call,
    Expr,
    Fixed,
    Index,
    Label,
    Negate,
    Number,
    Position,
    Product,
    Reduce,
    Ref,
    Series,
    Shifted,
    Subscript,
    Table,
)
from .powers import Power, Sym, exact, exponential, overflows, power

UNDEFINED = (ArithmeticError, TypeError, ValueError)  # how sympy meets mod(x, 0), or a comparison with log(0)
_RELATIONS = dict(zip(COMPARISONS, (sp.Lt, sp.Le, sp.Gt, sp.Ge, sp.Eq, sp.Ne), strict=True))
_CONNECTIVES = dict(zip(LOGIC, (sp.And, sp.Or, sp.Not), strict=True))
_OPERATORS = {kind: name for name, kind in (_RELATIONS | _CONNECTIVES | {"^": Power}).items()}


class HeldCall(sp.Function):  # type: ignore[misc]
    """A function of the language that sympy knows only by its record. Each has a subclass of its name."""

    @classmethod
    def eval(cls, *arguments: Sym) -> Sym:
        held = FUNCTIONS[cls.__name__].sympy
        if isinstance(held, Held) and all(argument.is_number for argument in arguments):
            return _with_arguments(held.formula(*_slots(arguments)), arguments)
        return None

    def fdiff(self, argindex: int = 1) -> Sym:
        name, slots = type(self).__name__, _slots(self.args)
        slope = FUNCTIONS[name].derivative(Call(name, slots), lambda x: Number(float(x == slots[argindex - 1])))
        return _with_arguments(slope, self.args)

    def _eval_evalf(self, precision: int) -> None:
        """Left to itself, sympy would look the name up in mpmath."""


def _slots(arguments: Sequence[Sym]) -> tuple[Ref, ...]:
    return tuple(Ref(f"argument {k}") for k in range(len(arguments)))


def _with_arguments(formula: Expr, arguments: Sequence[Sym]) -> Sym:
    translate = Translator()
    return translate(formula).xreplace(dict(zip(map(translate, _slots(arguments)), arguments, strict=True)))


@cache
def _held_class(name: str) -> Sym:
    return type(name, (HeldCall,), {"_imp_": staticmethod(FUNCTIONS[name].value)})  # which lambdify calls


def for_users(symbolic: Sym) -> Sym:
    """With sympy's own functions in place of the held ones, so that it prints, pickles and solves as any other."""

    def released(call: Sym) -> Sym:
        held = FUNCTIONS[type(call).__name__].sympy
        assert isinstance(held, Held)
        if held.outside:
            return getattr(sp, held.outside)(*call.args, evaluate=False)
        return _with_arguments(held.formula(*_slots(call.args)), call.args)

    return symbolic.replace(lambda part: isinstance(part, HeldCall), released) if symbolic.has(HeldCall) else symbolic


def _function_of(symbolic: Sym) -> str | None:
    """The function of the language that this is a call of."""
    kind = type(symbolic).__name__
    if isinstance(symbolic, HeldCall):
        return kind
    return next((name for name, function in FUNCTIONS.items() if function.sympy == kind), None)


def cases_in(symbolic: Sym) -> set[Sym]:
    """Its parts that bend or jump."""
    calls = {part: _function_of(part) for part in symbolic.atoms(Application)}
    rough = {part for part, name in calls.items() if name and not isinstance(FUNCTIONS[name].smoothness, Smooth)}
    return rough | set(symbolic.atoms(sp.Piecewise))


class Translator:
    """`meaning` gives what a name stands for, or None if it is to remain a symbol."""

    def __init__(self, meaning: Callable[[Ref], Expr | None] = lambda ref: None) -> None:
        self.meaning = meaning
        self._done: dict[Expr, Sym] = {}
        self._opaque: dict[Sym, Expr] = {}  # the way back, for what sympy has no form of
        self._subscripts: dict[Sym, Subscript] = {}

    def __call__(self, expr: Expr) -> Sym:
        if expr not in self._done:
            self._done[expr] = self._translated(expr)
        return self._done[expr]

    def _translated(self, expr: Expr) -> Sym:
        match expr:
            case Label(_, text):
                return self._standing_for(expr, sp.Symbol(text))
            case Number(value):
                return sp.pi if value == math.pi else exact(value)
            case Ref(name, subscripts):
                if (meant := self.meaning(expr)) is not None:
                    return self(meant)
                cell = [self._subscript(subscript) for subscript in subscripts]
                return self._standing_for(
                    expr, sp.IndexedBase(sp.Symbol(plain(name)))[*cell] if cell else sp.Symbol(plain(name))
                )
            case Position(index):
                return self._standing_for(expr, self._subscript(index))
            case Add(terms):
                return sp.Add(*map(self, terms))
            case Negate(operand):
                return -self(operand)
            case Product(above, below):
                top = sp.Mul(*map(self, above))
                return top if top == 0 else sp.Mul(top, *[1 / self(factor) for factor in below])
            case Call():
                with suppress(*UNDEFINED):
                    return self._call(expr)
                return sp.nan
            case Reduce("sum" | "prod" as operation, indices, body):
                limits = [(self._subscript(index), 1, index.size) for index in indices]
                return (
                    (sp.Sum if operation == "sum" else sp.Product)(self(body), *limits)
                    if self(body) != 0
                    else sp.S.Zero
                )
            case Reduce(operation, _, Ref(name)):
                return self._standing_for(expr, sp.Function(operation)(sp.Symbol(plain(name))))
            case Series(name, indices):
                return self._standing_for(Ref(name, indices), self(Ref(plain(name), indices)))
            case Table(_, indices):
                return self._standing_for(
                    expr, sp.Function(f"table{len(self._opaque)}")(*map(self._subscript, indices))
                )
        raise TypeError(f"{type(expr).__name__} has no form in sympy")

    def _standing_for(self, expr: Expr, symbol: Sym) -> Sym:
        self._opaque.setdefault(symbol, expr)
        return symbol

    def _subscript(self, subscript: Subscript) -> Sym:
        if isinstance(subscript, Shifted):
            symbol = self._subscript(subscript.index) + subscript.by
        else:
            symbol = sp.Symbol(f'"{subscript.label}"' if isinstance(subscript, Fixed) else subscript.name)
        self._subscripts[symbol] = subscript
        return symbol

    def _call(self, expr: Call) -> Sym:
        function, arguments = expr.function, expr.arguments
        if function in (*COMPARISONS, *LOGIC):
            return sp.Piecewise((1, self._truth(expr)), (0, True))
        if function == "if":
            return sp.Piecewise((self(arguments[1]), self._truth(arguments[0])), (self(arguments[2]), True))
        if function == "^":
            return power(*map(self, arguments))
        form = required(FUNCTIONS[function].sympy, function, "sympy")
        if isinstance(form, Held):
            return _held_class(function)(*map(self, arguments))
        if isinstance(form, str):
            builder = getattr(sp, form)
            return (exponential if builder is sp.exp else builder)(*map(self, arguments))
        return self(form(*arguments))

    def _truth(self, expr: Expr) -> Sym:
        if isinstance(expr, Call) and expr.function in COMPARISONS:
            return _RELATIONS[expr.function](*map(self, expr.arguments))
        if isinstance(expr, Call) and expr.function in LOGIC:
            return _CONNECTIVES[expr.function](*map(self._truth, expr.arguments))
        return sp.Ne(self(expr), 0)

    def tree(self, symbolic: Sym) -> Expr:
        """The way back, with what is added before what is subtracted."""
        if symbolic in self._opaque:
            return self._opaque[symbolic]
        if symbolic.is_Symbol:
            return Ref(symbolic.name)
        if symbolic.is_Number or symbolic in (sp.pi, sp.true, sp.false):
            return _number(symbolic)
        if symbolic is sp.E:
            return tree.call("exp", tree.ONE)
        if symbolic.is_Add:
            terms = [self.tree(term) for term in symbolic.as_ordered_terms()]
            return tree.add(*sorted(terms, key=lambda term: isinstance(term, Negate)))
        if symbolic.is_Mul:
            return tree.product(map(self.tree, sorted(symbolic.args, key=_reading_order)))
        if symbolic.is_Pow:
            base, exponent = symbolic.args
            if exponent.is_negative:
                return tree.divide(tree.ONE, self.tree(base**-exponent))
            return (
                tree.call("sqrt", self.tree(base))
                if exponent == sp.S.Half
                else tree.call("^", self.tree(base), self.tree(exponent))
            )
        if isinstance(symbolic, sp.Piecewise):
            result: Expr = tree.ZERO
            for value, condition in reversed(symbolic.args):
                choice = (self.tree(condition), self.tree(value), result)
                result = (
                    choice[1]
                    if condition == sp.true
                    else choice[0]
                    if choice[1:] == (tree.ONE, tree.ZERO)
                    else tree.call("if", *choice)
                )
            return result
        if isinstance(symbolic, sp.Sum | sp.Product):
            indices = tuple(
                index for limit in symbolic.limits if isinstance(index := self._subscripts[limit[0]], Index)
            )
            return Reduce("sum" if isinstance(symbolic, sp.Sum) else "prod", indices, self.tree(symbolic.function))
        if isinstance(symbolic, sp.Indexed):
            return Ref(symbolic.base.name, tuple(self._subscripts[index] for index in symbolic.indices))
        if isinstance(symbolic, sp.ITE):
            return tree.call("if", *map(self.tree, symbolic.args))
        if isinstance(symbolic, sp.Eq | sp.Ne) and isinstance(self._opaque.get(symbolic.lhs), Label):
            return tree.call(_OPERATORS[type(symbolic)], self.tree(symbolic.rhs), self.tree(symbolic.lhs))
        if function := _OPERATORS.get(type(symbolic)) or _function_of(symbolic):
            return tree.call(function, *map(self.tree, symbolic.args))
        # sympy makes functions of its own accord: cot from tan(pi/2 - x), and Heaviside as the slope of max.
        if isinstance(symbolic, sp.Function):
            for basis in ("sincos", sp.Piecewise):
                if type(rewritten := symbolic.rewrite(basis, deep=False)) is not type(symbolic):
                    return self.tree(rewritten)
        raise NoFormulaError("it cannot be written in the language of a spec")


class NoFormulaError(Exception):
    """The algebra gives up, and this says why."""


GIVING_UP = (NoFormulaError, RecursionError)  # any other exception in the algebra is a fault


def replaced(symbolic: Sym, values: Mapping[Sym, Sym]) -> Sym:
    """With values put in. sympy works out what it can there and then, and may find it undefined."""
    try:
        return symbolic.xreplace(values)
    except UNDEFINED:
        raise NoFormulaError("a rate is undefined at the disease-free state") from None


def _reading_order(factor: Sym) -> tuple[int, str]:
    base = factor.base if factor.is_Pow else factor
    is_name = base.is_Symbol or isinstance(base, sp.Indexed)
    return (0 if base.is_number else 1 + str(base)[0].isupper() if is_name else 3), str(base) if is_name else ""


def _number(value: Sym) -> Expr:
    if value in (sp.true, sp.false):
        return Number(float(bool(value)))
    is_decimal = not value.is_Rational or (value.q > 4 and 10**30 % value.q == 0) or max(abs(value.p), value.q) > 10**6
    return tree.number(float(value)) if is_decimal else tree.divide(tree.number(value.p), tree.number(value.q))


def value_at(symbolic: Sym, point: Mapping[Sym, Sym]) -> Sym | None:
    """Its value to 40 digits, if that is a real, finite number."""
    try:
        value = sp.oo if overflows(symbolic, point) else sp.N(symbolic.xreplace(point), 40)
    except UNDEFINED:
        return None
    return value if value.is_Number and value.is_finite else None


def precise(values: Mapping[str, float]) -> dict[Sym, Sym]:
    return {sp.Symbol(name): sp.Float(repr(float(value)), 50) for name, value in values.items()}
