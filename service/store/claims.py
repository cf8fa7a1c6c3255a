"""A worker's hold on a run, from the claim to the end of the attempt.

Every write shows the attempt's number, so a worker that has lost its run changes nothing. Every write may also be
repeated, because a worker whose connection broke cannot know whether its commit arrived.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlalchemy import (
    ColumnElement,
    Connection,
    String,
    bindparam,
    case,
    column,
    delete,
    func,
    insert,
    select,
    table,
    update,
)

from prosperity.service.model import registry
from prosperity.service.model.inputs import Value
from prosperity.service.model.measures import Measures
from prosperity.service.model.records import Records
from prosperity.service.runs.kind import Details
from prosperity.service.settings import Settings
from prosperity.service.store import events, models, turns
from prosperity.service.store.database import Database, clock, now
from prosperity.service.store.locks import Lock
from prosperity.service.store.recordings import delete_records, store_records
from prosperity.service.store.schema import check_revision
from prosperity.service.store.tables import UtcTime, backlog, run_details, runs

# Every other claim waits while these run, so they are built only once.
_START = (
    update(runs)
    .where(runs.c.id == bindparam("run"), turns.READY)
    .values(
        status="running",
        attempt=runs.c.attempt + 1,
        started_at=func.coalesce(runs.c.started_at, bindparam("time", type_=UtcTime)),
    )
    .returning(runs.c.attempt, runs.c.seconds, *runs.c[models.INPUT_COLUMNS])
)
_EARLIER = (
    select(*run_details.c["versions", "checkpoint"])
    .where(run_details.c.run_id == bindparam("run"))
    .execution_options(binary=True)
)
_LARGE_CHECKPOINT_BYTES = 4_000_000


@dataclass
class Claim:
    run: int
    attempt: int
    experiment: int
    """On whose turn it runs."""
    inputs: dict[str, Value | None]
    seconds: float
    """The computing time behind the checkpoint."""
    checkpoint: bytes | None


@dataclass(frozen=True)
class Save:
    """A checkpoint, with what was recorded since the one before."""

    records: Records
    checkpoint: bytes
    steps_done: int
    progress: float
    seconds: float
    """Rises with each save of a run, which tells a repeated save from a new one."""


class Claims:
    """The writes of one worker to the runs."""

    def __init__(self, database: Database, settings: Settings, worker: str, host: str) -> None:
        self._database, self._worker, self._host = database, worker, host
        self._lease, self._max_attempts = timedelta(seconds=settings.lease_seconds), settings.max_attempts

    def claim(self, process: int, versions: dict[str, str]) -> Claim | None:
        """Take the run whose turn it is, if any is ready."""
        computable = registry.computable()  # this may read a file, so it is done before the queue is locked
        with self._write(Lock.TURN) as (connection, time):
            if (turn := turns.next_turn(connection, computable)) is None:
                return None
            experiment, run = turn
            holder = {"worker": f"{self._worker}/{process}", "host": self._host, "turn_of": experiment}
            start = {"run": run, "time": time, "lease_expires_at": time + self._lease, **holder}
            row = connection.execute(_START, start).one()
            earlier = connection.execute(_EARLIER, {"run": run}).first()
            if earlier is None:
                connection.execute(insert(run_details), {"run_id": run, "versions": versions, "details": {}})
            elif earlier.versions != versions:
                connection.execute(update(run_details).where(run_details.c.run_id == run).values(versions=versions))
            checkpoint = earlier.checkpoint if earlier else None
            _close_after_large(connection, checkpoint)
            events.log(connection, runs.c.id == run, "started" if checkpoint is None else "resumed", time, self._worker)
        inputs = models.inputs_in(row._asdict(), row.model_inputs)
        return Claim(run, row.attempt, experiment, inputs, float(row.seconds), checkpoint)

    def renew(self, claim: Claim) -> bool:
        """Extend the lease. Like the next two, it returns whether the run is still this attempt's."""
        with self._write(Lock.NONE) as (connection, time):
            return _change(connection, _held(claim), lease_expires_at=time + self._lease)

    def save(self, claim: Claim, save: Save) -> bool:
        with self._write(Lock.NONE) as (connection, time):
            is_new = _change(
                connection,
                _held(claim) & (runs.c.seconds < save.seconds),
                steps_done=save.steps_done,
                progress=save.progress,
                seconds=save.seconds,
                steps_per_second=save.steps_done / save.seconds,
                failures=case((runs.c.steps_done < save.steps_done, 0), else_=runs.c.failures),
                lease_expires_at=time + self._lease,
            )
            if not is_new:
                return _change(connection, _held(claim), lease_expires_at=time + self._lease)
            store_records(connection, claim.run, save.records)
            _change_details(connection, claim, checkpoint=save.checkpoint)
            _close_after_large(connection, save.checkpoint)
            return True

    def start_over(self, claim: Claim, reason: str) -> bool:
        """Forget the checkpoint, and all that was recorded up to it."""
        with self._write(Lock.NONE) as (connection, time):
            if not _change(connection, _held(claim), steps_done=0, progress=0, seconds=0, steps_per_second=None):
                return False
            delete_records(connection, claim.run)
            _change_details(connection, claim, checkpoint=None)
            events.log(connection, runs.c.id == claim.run, "started", time, self._worker, reason)
            return True

    def release(self, claim: Claim, served_seconds: float, reason: str) -> None:
        """Queue the run again, to go on from its last save."""
        with self._write(Lock.SHARED) as (connection, time):
            if self._end(connection, time, _held(claim), claim.run, "queued", reason):
                turns.charge(connection, claim.experiment, served_seconds)

    def finish(self, claim: Claim, served_seconds: float, measures: Measures, details: Details) -> None:
        """Store the results. The last records go in a save before this, so that the queue is not locked for them."""
        columns = models.measure_columns(measures)
        with self._write(Lock.SHARED) as (connection, time):
            if self._end(connection, time, _held(claim), claim.run, "finished", "", progress=1, **columns):
                _change_details(connection, claim, details=details, checkpoint=None)
                turns.charge(connection, claim.experiment, served_seconds)

    def fail(self, claim: Claim, reason: str) -> None:
        """End an attempt that went wrong."""
        self._count_failures(_held(claim), reason)

    def give_up(self, claim: Claim, reason: str) -> None:
        """Fail a run at once, since another attempt would end the same way."""
        with self._write(Lock.SHARED) as (connection, time):
            self._end(connection, time, _held(claim), claim.run, "failed", reason, error=reason)

    def running(self) -> tuple[dict[int, int], bool]:
        """The process that holds each of this worker's runs, and whether any worker's lease has expired."""
        with self._database.read() as connection:
            expired = runs.c.lease_expires_at < self._checked_time(connection)
            query = select(runs.c.id, runs.c.worker, expired.label("expired"))
            own = runs.c.worker.startswith(f"{self._worker}/", autoescape=True)
            rows = connection.execute(query.where(runs.c.status == "running", own | expired)).all()
        holders = {row.id: row.worker.rpartition("/") for row in rows}
        processes = {run: int(process) for run, (worker, _, process) in holders.items() if worker == self._worker}
        return processes, any(row.expired for row in rows)

    def reclaim_from(self, process: int) -> None:
        """Take back the run of one of this worker's processes, which has died."""
        reason = f"The process that computed it on {self._host} died, perhaps for lack of memory."
        self._count_failures(runs.c.worker == f"{self._worker}/{process}", reason)

    def reclaim_expired(self) -> None:
        with self._database.read() as connection:
            expired = runs.c.lease_expires_at < now(connection)
        self._count_failures(expired, "Its lease expired: the worker died, froze or lost the database.")

    def _count_failures(self, which: ColumnElement[bool], reason: str) -> None:
        """Queue these runs again, or fail those that have had their attempts."""
        with self._write(Lock.EXCLUSIVE) as (connection, time):
            query = select(runs.c.id, runs.c.failures).where(runs.c.status == "running", which)
            # A locked row is being saved. Waiting for it would hold up the whole queue.
            rows = connection.execute(query.with_for_update(skip_locked=True, key_share=True)).all()
            for run, earlier in rows:
                failures, this = earlier + 1, runs.c.id == run
                if failures < self._max_attempts:
                    self._end(connection, time, this, run, "queued", reason, failures=failures)
                else:
                    error = f"{reason} Attempts in a row without progress: {failures}."
                    self._end(connection, time, this, run, "failed", error, failures=failures, error=error)

    def _end(
        self,
        connection: Connection,
        time: datetime,
        guard: ColumnElement[bool],
        run: int,
        status: str,
        detail: str,
        **values: object,
    ) -> bool:
        settled = status != "queued"
        finished_at = time if settled else None
        if not _change(connection, guard, status=status, lease_expires_at=None, finished_at=finished_at, **values):
            return False
        events.log(connection, runs.c.id == run, status if settled else "interrupted", time, self._worker, detail)
        if settled:
            connection.execute(delete(backlog).where(backlog.c.run_id == run))
        return True

    @contextmanager
    def _write(self, lock: Lock) -> Iterator[tuple[Connection, datetime]]:
        with self._database.write(lock) as connection:
            yield connection, self._checked_time(connection)

    def _checked_time(self, connection: Connection) -> datetime:
        """The time, if the schema is still this release's."""
        stored = table("alembic_version", column("version_num", String))
        revision, time = connection.execute(select(stored.c.version_num, clock(connection))).one()
        check_revision(self._database, revision)
        return time


def _held(claim: Claim) -> ColumnElement[bool]:
    return (runs.c.id == claim.run) & (runs.c.attempt == claim.attempt) & (runs.c.status == "running")


def _change(connection: Connection, which: ColumnElement[bool], **values: object) -> bool:
    return connection.execute(update(runs).where(which).values(**values)).rowcount > 0


def _change_details(connection: Connection, claim: Claim, **values: object) -> None:
    # Not in `.values()`: the cache of statements would keep the first checkpoint for good.
    connection.execute(update(run_details).where(run_details.c.run_id == claim.run), values)


def _close_after_large(connection: Connection, checkpoint: bytes | None) -> None:
    """Both drivers keep a buffer as large as the largest value for as long as a connection lives."""
    if len(checkpoint or b"") > _LARGE_CHECKPOINT_BYTES:
        connection.detach()
