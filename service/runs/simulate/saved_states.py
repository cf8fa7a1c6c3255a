"""Which of a run's states are saved for replays. That follows from the step and the state alone, never from chunks."""

from prosperity.service.model.kernel.population import Population
from prosperity.service.model.kernel.vectors import LANES
from prosperity.service.model.records import SavedState
from prosperity.service.runs.simulate.kind import SimulateInputs
from prosperity.service.runs.spec import RunSpec

_MOST_STATES, _ROOM_BYTES = 128, 2**20
_CLOSEST_QUICK, _CLOSEST, _CLOSEST_GENERATIONS = 4 * 10**6, 500_000, 400
"""States need lie no closer than a fraction of a second, and saving one takes as long as some generations."""


class StateSaver:
    def __init__(self, spec: RunSpec[SimulateInputs]) -> None:
        n, self._steps = spec.parameters.n, spec.inputs.steps
        closest = _CLOSEST_QUICK if spec.parameters.is_papers and n <= LANES else _CLOSEST
        self._spacing = max(closest, _CLOSEST_GENERATIONS * n, self._steps // _MOST_STATES)
        self._saved: list[SavedState] = []

    def next_step(self, step: int) -> int:
        return step - step % self._spacing + self._spacing

    def consider(self, population: Population) -> None:
        """Call it at each `next_step`. Of large states it saves only every second, every fourth and so on."""
        if population.step < self._steps:
            state = population.to_array()
            stride = 1 << (len(state) * (self._steps // self._spacing) // _ROOM_BYTES).bit_length()
            if population.step // self._spacing % stride == 0:
                self._saved.append(SavedState(population.step, state))

    def take(self) -> list[SavedState]:
        taken, self._saved = self._saved, []
        return taken
