"""From a file's bytes to a checked request."""

import csv
import io
import json
import tomllib
from dataclasses import dataclass
from pathlib import Path

from prosperity.service.experiments.request import Request


@dataclass(frozen=True)
class Reading:
    request: Request
    notes: tuple[str, ...]


def read_file(path: str | Path) -> Reading:
    return read_bytes(Path(path).read_bytes(), Path(path).name)


def read_bytes(data: bytes, filename: str) -> Reading:
    text = data.decode("utf-8-sig")
    if filename.endswith((".toml", ".json")):
        return Reading(Request().amended(**(tomllib if filename.endswith(".toml") else json).loads(text)), ())
    return Reading(Request(rows=list(csv.DictReader(io.StringIO(text)))), ())
