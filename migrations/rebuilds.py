"""Keeps a SQLite table whole when a migration rebuilds it.

SQLite cannot alter most things in place, so `op.batch_alter_table` copies the table, drops it and renames the copy.
Alembic carries over the named constraints, the indexes and WITHOUT ROWID. It loses AUTOINCREMENT, the highest number
given out so far and the triggers, and the rename fails if a view reads the table.
"""

from typing import Any

from alembic.ddl.sqlite import SQLiteImpl
from alembic.operations.batch import ApplyBatchImpl
from sqlalchemy import Table, text

_DEFINITIONS = text("SELECT sql FROM sqlite_master WHERE type = :type AND tbl_name = :table COLLATE NOCASE")
_COPY_COUNTER = text("INSERT INTO sqlite_sequence SELECT :copy, seq FROM sqlite_sequence WHERE name = :table")


class WholeRebuilds(SQLiteImpl):
    """Alembic's operations on SQLite. It calls the first method before a rebuild, and the second to end it."""

    _triggers: list[str] | None = None

    def prep_table_for_batch(self, batch_impl: ApplyBatchImpl, table: Table) -> None:
        assert self.connection is not None and batch_impl.new_table is not None
        self._triggers = list(self.connection.scalars(_DEFINITIONS, {"type": "trigger", "table": table.name}))
        if "AUTOINCREMENT" in self.connection.scalars(_DEFINITIONS, {"type": "table", "table": table.name}).one():
            batch_impl.new_table.dialect_kwargs["sqlite_autoincrement"] = True
            # The copy's own counter would start at its highest row, and give out the numbers of pruned runs again.
            self.connection.execute(_COPY_COUNTER, {"copy": batch_impl.new_table.name, "table": table.name})

    def rename_table(self, *names: Any, **options: Any) -> None:
        assert self.connection is not None
        triggers, self._triggers = self._triggers, None
        if triggers is None:
            super().rename_table(*names, **options)
            return
        self.connection.exec_driver_sql("PRAGMA legacy_alter_table = ON")  # this form of renaming leaves views alone
        super().rename_table(*names, **options)
        self.connection.exec_driver_sql("PRAGMA legacy_alter_table = OFF")
        for trigger in triggers:
            self.connection.exec_driver_sql(trigger)
