"""Computes a stretch of a run again. A state decides its own future, so this is the run, bit for bit."""

import time
from collections.abc import Generator, Iterator

import numpy as np
from numpy.typing import NDArray

from prosperity.service.films.invasions import failed_invasions
from prosperity.service.films.layout import Layout
from prosperity.service.films.orders import MAX_FILM_LINKS, Footage, Order, Shooting, Stretch
from prosperity.service.model.kernel.population import Population
from prosperity.service.model.kernel.tally import UNMEASURED, Accumulators, new_accumulators
from prosperity.service.model.records import Array, SavedState, Snapshot, is_drawable
from prosperity.service.runs.simulate import trajectory
from prosperity.service.runs.simulate.replay import snapshot
from prosperity.service.runs.simulate.saved_states import StateSaver

_CHUNK_SECONDS = 0.02
_SEARCH_BUCKETS = 5_000


def shoot(order: Order) -> Shooting:
    camera, stretch = _Camera(order), order.stretch
    if stretch.seeks_invasion:
        stretch = yield from camera.find_invasion(stretch)
    return (yield from camera.film(stretch))


class _Camera:
    def __init__(self, order: Order) -> None:
        self._spec, self._order, self._chunk = order.spec, order, 1_000
        self._parameters, inputs = order.spec.parameters, order.spec.inputs
        if order.origin:
            self._population = Population.from_array(self._parameters, order.origin.state)
        else:
            self._population = Population(self._parameters, inputs.start, inputs.initial_degree, order.spec.seed)
        self._saver, self._progress = StateSaver(order.spec), 0.0

    def _go_to(self, step: int, accumulators: Accumulators = UNMEASURED) -> Iterator[float]:
        population, order = self._population, self._order
        while population.step < step:
            began, save = time.perf_counter(), self._saver.next_step(population.step)
            if population.measure(accumulators, min(self._chunk, min(step, save) - population.step)) == self._chunk:
                seconds = max(time.perf_counter() - began, 1e-6)
                self._chunk = max(1, int(self._chunk * min(4.0, _CHUNK_SECONDS / seconds)))
            if population.step == save:
                self._saver.consider(population)
            self._progress = max(self._progress, 1 - max(0, order.stretch.last - population.step) / max(1, order.steps))
            yield self._progress

    def _begin_measuring(self, steps: NDArray[np.int64]) -> Generator[float, None, Accumulators]:
        """Go to just before these steps, which end a tally each. None of them is 0."""
        if len(steps):
            yield from self._go_to(int(steps[0]) - 1)
        accumulators = new_accumulators(steps, readings=len(self._parameters.description.readings))
        accumulators.tracker["phase"] = self._population.cooperators == self._parameters.n
        return accumulators

    def _buckets(self, accumulators: Accumulators) -> Array:
        steps = accumulators.tallies["last_step"]
        lengths = np.diff(steps, prepend=steps[:1] - 1)
        return trajectory.buckets(self._parameters, accumulators.tallies, accumulators.readings, lengths)

    def find_invasion(self, stretch: Stretch) -> Generator[float, None, Stretch]:
        """Looks ever closer, until the buckets are no longer than a generation. It ends where it began."""
        first, last, n = max(1, stretch.first), stretch.last, self._parameters.n
        margin = self._order.lead
        yield from self._go_to(max(self._population.step, first - margin - 1))
        start, width = self._population.copy(), last - first
        while width > n:
            accumulators = yield from self._begin_measuring(Stretch(first, last, _SEARCH_BUCKETS).steps())
            yield from self._go_to(last, accumulators)
            self._population.copy_from(start)
            width = (last - first) // _SEARCH_BUCKETS
            if not (found := failed_invasions(self._buckets(accumulators), n, 1)) or found[0][2:] == (first, last):
                break
            first, last = found[0].first, found[0].last
        first = max(first - margin, start.step + 1)
        return Stretch(first, min(last + margin, self._spec.inputs.steps), stretch.frames)

    def film(self, stretch: Stretch) -> Shooting:
        population, steps = self._population, stretch.steps()
        accumulators = yield from self._begin_measuring(steps[steps > 0])
        start = SavedState(population.step, population.to_array())
        layout, networks = Layout(self._parameters.n), []
        for step in steps.tolist():
            yield from self._go_to(step, accumulators)
            links = int(population.state["links"])
            most_links = links if is_drawable(self._parameters.n, links) else MAX_FILM_LINKS // len(steps)
            networks.append(snapshot(population, 0, "replayed", most_links))
            layout.add(networks[-1])
            if step == 0:
                first_prosperity = population.prosperity
        states = trajectory.final_values(self._parameters, accumulators, "f8")
        if steps[0] == 0:
            states = np.concatenate([_first_state(networks[0], first_prosperity, states.dtype), states])
        return Footage(states, self._buckets(accumulators), networks, layout.places(), [start, *self._saver.take()])


def _first_state(network: Snapshot, prosperity: float, kind: np.dtype[np.void]) -> Array:
    """The kernel measures only after a step, so a model's further measures are missing."""
    state = np.zeros(1, kind)
    for name in (kind.names or ())[1:]:
        state[name] = np.nan
    state["cooperators"], state["connectivity"] = network.cooperates.sum(), network.degrees.mean()
    state["largest_component"], state["prosperity"] = network.component_sizes[0], prosperity
    return state
