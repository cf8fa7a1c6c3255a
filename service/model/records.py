"""What a run records beside its results, and the stored form of the parts that are not rows."""

import io
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from prosperity.service.model.description import Description
from prosperity.service.model.measures import AVERAGES

Array: TypeAlias = NDArray[Any]
"""One whose type NumPy's annotations cannot name, such as an array of records."""

MAX_TRANSITION_ROWS = 100_000
_MOST_DRAWN_NODES, _MOST_DRAWN_LINKS = 400, 6_000

DIRECTIONS = ("collapse", "recovery")
TRANSITION_STAGES = ("before", "early", "late", "after")
"""Settled in the old pure state; invaders a quarter, then three quarters of the nodes; settled in the new state."""
PURE_STAGES = ("all-cooperators", "all-defectors")

TRANSITION = np.dtype(
    [
        ("number", "i8"),  # from 1, the burn-in's included
        ("direction", "U8"),
        ("began", "i8"),  # the last step in the old pure state
        ("ended", "i8"),  # the first step in the new one
        ("phase_steps", "i8"),  # from the end of the previous transition, or the start, to `ended`
        ("prosperity_before", "f8"),  # at `began`
        ("connectivity_before", "f8"),
        ("counted", "?"),  # false if it ended during the burn-in
    ]
)


class Transition(NamedTuple):
    """What tells where one of these lies."""

    number: int
    direction: str
    began: int
    ended: int


BUCKET_VALUES = tuple(f"{name}_{statistic}" for name in AVERAGES for statistic in ("min", "mean", "max"))
BUCKET = np.dtype([("first_step", "i8"), ("last_step", "i8")] + [(name, "f8") for name in BUCKET_VALUES])


def bucket_type(model: Description) -> np.dtype[np.void]:
    """Of a model's further measures a bucket keeps only the means."""
    return np.dtype(BUCKET.descr + [(f"{name}_mean", "f8") for name in model.measures])


def sample_type(model: Description, number: str = "f4") -> np.dtype[np.void]:
    return np.dtype([("step", "i8")] + [(name, number) for name in model.averages])


def pack(arrays: Mapping[str, Array], *, compressed: bool = True) -> bytes:
    """Named arrays as a NumPy archive. NumPy's own writer compresses harder, which is slower and no smaller here."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(
        buffer, "w", zipfile.ZIP_DEFLATED if compressed else zipfile.ZIP_STORED, compresslevel=3
    ) as archive:
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.lib.format.write_array(member, np.asanyarray(array), allow_pickle=False)
    return buffer.getvalue()


def unpack(data: bytes) -> dict[str, Array]:
    with np.load(io.BytesIO(data), allow_pickle=False) as archive:
        return dict(archive)


@dataclass(frozen=True)
class _Packed:
    """A record whose arrays are stored as one blob, and whose other fields as columns."""

    def to_row(self) -> dict[str, object]:
        arrays = {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        columns = {name: value for name, value in vars(self).items() if name not in arrays and value is not None}
        return columns | {"data": pack(arrays)}

    @classmethod
    def from_row(cls, row: dict[str, Any]) -> Self:
        names = {each.name for each in fields(cls)}
        return cls(**{name: value for name, value in row.items() if name in names}, **unpack(row["data"]))


@dataclass(frozen=True)
class CloseUp(_Packed):
    """A transition up close: finely spaced states from before it began until the network settled."""

    transition: int
    direction: str
    began: int
    ended: int
    counted: bool
    samples: Array
    """Of its model's `sample_type` as it was when the run was made, in the order of their steps."""


@dataclass(frozen=True)
class Snapshot(_Packed):
    """The network at one step."""

    transition: int
    """The transition that it belongs to, or 0 for the picture of a pure state."""
    stage: str
    step: int
    cooperates: NDArray[np.bool_]
    degrees: NDArray[np.uint16]
    component_sizes: NDArray[np.uint16]
    links: NDArray[np.uint16] | None = None
    """Pairs of nodes, one row a link. None where there are too many to keep."""

    @property
    def can_be_drawn(self) -> bool:
        return self.links is not None and is_drawable(len(self.degrees), len(self.links))


def is_drawable(nodes: int, links: int) -> bool:
    return nodes <= _MOST_DRAWN_NODES and links <= _MOST_DRAWN_LINKS


@dataclass(frozen=True)
class SavedState(_Packed):
    """All that decides a run's future after a step, from which a replay can start."""

    step: int
    state: NDArray[np.uint8]
    """As `Population.to_array` gives it."""


@dataclass(frozen=True)
class Records:
    """What a run has completed since it last handed its records over."""

    transitions: Array = field(default_factory=lambda: np.empty(0, TRANSITION))
    buckets: Array = field(default_factory=lambda: np.empty(0, BUCKET))
    close_ups: list[CloseUp] = field(default_factory=list)
    snapshots: list[Snapshot] = field(default_factory=list)
    """One replaces an earlier snapshot of the same transition and stage."""
    saved_states: list[SavedState] = field(default_factory=list)
