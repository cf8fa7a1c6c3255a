"""What the player and a GIF show of a film, so that both show the same."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from prosperity.service.charts import style
from prosperity.service.films.orders import Footage
from prosperity.service.model.measures import AVERAGES
from prosperity.service.model.parameters import Parameters
from prosperity.service.model.records import Transition

FRAMES_A_SECOND = 16
_BARS = 25


class Curve(NamedTuple):
    title: str
    colour: str
    values: NDArray[np.float64]
    """After each frame's step."""
    lows: NDArray[np.float64]
    highs: NDArray[np.float64]
    """The extremes since the frame before, in which the briefest collapse still shows."""
    bottom: float
    top: float


class Bars(NamedTuple):
    """A histogram of nodes, which stands in for a network that is too large to draw."""

    title: str
    ends: tuple[int, int]
    """The values at which the first bar begins and the last one ends."""
    counts: list[list[list[int]]]
    """By frame, colour and bar. The colours are stacked."""
    colours: list[str]


@dataclass(frozen=True)
class Scene:
    title: str
    setting: str
    parameters: Parameters
    footage: Footage
    transitions: Sequence[Transition]

    def curves(self) -> list[Curve]:
        return [self._curve(name) for name in self.parameters.description.averages]

    def _curve(self, name: str) -> Curve:
        values, buckets = self.footage.states[name], self.footage.buckets
        lows, highs = values.copy(), values.copy()
        if name in AVERAGES and len(buckets):
            lows[-len(buckets) :], highs[-len(buckets) :] = buckets[f"{name}_min"], buckets[f"{name}_max"]
        bottom, top = -_round_up(-np.nan_to_num(lows).min()), _round_up(np.nan_to_num(highs).max())
        if name in ("cooperators", "largest_component"):
            top = self.parameters.n
        title = self.parameters.description.averages[name].title
        return Curve(title, style.measure_colour(name), values, lows, highs, bottom + 0.0, top if top > bottom else 1)

    def distributions(self) -> list[Bars]:
        """None if every frame can be drawn."""
        networks = self.footage.networks
        if all(each.can_be_drawn for each in networks):
            return []
        width, doublings = (
            max(int(each.degrees.max()) for each in networks) // _BARS + 1,
            self.parameters.n.bit_length(),
        )
        degrees = [
            [_counted(each.degrees[chosen] // width, _BARS) for chosen in (each.cooperates, ~each.cooperates)]
            for each in networks
        ]
        sizes = [
            [_counted(np.frexp(each.component_sizes)[1] - 1, doublings, each.component_sizes)] for each in networks
        ]
        return [
            Bars("Nodes by degree", (0, width * _BARS - 1), degrees, [style.BLUE, style.RED]),
            Bars("Nodes by their component's size, doubling", (1, 2**doublings - 1), sizes, [style.GREY]),
        ]


def _counted(bars: NDArray[np.integer], count: int, nodes: NDArray[np.uint16] | None = None) -> list[int]:
    counts: list[int] = np.bincount(bars, nodes, count).astype(int).tolist()
    return counts


def _round_up(value: float) -> float:
    """To a round number, and to 0 if it is negative."""
    if value <= 0:
        return 0.0
    unit = 10.0 ** math.floor(math.log10(value))
    return float(f"{math.ceil(value / unit) * unit:.2g}")
