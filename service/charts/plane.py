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
    """This is added to a value before its logarithm is taken, on an axis that holds zero."""

    @classmethod
    def around(cls, values: pd.DataFrame, log: bool = False, room: float = 0.07) -> "Span":
        """A range that holds these values, and reaches past them by the share `room`. A linear one also holds 0."""
        numbers = values.to_numpy(float).ravel()
        positive, negative = numbers[numbers > 0], numbers[numbers < 0]
        if not log:
            low = float(negative.min()) * (1 + room) if negative.size else 0
            high = float(positive.max()) * (1 + room) if positive.size else 0 if negative.size else 1
            return cls(low, high)
        if not positive.size:
            return cls(1, 10, log)
        low, high = float(positive.min()), float(positive.max())
        if high / low < 100:  # Only powers of ten have ticks, and an axis needs two of them.
            first, last = math.floor(math.log10(low)), math.ceil(math.log10(high * (1 + room)))
            return cls(10.0**first, 10.0**last, log)
        return cls(low / (high / low) ** _LOGARITHMIC_MARGIN, high * (high / low) ** room, log)

    @property
    def scale(self) -> alt.Scale:
        return alt.Scale(type="log" if self.log else "linear", domain=[self.low, self.high], nice=False)

    def shares(self, values: pd.Series) -> np.ndarray:
        """How far along the axis each value lies, from 0 to 1."""
        low, high = self._transformed(np.array([self.low, self.high]))
        return np.asarray((self._transformed(values.to_numpy(float)) - low) / (high - low or 1))

    def at(self, shares: np.ndarray) -> np.ndarray:
        """The inverse of `shares`."""
        low, high = self._transformed(np.array([self.low, self.high]))
        places = low + shares * (high - low)
        return np.asarray(np.exp(places) - self.shift if self.log else places)

    def _transformed(self, values: np.ndarray) -> np.ndarray:
        return np.asarray(np.log(values + self.shift) if self.log else values)


def uncovered(points: pd.DataFrame, across: np.ndarray, up: np.ndarray, cells: tuple[int, int]) -> pd.DataFrame:
    """One point for each cell of the plot that holds any, since more would only cover each other.

    A browser needs seconds for ten thousand marks. This keeps every outlier, and the choice within a cell is random,
    which favours no colour.
    """
    columns, rows = cells
    cell_numbers = np.floor(across * columns) * (rows + 1) + np.floor(up * rows)
    order = np.random.default_rng(0).permutation(len(points))
    _, firsts = np.unique(cell_numbers[order], return_index=True)
    return points.iloc[order[np.sort(firsts)]]
