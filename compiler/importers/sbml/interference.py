"""Which events may fall on one instant, where their order can matter."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from ...syntax.tree import TIME, Call, Expr
from .draft import Draft, DraftEvent

Constant = Callable[[Expr], float]  # the value of a formula that never changes, and else NaN
Window = dict[Expr, tuple[float, float]]  # the least and the most that some formulas can be


@dataclass(frozen=True, eq=False)
class Footprint:
    """What an event touches, and when."""

    event: DraftEvent
    sets: set[str]
    watches: set[str]
    uses: set[str]  # what it sets, and what any of its formulas reads
    triggered: Window
    due: Window

    def may_act_with(self, other: Footprint) -> bool:
        return other is not self and _overlap(self.due, other.due)

    def may_disturb(self, other: Footprint) -> bool:
        """Whether it can change something that the other uses, just as that one is triggered or is due."""
        return bool(self.sets & other.uses) and (_overlap(self.due, other.triggered) or _overlap(self.due, other.due))


def footprints(draft: Draft, constant: Constant) -> list[Footprint]:
    return [_footprint(event, draft, constant) for event in draft.events]


def rivals(prints: list[Footprint]) -> dict[Footprint, list[Footprint]]:
    """For each event, those that may be due at the same instant, when the result could depend on which goes first."""
    reach = {each: {each, *filter(each.may_disturb, prints)} for each in prints}
    for middle in prints:  # Warshall's transitive closure
        for reached in reach.values():
            if middle in reached:
                reached |= reach[middle]
    return {
        each: [other for other in prints if each.may_act_with(other) and not reach[each].isdisjoint(reach[other])]
        for each in prints
    }


def _footprint(event: DraftEvent, draft: Draft, constant: Constant) -> Footprint:
    sets, watches = set(event.settings), draft.roots([event.condition])
    triggered = due = _window(event.condition, draft, constant)
    if event.delay:
        (first, last), delay = triggered[TIME], constant(event.delay)
        due = {TIME: (first, math.inf) if math.isnan(delay) else (first + delay, last + delay)}
    return Footprint(event, sets, watches, sets | draft.roots(event.formulas), triggered, due)


def _window(condition: Expr, draft: Draft, constant: Constant) -> Window:
    """Where a condition can turn true, by its bounds on the time and on formulas that no event changes."""
    window: Window = {TIME: (0.0, math.inf)}
    is_dated = True
    for part in _conjuncts(condition):
        bound = _bound(part, constant)
        if bound and not draft.roots([bound[0]]) & draft.switched:
            formula, least, most = bound
            low, high = window.get(formula, (-math.inf, math.inf))
            window[formula] = max(low, least), min(high, most)
        if draft.varies(part) and not (bound and bound[0] == TIME):
            is_dated = False
    if is_dated:
        window[TIME] = window[TIME][0], window[TIME][0]
    return window


def _conjuncts(condition: Expr) -> Iterator[Expr]:
    if isinstance(condition, Call) and condition.function == "and":
        yield from (part for argument in condition.arguments for part in _conjuncts(argument))
    else:
        yield condition


def _bound(comparison: Expr, constant: Constant) -> tuple[Expr, float, float] | None:
    """The formula that is compared with a constant, and the least and the most that it can then be."""
    match comparison:
        case Call(">" | ">=" | "==" as sign, (larger, smaller)) | Call("<" | "<=" as sign, (smaller, larger)):
            if not math.isnan(least := constant(smaller)):
                return larger, least, least if sign == "==" else math.inf
            if not math.isnan(most := constant(larger)):
                return smaller, most if sign == "==" else -math.inf, most
    return None


def _overlap(first: Window, second: Window) -> bool:
    for formula in first.keys() & second.keys():
        low, high = max(first[formula][0], second[formula][0]), min(first[formula][1], second[formula][1])
        if low > high and not math.isclose(low, high):
            return False
    return True
