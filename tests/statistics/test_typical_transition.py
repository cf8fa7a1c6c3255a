import numpy as np
import pytest

from prosperity.service.model.description import PAPER
from prosperity.service.model.records import CloseUp, sample_type
from prosperity.service.statistics.typical_transition import Aligned


def collapse(began, lag, floor=10):
    """Cooperators fall evenly over 1,000 steps. The component falls evenly over 2,000, centred `lag` later."""
    samples = np.zeros(1_201, sample_type(PAPER))
    since = np.arange(-2_000, 10_010, 10)
    samples["step"] = began + since
    samples["cooperators"] = np.interp(since, [0, 1_000], [100, 0])
    samples["largest_component"] = np.interp(since - 500 - lag, [-1_000, 1_000], [100, floor])
    return CloseUp(1, "collapse", began, began + 1_000, True, samples)


def test_timings_are_those_of_the_median_transition_wherever_it_happened():
    windows = [
        collapse(began, lag) for began, lag in zip(range(10**4, 10**6, 10**5), range(2_550, 3_500, 100), strict=True)
    ]
    timings = Aligned(windows, 100).timings()
    assert timings["lag"] == pytest.approx(3_000, abs=5)
    assert timings["lag_after_takeover"] == pytest.approx(2_500, abs=5)
    assert timings["change_steps"] == pytest.approx(1_600, abs=5)
    assert 2_550 < timings["lag_low"] < 3_000 < timings["lag_high"] < 3_450


def test_bands_are_the_tenth_and_ninetieth_percentiles():
    bands = Aligned([collapse(5_000, 1_000, floor) for floor in range(11)], 100).bands()
    settled = bands[bands["measure"] == "largest_component"].iloc[-1]
    assert settled[["low", "median", "high"]].tolist() == [1, 5, 9]
    cooperators = bands[bands["measure"] == "cooperators"]
    assert np.interp(0, cooperators["step"], cooperators["median"]) == pytest.approx(50)


def test_a_network_that_does_not_change_has_no_timings():
    assert np.isnan(list(Aligned([collapse(5_000, 0, floor=100)], 100).timings().values())).all()
