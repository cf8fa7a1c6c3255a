"""The registry of workers, and the state of the queue as a whole."""

import secrets
import socket
from datetime import datetime, timedelta
from typing import NamedTuple

from sqlalchemy import Connection, delete, exists, func, insert, or_, select, update

from prosperity.service.model import registry
from prosperity.service.model.finding import VARIABLE
from prosperity.service.model.parameters import PAPER_MODEL
from prosperity.service.model.versions import ENGINE_VERSION
from prosperity.service.runs.statuses import WAITING
from prosperity.service.store import models
from prosperity.service.store.database import now
from prosperity.service.store.tables import events, runs, workers
from prosperity.service.store.turns import READY
from prosperity.service.wording import listed, plural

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
    models: list[str]
    """The keys of those that it can compute."""


class Shortage(NamedTuple):
    """A model that waiting runs need, and that some live worker lacks."""

    model: str
    runs: int
    lacking: list[str]
    """Those workers, each with the other version of the model that it has, if any."""
    is_total: bool
    """Whether none has it."""

    def __str__(self) -> str:
        waiting = f"{plural(self.runs, 'run')} of the model {self.model} {'waits' if self.runs == 1 else 'wait'}"
        if not self.is_total:
            return f"{waiting} for the workers that have it. It is missing on {listed(self.lacking)}."
        return (
            f"{waiting}, and no live worker has it: it is missing on {listed(self.lacking)}. Start a worker with that "
            f"version of its file in {VARIABLE}. If the file was edited since, cancel the runs and submit them again."
        )


def new_name() -> str:
    return f"{socket.gethostname()}-{secrets.token_hex(3)}"  # containers can share both host name and process id


def heartbeat(connection: Connection, name: str, host: str, slots: int, lease_seconds: float) -> None:
    time = now(connection)
    seen = {"last_seen": time, "alive_until": time + timedelta(seconds=lease_seconds), "models": registry.computable()}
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
    return [LiveWorker._make([*row[:-1], row.models or [PAPER_MODEL]]) for row in connection.execute(query)]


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
        if connection.scalar(
            select(~or_(*signs_of_work) & exists().where(READY, models.KEY.in_(worker.models), ~changed))
        ):
            idle.append(worker.name)
    return sorted(idle)


def shortages(connection: Connection) -> list[Shortage]:
    if not models.load(connection):
        return []
    live = alive(connection)
    query = select(models.KEY, func.count()).where(runs.c.status.in_(WAITING), runs.c.model != PAPER_MODEL)
    found = []
    for key, count in sorted(connection.execute(query.group_by(runs.c.model, runs.c.model_code))):
        if lacking := [_with_other_version(each, key) for each in live if key not in each.models]:
            found.append(Shortage(key, count, sorted(lacking), len(lacking) == len(live)))
    return found


def _with_other_version(worker: LiveWorker, key: str) -> str:
    others = [each for each in worker.models if each.partition("@")[0] == key.partition("@")[0]]
    return f"{worker.name} (which has {others[0]})" if others else worker.name


def unfinished_by_engine(connection: Connection) -> dict[int, int]:
    """How many runs are queued or running, for each engine version."""
    query = select(runs.c.engine_version, func.count()).where(runs.c.status.in_(WAITING))
    return {version: count for version, count in connection.execute(query.group_by(runs.c.engine_version))}  # noqa: C416
