"""A single run or experiment as it was read from the database. Lists of them are frames."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from typing import NamedTuple

from prosperity.service.model.inputs import Value
from prosperity.service.model.measures import Measures
from prosperity.service.runs.kind import Details, Explanation
from prosperity.service.runs.kinds import ANY_INPUT, AnyKind
from prosperity.service.runs.spec import AnySpec, read_spec
from prosperity.service.runs.statuses import WAITING


@dataclass(frozen=True, kw_only=True)
class Provenance:
    """Where, when and by which code a run was computed."""

    engine_version: int
    versions: Mapping[str, str]
    """Of Prosperity and its libraries, on the worker that took the run last."""
    host: str | None
    created_at: datetime
    started_at: datetime | None
    finished_at: datetime | None


@dataclass(frozen=True, kw_only=True)
class StoredRun:
    id: int
    status: str
    kind: AnyKind
    inputs: Mapping[str, Value | None]
    """Every input as its column holds it: the seed is text, and one that the kind does not take is None."""
    point: str
    measures: Measures
    details: Details | None
    """None until a worker has saved some."""
    progress: float
    steps_done: int
    seconds: float
    steps_per_second: float | None
    error: str | None
    experiments: list[int]
    """Those that asked for it."""
    provenance: Provenance

    @cached_property
    def spec(self) -> AnySpec:
        return read_spec(self.inputs)

    @property
    def is_waiting(self) -> bool:
        return self.status in WAITING

    @property
    def notes(self) -> list[str]:
        return self.details.get("notes", []) if self.details else []

    @property
    def explanation(self) -> list[Explanation]:
        """How the results came about, as its kind tells it. An unfinished run has nothing to explain."""
        return self.kind.explain(self.spec.inputs, self.details) if self.status == "finished" else []

    @property
    def steps(self) -> int:
        """The length that was asked for, or else the steps done so far."""
        return int(self.inputs["steps"] or self.steps_done)

    @property
    def burn_in(self) -> int:
        return int(self.inputs["burn_in"] or 0)

    @property
    def command(self) -> str:
        """The command that gives the same numbers. It leaves out the ratio, which b and c hold more exactly."""
        given = {name: value for name, value in self.inputs.items() if value is not None}
        if "model_code" in given:
            given["model"] = f"{given['model']}@{given.pop('model_code')}"
        flags = [f"{ANY_INPUT[name].flag} {value}" for name, value in given.items() if name not in ("kind", "ratio")]
        return " ".join(["prosperity", self.kind.name, *flags])

    def as_dict(self) -> dict[str, object]:
        """What `Lab.run` returns and `show --json` prints."""
        return {
            "id": self.id,
            "status": self.status,
            **self.inputs,
            **self.measures,
            "progress": self.progress,
            "steps_done": self.steps_done,
            "seconds": self.seconds,
            "steps_per_second": self.steps_per_second,
            "point": self.point,
            "engine_version": self.provenance.engine_version,
            "host": self.provenance.host,
            "error": self.error,
            "created_at": self.provenance.created_at,
            "started_at": self.provenance.started_at,
            "finished_at": self.provenance.finished_at,
            "versions": self.provenance.versions,
            "details": self.details or {},
            "experiments": self.experiments,
            "notes": self.notes,
            "command": self.command,
        }


class Labels(NamedTuple):
    """What people may change about an experiment after submitting it."""

    name: str
    tags: list[str]
    notes: str


@dataclass(frozen=True, kw_only=True)
class StoredExperiment:
    id: int
    name: str
    owner: str
    tags: list[str]
    notes: str
    status: str
    created_at: datetime
    is_archived: bool
    run_count: int
    """The distinct runs that it asked for."""
    counts: Mapping[str, int]
    """How many of them have each status."""
    pruned: int
    progress: float
    steps_per_second: float | None
    """Of all its running runs together."""
    seconds_left: float | None

    @property
    def is_waiting(self) -> bool:
        return self.status in WAITING
