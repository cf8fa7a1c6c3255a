"""For one point of a study: whether to count or to split, and for how many steps."""

import math
from dataclasses import dataclass

from prosperity.service.experiments.studies.goal import Goal
from prosperity.service.model.parameters import FULL_BURN_IN, STARTS, Parameters
from prosperity.service.runs.rate.kind import trial_step_cost
from prosperity.service.runs.settling import can_settle, ends_empty, settling_steps
from prosperity.service.runs.simulate.kind import SIMULATE
from prosperity.service.runs.spec import AnySpec, read_spec
from prosperity.service.runs.split.kind import SPLIT

_MILESTONES = (0.1, 0.05, 0.02, 0.01, 0.005, 0.002)
"""A finer study passes through these precisions, so it begins with the very runs of a coarser one."""

# Counted steps of a plain run, in burn-ins. The first runs need only show whether counting can compete. But each
# further run pays for a burn-in again, so where counting will surely do, the first ones are long.
_FIRST_COUNT, _COUNT, _COUNT_IF_FREQUENT = 0.5, 2, 3.25
_FREQUENT_MUTATION = 0.003
_TRANSITIONS_TO_FORECAST = 10
_MANY_TRANSITIONS = 200
# With lifetimes near exponential, the transitions needed are this over the square of the precision.
_TRANSITIONS_A_VARIANCE = 6.5
_MARGIN = 1.05
_LEAST_GROWTH, _MOST_GROWTH, _BLIND_GROWTH = 1.2, 8, 3
_COUNTS_A_RUN, _MOST_RUNS_A_ROUND = 50, 8

# Lengths of `split` runs, in settling times. The first is about what the cheapest points need for a precision of 0.1.
_SPLIT_UNIT, _FIRST_SPLIT, _LONGEST_SPLIT = 25, 100, 2_500
# Each run has an overhead of pilots and first repeats. It is greater where the runs so far had to be longer.
_OVERHEAD_SHARE, _MOST_OVERHEAD = 0.5, 150
_TYPICAL_SPLIT = 750
"""For a precision of 0.1, over the points of the paper's Fig. 5."""
# A first run that is less precise than this would widen the intervals of any that it is pooled with. It is made again.
_TOO_ROUGH, _GROWTH_IF_TOO_ROUGH = 0.3, 6
# A single run overstates what a longer one needs, and the more so the rougher it is. Its growth is taken to this power.
_FIRST_SPLIT_POWER = 0.75
# Two runs that disagree by chance give a very wide interval, which a third mends. So later rounds are careful.
_MOST_FIRST_SPLIT_GROWTH, _MOST_SPLIT_GROWTH = 2.5, 2


@dataclass(frozen=True)
class Progress:
    """How far one method has got at a point."""

    runs: int = 0
    spent: int = 0
    pooled_runs: float = 0
    pooled_steps: float = 0
    """Of those spent, the ones that its results rest on."""
    imprecision: float = math.inf


@dataclass(frozen=True)
class Standing:
    """What a study's own runs have shown at one point."""

    parameters: Parameters
    counting: Progress = Progress()
    splitting: Progress = Progress()
    transitions: float = 0
    counted_averages_imprecision: float = math.inf
    counted_rate_imprecision: float = math.inf
    mostly_mixed: bool = False
    """Whether mutation keeps the population out of the pure states, so that counted averages need no transitions."""
    splitting_gave_up: bool = False

    @property
    def may_split(self) -> bool:
        """Every choice of a method asks this first."""
        return not self.splitting_gave_up and can_settle(self.parameters)

    @property
    def spent(self) -> int:
        return self.counting.spent + self.splitting.spent

    @property
    def imprecision(self) -> float:
        return min(self.counting.imprecision, self.splitting.imprecision)


class Effort:
    def __init__(self, standing: Standing, goal: Goal) -> None:
        self._at, self._goal = standing, goal
        self._settling = settling_steps(standing.parameters)
        self._burn_in = max(FULL_BURN_IN, self._settling)
        frequent = standing.parameters.u >= _FREQUENT_MUTATION
        self._count_unit = int((_COUNT_IF_FREQUENT if frequent else _COUNT) * self._burn_in) * len(STARTS)
        self._first_count = self._count_unit if frequent else int(_FIRST_COUNT * self._burn_in) * len(STARTS)
        self._left = goal.budget - standing.spent

    def next_runs(self) -> list[AnySpec]:
        """The list is empty once the point has its precision, or once nothing more can be done for it."""
        at = self._at
        if not at.spent:
            return self._first_runs()
        if at.imprecision <= self._goal.within:
            return []
        within = next(each for each in (*_MILESTONES, 0) if each < at.imprecision)
        within = max(within, self._goal.within)
        counting, splitting = self._counting_growth(within), self._splitting_growth(within)
        if at.mostly_mixed and splitting is None and at.counted_averages_imprecision > self._goal.within:
            return self._count((at.counted_averages_imprecision / self._goal.within) ** 2)
        if not at.may_split:
            # Where splitting has found nothing, counting will not either.
            return self._count(counting or _BLIND_GROWTH) if counting or not at.splitting_gave_up else []
        splitting_cost = trial_step_cost(at.parameters.n) * self._splitting_steps(splitting)
        if counting and self._counting_steps(counting) <= splitting_cost:
            return self._count(counting)
        return self._split(splitting)

    def sharper(self, growth: float) -> list[AnySpec]:
        """Runs that multiply the steps of the method that is ahead."""
        at = self._at
        by_splitting = at.may_split and at.splitting.imprecision < at.counting.imprecision
        return self._split(growth) if by_splitting else self._count(growth)

    def forecast_after(self, planned: list[AnySpec]) -> list[AnySpec]:
        """A stand-in for the runs that the point will probably need after these, if it needs any."""
        within = self._goal.within
        counting, splitting = self._counting_growth(within), self._splitting_growth(within)
        needs = {SIMULATE.name: self._counting_steps(counting)} if counting else {}
        if self._at.may_split:
            typical = _TYPICAL_SPLIT * self._settling * (0.1 / within) ** 2
            needs[SPLIT.name] = max(typical, self._splitting_steps(None))
            if splitting and not self._too_rough:
                needs[SPLIT.name] = self._splitting_steps((self._at.splitting.imprecision / within) ** 2)
        if not needs:
            return []
        kind = min(needs, key=needs.__getitem__)
        steps = int(min(self._left, needs[kind])) - sum(each.inputs.steps for each in planned)
        return [self._run({"kind": kind, "steps": steps}, 0)] if steps > 0 else []

    @property
    def _too_rough(self) -> bool:
        return self._at.splitting.runs == 1 and self._at.splitting.imprecision > _TOO_ROUGH

    def _counting_growth(self, within: float) -> float | None:
        """The factor by which the counted steps must grow. None where too few transitions were seen to tell."""
        at = self._at
        if at.transitions < _TRANSITIONS_TO_FORECAST:
            return None
        if at.transitions < _MANY_TRANSITIONS:  # the interval is then wider than the counts' true scatter
            for_rate = _TRANSITIONS_A_VARIANCE / within**2 / at.transitions
        else:
            for_rate = (at.counted_rate_imprecision / within) ** 2
        return _MARGIN * max(for_rate, (at.counted_averages_imprecision / within) ** 2)

    def _splitting_growth(self, within: float) -> float | None:
        splitting = self._at.splitting
        if splitting.imprecision == math.inf:
            return None
        growth = (splitting.imprecision / within) ** 2
        return math.pow(growth, _FIRST_SPLIT_POWER) if splitting.pooled_runs == 1 else _MARGIN * growth

    def _counting_steps(self, growth: float) -> float:
        return self._at.counting.pooled_steps * (max(growth, _LEAST_GROWTH) - 1)

    def _splitting_steps(self, growth: float | None) -> float:
        """Without an estimate so far, it is a guess."""
        at = self._at
        if growth is not None:
            return at.splitting.pooled_steps * (max(growth, _LEAST_GROWTH) - 1)
        return _BLIND_GROWTH * at.splitting.spent if at.splitting.runs else _FIRST_SPLIT * self._settling

    def _first_runs(self) -> list[AnySpec]:
        """A short plain run from each start, which gives a rough value and shows whether counting will do."""
        steps = min(self._left, self._first_count + len(STARTS) * self._burn_in) // len(STARTS)
        burn_in = {"burn_in": self._burn_in} if steps >= (1 + _FIRST_COUNT) * self._burn_in else {}
        return [self._run({"kind": SIMULATE.name, "steps": steps, "start": start} | burn_in, 0) for start in STARTS]

    def _count(self, growth: float) -> list[AnySpec]:
        wanted, unit = self._counting_steps(min(growth, _MOST_GROWTH)), self._count_unit
        sizes = self._sizes(wanted, unit, _COUNTS_A_RUN * unit, least=unit // 2, overhead=len(STARTS) * self._burn_in)
        inputs = {"kind": SIMULATE.name, "burn_in": self._burn_in}
        return [
            self._run(inputs | {"start": start, "steps": self._burn_in + size // len(STARTS)}, number)
            for number, size in enumerate(sizes, self._at.counting.runs // len(STARTS))
            for start in STARTS
        ]

    def _split(self, growth: float | None) -> list[AnySpec]:
        so_far, unit = self._at.splitting, _SPLIT_UNIT * self._settling
        if self._too_rough and self._left > so_far.spent:
            # Of two runs with one seed only the longer is pooled, so this one takes the place of the first.
            steps = min(self._left, _GROWTH_IF_TOO_ROUGH * so_far.spent)
            return [self._run({"kind": SPLIT.name, "steps": steps}, 0)]
        if growth is None:  # one long run, since only that may get through its pilots
            wanted = longest = self._splitting_steps(None)
        else:
            growth = min(growth, _MOST_FIRST_SPLIT_GROWTH if so_far.pooled_runs == 1 else _MOST_SPLIT_GROWTH)
            overhead = min(_OVERHEAD_SHARE * so_far.pooled_steps / so_far.pooled_runs, _MOST_OVERHEAD * self._settling)
            wanted, longest = self._splitting_steps(growth) + overhead, _LONGEST_SPLIT * self._settling
        sizes = self._sizes(wanted, unit, longest, least=unit)
        return [
            self._run({"kind": SPLIT.name, "steps": size}, number) for number, size in enumerate(sizes, so_far.runs)
        ]

    def _sizes(self, wanted: float, unit: int, longest: float, least: int, overhead: int = 0) -> list[int]:
        """Equal parts of the steps wanted, in whole units, so that several slots can share them.

        They stay within the budget, whose last steps are used if they are at least `least`.
        """
        runs = min(_MOST_RUNS_A_ROUND, max(1, math.ceil(wanted / longest)))
        size = max(1, round(wanted / runs / unit)) * unit
        if affordable := self._left // (size + overhead):
            return [size] * min(runs, affordable)
        rest = self._left - overhead
        return [rest] if rest >= least else []

    def _run(self, inputs: dict[str, object], number: int) -> AnySpec:
        if inputs["kind"] == SIMULATE.name and ends_empty(self._at.parameters):
            inputs = inputs | {"initial_degree": 0}
        return read_spec(inputs, self._at.parameters).replicate(self._goal.seed, number)
