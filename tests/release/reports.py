"""Writes the zips of a release, which every later one must verify: `python -m tests.release.reports`."""

import os
import tempfile
from importlib.metadata import version
from pathlib import Path

from prosperity.service import Lab
from tests.computing import compute_all

EXPERIMENTS = {
    "every-kind": {
        "source": [
            {"n": 8, "q": 0.5, "u": 0.01, "steps": 20_000, "start": "defectors", "seed": 2**64 - 1},
            {"n": 8, "q": 0.6, "u": 0.01, "steps": 20_000},
            {"n": 8, "q": 0.7, "u": 0.01, "kind": "rate", "precision": 0.5},
            {"n": 8, "q": 0.8, "u": 0.01, "kind": "split", "steps": 300_000},
            {"n": 8, "q": 0.8, "u": 0.01, "kind": "invade", "trials": 200},
        ]
    },
    "study": {"n": 8, "u": 1e-6, "q": [0.2, 0.8], "within": 0.1, "peak_within": 0.6, "budget": 10**7},
}
_OTHER_MODELS = [
    {"model": "signals", "n": 8, "u": 0.01, "steps": 20_000},
    {"model": "inheritance", "n": 8, "u": 0.01, "trait_mutation": 0.05, "steps": 20_000},
]

if __name__ == "__main__":
    folder = Path(__file__).with_name(version("prosperity"))
    with tempfile.TemporaryDirectory() as home:
        os.environ.update(PROSPERITY_HOME=home, PROSPERITY_DATABASE_URL="")
        with Lab() as lab:
            for name, inputs in (EXPERIMENTS | {"other-models": {"source": _OTHER_MODELS}}).items():
                experiment = lab.submit(**inputs).experiment
                compute_all(lab)
                lab.report(experiment, output=folder / f"{name}.zip")
