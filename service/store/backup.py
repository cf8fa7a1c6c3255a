"""Backups. One is a SQLite file, whichever database it was taken from, and it restores into either.

The tables are reflected and not taken from `tables`, because a backup is made before an upgrade. Another
application's tables in the same database are neither read nor written.
"""

import os
import tempfile
from contextlib import closing, suppress
from datetime import UTC, datetime
from pathlib import Path

from sqlalchemy import JSON, Column, Connection, MetaData, Table, func, insert, inspect, select, text
from sqlalchemy.exc import IntegrityError

from prosperity.service.errors import InputError, ProsperityError
from prosperity.service.paths import expanded, real
from prosperity.service.settings import Settings
from prosperity.service.store import schema
from prosperity.service.store.database import Database

_ROWS_AT_A_TIME = 500
_NOT_RESTORED = {"alembic_version", "workers"}


def write_backup(settings: Settings, file: Path, overwrite: bool) -> None:
    """Copy one consistent state while workers go on writing. The file appears only when it is whole."""
    file = expanded(file)
    try:
        with closing(Database(settings)) as source:
            if (revision := schema.stored_revision(source)) is None:
                raise ProsperityError(f"There is nothing to back up: the database at {source.name} has no tables.")
            refuse_to_overwrite(source, file, "file")
            if file.exists() and not overwrite:
                raise InputError(f"file: {file} exists. Give another name, or --overwrite to replace it.", "file")
            with tempfile.TemporaryDirectory(prefix=".backup-", dir=file.parent) as folder:
                draft = Path(folder) / "draft"
                _copy(settings, source, revision, draft)
                with draft.open("rb+") as written:
                    os.fsync(written.fileno())
                draft.replace(file)
    except OSError as error:
        raise InputError(f"file: {file} cannot be written: {error.strerror}. Give another place.", "file") from None


def refuse_to_overwrite(database: Database, file: Path, field: str | None = None) -> None:
    """Refuse a file to be written that is the database's own. `field` is the input that named it."""
    if real(file) == database.file:
        problem = f"{file} is the database itself. Give another name."
        raise InputError(f"{field}: {problem}" if field else problem, field)


def restore_backup(settings: Settings, file: Path) -> str:
    """Fill an empty database, whole or not at all. Returns the revision of its schema, which is the backup's."""
    file = expanded(file)
    with closing(Database(settings, file=file)) as source, closing(Database(settings)) as target:
        revision = _revision_of_backup(source)
        if revision > schema.REVISION:
            schema.check_revision(source, revision)
        names = schema.own_tables(revision) - _NOT_RESTORED
        if missing := names - _table_names(source):
            raise _no_backup(source, f" It lacks these tables: {', '.join(sorted(missing))}.")
        with schema.alone(target):
            found = schema.stored_revision(target)
            if found not in (None, revision):
                raise _in_use(target, f"has tables of schema {found}, where the backup has {revision}")
            with source.read() as reading, target.write_schema() as writing:
                if found is None:
                    schema.migrate(writing, revision)
                tables = _reflect(writing, names)
                if any(writing.execute(select(table).limit(1)).first() for table in tables):
                    raise _in_use(target, "is in use")
                try:
                    _copy_rows(reading, writing, tables)
                except IntegrityError as error:
                    cause = str(error.orig).partition("\n")[0]
                    raise _no_backup(source, f" Its rows do not fit together: {cause}.") from None
                _continue_numbering(writing, {table.name: table for table in tables})
    return revision


def _revision_of_backup(backup: Database) -> str:
    with suppress(ProsperityError, OSError):
        if revision := schema.stored_revision(backup):
            with backup.read() as connection:
                if connection.exec_driver_sql("PRAGMA quick_check(1)").scalar() == "ok":
                    return revision
    raise _no_backup(backup)


def _no_backup(backup: Database, detail: str = "") -> InputError:
    return InputError(
        f"file: {backup.name} is missing, damaged or no backup.{detail} Give one that `db backup` wrote.", "file"
    )


def _in_use(target: Database, state: str) -> ProsperityError:
    return ProsperityError(
        f"The database at {target.name} {state}, and a restore never overwrites. "
        "Point PROSPERITY_HOME or PROSPERITY_DATABASE_URL at a new one."
    )


def _copy(settings: Settings, source: Database, revision: str, file: Path) -> None:
    present = _table_names(source)
    # Which tables are a later release's own cannot be known, so all of them are kept.
    names = present & schema.own_tables(revision) if revision <= schema.REVISION else present
    if source.file and names == present:
        source.copy_file(file)
        return
    with closing(Database(settings, file=file)) as target, source.read() as reading, target.write() as writing:
        bare, stored = MetaData(), _reflect(reading, names)
        tables = [Table(table.name, bare, *(Column(c.name, c.type.as_generic()) for c in table.c)) for table in stored]
        bare.create_all(writing)
        _copy_rows(reading, writing, tables)


def _table_names(database: Database) -> set[str]:
    with database.read() as connection:
        return set(inspect(connection).get_table_names())


def _reflect(connection: Connection, names: set[str]) -> list[Table]:
    """These tables, each after those that it refers to."""
    metadata = MetaData()
    metadata.reflect(connection, only=sorted(names), resolve_fks=False)
    for column in (column for table in metadata.tables.values() for column in table.c):
        if isinstance(column.type, JSON):
            column.type = JSON(none_as_null=bool(column.nullable))  # or an empty cell would become JSON's null
    return metadata.sorted_tables


def _copy_rows(reading: Connection, writing: Connection, tables: list[Table]) -> None:
    stored = {table.name: table for table in _reflect(reading, {table.name for table in tables})}
    for table in tables:
        with reading.execute(select(stored[table.name]).execution_options(yield_per=_ROWS_AT_A_TIME)) as result:
            for rows in result.mappings().partitions():
                writing.execute(insert(table), [{name: _in_utc(cell) for name, cell in row.items()} for row in rows])


def _in_utc(cell: object) -> object:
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
