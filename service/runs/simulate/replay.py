"""A transition up close, recorded by running through it a second time.

A transition is known only when it has ended. The run therefore keeps a keyframe, which is an earlier state. A state
decides its own future, so a copy of it shows the same steps again, as finely as wanted. The run itself is not touched.
"""

import math

import numpy as np
from numpy.typing import NDArray

from prosperity.service.model.kernel.compiling import Record
from prosperity.service.model.kernel.population import Population
from prosperity.service.model.kernel.rows import component_sizes, links_of
from prosperity.service.model.kernel.tally import COOPERATORS, LOGGED_TRANSITION, new_accumulators
from prosperity.service.model.records import DIRECTIONS, TRANSITION_STAGES, Array, CloseUp, Snapshot
from prosperity.service.runs.settling import LEAD, aftermath_steps
from prosperity.service.runs.simulate.kind import SimulateInputs
from prosperity.service.runs.simulate.trajectory import final_values
from prosperity.service.runs.spec import RunSpec

MAX_SNAPSHOT_LINKS = 20_000

# Times are in generations of n steps.
_FINE_TAIL = 15
_FINE_SAMPLES = 200
_COARSE_SAMPLES = 35

_BEFORE, _EARLY, _LATE, _AFTER = range(len(TRANSITION_STAGES))


def snapshot(population: Population, transition: int, stage: str, most_links: int = MAX_SNAPSHOT_LINKS) -> Snapshot:
    rows = population.rows
    links = links_of(rows) if population.state["links"] <= most_links else None
    return Snapshot(
        transition, stage, population.step, population.cooperates, population.degrees, component_sizes(rows), links
    )


class Replay:
    """Goes in chunks and can be saved, like the run, because in a large network it takes as long as many slices."""

    def __init__(
        self, spec: RunSpec[SimulateInputs], population: Population, transition: Record, pictured: bool
    ) -> None:
        """`population` is the run's state before the close-up, or the replay's own to resume it."""
        self._spec, self.population, self.transition = spec, population, transition
        self._began, self._ended = int(transition["began"]), int(transition["ended"])
        self._last = min(spec.inputs.steps, self._ended + aftermath_steps(spec.parameters))
        self._stage = _BEFORE if pictured else len(TRANSITION_STAGES)
        self._accumulators = new_accumulators(self._sample_steps(), readings=len(spec.parameters.description.readings))

    def _sample_steps(self) -> NDArray[np.int64]:
        n = self._spec.parameters.n
        first, fine_end = max(1, self._began - LEAD * n), min(self._last, self._ended + _FINE_TAIL * n)
        fine = np.arange(first, fine_end, 1 + (fine_end - first) // _FINE_SAMPLES)
        coarse = np.arange(fine_end, self._last, 1 + (self._last - fine_end) // _COARSE_SAMPLES)
        return np.unique(np.concatenate([fine, coarse, [max(1, self._began), self._ended, self._last]]))

    @property
    def finished(self) -> bool:
        return self.population.step == self._last

    def advance(self, steps: int) -> tuple[int, list[Snapshot]]:
        """Take up to so many steps; returns their number and the snapshots taken."""
        population, n = self.population, self._spec.parameters.n
        rising = self.transition["phase"] == COOPERATORS
        goal, lower, upper = self._last, -1, n + 1
        if self._stage == _BEFORE:
            goal = self._began
        elif self._stage in (_EARLY, _LATE):
            invaders = min(n - 1, math.ceil(n * (0.25 if self._stage == _EARLY else 0.75)))
            lower, upper = (lower, invaders) if rising else (n - invaders, upper)
        elif self._stage == _AFTER:
            # A mutant may be about at any one step, so there are several tries; the last to find none stands.
            tries = (self._last - (self._last - self._ended) * eighths // 8 for eighths in (8, 4, 1, 0))
            goal = next(each for each in tries if each > population.step)
        taken = population.measure(self._accumulators, min(steps, goal - population.step), lower, upper)
        if self._stage == _AFTER:
            reached = population.step == goal and population.cooperators == n * rising
        else:
            reached = not lower < population.cooperators < upper or (self._stage, population.step) == (_BEFORE, goal)
        if not reached:
            return taken, []
        picture = snapshot(population, int(self.transition["number"]), TRANSITION_STAGES[self._stage])
        self._stage = min(self._stage + 1, _AFTER)
        return taken, [picture]

    def close_up(self) -> CloseUp:
        samples = final_values(self._spec.parameters, self._accumulators)
        number, direction = int(self.transition["number"]), DIRECTIONS[self.transition["phase"]]
        return CloseUp(number, direction, self._began, self._ended, self._ended > self._spec.inputs.burn_in, samples)

    def saved(self) -> dict[str, Array]:
        return {
            "replay_population": self.population.to_array(),
            "replay_transition": self.transition,
            "replay_stage": np.array(self._stage),
            "replay_tracker": self._accumulators.tracker,
            "replay_tallies": self._accumulators.tallies,
            "replay_readings": self._accumulators.readings,
        }

    @classmethod
    def resumed(cls, spec: RunSpec[SimulateInputs], saved: dict[str, Array]) -> "Replay":
        population = Population.from_array(spec.parameters, saved["replay_population"])
        self = cls(spec, population, saved["replay_transition"].astype(LOGGED_TRANSITION)[()], pictured=False)
        self._stage = int(saved["replay_stage"])
        self._accumulators.tracker[:], self._accumulators.tallies[:] = saved["replay_tracker"], saved["replay_tallies"]
        if self._accumulators.readings.size:
            self._accumulators.readings[:] = saved["replay_readings"]
        return self
