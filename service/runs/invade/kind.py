"""Declares the kind `invade`."""

from dataclasses import dataclass
from typing import TypedDict

from prosperity.service.model.inputs import declare
from prosperity.service.model.measures import AVERAGES, Measure
from prosperity.service.model.parameters import Parameters
from prosperity.service.runs.kind import Details, Explanation, Kind
from prosperity.service.runs.settling import needs_settling, settling_steps
from prosperity.service.statistics.roles import Role


@dataclass(frozen=True)
class InvadeInputs:
    invader: str = declare("Strategy of the single mutant.", str, "defector", choices=("defector", "cooperator"))
    trials: int = declare("Number of invasions to try.", int, 10_000, low=1, high=10**9)


TimeBin = TypedDict("TimeBin", {"from": float, "to": float, "takeovers": int})


class InvadeDetails(Details):
    trials: int
    undecided: int
    settling_steps: int
    spacing: int
    """The resident network's steps between two trials."""
    dispersion: float | None
    batches: list[dict[str, int]]
    """The `trials` and `takeovers` of each."""
    takeover_times: list[TimeBin]
    reach: list[dict[str, int]]
    """How many `trials` got as far as so many `invaders`."""


def _cost(parameters: Parameters, inputs: InvadeInputs) -> float:
    """Right to within a factor of about five."""
    return 1.5 * (2 * settling_steps(parameters) + inputs.trials * 10 * parameters.n)  # a step with mutants costs more


def _explain(inputs: InvadeInputs, details: InvadeDetails) -> list[Explanation]:
    text = (
        f"The network settled for {details['settling_steps']:,} steps with mutation off. One {inputs.invader} then "
        f"entered a copy of it, {details['trials']:,} times. Between trials it ran on for {details['spacing']:,} steps."
    )
    reach = {each["invaders"]: each["trials"] / max(details["trials"], 1) for each in details["reach"]}
    times = details["takeover_times"]
    return [Explanation("invasion", "How the chance came about", text, inputs.invader, reach, takeover_times=times)]


_CHANCE = Measure("fixation_probability", "Chance of taking over")

INVADE = Kind[InvadeInputs, InvadeDetails](
    name="invade",
    noun="single invaders",
    summary="Estimate the chance that a single mutant takes over a settled network.",
    inputs_type=InvadeInputs,
    complete=needs_settling("an invasion"),
    seeded_by=("invader",),
    measures=(
        Measure("takeovers", "Takeovers", type=int),
        *(_CHANCE, *_CHANCE.ends),
        Measure("takeover_steps", "Mean time to take over", "steps"),
        Measure("resident_prosperity", "Residents' prosperity", AVERAGES["prosperity"].unit),
        Measure("resident_connectivity", "Residents' connectivity", AVERAGES["connectivity"].unit),
    ),
    headline=("fixation_probability", "takeovers", "takeover_steps", "resident_prosperity", "resident_connectivity"),
    cost=_cost,
    role=Role.INVASION,
    explain=_explain,
    computation="prosperity.service.runs.invade.invasion:Invasion",
)
