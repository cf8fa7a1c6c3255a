"""Whole studies in this process, with no queue. The benchmarks use this too."""

import functools
import time

import pandas as pd

from prosperity.service.analysis.report import findings
from prosperity.service.experiments.request import Request
from prosperity.service.experiments.studies.planning import first_round, next_round
from prosperity.service.runs.direct import compute
from prosperity.service.runs.kinds import MEASURES
from prosperity.service.runs.spec import point_key

STUDY = {"n": 8, "u": 1e-6, "q": [0.2, 0.8], "within": 0.04}
"""It takes several rounds."""


def computed(spec):
    """Its row as the store would give it, with the CPU `seconds` that it took."""
    began = time.process_time()
    result = compute(spec)
    identity = {"point": point_key(spec.parameters), "seed": str(spec.seed), "engine_version": 1, "status": "finished"}
    spent = {"steps_done": result.steps, "seconds": time.process_time() - began}
    return spec.flat() | {name: getattr(result, name) for name in MEASURES} | identity | spent


def frame_of(rows):
    frame = pd.DataFrame(rows).astype(dict.fromkeys([*MEASURES, "burn_in", "trials"], float))
    return frame.assign(id=frame.index + 1)


def study(compute_run=computed, **inputs):
    """What it found, and its runs, each with the `round` that asked for it."""
    request, rows, rounds = Request().amended(**inputs), [], 0
    planned = first_round(request.settings, request.goal)
    while planned.runs:
        rows += [compute_run(spec) | {"round": rounds} for spec in planned.runs]
        planned, rounds = next_round(request.settings, request.goal, frame_of(rows)), rounds + 1
    return findings(request, frame_of(rows)), frame_of(rows)


def answer(report):
    """Every bit of the points of a finished experiment. Only the numbers of the runs may differ."""
    assert getattr(report, "finished", True)
    return report.points.drop(columns="rate_run").astype(object).fillna("none").to_dict("records")


@functools.cache
def undisturbed_answer():
    return answer(study(**STUDY)[0])
