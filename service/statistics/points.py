"""Points: the finished runs of one setting of the model, pooled. docs/statistics.md explains the columns."""

import numpy as np
import pandas as pd

from prosperity.service.model.parameters import FULL_BURN_IN, STARTS
from prosperity.service.statistics.counting import Counts
from prosperity.service.statistics.estimates import best_rates, pool_splitting, spread
from prosperity.service.statistics.intervals import ENDS, Flags, Floats, Indices
from prosperity.service.statistics.pooling import Groups, quotient
from prosperity.service.statistics.precision import imprecision
from prosperity.service.statistics.roles import Role
from prosperity.service.statistics.selection import Roles, Rows

FEW_TRANSITIONS = 50
"""Below this, a counted rate is uncertain by more than about 40%."""

NEGLIGIBLE_SHARE = 0.01
"""A state that holds less of the time than this moves no average by much."""

COUNTING, SPLITTING = "counting", "splitting"

_COMPARED_BETWEEN_STARTS = ("cooperators", "prosperity")
_ROUNDING = 1e-9


class Pool:
    """What each method says of each point. Every array has a value for each row of `settings`."""

    def __init__(self, runs: pd.DataFrame, roles: Roles) -> None:
        rows = Rows(runs)
        rows = rows.where(rows.with_role(roles, Role.COUNTING, Role.RATE_ESTIMATE, Role.SPLITTING))
        codes = rows.codes("point")
        is_plain, is_split = rows.with_role(roles, Role.COUNTING), rows.with_role(roles, Role.SPLITTING)
        self.settings = settings = rows.where(rows.best(codes))
        size = len(settings)

        chosen = np.flatnonzero(is_plain)[_runs_that_count(rows.where(is_plain), codes[is_plain], size)]
        plain = rows.where(chosen)
        streams = plain.codes("point", "seed")
        groups, steps = Groups(codes[chosen], size, streams), plain["steps"] - plain["burn_in"]
        self.counts = Counts(plain, groups, settings, steps)
        self.counted = self.counts.averages() | self.counts.transition_rate()
        self.provisional = groups.total(plain["burn_in"] < FULL_BURN_IN) > 0
        from_starts = (np.where(plain.among("start", [start]), steps, 0) for start in STARTS)
        self.not_converged = _disagree(*(Counts(plain, groups, settings, each) for each in from_starts))
        self.few_transitions = self.counts.independent_transitions < FEW_TRANSITIONS
        self._independent_runs = np.bincount(codes[chosen][plain.best(streams)], minlength=size)
        self._plain_runs = np.bincount(codes[is_plain], minlength=size)

        self.split = pool_splitting(rows.where(is_split), codes[is_split], settings)
        self._rates = best_rates(rows.where(~is_plain), codes[~is_plain], size)
        # A `rate` run stands alone, and `split` runs together.
        together = ~np.isnan(self.split["transition_rate"]) & ~(spread(self._rates) < spread(self.split))
        together |= np.isin(self._rates["id"], rows["id"][is_split]) & (self.split["runs"] > 0)
        for name in self._rates.keys() & self.split.keys():
            self._rates[name] = np.where(together, self.split[name], self._rates[name])

    @property
    def counting_imprecision(self) -> Floats:
        """Infinite where the counts are not to be trusted, however narrow their intervals."""
        doubtful = self.provisional | self.not_converged | self.few_transitions
        return np.where(doubtful, np.inf, imprecision(self.counted, self.settings.n))

    @property
    def splitting_imprecision(self) -> Floats:
        return imprecision(self.split, self.settings.n)

    def table(self) -> pd.DataFrame:
        """The averages are those of the more precise method. Counted and estimated rates keep columns of their own."""
        counts, rates, by_splitting = self.counts, self._rates, self.splitting_imprecision < self.counting_imprecision
        averages = {
            name: np.where(by_splitting, self.split[name], values)
            for name, values in self.counted.items()
            if not name.startswith("transition_rate")
        }
        undersampled = self.few_transitions & _other_phase_matters(counts, rates)
        columns = {
            "runs": counts.runs.astype(np.int64),
            "counted_steps": counts.steps.astype(np.int64),
            **averages,
            "transitions": counts.transitions.astype(np.int64),
            **{f"transition_rate{end}": self.counted[f"transition_rate{end}"] for end in ENDS},
            "upper_bound": (counts.runs > 0) & (counts.transitions == 0),
            "few_transitions": self.few_transitions,
            "provisional": self.provisional & ~by_splitting,
            "not_converged": self.not_converged & ~by_splitting,
            "phase_undersampled": undersampled & ~by_splitting,
            **counts.pure_state_averages,
            **counts.sigma(),
            "rate_run": pd.Series(rates["id"]).astype("Int64"),
            **{f"estimated_rate{end}": rates[f"transition_rate{end}"] for end in ENDS},
            **{name: rates[name] for name in ("collapse_rate", "recovery_rate")},
            "independent_runs": self._independent_runs,
            "runs_left_out": self._plain_runs - counts.runs.astype(np.int64),
            "method": pd.Series(np.where(by_splitting | (counts.runs == 0), SPLITTING, COUNTING), dtype="str"),
            "splitting_runs": self.split["runs"].astype(np.int64),
        }
        return pd.concat([self.settings.table("point", *self.settings.parameters), pd.DataFrame(columns)], axis=1)


def pool(runs: pd.DataFrame, roles: Roles) -> pd.DataFrame:
    """A row for each point that has any run but invasions."""
    return Pool(runs, roles).table()


def _runs_that_count(plain: Rows, codes: Indices, size: int) -> Indices:
    """Their positions. A short burn-in counts only at a point that has no other."""
    settled = plain["burn_in"] >= FULL_BURN_IN
    usable = settled | (Groups(codes, size).total(settled) == 0)[codes]
    # Runs that share a seed and a first state follow one course, so the shorter is a part of the longer.
    courses = plain.codes("point", "start", "initial_degree", "seed")
    longest = plain.best(courses, ~usable, -plain["steps"], plain["burn_in"])
    positions: Indices = longest[usable[longest]]
    return positions


def _disagree(*starts: Counts) -> Flags:
    first, second = (each.averages(*_COMPARED_BETWEEN_STARTS) | each.transition_rate() for each in starts)
    apart = [
        one[f"{name}_low"] > other[f"{name}_high"] + _ROUNDING * np.abs(other[f"{name}_high"])
        for name in (*_COMPARED_BETWEEN_STARTS, "transition_rate")
        for one, other in ((first, second), (second, first))
    ]
    return np.asarray(np.any(apart, axis=0))


def _other_phase_matters(counts: Counts, rates: dict[str, Floats]) -> Flags:
    """Whether the phase that the runs saw less of has, or for all we know could have, a share of the time."""
    seen = counts.cooperator_phase_share
    cooperators_lead = seen >= 0.5
    entering = np.where(cooperators_lead, rates["collapse_rate_high"], rates["recovery_rate_high"])
    leaving = np.where(cooperators_lead, rates["recovery_rate_low"], rates["collapse_rate_low"])
    share = np.maximum(quotient(entering, entering + leaving), np.minimum(seen, 1 - seen))
    # Where mutation keeps the population mixed, the last pure state says nothing about the present one.
    matters: Flags = ~(share < NEGLIGIBLE_SHARE) & (counts.pure_share > NEGLIGIBLE_SHARE)
    return matters
