"""The rules of a worker's writes, on both databases."""

import random
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import pytest
from sqlalchemy import func, select, update

from prosperity.service.model.versions import ENGINE_VERSION
from prosperity.service.runs.computation import begin
from prosperity.service.runs.spec import read_spec
from prosperity.service.store.claims import Claims, Save
from prosperity.service.store.database import Database
from prosperity.service.store.tables import backlog, owners, run_details, runs
from tests.computing import compute_all
from tests.worker.support import LONG, TINY, assert_undisturbed, row, stored, story


def claims_of(lab, name="one", database=None, **settings):
    return Claims(database or lab.database, lab.settings.model_copy(update=settings), name, "host")


def progress(claim, steps=10**6):
    computation = begin(read_spec(claim.inputs), claim.checkpoint)
    computation.advance(steps)
    records = computation.take_records()
    return Save(records, computation.checkpoint(), computation.steps_done, computation.progress, claim.seconds + 1)


def change(lab, table, **values):
    with lab.database.write() as connection:
        connection.execute(update(table).values(**values))


def test_of_workers_that_claim_one_run_at_the_same_instant_one_gets_it(lab):
    together = threading.Barrier(6)

    def claim(number):
        with closing(Database(lab.settings)) as database:
            claims = claims_of(lab, f"worker-{number}", database)
            claims.running()  # so that the connection is open beforehand
            together.wait()
            return claims.claim(number, {})

    lab.submit(**TINY)
    with ThreadPoolExecutor(6) as pool:
        assert [each.run for each in pool.map(claim, range(6)) if each] == [1]
    assert story(lab) == ["submitted", "started"]


@pytest.mark.parametrize(("size", "kept"), [(1_000, True), (5_000_000, False)])
def test_a_checkpoint_comes_back_whole_and_a_large_one_leaves_no_connection_to_hold_its_buffer(lab, size, kept):
    def connection():
        with database.read() as open_one:
            return open_one.connection.driver_connection

    lab.submit(**LONG)
    checkpoint = random.Random(0).randbytes(size)
    with closing(Database(lab.settings)) as database:
        claims = claims_of(lab, database=database)
        claim, before = claims.claim(1, {}), connection()
        assert claims.save(claim, replace(progress(claim, 1_000), checkpoint=checkpoint))
        claims.release(claim, 1, "")
        between = connection()
        assert claims.claim(1, {}).checkpoint == checkpoint
        assert (between is before, connection() is between) == (kept, kept)


def test_simultaneous_claims_and_ends_keep_the_turns_and_the_clocks_exact(lab):
    together = threading.Barrier(6)

    def work(number):
        with closing(Database(lab.settings)) as database:
            claims, served = claims_of(lab, f"worker-{number}", database), []
            for _ in range(4):
                together.wait()
                claim = claims.claim(number, {})
                together.wait()
                claims.release(claim, 1, "")
                served.append(claim.experiment)
            return served

    for seed, owner in enumerate("abc"):
        lab.submit(**TINY | {"seed": seed}, replicates=6, owner=owner)
    with ThreadPoolExecutor(6) as pool:
        rounds = list(zip(*pool.map(work, range(6)), strict=True))
    assert [sorted(each) for each in rounds] == [[1, 1, 2, 2, 3, 3]] * 4
    with lab.database.read() as connection:
        assert connection.scalars(select(owners.c.served_seconds)).all() == [8, 8, 8]


def test_a_write_that_is_repeated_counts_once(lab):
    lab.submit(**LONG)
    claims = claims_of(lab)
    claim = claims.claim(1, {})
    save = progress(claim)
    for _ in range(2):
        assert claims.save(claim, save)
    for _ in range(2):
        claims.release(claim, 1, "")
    compute_all(lab)
    assert_undisturbed(lab)
    assert story(lab) == ["submitted", "started", "interrupted", "resumed", "finished"]


def test_a_worker_whose_lease_was_taken_changes_nothing(lab):
    lab.submit(**LONG)
    late, other = claims_of(lab, lease_seconds=-1), claims_of(lab, "other")
    lost = late.claim(1, {})
    other.reclaim_expired()
    other.claim(2, {})
    other.reclaim_expired()
    before = row(lab), stored(lab), story(lab)
    assert before[2] == ["submitted", "started", "interrupted", "started"]

    assert not late.save(lost, progress(lost)) and not late.renew(lost) and not late.start_over(lost, "")
    late.release(lost, 1, "")
    late.finish(lost, 1, {"prosperity": 1}, {})
    late.fail(lost, "")
    late.reclaim_from(1)
    assert (row(lab), stored(lab), story(lab)) == before


@pytest.mark.parametrize("damage", [lambda saved: b"", lambda saved: saved[: len(saved) // 2]], ids=["empty", "cut"])
def test_an_unreadable_checkpoint_starts_the_run_over(lab, damage):
    lab.submit(**LONG)
    claims = claims_of(lab)
    claim = claims.claim(1, {})
    save = progress(claim)
    claims.save(claim, save)
    claims.release(claim, 1, "")
    change(lab, run_details, checkpoint=damage(save.checkpoint))
    compute_all(lab)
    assert_undisturbed(lab)
    assert "checkpoint could not be read" in lab.events(1)["detail"].iloc[-2]


def test_only_attempts_in_a_row_without_progress_fail_a_run(lab):
    lab.submit(**LONG)
    claims = claims_of(lab, max_attempts=2)
    for _ in range(3):
        claim = claims.claim(1, {})
        claims.save(claim, progress(claim, 1000))
        claims.fail(claim, "It broke.")
        assert row(lab).status == "queued"
    claim = claims.claim(1, {})
    claims.save(claim, progress(claim, 0))
    claims.fail(claim, "It broke.")
    assert row(lab).status == "failed" and row(lab).error.startswith("It broke.")

    lab.retry(1)
    compute_all(lab)
    assert_undisturbed(lab)


def test_an_error_fails_the_run_with_its_reason_and_the_queue_goes_on(lab):
    lab.submit(**TINY)
    change(lab, runs, n=1)
    lab.submit(**TINY, q=0.5)
    compute_all(lab)
    assert lab.runs(sort="id")["status"].tolist() == ["failed", "finished"]
    assert row(lab).error.startswith("n: 1 is not allowed")
    with lab.database.read() as connection:
        assert connection.scalar(select(func.count()).select_from(backlog)) == 0
        assert connection.scalar(select(func.count(run_details.c.checkpoint))) == 0


def test_a_run_of_another_engine_version_is_left_alone(lab):
    lab.submit(**TINY)
    change(lab, runs, engine_version=ENGINE_VERSION + 1, key="another engine's")
    assert lab.submit(**TINY).reused == 0
    compute_all(lab)
    assert (story(lab, 1), story(lab, 2)) == (["submitted"], ["submitted", "started", "finished"])
