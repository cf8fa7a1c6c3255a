"""Writes and reads what runs record: transitions, trajectories, close-ups, snapshots and saved states."""

import random

from sqlalchemy import ColumnElement, Connection, Table, delete, select, tuple_

from prosperity.service.model.records import Array, CloseUp, Records, SavedState, Snapshot, Transition
from prosperity.service.store.database import insert_many
from prosperity.service.store.tables import LOTS, close_ups, saved_states, snapshots, trajectories, transitions

_BUCKET_COLUMNS = frozenset(trajectories.c.keys())


def store_records(connection: Connection, run: int, records: Records) -> None:
    """Store what a run has recorded since its last checkpoint, in the transaction that stores the next one."""
    if records.snapshots:
        replaced = tuple_(snapshots.c.transition, snapshots.c.stage).in_(
            [(each.transition, each.stage) for each in records.snapshots]
        )
        connection.execute(delete(snapshots).where(snapshots.c.run_id == run, replaced))
    durations = records.transitions["ended"] - records.transitions["began"]
    new = {
        transitions: [
            row | {"duration": duration, "lot": random.randrange(LOTS)}
            for row, duration in zip(_rows(records.transitions), durations.tolist(), strict=True)
        ],
        trajectories: [_bucket_row(row) for row in _rows(records.buckets)],
        close_ups: [each.to_row() for each in records.close_ups],
        snapshots: [each.to_row() for each in records.snapshots],
        saved_states: [each.to_row() for each in records.saved_states],
    }
    for table, rows in new.items():
        insert_many(connection, table, {"run_id": run}, rows)


def delete_records(connection: Connection, run: int) -> None:
    for table in (transitions, trajectories, close_ups, snapshots, saved_states):
        connection.execute(delete(table).where(table.c.run_id == run))


def _rows(array: Array) -> list[dict[str, object]]:
    names = array.dtype.names or ()
    # NaN marks a bucket without a sample. SQLite would make it NULL and PostgreSQL would not.
    return [
        {name: None if cell != cell else cell for name, cell in zip(names, row, strict=True)} for row in array.tolist()
    ]


def _bucket_row(row: dict[str, object]) -> dict[str, object]:
    if own := {name: row.pop(name) for name in list(row) if name not in _BUCKET_COLUMNS}:
        row["model_means"] = own
    return row


def read_close_ups(connection: Connection, run: int, transition: int | None = None) -> list[CloseUp]:
    return [CloseUp.from_row(row) for row in _read(connection, close_ups, run, transition)]


def read_snapshots(connection: Connection, run: int, transition: int | None = None) -> list[Snapshot]:
    found = [Snapshot.from_row(row) for row in _read(connection, snapshots, run, transition)]
    return sorted(found, key=lambda each: (each.transition, each.step))


def read_state_before(connection: Connection, run: int, step: int) -> SavedState | None:
    query = select(saved_states).where(saved_states.c.run_id == run, saved_states.c.step < step)
    row = connection.execute(query.order_by(saved_states.c.step.desc()).limit(1)).mappings().first()
    return SavedState.from_row(dict(row)) if row else None


def read_transitions(connection: Connection, run: int, first: int, last: int, limit: int) -> list[Transition]:
    """The first so many of those that lie at least in part within these steps."""
    within = transitions.c.ended >= first, transitions.c.began <= last
    return _transitions(connection, run, limit, *within)


def read_transition(connection: Connection, run: int, number: int) -> Transition | None:
    return next(iter(_transitions(connection, run, 1, transitions.c.number == number)), None)


def _transitions(connection: Connection, run: int, limit: int, *conditions: ColumnElement[bool]) -> list[Transition]:
    query = select(*transitions.c[Transition._fields]).where(transitions.c.run_id == run, *conditions)
    return [Transition._make(row) for row in connection.execute(query.order_by(transitions.c.number).limit(limit))]


def _read(connection: Connection, table: Table, run: int, transition: int | None) -> list[dict[str, object]]:
    query = select(table).where(table.c.run_id == run).order_by(table.c.transition)
    if transition is not None:
        query = query.where(table.c.transition == transition)
    return [dict(row) for row in connection.execute(query).mappings()]
