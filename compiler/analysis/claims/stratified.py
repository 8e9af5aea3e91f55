"""Formulas with tables are compared by generated code, at random values of every parameter, cell and state."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ....errors import EpispecError
from ....runtime.program import Array, Build, Program
from ....runtime.thresholds.parts import contagion_numbers
from ....runtime.thresholds.r0 import R0Value, basic_reproduction
from ...driver import generated
from ...model.model import CheckedModel, Compartment, Quantity, as_output
from ...syntax import tree
from ...syntax.tree import Expr
from ..r0.derivation import outputs_at, state_for
from ..symbolic.algebra import Algebra

_ROUNDING = 1e-10  # relative, between two ways of computing one number
_CANCELLED = 1e-12  # of the flows, what is left of a sum of them that should be 0
_NEAR, _FAR = 0.8, 0.02  # the least share of its value that a parameter is given
_R0_ACCURACY = 1e-6  # relative, of a number that may come from an iteration


def _free_inputs(program: Program, model: CheckedModel) -> list[str]:
    """The basic parameters that the claim's scenario does not set."""
    algebra = Algebra(model)
    basic = [name for name in program.inputs if algebra.is_basic(model.quantities[name])]
    return [name for name in basic if name not in model.settings or model.quantities[name].value is None]


def differing_cell(
    model: CheckedModel,
    helpers: Sequence[Quantity],
    ours: Expr,
    theirs: Expr,
    state: Sequence[Quantity] = (),
) -> tuple[str, ...]:
    """A counter-example, if there is one, at any state or else at `state`. No table is read, so this needs no data."""
    axes = tuple(dict.fromkeys(ours.free + theirs.free))
    sides = [as_output(name, side, axes) for name, side in (("ours", ours), ("theirs", theirs))]
    flows = [as_output(f"scale{k}", _largest(c)) for k, c in enumerate(model.compartments.values())]
    cells_of_state = [as_output(f"at {q.name}", q.value, q.indices) for q in state]
    extended = replace(model, quantities={**model.quantities, **{quantity.name: quantity for quantity in helpers}})
    program = generated(extended, Build(events=False), [*sides, *flows, *cells_of_state])
    random, compared = np.random.default_rng(0), False
    for t in (0, *random.uniform(0, model.until or model.calendar.usual_end, 5)):
        values: dict[str, Any] = {}
        for name in _free_inputs(program, model):
            entry = program.inputs[name]
            cells = (entry.default or 0.8) * random.uniform(0.5, 1.0, program.shape(entry.strata))
            values[name] = (np.zeros(1), cells[None]) if entry.series else cells
        outputs = outputs_at(program, values, t, random.uniform(0.5, 2, program.size))
        scale = max(float(np.max(outputs[f"scale{k}"])) for k in range(len(flows))) / (program.size if axes else 1)
        if state:
            outputs = outputs_at(program, values, 0.0, state_vector(outputs, state, "at "))
        mine, printed = (
            np.broadcast_to(outputs[name], (1, *[axis.size for axis in axes]))[0] for name in ("ours", "theirs")
        )
        compared |= bool(np.isfinite(mine - printed).any())
        wrong = np.abs(mine - printed) > _ROUNDING * (np.abs(mine) + np.abs(printed)) + _CANCELLED * scale
        if wrong.any():
            cell = tuple(np.argwhere(wrong)[0])
            where = program.cell_name("the cell ", tuple(axis.stratum for axis in axes), cell).strip()
            return (
                f"counter-example: at random values, {where if axes else 'it'} gives {mine[cell]:.6g}, not "
                f"{printed[cell]:.6g}",
            )
    return () if compared else ("the two sides are never both defined",)


def state_vector(outputs: Mapping[str, Array], state: Sequence[Quantity], prefix: str = "") -> Array:
    shapes = {prefix + quantity.name: (1, *[index.size for index in quantity.indices]) for quantity in state}
    return np.concatenate([np.broadcast_to(outputs[name], shape).ravel() for name, shape in shapes.items()]).astype(
        float
    )


def _largest(compartment: Compartment) -> Expr:
    """The size of the flows, against which a sum that should cancel is judged."""
    return tree.summed(tree.call("abs", compartment.change), compartment.indices)


class PrintedR0:
    """A printed formula at the spec's values, and at others near them. The `fixed` parameters keep theirs."""

    def __init__(self, model: CheckedModel, r0: R0Value, printed: Expr, fixed: Collection[str]) -> None:
        self.model, self.r0, self.printed, self.fixed = model, r0, printed, fixed

    @cached_property
    def program(self) -> Program:
        return generated(self.model, Build(events=False), [as_output("value", self.printed)])

    @cached_property
    def draws(self) -> list[tuple[R0Value, float]]:
        return [(r0, self.at(r0)) for r0 in (self.r0, *self.others(4, _NEAR))]

    def others(self, count: int, least: float) -> Iterator[R0Value]:
        random, base = np.random.default_rng(0), self.r0
        free = [name for name in _free_inputs(self.program, self.model) if name not in self.fixed]
        for _ in range(count):
            values = {name: _jittered(base.parameters[name], random, least) for name in free}
            with suppress(EpispecError):  # these values are outside what the model allows
                yield basic_reproduction(base.problem.changed(values))

    def at(self, r0: R0Value) -> float:
        return float(np.ravel(outputs_at(self.program, r0.parameters, 0.0, state_for(self.program, r0))["value"])[0])

    def outdone(self, number: Callable[[R0Value], float]) -> tuple[str, ...]:
        """A counter-example far from the spec's values, where another strain is the largest."""
        leader = np.argmax(list(contagion_numbers(self.r0).values()))
        for r0 in self.others(30, _FAR):
            if r0.at == self.r0.at and np.argmax(list(contagion_numbers(r0).values())) != leader:
                with suppress(EpispecError):
                    if 0 < (theirs := self.at(r0)) < (1 - _R0_ACCURACY) * (ours := number(r0)):
                        return (
                            f"counter-example: where another strain is the largest R0 is {ours:.6g}, not {theirs:.6g}",
                        )
                    break
        return ()

    def differing(self, number: Callable[[R0Value], float]) -> tuple[str, ...]:
        """A counter-example, if there is one."""
        for r0, theirs in self.draws:
            try:
                ours = number(r0)
            except EpispecError:
                if r0 is self.r0:
                    raise
                continue
            if not abs(theirs - ours) <= _R0_ACCURACY * ours:
                where = "the spec's values" if r0 is self.r0 else "other values of the parameters"
                return (f"counter-example: at {where} R0 is {ours:.6g}, not {theirs:.6g}",)
        return ()


def _jittered(value: Any, random: np.random.Generator, least: float) -> Any:
    if isinstance(value, tuple) or hasattr(value, "tocsr"):
        return value
    moved = np.where(value == 0, 0.01, value)[()] * least ** random.uniform(0, 1, np.shape(value))
    for axis in (None, *range(np.ndim(value))) if np.size(value) > 1 else ():
        if np.allclose(np.sum(value, axis=axis), 1, rtol=1e-9):  # they are shares, and stay so
            return moved / moved.sum(axis=axis, keepdims=True)
    return moved
