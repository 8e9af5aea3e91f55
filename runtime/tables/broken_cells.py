"""A workbook's errors, and its formulas without a stored value. calamine gives both as blanks, which would be gaps."""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from xml.etree.ElementTree import Element, fromstring, iterparse

_MOST_REPEATS = 10_000  # of a broken cell, in an ods file
_ADDRESS = re.compile(r"([A-Z]{1,3})([0-9]{1,9})")

BrokenCell = tuple[int, int, str]  # its row and its column, from 0, and what it shows


def broken_cells(content: bytes, sheet: str) -> Iterator[BrokenCell]:
    if not zipfile.is_zipfile(io.BytesIO(content)):
        yield from _of_xls(content, sheet)
        return
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if "content.xml" in archive.namelist():
            yield from _of_ods(archive.read("content.xml"), sheet)
        elif "xl/workbook.xml" in archive.namelist():
            yield from _of_xlsx(archive.read(_part_of(archive, sheet)))


def column_number(letters: str) -> int:
    """A is 1."""
    return sum((ord(letter) - ord("@")) * 26**power for power, letter in enumerate(reversed(letters)))


def column_letters(number: int) -> str:
    before, last = divmod(number - 1, 26)
    return (column_letters(before) if before else "") + chr(ord("A") + last)


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _attributes(element: Element) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.items()}


def _part_of(archive: zipfile.ZipFile, sheet: str) -> str:
    sheets = [_attributes(part) for part in fromstring(archive.read("xl/workbook.xml")).iter() if _tag(part) == "sheet"]
    link = next(one["id"] for one in sheets if one["name"] == sheet)
    links = fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(one.attrib["Target"] for one in links if one.get("Id") == link)
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def _of_xlsx(xml: bytes) -> Iterator[BrokenCell]:
    if not re.search(rb"""t=["']e["']|<(\w+:)?f[ >/]""", xml):
        return
    row = 0
    for _, element in iterparse(io.BytesIO(xml)):
        if _tag(element) != "row":
            continue
        row, column = int(element.get("r") or row + 1), 0
        for cell in element:
            address = _ADDRESS.fullmatch(cell.get("r", ""))
            row, column = (int(address[2]), column_number(address[1])) if address else (row, column + 1)
            parts = {_tag(part): part.text or "" for part in cell}
            is_empty_text = cell.get("t") == "str" and "v" in parts
            if "f" in parts and not (parts.get("v") or is_empty_text or "is" in parts):
                yield row - 1, column - 1, f"={parts['f']}"
            elif cell.get("t") == "e":
                yield row - 1, column - 1, parts.get("v") or "#VALUE!"
        element.clear()


def _of_ods(xml: bytes, sheet: str) -> Iterator[BrokenCell]:
    if b"formula=" not in xml and b'"error"' not in xml:
        return
    row, is_wanted = 0, False
    for event, element in iterparse(io.BytesIO(xml), ("start", "end")):
        if event == "start" and _tag(element) == "table":
            row, is_wanted = 0, _attributes(element).get("name") == sheet
        elif event == "end" and _tag(element) == "table-row":
            repeats = int(_attributes(element).get("number-rows-repeated", 1))
            for column, shown in _of_ods_row(element) if is_wanted else ():
                yield from ((row + k, column, shown) for k in range(min(repeats, _MOST_REPEATS)))
            row += repeats
            element.clear()


def _of_ods_row(row: Element) -> Iterator[tuple[int, str]]:
    column = 0
    for cell in row:
        attributes, text = _attributes(cell), "".join(cell.itertext()).strip()
        repeats, formula = int(attributes.get("number-columns-repeated", 1)), attributes.get("formula")
        is_error = attributes.get("value-type") == "error" or bool(formula and text.startswith(("#", "Err:")))
        if is_error or (formula and "value-type" not in attributes and not len(cell)):
            shown = text if is_error else "=" + (formula or "").partition("=")[2]
            yield from ((column + k, shown or "#VALUE!") for k in range(min(repeats, _MOST_REPEATS)))
        column += repeats


def _of_xls(content: bytes, name: str) -> Iterator[BrokenCell]:
    import xlrd

    sheet = xlrd.open_workbook(file_contents=content, on_demand=True, logfile=io.StringIO()).sheet_by_name(name)
    for row in range(sheet.nrows):
        for column, kind in enumerate(sheet.row_types(row)):
            if kind == xlrd.XL_CELL_ERROR:
                yield row, column, xlrd.error_text_from_code.get(sheet.cell_value(row, column), "#VALUE!")
