"""Declares the kind `split`."""

from dataclasses import dataclass

from prosperity.service.model.inputs import declare
from prosperity.service.model.measures import AVERAGES, TRANSITION_RATE
from prosperity.service.runs.kind import MAX_STEPS, Explanation, Kind
from prosperity.service.runs.rate.account import SplittingDetails, explain_directions
from prosperity.service.runs.rate.kind import RATE, trial_step_cost
from prosperity.service.runs.settling import needs_settling
from prosperity.service.runs.simulate.kind import SIMULATE
from prosperity.service.statistics.roles import Role


@dataclass(frozen=True)
class SplitInputs:
    steps: int = declare("Steps to spend. Four times as many halve the intervals.", int, 10**7, low=1, high=MAX_STEPS)


class SplitDetails(SplittingDetails):
    cooperator_share: float | None
    """The long-run share of the time in the cooperators' phase."""
    phase_means: dict[str, dict[str, float]]
    """The averages within the `cooperator` and the `defector` phase."""


def _explain(_: SplitInputs, details: SplitDetails) -> list[Explanation]:
    if (share := details["cooperator_share"]) is None:
        return explain_directions(details)
    text = (
        f"By the two lifetimes, the cooperators' phase holds {share:.2%} of the time. Each average weighs the two "
        "phases by their shares. A phase includes its beginning, the invasions that fail, and its way out."
    )
    rows = [{"phase": f"{phase}s'", **means} for phase, means in details["phase_means"].items()]
    return [Explanation("averages", "How the averages came about", text, table=rows), *explain_directions(details)]


SPLIT = Kind[SplitInputs, SplitDetails](
    name="split",
    noun="long-term averages by splitting",
    summary="Estimate the long-term averages and the transition rate without waiting for transitions.",
    inputs_type=SplitInputs,
    complete=needs_settling("splitting"),
    measures=(
        *(measure for each in (*AVERAGES.values(), TRANSITION_RATE) for measure in (each, each.error)),
        *(each for each in RATE.measures if each != TRANSITION_RATE),
    ),
    model_measures=lambda model: model.with_errors,
    headline=SIMULATE.headline,
    cost=lambda parameters, inputs: trial_step_cost(parameters.n) * inputs.steps,
    role=Role.SPLITTING,
    explain=_explain,
    computation="prosperity.service.runs.split.estimate:LongRunEstimate",
)
