"""`I(t - 7)` and `S(0)` are values at other times to their writer, and must not pass for products.

Whether a name changes in time is known only once the whole model is read. So a name that touches such a bracket is
marked when it is resolved, and judged afterwards, in each variant of the spec by itself.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from ...errors import Diagnostics
from ..syntax import tree
from ..syntax.document import Span
from ..syntax.parser import Phrase
from ..syntax.tree import Add, Expr, Number, Reduce, Ref
from .model import CheckedModel


@dataclass(frozen=True, slots=True)
class _Touching(Span):
    """The span of a name together with the bracket that it touches."""

    bracket: Span
    offset: Expr | None  # what the bracket adds to t; None if it holds a number


@tree.node
class _Zero(Number):
    """Unlike `ZERO`, it does not take the other factors of a product away, and the marked name with them."""


def marked(left: Expr, right: Expr, bracket: Span, contents: Phrase) -> tuple[Expr, Expr]:
    """Two factors side by side, the second of which is `bracket` or a power of it."""
    offset = None
    if not _is_number(contents):
        inside = (node for node in tree.walk(right) if node.span and bracket.start < node.span.start < bracket.end)
        offset = tree.offset_from_time(next(inside, right))
        if offset is None:
            return left, right

    def mark(node: Expr) -> Expr:
        if isinstance(node, Ref | Reduce | Add) and node.span and node.span.end == bracket.start:
            return node.written_at(_Touching(bracket.text, node.span.start, bracket.end, bracket, offset))
        return node.map(mark)

    return mark(left), _Zero(0.0) if right == tree.ZERO else right


def _is_number(phrase: Phrase) -> bool:
    while phrase.kind in ("group", "sign"):
        phrase = phrase.parts[-1]
    return phrase.kind in ("number", "date")


def refuse_lags(expressions: Iterable[Expr], model: CheckedModel, faults: Diagnostics) -> None:
    nodes = (node for expr in expressions if expr.names for node in tree.walk(expr))
    touching = [(node, node.span) for node in nodes if isinstance(node.span, _Touching)]
    if not touching:
        return
    constants = _constants(model)
    for node, span in touching:
        if node.names <= constants | {"t"} or (span.offset and span.offset.names - constants):
            continue
        name = span.text.value[span.start : span.bracket.start]
        hint = f"for a product, write {name} * {span.bracket.written}; "
        if span.offset:
            hint += "for a delay, pass through more compartments"
        else:
            hint += "for an initial value, give it a name under 'parameters'; in a claim, write at(x, time)"
        message = f"'{span.written}' looks like {name} at another time, which a formula cannot read"
        faults.add("E208", message, span.place, hint)


def _constants(model: CheckedModel) -> set[str]:
    """The quantities that follow neither the time, nor a compartment or a flow, nor an event."""
    constants: set[str] = set()
    for quantity in model.quantities.values():
        if quantity.name not in model.switched and quantity.names <= constants:
            constants.add(quantity.name)
    return constants
