"""How a measure is declared, and the measures of the model itself.

Table columns, JSON keys, filters, records and axis titles are all made from these declarations.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol, TypeAlias

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

NumberType = type[int] | type[float]
Numbers: TypeAlias = "NDArray[np.float64]"

Measures = Mapping[str, float | None]
"""A run's results by name. None means that the run gave no ground for one."""

INSTABILITY_STEPS = 10**8
"""Instability is shown as transitions in this many steps."""


@dataclass(frozen=True)
class Measure:
    name: str
    label: str
    unit: str = ""
    type: NumberType = float
    auxiliary: bool = False
    """Whether it only qualifies another measure, as a standard error does."""

    @property
    def title(self) -> str:
        return f"{self.label} ({self.unit})" if self.unit else self.label

    @property
    def error(self) -> "Measure":
        """Its standard error."""
        return Measure(f"{self.name}_error", f"{self.label}, standard error", self.unit, auxiliary=True)

    def in_pure_state(self, state: str, *, auxiliary: bool = False) -> "Measure":
        """Its mean over the time in one of `PURE_STATES`."""
        label = f"{self.label} with {state.replace('_', ' ')}"
        return Measure(f"{state}_{self.name}", label, self.unit, auxiliary=auxiliary)

    @property
    def ends(self) -> tuple["Measure", ...]:
        """The ends of its 95% interval."""
        return tuple(
            Measure(f"{self.name}_{end}", f"{self.label}, {end} end", self.unit, auxiliary=True)
            for end in ("low", "high")
        )


class Setting(Protocol):
    """The parameters on which the scale of an average depends."""

    @property
    def n(self) -> "float | Numbers": ...

    @property
    def b(self) -> "float | Numbers": ...

    @property
    def c(self) -> "float | Numbers": ...


@dataclass(frozen=True, kw_only=True)
class Average(Measure):
    """A measure of a single state. Runs average it, trajectories and close-ups follow it, and points pool it."""

    total: str
    """The one of the kernel's `TOTALS` that it is proportional to."""
    from_total: Callable[[Setting, Numbers], Numbers] = lambda setting, total: total
    when_pure: Callable[[Setting, bool, Mapping[str, Numbers]], "float | Numbers"]
    """Its value in a pure state, from whether the nodes cooperate and from that state's `NETWORK_AVERAGES`."""
    lowest: float = 0
    highest: Callable[[Numbers], Numbers]
    """For networks of so many nodes."""


TOTALS = ("cooperators", "links", "largest_component", "donations")
"""What the kernel sums. `donations` is the sum of the cooperators' degrees."""

AVERAGES = {
    each.name: each
    for each in (
        Average(
            "cooperators",
            "Cooperators",
            "nodes",
            total="cooperators",
            when_pure=lambda setting, cooperate, network: setting.n * cooperate,
            highest=lambda n: n,
        ),
        Average(
            "connectivity",
            "Connectivity",
            "mean degree",
            total="links",
            from_total=lambda setting, links: links * 2.0 / setting.n,
            when_pure=lambda setting, cooperate, network: network["connectivity"],
            highest=lambda n: n - 1,
        ),
        Average(
            "largest_component",
            "Largest component",
            "nodes",
            total="largest_component",
            when_pure=lambda setting, cooperate, network: network["largest_component"],
            lowest=1,
            highest=lambda n: n,
        ),
        Average(
            "prosperity",
            "Prosperity",
            "% of the maximum",
            total="donations",
            from_total=lambda setting, gifts: gifts * (100.0 * (setting.b > setting.c)) / (setting.n * (setting.n - 1)),
            when_pure=lambda setting, cooperate, network: (
                cooperate * (setting.b > setting.c) * 100 * network["connectivity"] / (setting.n - 1)
            ),
            highest=lambda n: 100 + 0 * n,
        ),
    )
}

CLUSTERING = Measure("clustering", "Clustering")
"""Every model but the paper's measures it."""

PURE_STATES = ("all_cooperators", "all_defectors")
NETWORK_AVERAGES = ("connectivity", "largest_component")
"""Runs report these for each pure state too. Every other average of a pure state follows from them."""

TRANSITION_RATE = Measure("transition_rate", "Transition rate", "per step")

SMALLEST_SHARE = 0.01
"""For a relative precision, an average under this share of its scale counts as this share."""


def reference_size(name: str, value: "float | Numbers", n: "float | Numbers") -> Numbers:
    """That of which a measure's relative precision is a share."""
    import numpy as np  # this module loads with every command

    floor = SMALLEST_SHARE * AVERAGES[name].highest(np.asarray(n, float)) if name in AVERAGES else 0.0
    return np.asarray(np.maximum(np.abs(value), floor))
