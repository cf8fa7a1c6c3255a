"""What splitting has found at each point: its best estimate of the rates and, where there are any, the averages."""

import numpy as np

from prosperity.service.statistics.intervals import ENDS, Floats, Indices, student_quantile, with_ends
from prosperity.service.statistics.pooling import Groups, quotient
from prosperity.service.statistics.selection import Rows

_RATES = tuple(f"{rate}_rate{end}" for rate in ("transition", "collapse", "recovery") for end in ENDS)


def best_rates(runs: Rows, codes: Indices, size: int) -> dict[str, Floats]:
    """The `id` and the rates of each point's narrowest single estimate, or else of its lowest bound."""
    chosen = runs.best(codes, np.isnan(runs["transition_rate"]), spread(runs), runs["transition_rate_high"])
    columns = {}
    for name in ("id", *_RATES):
        columns[name] = np.full(size, np.nan)
        columns[name][codes[chosen]] = runs[name][chosen]
    return columns


def spread(rates: "Rows | dict[str, Floats]") -> Floats:
    """The ratio of the ends of the transition rate's interval. It is infinite for a bound."""
    return np.nan_to_num(
        quotient(rates["transition_rate_high"], rates["transition_rate_low"]), nan=np.inf, posinf=np.inf
    )


def pool_splitting(runs: Rows, codes: Indices, settings: Rows) -> dict[str, Floats]:
    """The averages, the rates, the `runs` and the `steps` of each point's `split` runs that have estimates."""
    longest = runs.best(runs.codes("point", "seed"), -runs["steps"])  # a shorter one has the same random numbers
    longest = longest[~np.isnan(runs["transition_rate_error"][longest])]
    runs, groups = runs.where(longest), Groups(codes[longest], len(settings))
    # Each result is a quotient over the sum of the two rates, of which a run's estimate is unbiased. With that sum in
    # the weights, the runs pool as if their repeats did, and many short runs have no more bias than one long one.
    both_rates = runs["collapse_rate"] + runs["recovery_rate"]
    weights = runs["steps"] * both_rates / groups.mean(both_rates, runs["steps"])[codes[longest]]

    columns = {"runs": groups.total(weights > 0), "steps": groups.total(runs["steps"])}
    for name in settings.averages:
        ends = np.array(groups.interval(runs[name], runs[f"{name}_error"], weights))
        columns |= with_ends(name, ends.clip(*settings.limits(name)))
    # In units of a first guess, since the square of a tiny rate would underflow.
    guess = groups.mean(runs["transition_rate"], weights)
    rates, errors = (runs[name] / guess[codes[longest]] for name in ("transition_rate", "transition_rate_error"))
    _, error, freedom = groups.estimate(rates, errors, weights)
    factor = np.exp(student_quantile(freedom) * error)  # even on a logarithmic scale, which allows for the skew
    columns |= with_ends("transition_rate", (guess, guess / factor, guess * factor))
    return columns | {name: groups.mean(runs[name], runs["steps"]) for name in ("collapse_rate", "recovery_rate")}
