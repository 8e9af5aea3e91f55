"""All that `epispec r0` finds. The number comes first, and each other part when it is first asked for."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....errors import Diagnostic, EpispecError, refuse, warn
from ....runtime.layers import Layers
from ....runtime.program import Array
from ....runtime.thresholds.parts import contagion_numbers, contagions_with, items_of, type_number, type_rows
from ....runtime.thresholds.periodic import Cycle, periodic_number
from ....runtime.thresholds.r0 import FOR_R0, R0Value, basic_reproduction
from ...equations.infection.structure import Structure, structure_of
from ...limits import deep_recursion
from ...loaded import LoadedSpec
from ...model.model import CheckedModel
from .derivation import R0Derivation, derive
from .seasons import Seasons


class Periodic(NamedTuple):
    value: float
    period: float


class TypeNumber(NamedTuple):
    names: tuple[str, ...]  # the compartments whose new infections are counted
    value: float
    periodic: float | None


class R0Findings:
    def __init__(self, model: CheckedModel, number: R0Value, period: float | None = None) -> None:
        self.model, self.number, self.asked_period = model, number, period
        self.of_type: TypeNumber | None = None

    @cached_property
    @deep_recursion()
    def structure(self) -> Structure:
        return structure_of(self.model)

    @cached_property
    def derivation(self) -> R0Derivation:
        return derive(self.model, self.number)

    @cached_property
    def contagions(self) -> dict[tuple[str, ...], float]:
        return contagion_numbers(self.number)

    @cached_property
    @deep_recursion()
    def seasons(self) -> Seasons:
        return Seasons(self.model, self.structure)

    @cached_property
    def period(self) -> float | None:
        return self.seasons.period(self.number.problem) if self.asked_period is None else self.asked_period

    @cached_property
    @deep_recursion()
    def cycle(self) -> Cycle:
        assert self.period is not None
        return self.seasons.cycle(self.number, self.period)

    @cached_property
    @deep_recursion()
    def periodic(self) -> Periodic | None:
        """Unless it was asked for, one that cannot be found is a warning."""
        every = np.ones(self.number.F.shape[0], bool)
        try:
            return None if self.period is None else Periodic(periodic_number(self.cycle, every, every), self.period)
        except EpispecError as error:
            if self.asked_period is not None:
                raise
            message = f"the rates repeat, so R0 at t = 0 is no threshold; but {error.diagnostics[0].message}"
            warn([Diagnostic("W305", message, hint="a run from a few infected shows whether they grow")])
            return None

    def type_of(self, types: Sequence[str]) -> TypeNumber:
        rows, names = type_rows(self.number, types)
        cells: Array = contagions_with(self.number.problem.program, rows)
        periodic = periodic_number(self.cycle, rows, cells) if self.periodic else None
        return TypeNumber(tuple(names), type_number(self.number, rows), periodic)


def r0_of(
    spec: LoadedSpec,
    layers: Layers,
    at: str | None = None,
    types: str | Sequence[str] | None = None,
    period: float | None = None,
) -> R0Findings:
    problem = spec.binder.bind(layers, FOR_R0)
    warn(problem.warnings)
    if not (period is None or isinstance(period, int | float | np.number)):
        raise refuse("E501", f"the period is a number, and not {period!r}")
    model = spec.compilation.model(problem.program.build)
    findings = R0Findings(model, basic_reproduction(problem, at), None if period is None else float(period))
    if period is not None:
        _ = findings.periodic  # so that a fault is raised here
    if types is not None:
        if not (names := items_of(types if isinstance(types, str) else ",".join(types))):
            raise refuse("E501", "a type number needs a compartment", hint="as in --type Ih")
        findings.of_type = findings.type_of(names)
    return findings
