"""A study's next round, from its own finished runs alone."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from prosperity.service.experiments.studies.effort import Effort, Progress, Standing
from prosperity.service.experiments.studies.goal import Goal, PeakGoal
from prosperity.service.experiments.studies.peak_search import refine
from prosperity.service.model.frames import parameters_of, settings_in
from prosperity.service.model.measures import AVERAGES, TRANSITION_RATE
from prosperity.service.model.parameters import Parameters
from prosperity.service.model.registry import ANY_PARAMETER
from prosperity.service.runs.kinds import ROLES, kinds_with
from prosperity.service.runs.spec import AnySpec
from prosperity.service.statistics.evidence import PEAKED_MEASURES, curve_of, with_best_rate
from prosperity.service.statistics.peaks import locate_peak
from prosperity.service.statistics.points import NEGLIGIBLE_SHARE, Pool
from prosperity.service.statistics.precision import imprecision
from prosperity.service.statistics.roles import Role

_MOST_ADDED_POINTS = 24
"""The most that the search for peaks adds to one line."""
_PEAK_ROUNDS_AHEAD = 3
"""A guess at what the search for a peak still needs, in multiples of its present round."""


@dataclass(frozen=True)
class Round:
    runs: list[AnySpec]
    """It is empty once the study is over."""
    ahead: list[AnySpec]
    """Stand-ins with about the steps that the later rounds will want."""


def in_canonical_order(runs: pd.DataFrame) -> pd.DataFrame:
    """The order of a sum decides its last bit, and the runs' numbers differ from one database to the next."""
    return runs.sort_values([*parameters_of(runs), "kind", "steps", "start", "seed"], ignore_index=True)


def first_round(settings: Sequence[Parameters], goal: Goal) -> Round:
    return _round([Effort(Standing(each), goal) for each in settings], [])


def next_round(settings: Sequence[Parameters], goal: Goal, runs: pd.DataFrame) -> Round:
    """`settings` are the points that were asked for, and `runs` all that the study has asked for so far."""
    runs = in_canonical_order(runs)
    pool = Pool(runs.assign(id=runs.index), ROLES)
    standings = _standings(pool, runs)
    efforts = [Effort(each, goal) for each in standings]
    extra: list[AnySpec] = []
    if goal.peaks:
        points, asked = with_best_rate(pool.table()), set(settings)
        for _, line in points.groupby(list(goal.peaks.line), sort=False, dropna=False):
            line = line.sort_values(goal.peaks.along)
            if not any(efforts[each].next_runs() for each in line.index):
                extra += _around_peaks(line, [standings[each] for each in line.index], asked, goal, goal.peaks)
    return _round(efforts, extra)


def _round(efforts: Sequence[Effort], extra: list[AnySpec]) -> Round:
    runs, ahead = [], []
    for effort in efforts:
        if wanted := effort.next_runs():
            runs += wanted
            ahead += effort.forecast_after(wanted)
    return Round(runs + extra, ahead + extra * _PEAK_ROUNDS_AHEAD)


def _standings(pool: Pool, runs: pd.DataFrame) -> list[Standing]:
    splitting = runs["kind"].isin(kinds_with(Role.SPLITTING))
    facts = {
        "plain_runs": ~splitting,
        "plain_steps": runs["steps_done"] * ~splitting,
        "split_runs": splitting,
        "split_steps": runs["steps_done"] * splitting,
        "gave_up": splitting & (runs["steps_done"] < runs["steps"]),
    }
    settings, n = pool.settings.table("point", *pool.settings.parameters), pool.settings.n
    totals = pd.DataFrame(facts).astype("int64").groupby(runs["point"]).sum().loc[settings.pop("point")]
    parameters = settings_in(settings)
    counting, splitting_imprecision = pool.counting_imprecision, pool.splitting_imprecision
    of_averages, of_rate = imprecision(pool.counted, n, AVERAGES), imprecision(pool.counted, n, [TRANSITION_RATE.name])
    return [
        Standing(
            parameters[index],
            Progress(plain_runs, plain_steps, pool.counts.runs[index], pool.counts.steps[index], counting[index]),
            Progress(
                split_runs,
                split_steps,
                pool.split["runs"][index],
                pool.split["steps"][index],
                splitting_imprecision[index],
            ),
            pool.counts.transitions[index],
            of_averages[index],
            of_rate[index],
            mostly_mixed=pool.counts.pure_share[index] < NEGLIGIBLE_SHARE,
            splitting_gave_up=gave_up > 0,
        )
        for index, (plain_runs, plain_steps, split_runs, split_steps, gave_up) in enumerate(totals.to_numpy().tolist())
    ]


def _around_peaks(
    line: pd.DataFrame, standings: Sequence[Standing], asked: set[Parameters], goal: Goal, peaks: PeakGoal
) -> Iterator[AnySpec]:
    room = [goal.budget / each.spent if Effort(each, goal).sharper(2) else 1 for each in standings]
    may_add = sum(each.parameters not in asked for each in standings) < _MOST_ADDED_POINTS
    whole = ANY_PARAMETER[peaks.along].type is int
    values: set[float] = set()
    growth: dict[int, float] = {}
    for measure in PEAKED_MEASURES:
        curve = curve_of(line, measure, peaks.along)
        if peak := locate_peak(curve):
            refinement = refine(curve, peak, peaks.within, room, whole=whole, may_add=may_add)
            values.update(refinement.values)
            growth |= {each: max(factor, growth.get(each, 1)) for each, factor in refinement.growth.items()}
    shared = {name: value for name, value in standings[0].parameters.as_dict().items() if name in peaks.line}
    known = {each.parameters for each in standings}
    for value in sorted(values):
        if (parameters := Parameters(**shared, **{peaks.along: value})) not in known:
            yield from Effort(Standing(parameters), goal).next_runs()
    for position, factor in sorted(growth.items()):
        yield from Effort(standings[position], goal).sharper(factor)
