"""From what a person gives to a stored experiment, with its cost known beforehand."""

import getpass
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

from prosperity.service.errors import InputError, quoted
from prosperity.service.experiments import listing
from prosperity.service.experiments.cost import Cost, forecast_seconds
from prosperity.service.experiments.files import Reading, read_bytes, read_file
from prosperity.service.experiments.filters import parse_filters
from prosperity.service.experiments.formats import TABLE_WRITERS
from prosperity.service.experiments.labels import check_text
from prosperity.service.experiments.presets import preset_request
from prosperity.service.experiments.request import Request
from prosperity.service.experiments.wakeup import wake_workers
from prosperity.service.model.parameters import Parameters
from prosperity.service.model.spec import INPUTS
from prosperity.service.settings import Settings
from prosperity.service.store import browse, catalogue, requests
from prosperity.service.store.database import Database
from prosperity.service.store.frames import read_frame

Source = str | os.PathLike[str] | pd.DataFrame | Parameters | Sequence[Parameters | Mapping[str, Any]] | Request | None

NO_WORKER = (
    "No worker is running yet. The experiment is stored, and starts with `prosperity up` or `prosperity worker`."
)

_RECENT = browse.Page("id", descending=True, limit=100)


@dataclass(frozen=True)
class Submission:
    experiment: int | None
    """None if nothing was stored."""
    runs: pd.DataFrame
    """The runs as stored; for a dry run, only their inputs."""
    reused: int
    """How many of them were already finished or on their way."""
    cost: Cost
    notes: tuple[str, ...] = ()
    """What was understood from a file."""
    warning: str | None = None


def owner_name(given: str | None) -> str:
    """The name given, or else the system's name for the user."""
    try:
        return check_text(given or "", "owner") or getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"


def make_request(
    source: Source, *, preset: str | None = None, size: str | None = None, **values: Any
) -> tuple[Request | None, tuple[str, ...]]:
    """The checked request, or None if there is nothing to run, with notes on how it was understood."""
    values = {name: value for name, value in values.items() if value is not None}
    request: Request | None
    notes: tuple[str, ...] = ()
    if preset is not None and source is not None:
        raise InputError("preset: give either a preset or a file, not both.", "preset")
    if preset is None and size is not None:
        raise InputError("size: only a preset has a size. Name one, or leave the size out.", "size")
    if preset is not None:
        request = preset_request(preset, size or "quick", **values)
        return request, () if request else (f"{preset} is drawn from theory alone, so it needs no runs.",)
    if source is None or isinstance(source, Request):
        request = source or Request()
    elif isinstance(source, Parameters):
        request = Request(grid=source.kept_beside(values))
    elif isinstance(source, list | tuple):
        if not source or not all(isinstance(each, Parameters | Mapping) for each in source):
            raise InputError("source: a list must hold one or more Parameters or dictionaries of inputs.")
        rows = [each.kept_beside(values) if isinstance(each, Parameters) else each for each in source]
        request = Request(rows=[{name: row[name] for name in row if values.get(name) is None} for row in rows])
    elif not isinstance(source, pd.DataFrame | str | os.PathLike):
        raise InputError(f"source: {quoted(source)} is no file, frame, Parameters or list. Give inputs as keywords.")
    else:
        reading = _read_frame(source) if isinstance(source, pd.DataFrame) else read_file(os.fspath(source))
        request, notes = reading.request, reading.notes
    return request.amended(**values) if values else request, notes


def _read_frame(frame: pd.DataFrame) -> Reading:
    """A frame is read as a file would be, so the same headers work and result columns are set aside."""
    return read_bytes(b"".join(TABLE_WRITERS["json"]([frame])), "frame.json")


def estimate(database: Database, request: Request | None) -> Cost:
    specs = request.specs if request else {}
    with database.read() as connection:
        known = requests.find_runs(connection, list(specs))
        recent = read_frame(connection, browse.runs_query(parse_filters({"status": "finished"}), _RECENT))
        workers = catalogue.read_workers(connection)
    reused = {key for key, row in known.items() if row.status not in ("failed", "cancelled")}
    seconds = forecast_seconds([spec for key, spec in specs.items() if key not in reused], recent)
    return Cost(len(specs), len(reused), seconds, int(workers.loc[workers["alive"], "slots"].sum()))


def preview(database: Database, request: Request | None, notes: Sequence[str] = ()) -> Submission:
    rows = [spec.flat() | {"seed": str(spec.seed)} for spec in (request.specs.values() if request else ())]
    whole = {name: "Int64" for name, each in INPUTS.items() if each.type is int and name != "seed"}
    cost = estimate(database, request)
    return Submission(None, pd.DataFrame(rows, columns=[*INPUTS]).astype(whole), cost.reused, cost, tuple(notes))


def submit(database: Database, settings: Settings, request: Request, owner: str, notes: Sequence[str]) -> Submission:
    cost, rows = estimate(database, request), requests.run_rows(request.specs)
    with database.write() as connection:
        experiment, reused = requests.submit(connection, owner, request.as_dict(), rows)
        catalogue.write_labels(connection, experiment, request.title, request.tags, request.notes)
    woken = wake_workers(settings, min(len(rows) - reused, cost.slots))
    with database.read() as connection:
        runs = read_frame(connection, browse.runs_query(parse_filters({"experiment": experiment}), browse.Page("id")))
    warning = None
    if not cost.slots and (runs["status"] != "finished").any():
        warning = NO_WORKER
    elif not woken and reused < len(rows):
        warning = "The broker did not answer. The experiment is stored, and starts when the broker is back."
    return Submission(experiment, runs, reused, cost, tuple(notes), warning)


def refill(database: Database, experiment: int, actor: str) -> int:
    """Ask again for those runs of an experiment that were pruned. Returns how many that queued."""
    if not listing.read(database, "experiments", {"experiment": experiment})["pruned"].any():
        return 0
    rows = requests.run_rows(listing.request_of(database, experiment).specs)
    with database.write() as connection:
        kept = requests.keys_of(connection, experiment)
        lost = [row for row in rows if row["key"] not in kept]
        return len(lost) - requests.add_runs(connection, experiment, actor, lost)
