"""MathML's functions, in terms of the few that a spec has."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import reduce
from itertools import pairwise

from ...syntax.arithmetic import literal
from ...syntax.functions import FUNCTIONS
from ...syntax.tree import ONE, ZERO, Expr, Number, add, call, divide, multiply, negate, number, subtract

Define = Callable[[str, Expr], Expr]  # gives a value a name of its own, like the one suggested
TWO, TEN, PI, HALF = Number(2.0), Number(10.0), Number(math.pi), Number(0.5)
RELATIONS = {"eq": "==", "neq": "!=", "lt": "<", "leq": "<=", "gt": ">", "geq": ">="}

_RECIPROCALS = {"sec": "cos", "csc": "sin", "sech": "cosh", "csch": "sinh", "coth": "tanh"}
_OF_RECIPROCALS = {f"arc{name}": f"arc{other}" for name, other in (_RECIPROCALS | {"cot": "tan"}).items()}


def rewritten(function: str, arguments: list[Expr], define: Define) -> Expr | None:
    """None if there is no such function of so many arguments."""
    for name, record in FUNCTIONS.items():
        if record.from_sbml == function and record.arity is None and len(arguments) == 1:
            return arguments[0]
        if record.from_sbml == function and arguments and record.arity in (None, len(arguments)):
            return call(name, *arguments)
    match function, arguments:
        case "plus", _:
            return add(*arguments)
        case "times", _:
            return multiply(*arguments)
        case "and" | "or", []:
            return ONE if function == "and" else ZERO
        case "and" | "or", [x]:
            return _truth(x)
        case "and" | "or", _:
            return call(function, *arguments)
        case "xor", _:
            return call("mod", add(*map(_truth, arguments)), TWO)
        case _, [_, *_] if function in RELATIONS:
            return rewritten("and", [call(RELATIONS[function], *pair) for pair in pairwise(arguments)], define)
        case "piecewise", [_, *_]:
            pieces = list(zip(arguments[::2], arguments[1::2], strict=False))
            otherwise = arguments[-1] if len(arguments) % 2 else ZERO
            return reduce(lambda rest, piece: _choice(piece[1], piece[0], rest), reversed(pieces), otherwise)
        case _, [x]:
            return _of_one(function, x, define)
        case _, [x, y]:
            return _of_two(function, x, y)
    return None


def _truth(x: Expr) -> Expr:
    is_boolean = getattr(x, "function", "") in (*RELATIONS.values(), "and", "or", "not")
    return x if is_boolean else call("!=", x, ZERO)


def _choice(condition: Expr, then: Expr, otherwise: Expr) -> Expr:
    known = literal(condition)
    return call("if", condition, then, otherwise) if known is None else then if known else otherwise


def _of_two(function: str, x: Expr, y: Expr) -> Expr | None:
    match function:
        case "minus":
            return subtract(x, y)
        case "divide":
            return divide(x, y)
        case "power":
            return call("^", x, y)
        case "root" if x == TWO:
            return call("sqrt", y)
        case "root":
            if (literal(x) or 0) % 2 == 1:  # an odd root of a negative number is real
                return _signed(y, call("^", call("abs", y), divide(ONE, x)))
            return call("^", y, divide(ONE, x))
        case "log":
            return divide(call("log", y), call("log", x))
        case "implies":
            return call("or", call("not", x), y)
        case "quotient":  # towards zero, as MathML has it
            return _signed(divide(x, y), call("floor", call("abs", divide(x, y))))
        case "rem":
            return _signed(x, call("mod", call("abs", x), call("abs", y)))
    return None


def _signed(like: Expr, size: Expr) -> Expr:
    return _choice(call(">=", like, ZERO), size, negate(size))


def _of_one(function: str, x: Expr, define: Define) -> Expr | None:
    square = call("^", x, TWO)
    match function:
        case "not":
            return call(function, x)
        case "minus":
            return negate(x)
        case "log":
            return _of_two(function, TEN, x)
        case "cot":
            return divide(call("cos", x), call("sin", x))
        case "sinh":
            return divide(subtract(call("exp", x), call("exp", negate(x))), TWO)
        case "cosh":
            return divide(add(call("exp", x), call("exp", negate(x))), TWO)
        case "arcsinh":
            return _signed(x, call("log", add(call("abs", x), call("sqrt", add(square, ONE)))))
        case "arccosh":
            return call("log", add(x, call("sqrt", subtract(square, ONE))))
        case "arctanh":
            return divide(call("log", divide(add(ONE, x), subtract(ONE, x))), TWO)
        case "arcsin" | "arccos":
            angle = multiply(TWO, call("atan", divide(x, add(ONE, call("sqrt", subtract(ONE, square))))))
            return angle if function == "arcsin" else subtract(divide(PI, TWO), angle)
        case "factorial":
            return _factorial(x, define)
        case "arccot" if x == ZERO:
            return divide(PI, TWO)
        case _ if function in _RECIPROCALS:
            return (inverse := rewritten(_RECIPROCALS[function], [x], define)) and divide(ONE, inverse)
        case _ if function in _OF_RECIPROCALS:
            return rewritten(_OF_RECIPROCALS[function], [divide(ONE, x)], define)
    return None


def _factorial(x: Expr, define: Define) -> Expr:
    """Stirling's series, rounded: exact up to 13!, and right to 11 digits above."""
    if (known := literal(x)) is not None and known in range(171):
        return Number(float(math.factorial(int(known))))
    n = define("factorial_of", call("max", call("floor", x), ONE))
    series = [divide(ONE, multiply(number(c), call("^", n, number(k)))) for c, k in ((12, 1), (-360, 3), (1260, 5))]
    growth = call("exp", add(multiply(n, call("log", n)), negate(n), *series))
    return define("factorial", call("floor", add(multiply(call("sqrt", multiply(TWO, PI, n)), growth), HALF)))
