"""Places labels beside points so that none covers another or leaves the plot, whatever the plot's size.

Vega-Lite cannot move labels apart, and a page's width is not known here. But a point stays at its share of the plot
and its label at a fixed offset, so labels only draw apart as the plot grows. Each is placed for a usual width, and
comes with the least width at which it is clear. A narrower plot leaves it out.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

FONT_SIZE = 11
USUAL_WIDTH = 600

# A label's size in pixels is generous for both the page's font and that of the files.
_CHARACTER_WIDTH = 6.4
_HEIGHT = 15
_MARK_RADIUS = 4
# Another mark may be this many pixels nearer to a label than its own point is.
_TOLERANCE = 3
# A gap runs from a point to the nearest edge or corner of its label. The nearer places are tried first.
_GAPS = (8, 14, 22)
_DIRECTIONS = ((1, -1), (-1, -1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, 1), (0, 1))


@dataclass(frozen=True)
class _Extent:
    """A label along one axis: its point's share of the plot, and its two edges in pixels from there."""

    share: float
    first: float
    last: float

    def inside_from(self) -> float:
        """The least size of the plot that holds it."""
        return max(_size_for(-self.first, self.share), _size_for(self.last, 1 - self.share))

    def apart_from(self, other: "_Extent") -> float:
        """The size of the plot from which the two never overlap."""
        return min(
            _size_for(self.last - other.first, other.share - self.share),
            _size_for(other.last - self.first, self.share - other.share),
        )

    @property
    def gap(self) -> float:
        """The pixels between it and its own point."""
        return max(self.first, -self.last, 0)

    def distances(self, shares: np.ndarray, size: float) -> np.ndarray:
        """The pixels between it and other places, in a plot of this size."""
        pixels = (shares - self.share) * size
        return np.asarray(np.maximum(np.maximum(self.first - pixels, pixels - self.last), 0))


@dataclass(frozen=True)
class Place:
    """The offset of a label's middle from its point, in pixels, and the least width of a plot that shows it."""

    dx: float
    dy: float
    least_width: float


def place_labels(
    texts: Sequence[str], anchors: np.ndarray, marks: np.ndarray, ink: np.ndarray, height: float
) -> list[Place | None]:
    """A place for each text, or None where there is no room. Earlier texts have the first choice.

    Each row of an array is a place, as shares of the plot from the left and from the top. `anchors` are the labels'
    own points, `marks` are all points, and `ink` is sampled along lines. At the usual width no other mark is plainly
    nearer to a label than its own point is, and it covers as little ink as it can.
    """
    taken: list[tuple[_Extent, _Extent]] = []
    places: list[Place | None] = []
    for text, (left, top) in zip(texts, anchors, strict=True):
        options = []
        for rank, (across, down) in enumerate(_candidates(left, top, len(text) * _CHARACTER_WIDTH)):
            at_same_height = [other for other, its_down in taken if down.apart_from(its_down) > height]
            least_width = max([across.inside_from(), *(across.apart_from(other) for other in at_same_height)])
            distances = np.hypot(across.distances(marks[:, 0], USUAL_WIDTH), down.distances(marks[:, 1], height))
            own = math.hypot(across.gap, down.gap)
            is_unmistakable = distances.min() >= max(own - _TOLERANCE, _MARK_RADIUS)
            if least_width <= USUAL_WIDTH and down.inside_from() <= height and is_unmistakable:
                from_ink = np.hypot(across.distances(ink[:, 0], USUAL_WIDTH), down.distances(ink[:, 1], height))
                covered = (from_ink == 0).sum()
                # Covering one sample of a line is as bad as being four places later, or needing 100 pixels more.
                cost = covered + rank / 4 + least_width / 100
                options.append((cost, least_width, across, down))
        if not options:
            places.append(None)
            continue
        _, least_width, across, down = min(options, key=lambda option: option[0])
        taken.append((across, down))
        places.append(Place((across.first + across.last) / 2, (down.first + down.last) / 2, least_width))
    return places


def _candidates(left: float, top: float, width: float) -> list[tuple[_Extent, _Extent]]:
    def extent(share: float, side: int, gap: float, length: float) -> _Extent:
        middle = side * (gap + length / 2)
        return _Extent(share, middle - length / 2, middle + length / 2)

    candidates = []
    for gap in _GAPS:
        for right, down in _DIRECTIONS:
            offset = gap / math.hypot(right, down)
            candidates.append((extent(left, right, offset, width), extent(top, down, offset, _HEIGHT)))
    return candidates


def _size_for(pixels: float, share: float) -> float:
    """The size from which on this share of it is at least so many pixels."""
    if share > 0:
        return max(pixels, 0) / share
    return 0 if share == 0 and pixels <= 0 else math.inf
