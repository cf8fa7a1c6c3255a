"""Connections and transactions, alike on SQLite and PostgreSQL."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any

from sqlalchemy import (
    URL,
    Connection,
    Engine,
    Table,
    create_engine,
    event,
    func,
    insert,
    inspect,
    make_url,
    select,
    text,
    type_coerce,
)
from sqlalchemy.exc import ArgumentError, DataError, DBAPIError, IntegrityError

from prosperity.service.errors import InputError, SchemaError, UnavailableError
from prosperity.service.settings import Settings, without_passwords
from prosperity.service.store.tables import UtcTime, metadata

_QUEUE_LOCK = 0x70726F73
_BUSY_SECONDS = 60
_CONNECT_SECONDS = 5
_IDLE_SECONDS = 20
_MANY_ROWS = 200
_WORKER = "prosperity worker"

_END_FROZEN_SESSIONS = text("""
    SELECT pg_terminate_backend(pid) FROM pg_stat_activity
    WHERE datname = current_database() AND usename = current_user AND application_name = :application
    AND xact_start IS NOT NULL AND wait_event IN ('ClientRead', 'ClientWrite')
    AND state_change < now() - make_interval(secs => :seconds)
""")


class Database:
    """One database. `schema.open_database` gives one whose schema is known to fit."""

    def __init__(self, settings: Settings, *, file: Path | None = None, worker: bool = False) -> None:
        """The database of these settings, or else the SQLite `file`."""
        self._settings = settings
        self.url = URL.create("sqlite", database=str(file)) if file else _url(settings)
        self.file = Path(self.url.database or "") if self.url.get_backend_name() == "sqlite" else None
        self.engine = _sqlite_engine(self.url) if self.file else _postgresql_engine(self.url, worker)

    @property
    def name(self) -> str:
        """Where it is, with no password."""
        if self.file:
            return str(self.file)
        return URL.create(
            "postgresql", self.url.username, None, self.url.host, self.url.port, self.url.database
        ).render_as_string()

    @contextmanager
    def read(self) -> Iterator[Connection]:
        """A transaction that sees one consistent state and blocks nobody."""
        with self._connect() as connection:
            if self.file:
                connection.exec_driver_sql("BEGIN")
            else:
                connection.execution_options(isolation_level="REPEATABLE READ", postgresql_readonly=True)
            yield connection

    @contextmanager
    def write(self, *, queue: bool = True) -> Iterator[Connection]:
        """A transaction that commits if the block ends well.

        With `queue`, it is the only one changing the queue, so submitting, claiming and cancelling cannot race.
        SQLite has one writer at a time anyway.
        """
        with self._connect() as connection:
            if self.file:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                # A frozen client must not keep its locks.
                connection.exec_driver_sql(f"SET LOCAL idle_in_transaction_session_timeout = '{_IDLE_SECONDS}s'")
                if queue:
                    connection.execute(select(func.pg_advisory_xact_lock(_QUEUE_LOCK)))
            yield connection
            connection.commit()

    @contextmanager
    def write_schema(self) -> Iterator[Connection]:
        """As `write`, for migrations. SQLite checks its foreign keys at the end, and no deletion cascades.

        SQLite alters a table by copying and dropping it, and the drop would delete every row that refers to it.
        """
        if not self.file:
            with self.write() as connection:
                yield connection
            return
        with self._connect() as connection:
            connection.detach()  # it is closed afterwards, so that no other transaction runs without foreign keys
            connection.exec_driver_sql("PRAGMA foreign_keys = OFF")  # inside a transaction this would do nothing
            connection.exec_driver_sql("BEGIN IMMEDIATE")
            yield connection
            for table in sorted(metadata.tables.keys() & inspect(connection).get_table_names()):
                if orphan := connection.exec_driver_sql(f"PRAGMA foreign_key_check({table})").first():
                    raise SchemaError(
                        f"The database at {self.name} was left as it was, because rows of {table} would refer to "
                        f"missing rows of {orphan.parent}. If rows were deleted by hand, delete those that "
                        "`PRAGMA foreign_key_check` lists too."
                    )
            connection.commit()

    def vacuum(self) -> None:
        """Free the space of deleted rows."""
        with self._connect() as connection:
            if self.file:
                connection.exec_driver_sql("VACUUM")
                connection.exec_driver_sql("PRAGMA wal_checkpoint(TRUNCATE)")
            else:
                connection.execution_options(isolation_level="AUTOCOMMIT").exec_driver_sql("VACUUM ANALYZE")

    def copy_file(self, to: Path) -> None:
        """Write a consistent copy of a SQLite database."""
        with self._connect() as connection:
            connection.exec_driver_sql("VACUUM INTO ?", (str(to),))

    def end_frozen_sessions(self, seconds: float) -> None:
        """Take their locks from workers that fell silent inside a transaction. SQLite has no means to.

        The server's own timeout misses a client that froze in the middle of sending rows.
        """
        if not self.file:
            with self._connect() as connection:
                connection.execute(_END_FROZEN_SESSIONS, {"application": _WORKER, "seconds": seconds})

    @contextmanager
    def _connect(self) -> Iterator[Connection]:
        try:
            with self.engine.connect() as connection:
                yield connection
        except (IntegrityError, DataError):
            raise  # a fault in our code, which waiting would not mend
        except DBAPIError as error:
            cause = without_passwords(str(error.orig), self._settings).strip().partition("\n")[0]
            raise UnavailableError(
                f"The database at {self.name} cannot be used: {cause}. "
                "Check that it is running, that its address is right and that its disk has room."
            ) from None

    def close(self) -> None:
        self.engine.dispose()


def now(connection: Connection) -> datetime:
    """The time by the database's clock, the only one that all machines share."""
    clock = func.strftime("%Y-%m-%d %H:%M:%f", "now") if connection.dialect.name == "sqlite" else func.clock_timestamp()
    time: datetime = connection.execute(select(type_coerce(clock, UtcTime))).scalar_one()
    return time


def insert_many(connection: Connection, table: Table, shared: dict[str, Any], rows: list[dict[str, Any]]) -> None:
    """Rows with the same columns, in their order, each with the `shared` values too."""
    if not rows:
        return
    if connection.dialect.name != "postgresql" or len(rows) < _MANY_ROWS:
        connection.execute(insert(table).values(shared), rows)
        return
    names, quote = list(rows[0]), connection.dialect.identifier_preparer.quote
    statement = f"COPY {table.name} ({', '.join(map(quote, [*shared, *names]))}) FROM STDIN"
    driver: Any = connection.dialect.dbapi
    try:
        with closing(connection.connection.cursor()) as cursor, cursor.copy(statement) as copy:
            for row in rows:
                copy.write_row([*shared.values(), *(row[name] for name in names)])
    except driver.Error as error:  # SQLAlchemy has no COPY, so it does not translate these
        raise DBAPIError.instance(statement, None, error, driver.Error) from None


def _url(settings: Settings) -> URL:
    if settings.database_url is None:
        return URL.create("sqlite", database=str(settings.home / "prosperity.sqlite"))
    try:
        url = make_url(settings.database_url.get_secret_value())
    except (ArgumentError, ValueError):
        url = URL.create("unreadable")
    # An unescaped @ in a password puts the rest of it into the host or the path, from where messages would show it.
    if url.get_backend_name() in ("postgresql", "postgres") and "@" not in f"{url.host}{url.database}":
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return URL.create("sqlite", database=str(Path(str(url.database)).resolve()))
    raise InputError(
        "PROSPERITY_DATABASE_URL is not an address that can be used. Write postgresql://user:password@host/name, "
        "with special characters percent-encoded (%40 for @), or sqlite:///path/to/file.",
        "PROSPERITY_DATABASE_URL",
    )


def _sqlite_engine(url: URL) -> Engine:
    # With no isolation level the driver begins nothing by itself, so `read` and `write` choose how to begin.
    engine = create_engine(url, connect_args={"timeout": _BUSY_SECONDS, "isolation_level": None}, max_overflow=-1)

    @event.listens_for(engine, "connect")
    def configure(connection: Any, _: Any) -> None:
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA synchronous = FULL")  # a commit survives a power cut

    return engine


def _postgresql_engine(url: URL, worker: bool) -> Engine:
    # The keepalives end the wait for a server that vanished without closing the connection.
    defaults = {
        "application_name": _WORKER if worker else "prosperity",
        "connect_timeout": _CONNECT_SECONDS,
        "keepalives_idle": 10,
        "keepalives_interval": 5,
        "keepalives_count": 3,
        "tcp_user_timeout": 25_000,
    }
    options = {name: value for name, value in defaults.items() if name not in url.query}
    return create_engine(url, connect_args=options, hide_parameters=True, pool_pre_ping=True, max_overflow=-1)
