"""Studies in the store. Those with real workers are in tests/worker/test_studies.py."""

import os
from contextlib import closing

import pytest

from prosperity.service import Lab
from prosperity.service.experiments.studies import steering
from prosperity.worker.attempt import Attempt
from prosperity.worker.identity import Worker
from tests.computing import compute_all
from tests.experiments.studies.support import STUDY, answer, undisturbed_answer


def finish_the_round(lab):
    """Computes what is queued, and plans nothing."""
    worker = Worker(lab.settings, slots=1)
    with closing(worker.database):
        while claim := worker.claims.claim(os.getpid(), {}):
            Attempt(worker, claim).run()


def summary(lab):
    return lab.experiments().set_index("id").loc[1]


def test_it_is_not_finished_between_rounds_and_its_progress_allows_for_later_ones(lab):
    submission = lab.submit(**STUDY)
    assert str(submission.cost).startswith("A study of 2 points")
    finish_the_round(lab)
    rough = lab.report(1)
    assert not rough.finished and len(rough.points) == 2
    assert summary(lab)["status"] == "queued" and 0 < summary(lab)["progress"] < 0.9
    assert summary(lab)["seconds_left"] > 0
    compute_all(lab)
    assert (summary(lab)["status"], summary(lab)["progress"]) == ("finished", 1)
    assert answer(lab.report(1)) == undisturbed_answer()


def test_a_second_request_reuses_every_run_and_is_finished_at_once(lab):
    lab.submit(**STUDY)
    compute_all(lab)
    again = lab.submit(**STUDY)
    assert again.reused == len(again.runs) == len(lab.runs())
    assert answer(lab.report(again.experiment)) == undisturbed_answer()


def test_other_peoples_runs_do_not_steer_it_and_later_ones_do_not_move_it(sqlite_lab):
    lab, inputs = sqlite_lab, {name: STUDY[name] for name in ("n", "u", "q")}
    lab.submit(**inputs, kind="split", steps=3 * 10**6, seed=5)
    study = lab.submit(**STUDY).experiment
    compute_all(lab)
    assert answer(lab.report(study)) == undisturbed_answer()
    pooled = lab.compare(**inputs)["prosperity"].tolist()
    lab.submit(**inputs, kind="split", steps=3 * 10**6, seed=6)
    compute_all(lab)
    assert answer(lab.report(study)) == undisturbed_answer()
    assert lab.compare(**inputs)["prosperity"].tolist() != pooled


def test_cancelled_between_rounds_it_wants_nothing_more_until_it_is_retried(lab):
    lab.submit(**STUDY)
    finish_the_round(lab)
    lab.cancel(experiment=1)
    compute_all(lab)
    assert summary(lab)["status"] == "cancelled" and len(lab.runs()) == 4 and not lab.report(1).finished
    assert lab.retry(experiment=1) > 0
    compute_all(lab)
    assert answer(lab.report(1)) == undisturbed_answer()


def test_pruned_and_retried_it_comes_to_the_same_answer(lab):
    lab.submit(**STUDY)
    compute_all(lab)
    lab.archive(1)
    lab._queue.prune(lab._queue.prunable(), "first")
    pruned = lab.report(1)
    assert not pruned.finished and "pruned" in pruned.notes[0]
    lab.retry(experiment=1)
    compute_all(lab)
    assert answer(lab.report(1)) == undisturbed_answer()


def test_of_two_workers_that_plan_one_round_only_the_first_stores_it(lab, monkeypatch):
    lab.submit(**STUDY)
    finish_the_round(lab)
    planning, queued = steering.next_round, []

    def overtaken(*arguments):
        monkeypatch.setattr(steering, "next_round", planning)
        queued.append(steering.steer(lab.database, 1, "the quicker"))
        return planning(*arguments)

    monkeypatch.setattr(steering, "next_round", overtaken)
    assert steering.steer(lab.database, 1, "the slower") == 0
    assert summary(lab)["run_count"] == 4 + queued[0] == len(lab.runs())


def test_a_round_that_cannot_be_planned_fails_the_study_with_the_reason(sqlite_lab):
    lab = sqlite_lab
    lab.submit(**STUDY)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(steering, "next_round", lambda *_: 1 / 0)
        compute_all(lab)
    assert summary(lab)["status"] == "failed" and "division by zero" in lab.report(1).notes[0]
    lab.retry(experiment=1)
    compute_all(lab)
    assert answer(lab.report(1)) == undisturbed_answer()


def test_it_goes_on_from_a_backup_made_between_two_rounds(lab, cli, tmp_path, monkeypatch):
    lab.submit(**STUDY)
    finish_the_round(lab)
    assert cli("db backup", tmp_path / "backup").code == 0
    monkeypatch.setenv("PROSPERITY_DATABASE_URL", f"sqlite:///{tmp_path}/restored")
    assert cli("db restore", tmp_path / "backup").code == 0
    with Lab() as restored:
        compute_all(restored)
        assert answer(restored.report(1)) == undisturbed_answer()
