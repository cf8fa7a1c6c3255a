"""A study on real workers gives the answer that it gives in one process with no queue."""

from tests.experiments.studies.support import STUDY, answer, undisturbed_answer
from tests.processes import lives, wait_for
from tests.worker.support import crawling_worker


def test_two_workers_share_it(lab, broker, processes):
    workers = [processes.worker(slots=slots) for slots in (1, 2)]
    workers[0].wait_for(lambda: len(lab.workers()) == 2)
    lab.submit(**STUDY)
    workers[0].wait_for(lambda: len(lab.experiments(status="finished")))
    assert answer(lab.report(1)) == undisturbed_answer()


def test_it_goes_on_after_the_broker_and_the_workers_are_killed(lab, processes):
    broker = processes.broker(lab.settings.home)
    lab.submit(**STUDY)
    worker = crawling_worker(processes, slots=2, save_seconds=0.02)
    worker.wait_for(lambda: len(lab.runs(kind="split", status="running")))
    family = worker.family()
    worker.kill_all()
    broker.kill_all()
    wait_for(lambda: not any(map(lives, family)), "the end of the slots")
    assert not lab.report(1).finished

    processes.broker(lab.settings.home)
    rescuer = processes.worker(lease_seconds=2, max_attempts=100)
    rescuer.wait_for(lambda: len(lab.experiments(status="finished")))
    assert answer(lab.report(1)) == undisturbed_answer()
