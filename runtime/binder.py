"""The one road by which a value reaches a model: layers of settings in, a problem out.

Layers mean what they would if each were written into the spec. A number or a table is handed to the generated module
as an argument instead, so that the next one needs no compiling, but only where that comes to the same.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..errors import Diagnostic, Diagnostics, InputError, nearest, refuse
from . import values
from .layers import Layer, Layers, Scenario, Setting
from .problem import Problem, prepare, prepare_numbers
from .program import PLAIN, Build, Input, Program
from .tables.account import Account

_MOST_WRITTEN = 100_000  # cells; a larger table stays an argument, for each cell would be a node of the tree


@dataclass(slots=True)
class Binding:
    """A program and its arguments, which are not yet known to be sound."""

    program: Program
    values: dict[str, Any]
    inputs: dict[int, str]  # by a layer's position, the input that takes its value, if one does
    doubts: tuple[Diagnostic, ...] = ()  # about the tables that were read


class Binder:
    def __init__(self, compile: Callable[[Build], Program]) -> None:
        self.compile = compile
        self.spent: dict[str, float] = {}  # see `backends.is_native`
        self._tables: dict[object, tuple[Any, list[Diagnostic]]] = {}
        self._without_settings: dict[tuple[Layers, Build], Problem] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_without_settings": {}}

    @cached_property
    def spec(self) -> Program:
        """The program of the spec as it stands."""
        return self.compile(PLAIN)

    def bind(self, layers: Layers, purpose: Build = PLAIN, in_text: bool = False) -> Problem:
        """The problem that these layers make, with the functions that `purpose` asks for.

        With `in_text`, its program is that of `written_in`.
        """
        if purpose is PLAIN and not in_text and (numbers := self._plain_numbers(layers)):
            if self.spec.tables:
                tables, doubts = self._tables_of(self.spec, unless=numbers)
                return replace(prepare(self.spec, tables | numbers), warnings=doubts)
            return prepare_numbers(self.spec, numbers)
        is_kept = Setting not in map(type, layers)
        if is_kept and (layers, purpose) in self._without_settings:
            return self._without_settings[layers, purpose]
        binding = self.binding(layers, purpose, in_text)
        problem = prepare(binding.program, binding.values)
        problem.warnings = (*self.new_warnings(binding.program.warnings), *binding.doubts)
        if is_kept:
            self._without_settings[layers, purpose] = problem
        return problem

    def _plain_numbers(self, layers: Layers) -> dict[str, float] | None:
        """The arguments, if `binding` would make nothing else of any layer. It takes a tenth of a native run."""
        numbers, spec = {}, self.spec
        for layer in layers:
            if isinstance(layer, Scenario) or layer.cell or layer.name not in spec.plain_inputs:
                return None
            if type(layer.value) is not float or not math.isfinite(layer.value):
                return None
            numbers[layer.name] = layer.value
        return None if spec.infection else numbers

    def binding(self, layers: Layers, purpose: Build = PLAIN, in_text: bool = False) -> Binding:
        """The first half of `bind`. A value that the search for the infection reads is written in."""
        layers = self.checked(layers)
        written = {layer.name for layer in layers} if in_text else set()
        while True:
            try:
                binding = self._binding(layers, purpose, written)
            except InputError as error:
                # Some value, most often a zero, may switch off what keeps a state from being disease-free.
                more = _zeros(layers) - written or {layer.name for layer in layers} - written
                if not (more and error.is_about_r0):
                    raise
                written |= more
                continue
            if infection := binding.program.infection:
                read = {layers[k].name for k in binding.inputs} & infection.reads
            else:
                read = _zeros(layers) if purpose.reproduction else written
            if read <= written:
                break
            written |= read
        if binding.program.tables:
            tables, binding.doubts = self._tables_of(binding.program, unless=binding.values)
            binding.values |= tables
        return binding

    def program(self, layers: Layers) -> Program:
        """That of a run, without reading its tables."""
        return self._binding(self.checked(layers), PLAIN, ()).program

    def written_in(self, layers: Layers) -> Build:
        """The build that has every value in its text, for what shows a model or reasons about it."""
        return Build(tuple(map(_written, self.checked(layers))))

    def new_warnings(self, warnings: tuple[Diagnostic, ...]) -> tuple[Diagnostic, ...]:
        """Those that settings bring, and that loading the spec did not."""
        return warnings and tuple(warning for warning in warnings if warning not in self.spec.warnings)

    def checked(self, layers: Layers) -> Layers:
        """With each value a float, an array or sparse matrix of the right shape, or an expression."""
        return tuple([self._checked(layer) for layer in layers])

    def _checked(self, layer: Layer) -> Layer:
        if isinstance(layer, Scenario) or (type(layer.value) is float and math.isfinite(layer.value)):
            return layer
        if values.is_single(layer.value):
            return layer._replace(value=values.single(layer.value, layer.key))
        if layer.name not in self.spec.settable:
            hint = nearest(layer.name, self.spec.settable)
            raise refuse("E201", f"there is no parameter '{layer.name}' to set", hint=hint)
        if layer.cell:
            raise refuse("E501", f"{layer.key} takes a number or an expression", hint=f"give a table to {layer.name}")
        strata = [self.spec.strata[name] for name in self.spec.settable[layer.name]]
        return layer._replace(value=values.table(layer.value, layer.name, strata))

    def _binding(self, layers: Layers, purpose: Build, written: Collection[str]) -> Binding:
        uses = self._uses(layers) if len(layers) > 1 else {}
        compiled: list[Layer] = []
        positions: list[int] = []
        inputs: dict[int, str] = {}
        for k, layer in enumerate(layers):
            is_shared = uses.get(layer.name, 1) > 1
            if isinstance(layer, Scenario) or isinstance(layer.value, str) or layer.name in written:
                compiled.append(_written(layer))
            elif not (is_shared or layer.cell) and layer.name in self.spec.plain_inputs:
                inputs[k] = layer.name
                continue
            elif self._is_argument(layer, is_last=not is_shared or layer.name not in self._uses(layers[k + 1 :])):
                compiled.append(layer._replace(value=None))
            else:
                compiled.append(_written(layer))
            positions.append(k)
        program = self.compile(purpose._replace(layers=tuple(compiled)) if compiled else purpose)
        if compiled:
            inputs |= {positions[i.layer]: i.name for i in program.inputs.values() if i.layer is not None}
        return Binding(
            program, {name: _argument(layers[k], program.inputs[name]) for k, name in inputs.items()}, inputs
        )

    def _uses(self, layers: Layers) -> Counter[str]:
        """How many of the layers set each name."""
        uses = Counter[str]()
        for layer in layers:
            uses.update([layer.name] if isinstance(layer, Setting) else self.spec.scenario_sets.get(layer.name, ()))
        return uses

    def _is_argument(self, layer: Setting, is_last: bool) -> bool:
        """A number in a cell, in a definition or under another layer has no name in a formula, unless it varies."""
        if not isinstance(layer.value, float) or layer.origin in ("--vary", "--solve"):
            return True
        return is_last and not layer.cell and layer.name not in self.spec.definitions

    def _tables_of(self, program: Program, unless: Collection[str]) -> tuple[dict[str, Any], tuple[Diagnostic, ...]]:
        """The program's tables in files. Each is read once, so that a loaded model does not change."""
        faults, tables = Diagnostics(), {}
        doubts: dict[Diagnostic, None] = {}
        for entry in program.tables:
            if entry.name in unless:
                continue
            key = (entry.table, entry.strata, entry.series and program.calendar)
            with faults.gathering():
                if key not in self._tables:
                    account = Account()
                    self._tables[key] = read_input(entry, program, account), account.warnings
                tables[entry.name], warnings = self._tables[key]
                doubts |= dict.fromkeys(warnings)
        faults.settle()
        return tables, tuple(doubts)


def _zeros(layers: Layers) -> set[str]:
    given = [layer for layer in layers if isinstance(layer, Setting) and not isinstance(layer.value, str)]
    return {layer.name for layer in given if not np.sum(abs(layer.value))}


def _written(layer: Layer) -> Layer:
    """As a build has it: a table is its cells in row-major order, or None if they are too many."""
    if isinstance(layer, Scenario) or isinstance(layer.value, str | float):
        return layer
    if math.prod(layer.value.shape) > _MOST_WRITTEN:
        return layer._replace(value=None)
    cells = layer.value if isinstance(layer.value, np.ndarray) else layer.value.toarray()
    if not np.isfinite(cells).all():
        raise refuse("E502", f"a cell of the parameter {layer.name} is not a finite number")
    return layer._replace(value=tuple(cells.ravel().tolist()))


def _argument(layer: Layer, entry: Input) -> Any:
    assert isinstance(layer, Setting)
    return layer.value if entry.is_sparse or isinstance(layer.value, float | np.ndarray) else layer.value.toarray()


def read_input(entry: Input, program: Program, account: Account) -> Any:
    from .tables.parameters import read_parameter
    from .tables.schedules import read_series
    from .tables.weights import read_weighted

    assert entry.table is not None
    strata, name = [program.strata[name] for name in entry.strata], entry.label
    if entry.table.weights:
        return read_weighted(entry.table, name, strata, account)
    if not entry.series:
        return read_parameter(entry.table, name, strata, account)
    times, cells = read_series(entry.table, strata, program.calendar, account)
    if times[0] > 0:
        message = f"the series {name} begins at t = {times[0]:g}, and nothing says what it is before"
        raise refuse("E211", message, entry.place, "start the model later, or add a row for its start")
    return times, cells
