"""Streams the XML parts of an xlsx file within fixed limits of time and memory.

The opening of `workbook.py` says why no library does this.
"""

import io
import zipfile
from collections.abc import Callable
from xml.parsers import expat

from prosperity.service.errors import InputError

_MOST_BYTES = 100 * 2**20
_MOST_ELEMENTS = 2_600_000
_MOST_NAMES = 2_000
_MOST_DEPTH = 50
_CHUNK = 2**19
_ELEMENTS_PER_PART = 100
"""Opening a part takes time even if it is empty, so it counts as this many elements."""

Attributes = dict[str, str]
Visitor = Callable[[Attributes, str], None]


def too_large() -> InputError:
    return InputError(
        "The workbook unpacks to far more than a table of parameter sets needs. "
        "Copy the table alone into a new workbook, or save it as CSV."
    )


class Archive:
    """The zip file of a workbook. The limits hold for all that is read from it together."""

    def __init__(self, data: bytes) -> None:
        self._zip = zipfile.ZipFile(io.BytesIO(data))
        self._parts = {each.filename.replace("\\", "/").lower(): each for each in self._zip.infolist()}
        self._bytes_left, self._elements_left = _MOST_BYTES, _MOST_ELEMENTS
        # zipfile never gives more than the declared size, so a file gains nothing by understating it.
        if sum(each.file_size for each in self._zip.infolist()) > _MOST_BYTES:
            raise too_large()

    def __contains__(self, part: str) -> bool:
        return part.lower() in self._parts

    def walk(self, part: str, **visitors: Visitor) -> None:
        """As each element closes, call the visitor of that name with its attributes and text."""
        entry = self._parts[part.lower()]
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("zipfile unpacks other methods of compression all at once, with no limit.")
        self._bytes_left -= entry.file_size  # A part counts each time, because many sheets can share one.
        self._elements_left -= _ELEMENTS_PER_PART
        if self._bytes_left < 0:
            raise too_large()
        parents: list[Attributes] = []
        texts: list[str] = []

        def start(_: str, attributes: Attributes) -> None:
            parents.append(attributes)
            texts.clear()

        def end(name: str) -> None:
            self._elements_left -= 1
            attributes = parents.pop()
            if visitor := visitors.get(name) or visitors.get(name.rpartition(":")[2]):
                visitor(attributes, "".join(texts))

        def doctype(*_: object) -> None:
            raise ValueError("A document type may declare entities, which can expand without limit.")

        names: dict[str, str] = {}
        parser = expat.ParserCreate(intern=names)
        parser.buffer_text = True
        parser.StartElementHandler, parser.EndElementHandler = start, end
        parser.CharacterDataHandler, parser.StartDoctypeDeclHandler = texts.append, doctype
        with self._zip.open(entry) as stream:
            while chunk := stream.read(_CHUNK):
                before = self._elements_left
                parser.Parse(chunk)
                no_element_closed = len(chunk) == _CHUNK and self._elements_left == before
                too_complex = len(parents) > _MOST_DEPTH or len(names) > _MOST_NAMES
                if no_element_closed or too_complex or self._elements_left < 0:
                    raise too_large()
        parser.Parse(b"", True)
