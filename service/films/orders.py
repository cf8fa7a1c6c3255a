"""What a replay is to compute, and what comes of it. Both pass between processes."""

from collections.abc import Generator
from dataclasses import dataclass, field
from pkgutil import resolve_name

import numpy as np
from numpy.typing import NDArray

from prosperity.service.model.records import Array, SavedState, Snapshot
from prosperity.service.runs.settling import LEAD
from prosperity.service.runs.simulate.kind import SimulateInputs
from prosperity.service.runs.spec import RunSpec

FRAMES, MAX_FRAMES = 240, 2_000
MAX_NODE_FRAMES = 5 * 10**6
"""Nodes times frames."""
MAX_FILM_LINKS = 2 * 10**6
"""The frames share so many. A network that can be drawn keeps its links in any case."""


@dataclass(frozen=True)
class Stretch:
    first: int
    last: int
    frames: int = FRAMES
    landmarks: tuple[int, ...] = ()
    """Steps that get a frame, in the place of the nearest one."""
    seeks_invasion: bool = False
    """Whether only the largest failed invasion within it is wanted."""

    def steps(self) -> NDArray[np.int64]:
        """Those of the frames, evenly spread. A single frame shows the last."""
        count, length = min(self.frames, self.last - self.first + 1), self.last - self.first
        steps = self.last - np.arange(count)[::-1] * length // max(count - 1, 1)
        free = np.arange(1, count - 1)
        for step in self.landmarks:
            if step not in steps and len(free):
                steps[nearest := free[np.abs(steps[free] - step).argmin()]] = step
                free = free[free != nearest]
            free = free[steps[free] != step]
        return np.sort(steps)


@dataclass(frozen=True)
class Order:
    spec: RunSpec[SimulateInputs]
    stretch: Stretch
    origin: SavedState | None = None
    """A state from before the stretch. Without one, the run is computed from its start."""

    @property
    def lead(self) -> int:
        """The steps before its stretch that it may show."""
        return LEAD * self.spec.parameters.n if self.stretch.seeks_invasion else 0

    @property
    def steps(self) -> int:
        """Those to compute."""
        return self.stretch.last - (self.origin.step if self.origin else 0)


@dataclass(frozen=True)
class Footage:
    states: Array
    """The measures after each frame's step."""
    buckets: Array
    """For each frame after step 0, the steps since the frame before. The first has only its own."""
    networks: list[Snapshot]
    places: NDArray[np.complex64] | None
    """Of each node in each frame, within about the unit circle. None if no frame can be drawn."""
    waypoints: list[SavedState] = field(default_factory=list)
    """States that were passed, from which a later replay can start."""


Shooting = Generator[float, None, Footage]
"""It pauses many times a second, with the share that is done."""


def begin(order: Order) -> Shooting:
    """This loads numba."""
    shooting: Shooting = resolve_name("prosperity.service.films.shooting:shoot")(order)
    return shooting
