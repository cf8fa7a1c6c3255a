"""What is left in the queue, for whoever works until it is done."""

from dataclasses import dataclass
from typing import NamedTuple

from sqlalchemy import Connection, func, select

from prosperity.service.store import models, studies
from prosperity.service.store.tables import backlog, experiment_runs, experiments, runs


class Waiting(NamedTuple):
    """An experiment's queued and running runs of one model and engine version."""

    experiment: int
    model: str
    engine_version: int
    runs: int


@dataclass(frozen=True)
class Outlook:
    waiting: list[Waiting]
    due: list[int]
    """The studies that wait for their next round to be planned."""
    newest: int
    """The highest number of any experiment."""


def read_outlook(connection: Connection, experiment: int | None = None) -> Outlook:
    """Of the whole queue, or of one experiment."""
    groups = (backlog.c.experiment_id, runs.c.model, runs.c.model_code, runs.c.engine_version)
    query = select(backlog.c.experiment_id, models.KEY, runs.c.engine_version, func.count()).join_from(backlog, runs)
    if experiment is not None:
        query = query.where(backlog.c.experiment_id == experiment)
    return Outlook(
        sorted(map(Waiting._make, connection.execute(query.group_by(*groups)))),
        [each for each in studies.due_anywhere(connection) if experiment in (None, each)],
        connection.scalar(select(func.max(experiments.c.id))) or 0,
    )


def first_failure(connection: Connection, experiment: int) -> tuple[int, str] | None:
    """The number and the error of an experiment's first failed run."""
    query = select(runs.c.id, runs.c.error).join(experiment_runs).order_by(runs.c.id).limit(1)
    row = connection.execute(
        query.where(experiment_runs.c.experiment_id == experiment, runs.c.status == "failed")
    ).first()
    return (row.id, row.error) if row else None
