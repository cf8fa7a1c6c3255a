"""Multilevel splitting: follows one departure from a phase, and copies it as it climbs towards a takeover.

A copy carries its share of the weight, so the weight that arrives is an unbiased estimate of the chance of arriving,
however the copies were chosen. Copies are followed depth first, which keeps only a few networks at a time.
"""

from dataclasses import dataclass, field
from typing import Self

from prosperity.service.model.kernel.population import Population

_PILOT_FLOW = 0.05
_TRIAL_STEPS_A_HISTORY_STEP = 5
_MOST_COPIES = 50
_LEVEL_SPREAD = 20
# Past this, the square of a weight would underflow.
_LEAST_WEIGHT = 1e-140
# The networks that wait to be copied hold about this many bits in all, unless that would be too few networks.
_BRANCH_BITS = 2**26
_LEAST_BRANCHES = 6


@dataclass(slots=True)
class Side:
    """One phase's view of a population: how many invaders it has, and where its random numbers come from."""

    seed: int
    n: int
    collapse: bool
    streams: int = 0

    def invaders(self, population: Population) -> int:
        return self.n - population.cooperators if self.collapse else population.cooperators

    def advance(self, population: Population, steps: int, fewest: int, most: int) -> int:
        """Go on until the invaders are down to `fewest` or up to `most`, and return the steps taken."""
        if self.collapse:
            return population.advance(steps, self.n - most, self.n - fewest)
        return population.advance(steps, fewest, most)

    def branch(self, population: Population, origin: Population) -> None:
        """Make the population a copy of the origin with a future of its own."""
        population.copy_from(origin)
        self.streams += 1
        population.reseed(self.seed, self.collapse, self.streams)


@dataclass(slots=True)
class Climb:
    """The attempts to get from one level to the next before falling back home."""

    trials: int = 0
    crossings: int = 0
    steps: int = 0


@dataclass(slots=True)
class Ladder:
    """Numbers of invaders from just above home to a takeover. The interfaces are those at which trials are copied."""

    home: int
    levels: list[int]
    pilot: list[Climb]
    """Decides the copying. It keeps changing until `freeze`."""
    measured: list[Climb] = field(default_factory=list)
    flow: float = _PILOT_FLOW
    """The crossings of each level wanted for each departure."""

    @classmethod
    def between(cls, home: int, n: int) -> Self:
        """Every number near either end, where a single invader changes the odds most, and fewer in the middle."""
        levels = [home + 1]
        while (level := levels[-1]) < n:
            levels.append(level + 1 + min(level - home, n - level) // _LEVEL_SPREAD)
        return cls(home, levels, [Climb() for _ in levels[1:]])

    def chance(self, rung: int) -> float:
        """Of reaching the next level. It starts at 1, so nothing is copied until trials have been seen to fail."""
        climb = self.pilot[rung]
        return (climb.crossings + 1) / (climb.trials + 1)

    def copies(self, rung: int, flow: float) -> int:
        """How many trials to make of each arrival, if `flow` of them arrive for each departure."""
        return max(1, int(min(self.flow / (flow * self.chance(rung)), _MOST_COPIES))) if rung else 1

    def freeze(self, steps_a_departure: float) -> None:
        """End the pilot. From here on, the copies get a fixed multiple of the steps that find their departures."""
        cost = 0.0
        for climb in self.pilot:
            cost += climb.steps / max(climb.crossings, 1)
        self.flow = min(1.0, _TRIAL_STEPS_A_HISTORY_STEP * steps_a_departure / max(cost, 1))
        self.measured = [Climb() for _ in self.pilot]

    def interfaces(self) -> list[int]:
        """The rungs at which a stage begins, and the last rung."""
        rungs, flow = [], 1.0
        for rung in range(len(self.pilot)):
            copies = self.copies(rung, flow)
            if copies > 1 or not rung:
                rungs.append(rung)
            flow *= copies * self.chance(rung)
        return [*rungs, len(self.pilot)]


@dataclass(slots=True)
class Branch:
    """A state at an interface, with the copies of it that are still to be tried."""

    origin: Population
    copies: int
    rung: int
    weight: float
    flow: float


@dataclass(slots=True)
class Tree:
    """The trials that descend from one departure."""

    walker: Population
    growing: bool = False
    branches: list[Branch] = field(default_factory=list)
    rung: int = 0
    weight: float = 1.0
    flow: float = 1.0
    climbing: int = 0
    """Steps of the walker since it reached its level."""
    arrived: list[float] = field(default_factory=list)
    """The weight that has reached each level so far."""
    away: float = 0.0
    """Weighted steps: an unbiased estimate of how long a departure stays away from home."""

    def plant(self, side: Side, origin: Population) -> None:
        side.branch(self.walker, origin)
        self.growing, self.arrived, self.away = True, [1.0], 0.0
        self.rung, self.weight, self.flow = 0, 1.0, 1.0

    def grow(self, side: Side, ladder: Ladder, steps: int, takeovers: list[Population]) -> int:
        """Take up to so many steps and return their number. The states that end a transition join `takeovers`."""
        walker, levels, climbs, left = self.walker, ladder.levels, ladder.measured or ladder.pilot, steps
        while left and self.growing:
            rung = self.rung
            taken = side.advance(walker, left, ladder.home, levels[rung + 1])
            left -= taken
            self.climbing += taken
            invaders = side.invaders(walker)
            if ladder.home < invaders < levels[rung + 1]:
                break
            climb = climbs[rung]
            climb.trials += 1
            climb.steps += self.climbing
            # Added once for each climb, since a sum of floats would otherwise depend on the chunks.
            self.away += self.weight * self.climbing
            self.climbing = 0
            if invaders > ladder.home:
                climb.crossings += 1
                self._arrive(ladder)
                if invaders < side.n:
                    self._split(side, ladder)
                    continue
                takeovers.append(walker.copy())
                self._next_copy(side)
                break
            self._next_copy(side)
        return steps - left

    def _arrive(self, ladder: Ladder) -> None:
        self.flow *= ladder.chance(self.rung)
        self.rung += 1
        if self.rung == len(self.arrived):
            self.arrived.append(0.0)
        self.arrived[self.rung] += self.weight

    def _split(self, side: Side, ladder: Ladder) -> None:
        copies = ladder.copies(self.rung, self.flow) if self.weight > _LEAST_WEIGHT else 1
        if copies > 1 and len(self.branches) < max(_LEAST_BRANCHES, _BRANCH_BITS // side.n**2):
            self.weight /= copies
            self.flow *= copies
            self.branches.append(Branch(self.walker.copy(), copies - 1, self.rung, self.weight, self.flow))

    def _next_copy(self, side: Side) -> None:
        if not self.branches:
            self.growing = False
            return
        branch = self.branches[-1]
        side.branch(self.walker, branch.origin)
        self.rung, self.weight, self.flow = branch.rung, branch.weight, branch.flow
        branch.copies -= 1
        if not branch.copies:
            self.branches.pop()
