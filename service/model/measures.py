"""What a run measures. Table columns, JSON keys and axis titles are made from these declarations."""

import dataclasses
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Measure:
    label: str
    unit: str
    kinds: tuple[str, ...]
    type: type[int] | type[float]

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label


def _measure(label: str, unit: str = "", *kinds: str, type: Any = float) -> Any:
    return dataclasses.field(default=None, metadata={"measure": Measure(label, unit, kinds or ("simulate",), type)})


_PROSPERITY = "% of the maximum"
_DEGREE = "mean degree"


@dataclass(frozen=True, kw_only=True)
class Measures:
    """A run's results. None means that its kind has no such measure, or that the run gave no ground for one.

    `_error` is a standard error from batch means. `_low` and `_high` bound a 95% interval.
    """

    cooperators: float | None = _measure("Cooperators", "nodes")
    cooperators_error: float | None = _measure("Standard error of cooperators", "nodes")
    connectivity: float | None = _measure("Connectivity", _DEGREE)
    connectivity_error: float | None = _measure("Standard error of connectivity", _DEGREE)
    largest_component: float | None = _measure("Largest component", "nodes")
    largest_component_error: float | None = _measure("Standard error of the largest component", "nodes")
    prosperity: float | None = _measure("Prosperity", _PROSPERITY)
    prosperity_error: float | None = _measure("Standard error of prosperity", _PROSPERITY)

    transitions: int | None = _measure("Transitions", type=int)
    collapses: int | None = _measure("Collapses", type=int)
    recoveries: int | None = _measure("Recoveries", type=int)
    burn_in_transitions: int | None = _measure("Transitions during the burn-in", type=int)
    cooperator_phase_steps: int | None = _measure("Time in the cooperators' phase", "steps", type=int)
    transition_rate: float | None = _measure("Transition rate", "per step", "simulate", "rate")
    transition_rate_error: float | None = _measure("Standard error of the transition rate", "per step")
    transition_rate_low: float | None = _measure("Transition rate, low end", "per step", "simulate", "rate")
    transition_rate_high: float | None = _measure("Transition rate, high end", "per step", "simulate", "rate")

    all_cooperators_steps: int | None = _measure("Time with all cooperators", "steps", type=int)
    all_cooperators_connectivity: float | None = _measure("Connectivity with all cooperators", _DEGREE)
    all_cooperators_largest_component: float | None = _measure("Largest component with all cooperators", "nodes")
    all_defectors_steps: int | None = _measure("Time with all defectors", "steps", type=int)
    all_defectors_connectivity: float | None = _measure("Connectivity with all defectors", _DEGREE)
    all_defectors_largest_component: float | None = _measure("Largest component with all defectors", "nodes")

    # Only at δ = 0. The weight is the mean of Eq. 44's denominator, by which runs pool.
    sigma: float | None = _measure("Structure coefficient σ")
    sigma_error: float | None = _measure("Standard error of σ")
    sigma_weight: float | None = _measure("Weight of σ")

    collapse_rate: float | None = _measure("Collapse rate", "per step in its phase", "rate")
    collapse_rate_low: float | None = _measure("Collapse rate, low end", "per step in its phase", "rate")
    collapse_rate_high: float | None = _measure("Collapse rate, high end", "per step in its phase", "rate")
    recovery_rate: float | None = _measure("Recovery rate", "per step in its phase", "rate")
    recovery_rate_low: float | None = _measure("Recovery rate, low end", "per step in its phase", "rate")
    recovery_rate_high: float | None = _measure("Recovery rate, high end", "per step in its phase", "rate")
    cooperator_lifetime: float | None = _measure("Cooperators' lifetime", "steps", "rate")
    defector_lifetime: float | None = _measure("Defectors' lifetime", "steps", "rate")

    takeovers: int | None = _measure("Takeovers", "", "invade", type=int)
    fixation_probability: float | None = _measure("Chance of taking over", "", "invade")
    fixation_probability_low: float | None = _measure("Chance of taking over, low end", "", "invade")
    fixation_probability_high: float | None = _measure("Chance of taking over, high end", "", "invade")
    takeover_steps: float | None = _measure("Mean time to take over", "steps", "invade")
    resident_prosperity: float | None = _measure("Residents' prosperity", _PROSPERITY, "invade")
    resident_connectivity: float | None = _measure("Residents' connectivity", _DEGREE, "invade")


MEASURES: dict[str, Measure] = {field.name: field.metadata["measure"] for field in dataclasses.fields(Measures)}

AVERAGES = ("cooperators", "connectivity", "largest_component", "prosperity")
"""The measures of a single state, which runs average and trajectories follow."""

INSTABILITY_STEPS = 10**8
"""Instability is shown as transitions in this many steps."""
