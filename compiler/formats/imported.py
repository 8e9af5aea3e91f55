"""The spec that `epispec import` writes."""

from __future__ import annotations

from pathlib import Path

from epispec.compiler.catalogue import Dependencies, SpecFile, is_sbml, open_spec, read_text
from epispec.compiler.driver import checked
from epispec.compiler.importers.odes import odes_as_spec
from epispec.compiler.limits import deep_recursion
from epispec.errors import warn
from epispec.runtime.program import Build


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
