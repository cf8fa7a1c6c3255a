"""Working off the queue from a script and in a batch job, on real workers."""

import os
import signal
import sys

import psutil
import pytest
from sqlalchemy import update

from prosperity.service import InputError, Lab, ProsperityError
from prosperity.service.launcher import parts
from prosperity.service.store import tables
from tests.experiments.studies.support import STUDY, answer, undisturbed_answer
from tests.model.family.support import POOR_LEAVE, install
from tests.processes import PROSPERITY, lives, wait_for
from tests.worker.support import LONG, TINY, advances, row, story

ENDLESS = LONG | {"steps": 10**12}
UNSAVED = {"save_seconds": 3600, "slice_seconds": 3600, "lease_seconds": 3600}
"""With these, only a stop in good order stores any progress."""


def test_one_call_takes_a_study_to_its_end_in_its_own_database_and_leaves_nothing(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    this, shares = psutil.Process(), []
    with Lab(database_url="sqlite:///relative.sqlite") as lab:
        monkeypatch.chdir(tmp_path.parent)
        assert repr(lab.work()) == "Nothing was waiting."
        first_round = len(lab.submit(**STUDY).runs)
        before = this.children(), signal.getsignal(signal.SIGINT)
        worked = lab.work(workers=1, progress=shares.append)
        assert (this.children(), signal.getsignal(signal.SIGINT)) == before and lab.workers().empty
        report = lab.report(1)
    assert answer(report) == undisturbed_answer()
    assert worked and worked.experiments == (1,) and worked.finished == worked.runs == len(report.runs) > first_round
    assert (shares[0], shares[-1]) == (0, 1)


@pytest.mark.parametrize(
    ("start_method", "number"), [("fork", signal.SIGINT), ("spawn", signal.SIGKILL)], indirect=["start_method"]
)
def test_a_script_with_no_main_guard_saves_and_leaves_no_process(sqlite_lab, processes, tmp_path, start_method, number):
    script = tmp_path / "script.py"
    script.write_text(f"from prosperity.service import Lab\nlab = Lab()\nlab.submit(**{ENDLESS})\nlab.work(workers=1)")
    started = processes.start([sys.executable, script], **UNSAVED)
    started.wait_for(lambda: len(sqlite_lab.runs(status="running")))
    family = started.family()
    [socket] = {each.laddr for one in family for each in one.net_connections("unix") if "work-" in each.laddr}
    os.killpg(started.pid, number)
    try:
        wait_for(lambda: not any(map(lives, family)), "the end of the script, the broker and the worker")
    finally:
        for process in filter(lives, family):
            process.kill()
    assert row(sqlite_lab).status == "queued" and row(sqlite_lab).steps_done > 0
    assert len(sqlite_lab.experiments()) == 1 and not os.path.exists(socket)  # noqa: PTH110
    assert started.exit_code() == -number and "worker:" not in started.output


def test_it_leaves_the_work_to_a_service_on_this_machine_and_takes_over_when_that_stops(sqlite_lab, processes):
    lab = sqlite_lab
    up = processes.start([*PROSPERITY, "up", "--no-dashboard", "--workers=1"], save_seconds=0.1, slice_seconds=0.2)
    up.wait_for(lambda: len(lab.workers()))
    assert len(up.children()) == 2 and "with no dashboard" in up.output
    lab.submit(**ENDLESS)
    [name], seen = lab.workers()["name"], set()
    assert lab.work(lab.submit(**TINY).experiment, progress=lambda _: seen.update(psutil.Process().children()))
    assert {each.pid for each in seen if "valkey" in each.name()} == set()
    assert lab.events(2)["actor"].iloc[-1] == name
    with pytest.raises(TimeoutError, match=r"unfinished after 0\.1 s"):
        lab.work(timeout=0.1)

    def stop_the_service_and_then_the_run(_):
        if up.poll() is None:
            up.stop()
        elif row(lab).status == "running":
            lab.cancel(1)

    with pytest.warns(RuntimeWarning, match="Experiment 1 was cancelled"):
        assert not lab.work(1, progress=stop_the_service_and_then_the_run)
    assert story(lab)[-2:] == ["resumed", "cancelled"] and lab.events(1)["actor"].iloc[-2] != name


@pytest.mark.parametrize("lab", ["postgresql"], indirect=True)
def test_a_job_saves_at_its_time_limit_and_the_next_names_what_it_cannot_compute(lab, processes, monkeypatch):
    lab.submit(**ENDLESS)
    job = processes.start([*PROSPERITY, "up", "--no-dashboard", "--until-done", "--workers=1"], save_seconds=0.1)
    advances(lab)
    beside = processes.start([*PROSPERITY, "up", "--no-dashboard", "--until-done", "--workers=1"])
    beside.wait_for(lambda: len(lab.workers()) == 2)
    family = [*job.family(), *beside.family()]
    for process in family:  # as a scheduler does it
        process.terminate()
    assert (job.exit_code(), beside.exit_code()) == (3, 3) and "goes on from its checkpoints" in job.output
    wait_for(lambda: not any(map(lives, family)), "the end of their other processes")
    assert row(lab).status == "queued" and lab.events(1)["detail"].iloc[-1] == "Its worker was stopped."

    with lab.database.write() as connection:
        connection.execute(update(tables.runs).values(engine_version=0))
    with monkeypatch.context() as elsewhere:
        install(elsewhere, POOR_LEAVE)
        lab.submit(model="poor-leave", **TINY)
    lab.submit(**TINY)
    job = processes.start([*PROSPERITY, "worker", "--until-done", "--slots=1"])
    assert job.exit_code() == 1 and lab.runs()["status"].tolist() == ["queued", "queued", "finished"]
    assert "Experiment 1: 1 run left in the queue, for engine version 0" in job.output
    assert "Experiment 2: 1 run left in the queue, for the model poor-leave@" in job.output


def test_a_job_with_nothing_to_do_ends_well_and_bad_input_is_refused(sqlite_lab, processes, cli):
    job = processes.start([*PROSPERITY, "up", "--no-dashboard", "--until-done"])
    assert job.exit_code() == 0 and "Nothing was waiting." in job.output
    assert cli("up --no-dashboard --until-done --workers 0").code == 2
    for wrong, field in (({"workers": 0}, "workers"), ({"experiment": 7}, "experiment"), ({"timeout": "x"}, "timeout")):
        with pytest.raises(InputError, match=f"^{field}"):
            sqlite_lab.work(**wrong)


def test_a_failed_run_and_a_worker_that_cannot_start_are_named(sqlite_lab, monkeypatch):
    lab = sqlite_lab
    lab.submit(**TINY, q=[0.1, 0.2])
    with monkeypatch.context() as broken:
        broken.setattr(parts, "worker_command", lambda _: ["/bin/sh", "-c", "echo no room; exit 7"])
        with pytest.raises(ProsperityError, match=r"(?s)worker exited with code 7.*no room"):
            lab.work()
    with lab.database.write() as connection:
        connection.execute(update(tables.runs).where(tables.runs.c.id == 2).values(q=5))
    with pytest.warns(RuntimeWarning, match="Experiment 1: 1 run failed. Run 2: q"):
        worked = lab.work(workers=1)
    assert not worked and (worked.finished, worked.runs) == (1, 2)
