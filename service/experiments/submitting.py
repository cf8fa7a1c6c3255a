"""From a request to a stored experiment, with its cost known beforehand."""

import getpass
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from prosperity.service import markup
from prosperity.service.broker.wakeup import top_up
from prosperity.service.errors import ProsperityError
from prosperity.service.experiments import design
from prosperity.service.experiments.cost import Cost, forecast_seconds
from prosperity.service.experiments.labels import check_text
from prosperity.service.experiments.request import Request
from prosperity.service.experiments.studies.steering import Agenda, agenda_of, steer
from prosperity.service.model.frames import frame_of
from prosperity.service.runs.kinds import INPUTS
from prosperity.service.runs.statuses import STOPPED
from prosperity.service.settings import Settings
from prosperity.service.store import browse, catalogue, requests, studies, workers
from prosperity.service.store.conditions import Filters
from prosperity.service.store.database import Database, now
from prosperity.service.store.frames import read_frame

NO_WORKER = (
    "No worker is running yet. The experiment is stored, and starts with `prosperity up` or `prosperity worker`, "
    "or from Python with `lab.work()`."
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

    def _repr_html_(self) -> str:
        title = "Not stored" if self.experiment is None else f"Experiment {self.experiment}"
        return markup.block(markup.heading(title), markup.paragraphs(str(self.cost), *self.notes, self.warning))


def owner_name(given: str | None) -> str:
    """The name given, or else the system's name for the user."""
    try:
        return check_text(given or "", "owner") or getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"


def estimate(database: Database, request: Request | None) -> Cost:
    return _cost(database, request, _agenda(database, request))


def preview(database: Database, request: Request | None, notes: Sequence[str] = ()) -> Submission:
    agenda = _agenda(database, request)
    rows = [spec.flat() | {"seed": str(spec.seed)} for spec in agenda.specs.values()]
    whole = {name: "Int64" for name, each in INPUTS.items() if each.type is int and name != "seed"}
    cost = _cost(database, request, agenda)
    return Submission(
        None,
        (frame_of(rows) if rows else pd.DataFrame(columns=[*INPUTS])).astype(whole),
        cost.reused,
        cost,
        tuple(notes),
    )


def submit(database: Database, settings: Settings, request: Request, owner: str, notes: Sequence[str]) -> Submission:
    agenda = _agenda(database, request)
    cost, rows = _cost(database, request, agenda), requests.run_rows(agenda.specs)
    with database.write() as connection:
        experiment, reused = requests.submit(connection, owner, request.as_dict(), rows)
        catalogue.write_labels(connection, experiment, request.title, request.tags, request.notes)
        if agenda.is_open:
            studies.record_round(connection, experiment, len(rows), agenda.steps_ahead)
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


def retry(database: Database, experiment: int, actor: str) -> int:
    """Queue an experiment's failed and cancelled runs again, and those that were pruned. Returns their number."""
    request = design.request_of(database, experiment)
    with database.read() as connection:
        summary = catalogue.read_experiments(connection, Filters(experiment=(experiment,)), browse.Page("id")).iloc[0]
    rows = requests.run_rows(request.specs) if summary["pruned"] and not request.goal else []
    with database.write() as connection:
        count = requests.retry_experiment(connection, experiment, actor)
        kept = requests.run_ids(connection, experiment) if rows else {}
        if lost := [row for row in rows if row["key"] not in kept]:
            count += len(lost) - requests.add_runs(connection, experiment, actor, lost, now(connection))
        if summary["pruned"] and request.goal:  # once it is open, steering takes it through its rounds again
            studies.record_round(connection, experiment, int(summary["run_count"]), steps_ahead=0)
    return count + steer(database, experiment, actor)


def _agenda(database: Database, request: Request | None) -> Agenda:
    return agenda_of(database, request) if request else Agenda({})


def _cost(database: Database, request: Request | None, agenda: Agenda) -> Cost:
    with database.read() as connection:
        known = requests.find_runs(connection, list(agenda.specs))
        recent = read_frame(connection, browse.runs_query(Filters(status=("finished",)), _RECENT))
        slots = sum(each.slots for each in workers.alive(connection))
    reused = {key for key, row in known.items() if row.status not in STOPPED}
    seconds = forecast_seconds(
        [*(spec for key, spec in agenda.specs.items() if key not in reused), *agenda.ahead], recent
    )
    points = len(request.settings) if request and agenda.is_open else None
    return Cost(len(agenda.specs), len(reused), seconds, slots, points, bool(request and request.peak_within))
