"""The lowered form as a numba kernel: loops over flat arrays, with BLAS for large products."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from ...runtime import program
from ...runtime.program import Kernel
from ..model.model import Quantity
from ..syntax import tree
from ..syntax.functions import FUNCTIONS, Code
from ..syntax.names import Role
from ..syntax.reindexing import reindex
from ..syntax.tree import (
    COMPARISONS,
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
from .identifiers import Identifiers
from .loops import HEAVY, Loop, loops_of, shape_of
from .lowering import TINY, Lowered
from .module import templates
from .plan import Plan

_ROUTINES = ("rhs", "jacobian", "jvp")
_LANES = 16
_WORTH_BLAS = 3000  # multiplications
_WORTH_TILES = 40_000  # cells of a matrix; see `runtime.native.products`
_LONGEST = 3000  # lines, past which numba takes longer than it could save
_BRANCH = 12  # lines that cost numba as much as one condition


class _UnsupportedError(Exception):
    """The model is left to scipy."""


@dataclass(frozen=True, slots=True)
class _Storage:
    array: str
    start: int
    shape: tuple[int, ...]

    def view(self, rows: int) -> str:
        size = math.prod(self.shape)
        return f"{self.array}[{self.start}:{self.start + size}].reshape({rows}, {size // rows})"


@dataclass(slots=True)
class _Turned:
    """Transposed copies of constant matrices, after the other constants. BLAS reads them faster than a view."""

    end: int
    copies: dict[str, _Storage]

    def of(self, name: str, shape: tuple[int, ...]) -> _Storage:
        if name not in self.copies:
            self.copies[name] = _Storage("p", self.end, shape[::-1])
            self.end += math.prod(shape)
        return self.copies[name]


def _nodes(lowered: Lowered) -> list[Expr]:
    routines = [lowered.routines[name] for name in _ROUTINES if name in lowered.routines]
    return [
        node for routine in routines for q in routine.steps + routine.results for node in tree.walk(q.value or ZERO)
    ]


def _forms(nodes: list[Expr]) -> dict[str, Code | None]:
    called = {node.function for node in nodes if isinstance(node, Call)}
    return {name: function.numba for name, function in FUNCTIONS.items() if name in called}


def lacking_functions(lowered: Lowered) -> tuple[str, ...]:
    """Those that a kernel would call, and that have no form in numba."""
    return tuple(name for name, form in _forms(_nodes(lowered)).items() if form is None)


def print_kernel(plan: Plan, lowered: Lowered, identifiers: Identifiers, sparse: Collection[str]) -> Kernel | None:
    routines = {name: lowered.routines[name] for name in _ROUTINES if name in lowered.routines}
    used = {name for routine in routines.values() for name in routine.names}
    constants = [quantity for quantity in lowered.constants if quantity.name in used]
    uneven = [quantity for quantity in constants if quantity.is_series or quantity.name in sparse]
    even = [quantity for quantity in constants if quantity not in uneven]
    lanes = _LANES if plan.build.varying else 1
    nodes = _nodes(lowered)
    if lanes > 1 and (
        uneven or any(plan.system.states.values()) or any(q.indices for q in even) or any(node.free for node in nodes)
    ):
        return None
    storage = _laid_out("p", ((q.name, q.indices) for q in even)) | _laid_out("y", plan.system.states.items())
    storage |= _laid_out("v", ((Role.ALONG.of(name), axes) for name, axes in plan.system.states.items()))
    functions, work, turned = {}, 1, _Turned(sum(cells(q.indices) for q in even), {})
    try:
        for name, routine in routines.items():
            results = _laid_out(
                "out", ((Role.RESULT.of("", k), result.indices) for k, result in enumerate(routine.results))
            )
            printer = _Printer(storage | results, [quantity.name for quantity in uneven], lanes, turned)
            functions[name] = [line for loop in loops_of(routine) for line in printer.loop(loop)]
            work = max(work, printer.work)
    except _UnsupportedError:
        return None
    if len(functions["rhs"]) + _BRANCH * sum(line.count(" if ") for line in functions["rhs"]) > _LONGEST:
        return None
    size = sum(map(cells, plan.system.states.values()))
    has_products = any(line.startswith("product(") for lines in functions.values() for line in lines)
    definitions = [form.definition for form in _forms(nodes).values() if form and form.definition]
    source = (
        templates()
        .get_template("kernel.py.jinja")
        .render(
            functions=functions,
            lanes=lanes,
            size=size,
            work=work,
            tiny=program.TINY,
            products=has_products,
            definitions=definitions,
        )
    )
    return Kernel(
        source,
        (*[identifiers[q.name] for q in even], *[f"{identifiers[name]}.T" for name in turned.copies]),
        tuple(identifiers[q.name] for q in uneven),
        work,
        not (uneven or has_products or any(q.indices for q in even)),
        has_products,
    )


def _laid_out(array: str, parts: Iterable[tuple[str, tuple[Index, ...]]]) -> dict[str, _Storage]:
    places, start = {}, 0
    for name, axes in parts:
        places[name] = _Storage(array, start, shape_of(axes))
        start += math.prod(shape_of(axes))
    return places


def _nested(variables: list[tuple[str, int]], body: list[str]) -> list[str]:
    heads = [f"{'    ' * depth}for {name} in range({size}):" for depth, (name, size) in enumerate(variables)]
    return heads + ["    " * len(variables) + line for line in body]


class _Printer:
    def __init__(self, storage: dict[str, _Storage], uneven: list[str], lanes: int, turned: _Turned) -> None:
        self.storage, self.uneven, self.lanes, self.turned = dict(storage), uneven, lanes, turned
        self.locals = {"t": "t", TINY.name: "TINY"}
        self.variables: dict[Index, str] = {}
        self.work = self.count = 0

    def bind(self, indices: tuple[Index, ...]) -> list[tuple[str, int]]:
        self.variables = {index: f"i{k}" for k, index in enumerate(indices)}
        return [(f"i{k}", index.size) for k, index in enumerate(indices)]

    def store(self, step: Quantity) -> None:
        if step.name not in self.storage:
            self.storage[step.name] = _Storage("w", self.work, shape_of(step.indices))
            self.work += cells(step.indices)

    def loop(self, loop: Loop) -> list[str]:
        if isinstance(loop.steps[0].value, HEAVY):
            self.store(loop.steps[0])
            return self.heavy(loop.steps[0])
        body, variables, outer = [], [], dict(self.locals)
        for step in loop.steps:
            variables = self.bind(step.indices)
            self.count += 1
            body.append(f"x{self.count} = {self.value(step.value or ZERO)}")
            if step.name in self.storage or (step.indices and step.name in loop.stored):
                self.store(step)
                body.append(f"{self.cell(step.ref)} = x{self.count}")
            self.locals[step.name] = f"x{self.count}"
        self.locals = outer if variables else self.locals
        return _nested(variables, body)

    def heavy(self, step: Quantity) -> list[str]:
        value, target = step.value, self.storage[step.name]
        whole = f"w[{target.start}:{target.start + math.prod(target.shape)}]"
        match value:
            case Table(entries):
                return [f"w[{target.start + k}] = {self.value(entry)}" for k, entry in enumerate(entries)]
            case Series():
                return self.series(value, target)
            case Stacked(parts, which):
                variables = self.bind(parts[0].free)
                cell = [reindex(step.ref, {which: Fixed("", k)}) for k in range(len(parts))]
                return _nested(
                    variables, [f"{self.value(to)} = {self.value(part)}" for to, part in zip(cell, parts, strict=True)]
                )
            case Reduce("sum" | "prod" as operation, indices, body):
                outer, inner = (
                    (variables := self.bind(step.indices + indices))[: len(step.indices)],
                    variables[len(step.indices) :],
                )
                neutral, sign = (0.0, "+") if operation == "sum" else (1.0, "*")
                lines = _nested(inner, [f"total {sign}= {self.value(body)}"])
                return _nested(outer, [f"total = {neutral}", *lines, f"{self.cell(step.ref)} = total"])
            case Contract(Ref() as left, Ref() as right, index):
                if right.name in self.uneven:
                    return [f"{whole} = 0.0", *self.sparse_product(step, left, right, index)]
                return self.blas(step, left, right, index) or self.heavy(
                    Quantity(step.name, step.indices, Reduce("sum", (index,), tree.multiply(left, right)))
                )
        raise _UnsupportedError

    def blas(self, step: Quantity, left: Ref, right: Ref, index: Index) -> list[str]:
        new = tuple(i for i in right.free if i not in left.free)
        if len(right.free) != 2 or len(new) != 1 or cells(left.free + new) < _WORTH_BLAS or left.name in self.uneven:
            return []
        x, out, rest = self.storage[left.name], self.storage[step.name], cells(left.free) // index.size
        if left.free[0] == index:
            matrix = self.matrix(right, right.free[0] == index)
            arguments = f"{matrix}, {x.view(index.size)}, {out.view(new[0].size)}"
            is_large = cells(right.free) >= _WORTH_TILES and not matrix.endswith(".T")
            return [f"product({arguments}, at[-1])" if is_large else f"np.dot({arguments})"]
        if left.free[-1] == index:
            return [f"np.dot({x.view(rest)}, {self.matrix(right, right.free[0] != index)}, {out.view(rest)})"]
        return []

    def matrix(self, ref: Ref, transposed: bool) -> str:
        where = self.storage[ref.name]
        if transposed and where.array == "p":
            return self.turned.of(ref.name, where.shape).view(where.shape[1])
        return where.view(where.shape[0]) + ".T" * transposed

    def sparse_product(self, step: Quantity, left: Ref, right: Ref, index: Index) -> list[str]:
        """The matrix is in CSR form: its values are in p, and its pointers and then its columns in `at`."""
        if len(right.free) != 2 or len(set(right.free) & set(left.free)) != 1:
            raise _UnsupportedError
        header = 3 * self.uneven.index(right.name)
        variables = self.bind(right.free + tuple(i for i in left.free if i != index))
        inner = _nested(variables[2:], [f"{self.cell(step.ref)} += weight * {self.cell(left)}"])
        entry = [
            f"i1 = np.uint32(at[pointers + {right.free[0].size + 1} + entry])",
            f"weight = p[at[{header}] + entry]",
            *inner,
        ]
        row = ["for entry in range(at[pointers + i0], at[pointers + i0 + 1]):", *[f"    {line}" for line in entry]]
        return [f"pointers = at[{header + 1}]", *_nested(variables[:1], row)]

    def series(self, series: Series, target: _Storage) -> list[str]:
        """In p are its times, and then its values."""
        header, size = 3 * self.uneven.index(series.name), math.prod(target.shape)
        value = f"p[start + knots + knot * {size} + i0]"
        rise = f" + share * (p[start + knots + after * {size} + i0] - {value})" * series.linear
        return [
            f"start, knots = at[{header}], at[{header + 2}]",
            'knot = max(np.searchsorted(p[start : start + knots], t, side="right") - 1, 0)',
            "after = min(knot + 1, knots - 1)",
            "share = max(t - p[start + knot], 0.0) / (p[start + after] - p[start + knot]) if after > knot else 0.0",
            *_nested([("i0", size)], [f"w[{target.start} + i0] = {value}{rise}"]),
        ]

    def place(self, subscript: Subscript) -> str:
        if isinstance(subscript, Shifted):
            return f"({self.variables[subscript.index]} + {subscript.by})"
        return str(subscript.position) if isinstance(subscript, Fixed) else self.variables[subscript]

    def cell(self, ref: Ref) -> str:
        if ref.name not in self.storage:
            raise _UnsupportedError  # a sparse table, used cell by cell
        where = self.storage[ref.name]
        if self.lanes > 1:
            return f"{where.array}[{where.start * self.lanes} + lane]"
        terms = [f"{self.place(s)} * {math.prod(where.shape[k + 1 :])}" for k, s in enumerate(ref.subscripts)]
        return f"{where.array}[{' + '.join([str(where.start), *terms])}]"

    def value(self, expr: Expr) -> str:
        parts = (
            [] if isinstance(expr, Call) and expr.function == "^" else [self.value(child) for child in expr.children]
        )
        match expr:
            case Number(value):
                return repr(float(value))
            case Ref(name, subscripts):
                inside = [f"0 <= {self.place(s)} < {s.index.size}" for s in subscripts if isinstance(s, Shifted)]
                if name in self.locals:
                    return self.locals[name]
                return f"({self.cell(expr)} if {' and '.join(inside)} else 0.0)" if inside else self.cell(expr)
            case Position(index, first, step):
                return f"({first!r} + {step!r} * {self.variables[index]})"
            case Add():
                return f"({' + '.join(parts)})"
            case Negate():
                return f"(-{parts[0]})"
            case Product(above):
                return f"({' / '.join([' * '.join(parts[: len(above)]) or '1.0', *parts[len(above) :]])})"
            case Call("^", (base, exponent)):
                is_whole = isinstance(exponent, Number) and exponent.value in range(9)
                power = self.value(exponent)
                return f"({self.value(base)} ** {power.removesuffix('.0') if is_whole else power})"
            case Call(function):
                return _call(function, parts)
        raise _UnsupportedError


def _call(function: str, parts: list[str]) -> str:
    if function in COMPARISONS:
        return f"(1.0 if {parts[0]} {function} {parts[1]} else 0.0)"
    if function in ("and", "or"):
        return f"(1.0 if {(' & ' if function == 'and' else ' | ').join(f'({part} != 0)' for part in parts)} else 0.0)"
    if function == "if":
        return f"({parts[1]} if {parts[0]} != 0 else {parts[2]})"
    if function == "not":
        return f"(1.0 if {parts[0]} == 0 else 0.0)"
    if (form := FUNCTIONS[function].numba) is None:
        raise _UnsupportedError
    return form.of(*parts)
