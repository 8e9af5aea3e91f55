"""What reactions add to each cell of a compartment, in index notation."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from ..syntax import tree
from ..syntax.reindexing import reindex
from ..syntax.tree import Expr, Index, Ref, Shifted, Subscript
from .model import Compartment, Reaction


def net_flow(
    compartment: Compartment, reactions: Iterable[Reaction], counts: Callable[[int], bool] = lambda count: True
) -> Expr:
    """What the reactions add to each cell of a compartment, taking the changes that `counts` admits."""
    return tree.add(
        *[
            tree.multiply(tree.number(count), _arriving(reaction, cell, compartment.indices))
            for reaction in reactions
            for cell, count in reaction.changes.items()
            if cell.name == compartment.name and counts(count)
        ]
    )


def _arriving(reaction: Reaction, cell: Ref, axes: tuple[Index, ...]) -> Expr:
    """The flow whose side `cell` is the cell at `axes`, summed over the reaction's other indices."""
    return tree.only_where(*landing(Ref(reaction.key, reaction.indices), reaction.indices, cell, axes))


def landing(value: Expr, bound: tuple[Index, ...], cell: Ref, axes: tuple[Index, ...]) -> tuple[list[Expr], Expr]:
    """The sum of `value` over those values of `bound` that make `cell` the cell at `axes`, and when there are any."""
    solved: dict[Index, Subscript] = {}
    conditions = []
    for axis, subscript in zip(axes, cell.subscripts, strict=True):
        index = subscript.index if isinstance(subscript, Shifted) else subscript
        if not isinstance(index, Index) or index in solved or index not in bound:
            conditions.append(tree.call("==", tree.position(axis), reindex(tree.position(subscript), solved)))
        else:
            solved[index] = Shifted(axis, -subscript.by) if isinstance(subscript, Shifted) else axis
    others: list[Index] = []
    for index in bound:
        if index not in solved:
            others.append(tree.fresh(index, [*axes, *others, *[i for i in value.free + cell.free if i not in bound]]))
            solved[index] = others[-1]
    return conditions, tree.summed(reindex(value, solved), others)
