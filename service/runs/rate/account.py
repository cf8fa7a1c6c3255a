"""What a run stores of how splitting found each direction's rate, and how its page tells that."""

from typing import Literal, TypedDict

from prosperity.service.runs.kind import Details, Explanation, Repeats
from prosperity.service.wording import plural

Stage = TypedDict(
    "Stage", {"from": int, "to": int, "trials": int, "crossings": int, "chance": float, "reach": float, "steps": int}
)
"""The trials from one interface to the next. `reach` is a departure's chance of getting that far."""


class RepeatAccount(TypedDict):
    rate: float
    takeovers: int
    steps: int


class DirectionAccount(TypedDict):
    status: Literal["bound", "resolved", "imprecise"]
    rate: float | None
    low: float
    high: float
    steps: int
    pilot_steps: int
    home: int
    """The most invaders in the basin."""
    flux: float | None
    """Departures per step."""
    stages: list[Stage]
    repeats: list[RepeatAccount]


class SplittingDetails(Details):
    collapse: DirectionAccount
    recovery: DirectionAccount


def explain_directions(details: SplittingDetails) -> list[Explanation]:
    return [
        _explain(details["collapse"], "collapse", "defector"),
        _explain(details["recovery"], "recovery", "cooperator"),
    ]


def _explain(account: DirectionAccount, direction: str, invader: str) -> Explanation:
    title, stages, count = f"How the {direction} rate came about", account["stages"], len(account["repeats"])
    if not stages or not account["flux"]:
        return Explanation(direction, title, f"No invasion of {invader}s could be followed, so there is only a bound.")
    text = (
        f"{invader.capitalize()}s start an invasion {account['flux']:.3g} times a step. Those that reach an "
        "interface are copied and tried again toward the next, and the rate is that flux times the chance of "
        f"reaching the last. The 95% interval (shaded) comes from {plural(count, 'independent repeat')}."
    )
    repeats = Repeats([each["rate"] for each in account["repeats"]], account["rate"], account["low"], account["high"])
    reach = {stage["to"]: stage["reach"] for stage in stages}
    return Explanation(direction, title, text, invader, reach, repeats, stages=stages)
