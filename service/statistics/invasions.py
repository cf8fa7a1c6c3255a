"""The finished `invade` runs of one setting and invader, pooled."""

import numpy as np
import pandas as pd

from prosperity.service.statistics.intervals import wilson_interval, with_ends
from prosperity.service.statistics.pooling import Groups, quotient
from prosperity.service.statistics.roles import Role
from prosperity.service.statistics.selection import Roles, Rows

_ROUNDING = 1e-9


def pool_invasions(runs: pd.DataFrame, roles: Roles) -> pd.DataFrame:
    """A row for each point and invader. `run` is the largest of the runs pooled."""
    rows = Rows(runs)
    rows = rows.where(rows.with_role(roles, Role.INVASION))
    # The trials of a shorter run with the same seed are the first of the longer one's.
    rows = rows.where(rows.best(rows.codes("point", "invader", "seed"), -rows["trials"]))
    codes = rows.codes("point", "invader")
    gave_up = np.isnan(rows["fixation_probability"])
    largest = rows.where(rows.best(codes, gave_up, -rows["trials"]))
    groups = Groups(codes, len(largest))
    run_trials, run_takeovers = (np.where(gave_up, 0, rows[name]) for name in ("trials", "takeovers"))
    trials, takeovers = groups.total(run_trials), groups.total(run_takeovers)

    low, high = wilson_interval(takeovers, np.fmax(trials, 1))
    # A run raises its high end for the trials that never came to an end, and so must the pool.
    allowance = rows["fixation_probability_high"] - wilson_interval(run_takeovers, rows["trials"])[1]
    high = np.minimum(high + groups.mean(np.where(allowance > _ROUNDING, allowance, 0), run_trials), 1)

    pooled = with_ends("fixation_probability", (quotient(takeovers, trials), low, high))
    pooled["takeover_steps"] = groups.mean(rows["takeover_steps"], run_takeovers)
    pooled |= {name: groups.mean(rows[name], run_trials) for name in ("resident_prosperity", "resident_connectivity")}
    counts = {"run": largest["id"], "trials": trials, "takeovers": takeovers}
    columns = {name: values.astype(np.int64) for name, values in counts.items()}
    results = {name: np.where(trials > 0, values, largest[name]) for name, values in pooled.items()}
    settings = largest.table("point", *largest.parameters, "invader")
    return pd.concat([settings, pd.DataFrame({**columns, **results})], axis=1)
