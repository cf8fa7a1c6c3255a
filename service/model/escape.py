"""The search for one phase's rate of ending: a survey, a pilot, then repeats."""

from dataclasses import dataclass, field
from typing import Self

from prosperity.service.model.effort import settling_steps
from prosperity.service.model.history import History
from prosperity.service.model.kernel.population import Population
from prosperity.service.model.spec import STARTS, RunSpec
from prosperity.service.model.splitting import Ladder, Side, Tree

HOPELESS_TRIALS = 200_000
"""The pilot gives up on a level that so many trials have failed to reach."""
LEAST_MUTATION = 1e-100

# With this many, repeats merge in pairs and double in length, so that their number suits any precision.
_MOST_REPEATS = 64
_PILOT_TAKEOVERS = 20
_HOME_SHARE = 0.2


@dataclass(slots=True)
class Repeat:
    """Totals over the departures from one stretch of the history."""

    weight: float = 0.0
    """Of the trials that took over: an estimate of the transitions that these departures would have made."""
    time: float = 0.0
    """An estimate of the steps that the phase would have spent on them, at home and away."""
    departures: int = 0
    takeovers: int = 0
    steps: int = 0

    def __add__(self, other: "Repeat") -> "Repeat":
        return Repeat(*(getattr(self, name) + getattr(other, name) for name in self.__slots__))


@dataclass(slots=True)
class Reach:
    """Sums, over all departures so far, of the weight that each got to one level."""

    weight: float = 0.0
    square: float = 0.0
    departures: int = 0

    @property
    def effective_departures(self) -> float:
        """As many departures of equal weight would give as sure a total."""
        return self.weight * self.weight / self.square if self.square else 0.0


@dataclass(slots=True)
class Escape:
    side: Side
    history: History
    tree: Tree
    settling: int
    resume_at: int
    """The history yields nothing until this step, by which it has forgotten what went before."""
    survey: list[int] = field(default_factory=list)
    ladder: Ladder | None = None
    reaches: list[Reach] = field(default_factory=list)
    home_steps: float = 0.0
    """That all departures so far stand for."""
    current: Repeat = field(default_factory=Repeat)
    pilot: Repeat | None = None
    repeats: list[Repeat] = field(default_factory=list)
    repeat_length: int = 0
    steps: int = 0
    hopeless: bool = False

    @classmethod
    def begin(cls, spec: RunSpec, collapse: bool) -> Self:
        first = Population(spec.parameters, STARTS[not collapse], seed=spec.seed)
        side = Side(spec.seed, spec.parameters.n, collapse)
        history, settling = History(first.copy(), first), settling_steps(spec.parameters)
        side.branch(history.population, first)
        return cls(side, history, Tree(first.copy()), settling, settling, hopeless=spec.parameters.u < LEAST_MUTATION)

    def advance(self, steps: int, other: "Escape") -> bool:
        """Take so many steps, or stop at the end of the pilot or of a repeat and return True."""
        end = self.steps + steps
        while self.steps < end:
            if self.tree.growing and self.ladder:
                self._grow(self.ladder, end - self.steps, other)
            else:
                self._follow_history(end - self.steps)
            if not self.tree.growing and self.ladder and self._close_stretch(self.ladder):
                return True
        return False

    def _spend(self, steps: int) -> None:
        self.steps += steps
        self.current.steps += steps

    def _follow_history(self, steps: int) -> None:
        history, side, before = self.history, self.side, self.history.steps
        if before < self.resume_at:
            history.advance(side, min(steps, self.resume_at - before))
        elif self.ladder is None:
            self._survey(history.look(side, steps))
        else:
            if self.pilot:
                steps = min(steps, self.resume_at + self.repeat_length - before)
            home_steps = history.seek(side, self.ladder.home, steps)
            if home_steps is not None:
                self._depart(self.ladder, home_steps)
        self._spend(history.steps - before)

    def _survey(self, invaders: int | None) -> None:
        """Find a home that trials soon fall back to: the pure state, unless mutation makes that rare."""
        if invaders is None:
            return
        self.survey.append(invaders)
        if self.history.steps >= self.resume_at + self.settling // 2:
            home = sorted(self.survey)[int(_HOME_SHARE * len(self.survey))]
            self.ladder = Ladder.between(min(home, self.side.n - 2), self.side.n)
            self.reaches = [Reach() for _ in self.ladder.levels]
            self.survey, self.resume_at = [], self.history.steps

    def _depart(self, ladder: Ladder, home_steps: float) -> None:
        self.tree.plant(self.side, self.history.population)
        if ladder.home == 0:
            self.tree.walker.mutate_next()
        self.home_steps += home_steps
        self.current.time += home_steps

    def _grow(self, ladder: Ladder, steps: int, other: "Escape") -> None:
        tree, current = self.tree, self.current
        takeovers: list[Population] = []
        self._spend(tree.grow(self.side, ladder, steps, takeovers))
        if takeovers:
            current.takeovers += len(takeovers)
            other.history.add_entrances(other.side, takeovers)
        if tree.growing:
            return
        for reach, weight in zip(self.reaches, tree.arrived, strict=False):
            reach.weight += weight
            reach.square += weight * weight
            reach.departures += 1
        current.departures += 1
        current.time += tree.away
        if len(tree.arrived) == len(ladder.levels):
            current.weight += tree.arrived[-1]
        else:
            highest = ladder.pilot[len(tree.arrived) - 1]
            self.hopeless = highest.trials >= HOPELESS_TRIALS and not highest.crossings

    def _close_stretch(self, ladder: Ladder) -> bool:
        length = self.history.steps - self.resume_at
        if self.pilot and length >= self.repeat_length:
            self.repeats.append(self.current)
            if len(self.repeats) == _MOST_REPEATS:
                self.repeats = [one + two for one, two in zip(self.repeats[::2], self.repeats[1::2], strict=True)]
                self.repeat_length *= 2
        elif not self.pilot and self.reaches[-1].departures >= _PILOT_TAKEOVERS:
            self.pilot = self.current
            ladder.freeze(length / self.pilot.departures)
            self.repeat_length = self.settling // 2
        else:
            return self.hopeless
        self.current, self.resume_at = Repeat(), self.history.steps + self.settling // 2
        return True
