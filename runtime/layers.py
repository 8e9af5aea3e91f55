"""Settings as layers over a spec. Each is applied over those before it, and may use the value that it replaces."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Literal, NamedTuple, Protocol

from ..errors import refuse
from .greek import spelt

Origin = Literal["--set", "--vary", "--solve", "given", "estimate"]


class HasItems(Protocol):
    def items(self) -> Iterable[tuple[str, Any]]: ...


Parameters = HasItems | None
Scenarios = str | Sequence[str] | None


class Scenario(NamedTuple):
    name: str


class Setting(NamedTuple):
    """A new value for a name: a number, a table, or the text of an expression."""

    name: str
    value: Any
    cell: str = ""  # its subscripts as they were written, such as ["old"]
    origin: Origin = "--set"

    @property
    def key(self) -> str:
        return self.name + self.cell


Layer = Scenario | Setting
Layers = tuple[Layer, ...]


def setting(key: str, value: Any, origin: Origin = "--set") -> Setting:
    name, cell = _parts(str(key))
    return Setting(name, value, cell, origin)


@lru_cache
def _parts(key: str) -> tuple[str, str]:
    name, bracket, subscripts = key.partition("[")
    return spelt(name.strip()), bracket + subscripts


def settings_of(parameters: Parameters, origin: Origin = "--set") -> tuple[Setting, ...]:
    """A layer for each item, in order."""
    if parameters is None:
        return ()
    if not hasattr(parameters, "items"):
        raise refuse("E501", "parameters must map names to values, as in {'beta': 0.4}")
    settings = tuple([setting(key, value, origin) for key, value in parameters.items()])
    if len(settings) > 1 and isinstance(parameters, Mapping) and len({one.key for one in settings}) < len(settings):
        raise refuse("E104", "a parameter is set twice, by its Greek letter and by its spelling")
    return settings


def scenario_of(layers: Iterable[Layer]) -> str | None:
    """The name of all their scenarios together."""
    return "+".join(layer.name for layer in layers if isinstance(layer, Scenario)) or None


@dataclass(frozen=True, slots=True)
class Stack:
    """The layers that a model carries from a fit, and where those of a call go among them.

    The fit's scenario is the default, and its estimates lie over that one. Any other scenario lies over the estimates.
    """

    sets: Mapping[str, Collection[str]]  # the names that each scenario of the spec sets
    under: tuple[Setting, ...] = ()
    default: Layers = ()  # scenarios, and the settings of what they set

    def layers(self, scenario: Scenarios = None, over: Parameters = None, beneath: Sequence[Setting] = ()) -> Layers:
        """With `beneath` under the scenarios, as `compare` has its settings, and `over` on top."""
        if scenario is None and not beneath:
            return self.under + self.default + settings_of(over)
        default = [layer for layer in self.default if isinstance(layer, Scenario)]
        asked = default if scenario is None else self.scenarios(scenario)
        settings = [layer for layer in self.default if isinstance(layer, Setting)]
        for k in range(len(asked) if default else 0):
            if asked[k : k + len(default)] == default:
                names = {one.name for one in beneath}
                lowered = [one for one in settings if one.name in names]
                kept = [layer for layer in self.default if isinstance(layer, Scenario) or layer.name not in names]
                scenarios = (*asked[:k], *kept, *asked[k + len(default) :])
                return (*self.under, *lowered, *beneath, *scenarios, *settings_of(over))
        return (*self.under, *settings, *beneath, *asked, *settings_of(over))

    def scenarios(self, asked: str | Sequence[str]) -> list[Scenario]:
        """`masks+schools` is two, unless the spec has one of that name."""
        if not isinstance(asked, str):
            if not isinstance(asked, Sequence):
                raise refuse("E501", f"a scenario is given by its name, as text, and not as {asked!r}")
            return [scenario for name in asked for scenario in self.scenarios(name)]
        parts, names = asked.split("+"), []
        while parts:
            count = next((n for n in range(len(parts), 1, -1) if "+".join(parts[:n]) in self.sets), 1)
            name, parts = "+".join(parts[:count]), parts[count:]
            names.append(name if name in self.sets else name.strip())
        return list(map(Scenario, names))

    def resting_on(self, layers: Layers) -> Stack:
        """With the layers of a fit. They hold all that it rests on, so they replace this stack's own of their keys."""
        keys = {layer.key for layer in layers if isinstance(layer, Setting)}
        earlier = self.layers([] if scenario_of(layers) else None)
        under: list[Setting] = []
        default: list[Layer] = []
        touched: set[str] = set()
        for layer in [*(one for one in earlier if isinstance(one, Scenario) or one.key not in keys), *layers]:
            if isinstance(layer, Scenario):
                touched.update(self.sets.get(layer.name, ()))
            if isinstance(layer, Scenario) or layer.name in touched:
                default.append(layer)
            else:
                under.append(layer)
        return replace(self, under=tuple(under), default=tuple(default))
