"""The registry of workers, and the state of the queue as a whole."""

from datetime import datetime, timedelta
from typing import NamedTuple

from sqlalchemy import Connection, delete, exists, func, insert, or_, select, update

from prosperity.service.model.versions import ENGINE_VERSION
from prosperity.service.runs.statuses import WAITING
from prosperity.service.store.database import now
from prosperity.service.store.tables import events, runs, workers
from prosperity.service.store.turns import READY

_DEAD_ARE_LISTED = timedelta(days=1)

STALLED_SECONDS = 30
"""A sound worker with nothing to do takes a queued run within a second or two."""


class LiveWorker(NamedTuple):
    name: str
    host: str
    slots: int
    engine_version: int
    started_at: datetime
    last_seen: datetime


def heartbeat(connection: Connection, name: str, host: str, slots: int, lease_seconds: float) -> None:
    time = now(connection)
    seen = {"last_seen": time, "alive_until": time + timedelta(seconds=lease_seconds)}
    if not connection.execute(update(workers).where(workers.c.name == name).values(seen)).rowcount:
        connection.execute(delete(workers).where(workers.c.alive_until < time - _DEAD_ARE_LISTED))
        new = insert(workers).values(name=name, host=host, slots=slots, engine_version=ENGINE_VERSION, started_at=time)
        connection.execute(new.values(seen))


def postpone_start(connection: Connection, name: str) -> None:
    """A worker that is still compiling has not started, so it is not yet expected to take runs."""
    connection.execute(update(workers).where(workers.c.name == name).values(started_at=workers.c.last_seen))


def sign_off(connection: Connection, name: str) -> None:
    connection.execute(delete(workers).where(workers.c.name == name))


def alive(connection: Connection) -> list[LiveWorker]:
    query = select(*workers.c[LiveWorker._fields]).where(workers.c.alive_until > now(connection))
    return [LiveWorker(*row) for row in connection.execute(query)]


def stalled(connection: Connection) -> list[str]:
    """The names of the live workers that have held no run for `STALLED_SECONDS`, while a run waited all that time."""
    idle = []
    for worker in alive(connection):
        # Counting back from its last heartbeat leaves out a worker that has just died.
        since = worker.last_seen - timedelta(seconds=STALLED_SECONDS)
        if worker.engine_version != ENGINE_VERSION or worker.started_at > since:
            continue
        # The events have no index on their time, so this reads back from the newest.
        earlier = select(events.c.id).where(events.c.at <= since).order_by(events.c.id.desc()).limit(1)
        recent = events.c.id > (connection.scalar(earlier) or 0)
        changed = runs.c.id.in_(select(events.c.run_id).where(recent))
        its_own = runs.c.worker.startswith(f"{worker.name}/", autoescape=True)
        signs_of_work = (
            exists().where(its_own, runs.c.status == "running"),
            exists().where(recent, events.c.actor == worker.name),
            exists().where(its_own, changed),  # someone else cancelled its run, or took it back
        )
        if connection.scalar(select(~or_(*signs_of_work) & exists().where(READY, ~changed))):
            idle.append(worker.name)
    return sorted(idle)


def unfinished_by_engine(connection: Connection) -> dict[int, int]:
    """How many runs are queued or running, for each engine version."""
    query = select(runs.c.engine_version, func.count()).where(runs.c.status.in_(WAITING))
    return {version: count for version, count in connection.execute(query.group_by(runs.c.engine_version))}  # noqa: C416
