"""Finds the sheet of an xlsx file that holds a table.

The file is parsed here, because the libraries lose what decides which runs it means. These were tried:

- python-calamine 0.11 gives a formula with no stored result, and an error such as #DIV/0!, as an empty cell, which
  would mean the default. It gives 10 with a raised 6 as 106, and it tells neither percent formats nor hidden rows.
- openpyxl 3.1 in its read-only mode also gives 106, and it tells neither merged cells nor hidden rows.
- openpyxl in its full mode tells all three, but makes an object for each cell of a merged range. A file of 5 kB used
  up a limit of 1 GB in that way.

In both modes openpyxl shows either a formula or its result, so it must read a file twice to find one that has none. It
also expands XML entities, and neither library limits what a file unpacks to.
"""

import posixpath
import re
import struct
import zipfile
import zlib
from xml.parsers.expat import ExpatError

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format

from prosperity.service.errors import InputError, quoted
from prosperity.service.experiments.files.archive import Archive, Attributes, too_large
from prosperity.service.experiments.files.cells import Stored, StoredPercentage
from prosperity.service.experiments.files.checking import Draft
from prosperity.service.experiments.files.header import SEARCHED_ROWS, check_title, find_header, holds_sets, no_header
from prosperity.service.experiments.files.sheet import RichText, SharedParts, Sheet
from prosperity.service.experiments.files.table import read_table

_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, struct.error, ExpatError, EOFError, OSError),
    *(LookupError, ValueError, TypeError, OverflowError, RuntimeError),
)
_EAST_ASIAN_DATES = (*range(27, 37), *range(50, 59))
_MOST_ENTRIES = 70_000
"""The limit on sheets, on links and on styles, each. Excel allows about 65,000 styles."""


def read_workbook(data: bytes, notes: list[str]) -> Draft:
    try:
        sheets, hidden = _sheets(Archive(data))
    except InputError:
        raise
    except _DAMAGE:
        raise InputError("The workbook is damaged or cut short. Save it again as xlsx, or as CSV.") from None
    headers = {name: found for name, sheet in sheets.items() if (found := find_header(sheet.rows[:SEARCHED_ROWS]))}
    tables = [name for name, header in headers.items() if holds_sets(header, sheets[name].rows)]
    tables = tables or [name for name, each in headers.items() if each.inputs and sheets[name].rows[-1] != each.row]
    if len(tables) > 1:
        names = ", ".join(map(quoted, tables[:10]))
        raise InputError(f"Several sheets hold parameter sets: {names}. Join them, or hide or remove all but one.")
    if not headers:
        raise no_header(next((sheet.rows[0] for sheet in sheets.values()), None))
    name = tables[0] if tables else max(headers, key=lambda each: headers[each].score)
    sheet, header = sheets[name], headers[name].row
    notes.append(f"Format: a table in xlsx, on the sheet {quoted(name)}.")
    notes += [f"Set aside as holding no parameter sets: the sheet {quoted(each)}." for each in sheets if each != name]
    notes += [f"Set aside as hidden: the sheet {quoted(each)}." for each in hidden]
    if sheet.hidden:
        notes.append(f"Hidden rows count too: {len(sheet.hidden):,}, the first being row {sheet.hidden[0]:,}.")
    doubts = check_title([row for row in sheet.rows[:SEARCHED_ROWS] if row.number < header.number], header, notes)
    return read_table(header, (row for row in sheet.rows if row.number > header.number), notes, doubts)


def _sheets(archive: Archive) -> tuple[dict[str, Sheet], list[str]]:
    """The visible sheets that are not empty, and the names of the hidden ones."""
    main = next((part for kind, part in _links(archive, "").values() if kind == "officeDocument"), "")
    if not main.endswith(".xml") or main.startswith(("word/", "ppt/")):
        raise InputError("The file is a zip archive or another kind of document, not xlsx. Save it as xlsx or CSV.")
    links, found = _links(archive, main), _collect(archive, main, "sheet", "calcPr")
    shared = SharedParts(uncalculated=any(each.get("fullCalcOnLoad") in ("1", "true") for each in found["calcPr"]))
    parts = {kind: part for kind, part in links.values() if part in archive}
    if "sharedStrings" in parts:
        text = RichText()
        archive.walk(parts["sharedStrings"], **text.visitors, si=lambda *_: shared.strings.append(text.take()))
    if "styles" in parts:
        shared.styles = _styles(archive, parts["styles"])
    sheets, hidden = {}, []
    for entry in found["sheet"]:
        kind, part = links[next((value for key, value in entry.items() if key.endswith(":id")), "")]
        if entry.get("state", "visible") != "visible":
            hidden.append(entry["name"])
        elif kind == "worksheet" and (sheet := Sheet(archive, part, shared)).rows:
            sheets[entry["name"]] = sheet
    return sheets, hidden


def _collect(archive: Archive, part: str, *names: str) -> dict[str, list[Attributes]]:
    """The attributes of the elements with these names. Each also gets its position among them all."""
    found: dict[str, list[Attributes]] = {name: [] for name in names}

    def keep(name: str, attributes: Attributes) -> None:
        found[name].append(attributes | {"position": str(sum(map(len, found.values())))})
        if len(found[name]) > _MOST_ENTRIES:
            raise too_large()

    archive.walk(part, **{name: lambda attributes, _, name=name: keep(name, attributes) for name in names})
    return found


def _links(archive: Archive, part: str) -> dict[str, tuple[str, str]]:
    """The kind and the path of each part that this one refers to, by id."""
    folder, name = posixpath.split(part)
    path = posixpath.join(folder, "_rels", f"{name}.rels")
    entries = _collect(archive, path, "Relationship")["Relationship"] if path in archive else []
    return {
        each["Id"]: (
            each["Type"].rpartition("/")[2],
            posixpath.normpath(posixpath.join(folder, each["Target"])).lstrip("/"),
        )
        for each in entries
    }


def _styles(archive: Archive, part: str) -> list[type[Stored] | None]:
    """For each style that a cell may have, the type of its numbers, or None if it shows them as dates."""
    found = _collect(archive, part, "numFmt", "cellStyleXfs", "xf", "cellXfs")
    # The cells' styles are the `xf` elements that close after `cellStyleXfs` has closed, and before `cellXfs` does.
    start, end = (int(found[name][0]["position"]) if found[name] else 0 for name in ("cellStyleXfs", "cellXfs"))
    # Formats after the cells' styles belong to conditional formatting.
    own = {int(each["numFmtId"]): each["formatCode"] for each in found["numFmt"] if int(each["position"]) < end}
    formats = BUILTIN_FORMATS | dict.fromkeys(_EAST_ASIAN_DATES, "y") | own
    types = {number: _number_type(code[:255]) for number, code in formats.items()}
    styles = (each for each in found["xf"] if start <= int(each["position"]) < end)
    return [types.get(int(each.get("numFmtId", 0)), Stored) for each in styles]


def _number_type(number_format: str) -> type[Stored] | None:
    if is_date_format(number_format):
        return None
    without_literal_text = re.sub(r'"[^"]*"|\\.', "", number_format)
    return StoredPercentage if "%" in without_literal_text else Stored
