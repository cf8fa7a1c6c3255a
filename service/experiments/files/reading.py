"""From a file to a checked request. The format is known by the content, with the name as a hint."""

import re
import stat
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from prosperity.service.errors import InputError, quoted
from prosperity.service.experiments.files.checking import Draft
from prosperity.service.experiments.files.delimited import read_delimited
from prosperity.service.experiments.files.document import read_document
from prosperity.service.experiments.files.encoding import decode
from prosperity.service.experiments.files.syntax import parse_json, parse_toml
from prosperity.service.experiments.request import Request
from prosperity.service.paths import expanded

MAX_BYTES = 10 * 2**20

_OTHER_FORMATS = {
    b"\xd0\xcf\x11\xe0": "an old Excel workbook (.xls), or one with a password",
    b"%PDF": "a PDF",
    b"PAR1": "a Parquet file",
    b"\x1f\x8b": "compressed with gzip",
    b"{\\rtf": "formatted text (RTF)",
}
_JSON_START = re.compile(r'\s*(\{\s*["\'}/]|\[\s*[\[{]\s*["\'\[\]{}\d]|\[\s*\]\s*\Z)')
_FENCE = re.compile(r"^```\w*$", re.MULTILINE)
_STATEMENT = re.compile(r"^[ \t]*+([^#\n].*)", re.MULTILINE)
_TOML_STATEMENT = re.compile(r"""(?!sep=)[\w"'./-]++\s*=|\[+\s*\w+\s*\]+\s*$""", re.IGNORECASE)


@dataclass(frozen=True)
class FileRequest:
    request: Request
    notes: tuple[str, ...]
    """What was understood and what was set aside, as plain text for a preview."""


def read_file(path: str | Path, /, **keywords: object) -> FileRequest:
    """The experiment in a file, with the inputs and options that were given beside it.

    Whatever is wrong with the file or with any of its runs is an `InputError`.
    """
    name = quoted(str(path))
    try:
        file = expanded(path)
        status = file.stat()
        # This is checked first, because opening a pipe with no writer waits for ever.
        if not stat.S_ISREG(status.st_mode):
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or a device"
            raise InputError(f"{name} is {kind}. Give a saved file.")
        _check_size(status.st_size, name)
        with file.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{name} cannot be read: {getattr(error, 'strerror', error)}. Check the path.") from None
    return read_bytes(data, file.name, **keywords)


def read_bytes(data: bytes, filename: str, /, **keywords: object) -> FileRequest:
    """Does the same as `read_file` for the content of an upload."""
    _check_size(len(data), quoted(filename))
    notes: list[str] = []
    draft = _read(data, filename, notes)
    request = draft.request(keywords, notes)
    if counts := [f"{len(values):,} of {name}" for name, values in request.grid.items() if name in draft.settings]:
        notes.append(f"Values: {', '.join(counts)}.")
    return FileRequest(request, (*notes, *request.repeats))


def _check_size(size: int, name: str) -> None:
    if size > MAX_BYTES:
        raise InputError(
            f"{name} is over {MAX_BYTES >> 20} MB, the limit for a parameter file. "
            "Split it, or keep only the columns of inputs."
        )


def _read(data: bytes, filename: str, notes: list[str]) -> Draft:
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        from prosperity.service.experiments.files.workbook import read_workbook  # openpyxl is slow to import.

        return read_workbook(data, notes)
    for signature, kind in _OTHER_FORMATS.items():
        if data.startswith(signature):
            raise InputError(f"{quoted(filename)} is {kind}. Save it as plain xlsx or CSV.")
    text, encoding = decode(data)
    if text.startswith("```"):  # It was pasted from Markdown. The lines keep their numbers.
        text = _FENCE.sub("", text)
    if not text.strip():
        raise InputError(f"{quoted(filename)} is empty. Start from a template.")
    notes.append(f"Encoding: {encoding}.")
    suffix = filename.lower().rpartition(".")[2]
    if suffix == "json" or _JSON_START.match(text):
        notes.insert(0, "Format: JSON.")
        return read_document(parse_json(text), notes)
    if suffix == "toml" or _looks_like_toml(text):
        notes.insert(0, "Format: TOML.")
        return read_document(parse_toml(text), notes)
    notes.insert(0, "Format: a table in delimited text.")
    return read_delimited(text, notes)


def _looks_like_toml(text: str) -> bool:
    """One line like `n = 100` may be a table's title, so most of the first few must agree."""
    lines = [found[1].rstrip() for found in islice(_STATEMENT.finditer(text), 10)]
    fitting = [bool(_TOML_STATEMENT.match(line)) for line in lines]
    if not lines or not fitting[0]:
        return False
    return 2 * sum(fitting) > len(lines) or any(line.endswith(("[", '"""')) for line in lines)
