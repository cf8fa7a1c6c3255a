"""Where along a parameter a measure is highest, as far as the intervals of its points can tell.

docs/statistics.md explains the two steps: ruling out the points that are surely not the highest, and then narrowing
the range with a polynomial where one fits.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.polynomial import polynomial
from scipy import special

from prosperity.service.statistics.intervals import NORMAL_QUANTILE, Floats, Indices, portable

FITTED_POINTS = 6
"""A cubic needs four, and the others test it."""

_TOP_SHARE = 0.8
"""A cubic is fitted to the points that reach this share of the highest value."""
_MISFIT_LEVEL = 0.05
# Wider than 95% of pure noise needs, to allow for a misfit too small for the test to see.
_SLOPE_QUANTILE = 2.4
_GRID = 2_001
_LOGARITHMIC_SPAN = 30


class Curve(NamedTuple):
    """Points in the order of `at`, each with its 95% interval. A bound has the value 0."""

    at: Floats
    value: Floats
    low: Floats
    high: Floats

    @property
    def logarithmic(self) -> bool:
        """Whether most of its points would pile up on a linear axis."""
        first, last = self.at[0], self.at[-1]
        return bool(first > 0 and last >= _LOGARITHMIC_SPAN * first and np.median(self.at) < last / 5)


@dataclass(frozen=True)
class Peak:
    value: float
    """The parameter's likeliest value at the peak."""
    low: float
    high: float
    """The ends of a 95% range for it."""
    height: float
    at_edge: bool
    """Whether the peak may lie at either end of the points, or beyond it."""
    fitted: bool
    """Whether a polynomial narrowed the range."""
    decisive: tuple[int, ...]
    """The positions of the points on whose precision the range depends."""

    @property
    def reach(self) -> float:
        return max(self.value - self.low, self.high - self.value)


def locate_peak(curve: Curve) -> Peak | None:
    """None for fewer than two points, or where the measure is 0 at all of them."""
    count = len(curve.at)
    if count < 2 or not np.abs(curve.value).max() > 0:
        return None
    best, rivals = int(curve.value.argmax()), _possibly_highest(curve)
    first, last = max(rivals[0] - 1, 0), min(rivals[-1] + 1, count - 1)
    at_edge = bool(rivals[0] == 0 or rivals[-1] == count - 1)
    low, high = float(curve.at[first]), float(curve.at[last])
    for window in _windows(curve, best):
        holds_rivals = window[0] < rivals[0] and rivals[-1] < window[-1]
        if holds_rivals and (fit := _fit(curve, window)) and low <= fit[0] <= high:
            top, height, fit_low, fit_high = fit
            return Peak(top, max(low, fit_low), min(high, fit_high), height, False, True, tuple(window.tolist()))
    decisive = tuple(range(first, last + 1))
    return Peak(float(curve.at[best]), low, high, float(curve.value[best]), at_edge, False, decisive)


def _possibly_highest(curve: Curve) -> list[int]:
    """Gupta's subset: the truly highest point is among these 95 times in 100."""
    quantile = special.ndtri(1 - 0.05 / (len(curve.at) - 1))
    scale = np.abs(curve.value).max()  # the square of a tiny rate would underflow
    up, down = (np.nan_to_num(side / scale, nan=np.inf) for side in (curve.high - curve.value, curve.value - curve.low))
    leads = (curve.value[None, :] - curve.value[:, None]) / scale
    allowed = np.hypot(up[:, None], down[None, :]) * (quantile / NORMAL_QUANTILE)
    return [int(each) for each in np.flatnonzero(~(leads > allowed).any(axis=1))]


def _windows(curve: Curve, best: int) -> Iterator[Indices]:
    """The unbroken run of high points around the best one, and then ever narrower ones, which suit a cubic better."""
    top = curve.value[best]
    usable = (curve.value >= (top * _TOP_SHARE if top > 0 else top / _TOP_SHARE)) & (curve.high > curve.low)
    gaps = np.flatnonzero(~usable)
    window = np.arange(gaps[gaps <= best].max(initial=-1) + 1, gaps[gaps >= best].min(initial=len(usable)))
    while len(window) >= FITTED_POINTS:
        yield window
        for _ in range(max(1, min(len(window) // 4, len(window) - FITTED_POINTS))):
            window = window[1:] if curve.value[window[0]] < curve.value[window[-1]] else window[:-1]


def _fit(curve: Curve, window: Indices) -> tuple[float, float, float, float] | None:
    """The top of the curve, its height, and the range in which its slope may be 0. None unless a cubic fits.

    They are read from a quartic, which allows for a misfit of the cubic that is too small for the test to see.
    """
    at = np.log(curve.at[window]) if curve.logarithmic else curve.at[window]
    middle, half, scale = (at[0] + at[-1]) / 2, (at[-1] - at[0]) / 2, np.abs(curve.value).max()
    errors = (curve.high - curve.low)[window] / (2 * NORMAL_QUANTILE * scale)
    design = polynomial.polyvander((at - middle) / half, 4) / errors[:, None]
    targets, cubic = curve.value[window] / scale / errors, design[:, :4]
    if np.sum((cubic @ np.linalg.pinv(cubic) @ targets - targets) ** 2) > special.chdtri(
        len(window) - 4, _MISFIT_LEVEL
    ):
        return None
    inverse = np.linalg.pinv(design)
    coefficients, covariance = inverse @ targets, inverse @ inverse.T
    grid = np.linspace(-1, 1, _GRID)
    heights, slope_terms = polynomial.polyval(grid, coefficients), polynomial.polyvander(grid, 3) * [1, 2, 3, 4]
    slopes = slope_terms @ coefficients[1:]
    noise = _SLOPE_QUANTILE * np.sqrt(np.einsum("ij,jk,ik->i", slope_terms, covariance[1:, 1:], slope_terms))
    top = int(heights.argmax())
    rising, falling = np.flatnonzero((slopes > noise)[:top]), top + np.flatnonzero((slopes < -noise)[top:])
    if not len(rising) or not len(falling):
        return None
    places = middle + half * grid[[top, rising[-1], falling[0]]]
    place, low, high = (portable(float(each)) for each in (np.exp(places) if curve.logarithmic else places))
    return place, portable(float(heights[top] * scale)), low, high
