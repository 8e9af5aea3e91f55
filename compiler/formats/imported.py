"""The spec that `epispec import` writes."""

from __future__ import annotations

from pathlib import Path

from ...errors import refuse, warn
from ...runtime.program import Build
from ..catalogue import Dependencies, SpecFile, is_sbml, open_spec, read_text
from ..driver import checked
from ..importers.odes.importing import odes_as_spec
from ..limits import deep_recursion


def imported_spec(path: str, system: int | None = None) -> str:
    """From a file of SBML, of printed ODEs, or of a whole paper in LaTeX."""
    if not is_sbml(path):
        return spec_from_odes(read_text(Path(path), path), path, system)
    if system is not None:
        raise refuse("E822", f"{path} is SBML, and has no systems to choose from")
    return open_spec(path).text


@deep_recursion()
def spec_from_odes(text: str, file_name: str, system: int | None = None) -> str:
    """It is checked, so that nobody is handed a spec that does not load."""
    spec, warnings = odes_as_spec(text, file_name, system)
    checked(SpecFile(f"{file_name} (imported)", ".", spec), Build(), Dependencies())
    warn(warnings)
    return spec
