import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import CheckConstraint, delete, inspect, text, update
from sqlalchemy.exc import IntegrityError

from prosperity.service import InputError, Lab, ProsperityError
from prosperity.service.store import schema, tables
from prosperity.service.store.database import insert_many
from prosperity.service.store.tables import owners
from tests.dashboard.browser import free_port


def test_models_and_migrations_agree(lab):
    with lab.database.read() as connection:
        context = MigrationContext.configure(connection, opts={"compare_type": True, "compare_server_default": True})
        assert compare_metadata(context, tables.metadata) == []
        assert ScriptDirectory.from_config(schema.alembic_config(connection)).get_heads() == [schema.REVISION]
        for table in tables.metadata.sorted_tables:  # Alembic does not compare checks
            stored = {check["name"] for check in inspect(connection).get_check_constraints(table.name)}
            assert stored == {each.name for each in table.constraints if isinstance(each, CheckConstraint)}


def test_no_migration_has_lost_what_alembic_does_not_compare_on_sqlite(sqlite_lab):
    with sqlite_lab.database.read() as connection:
        defined = dict(connection.execute(text("SELECT name, sql FROM sqlite_master")).all())
    for name, table in tables.metadata.tables.items():
        options = table.dialect_options["sqlite"]
        assert ("AUTOINCREMENT" in defined[name]) == options["autoincrement"], name
        assert ("WITHOUT ROWID" not in defined[name]) == options["with_rowid"], name
        for index in table.indexes:
            assert ("WHERE" in defined[index.name]) == (index.dialect_options["sqlite"]["where"] is not None)


@pytest.mark.parametrize(("stored", "remedy"), [("0000", "prosperity db upgrade"), ("9999", "newer release")])
def test_another_releases_schema_is_refused_with_both_versions(lab, stored, remedy):
    with lab.database.write() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = :stored"), {"stored": stored})
    with pytest.raises(ProsperityError, match=f"schema {stored}.*uses {schema.REVISION}.*{remedy}"):
        Lab()


@pytest.mark.parametrize(
    "statement",
    [
        delete(tables.events),
        update(tables.events).values(actor="second"),
        update(tables.runs).values(status="lost"),
        update(tables.runs).values(status="running"),
        update(tables.runs).values(key="same"),
    ],
    ids=["delete events", "change events", "unknown status", "running without a lease", "equal runs"],
)
def test_the_database_itself_refuses(lab, statement):
    lab.submit()
    with pytest.raises(IntegrityError), lab.database.write() as connection:
        connection.execute(statement)


def test_a_file_that_is_no_database_is_named_and_left_alone(tmp_path):
    file = tmp_path / "prosperity.sqlite"
    file.write_text("not a database " * 100)
    with pytest.raises(ProsperityError, match="cannot be opened"):
        Lab(tmp_path)
    assert file.read_text() == "not a database " * 100


@pytest.mark.parametrize(
    ("url", "error"),
    [
        ("postgresql://user:hush-hush@127.0.0.1:{port}/name", ProsperityError),
        ("postgresql://user@127.0.0.1:{port}/name?password=hush-hush", ProsperityError),
        ("postgresql://user:a@hush-hush@127.0.0.1:{port}/name", ProsperityError),
        ("postgresql://user:hush-hush@127.0.0.1:port/name", InputError),
        ("mysql://user:hush-hush@127.0.0.1:{port}/name", InputError),
    ],
)
def test_a_password_never_reaches_an_error(url, error):
    with pytest.raises(error) as failure:
        Lab(database_url=url.format(port=free_port()))
    assert "hush" not in str(failure.value)


def test_many_rows_arrive_whole_and_a_refusal_is_an_error_of_the_usual_kind(lab):
    rows = [{"name": f"tab\t, line\n, \\N and {number}"} for number in range(500)]
    with lab.database.write() as connection:
        insert_many(connection, owners, {"served_seconds": 0.1}, rows)
        assert set(connection.execute(owners.select())) == {(row["name"], 0.1) for row in rows}
    with pytest.raises(IntegrityError), lab.database.write() as connection:
        insert_many(connection, owners, {"served_seconds": 0.1}, rows)
