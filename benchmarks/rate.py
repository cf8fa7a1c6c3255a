"""What it costs to measure the collapse rate at q = 0.6, where plain runs see nothing."""

import time

from benchmarks.report import Row, report
from prosperity.service.model.parameters import Parameters
from prosperity.service.runs.computation import begin
from prosperity.service.runs.spec import read_spec
from prosperity.service.statistics.intervals import NORMAL_QUANTILE

SEEDS = range(3)


def _measure(seed: int) -> tuple[float, int, float, float]:
    """CPU seconds and steps for both directions, the collapse rate and the far end of its interval."""
    computation = begin(read_spec({"kind": "rate", "seed": seed}, Parameters(q=0.6)))
    began = time.process_time()
    while not computation.finished:
        computation.advance(10**7)
    seconds, result = time.process_time() - began, computation.measures()
    rate, high = result["collapse_rate"], result["collapse_rate_high"]
    if rate is None or high is None:
        raise RuntimeError(f"Seed {seed} gave only a bound for the collapse rate.")
    return seconds, computation.steps_done, rate, high / rate - 1


def main() -> bool:
    seconds, steps, rates, excesses = zip(*map(_measure, SEEDS), strict=True)
    rate = sum(rates) / len(rates)
    # A Poisson count is known to ±20% once it holds (1.96 / 0.2)² events.
    counting_steps = (NORMAL_QUANTILE / 0.2) ** 2 / rate
    return report(
        f"Collapse rate at q = 0.6, the worst of {len(SEEDS)} seeds",
        [
            Row("Mean collapse rate", rate, "per step", detail=", ".join(f"{each:.2g}" for each in rates)),
            Row("Half-width of the 95% interval", 100 * max(excesses), "%", at_most=20),
            Row("CPU time", max(seconds), "s", at_most=30, detail=", ".join(f"{each:.1f}" for each in seconds)),
            Row("Steps", max(steps), detail=", ".join(f"{each:.2g}" for each in steps)),
            Row("Fewer steps than plain counting", counting_steps / max(steps), "times", at_least=300),
        ],
    )
