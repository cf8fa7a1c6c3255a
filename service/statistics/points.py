"""Points: the finished runs of one setting of the model, pooled. docs/statistics.md explains the columns."""

import numpy as np
import pandas as pd

from prosperity.service.model.parameters import FULL_BURN_IN, PARAMETERS, STARTS
from prosperity.service.statistics.counting import Counts
from prosperity.service.statistics.intervals import ENDS, Flags, Floats, Indices
from prosperity.service.statistics.pooling import Groups, quotient
from prosperity.service.statistics.roles import Role
from prosperity.service.statistics.selection import Roles, Rows

FEW_TRANSITIONS = 50
"""Below this, a counted rate is uncertain by more than about 40%."""

NEGLIGIBLE_SHARE = 0.01
"""A state that holds less of the time than this moves no average by much."""

_COMPARED_BETWEEN_STARTS = ("cooperators", "prosperity", "transition_rate")
_ROUNDING = 1e-9


def pool(runs: pd.DataFrame, roles: Roles) -> pd.DataFrame:
    """A row for each point that has a plain or a rate run. Counted and estimated rates keep columns of their own."""
    rows = Rows(runs)
    rows = rows.where(rows.with_role(roles, Role.COUNTING, Role.RATE_ESTIMATE))
    codes, is_plain = rows.codes("point"), rows.with_role(roles, Role.COUNTING)
    settings = rows.where(rows.best(codes))
    size = len(settings)

    chosen = np.flatnonzero(is_plain)[_runs_that_count(rows.where(is_plain), codes[is_plain], size)]
    plain = rows.where(chosen)
    streams = plain.codes("point", "seed")
    groups, steps = Groups(codes[chosen], size, streams), plain["steps"] - plain["burn_in"]
    counts = Counts(plain, groups, settings, steps)
    from_starts = [np.where(plain.among("start", [start]), steps, 0) for start in STARTS]
    rates = _best_rate_runs(rows.where(~is_plain), codes[~is_plain], size)
    few_transitions = counts.independent_transitions < FEW_TRANSITIONS

    columns = {
        "runs": counts.runs.astype(np.int64),
        "counted_steps": counts.steps.astype(np.int64),
        **counts.averages(),
        "transitions": counts.transitions.astype(np.int64),
        **counts.transition_rate(),
        "upper_bound": (counts.runs > 0) & (counts.transitions == 0),
        "few_transitions": few_transitions,
        "provisional": groups.total(plain["burn_in"] < FULL_BURN_IN) > 0,
        "not_converged": _disagree(*(Counts(plain, groups, settings, each) for each in from_starts)),
        "phase_undersampled": few_transitions & _other_phase_matters(counts, rates),
        **counts.pure_state_averages,
        **counts.sigma(),
        "rate_run": pd.Series(rates["id"]).astype("Int64"),
        **{f"estimated_rate{end}": rates[f"transition_rate{end}"] for end in ENDS},
        **{name: rates[name] for name in ("collapse_rate", "recovery_rate")},
        "independent_runs": np.bincount(codes[chosen][plain.best(streams)], minlength=size),
        "runs_left_out": np.bincount(codes[is_plain], minlength=size) - counts.runs.astype(np.int64),
    }
    return pd.concat([settings.table("point", *PARAMETERS), pd.DataFrame(columns)], axis=1)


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
    first, second = (each.averages() | each.transition_rate() for each in starts)
    apart = [
        one[f"{name}_low"] > other[f"{name}_high"] * (1 + _ROUNDING)
        for name in _COMPARED_BETWEEN_STARTS
        for one, other in ((first, second), (second, first))
    ]
    return np.asarray(np.any(apart, axis=0))


def _best_rate_runs(rates: Rows, codes: Indices, size: int) -> dict[str, Floats]:
    """The measures of each point's narrowest estimate, or else of its lowest bound."""
    high = rates["transition_rate_high"]
    width = np.nan_to_num(quotient(high, rates["transition_rate_low"]), nan=np.inf)
    chosen = rates.best(codes, np.isnan(rates["transition_rate"]), width, high)
    columns = {}
    for name in ["id", *(f"{rate}_rate{end}" for rate in ("transition", "collapse", "recovery") for end in ENDS)]:
        columns[name] = np.full(size, np.nan)
        columns[name][codes[chosen]] = rates[name][chosen]
    return columns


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
