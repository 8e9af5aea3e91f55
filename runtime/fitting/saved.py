"""Reading a saved fit. `Fit.to_dict` gives the format."""

from __future__ import annotations

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...errors import Place, refuse

FORMAT, VERSION = "epispec fit", 1


@dataclass(frozen=True, slots=True)
class SavedFit:
    model: str
    scenario: str | None
    settings: tuple[tuple[str, str], ...]


def saved_fit(record: Any, place: Place | None = None) -> SavedFit:
    if not isinstance(record, Mapping) or record.get("format") != FORMAT:
        raise refuse("E704", "this is not a saved fit", place, "write one with: epispec fit SPEC -o fit.json")
    if record.get("version") != VERSION:
        raise refuse("E704", f"this fit has format version {record.get('version')}", place, "it needs a newer epispec")
    parameters, scenario = record.get("parameters"), record.get("scenario")
    is_whole = isinstance(parameters, Mapping) and all(isinstance(v, str | int | float) for v in parameters.values())
    if not (parameters and is_whole and isinstance(scenario, str | None)):
        raise refuse("E704", "this saved fit has lost its 'parameters' or its 'scenario'", place)
    return SavedFit(str(record.get("model")), scenario, tuple((name, str(value)) for name, value in parameters.items()))


def read_saved_fit(path: str | os.PathLike[str]) -> SavedFit:
    name = os.fspath(path)
    if not os.path.isfile(name):
        raise refuse("E001", f"there is no file {name}")
    try:
        return saved_fit(json.loads(Path(path).read_bytes()), Place(name))
    except OSError as error:
        raise refuse("E001", f"cannot read {name}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise refuse("E704", "this is not JSON, so not a saved fit", Place(name, getattr(error, "lineno", 0))) from None
