"""Other subscripts in place of the free indices of an expression, with no sum capturing them."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from .tree import (
    ZERO,
    Contract,
    Expr,
    Fixed,
    Index,
    Position,
    Reduce,
    Ref,
    Series,
    Shifted,
    Subscript,
    Table,
    add,
    fresh,
    number,
    position,
)


def reindex(expr: Expr, changes: Mapping[Index, Subscript]) -> Expr:
    """`expr` with other subscripts in place of free indices."""
    changes = {index: changes[index] for index in expr.free if changes.get(index, index) != index}
    return _reindexed(expr, changes).succeeding(expr) if changes else expr


def _reindexed(expr: Expr, changes: Mapping[Index, Subscript]) -> Expr:
    match expr:
        case Ref(name, subscripts):
            moved = [_moved(subscript, changes) for subscript in subscripts]
            return ZERO if None in moved else Ref(name, tuple(s for s in moved if s is not None))
        case Position(index, first, step):
            match changes[index]:
                case Fixed(_, place) if (first, step) != (0, 1):
                    return number(first + step * place)
                case Shifted(moved_index, by):
                    return add(Position(moved_index, first, step), number(step * by))
                case subscript:
                    return replace(expr, index=subscript) if isinstance(subscript, Index) else position(subscript)
        case Table(indices=indices) | Series(indices=indices):
            return replace(expr, indices=tuple(_as_index(changes.get(index, index)) for index in indices))
        case Reduce(indices=bound):
            inner = _avoiding_capture(expr, bound, changes)
            return Reduce(expr.operation, tuple(_as_index(inner[i]) for i in bound), reindex(expr.body, inner))
        case Contract(left, right, index):
            inner = _avoiding_capture(expr, (index,), changes)
            return Contract(reindex(left, inner), reindex(right, inner), _as_index(inner[index]))
    return expr.map(lambda child: reindex(child, changes))


def _as_index(subscript: Subscript) -> Index:
    if not isinstance(subscript, Index):
        raise TypeError(f"{subscript} cannot be an axis")
    return subscript


def _avoiding_capture(
    expr: Expr, bound: tuple[Index, ...], changes: Mapping[Index, Subscript]
) -> dict[Index, Subscript]:
    taken = list(Ref("", tuple(changes.get(index, index) for index in expr.free)).free)
    inner = dict(changes)
    for index in bound:
        inner[index] = renamed = fresh(index, taken)
        taken.append(renamed)
    return inner


def _moved(subscript: Subscript, changes: Mapping[Index, Subscript]) -> Subscript | None:
    if isinstance(subscript, Index):
        return changes.get(subscript, subscript)
    if isinstance(subscript, Fixed):
        return subscript
    match changes.get(subscript.index, subscript.index):
        case Index() as index:
            return Shifted(index, subscript.by)
        case Shifted(index, by):
            return Shifted(index, by + subscript.by) if by + subscript.by else index
        case Fixed(label, place):
            inside = 0 <= place + subscript.by < subscript.index.size
            return Fixed(f"{label}{subscript.by:+}", place + subscript.by) if inside else None
    return None
