"""Lowered expressions as numpy code. Strata are the last axes of an array; a batch, if there is one, comes first."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import dataclass, field
from itertools import dropwhile
from string import ascii_lowercase

from ...errors import refuse
from ...runtime.limits import LARGEST_ARRAY
from ..syntax import tree
from ..syntax.arithmetic import literal
from ..syntax.functions import FUNCTIONS, required
from ..syntax.names import Role
from ..syntax.notation import (
    ATOM,
    COMPARE,
    CONDITIONAL,
    OR,
    POWER,
    PRODUCT,
    SIGN,
    SUM,
    Printed,
    bracketed,
    signed_sum,
)
from ..syntax.tree import (
    COMPARISONS,
    LOGIC,
    ZERO,
    Add,
    Call,
    Contract,
    Expr,
    Fixed,
    Index,
    Negate,
    Number,
    Position,
    Product,
    Reduce,
    Ref,
    Series,
    Shifted,
    Stacked,
    Table,
)
from .contraction import cells
from .identifiers import Identifiers

Axes = tuple[Index, ...]


@dataclass
class NumpyPrinter:
    identifiers: Identifiers
    constants: Collection[str]  # the names that are read from `p`
    batched: set[str]  # the names that may have a batch axis
    sparse: set[str]
    uses: set[str] = field(default_factory=set)  # the template's functions that the code calls

    def is_batched(self, expr: Expr) -> bool:
        return not self.batched.isdisjoint(expr.names)

    def size(self, index: Index) -> str:
        return self.identifiers[Role.SIZE.of(f"N_{index.stratum.upper()}", index.stratum)]

    def shape(self, axes: Axes) -> str:
        return f"({', '.join(map(self.size, axes))}{',' if len(axes) == 1 else ''})"

    def whole(self, expr: Expr, axes: Axes) -> Printed:
        """Code for an array that has every one of `axes`, whether or not the value depends on it."""
        _check_size(axes)
        if set(axes) <= set(expr.free):
            return self.array(expr, axes)
        if literal(expr) is not None:
            return f"np.full({self.shape(axes)}, {self.array(expr, ())[0]}, dtype=float)", ATOM
        return f"{bracketed(self.array(expr, axes), PRODUCT)} * np.ones({self.shape(axes)})", PRODUCT

    def array(self, expr: Expr, axes: Axes) -> Printed:
        """Code for an array that broadcasts against `axes`."""
        _check_size(expr.free)
        match expr:
            case Number(value):
                return "np.pi" if value == math.pi else str(int(value)) if value in range(1001) else repr(value), ATOM
            case Add():
                return signed_sum(expr, lambda term: self.array(term, axes))
            case Negate(operand):
                return f"-{bracketed(self.array(operand, axes), PRODUCT)}", PRODUCT
            case Product():
                return self._product(expr, axes)
            case Call():
                return self._call(expr, axes)
        code, held = self._with_own_axes(expr, axes)
        return self._aligned(code, held, axes, self.is_batched(expr))

    def _product(self, expr: Product, axes: Axes) -> Printed:
        factors = [("*", factor) for factor in expr.above] + [("/", factor) for factor in expr.below]
        factors.sort(key=lambda pair: cells(pair[1].free))  # small arrays meet before the large one
        if factors[0][0] == "/" and expr.above:
            factors.insert(0, factors.pop(next(k for k, pair in enumerate(factors) if pair[0] == "*")))
        code = "".join(f" {sign} {bracketed(self.array(factor, axes), SIGN)}" for sign, factor in factors)
        return code[3:] if factors[0][0] == "*" else f"1{code}", PRODUCT

    def _call(self, expr: Call, axes: Axes) -> Printed:
        function = expr.function
        if function in (*COMPARISONS, *LOGIC):
            return f"1.0 * {bracketed(self._truth(expr, axes), ATOM)}", PRODUCT
        if function == "if":
            condition = self._truth(expr.arguments[0], axes)
            then, otherwise = (self.array(argument, axes) for argument in expr.arguments[1:])
            if not expr.free and not self.is_batched(expr):
                return f"{bracketed(then, OR)} if {bracketed(condition, OR)} else {otherwise[0]}", CONDITIONAL
            self.uses.add("quiet")
            return f"np.where({condition[0]}, {then[0]}, {otherwise[0]})", ATOM
        arguments = [self.array(argument, axes) for argument in expr.arguments]
        if function == "^" and literal(expr.arguments[1]) in (2, 3, 4) and isinstance(expr.arguments[1], Number):
            return f"{bracketed(arguments[0], ATOM)} ** {arguments[1][0]}", POWER
        codes = [code for code, _ in arguments]
        if function == "^":
            self.uses.add("quiet")
            return f"np.float_power({', '.join(codes)})", ATOM
        form = required(FUNCTIONS[function].numpy, function, "numpy")
        if FUNCTIONS[function].warns:
            self.uses.add("quiet")
        if form.definition:
            self.uses.add(function)
        return form.of(*codes), ATOM

    def _truth(self, expr: Expr, axes: Axes) -> Printed:
        if isinstance(expr, Call) and expr.function in COMPARISONS:
            return f" {expr.function} ".join(bracketed(self.array(side, axes), SUM) for side in expr.arguments), COMPARE
        if isinstance(expr, Call) and expr.function == "not":
            return f"np.logical_not({self._truth(expr.arguments[0], axes)[0]})", ATOM
        if isinstance(expr, Call) and expr.function in LOGIC:
            parts = [bracketed(self._truth(argument, axes), ATOM) for argument in expr.arguments]
            return (" & " if expr.function == "and" else " | ").join(parts), COMPARE
        return f"{bracketed(self.array(expr, axes), SUM)} != 0", COMPARE

    def _with_own_axes(self, expr: Expr, wanted: Axes) -> tuple[Printed, Axes]:
        match expr:
            case Ref():
                return self._reference(expr)
            case Position(index, first, step):
                places = f"np.arange({self.size(index)})"
                scaled = f"{first!r} + {places}" if step == 1 else f"{first!r} + {step!r} * {places}"
                return ((places, ATOM) if (first, step) == (0, 1) else (scaled, SUM)), (index,)
            case Table(entries, indices):
                codes = [self.array(entry, ())[0] for entry in entries]
                if self.is_batched(expr):
                    return (self._using("table", f"[{', '.join(codes)}]", self.shape(indices)), ATOM), indices
                for index in reversed(indices):
                    codes = [f"[{', '.join(codes[k : k + index.size])}]" for k in range(0, len(codes), index.size)]
                return (f"np.array({codes[0]}, dtype=float)", ATOM), indices
            case Series(name, indices, linear, time):
                function = "linear_series" if linear else "step_series"
                return (self._using(function, self.array(time, ())[0], f"*{self._name(name)}"), ATOM), indices
            case Stacked(parts):
                arrays = ", ".join(self.array(part, part.free)[0] for part in parts)
                return (f"np.stack([{arrays}], axis={1 - len(expr.free)})", ATOM), expr.free
            case Reduce():
                return self._reduction(expr, _ordered(expr.free, wanted))
            case Contract():
                return self._contraction(expr, wanted)
        raise TypeError(f"cannot print {type(expr).__name__}")

    def _using(self, function: str, *arguments: str) -> str:
        self.uses.add(function)
        return f"{function}({', '.join(arguments)})"

    def _name(self, name: str) -> str:
        return f"p.{self.identifiers[name]}" if name in self.constants else self.identifiers[name]

    def _reference(self, ref: Ref) -> tuple[Printed, Axes]:
        code = self._name(ref.name) + (".toarray()" if ref.name in self.sparse else "")
        if any(isinstance(subscript, Fixed) for subscript in ref.subscripts):
            picks = [str(s.position) if isinstance(s, Fixed) else ":" for s in ref.subscripts]
            code += f"[..., {', '.join(dropwhile(':'.__eq__, picks))}]"
        moving = [subscript for subscript in ref.subscripts if not isinstance(subscript, Fixed)]
        for k, subscript in enumerate(moving):
            if isinstance(subscript, Shifted):
                code = self._using("shift", code, str(subscript.by), f"axis={k - len(moving)}")
        held = tuple(s.index if isinstance(s, Shifted) else s for s in moving)
        return (code if held == ref.free else _einsum([(code, held)], ref.free), ATOM), ref.free

    def _reduction(self, expr: Reduce, kept: Axes) -> tuple[Printed, Axes]:
        body = expr.body
        if expr.operation not in ("sum", "prod"):
            matrix = self.whole(body, kept + expr.indices)[0]
            is_det = expr.operation == "det"
            return (f"np.linalg.det({matrix})" if is_det else self._using("spectral_radius", matrix), ATOM), kept
        held = tuple(dict.fromkeys(body.free + expr.indices))
        axis = ", ".join(str(held.index(index) - len(held)) for index in expr.indices)
        axis = axis if len(expr.indices) == 1 else f"({axis})"
        is_sparse = expr.operation == "sum" and self.is_sparse(body)
        code = bracketed(self.matrix(body, held) if is_sparse else self.whole(body, held), ATOM)
        return (f"{code}.{expr.operation}(axis={axis})", ATOM), expr.free

    def _contraction(self, expr: Contract, wanted: Axes) -> tuple[Printed, Axes]:
        index = expr.index
        pairs = [(expr.right, expr.left), (expr.left, expr.right)]
        for table, other in sorted(pairs, key=lambda pair: not self.is_sparse(pair[0])):
            new = tuple(i for i in table.free if i != index)
            if self.is_batched(table) or len(new) > 1 or set(new) & set(other.free):
                continue
            # Keep the other operand's axes as they are, if the summed one is where a product can take it.
            held = other.free
            place = held.index(index)
            result = held[:place] + new + held[place + 1 :]
            if self.is_sparse(table) or (new and len(held) > 2):
                matrix = (self.matrix if self.is_sparse(table) else self.array)(table, (*new, index))[0]
                return (self._using("along", matrix, self.array(other, held)[0], str(place - len(held))), ATOM), result
            if new and place == len(held) - 2:
                return self._matmul(self.array(table, (*new, index)), self.array(other, held)), result
            rest = held[:place] + held[place + 1 :]
            left, right = self.array(other, (*rest, index)), self.array(table, (index, *new))
            if not rest:  # for a short vector, `dot` takes half the time of `@`
                return (f"{bracketed(left, ATOM)}.dot({right[0]})", ATOM), new
            return self._matmul(left, right), rest + new
        result = _ordered(expr.free, wanted)
        operands = [(self.array(operand, operand.free)[0], operand.free) for operand in expr.children]
        return (_einsum(operands, result), ATOM), result

    @staticmethod
    def _matmul(left: Printed, right: Printed) -> Printed:
        return f"{bracketed(left, SIGN)} @ {bracketed(right, SIGN)}", PRODUCT

    @staticmethod
    def _aligned(code: Printed, held: Axes, axes: Axes, batched: bool) -> Printed:
        order = _ordered(held, axes)
        if order != held:
            swapped = f"{bracketed(code, ATOM)}.{'mT' if batched else 'T'}"
            code = (swapped if len(held) == 2 else _einsum([(code[0], held)], order)), ATOM
        slots = [":" if index in held else "None" for index in axes]
        while slots and slots[0] == "None" and not batched:
            slots.pop(0)
        while slots and slots[0] == ":":
            slots.pop(0)
        return (f"{bracketed(code, ATOM)}[..., {', '.join(slots)}]", ATOM) if slots else code

    def is_sparse(self, expr: Expr) -> bool:
        """Whether it can be computed as a sparse matrix: it is zero wherever a sparse table is."""
        if len(expr.free) != 2 or self.sparse.isdisjoint(expr.names) or self.is_batched(expr):
            return False
        match expr:
            case Ref(_, subscripts):
                return subscripts == expr.free
            case Add() | Negate():
                return all(map(self.is_sparse, expr.children))
            case Product(above):
                return any(map(self.is_sparse, above))
            case Call("if", (_, then, otherwise)):
                return self.is_sparse(then) and otherwise == ZERO
        return False

    def matrix(self, expr: Expr, axes: Axes) -> Printed:
        """Code for a sparse matrix."""
        if isinstance(expr, Ref):
            return self._name(expr.name) + ("" if expr.free == axes else ".T"), ATOM
        if isinstance(expr, Add):
            return signed_sum(expr, lambda term: self.matrix(term, axes))
        if isinstance(expr, Negate):
            return f"-{bracketed(self.matrix(expr.operand, axes), ATOM)}", PRODUCT
        if isinstance(expr, Product):
            k = next(k for k, factor in enumerate(expr.above) if self.is_sparse(factor))
            table, rest = expr.above[k], tree.product(expr.above[:k] + expr.above[k + 1 :], expr.below)
        else:
            table, rest = expr.children[1], tree.call("if", expr.children[0], tree.ONE, ZERO)
        factor = self.matrix(rest, axes) if self.is_sparse(rest) else self.array(rest, axes)
        return f"{bracketed(self.matrix(table, axes), ATOM)}.multiply({factor[0]}).tocsr()", ATOM


def _ordered(indices: Axes, order: Axes) -> Axes:
    return tuple(index for index in order if index in indices)


def _einsum(operands: list[tuple[str, Axes]], result: Axes) -> str:
    letters = dict(zip(dict.fromkeys(i for _, axes in operands for i in axes), ascii_lowercase, strict=False))
    *inputs, output = ("..." + "".join(letters[i] for i in axes) for axes in [*[axes for _, axes in operands], result])
    return f'np.einsum("{",".join(inputs)}->{output}", {", ".join(code for code, _ in operands)})'


def _check_size(axes: Axes) -> None:
    if axes and 8 * cells(axes) > LARGEST_ARRAY:
        strata = " × ".join(index.stratum for index in axes)
        message = f"an array over {strata} would take {8 * cells(axes) / 10**9:.1f} GB, more than the limit of 2 GB"
        raise refuse("E110", message, hint="write it as a product of smaller tables, or as a sparse one (default: 0)")
