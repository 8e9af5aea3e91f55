"""A compiled spec with its tables, and the set-up of one run of it: parameter values and initial state."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ..errors import Diagnostics, nearest, refuse
from .program import HUGE, Array, Build, Compile, Input, Program, Setting

_NUMBER = re.compile(r"\s*[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?\s*")


@dataclass(slots=True)
class Problem:
    program: Program
    values: Mapping[str, Any]  # the tables, and the parameters that differ from the spec's
    p: Any
    y0: Array

    def __reduce__(self) -> tuple[Any, ...]:
        return prepare, (self.program, self.values)

    def changed(self, values: Mapping[str, Any]) -> Problem:
        return prepare(self.program, {**self.values, **values})

    def value(self, name: str) -> Any:
        return getattr(self.p, self.program.inputs[name].identifier)


class Binder:
    def __init__(self, compile: Compile) -> None:
        self.compile = compile
        self.spent: dict[str, float] = {}  # see `backends.is_native`
        self._tables: dict[Any, Any] = {}
        self._plain: dict[Build, Problem] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_plain": {}}

    def resolve(self, build: Build, parameters: Mapping[str, Setting] | None) -> tuple[Build, dict[str, Any]]:
        """Sort settings into those that must be compiled in, and the values that a module takes as arguments."""
        if not parameters:
            return build, {}
        program = self.compile(build.plain)
        if all(
            type(value) is float and math.isfinite(value) and name in program.inputs
            for name, value in parameters.items()
        ):
            return build, dict(parameters)
        settings, values = list(build.settings), {}
        for name, value in parameters.items():
            if isinstance(value, str) and _NUMBER.fullmatch(value):
                value = float(value)
            if isinstance(value, Real) and not math.isfinite(value):
                raise refuse("E501", f"{name} is set to {value}, which is not a finite number")
            if name in program.inputs and not isinstance(value, str):
                values[name] = value
            elif isinstance(value, str | Real):
                settings.append((name, value if isinstance(value, str) else repr(float(value))))
            elif name in program.settable:
                raise refuse("E501", f"{name} is not a constant parameter, so it takes a number or an expression")
            else:
                raise refuse("E201", f"there is no parameter '{name}' to set", hint=nearest(name, program.settable))
        if len(settings) > len(build.settings):
            build = build._replace(settings=tuple(settings))
            inputs = self.compile(build.plain).inputs
            if moved := [name for name in values if name not in inputs]:  # they now follow something in time
                build = build._replace(settings=(*settings, *[(name, repr(float(values.pop(name)))) for name in moved]))
        return build, {name: _checked(value, program.inputs[name], program) for name, value in values.items()}

    def bind(self, build: Build, parameters: Mapping[str, Setting] | None = None) -> Problem:
        if not parameters and (known := self._plain.get(build)):
            return known
        resolved, values = self.resolve(build, parameters)
        program = self.compile(resolved)
        problem = prepare(program, self.tables(program, unless=values) | values)
        if not parameters:
            self._plain[build] = problem
        return problem

    def tables(self, program: Program, unless: Iterable[str] = ()) -> dict[str, Any]:
        """The program's tables. Each is read once, so that a loaded model does not change."""
        wanted = [entry for entry in program.tables if entry.name not in unless]
        if not wanted:
            return {}
        faults, found = Diagnostics(), {}
        for entry in wanted:
            key = (entry.table, entry.strata, entry.series and program.start)
            with faults.gathering():
                if key not in self._tables:
                    self._tables[key] = _read(entry, program)
                found[entry.name] = self._tables[key]
        faults.settle()
        return found


def _read(entry: Input, program: Program) -> Any:
    from .tables.observations import read_series
    from .tables.parameters import read_parameter

    assert entry.table is not None
    strata, name = [program.strata[name] for name in entry.strata], entry.name.rpartition(":")[2]
    if not entry.series:
        return read_parameter(entry.table, name, strata)
    times, values = read_series(entry.table, strata, program.start)
    if times[0] > 0:
        message = f"the series {name} begins at t = {times[0]:g}, and nothing says what it is before"
        raise refuse("E211", message, entry.place, "start the model later, or add a row for its start")
    return times, values


def _checked(value: Any, entry: Input, program: Program) -> Any:
    if isinstance(value, Real):
        return float(value)
    shape = program.shape(entry.strata)
    if hasattr(value, "tocsr") and value.shape == shape:
        return value if entry.table and entry.table.default == 0 else value.toarray()
    try:
        array = np.array(_by_label(value, entry.strata, entry, program), dtype=float)
    except (TypeError, ValueError):
        raise refuse("E501", f"{entry.name} must be a number, an expression or a table of numbers") from None
    if array.shape not in ((), shape):
        wanted = f"shape {shape}, for {' × '.join(entry.strata)}" if shape else "one number; to try many, use sweep"
        raise refuse("E501", f"{entry.name} is given shape {array.shape}, and needs {wanted}")
    return array if array.shape else float(array)


def _by_label(value: Any, strata: tuple[str, ...], entry: Input, program: Program) -> Any:
    """Dicts, and the tables of pandas and xarray, are matched by label; lists and arrays have none."""
    if hasattr(value, "dims") and set(value.dims) == set(strata) and len(set(strata)) == len(strata):
        value = value.transpose(*strata)
    if hasattr(value, "dims") and value.dims:
        value = {value[value.dims[0]].values[k]: value[k] for k in range(len(value))}
    elif hasattr(value, "iterrows"):
        value = dict(value.iterrows())
    if not hasattr(value, "items") or not strata:
        return value
    rows, labels = {str(label): row for label, row in value.items()}, program.strata[strata[0]].labels
    if odd := sorted(rows.keys() ^ set(labels)) or len(rows) != len(value):
        message = f"the labels given for {entry.name} are not those of {strata[0]}"
        raise refuse("E501", message, hint=f"see '{odd[0]}'" if isinstance(odd, list) else "one is repeated")
    return [_by_label(rows[label], strata[1:], entry, program) for label in labels]


def prepare(program: Program, values: Mapping[str, Any]) -> Problem:
    module, inputs = program.module, program.inputs
    arguments = {inputs[name].identifier: value for name, value in values.items()}
    with np.errstate(all="ignore"):
        try:
            p = module.parameters(**arguments)
            y0 = module.initial(p)
        except ArithmeticError:  # numpy's numbers go on to inf, so that the checks below can name the cause
            defaults = {entry.identifier: entry.default for entry in inputs.values() if entry.default is not None}
            p = module.parameters(
                **{k: np.float64(v) if isinstance(v, float) else v for k, v in (defaults | arguments).items()}
            )
            y0 = module.initial(p)
        for (text, place), value in zip(
            program.denominators, program.denominators and module.denominators(p), strict=True
        ):
            if value == 0 if isinstance(value, float) else np.any(value == 0):
                raise refuse("E502", f"this divides by {text}, which is zero", place)
    for entry in inputs.values():
        value = getattr(p, entry.identifier)
        if not (type(value) is float and math.isfinite(value)):
            _check_finite(value, entry, program)
    amounts = y0[: program.compartments[-1].cells.stop]
    few = amounts.tolist() if amounts.size < 50 and amounts.ndim == 1 else None  # Python is quicker for these
    if not (min(few) >= 0 and sum(few) < HUGE if few else 0 <= amounts.min() <= amounts.max() < HUGE):
        y0 = _checked_start(y0, program)
    return Problem(program, values, p, y0)


def _check_finite(value: Any, entry: Input, program: Program) -> None:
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
