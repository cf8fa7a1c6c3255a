"""Opens a database only if its schema is the one that this release expects, and upgrades it on request."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING

from filelock import FileLock
from sqlalchemy import Connection, inspect, text

from prosperity.service.errors import SchemaError, UnavailableError
from prosperity.service.settings import Settings
from prosperity.service.store.database import Database

if TYPE_CHECKING:
    from alembic.config import Config

REVISION = "0001"
"""The newest migration. Revisions are numbered in order, so a later release's can be told from an earlier one's."""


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
    """None for a database with no tables. A file that does not exist is not created."""
    if database.file and not database.file.is_file():
        return None
    with database.read() as connection:
        if not inspect(connection).has_table("alembic_version"):
            return None
        return connection.scalar(text("SELECT version_num FROM alembic_version"))  # type: ignore[no-any-return]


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
