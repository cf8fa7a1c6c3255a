"""Tables in xlsx files: finding the sheet that holds one."""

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
from prosperity.service.experiments.files.header import SEARCHED_ROWS, check_title, find_header, no_header
from prosperity.service.experiments.files.sheet import Book, RichText, Sheet
from prosperity.service.experiments.files.table import read_table

_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, struct.error, ExpatError, EOFError, OSError),
    *(LookupError, ValueError, TypeError, OverflowError, RuntimeError),
)
_EAST_ASIAN_DATES = (*range(27, 37), *range(50, 59))
_MOST_ENTRIES = 70_000
"""Of any one kind. Excel allows about 65,000 styles."""


def read_workbook(data: bytes, notes: list[str]) -> Draft:
    try:
        sheets, hidden = _sheets(Archive(data))
    except InputError:
        raise
    except _DAMAGE:
        raise InputError("The workbook is damaged or cut short. Save it again as xlsx, or as CSV.") from None
    headers = {name: found for name, sheet in sheets.items() if (found := find_header(sheet.rows[:SEARCHED_ROWS]))}
    tables = [name for name, header in headers.items() if header.inputs and sheets[name].rows[-1] != header.row]
    if len(tables) > 1:
        names = ", ".join(map(quoted, tables[:10]))
        raise InputError(f"Several sheets hold parameter sets: {names}. Join them, or hide or remove all but one.")
    if not headers:
        raise no_header(next((sheet.rows[0] for sheet in sheets.values()), None))
    name = tables[0] if tables else max(headers, key=lambda each: headers[each].merit)
    sheet, header = sheets[name], headers[name].row
    notes.append(f"Format: a table in xlsx, on the sheet {quoted(name)}.")
    notes += [f"Set aside as holding no parameter sets: the sheet {quoted(each)}." for each in sheets if each != name]
    notes += [f"Set aside as hidden: the sheet {quoted(each)}." for each in hidden]
    if sheet.hidden:
        notes.append(f"Hidden rows count too: {len(sheet.hidden):,}, the first being row {sheet.hidden[0]:,}.")
    check_title([row for row in sheet.rows[:SEARCHED_ROWS] if row.number < header.number], header, notes)
    return read_table(header, (row for row in sheet.rows if row.number > header.number), notes)


def _sheets(archive: Archive) -> tuple[dict[str, Sheet], list[str]]:
    """The visible sheets that are not empty, and the names of the hidden ones."""
    main = next((part for kind, part in _links(archive, "").values() if kind == "officeDocument"), "")
    if not main.endswith(".xml") or main.startswith(("word/", "ppt/")):
        raise InputError("The file is a zip archive or another kind of document, not xlsx. Save it as xlsx or CSV.")
    links, found = _links(archive, main), _collect(archive, main, "sheet", "calcPr")
    book = Book(uncalculated=any(each.get("fullCalcOnLoad") in ("1", "true") for each in found["calcPr"]))
    parts = {kind: part for kind, part in links.values() if part in archive}
    if "sharedStrings" in parts:
        text = RichText()
        archive.walk(parts["sharedStrings"], **text.visitors, si=lambda *_: book.strings.append(text.take()))
    if "styles" in parts:
        book.styles = _styles(archive, parts["styles"])
    sheets, hidden = {}, []
    for entry in found["sheet"]:
        kind, part = links[next((value for key, value in entry.items() if key.endswith(":id")), "")]
        if entry.get("state", "visible") != "visible":
            hidden.append(entry["name"])
        elif kind == "worksheet" and (sheet := Sheet(archive, part, book)).rows:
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
    found = _collect(archive, part, "numFmt", "cellStyleXfs", "xf", "cellXfs")
    start, end = (int(found[name][0]["position"]) if found[name] else 0 for name in ("cellStyleXfs", "cellXfs"))
    # Formats after the cells' styles belong to conditional formatting.
    own = {int(each["numFmtId"]): each["formatCode"] for each in found["numFmt"] if int(each["position"]) < end}
    formats = BUILTIN_FORMATS | dict.fromkeys(_EAST_ASIAN_DATES, "y") | own
    kinds = {number: _kind(code[:255]) for number, code in formats.items()}
    styles = (each for each in found["xf"] if start <= int(each["position"]) < end)
    return [kinds.get(int(each.get("numFmtId", 0)), Stored) for each in styles]


def _kind(number_format: str) -> type[Stored] | None:
    if is_date_format(number_format):
        return None
    return StoredPercentage if "%" in re.sub(r'"[^"]*"|\\.', "", number_format) else Stored
