"""A rate with `t == 30` is on for an instant, which moves nobody."""

from __future__ import annotations

from collections.abc import Mapping

from ...errors import Diagnostics
from ..syntax.functions import Bends, Jumps, smoothness_of
from ..syntax.tree import COMPARISONS, LOGIC, TIME, Call, Expr, Ref, Series, walk
from .model import CheckedModel

_MAY_REST = 2  # two uses of t may cancel, as in t - mod(t, 7); so a branch that may be level counts as two


def warn_of_instants(model: CheckedModel, faults: Diagnostics) -> None:
    needed = model.needed_by(reaction.rate for reaction in model.reactions)
    formulas = [(reaction.rate, reaction.place) for reaction in model.reactions]
    defined = [(q.value, q.place or model.place) for name, q in model.quantities.items() if q.value and name in needed]
    timed = [(expr, place) for expr, place in formulas + defined if TIME.name in model.roots_in(expr)]
    uses = {TIME.name: 1}
    for name, quantity in model.quantities.items():
        if quantity.value and TIME.name in model.roots[name]:
            uses[name] = _uses_of_time(quantity.value, uses)
    for expr, place in timed:
        for node in walk(expr):
            sides = node.arguments if isinstance(node, Call) and node.function == "==" else ()
            if sum(_uses_of_time(side, uses) for side in sides) == 1:
                message = "this holds for an instant only, so in a rate it moves nobody"
                hint = "move an amount at once under 'events', or give it a length, as in 30 <= t < 31"
                faults.add("W202", message, node.place or place, hint)


def _uses_of_time(expr: Expr, known: Mapping[str, int]) -> int:
    """How often it takes t in a way that runs on between jumps. With one such use it is never level."""
    if isinstance(expr, Ref):
        return known.get(expr.name, 0)
    if isinstance(expr, Series):
        return _MAY_REST if expr.linear else 0
    function, smoothness = expr.function if isinstance(expr, Call) else "", smoothness_of(expr)
    if function in (*COMPARISONS, *LOGIC) or (isinstance(smoothness, Jumps) and smoothness.is_flat):
        return 0
    count = sum(_uses_of_time(child, known) for child in expr.children)
    has_branches = function == "if" or isinstance(smoothness, Bends)
    return _MAY_REST if count and has_branches else min(count, _MAY_REST)
