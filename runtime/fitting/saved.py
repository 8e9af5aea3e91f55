"""The part of a saved fit that is read again: all the layers that its estimates rest on, and they themselves.

`parameters` has a value for each name or cell, and lies over the fit's scenario. Where that cannot say it all, as when
a name was set twice or beneath the scenario, `earlier` lists the layers before those, and the version is 2.
"""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import Diagnostic, Place, refuse, warn
from ..layers import Layer, Layers, Scenario, Setting, Stack, scenario_of, setting, settings_of
from ..program import Program

FORMAT = "epispec fit"


def saved_layers(layers: Layers, program: Program) -> tuple[dict[str, float | str], list[dict[str, Any]]]:
    """`parameters` and `earlier`."""
    last: dict[str, float | str] = {}
    earlier: list[Layer] = []
    buried: set[str] = set()  # names that a layer in `earlier` sets, so that all before it belong there too
    for layer in _in_force([cell for whole in layers for cell in _by_label(whole, program)], program):
        if isinstance(layer, Setting) and layer.name not in buried and layer.key not in last:
            last[layer.key] = layer.value
        else:
            buried.update(program.scenario_sets[layer.name] if isinstance(layer, Scenario) else [layer.name])
            earlier.insert(0, layer)
    records = [
        {"scenario": layer.name} if isinstance(layer, Scenario) else {"set": layer.key, "to": layer.value}
        for layer in earlier
    ]
    return dict(reversed(last.items())), records if Setting in map(type, earlier) else []


def _by_label(layer: Layer, program: Program) -> list[Layer]:
    """A table as its cells under their labels, so that they survive a change of order."""
    if isinstance(layer, Scenario) or isinstance(layer.value, str | float):
        return [layer]
    cells: list[Layer] = []
    if isinstance(layer.value, np.ndarray):
        numbers = dict(np.ndenumerate(layer.value))
    else:
        cells, numbers = [layer._replace(value=0.0)], dict(layer.value.todok())
    strata = program.settable[layer.name]
    return cells + [Setting(layer.name, float(x), program.cell_name("", strata, cell)) for cell, x in numbers.items()]


def _in_force(layers: list[Layer], program: Program) -> Iterator[Layer]:
    """From the top down, without those that a number above them replaces."""
    numbered: dict[str, set[str]] = {}  # for each name, those of its cells; "" is the whole
    for layer in reversed(layers):
        if isinstance(layer, Setting) and numbered.get(layer.name, set()) & {"", layer.cell}:
            continue
        if isinstance(layer, Setting) and not isinstance(layer.value, str):
            numbered.setdefault(layer.name, set()).add(layer.cell)
        else:  # an expression may use any cell
            for name in program.scenario_sets[layer.name] if isinstance(layer, Scenario) else [layer.name]:
                numbered[name] = numbered.get(name, set()) & {""}
        yield layer


def with_saved_fit(stack: Stack, model: str, fit: Any) -> Stack:
    """`fit` is a path, or the result of a fit."""
    is_file = isinstance(fit, str | os.PathLike)
    if not is_file and not hasattr(fit, "estimates"):
        raise refuse("E501", "a fit is what Model.fit returns, or the path of a saved one")
    record, place = (_read(os.fspath(fit)), Place(os.fspath(fit))) if is_file else (fit.to_dict(), None)
    layers = _layers(record, stack, place)
    if record.get("model") != model:
        warn([Diagnostic("W707", f"this fit was made with the model {record.get('model')}, not {model}")])
    return stack.resting_on(layers)


def _read(name: str) -> Any:
    if not os.path.isfile(name):
        raise refuse("E001", f"there is no file {name}")
    try:
        return json.loads(Path(name).read_bytes())
    except OSError as error:
        raise refuse("E001", f"cannot read {name}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise refuse("E704", "this is not JSON, so not a saved fit", Place(name, getattr(error, "lineno", 0))) from None


def _layers(record: Any, stack: Stack, place: Place | None) -> Layers:
    if not isinstance(record, Mapping) or record.get("format") != FORMAT:
        raise refuse("E704", "this is not a saved fit", place, "write one with: epispec fit SPEC -o fit.json")
    if record.get("version") not in (1, 2):
        raise refuse("E704", f"this fit has format version {record.get('version')}", place, "it needs a newer epispec")
    parameters, scenario = record.get("parameters"), record.get("scenario")
    is_whole = isinstance(parameters, Mapping) and all(isinstance(v, str | int | float) for v in parameters.values())
    if not (parameters and is_whole and isinstance(scenario, str | None)):
        raise refuse("E704", "this saved fit has lost its 'parameters' or its 'scenario'", place)
    earlier: list[Layer] = [*stack.scenarios(scenario or [])]
    if record["version"] == 2:
        entries = record.get("earlier")
        earlier = [_earlier(entry, place) for entry in (entries if entries and isinstance(entries, list) else [None])]
        if scenario_of(earlier) != scenario:
            raise refuse("E704", "this saved fit has other scenarios under 'earlier' than under 'scenario'", place)
    return (*earlier, *settings_of(parameters, "estimate"))


def _earlier(entry: Any, place: Place | None) -> Layer:
    match entry:
        case {"scenario": str(name)}:
            return Scenario(name)
        case {"set": str(key), "to": str() | int() | float() as value}:
            return setting(key, value, "estimate")
    raise refuse("E704", "this saved fit has lost part of its 'earlier'", place)
