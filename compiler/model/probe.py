"""Whether a rate vanishes when some compartments are empty, for all values of everything else.

The answer comes from evaluating the rate at arbitrary positive values. That sees through `1 - exp(-a*I)` and
`1 - K/(K + I)` with no algebra. A stratified name stands for all its cells, and a condition that the empty
compartments do not settle counts as sometimes true.
"""

from __future__ import annotations

import math
import zlib
from collections.abc import Collection, Mapping

from ..syntax.arithmetic import apply, is_arithmetic, literal
from ..syntax.tree import COMPARISONS, TIME, Add, Call, Expr, Product, Reduce, Ref, Table
from .model import CheckedModel

_SOMETIMES = 0.61


def arbitrary(name: str) -> float:
    return 0.2 + 0.6 * zlib.crc32(name.encode() * 3) / 2**32


class Probe:
    """With `as_set`, time is 0 and a parameter that is 0 stays so; otherwise both are arbitrary too."""

    def __init__(
        self,
        model: CheckedModel,
        empty: Collection[str],
        as_set: bool = False,
        small: Mapping[str, float] | None = None,
    ) -> None:
        self.model, self.as_set = model, as_set
        self.known = dict.fromkeys(empty, 0.0) | dict(small or {})
        self.settled = frozenset(self.known) | ({TIME.name} if as_set else set())
        if as_set:
            self.known[TIME.name] = 0.0

    def vanishes(self, expr: Expr) -> bool:
        return self.value(expr) == 0

    def value(self, expr: Expr) -> float:
        if isinstance(expr, Ref):
            return self._named(expr.name)
        values = [self.value(child) for child in expr.children]
        if isinstance(expr, Reduce | Table):
            return sum(map(abs, values)) / len(values)
        if not is_arithmetic(expr):
            return _SOMETIMES
        if isinstance(expr, Product) and 0 in values[: len(expr.above)]:
            return 0.0
        result = self._call(expr, values) if isinstance(expr, Call) else apply(expr, values)
        if isinstance(expr, Add) and abs(result) < 1e-13 * max(map(abs, values)) < math.inf:
            return 0.0
        return _SOMETIMES if math.isnan(result) else result

    def _call(self, expr: Call, values: list[float]) -> float:
        match expr.function:
            case "if":
                share = min(abs(values[0]), 1)
                return values[2] if share == 0 else share * abs(values[1]) + (1 - share) * abs(values[2])
            case "and":
                return math.prod(values)
            case "or":
                return max(map(abs, values))
            case "not":
                return 1 - min(abs(values[0]), 1)
            case function if function in COMPARISONS:
                zeros = [side for side, value in zip(expr.arguments, values, strict=True) if value == 0]
                return apply(expr, values) if any(side.names for side in zeros) else _SOMETIMES
            case "min" | "max" | "floor" | "mod" if not self.model.roots_in(expr) & self.settled:
                return _SOMETIMES
        return apply(expr, values)

    def _named(self, name: str) -> float:
        stack = [name]  # definitions can form a chain too long to recurse along
        while stack:
            quantity = self.model.quantities.get(current := stack.pop())
            if current in self.known:
                continue
            if quantity is None or quantity.value is None:
                self.known[current] = arbitrary(current)
            elif quantity.kind == "parameter" and (number := literal(quantity.value)) is not None:
                self.known[current] = 0.0 if self.as_set and number == 0 else arbitrary(current)
            elif missing := [used for used in quantity.names if used not in self.known]:
                stack += [current, *missing]
            else:
                self.known[current] = self.value(quantity.value)
        return self.known[name]
