"""The registry of workers, and the state of the queue as a whole."""

from collections.abc import Sequence
from datetime import timedelta
from typing import Any

from sqlalchemy import Connection, delete, func, insert, select, update

from prosperity.service.model.spec import ENGINE_VERSION
from prosperity.service.store.database import now
from prosperity.service.store.tables import runs, workers

_DEAD_ARE_LISTED = timedelta(days=1)


def heartbeat(connection: Connection, name: str, host: str, slots: int, lease_seconds: float) -> None:
    time = now(connection)
    seen = {"last_seen": time, "alive_until": time + timedelta(seconds=lease_seconds)}
    if not connection.execute(update(workers).where(workers.c.name == name).values(seen)).rowcount:
        connection.execute(delete(workers).where(workers.c.alive_until < time - _DEAD_ARE_LISTED))
        new = insert(workers).values(name=name, host=host, slots=slots, engine_version=ENGINE_VERSION, started_at=time)
        connection.execute(new.values(seen))


def sign_off(connection: Connection, name: str) -> None:
    connection.execute(delete(workers).where(workers.c.name == name))


def alive(connection: Connection) -> Sequence[Any]:
    return connection.execute(select(workers).where(workers.c.alive_until > now(connection))).all()


def unfinished_by_engine(connection: Connection) -> dict[int, int]:
    """How many runs are queued or running, for each engine version."""
    query = select(runs.c.engine_version, func.count()).where(runs.c.status.in_(("queued", "running")))
    return {version: count for version, count in connection.execute(query.group_by(runs.c.engine_version))}  # noqa: C416
