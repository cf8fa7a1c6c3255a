"""Runs whose numbers are fixed for an engine version. As a script, it prints what the named ones give here."""

import hashlib
import json
import sys

from llvmlite import binding

from prosperity.service.model.versions import ENGINE_VERSION
from prosperity.service.startup import collect_less_often
from tests.runs.support import run

RUNS = {
    "defaults": {"steps": 10**6, "start": "defectors", "seed": 1},
    "death-birth": {"update": "death-birth", "u": 0.002, "q": 0.7, "start": "defectors", "steps": 10**5, "seed": 2},
    "memory": {"n": 128, "memory": 0.3, "q": 0.5, "u": 0.002, "ratio": 1.7, "steps": 10**5, "seed": 3},
    "steep": {"n": 40, "delta": 1, "u": 0.01, "q": 0.4, "update": "death-birth", "steps": 10**5, "seed": 2**64 - 1},
    "neutral": {"n": 10, "delta": 0, "u": 0.05, "steps": 10**5},
    "large sparse": {"n": 4_200, "q": 0.4, "u": 0.01, "steps": 50_000, "seed": 4},
    "large dense": {"n": 150, "memory": 0.2, "u": 0.002, "update": "death-birth", "steps": 50_000, "seed": 5},
}
_EVOLVING = {"model": "inheritance", "trait_mutation": 0.2, "synergy": 0.3, "link_cost": 0.05, "steps": 50_000}
FAMILY_RUNS = {
    "inheritance": _EVOLVING | {"fitness": "exponential", "delta": 0.3, "seed": 6},
    "inheritance, linear": _EVOLVING | {"n": 37, "update": "birth-death", "seed": 7},
    "signals": {"model": "signals", "n": 70, "tau": 0.2, "u": 0.005, "steps": 50_000, "seed": 8},
}
"""Pinned since release 1.1.0, in `pinned_family.json`."""

CPU_SETTINGS = {"No vector extensions": {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}}
"""numba's settings for the lesser CPUs that this machine can stand in for."""
if binding.get_host_cpu_features().get("avx2"):
    CPU_SETTINGS["AVX2"] = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+bmi,+bmi2,+fma,+lzcnt,+popcnt"}


def numbers(name):
    """A few results to read, and a hash of the trajectory and the transitions, which hold all the rest."""
    stored = run(**(RUNS | FAMILY_RUNS)[name])
    measures = vars(stored.measures)
    rows = json.dumps([stored.buckets.tolist(), stored.transitions.tolist(), measures["sigma"]])
    shown = [measures[each] for each in ("cooperators", "prosperity", "transitions")]
    return [*shown, hashlib.sha256(rows.encode()).hexdigest()[:16]]


if __name__ == "__main__":
    collect_less_often()
    names = sys.argv[1:] or RUNS
    print(json.dumps({"engine version": ENGINE_VERSION} | {name: numbers(name) for name in names}, indent=2))
