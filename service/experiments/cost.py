"""A rough forecast of computing time, for deciding before submitting."""

import statistics
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from prosperity.service.model.frames import settings_in
from prosperity.service.model.parameters import PAPER_MODEL, Parameters
from prosperity.service.runs.kinds import kinds_with
from prosperity.service.runs.rate.kind import trial_step_cost
from prosperity.service.runs.spec import AnySpec
from prosperity.service.statistics.roles import Role
from prosperity.service.wording import plural

_SECONDS_A_RUN = 0.03
_LONG_ENOUGH_SECONDS = 0.2


@dataclass(frozen=True)
class Cost:
    runs: int
    reused: int
    """Runs that are already finished or on their way."""
    seconds: float
    """On one core."""
    slots: int
    """Of the workers that are alive."""
    points: int | None = None
    """Those of a study that still has rounds to go. `runs` are then only the ones known so far."""
    seeks_peaks: bool = False
    """What that takes cannot be known beforehand, and is not in `seconds`."""

    @property
    def _cores(self) -> int:
        return max(1, min(self.slots, max(self.points or 0, self.runs - self.reused)))

    @property
    def wall_seconds(self) -> float:
        return self.seconds / self._cores

    def __str__(self) -> str:
        time = f"{duration(self.wall_seconds)} on {plural(self._cores, 'core')}"
        if self.points:
            peaks = " Locating the peaks may take many times longer." if self.seeks_peaks else ""
            return f"A study of {plural(self.points, 'point')}: roughly {time}.{peaks}"
        count = plural(self.runs, "run")
        if self.reused == self.runs:
            return f"{count}, already stored or queued: nothing new to compute."
        reused = f", of which {self.reused:,} already stored or queued" if self.reused else ""
        return f"{count}{reused}: about {time}."


def duration(seconds: float) -> str:
    for unit, size in (("years", 365 * 86_400), ("days", 86_400), ("h", 3_600), ("min", 60)):
        if seconds >= 1.5 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{max(1, round(seconds))} s"


def forecast_seconds(specs: Iterable[AnySpec], recent: pd.DataFrame) -> float:
    """Core seconds, by a formula that is scaled to the speed of `recent` finished runs of the same model and size."""
    timed = recent[recent["seconds"] > _LONG_ENOUGH_SECONDS]
    actual = timed["seconds"] / timed["steps_done"].astype(float)
    actual /= np.where(timed["kind"].isin(kinds_with(Role.COUNTING)), 1, timed["n"].astype(float).map(trial_step_cost))
    settings = settings_in(timed)
    seen: dict[tuple[str, int], list[float]] = {}
    for setting, seconds in zip(settings, actual, strict=True):
        seen.setdefault((setting.description.key, setting.n), []).append(seconds / _seconds_a_step(setting))
    factors = {key: statistics.median(each) for key, each in seen.items()}
    overall = factors.get((PAPER_MODEL, 100), 1.0)
    return float(
        sum(
            _SECONDS_A_RUN
            + spec.kind.cost(spec.parameters, spec.inputs)
            * _seconds_a_step(spec.parameters)
            * factors.get((spec.parameters.description.key, spec.parameters.n), overall)
            for spec in specs
        )
    )


def _seconds_a_step(setting: Parameters) -> float:
    n = setting.n
    if not setting.is_papers:  # each rule is called for every node
        return (120 + 3.5 * n) * 1e-9
    # Past q of about 0.6 cooperators link to a growing share of all nodes, and a step touches each link.
    degree = 1 + n * max(0.0, min(setting.q, 0.9) - 0.6) * 1.5
    return (30 + degree * (0.5 if n <= 128 else 5)) * 1e-9
