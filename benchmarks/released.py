"""The paper's kernel beside that of release 1.0.0, which is taken from this repository's history.

Each has a process of its own. They take turns at the same runs, so that a change in the machine's speed falls on both.
"""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from statistics import median

from llvmlite import binding

from benchmarks.first_release import extract
from benchmarks.report import Row, report, spread
from tests.model.kernel.cpus import CPUS

_ROOT = Path(__file__).parents[1]
_TURNS = 15
_COMPILATIONS = 3
_NO_LOSS = 0.95
"""Equal code gives 0.95 to 1.05."""

_DEFAULTS = {"n": 100, "q": 0.85, "steps": 3e6}
_CASES: list[tuple[dict[str, float], float]] = [
    (_DEFAULTS, _NO_LOSS),
    ({"n": 100, "q": 0.3, "steps": 3e6}, _NO_LOSS),
    ({"n": 100, "q": 0.3, "delta": 1, "steps": 5e5}, _NO_LOSS),
    ({"n": 129, "q": 0.85, "steps": 1e6}, 2),
    ({"n": 256, "q": 0.85, "steps": 5e5}, 2),
    ({"n": 1_000, "q": 0.85, "steps": 2e5}, 2),
    ({"n": 1_000, "q": 0.6, "steps": 2e5}, 2),
    ({"n": 1_000, "q": 0.3, "steps": 3e6}, _NO_LOSS),
    ({"n": 1_000, "q": 0.3, "delta": 1, "steps": 5e4}, _NO_LOSS),
    ({"n": 1_000, "q": 0.3, "u": 0.1, "steps": 2e6}, _NO_LOSS),
    ({"n": 10_000, "q": 0.3, "steps": 1e6}, _NO_LOSS),
]
"""A run's inputs, and the least ratio."""

_LESSER_CPUS = {"AVX2": (1.3, 1.3), "128-bit vectors": (1.6, 2.5)}
"""At the defaults: the least ratio to the release on the same CPU, and the most against a step with AVX-512.

The first is for machines without AVX-512.
"""

# It uses only what is public in every release.
_TIMER = """
import json, sys, time
import prosperity.service as service
assert service.__file__.startswith(sys.argv[1]), service.__file__
for line in sys.stdin:
    began = time.process_time()
    result = service.simulate(**json.loads(line))
    print(json.dumps([(time.process_time() - began) / result.steps * 1e9, result.prosperity]), flush=True)
"""

Timer = Callable[[Mapping[str, float]], list[float]]
"""Gives the nanoseconds of a step, and the run's prosperity."""


@contextmanager
def _timer(source: Path, environment: Mapping[str, str]) -> Iterator[Timer]:
    command = [sys.executable, "-P", "-c", _TIMER, str(source)]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, env={**os.environ, **environment}, stdin=pipe, stdout=pipe, text=True) as process:

        def time(inputs: Mapping[str, float]) -> list[float]:
            print(json.dumps(inputs), file=process.stdin, flush=True)
            assert process.stdout
            answer: list[float] = json.loads(process.stdout.readline())
            return answer

        yield time


def _in_turns(first: Timer, second: Timer, inputs: dict[str, float]) -> tuple[float, str]:
    """How many times as long the first takes as the second, and both times in words."""
    turns = []
    for seed in range(_TURNS + 1):
        (one, expected), (other, found) = (timer(inputs | {"seed": seed}) for timer in (first, second))
        if found != expected:
            raise AssertionError(f"Seed {seed} of {inputs} gives two different results.")
        turns.append((one / other, one, other))
    ratio, one, other = map(median, zip(*turns[1:], strict=True))  # the first turn may compile
    return ratio, f"{other:,.0f} ns a step against {one:,.0f}"


def _case(old: Timer, new: Timer, inputs: dict[str, float], target: float) -> Row:
    ratio, detail = _in_turns(old, new, inputs)
    what = ", ".join(f"{name} = {value:,}" for name, value in inputs.items() if name != "steps")
    return Row(what, ratio, "×", at_least=target, detail=detail)


@contextmanager
def _uncompiled(release: Path) -> Iterator[tuple[Timer, Timer]]:
    """The release's timer and today's, with nothing compiled yet."""
    with tempfile.TemporaryDirectory() as cache:
        settings = {"NUMBA_CACHE_DIR": cache}
        with _timer(release, settings | {"PYTHONPATH": str(release)}) as old, _timer(_ROOT, settings) as new:
            yield old, new


def _compilations(release: Path) -> list[Row]:
    """The first run of each layout in both processes, which is nearly all compiling."""
    steps = 100
    turns: dict[int, list[list[float]]] = {100: [], 200: []}
    for _ in range(_COMPILATIONS):
        with _uncompiled(release) as timers:
            for n, seconds in turns.items():
                seconds.append([timer({"n": n, "steps": steps})[0] * steps / 1e9 for timer in timers])
    rows = []
    for n, seconds in turns.items():
        ratios = [now / before for before, now in seconds]
        detail = f"{spread(ratios)}; {median(now for _, now in seconds):.1f} s"
        rows.append(Row(f"n = {n}", median(ratios), "× as long", at_most=1.5, detail=detail))
    return rows


def _lesser_cpu(name: str, release: Path, native: Timer) -> list[Row]:
    (least, most), settings = _LESSER_CPUS[name], CPUS[name]
    with _timer(release, settings | {"PYTHONPATH": str(release)}) as old, _timer(_ROOT, settings) as new:
        ratio, detail = _in_turns(old, new, _DEFAULTS)
        rows = [Row(f"{name}, against the release with the same", ratio, "×", at_least=least, detail=detail)]
        if binding.get_host_cpu_features().get("avx512vbmi"):
            ratio, detail = _in_turns(new, native, _DEFAULTS)
            rows.append(Row(f"AVX-512 against {name}, both today's", ratio, "×", at_most=most, detail=detail))
    return rows


def main() -> bool:
    with tempfile.TemporaryDirectory() as folder:
        extract(release := Path(folder), "service", into="prosperity")
        met = [report("The first compilation against release 1.0.0", _compilations(release))]
        with _uncompiled(release) as (old, new):
            met.append(report("Speed against release 1.0.0", [_case(old, new, *case) for case in _CASES]))
            rows = [row for name in _LESSER_CPUS if name in CPUS for row in _lesser_cpu(name, release, new)]
            return report("Speed at the defaults with narrower vectors", rows) and all(met)
