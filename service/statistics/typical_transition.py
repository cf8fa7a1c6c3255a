"""The typical transition: many close-ups laid over each other, and the timings that their medians show."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prosperity.service.model.records import CloseUp

ALIGNMENT = "Transitions are aligned at the step where the invaders first hold half of the nodes."
FOLLOWED = ("cooperators", "largest_component")
TIMINGS = {
    "lag": "from the invaders' majority until the median largest component has made half of its change",
    "lag_after_takeover": "from the median end of the transition until that same moment",
    "change_steps": "for the median largest component to go from 10% to 90% of its change",
}

_GRID_POINTS = 300
_END_POINTS = 15
_RESAMPLES = 100
_FEWEST_FOR_INTERVAL = 5


class Aligned:
    """Transitions of one direction at one point, on a common grid of steps."""

    def __init__(self, close_ups: Sequence[CloseUp], n: int) -> None:
        origins = np.array([_majority_step(close_up, n) for close_up in close_ups])
        steps = [close_up.samples["step"] - origin for close_up, origin in zip(close_ups, origins, strict=True)]
        # The stretch that most close-ups cover. Beyond its own ends a close-up is settled, and keeps its end value.
        self.steps = np.linspace(
            np.median([each[0] for each in steps]), np.median([each[-1] for each in steps]), _GRID_POINTS
        )
        self._ends = np.array([close_up.ended for close_up in close_ups]) - origins
        self._curves = {
            name: np.array(
                [np.interp(self.steps, at, each.samples[name]) for at, each in zip(steps, close_ups, strict=True)]
            )
            for name in FOLLOWED
        }

    def bands(self) -> pd.DataFrame:
        """Each followed measure's median, and its 10% and 90% quantiles, at each step."""
        parts = []
        for name, curves in self._curves.items():
            low, median, high = np.quantile(curves, [0.1, 0.5, 0.9], axis=0)
            parts.append(
                pd.DataFrame({"measure": name, "step": self.steps, "low": low, "median": median, "high": high})
            )
        return pd.concat(parts, ignore_index=True)

    def timings(self) -> dict[str, float]:
        """The `TIMINGS` in steps, with 95% intervals from resampling whole transitions."""
        count = len(self._ends)
        values = self._timings(np.arange(count))
        ends = np.full((2, len(TIMINGS)), np.nan)
        if count >= _FEWEST_FOR_INTERVAL and not np.isnan(values).any():
            draws = np.random.default_rng(0).integers(count, size=(_RESAMPLES, count))
            ends = np.nanquantile([self._timings(draw) for draw in draws], [0.025, 0.975], axis=0)
        rows = zip(("", "_low", "_high"), (values, *ends), strict=True)
        return {name + suffix: float(row[index]) for suffix, row in rows for index, name in enumerate(TIMINGS)}

    def _timings(self, chosen: NDArray[np.int64]) -> NDArray[np.float64]:
        median = np.median(self._curves["largest_component"][chosen], axis=0)
        before, after = median[:_END_POINTS].mean(), median[-_END_POINTS:].mean()
        if abs(after - before) < 1:  # the network does not change by even one node
            return np.full(len(TIMINGS), np.nan)
        change = (median - before) / (after - before)
        half = int(np.argmax(change >= 0.5))
        # Looking outward from the middle keeps noise in the settled parts from counting as a crossing.
        start = half - int(np.argmax(change[half::-1] <= 0.1))
        end = half + int(np.argmax(change[half:] >= 0.9))
        middle = self._crossing(change, half, 0.5)
        width = self._crossing(change, end, 0.9) - self._crossing(change, start + 1, 0.1)
        return np.array([middle, middle - np.median(self._ends[chosen]), width])

    def _crossing(self, change: NDArray[np.float64], index: int, level: float) -> float:
        around = slice(max(index - 1, 0), index + 1)
        return float(np.interp(level, change[around], self.steps[around]))


def _majority_step(close_up: CloseUp, n: int) -> int:
    samples = close_up.samples[close_up.samples["step"] >= close_up.began]
    invaders = n - samples["cooperators"] if close_up.direction == "collapse" else samples["cooperators"]
    majority = samples["step"][invaders >= n / 2]
    return int(min(majority[0], close_up.ended)) if len(majority) else close_up.ended
