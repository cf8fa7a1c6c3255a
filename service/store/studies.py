"""The studies that may yet want more runs.

A study has a row in `open_studies` until it wants none. That it is due for its next round follows from the tables
alone, so no crash can lose a round, and any worker can plan it.
"""

from sqlalchemy import ColumnElement, Connection, delete, exists, insert, select, update

from prosperity.service.model import registry
from prosperity.service.store import models
from prosperity.service.store.tables import experiment_runs, experiments, open_studies, runs

_RUNS = (
    select(experiment_runs.c.run_id).join(runs).where(experiment_runs.c.experiment_id == open_studies.c.experiment_id)
)
_UNFINISHED = _RUNS.where(runs.c.status != "finished")
_DUE = (
    select(experiments.c.id, experiments.c.run_count)
    .join_from(open_studies, experiments)
    .where(experiments.c.cancelled_at.is_(None), open_studies.c.error.is_(None), ~exists(_UNFINISHED))
    .order_by(experiments.c.id)
)


def due(connection: Connection) -> dict[int, int]:
    """The studies whose runs have all finished, with the number of runs that each has asked for."""
    # Its plan depends on its models' code, so a process that lacks one leaves it to another.
    foreign = exists(_RUNS.where(models.KEY.not_in(registry.computable())))
    return {experiment: run_count for experiment, run_count in connection.execute(_DUE.where(~foreign))}  # noqa: C416


def due_anywhere(connection: Connection) -> list[int]:
    """The studies that are due, whether or not this process has their models."""
    return list(connection.scalars(_DUE))


def is_open(*, failed: bool = False) -> ColumnElement[bool]:
    """A condition on `experiments`."""
    studies = select(open_studies.c.experiment_id)
    return experiments.c.id.in_(studies.where(open_studies.c.error.is_not(None)) if failed else studies)


def record_round(connection: Connection, experiment: int, run_count: int, steps_ahead: float | None) -> None:
    """`steps_ahead` forecasts the later rounds. None ends the study."""
    connection.execute(update(experiments).where(experiments.c.id == experiment).values(run_count=run_count))
    connection.execute(delete(open_studies).where(open_studies.c.experiment_id == experiment))
    if steps_ahead is not None:
        connection.execute(insert(open_studies).values(experiment_id=experiment, steps_ahead=steps_ahead))


def forget_runs(connection: Connection, experiment: int) -> None:
    """The runs stay stored, and the study finds them again as it goes through its rounds."""
    connection.execute(delete(experiment_runs).where(experiment_runs.c.experiment_id == experiment))


def set_error(connection: Connection, experiment: int, error: str | None) -> None:
    """While a study has an error, no round is planned for it."""
    connection.execute(update(open_studies).where(open_studies.c.experiment_id == experiment).values(error=error))


def error_of(connection: Connection, experiment: int) -> str | None:
    error: str | None = connection.scalar(
        select(open_studies.c.error).where(open_studies.c.experiment_id == experiment)
    )
    return error
