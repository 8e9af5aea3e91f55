"""Text that holds equations and nothing else."""

from __future__ import annotations

from ....errors import Diagnostics, refuse
from ...limits import LONGEST_PRINTED
from .latex import plain
from .lines import statements
from .macros import written_out
from .marks import conventions_of
from .reading import Page, read_page
from .tokens import tokens_of


def read_pasted(text: str, file: str) -> Page:
    if len(text) > LONGEST_PRINTED:
        raise refuse("E110", f"{file} is longer than the limit of {LONGEST_PRINTED:,} characters for printed ODEs")
    faults = Diagnostics()
    line, _ = plain(written_out(tokens_of(text, file, comments="pasted")), faults)
    faults.settle()
    if len(line.text) > 2 * LONGEST_PRINTED:
        raise refuse("E110", f"written out, {file} is longer than the limit of {2 * LONGEST_PRINTED:,} characters")
    return read_page(statements(conventions_of(line.text).applied(line), faults), file, faults)
