"""Another application's tables in the same database."""

import os

import pytest

from prosperity.service import Lab, ProsperityError
from prosperity.service.store import tables
from tests.store.support import in_either, in_sqlite, sqlite_tables
from tests.worker.support import TINY

OURS = {*tables.metadata.tables, "alembic_version"}


@pytest.fixture
def backup(cli, tmp_path, monkeypatch):
    with monkeypatch.context() as elsewhere:
        elsewhere.setenv("PROSPERITY_DATABASE_URL", f"sqlite:///{tmp_path}/source")
        with Lab() as lab:
            lab.submit(**TINY, name="Restored")
        assert cli("db backup", tmp_path / "backup").code == 0
    return tmp_path / "backup"


def test_a_backup_and_a_restore_touch_only_our_tables(backend, backup, cli, tmp_path):
    in_sqlite(backup, "CREATE TABLE addresses AS SELECT 'stale' AS host")  # as the first release's backups may hold
    in_either("CREATE TABLE addresses (host inet)")
    in_either("INSERT INTO addresses VALUES (NULL)")
    assert cli("db restore", backup).code == 0
    in_either("CREATE TABLE remarks (run bigint REFERENCES runs (id))")
    assert cli("db backup", tmp_path / "second").code == 0
    assert sqlite_tables(tmp_path / "second") == OURS
    assert in_either("SELECT * FROM addresses") == [(None,)]

    with pytest.MonkeyPatch.context() as elsewhere:
        elsewhere.setenv("PROSPERITY_DATABASE_URL", f"sqlite:///{tmp_path}/third")
        assert cli("db restore", tmp_path / "second").code == 0
        with Lab() as restored:
            restored_runs = restored.runs()
    with Lab() as lab:
        assert lab.experiments()["name"].tolist() == ["Restored"] and lab.runs().equals(restored_runs)


@pytest.mark.parametrize(
    ("names", "version"),
    [(["alembic_version"], "0001"), (["alembic_version", "runs", "tags"], "ae1027a6acf"), (["events"], "")],
)
def test_tables_under_our_names_are_refused_by_name(backend, backup, cli, tmp_path, names, version):
    for name in names:
        in_either(f"CREATE TABLE {name} AS SELECT '{version}' AS version_num")
    for command in (["db upgrade"], ["db restore", backup], ["db backup", tmp_path / "second"]):
        outcome = cli(*command)
        assert outcome.code == 1 and f"names that Prosperity needs: {', '.join(names)}." in outcome.err
    assert "another application's tables" in cli("doctor --json").out
    assert all(in_either(f"SELECT * FROM {name}") == [(version,)] for name in names)


def test_a_view_under_our_name_is_refused_by_name_and_no_table_is_made(backend):
    in_either("CREATE VIEW workers AS SELECT 1")
    with pytest.raises(ProsperityError, match=r"a name that Prosperity needs: .*workers"):
        Lab()
    listing = "pg_tables WHERE tablename" if "PROSPERITY_DATABASE_URL" in os.environ else "sqlite_master WHERE name"
    assert in_either(f"SELECT * FROM {listing} IN ('events', 'alembic_version')") == []


def test_another_applications_revision_is_not_taken_for_a_newer_release(lab):
    in_either("UPDATE alembic_version SET version_num = 'ae1027a6acf'")
    with pytest.raises(ProsperityError, match=r"alembic_version .*ae1027a6acf.*another application"):
        Lab()
