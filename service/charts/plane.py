"""Where values fall in a plot, which labels, arrows and the thinning of a crowd need to know before it is drawn."""

import math
from dataclasses import dataclass

import altair as alt
import numpy as np
import pandas as pd

_LOGARITHMIC_MARGIN = 0.05


@dataclass(frozen=True)
class Span:
    """The range of an axis."""

    low: float
    high: float
    log: bool = False
    shift: float = 0
    """Added to a value before its logarithm is taken, on an axis that holds zero."""

    @classmethod
    def around(cls, values: pd.DataFrame, log: bool = False, room: float = 0.07) -> "Span":
        """A range that holds these values, and reaches past them by the share `room`. A linear one starts at 0."""
        known = values.to_numpy(float).ravel()
        known = known[known > 0]
        if not known.size:
            return cls(1, 10, log) if log else cls(0, 1)
        low, high = float(known.min()), float(known.max())
        if not log:
            return cls(0, high * (1 + room))
        if high / low < 100:  # only powers of ten have ticks, and an axis needs two of them
            return cls(10.0 ** math.floor(math.log10(low)), 10.0 ** math.ceil(math.log10(high * (1 + room))), log)
        return cls(low / (high / low) ** _LOGARITHMIC_MARGIN, high * (high / low) ** room, log)

    @property
    def scale(self) -> alt.Scale:
        return alt.Scale(type="log" if self.log else "linear", domain=[self.low, self.high], nice=False)

    def shares(self, values: pd.Series) -> np.ndarray:
        """How far along the axis each value lies, from 0 to 1."""
        low, high = self._stretched(np.array([self.low, self.high]))
        return np.asarray((self._stretched(values.to_numpy(float)) - low) / (high - low or 1))

    def at(self, shares: np.ndarray) -> np.ndarray:
        """The inverse of `shares`."""
        low, high = self._stretched(np.array([self.low, self.high]))
        places = low + shares * (high - low)
        return np.asarray(np.exp(places) - self.shift if self.log else places)

    def _stretched(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(np.log(values + self.shift) if self.log else values)


def uncovered(points: pd.DataFrame, across: np.ndarray, up: np.ndarray, cells: tuple[int, int]) -> pd.DataFrame:
    """One point for each cell of the plot that holds any, since more would only cover each other.

    A browser needs seconds for ten thousand marks. This keeps every outlier, and the choice within a cell is random,
    which favours no colour.
    """
    places = np.floor(across * cells[0]) * (cells[1] + 1) + np.floor(up * cells[1])
    order = np.random.default_rng(0).permutation(len(points))
    _, firsts = np.unique(places[order], return_index=True)
    return points.iloc[order[np.sort(firsts)]]
