import getpass
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import pandas as pd
import pytest

from prosperity.service import InputError, Lab, Parameters, simulate
from prosperity.service.model.measures import MEASURES
from tests.computing import SMALL, compute_all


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
