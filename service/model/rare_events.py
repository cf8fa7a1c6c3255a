"""Collapse and recovery rates, however rare, by multilevel splitting. docs/rare-events.md explains the method."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from prosperity.service.model import checkpoints
from prosperity.service.model.escape import (
    HOPELESS_TRIALS,
    LEAST_MUTATION,
    Escape,
    Reach,
    Repeat,
)
from prosperity.service.model.history import History
from prosperity.service.model.intervals import NORMAL_QUANTILE, portable
from prosperity.service.model.measures import Measures
from prosperity.service.model.rate_findings import (
    LEAST_REPEATS,
    Finding,
    account,
    estimate,
    finding,
    long_run,
    resolved,
)
from prosperity.service.model.records import DIRECTIONS, Records
from prosperity.service.model.spec import RunSpec
from prosperity.service.model.splitting import Branch, Climb, Ladder, Side, Tree

_PARTS = (Escape, Reach, Repeat, History, Branch, Climb, Ladder, Side, Tree)
# A phase that lasts under this many settling times still shows how it began.
_SHORT_PHASE = 10
_SUPPLY_SHARE = 0.25
# At this rate a plain run of the default length counts a hundred transitions.
_COUNTABLE_RATE = 1e-5
# Typically, the successful departures needed are this over the square of the precision.
_TAKEOVERS_A_VARIANCE = 12


@dataclass(slots=True)
class _Search:
    """The two directions take turns of a fixed number of steps, so that neither can starve the other."""

    escapes: list[Escape]
    resolved: list[bool]
    active: int | None = None
    turn_left: int = 0
    progress: float = 0.0


class RateEstimate:
    """The `Computation` of kind `rate`."""

    def __init__(self, spec: RunSpec, checkpoint: bytes | None = None) -> None:
        self._spec = spec
        if checkpoint is None:
            self._search = _Search([Escape.begin(spec, collapse) for collapse in (True, False)], [False, False])
            self._next_turn()
        else:
            self._search = checkpoints.load(spec, checkpoint, _Search, *_PARTS)

    @property
    def steps_done(self) -> int:
        return sum(escape.steps for escape in self._search.escapes)

    @property
    def progress(self) -> float:
        return 1.0 if self.finished else max(self._search.progress, self.steps_done / self._spec.budget)

    @property
    def finished(self) -> bool:
        return self._search.active is None

    def advance(self, steps: int) -> None:
        search = self._search
        while steps > 0 and search.active is not None:
            escape, other = search.escapes[search.active], search.escapes[1 - search.active]
            before = escape.steps
            closed = escape.advance(min(steps, search.turn_left), other)
            steps -= escape.steps - before
            search.turn_left -= escape.steps - before
            if closed:
                search.resolved[search.active] = resolved(escape, self._spec.precision)
                self._update_progress()
            if closed or not search.turn_left:
                self._next_turn()

    def _next_turn(self) -> None:
        search, steps_left = self._search, self._spec.budget - self.steps_done
        shares = {index: share for index in (0, 1) if steps_left and (share := self._share(index))}
        search.active = min(shares, key=lambda index: search.escapes[index].steps / shares[index], default=None)
        search.turn_left = min(steps_left, search.escapes[0].settling)

    def _share(self, index: int) -> float:
        """The claim that a direction has on the steps."""
        search = self._search
        escape, other = search.escapes[index], search.escapes[1 - index]
        if escape.hopeless:
            return 0
        if search.resolved[index]:
            # Its takeovers are where the other phase begins, and a short phase needs fresh ones all along.
            return _SUPPLY_SHARE if _is_short(other) and not (search.resolved[1 - index] or other.hopeless) else 0
        awaits_entrances = not (other.pilot or other.hopeless) and other.steps < self._spec.budget / 2
        return 0 if escape.pilot and awaits_entrances else 1

    def _update_progress(self) -> None:
        search = self._search
        expected = sum(
            escape.steps * (1 if done or escape.hopeless else _growth_needed(escape, self._spec.precision))
            for escape, done in zip(search.escapes, search.resolved, strict=True)
        )
        search.progress = max(search.progress, min(0.99, self.steps_done / max(expected, 1)))

    def take_records(self) -> Records:
        return Records()

    def checkpoint(self) -> bytes:
        return checkpoints.save(self._spec, self._search)

    def _findings(self) -> list[Finding]:
        return [finding(escape, self._spec.parameters.u) for escape in self._search.escapes]

    def measures(self) -> Measures:
        collapse, recovery = self._findings()
        values: dict[str, Any] = {}
        for name, found in (
            ("collapse", collapse),
            ("recovery", recovery),
            ("transition", long_run(collapse, recovery)),
        ):
            values |= {f"{name}_rate": found.rate, f"{name}_rate_low": found.low, f"{name}_rate_high": found.high}
        for phase, found in (("cooperator", collapse), ("defector", recovery)):
            values[f"{phase}_lifetime"] = portable(1 / found.rate) if found.rate else None
        return Measures(**values)

    def details(self) -> dict[str, Any]:
        findings = self._findings()
        overall = long_run(*findings)
        accounts = {
            name: account(escape, found, self._spec.precision)
            for name, escape, found in zip(DIRECTIONS, self._search.escapes, findings, strict=True)
        }
        counting_steps = _counting_steps(overall, self._spec.precision)
        return {"notes": list(self._notes(findings, counting_steps)), "counting_steps": counting_steps} | accounts

    def _notes(self, findings: list[Finding], counting_steps: float | None) -> Iterator[str]:
        spec, escapes = self._spec, self._search.escapes
        if spec.parameters.u < LEAST_MUTATION:
            yield f"A phase ends only after a mutation, so no rate is above u, which is {spec.parameters.u:g}."
            return
        for name, escape, found in zip(DIRECTIONS, escapes, findings, strict=True):
            if escape.hopeless:
                yield (
                    f"The {name} rate is an upper bound: none of {HOPELESS_TRIALS:,} trials got past the last "
                    "level reached, so more steps would hardly help."
                )
            elif found.rate is None:
                yield f"The {name} rate is an upper bound: the budget ran out. A larger one may give an estimate."
            elif found.excess > spec.precision:
                yield f"The budget ran out with the {name} rate known to ±{found.excess:.0%}, short of the precision."
            if found.rate and _is_short(escape) and not escape.history.entrances:
                yield (
                    f"No transition into the phase before a {name} was seen, so that short phase was begun on a "
                    "random network. Its true rate may differ."
                )
        overall = long_run(*findings).rate
        if overall and counting_steps and (overall >= _COUNTABLE_RATE or counting_steps <= self.steps_done):
            yield (
                "Transitions are not rare here, so plain counting would do: a run of about "
                f"{counting_steps:,.0f} steps gives this precision."
            )
        elif any(escape.ladder and escape.ladder.home for escape in escapes):
            yield (
                "Mutation keeps the population mixed, so the pure states are not long-lived and a phase is only the "
                "last one touched. For the averages, and for any transitions that it sees, plain counting would do."
            )


def _is_short(escape: Escape) -> bool:
    return escape.history.restarts * _SHORT_PHASE * escape.settling > escape.history.steps


def _growth_needed(escape: Escape, precision: float) -> float:
    """A guess at the factor by which an unresolved direction's steps must still grow."""
    if found := estimate(escape):
        shortfall = found.excess / precision
        return max(shortfall * shortfall, LEAST_REPEATS / len(escape.repeats), 1)
    takeovers = escape.reaches[-1].departures if escape.reaches else 0
    return max(_TAKEOVERS_A_VARIANCE / precision / precision / (takeovers + 1), 2)


def _counting_steps(overall: Finding, precision: float) -> float | None:
    """The plain steps that hold enough pairs of transitions for the precision."""
    if overall.rate is None:
        return None
    errors = NORMAL_QUANTILE / precision
    steps = 2 * errors * errors / overall.rate
    return float(f"{steps:.2g}") if steps < 1e300 else None
