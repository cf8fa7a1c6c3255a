"""How precisely a point is known."""

from collections.abc import Iterable
from typing import Protocol

import numpy as np

from prosperity.service.model.measures import AVERAGES, TRANSITION_RATE, reference_size
from prosperity.service.statistics.intervals import ENDS, Floats

MAIN_MEASURES = (*AVERAGES, TRANSITION_RATE.name)
"""Those to which a study's precision applies."""


class Columns(Protocol):
    def __getitem__(self, name: str, /) -> Floats: ...


def imprecision(columns: Columns, n: Floats, measures: Iterable[str] = MAIN_MEASURES) -> Floats:
    """How far the intervals of these measures reach from their values at most, as a share. Infinite for a bound."""
    shares = []
    for name in measures:
        value, low, high = (np.asarray(columns[name + end], float) for end in ENDS)
        size = reference_size(name, value, n)
        shares.append(np.maximum(high - value, value - low) / np.where(size > 0, size, np.nan))
    return np.asarray(np.nan_to_num(np.max(shares, axis=0), nan=np.inf, posinf=np.inf))
