"""Reads a report's zip into memory, within fixed limits. Nothing in it is written out, and no name in it is a path."""

import hashlib
import io
import os
import stat
import struct
import zipfile
import zlib
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from prosperity.service.errors import InputError, quoted
from prosperity.service.package.contents import DESCRIPTOR, MOST_BYTES, MOST_FILES, most_bytes_of

_CHUNK = 2**18
_ENCRYPTED = 0x1
_CLUTTER = frozenset({"__MACOSX", ".DS_Store", "Thumbs.db", "desktop.ini"})
_DAMAGE = (zipfile.BadZipFile, zlib.error, struct.error, EOFError, NotImplementedError, OverflowError, ValueError)


@dataclass(frozen=True)
class Member:
    size: int
    sha256: str
    data: bytes
    """Empty unless it was wanted."""


class _LimitedReader(io.BufferedReader):
    """zipfile takes the list of files in one read, and makes an object of each before anyone can count them."""

    def read(self, size: int | None = -1, /) -> bytes:
        if size is not None and size > _CHUNK:
            raise _too_many_files()
        return super().read(size)


def read_archive(path: Path, wanted: Collection[str]) -> dict[str, Member]:
    """The files by their names. An error's message is to follow the name of the zip."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):  # opening a pipe with no writer would wait for ever
            raise InputError(f"It is {'a folder' if path.is_dir() else 'a pipe or a device'}. Give the zip itself.")
        if status.st_size > MOST_BYTES:
            raise InputError(f"It is over {MOST_BYTES >> 20} MB, the limit for a report.")
        file = _LimitedReader(io.FileIO(os.fspath(path)))
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"It cannot be read: {getattr(error, 'strerror', error)}. Check the path.") from None
    with file:
        begins_as_zip = file.read(2) == b"PK"
        try:
            with zipfile.ZipFile(file) as bundle:
                return {name: _read(bundle, each, name in wanted) for name, each in _entries(bundle).items()}
        except InputError:
            raise
        except (*_DAMAGE, OSError) as error:
            if not begins_as_zip:
                raise InputError("It is not a zip. Give one that `prosperity report --output` wrote.") from None
            raise InputError(f"It is damaged or cut short ({quoted(str(error))}). Get a new copy.") from None


def _too_many_files() -> InputError:
    return InputError(f"It lists over {MOST_FILES} files, the limit for a report.")


def _entries(bundle: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    """A report that was unpacked and zipped again may lie in a folder, beside what a file manager leaves there."""
    if len(bundle.infolist()) > MOST_FILES:
        raise _too_many_files()
    named = [(each.filename.replace("\\", "/"), each) for each in bundle.infolist()]
    named = [(name, each) for name, each in named if not name.endswith("/") and _CLUTTER.isdisjoint(name.split("/"))]
    roots = [name.removesuffix(DESCRIPTOR) for name, _ in named if name.rpartition("/")[2] == DESCRIPTOR]
    if not roots:
        raise InputError(f"It has no {DESCRIPTOR}, so it is no report. `prosperity report --output` writes one.")
    entries: dict[str, zipfile.ZipInfo] = {}
    for name, entry in named:
        name = name.removeprefix(min(roots, key=len))
        if name in entries:
            raise InputError(f"It holds {quoted(name)} twice, so nobody can tell which one counts.")
        _check(name, entry)
        entries[name] = entry
    if sum(each.file_size for each in entries.values()) > MOST_BYTES:
        raise InputError(f"It unpacks to over {MOST_BYTES >> 20} MB, the limit for a report.")
    return entries


def _check(name: str, entry: zipfile.ZipInfo) -> None:
    if entry.flag_bits & _ENCRYPTED:
        raise InputError("It is encrypted. Unpack it, and zip it again with no password.")
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # zipfile unpacks others with no limit
        raise InputError("It is compressed by an unusual method. Unpack it, and zip it again with deflate.")
    if entry.file_size > most_bytes_of(name):
        raise InputError(f"{quoted(name)} unpacks to over {most_bytes_of(name) >> 20} MB, the limit for that file.")


def _read(bundle: zipfile.ZipFile, entry: zipfile.ZipInfo, keep: bool) -> Member:
    """zipfile never gives more than the declared size, so a file gains nothing by understating it."""
    digest, size, kept = hashlib.sha256(), 0, io.BytesIO()
    with bundle.open(entry) as stream:
        while chunk := stream.read(_CHUNK):
            digest.update(chunk)
            size += len(chunk)
            if keep:
                kept.write(chunk)
    if size != entry.file_size:
        raise zipfile.BadZipFile(f"Wrong size for file {entry.filename}")
    return Member(size, digest.hexdigest(), kept.getvalue())
