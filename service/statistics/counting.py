"""What the plain runs of each point say together: their averages and the transitions that they counted."""

from functools import cached_property

import numpy as np

from prosperity.service.model.measures import AVERAGES, NETWORK_AVERAGES, PURE_STATES
from prosperity.service.statistics.intervals import (
    MANY_TRANSITIONS,
    Floats,
    phase_share_interval,
    transition_intervals,
    with_ends,
)
from prosperity.service.statistics.pooling import Groups, quotient
from prosperity.service.statistics.selection import Rows


class Counts:
    """Each array has a value for each point. A run counts by its `steps`, and not at all where those are 0."""

    def __init__(self, runs: Rows, groups: Groups, settings: Rows, steps: Floats) -> None:
        self._runs, self._groups, self._settings, self._steps = runs, groups, settings, steps
        self.runs = groups.total(steps > 0)
        self.steps = groups.total(steps)
        self.transitions = groups.total(np.where(steps > 0, runs["transitions"], 0))
        self._independent = groups.independent_part(steps)
        self.independent_transitions = self.transitions * self._independent

    def averages(self, *names: str) -> dict[str, Floats]:
        """These, or else all."""
        columns: dict[str, Floats] = {}
        shifts = self._share_shifts()
        for name in names or self._settings.averages:
            mean, low, high = self._groups.interval(self._runs[name], self._runs[f"{name}_error"], self._steps)
            # The phases differ as their pure states do.
            cooperators, defectors = (self._in_pure_state(name, state) for state in PURE_STATES)
            moved = mean + shifts * (cooperators - defectors)
            ends = np.array([mean, np.fmin(low, moved.min(axis=0)), np.fmax(high, moved.max(axis=0))])
            columns |= with_ends(name, ends.clip(*self._settings.limits(name)))
        return columns

    def transition_rate(self) -> dict[str, Floats]:
        runs = self._runs
        _, error, freedom = self._groups.estimate(runs["transition_rate"], runs["transition_rate_error"], self._steps)
        steps = self._independent * np.where(self.steps > 0, self.steps, np.nan)
        ends = transition_intervals(self.independent_transitions, steps, error, freedom)
        return with_ends("transition_rate", (quotient(self.transitions, self.steps), *ends))

    def sigma(self) -> dict[str, Floats]:
        runs = self._runs
        return with_ends(
            "sigma", self._groups.interval(runs["sigma"], runs["sigma_error"], runs["sigma_weight"] * self._steps)
        )

    @cached_property
    def pure_state_averages(self) -> dict[str, Floats]:
        runs, counted = self._runs, self._steps > 0
        return {
            f"{state}_{name}": self._groups.mean(runs[f"{state}_{name}"], runs[f"{state}_steps"] * counted)
            for state in PURE_STATES
            for name in NETWORK_AVERAGES
        }

    @cached_property
    def cooperator_phase_share(self) -> Floats:
        return self._share_of(self._runs["cooperator_phase_steps"])

    @cached_property
    def pure_share(self) -> Floats:
        """The share of the time in either pure state."""
        return self._share_of(np.sum([self._runs[f"{state}_steps"] for state in PURE_STATES], axis=0))

    def _share_of(self, steps: Floats) -> Floats:
        return self._groups.mean(quotient(steps, self._steps), self._steps)

    def _share_shifts(self) -> Floats:
        """How much more or less of the time the cooperators' pure state could hold, at either end of its interval.

        Batch means understate this while phases are not much shorter than batches. NaN where they are.
        """
        share, few = self.cooperator_phase_share, self.transitions < MANY_TRANSITIONS * self.runs
        ends = phase_share_interval(share, np.where(few, self.independent_transitions, 0))
        shifts: Floats = (np.array(ends) - share) * self.pure_share
        return shifts

    def _in_pure_state(self, name: str, state: str) -> Floats:
        """As the runs measured it, where their kernel does, and else as it follows from the state's network."""
        runs, measured = self._runs, np.full(len(self._settings), np.nan)
        if runs.has(f"{state}_{name}"):
            measured = self._groups.mean(runs[f"{state}_{name}"], runs[f"{state}_steps"] * (self._steps > 0))
        if name not in AVERAGES:
            return measured
        network = {each: self.pure_state_averages[f"{state}_{each}"] for each in NETWORK_AVERAGES}
        derived = AVERAGES[name].when_pure(self._settings, state == PURE_STATES[0], network)
        return np.where(np.isnan(measured), derived, measured)
