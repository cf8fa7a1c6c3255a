"""A plain run: the kernel with its measurements and records."""

import io
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prosperity.service.model import batches, trajectory
from prosperity.service.model.checkpoints import UNREADABLE
from prosperity.service.model.close_ups import CloseUps
from prosperity.service.model.kernel.population import Population
from prosperity.service.model.kernel.tally import new_books
from prosperity.service.model.measures import Measures
from prosperity.service.model.records import BUCKET, MAX_TRANSITION_ROWS, TRANSITION, Records, unpack
from prosperity.service.model.spec import RunSpec

_LOG_ROWS = 4_096


class Simulation:
    """The `Computation` of kind `simulate`."""

    def __init__(self, spec: RunSpec, checkpoint: bytes | None = None) -> None:
        self._spec = spec
        self._edges, self._batch = trajectory.cut(spec)
        self._sums = batches.new_sums()
        self._added = 0
        """The tallies that are in the sums."""
        self._buckets: list[NDArray[Any]] = []
        self._transitions: list[NDArray[Any]] = []
        if checkpoint is None:
            self._open_books(Population(spec.parameters, spec.start, spec.initial_degree, spec.seed))
            return
        try:
            self._resume(unpack(checkpoint))
        except UNREADABLE as error:
            raise ValueError(f"The checkpoint cannot be read as one of this run: {error}") from error

    def _open_books(self, population: Population) -> None:
        spec, books = self._spec, new_books(self._edges[1:], _LOG_ROWS)
        journal = books.journal[0]
        journal["phase"], journal["pure_links"] = spec.start == "cooperators", population.state["links"]
        # The samples fall on the first counted step, and at even intervals before and after it.
        journal["next_sample"], journal["sample_every"] = spec.burn_in % spec.component_every + 1, spec.component_every
        journal["log_limit"] = MAX_TRANSITION_ROWS
        self._population, self._journal, self._close_ups = population, journal, CloseUps(spec, population, journal)
        first, second = self._close_ups.anchors
        self._books = books._replace(anchors=(first.memory, second.memory))

    def _resume(self, saved: dict[str, Any]) -> None:
        if saved["key"] != self._spec.key:
            raise ValueError("it belongs to another run or engine version.")
        self._open_books(Population.from_array(self._spec.parameters, saved.pop("population")))
        self._books.journal[:], self._sums[:] = saved["journal"], saved["sums"]
        self._added = int(self._journal["tally"])
        self._books.tallies[self._added : self._added + 1] = saved["tally"]
        self._close_ups.resume(saved)

    @property
    def steps_done(self) -> int:
        return self._population.step

    @property
    def progress(self) -> float:
        return self.steps_done / self._spec.steps

    @property
    def finished(self) -> bool:
        return self.steps_done == self._spec.steps and self._close_ups.replay is None

    def advance(self, steps: int) -> None:
        """Steps of a replay do not count as done, and may take up to as many again."""
        journal, close_ups, replay_steps = self._journal, self._close_ups, steps
        while not self.finished:
            if close_ups.replay:
                if replay_steps <= 0:
                    return
                replay_steps -= close_ups.advance_replay(close_ups.replay, replay_steps)
                continue
            if steps <= 0:
                return
            look = close_ups.next_look(self.steps_done)
            steps -= self._population.measure(self._books, min(steps, look - self.steps_done))
            if journal["logged"] == _LOG_ROWS:
                self._empty_log()
            if self.steps_done == look:
                close_ups.look()
            if self.steps_done == journal["latest"]["ended"]:
                close_ups.consider(journal["latest"])

    def _empty_log(self) -> None:
        if self._journal["logged"]:
            self._transitions.append(trajectory.transitions(self._spec, self._books.log[: self._journal["logged"]]))
            self._journal["logged"] = 0

    def _close_tallies(self) -> None:
        """Turn the tallies that the kernel has completed into buckets, and add them to the sums."""
        first, end = self._added, int(self._journal["tally"])
        if first < end:
            tallies, steps = self._books.tallies[first:end], np.diff(self._edges[first : end + 1])
            self._buckets.append(trajectory.buckets(self._spec.parameters, tallies, steps))
            batches.add_tallies(self._sums, tallies, steps, self._batch[first:end])
            self._added = end

    def take_records(self) -> Records:
        self._empty_log()
        self._close_tallies()
        transitions, buckets = _joined(self._transitions, TRANSITION), _joined(self._buckets, BUCKET)
        self._transitions, self._buckets = [], []
        return Records(transitions, buckets, *self._close_ups.take())

    def checkpoint(self) -> bytes:
        self._empty_log()
        self._close_tallies()
        saved: dict[str, Any] = self._close_ups.saved() | {
            "key": self._spec.key,
            "population": self._population.to_array(),
            "journal": self._books.journal,
            "tally": self._books.tallies[self._added : self._added + 1],
            "sums": self._sums,
        }
        # Not compressed: most of it is random bits, and a dense network would take seconds.
        buffer = io.BytesIO()
        np.savez(buffer, allow_pickle=False, **saved)
        return buffer.getvalue()

    def measures(self) -> Measures:
        self._close_tallies()
        return batches.measures(self._spec.parameters, self._sums, int(self._journal["transitions"]))

    def details(self) -> dict[str, Any]:
        self._close_tallies()
        notes, transitions = self._close_ups.notes(), int(self._journal["transitions"])
        if transitions > MAX_TRANSITION_ROWS:
            notes.insert(
                0, f"Only the first {MAX_TRANSITION_ROWS:,} of {transitions:,} transitions are listed. All are counted."
            )
        return {"notes": notes, "batch_means": batches.batch_means(self._spec.parameters, self._sums)}


def _joined(parts: list[NDArray[Any]], dtype: np.dtype[Any]) -> NDArray[Any]:
    return np.concatenate(parts) if parts else np.empty(0, dtype)
