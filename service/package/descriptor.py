"""`datapackage.json`, which makes the zip a Frictionless Data Package."""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import version

import pandas as pd

from prosperity.service.analysis.report import Report
from prosperity.service.model import versions
from prosperity.service.model.description import PAPER
from prosperity.service.model.frames import models_of
from prosperity.service.package.columns import Column, Table, tables_of
from prosperity.service.package.contents import FORMAT
from prosperity.service.package.literature import citations

_TYPES = {int: "integer", float: "number", str: "string", bool: "boolean"}
_MEDIA_TYPES = {
    "csv": "text/csv",
    "html": "text/html",
    "pdf": "application/pdf",
    "svg": "image/svg+xml",
    "toml": "application/toml",
    "txt": "text/plain",
}


@dataclass(frozen=True)
class File:
    data: bytes
    description: str


def describe(report: Report, files: Mapping[str, File], tables: Mapping[str, pd.DataFrame]) -> bytes:
    models = models_of(report.runs)
    declared, sources = tables_of(models), [{"title": each} for each in citations(models)]
    others = [{"name": each.name, "version": each.version, "code": each.code} for each in models if each is not PAPER]
    resources = [
        _resource(name, file) | (_as_table(declared[name], tables[name]) if name in tables else {})
        for name, file in files.items()
    ]
    package = {
        "profile": "data-package",
        "name": f"prosperity-experiment-{report.experiment}",
        "title": report.request.title,
        **({"description": _as_markdown(report.request.notes)} if report.request.notes else {}),
        **({"keywords": list(report.request.tags)} if report.request.tags else {}),
        "created": report.created_at.isoformat(timespec="seconds"),
        **({"sources": sources} if sources else {}),
        "prosperity": {
            "format": FORMAT,
            "version": version("prosperity"),
            "corrected_engines": sorted(versions.CORRECTED_ENGINES),
            **({"models": others} if others else {}),
            "notes": list(report.notes),
        },
        "resources": resources,
    }
    return (json.dumps(package, indent=2, ensure_ascii=False) + "\n").encode()


def _as_markdown(text: str) -> str:
    """A description is read as Markdown, and notes are plain text."""
    return re.sub(r"[\\`*_\[\]<>#&|~]", r"\\\g<0>", text)


def _resource(name: str, file: File) -> dict[str, object]:
    format = name.rpartition(".")[2]
    return {
        "name": re.sub(r"[/.]", "-", name.removesuffix(".csv")),
        "path": name,
        "description": file.description,
        "format": format,
        "mediatype": _MEDIA_TYPES[format],
        **({} if format == "pdf" else {"encoding": "utf-8"}),
        "bytes": len(file.data),
        "hash": f"sha256:{hashlib.sha256(file.data).hexdigest()}",
    }


def _as_table(table: Table, frame: pd.DataFrame) -> dict[str, object]:
    fields = [_field(column, table.columns[column]) for column in frame.columns]
    return {"profile": "tabular-data-resource", "schema": {"fields": fields, "primaryKey": list(table.key)}}


def _field(name: str, column: Column) -> dict[str, str]:
    unit = {"unit": column.unit or "dimensionless"} if column.type in (int, float) else {}
    return {"name": name, "type": _TYPES[column.type], "description": column.description, **unit}
