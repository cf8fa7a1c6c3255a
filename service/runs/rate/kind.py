"""Declares the kind `rate`."""

from dataclasses import dataclass

from prosperity.service.model.inputs import declare
from prosperity.service.model.measures import TRANSITION_RATE, Measure
from prosperity.service.model.parameters import Parameters
from prosperity.service.runs.kind import MAX_STEPS, Explanation, Kind
from prosperity.service.runs.rate.account import SplittingDetails, explain_directions
from prosperity.service.runs.settling import needs_settling, settling_steps
from prosperity.service.statistics.roles import Role


@dataclass(frozen=True)
class RateInputs:
    precision: float = declare(
        "Relative half-width wanted for each rate's 95% interval.", float, 0.2, high=1, above_low=True
    )
    budget: int = declare("Most steps to spend before settling for a bound.", int, 10**10, low=1, high=MAX_STEPS)


class RateDetails(SplittingDetails):
    counting_steps: float | None
    """The length of a plain run that would be as precise."""


def trial_step_cost(n: float) -> float:
    """In plain steps, most of which have no mutants to deal with. In a small network, copying trials adds to it."""
    return 1.6 + 15 / n


def _cost(parameters: Parameters, inputs: RateInputs) -> float:
    """Right to within a factor of about five."""
    trials = 150 * parameters.n * parameters.n / inputs.precision / inputs.precision
    return trial_step_cost(parameters.n) * min(inputs.budget, 100 * settling_steps(parameters) + trials)


def _explain(_: RateInputs, details: RateDetails) -> list[Explanation]:
    sections = explain_directions(details)
    if counting := details["counting_steps"]:
        taken = details["collapse"]["steps"] + details["recovery"]["steps"]
        text = f"This took {taken:,} steps. Plain counting needs about {counting:.2g} for the precision asked."
        sections.append(Explanation("cost", "What it cost", text))
    return sections


_RATES = [Measure(f"{name.lower()}_rate", f"{name} rate", "per step in its phase") for name in ("Collapse", "Recovery")]

RATE = Kind[RateInputs, RateDetails](
    name="rate",
    noun="rare transitions",
    summary="Estimate the collapse and recovery rates, also where they are too rare to count.",
    inputs_type=RateInputs,
    complete=needs_settling("splitting"),
    measures=(
        *(measure for each in (TRANSITION_RATE, *_RATES) for measure in (each, *each.ends)),
        Measure("cooperator_lifetime", "Cooperators' lifetime", "steps"),
        Measure("defector_lifetime", "Defectors' lifetime", "steps"),
    ),
    headline=("transition_rate", "collapse_rate", "recovery_rate", "cooperator_lifetime", "defector_lifetime"),
    cost=_cost,
    role=Role.RATE_ESTIMATE,
    explain=_explain,
    computation="prosperity.service.runs.rate.estimate:RateEstimate",
)
