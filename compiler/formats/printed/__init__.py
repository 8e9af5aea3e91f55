"""A spec from ODEs as a paper prints them."""

from __future__ import annotations

from epispec.compiler.catalogue import Readings, SpecFile
from epispec.compiler.driver import checked
from epispec.compiler.formats.printed.findings import findings
from epispec.compiler.formats.printed.pairing import paired
from epispec.compiler.formats.printed.reading import read_page
from epispec.compiler.formats.printed.writing import missing_values, spec_text
from epispec.compiler.limits import deep_recursion
from epispec.errors import warn
from epispec.runtime.program import Variant


@deep_recursion()
def spec_from_odes(text: str, file_name: str) -> str:
    """A spec with exactly these ODEs. Terms without a partner, and names without a value, draw warnings."""
    page = read_page(text, file_name)
    flows = paired(page)
    remarks = findings(flows, page)
    spec = spec_text(page, flows, remarks)
    checked(SpecFile(f"{file_name} (imported)", ".", spec), Variant(), Readings())
    warn(dict.fromkeys([*remarks.values(), *missing_values(page)]))
    return spec
