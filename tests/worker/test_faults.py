"""Faults strike real workers, and the run must come out as if nothing had happened.

Each fault strikes on both databases, and both a worker that forks its slots and one that spawns them. The pairs
alternate, which costs half as much as all four would.
"""

import os
import signal
from contextlib import contextmanager

import psutil
import psycopg
import pytest
from sqlalchemy import select, text

from prosperity.service.broker.wakeup import wake_workers
from prosperity.service.store.database import now
from prosperity.service.store.locks import Lock
from prosperity.service.store.tables import runs
from tests.computing import compute_all
from tests.processes import lives, wait_for
from tests.worker.crawling import FULL_DISK
from tests.worker.support import (
    LONG,
    TINY,
    advances,
    assert_undisturbed,
    crawling_worker,
    finish_and_compare,
    row,
    slot_of,
    spawned,
    story,
)

_BOTH = ["lab", "start_method"]
spawning_on_sqlite = pytest.mark.parametrize(_BOTH, [("sqlite", "spawn"), ("postgresql", "fork")], indirect=True)
spawning_on_postgresql = pytest.mark.parametrize(_BOTH, [("sqlite", "fork"), ("postgresql", "spawn")], indirect=True)


def details(lab):
    return " ".join(lab.events(1)["detail"])


@spawning_on_sqlite
def test_a_run_goes_on_after_its_slot_and_then_its_whole_worker_are_killed(lab, start_method, broker, processes):
    lab.submit(**LONG)
    worker = crawling_worker(processes, slots=2)
    first = advances(lab)
    assert spawned(psutil.Process(slot_of(first))) == (start_method == "spawn")
    os.kill(slot_of(first), signal.SIGKILL)
    second = wait_for(lambda: (found := advances(lab)).worker != first.worker and found, "a new slot")
    assert "died" in details(lab) or "lease expired" in details(lab)

    family = worker.family()
    worker.kill()
    wait_for(lambda: not any(map(lives, family)), "the end of the slots")
    assert "BrokenPipe" not in worker.output
    rescuer = processes.worker(lease_seconds=2, max_attempts=100)
    rescuer.wait_for(lambda: row(lab).status == "finished")

    assert_undisturbed(lab)
    events = lab.events(1)
    assert events["event"].tolist()[:4] == ["submitted", "started", "interrupted", "resumed"]
    assert events["step"].is_monotonic_increasing and events["step"].iloc[-2] >= second.steps_done
    wait_for(lambda: lab.workers()["alive"].tolist() == [True, False], "the dead worker to show as dead")


@spawning_on_postgresql
def test_a_frozen_worker_writes_nothing_once_another_has_taken_over(lab, start_method, broker, processes):
    lab.submit(**LONG)
    sleeper = crawling_worker(processes)
    advances(lab)
    family = sleeper.family()
    # On SQLite it must not hold the file's one lock. On PostgreSQL it does get the run's, as the lock here is let go.
    with lab.database.write(Lock.NONE) as connection:
        connection.execute(select(runs.c.id).with_for_update())
        if not lab.database.file:
            waiting = text("SELECT count(*) FROM pg_locks WHERE pg_backend_pid() = ANY(pg_blocking_pids(pid))")
            wait_for(lambda: connection.scalar(waiting), "its next save")
        for process in family:
            process.suspend()
        wait_for(lambda: all(process.status() == psutil.STATUS_STOPPED for process in family))
    frozen = row(lab)

    rescuer = crawling_worker(processes)
    advances(lab, after_attempt=frozen.attempt)
    for process in family:
        process.resume()
    sleeper.wait_for(lambda: "Run 1 was cancelled or taken over" in sleeper.output)

    assert "lease expired" in details(lab)
    sleeper.stop()
    finish_and_compare(lab, rescuer)


def test_runs_survive_a_broker_that_is_down_restarts_empty_and_doubles_messages(sqlite_lab, start_method, processes):
    lab, home = sqlite_lab, sqlite_lab.settings.home
    worker = crawling_worker(processes, slots=2)
    worker.wait_for(lambda: len(lab.workers()))
    assert "broker did not answer" in lab.submit(**LONG).warning
    broker = processes.broker(home)
    advances(lab)

    assert wake_workers(lab.settings, 20)  # the idle slot answers these, while the run is in the other
    lab.wait(lab.submit(**TINY).experiment, timeout=120)

    broker.suspend()
    assert "broker did not answer" in lab.submit(**TINY, q=0.5).warning
    broker.kill_all()
    advances(lab)
    processes.broker(home)
    worker.wait_for(lambda: row(lab, 3).status == "finished")

    assert story(lab).count("started") == 1 and "Traceback" not in worker.output
    finish_and_compare(lab, worker)


@contextmanager
def database_away(lab, request):
    if lab.database.file:
        with lab.database.write() as connection:  # for longer than the lease, nobody else can write
            expiry = connection.scalar(select(runs.c.lease_expires_at))
            yield lambda worker: now(connection) > expiry
        return
    name = lab.database.url.database
    with psycopg.connect(request.getfixturevalue("postgresql").url(), autocommit=True) as server:
        server.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS false")
        server.execute("SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = %s", [name])
        back = server.execute("SELECT now() + interval '2 s'").fetchone()[0]
        yield lambda worker: "Run 1 waits" in worker.output and server.execute("SELECT now()").fetchone()[0] > back
        server.execute(f"ALTER DATABASE {name} ALLOW_CONNECTIONS true")


_FULL_DISK = """
CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE disk_full; END $$;
CREATE TRIGGER no_room BEFORE INSERT ON trajectories EXECUTE FUNCTION no_room()
"""


@contextmanager
def disk_full(lab):
    if lab.database.file:
        (lab.settings.home / FULL_DISK).touch()
        yield
        (lab.settings.home / FULL_DISK).unlink()
        return
    with lab.database.write() as connection:
        connection.exec_driver_sql(_FULL_DISK)
    yield
    with lab.database.write() as connection:
        connection.exec_driver_sql("DROP FUNCTION no_room CASCADE")


@spawning_on_sqlite
def test_a_run_waits_out_a_full_disk_and_a_database_that_is_away(lab, start_method, broker, processes, request):
    lab.submit(**LONG)
    worker = crawling_worker(processes)
    advances(lab)
    with disk_full(lab):
        worker.wait_for(lambda: "disk has room" in worker.output)
    advances(lab)

    worker.log.write_bytes(b"")
    with database_away(lab, request) as long_enough:
        worker.wait_for(lambda: long_enough(worker))
    advances(lab)

    assert "Traceback" not in worker.output
    finish_and_compare(lab, worker)


@spawning_on_postgresql
def test_a_run_that_kills_its_slot_every_time_fails_and_the_queue_goes_on(lab, start_method, broker, processes):
    lab.submit(**LONG | {"steps": 10**12})
    worker = processes.worker(save_seconds=3600, slice_seconds=3600, lease_seconds=3600, max_attempts=2)
    for attempt in (1, 2):
        held = worker.wait_for(lambda attempt=attempt: (found := row(lab)).attempt == attempt and found)
        assert spawned(psutil.Process(slot_of(held))) == (start_method == "spawn")
        os.kill(slot_of(held), signal.SIGKILL)
    worker.wait_for(lambda: row(lab).status == "failed")

    assert story(lab) == ["submitted", "started", "interrupted", "started", "failed"]
    assert "died, perhaps for lack of memory" in row(lab).error
    assert lab.wait(lab.submit(**TINY).experiment, timeout=120)["status"].tolist() == ["finished"]


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_to_all_of_a_workers_processes_saves_the_work(sqlite_lab, start_method, processes, number):
    lab = sqlite_lab
    processes.broker(lab.settings.home)
    lab.submit(**LONG | {"steps": 10**12})
    worker = processes.worker(slots=2, save_seconds=3600, slice_seconds=3600, lease_seconds=3600)
    worker.wait_for(lambda: row(lab).status == "running")
    family = worker.family()
    os.killpg(worker.pid, number)

    assert worker.exit_code() == 0
    wait_for(lambda: not any(map(lives, family)), "the end of its other processes")
    assert row(lab).status == "queued" and row(lab).steps_done > 0
    assert lab.events(1)["detail"].iloc[-1] == "Its worker was stopped."
    assert lab.workers().empty and "Traceback" not in worker.output


def test_a_slot_that_dies_while_its_worker_stops_leaves_no_traceback(sqlite_lab, processes):
    """A signal to all processes can catch a slot just as it takes or ends a call. Here that moment is held open."""
    lab = sqlite_lab
    processes.broker(lab.settings.home)
    lab.submit(**LONG | {"steps": 10**12})
    worker = processes.worker(save_seconds=3600, slice_seconds=3600, lease_seconds=3600)
    worker.wait_for(lambda: row(lab).status == "running")
    slots = worker.family()[1:]
    for each in slots:
        each.suspend()
    worker.terminate()
    for each in slots:
        each.kill()

    assert worker.exit_code() == 0
    assert "Traceback" not in worker.output


@pytest.mark.parametrize("start_method", ["spawn"], indirect=True)
def test_ctrl_c_while_a_slot_imports_its_libraries_ends_the_worker_quietly(sqlite_lab, start_method, processes):
    processes.broker(sqlite_lab.settings.home)
    worker = processes.worker()
    worker.wait_for(lambda: any(spawned(child) and child.cpu_times().user > 0.1 for child in worker.children()))
    os.killpg(worker.pid, signal.SIGINT)
    assert worker.exit_code() == 0 and "Traceback" not in worker.output


@spawning_on_postgresql
def test_a_worker_drops_a_cancelled_run_and_stops_when_the_schema_changes(lab, start_method, broker, processes):
    lab.submit(**LONG)
    worker = crawling_worker(processes, lease_seconds=3600)
    advances(lab)
    lab.cancel(1)
    cancelled = row(lab)
    worker.wait_for(lambda: "Run 1 was cancelled" in worker.output)
    assert row(lab) == cancelled

    lab.retry(1)
    advances(lab, after_attempt=cancelled.attempt)
    with lab.database.write() as connection:
        revision = connection.scalar(text("SELECT version_num FROM alembic_version"))
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    assert worker.exit_code() == 1 and "has schema 9999" in worker.output

    with lab.database.write() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = :revision"), {"revision": revision})
    lab.cancel(1)
    lab.retry(1)
    compute_all(lab)
    assert_undisturbed(lab)
