"""What the search for a rate has found: an estimate or a bound, and how it came about."""

import itertools
import math
from typing import Any, NamedTuple

from prosperity.service.model.escape import Escape
from prosperity.service.model.intervals import batch_error, poisson_interval, portable, student_quantile

LEAST_REPEATS = 20
"""Stopping as soon as a few repeats happen to agree would make the intervals too narrow."""

_REPEATS_TO_ESTIMATE = 5
_WIDEST_FACTOR = 3
# Departures close in time share their network, so a bound counts two as one.
_DEPARTURES_A_SAMPLE = 2
_SAMPLES_TO_BOUND = 3


class Finding(NamedTuple):
    """A rate with its 95% interval. A bound has no rate."""

    rate: float | None
    low: float
    high: float

    @classmethod
    def around(cls, rate: float, spread: float) -> "Finding":
        """The interval is even on a logarithmic scale, which allows for the skew of the repeats."""
        return cls(portable(rate), portable(rate * math.exp(-spread)), portable(rate * math.exp(spread)))

    @property
    def excess(self) -> float:
        """How far the high end, which is the farther one, lies from the rate, as a share of it."""
        return self.high / self.rate - 1 if self.rate else math.inf


def estimate(escape: Escape) -> Finding | None:
    weights, times = [each.weight for each in escape.repeats], [each.time for each in escape.repeats]
    if sum(weight > 0 for weight in weights) < _REPEATS_TO_ESTIMATE:
        return None
    rate = math.fsum(weights) / math.fsum(times)
    # Scaled by the rate, whose square may underflow.
    error = batch_error([weight / rate for weight in weights], times) if rate else None
    if error is None:
        return None
    # Where rare dense networks bring much of the rate, a sample that is short of them is both low and steady.
    skew = _skew_of_sum([weight / rate - time for weight, time in zip(weights, times, strict=True)])
    found = Finding.around(rate, (float(student_quantile(len(weights) - 1)) + max(skew, 0)) * error)
    return found if found.excess < _WIDEST_FACTOR - 1 else None


def _skew_of_sum(residuals: list[float]) -> float:
    size = math.sqrt(math.fsum(each * each for each in residuals))
    scaled = [each / size for each in residuals if size]
    return math.fsum(each * each * each for each in scaled)


def resolved(escape: Escape, precision: float) -> bool:
    found = estimate(escape) if len(escape.repeats) >= LEAST_REPEATS else None
    return found is not None and found.excess <= precision


def finding(escape: Escape, u: float) -> Finding:
    """The estimate, or else the lowest bound that the levels reached so far give."""
    if found := estimate(escape):
        return found
    # Every phase waits for a mutant at least once.
    bounds = [u]
    for reach in escape.reaches if escape.home_steps else ():
        samples = reach.effective_departures / _DEPARTURES_A_SAMPLE
        if samples >= _SAMPLES_TO_BOUND:
            bounds.append(reach.weight * float(poisson_interval(samples)[1]) / samples / escape.home_steps)
        elif not reach.departures:
            bounds.append(_DEPARTURES_A_SAMPLE * float(poisson_interval(0)[1]) / escape.home_steps)
    return Finding(None, 0.0, min(u, portable(min(bounds))))


def long_run(first: Finding, second: Finding) -> Finding:
    """The transition rate that the rates of the two phases imply: two transitions in the sum of their lifetimes."""
    if not (first.rate and second.rate):
        return Finding(None, 0.0, portable(_harmonic_mean(first.high, second.high)))
    rate = _harmonic_mean(first.rate, second.rate)
    spreads = [rate / (2 * each.rate) * math.log1p(each.excess) for each in (first, second) if each.rate]
    return Finding.around(rate, math.hypot(*spreads))


def _harmonic_mean(first: float, second: float) -> float:
    return 2 / (1 / first + 1 / second) if first and second else 0.0


def account(escape: Escape, found: Finding, precision: float) -> dict[str, Any]:
    """One direction's part of a run's details."""
    stretches = escape.repeats or [escape.pilot or escape.current]
    departures = sum(each.departures for each in stretches)
    return {
        "status": "bound" if found.rate is None else "resolved" if found.excess <= precision else "imprecise",
        **found._asdict(),
        "steps": escape.steps,
        "pilot_steps": (escape.pilot or escape.current).steps,
        "home": escape.ladder.home if escape.ladder else 0,
        "flux": departures / math.fsum(each.time for each in stretches) if departures else None,
        "stages": _stages(escape),
        "repeats": [
            {"rate": each.weight / each.time if each.time else 0.0, "takeovers": each.takeovers, "steps": each.steps}
            for each in escape.repeats
        ],
    }


def _stages(escape: Escape) -> list[dict[str, Any]]:
    """From interface to interface. A pilot keeps moving its interfaces, so it is shown level by level."""
    ladder = escape.ladder
    if ladder is None:
        return []
    climbs = ladder.measured if escape.repeats else ladder.pilot
    rungs = ladder.interfaces() if escape.repeats else range(len(ladder.levels))
    stages, reach = [], 1.0
    for first, last in itertools.pairwise(rungs):
        part = climbs[first:last]
        if not part[0].trials:
            break
        chance = math.prod(climb.crossings / max(climb.trials, 1) for climb in part)
        reach *= chance
        stages.append(
            {
                "from": ladder.levels[first],
                "to": ladder.levels[last],
                "trials": part[0].trials,
                "crossings": part[-1].crossings,
                "chance": chance,
                "reach": reach,
                "steps": sum(climb.steps for climb in part),
            }
        )
    return stages
