"""What a study costs, in CPU time, against counting and against the cheaper method at each point."""

import math
import statistics
import time

from benchmarks.report import Row, report
from prosperity.service import simulate
from prosperity.service.experiments.presets import PRESETS
from prosperity.service.experiments.request import Request
from prosperity.service.model.parameters import FULL_BURN_IN, PARAMETERS, STARTS, Parameters
from prosperity.service.runs.kinds import ROLES
from prosperity.service.runs.spec import read_spec
from prosperity.service.statistics.intervals import NORMAL_QUANTILE
from prosperity.service.statistics.points import Pool
from tests.experiments.studies.support import computed, frame_of, study
from tests.reference import table

WITHIN = 0.1
SEEDS = range(5)
_LONGEST_COUNT = 10**8
# A shorter `split` run overstates what splitting needs, which would flatter the study.
_SHORTEST_SPLIT = 10**7
# What one run says that it needs scatters by a third, so several are averaged. A study that takes under a second is
# also at the mercy of the machine's drift, so it is computed again beside each of many.
_BASELINES, _BASELINES_IF_BRIEF, _BRIEF_STEPS = 3, 20, 15 * 10**6


class Yardstick:
    """The time of a plain step at the defaults. It is sampled between the runs, since the machine's speed drifts."""

    def __init__(self):
        self._seconds, self._steps = 0.0, 0

    def run(self, spec):
        row = computed(spec)
        steps, began = max(10**6, row["steps_done"] // 8), time.process_time()
        simulate(steps=steps, seed=self._steps)
        self._seconds += time.process_time() - began
        self._steps += steps
        return row

    @property
    def seconds_a_step(self):
        return self._seconds / self._steps


def _counting_steps_at_the_defaults():
    """From the scatter that a run of 4 × 10^9 steps showed."""
    row = next(each for each in table("long_runs") if (each["q"], each["ratio"]) == (0.85, 3))
    return 4e9 * (NORMAL_QUANTILE * row["transition_rate_error"] / row["transition_rate"] / WITHIN) ** 2


def _splitting_alone(parameters, steps, seed):
    inputs = {"kind": "split", "steps": max(int(steps), _SHORTEST_SPLIT), "seed": seed}
    return _seconds_needed([read_spec(inputs, parameters)])


def _counting_alone(parameters, steps, seed):
    inputs = {"steps": FULL_BURN_IN + int(steps / 2), "burn_in": FULL_BURN_IN}
    starts = enumerate(STARTS, seed * len(STARTS))
    return _seconds_needed([read_spec(inputs | {"start": start, "seed": own}, parameters) for own, start in starts])


def _seconds_needed(specs):
    """The CPU time of one method at just the length that it needs, from runs of about that length."""
    runs = frame_of([computed(spec) for spec in specs])
    pool = Pool(runs, ROLES)
    [imprecision] = pool.splitting_imprecision if specs[0].kind.name == "split" else pool.counting_imprecision
    burn_in_share = runs["burn_in"].sum() / runs["steps"].sum()
    return runs["seconds"].sum() * (burn_in_share + (1 - burn_in_share) * (imprecision / WITHIN) ** 2)


def _against_the_cheaper_method(point, runs):
    parameters = Parameters(**{name: point[name] for name in PARAMETERS})
    pooled_steps = runs[runs["kind"] == "split"].groupby("seed")["steps"].max().sum()
    splitting = pooled_steps * (point["imprecision"] / WITHIN) ** 2
    counting = 2 * (NORMAL_QUANTILE / WITHIN) ** 2 / point["transition_rate"]
    brief = runs["steps"].sum() < _BRIEF_STEPS
    studies, splits, counts = [runs["seconds"].sum()], [], []
    for seed in range(1, 1 + (_BASELINES_IF_BRIEF if brief else _BASELINES)):
        splits.append(_splitting_alone(parameters, splitting or counting, seed))
        if counting < _LONGEST_COUNT:  # else it is surely the dearer one
            counts.append(_counting_alone(parameters, counting, seed))
        if brief:
            studies.append(study(within=WITHIN, q=parameters.q, u=parameters.u)[1]["seconds"].sum())
    # A baseline with no interval, as when two starts disagree by chance, would make its method seem infinitely dear.
    costs = [finite for each in (splits, counts) if (finite := list(filter(math.isfinite, each)))]
    return statistics.mean(studies) / min(map(statistics.mean, costs))


def main() -> bool:
    study(n=5, within=1, u=1e-7)  # compiles
    yardstick = Yardstick()
    defaults = [study(yardstick.run, within=WITHIN, seed=seed)[1]["seconds"].sum() for seed in SEEDS]
    savings = [_counting_steps_at_the_defaults() * yardstick.seconds_a_step / each for each in defaults]

    # A point's runs do not depend on the other points. Each is timed right beside its baseline, as the speed drifts.
    yardstick, ratios, seconds, reached = Yardstick(), {}, 0.0, 0
    for q in Request(grid={"q": PRESETS["figure-5"].paper["q"]}).grid["q"]:
        found, runs = study(yardstick.run, within=WITHIN, q=q)
        ratios[q] = _against_the_cheaper_method(found.points.iloc[0], runs)
        seconds, reached = seconds + runs["seconds"].sum(), reached + found.points["reached"].sum()
    whole = seconds / yardstick.seconds_a_step
    mutable, its_runs = study(within=WITHIN, u=0.01)
    worst = max(ratios, key=ratios.get)
    return report(
        f"Studies to ±{WITHIN:.0%}",
        [
            Row(
                f"At the defaults: cheaper than counting, the worst of {len(SEEDS)} seeds",
                min(savings),
                "times",
                at_least=5,
                detail=", ".join(f"{each:.1f}" for each in savings),
            ),
            Row("Fig. 5: points that reached it", reached, at_least=len(ratios)),
            Row("Fig. 5: CPU time", whole, "plain steps", at_most=2.5e9, detail=f"{seconds:.0f} s"),
            Row(
                "Fig. 5: against the cheaper method, the worst point",
                ratios[worst],
                "times",
                at_most=2,
                detail=", ".join(f"{q:g}: {ratio:.2f}" for q, ratio in ratios.items()),
            ),
            Row(
                "u = 0.01: against the cheaper method",
                _against_the_cheaper_method(mutable.points.iloc[0], its_runs),
                "times",
                at_most=2,
                detail=f"by {mutable.points['method'][0]}",
            ),
        ],
    )
