import numpy as np
import pytest

from prosperity.service.statistics.peaks import Curve, locate_peak


def curve(at, values, half_width):
    values = np.asarray(values, float)
    return Curve(np.asarray(at, float), values, values - half_width, values + half_width)


def test_a_clear_top_lies_between_its_neighbours():
    peak = locate_peak(curve([0.7, 0.8, 0.85, 0.9], [20, 30, 38, 25], 1))
    assert (peak.value, peak.low, peak.high, peak.height, peak.at_edge) == (0.85, 0.8, 0.9, 38, False)


def test_a_level_neighbour_widens_the_range():
    peak = locate_peak(curve([0.7, 0.8, 0.85, 0.9, 0.95], [20, 30, 38, 37.5, 9], 1))
    assert (peak.value, peak.low, peak.high, peak.at_edge) == (0.85, 0.8, 0.95, False)


@pytest.mark.parametrize("values", [[1, 2, 3], [3, 2, 1], [1, 3, 2.95], [2, 2, 2]])
def test_a_peak_may_lie_at_the_edge(values):
    assert locate_peak(curve([1, 2, 3], values, 0.1)).at_edge


def test_a_bound_above_the_best_value_stays_a_rival():
    at, values = np.array([1.0, 2, 3, 4]), np.array([1.0, 5, 1, 0])
    assert locate_peak(Curve(at, values, 0.9 * values, np.array([1.1, 5.5, 1.1, 9]))).high == 4
    assert locate_peak(Curve(at, values, 0.9 * values, np.array([1.1, 5.5, 1.1, 2]))).high == 3


def test_a_top_below_zero_is_located_too():
    at = np.linspace(0, 1, 11)
    values = -50 - 20 * (at - 0.43) ** 2
    peak = locate_peak(Curve(at, values, values - 0.01, values + 0.01))
    assert peak.fitted and peak.value == pytest.approx(0.43, abs=0.002) and peak.height == pytest.approx(-50)


def test_one_point_or_only_bounds_have_no_peak():
    assert locate_peak(curve([1], [3], 0.1)) is None
    assert locate_peak(curve([1, 2], [0, 0], 0)) is None


@pytest.mark.parametrize("scale", [1, 1e-200])
def test_a_smooth_top_is_located_between_the_points(scale):
    at = np.linspace(0, 1, 11)
    peak = locate_peak(curve(at, scale * (10 - 8 * (at - 0.43) ** 2), scale * 0.05))
    assert peak.fitted and peak.value == pytest.approx(0.43, abs=0.001)
    assert 0.4 < peak.low < 0.43 < peak.high < 0.46


def test_values_that_span_decades_are_fitted_on_a_logarithmic_scale():
    at = np.geomspace(1e-5, 1e-1, 13)
    peak = locate_peak(curve(at, 10 - 0.1 * np.log(at / 3e-4) ** 2, 0.02))
    assert peak.fitted and peak.value == pytest.approx(3e-4, rel=0.01)


SHAPES = {
    "parabola": (lambda x: 10 - 12 * (x - 0.43) ** 2, 0.43),
    "skewed": (lambda x: 120 * x**5 * (1 - x), 5 / 6),
    "cliff": (lambda x: 10 * (0.3 + x) / (1 + np.exp(30 * (x - 0.85))), 0.7365),
    "corner": (lambda x: 10 - 9 * np.abs(x - 0.62), 0.62),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("error", [0.05, 0.4])
def test_the_range_holds_the_true_peak_95_times_in_100(shape, error):
    function, truth = SHAPES[shape]
    at, random = np.linspace(0, 1, 21), np.random.default_rng(1)
    peaks = [locate_peak(curve(at, function(at) + random.normal(0, error, len(at)), 1.96 * error)) for _ in range(200)]
    assert np.mean([each.low <= truth <= each.high for each in peaks]) >= 0.93
