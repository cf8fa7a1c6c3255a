"""The long-term averages that follow from the repeats of both phases, with their errors.

The phases alternate, so each holds a share of the time in proportion to its lifetime, and an average is the two
phases' means weighted by those shares. That is exact for any mutation rate. Sums are `math.fsum`, which gives the same
bits on every machine.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from prosperity.service.model.measures import TRANSITION_RATE
from prosperity.service.model.parameters import Parameters
from prosperity.service.runs.rate.search import Repeat
from prosperity.service.statistics.intervals import BATCHES, portable, student_quantile


class _Ratio(NamedTuple):
    value: float
    deviations: list[float]
    """How far each repeat moves it, to first order."""


def _ratio(numerators: Sequence[float], denominators: Sequence[float]) -> _Ratio:
    whole = math.fsum(denominators)
    value = math.fsum(numerators) / whole
    return _Ratio(value, [(top - value * bottom) / whole for top, bottom in zip(numerators, denominators, strict=True)])


class Phase:
    """What the repeats say of one phase: the rate at which it ends, and its means."""

    def __init__(self, parameters: Parameters, repeats: Sequence[Repeat]) -> None:
        times = [each.time for each in repeats]
        self.rate = _ratio([each.weight for each in repeats], times)
        model, sampled_times = parameters.description, [each.sampled_time for each in repeats]
        sums: dict[str, list[float]] = {}
        for name, average in model.tallied.items():
            totals = np.array([getattr(each, average.total) for each in repeats], float)
            sums[name] = average.from_total(parameters, totals).tolist()
        for index, name in enumerate(model.readings):
            sums[name] = [each.readings[index] for each in repeats]
        self.means = {name: _ratio(sums[name], sampled_times if name in model.sampled else times) for name in sums}


class Estimate(NamedTuple):
    value: float
    errors: tuple[float, ...]
    """The standard error that each phase's repeats bring."""
    repeats: tuple[int, ...]

    @property
    def error(self) -> float:
        """The standard error. Points take it to rest on `BATCHES` values, so it is widened where there are fewer."""
        error = math.hypot(*self.errors)
        if not error:
            return 0.0
        # Satterthwaite's formula.
        parts = zip(self.errors, self.repeats, strict=True)
        freedom = 1 / math.fsum((part / error) ** 4 / (repeats - 1) for part, repeats in parts)
        return portable(error * float(student_quantile(min(freedom, BATCHES - 1)) / student_quantile(BATCHES - 1)))


def shares(phases: Sequence[Phase]) -> list[float]:
    first, second = (each.rate.value for each in phases)
    return [second / (first + second), first / (first + second)]


def estimates(phases: Sequence[Phase]) -> dict[str, Estimate]:
    """The averages and the transition rate."""
    repeats = tuple(len(each.rate.deviations) for each in phases)
    sides = list(zip(phases, shares(phases), phases[::-1], shares(phases)[::-1], strict=True))
    found = {}
    for name in phases[0].means:
        errors = []
        for phase, share, other, other_share in sides:
            # A higher rate of ending moves time from this phase to the other.
            leverage = share * other_share * (other.means[name].value - phase.means[name].value)
            pairs = zip(phase.means[name].deviations, phase.rate.deviations, strict=True)
            errors.append(_error([share * mean + leverage * (rate / phase.rate.value) for mean, rate in pairs]))
        value = math.fsum(share * phase.means[name].value for phase, share, _, _ in sides)
        found[name] = Estimate(value, tuple(errors), repeats)
    rate = 2 / math.fsum(1 / each.rate.value for each in phases)
    relative = [
        _error([share * (each / phase.rate.value) for each in phase.rate.deviations]) for phase, share, *_ in sides
    ]
    return found | {TRANSITION_RATE.name: Estimate(rate, tuple(rate * each for each in relative), repeats)}


def _error(deviations: Sequence[float]) -> float:
    count = len(deviations)
    return math.sqrt(math.fsum(each * each for each in deviations) * count / (count - 1))
