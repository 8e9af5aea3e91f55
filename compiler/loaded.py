"""A loaded spec: its compiled builds, its binder, and the layers that it carries. Every verb starts from one."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import TYPE_CHECKING, Any

from ..errors import warn
from ..runtime.binder import Binder
from ..runtime.layers import Layers, Parameters, Scenarios, Stack
from ..runtime.timeline import TimeReader, Unit
from .cache import Compilation
from .catalogue import SpecFile, open_spec

if TYPE_CHECKING:
    from .model.model import CheckedModel


@dataclass(frozen=True, slots=True)
class LoadedSpec:
    compilation: Compilation
    binder: Binder
    stack: Stack

    @staticmethod
    def of(file: SpecFile) -> LoadedSpec:
        compilation = Compilation(file)
        binder = Binder(compilation.program)
        return LoadedSpec(compilation, binder, Stack(binder.spec.scenario_sets))

    @staticmethod
    def named(name: str, scenario: Scenarios, parameters: Parameters) -> LoadedSpec:
        """For the verbs that go through many scenarios: the settings lie over `scenario`, and under any other."""
        spec = LoadedSpec.of(open_spec(name))
        return spec.carrying(spec.stack.resting_on(spec.stack.layers(scenario, parameters)))

    def carrying(self, stack: Stack) -> LoadedSpec:
        """It is compiled at once, so that a faulty layer is refused where it is given."""
        self.binder.program(stack.layers())
        return replace(self, stack=stack)

    @property
    def time(self) -> TimeReader:
        return partial(read_time, self.binder.spec.calendar.unit)

    def end_of_range(self, text: str) -> float:
        return self.binder.spec.calendar.time(self.time(text, "--vary"), "--vary")

    def model(self, layers: Layers) -> CheckedModel:
        """With every value written in."""
        return self.compilation.model(self.binder.written_in(layers))

    def shown(self, scenario: Scenarios = None, parameters: Parameters = None) -> CheckedModel:
        """The same for a verb that only shows it, and so gives the warnings itself."""
        model = self.model(self.stack.layers(scenario, parameters))
        warn(self.binder.new_warnings(model.warnings))
        return model


def read_time(unit: Unit, value: Any, what: str) -> Any:
    """An argument that is a time or a duration, with any text worked out. A number or a date needs no parser."""
    if not isinstance(value, str):
        return value
    with suppress(ValueError):
        return float(value)
    with suppress(ValueError):
        return date.fromisoformat(value.strip())
    from .model.flags import read_time_flag

    return read_time_flag(value, what, unit)
