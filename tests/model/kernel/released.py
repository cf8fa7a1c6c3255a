"""Runs that reach every path of both layouts, as hashes. As a script, it prints those of the given sizes.

`released.json` is what it prints with the code of release 1.0.0, so it uses only what that release has.
"""

import hashlib
import json
import random
import sys

from prosperity.service.model.kernel import Population
from prosperity.service.model.parameters import Parameters

SIZES = (5, 64, 100, 128, 129, 192, 256, 300, 1_000, 2_048, 2_049, 4_200)
_CHOICES = {
    "p": (0, 0.6, 0.6, 1),
    "q": (0.3, 0.6, 0.85, 0.85, 0.97, 1),
    "u": (0, 0.002, 0.05, 0.5),
    "memory": (0, 0, 0.1, 1),
    "delta": (0, 0.001, 0.01, 0.01, 0.3, 1e300),
    "ratio": (1, 1.0001, 1.7, 3, 3, 1e6),
    "update": ("birth-death", "death-birth"),
}


def _course(parameters, start, degree, seed, steps=3_000):
    """The state as a checkpoint holds it, halfway and after it was restored from there."""
    first = Population(parameters, start, degree, seed)
    first.advance(steps)
    second = Population.from_array(parameters, first.to_array())
    second.advance(steps)
    return _hashed(first.to_array().tobytes() + second.to_array().tobytes())


def _hashed(data):
    return hashlib.sha256(data).hexdigest()[:8]


def numbers(n, count=None):
    """The words of a population's memory, by which a run spaces its keyframes, and the hashes."""
    pick, found = random.Random(n).choice, []
    for seed in range(count or (24 if n <= 1_000 else 6)):
        parameters = Parameters(n=n, **{name: pick(values) for name, values in _CHOICES.items()})
        found.append(_course(parameters, pick(("cooperators", "defectors")), pick((0, 4, n / 22, n / 3, n - 1)), seed))
    if n <= 300:  # long and often mixed, so that each node is now and then the fittest when the ceiling is lowered
        for update in _CHOICES["update"]:
            found.append(_course(Parameters(n=n, u=0.002, update=update), "cooperators", 4, 0, 200_000))
    return f"{len(Population(Parameters(n=n)).memory)} {' '.join(found)}"


if __name__ == "__main__":
    print(json.dumps({n: numbers(n) for n in map(int, sys.argv[1:] or SIZES)}, indent=2))
