"""Frames as CSV, JSON or Parquet, piece by piece, so that a large export takes little memory."""

import io
import json
import math
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

# A spreadsheet runs a cell that starts with one of these as a formula.
_FORMULA_START = r"^(?=\s*[=+\-@]|[\t\r])"


class Pipe(io.RawIOBase):
    """A file that can only be written, and hands over what it got. Parquet and zip writers stream through it."""

    def __init__(self) -> None:
        self._parts: list[bytes] = []
        self._position = 0

    def writable(self) -> bool:
        return True

    def write(self, data: "ReadableBuffer") -> int:
        self._parts.append(bytes(data))
        self._position += len(self._parts[-1])
        return len(self._parts[-1])

    def tell(self) -> int:
        return self._position

    def take(self) -> bytes:
        parts, self._parts = self._parts, []
        return b"".join(parts)


def plain(value: object) -> object:
    """The value in JSON's own types: None for whatever is absent, and times in ISO 8601."""
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, pd.DataFrame):
        return plain(value.to_dict("records"))
    if isinstance(value, dict):
        return {name: plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, datetime):
        return value.isoformat()
    return plain(value.item()) if isinstance(value, np.generic) else value


def _json(frames: Iterable[pd.DataFrame]) -> Iterator[bytes]:
    # Not pandas' writer, which keeps at most 15 digits.
    yield b"["
    separator = "\n"
    for frame in frames:
        if len(frame):
            yield (separator + ",\n".join(json.dumps(row) for row in map(plain, frame.to_dict("records")))).encode()
            separator = ",\n"
    yield b"\n]\n"


def _csv(frames: Iterable[pd.DataFrame]) -> Iterator[bytes]:
    for number, frame in enumerate(frames):
        texts = {}
        for name, column in frame.items():
            if column.dtype == object:
                column = column.map(lambda cell: ", ".join(cell) if isinstance(cell, list) else cell).astype("str")
            if column.dtype == "str":
                texts[str(name)] = column.str.replace(_FORMULA_START, "'", regex=True)
        yield frame.assign(**texts).to_csv(index=False, header=number == 0, lineterminator="\n").encode()


def _parquet(frames: Iterable[pd.DataFrame]) -> Iterator[bytes]:
    pipe, writer = Pipe(), None
    for frame in frames:
        table = pa.Table.from_pandas(frame, preserve_index=False)
        writer = writer or pq.ParquetWriter(pipe, table.schema)
        writer.write_table(table)
        yield pipe.take()
    if writer:
        writer.close()
    yield pipe.take()


TABLE_WRITERS: dict[str, Callable[[Iterable[pd.DataFrame]], Iterator[bytes]]] = {
    "csv": _csv,
    "json": _json,
    "parquet": _parquet,
}
