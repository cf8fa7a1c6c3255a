"""Ways to run the simulator and to look at its networks, shared by its tests."""

import itertools
from dataclasses import dataclass, field
from types import SimpleNamespace

import numpy as np

from prosperity.service.model.parameters import PARAMETERS, Parameters
from prosperity.service.runs.kinds import MEASURES
from prosperity.service.runs.simulate.simulation import Simulation
from prosperity.service.runs.spec import read_spec
from tests.reference import table

EXACT_ROWS = table("exact_small_n")


def parameters_of(row):
    return Parameters(**{name: value for name, value in row.items() if name in PARAMETERS})


def row_name(row):
    return "-".join(str(row[name]) for name in ("n", "q", "delta", "update", "memory"))


def matrix_of(population):
    n = population.parameters.n
    return np.unpackbits(population.rows.view(np.uint8), axis=1, bitorder="little")[:, :n].astype(int)


@dataclass
class Stored:
    """What a store holds once it has applied all of a run's records."""

    transitions: list = field(default_factory=list)
    buckets: list = field(default_factory=list)
    close_ups: list = field(default_factory=list)
    snapshots: dict = field(default_factory=dict)
    saved_states: list = field(default_factory=list)

    def apply(self, records):
        self.transitions.append(records.transitions)
        self.buckets.append(records.buckets)
        self.close_ups += records.close_ups
        self.saved_states += records.saved_states
        self.snapshots |= {(each.transition, each.stage): each for each in records.snapshots}

    def close(self, simulation):
        self.transitions, self.buckets = np.concatenate(self.transitions), np.concatenate(self.buckets)
        self.details = simulation.details()
        self.measures = SimpleNamespace(**dict.fromkeys(MEASURES) | simulation.measures())
        return self

    def every_bit(self):
        def plain(record):
            return {name: np.asarray(value).tolist() for name, value in vars(record).items()}

        close_ups = [plain(each) for each in self.close_ups], {key: plain(each) for key, each in self.snapshots.items()}
        states = [plain(each) for each in self.saved_states]
        return self.measures, self.details, self.transitions.tobytes(), self.buckets.tobytes(), close_ups, states


def run(chunks=(10**7,), resume=False, **inputs):
    spec, stored, sizes = read_spec(inputs), Stored(), itertools.cycle(chunks)
    simulation = Simulation(spec)
    while not simulation.finished:
        simulation.advance(next(sizes))
        stored.apply(simulation.take_records())
        if resume:
            simulation = Simulation(spec, simulation.checkpoint())
    return stored.close(simulation)
