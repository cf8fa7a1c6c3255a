"""How `split` runs join a point."""

import math

import pytest

from prosperity.service.model.measures import AVERAGES
from prosperity.service.statistics.evidence import with_best_rate
from tests.statistics.test_points import MILLION, estimate, frame_of, plain, pool


def by_splitting(value=30.0, error=0.5, steps=MILLION, collapse=1e-6, recovery=1e-5, **more):
    rates = estimate(collapse, recovery)
    averages = dict.fromkeys(AVERAGES, value) | {f"{name}_error": error for name in AVERAGES}
    own = {"kind": "split", "steps": steps, "transition_rate_error": rates["transition_rate"] / 20}
    return rates | averages | own | more


def point_of(*runs):
    return with_best_rate(pool(frame_of(runs))).iloc[0]


def test_splitting_replaces_counts_that_saw_one_phase():
    point = point_of(plain(40, 0.01), by_splitting(30))
    assert (point["method"], point["prosperity"], point["evidence"]) == ("splitting", 30, "estimated")
    assert point["transition_rate"] == pytest.approx(2 / (1e6 + 1e5))
    assert not point["phase_undersampled"]


def test_counts_stay_where_they_are_more_precise():
    counted = plain(40, 0.1, transitions=9_000, transition_rate_error=1e-5, cooperator_phase_steps=4 * MILLION)
    point = point_of(counted, by_splitting(30))
    assert (point["method"], point["prosperity"], point["evidence"]) == ("counting", 40, "counted")


def test_four_equal_runs_halve_the_error():
    one, four = point_of(by_splitting()), point_of(*[by_splitting()] * 4)
    assert four["splitting_runs"] == 4
    # Student's quantile also falls a little.
    assert 0.45 < (four["prosperity_high"] - 30) / (one["prosperity_high"] - 30) <= 0.5
    assert math.log(four["transition_rate_high"] / four["transition_rate"]) == pytest.approx(1.96 / 40, rel=0.02)


def test_runs_pool_as_their_rates_do():
    """The cooperators hold 9 tenths of the time in one run and 1 in 3 in the other, and 10 in 13 by the mean rates."""
    first, second = by_splitting(90, collapse=1e-6, recovery=9e-6), by_splitting(100 / 3, collapse=2e-6, recovery=1e-6)
    point = point_of(first, second)
    assert point["cooperators"] == pytest.approx(1000 / 13)
    assert point["transition_rate"] == pytest.approx((1.8e-6 * 10 + 4e-6 / 3 * 3) / 13)


def test_a_shorter_run_with_the_same_seed_adds_nothing():
    point = point_of(by_splitting(10, seed=7), by_splitting(30, steps=2 * MILLION, seed=7))
    assert (point["splitting_runs"], point["prosperity"]) == (1, 30)
