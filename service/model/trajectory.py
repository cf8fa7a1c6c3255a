"""A run's steps cut into buckets, and the kernel's tallies as rows of the trajectory and of the transitions."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from prosperity.service.model.intervals import BATCHES
from prosperity.service.model.kernel.population import connectivity, prosperity
from prosperity.service.model.kernel.tally import SPREADS
from prosperity.service.model.parameters import Parameters
from prosperity.service.model.records import BUCKET, DIRECTIONS, TRANSITION
from prosperity.service.model.spec import RunSpec

_BUCKETS = 1_000
_NARROWEST = 100


def cut(spec: RunSpec) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The edges of the buckets, from step 0 on, and each bucket's batch, which is negative in the burn-in.

    The burn-in ends on an edge and a batch is a whole number of buckets, so one tally serves both.
    """
    counted = spec.steps - spec.burn_in
    width = max(spec.steps // _BUCKETS, spec.parameters.n, _NARROWEST)
    per_batch = max(1, counted // (width * BATCHES))
    early, late = -(-spec.burn_in // width), per_batch * min(BATCHES, counted)
    edges = [np.arange(early) * spec.burn_in // max(early, 1), spec.burn_in + np.arange(late + 1) * counted // late]
    return np.concatenate(edges), np.arange(-early, late) // per_batch


def as_averages(parameters: Parameters, cooperators: Any, links: Any, component: Any, donations: Any) -> dict[str, Any]:
    """The kernel's totals as the measures of a state."""
    return {
        "cooperators": cooperators,
        "connectivity": connectivity(parameters, links),
        "largest_component": component,
        "prosperity": prosperity(parameters, donations),
    }


def buckets(parameters: Parameters, tallies: NDArray[Any], steps: NDArray[np.int64]) -> NDArray[Any]:
    rows = np.empty(len(tallies), BUCKET)
    rows["first_step"], rows["last_step"] = tallies["last_step"] - steps + 1, tallies["last_step"]
    spreads = [tallies[name] for name in SPREADS]
    counts = [steps, steps, np.maximum(tallies["samples"], 1), steps]
    statistics = {
        "min": [each["min"] for each in spreads],
        # A bucket without a regular sample of the largest component has one of its own, as its minimum.
        "mean": [
            (each["sum"] / count).clip(each["min"], each["max"]) for each, count in zip(spreads, counts, strict=True)
        ],
        "max": [each["max"] for each in spreads],
    }
    for statistic, totals in statistics.items():
        for name, values in as_averages(parameters, *totals).items():
            rows[f"{name}_{statistic}"] = values
    return rows


def transitions(spec: RunSpec, passages: NDArray[Any]) -> NDArray[Any]:
    rows = np.empty(len(passages), TRANSITION)
    for name in ("number", "began", "ended", "phase_steps"):
        rows[name] = passages[name]
    rows["direction"] = np.array(DIRECTIONS)[passages["phase"]]
    rows["prosperity_before"] = prosperity(spec.parameters, passages["donations"])
    rows["connectivity_before"] = connectivity(spec.parameters, passages["links"])
    rows["counted"] = passages["ended"] > spec.burn_in
    return rows
