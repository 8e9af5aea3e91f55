"""Settings bound to a program: the value of each parameter, and the initial state."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import Diagnostic, Diagnostics, refuse
from .program import FEW, HUGE, Array, Input, Program


@dataclass(slots=True)
class Problem:
    program: Program
    values: Mapping[str, Any]  # the tables, and the parameters that differ from the spec's
    p: Any
    y0: Array
    warnings: tuple[Diagnostic, ...] = ()  # that its settings bring

    def __reduce__(self) -> tuple[Any, ...]:
        return prepare, (self.program, self.values)

    def changed(self, values: Mapping[str, Any]) -> Problem:
        return prepare(self.program, {**self.values, **values})

    def value(self, name: str) -> Any:
        return getattr(self.p, self.program.inputs[name].identifier)

    @property
    def inputs(self) -> dict[str, Any]:
        return {name: self.value(name) for name in self.program.inputs}


def prepare_numbers(program: Program, numbers: Mapping[str, float]) -> Problem:
    """`prepare` for Python's floats. Where all is well it spares the checks, which cost as much as a native run."""
    if program.is_arithmetic and program.numbers:
        module, inputs = program.module, program.inputs
        try:
            p = module.parameters(**{inputs[name].identifier: value for name, value in numbers.items()})
            amounts = (y0 := module.initial(p)).tolist()
            is_sound = min(amounts) >= 0 and sum(amounts) < HUGE and math.isfinite(sum(program.numbers(p)))
            if is_sound and (not program.denominators or all(module.denominators(p))):
                return Problem(program, numbers, p, y0)
        except ArithmeticError:  # `prepare` names the cause
            pass
    return prepare(program, numbers)


@np.errstate(all="ignore")
def prepare(program: Program, values: Mapping[str, Any]) -> Problem:
    module, inputs = program.module, program.inputs
    arguments = {inputs[name].identifier: value for name, value in values.items()}
    try:
        p = module.parameters(**arguments)
        y0 = module.initial(p)
    except ArithmeticError:  # numpy's numbers go on to inf, so that the checks below can name the cause
        defaults = {entry.identifier: entry.default for entry in inputs.values() if entry.default is not None}
        p = module.parameters(
            **{k: np.float64(v) if isinstance(v, float) else v for k, v in (defaults | arguments).items()}
        )
        y0 = module.initial(p)
    for k, value in enumerate(module.denominators(p) if program.denominators else ()):
        if value == 0 if isinstance(value, float) else np.any(value == 0):
            text, place = program.denominators[k]
            raise refuse("E502", f"this divides by {text}, which is zero", place)
    if not (program.numbers and math.isfinite(sum(program.numbers(p)))):
        for entry in inputs.values():
            _check_finite(getattr(p, entry.identifier), entry, program)
    amounts = y0[: program.compartments[-1].cells.stop]
    few = amounts.tolist() if amounts.ndim == 1 and len(amounts) < FEW else None
    is_sound = min(few) >= 0 and sum(few) < HUGE if few else 0 <= amounts.min() <= amounts.max() < HUGE
    return Problem(program, values, p, y0 if is_sound else _checked_start(y0, program))


def _check_finite(value: Any, entry: Input, program: Program) -> None:
    if type(value) is float and math.isfinite(value):
        return
    if isinstance(value, float | np.ndarray) and not (finite := np.isfinite(value)).all():
        cell = np.unravel_index(np.argmin(finite), finite.shape)[finite.ndim - len(entry.strata) :]
        name = program.cell_name(entry.name, entry.strata, cell)
        raise refuse("E502", f"the parameter {name} is not a finite number", entry.place)


def _checked_start(y0: Array, program: Program) -> Array:
    faults = Diagnostics()
    rounding = 1e-14 * np.abs(y0[np.isfinite(y0)]).max(initial=0)
    for block in program.compartments:
        values = y0[block.cells]
        if not block.is_signed:
            values[(values < 0) & (values > -rounding)] = 0  # as 1 - 0.7 - 0.3 may be
        bad = ~(np.abs(values) < HUGE) | ((values < 0) & (not block.is_signed))
        if bad.any():
            where = np.argwhere(bad)[0]
            name = program.cell_name(block.name, block.strata, np.unravel_index(where[0], block.shape))
            value = values[tuple(where)]
            fault = f"negative ({value:g})" if -HUGE < value < 0 else "not a finite number"
            faults.add("E503", f"the initial value of {name} is {fault}", block.place)
    faults.settle()
    return y0
