"""A spec from ODEs as a paper prints them."""

from __future__ import annotations

from ....errors import Diagnostic
from .findings import findings
from .pairing import paired
from .pasted import read_pasted
from .writing import missing_values, spec_text


def odes_as_spec(text: str, file_name: str) -> tuple[str, list[Diagnostic]]:
    """A spec with exactly these ODEs, and warnings of terms without a partner and of names without a value."""
    page = read_pasted(text, file_name)
    flows = paired(page)
    remarks = findings(flows, page)
    return spec_text(page, flows, remarks), list(dict.fromkeys([*remarks.values(), *missing_values(page)]))
