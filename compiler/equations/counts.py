"""Which outputs count something in their own cells, so that they may be summed over strata or counted one by one."""

from __future__ import annotations

from ...errors import refuse
from ..model.model import CheckedModel, Quantity
from ..syntax.arithmetic import literal
from ..syntax.functions import Bends, smoothness_of
from ..syntax.names import Role, role_of, without
from ..syntax.tree import ZERO, Add, Call, Expr, Index, Negate, Product, Reduce, Ref
from .system import System


def is_count(expr: Expr, indices: tuple[Index, ...], system: System) -> bool:
    """A count grows in proportion to the people in its cell. In doubt the answer is no."""
    degree, cells = _Counting(system).of(expr) if indices else (1, set())
    return degree == 1 and set(indices) <= cells


class _Counting:
    def __init__(self, system: System) -> None:
        self.system = system
        self.entered: set[str] = set()  # the tallies whose rates are being looked into

    def of(self, expr: Expr) -> tuple[float | None, set[Index]]:
        """Its degree in the numbers of people, if it has one, and the indices of the cells that they are in."""
        match expr:
            case Ref(name) if role_of(total := without(Role.EARLIER, name)) is Role.TALLY:
                return self._of_tally(total, expr)
            case Ref(name):
                quantity = self.system.quantities.get(name)
                if role_of(name) in (Role.RATE, Role.CHANGE):
                    return 1, set(expr.free)
                if quantity is None:
                    is_number = name == "t" or role_of(name) in (Role.RT, Role.CURRENT)
                    return (0, set()) if is_number else (1, set(expr.free))
                if quantity.value is None:
                    return 0, set()
                return self._through(quantity, expr)
            case Negate(operand):
                return self.of(operand)
            case Reduce("sum", indices, body):
                degree, cells = self.of(body)
                return degree, cells - set(indices)
            case Product(above, below):
                tops, bottoms = [self.of(f) for f in above], [self.of(f) for f in below]
                per_table = any(f.free and not self.system.roots_in(f) for f in below)  # most often a population
                if per_table or any(degree is None for degree, _ in tops + bottoms):
                    return None, set()
                degree = sum(d or 0 for d, _ in tops) - sum(d or 0 for d, _ in bottoms)
                return degree, set().union(*[cells for _, cells in tops])
            case Add(parts):
                return self._of_alike(parts)
            case Call(_, arguments) if isinstance(smoothness := smoothness_of(expr), Bends):
                return self._of_alike(smoothness.choices(*arguments))
            case Call("if", (_, *parts)):
                return self._of_alike(tuple(parts))
            case Call("^", (base, exponent)) if (power := literal(exponent)) is not None:
                degree, cells = self.of(base)
                return (None if degree is None else degree * power), cells
        return (None if self.system.roots_in(expr) - {"t"} else 0), set()

    def _through(self, quantity: Quantity, ref: Ref) -> tuple[float | None, set[Index]]:
        degree, cells = self.of(quantity.value or ZERO)
        pairs = zip(quantity.indices, ref.subscripts, strict=True)
        return degree, set(Ref(ref.name, tuple(subscript for axis, subscript in pairs if axis in cells)).free)

    def _of_tally(self, name: str, ref: Ref) -> tuple[float | None, set[Index]]:
        """It is what its rate is. One with no rate counts what an event moves."""
        change = self.system.quantities[Role.CHANGE.of(name)]
        if change.value == ZERO:
            return 1, set(ref.free)
        if name in self.entered:
            return None, set()
        self.entered.add(name)
        counted = self._through(change, ref)
        self.entered.remove(name)
        return counted

    def _of_alike(self, parts: tuple[Expr, ...]) -> tuple[float | None, set[Index]]:
        """Things that are added or compared share their unit, so a table beside a count is a count."""
        counts = [self.of(part) for part in parts if part != ZERO]
        moving = [(degree, cells) for degree, cells in counts if degree != 0] or counts or [(0, set())]
        if len({degree for degree, _ in moving}) > 1:
            return None, set()
        return moving[0][0], set.intersection(*[cells for _, cells in moving])


def refuse_integrals(model: CheckedModel, system: System) -> None:
    """A stochastic run adds to a total when a reaction fires, and at no other time."""
    for name, tally in model.tallies.items():
        if name in system.states and not tally.reaction:
            message = "a stochastic run counts reactions, so cumulative() and incidence() take only a reaction's name"
            raise refuse("E214", message, tally.place, "count it by a reaction of its own, as in 'days: -> D @ I'")


def is_incidence(expr: Expr, system: System) -> bool:
    return any(role_of(name) is Role.EARLIER for name in system.roots_in(expr))
