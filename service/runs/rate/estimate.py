"""Collapse and recovery rates, however rare, each to a given precision."""

from collections.abc import Iterator

from prosperity.service.model.measures import Measures
from prosperity.service.runs.rate.findings import (
    LEAST_REPEATS,
    Finding,
    account,
    estimate,
    finding,
    long_run,
    rate_measures,
    resolved,
)
from prosperity.service.runs.rate.kind import RateDetails, RateInputs
from prosperity.service.runs.rate.search import Method, Search
from prosperity.service.runs.rate.turns import Splitting
from prosperity.service.runs.spec import RunSpec
from prosperity.service.statistics.intervals import NORMAL_QUANTILE

_METHOD = Method(
    measuring=False,
    pilot_takeovers=20,
    wanted_flow=lambda departure, takeover: 5 * departure / takeover,
    roulette_ratio=None,
)

# At this rate a plain run of the default length counts a hundred transitions.
_COUNTABLE_RATE = 1e-5
# Typically, the successful departures needed are this over the square of the precision.
_TAKEOVERS_A_VARIANCE = 12


class RateEstimate(Splitting):
    """The `Computation` of kind `rate`."""

    def __init__(self, spec: RunSpec[RateInputs], checkpoint: bytes | None = None) -> None:
        super().__init__(spec, checkpoint, spec.inputs.budget, _METHOD)
        self._precision = spec.inputs.precision

    def _review(self, index: int) -> None:
        turns = self._turns
        turns.resolved[index] = resolved(self._searches[index], self._precision)
        expected = sum(
            search.steps * (1 if done or search.hopeless else _growth_needed(search, self._precision))
            for search, done in zip(self._searches, turns.resolved, strict=True)
        )
        turns.progress = max(turns.progress, min(0.99, self.steps_done / max(expected, 1)))

    def measures(self) -> Measures:
        return rate_measures(*map(finding, self._searches))

    def details(self) -> RateDetails:
        collapses, recoveries = self._searches
        findings = [finding(collapses), finding(recoveries)]
        overall = long_run(*findings)
        counting_steps = _counting_steps(overall, self._precision)
        return {
            "notes": [*self._caveats(findings, self._precision), *self._advice(overall, counting_steps)],
            "counting_steps": counting_steps,
            "collapse": account(collapses, findings[0], self._precision),
            "recovery": account(recoveries, findings[1], self._precision),
        }

    def _advice(self, overall: Finding, counting_steps: float | None) -> Iterator[str]:
        if overall.rate and counting_steps and (overall.rate >= _COUNTABLE_RATE or counting_steps <= self.steps_done):
            yield (
                "Transitions are not rare here, so plain counting would do: a run of about "
                f"{counting_steps:,.0f} steps gives this precision."
            )
        elif any(search.state["basin"] for search in self._searches):
            yield (
                "Mutation keeps the population mixed, so the pure states are not long-lived and a phase is only the "
                "last one touched. For the averages, and for any transitions that it sees, plain counting would do."
            )


def _growth_needed(search: Search, precision: float) -> float:
    """A guess at the factor by which an unresolved direction's steps must still grow."""
    if found := estimate(search):
        shortfall = found.excess / precision
        return max(shortfall * shortfall, LEAST_REPEATS / len(search.repeats), 1)
    takeovers = int(search.levels[-1]["departures"]) if len(search.levels) else 0
    return max(_TAKEOVERS_A_VARIANCE / precision / precision / (takeovers + 1), 2)


def _counting_steps(overall: Finding, precision: float) -> float | None:
    """The plain steps that hold enough pairs of transitions for the precision."""
    if overall.rate is None:
        return None
    errors = NORMAL_QUANTILE / precision
    steps = 2 * errors * errors / overall.rate
    return float(f"{steps:.2g}") if steps < 1e300 else None
