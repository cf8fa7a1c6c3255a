"""For one point of a study: whether to count or to split, and for how many steps."""

import math
from dataclasses import dataclass

from prosperity.service.experiments.studies.goal import Goal
from prosperity.service.model.parameters import FULL_BURN_IN, STARTS, Parameters
from prosperity.service.runs.rate.kind import trial_step_cost
from prosperity.service.runs.settling import ends_empty, settling_steps
from prosperity.service.runs.simulate.kind import SIMULATE
from prosperity.service.runs.spec import AnySpec, read_spec
from prosperity.service.runs.split.kind import SPLIT

_MILESTONES = (0.1, 0.05, 0.02, 0.01, 0.005, 0.002)
"""A finer study passes through these precisions, so it begins with the very runs of a coarser one."""

# Each further plain run pays for a burn-in again. So where counting will surely do, the first ones are longer.
_BURN_INS_A_COUNT, _BURN_INS_IF_FREQUENT, _FREQUENT_MUTATION = 2, 3.25, 0.003
_SETTLINGS_A_SPLIT_UNIT = 50
_TRANSITIONS_TO_FORECAST = 10
_MANY_TRANSITIONS = 200
# With lifetimes near exponential, the transitions needed are this over the square of the precision.
_TRANSITIONS_A_VARIANCE = 6.5
_MARGIN = 1.05
_LEAST_GROWTH, _MOST_GROWTH, _BLIND_GROWTH = 1.2, 8, 3
# Much of a first, short `split` run goes into its pilots, so it overstates what a longer one needs.
_TRUST_IN_A_FIRST_SPLIT = 0.75
# Two runs that disagree by chance give a very wide interval, which a third mends. So later rounds are careful.
_MOST_FIRST_SPLIT_GROWTH, _MOST_SPLIT_GROWTH = 4, 2
_UNITS_A_RUN, _MOST_RUNS_A_ROUND = 50, 8
_TYPICAL_SPLIT_UNITS = 15
"""For a precision of 0.1, over the points of the paper's Fig. 5."""


@dataclass(frozen=True)
class Progress:
    """How far one method has got at a point."""

    runs: int = 0
    spent: int = 0
    steps: float = 0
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
    def spent(self) -> int:
        return self.counting.spent + self.splitting.spent

    @property
    def imprecision(self) -> float:
        return min(self.counting.imprecision, self.splitting.imprecision)


class Effort:
    def __init__(self, standing: Standing, goal: Goal) -> None:
        self._at, self._goal = standing, goal
        settling = settling_steps(standing.parameters)
        self._burn_in = max(FULL_BURN_IN, settling)
        burn_ins = _BURN_INS_IF_FREQUENT if standing.parameters.u >= _FREQUENT_MUTATION else _BURN_INS_A_COUNT
        self._count_unit = int(burn_ins * self._burn_in) * len(STARTS)
        self._split_unit = _SETTLINGS_A_SPLIT_UNIT * settling
        self._left = goal.budget - standing.spent

    def next_runs(self) -> list[AnySpec]:
        """None once the point has its precision, or nothing more can be done for it."""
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
        if at.splitting_gave_up:
            return self._count(counting) if counting else []
        splitting_cost = trial_step_cost(at.parameters.n) * self._splitting_steps(splitting)
        if counting and self._counting_steps(counting) <= splitting_cost:
            return self._count(counting)
        return self._split(splitting)

    def sharper(self, growth: float) -> list[AnySpec]:
        """Runs that multiply the steps of the method that is ahead."""
        at = self._at
        return self._split(growth) if at.splitting.imprecision < at.counting.imprecision else self._count(growth)

    def forecast_after(self, planned: list[AnySpec]) -> list[AnySpec]:
        """A stand-in for the runs that the point will probably need after these, if it needs any."""
        within = self._goal.within
        counting, splitting = self._counting_growth(within), self._splitting_growth(within)
        typical = _TYPICAL_SPLIT_UNITS * self._split_unit * (0.1 / within) ** 2
        by_splitting = self._splitting_steps(splitting) if splitting else max(typical, self._splitting_steps(None))
        needed = min(self._left, by_splitting, self._counting_steps(counting) if counting else math.inf)
        steps = int(needed) - sum(each.inputs.steps for each in planned)
        return [self._run({"kind": SPLIT.name, "steps": steps}, 0)] if steps > 0 else []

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
        return (_TRUST_IN_A_FIRST_SPLIT if splitting.runs == 1 else _MARGIN) * (splitting.imprecision / within) ** 2

    def _counting_steps(self, growth: float) -> float:
        return self._at.counting.steps * (max(growth, _LEAST_GROWTH) - 1)

    def _splitting_steps(self, growth: float | None) -> float:
        """Without an estimate so far, it is a guess: the fewer transitions were counted, the more it takes."""
        at = self._at
        if growth is not None:
            return at.splitting.steps * (max(growth, _LEAST_GROWTH) - 1)
        if at.splitting.runs:
            return _BLIND_GROWTH * at.splitting.spent
        return self._split_unit * (2 if at.transitions >= 8 else 4 if at.transitions >= 2 else 8)

    def _first_runs(self) -> list[AnySpec]:
        """A short plain run from each start, which gives a rough value and shows whether counting will do."""
        if self._left >= self._count_unit + len(STARTS) * self._burn_in:
            return self._count(1)
        inputs = {"kind": SIMULATE.name, "steps": self._left // len(STARTS)}
        if inputs["steps"] >= 1.5 * self._burn_in:  # type: ignore[operator]
            inputs["burn_in"] = self._burn_in
        return [self._run(inputs | {"start": start}, 0) for start in STARTS]

    def _count(self, growth: float) -> list[AnySpec]:
        wanted = self._counting_steps(min(growth, _MOST_GROWTH))
        sizes = self._sizes(wanted, self._count_unit, overhead=len(STARTS) * self._burn_in)
        inputs = {"kind": SIMULATE.name, "burn_in": self._burn_in}
        return [
            self._run(inputs | {"start": start, "steps": self._burn_in + size // len(STARTS)}, number)
            for number, size in enumerate(sizes, self._at.counting.runs // len(STARTS))
            for start in STARTS
        ]

    def _split(self, growth: float | None) -> list[AnySpec]:
        runs = self._at.splitting.runs
        if growth is None:  # one long run, since only that may get through its pilots
            sizes = self._sizes(self._splitting_steps(None), self._split_unit, most_runs=1)
        else:
            growth = min(growth, _MOST_FIRST_SPLIT_GROWTH if runs == 1 else _MOST_SPLIT_GROWTH)
            sizes = self._sizes(max(2 * self._split_unit, self._splitting_steps(growth)), self._split_unit)
        return [self._run({"kind": SPLIT.name, "steps": size}, number) for number, size in enumerate(sizes, runs)]

    def _sizes(self, wanted: float, unit: int, overhead: int = 0, most_runs: int = _MOST_RUNS_A_ROUND) -> list[int]:
        """Equal parts of the steps wanted, so that several slots can share them. They stay within the budget."""
        units = max(1, round(wanted / unit))
        runs = min(most_runs, math.ceil(units / _UNITS_A_RUN))
        size = math.ceil(units / runs) * unit
        affordable = self._left // (size + overhead)
        if affordable:
            return [size] * min(runs, affordable)
        rest = self._left - overhead
        return [rest] if rest >= unit // 2 else []

    def _run(self, inputs: dict[str, object], number: int) -> AnySpec:
        if inputs["kind"] == SIMULATE.name and ends_empty(self._at.parameters):
            inputs = inputs | {"initial_degree": 0}
        return read_spec(inputs, self._at.parameters).replicate(self._goal.seed, number)
