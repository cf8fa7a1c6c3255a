"""Checkpoints for computations whose state is dataclasses of numbers, lists and populations."""

import dataclasses
import json
import zipfile
import zlib
from typing import Any, TypeVar

import numpy as np

from prosperity.service.model.kernel.population import Population
from prosperity.service.model.records import pack, unpack
from prosperity.service.model.spec import RunSpec

State = TypeVar("State")

UNREADABLE = (LookupError, TypeError, ValueError, EOFError, OSError, RuntimeError, zipfile.BadZipFile, zlib.error)


def save(spec: RunSpec, state: object) -> bytes:
    """The state as JSON, which keeps every bit of a float, in an archive with its populations."""
    arrays: dict[str, Any] = {}

    def encode(value: Any) -> dict[str, Any]:
        if isinstance(value, Population):
            name = f"population_{len(arrays)}"
            arrays[name] = value.to_array()
            return {"type": "Population", "array": name}
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        return {"type": type(value).__name__} | fields

    text = json.dumps(state, default=encode)
    return pack(arrays | {"key": spec.key, "state": np.frombuffer(text.encode(), np.uint8)})


def load(spec: RunSpec, checkpoint: bytes, root: type[State], *parts: type) -> State:
    """The saved state, made of the given types alone. Raises ValueError unless the checkpoint is one of this run."""
    types = {each.__name__: each for each in (root, *parts)}

    def decode(fields: dict[str, Any]) -> Any:
        name = fields.pop("type")
        if name == "Population":
            return Population.from_array(spec.parameters, arrays[fields["array"]])
        return types[name](**fields)

    try:
        arrays = unpack(checkpoint)
        if arrays["key"] != spec.key:
            raise ValueError("it belongs to another run or engine version.")
        state: State = json.loads(arrays["state"].tobytes(), object_hook=decode)
    except UNREADABLE as error:
        raise ValueError(f"The checkpoint cannot be read as one of this run: {error}") from error
    return state
