"""Connections to PostgreSQL that behave alike however the server, the database or the role is set up.

A pooler such as PgBouncer may give each transaction another session of the server. So nothing is kept in the session:
each transaction sets what it relies on for itself, in the one message that begins it.
"""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from sqlalchemy import URL, Connection, Engine, create_engine, event, text
from sqlalchemy.engine.default import DefaultExecutionContext
from sqlalchemy.exc import DBAPIError
from sqlalchemy.pool import ConnectionPoolEntry

from prosperity.service.store.locks import Lock
from prosperity.service.store.tables import LANDMARKS

if TYPE_CHECKING:
    import psycopg

_WORKER = "prosperity worker"
_TIMED_OUT = ("57014", "55P03")  # query_canceled, lock_not_available

_PINNED = {
    # Waiting for the queue's lock, a backup and an upgrade take as long as they take.
    "statement_timeout": "0",
    "lock_timeout": "0",
    # Most values travel as text, in forms that these choose.
    "extra_float_digits": "3",
    "DateStyle": "'ISO, YMD'",
    "IntervalStyle": "postgres",
    "TimeZone": "'UTC'",
    "bytea_output": "hex",
    "standard_conforming_strings": "on",
}

# The tables live in the first schema on the search path that has them, or else are made in the first on the path.
_LOOK_AROUND = f"""
    SET LOCAL statement_timeout = 0;
    SET LOCAL search_path TO DEFAULT;
    SELECT pg_backend_pid(), current_setting('server_version_num')::int, quote_ident(coalesce(
        (
            SELECT name FROM unnest(current_schemas(false)) WITH ORDINALITY AS path (name, place)
            WHERE ARRAY{list(LANDMARKS)}::name[] <@ ARRAY(SELECT tablename FROM pg_tables WHERE schemaname = name)
            ORDER BY place LIMIT 1
        ),
        current_schema()
    ))
"""

_END_FROZEN_SESSIONS = text("""
    SELECT pg_terminate_backend(pid) FROM pg_stat_activity
    WHERE datname = current_database() AND usename = current_user AND application_name = :application
    AND xact_start IS NOT NULL AND wait_event IN ('ClientRead', 'ClientWrite')
    AND state_change < now() - make_interval(secs => :seconds)
""")


def new_engine(url: URL, worker: bool) -> Engine:
    # The keepalives end the wait for a server that vanished without closing the connection.
    defaults = {
        "application_name": _WORKER if worker else "prosperity",
        "connect_timeout": 5,
        "keepalives_idle": 10,
        "keepalives_interval": 5,
        "keepalives_count": 3,
        "tcp_user_timeout": 25_000,
    }
    options = {name: value for name, value in defaults.items() if name not in url.query}
    engine = create_engine(
        url,
        # With autocommit the driver begins nothing by itself, so the functions below choose how to begin.
        connect_args=options | {"autocommit": True, "client_encoding": "utf8", "prepare_threshold": None},
        hide_parameters=True,
        pool_pre_ping=True,
        max_overflow=-1,
        use_native_hstore=False,
    )
    event.listen(engine, "connect", _look_around)
    event.listen(engine, "before_cursor_execute", _choose_format)
    return engine


def _choose_format(_: Connection, cursor: "psycopg.Cursor", *rest: object) -> None:
    """For queries with the option `binary`. As text, floats take five times as long, and bytes twice the memory."""
    context = rest[2]
    if isinstance(context, DefaultExecutionContext) and context.execution_options.get("binary"):
        cursor.format = type(cursor.format).BINARY


def _look_around(connection: "psycopg.Connection", record: ConnectionPoolEntry) -> None:
    """Learns, once for each connection, what its transactions must set."""
    [(process, version, schema)] = connection.execute(_LOOK_AROUND).set_result(-1).fetchall()
    # A pooler announces a process number of its own invention. Only without one do prepared statements last.
    if process == connection.info.backend_pid:
        connection.prepare_threshold = 5
    pinned = _PINNED | {"search_path": f"{schema}, pg_temp" if schema else "''"}
    if version >= 170_000:
        pinned["transaction_timeout"] = "0"
    record.info["schema"] = schema
    record.info["pins"] = "; ".join(f"SET LOCAL {name} = {value}" for name, value in pinned.items())


def begin_reading(connection: Connection) -> None:
    # A download waits inside its transaction for as long as its reader takes.
    _begin(connection, "REPEATABLE READ READ ONLY", idle_seconds=0)


def begin_writing(connection: Connection, lock: Lock) -> None:
    """It does not ask for READ WRITE: a database that its administrator has made read-only stays so."""
    # At this level it sees what was committed while it waited for the lock. A frozen client must not keep its locks.
    _begin(connection, "READ COMMITTED", idle_seconds=20, then=lock.value)


def _begin(connection: Connection, level: str, idle_seconds: int, then: str = "") -> None:
    idle = f"SET LOCAL idle_in_transaction_session_timeout = '{idle_seconds}s'"
    _send(connection, f"BEGIN ISOLATION LEVEL {level}; {connection.info['pins']}; {idle}; {then}")


def vacuum(connection: Connection, tables: Iterable[str]) -> None:
    """VACUUM runs outside any transaction, so the server's timeouts apply. If one ends it, autovacuum does the rest."""
    names = ", ".join(f"{connection.info['schema']}.{table}" for table in tables)
    try:
        _send(connection, f"VACUUM ANALYZE {names}")
    except DBAPIError as error:
        if getattr(error.orig, "sqlstate", None) not in _TIMED_OUT:
            raise


def end_frozen_sessions(connection: Connection, seconds: float) -> None:
    connection.execute(_END_FROZEN_SESSIONS, {"application": _WORKER, "seconds": seconds})


def encoding(connection: Connection) -> str:
    return str(connection.exec_driver_sql("SHOW server_encoding").scalar_one())


def _send(connection: Connection, statements: str) -> None:
    connection.exec_driver_sql(statements, execution_options={"no_parameters": True})  # a % in a name is no placeholder
