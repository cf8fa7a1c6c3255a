"""The general kernel's speed beside `family.c`. CPU time, in turns on one core."""

import json
import subprocess
import tempfile
from pathlib import Path
from statistics import fmean

from benchmarks.kernel_probe import probe
from benchmarks.kernel_timing import build_baseline, kernel_nanoseconds
from benchmarks.report import Row, report
from prosperity.service.model.description import MAX_GENERAL_NODES
from prosperity.service.model.parameters import Parameters

Setting = dict[str, float | str]

_SAMPLED: Setting = {"b": 2, "c": 0.5, "delta": 0.1, "fitness": "exponential", "q": 0.8}
_HEADLINES: list[Setting] = [
    {"model": "signals", "u": 0.001},
    {"model": "inheritance", **_SAMPLED, "random_links": 0.05},
]
_GRID: dict[str, list[Setting]] = {
    "signals": [
        {},
        *({"tau": tau} for tau in (-2, -1, 1)),
        *({"delta": delta, "u": 0.01} for delta in (0, 0.5)),
        {"trust_public": 0, "trust_private": 1},
        {"u": 0.1, "update": "death-birth"},
        *({"n": n} for n in (10, 30, 300, 1_000)),
    ],
    "inheritance": [
        {},
        *({"random_links": chance} for chance in (0, 0.3)),
        *({"q": q} for q in (0, 0.95)),
        {"game": "donation"},
        _SAMPLED | {"random_links": 0.001},
        {"trait_mutation": 0.05, "link_cost": 0.2, "synergy": 1},
        *({"n": n} for n in (10, 30, 300, 1_000)),
    ],
}
_SECONDS_A_TURN = 0.25


def _baseline_nanoseconds(program: Path, setting: Setting, steps: int, seed: int) -> float:
    arguments = [f"{name}={value}" for name, value in (setting | {"steps": steps, "seed": seed}).items()]
    output = subprocess.run([program, *arguments], check=True, capture_output=True).stdout
    return 1e9 / float(json.loads(output)["steps_per_second"])


def _row(program: Path, setting: Setting, turns: int, target: float) -> Row:
    """Both sides take the same number of steps, which is at least 100 generations."""
    parameters = Parameters(**setting)
    rough = _baseline_nanoseconds(program, setting, 20 * parameters.n, 0)
    steps = max(100 * parameters.n, int(_SECONDS_A_TURN * 1e9 / rough)) if target == 1 else 10**6
    times = [
        (_baseline_nanoseconds(program, setting, steps, seed), kernel_nanoseconds(parameters, steps, seed))
        for seed in range(1, turns + 1)
    ]
    plain, kernel = map(fmean, zip(*times, strict=True))
    what = " ".join(f"{name}={value}" for name, value in setting.items()).removeprefix("model=")
    return Row(what, plain / kernel, "×", at_least=target, detail=f"{kernel:,.0f} ns a step against {plain:,.0f}")


def _memory() -> list[Row]:
    n = MAX_GENERAL_NODES
    peaks = probe("memory", model="inheritance", n=n, q=0.3, random_links=0.001, steps=100_000)
    dense = probe("memory", model="signals", n=n, tau=9, initial_degree=n - 1, steps=20)
    return [
        Row(f"Peak memory at n = {n:,}", peaks[-1], "MB", at_most=400),
        Row("The same with all pairs linked", dense[-1], "MB", at_most=400),
    ]


def main() -> bool:
    with tempfile.TemporaryDirectory() as folder:
        program = build_baseline(Path(folder), "family")
        grid = [{"model": model, **setting} for model, settings in _GRID.items() for setting in settings]
        met = [
            report("The general kernel against its baseline", [_row(program, each, 4, 3) for each in _HEADLINES]),
            report("The same on a grid", [_row(program, each, 8, 1) for each in grid]),
            report("Its memory", _memory()),
        ]
    return all(met)
