"""A run's steps cut into buckets, and the kernel's tallies as rows of the trajectory and of the transitions."""

import numpy as np
from numpy.typing import NDArray

from prosperity.service.model.kernel.tally import Accumulators
from prosperity.service.model.measures import AVERAGES
from prosperity.service.model.parameters import Parameters
from prosperity.service.model.records import DIRECTIONS, TRANSITION, Array, bucket_type, sample_type
from prosperity.service.runs.simulate.kind import SimulateInputs
from prosperity.service.runs.spec import RunSpec
from prosperity.service.statistics.intervals import BATCHES

_BUCKETS = 1_000
_NARROWEST = 100


def cut(spec: RunSpec[SimulateInputs]) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The edges of the buckets, from step 0 on, and each bucket's batch, which is negative in the burn-in.

    The burn-in ends on an edge and a batch is a whole number of buckets, so one tally serves both.
    """
    counted = spec.inputs.steps - spec.inputs.burn_in
    width = max(spec.inputs.steps // _BUCKETS, spec.parameters.n, _NARROWEST)
    per_batch = max(1, counted // (width * BATCHES))
    early, late = -(-spec.inputs.burn_in // width), per_batch * min(BATCHES, counted)
    edges = [
        np.arange(early) * spec.inputs.burn_in // max(early, 1),
        spec.inputs.burn_in + np.arange(late + 1) * counted // late,
    ]
    return np.concatenate(edges), np.arange(-early, late) // per_batch


def buckets(parameters: Parameters, tallies: Array, readings: Array, steps: NDArray[np.int64]) -> Array:
    model = parameters.description
    rows = np.empty(len(tallies), bucket_type(model))
    rows["first_step"], rows["last_step"] = tallies["last_step"] - steps + 1, tallies["last_step"]
    for name, average in model.tallied.items():
        spread = tallies[average.total]
        count = np.maximum(tallies["samples"], 1) if name in model.sampled else steps
        # A bucket without a regular sample of the largest component has one of its own, as its minimum.
        mean = (spread["sum"] / count).clip(spread["min"], spread["max"])
        for statistic, totals in (("min", spread["min"]), ("mean", mean), ("max", spread["max"])):
            rows[f"{name}_{statistic}"] = average.from_total(parameters, totals)
    for index, name in enumerate(model.readings):
        read, count = readings[:, index], np.maximum(tallies["samples"], 1) if name in model.sampled else steps
        rows[f"{name}_mean"] = (read["sum"] / count).clip(read["min"], read["max"])
        if name in AVERAGES:
            rows[f"{name}_min"], rows[f"{name}_max"] = read["min"], read["max"]
    return rows


def final_values(parameters: Parameters, accumulators: Accumulators, number: str = "f4") -> Array:
    """The state after each tally's last step. The tallies must have taken no regular samples."""
    model, tallies = parameters.description, accumulators.tallies
    totals = dict(zip(("cooperators", "links", "donations"), tallies["final"].T, strict=True))
    totals["largest_component"] = tallies["largest_component"]["min"]
    samples = np.empty(len(tallies), sample_type(model, number))
    samples["step"] = tallies["last_step"]
    for name, average in model.tallied.items():
        samples[name] = average.from_total(parameters, totals[average.total])
    for index, name in enumerate(model.readings):
        samples[name] = accumulators.readings["last"][:, index]
    return samples


def transitions(spec: RunSpec[SimulateInputs], logged: Array, prosperity_before: Array) -> Array:
    rows = np.empty(len(logged), TRANSITION)
    for name in ("number", "began", "ended", "phase_steps"):
        rows[name] = logged[name]
    rows["direction"] = np.array(DIRECTIONS)[logged["phase"]]
    tallied = spec.parameters.description.tallied.get("prosperity")
    rows["prosperity_before"] = (
        tallied.from_total(spec.parameters, logged["donations"]) if tallied else prosperity_before
    )
    rows["connectivity_before"] = AVERAGES["connectivity"].from_total(spec.parameters, logged["links"])
    rows["counted"] = logged["ended"] > spec.inputs.burn_in
    return rows
