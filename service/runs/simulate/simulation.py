"""A plain run: the kernel with its measurements and records."""

import numpy as np

from prosperity.service.model.kernel.population import Population
from prosperity.service.model.kernel.tally import new_accumulators
from prosperity.service.model.measures import Measures
from prosperity.service.model.records import MAX_TRANSITION_ROWS, TRANSITION, Array, Records, bucket_type
from prosperity.service.runs import checkpoints
from prosperity.service.runs.checkpoints import Checkpoint
from prosperity.service.runs.simulate import batches, trajectory
from prosperity.service.runs.simulate.close_ups import CloseUps
from prosperity.service.runs.simulate.kind import SimulateDetails, SimulateInputs
from prosperity.service.runs.simulate.saved_states import StateSaver
from prosperity.service.runs.spec import RunSpec

_LOG_ROWS = 4_096
_NAMES_IN_FORMAT_1 = {
    "journal": "tracker",
    "anchor_0": "keyframe_0",
    "anchor_1": "keyframe_1",
    "replay_passage": "replay_transition",
    "replay_journal": "replay_tracker",
}


class Simulation:
    """The `Computation` of kind `simulate`."""

    def __init__(self, spec: RunSpec[SimulateInputs], checkpoint: bytes | None = None) -> None:
        self._spec = spec
        self._edges, self._batch = trajectory.cut(spec)
        self._readings = len(spec.parameters.description.readings)
        self._sums = batches.new_sums(self._readings)
        self._added = 0
        """The tallies that are in the sums."""
        self._buckets: list[Array] = []
        self._transitions: list[Array] = []
        self._states = StateSaver(spec)
        if checkpoint is None:
            self._begin_measuring(Population(spec.parameters, spec.inputs.start, spec.inputs.initial_degree, spec.seed))
            return
        with checkpoints.reading(spec, checkpoint) as saved:
            self._resume(saved)

    def _begin_measuring(self, population: Population) -> None:
        spec, accumulators = self._spec, new_accumulators(self._edges[1:], _LOG_ROWS, self._readings)
        accumulators.prosperity_before[-1] = population.prosperity
        tracker = accumulators.tracker[0]
        tracker["phase"], tracker["pure_links"] = spec.inputs.start == "cooperators", population.state["links"]
        # The samples fall on the first counted step, and at even intervals before and after it.
        tracker["next_sample"], tracker["sample_every"] = (
            spec.inputs.burn_in % spec.inputs.component_every + 1,
            spec.inputs.component_every,
        )
        tracker["log_limit"] = MAX_TRANSITION_ROWS
        self._population, self._tracker, self._close_ups = population, tracker, CloseUps(spec, population, tracker)
        first, second = self._close_ups.keyframes
        self._accumulators = accumulators._replace(keyframes=(first.memory, second.memory))

    def _resume(self, checkpoint: Checkpoint) -> None:
        saved = checkpoint.arrays
        if checkpoint.format == 1:  # it differs in names alone, and NumPy assigns a record's fields by their order
            for old in _NAMES_IN_FORMAT_1.keys() & saved.keys():
                saved[_NAMES_IN_FORMAT_1[old]] = saved.pop(old)
        self._begin_measuring(Population.from_array(self._spec.parameters, saved.pop("population")))
        self._accumulators.tracker[:], self._sums[:] = saved["tracker"], saved["sums"]
        self._added = int(self._tracker["tally"])
        self._accumulators.tallies[self._added : self._added + 1] = saved["tally"]
        if self._readings:
            self._accumulators.readings[self._added : self._added + 1] = saved["readings"]
            self._accumulators.prosperity_before[-1] = saved["pure_prosperity"]
        self._close_ups.resume(saved)

    @property
    def steps_done(self) -> int:
        return self._population.step

    @property
    def progress(self) -> float:
        return self.steps_done / self._spec.inputs.steps

    @property
    def finished(self) -> bool:
        return self.steps_done == self._spec.inputs.steps and self._close_ups.replay is None

    def advance(self, steps: int) -> None:
        """Steps of a replay do not count as done, and may take up to as many again."""
        tracker, close_ups, replay_steps = self._tracker, self._close_ups, steps
        while not self.finished:
            if close_ups.replay:
                if replay_steps <= 0:
                    return
                replay_steps -= close_ups.advance_replay(close_ups.replay, replay_steps)
                continue
            if steps <= 0:
                return
            look, save = close_ups.next_look(self.steps_done), self._states.next_step(self.steps_done)
            steps -= self._population.measure(self._accumulators, min(steps, min(look, save) - self.steps_done))
            if tracker["logged"] == _LOG_ROWS:
                self._empty_log()
            if self.steps_done == look:
                close_ups.look()
            if self.steps_done == save:
                self._states.consider(self._population)
            if self.steps_done == tracker["latest"]["ended"]:
                close_ups.consider(tracker["latest"])

    def _empty_log(self) -> None:
        if logged := self._tracker["logged"]:
            log, before = self._accumulators.log[:logged], self._accumulators.prosperity_before[:logged]
            self._transitions.append(trajectory.transitions(self._spec, log, before))
            self._tracker["logged"] = 0

    def _close_tallies(self) -> None:
        """Turn the tallies that the kernel has completed into buckets, and add them to the sums."""
        first, end = self._added, int(self._tracker["tally"])
        if first < end:
            tallies, steps = self._accumulators.tallies[first:end], np.diff(self._edges[first : end + 1])
            readings = self._accumulators.readings[first:end]
            self._buckets.append(trajectory.buckets(self._spec.parameters, tallies, readings, steps))
            batches.add_tallies(self._sums, tallies, steps, self._batch[first:end], readings)
            self._added = end

    def take_records(self) -> Records:
        self._empty_log()
        self._close_tallies()
        transitions = _joined(self._transitions, TRANSITION)
        buckets = _joined(self._buckets, bucket_type(self._spec.parameters.description))
        self._transitions, self._buckets = [], []
        return Records(transitions, buckets, *self._close_ups.take(), self._states.take())

    def checkpoint(self) -> bytes:
        self._empty_log()
        self._close_tallies()
        saved = self._close_ups.saved() | {
            "population": self._population.to_array(),
            "tracker": self._accumulators.tracker,
            "tally": self._accumulators.tallies[self._added : self._added + 1],
            "sums": self._sums,
        }
        if self._readings:
            saved["readings"] = self._accumulators.readings[self._added : self._added + 1]
            saved["pure_prosperity"] = np.array(self._accumulators.prosperity_before[-1])
        # Not compressed: most of it is random bits, and a dense network would take seconds.
        return checkpoints.write(self._spec, saved, compressed=False)

    def measures(self) -> Measures:
        self._close_tallies()
        return batches.measures(self._spec.parameters, self._sums, int(self._tracker["transitions"]))

    def details(self) -> SimulateDetails:
        self._close_tallies()
        notes, transitions = self._close_ups.notes(), int(self._tracker["transitions"])
        if transitions > MAX_TRANSITION_ROWS:
            notes.insert(
                0, f"Only the first {MAX_TRANSITION_ROWS:,} of {transitions:,} transitions are listed. All are counted."
            )
        notes += self._spec.kind.caveats(self._spec.parameters, self._spec.inputs)
        return {"notes": notes, "batch_means": batches.batch_means(self._spec.parameters, self._sums)}


def _joined(parts: list[Array], dtype: np.dtype[np.void]) -> Array:
    return np.concatenate(parts) if parts else np.empty(0, dtype)
