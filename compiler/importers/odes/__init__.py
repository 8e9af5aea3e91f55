"""A spec from ODEs as a paper prints them."""

from __future__ import annotations

from epispec.compiler.importers.odes.findings import findings
from epispec.compiler.importers.odes.pairing import paired
from epispec.compiler.importers.odes.reading import read_page
from epispec.compiler.importers.odes.writing import missing_values, spec_text
from epispec.errors import Diagnostic


def odes_as_spec(text: str, file_name: str) -> tuple[str, list[Diagnostic]]:
    """A spec with exactly these ODEs, and warnings of terms without a partner and of names without a value."""
    page = read_page(text, file_name)
    flows = paired(page)
    remarks = findings(flows, page)
    return spec_text(page, flows, remarks), list(dict.fromkeys([*remarks.values(), *missing_values(page)]))
