"""The spec that `epispec import` writes."""

from __future__ import annotations

from pathlib import Path

from ...errors import warn
from ...runtime.program import Build
from ..catalogue import Dependencies, SpecFile, is_sbml, open_spec, read_text
from ..driver import checked
from ..importers.odes import odes_as_spec
from ..limits import deep_recursion


def imported_spec(path: str) -> str:
    """From a file of SBML or of printed ODEs."""
    if is_sbml(path):
        return open_spec(path).text
    return spec_from_odes(read_text(Path(path), path), path)


@deep_recursion()
def spec_from_odes(text: str, file_name: str) -> str:
    """It is checked, so that nobody is handed a spec that does not load."""
    spec, warnings = odes_as_spec(text, file_name)
    checked(SpecFile(f"{file_name} (imported)", ".", spec), Build(), Dependencies())
    warn(warnings)
    return spec
