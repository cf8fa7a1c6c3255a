"""For one peak of a study: whether to add points around it, or to sharpen those that it has."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from prosperity.service.model.inputs import SIGNIFICANT_DIGITS, rounded
from prosperity.service.statistics.peaks import FITTED_POINTS, Curve, Peak

_SHARP = 0.02
"""A curve whose points are this precise, and that would still need more than the budget, is too flat."""
_LEAST_GROWTH, _MOST_GROWTH = 2, 4
_AMONG_THE_WIDEST = 0.6


@dataclass(frozen=True)
class Refinement:
    values: list[float] = field(default_factory=list)
    """Of the parameter, for new points."""
    growth: dict[int, float] = field(default_factory=dict)
    """By a point's position, the factor by which its steps are to grow."""


def refine(curve: Curve, peak: Peak, within: float, room: Sequence[float], *, whole: bool, may_add: bool) -> Refinement:
    """`room` is the factor by which each point's steps can still grow, and `whole` is for a count such as n."""
    if peak.reach <= within * (1 + 1e-9):
        return Refinement()
    if may_add and not peak.fitted and len(peak.decisive) <= FITTED_POINTS:
        gaps = itertools.pairwise(curve.at[list(peak.decisive)].tolist())
        smallest = 1 if whole else within / 2
        if values := [_middle(low, high, curve.logarithmic, whole) for low, high in gaps if high - low > smallest]:
            return Refinement(values=values)
    # A fitted range shrinks like the errors. Otherwise the top is flat to first order, and it shrinks like their root.
    needed = (peak.reach / within) ** (2 if peak.fitted else 4)
    widths = {each: float(curve.high[each] - curve.low[each]) for each in peak.decisive if room[each] > 1}
    if not any(widths.values()):
        return Refinement()
    widest = [each for each, width in widths.items() if width >= _AMONG_THE_WIDEST * max(widths.values())]
    sharp = max(widths.values()) <= 2 * _SHARP * abs(curve.value.max())
    if sharp and needed > max(room[each] for each in widest):
        return Refinement()
    return Refinement(growth=dict.fromkeys(widest, min(max(needed, _LEAST_GROWTH), _MOST_GROWTH)))


def _middle(low: float, high: float, logarithmic: bool, whole: bool) -> float:
    """The shortest number near the middle of a gap."""
    middle = math.sqrt(low * high) if logarithmic else (low + high) / 2
    if whole:
        return min(max(round(middle), low + 1), high - 1)
    near = (rounded(middle, digits) for digits in range(1, SIGNIFICANT_DIGITS + 1))
    return next((each for each in near if abs(each - middle) <= (middle - low) / 4), rounded(middle))
