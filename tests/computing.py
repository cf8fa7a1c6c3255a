"""Finished runs for tests that are about something else. Tests of the queue use real worker processes."""

import os
from contextlib import closing
from pathlib import Path

from prosperity.worker.attempt import Attempt
from prosperity.worker.identity import Worker
from prosperity.worker.steering import steer_studies

SMALL = {"n": 10, "u": 0.01, "steps": 100_000}
EXAMPLE = Path(__file__).parents[1] / "examples" / "poor_leave.py"


def compute_all(lab):
    """Does a worker's attempts in this process until the queue is empty."""
    worker = Worker(lab.settings, slots=1)
    with closing(worker.database):
        steer_studies(worker)
        while claim := worker.claims.claim(os.getpid(), {}):
            Attempt(worker, claim).run()
            steer_studies(worker)
