"""A model's quantities cell by cell: each cell that is asked for gets an SBML id and a formula without indices."""

from __future__ import annotations

import itertools
import math
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ....errors import InputError, refuse
from ...importers.sbml.draft import Draft
from ...model.model import CheckedModel, Quantity, roots_of
from ...model.quantities import staircase
from ...syntax import tree
from ...syntax.arithmetic import evaluate, literal
from ...syntax.names import Role, plain, role_of
from ...syntax.tree import AT_TRIGGER, ZERO, Call, Expr, Fixed, Index, Number, Position, Reduce, Ref, Shifted

MOST_SPECIES = 2_000
MOST_WORK = 1_000_000  # nodes
Cell = tuple[int, ...]
Where = Mapping[Index, int]
_TINY = Number(1e-100)


def too_large(model: CheckedModel, limit: str) -> InputError:
    message = f"written out cell by cell, this model passes SBML export's limit of {limit}"
    return refuse("E110", message, model.place, "use fewer or coarser strata")


def cells_of(indices: Sequence[Index]) -> Iterator[Cell]:
    return itertools.product(*[range(index.size) for index in indices])


def without_marks(expr: Expr) -> Expr:
    """With `x` for each `at_trigger(x)`."""
    if isinstance(expr, Call) and expr.function == AT_TRIGGER:
        return without_marks(expr.arguments[0])
    return expr.map(without_marks)


@dataclass(frozen=True, slots=True)
class Value:
    """A species or a parameter. Its formula is a rule if it `follows`, and otherwise its initial value."""

    id: str
    name: str
    about: str
    formula: Expr
    start: float
    follows: bool


class Cells:
    def __init__(self, model: CheckedModel, quantities: Mapping[str, Quantity], inputs: Mapping[str, Any]) -> None:
        """`quantities` come in dependency order; a state that is no compartment is in them with its initial value."""
        self.model, self.quantities, self.inputs = model, quantities, inputs
        self.held = {*model.compartments, *model.switched, *model.tallies}
        self.roots = roots_of(quantities.values(), [*self.held, "t"])
        self.naming = Draft(taken={"time", "t"})
        self.ids: dict[tuple[str, Cell], str] = {}
        self.values: dict[str, Value] = {}
        self.stores: set[str] = set()  # the ids that hold a value from the time of a trigger
        self.to_save: dict[Expr, str] = {}  # those of the event in hand, by their formulas
        self.work = 0
        for name in sorted([*model.compartments, *quantities], key=lambda name: bool(role_of(name))):
            if not self.indices(name) and not role_of(name):
                self.id(name, ())  # a plain name has the first claim to its own spelling

    def indices(self, name: str) -> tuple[Index, ...]:
        return (self.model.compartments.get(name) or self.quantities[name]).indices

    def labels(self, indices: Sequence[Index], cell: Cell) -> list[str]:
        return [self.model.strata[index.stratum].labels[k] for index, k in zip(indices, cell, strict=True)]

    def fresh(self, *words: str) -> str:
        letters = unicodedata.normalize("NFKD", "_".join(words)).encode("ascii", "ignore").decode()
        wish = re.sub(r"\W+", "_", letters)[:100]
        return self.naming.fresh(wish if wish[:1].isalpha() or wish[:1] == "_" else f"_{wish}")

    def id(self, name: str, cell: Cell) -> str:
        if (name, cell) not in self.ids:
            self.ids[name, cell] = self.fresh(plain(name), *self.labels(self.indices(name), cell))
        return self.ids[name, cell]

    def declared(self, name: str, cell: Cell) -> Value:
        if (key := self.id(name, cell)) not in self.values:
            labels = self.labels(self.indices(name), cell)
            title = plain(name) + (f"[{', '.join(labels)}]" if labels else "")
            where = dict(zip(self.indices(name), cell, strict=True))
            quantity, compartment = self.quantities.get(name), self.model.compartments.get(name)
            value = compartment.initial if compartment else quantity and quantity.value
            formula = self.scalar(value, where) if value else None
            if name in self.inputs and not (formula and formula.names):
                formula = tree.number(self.given(name, cell))
            follows = name not in self.held and bool(self.roots[name])
            about = quantity.about if quantity and role_of(name) is not Role.RATE else ""
            self.values[key] = Value(key, title, about, formula or ZERO, self.start(formula or ZERO), follows)
        return self.values[key]

    def given(self, name: str, cell: Cell) -> float:
        table = self.inputs[name]
        if hasattr(table, "tocsr"):
            return float(table.tocsr()[cell])
        return float(np.broadcast_to(table, [index.size for index in self.indices(name)])[cell])

    def start(self, expr: Expr) -> float:
        return evaluate(
            expr, lambda ref: self.values[ref.name].start if isinstance(ref, Ref) and ref.name != "t" else 0
        )

    def varies(self, expr: Expr) -> bool:
        return any(self.roots[name] for name in expr.names)

    def stored(self, formula: Expr) -> Ref:
        if formula not in self.to_save:
            self.to_save[formula] = key = self.fresh("saved")
            start = value if math.isfinite(value := self.start(formula)) else 0
            self.values[key] = Value(key, key, "A value from the time of a trigger.", ZERO, start, follows=False)
            self.stores.add(key)
        return Ref(self.to_save[formula])

    def take_saved(self) -> dict[str, Expr]:
        """What each `at_trigger` since the last call needs to be saved."""
        saved, self.to_save = self.to_save, {}
        return {key: formula for formula, key in saved.items()}

    def scalar(self, expr: Expr, where: Where) -> Expr:
        """`expr` in one cell, in terms of ids."""
        self.work += 1
        if self.work > MOST_WORK:
            raise too_large(self.model, f"{MOST_WORK:,} nodes in its formulas")
        match expr:
            case Number(value):
                return Number(value)
            case Ref("t"):
                return expr
            case Ref(name):
                cell = self.cell(expr, where)
                is_sparse = name in self.quantities and self.quantities[name].is_sparse
                if cell is None or (is_sparse and self.given(name, cell) == 0):
                    return ZERO
                return Ref(self.declared(name, cell).id)
            case Position(index, first, step):
                return tree.number(first + step * where[index])
            case tree.Table(cells, indices):
                place = np.ravel_multi_index([where[index] for index in indices], [index.size for index in indices])
                return self.scalar(cells[int(place)], where)
            case tree.Series():
                return self.series(expr, where)
            case Reduce():
                return self.reduced(expr, where)
            case Call(function, (argument,)) if function == AT_TRIGGER:
                formula = self.scalar(without_marks(argument), where)
                return self.stored(formula) if self.varies(argument) else formula
            case Call("if", (condition, then, otherwise)):
                test = self.scalar(condition, where)
                if (known := literal(test)) is not None:
                    return self.scalar(then if known else otherwise, where)
                return tree.call("if", test, self.scalar(then, where), self.scalar(otherwise, where))
            case tree.Product(above, below):
                top = [self.scalar(factor, where) for factor in above]
                return tree.product(top, [self.guarded(self.scalar(factor, where)) for factor in below])
        result = expr.map(lambda child: self.scalar(child, where))
        is_test = isinstance(result, Call) and result.function in (*tree.COMPARISONS, *tree.LOGIC)
        return tree.number(known) if is_test and (known := literal(result)) is not None else result

    def guarded(self, denominator: Expr) -> Expr:
        """As in generated code, so that 0/0 is 0; but only where it is empty at the start, to keep formulas plain."""
        return tree.add(denominator, _TINY) if self.start(denominator) == 0 else denominator

    def cell(self, ref: Ref, where: Where) -> Cell | None:
        """None past the end of a stratum."""
        cell = []
        for subscript in ref.subscripts:
            if isinstance(subscript, Shifted):
                cell.append(where[subscript.index] + subscript.by)
                if not 0 <= cell[-1] < subscript.index.size:
                    return None
            else:
                cell.append(subscript.position if isinstance(subscript, Fixed) else where[subscript])
        return tuple(cell)

    def reduced(self, expr: Reduce, where: Where) -> Expr:
        inner = ({**where, **dict(zip(expr.indices, cell, strict=True))} for cell in cells_of(expr.indices))
        parts = [self.scalar(expr.body, each) for each in inner]
        if expr.operation in ("sum", "prod"):
            return tree.add(*parts) if expr.operation == "sum" else tree.multiply(*parts)
        matrix = np.reshape([self.start(part) for part in parts], (expr.indices[0].size, -1))
        return tree.number(np.linalg.det(matrix) if expr.operation == "det" else max(abs(np.linalg.eigvals(matrix))))

    def series(self, expr: tree.Series, where: Where) -> Expr:
        times, table = self.inputs[expr.name]
        values = np.moveaxis(table, 0, -1)[tuple(where[index] for index in expr.indices)].tolist()
        self.work += 10 * len(values)
        pieces = [tree.number(value) for value in values]
        for k in range(len(values) - 1) if expr.linear else ():
            slope = tree.number((values[k + 1] - values[k]) / (times[k + 1] - times[k]))
            pieces[k] = tree.add(pieces[k], tree.multiply(slope, tree.subtract(tree.TIME, tree.number(times[k]))))
        return staircase([(tree.number(time), piece) for time, piece in zip(times, pieces, strict=True)], ordered=True)
