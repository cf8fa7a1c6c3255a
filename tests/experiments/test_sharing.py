import getpass
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pandas as pd
import pytest

from prosperity.service import InputError, Lab, Parameters, invade, rate, simulate, theory
from prosperity.service.experiments.request import Request
from prosperity.service.runs.kinds import MEASURES
from tests.computing import SMALL, compute_all
from tests.processes import wait_for


def statuses(lab):
    return lab.runs()["status"].tolist()


def test_a_queued_run_equals_a_direct_one(lab):
    lab.submit(**SMALL, start="defectors")
    compute_all(lab)
    stored = lab.run(1)
    direct = simulate(**SMALL, start="defectors", seed=stored["seed"])
    assert {name: stored[name] for name in MEASURES} == {name: getattr(direct, name) for name in MEASURES}
    assert len(lab.transitions(1)) == direct.transitions + direct.burn_in_transitions > 0


def test_equal_requests_share_their_runs_however_they_are_spelt(lab):
    first = lab.submit(q="0.3,0.6", ratio=3)
    second = lab.submit(q="3e-1:0.9:0.3", c="10/3", steps="1e7", owner="second")
    assert (first.reused, second.reused, len(lab.runs())) == (0, 4, 6)
    assert lab.experiments()["owner"].tolist() == ["first", "second"]
    assert "No worker" in first.warning


def test_racing_requests_share_their_runs(lab):
    together = Barrier(6)

    def submit(owner):
        with Lab(owner=owner) as own:
            together.wait()
            return own.submit(q="0.1:0.9:0.1").reused

    with ThreadPoolExecutor(6) as pool:
        assert sorted(pool.map(submit, "aabbcc")) == [0, 18, 18, 18, 18, 18]
    assert len(lab.runs()) == len(lab.events()) == 18


def test_cancelling_an_experiment_spares_the_runs_that_another_wants(lab):
    lab.submit(q="0.3,0.6", start="cooperators")
    lab.submit(q="0.6,0.9", start="cooperators", owner="second")
    assert lab.cancel(experiment=1) == 1
    assert statuses(lab) == ["cancelled", "queued", "queued"]
    assert lab.experiments()["status"].tolist() == ["cancelled", "queued"]
    assert lab.wait(1)["status"].tolist() == ["cancelled", "queued"]
    assert lab.cancel(experiment=2, owner="second") == 2
    assert lab.retry(experiment=1) == 2
    assert statuses(lab) == ["queued", "queued", "cancelled"]
    assert lab.events(2)[["event", "actor"]].to_numpy().tolist() == [
        ["submitted", "first"],
        ["cancelled", "second"],
        ["submitted", "first"],
    ]


def test_a_retried_run_is_wanted_by_all_its_experiments_again(lab):
    for owner in ("first", "second"):
        lab.submit(**SMALL, start="cooperators", owner=owner)
    assert (lab.cancel(1), lab.cancel(1), lab.retry(1), lab.retry(1)) == (1, 0, 1, 0)
    assert lab.cancel(experiment=2) == 0
    compute_all(lab)
    assert (statuses(lab), lab.cancel(1), lab.retry(1)) == (["finished"], 0, 0)


def test_asking_again_for_a_cancelled_run_queues_it_again(lab):
    lab.submit()
    lab.cancel(experiment=1)
    assert lab.submit().reused == 0
    assert statuses(lab) == ["queued", "queued"]


def test_waiting_can_time_out_and_leaves_the_experiment_queued(lab):
    with pytest.raises(TimeoutError):
        lab.wait(lab.submit().experiment, timeout=0)
    assert statuses(lab) == ["queued", "queued"]


def test_a_dry_run_and_a_bad_request_store_nothing(lab):
    plan = lab.submit(q="0.3,0.6", dry_run=True)
    with pytest.raises(InputError, match="more than the benefit"):
        lab.submit(c="1,11")
    assert (plan.experiment, plan.runs["q"].tolist()) == (None, [0.3, 0.3, 0.6, 0.6])
    assert lab.runs().empty and lab.experiments().empty and lab.events().empty


def test_parameters_and_frames_can_be_submitted():
    with Lab() as lab:
        runs = lab.submit(Parameters(b=6, c=2, q=0.5), ratio="2,3", start="defectors").runs
        assert runs[["b", "c", "q"]].to_numpy().tolist() == [[6, 3, 0.5], [6, 2, 0.5]]
        assert lab.submit(runs).reused == 2
        assert lab.submit(pd.DataFrame({"N": [20], "b/c": [5]})).runs[["n", "c"]].to_numpy().tolist() == [[20, 2]] * 2
        assert lab.submit([Parameters(n=7), {"n": 8}], start="defectors").runs["n"].tolist() == [7, 8]
        assert lab.runs(run=[]).empty
        with pytest.raises(InputError, match="Give inputs as keywords"):
            lab.submit({"n": 8})
        assert set(lab.experiments()["owner"]) == {getpass.getuser()}


@pytest.mark.parametrize("call", ["run", "cancel", "retry", "trajectory", "transitions", "events", "wait", "archive"])
def test_an_unknown_number_is_refused(call):
    with Lab() as lab, pytest.raises(InputError, match=r"there is no (run|experiment) 7"):
        getattr(lab, call)(7)


def test_an_experiment_whose_run_is_retried_stands_again(lab):
    def status():
        [listed] = lab.experiments()["status"]
        assert len(lab.experiments(status=listed)) == 1
        return listed

    lab.submit(**SMALL, start="defectors")
    lab.cancel(experiment=1)
    lab.retry(1)
    assert status() == "queued"
    with pytest.raises(TimeoutError, match="No worker is alive"):
        lab.wait(1, timeout=0)
    compute_all(lab)
    assert status() == "finished"


def test_an_experiment_can_be_cancelled_while_only_another_wants_its_run(lab):
    lab.submit(start="defectors")
    lab.cancel(1)
    lab.submit(start="defectors")
    assert (lab.cancel(experiment=1), lab.experiments()["status"].tolist()) == (0, ["cancelled", "queued"])


def test_waiting_without_a_worker_warns_once(sqlite_lab):
    number = sqlite_lab.submit().experiment
    with warnings.catch_warnings(record=True) as caught, ThreadPoolExecutor(1) as pool:
        warnings.simplefilter("always")
        waiting = pool.submit(lambda: sqlite_lab.wait(number))
        wait_for(lambda: caught)
        sqlite_lab.cancel(experiment=number)
        assert len(waiting.result()) == 2
    assert [(each.filename, "prosperity up" in str(each.message)) for each in caught] == [(__file__, True)]


def test_results_come_in_the_requests_order_and_join_each_row_of_a_design(lab):
    lab.submit(**SMALL, q=0.63)
    design = pd.DataFrame({"q": [0.61, 0.63, 0.62, 0.61], "label": list("wxyz")})
    submitted = lab.submit(design, **SMALL, start="defectors", replicates=2)
    compute_all(lab)
    assert submitted.runs["q"].tolist() == lab.wait(submitted.experiment)["q"].tolist() == [0.61, 0.63, 0.62] * 2
    joined = lab.design(submitted.experiment).join(design["label"], on="row")
    assert "".join(joined["label"]) == "wwxxyyzz" and joined["replicate"].tolist() == [0, 1] * 4
    assert joined["q"].tolist() == design["q"].repeat(2).tolist()
    assert joined["prosperity"].tolist() == [lab.run(run)["prosperity"] for run in (3, 5, 2, 6, 4, 7, 3, 5)]


def test_every_public_error_and_result_survives_pickling(sqlite_lab):
    for source in ([{"q": 1.5}], Request(rows=[{"c": 11}]), pd.DataFrame({"qq": [1]}), "missing.csv"):
        with pytest.raises(InputError) as caught:
            sqlite_lab.submit(source)
        copy = pickle.loads(pickle.dumps(caught.value))
        assert (type(copy), str(copy), copy.field) == (caught.type, str(caught.value), caught.value.field)
    for result in (simulate(**SMALL), rate(n=4, u=0.1), invade(n=4, trials=5), theory(), Parameters(q=0.5)):
        assert pickle.loads(pickle.dumps(result)) == result
    submitted = pickle.loads(pickle.dumps(sqlite_lab.submit(q=0.5)))
    assert (submitted.runs["q"].tolist(), submitted.cost.runs) == ([0.5, 0.5], 2)
