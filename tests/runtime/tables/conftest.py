import datetime
import math
import zipfile
from types import SimpleNamespace
from xml.sax.saxutils import escape

import pytest

from epispec.errors import InputError
from epispec.runtime.sources import TableSource
from epispec.runtime.tables.account import Account
from epispec.runtime.tables.observations import read_observations
from epispec.runtime.timeline import Calendar

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
PACKAGE = "http://schemas.openxmlformats.org/package/2006/relationships"


@pytest.fixture
def table(tmp_path):
    def write(content, name="table.csv", **keys):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return TableSource(str(path), **keys)

    return write


@pytest.fixture
def observe(table):
    """The column x of a file, with t = 0 on 2020-01-01."""

    def read(content, strata=(), first=-math.inf, last=math.inf, are_counts=False, unit="day", **keys):
        account, calendar = Account(), Calendar(datetime.date(2020, 1, 1), unit)
        source = table(content, **keys)
        found = read_observations(source, "x", strata, calendar, account, window=(first, last), are_counts=are_counts)
        arrays = {name: getattr(found, name) for name in found.__slots__}
        return SimpleNamespace(**arrays, warnings=tuple(account.warnings), notes=" ".join(account.notes))

    return read


@pytest.fixture
def refusal():
    def catch(function, *arguments, **keys):
        with pytest.raises(InputError) as caught:
            function(*arguments, **keys)
        return str(caught.value)

    return catch


@pytest.fixture
def workbook(tmp_path):
    """An xlsx file from sheets that map an address to text, a number or a date."""

    def cell(address, value):
        if isinstance(value, str):
            return f'<c r="{address}" t="inlineStr"><is><t>{escape(value)}</t></is></c>'
        if isinstance(value, datetime.date):
            return f'<c r="{address}" s="1"><v>{(value - datetime.date(1899, 12, 30)).days}</v></c>'
        return f'<c r="{address}"><v>{value}</v></c>'

    def write(sheets, **keys):
        path = tmp_path / "book.xlsx"
        numbered = list(enumerate(sheets, 1))
        names = "".join(f'<sheet name="{name}" sheetId="{n}" r:id="r{n}"/>' for n, name in numbered)
        links = "".join(
            f'<Relationship Id="r{n}" Type="{RELATIONS}/worksheet" Target="worksheets/{n}.xml"/>' for n, _ in numbered
        )
        root = f'<Relationship Id="r" Type="{RELATIONS}/officeDocument" Target="xl/workbook.xml"/>'
        parts = {
            "_rels/.rels": f'<Relationships xmlns="{PACKAGE}">{root}</Relationships>',
            "xl/workbook.xml": f'<workbook xmlns="{MAIN}" xmlns:r="{RELATIONS}"><sheets>{names}</sheets></workbook>',
            "xl/_rels/workbook.xml.rels": f'<Relationships xmlns="{PACKAGE}">{links}</Relationships>',
            "xl/styles.xml": '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/></cellXfs></styleSheet>',
        }
        for n, name in numbered:
            cells = "".join(f"<row>{cell(*entry)}</row>" for entry in sheets[name].items())
            parts[f"xl/worksheets/{n}.xml"] = f'<worksheet xmlns="{MAIN}"><sheetData>{cells}</sheetData></worksheet>'
        with zipfile.ZipFile(path, "w") as archive:
            for name, text in parts.items():
                archive.writestr(name, text)
        return TableSource(str(path), **keys)

    return write
