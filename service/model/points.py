"""Points: the finished runs of one setting of the model, pooled."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from prosperity.service.model.intervals import (
    MANY_TRANSITIONS,
    Floats,
    phase_share_interval,
    transition_intervals,
    wilson_interval,
)
from prosperity.service.model.measures import AVERAGES
from prosperity.service.model.parameters import PARAMETERS
from prosperity.service.model.pooling import Groups, quotient
from prosperity.service.model.spec import FULL_BURN_IN, STARTS

CORRECTED_ENGINES: frozenset[int] = frozenset()
"""Engine versions whose results a later version corrected. Their runs stay stored, but join no point."""

FEW_TRANSITIONS = 50
"""Below this, a counted rate is uncertain by more than about 40%."""

NEGLIGIBLE_SHARE = 0.01
"""A state that holds less of the time than this moves no average by much."""

_ENDS = ("", "_low", "_high")
_COMPARED_BETWEEN_STARTS = ("cooperators", "prosperity", "transition_rate")
_PURE_STATES = ("all_cooperators", "all_defectors")
_PURE_STEPS = tuple(f"{state}_steps" for state in _PURE_STATES)
_NETWORK_AVERAGES = ("connectivity", "largest_component")
_ROUNDING = 1e-9

Columns = dict[str, Any]


class _Rows:
    """Some rows of a frame of runs, read a column at a time, since copying all its columns would take longer."""

    def __init__(self, frame: pd.DataFrame, positions: NDArray[Any]) -> None:
        self._frame = frame
        self.positions = positions

    @classmethod
    def of_kinds(cls, frame: pd.DataFrame, *kinds: str) -> "_Rows":
        usable = frame["kind"].isin(kinds) & ~frame["engine_version"].isin(CORRECTED_ENGINES)
        return cls(frame, np.flatnonzero(usable))

    def __getitem__(self, name: str) -> Floats:
        column: Floats = self._frame[name].to_numpy(float, na_value=np.nan)[self.positions]
        return column

    def equal(self, name: str, word: str) -> NDArray[np.bool_]:
        matches: NDArray[np.bool_] = self._frame[name].isin([word]).to_numpy()[self.positions]
        return matches

    def codes(self, *names: str) -> NDArray[Any]:
        """Numbers from 0, equal for the rows that agree in these columns."""
        codes = np.zeros(len(self.positions), np.int64)
        for name in names:
            more, distinct = pd.factorize(self._frame[name].take(self.positions), use_na_sentinel=False)
            codes = pd.factorize(codes * len(distinct) + more)[0]
        return codes

    def where(self, choice: NDArray[Any]) -> "_Rows":
        return _Rows(self._frame, self.positions[choice])

    def best(self, codes: NDArray[Any], *ranks: NDArray[Any]) -> NDArray[Any]:
        """For each code in order, the index of the row with the lowest ranks, and of equals the oldest."""
        order = np.lexsort((self["id"], *reversed(ranks), codes))
        return order[np.flatnonzero(np.diff(codes[order], prepend=-1))]

    def columns(self, *names: str) -> Columns:
        return {name: self._frame[name].take(self.positions).array for name in names}


def pool(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each point that has a plain or a rate run. Counted and estimated rates keep columns of their own."""
    rows = _Rows.of_kinds(runs, "simulate", "rate")
    codes = rows.codes("point")
    settings = rows.where(rows.best(codes))
    size = len(settings.positions)
    is_plain = rows.equal("kind", "simulate")

    plain, plain_codes = _runs_that_count(rows.where(is_plain), codes[is_plain], size)
    streams = plain.codes("point", "seed")
    groups = Groups(plain_codes, size, streams)
    steps = plain["steps"] - plain["burn_in"]
    points = settings.columns("point", *PARAMETERS)
    points["runs"] = groups.total(steps > 0).astype(np.int64)
    points["counted_steps"] = groups.total(steps).astype(np.int64)
    points |= _averages(plain, groups, steps, settings["n"]) | _counted_rate(plain, groups, steps)
    points["upper_bound"] = (points["runs"] > 0) & (points["transitions"] == 0)
    points["few_transitions"] = points["transitions"] * groups.independent_part(steps) < FEW_TRANSITIONS
    points["provisional"] = groups.total(plain["burn_in"] < FULL_BURN_IN) > 0
    points["not_converged"] = _starts_disagree(plain, groups, steps, settings["n"])
    best_rate = _best_rate_run(rows.where(~is_plain), codes[~is_plain], size)
    points["phase_undersampled"] = points["few_transitions"] & _other_phase_matters(plain, groups, steps, best_rate)
    points |= _pure_state_averages(plain, groups, steps)
    sigma = groups.interval(plain["sigma"], plain["sigma_error"], plain["sigma_weight"] * steps)
    points |= _with_ends("sigma", sigma)
    points["rate_run"] = pd.array(best_rate["id"], dtype="Int64")
    points |= {f"estimated_rate{end}": best_rate[f"transition_rate{end}"] for end in _ENDS}
    points |= {name: best_rate[name] for name in ("collapse_rate", "recovery_rate")}
    points["independent_runs"] = np.bincount(plain_codes[plain.best(streams)], minlength=size)
    points["runs_left_out"] = np.bincount(codes[is_plain], minlength=size) - points["runs"]
    return pd.DataFrame(points)


def pool_invasions(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each point and invader. `run` is the largest of the runs pooled."""
    rows = _Rows.of_kinds(runs, "invade")
    rows = rows.where(rows.best(rows.codes("point", "invader", "seed"), -rows["trials"]))
    codes = rows.codes("point", "invader")
    gave_up = np.isnan(rows["fixation_probability"])
    largest = rows.where(rows.best(codes, gave_up, -rows["trials"]))
    groups = Groups(codes, len(largest.positions))
    run_trials, run_takeovers = (np.where(gave_up, 0, rows[name]) for name in ("trials", "takeovers"))
    trials, takeovers = groups.total(run_trials), groups.total(run_takeovers)

    low, high = wilson_interval(takeovers, np.fmax(trials, 1))
    # A run raises its high end for the trials that never came to an end, and so must the pool.
    allowance = rows["fixation_probability_high"] - wilson_interval(run_takeovers, rows["trials"])[1]
    high = np.minimum(high + groups.mean(np.where(allowance > _ROUNDING, allowance, 0), run_trials), 1)

    points = largest.columns("point", *PARAMETERS, "invader")
    points |= {"run": largest["id"].astype(np.int64), "trials": trials.astype(np.int64)}
    points["takeovers"] = takeovers.astype(np.int64)
    pooled = _with_ends("fixation_probability", (quotient(takeovers, trials), low, high))
    pooled["takeover_steps"] = groups.mean(rows["takeover_steps"], run_takeovers)
    pooled |= {name: groups.mean(rows[name], run_trials) for name in ("resident_prosperity", "resident_connectivity")}
    return pd.DataFrame(points | {name: np.where(trials > 0, values, largest[name]) for name, values in pooled.items()})


def _runs_that_count(plain: _Rows, codes: NDArray[Any], size: int) -> tuple[_Rows, NDArray[Any]]:
    settled = plain["burn_in"] >= FULL_BURN_IN
    kept = settled | (Groups(codes, size).total(settled) == 0)[codes]
    plain, codes = plain.where(kept), codes[kept]
    # Runs that share a seed and a first state follow one course, so the shorter is a part of the longer.
    courses = plain.codes("point", "start", "initial_degree", "seed")
    longest = plain.best(courses, -plain["steps"], plain["burn_in"])
    return plain.where(longest), codes[longest]


def _with_ends(name: str, values: Any) -> Columns:
    return {name + end: each for end, each in zip(_ENDS, values, strict=True)}


def _averages(plain: _Rows, groups: Groups, steps: Floats, n: Floats) -> Columns:
    ranges: Columns = {"cooperators": (0, n), "connectivity": (0, n - 1), "largest_component": (1, n)}
    shifts = _shifts_by_chance(plain, groups, steps, n)
    columns: Columns = {}
    for name in AVERAGES:
        mean, low, high = groups.interval(plain[name], plain[f"{name}_error"], steps)
        low, high = np.fmin(low, mean + shifts[name].min(axis=0)), np.fmax(high, mean + shifts[name].max(axis=0))
        columns |= _with_ends(name, np.clip((mean, low, high), *ranges.get(name, (0, 100))))
    return columns


def _shifts_by_chance(plain: _Rows, groups: Groups, steps: Floats, n: Floats) -> Columns:
    """How far each average would move if the phases' shares of the time lay at either end of their interval.

    Batch means understate this while phases are not much shorter than batches. NaN where they are.
    """
    transitions = groups.total(np.where(steps > 0, plain["transitions"], 0))
    share = _time_share(plain, groups, steps, "cooperator_phase_steps")
    few = transitions < MANY_TRANSITIONS * groups.total(steps > 0)
    ends = phase_share_interval(share, np.where(few, transitions * groups.independent_part(steps), 0))
    # The phases differ as their pure states do, for as much of the time as the population is pure.
    shifts = (np.array(ends) - share) * _time_share(plain, groups, steps, *_PURE_STEPS)
    pure = _pure_state_averages(plain, groups, steps)
    differences = {name: pure[f"all_cooperators_{name}"] - pure[f"all_defectors_{name}"] for name in _NETWORK_AVERAGES}
    pays = groups.total(plain["b"] > plain["c"]) > 0
    differences |= {"cooperators": n, "prosperity": pays * 100 * pure["all_cooperators_connectivity"] / (n - 1)}
    return {name: shifts * difference for name, difference in differences.items()}


def _time_share(plain: _Rows, groups: Groups, steps: Floats, *names: str) -> Floats:
    return groups.mean(quotient(np.sum([plain[name] for name in names], axis=0), steps), steps)


def _pure_state_averages(plain: _Rows, groups: Groups, steps: Floats) -> Columns:
    return {
        f"{state}_{name}": groups.mean(plain[f"{state}_{name}"], plain[f"{state}_steps"] * (steps > 0))
        for state in _PURE_STATES
        for name in _NETWORK_AVERAGES
    }


def _counted_rate(plain: _Rows, groups: Groups, steps: Floats) -> Columns:
    transitions, total_steps = groups.total(np.where(steps > 0, plain["transitions"], 0)), groups.total(steps)
    _, error, freedom = groups.estimate(plain["transition_rate"], plain["transition_rate_error"], steps)
    part = groups.independent_part(steps)
    ends = transition_intervals(
        part * transitions, part * np.where(total_steps > 0, total_steps, np.nan), error, freedom
    )
    rates = _with_ends("transition_rate", (quotient(transitions, total_steps), *ends))
    return {"transitions": transitions.astype(np.int64)} | rates


def _starts_disagree(plain: _Rows, groups: Groups, steps: Floats, n: Floats) -> Any:
    weights = (np.where(plain.equal("start", start), steps, 0) for start in STARTS)
    first, second = (_averages(plain, groups, each, n) | _counted_rate(plain, groups, each) for each in weights)
    apart = [
        one[f"{name}_low"] > other[f"{name}_high"] * (1 + _ROUNDING)
        for name in _COMPARED_BETWEEN_STARTS
        for one, other in ((first, second), (second, first))
    ]
    return np.any(apart, axis=0)


def _best_rate_run(rates: _Rows, codes: NDArray[Any], size: int) -> Columns:
    """The measures of each point's narrowest estimate, or else of its lowest bound."""
    high = rates["transition_rate_high"]
    width = np.nan_to_num(quotient(high, rates["transition_rate_low"]), nan=np.inf)
    best = rates.best(codes, np.isnan(rates["transition_rate"]), width, high)
    columns: Columns = {}
    for name in ["id", *(f"{rate}_rate{end}" for rate in ("transition", "collapse", "recovery") for end in _ENDS)]:
        columns[name] = np.full(size, np.nan)
        columns[name][codes[best]] = rates[name][best]
    return columns


def _other_phase_matters(plain: _Rows, groups: Groups, steps: Floats, rates: Columns) -> Any:
    """Whether the phase that the runs saw less of has, or for all we know could have, a share of the time."""
    seen = _time_share(plain, groups, steps, "cooperator_phase_steps")
    cooperators_lead = seen >= 0.5
    entering: Any = np.where(cooperators_lead, rates["collapse_rate_high"], rates["recovery_rate_high"])
    leaving: Any = np.where(cooperators_lead, rates["recovery_rate_low"], rates["collapse_rate_low"])
    share = np.maximum(quotient(entering, entering + leaving), np.minimum(seen, 1 - seen))
    # Where mutation keeps the population mixed, the last pure state says nothing about the present one.
    return ~(share < NEGLIGIBLE_SHARE) & (_time_share(plain, groups, steps, *_PURE_STEPS) > NEGLIGIBLE_SHARE)
