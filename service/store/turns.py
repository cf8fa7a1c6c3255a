"""Whose turn it is. Owners share the slots evenly, and so do one owner's experiments.

Whoever has the fewest runs running goes next, and among equals whoever has been served for the fewest seconds.
"""

from collections.abc import Sequence

from sqlalchemy import Connection, Select, bindparam, func, select, update

from prosperity.service.model.versions import ENGINE_VERSION
from prosperity.service.store import models
from prosperity.service.store.tables import backlog, experiments, owners, runs

READY = (runs.c.status == "queued") & (runs.c.engine_version == ENGINE_VERSION)
"""The runs that a worker of this release may start, if it has their model."""


def _waiting_experiments() -> Select[int]:
    # Hops along the backlog's index from one experiment to the next, where DISTINCT would read every queued run.
    lowest = select(func.min(backlog.c.experiment_id).label("id"))
    hops = lowest.cte("hops", recursive=True)
    following = lowest.where(backlog.c.experiment_id > hops.c.id).scalar_subquery()
    hops = hops.union_all(select(following).where(hops.c.id.is_not(None)))

    running = (
        select(experiments.c.id, experiments.c.owner, func.count().label("slots"))
        .join_from(runs, experiments, experiments.c.id == runs.c.turn_of)
        .where(runs.c.status == "running")
        .group_by(experiments.c.id)
        .cte("running")
    )
    by_owner = select(running.c.owner, func.sum(running.c.slots).label("slots")).group_by(running.c.owner).subquery()
    return (
        select(experiments.c.id)
        .join_from(hops, experiments, experiments.c.id == hops.c.id)
        .join(owners)
        .outerjoin(running, running.c.id == experiments.c.id)
        .outerjoin(by_owner, by_owner.c.owner == experiments.c.owner)
        .order_by(
            *(func.coalesce(by_owner.c.slots, 0), owners.c.served_seconds),
            *(func.coalesce(running.c.slots, 0), experiments.c.served_seconds),
            experiments.c.id.desc(),
        )
    )


_WAITING_EXPERIMENTS = _waiting_experiments()

# A subquery, since for a join the planner may walk through the queued runs of every other experiment first.
_FIRST_READY = (
    select(backlog.c.run_id)
    .where(backlog.c.experiment_id == bindparam("experiment"))
    .where(
        select(READY & models.KEY.in_(bindparam("models", expanding=True)))
        .where(runs.c.id == backlog.c.run_id)
        .scalar_subquery()
    )
    .order_by(backlog.c.run_id)
    .limit(1)
)


def next_turn(connection: Connection, computable: Sequence[str]) -> tuple[int, int] | None:
    """The experiment that goes next, and its first run that is ready and of one of these models."""
    for experiment in connection.scalars(_WAITING_EXPERIMENTS).all():
        if (run := connection.scalar(_FIRST_READY, {"experiment": experiment, "models": computable})) is not None:
            return experiment, run
    return None


def charge(connection: Connection, experiment: int, seconds: float) -> None:
    """Advance the clocks of an experiment and of its owner."""
    this = experiments.c.id == experiment
    its_owner = owners.c.name == select(experiments.c.owner).where(this).scalar_subquery()
    for table, which in ((experiments, this), (owners, its_owner)):
        connection.execute(update(table).where(which).values(served_seconds=table.c.served_seconds + seconds))


def count_ready(connection: Connection, most: int, computable: Sequence[str]) -> int:
    return len(connection.scalars(select(runs.c.id).where(READY, models.KEY.in_(computable)).limit(most)).all())
