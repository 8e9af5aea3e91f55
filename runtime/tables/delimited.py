"""From text to rows of cells, whichever character separates them."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Sequence
from itertools import compress, groupby
from pathlib import Path

from ...errors import Place, refuse
from .cells import CellGrid
from .decoding import decode
from .numbers import is_number

# In order of preference: a comma is the one most likely to stand inside a cell.
_SEPARATORS = ("\t", ";", ",", "|")
_DECLARATION = re.compile(r'"?sep=([^\r\n"])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_SAMPLE = 200


def read_delimited(content: bytes, file: str, encoding: str | None) -> CellGrid:
    text, guessed = decode(content, file, encoding)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.startswith("```"):  # pasted from Markdown
        text = re.sub(r"(?m)^```\w* *$", "", text)
    if declared := _DECLARATION.match(text):
        separator, text = declared[1], text[declared.end() :]
    else:
        separator = _separator(text)
    if separator == " ":
        text = "\n".join(line.strip() for line in text.replace("\t", " ").split("\n"))
    rows, lines = _split(text, separator, file)
    filled = [bool("".join(row).strip()) for row in rows]
    return CellGrid(file, list(compress(rows, filled)), list(compress(lines, filled)), separator, guessed)


def _separator(text: str) -> str:
    """The character that the longest run of lines has: it takes in the header, which decimal commas do not."""
    unquoted = re.sub(r'"[^"]*"', "q", text[:1_000_000])
    lines = [line for line in unquoted.split("\n", _SAMPLE)[:_SAMPLE] if line.strip()]

    def longest_run(separator: str) -> int:
        runs = groupby(lines, lambda line: separator in line)
        return max((len(list(run)) for present, run in runs if present), default=0)

    if len(lines) > 1 and not any(mark in lines[0] for mark in _SEPARATORS) and _is_column_of_fractions(lines[1:]):
        return "\t"
    best = max(_SEPARATORS, key=longest_run)
    if longest_run(best) >= (2 if len(lines) > 2 else 1):
        return best
    return " " if _is_aligned_by_spaces(lines) else ","


def _is_column_of_fractions(lines: Sequence[str]) -> bool:
    return any("," in line for line in lines) and all(is_number(line.strip()) for line in lines)


def _is_aligned_by_spaces(lines: Sequence[str]) -> bool:
    """Whether spaces separate columns of numbers, as opposed to the words of one column (`Zone 1`, `12 500`)."""
    rows = [line.split() for line in lines if not line.startswith("#")]
    widths = {len(row) for row in rows}
    if len(rows) < 2 or len(widths) > 1 or widths == {1}:
        return False
    return all(all(map(is_number, row[1:])) and (len(row) > 2 or row[0][-1].isdigit()) for row in rows[1:])


def _split(text: str, separator: str, file: str) -> tuple[list[list[str]], Sequence[int]]:
    if separator != " " and '" ' in text:
        text = re.sub(rf'" +(?={re.escape(separator)}|\n|\Z)', '"', text)
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    rows: list[list[str]] = []
    lines = [1]
    try:
        for row in reader:
            rows.append(row)
            lines.append(reader.line_num + 1)
    except csv.Error as error:
        name, place = Path(file).name, Place(file, lines[-1])
        if "limit" in str(error):
            message = f"a cell of {name} is longer than {csv.field_size_limit():,} characters"
            raise refuse("E405", message, place, "look for a quotation mark that is never closed") from None
        message = f"a quotation mark in {name} is never closed, or is closed in the middle of a cell"
        raise refuse("E405", message, place, 'inside a quoted cell, write " as ""') from None
    return rows, lines[:-1]
