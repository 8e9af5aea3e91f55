"""Which compartments can multiply, so that however small they get, their size decides what comes later.

X feeds Y if a rate that makes Y rises with X. A circle of such steps multiplies if one gives more than it takes.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from ..model.model import CheckedModel, Reaction, reachable
from ..syntax import tree
from ..syntax.tree import COMPARISONS, ZERO, Call, Expr, Negate, Product, Ref
from .system import System


@dataclass(frozen=True, slots=True)
class Growth:
    followed: frozenset[str]  # those on a circle that multiplies, and those that seed one
    groups: Mapping[str, int]  # for each that is an infection or a population, which one


@dataclass(frozen=True, slots=True)
class _Step:
    made: str
    spent: frozenset[str]  # the compartments that drive it and are used up
    catalysts: frozenset[str]  # those that drive it and are not
    gains: bool  # it makes more than it uses up


def growth_of(model: CheckedModel, system: System) -> Growth:
    drivers = _Drivers(model, system)
    moves = [move for event in model.events for move in event.moves]
    steps = [step for reaction in [*model.reactions, *moves] for step in drivers.steps(reaction)]
    feeds = _graph([(name, step.made) for step in steps for name in step.spent | step.catalysts])
    gaining = [(name, step.made) for step in steps for name in step.catalysts | (step.spent if step.gains else set())]
    followed = {name for circle in _circles(feeds, gaining) for name in circle}
    unseeded = [step for step in steps if followed.isdisjoint(step.spent | step.catalysts)]
    followed = reachable(followed, _graph([(s.made, name) for s in unseeded for name in s.spent | s.catalysts]))
    # Hosts are used up by an infection and are no part of it; nor is what only piles up from others.
    falling = drivers.falling | {step.made for step in steps if step.made in step.catalysts}
    own = [
        (name, step.made)
        for step in steps
        for name in (step.catalysts if step.catalysts & falling & followed else step.spent | step.catalysts) & falling
    ]
    circles = _circles(_graph(own), [edge for edge in gaining if edge[0] in falling])
    return Growth(frozenset(followed), {name: k for k, circle in enumerate(circles) for name in circle})


def _graph(edges: list[tuple[str, str]]) -> dict[str, set[str]]:
    graph = defaultdict(set)
    for source, target in edges:
        graph[source].add(target)
    return graph


def _circles(graph: dict[str, set[str]], through: list[tuple[str, str]]) -> list[set[str]]:
    """The strongly connected parts that hold one of these edges, in the order of their first names."""
    back = _graph([(target, source) for source, targets in graph.items() for target in targets])
    circles: list[set[str]] = []
    for source, target in dict.fromkeys(through):
        if not any(target in circle for circle in circles) and source in (later := reachable([target], graph)):
            circles.append(later & reachable([target], back))
    return sorted(circles, key=min)


class _Drivers:
    def __init__(self, model: CheckedModel, system: System) -> None:
        self.known = {name: frozenset([name]) for name in model.compartments}
        for name, quantity in system.quantities.items():
            if system.roots[name]:
                self.known[name] = self.of(quantity.value or ZERO)
        equations = [reaction for reaction in model.reactions if not reaction.is_flow]
        self.losses = {
            (name, self.of(term))
            for equation in equations
            for name in equation.produced
            for term in tree.terms_of(equation.rate)
            if isinstance(term, Negate)
        }
        self.falling = {name for r in model.reactions for name in r.consumed}
        self.falling |= {name for r in equations for name in r.produced if name in self.of(r.rate)}

    def of(self, expr: Expr) -> frozenset[str]:
        """The compartments in it, but for those that only divide or compare."""
        if isinstance(expr, Ref):
            return self.known.get(expr.name, frozenset())
        if isinstance(expr, Call) and expr.function in COMPARISONS:
            return frozenset()
        return frozenset().union(*map(self.of, expr.above if isinstance(expr, Product) else expr.children))

    def steps(self, reaction: Reaction) -> Iterator[_Step]:
        if reaction.is_flow:
            drivers, gains = self.of(reaction.rate), sum(reaction.changes.values()) > 0
            spent = drivers & set(reaction.consumed)
            yield from (_Step(name, spent, drivers - spent, gains) for name in reaction.produced)
            return
        # An equation does not say what is used up, and a coefficient may be negative.
        for name in reaction.produced:
            for term in tree.terms_of(reaction.rate):
                drivers = self.of(term)
                if name in drivers:
                    yield _Step(name, frozenset(), frozenset([name]), gains=True)
                elif not isinstance(term, Negate):
                    spent = frozenset(other for other in drivers if (other, drivers) in self.losses)
                    yield _Step(name, spent, drivers - spent, gains=False)
