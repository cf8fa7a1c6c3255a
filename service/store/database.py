"""Connections and transactions, alike on SQLite and PostgreSQL."""

import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path

from pydantic import SecretStr
from sqlalchemy import (
    URL,
    ColumnElement,
    Connection,
    Engine,
    Table,
    create_engine,
    event,
    func,
    insert,
    inspect,
    select,
    type_coerce,
)
from sqlalchemy.exc import DBAPIError, IntegrityError
from sqlalchemy.pool import ConnectionPoolEntry

from prosperity.service.errors import ProsperityError, SchemaError
from prosperity.service.settings import Settings, without_passwords
from prosperity.service.store import postgresql
from prosperity.service.store.address import database_url
from prosperity.service.store.failures import explain
from prosperity.service.store.locks import Lock
from prosperity.service.store.tables import UtcTime, metadata

_BUSY_SECONDS = 60
_MANY_ROWS = 200
_OLDEST_SQLITE = (3, 35)  # the first with RETURNING


class Database:
    """One database. `schema.open_database` gives one whose schema is known to fit."""

    def __init__(self, settings: Settings, *, file: Path | None = None, worker: bool = False) -> None:
        """The database of these settings, or else the SQLite `file` of a backup, which needs no recent SQLite."""
        self._settings = settings
        self.url = URL.create("sqlite", database=str(file)) if file else database_url(settings)
        self.file = Path(self.url.database or "") if self.url.get_backend_name() == "sqlite" else None
        if self.file and not file:
            _check_sqlite_version()
        self.engine = _sqlite_engine(self.url) if self.file else postgresql.new_engine(self.url, worker)

    @property
    def settings(self) -> Settings:
        """Those that open it again, even if its path was relative and the program has changed its folder since."""
        if self.file and self._settings.database_url:
            return self._settings.model_copy(update={"database_url": SecretStr(self.url.render_as_string())})
        return self._settings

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
                postgresql.begin_reading(connection)
            yield connection

    @contextmanager
    def write(self, lock: Lock = Lock.EXCLUSIVE) -> Iterator[Connection]:
        """A transaction that commits if the block ends well."""
        with self._connect() as connection:
            if self.file:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
            else:
                postgresql.begin_writing(connection, lock)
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
                postgresql.vacuum(connection, metadata.tables)

    def copy_file(self, to: Path) -> None:
        """Write a consistent copy of a SQLite database."""
        with self._connect() as connection:
            connection.exec_driver_sql("VACUUM INTO ?", (str(to),))

    def end_frozen_sessions(self, seconds: float) -> None:
        """Take their locks from workers that fell silent inside a transaction. SQLite has no means to.

        The server's own timeout misses a client that froze in the middle of sending rows.
        """
        if not self.file:
            with self.read() as connection:
                postgresql.end_frozen_sessions(connection, seconds)

    @contextmanager
    def _connect(self) -> Iterator[Connection]:
        try:
            with self.engine.connect() as connection:
                yield connection
        except IntegrityError:
            raise  # a fault in our code, which waiting would not mend
        except DBAPIError as error:
            if isinstance(error.orig, sqlite3.Error) != bool(self.file):
                raise  # it came from the other database of a backup or a restore, which names itself
            cause = without_passwords(str(error.orig), self._settings).strip().partition("\n")[0]
            raise explain(error, self.name, cause.rstrip(".")) from None

    def close(self) -> None:
        self.engine.dispose()


def clock(connection: Connection) -> ColumnElement[datetime]:
    """The database's clock, the only one that all machines share."""
    time = func.strftime("%Y-%m-%d %H:%M:%f", "now") if connection.dialect.name == "sqlite" else func.clock_timestamp()
    return type_coerce(time, UtcTime)


def now(connection: Connection) -> datetime:
    return connection.execute(select(clock(connection))).scalar_one()


def insert_many(connection: Connection, table: Table, shared: dict[str, object], rows: list[dict[str, object]]) -> None:
    """Rows with the same columns, in their order, each with the `shared` values too."""
    if not rows:
        return
    if connection.dialect.name != "postgresql" or len(rows) < _MANY_ROWS:
        connection.execute(insert(table).values(shared), rows)
        return
    import psycopg  # slow to import, and SQLite needs none of it

    names, quote = list(rows[0]), connection.dialect.identifier_preparer.quote
    statement = f"COPY {table.name} ({', '.join(map(quote, [*shared, *names]))}) FROM STDIN"
    try:
        with closing(connection.connection.cursor()) as cursor, cursor.copy(statement) as copy:
            for row in rows:
                copy.write_row([*shared.values(), *(_for_copy(row[name]) for name in names)])
    except psycopg.Error as error:  # SQLAlchemy has no COPY, so it does not translate these
        raise DBAPIError.instance(statement, None, error, psycopg.Error) from None


def _for_copy(cell: object) -> object:
    return json.dumps(cell) if isinstance(cell, dict) else cell


def _check_sqlite_version() -> None:
    if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
        found, needed = (".".join(map(str, version)) for version in (sqlite3.sqlite_version_info, _OLDEST_SQLITE))
        raise ProsperityError(
            f"This Python has SQLite {found}, and Prosperity needs {needed} or later. Install Prosperity in a Python "
            "that brings its own SQLite, as those of uv and conda do, or set PROSPERITY_DATABASE_URL to a PostgreSQL "
            "database."
        )


def _sqlite_engine(url: URL) -> Engine:
    # With no isolation level the driver begins nothing by itself, so `read` and `write` choose how to begin.
    engine = create_engine(url, connect_args={"timeout": _BUSY_SECONDS, "isolation_level": None}, max_overflow=-1)

    @event.listens_for(engine, "connect")
    def configure(connection: sqlite3.Connection, _: ConnectionPoolEntry) -> None:
        connection.execute("PRAGMA foreign_keys = ON")
        connection.execute("PRAGMA synchronous = FULL")  # a commit survives a power cut

    return engine
