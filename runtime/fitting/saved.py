"""The part of a saved fit that is read again: all the layers that its estimates rest on, and they themselves.

`parameters` has a value for each name or cell, and lies over the fit's scenario. Where that cannot say it all, as when
a name was set twice or beneath the scenario, `earlier` lists the layers before those, and the version is 2.
"""

from __future__ import annotations

import json
import math
import os
import re
from collections.abc import Iterator, Mapping
from itertools import groupby
from pathlib import Path
from typing import Any, TypeGuard

import numpy as np

from ...errors import Diagnostic, Place, refuse, warn
from ..layers import Layer, Layers, Scenario, Setting, Stack, scenario_of, setting, settings_of
from ..program import Program
from ..values import single

FORMAT = "epispec fit"
_QUOTED = re.compile(r"""("[^"]*"|'[^']*')""")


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


def with_saved_fit(stack: Stack, program: Program, fit: Any) -> Stack:
    """`fit` is a path, or the result of a fit."""
    is_file = isinstance(fit, str | os.PathLike)
    if not is_file and not hasattr(fit, "estimates"):
        raise refuse("E501", "a fit is what Model.fit returns, or the path of a saved one")
    record, place = (_read(os.fspath(fit)), Place(os.fspath(fit))) if is_file else (fit.to_dict(), None)
    layers = _layers(record, stack, place)
    if record.get("model") != program.name:
        warn([Diagnostic("W707", f"this fit was made with the model {record.get('model')}, not {program.name}")])
    if (unit := record.get("time_unit", "day")) != program.calendar.unit:
        message = f"this fit was made in {unit}s, and the model is in {program.calendar.unit}s"
        warn([Diagnostic("W707", message, place, "no estimate is converted: fit it again")])
    runs = groupby(layers, lambda layer: layer.name if _is_number(layer) else None)
    return stack.resting_on(tuple(layer for _, run in runs for layer in _as_table(list(run), program)))


def _is_number(layer: Layer) -> TypeGuard[Setting]:
    return isinstance(layer, Setting) and not isinstance(layer.value, str)


def _as_table(layers: list[Layer], program: Program) -> list[Layer]:
    """Numbers for all the cells of one name, or for some over a 0, as the table that they were."""
    cells = [layer for layer in layers if _is_number(layer)]
    strata = program.settable.get(layers[0].name) if cells else None
    if not strata or len(cells) < 2:
        return layers
    is_sparse = len(strata) == 2 and not cells[0].cell and cells[0].value == 0
    positions = [{label: k for k, label in enumerate(program.strata[name].labels)} for name in strata]
    numbers = {}
    for one in cells[is_sparse:]:
        labels = [quoted[1:-1] for quoted in _QUOTED.findall(one.cell)]
        cell = tuple(axis.get(label, -1) for axis, label in zip(positions, labels, strict=False))
        if len(cell) < len(strata) or -1 in cell or program.cell_name("", strata, cell) != one.cell:
            return layers
        numbers[cell] = float(single(one.value, one.key))
    shape = program.shape(strata)
    if is_sparse:
        from scipy.sparse import coo_array

        rows, columns = np.transpose(list(numbers))
        table = coo_array((np.array(list(numbers.values())), (rows, columns)), (shape[0], shape[1]))
        return [cells[0]._replace(value=table)]
    if len(numbers) < math.prod(shape):
        return layers
    return [cells[0]._replace(cell="", value=np.reshape([numbers[cell] for cell in np.ndindex(shape)], shape))]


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
