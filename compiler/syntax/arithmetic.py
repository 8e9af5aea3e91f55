"""The value of a tree without indices."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from .functions import FUNCTIONS, Operation
from .tree import Add, Call, Expr, Negate, Number, Product

_OPERATIONS: dict[str, Operation] = {
    "^": np.float_power,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
    "and": lambda *values: all(values),
    "or": lambda *values: any(values),
    "not": np.logical_not,
    "if": lambda condition, then, otherwise: then if condition else otherwise,
}


def operation(function: str) -> Operation:
    """What a call does. Functions, powers and comparisons take arrays too."""
    return FUNCTIONS[function].value if function in FUNCTIONS else _OPERATIONS[function]


def apply(expr: Expr, values: list[float]) -> float:
    """The value of an arithmetic node, given those of its children."""
    match expr:
        case Number(value):
            return value
        case Add():
            return sum(values)
        case Negate():
            return -values[0]
        case Product(above):
            top, bottom = math.prod(values[: len(above)]), math.prod(values[len(above) :])
            return top / bottom if bottom else top * math.inf
        case Call(function):
            with np.errstate(all="ignore"):
                return float(operation(function)(*values))
    raise TypeError(f"{type(expr).__name__} is not arithmetic")


def is_arithmetic(expr: Expr) -> bool:
    return isinstance(expr, Number | Add | Negate | Product | Call)


def evaluate(expr: Expr, leaf: Callable[[Expr], float]) -> float:
    """The value of a tree, where `leaf` gives that of each name and sum."""
    return apply(expr, [evaluate(child, leaf) for child in expr.children]) if is_arithmetic(expr) else leaf(expr)


def literal(expr: Expr) -> float | None:
    """The value of a tree made of numbers alone."""
    if expr.names or not is_arithmetic(expr):
        return None
    values = [value for child in expr.children if (value := literal(child)) is not None]
    return apply(expr, values) if len(values) == len(expr.children) else None
