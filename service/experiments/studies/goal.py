"""What a study asks for."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from prosperity.service.errors import InputError
from prosperity.service.model.inputs import Input
from prosperity.service.model.parameters import PAYOFF_NAMES, Parameters
from prosperity.service.model.registry import ANY_PARAMETER
from prosperity.service.runs.kind import MAX_STEPS

WITHIN = Input(
    "Go on until each average and the transition rate have a 95% interval within this share of the value, like 0.1.",
    float,
    low=0.001,
    high=1,
    name="within",
)
PEAK_WITHIN = Input(
    "Also add values of q, or of the one parameter that varies, until each peak is located this closely, like 0.01.",
    float,
    above_low=True,
    name="peak_within",
)
BUDGET = Input("The most steps to spend on one point.", int, 10**10, low=1_000, high=MAX_STEPS, name="budget")

MAX_POINTS = 5_000


@dataclass(frozen=True)
class PeakGoal:
    within: float
    along: str
    line: tuple[str, ...]
    """The parameters that stay the same along a line of points. With `along`, they fix all the others."""


@dataclass(frozen=True)
class Goal:
    within: float
    budget: int
    seed: int
    """The base seed."""
    peaks: PeakGoal | None = None


def peak_goal(within: float, settings: Sequence[Parameters], named: Collection[str]) -> PeakGoal:
    """Along q if that varies, and else along the one parameter that does. `named` are those that the request gives."""
    values = [each.as_dict() for each in settings]
    taken = ANY_PARAMETER.among({name for each in values for name in each})
    shared = [name for name in taken if name in named and all(name in each for each in values)]
    varied = [name for name in shared if len({each[name] for each in values}) > 1]
    numbers = [name for name in varied if ANY_PARAMETER[name].type is not str]
    if "q" not in numbers and len(numbers) != 1:
        found = f"{' and '.join(numbers)} vary" if numbers else "none varies"
        raise InputError(
            f"peak_within: it needs several values of q, or of just one parameter, and {found}.", "peak_within"
        )
    along = "q" if "q" in numbers else numbers[0]
    # Two of b, c and their ratio fix the third, which is left out. Those that were named come first.
    payoffs = sorted(("b", "ratio", "c"), key=lambda name: (name != along, name not in named))
    derived = payoffs[-1] if along in PAYOFF_NAMES else "ratio"
    line = tuple(name for name in taken if name not in (along, derived))
    if len({tuple(map(each.get, line)) for each in values}) == len(settings):
        raise InputError(
            f"peak_within: no two of the settings differ in {along} alone, so they form no line.", "peak_within"
        )
    return PeakGoal(within, along, line)
