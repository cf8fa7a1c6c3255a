"""A run's sums by batch, and the measures that follow from them."""

import math

import numpy as np
from numpy.typing import NDArray

from prosperity.service.model.kernel.tally import COOPERATORS, DEFECTORS
from prosperity.service.model.measures import AVERAGES, PURE_STATES, TOTALS, Measures
from prosperity.service.model.parameters import Parameters
from prosperity.service.model.records import Array
from prosperity.service.runs.settling import trait_generations
from prosperity.service.statistics.intervals import BATCHES, batch_error, transition_interval

_LONG_BATCHES = 4
_SINGLE = ("samples", "cooperator_phase_steps", "sigma_numerator", "sigma_denominator")
_BY_STRATEGY = ("arrivals", "pure_steps", "pure_links", "pure_samples", "pure_components")

# Floats, which no run can overflow. They hold every count of steps exactly.
_SUMS: list[tuple[object, ...]] = [(name, "f8") for name in ("steps", *TOTALS, *_SINGLE)]
_SUMS += [(name, "f8", 2) for name in _BY_STRATEGY]


def new_sums(readings: int = 0) -> Array:
    of_readings = [("readings", "f8", (readings,)), ("pure_readings", "f8", (readings, 2))]
    return np.zeros(BATCHES, _SUMS + of_readings if readings else _SUMS)


def add_tallies(
    sums: Array, tallies: Array, steps: NDArray[np.int64], batch: NDArray[np.int64], readings: Array | None = None
) -> None:
    """Add each tally to its batch. `add.at` goes one by one, so the rounding does not depend on the chunks."""
    columns = {name: tallies[name]["sum"] for name in TOTALS} | {name: tallies[name] for name in _SINGLE + _BY_STRATEGY}
    if readings is not None and readings.size:
        columns |= {"readings": readings["sum"], "pure_readings": readings["pure"]}
    counted = batch >= 0
    for name, values in (columns | {"steps": steps}).items():
        np.add.at(sums[name], batch[counted], values[counted].astype(float))


def _fractions(parameters: Parameters, sums: Array) -> dict[str, tuple[Array, Array]]:
    """The numerators and denominators, by batch, of the measures that have a standard error."""
    model = parameters.description
    totals = {name: each.from_total(parameters, sums[each.total]) for name, each in model.tallied.items()}
    totals |= {name: sums["readings"][:, index] for index, name in enumerate(model.readings)}
    fractions = {name: (total, sums["samples" if name in model.sampled else "steps"]) for name, total in totals.items()}
    fractions["transition_rate"] = (sums["arrivals"].sum(axis=1), sums["steps"])
    if parameters.delta == 0 and parameters.is_papers:
        fractions["sigma"] = (sums["sigma_numerator"], sums["sigma_denominator"])  # Eq. 44
    return fractions


def _ratio(numerators: Array, denominators: Array) -> float | None:
    return math.fsum(numerators) / math.fsum(denominators) if denominators.any() else None


def batch_means(parameters: Parameters, sums: Array) -> dict[str, list[float | None]]:
    used = sums[sums["steps"] > 0]
    return {
        name: [
            total / weight if weight else None for total, weight in zip(totals.tolist(), weights.tolist(), strict=True)
        ]
        for name, (totals, weights) in _fractions(parameters, used).items()
    }


def measures(parameters: Parameters, sums: Array, all_transitions: int) -> Measures:
    values: dict[str, float | None] = {}
    traits_outlast_a_batch = trait_generations(parameters) * parameters.n > sums["steps"].max()
    for name, fraction in _fractions(parameters, sums).items():
        error = batch_error(*fraction)
        if error is not None and traits_outlast_a_batch:  # the batches are then alike, and understate it
            error = max(error, batch_error(*(each.reshape(_LONG_BATCHES, -1).sum(axis=1) for each in fraction)) or 0)
        values[name], values[f"{name}_error"] = _ratio(*fraction), error
    if "sigma" in values:
        values["sigma_weight"] = _ratio(sums["sigma_denominator"], sums["steps"])
    for state, strategy in zip(PURE_STATES, (COOPERATORS, DEFECTORS), strict=True):
        _, steps, links, samples, components = (sums[name][:, strategy] for name in _BY_STRATEGY)
        values[f"{state}_steps"] = int(steps.sum())
        values[f"{state}_connectivity"] = _ratio(AVERAGES["connectivity"].from_total(parameters, links), steps)
        values[f"{state}_largest_component"] = _ratio(components, samples)
        for index, name in enumerate(parameters.description.readings):
            count = samples if name in parameters.description.sampled else steps
            values[f"{state}_{name}"] = _ratio(sums["pure_readings"][:, index, strategy], count)
    collapses, recoveries = (int(sums["arrivals"][:, strategy].sum()) for strategy in (DEFECTORS, COOPERATORS))
    transitions = collapses + recoveries
    low, high = transition_interval(transitions, int(sums["steps"].sum()), values["transition_rate_error"])
    return values | {
        "transitions": transitions,
        "collapses": collapses,
        "recoveries": recoveries,
        "burn_in_transitions": all_transitions - transitions,
        "cooperator_phase_steps": int(sums["cooperator_phase_steps"].sum()),
        "transition_rate_low": low,
        "transition_rate_high": high,
    }
