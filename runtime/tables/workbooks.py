"""Spreadsheets and DataFrames as rows of cells."""

from __future__ import annotations

import datetime
import io
import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...errors import EpispecError, Place, listing, nearest, refuse
from ..timeline import Calendar
from .broken_cells import broken_cells, column_letters, column_number
from .cells import Broken, CellGrid, Stored, header_key, quoted
from .decoding import LARGEST_FILE

if TYPE_CHECKING:
    import pandas as pd
    from python_calamine import CalamineWorkbook

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MOST_CELLS = 50_000_000
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d{1,9})"[^>/]{0,200}>')


def is_workbook(content: bytes) -> bool:
    return content.startswith((_ZIP, _OLE))


def read_workbook(content: bytes, file: str, sheet: str | None) -> CellGrid:
    from python_calamine import CalamineWorkbook

    try:
        if content.startswith(_ZIP):
            _check_size(content, file)
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheet = _choose_sheet(workbook, file, sheet)
        cells = workbook.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
        broken = list(broken_cells(content, sheet))
    except (EpispecError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # calamine reports some damage as a Rust panic, which is no Exception
        message = f"cannot read {Path(file).name} as a spreadsheet: {str(error)[:200]}"
        hint = "if it is an archive, unpack it; otherwise save it again, without a password, as xlsx or CSV"
        raise refuse("E401", message, Place(file), hint) from None
    rows = {line: [_spelling(cell) for cell in row] for line, row in enumerate(cells, 1)}
    for row, column, shown in broken:
        spelt = rows.setdefault(row + 1, [])
        spelt += [""] * (column + 1 - len(spelt))
        spelt[column] = marked = Broken(shown)
        marked.address = f"{column_letters(column + 1)}{row + 1}"
    lines = [line for line in sorted(rows) if "".join(rows[line]).strip()]
    return CellGrid(file, [rows[line] for line in lines], lines, separator="")


def read_frame(frame: pd.DataFrame) -> CellGrid:
    """The header, then the rows, which are numbered from 1. An index that is more than a row number is a column."""
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise refuse("E401", f"the data must be a path or a pandas DataFrame, not a {type(frame).__name__}")
    index = frame.index
    columns: list[tuple[object, list[object]]] = [
        (name, frame.iloc[:, at].tolist()) for at, name in enumerate(frame.columns)
    ]
    if index.name is not None or not pd.api.types.is_integer_dtype(index.dtype):
        levels = [(at, name) for at, name in enumerate(index.names) if name is None or name not in frame.columns]
        columns[:0] = [(name, index.get_level_values(at).tolist()) for at, name in levels]

    def spelling(cell: object) -> str:
        if isinstance(cell, pd.Period):
            return _period_text(cell)
        return "" if cell is None or cell is pd.NA or cell is pd.NaT else _spelling(cell)

    rows = list(zip(*(map(spelling, [name, *cells]) for name, cells in columns), strict=True))
    return CellGrid("the DataFrame", rows, range(len(rows)), separator=",")


def _period_text(period: pd.Period) -> str:
    """A week or a quarter of pandas may begin anywhere. One that has no name here shows its ends, and is refused."""
    first, kind = period.start_time.date(), period.freqstr
    if kind in ("W-SUN", "W-SAT"):
        return Calendar(first).period_name(0, "iso-weeks").replace("W", "W" if kind == "W-SUN" else "EW")
    return str(period) if kind in ("D", "M", "Q-DEC", "Y-DEC") else f"{first} to {period.end_time.date()}"


def _spelling(cell: object) -> str:
    if isinstance(cell, str | bool):
        return str(cell)
    if isinstance(cell, float | np.floating):
        return Stored(repr(float(cell)).removesuffix(".0")) if cell == cell else ""
    if isinstance(cell, datetime.date):
        return Stored(cell.isoformat().removesuffix("T00:00:00"))
    return str(cell)


def _choose_sheet(workbook: CalamineWorkbook, file: str, wanted: str | None) -> str:
    from python_calamine import SheetTypeEnum, SheetVisibleEnum

    name, sheets = Path(file).name, workbook.sheet_names
    if wanted is not None:
        matching = (
            [wanted] if wanted in sheets else [sheet for sheet in sheets if header_key(sheet) == header_key(wanted)]
        )
        if len(matching) != 1:
            raise refuse(
                "E406", f"{name} has no sheet {quoted(wanted)}", Place(file), nearest(wanted, sheets, "sheets")
            )
        return matching[0]
    shown = [
        sheet.name
        for sheet in workbook.sheets_metadata
        if sheet.visible == SheetVisibleEnum.Visible and sheet.typ == SheetTypeEnum.WorkSheet
    ]
    if len(shown) > 1:
        shown = [sheet for sheet in shown if workbook.get_sheet_by_name(sheet).height]
    if len(shown) > 1:
        raise refuse(
            "E406", f"{name} has {len(shown)} sheets: {listing(shown)}", Place(file), "choose one with `sheet`"
        )
    return (shown or sheets)[0]


def _check_size(content: bytes, file: str) -> None:
    """calamine allocates the whole rectangle around a sheet's cells, and ends the process if it cannot."""
    import zipfile

    name = Path(file).name
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > LARGEST_FILE:
            raise refuse("E415", f"{name} unpacks to more than 500 MB", Place(file), "save the sheet you need as CSV")
        for member in archive.namelist():
            if "worksheets/" not in member:
                continue
            letters, height = b"A", 1
            for cell in _FILLED_CELL.finditer(archive.read(member)):
                letters = max(letters, cell[1], key=lambda column: (len(column), column))
                height = max(height, int(cell[2]))
            width = column_number(letters.decode())
            if width * height > _MOST_CELLS:
                message = f"a sheet of {name} reaches to {letters.decode()}{height}, which is over 50 million cells"
                raise refuse("E415", message, Place(file), "delete the stray cells, or save the sheet as CSV")
