"""Takes a study from one round to the next, through the runs that are stored already."""

from dataclasses import dataclass, field

import pandas as pd

from prosperity.service.experiments import design
from prosperity.service.experiments.request import Request
from prosperity.service.experiments.studies.goal import Goal
from prosperity.service.experiments.studies.planning import first_round, next_round
from prosperity.service.model.registry import require_rules
from prosperity.service.model.values import MAX_RUNS
from prosperity.service.runs.spec import AnySpec
from prosperity.service.store import browse, requests, studies
from prosperity.service.store.conditions import Filters, Match
from prosperity.service.store.database import Database, now
from prosperity.service.store.frames import read_frame


@dataclass(frozen=True)
class Agenda:
    """What an experiment wants, as far as that can be known now."""

    specs: dict[str, AnySpec]
    """By their keys."""
    is_open: bool = False
    """Whether it may want more once these have finished."""
    ahead: list[AnySpec] = field(default_factory=list)
    """Stand-ins with about the steps that it will then want."""

    @property
    def steps_ahead(self) -> float | None:
        return sum(each.inputs.steps for each in self.ahead) if self.is_open else None


def agenda_of(database: Database, request: Request) -> Agenda:
    """From the beginning. Only a study has more than one round."""
    return _follow(database, request, request.goal, None) if request.goal else Agenda(request.specs)


def steer(database: Database, experiment: int, actor: str) -> int:
    """Give a study that is due its next runs, or end it. Returns how many runs that queued.

    The planning holds no lock. Two workers may both do it, with the same result, and the first one's is stored.
    """
    with database.read() as connection:
        run_count = studies.due(connection).get(experiment)
    if run_count is None or not (goal := (request := design.request_of(database, experiment)).goal):
        return 0
    own = _read_runs(database, Filters(experiment=(experiment,)))
    pruned = len(own) < run_count
    agenda = _follow(database, request, goal, None if pruned else own)
    rows = requests.run_rows(agenda.specs)
    with database.write() as connection:
        if studies.due(connection).get(experiment) != run_count:
            return 0
        if pruned:
            studies.forget_runs(connection, experiment)
        studies.record_round(connection, experiment, len(rows) + (0 if pruned else run_count), agenda.steps_ahead)
        return len(rows) - requests.add_runs(connection, experiment, actor, rows, now(connection))


def _follow(database: Database, request: Request, goal: Goal, runs: pd.DataFrame | None) -> Agenda:
    """Goes on from the study's finished `runs` to the first round that has an unfinished one, or to its end."""
    for model in {each.description for each in request.settings if not each.is_papers}:
        require_rules(model)  # its plan depends on them
    specs: dict[str, AnySpec] = {}
    while True:
        planned = first_round(request.settings, goal) if runs is None else next_round(request.settings, goal, runs)
        wanted = {each.key: each for each in planned.runs}
        if not wanted or len(wanted) + (0 if runs is None else len(runs)) > MAX_RUNS:
            return Agenda(specs)
        specs |= wanted
        with database.read() as connection:
            finished = [
                each.id for each in requests.find_runs(connection, list(wanted)).values() if each.status == "finished"
            ]
        if len(finished) < len(wanted):
            return Agenda(specs, is_open=True, ahead=planned.ahead)
        found = _read_runs(database, Filters(columns={"id": Match(tuple(finished))}))
        runs = found if runs is None else pd.concat([runs, found], ignore_index=True)


def _read_runs(database: Database, filters: Filters) -> pd.DataFrame:
    with database.read() as connection:
        return read_frame(connection, browse.results_query(filters))
