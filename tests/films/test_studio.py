"""The one process that computes a dashboard's replays."""

import psutil
import pytest

from prosperity.service import ProsperityError
from prosperity.service.films import studio
from prosperity.service.films.orders import Order, Stretch
from prosperity.service.runs.spec import read_spec
from tests.processes import lives, wait_for

SPEC = read_spec({"n": 10, "steps": 10**12})


def order(first):
    return Order(SPEC, Stretch(first, first + 10))


def its_processes():
    return [each for each in psutil.Process().children() if lives(each) and studio._COMMAND[-1] in each.cmdline()]


def test_visitors_share_one_process_in_which_short_replays_pass_endless_ones(monkeypatch):
    monkeypatch.setattr(studio, "_IDLE_SECONDS", 0.5)
    shared = studio.Studio()
    endless = [shared.watch(order(10**11 + each), f"visitor {each}") for each in range(studio.MOST_AT_ONCE)]
    with pytest.raises(ProsperityError, match="Try again"):
        shared.watch(order(5), "one more")
    assert shared.watch(endless[1].order, "visitor 0") is endless[1]  # and the first is cancelled
    shared.leave("visitor 1")
    assert [shared.has(job.order) for job in endless[:2]] == [False, True]

    short = shared.watch(order(5_000), "one more")
    wait_for(short.ended.is_set)
    assert short.footage.states["step"].tolist() == list(range(5_000, 5_011))
    assert shared.nearest(order(5_005)).origin.step == 4_999 and shared.nearest(order(4_999)).origin is None
    wait_for(lambda: all(job.progress > 0 for job in endless[1:]))

    [process] = its_processes()
    process.kill()
    wait_for(endless[1].ended.is_set)
    assert "ended early" in endless[1].error
    again = shared.watch(order(7_000), "one more")
    wait_for(again.ended.is_set)
    assert again.footage is not None
    wait_for(lambda: not its_processes(), "the end of the idle process")
