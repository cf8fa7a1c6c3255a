"""A plain run that stays in one phase, from which departures are drawn in their true proportions."""

from dataclasses import dataclass, field

from prosperity.service.model.kernel.population import Population
from prosperity.service.model.splitting import Side

_GENERATIONS_BETWEEN_LOOKS = 2
_NODES_A_SKIPPED_DEPARTURE = 10
_MOST_ENTRANCES = 32
_ENTRANCE_BITS = 2**22


@dataclass(slots=True)
class History:
    """Whenever the phase ends, the run skips the other phase and begins this one again, as a transition would."""

    population: Population
    first: Population
    """Stands in for the entrances while none is known."""
    entrances: list[Population] = field(default_factory=list)
    """The latest states in which a transition into this phase ended."""
    steps: int = 0
    restarts: int = 0
    departures: int = 0
    home_steps: int = 0
    """Since the last departure that was drawn."""

    def add_entrances(self, side: Side, states: list[Population]) -> None:
        self.entrances += states
        del self.entrances[: -max(1, min(_MOST_ENTRANCES, _ENTRANCE_BITS // side.n**2))]

    def advance(self, side: Side, steps: int, fewest: int = -1, most: int | None = None) -> int:
        taken = side.advance(self.population, steps, fewest, side.n if most is None else most)
        self.steps += taken
        if side.invaders(self.population) == side.n:
            entrances = self.entrances or [self.first]
            side.branch(self.population, entrances[self.restarts % len(entrances)])
            self.restarts += 1
        return taken

    def look(self, side: Side, steps: int) -> int | None:
        """Go on towards the next of the evenly spaced looks. Returns the invaders if it got there."""
        spacing = _GENERATIONS_BETWEEN_LOOKS * side.n
        self.advance(side, min(steps, spacing - self.steps % spacing))
        return None if self.steps % spacing else side.invaders(self.population)

    def seek(self, side: Side, home: int, steps: int) -> float | None:
        """Go on towards the next departure. If it got there, returns the steps at home that it stands for.

        From a pure state the caller must still make the newcomer mutate, and that step is not among those returned.
        """
        if home == 0:
            # Mutants come at the same rate in every pure state, so there is no need to wait for one.
            return 1 / self.population.parameters.u - 1 if self.look(side, steps) == 0 else None
        if side.invaders(self.population) > home:
            self.advance(side, steps, fewest=home)
            return None
        self.home_steps += self.advance(side, steps, most=home + 1)
        if side.invaders(self.population) <= home:
            return None
        # Departures follow each other closely here, from much the same network, so most are skipped.
        self.departures += 1
        every = 1 + side.n // _NODES_A_SKIPPED_DEPARTURE
        if self.departures % every:
            return None
        home_steps, self.home_steps = self.home_steps, 0
        return home_steps / every
