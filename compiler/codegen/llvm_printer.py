"""A lowered routine in LLVM's language: loops over flat arrays, with BLAS for large products."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

from ...runtime import program
from ..model.model import Quantity
from ..syntax import tree
from ..syntax.functions import FUNCTIONS, REMAINDER
from ..syntax.reindexing import reindex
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
    Subscript,
    Table,
)
from .contraction import cells
from .llvm import Body
from .loops import HEAVY, Loop, shape_of
from .lowering import TINY

_WORTH_BLAS = 3000  # multiplications


class UnsupportedError(Exception):
    """The model is left to scipy."""


@dataclass(frozen=True, slots=True)
class Storage:
    array: str
    start: int
    shape: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class BlasCall:
    matrix: int  # the cells of its constant matrix, if it has one
    line: int
    result: Storage


class LlvmPrinter:
    def __init__(self, body: Body, storage: Mapping[str, Storage], uneven: list[str]) -> None:
        self.body, self.storage, self.uneven = body, dict(storage), uneven
        self.locals = {"t": body.load("%t"), TINY.name: body.number(program.TINY)}
        self.counters: dict[Index, str] = {}
        self.work = 0
        self.products: list[BlasCall] = []

    @contextmanager
    def over(self, indices: tuple[Index, ...]) -> Iterator[list[str]]:
        with self.body.loops(shape_of(indices)) as counters:
            self.counters |= zip(indices, counters, strict=True)
            yield counters

    def reserve(self, step: Quantity) -> None:
        if step.name not in self.storage:
            self.storage[step.name] = Storage("w", self.work, shape_of(step.indices))
            self.work += cells(step.indices)

    def loop(self, loop: Loop) -> None:
        if isinstance(loop.steps[0].value, HEAVY):
            self.reserve(loop.steps[0])
            self.heavy(loop.steps[0])
            return
        outer = dict(self.locals) if loop.steps[0].indices else self.locals
        with self.over(loop.steps[0].indices) as counters:
            for step in loop.steps:
                self.counters = dict(zip(step.indices, counters, strict=True))
                value = self.value(step.value or ZERO)
                if step.name in self.storage or (step.indices and step.name in loop.stored):
                    self.reserve(step)
                    self.body.store(self.cell(step.ref), value)
                self.locals[step.name] = value
        self.locals = outer

    def heavy(self, step: Quantity) -> None:
        body, value, target = self.body, step.value, self.storage[step.name]
        match value:
            case Table(entries):
                for k, entry in enumerate(entries):
                    body.store(body.pointer("w", target.start + k), self.value(entry))
            case Series():
                self.series(value, target)
            case Stacked(parts, which):
                with self.over(parts[0].free):
                    for k, part in enumerate(parts):
                        cell = reindex(step.ref, {which: Fixed("", k)})
                        assert isinstance(cell, Ref)
                        body.store(self.cell(cell), self.value(part))
            case Reduce("sum" | "prod" as operation, indices, term):
                with self.over(step.indices):
                    body.store("%total", body.number(0.0 if operation == "sum" else 1.0))
                    with self.over(indices):  # in any order, as numpy's sums are, so that it can be vectorised
                        instruction = "fadd reassoc" if operation == "sum" else "fmul reassoc"
                        body.store("%total", body.fold(instruction, [body.load("%total"), self.value(term)]))
                    body.store(self.cell(step.ref), body.load("%total"))
            case Contract(Ref() as left, Ref() as right, index):
                if right.name in self.uneven:
                    self.sparse_product(step, left, right, index)
                elif not self.blas(step, left, right, index):
                    self.heavy(Quantity(step.name, step.indices, Reduce("sum", (index,), tree.multiply(left, right))))
            case _:
                raise UnsupportedError

    def blas(self, step: Quantity, left: Ref, right: Ref, index: Index) -> bool:
        """Whether it could be printed as a product of two matrices."""
        new = tuple(i for i in right.free if i not in left.free)
        if len(right.free) != 2 or len(new) != 1 or cells(left.free + new) < _WORTH_BLAS or left.name in self.uneven:
            return False
        rest, is_first = cells(left.free) // index.size, right.free[0] == index
        if left.free[0] == index:
            self.product(step, (right, is_first), (left, False), (new[0].size, index.size, rest))
        elif left.free[-1] == index:
            self.product(step, (left, False), (right, not is_first), (rest, index.size, new[0].size))
        return index in (left.free[0], left.free[-1])

    def product(self, step: Quantity, a: tuple[Ref, bool], b: tuple[Ref, bool], sizes: tuple[int, int, int]) -> None:
        """`a` times `b`, each perhaps transposed. BLAS has columns where we have rows, so it is told b' times a'."""
        body, (rows, depth, columns) = self.body, sizes

        def matrix(name: str, width: int) -> list[str]:
            return [body.pointer(self.storage[name].array, self.storage[name].start), body.constant("i32", width)]

        arguments = [
            *[body.constant("i8", ord("T" if is_turned else "N")) for _, is_turned in (b, a)],
            *[body.constant("i32", size) for size in (columns, rows, depth)],
            "@one",
            *matrix(b[0].name, depth if b[1] else columns),
            *matrix(a[0].name, rows if a[1] else depth),
            "@zero",
            *matrix(step.name, columns),
        ]
        body.lines.append(f"call void @epispec_dgemm({', '.join(f'ptr {argument}' for argument in arguments)})")
        matrix_cells = max(cells(ref.free) * (self.storage[ref.name].array == "p") for ref, _ in (a, b))
        self.products.append(BlasCall(matrix_cells, len(body.lines) - 1, self.storage[step.name]))

    def sparse_product(self, step: Quantity, left: Ref, right: Ref, index: Index) -> None:
        """The matrix is in CSR form: its values are in p, and its pointers and then its columns in `at`."""
        if len(right.free) != 2 or len(set(right.free) & set(left.free)) != 1:
            raise UnsupportedError
        body, header, (row, column) = self.body, 3 * self.uneven.index(right.name), right.free
        with self.over(step.indices):
            body.store(self.cell(step.ref), body.number(0.0))
        values, pointers = body.layout(header), body.layout(header + 1)
        with self.over((row,)) as (counter,):
            first, last = (body.layout(body.index(pointers, counter, k)) for k in (0, 1))
            with body.loop(last, first) as entry:
                self.counters[column] = body.layout(body.index(pointers, row.size + 1, entry))
                weight = body.load(body.pointer("p", body.index(values, entry)))
                with self.over(tuple(i for i in left.free if i != index)):
                    term, cell = body.fold("fmul", [weight, self.value(left)]), self.cell(step.ref)
                    body.store(cell, body.fold("fadd", [body.load(cell), term]))

    def series(self, series: Series, target: Storage) -> None:
        """In p are its times, and then its values."""
        body, header, size = self.body, 3 * self.uneven.index(series.name), math.prod(target.shape)
        start, count, t = body.layout(header), body.layout(header + 2), self.value(series.time)
        knot = body.emit(f"call i64 @knot(ptr {body.pointer('p', start)}, i64 {count}, double {t})")
        has_next = body.emit(f"icmp slt i64 {body.index(knot, 1)}, {count}")
        knots = [knot, body.select(has_next, body.index(knot, 1), knot, "i64")]
        early, late = (body.load(body.pointer("p", body.index(start, k))) for k in knots)
        passed = body.intrinsic("maximum", body.fold("fsub", [t, early]), body.number(0.0))
        share = body.select(has_next, body.fold("fdiv", [passed, body.fold("fsub", [late, early])]), body.number(0.0))
        with body.loop(size) as cell:
            value, after = (body.load(body.pointer("p", body.index(start, count, (k, size), cell))) for k in knots)
            if series.linear:
                value = body.fold("fadd", [value, body.fold("fmul", [share, body.fold("fsub", [after, value])])])
            body.store(body.pointer("w", body.index(target.start, cell)), value)

    def place(self, subscript: Subscript) -> str:
        if isinstance(subscript, Shifted):
            return self.body.index(self.counters[subscript.index], subscript.by)
        return str(subscript.position) if isinstance(subscript, Fixed) else self.counters[subscript]

    def cell(self, ref: Ref, is_inside: str = "") -> str:
        if ref.name not in self.storage:
            raise UnsupportedError  # a sparse table, used cell by cell
        body, where = self.body, self.storage[ref.name]
        terms = [(self.place(s), math.prod(where.shape[k + 1 :])) for k, s in enumerate(ref.subscripts)]
        index = body.index(where.start, *terms)
        return body.pointer(where.array, body.select(is_inside, index, "0", "i64") if is_inside else index)

    def read(self, ref: Ref) -> str:
        body, shifts = self.body, [subscript for subscript in ref.subscripts if isinstance(subscript, Shifted)]
        if not shifts:
            return body.load(self.cell(ref))
        is_inside = body.fold("and", [body.emit(f"icmp ult i64 {self.place(s)}, {s.index.size}") for s in shifts], "i1")
        return body.select(is_inside, body.load(self.cell(ref, is_inside)), body.number(0.0))

    def value(self, expr: Expr) -> str:
        body = self.body
        match expr:
            case Number(value):
                return body.number(value)
            case Ref(name):
                return self.locals.get(name) or self.read(expr)
            case Position(index, first, step):
                steps = body.fold(
                    "fmul", [body.number(step), body.emit(f"sitofp i64 {self.counters[index]} to double")]
                )
                return body.fold("fadd", [body.number(first), steps])
            case Add(terms):
                return body.fold("fadd", list(map(self.value, terms)))
            case Negate(operand):
                return body.emit(f"fneg {body.real} {self.value(operand)}")
            case Product(above, below):
                top = body.fold("fmul", list(map(self.value, above)) or [body.number(1.0)])
                return body.fold("fdiv", [top, *map(self.value, below)])
            case Call():
                return self.call(expr)
        raise UnsupportedError

    def call(self, expr: Call) -> str:
        body, function, arguments = self.body, expr.function, expr.arguments
        if function in (*COMPARISONS, *LOGIC):
            return body.emit(f"uitofp {body.truth} {self.truth(expr)} to {body.real}")
        if function == "if":
            return body.select(self.truth(arguments[0]), self.value(arguments[1]), self.value(arguments[2]))
        if function == "^" and isinstance(power := arguments[1], Number) and power.value in range(1, 9):
            return body.fold("fmul", [self.value(arguments[0])] * int(power.value))
        if function == REMAINDER:
            return body.fold("frem", list(map(self.value, arguments)))
        form = "pow" if function == "^" else FUNCTIONS[function].llvm
        if form is None:
            raise UnsupportedError
        if not isinstance(form, str):
            return self.value(form(*arguments))
        result, *others = map(self.value, arguments)
        for other in others:
            result = body.intrinsic(form, result, other)
        return result if others else body.intrinsic(form, result)

    def truth(self, expr: Expr) -> str:
        body = self.body
        if isinstance(expr, Call) and expr.function in COMPARISONS:
            return body.compare(expr.function, *map(self.value, expr.arguments))
        if isinstance(expr, Call) and expr.function == "not":
            return body.compare("==", self.value(expr.arguments[0]), body.number(0.0))
        if isinstance(expr, Call) and expr.function in LOGIC:
            return body.fold(expr.function, list(map(self.truth, expr.arguments)), body.truth)
        return body.compare("!=", self.value(expr), body.number(0.0))
