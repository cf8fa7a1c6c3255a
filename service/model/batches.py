"""A run's sums by batch, and the measures that follow from them."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from prosperity.service.model.intervals import BATCHES, batch_error, transition_interval
from prosperity.service.model.kernel.population import connectivity
from prosperity.service.model.kernel.tally import COOPERATORS, DEFECTORS, SPREADS
from prosperity.service.model.measures import Measures
from prosperity.service.model.parameters import Parameters
from prosperity.service.model.trajectory import as_averages

_SINGLE = ("samples", "cooperator_phase_steps", "sigma_numerator", "sigma_denominator")
_BY_STRATEGY = ("arrivals", "pure_steps", "pure_links", "pure_samples", "pure_components")

# Floats, which no run can overflow. They hold every count of steps exactly.
_SUMS = np.dtype([(name, "f8") for name in ("steps", *SPREADS, *_SINGLE)] + [(name, "f8", 2) for name in _BY_STRATEGY])


def new_sums() -> NDArray[Any]:
    return np.zeros(BATCHES, _SUMS)


def add_tallies(sums: NDArray[Any], tallies: NDArray[Any], steps: NDArray[np.int64], batch: NDArray[np.int64]) -> None:
    """Add each tally to its batch. `add.at` goes one by one, so the rounding does not depend on the chunks."""
    columns = {name: tallies[name]["sum"] for name in SPREADS} | {
        name: tallies[name] for name in _SINGLE + _BY_STRATEGY
    }
    counted = batch >= 0
    for name, values in (columns | {"steps": steps}).items():
        np.add.at(sums[name], batch[counted], values[counted].astype(float))


def _fractions(parameters: Parameters, sums: NDArray[Any]) -> dict[str, tuple[NDArray[Any], NDArray[Any]]]:
    """The numerators and denominators, by batch, of the measures that have a standard error."""
    averages = as_averages(parameters, *(sums[name] for name in SPREADS))
    fractions = {name: (totals, sums["steps"]) for name, totals in averages.items()}
    fractions["largest_component"] = (sums["largest_component"], sums["samples"])
    fractions["transition_rate"] = (sums["arrivals"].sum(axis=1), sums["steps"])
    if parameters.delta == 0:
        fractions["sigma"] = (sums["sigma_numerator"], sums["sigma_denominator"])  # Eq. 44
    return fractions


def _ratio(numerators: NDArray[Any], denominators: NDArray[Any]) -> float | None:
    return math.fsum(numerators) / math.fsum(denominators) if denominators.any() else None


def batch_means(parameters: Parameters, sums: NDArray[Any]) -> dict[str, list[float | None]]:
    used = sums[sums["steps"] > 0]
    return {
        name: [
            total / weight if weight else None for total, weight in zip(totals.tolist(), weights.tolist(), strict=True)
        ]
        for name, (totals, weights) in _fractions(parameters, used).items()
    }


def measures(parameters: Parameters, sums: NDArray[Any], all_transitions: int) -> Measures:
    values: dict[str, Any] = {}
    for name, fraction in _fractions(parameters, sums).items():
        values[name], values[f"{name}_error"] = _ratio(*fraction), batch_error(*fraction)
    if parameters.delta == 0:
        values["sigma_weight"] = _ratio(sums["sigma_denominator"], sums["steps"])
    for state, strategy in (("all_cooperators", COOPERATORS), ("all_defectors", DEFECTORS)):
        _, steps, links, samples, components = (sums[name][:, strategy] for name in _BY_STRATEGY)
        values[f"{state}_steps"] = int(steps.sum())
        values[f"{state}_connectivity"] = _ratio(connectivity(parameters, links), steps)
        values[f"{state}_largest_component"] = _ratio(components, samples)
    collapses, recoveries = (int(sums["arrivals"][:, strategy].sum()) for strategy in (DEFECTORS, COOPERATORS))
    transitions = collapses + recoveries
    low, high = transition_interval(transitions, int(sums["steps"].sum()), values["transition_rate_error"])
    return Measures(
        **values,
        transitions=transitions,
        collapses=collapses,
        recoveries=recoveries,
        burn_in_transitions=all_transitions - transitions,
        cooperator_phase_steps=int(sums["cooperator_phase_steps"].sum()),
        transition_rate_low=low,
        transition_rate_high=high,
    )
