"""`doctor` tells a worker that takes no work from one that is busy, idle or starting."""

import time
from datetime import timedelta

import pytest
from sqlalchemy import update

from prosperity.service.launcher.doctor import examine
from prosperity.service.store import claims, requests, tables, workers
from prosperity.service.store.database import now
from prosperity.worker.identity import Worker
from prosperity.worker.keeper import Keeper
from tests.processes import wait_for
from tests.worker.support import TINY, row, spawned


def complaint(lab):
    check = examine(lab.settings)[-1]
    assert check.name == "workers"
    return None if check.ok else check.message


@pytest.fixture
def pass_time(monkeypatch):
    """Sets the clock forward for those who write events and heartbeats."""
    ahead = timedelta()

    def pass_time(seconds):
        nonlocal ahead
        ahead += timedelta(seconds=seconds)

    checked_time = claims.Claims._checked_time
    monkeypatch.setattr(claims.Claims, "_checked_time", lambda *arguments: checked_time(*arguments) + ahead)
    for module in (requests, workers):
        monkeypatch.setattr(module, "now", lambda connection: now(connection) + ahead)
    return pass_time


def test_only_a_worker_that_leaves_runs_waiting_is_a_problem(lab, pass_time):
    def after(seconds):
        pass_time(seconds)
        with lab.database.write() as connection:
            workers.heartbeat(connection, "one", "host", 4, 3600)
        return complaint(lab)

    assert [after(0), after(600)] == [None, None]  # there is nothing to do
    lab.submit(**TINY, replicates=3)
    assert after(10) is None
    assert "taking no work: one." in after(30)

    its_claims = claims.Claims(lab.database, lab.settings, "one", "host")
    claim = its_claims.claim(1, {})
    assert after(600) is None  # it is busy
    its_claims.release(claim, 1, "Its slice ended.")
    assert after(10) is None  # it is between two runs
    claim = its_claims.claim(1, {})
    pass_time(600)
    lab.cancel(claim.run)
    assert after(10) is None  # it has yet to notice that
    assert "taking no work" in after(30)

    with lab.database.write() as connection:
        connection.execute(update(tables.workers).values(started_at=workers.now(connection)))
    assert after(10) is None  # it has just started


def test_a_worker_has_not_started_while_it_compiles(sqlite_lab, pass_time):
    lab = sqlite_lab
    lab.submit(**TINY)
    worker = Worker(lab.settings.model_copy(update={"lease_seconds": 3600}), slots=1)
    keeper = Keeper(worker)

    def after(seconds):
        pass_time(seconds)
        keeper._next_heartbeat = time.monotonic()
        keeper._round()
        return complaint(lab)

    assert [after(0), after(100), after(100)] == [None] * 3
    worker.ready.set()
    assert [after(100), after(10)] == [None] * 2
    assert worker.name in after(30)
    worker.database.close()


@pytest.mark.parametrize("start_method", ["spawn"], indirect=True)
def test_doctor_notices_a_real_worker_whose_slot_is_frozen(sqlite_lab, start_method, processes, monkeypatch, cli):
    lab = sqlite_lab
    processes.broker(lab.settings.home)
    worker = processes.worker(lease_seconds=4)
    lab.submit(**TINY)
    worker.wait_for(lambda: row(lab).status == "finished")
    [slot] = filter(spawned, worker.children())
    with lab.database.write():  # it must not freeze with the file's lock
        slot.suspend()
        wait_for(lambda: slot.status() == "stopped")
    lab.submit(**TINY, q=0.5)

    monkeypatch.setattr(workers, "STALLED_SECONDS", 1)
    worker.wait_for(lambda: "taking no work" in (outcome := cli("doctor")).out and outcome.code == 1)
    slot.resume()
    worker.wait_for(lambda: cli("doctor").code == 0)
