"""From a request to a stored experiment, with its cost known beforehand."""

import getpass
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from prosperity.service.broker.wakeup import top_up
from prosperity.service.errors import ProsperityError
from prosperity.service.experiments import design
from prosperity.service.experiments.cost import Cost, forecast_seconds
from prosperity.service.experiments.labels import check_text
from prosperity.service.experiments.request import Request
from prosperity.service.runs.kinds import INPUTS
from prosperity.service.runs.statuses import STOPPED
from prosperity.service.settings import Settings
from prosperity.service.store import browse, catalogue, requests
from prosperity.service.store.conditions import Filters
from prosperity.service.store.database import Database, now
from prosperity.service.store.frames import read_frame

NO_WORKER = (
    "No worker is running yet. The experiment is stored, and starts with `prosperity up` or `prosperity worker`."
)

_RECENT = browse.Page("id", descending=True, limit=100)


@dataclass(frozen=True)
class Submission:
    experiment: int | None
    """None if nothing was stored."""
    runs: pd.DataFrame
    """The distinct runs as stored, in the request's order; for a dry run, only their inputs."""
    reused: int
    """How many of them were already finished or on their way."""
    cost: Cost
    notes: tuple[str, ...] = ()
    """How the request was understood: what was set aside, replaced or left to a default."""
    warning: str | None = None


def owner_name(given: str | None) -> str:
    """The name given, or else the system's name for the user."""
    try:
        return check_text(given or "", "owner") or getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"


def estimate(database: Database, request: Request | None) -> Cost:
    specs = request.specs if request else {}
    with database.read() as connection:
        known = requests.find_runs(connection, list(specs))
        recent = read_frame(connection, browse.runs_query(Filters(status=("finished",)), _RECENT))
        workers = catalogue.read_workers(connection)
    reused = {key for key, row in known.items() if row.status not in STOPPED}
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
    warning = None
    try:
        top_up(settings, min(len(rows) - reused, cost.slots))
    except ProsperityError as error:
        if reused < len(rows):
            warning = f"The broker did not answer. The experiment is stored, and starts when it does. {error}"
    runs = design.runs_in_order(database, experiment, request)
    if not cost.slots and (runs["status"] != "finished").any():
        warning = NO_WORKER
    return Submission(experiment, runs, reused, cost, tuple(notes), warning)


def refill(database: Database, experiment: int, actor: str) -> int:
    """Ask again for those runs of an experiment that were pruned. Returns how many that queued."""
    with database.read() as connection:
        found = catalogue.read_experiments(connection, Filters(experiment=(experiment,)), browse.Page("id"))
    if not found["pruned"].any():
        return 0
    rows = requests.run_rows(design.request_of(database, experiment).specs)
    with database.write() as connection:
        kept = requests.run_ids(connection, experiment)
        lost = [row for row in rows if row["key"] not in kept]
        return len(lost) - requests.add_runs(connection, experiment, actor, lost, now(connection))
