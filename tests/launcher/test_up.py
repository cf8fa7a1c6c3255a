"""`prosperity up` as a real process, with its broker, worker and dashboard."""

import os
import signal
import socket
import sys

import pytest

from prosperity.service.launcher.parts import dashboard_answers
from tests.processes import PROSPERITY, free_port, lives, wait_for
from tests.worker.support import CRAWLING, LONG, advances, assert_undisturbed, row, story


@pytest.mark.parametrize(("lab", "start_method"), [("sqlite", "spawn"), ("postgresql", "fork")], indirect=True)
def test_a_run_goes_on_after_everything_is_killed_at_once(lab, start_method, processes):
    lab.submit(**LONG)
    up = processes.start([*PROSPERITY, "up", "--no-browser", "--workers=1", f"--port={free_port()}"], **CRAWLING)
    advances(lab)
    for process in (family := up.family()):
        process.suspend()  # so that none of them sees another die
    up.kill_all()
    saved = row(lab)
    assert saved.status == "running" and not any(map(lives, family))

    if lab.database.file:
        again = processes.up("--workers", "1", lease_seconds=2)
    else:  # as a team's machines would come back, part by part
        processes.broker(lab.settings.home)
        again = processes.worker(lease_seconds=2)
    again.wait_for(lambda: row(lab).status == "finished")
    assert_undisturbed(lab)
    assert story(lab)[-3:] == ["interrupted", "resumed", "finished"]
    assert lab.events(1)["step"].iloc[-2] == saved.steps_done

    family = again.family()
    again.stop()
    wait_for(lambda: not any(map(lives, family)), "the end of its other processes")


def test_up_restarts_its_parts_refuses_a_twin_and_saves_on_ctrl_c(processes, tmp_path, monkeypatch, request, cli):
    monkeypatch.setenv("PROSPERITY_HOME", str(tmp_path / ("a home too deep for a socket " * 4) / "é"))
    lab = request.getfixturevalue("sqlite_lab")
    up = processes.up("--workers", "1", save_seconds=0.2, lease_seconds=2, max_attempts=100)
    lab.submit(**LONG | {"steps": 10**12})
    before = advances(lab)
    assert [check["ok"] for check in cli("doctor --json").json] == [True] * 4

    twin = processes.start([*PROSPERITY, "up", "--no-browser", "--port", str(up.port)])
    assert twin.exit_code() == 1 and f"already running for {lab.settings.home}, at {up.url}" in twin.output

    parts = up.children()
    for part in parts:
        part.kill()
    up.wait_for(lambda: up.output.count("Starting it again") == len(parts) == 3 and not any(map(lives, parts)))
    up.wait_for(lambda: dashboard_answers("127.0.0.1", up.port))
    advances(lab, after_attempt=before.attempt)

    family = up.family()
    os.killpg(up.pid, signal.SIGINT)
    assert up.exit_code() == 0
    wait_for(lambda: not any(map(lives, family)), "the end of its other processes")
    assert row(lab).status == "queued" and lab.events(1)["detail"].iloc[-1] == "Its worker was stopped."
    assert "Traceback" not in up.output


@pytest.mark.parametrize("start_method", ["spawn"], indirect=True)
def test_the_parts_save_and_end_when_up_alone_is_killed(sqlite_lab, start_method, processes):
    lab = sqlite_lab
    lab.submit(**LONG | {"steps": 10**12})
    up = processes.up("--workers", "1", save_seconds=3600, slice_seconds=3600, lease_seconds=3600)
    up.wait_for(lambda: row(lab).status == "running")
    family = up.family()
    up.kill()
    try:
        wait_for(lambda: not any(map(lives, family)), "the end of the broker, the worker and the dashboard")
    finally:
        for process in filter(lives, family):
            process.kill()
    assert row(lab).status == "queued" and row(lab).steps_done > 0


def test_a_port_in_use_is_named(processes):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        up = processes.start([*PROSPERITY, "up", "--no-browser", "--port", str(port)])
        assert up.exit_code() == 2
    assert f"port: {port} is in use" in up.output


_EIGHT_AT_ONCE = """
import multiprocessing
import sys
import alembic.command
from prosperity.service import Lab

def start(together):
    together.wait()  # the libraries are loaded, so all reach the file together
    Lab().submit(q="0.1,0.2")

if __name__ == "__main__":
    context = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    together = context.Barrier(8)
    started = [context.Process(target=start, args=[together]) for _ in range(8)]
    for each in started:
        each.start()
    for each in started:
        each.join()
    print([each.exitcode for each in started])
"""


def test_eight_processes_start_at_once_on_a_new_sqlite_file(processes, request, tmp_path):
    (tmp_path / "eight.py").write_text(_EIGHT_AT_ONCE)
    parent = processes.start([sys.executable, tmp_path / "eight.py"])
    assert (parent.exit_code(), parent.output.splitlines()[-1]) == (0, str([0] * 8))
    lab = request.getfixturevalue("sqlite_lab")
    assert (len(lab.experiments()), len(lab.runs()), len(lab.events())) == (8, 4, 4)
