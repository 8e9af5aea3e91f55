"""A spec from ODEs as a paper prints them."""

from __future__ import annotations

from ....errors import Diagnostic, InputError
from .findings import findings
from .pairing import paired
from .paper import is_document, is_excerpt, read_paper
from .pasted import read_pasted
from .reading import Page
from .systems import check_choice
from .writing import missing_values, spec_text


def odes_as_spec(text: str, file_name: str, system: int | None = None) -> tuple[str, list[Diagnostic]]:
    """A spec with exactly these ODEs, and warnings of terms without a partner and of names without a value."""
    page, notes = _read(text, file_name, system)
    flows = paired(page)
    remarks = findings(flows, page)
    return spec_text(page, flows, remarks), list(dict.fromkeys([*notes, *remarks.values(), *missing_values(page)]))


def _read(text: str, file: str, system: int | None) -> tuple[Page, list[Diagnostic]]:
    if is_document(text):
        return read_paper(text, file, system)
    try:
        page = read_pasted(text, file)
    except InputError:
        if is_excerpt(text, file):
            return read_paper(text, file, system)
        raise
    check_choice(system, 1, file)
    return page, []
