"""The only code that deletes results: the runs that none but archived experiments want."""

from dataclasses import dataclass

from sqlalchemy import ColumnElement, Connection, delete, exists, func, select

from prosperity.service.runs.statuses import WAITING
from prosperity.service.store import events
from prosperity.service.store.database import Database, now
from prosperity.service.store.requests import in_batches
from prosperity.service.store.tables import experiment_runs, experiments, runs, trajectories, transitions

# Small transactions, so that workers can save in between.
_RUNS_AT_A_TIME = 100


@dataclass(frozen=True)
class Prunable:
    runs: list[int]
    experiments: dict[int, str]
    transitions: int
    buckets: int
    seconds: float
    """The computing time that went into them."""


def _unwanted() -> ColumnElement[bool]:
    holders = select(experiment_runs.c.run_id).join(experiments).where(experiment_runs.c.run_id == runs.c.id)
    return runs.c.status.not_in(WAITING) & ~exists(holders.where(experiments.c.archived_at.is_(None)))


def find_prunable(connection: Connection) -> Prunable:
    ids = select(runs.c.id).where(_unwanted())
    holders = (
        select(experiments.c.id, experiments.c.name).join(experiment_runs).where(experiment_runs.c.run_id.in_(ids))
    )
    transition_rows, buckets = (
        connection.execute(select(func.count()).where(table.c.run_id.in_(ids))).scalar_one()
        for table in (transitions, trajectories)
    )
    return Prunable(
        runs=sorted(connection.scalars(ids)),
        experiments={row.id: row.name for row in connection.execute(holders.distinct().order_by(experiments.c.id))},
        transitions=transition_rows,
        buckets=buckets,
        seconds=connection.scalar(select(func.sum(runs.c.seconds)).where(_unwanted())) or 0,
    )


def prune(database: Database, shown: Prunable, actor: str) -> int:
    """Delete those of the runs shown that are still unwanted, and free their space. Returns their number."""
    deleted = 0
    for batch in in_batches(shown.runs, _RUNS_AT_A_TIME):
        with database.write() as connection:
            which = runs.c.id.in_(batch) & _unwanted()
            events.log(connection, which, "pruned", now(connection), actor)
            deleted += connection.execute(delete(runs).where(which)).rowcount
    database.vacuum()
    return deleted
