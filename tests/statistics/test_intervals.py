import math

import pytest

from prosperity.service.statistics.intervals import batch_error, transition_interval, wilson_interval
from tests.statistics.coverage import EXACT, independent_points, share_held


def test_equal_batches_give_the_standard_error_of_their_means():
    assert batch_error([10, 20, 60], [10, 10, 10]) == pytest.approx(math.sqrt(7 / 3))


def test_fewer_than_two_batches_give_no_error():
    assert batch_error([5, 0], [2, 0]) is None
    assert batch_error([], []) is None


def test_few_transitions_get_the_poisson_interval_of_their_pairs():
    # Garwood's table gives 1.6235 to 11.6683 for a count of 5.
    assert transition_interval(10, 1_000, 1e-9) == pytest.approx((2 * 1.6235e-3, 2 * 11.6683e-3), rel=1e-4)


def test_many_transitions_get_the_interval_of_their_batches():
    assert transition_interval(1_000, 10_000, 0.01) == pytest.approx((0.1 - 0.020395, 0.1 + 0.020395), rel=1e-4)


def test_wilson_intervals_match_newcombe_s_examples():
    assert wilson_interval(81, 263) == pytest.approx((0.2553, 0.3662), abs=1e-4)
    assert wilson_interval(0, 20) == (0, pytest.approx(0.1611, abs=1e-4))
    assert wilson_interval(29, 29) == (pytest.approx(0.8830, abs=1e-4), 1)


@pytest.fixture(scope="module")
def points():
    return independent_points(EXACT, samples=12, steps=50_000)


def test_the_intervals_of_points_hold_the_exact_values_95_times_in_100(points):
    # Three standard errors of a share of 120 points are 0.06.
    assert 0.89 <= share_held(points) < 1
    assert share_held(points, "transition_rate") >= 0.89
    assert share_held(points, "sigma") >= 0.8


def test_starts_of_converged_runs_seldom_seem_to_disagree(points):
    assert points["not_converged"].mean() <= 0.06


def test_intervals_hold_where_transitions_are_few():
    few = independent_points(EXACT[:1], samples=100, steps=1_000)
    assert few["few_transitions"].all()
    assert share_held(few, "transition_rate") >= 0.95
    assert share_held(few, "cooperators", "prosperity") >= 0.89
