"""Checkpoints that release 1.0.0 wrote in a survey, a pilot, a tree of trials and a replay, with its own results."""

import json
from pathlib import Path

import numpy as np
import pytest

from prosperity.service.runs.computation import begin
from prosperity.service.runs.spec import read_spec

with np.load(Path(__file__).parent / "1.0.0" / "checkpoints.npz") as archive:
    SAVED = dict(archive)


@pytest.mark.parametrize("run", json.loads(SAVED["runs"].item()), ids=lambda run: str(run["inputs"]))
def test_a_run_ends_as_it_did_in_the_release_from_its_start_and_from_each_checkpoint(run):
    spec = read_spec(run["inputs"])
    for checkpoint in (None, *(SAVED[name].tobytes() for name in run["checkpoints"])):
        computation = begin(spec, checkpoint)
        while not computation.finished:
            computation.advance(10**9)
        measures = {name: value for name, value in computation.measures().items() if value is not None}
        assert (computation.steps_done, measures, computation.details()) == (
            run["steps"],
            run["measures"],
            run["details"],
        )
