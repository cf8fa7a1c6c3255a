"""The kernel's speed beside the C baseline, and what recording and large networks cost. CPU time, one core.

Whatever is compared is run in turns, so that a change in the machine's speed falls on both sides.
"""

import itertools
import tempfile
import time
from functools import partial
from pathlib import Path
from statistics import fmean, median
from timeit import timeit

from benchmarks.kernel_probe import probe
from benchmarks.kernel_timing import baseline_nanoseconds, build_baseline, kernel_nanoseconds
from benchmarks.report import Row, report
from prosperity.service.model.kernel.population import Population
from prosperity.service.model.kernel.tally import new_accumulators
from prosperity.service.model.parameters import PARAMETERS, Parameters
from prosperity.service.runs.simulate.simulation import Simulation
from prosperity.service.runs.spec import AnySpec, read_spec
from tests.model.kernel.cpus import CPUS

_QS = (0.3, 0.4, 0.5, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 0.975, 1)
_GRID = {"ratio": (1, 3, 100), "u": (1e-4, 0.01, 0.5), "q": (0.3, 0.85)}
_DELTAS = (0, 0.01, 0.1, 1, 10)
_BASELINE_DELTA = 1  # 2^(10 × 99) is about the largest fitness that a double holds


def _against_baseline(baseline: Path) -> list[Row]:
    rows = []
    for q in _QS:
        parameters, headline = Parameters(q=q), q == Parameters().q
        turns = [
            (baseline_nanoseconds(baseline, parameters, 10**6, seed), kernel_nanoseconds(parameters, 10**7, seed))
            for seed in range(10 if headline else 3)
        ]
        plain, kernel = map(fmean, zip(*turns, strict=True))
        detail = f"{kernel:.0f} ns a step against {plain:,.0f}"
        rows.append(Row(f"q = {q}", plain / kernel, "×", at_least=16 if headline else 3.5, detail=detail))
    return rows


def _parts_of_a_step() -> list[Row]:
    """At the defaults, each row adding one thing to the row above."""
    parameters, steps = Parameters(), 10**6
    settings = [("defectors", False), ("cooperators", False), ("cooperators", True)]
    bare = [(Population(parameters, start), mutation) for start, mutation in settings]
    simulation = Simulation(read_spec({"steps": 100 * steps}))
    actions = [partial(population.advance, steps, mutation=mutation) for population, mutation in bare]
    actions.append(partial(_record, simulation, steps))
    turns = [[timeit(action, timer=time.process_time, number=1) for action in actions] for _ in range(100)]
    names = (
        "Replacing a node (defectors alone)",
        "Selection (cooperators alone)",
        "Mutants",
        "Measuring and recording",
    )
    return [
        Row(name, fmean(each) / steps * 1e9, "ns") for name, each in zip(names, zip(*turns, strict=True), strict=True)
    ]


def _no_cliff(baseline: Path) -> list[Row]:
    """For each δ and update rule, the worst ratio on the grid."""
    worst: dict[tuple[float, str], tuple[float, str]] = {}
    for values in itertools.product(*_GRID.values()):
        point = dict(zip(_GRID, values, strict=True))
        where = ", ".join(f"{PARAMETERS[name].label} = {value}" for name, value in point.items())
        for delta in _DELTAS:
            if delta <= _BASELINE_DELTA:
                plain = baseline_nanoseconds(baseline, Parameters(**point, delta=delta), 10**5, 0)
            for update in PARAMETERS["update"].choices:
                kernel = kernel_nanoseconds(Parameters(**point, delta=delta, update=update), 10**6, 0)
                found = plain / kernel, f"{where}: {kernel:.0f} ns against {plain:,.0f}"
                worst[delta, update] = min(worst.get((delta, update), found), found)
    return [
        Row(f"δ = {delta}, {update}", ratio, "×", at_least=1, detail=detail)
        for (delta, update), (ratio, detail) in worst.items()
    ]


def _large_networks() -> list[Row]:
    turns = [
        [kernel_nanoseconds(Parameters(n=n, q=0.3), 10**7, seed) for n in (100, 1_000, 10_000)] for seed in range(3)
    ]
    small, medium, large = map(fmean, zip(*turns, strict=True))
    sparse = probe("memory", n=10_000, q=0.3, steps=3 * 10**7)
    dense = probe("memory", n=10_000, p=1, q=1, initial_degree=9_999, steps=1_000)
    return [
        Row("A step at n = 1,000, q = 0.3", medium / small, "× n = 100", at_most=2.5, detail=f"{medium:.0f} ns"),
        Row("A step at n = 10,000, q = 0.3", large / small, "× n = 100", at_most=4, detail=f"{large:.0f} ns"),
        Row("Peak memory at n = 10,000, q = 0.3", sparse[-1], "MB", at_most=400),
        Row("Peak memory at n = 10,000, all linked", dense[-1], "MB", at_most=400),
        Row("Its growth from 9 to 30 million steps", sparse[-1] - sparse[2], "MB", at_most=15, detail="q = 0.3"),
    ]


def _record(simulation: Simulation, steps: int) -> None:
    """Advance, and make the stored form of what was recorded."""
    simulation.advance(steps)
    records = simulation.take_records()
    for each in (*records.close_ups, *records.snapshots):
        each.to_row()


def _cost_of_recording(spec: AnySpec) -> float:
    """The percentage of speed lost, against the same steps with the averages alone."""
    simulation, bare = Simulation(spec), Population(spec.parameters, seed=spec.seed)
    accumulators = new_accumulators([spec.inputs.steps])
    accumulators.tracker["phase"] = 1
    accumulators.tracker["next_sample"] = accumulators.tracker["sample_every"] = spec.inputs.component_every
    with_records = without = 0.0
    while not simulation.finished:
        began = time.process_time()
        _record(simulation, 2 * 10**6)
        between = time.process_time()
        bare.measure(accumulators, simulation.steps_done - bare.step)
        with_records, without = with_records + between - began, without + time.process_time() - between
    return 100 * (1 - without / with_records)


def _recording() -> list[Row]:
    cost = median(_cost_of_recording(read_spec({"seed": seed})) for seed in range(7))
    return [
        Row("Speed lost at the defaults", cost, "%", at_most=10, detail="packing included"),
        Row("Speed lost over 10^8 steps", _cost_of_recording(read_spec({"steps": 10**8})), "%", at_most=10),
    ]


def _other_machines(folder: Path) -> list[Row]:
    rows = []
    for name, settings in ({"This CPU": {}} | CPUS).items():
        seconds, sparse, default = probe("speed", settings | {"NUMBA_CACHE_DIR": str(folder / "cache")})
        detail = f"{sparse:.0f} ns at q = 0.3; the first compilation takes {seconds:.0f} s"
        rows.append(Row(name, default, "ns at q = 0.85", detail=detail))
    return rows


def main() -> bool:
    with tempfile.TemporaryDirectory() as folder:
        baseline = build_baseline(Path(folder))
        met = [
            report("Speed against the baseline", _against_baseline(baseline)),
            report("Where a step's time goes", _parts_of_a_step()),
            report(f"The worst case against the baseline over {_GRID}", _no_cliff(baseline)),
            report("Large networks", _large_networks()),
            report("Recording", _recording()),
            report("A step with fewer vector extensions", _other_machines(Path(folder))),
        ]
    return all(met)
