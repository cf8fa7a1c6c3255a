"""The changes that people make to the queue: submitting, cancelling and retrying.

Each function runs inside `Database.write()`. A run is queued or running exactly while `backlog` has a row for it.
"""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple, TypeVar

from sqlalchemy import (
    ARRAY,
    ColumnElement,
    Connection,
    Table,
    Text,
    any_,
    delete,
    exists,
    func,
    insert,
    literal,
    select,
    update,
)

from prosperity.service.model.parameters import MODEL_NAMES
from prosperity.service.model.versions import ENGINE_VERSION
from prosperity.service.runs.spec import AnySpec, point_key
from prosperity.service.runs.statuses import STOPPED, WAITING
from prosperity.service.store import events, models, studies
from prosperity.service.store.database import insert_many, now
from prosperity.service.store.tables import backlog, experiment_runs, experiments, owners, runs

_BATCH = 5_000


Item = TypeVar("Item")
RunRow = dict[str, object]
"""The columns of a new run that its spec decides."""


class KnownRun(NamedTuple):
    id: int
    status: str


def in_batches(items: Sequence[Item], size: int = _BATCH) -> Iterator[Sequence[Item]]:
    """Pieces that stay under both databases' limits on the values in one statement."""
    return (items[first : first + size] for first in range(0, len(items), size))


def find_runs(connection: Connection, keys: Sequence[str]) -> dict[str, KnownRun]:
    """The stored runs among these keys."""
    if connection.dialect.name == "postgresql":  # one array is far quicker there than thousands of values
        parts = [runs.c.key == any_(literal(keys, ARRAY(Text)))]
    else:
        parts = [runs.c.key.in_(batch) for batch in in_batches(keys)]
    query = select(runs.c.key, runs.c.id, runs.c.status)
    return {key: KnownRun(run, status) for part in parts for key, run, status in connection.execute(query.where(part))}


def run_rows(specs: Mapping[str, AnySpec]) -> list[RunRow]:
    """The rows for `submit`. Making them is slow, so it is done before the queue is locked."""
    return [
        {**models.input_columns(spec.flat()), "key": key, "point": point_key(spec.parameters), "seed": str(spec.seed)}
        for key, spec in specs.items()
    ]


def submit(connection: Connection, owner: str, request: Mapping[str, object], rows: list[RunRow]) -> tuple[int, int]:
    """Store an experiment and queue what it lacks. Returns its id, and how many of its runs were already asked for."""
    time = now(connection)
    if connection.scalar(select(owners.c.name).where(owners.c.name == owner)) is None:
        connection.execute(insert(owners).values(name=owner, served_seconds=0))
    blank = dict.fromkeys(("name", "notes", "search_text"), "")
    experiment: int = connection.execute(
        insert(experiments)
        .values(**blank, owner=owner, request=request, run_count=len(rows), served_seconds=0, created_at=time)
        .returning(experiments.c.id)
    ).scalar_one()

    return experiment, add_runs(connection, experiment, owner, rows, time)


def add_runs(connection: Connection, experiment: int, owner: str, rows: list[RunRow], time: datetime) -> int:
    """Give an experiment runs that it does not have yet. Returns how many of them were already asked for."""
    models.store(connection, {"@".join(str(row[name]) for name in MODEL_NAMES if row[name]) for row in rows})
    known = find_runs(connection, [str(row["key"]) for row in rows])
    last_id = connection.scalar(select(func.max(runs.c.id))) or 0
    shared: RunRow = {"status": "queued", "engine_version": ENGINE_VERSION, "created_at": time}
    insert_many(connection, runs, shared, [row for row in rows if row["key"] not in known])
    new = runs.c.id > last_id
    events.log(connection, new, "submitted", time, owner, f"For experiment {experiment}.")
    _link(connection, experiment_runs, experiment, new)
    for batch in in_batches([row.id for row in known.values()]):
        _link(connection, experiment_runs, experiment, runs.c.id.in_(batch))

    _want(connection, experiment, _runs_of(experiment), time, owner)
    return sum(row.status not in STOPPED for row in known.values())


def cancel_experiment(connection: Connection, experiment: int, actor: str) -> int:
    """Withdraw an experiment, and cancel those of its runs that no other still wants. Returns their number."""
    time = now(connection)
    connection.execute(delete(backlog).where(backlog.c.experiment_id == experiment))
    unfinished = exists().where(_runs_of(experiment), runs.c.status.in_(WAITING)) | studies.is_open()
    connection.execute(update(experiments).where(experiments.c.id == experiment, unfinished).values(cancelled_at=time))
    unwanted = _runs_of(experiment) & ~exists().where(backlog.c.run_id == runs.c.id)
    return _cancel(connection, unwanted, time, actor, f"With experiment {experiment}.")


def cancel_run(connection: Connection, run: int, actor: str) -> int:
    connection.execute(delete(backlog).where(backlog.c.run_id == run))
    return _cancel(connection, runs.c.id == run, now(connection), actor, "")


def retry_experiment(connection: Connection, experiment: int, actor: str) -> int:
    """Queue an experiment's failed and cancelled runs again. Returns their number."""
    studies.set_error(connection, experiment, None)
    return _want(connection, experiment, _runs_of(experiment), now(connection), actor)


def retry_run(connection: Connection, run: int, actor: str) -> int:
    """Queue a failed or cancelled run again, for its experiments that still stand, or else for its newest."""
    if connection.scalar(select(runs.c.status).where(runs.c.id == run)) not in STOPPED:
        return 0
    query = select(experiments.c.id, experiments.c.cancelled_at).join(experiment_runs)
    holders = connection.execute(query.where(experiment_runs.c.run_id == run).order_by(experiments.c.id)).all()
    wanting = [row.id for row in holders if row.cancelled_at is None] or [holders[-1].id]
    time = now(connection)
    return sum(_want(connection, experiment, runs.c.id == run, time, actor) for experiment in wanting)


def run_ids(connection: Connection, experiment: int) -> dict[str, int]:
    """The numbers of an experiment's stored runs, by their keys."""
    return {row.key: row.id for row in connection.execute(select(runs.c.key, runs.c.id).where(_runs_of(experiment)))}


def awaited_models(connection: Connection, experiment: int) -> set[str]:
    """The keys of the models of the runs that an experiment waits for."""
    query = select(models.KEY).join_from(backlog, runs).where(backlog.c.experiment_id == experiment)
    return set(connection.scalars(query.distinct()))


def has_backlog() -> ColumnElement[bool]:
    """Whether an experiment still waits for a run."""
    return exists().where(backlog.c.experiment_id == experiments.c.id)


def _runs_of(experiment: int) -> ColumnElement[bool]:
    return runs.c.id.in_(select(experiment_runs.c.run_id).where(experiment_runs.c.experiment_id == experiment))


def _link(connection: Connection, table: Table, experiment: int, which: ColumnElement[bool]) -> None:
    connection.execute(
        insert(table).from_select(["experiment_id", "run_id"], select(literal(experiment), runs.c.id).where(which))
    )


def _want(connection: Connection, experiment: int, which: ColumnElement[bool], time: datetime, actor: str) -> int:
    """Put the unfinished among these runs into the experiment's backlog. Returns how many had stopped.

    An experiment that was withdrawn stands again.
    """
    connection.execute(update(experiments).where(experiments.c.id == experiment).values(cancelled_at=None))
    _join_turns(connection, experiment)
    stopped = which & runs.c.status.in_(STOPPED)
    events.log(connection, stopped, "submitted", time, actor, f"Again, for experiment {experiment}.")
    again = update(runs).where(stopped).values(status="queued", failures=0, error=None, finished_at=None)
    count = connection.execute(again).rowcount
    listed = exists().where(backlog.c.run_id == runs.c.id, backlog.c.experiment_id == experiment)
    _link(connection, backlog, experiment, which & runs.c.status.in_(WAITING) & ~listed)
    return count


def _join_turns(connection: Connection, experiment: int) -> None:
    """Start an experiment that joins the queue, and its owner, level with the least served of those who are waiting.

    So it goes next, but gets no credit for the time in which it asked for nothing.
    """
    owner = connection.scalar(select(experiments.c.owner).where(experiments.c.id == experiment))
    clocks = select(
        experiments.c.id, experiments.c.owner, experiments.c.served_seconds, owners.c.served_seconds.label("total")
    )
    waiting = connection.execute(clocks.join(owners).where(has_backlog())).all()
    own = [row for row in waiting if row.owner == owner]
    if not own:
        lowest = min((row.total for row in waiting), default=0)
        connection.execute(update(owners).where(owners.c.name == owner).values(served_seconds=lowest))
    if all(row.id != experiment for row in own):
        lowest = min((row.served_seconds for row in own), default=0)
        connection.execute(update(experiments).where(experiments.c.id == experiment).values(served_seconds=lowest))


def _cancel(connection: Connection, which: ColumnElement[bool], time: datetime, actor: str, detail: str) -> int:
    waiting = which & runs.c.status.in_(WAITING)
    events.log(connection, waiting, "cancelled", time, actor, detail)
    stop = update(runs).where(waiting).values(status="cancelled", lease_expires_at=None, finished_at=time)
    return connection.execute(stop).rowcount
