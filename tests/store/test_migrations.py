"""What a later release's migration does to a database of the first, tried with migrations that are thrown away."""

import re
from contextlib import closing

import pytest
from sqlalchemy import text

from prosperity.service import Lab, ProsperityError
from prosperity.service.settings import load_settings
from prosperity.service.store import schema, tables
from prosperity.service.store.database import Database
from tests.store.support import in_sqlite, released_sqlite, sqlite_rows

REBUILD_ALL = f"""
    for name in {list(tables.metadata.tables)}:
        with op.batch_alter_table(name, recreate="always"):
            pass
"""


@pytest.fixture
def next_release(monkeypatch, tmp_path):
    """Adds a migration with this body after the newest one."""

    def add(body):
        revision, released = f"{int(schema.REVISION) + 1:04}", schema.alembic_config
        (folder := tmp_path / "versions").mkdir()
        head = f"from alembic import op\nrevision, down_revision = {revision!r}, {schema.REVISION!r}\n"
        (folder / "later.py").write_text(f"{head}def upgrade():{body}")

        def config(connection):
            found = released(connection)
            found.set_main_option("path_separator", "newline")
            found.set_main_option("version_locations", f"prosperity.migrations:versions\n{folder}")
            return found

        monkeypatch.setattr(schema, "alembic_config", config)
        monkeypatch.setattr(schema, "REVISION", revision)

    return add


def definitions(file):
    """The clauses that define each table, index, trigger and view, whatever their order and quoting."""
    found = in_sqlite(file, "SELECT name, sql FROM sqlite_master WHERE sql IS NOT NULL")
    return {name: sorted(re.split(r",?\s*\n\s*|, (?=\w+ [A-Z])", sql.replace('"', "").strip())) for name, sql in found}


@pytest.mark.parametrize("restored", [False, True], ids=["in place", "restored"])
def test_rebuilding_every_table_loses_nothing(next_release, cli, tmp_path, monkeypatch, restored):
    file = released_sqlite()
    assert cli("db upgrade").code == 0
    with Lab() as lab:
        last = lab.submit(q=0.123, start="cooperators")
        lab.cancel(experiment=last.experiment)
        lab.archive(last.experiment)
    assert cli("db prune --yes").code == 0
    [pruned] = last.runs["id"]
    assert in_sqlite(file, "SELECT max(id) FROM runs") == [(pruned - 1,)]
    rows, defined = sqlite_rows(file), definitions(file)
    assert all(rows[name] for name in ("trajectories", "transitions", "experiment_runs", "backlog", "windows"))

    next_release(REBUILD_ALL)
    if restored:
        assert cli("db backup", tmp_path / "backup").code == 0
        monkeypatch.setenv("PROSPERITY_DATABASE_URL", f"sqlite:///{(file := tmp_path / 'restored')}")
        assert "db upgrade" in cli("db restore", tmp_path / "backup").err
    in_sqlite(file, "CREATE VIEW mine AS SELECT id FROM runs")
    assert cli("db upgrade").code == 0

    assert sqlite_rows(file) == rows | {"alembic_version": [(schema.REVISION,)]}
    assert definitions(file) == defined | {"mine": ["CREATE VIEW mine AS SELECT id FROM runs"]}
    assert in_sqlite(file, "PRAGMA foreign_key_check") == []
    with Lab() as lab:
        assert lab.submit(q=0.321, start="cooperators").runs["id"].tolist() == [pruned + 1]


@pytest.mark.parametrize(
    ("last_step", "message"),
    [
        ("op.execute('DELETE FROM runs WHERE id = 1')", "left as it was.*missing rows of runs"),
        ("op.execute('SELECT no_such_function()')", "no_such_function"),
    ],
    ids=["leaves orphans", "fails"],
)
def test_an_upgrade_that_goes_wrong_is_undone_whole(next_release, cli, last_step, message):
    file = released_sqlite()
    before = sqlite_rows(file), definitions(file)
    next_release(f"{REBUILD_ALL}    {last_step}")
    outcome = cli("db upgrade")
    assert outcome.code == 1 and re.search(message, outcome.err)
    assert (sqlite_rows(file), definitions(file)) == before


def test_foreign_keys_are_off_for_migrations_alone():
    with closing(schema.open_database(load_settings())) as database, database.write() as connection:
        assert connection.scalar(text("PRAGMA foreign_keys")) == 1
    with (
        closing(Database(load_settings())) as database,
        database.write() as connection,
        pytest.raises(ProsperityError, match="foreign keys are on"),
    ):
        schema.migrate(connection)
