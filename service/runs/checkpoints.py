"""The stored form of a run's state, the same for every kind: a NumPy archive that names its run and its format.

To change what a kind saves, raise `FORMAT`, and let that kind convert from the formats before.
"""

import json
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from prosperity.service.model.records import Array, pack, unpack
from prosperity.service.runs.spec import AnySpec

FORMAT = 2
_UNNAMED_FORMAT = 1
"""That of release 1.0.0, whose checkpoints name none."""

_DAMAGE = (LookupError, TypeError, ValueError, EOFError, OSError, RuntimeError, zipfile.BadZipFile, zlib.error)


class UnreadableCheckpointError(ValueError):
    """The run can only begin again."""


@dataclass(frozen=True)
class Checkpoint:
    format: int
    arrays: dict[str, Array]

    def json(self, name: str) -> Any:
        """What `as_json` was given."""
        return json.loads(self.arrays[name].tobytes())


def as_json(value: object) -> Array:
    """Numbers, lists and dictionaries as an array of bytes. JSON keeps every bit of a float."""
    return np.frombuffer(json.dumps(value).encode(), np.uint8)


def write(spec: AnySpec, arrays: Mapping[str, Array], *, compressed: bool = True) -> bytes:
    return pack({**arrays, "key": np.array(spec.key), "format": np.array(FORMAT)}, compressed=compressed)


@contextmanager
def reading(spec: AnySpec, data: bytes) -> Iterator[Checkpoint]:
    """Whatever goes wrong in the block that restores the state becomes an `UnreadableCheckpointError`."""
    try:
        arrays = unpack(data)
        if arrays.pop("key") != spec.key:
            raise ValueError("it belongs to another run or engine version.")
        if (format := int(arrays.pop("format", _UNNAMED_FORMAT))) > FORMAT:
            raise ValueError(f"it has format {format}, and this release knows those up to {FORMAT}.")
        yield Checkpoint(format, arrays)
    except _DAMAGE as error:
        raise UnreadableCheckpointError(f"The checkpoint cannot be read as one of this run: {error}") from error
