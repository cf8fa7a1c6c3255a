"""Opens a database only if its schema is the one that this release expects, and upgrades it on request."""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

from filelock import FileLock
from sqlalchemy import Connection, NullPool, create_engine, inspect, text

from prosperity.service.errors import ProsperityError, SchemaError, UnavailableError, quoted
from prosperity.service.settings import Settings
from prosperity.service.store import postgresql, tables
from prosperity.service.store.database import Database
from prosperity.service.store.failures import NEW_IN_UTF8, OWN_PLACE

if TYPE_CHECKING:
    from alembic.config import Config

REVISION = "0004"
"""The newest migration. Revisions are numbered in order, so a later release's can be told from an earlier one's."""

_VERSION_TABLE = "alembic_version"
_WHOLE_ENCODINGS = ("UTF8", "SQL_ASCII")  # the second stores the bytes that it is sent, and those are UTF-8


def open_database(settings: Settings, *, upgrade: bool = False) -> Database:
    """The database of these settings. An empty one gets its tables; an older one is migrated only with `upgrade`."""
    database = Database(settings)
    try:
        with alone(database):
            found = stored_revision(database)
            if found is None or (upgrade and found < REVISION):
                with database.write_schema() as connection:
                    migrate(connection)
            else:
                check_revision(database, found)
    except BaseException:
        database.close()
        raise
    return database


def stored_revision(database: Database) -> str | None:
    """None for a database that has none of our tables and can take them. A missing file is not created."""
    if database.file and not database.file.is_file():
        return None
    with database.read() as connection:
        present = set(inspect(connection).get_table_names())
        if not present.issuperset({_VERSION_TABLE, *tables.LANDMARKS}):
            _check_room(database, connection, present)
            return None
        found: list[str] = list(connection.scalars(text("SELECT version_num FROM alembic_version")))
    if len(found) != 1 or not re.fullmatch(r"\d{4}", found[0]):
        raise ProsperityError(
            f"The table alembic_version of the database at {database.name} holds {quoted(found)}, where Prosperity "
            f"keeps one number, such as {REVISION}. If another application wrote to it, move that application to "
            "another schema, and put Prosperity's row back."
        )
    return found[0]


def _check_room(database: Database, connection: Connection, present: set[str]) -> None:
    """Refuses a database in which the tables could not be made, or could not hold every text."""
    names = {name.lower() for name in present} if database.file else present  # SQLite ignores the case of a name
    if taken := names & {_VERSION_TABLE, *tables.metadata.tables}:
        raise ProsperityError(
            f"The database at {database.name} has another application's tables under names that Prosperity needs: "
            f"{', '.join(sorted(taken))}. Nothing was changed. {OWN_PLACE}"
        )
    if not database.file and (encoding := postgresql.encoding(connection)) not in _WHOLE_ENCODINGS:
        raise ProsperityError(
            f"The database at {database.name} has the encoding {encoding}, which cannot hold text such as δ or ≥. "
            f"Prosperity needs a database in UTF8. {NEW_IN_UTF8}, and name it in PROSPERITY_DATABASE_URL."
        )


def own_tables(revision: str) -> set[str]:
    """The names of our tables at a revision that this release knows, from migrating an empty database to it."""
    with create_engine("sqlite://", poolclass=NullPool).connect() as connection:
        migrate(connection, revision)
        return set(inspect(connection).get_table_names())


def check_revision(database: Database, found: str) -> None:
    versions = f"The database at {database.name} has schema {found}, and this release of Prosperity uses {REVISION}."
    if found < REVISION:
        raise SchemaError(f"{versions} Run `prosperity db backup FILE`, then `prosperity db upgrade`.")
    if found > REVISION:
        raise SchemaError(f"{versions} Install the newer release that wrote it.")


def alembic_config(connection: Connection) -> "Config":
    from alembic.config import Config  # slow to import, and seldom needed

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", "prosperity.migrations:")
    return config


def migrate(connection: Connection, revision: str = "head") -> None:
    """In the caller's `Database.write_schema`, so that it happens whole or not at all."""
    from alembic import command, util

    try:
        command.upgrade(alembic_config(connection), revision)
    except util.CommandError as error:
        raise SchemaError(f"The database cannot be upgraded: {error}.") from None


@contextmanager
def alone(database: Database) -> Iterator[None]:
    """Takes turns at a SQLite file, because its switch to WAL fails, without waiting, if another has it open."""
    if database.file is None:
        yield
        return
    try:
        database.file.parent.mkdir(parents=True, exist_ok=True)
        with FileLock(f"{database.file}.lock"):
            with closing(sqlite3.connect(database.file, timeout=60)) as connection:
                connection.execute("PRAGMA journal_mode = WAL")
            yield
    except (OSError, sqlite3.Error) as error:
        raise UnavailableError(
            f"The database at {database.name} cannot be opened: {error}. "
            "Set PROSPERITY_HOME to a folder that you can write to, or restore a backup if the file is damaged."
        ) from None
