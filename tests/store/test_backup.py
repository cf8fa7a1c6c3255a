import pytest

from prosperity.service import Lab
from tests.computing import compute_all
from tests.conftest import new_postgresql_database
from tests.store.support import in_sqlite
from tests.worker.support import LONG, TINY, advances, assert_undisturbed, crawling_worker


def test_a_backup_made_while_a_worker_writes_restores_into_either_database(
    lab, processes, postgresql, cli, tmp_path, monkeypatch
):
    lab.submit(**LONG, name="Né à 100%", tags=["kept"])
    processes.broker(lab.settings.home)
    worker = crawling_worker(processes)
    before = advances(lab)
    file = tmp_path / "backup"
    assert cli("db backup", file).code == 0
    advances(lab)
    worker.stop()

    for url in (f"sqlite:///{tmp_path}/restored", new_postgresql_database(postgresql)):
        monkeypatch.setenv("PROSPERITY_DATABASE_URL", url)
        assert cli("db restore", file).code == 0
        with Lab() as restored:
            assert before.steps_done <= restored.run(1)["steps_done"] < lab.run(1)["steps_done"]
            assert restored.experiments(tag="kept")["name"].tolist() == ["Né à 100%"]
            assert restored.events(1)["at"][0] == lab.events(1)["at"][0]
            restored.cancel(1)  # sooner than waiting for the lease of the worker that it was running on
            restored.retry(1)
            assert restored.submit(**TINY).runs["id"].tolist() == [2]
            compute_all(restored)
            assert_undisturbed(restored)
        refused = cli("db restore", file)
        assert refused.code == 1 and "never overwrites" in refused.err


def test_a_backup_replaces_no_file_unasked(sqlite_lab, cli, tmp_path):
    (file := tmp_path / "taken").write_text("precious")
    assert (cli("db backup", file).code, file.read_text()) == (2, "precious")
    assert "the database itself" in cli("db backup --overwrite", sqlite_lab.database.file).err
    assert "cannot be written" in cli("db backup", tmp_path / "absent" / "backup").err
    assert cli("db backup --overwrite", file).code == 0 and file.read_bytes().startswith(b"SQLite")


@pytest.mark.parametrize("content", [None, b"", b"no database at all" * 100])
def test_what_is_no_backup_is_refused(cli, tmp_path, content):
    if content is not None:
        (tmp_path / "file").write_bytes(content)
    outcome = cli("db restore", tmp_path / "file")
    assert outcome.code == 2 and "missing, damaged or no backup" in outcome.err


@pytest.mark.parametrize("damage", ["DROP TABLE tags", "DELETE FROM runs", "a page of zeros"])
def test_a_damaged_backup_restores_nothing(backend, cli, tmp_path, damage):
    with Lab(database_url=f"sqlite:///{(file := tmp_path / 'backup')}") as lab:
        lab.submit(**TINY)
    if damage == "a page of zeros":
        [(page, size)] = in_sqlite(
            file, "SELECT rootpage, page_size FROM sqlite_master, pragma_page_size WHERE name = 'events'"
        )
        with file.open("rb+") as opened:
            opened.seek((page - 1) * size)
            opened.write(bytes(size))
    else:
        in_sqlite(file, damage)
    outcome = cli("db restore", file)
    orphans = (backend, damage) == ("sqlite", "DELETE FROM runs")
    assert ("missing rows of runs" if orphans else f"{file} is missing, damaged or no backup") in outcome.err
    with Lab() as lab:
        assert lab.experiments().empty


def test_a_tilde_is_the_home_folder(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(home := tmp_path / "person"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PROSPERITY_DATABASE_URL", "sqlite:///~/first")
    assert (cli("db upgrade").code, cli("db backup ~/backup").code, cli("db backup ~no-such-user").code) == (0, 0, 0)
    monkeypatch.setenv("PROSPERITY_DATABASE_URL", "sqlite:///~/second")
    assert cli("db restore ~/backup").code == 0
    assert all(
        file.is_file() for file in (home / "first", home / "backup", home / "second", tmp_path / "~no-such-user")
    )

    home.rename(tmp_path / "~")  # where the first release put such a database
    with Lab() as lab:
        assert lab.database.file == tmp_path / "~" / "second"
