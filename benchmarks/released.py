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

from benchmarks.report import Row, report

_RELEASE = "ab2282b"
_ROOT = Path(__file__).parents[1]
_TURNS = 15
_CASES: list[tuple[dict[str, float], float]] = [
    ({"n": 100, "q": 0.85, "steps": 3e6}, 0.95),
    ({"n": 100, "q": 0.3, "steps": 3e6}, 0.95),
    ({"n": 100, "q": 0.3, "delta": 1, "steps": 5e5}, 0.95),
    ({"n": 1_000, "q": 0.3, "steps": 3e6}, 0.95),
]
"""A run's inputs, and the least ratio. Equal code gives 0.95 to 1.05."""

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


def _compare(old: Timer, new: Timer, inputs: dict[str, float], target: float) -> Row:
    turns = []
    for seed in range(_TURNS + 1):
        (before, expected), (now, found) = (timer(inputs | {"seed": seed}) for timer in (old, new))
        if found != expected:
            raise AssertionError(f"Seed {seed} of {inputs} gives other numbers than in release 1.0.0.")
        turns.append((before / now, now, before))
    ratio, now, before = map(median, zip(*turns[1:], strict=True))  # the first turn may compile
    what = ", ".join(f"{name} = {value:,}" for name, value in inputs.items() if name != "steps")
    return Row(what, ratio, "×", at_least=target, detail=f"{now:,.0f} ns a step against {before:,.0f}")


def main() -> bool:
    with tempfile.TemporaryDirectory() as folder:
        archive = ["git", "archive", "--prefix=prosperity/", _RELEASE, "service"]
        packed = subprocess.run(archive, cwd=_ROOT, check=True, capture_output=True).stdout
        subprocess.run(["tar", "-x"], input=packed, cwd=folder, check=True)
        with _timer(Path(folder), {"PYTHONPATH": folder}) as old, _timer(_ROOT, {}) as new:
            return report("Speed against release 1.0.0", [_compare(old, new, *case) for case in _CASES])
