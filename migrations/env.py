"""Runs migrations on the connection, and inside the transaction, that the store hands over."""

from alembic import context
from alembic.util import CommandError

from prosperity.migrations.rebuilds import WholeRebuilds

connection = context.config.attributes["connection"]
context.configure(
    connection=connection,
    target_metadata=context.config.attributes.get("metadata"),
    transactional_ddl=True,
    render_as_batch=True,
)
if connection.dialect.name == "sqlite":
    if connection.exec_driver_sql("PRAGMA foreign_keys").scalar():
        raise CommandError("foreign keys are on, so rebuilding a table would delete every row that refers to it")
    migration = context.get_context()
    migration.impl = WholeRebuilds(
        connection.dialect,
        connection,
        as_sql=False,
        transactional_ddl=True,
        output_buffer=None,
        context_opts=migration.opts,
    )
with context.begin_transaction():
    context.run_migrations()
