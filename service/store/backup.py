"""Backups. One is a SQLite file, whichever database it was taken from, and it restores into either.

The tables are reflected and not taken from `tables`, because a backup is made before an upgrade.
"""

import os
import tempfile
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from sqlalchemy import Column, Connection, MetaData, Table, func, insert, select, text

from prosperity.service.errors import InputError, ProsperityError, UnavailableError
from prosperity.service.settings import Settings
from prosperity.service.store import schema
from prosperity.service.store.database import Database

_ROWS_AT_A_TIME = 500
_NOT_RESTORED = ("alembic_version", "workers")


def write_backup(settings: Settings, file: Path, overwrite: bool) -> None:
    """Copy one consistent state while workers go on writing. The file appears only when it is whole."""
    try:
        with closing(Database(settings)) as source:
            if schema.stored_revision(source) is None:
                raise ProsperityError(f"There is nothing to back up: the database at {source.name} has no tables.")
            if file.resolve() == source.file:
                raise InputError(f"file: {file} is the database itself. Give another name.", "file")
            if file.exists() and not overwrite:
                raise InputError(f"file: {file} exists. Give another name, or --overwrite to replace it.", "file")
            with tempfile.TemporaryDirectory(prefix=".backup-", dir=file.parent) as folder:
                draft = Path(folder) / "draft"
                if source.file:
                    source.copy_file(draft)
                else:
                    with closing(Database(settings, file=draft)) as target:
                        _dump(source, target)
                with draft.open("rb+") as written:
                    os.fsync(written.fileno())
                draft.replace(file)
    except OSError as error:
        raise InputError(f"file: {file} cannot be written: {error.strerror}. Give another place.", "file") from None


def restore_backup(settings: Settings, file: Path) -> str:
    """Fill an empty database, whole or not at all. Returns the revision of its schema, which is the backup's."""
    with closing(Database(settings, file=file)) as source, closing(Database(settings)) as target:
        try:
            revision = schema.stored_revision(source)
        except UnavailableError:
            revision = None
        if revision is None:
            raise InputError(f"file: {file} is missing, damaged or no backup. Give one that `db backup` wrote.", "file")
        if revision > schema.REVISION:
            schema.check_revision(source, revision)
        with schema.alone(target):
            found = schema.stored_revision(target)
            with source.read() as reading, target.write_schema() as writing:
                if found is None:
                    schema.migrate(writing, revision)
                tables = [table for table in _reflect(writing) if table.name not in _NOT_RESTORED]
                if found not in (None, revision) or any(writing.execute(select(t).limit(1)).first() for t in tables):
                    raise ProsperityError(
                        f"The database at {target.name} is in use, and a restore never overwrites. "
                        "Point PROSPERITY_HOME or PROSPERITY_DATABASE_URL at a new one."
                    )
                _copy_rows(reading, writing, tables)
                _continue_numbering(writing, {table.name: table for table in tables})
    return revision


def _dump(source: Database, target: Database) -> None:
    with source.read() as reading, target.write() as writing:
        bare, stored = MetaData(), _reflect(reading)
        tables = [Table(table.name, bare, *(Column(c.name, c.type.as_generic()) for c in table.c)) for table in stored]
        bare.create_all(writing)
        _copy_rows(reading, writing, tables)


def _reflect(connection: Connection) -> list[Table]:
    """The tables, each after those that it refers to."""
    metadata = MetaData()
    metadata.reflect(connection)
    return metadata.sorted_tables


def _copy_rows(reading: Connection, writing: Connection, tables: list[Table]) -> None:
    stored = {table.name: table for table in _reflect(reading)}
    for table in tables:
        with reading.execute(select(stored[table.name]).execution_options(yield_per=_ROWS_AT_A_TIME)) as result:
            for rows in result.mappings().partitions():
                writing.execute(insert(table), [{name: _in_utc(cell) for name, cell in row.items()} for row in rows])


def _in_utc(cell: Any) -> Any:
    if not isinstance(cell, datetime):
        return cell
    return cell.astimezone(UTC) if cell.tzinfo else cell.replace(tzinfo=UTC)  # SQLite stores no zone


def _continue_numbering(connection: Connection, tables: dict[str, Table]) -> None:
    events = tables["events"].c
    # The event log also knows the numbers of pruned runs, which must not be given out again.
    for name, used in {"experiments": tables["experiments"].c.id, "events": events.id, "runs": events.run_id}.items():
        if (last := connection.scalar(select(func.max(used)))) is None:
            continue
        if connection.dialect.name == "sqlite":
            connection.execute(text("DELETE FROM sqlite_sequence WHERE name = :name"), {"name": name})
            connection.execute(text("INSERT INTO sqlite_sequence VALUES (:name, :last)"), {"name": name, "last": last})
        else:
            connection.execute(select(func.setval(func.pg_get_serial_sequence(name, "id"), last)))
