"""A user's own model on real workers."""

from prosperity.service.model.measures import AVERAGES
from tests.model.family.support import FAULTY, POOR_LEAVE, install, line_of
from tests.model.family.test_references import ERRORS, EXACT, parted
from tests.worker.support import TINY, story


def test_the_example_goes_through_real_workers_to_a_plot(lab, broker, processes, cli, monkeypatch, tmp_path):
    """The first worker lacks the model, and leaves its runs to the second."""
    inputs, expected = parted(EXACT[-1])
    lacking = processes.worker()
    install(monkeypatch, POOR_LEAVE)
    lab.submit(**inputs | {"theta": [0.4, 0.9]}, steps=500_000)
    later = lab.submit(**TINY).experiment
    lacking.wait_for(lambda: len(lab.experiments(experiment=later, status="finished")))
    assert set(lab.runs(experiment=1)["status"]) == {"queued"} and story(lab) == ["submitted"]
    [name] = lab.workers()["name"]
    [shortage] = lab._queue.shortages()
    assert name in shortage and "poor-leave@" in shortage
    assert name in "".join(cli("doctor").out.split())

    processes.worker().wait_for(lambda: len(lab.experiments(experiment=1, status="finished")))
    [point] = lab.report(1).points.query("theta == 0.4").to_dict("records")
    for measure in (*AVERAGES, "clustering", "transition_rate"):
        error = (point[f"{measure}_high"] - point[f"{measure}_low"]) / 4
        assert abs(point[measure] - expected[measure]) < ERRORS * error < 0.1 * expected[measure], measure
    assert cli("report 1 --plot", plot := tmp_path / "plot.svg").code == 0
    assert "theta" in plot.read_text() and lab._queue.shortages() == []


def test_a_bad_rule_fails_its_run_at_once_and_the_queue_goes_on(sqlite_lab, processes, monkeypatch):
    install(monkeypatch, FAULTY)
    sqlite_lab.submit(model="faulty", culprit=[5, 0], wrong=2, **TINY)
    processes.broker(sqlite_lab.settings.home)
    processes.worker().wait_for(lambda: set(sqlite_lab.runs()["status"]) == {"failed", "finished"})
    [failed] = sqlite_lab.runs(status="failed").to_dict("records")
    assert f"the rule link (faulty.py, line {line_of(FAULTY, 'def link(')}) gave a number over 1" in failed["error"]
    assert story(sqlite_lab, failed["id"]) == ["submitted", "started", "failed"]
