"""Ways to make files, and to compare what they ask for."""

import io
import zipfile

import openpyxl
import pytest

from prosperity.service.errors import InputError
from prosperity.service.experiments.files import read_bytes

SHEET = "xl/worksheets/sheet1.xml"


def read(content, name="sets.csv"):
    return read_bytes(content.encode() if isinstance(content, str) else content, name)


def rows(content, name="sets.csv"):
    return list(read(content, name).request.rows)


def notes(content, name="sets.csv"):
    return "\n".join(read(content, name).notes)


def refusal(content, name="sets.csv"):
    with pytest.raises(InputError) as caught:
        read(content, name)
    return str(caught.value)


def book(*table):
    made = openpyxl.Workbook()
    for row in table:
        made.active.append(row)
    return made


def saved(workbook):
    file = io.BytesIO()
    workbook.save(file)
    return file.getvalue()


def rewritten(data, changes):
    """The archive with each named part passed through its function. A new part starts empty."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as new:
        for name, content in (dict.fromkeys(changes, b"") | {name: old.read(name) for name in old.namelist()}).items():
            new.writestr(zipfile.ZipInfo(name), changes.get(name, bytes)(content), zipfile.ZIP_DEFLATED, 1)
    return file.getvalue()


def with_cells(xml, *headings):
    """A workbook with these headings, and this XML for the rows below them."""
    return rewritten(
        saved(book(headings)), {SHEET: lambda sheet: sheet.replace(b"</sheetData>", xml.encode() + b"</sheetData>")}
    )
