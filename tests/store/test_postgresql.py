"""PostgreSQL as other people have set it up."""

import uuid
from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import text

from prosperity.service import InputError, Lab, ProsperityError
from prosperity.service.store.database import insert_many
from prosperity.service.store.locks import Lock
from prosperity.service.store.tables import snapshots
from tests.computing import compute_all
from tests.conftest import new_postgresql_database
from tests.processes import wait_for
from tests.store.support import (
    ODD_DEFAULTS,
    assert_holds_the_release,
    in_postgresql,
    load_released_postgresql,
    set_defaults,
)
from tests.worker.support import TINY


@pytest.fixture
def url(postgresql, migrated_postgresql):
    return new_postgresql_database(postgresql, migrated_postgresql)


def encoded_database(server, encoding):
    name = f"test_{uuid.uuid4().hex}"
    in_postgresql(server.url(), f"CREATE DATABASE {name} ENCODING {encoding} LOCALE 'C' TEMPLATE template0")
    return server.url(name)


@pytest.mark.parametrize(
    ("held", "waits"),
    [
        (Lock.SHARED, {Lock.EXCLUSIVE}),
        (Lock.TURN, {Lock.TURN, Lock.EXCLUSIVE}),
        (Lock.EXCLUSIVE, {Lock.SHARED, Lock.TURN, Lock.EXCLUSIVE}),
    ],
    ids=lambda each: each.name if isinstance(each, Lock) else "",
)
def test_a_write_waits_only_for_those_that_it_could_race_with(url, tmp_path, held, waits):
    def write(lock):
        with lab.database.write(lock):
            pass

    def is_blocked():
        ours = "(SELECT oid FROM pg_database WHERE datname = current_database())"
        return in_postgresql(url, f"SELECT 1 FROM pg_locks WHERE NOT granted AND database = {ours}")

    with Lab(tmp_path, database_url=url) as lab, ThreadPoolExecutor(1) as pool:
        for lock in Lock:
            with lab.database.write(held):
                other = pool.submit(write, lock)
                wait_for(lambda other=other: other.done() or is_blocked())
                assert other.done() == (lock not in waits)
            other.result()


def test_odd_defaults_change_no_value_in_a_read_a_backup_or_a_restore(postgresql, cli, monkeypatch, tmp_path):
    first, second = (encoded_database(postgresql, "SQL_ASCII") for _ in range(2))
    load_released_postgresql(postgresql, first)
    for url, command in [(first, "db backup"), (second, "db restore")]:
        set_defaults(url, **ODD_DEFAULTS)
        monkeypatch.setenv("PROSPERITY_DATABASE_URL", url)
        assert cli(command, tmp_path / "backup").code == 0
    assert cli("db upgrade").code == 0
    assert_holds_the_release(second)

    data = bytes(range(256))
    with Lab() as lab:
        lab.submit(**TINY, name="Δ ≥ 1\\_%")
        assert lab.experiments(text="δ 1\\_%")["name"].tolist() == ["Δ ≥ 1\\_%"]
        with lab.database.write() as connection:  # so many rows go by COPY
            rows = [{"transition": -number, "data": data} for number in range(1, 300)]
            insert_many(connection, snapshots, {"run_id": 1, "stage": "copied", "step": 0}, rows)
    assert in_postgresql(second, "SELECT DISTINCT data FROM snapshots WHERE stage = 'copied'") == [(data,)]


def test_a_wait_for_the_queue_outlasts_the_servers_timeouts_and_sees_what_came_before(url):
    timeouts = dict.fromkeys(("statement_timeout", "lock_timeout", "idle_in_transaction_session_timeout"), 400)
    set_defaults(url, **timeouts, default_transaction_isolation="'repeatable read'")
    waited = text("SELECT count(*) FROM pg_locks WHERE waitstart < clock_timestamp() - interval '0.6 s'")
    with Lab(database_url=url) as lab, ThreadPoolExecutor() as threads, lab.database.read() as idle:

        def count_owners():
            with lab.database.write() as connection:
                return connection.scalar(text("SELECT count(*) FROM owners"))

        with lab.database.write() as connection:
            connection.execute(text("INSERT INTO owners VALUES ('first', 0)"))
            second = threads.submit(count_owners)
            wait_for(lambda: second.done() or connection.scalar(waited))
        assert (second.result(), idle.scalar(text("SELECT 1"))) == (1, 1)

        with lab.database.write() as connection:
            connection.execute(text("LOCK TABLE runs"))
            lab.database.vacuum()  # it gives up, which is no failure


def test_a_new_database_in_a_narrow_encoding_is_refused_by_name(postgresql, cli, monkeypatch):
    monkeypatch.setenv("PROSPERITY_DATABASE_URL", url := encoded_database(postgresql, "LATIN1"))
    outcome = cli("db upgrade")
    assert outcome.code == 1 and "encoding LATIN1" in outcome.err and "--encoding=UTF8" in outcome.err
    assert "encoding LATIN1" in cli("doctor --json").out
    assert in_postgresql(url, "SELECT * FROM pg_tables WHERE schemaname = 'public'") == []


def test_what_is_stored_in_a_narrow_encoding_stays_usable_and_can_move(postgresql, cli, monkeypatch, tmp_path):
    monkeypatch.setenv("PROSPERITY_DATABASE_URL", encoded_database(postgresql, "LATIN1"))
    with monkeypatch.context() as as_the_first_release:
        as_the_first_release.setattr("prosperity.service.store.schema._WHOLE_ENCODINGS", ["LATIN1"])
        assert cli("db upgrade").code == 0
    with Lab() as lab:
        lab.submit(**TINY, name="Né à Zürich")
        compute_all(lab)
        for refused in (lambda: lab.submit(**TINY, name="δ"), lambda: lab.experiments(text="δ")):
            with pytest.raises(InputError, match=r"LATIN1.*UTF8.*db backup.*db restore"):
                refused()
        before = lab.runs()
    assert cli("db backup", tmp_path / "backup").code == 0
    monkeypatch.setenv("PROSPERITY_DATABASE_URL", encoded_database(postgresql, "UTF8"))
    assert cli("db restore", tmp_path / "backup").code == 0
    with Lab() as lab:
        assert lab.experiments()["name"].tolist() == ["Né à Zürich"]
        assert lab.runs().equals(before) and before["status"].tolist() == ["finished"]


def test_a_read_only_database_is_read_and_says_why_it_takes_nothing(url):
    set_defaults(url, default_transaction_read_only="on")
    with Lab(database_url=url) as lab:
        assert lab.runs().empty
        with pytest.raises(ProsperityError, match="default_transaction_read_only"):
            lab.submit(**TINY)


def test_a_table_earlier_on_the_search_path_does_not_hide_ours(url):
    in_postgresql(url, "CREATE SCHEMA other; CREATE TABLE other.runs (); CREATE TABLE other.alembic_version ()")
    set_defaults(url, search_path="other, public")
    with Lab(database_url=url) as lab:
        lab.submit(**TINY)
        lab.database.vacuum()
    assert in_postgresql(url, "SELECT id FROM public.runs") == [(1,)]


def test_a_schema_of_its_own_keeps_clear_of_another_application(postgresql):
    url, own = new_postgresql_database(postgresql), '"Ours, 100%"'
    in_postgresql(url, "CREATE TABLE runs (); CREATE TABLE alembic_version ()")
    set_defaults(url, search_path=own)
    with pytest.raises(ProsperityError, match="search_path names no schema"):
        Lab(database_url=url)
    in_postgresql(url, f"CREATE SCHEMA {own}")
    set_defaults(url, search_path=f"{own}, public")
    with Lab(database_url=url) as lab:
        lab.submit(**TINY)
        lab.database.vacuum()
    assert in_postgresql(url, f"SELECT id FROM {own}.runs") == [(1,)]


def test_a_role_that_may_not_make_tables_is_told_so(postgresql):
    url, role = new_postgresql_database(postgresql), f"role_{uuid.uuid4().hex}"
    in_postgresql(url, f"CREATE ROLE {role} LOGIN")
    with pytest.raises(ProsperityError, match=r"permission denied for schema public.*grant"):
        Lab(database_url=url.replace("//postgres", f"//{role}"))
