"""From text to rows of cells, whichever character separates them."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import compress, groupby, takewhile
from pathlib import Path

from ...errors import Diagnostic, Place, refuse
from .cells import SOURCE_NOTE, CellGrid, is_missing, is_year
from .dates import parse_date
from .decoding import decode
from .numbers import is_number

# In order of preference: a comma is the one most likely to stand inside a cell.
_SEPARATORS = ("\t", ";", ",", "|")
_DECLARATION = re.compile(r'"?sep=([^\r\n"])"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_COMMENTS = re.compile(r"(?:[ \t]*(?:#[^\n]*)?\n)*")
_QUOTED = "q"  # stands for a quoted cell while the separator is sought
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
    text = _uncommented(text, separator)
    rows, lines = _split(text, separator, file)
    filled = [bool("".join(row).strip()) for row in rows]
    notes = (f"The file is not UTF-8, and is read as {guessed}.",) if guessed else ()
    grid = CellGrid(file, list(compress(rows, filled)), list(compress(lines, filled)), separator, bool(guessed), notes)
    return _with_row_names(grid, text)


def _separator(text: str) -> str:
    """The character that the longest run of lines has: it takes in the header, which decimal commas do not."""
    kept = text[:1_000_000].split("\n")
    end = next((at for at, line in enumerate(kept[:_SAMPLE]) if at > 2 and SOURCE_NOTE.match(line.lstrip(' "'))), None)
    is_below_table = end is not None and any(
        is_number(cell.strip('" ')) for cell in re.split(r"[\t;,| ]", kept[end - 1])[1:]
    )
    unquoted = re.sub(r'"[^"]*"', _QUOTED, "\n".join(kept[:end] if is_below_table else kept))
    lines = [line for line in unquoted.split("\n", _SAMPLE)[:_SAMPLE] if line.strip()]

    def longest_run(separator: str) -> int:
        runs = groupby(lines, lambda line: separator in line)
        return max((len(list(run)) for present, run in runs if present), default=0)

    if len(lines) > 1 and not any(mark in lines[0] for mark in _SEPARATORS) and _is_column_of_fractions(lines[1:]):
        return "\t"
    best = max(_SEPARATORS, key=longest_run)
    is_in_data = any(best in line for line in lines if not line.startswith("#"))
    if is_in_data and longest_run(best) >= (2 if len(lines) > 2 else 1):
        return best
    return " " if _is_aligned_by_spaces(lines) else ","


def _is_column_of_fractions(lines: Sequence[str]) -> bool:
    return any("," in line for line in lines) and all(is_number(line.strip()) for line in lines)


def _is_aligned_by_spaces(lines: Sequence[str]) -> bool:
    """Whether spaces separate columns of numbers, as opposed to the words of one column (`Zone 1`, `12 500`)."""
    comments = list(takewhile(lambda line: line.startswith("#"), lines))
    rows = [line.split() for line in lines if not line.startswith("#")]
    widths = {len(row) for row in rows[1:]}
    if comments and len(rows) == 1:
        return len(comments[-1].lstrip("#").split()) == len(rows[0]) > 1 and all(map(_is_value, rows[0]))
    if len(widths) != 1 or widths == {1} or len(rows[1]) - len(rows[0]) not in (0, 1):
        return False
    if all(cell == _QUOTED for cell in rows[0]) and rows[1][0] == _QUOTED:
        return True
    if len(rows[0]) < len(rows[1]) and len(rows[0]) < 2:
        return False
    is_headed = bool(comments) and len(comments[-1].lstrip("#").split()) == len(rows[1])
    return all(all(map(_is_value, row[1:])) and (len(row) > 2 or row[0][-1].isdigit() or is_headed) for row in rows[1:])


def _is_value(cell: str) -> bool:
    return cell == _QUOTED or is_number(cell) or is_missing(cell) or parse_date(cell) is not None


def _uncommented(text: str, separator: str) -> str:
    """numpy writes a header as the last of the comments above the numbers."""
    end = match.end() if (match := _COMMENTS.match(text)) else 0
    *above, last = text[:end].rstrip().split("\n")
    if not last.strip() or last.strip()[1:2] == separator != " ":  # a column may be called #
        return text
    names = last.strip().lstrip("#").strip()
    head, *rows = (line.split(separator.strip() or None) for line in [names, *text[end:].split("\n", 2)[:2]])
    kinds = {tuple(is_number(cell.strip('" ')) or is_missing(cell.strip()) for cell in row) for row in rows if any(row)}
    is_header = len(head) == len(rows[0]) and len(kinds) == 1 and any(kinds.pop()) and not all(map(is_number, head))
    if not is_header and separator != " ":
        return text
    return "\n" * len(above) + (names if is_header else "") + text[len(text[:end].rstrip()) :]


def _with_row_names(grid: CellGrid, text: str) -> CellGrid:
    """R's write.table leaves out the header's cell over the row names, and by default quotes them."""
    if len(grid.rows) < 2:
        return grid
    header, *rows = grid.rows
    if any(len(row) != len(header) + 1 for row in rows) or not any(row[-1].strip() for row in rows):
        return grid
    names = {row[0] for row in rows}
    is_title = len(header) == 1 and grid.separator != " "
    if is_title or len(names) < len(rows) or not any(is_number(cell) and not is_year(cell) for cell in rows[0][1:]):
        return grid
    named = replace(grid, rows=[["", *header], *rows], notes=(*grid.notes, "The first column has R's row names."))
    if names == set(header) or text.split("\n", grid.lines[1])[grid.lines[1] - 1].startswith('"'):
        return named
    if grid.separator not in " \t":
        return grid
    message = f"the header of {Path(grid.file).name} is one cell short, so the first column is taken for row names"
    hint = "if that is right, give the column a name in the file"
    return replace(named, warnings=(Diagnostic("W406", message, Place(grid.file, grid.lines[0]), hint),))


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
        if _ends_in_notes(rows):  # whose quotation marks publishers do not escape
            return rows, lines[:-1]
        name, place = Path(file).name, Place(file, lines[-1])
        if "limit" in str(error):
            message = f"a cell of {name} is longer than {csv.field_size_limit():,} characters"
            raise refuse("E405", message, place, "look for a quotation mark that is never closed") from None
        message = f"a quotation mark in {name} is never closed, or is closed in the middle of a cell"
        raise refuse("E405", message, place, 'inside a quoted cell, write " as ""') from None
    return rows, lines[:-1]


def _ends_in_notes(rows: Sequence[Sequence[str]]) -> bool:
    """Whether the source has been named since the last row of numbers."""
    words = list(takewhile(lambda row: not any(map(is_number, row[1:])), reversed(rows)))
    return len(words) < len(rows) and any(row and SOURCE_NOTE.match(row[0].strip()) for row in words)
