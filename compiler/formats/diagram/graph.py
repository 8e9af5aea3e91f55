"""A model's reactions as nodes and arrows."""

from __future__ import annotations

from dataclasses import dataclass

from ...model.model import CheckedModel, Reaction
from ...syntax import tree
from ...syntax.tree import Call, Expr, Index, Ref, Shifted
from ..calls import as_called


@dataclass(frozen=True, slots=True)
class Vertex:
    """A compartment; or, with no name, the junction of a reaction that takes or gives more than one."""

    name: str = ""
    strata: tuple[str, ...] = ()
    rate: Expr | None = None  # of a junction


@dataclass(frozen=True, slots=True)
class Arrow:
    """Its ends are places in the list of nodes. A birth has no source, and a death no target."""

    source: int | None
    target: int | None
    rate: Expr | None = None
    cells: tuple[Ref | None, Ref | None] | None = None  # its ends, where the flow is not cell to like cell
    count: int = 1
    is_flow: bool = True


@dataclass(frozen=True, slots=True)
class Graph:
    name: str
    nodes: tuple[Vertex, ...]
    arrows: tuple[Arrow, ...]


def graph_of(model: CheckedModel) -> Graph:
    nodes = [Vertex(name, tuple(index.stratum for index in c.indices)) for name, c in model.compartments.items()]
    places = {name: k for k, name in enumerate(model.compartments)}
    arrows = []

    def arrow(source: Ref | None, target: Ref | None, rate: Expr | None, count: int, free: int | None) -> Arrow:
        ends = [free if cell is None else places[cell.name] for cell in (source, target)]
        return Arrow(ends[0], ends[1], rate, (source, target) if _is_notable(source, target) else None, count)

    for reaction in model.reactions:
        sides, rate = (reaction.sources, reaction.targets), as_called(_as_written(reaction), model)
        if not reaction.is_flow:
            cell = reaction.targets[0][1]
            arrows.append(Arrow(None, places[cell.name], rate, (None, cell) if cell.subscripts else None, 1, False))
        elif all(sum(count for count, _ in side) < 2 for side in sides):
            source, target = (side[0][1] if side else None for side in sides)
            arrows.append(arrow(source, target, rate, 1, None))
        else:
            junction = len(nodes)
            nodes.append(Vertex(rate=rate if all(sides) else None))
            arrows += [arrow(cell, None, None, count, junction) for count, cell in reaction.sources]
            arrows += [arrow(None, cell, None, count, junction) for count, cell in reaction.targets]
            if not all(sides):
                arrows.append(Arrow(junction, None, rate) if reaction.sources else Arrow(None, junction, rate))
    return Graph(model.name, tuple(nodes), tuple(arrows))


def _is_notable(source: Ref | None, target: Ref | None) -> bool:
    if source and target and source.subscripts != target.subscripts:
        return True
    return any(not isinstance(s, Index) for cell in (source, target) if cell for s in cell.subscripts)


def _as_written(reaction: Reaction) -> Expr:
    """Its rate, without the guard that the compiler adds for a shift past the end of a stratum."""
    cells = [cell for _, cell in (*reaction.sources, *reaction.targets)]
    shifts = dict.fromkeys(s for cell in cells for s in cell.subscripts if isinstance(s, Shifted))
    rate = reaction.rate
    if shifts and isinstance(rate, Call) and rate.function == "if":
        inner = rate.arguments[1]
        return inner if tree.only_where([tree.within(shift) for shift in shifts], inner) == rate else rate
    return rate
