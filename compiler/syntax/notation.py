"""Trees written back in the notation of a spec."""

from __future__ import annotations

import math
from collections.abc import Callable

from .names import plain
from .tree import (
    COMPARISONS,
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
    Subscript,
    Table,
)

# How tightly each form binds. Python has the same order, so the code printers use it too.
CONDITIONAL, OR, AND, NOT, COMPARE, SUM, PRODUCT, SIGN, POWER, ATOM = range(10)
Printed = tuple[str, int]


def bracketed(printed: Printed, needed: int) -> str:
    return printed[0] if printed[1] >= needed else f"({printed[0]})"


def signed_sum(expr: Add, printer: Callable[[Expr], Printed]) -> Printed:
    text = bracketed(printer(expr.terms[0]), SUM)
    for term in expr.terms[1:]:
        sign, size = ("-", term.operand) if isinstance(term, Negate) else ("+", term)
        text += f" {sign} {bracketed(printer(size), PRODUCT)}"
    return text, SUM


def number_text(value: float) -> str:
    return str(int(value)) if value % 1 == 0 and abs(value) < 1e15 else repr(value)


def subscript_text(subscript: Subscript) -> str:
    if isinstance(subscript, Fixed):
        return f'"{subscript.label}"'
    return subscript.name if isinstance(subscript, Index) else f"{subscript.index.name}{subscript.by:+}"


def written(expr: Expr) -> str:
    return _printed(expr)[0]


def _printed(expr: Expr) -> Printed:
    def part(child: Expr, needed: int) -> str:
        return bracketed(_printed(child), needed)

    match expr:
        case Label(_, text):
            return text, ATOM
        case Number(value):
            return "pi" if value == math.pi else number_text(value), ATOM
        case Ref(name, subscripts) | Series(name, subscripts):
            cell = f"[{', '.join(map(subscript_text, subscripts))}]" if subscripts else ""
            return plain(name) + cell, ATOM
        case Position(index):
            return index.name, ATOM
        case Table(cells):
            return f"[{', '.join(map(written, cells[:6]))}{', ...' if len(cells) > 6 else ''}]", ATOM
        case Add():
            return signed_sum(expr, _printed)
        case Negate(operand):
            return f"-{part(operand, PRODUCT)}", PRODUCT
        case Product(above, below):
            top = " * ".join(part(factor, SIGN) for factor in above) or "1"
            return f"{top} / {part(Product(below) if len(below) > 1 else below[0], SIGN)}" if below else top, PRODUCT
        case Call("^", (base, exponent)):
            return f"{part(base, ATOM)}^{part(exponent, POWER)}", POWER
        case Call("if", (condition, then, otherwise)):
            return f"{part(then, OR)} if {part(condition, OR)} else {written(otherwise)}", CONDITIONAL
        case Call("d/dt", (state,)):
            return f"d{written(state)}/dt", PRODUCT
        case Call("partial", (row, column)):
            return f"d(d{written(row)}/dt)/d{written(column)}", PRODUCT
        case Call("not", (operand,)):
            return f"not {part(operand, NOT)}", NOT
        case Call(function, arguments) if function in (*COMPARISONS, "and", "or"):
            level = {"and": AND, "or": OR}.get(function, COMPARE)
            return f" {function} ".join(part(argument, level + 1) for argument in arguments), level
        case Call(function, arguments):
            return f"{function}({', '.join(map(written, arguments))})", ATOM
        case Reduce("sum" | "prod" as operation, indices, body):
            return f"{operation}({written(body)} for {', '.join(index.name for index in indices)})", ATOM
        case Reduce(operation, _, body):
            return f"{operation}({written(Ref(body.name) if isinstance(body, Ref) else body)})", ATOM
    raise TypeError(f"{type(expr).__name__} has no notation")


def sides_text(sources: tuple[tuple[int, Ref], ...], targets: tuple[tuple[int, Ref], ...]) -> str:
    def species(count: int, cell: Ref) -> str:
        return f"{count} {written(cell)}" if count > 1 else written(cell)

    sides = [" + ".join(species(count, cell) for count, cell in side) for side in (sources, targets)]
    return " -> ".join(sides).strip()
