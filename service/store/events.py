"""The append-only event log. An event is written in the transaction that changes the run's status."""

import socket
from datetime import datetime

from sqlalchemy import ColumnElement, Connection, insert, literal, select

from prosperity.service.store.tables import UtcTime, events, runs


def log(
    connection: Connection, which: ColumnElement[bool], event: str, at: datetime, actor: str, detail: str = ""
) -> None:
    """Append one event for each run that `which` selects, with the step that the run has saved."""
    same = [literal(event), literal(at, UtcTime), literal(actor), literal(socket.gethostname()), literal(detail)]
    rows = select(runs.c.id, runs.c.steps_done, *same).where(which).order_by(runs.c.id)
    connection.execute(insert(events).from_select(["run_id", "step", "event", "at", "actor", "host", "detail"], rows))
