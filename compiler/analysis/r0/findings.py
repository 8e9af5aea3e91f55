"""All that `epispec r0` finds. The number comes first, and each other part when it is first asked for."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ....errors import Diagnostic, EpispecError, listing, refuse, warn
from ....runtime.layers import Layers
from ....runtime.thresholds.parts import all_in, contagion_numbers, items_of, number_of, of_type
from ....runtime.thresholds.periodic import Cycle, periodic_number
from ....runtime.thresholds.r0 import FOR_R0, R0Value, basic_reproduction, cells_of, infection_of
from ....runtime.timeline import Duration
from ...equations.infection.structure import Structure, structure_of
from ...limits import deep_recursion
from ...loaded import LoadedSpec
from ...model.model import CheckedModel
from .derivation import R0Derivation, derive
from .seasons import Seasons

_NOTABLE = 1e-3  # the first cases, beside a compartment that they have moved


class Periodic(NamedTuple):
    value: float
    period: float


class TypeNumber(NamedTuple):
    names: tuple[str, ...]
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
        return derive(self.model, self.number, structure=self.structure)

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
        try:
            if self.period is None:
                return None
            value = periodic_number(self.cycle, all_in(np.ones(self.number.F.shape[0], bool)))
        except EpispecError as error:
            if self.asked_period is not None:
                raise
            message = f"the rates repeat, so R0 at t = 0 is no threshold; but {error.diagnostics[0].message}"
            warn([Diagnostic("W305", message, hint="a run from a few infected shows whether they grow")])
            return None
        warn(self.seasons.doubts(self.number.problem, self.period))
        return Periodic(value, self.period)

    @cached_property
    def moved_by_seed(self) -> list[str]:
        """What keeps its initial value in the disease-free state, though the first cases have moved it from there.

        A total that holds the susceptibles, as N does, has not been moved.
        """
        program, start = self.number.problem.program, self.number.problem.y0
        infection = infection_of(program)
        sizes = {
            name: start[cells_of(program, [name])].sum() for name in (*infection.unrestored, *infection.susceptible)
        }
        most = max((sizes[name] for name in infection.susceptible), default=np.inf)
        is_seeded = start[cells_of(program, infection.infected)].any()
        return [name for name in infection.unrestored if is_seeded and sizes[name] < most]

    def doubts(self) -> list[Diagnostic]:
        program, start = self.number.problem.program, self.number.problem.y0
        seed = start[cells_of(program, infection_of(program).infected)].sum()
        names = [name for name in self.moved_by_seed if seed > _NOTABLE * start[cells_of(program, [name])].sum()]
        message = (
            f"the first cases cannot be put back into {listing(names)}, so this is not quite the disease-free state"
        )
        hint = "for the R0 of a paper, start from the disease-free values and with very few infected"
        return [Diagnostic("W304", message, hint=hint)] if names else []

    def type_of(self, types: Sequence[str]) -> TypeNumber:
        counted = of_type(self.number, types)
        periodic = periodic_number(self.cycle, counted) if self.periodic else None
        return TypeNumber(tuple(types), number_of(self.number, counted), periodic)


def r0_of(
    spec: LoadedSpec,
    layers: Layers,
    at: str | None = None,
    types: str | Sequence[str] | None = None,
    period: Duration | None = None,
) -> R0Findings:
    problem = spec.binder.bind(layers, FOR_R0)
    warn(problem.warnings)
    if period is not None:
        period = spec.binder.spec.calendar.span(spec.time(period, "period"), "the period")
    model = spec.compilation.model(problem.program.build)
    findings = R0Findings(model, basic_reproduction(problem, at), period)
    warn(findings.doubts())
    if period is not None:
        _ = findings.periodic  # so that a fault is raised here
    if types is not None:
        if not (names := items_of(",".join(map(str, types)) if isinstance(types, list | tuple) else str(types))):
            raise refuse("E501", "a type number needs a compartment", hint="as in --type Ih")
        findings.of_type = findings.type_of(names)
    return findings
