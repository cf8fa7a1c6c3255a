"""What the search for a rate has found: an estimate or a bound, and how it came about."""

import itertools
import math
from typing import NamedTuple

from prosperity.service.runs.rate.account import DirectionAccount, Stage
from prosperity.service.runs.rate.search import Search
from prosperity.service.runs.rate.trials import MEASURED, PILOT
from prosperity.service.statistics.intervals import batch_error, poisson_interval, portable, student_quantile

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


def estimate(search: Search) -> Finding | None:
    weights, times = [each.weight for each in search.repeats], [each.time for each in search.repeats]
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


def resolved(search: Search, precision: float) -> bool:
    found = estimate(search) if len(search.repeats) >= LEAST_REPEATS else None
    return found is not None and found.excess <= precision


def finding(search: Search) -> Finding:
    """The estimate, or else the lowest bound that the levels reached so far give."""
    if found := estimate(search):
        return found
    u, basin_time = search.parameters.u, float(search.state["basin_time"])
    bounds = [u]  # every phase waits for a mutant at least once
    for weight, square, departures in search.levels[["weight", "square", "departures"]].tolist() if basin_time else ():
        # So many departures of equal weight would give as sure a total.
        effective_departures = weight * weight / square if square else 0.0
        samples = effective_departures / _DEPARTURES_A_SAMPLE
        if samples >= _SAMPLES_TO_BOUND:
            bounds.append(weight * float(poisson_interval(samples)[1]) / samples / basin_time)
        elif not departures:
            bounds.append(_DEPARTURES_A_SAMPLE * float(poisson_interval(0)[1]) / basin_time)
    return Finding(None, 0.0, min(u, portable(min(bounds))))


def long_run(first: Finding, second: Finding) -> Finding:
    """The transition rate that the rates of the two phases imply: two transitions in the sum of their lifetimes."""
    if not (first.rate and second.rate):
        return Finding(None, 0.0, portable(_harmonic_mean(first.high, second.high)))
    rate = _harmonic_mean(first.rate, second.rate)
    spreads = [rate / (2 * each.rate) * math.log1p(each.excess) for each in (first, second) if each.rate]
    return Finding.around(rate, math.hypot(*spreads))


def rate_measures(collapse: Finding, recovery: Finding) -> dict[str, float | None]:
    values: dict[str, float | None] = {}
    for name, found in (("collapse", collapse), ("recovery", recovery), ("transition", long_run(collapse, recovery))):
        values |= {f"{name}_rate": found.rate, f"{name}_rate_low": found.low, f"{name}_rate_high": found.high}
    for phase, found in (("cooperator", collapse), ("defector", recovery)):
        values[f"{phase}_lifetime"] = portable(1 / found.rate) if found.rate else None
    return values


def _harmonic_mean(first: float, second: float) -> float:
    return 2 / (1 / first + 1 / second) if first and second else 0.0


def account(search: Search, found: Finding, precision: float) -> DirectionAccount:
    stretches = search.repeats or [search.pilot or search.current]
    departures = sum(each.departures for each in stretches)
    return {
        "status": "bound" if found.rate is None else "resolved" if found.excess <= precision else "imprecise",
        "rate": found.rate,
        "low": found.low,
        "high": found.high,
        "steps": search.steps,
        "pilot_steps": (search.pilot or search.current).steps,
        "home": int(search.state["basin"]),
        "flux": departures / math.fsum(each.time for each in stretches) if departures else None,
        "stages": _stages(search),
        "repeats": [
            {"rate": each.weight / each.time if each.time else 0.0, "takeovers": each.takeovers, "steps": each.steps}
            for each in search.repeats
        ],
    }


def _stages(search: Search) -> list[Stage]:
    """From interface to interface. A pilot keeps moving its interfaces, so it is shown level by level.

    Russian roulette breaks off trials, so where it is played only the pilot's counts are chances of crossing.
    """
    invaders = search.levels["invaders"].tolist()
    part = MEASURED if search.repeats and not search.method.roulette_ratio else PILOT
    trials, crossings, steps = (search.levels[name][:, part].tolist() for name in ("trials", "crossings", "steps"))
    stages: list[Stage] = []
    reach = 1.0
    for first, last in itertools.pairwise(search.interfaces() if search.repeats else range(len(invaders))):
        if not trials[first]:
            break
        chance = math.prod(crossings[level] / max(trials[level], 1) for level in range(first, last))
        reach *= chance
        stages.append(
            {
                "from": invaders[first],
                "to": invaders[last],
                "trials": trials[first],
                "crossings": crossings[last - 1],
                "chance": chance,
                "reach": reach,
                "steps": sum(steps[first:last]),
            }
        )
    return stages
