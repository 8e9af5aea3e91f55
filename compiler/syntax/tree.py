"""The expression tree, which keeps its indices from the checked model to the lowered form."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeVar, dataclass_transform

from ...errors import Place
from .document import Span


@dataclass(frozen=True, slots=True)
class Index:
    """A variable that runs over the labels of a stratum."""

    name: str
    stratum: str
    size: int


@dataclass(frozen=True, slots=True)
class Shifted:
    """`a + 1`. Reading past either end of the stratum gives 0."""

    index: Index
    by: int


@dataclass(frozen=True, slots=True)
class Fixed:
    label: str
    position: int


Subscript = Index | Shifted | Fixed


class Expr:
    """A node. Trees are compared by structure; their hash and what they mention are worked out once."""

    span: Span | None = None  # where it was written, which is no part of its structure

    @property
    def place(self) -> Place | None:
        return self.span.place if self.span else None

    def written_at(self, span: Span) -> Self:
        """A copy, since a node such as `ZERO` stands in many trees."""
        copy = object.__new__(type(self))
        copy.__dict__.update(self.__dict__, span=span)
        return copy

    def succeeding(self, old: Expr) -> Self:
        """This node with the span of `old`, if it is `old` with other parts."""
        if old.span is None or self.span is not None or type(self) is not type(old):
            return self
        return self.written_at(old.span)

    def __getstate__(self) -> dict[str, object]:
        """Without the hash, which holds in one process only."""
        return {name: value for name, value in self.__dict__.items() if name != "digest"}

    @property
    def children(self) -> tuple[Expr, ...]:
        return ()

    def rebuilt(self, *children: Expr) -> Expr:
        return self

    def map(self, function: Callable[[Expr], Expr]) -> Expr:
        return self.rebuilt(*[function(child) for child in self.children]).succeeding(self)

    @cached_property
    def free(self) -> tuple[Index, ...]:
        """The indices that no sum binds, in order of appearance."""
        return tuple({index: None for child in self.children for index in child.free})

    @cached_property
    def names(self) -> frozenset[str]:
        """The names that it refers to directly."""
        return frozenset().union(*[child.names for child in self.children])

    @cached_property
    def digest(self) -> int:
        fields: Iterable[str] = self.__dataclass_fields__  # type: ignore[attr-defined]
        return hash((type(self).__name__, *[getattr(self, field) for field in fields]))


_Node = TypeVar("_Node", bound=type[Expr])


@dataclass_transform(frozen_default=True)
def node(cls: _Node) -> _Node:
    made: Any = dataclass(frozen=True)(cls)
    made.__hash__ = lambda self: self.digest
    return cls


@node
class Number(Expr):
    value: float


@node
class Label(Number):
    """The position of a label, as compared with an index."""

    text: str


@node
class Ref(Expr):
    """A compartment, parameter or definition, or `t`."""

    name: str
    subscripts: tuple[Subscript, ...] = ()

    @cached_property
    def free(self) -> tuple[Index, ...]:
        moving = (s.index if isinstance(s, Shifted) else s for s in self.subscripts if not isinstance(s, Fixed))
        return tuple(dict.fromkeys(moving))

    @cached_property
    def names(self) -> frozenset[str]:
        return frozenset([self.name])


@node
class Position(Expr):
    """The place of an index in its stratum, from 0; or with `first` and `step`, the number that its label is."""

    index: Index
    first: float = 0.0
    step: float = 1.0

    @cached_property
    def free(self) -> tuple[Index, ...]:
        return (self.index,)


@node
class Table(Expr):
    """Cells written out in row-major order. Its axes can be renamed, but not fixed or shifted."""

    cells: tuple[Expr, ...]
    indices: tuple[Index, ...]

    @property
    def children(self) -> tuple[Expr, ...]:
        return self.cells

    def rebuilt(self, *children: Expr) -> Expr:
        return Table(children, self.indices)

    @cached_property
    def free(self) -> tuple[Index, ...]:
        return self.indices


@node
class Series(Expr):
    """The value at `time` of the series held by the input `name`. Its axes are like a table's."""

    name: str
    indices: tuple[Index, ...]
    linear: bool
    time: Expr

    @property
    def children(self) -> tuple[Expr, ...]:
        return (self.time,)

    def rebuilt(self, *children: Expr) -> Expr:
        return replace(self, time=children[0])

    @cached_property
    def free(self) -> tuple[Index, ...]:
        return self.indices

    @cached_property
    def names(self) -> frozenset[str]:
        return self.time.names | {self.name}


@node
class Add(Expr):
    terms: tuple[Expr, ...]

    @property
    def children(self) -> tuple[Expr, ...]:
        return self.terms

    def rebuilt(self, *children: Expr) -> Expr:
        return add(*children)


@node
class Negate(Expr):
    operand: Expr

    @property
    def children(self) -> tuple[Expr, ...]:
        return (self.operand,)

    def rebuilt(self, *children: Expr) -> Expr:
        return negate(children[0])


@node
class Product(Expr):
    """Factors above and below the line."""

    above: tuple[Expr, ...]
    below: tuple[Expr, ...] = ()

    @property
    def children(self) -> tuple[Expr, ...]:
        return self.above + self.below

    def rebuilt(self, *children: Expr) -> Expr:
        return product(children[: len(self.above)], children[len(self.above) :])


@node
class Call(Expr):
    """A function, cell by cell. Powers, comparisons, logic and `if` (condition, then, otherwise) are calls too."""

    function: str
    arguments: tuple[Expr, ...]

    @property
    def children(self) -> tuple[Expr, ...]:
        return self.arguments

    def rebuilt(self, *children: Expr) -> Expr:
        return call(self.function, *children)


@node
class Reduce(Expr):
    """`sum` or `prod` over indices, or `det` or `spectral_radius` over two."""

    operation: str
    indices: tuple[Index, ...]
    body: Expr

    @property
    def children(self) -> tuple[Expr, ...]:
        return (self.body,)

    def rebuilt(self, *children: Expr) -> Expr:
        return summed(children[0], self.indices) if self.operation == "sum" else replace(self, body=children[0])

    @cached_property
    def free(self) -> tuple[Index, ...]:
        return tuple(index for index in self.body.free if index not in self.indices)


@node
class Contract(Expr):
    """The sum over one index of the product of two arrays. Only lowering makes these."""

    left: Expr
    right: Expr
    index: Index

    @property
    def children(self) -> tuple[Expr, ...]:
        return (self.left, self.right)

    def rebuilt(self, *children: Expr) -> Expr:
        return Contract(children[0], children[1], self.index)

    @cached_property
    def free(self) -> tuple[Index, ...]:
        left, place = self.left.free, self.left.free.index(self.index)
        return left[:place] + tuple(index for index in self.right.free if index not in left) + left[place + 1 :]


@node
class Stacked(Expr):
    """Arrays with the same axes, side by side along `index`, which comes second. Only lowering makes these."""

    parts: tuple[Expr, ...]
    index: Index

    @property
    def children(self) -> tuple[Expr, ...]:
        return self.parts

    def rebuilt(self, *children: Expr) -> Expr:
        return Stacked(children, self.index)

    @cached_property
    def free(self) -> tuple[Index, ...]:
        return (*self.parts[0].free[:1], self.index, *self.parts[0].free[1:])


ZERO, ONE, TIME = Number(0.0), Number(1.0), Ref("t")
AT_TRIGGER = "at_trigger"  # the function of a `Call` in an event's actions, which a system no longer has
COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
LOGIC = ("and", "or", "not")


def add(*terms: Expr) -> Expr:
    flat = [part for term in terms for part in terms_of(term)]
    return ZERO if not flat else flat[0] if len(flat) == 1 else Add(tuple(flat))


def terms_of(expr: Expr) -> tuple[Expr, ...]:
    return expr.terms if isinstance(expr, Add) else () if expr == ZERO else (expr,)


def offset_from_time(expr: Expr) -> Expr | None:
    """The `c` of `t + c`, if `expr` has that form and `c` does not name `t`."""
    terms = terms_of(expr)
    others = [term for term in terms if term != TIME]
    offset = add(*others)
    return offset if len(others) == len(terms) - 1 and TIME.name not in offset.names else None


def negate(operand: Expr) -> Expr:
    return operand.operand if isinstance(operand, Negate) else ZERO if operand == ZERO else Negate(operand)


def subtract(left: Expr, right: Expr) -> Expr:
    return add(left, negate(right))


def number(value: float) -> Expr:
    return Number(float(value)) if value >= 0 else Negate(Number(-float(value)))


def product(above: Iterable[Expr], below: Iterable[Expr] = ()) -> Expr:
    """One flat fraction, its sign outside."""
    sides: tuple[list[Expr], list[Expr]] = ([], [])
    negative = False
    for side, factors in enumerate((above, below)):
        for factor in factors:
            sign, top, bottom = factors_of(factor)
            negative ^= sign
            sides[side].extend(top)
            sides[1 - side].extend(bottom)
    if ZERO in sides[0] and ZERO not in sides[1]:
        return ZERO
    result: Expr = Product(tuple(sides[0]), tuple(sides[1]))
    if not sides[1] and len(sides[0]) < 2:
        result = sides[0][0] if sides[0] else ONE
    return negate(result) if negative else result


def factors_of(expr: Expr) -> tuple[bool, tuple[Expr, ...], tuple[Expr, ...]]:
    """Whether it is negated, and its factors above and below the line."""
    negative = isinstance(expr, Negate)
    if isinstance(expr, Negate):
        expr = expr.operand
    if isinstance(expr, Product):
        return negative, expr.above, expr.below
    return negative, () if expr == ONE else (expr,), ()


def multiply(*factors: Expr) -> Expr:
    return product(factors)


def divide(above: Expr, below: Expr) -> Expr:
    return product([above], [below])


def call(function: str, *arguments: Expr) -> Expr:
    match function, arguments:
        case "^", (base, Number(1.0)):
            return base
        case "^", (base, Negate(Number() as exponent)):
            return divide(ONE, call("^", base, exponent))
        case "if", (_, then, otherwise) if then == otherwise:
            return then
    return Call(function, arguments)


def summed(body: Expr, indices: Iterable[Index]) -> Expr:
    over = tuple(indices)
    if isinstance(body, Negate):
        return negate(summed(body.operand, over))
    return Reduce("sum", over, body) if over and body != ZERO else body


def position(subscript: Subscript) -> Expr:
    if isinstance(subscript, Shifted):
        return add(Position(subscript.index), number(subscript.by))
    return Position(subscript) if isinstance(subscript, Index) else Label(subscript.position, f'"{subscript.label}"')


def within(shifted: Shifted) -> Expr:
    """The condition that a shifted index has not left its stratum."""
    if shifted.by > 0:
        return call("<=", position(shifted), Label(shifted.index.size - 1, "last"))
    return call(">=", position(shifted), Label(0, "first"))


def only_where(conditions: list[Expr], value: Expr, otherwise: Expr = ZERO) -> Expr:
    if not conditions:
        return value
    return call("if", conditions[0] if len(conditions) == 1 else call("and", *conditions), value, otherwise)


def walk(expr: Expr) -> Iterator[Expr]:
    """Every node, parents first."""
    stack = [expr]
    while stack:
        yield (current := stack.pop())
        stack.extend(reversed(current.children))


def replace_refs(expr: Expr, function: Callable[[Ref], Expr]) -> Expr:
    if isinstance(expr, Ref):
        return function(expr)
    return expr.map(lambda child: replace_refs(child, function)) if expr.names else expr


def fresh(index: Index, taken: Iterable[Index]) -> Index:
    """An index over the same stratum, named like none of `taken`."""
    names = {other.name for other in taken}
    name, count = index.name, 1
    while name in names:
        count += 1
        name = f"{index.name}{count}"
    return replace(index, name=name)
