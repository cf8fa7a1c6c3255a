"""Who gets the slots."""

from collections import Counter

import pytest

from prosperity.service import invade, rate, simulate
from prosperity.service.runs.kinds import MEASURES
from prosperity.service.store.claims import Claims
from tests.worker.support import LONG, TINY, assert_undisturbed, row, story

ENDLESS = {"steps": 10**12, "start": "cooperators"}


def serve(lab, slots, slices, seconds=lambda experiment: 20):
    """The seconds that each experiment gets from slots that give way in rotation."""
    claims, served = Claims(lab.database, lab.settings, "worker", "host"), Counter()
    held = [claims.claim(slot, {}) for slot in range(slots)]
    for number in range(slices):
        claim = held[number % slots]
        served[claim.experiment] += seconds(claim.experiment)
        claims.release(claim, seconds(claim.experiment), "")
        held[number % slots] = claims.claim(number % slots, {})
    for claim in held:
        claims.release(claim, 0, "")
    return served


@pytest.mark.parametrize("slots", [1, 4])
def test_owners_share_evenly_however_many_experiments_each_has(lab, slots):
    for q, owner in [(0.1, "first"), (0.2, "second"), (0.3, "second")]:
        lab.submit(**ENDLESS, q=q, replicates=5, owner=owner)
    assert serve(lab, slots, 24) == {1: 240, 2: 120, 3: 120}


def test_it_is_time_that_is_shared_and_not_turns(lab):
    for q, owner in [(0.1, "first"), (0.2, "second")]:
        lab.submit(**ENDLESS, q=q, owner=owner)
    assert serve(lab, 1, 22, {1: 20, 2: 2}.get) == {1: 40, 2: 40}


def test_a_latecomer_goes_next_but_has_no_idle_time_to_spend(lab):
    lab.submit(**ENDLESS, q=0.1, owner="first")
    serve(lab, 1, 10)
    lab.submit(**ENDLESS, q=0.2, owner="second")
    assert serve(lab, 1, 1) == {2: 20}
    assert serve(lab, 1, 10) == {1: 100, 2: 100}


def test_a_small_request_takes_the_next_turn_from_ten_thousand_runs(lab, broker, processes):
    lab.submit(**ENDLESS, replicates=10_000, owner="first")
    worker = processes.worker(slice_seconds=0.2)
    worker.wait_for(lambda: "resumed" in story(lab))
    small = int(lab.submit(**TINY, owner="second").runs["id"].iloc[0])
    worker.wait_for(lambda: row(lab, small).status == "finished")

    submitted, started, _ = lab.events(small)["id"]
    between = lab.events(1).query(f"{submitted} < id < {started}")
    assert between["event"].tolist() in ([], ["interrupted"])
    assert lab.experiments(experiment=1)[["queued", "running"]].to_numpy().sum() == 10_000


def test_runs_of_each_kind_cut_into_slices_give_what_they_give_directly(lab, broker, processes):
    small = {"n": 10, "u": 0.001}
    lab.submit(**LONG)
    lab.submit(kind="rate", precision=0.3, **small)
    lab.submit(kind="invade", trials=20_000, **small)
    worker = processes.worker(slots=2, slice_seconds=0.05)
    worker.wait_for(lambda: lab.runs(status="queued,running").empty)

    assert_undisturbed(lab)
    for run, direct, inputs in [(1, simulate, LONG), (2, rate, {"precision": 0.3}), (3, invade, {"trials": 20_000})]:
        found = lab.run(run)
        result = direct(**small | inputs, seed=found["seed"])
        assert {name: found[name] for name in MEASURES} == {name: getattr(result, name) for name in MEASURES}
        assert found["versions"].keys() >= {"prosperity", "python", "numpy", "numba"}
        assert found["host"] == lab.workers()["host"].iloc[0] and found["started_at"] <= found["finished_at"]
    assert "resumed" in lab.events()["event"].tolist()
